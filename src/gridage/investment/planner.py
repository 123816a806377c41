"""Carries out a programme year by year: committed work first, and then what its policy chooses."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridage.forecast.cohorts import Cohorts, Snapshot
from gridage.forecast.fleet import MONTHS, PLAIN, RENEWAL_PRICE
from gridage.forecast.work import AssetJob, CohortJob, NetworkCohorts
from gridage.investment.economics import RENEW, WorkAction
from gridage.investment.policies import RANKINGS, WorkCandidates
from gridage.investment.programme import LEAP_DAY, Programme
from gridage.investment.selection import NOT_DUE, Backlog, ChosenWork, Limits, choose, fill
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.metrics import FAILURES

#: The expected state from which an asset is worth refurbishing.
DEGRADED = 2.0
#: A cohort that names no asset can be renewed in this many parts.
PARTS = 1e6


class Work(NamedTuple):
    """One class's named work in one year. The arrays are by row of the plan.

    cohorts  the class's cohorts before the work, which `cohort` indexes
    share    of the register's row: below 1 where only some of its units are taken
    needed   the chance that the work is done, and that no failure has replaced the asset by then
    cost     in full, at today's prices. NaN where there is no price.
    reserve  it stands in for planned assets that have failed
    whole    nothing is left of the row
    """

    year: int
    fleet: int
    action: WorkAction
    committed: bool
    cohorts: Snapshot
    assets: Integers
    cohort: Integers
    share: Floats
    needed: Floats
    cost: Floats
    score: Floats
    age: Floats
    reserve: Flags
    whole: Flags


class ProgrammePlanner:
    """A `Planner` that follows single assets. Each knows its cohort, which carries its expectation.

    Arrays are by item, as in `Programme`. `remaining` is the share of an item that is still in its cohort:
    less than 1 once it was taken in part as a reserve, or renewed where a failure might have come first.
    """

    def __init__(self, programme: Programme) -> None:
        self.programme = programme
        self.ranking = RANKINGS[programme.scenario.policy](programme) if programme.rules else None
        self.work: list[Work] = []
        self.inventory = programme.inventory()
        self.earliest = programme.earliest()
        self.units_left = None if self.inventory.units is None else self.inventory.units.copy()
        self.born = -np.concatenate([fleet.age for fleet in programme.basis.fleets])
        self.remaining = np.ones(len(self.born))
        self.cohort = np.zeros(0, dtype=np.int64)
        self.costs = {i: programme.economics.work_cost(i, rule.action) for i, rule in programme.rules.items()}

    def __call__(self, network: NetworkCohorts) -> None:
        if not len(self.cohort):
            self.cohort = np.concatenate([cohorts.of_asset for cohorts in network.classes])
        item, cost = self.programme.commitments(network.year)
        whole = ChosenWork(
            item, self.inventory.units_of(item), np.ones(len(item)), np.zeros(len(item), dtype=bool)
        )
        self._carry_out(network, whole, np.full(len(item), np.inf), cost)
        if self.ranking and network.year >= self.programme.start:
            self._choose(network)

    def _choose(self, network: NetworkCohorts) -> None:
        assert self.ranking
        programme = self.programme
        year = network.year
        count = len(self.born)
        score = np.full(count, NOT_DUE)
        chance = None
        for index in programme.rules:
            items = programme.slices[index]
            cohorts = network.classes[index]
            cost = self.costs[index]
            if not programme.scenario.needs_prices and np.isnan(cost).any():
                cost = cohorts.fleet.weight
            candidates = WorkCandidates(index, cohorts, True, self.cohort[items], self.born[items], cost)
            score[items] = self._scores(candidates)
            if cohorts.fleet.replaced and self.ranking.has_reserves:
                chance = self.remaining.copy() if chance is None else chance
                chance[items] *= np.minimum(cohorts.now.surviving, 1).take(self.cohort[items])
        score[np.flatnonzero(self.earliest > year)] = NOT_DUE
        score[programme.forbidden_in(year)] = NOT_DUE
        units = None if self.units_left is None else self.ranking.units(year, self.units_left)
        backlog = self.inventory._replace(score=score, units=units)

        limits = programme.limits(year)
        unnamed = self._unnamed_in_turn(network, backlog, limits)
        if unnamed:
            backlogs = [
                backlog._replace(units=np.ones(count) if units is None else units),
                *(o for o, _ in unnamed),
            ]
            backlog = Backlog._make(
                None if c[0] is None else np.concatenate(c) for c in zip(*backlogs, strict=True)
            )
            chance = None if chance is None else np.append(chance, np.ones(len(backlog.score) - count))
        choice = choose(backlog, limits, chance)

        named = ChosenWork._make(column[choice.item < count] for column in choice)
        start = count
        self._carry_out(network, named, score[named.item])
        for part, cohort in unnamed:
            own = (start <= choice.item) & (choice.item < start + len(cohort))
            index = int(part.fleet[0])
            if own.any():
                shares = np.zeros(len(network.classes[index].every))
                np.add.at(shares, cohort[choice.item[own] - start], choice.units[own] / PARTS)
                network.carry_out(CohortJob(index, shares))
            start += len(cohort)

    def _scores(self, candidates: WorkCandidates) -> Floats:
        assert self.ranking
        score = self.ranking.scores(candidates)
        if self.programme.rules[candidates.fleet].action.refurbish and not self.ranking.weighs_gain:
            score[candidates.expected_state() < DEGRADED] = NOT_DUE
        return score

    def _unnamed_in_turn(
        self, network: NetworkCohorts, named: Backlog, limits: Limits
    ) -> list[tuple[Backlog, Integers]]:
        """Those that rank above every named asset that has to wait. Others would only fill the gaps."""
        found = [each for i in self.programme.rules if (each := self._unnamed(i, network.classes[i]))]
        if found:
            waiting = np.where(limits.allow(named, slice(None)), named.score, NOT_DUE)
            item, units = fill(named, limits.copy())
            waiting[item[units == named.units_of(item)]] = NOT_DUE
            for backlog, _ in found:
                competitors = waiting if limits.shared else waiting[self.programme.slices[backlog.fleet[0]]]
                backlog.score[backlog.score <= competitors.max()] = NOT_DUE
        return [each for each in found if (each[0].score > NOT_DUE).any()]

    def _unnamed(self, index: int, cohorts: Cohorts) -> tuple[Backlog, Integers] | None:
        """The backlog of the units installed during the forecast that have no name, and their cohorts."""
        rule = self.programme.rules[index]
        now = cohorts.now
        origins = cohorts.origins
        age = now.months_old / MONTHS
        wait = np.where(origins.planned, rule.wait, min(rule.wait, self.programme.scenario.max_age or np.inf))
        weight, priced = cohorts.exposure[PLAIN, [FAILURES, RENEWAL_PRICE]] * now.surviving
        cost = np.nan_to_num(priced * self.programme.economics.prices[index].renewal)
        due = ~origins.named & ~now.original & origins.in_scope & (age >= wait - LEAP_DAY) & (weight > 1e-9)
        cohort = np.flatnonzero(due & (cost > 0) if self.programme.scenario.needs_prices else due)
        if rule.action.refurbish or not len(cohort):
            return None
        cost = cost[cohort]
        weight = weight[cohort]
        groups = self.programme.groups
        score = self._scores(
            WorkCandidates(
                index, cohorts, False, cohort, now.year - age[cohort], cost if cost.all() else weight
            )
        )
        if not (score > NOT_DUE).any():
            return None
        fleet = np.full(len(cohort), index, dtype=np.int16)
        parts = np.full(len(cohort), PARTS)
        group = groups and np.full(len(cohort), groups.total)
        return Backlog(score, cost / PARTS, weight / PARTS, fleet, parts, group), cohort

    def _carry_out(
        self, network: NetworkCohorts, choice: ChosenWork, score: Floats, committed_cost: Floats | None = None
    ) -> None:
        """An item that is taken in part stays a candidate with what is left of it."""
        for index in np.unique(self.inventory.fleet[choice.item]).tolist():
            own = self.inventory.fleet[choice.item] == index
            item, units, part, reserve = (column[own] for column in choice)
            cohorts = network.classes[index]
            rule = self.programme.rule(index)
            year = network.year
            assets = item - self.programme.slices[index].start
            cohort = self.cohort[item]
            share = units / self.inventory.units_of(item)
            taken = self.remaining[item] * part
            needed = taken * np.minimum(cohorts.now.surviving[cohort], 1) if cohorts.fleet.replaced else taken
            committed = committed_cost is not None
            action = RENEW if committed else rule.action
            cost = self.costs[index][assets] * share if committed_cost is None else committed_cost[own]
            age = year - self.born[item]
            whole = (part == 1) & (share == 1)
            rows = (assets, cohort, share, needed, cost, score[own], age, reserve, whole)
            self.work.append(Work(year, index, action, committed, cohorts.now, *rows))

            for named, which in ((True, whole), (False, ~whole)):
                if which.any():
                    amount = (taken * share)[which]
                    moved = network.carry_out(
                        AssetJob(index, assets[which], cohort[which], amount, named, *action)
                    )
                    if named and moved is not None:
                        self.cohort[item[whole]] = moved
            self.remaining[item[whole]] = needed[whole]
            self.remaining[item[part < 1]] -= taken[part < 1]
            if self.units_left is not None:
                some = (part == 1) & ~whole
                np.subtract.at(self.units_left, item[some], units[some])
                self.earliest[item[self.units_left[item] == 0]] = np.inf
            if not action.refurbish:
                again = np.inf if action.into is not None else year + rule.wait - LEAP_DAY
                self.born[item[whole]] = year
                self.earliest[item[whole]] = np.maximum(self.earliest[item[whole]], again)
