"""The tables of a forecast: by year, class and area, in parts, against no renewal and against the past."""

from __future__ import annotations

from collections.abc import Sequence
from enum import StrEnum
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from gridage.forecast.areas import AreaKind, AreaOutlook
from gridage.forecast.basis import ForecastBasis
from gridage.forecast.projection import Projection, project
from gridage.forecast.uncertainty import Draws, quantiles
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.axes import MODELLED, NO_AREA, UNMODELLED, sum_by_class
from gridage.schemas.metrics import CUSTOMERS, FAILURES, MINUTES, OVER_CUSTOMERS, SIZED, Metric

#: The suffixes of the columns for the percentiles of `uncertainty.QUANTILES`.
PERCENTILES = ("_p10", "_p50", "_p90")
ASSET_CLASS = "asset_class"


def index_columns(values: Floats, suffix: str = "", prefix: str = "") -> dict[str, Any]:
    """A column for each metric's index, from an array whose last axis is the metric."""
    return {f"{prefix}{metric.index}{suffix}": values[..., metric] for metric in Metric}


def with_intervals(expected: Floats, percentiles: Floats, suffix: str = "") -> dict[str, Any]:
    """Columns of the expectation, and of the 10th, 50th and 90th percentiles."""
    columns = index_columns(expected, suffix)
    for end, values in zip(PERCENTILES, percentiles, strict=True):
        columns |= index_columns(values, suffix + end)
    return columns


def outcome_percentiles(projection: Projection, draws: Draws) -> Floats:
    """[percentile, year, metric] in amounts."""
    return percentiles_of(draws.outcomes(projection, same_noise=True), projection.expected.sum(axis=2))


def percentiles_of(outcomes: Floats, expected: Floats) -> Floats:
    """From draws [draw, year, metric]. Those of failures are whole, and enclose the expectation."""
    percentiles = quantiles(outcomes)
    count = expected[:, FAILURES]
    low, middle, high = np.rint(percentiles[..., FAILURES])
    percentiles[..., FAILURES] = (
        low.clip(None, np.floor(count + 1e-9)),
        middle,
        high.clip(np.ceil(count - 1e-9)),
    )
    return percentiles


def yearly(basis: ForecastBasis, name: str, projection: Projection, draws: Draws) -> pd.DataFrame:
    """One scenario's rows of `forecast`, without the costs."""
    percentiles = outcome_percentiles(projection, draws)
    minutes = np.vstack([projection.expected[:, MINUTES].sum(axis=1), percentiles[..., MINUTES]])
    names = [MINUTES.amount + end for end in ("", *PERCENTILES)]
    return pd.DataFrame(
        {"scenario": name, "year": basis.years}
        | with_intervals(projection.indices, percentiles * projection.index_factors)
        | dict(zip(names, minutes * minutes_known(basis), strict=True))
        | {"customers_served": projection.grown * basis.past.served_now[CUSTOMERS]}
    )


def forecast_by(
    keys: Sequence[str],
    basis: ForecastBasis,
    name: str,
    projection: Projection,
    areas: AreaOutlook | None = None,
) -> pd.DataFrame:
    """One scenario's forecast, grouped by year and by `keys`: a kind of area, ASSET_CLASS, or both.

    `areas` is the scenario in that kind of area. Each year ends with the null label of each key. An area's
    indices are called contributions, and the figures of a whole area have intervals.
    """
    by_class = ASSET_CLASS in keys
    labels: dict[str, list[str | None]] = {}
    # [statistic, year, area, class, metric], where the expectation is the first statistic.
    if areas is None:
        amounts = sum_by_class(projection.expected, axis=2).transpose(0, 2, 1)[None, :, None]
        listed = np.ones(amounts.shape[1:-1], dtype=bool)
    else:
        labels[keys[0]] = [*areas.model.past.names, None]
        amounts = (areas.so_far + areas.to_come).transpose(0, 3, 2, 1)[None]
        listed = amounts[0].any(axis=-1)
        if not by_class:
            amounts = _with_percentiles(areas)[..., None, :]
            listed = np.ones(amounts.shape[1:-1], dtype=bool)
            listed[:, NO_AREA] = areas.expected[..., NO_AREA].any()
        amounts = amounts * areas.known.T[:, None]
    if by_class:
        labels[ASSET_CLASS] = [*(fleet.name for fleet in basis.fleets), None]

    year, area, asset_class = np.nonzero(listed)
    amounts = amounts[:, listed]
    columns: dict[str, Any] = {"scenario": name, "year": np.take(basis.years, year)}
    for key, names in labels.items():
        columns[key] = pd.array(names, dtype="str").take(asset_class if key == ASSET_CLASS else area)
    columns[MINUTES.amount] = amounts[0, :, MINUTES] * minutes_known(basis)
    statistics = dict(zip(("", *PERCENTILES), amounts, strict=False))
    for end, values in statistics.items():
        for metric in Metric:
            index = f"{metric.index}_contribution" if areas and metric in SIZED else metric.index
            columns[index + end] = values[:, metric] * projection.index_factors[year, metric]
    if areas and list(keys) == [AreaKind.REGION]:
        customers = projection.grown[year] * areas.model.past.served[-1, CUSTOMERS, area]
        columns["region_customers"] = customers
        for (end, values), metric in product(statistics.items(), OVER_CUSTOMERS):
            own = values[:, metric] / customers
            columns[f"region_{metric.index}{end}"] = own if basis.past.measured[metric] else np.nan
    return pd.DataFrame(columns)


def _with_percentiles(areas: AreaOutlook) -> Floats:
    """[the expectation and then the percentiles, year, area, metric]."""
    expected = np.moveaxis(areas.expected, -1, 0)
    statistics = [[own, *percentiles_of(areas.outcomes(area), own)] for area, own in enumerate(expected)]
    return np.array(statistics).transpose(1, 2, 0, 3)


def by_class(basis: ForecastBasis, name: str, projection: Projection) -> pd.DataFrame:
    """One scenario's rows of `forecast_by_class`, without the costs."""
    none = np.full(len(basis.years), np.nan)
    return forecast_by([ASSET_CLASS], basis, name, projection).assign(
        mean_age=np.column_stack([*(each.mean_age for each in projection.classes), none]).ravel(),
        renewed=np.column_stack([*(each.renewed for each in projection.classes), none]).ravel(),
    )


def differences(
    basis: ForecastBasis, name: str, projection: Projection, baseline: Projection, draws: Draws
) -> tuple[pd.DataFrame, dict[str, float]]:
    """What a scenario avoids in each year, and over all of them, against no renewal with its growth."""
    expected = baseline.indices - projection.indices
    drawn = draws.avoided(baseline, projection)
    cautious = expected - sum(each.cautious_excess for each in projection.classes) * projection.index_factors

    def columns(expected: Floats, drawn: Floats, cautious: Floats) -> dict[str, Any]:
        intervals = with_intervals(expected, quantiles(drawn), "_avoided")
        return intervals | index_columns(cautious, "_avoided_cautious")

    overall = columns(expected.sum(axis=0), drawn.sum(axis=1), cautious.sum(axis=0))
    table = pd.DataFrame({"scenario": name, "year": basis.years} | columns(expected, drawn, cautious))
    return table, {column: float(value) for column, value in overall.items()}


def reconciliation(basis: ForecastBasis) -> pd.DataFrame:
    """The models run over the past, beside what was measured or filed."""
    past = basis.whole_past
    level = basis.level.metrics[FAILURES].group.shared
    modelled = basis.modelled[..., MODELLED].sum(axis=2)
    # Totals do not say what no model covers, so there it enters as modelled.
    unmodelled = np.where(past.exported, past.totals[..., UNMODELLED], basis.modelled[..., UNMODELLED])
    if not basis.level.per_failure:
        unmodelled = past.network
    blank = ~past.exported & np.isnan(past.filed) & ~past.counts.any(axis=1, keepdims=True)
    factors = np.where(blank, np.nan, past.index_factors)
    return pd.DataFrame(
        {"year": past.years, "days_observed": [past.calendar.days_observed(year) for year in past.years]}
        | index_columns(np.nan_to_num(past.network) * factors, prefix="measured_")
        | index_columns(np.nan_to_num(modelled + unmodelled) * factors, prefix="modelled_")
        | index_columns(np.nan_to_num(unmodelled) * factors, prefix="unmodelled_")
        | {"failure_level": ratio(level.smoothed[np.isin(level.years, past.years)], level.current, np.nan)}
    )


def outlook(basis: ForecastBasis, projection: Projection, draws: Draws) -> pd.DataFrame:
    """The year under way: what has happened, and the whole year's forecast. Empty if there is none."""
    if not basis.under_way:
        return pd.DataFrame()
    year = basis.years[0]
    index_factors = projection.index_factors[0]
    return pd.DataFrame(
        {"year": year, "days_observed": basis.past.calendar.days_observed(year)}
        | index_columns(projection.so_far[:1].sum(axis=2) * index_factors, "_so_far")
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
    DEVICES = "devices"
    RENEWAL = "renewal"
    MEASURES = "measures"
    PLANNED_WORK = "planned_work"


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

    whole = projection
    projection = projection.of_failures
    baseline = baseline.of_failures
    no_growth = no_growth.of_failures
    growth = projection.interventions.growth
    devices = projection.interventions.devices
    with_devices = project(basis, growth=growth, devices=devices).of_failures if devices else baseline
    aged = no_growth.whole_years / basis.trend
    sums = {
        ForecastPart.TODAY: indices(aged[:1]),
        ForecastPart.AGEING: indices(aged),
        ForecastPart.TREND: indices(aged * basis.level_trend),
        ForecastPart.WEATHER_GROWTH: indices(no_growth.whole_years),
        ForecastPart.YEAR_SO_FAR: no_growth.indices,
        ForecastPart.GROWTH: baseline.indices,
        ForecastPart.DEVICES: with_devices.indices,
        ForecastPart.RENEWAL: indices(projection.before_measures, projection),
        ForecastPart.MEASURES: projection.indices,
        ForecastPart.PLANNED_WORK: whole.indices,
    }
    amounts = np.diff(np.stack(list(sums.values()), axis=1), axis=1, prepend=0)
    amounts[np.abs(amounts) < 1e-12 * np.abs(amounts[:, :1])] = 0
    listed = np.isin(list(sums), ALWAYS) | np.nan_to_num(amounts).any(axis=(0, 2))
    parts = [part.value for part, shown in zip(sums, listed, strict=True) if shown]
    return pd.DataFrame(
        {"scenario": name, "year": np.repeat(basis.years, len(parts)), "part": parts * len(basis.years)}
        | index_columns(amounts[:, listed].reshape(-1, amounts.shape[2]))
    )
