"""The policies of renewal: each says which assets go first.

A new one needs a member of `Policy` in schemas/config/planning.py, a `Ranking` here, and a line in RANKINGS.
Limits, projects and committed work then apply to it as to the others.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from gridage.forecast.cohorts import Cohorts, Snapshot
from gridage.investment.economics import RENEW, WorkAction
from gridage.investment.optimisation import Problem, best_schedule
from gridage.investment.programme import LEAP_DAY, Programme
from gridage.investment.selection import NOT_DUE
from gridage.investment.value import AssetLosses
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.config.planning import Policy, Scenario
from gridage.schemas.vocabulary import STATES

#: Where an asset that was never inspected ranks by condition: between reliable and degraded.
UNINSPECTED_RANK = 1.5


class WorkCandidates(NamedTuple):
    """One class's assets in one year. If not `named`, whole cohorts of units installed during the forecast.

    `cohort`, `born` and `cost` are by candidate. `born` is in years after the forecast's start. `cost`
    is in km or units where the work has no price.
    """

    fleet: int
    cohorts: Cohorts
    named: bool
    cohort: Integers
    born: Floats
    cost: Floats

    @property
    def age(self) -> Floats:
        """Each candidate's age in years."""
        return self.cohorts.now.year - self.born

    def avoided(self, losses: AssetLosses, action: WorkAction, when: Snapshot) -> Floats:
        """The loss that this work avoids on each candidate, if it is done when its cohort is as in `when`."""
        if self.named:
            return losses.avoided(self.fleet, action, when, slice(None), self.cohort)
        terms = losses.avoided_by_cohort(self.fleet, action, when)
        cohorts = self.cohorts
        loss = sum(
            (cohorts.exposure[key] * table for key, table in terms.items()), np.zeros(len(cohorts.every))
        )
        return (loss * cohorts.now.surviving)[self.cohort]

    def expected_state(self) -> Floats:
        """Each candidate's expected condition state, from 1 to 4."""
        origins = self.cohorts.origins
        year = self.cohorts.now.year
        step = self.cohorts.rates.moves(1.0)
        states = [np.arange(STATES, dtype=float)]
        for _ in range(year):
            states.append(step @ states[-1])
        table = np.round(states, 4)
        table[:, 0] = UNINSPECTED_RANK
        return table[year - origins.year, origins.state][self.cohort]


class Ranking(ABC):
    """A policy at work on one programme."""

    #: The order of work, in words that follow "Renew assets".
    order: ClassVar[str]
    #: Why it may find nothing to do, apart from the limits.
    idle: ClassVar[str | None] = None
    #: Whether it weighs what work gains. One that does not refurbishes only what is degraded.
    weighs_gain: ClassVar[bool] = False
    #: Whether money that a failure frees goes to the next in line.
    has_reserves: ClassVar[bool] = True

    def __init__(self, programme: Programme) -> None:
        self.programme = programme
        #: By forecast year, what one more unit of its budget would add in present money, where that is known.
        self.marginal_value = np.full(len(programme.basis.years), np.nan)

    @classmethod
    def in_words(cls, scenario: Scenario) -> str:
        """The order of work under this scenario."""
        return cls.order

    @abstractmethod
    def scores(self, candidates: WorkCandidates) -> Floats:
        """A new array by candidate: the higher, the sooner, and NOT_DUE for not now. None is negative."""

    def units(self, year: int, left: Floats) -> Floats:
        """How many of the units that are left of each item it wants this year, where rows have a quantity."""
        return left


class OldestFirst(Ranking):
    """The oldest assets go first."""

    order = ", oldest first"

    def scores(self, candidates: WorkCandidates) -> Floats:
        """The age in years."""
        return candidates.age.copy()


class AgeLimit(Ranking):
    """Every asset that has reached `max_age` is due, and the oldest go first."""

    idle = "no asset reaches max_age"

    @classmethod
    def in_words(cls, scenario: Scenario) -> str:
        """The age is named."""
        return f" at the age of {scenario.max_age:g}"

    def scores(self, candidates: WorkCandidates) -> Floats:
        """The age in years, from the limit on."""
        limit = self.programme.scenario.max_age or 0.0
        return np.where(candidates.age < limit - LEAP_DAY, NOT_DUE, candidates.age)


class WorstCondition(Ranking):
    """The assets whose expected state is worst go first."""

    order = ", worst condition first"

    def scores(self, candidates: WorkCandidates) -> Floats:
        """The expected state. Age breaks ties."""
        return 1e7 * candidates.expected_state() + candidates.age


class HighestRisk(Ranking):
    """The work that avoids the most customer minutes for its cost goes first."""

    order = ", highest risk first"
    idle = "the models show no gain from it"
    weighs_gain = True

    def scores(self, candidates: WorkCandidates) -> Floats:
        """The loss avoided up to the last forecast year, over the cost. Work with no gain is not due."""
        programme = self.programme
        index = candidates.fleet
        action = programme.rules[index].action if candidates.named else RENEW
        score = ratio(
            candidates.avoided(programme.valuation.risk, action, candidates.cohorts.now), candidates.cost
        )
        score[score <= 0] = NOT_DUE
        return score


#: What the schedule holds goes before any second renewal.
SCHEDULED = 1e6


class BestValue(Ranking):
    """Maximises Σ [V(t) − W] under the limits, over all years at once.

    V(t) is the whole-life net present value of an asset's renewal in year t. W is the best V of any year
    after the forecast, or 0. So money is left unspent where waiting pays.
    """

    order = ", for the greatest whole-life value"
    idle = "no renewal pays more now than after the forecast"
    weighs_gain = True
    has_reserves = False

    def __init__(self, programme: Programme) -> None:
        super().__init__(programme)
        economics = programme.economics
        years = programme.years
        items, gain = _gains(programme)
        inventory = programme.inventory().pick(items)
        problem = Problem(
            gain if inventory.units is None else gain / inventory.units,
            inventory,
            [programme.limits(year) for year in years],
            (programme.scenario.project_cost or 0.0) * economics.discount()[years],
        )
        if inventory.group is not None:
            order = np.argsort(inventory.group, kind="stable")
            items = items[order]
            problem = problem.pick(order)
        schedule = best_schedule(problem)
        self.item = items[schedule.item]
        self.year = schedule.year + years.start
        self.scheduled = schedule.units
        if programme.scenario.budget is not None:
            self.marginal_value[years] = schedule.marginal_value / economics.price_level[years]

    def scores(self, candidates: WorkCandidates) -> Floats:
        """The benefit over the cost, of the work that is scheduled for this year, and of second renewals."""
        programme = self.programme
        now = candidates.cohorts.now
        score = self._second_renewals(candidates)
        if candidates.named:
            items = programme.slices[candidates.fleet]
            action = programme.rules[candidates.fleet].action
            assets = self.item[
                (self.year == now.year) & (items.start <= self.item) & (self.item < items.stop)
            ]
            assets -= items.start
            money = programme.valuation.money
            benefit = money.avoided(candidates.fleet, action, now, assets, candidates.cohort[assets])
            score[assets] = SCHEDULED + benefit / candidates.cost[assets]
        return score

    def units(self, year: int, left: Floats) -> Floats:
        """The scheduled units of a row."""
        wanted = left.copy()
        wanted[self.item[self.year == year]] = self.scheduled[self.year == year]
        return wanted

    def _second_renewals(self, candidates: WorkCandidates) -> Floats:
        """A unit that was installed during the forecast is due when it pays, and a year's wait would not."""
        economics = self.programme.economics
        cohorts = candidates.cohorts
        index = candidates.fleet
        now = cohorts.now
        rule = self.programme.rules[index]
        if rule.action.refurbish or now.year - self.programme.years.start < rule.wait - 1:
            return np.full(len(candidates.cohort), NOT_DUE)
        action = rule.action if candidates.named else RENEW
        values = [np.zeros(len(candidates.cohort))] * 2
        for ahead, when in enumerate([now, now.a_year_later(cohorts.rates)][: economics.years - now.year]):
            benefit = candidates.avoided(self.programme.valuation.money, action, when)
            there = ratio(when.surviving, now.surviving)[candidates.cohort]
            values[ahead] = there * (benefit - candidates.cost * economics.discount()[when.year])
        due = ~now.original[candidates.cohort] & (values[0] > np.maximum(values[1], 0))
        return np.where(due, ratio(values[0], candidates.cost), NOT_DUE)


def _gains(programme: Programme) -> tuple[Integers, Floats]:
    """The items that gain in a year in which they may be taken, and their gains as [year of work, item]."""
    parts = [
        (assets + programme.slices[index].start, gain)
        for index, rule in programme.rules.items()
        for assets, gain in programme.valuation.gains_over_waiting(index, rule.action)
    ]
    items, gain = (np.hstack(column) for column in zip(*parts, strict=True))
    gain *= programme.earliest()[items] <= np.array(programme.years)[:, None]
    for row, year in zip(gain, programme.years, strict=True):
        row[np.isin(items, programme.forbidden_in(year))] = 0
    allowed = np.flatnonzero(gain.any(axis=0))
    return items[allowed], gain.take(allowed, axis=1)


RANKINGS: dict[Policy, type[Ranking]] = {
    Policy.OLDEST_FIRST: OldestFirst,
    Policy.AGE_LIMIT: AgeLimit,
    Policy.WORST_CONDITION: WorstCondition,
    Policy.HIGHEST_RISK: HighestRisk,
    Policy.BEST_VALUE: BestValue,
}
