"""Runs scenarios on one forecast basis, and makes their tables on demand.

The pipeline and a what-if both go through `ScenarioRunner`, so they give the same figures.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from gridage.forecast import tables
from gridage.forecast.basis import ForecastBasis
from gridage.forecast.measures import MINUTES
from gridage.forecast.parts import forecast_parts
from gridage.forecast.practice import current_practice
from gridage.forecast.projection import Projection, project
from gridage.forecast.uncertainty import Draws
from gridage.investment import asset_tables, scenario_tables
from gridage.investment.costs import COSTS, class_costs, economic_ages, total_cost
from gridage.investment.findings import about_a_scenario, missing_prices
from gridage.investment.policies import Policy
from gridage.investment.scenarios import DEFAULT_SCENARIO, ScenarioResult, practice_in_words, run_scenario
from gridage.schemas.config import Config
from gridage.schemas.config.planning import CURRENT_PRACTICE, NO_RENEWAL, Scenario
from gridage.schemas.outcome import Outcome


class ScenarioRunner:
    """Keeps what all scenarios share: the draws, and the future with no renewal.

    `assets` is the register, with a row for each asset life, as in `History`.
    """

    def __init__(self, assets: pd.DataFrame, basis: ForecastBasis, config: Config) -> None:
        self.assets, self.basis, self.config = assets, basis, config

    @cached_property
    def draws(self) -> Draws:
        """The random draws that every scenario meets."""
        return Draws(self.basis)

    @cached_property
    def baseline(self) -> Projection:
        """The future with no renewal and no growth."""
        return project(self.basis)

    @cached_property
    def no_renewal(self) -> ScenarioResult:
        """The scenario that every other is compared with."""
        words = "Nothing is renewed until it fails."
        return ScenarioResult(NO_RENEWAL, words, Policy(), self.baseline, self.baseline)

    @cached_property
    def current_practice(self) -> ScenarioResult | None:
        """Renewal as in the past, where the register shows any."""
        if not self.basis.has_practice:
            return None
        future = project(self.basis.carrying_on(), current_practice(self.basis.practices))
        words = practice_in_words(self.basis)
        return ScenarioResult(CURRENT_PRACTICE, words, Policy(CURRENT_PRACTICE), future, self.baseline)

    def run(self, scenario: Scenario) -> ScenarioResult:
        """Plan one scenario. Raises ConfigError where it names an unknown class, or lacks prices."""
        # Growth dilutes SAIDI, and that is no merit of renewal.
        baseline = project(self.basis, growth=scenario.growth) if scenario.growth else self.baseline
        result = run_scenario(scenario, self.basis, baseline, self.config)
        result.findings.extend(about_a_scenario(self.basis, result))
        return result

    def configured(self) -> list[ScenarioResult]:
        """The built-in scenarios, and then those of the configuration."""
        listed = self.config.scenarios or [DEFAULT_SCENARIO] * any(each.size for each in self.basis.fleets)
        built_in = [each for each in (self.no_renewal, self.current_practice) if each]
        return built_in + [self.run(each) for each in listed if each.name != NO_RENEWAL]

    def table(self, name: str, result: ScenarioResult) -> pd.DataFrame:
        """One scenario's rows of a table in SCENARIO_TABLES."""
        if result.projection is None and (name != "scenario_summary" or result.floor is None):
            return pd.DataFrame()
        return SCENARIO_TABLES[name](self, result)

    def outcome(self) -> Outcome:
        """Every table and finding about the configured scenarios, and about risk."""
        results = self.configured()
        published = {name: _stacked(self.table(name, each) for each in results) for name in SCENARIO_TABLES}
        risk = asset_tables.asset_risk(self.assets, self.basis)
        curve = scenario_tables.curve(self.basis, self.baseline, self.config)
        published |= {
            "budget_curve": curve,
            "holding_budget": scenario_tables.holding_budget(self.baseline, curve),
            "economic_ages": economic_ages(self.basis, self.config),
            "asset_risk": risk,
            "feeder_risk": asset_tables.feeder_risk(risk, by_minutes=self.basis.risk_measure == MINUTES),
        }
        findings = [finding for each in results for finding in each.findings]
        return Outcome(published, missing_prices(self.basis, self.config) + findings)


def _forecast(runner: ScenarioRunner, result: ScenarioResult) -> pd.DataFrame:
    costs = total_cost(class_costs(runner.basis, result.projection, runner.config, result.policy.refurbish))
    table = tables.yearly(runner.basis, result.name, result.projection, runner.draws)
    return table.assign(**dict(zip(COSTS, costs, strict=True)))


def _by_class(runner: ScenarioRunner, result: ScenarioResult) -> pd.DataFrame:
    costs = class_costs(runner.basis, result.projection, runner.config, result.policy.refurbish)
    costs = np.pad(costs, ((0, 0), (0, 0), (0, 1)), constant_values=np.nan)
    table = tables.by_class(runner.basis, result.name, result.projection)
    return table.assign(**dict(zip(COSTS, costs.reshape(len(COSTS), -1), strict=True)))


def _differences(runner: ScenarioRunner, result: ScenarioResult) -> tuple[pd.DataFrame, dict[str, float]]:
    return tables.differences(runner.basis, result.name, result.projection, result.baseline, runner.draws)


def _summary(runner: ScenarioRunner, result: ScenarioResult) -> pd.DataFrame:
    row = scenario_tables.summary(runner.basis, result, runner.config)
    return pd.DataFrame([row | (_differences(runner, result)[1] if result.projection else {})])


def _plan(runner: ScenarioRunner, result: ScenarioResult, reserve: bool = False) -> pd.DataFrame:
    return asset_tables.renewal_plan(runner.assets, runner.basis, result, reserve)


#: Every published table that has a `scenario` column, with the function that makes one scenario's rows.
SCENARIO_TABLES: dict[str, Callable[[ScenarioRunner, ScenarioResult], pd.DataFrame]] = {
    "forecast": _forecast,
    "forecast_by_class": _by_class,
    "forecast_parts": lambda runner, result: forecast_parts(
        runner.basis, result.name, result.projection, result.baseline, runner.baseline
    ),
    "scenario_summary": _summary,
    "scenario_differences": lambda runner, result: (
        pd.DataFrame() if result.name == NO_RENEWAL else _differences(runner, result)[0]
    ),
    "renewal_plan": _plan,
    "renewal_reserves": lambda runner, result: _plan(runner, result, reserve=True),
    "renewal_by_feeder": lambda runner, result: asset_tables.renewal_by_feeder(_plan(runner, result)),
}


def _stacked(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    filled = [frame for frame in frames if not frame.empty]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
