"""Which of the work on offer is taken in one year, under that year's limits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridage.schemas.arrays import Flags, Floats, Integers, ratio, stable_order

NOT_DUE = -np.inf
LEAST_DUE = float(np.finfo(float).min)
SAMPLE = 4000
Items = Integers | slice


class Backlog(NamedTuple):
    """Arrays by item. The higher the `score`, the sooner. `cost` and `weight` are those of one unit.

    `fleet` is the item's class. `units` is the number of alike units on offer, or None for one each.
    `group` is the group whose project it would belong to, or None where there are no projects.
    """

    score: Floats
    cost: Floats
    weight: Floats
    fleet: NDArray[np.integer]
    units: Floats | None = None
    group: Integers | None = None

    def units_of(self, items: Integers) -> Floats:
        """The units on offer of these items."""
        return np.ones(len(items)) if self.units is None else self.units[items]

    def pick(self, items: Items) -> Backlog:
        """Some of the items."""
        return Backlog._make(None if column is None else column[items] for column in self)


@dataclass
class Limits:
    """What is left in one year: of the budget, and of each class's caps on money and on km or units.

    A limit that is not set is infinite. The first work in a group that is not `opened` yet costs `setup`
    more, out of the budget.
    """

    money: float
    class_money: Floats
    class_quantity: Floats
    setup: float = 0.0
    opened: Flags = field(default_factory=lambda: np.zeros(0, dtype=bool))

    def copy(self) -> Limits:
        """Limits that can be spent without changing these."""
        return Limits(
            self.money, self.class_money.copy(), self.class_quantity.copy(), self.setup, self.opened.copy()
        )

    @property
    def shared(self) -> bool:
        """Whether the classes compete for one budget."""
        return bool(np.isfinite(self.money))

    def setups(self, backlog: Backlog, items: Items) -> Floats | float:
        """What it would cost to open each item's project."""
        if backlog.group is None or not self.setup:
            return 0.0
        return np.where(self.opened, 0.0, self.setup)[backlog.group[items]]

    def allow(self, backlog: Backlog, items: Items) -> Flags:
        """Whether one unit of each item fits."""
        fits = backlog.cost[items] <= self.money - self.setups(backlog, items)
        for caps, size in ((self.class_money, backlog.cost), (self.class_quantity, backlog.weight)):
            if np.isfinite(caps).any():
                fits &= size[items] <= caps[backlog.fleet[items]]
        return fits

    def units_allowed(self, backlog: Backlog, items: Integers) -> Floats:
        """How many units of each item would fit if it were taken alone, with fractions."""
        fleet = backlog.fleet[items]
        cost = backlog.cost[items]
        money = np.minimum(self.money - self.setups(backlog, items), self.class_money[fleet])
        return np.minimum(
            ratio(money, cost, np.inf), ratio(self.class_quantity[fleet], backlog.weight[items], np.inf)
        )

    def first_over(self, backlog: Backlog, items: Integers) -> int:
        """The index of the first item that does not fit whole, if all are taken in this order."""
        units = backlog.units_of(items)
        fleet = backlog.fleet[items]
        cost = spending = backlog.cost[items] * units
        if backlog.group is not None and self.setup:
            first = np.unique(backlog.group[items], return_index=True)[1]
            spending = cost.copy()
            spending[first] += self.setups(backlog, items[first])
        over = np.cumsum(spending) > self.money
        for caps, size in ((self.class_money, cost), (self.class_quantity, backlog.weight[items] * units)):
            for index in np.flatnonzero(np.isfinite(caps)):
                own = fleet == index
                over |= own & (np.cumsum(size * own) > caps[index])
        return int(over.argmax()) if over.any() else len(items)

    def spend(self, backlog: Backlog, items: Integers, units: Floats) -> None:
        """Take these units out of every limit, and open their projects."""
        cost = backlog.cost[items] * units
        fleet = backlog.fleet[items]
        classes = len(self.class_money)
        self.money -= cost.sum()
        self.class_money -= np.bincount(fleet, cost, classes)
        self.class_quantity -= np.bincount(fleet, backlog.weight[items] * units, classes)
        if backlog.group is not None:
            groups = np.unique(backlog.group[items])
            self.money -= self.setup * np.count_nonzero(~self.opened[groups])
            self.opened[groups] = True


class ChosenWork(NamedTuple):
    """The items taken, with their units.

    `part` is 1 for all but the last reserve, which may be needed only in part.
    """

    item: Integers
    units: Floats
    part: Floats
    reserve: Flags


def fill(backlog: Backlog, limits: Limits, forgone: Floats | None = None) -> tuple[Integers, Floats]:
    """Take items by falling score, and skip each that does not fit. Gives them and their units.

    Equal scores go in their given order, and items that are NOT_DUE never. An item of several units is taken
    as far as it fits. `limits` are spent. `forgone` is as in `project_scores`. Only the list's top is sorted.
    """
    score = backlog.score
    in_projects = backlog.group is not None and bool(limits.setup or forgone is not None)
    if in_projects:
        due = np.flatnonzero(score > NOT_DUE)
        score = project_scores(backlog, due[limits.allow(backlog, due)], limits, forgone)
    taken = [np.zeros(0, dtype=np.int64)]
    units = [np.zeros(0)]
    item = None
    while len(score):
        is_top = _top(backlog, score, limits)
        top = np.flatnonzero(is_top)
        top = top[limits.allow(backlog, top)]
        if limits.first_over(backlog, top) < len(top):
            if in_projects and backlog.group is not None:
                top = top[np.lexsort((-backlog.score[top], backlog.group[top]))]
            top = top[stable_order(-score[top])]
        for some, amounts in _in_turn(backlog, top, limits):
            taken.append(some if item is None else item[some])
            units.append(amounts)
        # Once the top has spent the limits, only a few small items can still fit.
        rest = np.flatnonzero(limits.allow(backlog, slice(None)) & ~is_top & (score > NOT_DUE))
        backlog = backlog.pick(rest)
        score = score[rest]
        item = rest if item is None else item[rest]
    items = np.concatenate(taken)
    order = np.argsort(items)
    return items[order], np.concatenate(units)[order]


def _in_turn(backlog: Backlog, items: Integers, limits: Limits) -> Iterator[tuple[Integers, Floats]]:
    """Runs of these items that fit, with their units. `limits` are spent on each before it is given."""
    while len(items):
        count = limits.first_over(backlog, items)
        whole = items[:count]
        next_one = items[count : count + 1]
        items = items[count + 1 :]
        limits.spend(backlog, whole, units := backlog.units_of(whole))
        yield whole, units
        if (
            backlog.units is not None
            and (some := np.floor(limits.units_allowed(backlog, next_one))).sum() > 0
        ):
            limits.spend(backlog, next_one, units := np.minimum(some, backlog.units[next_one]))
            yield next_one, units
        items = items[limits.allow(backlog, items)]


def _top(backlog: Backlog, score: Floats, limits: Limits) -> Flags:
    """The best items that are due. A sample tells the score above which there is a little more than fits."""
    step = 1 + len(score) // SAMPLE
    sample = np.flatnonzero(score[::step] > NOT_DUE) * step
    sample = sample[limits.allow(backlog, sample)]
    sample = sample[np.argsort(-score[sample])]
    usage = ratio(backlog.units_of(sample) * step, limits.units_allowed(backlog, sample), 1.0)

    def threshold(own: Flags | slice) -> float:
        enough = np.searchsorted(np.cumsum(usage[own]), 1.3) + 8
        return float(score[sample[own][enough]]) if enough < len(usage[own]) else LEAST_DUE

    if limits.shared:
        return score >= threshold(slice(None))
    by_class = np.array(
        [threshold(backlog.fleet[sample] == index) for index in range(len(limits.class_money))]
    )
    return score >= by_class[backlog.fleet]


def project_scores(backlog: Backlog, due: Integers, limits: Limits, forgone: Floats | None = None) -> Floats:
    """Scores under which a group's best items go together, as far as they share the cost of setting up.

    A score is read as a gain for each unit of money. The group's project starts with the items that maximise
    (Σ score · cost − forgone) / (Σ cost + setup), by Dinkelbach's iteration, and they all get that ratio. The
    others keep their own score. With `forgone`, by group, a project that would gain nothing is not due.
    """
    assert backlog.group is not None
    groups = len(limits.opened)
    group = backlog.group[due]
    score = backlog.score[due]
    cost = backlog.cost[due] * backlog.units_of(due)
    lost = 0.0 if forgone is None else forgone
    best = np.full(groups, NOT_DUE)
    while len(group):
        gain = np.bincount(group, score * cost, groups)
        money = np.bincount(group, cost, groups)
        best = np.maximum(best, np.where(money > 0, ratio(gain - lost, money + limits.setup), NOT_DUE))
        keep = np.flatnonzero(score >= best[group])
        if len(keep) == len(group):
            break
        group = group[keep]
        score = score[keep]
        cost = cost[keep]
    if forgone is not None:
        best[best <= 0] = NOT_DUE
    best[limits.opened] = np.inf
    return np.minimum(backlog.score, best[backlog.group])


def choose(backlog: Backlog, limits: Limits, chance: Floats | None = None) -> ChosenWork:
    """A list that fits the limits at full size, then the next in line for what failures are expected to free.

    `chance` is that of each item still being there, or None if all are. The expected size of everything
    chosen is the full size of the list, as long as there is anything left to do. Reserves open no project.
    """
    is_due = backlog.score > NOT_DUE
    if 4 * np.count_nonzero(is_due) < len(is_due):
        few = np.flatnonzero(is_due)
        chosen = choose(backlog.pick(few), limits, None if chance is None else chance[few])
        return chosen._replace(item=few[chosen.item])
    left = limits.copy()
    listed, units = fill(backlog, left)
    choices = [ChosenWork(listed, units, np.ones(len(listed)), np.zeros(len(listed), dtype=bool))]
    if chance is not None and (chance[listed] < 1).any():
        due = limits.allow(backlog, slice(None))
        if backlog.group is not None:
            due &= left.opened[backlog.group]
        rest = None if backlog.units is None else backlog.units.copy()
        if rest is None:
            due[listed] = False
        else:
            rest[listed] -= units
            due &= rest > 0
        score = np.where(due, backlog.score, NOT_DUE)
        weight = backlog.weight * chance if np.isfinite(limits.class_quantity).any() else backlog.weight
        expected = Backlog(score, backlog.cost * chance, weight, backlog.fleet, rest)
        choices += _reserves(expected, _freed(backlog, listed, units * (1 - chance[listed]), left), chance)
    return ChosenWork._make(np.concatenate(column) for column in zip(*choices, strict=True))


def _freed(backlog: Backlog, listed: Integers, units: Floats, left: Limits) -> Limits:
    """What these units give back. What the list left stays unspent, unless it is a cap under a budget."""
    money, quantity = (
        np.where(left.shared | np.isinf(caps), caps, 0.0) for caps in (left.class_money, left.class_quantity)
    )
    freed = Limits(0.0 if left.shared else np.inf, money, quantity)
    freed.spend(backlog._replace(group=None), listed, -units * (1 - 1e-9))
    return freed


def _reserves(expected: Backlog, freed: Limits, chance: Floats) -> list[ChosenWork]:
    items, units = fill(expected, freed)
    choices = [ChosenWork(items, units, np.ones(len(items)), np.ones(len(items), dtype=bool))]
    score = expected.score
    score[items] = NOT_DUE
    np.putmask(
        score, chance == 1 if expected.units is None else (chance == 1) | (expected.units != 1), NOT_DUE
    )
    by_class = (np.where(expected.fleet == index, score, NOT_DUE) for index in range(len(freed.class_money)))
    for own in [score] if freed.shared else by_class:
        if own[last := own.argmax(axis=0, keepdims=True)] > NOT_DUE:
            part = np.minimum(freed.units_allowed(expected, last), 1)
            if part[0] > 0:
                choices.append(ChosenWork(last, np.ones(1), part, np.ones(1, dtype=bool)))
    return choices
