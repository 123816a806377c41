"""Which single assets a policy renews in a year."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.cohorts import Cohorts
from gridage.forecast.losses import Losses, by_asset, difference, measure_weights
from gridage.forecast.projection import Projection, project
from gridage.forecast.work import AssetJob, NetworkCohorts
from gridage.lifetimes.model import STATES
from gridage.schemas.arrays import Flags, Floats, Integers, ratio

NOT_DUE = -np.inf
#: Where an asset that was never inspected ranks by condition: between reliable and degraded.
UNINSPECTED_RANK = 1.5
#: The expected state from which an asset is worth refurbishing.
DEGRADED = 2.0
SAMPLE = 2000
#: In years of 365.25 days, an asset can be up to a day short of its age on its birthday.
LEAP_DAY = 1 / 365


@dataclass(frozen=True)
class Policy:
    """`prices` has the classes to work on, each with its cost a km or unit (NaN if not known)."""

    rule: str = "none"
    prices: dict[str, float] = field(default_factory=dict)
    share: float | None = None
    budget: float | None = None
    max_age: float = 0.0
    growth: float = 0.0
    refurbish: bool = False


class Work(NamedTuple):
    """One class's work in one year.

    `needed` is the chance that the work is done: that no failure has replaced the asset by then. A `reserve`
    stands in for planned assets that have failed.
    """

    asset: Integers
    score: Floats
    age: Floats
    needed: Floats
    reserve: Flags


class Choice(NamedTuple):
    """Items with the share of each that is taken, which is 1 for all but the last reserve."""

    item: Integers
    part: Floats
    reserve: Flags


def fill(score: Floats, size: Floats, limit: float) -> Integers:
    """Take items by falling score, and skip each that does not fit what is left of `limit`.

    Equal scores go in their given order, and items that are NOT_DUE never. Only the list's top is sorted.
    """
    waiting, chosen = (score > NOT_DUE) & (size <= limit), []
    while count := np.count_nonzero(waiting):
        # A sample tells the score above which there is a little more than fits.
        sample = slice(None, None, 1 + count // SAMPLE)
        scores, sizes = score[sample][waiting[sample]], size[sample][waiting[sample]]
        order = np.argsort(-scores)
        enough = np.searchsorted(np.cumsum(sizes[order]) * sample.step, 1.3 * limit) + 8
        top = np.flatnonzero(waiting & (score >= (scores[order[enough]] if enough < len(order) else NOT_DUE)))
        waiting[top] = False
        if size[top].sum() > limit:
            top = top[np.argsort(-score[top], kind="stable")]
        while len(top):
            spent = np.cumsum(size[top])
            fitting = np.searchsorted(spent, limit, side="right")
            chosen.append(top[:fitting])
            limit -= spent[fitting - 1]
            top = top[fitting:][size[top[fitting:]] <= limit]
        waiting &= size <= limit
    return np.sort(np.concatenate(chosen)) if chosen else np.zeros(0, dtype=np.int64)


def choose(score: Floats, size: Floats, chance: Floats | None, limit: float) -> Choice:
    """A list that fits `limit` at full size, then the next in line for what failures are expected to free.

    `chance` is that of each item still being there, or None if all are. The expected size of everything
    chosen is the full size of the list, as long as there is anything left to do.
    """
    listed = fill(score, size, limit)
    items, parts = [listed], np.ones(len(listed))
    freed = 0.0 if chance is None else float(size[listed] @ (1 - chance[listed])) * (1 - 1e-9)
    if chance is not None and freed > 0:
        score, expected = np.where(size <= limit, score, NOT_DUE), size * chance
        score[listed] = NOT_DUE
        items.append(reserves := fill(score, expected, freed))
        parts = np.ones(len(listed) + len(reserves))
        score[reserves] = NOT_DUE
        np.putmask(score, chance == 1, NOT_DUE)
        if score[last := int(score.argmax())] > NOT_DUE:
            items.append(np.array([last]))
            parts = np.append(parts, max(freed - expected[reserves].sum(), 0) / expected[last])
    return Choice(np.concatenate(items), parts, np.arange(len(parts)) >= len(listed))


class Candidates:
    """A class's single assets while a plan is made. Each knows its cohort, which carries its expectation."""

    def __init__(self, cohorts: Cohorts, policy: Policy, measure: int) -> None:
        """`measure` is the one whose avoidance highest_risk buys."""
        stock = cohorts.fleet
        self.cohorts, self.policy = cohorts, policy
        self.cohort = cohorts.of_asset.copy()
        self.born = -stock.age
        self.needed = np.ones(len(stock.age))
        self.cost = stock.weight * (1.0 if policy.budget is None else policy.prices[stock.name])
        self.weightless = np.flatnonzero(stock.weight == 0)
        self.leaving = np.flatnonzero(stock.leaves < stock.years)
        if policy.rule == "highest_risk":
            self.ahead = Losses(stock, measure_weights(stock, measure, stock.years), stock.years)
        if policy.rule == "worst_condition" or policy.refurbish:
            moves = [cohorts.rates.moves(years) for years in range(stock.years)]
            self.expected_states = np.round(np.array(moves) @ np.arange(STATES), 4)
            self.expected_states[:, 0] = UNINSPECTED_RANK

    def scores(self) -> Floats:
        """The higher, the sooner."""
        cohorts, policy = self.cohorts, self.policy
        if policy.rule == "highest_risk":
            score = self._benefit_per_cost()
        else:
            score = cohorts.now.year - self.born
            if policy.rule == "age_limit":
                score[score < policy.max_age - LEAP_DAY] = NOT_DUE
            if policy.rule == "worst_condition":
                score += 1e7 * self._expected_state()[self.cohort]  # Age breaks ties.
            if policy.refurbish:
                score[(self._expected_state() < DEGRADED)[self.cohort]] = NOT_DUE
        score[self.weightless] = NOT_DUE
        score[self.leaving[cohorts.fleet.leaves[self.leaving] <= cohorts.now.year + LEAP_DAY]] = NOT_DUE
        return score

    def chances(self) -> Floats:
        """That each asset is still there to be worked on."""
        if not self.cohorts.fleet.replaced:
            return self.needed
        return self.needed * np.minimum(self.cohorts.now.surviving, 1).take(self.cohort)

    def carry_out(self, network: NetworkCohorts, choice: Choice, score: Floats) -> Work:
        """An asset that is taken in part stays a candidate, with what is left of its chance."""
        cohorts, (assets, part, reserve) = self.cohorts, choice
        cohort, taken = self.cohort[assets], self.needed[assets] * part
        done = taken * np.minimum(cohorts.now.surviving[cohort], 1) if cohorts.fleet.replaced else taken
        work = Work(assets, score[assets], cohorts.now.year - self.born[assets], done, reserve)
        whole = part == 1
        if len(assets):
            job = AssetJob(
                network.classes.index(cohorts), assets, cohort, taken, refurbish=self.policy.refurbish
            )
            moved = network.carry_out(job)
            self.cohort[assets] = np.where(whole, moved, cohort)
            self.needed[assets] = np.where(whole, done, self.needed[assets] - taken)
        if not self.policy.refurbish:
            self.born[assets[whole]] = cohorts.now.year
        return work

    def _expected_state(self) -> Floats:
        return self.expected_states[
            self.cohorts.now.year - self.cohorts.origins.year, self.cohorts.origins.state
        ]

    def _benefit_per_cost(self) -> Floats:
        """The loss avoided up to the last year, if the asset is there. Work with no gain is not done."""
        cohorts = self.cohorts
        after = self.ahead.refurbished if self.policy.refurbish else self.ahead.renewed
        terms = difference(self.ahead.left_alone(cohorts.now), after(cohorts.now))
        if self.policy.refurbish:
            terms = {key: each * (cohorts.origins.state > 0) for key, each in terms.items()}
        benefit = ratio(by_asset(cohorts.fleet.pool, terms, slice(None), self.cohort), self.cost)
        benefit[benefit <= 0] = NOT_DUE
        return benefit


def plan_year(network: NetworkCohorts, classes: list[Candidates], policy: Policy, grown: float) -> list[Work]:
    """Choose and carry out a year's work. `grown` is the network's size against that at the start."""
    scores = [each.scores() for each in classes]
    stocks = [each.cohorts.fleet for each in classes]
    if policy.budget is None:
        # The allowance keeps 29 % of 100 units from rounding down to 28.
        share = np.inf if policy.share is None else policy.share * grown * (1 + 1e-9)
        choices = [
            choose(score, stock.weight, each.chances() if stock.replaced else None, share * stock.size)
            for score, stock, each in zip(scores, stocks, classes, strict=True)
        ]
    else:
        uncertain = any(stock.replaced for stock in stocks)
        chance = np.concatenate([each.chances() for each in classes]) if uncertain else None
        costs = np.concatenate([each.cost for each in classes])
        item, part, reserve = choose(np.concatenate(scores), costs, chance, policy.budget)
        choices = []
        for start, end in pairwise(np.cumsum([0, *map(len, scores)])):
            own = (start <= item) & (item < end)
            choices.append(Choice(item[own] - start, part[own], reserve[own]))
    return [
        each.carry_out(network, choice, score)
        for each, choice, score in zip(classes, choices, scores, strict=True)
    ]


class RankingPlanner:
    """Plans each year under a policy, and keeps the `work` that it chose, by class name and year."""

    def __init__(self, policy: Policy, measure: int) -> None:
        self.policy, self.measure = policy, measure
        self.candidates: dict[str, Candidates] = {}
        self.work: dict[str, list[Work]] = {}

    def __call__(self, network: NetworkCohorts) -> None:
        classes, grown = network.classes, network.grown
        for each in classes:
            if (
                each.fleet.name not in self.candidates
                and each.fleet.name in self.policy.prices
                and each.fleet.size
            ):
                self.candidates[each.fleet.name] = Candidates(each, self.policy, self.measure)
        chosen = (
            plan_year(network, [*self.candidates.values()], self.policy, grown) if self.candidates else []
        )
        for name, work in zip(self.candidates, chosen, strict=True):
            self.work.setdefault(name, []).append(work)


class Plan(NamedTuple):
    """A policy, the work that it chose by class name and year, and the future that follows."""

    policy: Policy
    work: dict[str, list[Work]]
    projection: Projection


def make_plan(basis: ForecastBasis, policy: Policy) -> Plan:
    """Project the network under a policy."""
    planner = RankingPlanner(policy, basis.risk_measure)
    return Plan(policy, planner.work, project(basis, planner, policy.growth))
