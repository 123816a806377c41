"""The tables of a forecast's totals: by year, by class, by scenario and by budget."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.measures import FAILURES, GROUPS, MINUTES
from gridage.forecast.projection import Projection
from gridage.forecast.uncertainty import Draws, interval
from gridage.schemas.arrays import Floats

INDICES = ("failures", "saifi", "saidi")


def index_columns(values: Floats, suffix: str = "", prefix: str = "") -> dict[str, Any]:
    """Columns from an array whose last axis is failures, SAIFI and SAIDI."""
    return {f"{prefix}{name}{suffix}": values[..., place] for place, name in enumerate(INDICES)}


def with_intervals(expected: Floats, draws: Floats, suffix: str = "") -> dict[str, Any]:
    """Counts of failures are whole, so their bounds are too."""
    low, high = interval(draws)
    if not suffix:
        count = expected[..., FAILURES]
        low[..., FAILURES] = np.minimum(np.rint(low[..., FAILURES]), np.floor(count + 1e-9))
        high[..., FAILURES] = np.maximum(np.rint(high[..., FAILURES]), np.ceil(count - 1e-9))
    return (
        index_columns(expected, suffix)
        | index_columns(low, f"{suffix}_p10")
        | index_columns(high, f"{suffix}_p90")
    )


def yearly(network: ForecastBasis, name: str, future: Projection, draws: Draws) -> pd.DataFrame:
    outcomes, known = draws.outcomes(future), minutes_known(network)
    low, high = interval(outcomes[:, :, MINUTES]) * known
    served = network.past.customers
    return pd.DataFrame(
        {"scenario": name, "year": network.years}
        | with_intervals(future.indices, outcomes * future.per_customer)
        | {
            "customer_minutes": future.expected[:, MINUTES].sum(axis=1) * known,
            "customer_minutes_p10": low,
            "customer_minutes_p90": high,
            "customers_served": future.grown * (served[max(served)] if served else np.nan),
        }
    )


def by_class(network: ForecastBasis, name: str, future: Projection) -> pd.DataFrame:
    """The last row of each year holds the failures that no model covers."""
    years, classes = len(network.years), len(network.fleets) + 1
    expected = np.add.reduceat(future.expected, np.arange(classes) * GROUPS, axis=2).transpose(0, 2, 1)
    none = np.full(years, np.nan)
    return pd.DataFrame(
        {
            "scenario": name,
            "year": np.repeat(network.years, classes),
            "asset_class": pd.array([*(stock.name for stock in network.fleets), None] * years, dtype="str"),
            "customer_minutes": expected[:, :, MINUTES].ravel() * minutes_known(network),
            "mean_age": np.column_stack([*(each.mean_age for each in future.classes), none]).ravel(),
            "renewed": np.column_stack([*(each.renewed for each in future.classes), none]).ravel(),
        }
        | index_columns((expected * future.per_customer[:, None]).reshape(years * classes, -1))
    )


def differences(
    network: ForecastBasis, name: str, future: Projection, baseline: Projection, draws: Draws
) -> tuple[pd.DataFrame, dict[str, float]]:
    """What a scenario avoids in each year, and over all of them, against no renewal with its growth."""
    expected, drawn = baseline.indices - future.indices, draws.avoided(baseline, future)
    cautious = expected - sum(each.doubt for each in future.classes) * future.per_customer

    def columns(expected: Floats, drawn: Floats, cautious: Floats) -> dict[str, Any]:
        return with_intervals(expected, drawn, "_avoided") | index_columns(cautious, "_avoided_cautious")

    overall = columns(expected.sum(axis=0), drawn.sum(axis=1), cautious.sum(axis=0))
    table = pd.DataFrame({"scenario": name, "year": network.years} | columns(expected, drawn, cautious))
    return table, {column: float(value) for column, value in overall.items()}


def reconciliation(network: ForecastBasis) -> pd.DataFrame:
    records = network.past
    per_customer = np.array([records.per_customer(year) for year in records.years])
    return pd.DataFrame(
        {"year": records.years, "days_observed": [records.calendar.days_observed(y) for y in records.years]}
        | index_columns(records.totals.sum(axis=2) * per_customer, prefix="measured_")
        | index_columns(network.modelled.sum(axis=2) * per_customer, prefix="modelled_")
        | index_columns(records.totals[:, :, -1] * per_customer, prefix="unmodelled_")
    )


def outlook(network: ForecastBasis, future: Projection, draws: Draws) -> pd.DataFrame:
    records, year = network.past, network.years[0]
    if year not in records.years:
        return pd.DataFrame()
    so_far, per_customer = records.totals[-1:].sum(axis=2), future.per_customer[0]
    expected, drawn = draws.rest_of_year(future)
    return pd.DataFrame(
        {"year": year, "days_observed": records.calendar.days_observed(year)}
        | index_columns(so_far * per_customer, "_so_far")
        | with_intervals((so_far + expected) * per_customer, (so_far + drawn[:, None]) * per_customer)
    )


def minutes_known(network: ForecastBasis) -> float:
    """A factor that blanks customer minutes where no outage gives them."""
    return 1.0 if network.past.measured[MINUTES] else np.nan
