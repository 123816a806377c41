"""One scenario, planned and projected."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gridage.forecast.practice import current_practice
from gridage.forecast.projection import Projection, project
from gridage.forecast.work import NetworkCohorts
from gridage.investment.planner import ProgrammePlanner, Work
from gridage.investment.programme import Programme
from gridage.schemas.arrays import Floats, Integers
from gridage.schemas.outcome import Finding


@dataclass(eq=False)
class ScenarioResult:
    """`projection` is None for a scenario that was not run, and for a target that no budget meets.

    `baseline` has no renewal and the same growth. Where a budget was searched for, the programme holds the
    one that was found, and `floor` is the last year's SAIDI that no budget removes. `marginal_value` is by
    forecast year. `made` keeps what several tables share.
    """

    programme: Programme
    projection: Projection | None
    baseline: Projection
    work: list[Work] = field(default_factory=list)
    marginal_value: Floats | float = np.nan
    floor: float | None = None
    description: str = ""
    findings: list[Finding] = field(default_factory=list)
    made: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The scenario's name."""
        return self.programme.scenario.name

    @property
    def projected(self) -> Projection:
        """The projection of a scenario that has one."""
        assert self.projection is not None
        return self.projection

    @cached_property
    def benefits(self) -> list[Floats]:
        """The expected benefit of each row of `work`, in present money, as far as failures have a cost."""
        money = self.programme.valuation.money
        return [
            money.avoided(work.fleet, work.action, work.cohorts, work.assets, work.cohort)
            * work.share
            * work.needed
            for work in self.work
        ]

    def groups_of(self, work: Work) -> Integers:
        """The group of each row. The scenario must have `group_by`."""
        assert self.programme.groups is not None
        return self.programme.groups.number[self.programme.slices[work.fleet]][work.assets]

    @cached_property
    def setup_costs(self) -> Floats:
        """The cost of setting up each forecast year's projects, at today's prices."""
        projects = np.zeros(len(self.programme.basis.years))
        for year in {work.year for work in self.work} if self.programme.groups else ():
            groups = [self.groups_of(work) for work in self.work if work.year == year]
            projects[year] = len(np.unique(np.concatenate(groups)))
        return projects * (self.programme.scenario.project_cost or 0.0)


def carry_out(programme: Programme, baseline: Projection, carrying_on: bool = False) -> ScenarioResult:
    """Plan a programme, and project the network under it. `carrying_on` adds current practice."""
    basis = programme.basis.carrying_on() if carrying_on else programme.basis
    practice = current_practice(basis.practices) if carrying_on else None
    planner = ProgrammePlanner(programme) if programme.rules or len(programme.works.committed) else None

    def plan_year(network: NetworkCohorts) -> None:
        if planner:
            planner(network)
        if practice:
            practice(network)

    effects = programme.measures.effects() if programme.measures else []
    devices = programme.devices.changes if programme.devices else []
    projection = project(basis, plan_year, programme.scenario.growth, programme.scope, effects, devices)
    marginal_value = planner.ranking.marginal_value if planner and planner.ranking else np.nan
    return ScenarioResult(programme, projection, baseline, planner.work if planner else [], marginal_value)
