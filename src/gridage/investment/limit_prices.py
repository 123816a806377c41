"""The problem of scheduling work under yearly limits, and each limit's price, from its Lagrangian dual."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from gridage.investment.selection import Limits, Offer
from gridage.schemas.arrays import Flags, Floats, Integers, ratio

#: Prices are found on a sample of the groups where there are more choices of an item and a year than this.
MOST_PRICED = 100_000

#: The item, the year and the units of each row of a schedule.
ScheduleRows = tuple[Integers, Integers, Floats]


class Problem(NamedTuple):
    """`gain[year, item]` is the value of taking one unit then, and 0 where that is not allowed or not wanted.

    The items of `offer` are sorted by group, and its score is not used. `limits` and `setup_value`, the value
    lost by opening a project, are by year.
    """

    gain: Floats
    offer: Offer
    limits: list[Limits]
    setup_value: Floats

    def pick(self, items: Integers) -> Problem:
        """The same problem on some of its items."""
        return self._replace(gain=self.gain[:, items], offer=self.offer.pick(items))

    @property
    def units(self) -> Floats:
        """The units on offer of each item."""
        return self.offer.units_of(np.arange(self.gain.shape[1]))

    @property
    def room(self) -> Floats:
        """Every limit as [year, limit]: the budget, each class's money, and then each class's quantity."""
        return np.maximum(
            [[each.money, *each.class_money, *each.class_quantity] for each in self.limits], 0.0
        )


def net_gains(problem: Problem, prices: Floats) -> Floats:
    """The gain of each whole item less the price of the limits that it uses, as [year, item]."""
    offer, classes = problem.offer, prices.shape[1] // 2
    money, quantity = prices[:, :1], prices[:, 1 + classes :]
    if prices[:, 1 : 1 + classes].any():
        money = (money + prices[:, 1 : 1 + classes]).take(offer.fleet, axis=1)
    net = problem.gain - money * offer.cost
    if quantity.any():
        net -= quantity.take(offer.fleet, axis=1) * offer.weight
    return net if offer.units is None else net * offer.units


class ProjectYears:
    """In which years each group opens a project, at given prices.

    This is facility location on a line. An item's net gain rises to its best year and then falls, so a
    project adds Σ (gain then − gain in the project before)⁺, and dynamic programming finds the best years.
    """

    def __init__(self, problem: Problem) -> None:
        group = problem.offer.group
        assert group is not None
        self.starts = np.flatnonzero(np.diff(group, prepend=-1))
        self.groups, self.sizes = group[self.starts], np.diff(np.append(self.starts, len(group)))
        self.unopened = np.array([~each.opened[self.groups] for each in problem.limits])
        self.problem = problem

    def solve(self, net: Floats, prices: Floats, since: int = 0) -> None:
        """`net` is [year from `since` on, item], and not below 0. Other methods count years from there."""
        years, setup = len(net), self.problem.limits[0].setup
        self.charge = (self.unopened * (self.problem.setup_value + prices[:, 0] * setup)[:, None])[since:]
        self.first = self.add_up(net)
        self.onward = -self.charge
        self.following = np.full(self.charge.shape, years)
        for year in reversed(range(years - 1)):
            added = self.add_up(np.maximum(net[year + 1 :] - net[year], 0)) + self.onward[year + 1 :]
            best = added.max(axis=0)
            self.following[year] = np.where(best > 0, year + 1 + added.argmax(axis=0), years)
            self.onward[year] += np.maximum(best, 0)

    def add_up(self, values: Floats) -> Floats:
        """Sums by group, over the last axis."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def best_start(self, earliest: int) -> Integers:
        """Each group's best year for a first project, from `earliest` on. For none it is past the last."""
        worth = np.vstack([(self.first + self.onward)[earliest:], np.full(len(self.groups), 1e-9)])
        return earliest + worth.argmax(axis=0)

    def opened_from(self, start: Integers) -> Flags:
        """The projects [year, group] that follow from these first years."""
        opened = np.zeros(self.charge.shape, dtype=bool)
        for year in range(len(opened)):
            opened[year] = start == year
            start = np.where(opened[year], self.following[year], start)
        return opened

    def outcome(self, net: Floats, opened: Flags) -> tuple[Floats, Floats]:
        """The net gains [year, item] that those projects allow, and what each group pays to set them up."""
        return net * np.repeat(opened, self.sizes, axis=1), (self.charge * opened).sum(axis=0)


def limit_prices(problem: Problem) -> tuple[Floats, float]:
    """The price of each limit, as in `Problem.room`, and the bound on the value that follows from them."""
    room, start = problem.room, np.zeros(problem.room.shape)
    if not problem.gain.size or np.isinf(room).all():
        return start, 0.0
    while (step := -(-problem.gain.size // MOST_PRICED)) > 1:
        count = problem.gain.shape[1]
        index = np.arange(count) if problem.offer.group is None else _group_numbers(problem.offer.group)
        sample = problem.pick(np.flatnonzero(index % step == 0))
        share = (sample.offer.cost @ sample.units) / (problem.offer.cost @ problem.units)
        start, bound = _minimise_dual(sample, room * share, start)
        # An item that does not pay even at far lower prices has no bearing on them.
        contenders = np.flatnonzero(net_gains(problem, 0.7 * start).max(axis=0) > 0)
        if not 0 < len(contenders) < 0.7 * count:
            return start, float(bound / share)
        problem = problem.pick(contenders)
    return _minimise_dual(problem, room, start)


def _group_numbers(group: Integers) -> Integers:
    return np.cumsum(np.diff(group, prepend=group[0]) != 0)


def _minimise_dual(problem: Problem, room: Floats, start: Floats) -> tuple[Floats, float]:
    offer, years, classes = problem.offer, len(room), room.shape[1] // 2
    cost, weight, items = offer.cost * problem.units, offer.weight * problem.units, np.arange(len(offer.cost))
    projects = None if offer.group is None else ProjectYears(problem)
    limited = np.isfinite(room)
    # A cap on quantity is priced as if it were one on money, so that all prices are of one size.
    per_weight = ratio(
        np.bincount(offer.fleet, cost, classes), np.bincount(offer.fleet, weight, classes), 1.0
    )
    scale = np.broadcast_to(np.append(np.ones(1 + classes), per_weight), room.shape)[limited]
    size = max(float(np.minimum(room[limited] * scale, cost.sum()).mean()), cost.mean())

    def spread(scaled: Floats) -> Floats:
        prices = np.zeros(room.shape)
        prices[limited] = scaled * scale
        return prices

    def dual(scaled: Floats) -> tuple[float, Floats]:
        prices, used = spread(scaled), np.zeros(room.shape)
        net, value = np.maximum(net_gains(problem, prices), 0), 0.0
        if projects:
            projects.solve(net, prices)
            opened = projects.opened_from(projects.best_start(0))
            net, charges = projects.outcome(net, opened)
            value -= charges.sum()
            used[:, 0] = problem.limits[0].setup * (opened & projects.unopened).sum(axis=1)
        year = net.argmax(axis=0)
        best = net[year, items]
        cell = year * classes + offer.fleet
        money, quantity = (np.bincount(cell, each * (best > 0), years * classes) for each in (cost, weight))
        used[:, 1:] = np.hstack([money.reshape(years, -1), quantity.reshape(years, -1)])
        used[:, 0] += used[:, 1 : 1 + classes].sum(axis=1)
        value += best.sum() + prices[limited] @ room[limited]
        return value / size, (room - used)[limited] * scale / size

    options = {"maxfun": 150, "maxcor": 30, "ftol": 1e-7}
    found = minimize(dual, start[limited] / scale, jac=True, bounds=Bounds(0), options=options)
    return spread(found.x), float(found.fun * size)
