"""Runs scenarios on one forecast basis.

The pipeline and a what-if both go through `ScenarioRunner`, so they give the same figures.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import pandas as pd

from gridage.forecast.areas import AreaBasis
from gridage.forecast.projection import Projection, project
from gridage.forecast.targets import Targets
from gridage.forecast.uncertainty import Draws
from gridage.investment import budgets
from gridage.investment.appraisal import Appraiser
from gridage.investment.descriptions import describe
from gridage.investment.devices import Connectivity, DeviceSet
from gridage.investment.economics import Economics
from gridage.investment.findings import about_a_scenario
from gridage.investment.labels import Labels
from gridage.investment.measures import MeasureSet
from gridage.investment.programme import Programme
from gridage.investment.resolution import resolve
from gridage.investment.risk_matrix import RiskMatrix
from gridage.investment.scenarios import ScenarioResult, carry_out
from gridage.investment.value import Valuation
from gridage.investment.works import resolve_works
from gridage.network.trace import Network
from gridage.schemas.config import Config
from gridage.schemas.config.planning import CURRENT_PRACTICE, NO_RENEWAL, Policy, Scenario
from gridage.schemas.metrics import MINUTES
from gridage.schemas.outcome import Finding

DEFAULT_SCENARIO = Scenario(name="oldest_first", policy=Policy.OLDEST_FIRST, share=0.01)


class ScenarioRunner:
    """Keeps what all scenarios share: the prices, the draws, and the projection with no renewal.

    `assets`, `works` and `network` are those of `History`, and `causes` is from `measures.cause_totals`.
    Raises ConfigError for work that is both committed and forbidden.
    """

    def __init__(
        self,
        assets: pd.DataFrame,
        economics: Economics,
        config: Config,
        works: pd.DataFrame | None = None,
        causes: pd.DataFrame | None = None,
        areas: dict[str, AreaBasis] | None = None,
        network: Network | None = None,
    ) -> None:
        self.assets = assets
        self.economics = economics
        self.basis = economics.basis
        self.config = config
        self.causes = causes
        self.valuation = Valuation(economics)
        self.labels = Labels(assets, self.basis.fleets)
        self.works = resolve_works(works, assets, self.basis)
        self.appraiser = Appraiser(self.economics)
        self.areas = areas
        self._network = network

    @cached_property
    def connectivity(self) -> Connectivity | None:
        """None where the register has no connectivity, or no customers on it."""
        network = self._network
        if network is None or self.basis.restoration is None or not network.customers.any():
            return None
        return Connectivity(network, self.basis.restoration, self.economics, self.assets)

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
        return RiskMatrix(self.valuation)

    @cached_property
    def no_renewal(self) -> ScenarioResult:
        """The scenario that every other is compared with. It leaves out even the committed work."""
        programme = Programme(Scenario(name=NO_RENEWAL), self.valuation, self.works, {})
        return self._described(ScenarioResult(programme, self.baseline, self.baseline))

    @cached_property
    def current_practice(self) -> ScenarioResult | None:
        """Renewal as in the past, where the register shows any."""
        if not self.basis.has_practice:
            return None
        programme = Programme(Scenario(name=CURRENT_PRACTICE), self.valuation, self.works, {})
        return self._described(carry_out(programme, self.baseline, carrying_on=True))

    def run(self, scenario: Scenario) -> ScenarioResult:
        """Plan one scenario. Raises ConfigError for a key that the data cannot support."""
        if reason := self._lacking(scenario):
            finding = Finding("scenario_not_run", scenario.name, f"This scenario was not run: {reason}")
            programme = Programme(scenario, self.valuation, self.works, {})
            return ScenarioResult(programme, None, self.baseline, findings=[finding])
        programme, findings = resolve(scenario, self.valuation, self.labels, self.works)
        measures = MeasureSet(scenario, self.economics, self.labels, self.causes)
        programme = replace(programme, measures=measures)
        if scenario.devices and self.connectivity:
            devices = DeviceSet(scenario, self.connectivity, self.labels)
            valuation = Valuation(self.economics, measures.effects(), devices.changes)
            programme = replace(programme, devices=devices, valuation=valuation)
            findings += devices.findings
        elif scenario.measures:
            programme = replace(programme, valuation=Valuation(self.economics, measures.effects()))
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
        if self.basis.first_work_year == len(self.basis.years):
            return "work starts after the year under way, which is the last. Raise years under [forecast]."
        if scenario.policy is not Policy.NONE and not any(fleet.size for fleet in self.basis.fleets):
            return "no asset in service is known, so none can be renewed. Put a register in inbox/assets/."
        if scenario.devices and not self.connectivity:
            return (
                "devices need connectivity. Give the register parent_id, or from_node and to_node, with "
                "device and connected_customers."
            )
        all_that_pay = any(not (each.at or each.count) for each in scenario.devices)
        if all_that_pay and not self.basis.past.measured[MINUTES]:
            return "no outage has customer minutes, so no device can be shown to pay. Give `count` or `at`."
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
