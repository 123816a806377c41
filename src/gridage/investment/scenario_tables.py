"""The tables of a scenario's totals and costs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gridage.forecast import tables
from gridage.investment.costs import Cost, present_cost, real_costs, total_cost, yearly_costs
from gridage.investment.scenarios import ScenarioResult
from gridage.schemas.arrays import Floats
from gridage.schemas.config.planning import CURRENT_PRACTICE, NO_RENEWAL
from gridage.schemas.metrics import FAILURES, MINUTES
from gridage.schemas.tables.investment import SCENARIO_SUMMARY

if TYPE_CHECKING:
    from gridage.investment.scenario_runner import ScenarioRunner


def forecast(runner: ScenarioRunner, result: ScenarioResult) -> pd.DataFrame:
    """The table `forecast`."""
    table = tables.yearly(runner.basis, result.name, result.projected, runner.draws)
    return table.assign(**{kind.value: total_cost(cost) for kind, cost in _published_costs(result).items()})


def by_class(runner: ScenarioRunner, result: ScenarioResult) -> pd.DataFrame:
    """The table `forecast_by_class`. The row with no class holds the costs of setting up and of measures."""
    table = tables.by_class(runner.basis, result.name, result.projected)
    for kind, cost in yearly_costs(result).items():
        cost[cost[:, -1] == 0, -1] = np.nan
        table[kind.value] = cost.ravel()
    return table


def differences(runner: ScenarioRunner, result: ScenarioResult) -> pd.DataFrame:
    """The table `scenario_differences`."""
    return pd.DataFrame() if result.name == NO_RENEWAL else _differences(runner, result)[0]


def summary(runner: ScenarioRunner, result: ScenarioResult) -> pd.DataFrame:
    """The table `scenario_summary`."""
    programme, scenario, projected = result.programme, result.programme.scenario, result.projection
    budgets = [programme.budget(year) or 0.0 for year in programme.years or [programme.years.start]]
    row: dict[str, Any] = {
        "scenario": result.name,
        "policy": CURRENT_PRACTICE if result.name == CURRENT_PRACTICE else scenario.policy.value,
        "action": scenario.action,
        "description": result.description,
        "major_events": runner.config.forecast.major_events,
        "budget": np.mean(budgets) if isinstance(scenario.budget, list) else scenario.budget,
        "target_saidi": scenario.target_saidi,
        "target_met": None if result.floor is None else projected is not None,
        "saidi_floor": result.floor,
        "last_year": runner.basis.years[-1],
    }
    if projected is not None:
        economics, costs = programme.economics, real_costs(result)
        present = present_cost(economics, projected, (costs[Cost.RENEWAL] + costs[Cost.MEASURES]).sum(axis=1))
        fleets = zip(runner.basis.fleets, economics.prices, strict=True)
        in_part = any(fleet.relative_prices is not None and not all(own.complete) for fleet, own in fleets)
        row |= {kind.value: float(total_cost(cost, None)) for kind, cost in _published_costs(result).items()}
        row |= _differences(runner, result)[1] | runner.appraiser.value(result).columns
        row |= {
            "last_year_saidi": projected.indices[-1, MINUTES],
            "last_year_failures": projected.indices[-1, FAILURES],
            "present_cost": present,
            "net_present_value": present_cost(economics, result.baseline) - present,
            "costs_complete": bool(projected.classes)
            and not in_part
            and not np.isnan([*costs.values()]).any(),
        }
    else:
        row = dict.fromkeys(SCENARIO_SUMMARY.arrow_schema.names, np.nan) | row | {"costs_complete": None}
    return pd.DataFrame([row])


def _published_costs(result: ScenarioResult) -> dict[Cost, Floats]:
    """With no register, nothing is known of any cost but that of the measures."""
    known = 1.0 if result.projected.classes else np.nan
    return {
        kind: cost * (1 if kind is Cost.MEASURES else known) for kind, cost in yearly_costs(result).items()
    }


def _differences(runner: ScenarioRunner, result: ScenarioResult) -> tuple[pd.DataFrame, dict[str, float]]:
    if "differences" not in result.made:
        compared = tables.differences(
            runner.basis, result.name, result.projected, result.baseline, runner.draws
        )
        result.made["differences"] = compared
    return result.made["differences"]
