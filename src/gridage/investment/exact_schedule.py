"""A small schedule, made better by HiGHS as an integer programme."""

from __future__ import annotations

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from gridage.investment.limit_prices import Problem, ScheduleRows, net_gains
from gridage.schemas.arrays import Floats, ratio

#: A schedule within this share of the bound is good enough.
GAP = 0.007
#: The integer programme is tried for a schedule of up to this many rows, on this many further choices.
MOST_EXACT, CORE = 60, 300
MOST_NODES = 30


def solve_exactly(problem: Problem, prices: Floats, rows: ScheduleRows) -> ScheduleRows:
    """The integer programme, on the schedule so far and the choices that lose least at these prices."""
    offer, (years, count) = problem.offer, problem.gain.shape
    net = net_gains(problem, prices)
    loss = ratio(np.maximum(net.max(axis=0), 0) - net, offer.cost * problem.units)
    loss[problem.gain <= 0] = np.inf
    core = np.argsort(loss, axis=None, kind="stable")[:CORE]
    year, item = np.divmod(np.union1d(core[np.isfinite(loss.flat[core])], rows[1] * count + rows[0]), count)
    if not len(item):
        return rows
    choices, most = np.arange(len(item)), problem.units[item]
    gain, room, classes = problem.gain[year, item], problem.room, problem.room.shape[1] // 2
    limit = year * room.shape[1]
    uses = [
        (limit, choices, offer.cost[item]),
        (limit + 1 + offer.fleet[item], choices, offer.cost[item]),
        (limit + 1 + classes + offer.fleet[item], choices, offer.weight[item]),
    ]
    once, links = [(item, choices, np.ones(len(item)))], []
    if offer.group is not None:
        needs = np.flatnonzero(
            ~np.array([each.opened[offer.group[item]] for each in problem.limits])[year, choices]
        )
        keys, project = np.unique(offer.group[item[needs]] * years + year[needs], return_inverse=True)
        projects, each = len(item) + np.arange(len(keys)), np.arange(len(needs))
        uses.append((keys % years * room.shape[1], projects, np.full(len(keys), problem.limits[0].setup)))
        links = [(each, needs, np.ones(len(needs))), (each, projects[project], -most[needs])]
        gain, most = np.append(gain, -problem.setup_value[keys % years]), np.append(most, np.ones(len(keys)))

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
