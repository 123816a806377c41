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

from gridage.investment.exact_schedule import GAP, MOST_EXACT, solve_exactly
from gridage.investment.limit_prices import Problem, ProjectYears, ScheduleRows, limit_prices, net_gains
from gridage.investment.selection import NOT_DUE, fill
from gridage.schemas.arrays import Floats, Integers, ratio


class WorkSchedule(NamedTuple):
    """Arrays by row of the schedule, and what one more unit of each year's budget would add to its value."""

    item: Integers
    year: Integers
    units: Floats
    marginal_value: Floats


def best_schedule(problem: Problem) -> WorkSchedule:
    """Choose a year, or none, for each unit of each item."""
    fits = np.array([limits.allow(problem.offer, slice(None)) for limits in problem.limits])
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
    if problem.offer.group is not None:
        # Groups that are large against the budget have projects in most years, and no one best year.
        scattered = cache(lambda: limit_prices(problem._replace(offer=problem.offer._replace(group=None)))[0])
        yield lambda _: _fill_years(problem, scattered(), projects_ahead=False)
        yield lambda _: _fill_years(problem, scattered())
    yield lambda rows: solve_exactly(problem, prices, rows) if len(rows[0]) <= MOST_EXACT else rows


def _value(problem: Problem, item: Integers, year: Integers, units: Floats) -> float:
    value = float(problem.gain[year, item] @ units)
    if problem.offer.group is not None:
        for index, limits in enumerate(problem.limits):
            groups = np.unique(problem.offer.group[item[year == index]])
            value -= problem.setup_value[index] * np.count_nonzero(~limits.opened[groups])
    return value


def _fill_years(problem: Problem, prices: Floats, projects_ahead: bool = True) -> ScheduleRows:
    """Fill each year by the gain of acting now over the best later choice, for each unit of money.

    Without `projects_ahead`, every group is taken to have a project in each later year.
    """
    offer, left, rows = problem.offer, problem.units.copy(), []
    if not len(left):
        return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), left
    net_each = np.maximum(net_gains(problem._replace(offer=offer._replace(units=None)), prices), 0)
    projects = None if offer.group is None else ProjectYears(problem)
    for year, limits in enumerate(problem.limits):
        later, forgone = net_each[year + 1 :].max(axis=0, initial=0), None
        if projects and projects_ahead:
            later, forgone = _later_projects(projects, net_each, left, prices, year)
        elif projects:
            forgone = problem.setup_value[year] * ~limits.opened
        advantage = np.where(left > 0, problem.gain[year] - later, 0)
        score = np.where(advantage > 0, ratio(advantage, offer.cost), NOT_DUE)
        now = offer._replace(score=score, units=None if offer.units is None else left)
        item, units = fill(now, limits.copy(), forgone)
        if forgone is not None and offer.group is not None:
            # A project that the limits cut short may no longer pay for its setting up.
            group = offer.group[item]
            pays = (np.bincount(group, advantage[item] * units, len(forgone)) > forgone) | limits.opened
            item, units = item[pays[group]], units[pays[group]]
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
    forgone = np.zeros(len(projects.problem.limits[0].opened))
    forgone[projects.groups] = (
        np.maximum(lost, 0) + projects.problem.setup_value[year] * projects.unopened[year]
    )
    return ratio(later, left), forgone
