"""Scheduling problems made from the formula for V alone, and their solution by HiGHS."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp


def values(age, weight, loss, cost, shape=3.5, scale=40.0, rate=0.04, years=45):
    """V[t, asset] of repaired assets, summed term by term."""
    d, age = 1 / (1 + rate), np.asarray(age, dtype=float)[:, None]

    def failures(at):
        return ((at + 1) / scale) ** shape - (at / scale) ** shape

    later = [np.arange(t, years) for t in range(years)]
    avoided = np.array([(failures(age + y) - failures(y - t)) @ d ** (y + 0.5) for t, y in enumerate(later)])
    return weight * loss * avoided - np.outer(d ** np.arange(years), cost)


def gains(value, years):
    """V(t) − W."""
    return value[:years] - np.maximum(value[years:].max(axis=0), 0)


def solved(gain, cost, budgets, group=None, setup=0.0, rate=0.04):
    """The greatest Σ gain and each year's price of money. With groups, it is the integer programme."""
    year, item = np.nonzero(gain > 0)
    (years, items), pair = gain.shape, np.arange(len(item))
    projects = np.arange(0 if group is None else (group.max() + 1) * years)
    width = len(pair) + len(projects)

    def matrix(data, row, column, height):
        return sparse.coo_array((data * np.ones(len(row)), (row, column)), shape=(height, width))

    spending = matrix(cost[item], year, pair, years) + matrix(
        setup, projects % years, len(pair) + projects, years
    )
    rows, upper = [spending, matrix(1, item, pair, items)], [budgets, np.ones(items)]
    worth = np.append(gain[year, item], -setup * (1 + rate) ** -(projects % years).astype(float))
    if group is None:
        found = linprog(-worth, sparse.vstack(rows), np.concatenate(upper), bounds=(0, 1))
        return -found.fun, -found.ineqlin.marginals[:years]
    opens = matrix(1, pair, pair, len(pair)) - matrix(
        1, pair, len(pair) + group[item] * years + year, len(pair)
    )
    limits = LinearConstraint(sparse.vstack([*rows, opens]), ub=np.concatenate([*upper, np.zeros(len(pair))]))
    options = {"mip_rel_gap": 1e-3, "presolve": False}
    return -milp(
        -worth, integrality=np.ones(width), bounds=Bounds(0, 1), constraints=limits, options=options
    ).fun, None
