"""The tables of a forecast's totals: by year, by class, by scenario and by budget."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.projection import Projection
from gridage.forecast.records import FAILURES, GROUPS, MINUTES
from gridage.forecast.uncertainty import Draws, interval
from gridage.investment.budgets import budget_curve
from gridage.investment.costs import COSTS, class_costs, present_cost, total_cost
from gridage.investment.scenarios import ScenarioResult
from gridage.schemas.arrays import Floats
from gridage.schemas.config import Config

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


def yearly(
    network: ForecastBasis, name: str, future: Projection, draws: Draws, config: Config
) -> pd.DataFrame:
    outcomes, known = draws.outcomes(future), _minutes_known(network)
    low, high = interval(outcomes[:, :, MINUTES]) * known
    served = network.records.customers
    costs = total_cost(class_costs(network, future, config))
    return pd.DataFrame(
        {"scenario": name, "year": network.years}
        | with_intervals(future.indices, outcomes * future.per_customer)
        | {
            "customer_minutes": future.expected[:, MINUTES].sum(axis=1) * known,
            "customer_minutes_p10": low,
            "customer_minutes_p90": high,
            "customers_served": future.grown * (served[max(served)] if served else np.nan),
        }
        | dict(zip(COSTS, costs, strict=True))
    )


def by_class(network: ForecastBasis, name: str, future: Projection, config: Config) -> pd.DataFrame:
    """The last row of each year holds the failures that no model covers."""
    years, classes = len(network.years), len(network.stocks) + 1
    expected = np.add.reduceat(future.expected, np.arange(classes) * GROUPS, axis=2).transpose(0, 2, 1)
    none = np.full(years, np.nan)
    costs = np.pad(class_costs(network, future, config), ((0, 0), (0, 0), (0, 1)), constant_values=np.nan)
    return pd.DataFrame(
        {
            "scenario": name,
            "year": np.repeat(network.years, classes),
            "asset_class": pd.array([*(stock.name for stock in network.stocks), None] * years, dtype="str"),
            "customer_minutes": expected[:, :, MINUTES].ravel() * _minutes_known(network),
            "mean_age": np.column_stack([*(each.mean_age for each in future.classes), none]).ravel(),
            "renewed": np.column_stack([*(each.renewed for each in future.classes), none]).ravel(),
        }
        | index_columns((expected * future.per_customer[:, None]).reshape(years * classes, -1))
        | dict(zip(COSTS, costs.reshape(len(COSTS), -1), strict=True))
    )


def compared(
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


def summary(
    network: ForecastBasis, run: ScenarioResult, baseline: Projection, config: Config
) -> dict[str, Any]:
    """A scenario's row, less what it avoids. `baseline` has no renewal, and the same growth."""
    policy, future = run.policy, run.future
    row = {
        "scenario": run.name,
        "policy": policy.rule,
        "action": "refurbish" if policy.refurbish else "renew",
        "description": run.description,
        "major_events": config.forecast.major_events,
        "budget": policy.budget,
        "target_saidi": run.target_saidi,
        "target_met": None if run.target_saidi is None else future is not None,
        "saidi_floor": run.floor,
        "last_year": network.years[-1],
    }
    if future is None:
        return row
    costs, present = class_costs(network, future, config), present_cost(network, future, config)
    return (
        row
        | dict(zip(COSTS, total_cost(costs.reshape(len(COSTS), -1)), strict=True))
        | {
            "last_year_saidi": future.indices[-1, MINUTES],
            "last_year_failures": future.indices[-1, FAILURES],
            "present_cost": present,
            "net_present_value": present_cost(network, baseline, config) - present,
            "costs_complete": bool(costs.size) and not np.isnan(costs).any(),
        }
    )


def curve(network: ForecastBasis, baseline: Projection, config: Config) -> pd.DataFrame:
    prices = {
        stock.name: price
        for stock in network.stocks
        if stock.size and (price := config.asset_class(stock.name).renewal_cost)
    }
    if not prices:
        return pd.DataFrame()
    budgets, spent, totals = budget_curve(network, prices, baseline)
    return pd.DataFrame(
        {"budget": budgets, "year": network.years[-1], "renewal_cost": spent}
        | index_columns(totals * baseline.per_customer[-1])
        | {"customer_minutes": totals[:, MINUTES] * _minutes_known(network)}
    )


def reconciliation(network: ForecastBasis) -> pd.DataFrame:
    records = network.records
    per_customer = np.array([records.per_customer(year) for year in records.years])
    return pd.DataFrame(
        {"year": records.years, "days_observed": [records.calendar.days_observed(y) for y in records.years]}
        | index_columns(records.totals.sum(axis=2) * per_customer, prefix="measured_")
        | index_columns(network.modelled.sum(axis=2) * per_customer, prefix="modelled_")
        | index_columns(records.totals[:, :, -1] * per_customer, prefix="unmodelled_")
    )


def outlook(network: ForecastBasis, future: Projection, draws: Draws) -> pd.DataFrame:
    records, year = network.records, network.years[0]
    if year not in records.years:
        return pd.DataFrame()
    so_far, per_customer = records.totals[-1:].sum(axis=2), future.per_customer[0]
    expected, drawn = draws.rest_of_year(future)
    return pd.DataFrame(
        {"year": year, "days_observed": records.calendar.days_observed(year)}
        | index_columns(so_far * per_customer, "_so_far")
        | with_intervals((so_far + expected) * per_customer, (so_far + drawn[:, None]) * per_customer)
    )


def _minutes_known(network: ForecastBasis) -> float:
    """A factor that blanks customer minutes where no outage gives them."""
    return 1.0 if network.records.measured[MINUTES] else np.nan
