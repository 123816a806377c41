"""Which single assets a policy renews in a year."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gridage.lifetimes.model import STATES, Floats, Integers
from gridage.planning.cohorts import Cohorts
from gridage.planning.rates import NEW_STATE
from gridage.planning.records import AGEING, ratio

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
    """One class's work in one year. `needed` is the chance that no failure replaces the asset first."""

    asset: Integers
    score: Floats
    age: Floats
    needed: Floats


def fill(score: Floats, size: Floats, limit: float) -> Integers:
    """Take items by falling score, and skip each that does not fit what is left of `limit`.

    Equal scores go in their given order, and items that are NOT_DUE never. Only the list's top is sorted.
    """
    waiting, chosen = (score > NOT_DUE) & (size <= limit), []
    while count := np.count_nonzero(waiting):
        # A sample tells the score above which there is about twice as much as fits.
        sample = slice(None, None, 1 + count // SAMPLE)
        scores, sizes = score[sample][waiting[sample]], size[sample][waiting[sample]]
        order = np.argsort(-scores)
        enough = np.searchsorted(np.cumsum(sizes[order]) * sample.step, 2 * limit) + 8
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


class Candidates:
    """A class's single assets while a plan is made. Each knows its cohort, which carries its expectation."""

    def __init__(self, cohorts: Cohorts, policy: Policy, measure: int) -> None:
        """`measure` is the one whose avoidance highest_risk buys."""
        stock = cohorts.stock
        self.cohorts, self.policy = cohorts, policy
        self.cohort = stock.cohorts[0].copy()
        self.born = -stock.age
        self.frailty = stock.frailty.copy()
        self.needed = np.ones(len(stock.age))
        self.cost = stock.weight * (1.0 if policy.budget is None else policy.prices[stock.name])
        self.weightless = np.flatnonzero(stock.weight == 0)
        if policy.rule == "highest_risk":
            self.ahead = stock.rates.losses_ahead(stock.sizes[measure, :AGEING], stock.years)
            self.stake = ratio(stock.load[measure], self.cost)
        if policy.rule == "worst_condition" or policy.refurbish:
            moves = [stock.rates.moves(years) for years in range(stock.years)]
            self.expected_states = np.round(np.array(moves) @ np.arange(STATES), 4)
            self.expected_states[:, 0] = UNINSPECTED_RANK

    def scores(self) -> Floats:
        """The higher, the sooner."""
        cohorts, policy = self.cohorts, self.policy
        if policy.rule == "highest_risk":
            score = self._benefit_per_cost()
        else:
            score = cohorts.year - self.born
            if policy.rule == "age_limit":
                score[score < policy.max_age - LEAP_DAY] = NOT_DUE
            if policy.rule == "worst_condition":
                score += 1e7 * self._expected_state()[self.cohort]  # Age breaks ties.
            if policy.refurbish:
                score[(self._expected_state() < DEGRADED)[self.cohort]] = NOT_DUE
        score[self.weightless] = NOT_DUE
        return score

    def carry_out(self, assets: Integers, score: Floats) -> Work:
        cohorts, cohort = self.cohorts, self.cohort[assets]
        load = cohorts.stock.load[:, assets] * self.needed[assets]
        self.needed[assets] *= np.minimum(cohorts.surviving[cohort], 1)
        work = Work(assets, score[assets], cohorts.year - self.born[assets], self.needed[assets])
        if len(assets):
            loads = np.array([load, load * self.frailty[assets]])
            self.cohort[assets] = cohorts.act_on(cohort, loads, self.policy.refurbish)
        if not self.policy.refurbish:
            self.born[assets], self.frailty[assets] = cohorts.year, 1.0
        return work

    def _expected_state(self) -> Floats:
        return self.expected_states[self.cohorts.year - self.cohorts.since, self.cohorts.first_state]

    def _benefit_per_cost(self) -> Floats:
        """The loss avoided from this year to the last. Work that avoids none is not done."""
        cohorts = self.cohorts
        ahead = self.ahead[cohorts.year]
        left_alone = (cohorts.alive * ahead.take(cohorts.slot, axis=1)).sum(axis=0) * (1 - 1e-9)
        if self.policy.refurbish:
            restored = cohorts.surviving * ahead[NEW_STATE, cohorts.slot]
            benefit = np.where(cohorts.first_state > 0, left_alone - restored, 0)[self.cohort] * self.frailty
        else:
            new = cohorts.surviving * ahead[NEW_STATE, cohorts.slot - cohorts.months_old]
            benefit = left_alone.take(self.cohort) * self.frailty - new.take(self.cohort)
        benefit *= self.stake
        benefit *= self.needed
        benefit[benefit <= 0] = NOT_DUE
        return benefit


def plan_year(classes: list[Candidates], policy: Policy, grown: float) -> list[Work]:
    """Choose and carry out a year's work. `grown` is the network's size against that at the start."""
    scores = [each.scores() for each in classes]
    stocks = [each.cohorts.stock for each in classes]
    if policy.budget is None:
        # The allowance keeps 29 % of 100 units from rounding down to 28.
        share = np.inf if policy.share is None else policy.share * grown * (1 + 1e-9)
        chosen = [fill(score, s.weight, share * s.size) for score, s in zip(scores, stocks, strict=True)]
    else:
        taken = fill(np.concatenate(scores), np.concatenate([each.cost for each in classes]), policy.budget)
        starts = np.cumsum([0, *map(len, scores)])
        parts = np.split(taken, np.searchsorted(taken, starts[1:-1]))
        chosen = [part - start for part, start in zip(parts, starts, strict=False)]
    return [
        each.carry_out(assets, score) for each, assets, score in zip(classes, chosen, scores, strict=True)
    ]
