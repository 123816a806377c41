"""Every published table that has a row for each scenario."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gridage.forecast import tables
from gridage.forecast.areas import AreaKind
from gridage.forecast.tables import ASSET_CLASS, forecast_by, forecast_parts
from gridage.forecast.targets import target_summary
from gridage.investment import plan_tables
from gridage.investment.costs import Cost, real_costs, total_cost, yearly_costs
from gridage.investment.findings import missing_prices
from gridage.investment.load_points import load_points
from gridage.investment.risk_matrix import RiskMatrix
from gridage.investment.scenario_runner import ScenarioRunner
from gridage.investment.scenarios import ScenarioResult
from gridage.schemas.arrays import Floats
from gridage.schemas.config.planning import CURRENT_PRACTICE, NO_RENEWAL
from gridage.schemas.metrics import FAILURES, MINUTES
from gridage.schemas.outcome import Outcome
from gridage.schemas.tables.investment import SCENARIO_SUMMARY

ScenarioTable = Callable[[ScenarioRunner, ScenarioResult], pd.DataFrame]


def scenario_table(runner: ScenarioRunner, name: str, result: ScenarioResult) -> pd.DataFrame:
    """One scenario's rows of a table in SCENARIO_TABLES."""
    if result.projection is None and (name != "scenario_summary" or result.floor is None):
        return pd.DataFrame()
    return SCENARIO_TABLES[name](runner, result)


def configured_scenarios(runner: ScenarioRunner) -> Outcome:
    """Every table and finding about the configured scenarios."""
    results = runner.configured()
    published = {
        name: _stacked(scenario_table(runner, name, each) for each in results) for name in SCENARIO_TABLES
    }
    if len(points := published["load_points"]):
        published["load_points"] = points.astype({"scenario": "category"})
    findings = [finding for each in results for finding in each.findings]
    return Outcome(published, missing_prices(runner.economics) + runner.works.findings + findings)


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
    programme = result.programme
    scenario = result.programme.scenario
    projected = result.projection
    budgets = [programme.budget(year) or 0.0 for year in programme.years or [programme.years.start]]
    row: dict[str, Any] = {
        "scenario": result.name,
        "policy": CURRENT_PRACTICE if result.name == CURRENT_PRACTICE else scenario.policy.value,
        "action": scenario.action,
        "description": result.description,
        "major_events": runner.config.forecast.major_events,
        "budget": np.mean(budgets) if isinstance(scenario.budget, list | dict) else scenario.budget,
        "target_saidi": scenario.target_saidi,
        "target_met": None if result.floor is None else projected is not None,
        "saidi_floor": result.floor,
        "last_year": runner.basis.years[-1],
    }
    if projected is not None:
        economics = programme.economics
        costs = real_costs(result)
        fleets = zip(runner.basis.fleets, economics.prices, strict=True)
        in_part = any(fleet.relative_prices is not None and not all(own.complete) for fleet, own in fleets)
        row |= {kind.value: float(total_cost(cost, None)) for kind, cost in _published_costs(result).items()}
        row |= _differences(runner, result)[1] | runner.appraiser.value(result).columns
        row |= {
            "last_year_saidi": projected.indices[-1, MINUTES],
            "last_year_failures": projected.indices[-1, FAILURES],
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


def _target_outlook(runner: ScenarioRunner, result: ScenarioResult) -> pd.DataFrame:
    if runner.targets is None:
        return pd.DataFrame()
    if "targets" not in result.made:
        carrying_on = result.name == CURRENT_PRACTICE
        result.made["targets"] = runner.targets.table(result.name, result.projected, carrying_on)
    return result.made["targets"]


def _by_area(keys: list[str], runner: ScenarioRunner, result: ScenarioResult) -> pd.DataFrame:
    outlook = runner.targets.areas.outlook(AreaKind(keys[0]), result.projected) if runner.targets else None
    return (
        forecast_by(keys, runner.basis, result.name, result.projected, outlook) if outlook else pd.DataFrame()
    )


def _risk_matrix(runner: ScenarioRunner, result: ScenarioResult) -> pd.DataFrame:
    matrix = runner.risk_matrix
    if result.programme.valuation is not runner.valuation:
        matrix = RiskMatrix(result.programme.valuation, matrix.means)
    return matrix.table(result)


def _load_points(runner: ScenarioRunner, result: ScenarioResult) -> pd.DataFrame:
    return load_points(runner.connectivity, result) if runner.connectivity else pd.DataFrame()


def _plan(runner: ScenarioRunner, result: ScenarioResult) -> pd.DataFrame:
    return plan_tables.renewal_plan(runner.assets, result)


#: Every published table that has a `scenario` column, with the function that makes one scenario's rows.
SCENARIO_TABLES: dict[str, ScenarioTable] = {
    "forecast": forecast,
    "forecast_by_class": by_class,
    "forecast_parts": lambda runner, result: forecast_parts(
        runner.basis, result.name, result.projected, result.baseline, runner.baseline
    ),
    "scenario_summary": summary,
    "scenario_differences": differences,
    "renewal_plan": _plan,
    "renewal_reserves": lambda runner, result: plan_tables.renewal_plan(runner.assets, result, reserve=True),
    "renewal_by_feeder": lambda runner, result: plan_tables.renewal_by_feeder(_plan(runner, result)),
    "projects": lambda runner, result: plan_tables.projects(_plan(runner, result), result),
    "yearly_budgets": lambda _, result: plan_tables.yearly_budgets(result),
    "plan_by_condition": lambda _, result: plan_tables.plan_by_condition(result),
    "cost_benefit": lambda runner, result: runner.appraiser.cost_benefit(result),
    "options": lambda runner, result: runner.appraiser.options(result),
    "sensitivity": lambda runner, result: runner.appraiser.sensitivity(result),
    "grouping_costs": lambda runner, result: runner.appraiser.grouping(result),
    "risk_matrix": _risk_matrix,
    "load_points": _load_points,
    "device_plan": lambda _, result: (
        devices.table() if (devices := result.programme.devices) else pd.DataFrame()
    ),
    "forecast_by_region": partial(_by_area, ["region"]),
    "forecast_by_voltage_level": partial(_by_area, ["voltage_level"]),
    "forecast_by_region_and_class": partial(_by_area, ["region", ASSET_CLASS]),
    "target_outlook": _target_outlook,
    "target_summary": lambda runner, result: target_summary(_target_outlook(runner, result)),
}


def _stacked(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    filled = [frame for frame in frames if not frame.empty]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
