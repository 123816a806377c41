"""Scheduling problems made from the formula for V alone, and their solution by HiGHS."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from gridage.lifetimes.model import Hazard
from support.forecasts import register
from support.plans import run

CURVE = {"SYSTEM": Hazard(3.5, 40.0)}
PRICES = {"cable": {"renewal_cost": 100_000, "failure_cost": 60_000}}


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


def share_of_optimum(seed, assets=40, feeders=None):
    """What best_value gains on a random fleet over the most possible, its result, and the prices of money."""
    rng, years = np.random.default_rng(seed), 4 if feeders else 10
    age, length = rng.integers(20, 60, assets), rng.lognormal(-0.7, 0.7, assets)
    loss, feeder = 40_000 * rng.lognormal(0, 0.8, assets), rng.integers(feeders or 1, size=assets)
    cost, setup = length * 100_000, 15_000 if feeders else 0
    gain = gains(values(age, length, loss, cost), years)
    budgets = cost.sum() * (np.full(years, 0.1) if feeders else np.linspace(0.015, 0.03, years))
    keys = {"policy": "best_value", "budget": budgets.tolist()}
    keys |= {"group_by": "feeder_id", "project_cost": setup} if feeders else {}
    fleet = register(age, length_km=length, failure_cost=loss, feeder_id=feeder.astype(str))
    result = run(keys, fleet, CURVE, classes=PRICES, forecast={"years": years})
    plan = result("renewal_plan")
    found = gain[plan["year"] - 2026, plan["asset_id"].str[6:].astype(int)].sum()
    found -= (setup * 1.04 ** (2026.0 - result("projects")["year"])).sum()
    best, prices = solved(gain, cost, budgets, feeder if feeders else None, setup)
    return found / best, result, prices
