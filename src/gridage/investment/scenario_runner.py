"""Runs scenarios on one forecast basis, and makes their tables on demand.

The pipeline and a what-if both go through `ScenarioRunner`, so they give the same figures.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property

import pandas as pd

from gridage.forecast.areas import AreaBasis
from gridage.forecast.basis import ForecastBasis
from gridage.forecast.projection import Projection, project
from gridage.forecast.tables import forecast_parts
from gridage.forecast.targets import Targets
from gridage.forecast.uncertainty import Draws
from gridage.investment import budgets, plan_tables, risk, scenario_tables
from gridage.investment.appraisal import Appraiser
from gridage.investment.area_tables import AREA_TABLES
from gridage.investment.descriptions import describe
from gridage.investment.economic_age import economic_ages
from gridage.investment.economics import Economics
from gridage.investment.findings import about_a_scenario, missing_prices
from gridage.investment.labels import Labels
from gridage.investment.measures import MeasureSet
from gridage.investment.programme import Programme
from gridage.investment.resolution import resolve
from gridage.investment.risk_matrix import RiskMatrix
from gridage.investment.scenarios import ScenarioResult, carry_out
from gridage.investment.works import resolve_works
from gridage.schemas.config import Config
from gridage.schemas.config.planning import CURRENT_PRACTICE, NO_RENEWAL, Policy, Scenario
from gridage.schemas.metrics import MINUTES
from gridage.schemas.outcome import Finding, Outcome

DEFAULT_SCENARIO = Scenario(name="oldest_first", policy=Policy.OLDEST_FIRST, share=0.01)


class ScenarioRunner:
    """Keeps what all scenarios share: the prices, the draws, and the projection with no renewal.

    `assets` and `works` are those of `History`, and `causes` is from `measures.cause_totals`. Raises
    ConfigError for work that is both committed and forbidden.
    """

    def __init__(
        self,
        assets: pd.DataFrame,
        basis: ForecastBasis,
        config: Config,
        works: pd.DataFrame | None = None,
        causes: pd.DataFrame | None = None,
        areas: dict[str, AreaBasis] | None = None,
    ) -> None:
        self.economics = Economics(basis, assets, config)
        self.assets, self.basis, self.config, self.causes = assets, self.economics.basis, config, causes
        self.labels = Labels(assets, self.basis.fleets)
        self.works = resolve_works(works, assets, basis)
        self.appraiser = Appraiser(self.economics)
        self.areas = areas

    @cached_property
    def draws(self) -> Draws:
        """The random draws that every scenario meets."""
        return Draws(self.basis)

    @cached_property
    def targets(self) -> Targets | None:
        """The areas and their targets. None if the runner was given no areas."""
        return Targets(self.areas, self.draws, self.config) if self.areas else None

    @cached_property
    def baseline(self) -> Projection:
        """The projection with no renewal and no growth."""
        return project(self.basis)

    @cached_property
    def risk_matrix(self) -> RiskMatrix:
        """The risk matrix with no renewal, from which each plan's follows."""
        return RiskMatrix(self.economics)

    @cached_property
    def no_renewal(self) -> ScenarioResult:
        """The scenario that every other is compared with. It leaves out even the committed work."""
        programme = Programme(Scenario(name=NO_RENEWAL), self.economics, self.works, {})
        return self._described(ScenarioResult(programme, self.baseline, self.baseline))

    @cached_property
    def current_practice(self) -> ScenarioResult | None:
        """Renewal as in the past, where the register shows any."""
        if not self.basis.has_practice:
            return None
        programme = Programme(Scenario(name=CURRENT_PRACTICE), self.economics, self.works, {})
        return self._described(carry_out(programme, self.baseline, carrying_on=True))

    def run(self, scenario: Scenario) -> ScenarioResult:
        """Plan one scenario. Raises ConfigError for a key that the data cannot support."""
        if reason := self._lacking(scenario):
            finding = Finding("scenario_not_run", scenario.name, f"This scenario was not run: {reason}")
            programme = Programme(scenario, self.economics, self.works, {})
            return ScenarioResult(programme, None, self.baseline, findings=[finding])
        programme, findings = resolve(scenario, self.economics, self.labels, self.works)
        measures = MeasureSet(scenario, self.basis, self.labels, self.causes)
        programme = replace(programme, measures=measures)
        # Growth dilutes SAIDI, and that is no merit of renewal.
        baseline = project(self.basis, growth=scenario.growth) if scenario.growth else self.baseline
        if good_enough := self._goal(scenario):
            result = budgets.least_budget(programme, baseline, good_enough)
        else:
            result = carry_out(programme, baseline)
        result.findings = findings + measures.findings + about_a_scenario(result)
        return self._described(result)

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
        """Every table and finding about the configured scenarios."""
        results = self.configured()
        published = {name: _stacked(self.table(name, each) for each in results) for name in SCENARIO_TABLES}
        findings = [finding for each in results for finding in each.findings]
        return Outcome(published, missing_prices(self.economics) + self.works.findings + findings)

    def risks(self) -> Outcome:
        """The risk of each asset and feeder, and each class's economic age. No scenario bears on them."""
        by_asset = risk.asset_risk(self.assets, self.economics)
        by_feeder = risk.feeder_risk(by_asset, by_minutes=self.basis.risk_metric == MINUTES)
        return Outcome(
            {"economic_ages": economic_ages(self.economics), "asset_risk": by_asset, "feeder_risk": by_feeder}
        )

    def budgets(self) -> Outcome:
        """What a range of yearly budgets would buy. No scenario bears on that."""
        curve = self._budget_curve()
        return Outcome(
            {"budget_curve": curve, "holding_budget": budgets.holding_budget(self.baseline, curve)}
        )

    def _goal(self, scenario: Scenario) -> Callable[[Projection], bool] | None:
        """What the projection must meet, for a scenario that asks for the least budget."""
        if (target := scenario.target_saidi) is not None:
            return lambda projected: projected.indices[-1, MINUTES] <= target
        if scenario.targets and (targets := self.targets):
            return lambda projected: (
                max(targets.chances_missed(scenario, projected)) <= 1 - scenario.chance + 1e-9
            )
        return None

    def _lacking(self, scenario: Scenario) -> str | None:
        if scenario.policy is not Policy.NONE and not any(fleet.size for fleet in self.basis.fleets):
            return "no asset in service is known, so none can be renewed. Put a register in inbox/assets/."
        if scenario.target_saidi is not None and math.isnan(self.baseline.index_factors[-1, MINUTES]):
            return (
                "target_saidi needs SAIDI, and so outages with customers and durations, and the customers "
                "served. Set customers under [network], or put yearly counts in inbox/customers/."
            )
        if scenario.targets and self.targets:
            chances = self.targets.chances_missed(scenario, self.baseline)
            if not chances:
                return "its targets have no value in a year in which work can be done. Add later years."
            if any(map(math.isnan, chances)):
                return "one of its targets cannot be judged. See the warning about that target."
        return None

    def _described(self, result: ScenarioResult) -> ScenarioResult:
        result.description = describe(result, self.config.network.currency)
        return result

    def _budget_curve(self) -> pd.DataFrame:
        priced = zip(self.basis.fleets, self.economics.prices, strict=True)
        if not any(fleet.size and prices.renewal > 0 for fleet, prices in priced):
            return pd.DataFrame()
        scenario = Scenario(name="budget_curve", policy=Policy.HIGHEST_RISK, budget=0)
        return budgets.budget_curve(
            resolve(scenario, self.economics, self.labels, self.works)[0], self.baseline
        )


def _plan(runner: ScenarioRunner, result: ScenarioResult) -> pd.DataFrame:
    return plan_tables.renewal_plan(runner.assets, result)


#: Every published table that has a `scenario` column, with the function that makes one scenario's rows.
SCENARIO_TABLES: dict[str, Callable[[ScenarioRunner, ScenarioResult], pd.DataFrame]] = {
    "forecast": scenario_tables.forecast,
    "forecast_by_class": scenario_tables.by_class,
    "forecast_parts": lambda runner, result: forecast_parts(
        runner.basis, result.name, result.projected, result.baseline, runner.baseline
    ),
    "scenario_summary": scenario_tables.summary,
    "scenario_differences": scenario_tables.differences,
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
    "risk_matrix": lambda runner, result: runner.risk_matrix.table(result),
    **AREA_TABLES,
}


def _stacked(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    filled = [frame for frame in frames if not frame.empty]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
