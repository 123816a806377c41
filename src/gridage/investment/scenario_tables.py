"""The tables of scenarios' totals and costs."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.measures import FAILURES, MINUTES
from gridage.forecast.projection import Projection
from gridage.forecast.tables import index_columns, minutes_known
from gridage.investment.budgets import budget_curve
from gridage.investment.costs import COSTS, class_costs, present_cost, total_cost
from gridage.investment.scenarios import ScenarioResult
from gridage.schemas.config import Config


def summary(network: ForecastBasis, run: ScenarioResult, config: Config) -> dict[str, Any]:
    """A scenario's row, less what it avoids."""
    policy, future = run.policy, run.projection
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
    costs, present = (
        class_costs(network, future, config, policy.refurbish),
        present_cost(network, future, config, policy.refurbish),
    )
    return (
        row
        | dict(zip(COSTS, total_cost(costs.reshape(len(COSTS), -1)), strict=True))
        | {
            "last_year_saidi": future.indices[-1, MINUTES],
            "last_year_failures": future.indices[-1, FAILURES],
            "present_cost": present,
            "net_present_value": present_cost(network, run.baseline, config) - present,
            "costs_complete": bool(costs.size) and not np.isnan(costs).any(),
        }
    )


def curve(network: ForecastBasis, baseline: Projection, config: Config) -> pd.DataFrame:
    prices = {
        stock.name: price
        for stock in network.fleets
        if stock.size and (price := config.asset_class(stock.name).renewal_cost)
    }
    if not prices:
        return pd.DataFrame()
    budgets, spent, totals = budget_curve(network, prices, baseline)
    return pd.DataFrame(
        {"budget": budgets, "year": network.years[-1], "renewal_cost": spent}
        | index_columns(totals * baseline.per_customer[-1])
        | {"customer_minutes": totals[:, MINUTES] * minutes_known(network)}
    )


def holding_budget(baseline: Projection, curve: pd.DataFrame) -> pd.DataFrame:
    """The budget at which the last year is no worse than the first, read off the budget curve."""
    if curve.empty:
        return pd.DataFrame()
    name, measure = ("failures", FAILURES) if curve["saidi"].isna().all() else ("saidi", MINUTES)
    level, reached = baseline.indices[0, measure], np.minimum.accumulate(curve[name].to_numpy())
    if not reached[-1] <= level < reached[0]:
        return pd.DataFrame()
    budget = np.interp(-level, -reached, curve["budget"])
    return pd.DataFrame({"measure": [name], "level": level, "budget": budget})
