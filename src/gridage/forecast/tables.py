"""The tables of a forecast's totals: by year and by class, against no renewal, and against the past."""

from __future__ import annotations

from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.projection import Projection
from gridage.forecast.uncertainty import Draws, quantiles
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.axes import GROUPS
from gridage.schemas.metrics import FAILURES, MINUTES

INDICES = ("failures", "saifi", "saidi")


def index_columns(values: Floats, suffix: str = "", prefix: str = "") -> dict[str, Any]:
    """Columns from an array whose last axis is failures, SAIFI and SAIDI."""
    return {f"{prefix}{name}{suffix}": values[..., index] for index, name in enumerate(INDICES)}


def with_intervals(expected: Floats, percentiles: Floats, suffix: str = "") -> dict[str, Any]:
    """Columns of the expectation, and of the 10th, 50th and 90th percentiles."""
    columns = index_columns(expected, suffix)
    for name, values in zip(("p10", "p50", "p90"), percentiles, strict=True):
        columns |= index_columns(values, f"{suffix}_{name}")
    return columns


def outcome_percentiles(projection: Projection, draws: Draws) -> Floats:
    """[percentile, year, metric] in amounts."""
    return percentiles_of(draws.outcomes(projection, same_noise=True), projection.expected.sum(axis=2))


def percentiles_of(outcomes: Floats, expected: Floats) -> Floats:
    """From draws [draw, year, metric]. Those of failures are whole, and enclose the expectation."""
    percentiles, count = quantiles(outcomes), expected[:, FAILURES]
    low, middle, high = np.rint(percentiles[..., FAILURES])
    percentiles[..., FAILURES] = (
        low.clip(None, np.floor(count + 1e-9)),
        middle,
        high.clip(np.ceil(count - 1e-9)),
    )
    return percentiles


def yearly(basis: ForecastBasis, name: str, projection: Projection, draws: Draws) -> pd.DataFrame:
    """One scenario's rows of `forecast`, without the costs."""
    percentiles, known, served = (
        outcome_percentiles(projection, draws),
        minutes_known(basis),
        basis.past.customers,
    )
    low, middle, high = percentiles[..., MINUTES] * known
    return pd.DataFrame(
        {"scenario": name, "year": basis.years}
        | with_intervals(projection.indices, percentiles * projection.index_factors)
        | {
            "customer_minutes": projection.expected[:, MINUTES].sum(axis=1) * known,
            "customer_minutes_p10": low,
            "customer_minutes_p50": middle,
            "customer_minutes_p90": high,
            "customers_served": projection.grown * (served[max(served)] if served else np.nan),
        }
    )


def by_class(basis: ForecastBasis, name: str, projection: Projection) -> pd.DataFrame:
    """One scenario's rows of `forecast_by_class`, without the costs. Each year ends with the null class."""
    years, classes = len(basis.years), len(basis.fleets) + 1
    expected = np.add.reduceat(projection.expected, np.arange(classes) * GROUPS, axis=2).transpose(0, 2, 1)
    none = np.full(years, np.nan)
    return pd.DataFrame(
        {
            "scenario": name,
            "year": np.repeat(basis.years, classes),
            "asset_class": pd.array([*(fleet.name for fleet in basis.fleets), None] * years, dtype="str"),
            "customer_minutes": expected[:, :, MINUTES].ravel() * minutes_known(basis),
            "mean_age": np.column_stack([*(each.mean_age for each in projection.classes), none]).ravel(),
            "renewed": np.column_stack([*(each.renewed for each in projection.classes), none]).ravel(),
        }
        | index_columns((expected * projection.index_factors[:, None]).reshape(years * classes, -1))
    )


def differences(
    basis: ForecastBasis, name: str, projection: Projection, baseline: Projection, draws: Draws
) -> tuple[pd.DataFrame, dict[str, float]]:
    """What a scenario avoids in each year, and over all of them, against no renewal with its growth."""
    expected, drawn = baseline.indices - projection.indices, draws.avoided(baseline, projection)
    cautious = expected - sum(each.cautious_excess for each in projection.classes) * projection.index_factors

    def columns(expected: Floats, drawn: Floats, cautious: Floats) -> dict[str, Any]:
        intervals = with_intervals(expected, quantiles(drawn), "_avoided")
        return intervals | index_columns(cautious, "_avoided_cautious")

    overall = columns(expected.sum(axis=0), drawn.sum(axis=1), cautious.sum(axis=0))
    table = pd.DataFrame({"scenario": name, "year": basis.years} | columns(expected, drawn, cautious))
    return table, {column: float(value) for column, value in overall.items()}


def reconciliation(basis: ForecastBasis) -> pd.DataFrame:
    """The models run over the past, beside what was measured or filed."""
    past, level = basis.past, basis.level.metrics[FAILURES].group.shared
    modelled = basis.modelled[..., :-1].sum(axis=2)
    # Totals do not say what no model covers, so there the rest enters as modelled.
    rest = np.where(past.exported, past.totals[..., -1], basis.modelled[..., -1])
    if not basis.level.per_failure:
        rest = past.network
    blank = ~past.exported & np.isnan(past.filed) & ~past.counts.any(axis=1, keepdims=True)
    factors = np.where(blank, np.nan, past.factors)
    return pd.DataFrame(
        {"year": past.years, "days_observed": [past.calendar.days_observed(year) for year in past.years]}
        | index_columns(np.nan_to_num(past.network) * factors, prefix="measured_")
        | index_columns(np.nan_to_num(modelled + rest) * factors, prefix="modelled_")
        | index_columns(np.nan_to_num(rest) * factors, prefix="unmodelled_")
        | {"failure_level": ratio(level.smoothed[np.isin(level.years, past.years)], level.current, np.nan)}
    )


def outlook(basis: ForecastBasis, projection: Projection, draws: Draws) -> pd.DataFrame:
    """The year under way: what has happened, and the whole year's forecast. Empty if there is none."""
    if not basis.under_way:
        return pd.DataFrame()
    year, index_factors = basis.years[0], projection.index_factors[0]
    return pd.DataFrame(
        {"year": year, "days_observed": basis.past.calendar.days_observed(year)}
        | index_columns(basis.so_far[:1].sum(axis=2) * index_factors, "_so_far")
        | with_intervals(
            projection.indices[:1], outcome_percentiles(projection, draws)[:, :1] * index_factors
        )
    )


def minutes_known(basis: ForecastBasis) -> float:
    """A factor that blanks customer minutes where the records do not give them."""
    return 1.0 if basis.past.measured[MINUTES] else np.nan


class ForecastPart(StrEnum):
    """Each part is what changes when it is added to the parts before it."""

    TODAY = "today"
    AGEING = "ageing"
    TREND = "trend"
    WEATHER_GROWTH = "weather_growth"
    YEAR_SO_FAR = "year_so_far"
    GROWTH = "growth"
    RENEWAL = "renewal"
    MEASURES = "measures"


#: The parts that every scenario lists. The others are listed where they are not 0.
ALWAYS = (
    ForecastPart.TODAY,
    ForecastPart.AGEING,
    ForecastPart.TREND,
    ForecastPart.RENEWAL,
    ForecastPart.MEASURES,
)


def forecast_parts(
    basis: ForecastBasis, name: str, projection: Projection, baseline: Projection, no_growth: Projection
) -> pd.DataFrame:
    """One scenario's rows of `forecast_parts`, which add up to its forecast.

    `baseline` has no renewal and the scenario's growth, and `no_growth` has neither.
    """

    def indices(amounts: Floats, of: Projection = no_growth) -> Floats:
        return amounts.sum(axis=2) * of.index_factors

    aged = no_growth.whole_years / basis.trend
    sums = {
        ForecastPart.TODAY: indices(aged[:1]),
        ForecastPart.AGEING: indices(aged),
        ForecastPart.TREND: indices(aged * basis.level_trend),
        ForecastPart.WEATHER_GROWTH: indices(no_growth.whole_years),
        ForecastPart.YEAR_SO_FAR: no_growth.indices,
        ForecastPart.GROWTH: baseline.indices,
        ForecastPart.RENEWAL: indices(projection.before_measures, projection),
        ForecastPart.MEASURES: projection.indices,
    }
    amounts = np.diff(np.stack(list(sums.values()), axis=1), axis=1, prepend=0)
    amounts[np.abs(amounts) < 1e-12 * np.abs(amounts[:, :1])] = 0
    listed = np.isin(list(sums), ALWAYS) | np.nan_to_num(amounts).any(axis=(0, 2))
    parts = [part.value for part, shown in zip(sums, listed, strict=True) if shown]
    return pd.DataFrame(
        {"scenario": name, "year": np.repeat(basis.years, len(parts)), "part": parts * len(basis.years)}
        | index_columns(amounts[:, listed].reshape(-1, amounts.shape[2]))
    )
