"""The schedule of greatest value under yearly limits, at any size.

Each limit of each year gets a price, found by minimising the Lagrangian dual. At those prices every asset,
or every group where there are projects, chooses its own best year. The years are then filled one after
another, by what acting now gains over the best later choice, so no limit is ever broken. Where few assets
are taken and that falls short of the dual's bound, HiGHS solves the integer programme.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp, minimize
from scipy.sparse import coo_array

from gridage.investment.selection import NOT_DUE, Backlog, Limits, fill
from gridage.schemas.arrays import Flags, Floats, Integers, ratio

#: Prices are found on a sample of the groups where there are more choices of an item and a year than this.
MOST_PRICED = 100_000

#: The item, the year and the units of each row of a schedule.
ScheduleRows = tuple[Integers, Integers, Floats]


class Problem(NamedTuple):
    """`gain[year, item]` is the value of taking one unit then, and 0 where that is not allowed or not wanted.

    The items of `backlog` are sorted by group, and its score is not used. `limits` and `setup_value`, the
    value lost by opening a project, are by year.
    """

    gain: Floats
    backlog: Backlog
    limits: list[Limits]
    setup_value: Floats

    def pick(self, items: Integers) -> Problem:
        """The same problem on some of its items."""
        return self._replace(gain=self.gain[:, items], backlog=self.backlog.pick(items))

    @property
    def units(self) -> Floats:
        """The units on offer of each item."""
        return self.backlog.units_of(np.arange(self.gain.shape[1]))

    @property
    def room(self) -> Floats:
        """Every limit as [year, limit]: the budget, each class's money, and then each class's quantity."""
        return np.maximum(
            [[each.money, *each.class_money, *each.class_quantity] for each in self.limits], 0.0
        )


def net_gains(problem: Problem, prices: Floats) -> Floats:
    """The gain of each whole item less the price of the limits that it uses, as [year, item]."""
    backlog = problem.backlog
    classes = prices.shape[1] // 2
    money = prices[:, :1]
    quantity = prices[:, 1 + classes :]
    if prices[:, 1 : 1 + classes].any():
        money = (money + prices[:, 1 : 1 + classes]).take(backlog.fleet, axis=1)
    net = problem.gain - money * backlog.cost
    if quantity.any():
        net -= quantity.take(backlog.fleet, axis=1) * backlog.weight
    return net if backlog.units is None else net * backlog.units


class ProjectYears:
    """In which years each group opens a project, at given prices.

    This is facility location on a line. An item's net gain rises to its best year and then falls, so a
    project adds Σ (gain then − gain in the project before)⁺, and dynamic programming finds the best years.
    """

    def __init__(self, problem: Problem) -> None:
        group = problem.backlog.group
        assert group is not None
        self.starts = np.flatnonzero(np.diff(group, prepend=-1))
        self.groups = group[self.starts]
        self.sizes = np.diff(np.append(self.starts, len(group)))
        self.unopened = np.array([~each.opened[self.groups] for each in problem.limits])
        self.problem = problem

    def solve(self, net: Floats, prices: Floats, since: int = 0) -> None:
        """`net` is [year from `since` on, item], and not below 0. Other methods count years from there."""
        years = len(net)
        setup = self.problem.limits[0].setup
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
    room = problem.room
    start = np.zeros(problem.room.shape)
    if not problem.gain.size or np.isinf(room).all():
        return start, 0.0
    while (step := -(-problem.gain.size // MOST_PRICED)) > 1:
        count = problem.gain.shape[1]
        index = np.arange(count) if problem.backlog.group is None else _group_numbers(problem.backlog.group)
        sample = problem.pick(np.flatnonzero(index % step == 0))
        share = (sample.backlog.cost @ sample.units) / (problem.backlog.cost @ problem.units)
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
    backlog = problem.backlog
    years = len(room)
    classes = room.shape[1] // 2
    cost = backlog.cost * problem.units
    weight = backlog.weight * problem.units
    items = np.arange(len(backlog.cost))
    projects = None if backlog.group is None else ProjectYears(problem)
    limited = np.isfinite(room)
    # A cap on quantity is priced as if it were one on money, so that all prices are of one size.
    per_weight = ratio(
        np.bincount(backlog.fleet, cost, classes), np.bincount(backlog.fleet, weight, classes), 1.0
    )
    scale = np.broadcast_to(np.append(np.ones(1 + classes), per_weight), room.shape)[limited]
    size = max(float(np.minimum(room[limited] * scale, cost.sum()).mean()), cost.mean())

    def spread(scaled: Floats) -> Floats:
        prices = np.zeros(room.shape)
        prices[limited] = scaled * scale
        return prices

    def dual(scaled: Floats) -> tuple[float, Floats]:
        prices = spread(scaled)
        used = np.zeros(room.shape)
        net = np.maximum(net_gains(problem, prices), 0)
        value = 0.0
        if projects:
            projects.solve(net, prices)
            opened = projects.opened_from(projects.best_start(0))
            net, charges = projects.outcome(net, opened)
            value -= charges.sum()
            used[:, 0] = problem.limits[0].setup * (opened & projects.unopened).sum(axis=1)
        year = net.argmax(axis=0)
        best = net[year, items]
        cell = year * classes + backlog.fleet
        money, quantity = (np.bincount(cell, each * (best > 0), years * classes) for each in (cost, weight))
        used[:, 1:] = np.hstack([money.reshape(years, -1), quantity.reshape(years, -1)])
        used[:, 0] += used[:, 1 : 1 + classes].sum(axis=1)
        value += best.sum() + prices[limited] @ room[limited]
        return value / size, (room - used)[limited] * scale / size

    options = {"maxfun": 150, "maxcor": 30, "ftol": 1e-7}
    found = minimize(dual, start[limited] / scale, jac=True, bounds=Bounds(0), options=options)
    return spread(found.x), float(found.fun * size)


#: A schedule within this share of the bound is good enough.
GAP = 0.007
#: A group is large if its work would take more than this share of a year's budget.
LARGE_GROUP = 0.02
#: The integer programme is tried for a schedule of up to this many rows, on this many further choices.
MOST_EXACT = 60
CORE = 300
MOST_NODES = 30


def solve_exactly(problem: Problem, prices: Floats, rows: ScheduleRows) -> ScheduleRows:
    """The integer programme, on the schedule so far and the choices that lose least at these prices."""
    backlog = problem.backlog
    (years, count) = problem.gain.shape
    net = net_gains(problem, prices)
    loss = ratio(np.maximum(net.max(axis=0), 0) - net, backlog.cost * problem.units)
    loss[problem.gain <= 0] = np.inf
    core = np.argsort(loss, axis=None, kind="stable")[:CORE]
    year, item = np.divmod(np.union1d(core[np.isfinite(loss.flat[core])], rows[1] * count + rows[0]), count)
    if not len(item):
        return rows
    choices = np.arange(len(item))
    most = problem.units[item]
    gain = problem.gain[year, item]
    room = problem.room
    classes = problem.room.shape[1] // 2
    limit = year * room.shape[1]
    uses = [
        (limit, choices, backlog.cost[item]),
        (limit + 1 + backlog.fleet[item], choices, backlog.cost[item]),
        (limit + 1 + classes + backlog.fleet[item], choices, backlog.weight[item]),
    ]
    once = [(item, choices, np.ones(len(item)))]
    links = []
    if backlog.group is not None:
        needs = np.flatnonzero(
            ~np.array([each.opened[backlog.group[item]] for each in problem.limits])[year, choices]
        )
        keys, project = np.unique(backlog.group[item[needs]] * years + year[needs], return_inverse=True)
        projects = len(item) + np.arange(len(keys))
        each = np.arange(len(needs))
        uses.append((keys % years * room.shape[1], projects, np.full(len(keys), problem.limits[0].setup)))
        links = [(each, needs, np.ones(len(needs))), (each, projects[project], -most[needs])]
        gain = np.append(gain, -problem.setup_value[keys % years])
        most = np.append(most, np.ones(len(keys)))

    constraints = []
    for entries, upper in ((uses, room.ravel()), (once, problem.units), (links, np.zeros(len(item)))):
        if entries:
            row, column, size = (np.concatenate(each) for each in zip(*entries, strict=True))
            used = np.intersect1d(row, np.flatnonzero(np.isfinite(upper)))
            matrix = coo_array((size, (row, column)), shape=(len(upper), len(gain))).tocsr()[used]
            constraints.append(LinearConstraint(matrix, ub=upper[used]))
    found = milp(
        -gain / np.abs(gain).mean(),
        integrality=np.ones(len(gain)),
        bounds=Bounds(0, most),
        constraints=constraints,
        options={"mip_rel_gap": GAP, "node_limit": MOST_NODES, "presolve": False},
    )
    if found.x is None:
        return rows
    units = np.rint(found.x[: len(item)])
    return item[units > 0], year[units > 0], units[units > 0]


class WorkSchedule(NamedTuple):
    """Arrays by row of the schedule, and what one more unit of each year's budget would add to its value."""

    item: Integers
    year: Integers
    units: Floats
    marginal_value: Floats


def best_schedule(problem: Problem) -> WorkSchedule:
    """Choose a year, or none, for each unit of each item."""
    fits = np.array([limits.allow(problem.backlog, slice(None)) for limits in problem.limits])
    problem = problem if fits.all() else problem._replace(gain=problem.gain * fits)
    prices, bound = limit_prices(problem)
    best = _fill_years(problem, prices)
    for attempt in _further_attempts(problem, prices):
        if _value(problem, *best) >= (1 - GAP) * bound:
            break
        best = max(best, attempt(best), key=lambda rows: _value(problem, *rows))
    return WorkSchedule(*best, prices[:, 0])


def _further_attempts(problem: Problem, prices: Floats) -> Iterator[Callable[[ScheduleRows], ScheduleRows]]:
    """Ways to better a schedule, the quickest first."""
    if _has_large_groups(problem):
        # Groups that are large against the budget have projects in most years, and no one best year.
        scattered = cache(
            lambda: limit_prices(problem._replace(backlog=problem.backlog._replace(group=None)))[0]
        )
        yield lambda _: _fill_years(problem, scattered(), projects_ahead=False)
        yield lambda _: _fill_years(problem, scattered())
    yield lambda rows: solve_exactly(problem, prices, rows) if len(rows[0]) <= MOST_EXACT else rows


def _has_large_groups(problem: Problem) -> bool:
    """Whether one group could take a notable share of a year's budget. Under a class's cap, any may."""
    backlog = problem.backlog
    if backlog.group is None:
        return False
    if np.isfinite(problem.room[:, 1:]).any():
        return True
    largest = np.bincount(backlog.group, backlog.cost * problem.units).max(initial=0)
    return bool(largest > LARGE_GROUP * problem.room[:, 0].min())


def _value(problem: Problem, item: Integers, year: Integers, units: Floats) -> float:
    value = float(problem.gain[year, item] @ units)
    if problem.backlog.group is not None:
        for index, limits in enumerate(problem.limits):
            rows = np.bincount(problem.backlog.group[item[year == index]], minlength=len(limits.opened))
            value -= problem.setup_value[index] * np.count_nonzero(rows[~limits.opened])
    return value


def _fill_years(problem: Problem, prices: Floats, projects_ahead: bool = True) -> ScheduleRows:
    """Fill each year by the gain of acting now over the best later choice, for each unit of money.

    Without `projects_ahead`, every group is taken to have a project in each later year.
    """
    backlog = problem.backlog
    left = problem.units.copy()
    rows = []
    if not len(left):
        return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), left
    net_each = np.maximum(net_gains(problem._replace(backlog=backlog._replace(units=None)), prices), 0)
    # Only the items that pay at these prices have a later choice to give up.
    paying = np.flatnonzero(net_each.any(axis=0))
    net_each = net_each[:, paying]
    ahead = backlog.group is not None and projects_ahead and len(paying)
    projects = ProjectYears(problem.pick(paying)) if ahead else None
    later = np.zeros(len(left))
    for year, limits in enumerate(problem.limits):
        forgone = None if backlog.group is None else problem.setup_value[year] * ~limits.opened
        if projects and forgone is not None:
            later[paying], lost = _later_projects(projects, net_each, left[paying], prices, year)
            forgone[projects.groups] += lost
        else:
            later[paying] = net_each[year + 1 :].max(axis=0, initial=0)
        advantage = np.where(left > 0, problem.gain[year] - later, 0)
        score = np.where(advantage > 0, ratio(advantage, backlog.cost), NOT_DUE)
        now = backlog._replace(score=score, units=None if backlog.units is None else left)
        item, units = fill(now, limits.copy(), forgone)
        if forgone is not None and backlog.group is not None:
            # A project that the limits cut short may no longer pay for its setting up.
            group = backlog.group[item]
            pays = (np.bincount(group, advantage[item] * units, len(forgone)) > forgone) | limits.opened
            item = item[pays[group]]
            units = units[pays[group]]
        left[item] -= units
        rows.append((item, np.full(len(item), year), units))
    item, year_of, units = (np.concatenate(column) for column in zip(*rows, strict=True))
    return item, year_of, units


def _later_projects(
    projects: ProjectYears, net_each: Floats, left: Floats, prices: Floats, year: int
) -> tuple[Floats, Floats]:
    """If a group has a project this year: each unit's best later gain, and what the group gives up for it."""
    net = net_each[year:] * left
    projects.solve(net, prices, year)
    after, charges = projects.outcome(net, projects.opened_from(projects.following[0]))
    instead, other_charges = projects.outcome(net, projects.opened_from(projects.best_start(1)))
    later = after.max(axis=0)
    lost = projects.add_up(instead.max(axis=0) - later) - other_charges + charges
    return ratio(later, left), np.maximum(lost, 0)
