"""What a yearly budget buys, and the least that meets a target."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.measures import MINUTES
from gridage.forecast.projection import Projection
from gridage.investment.policies import Plan, Policy, make_plan
from gridage.schemas.arrays import Floats

#: The points of the budget curve, as shares of what it would cost to renew everything.
CURVE_SHARES = (0.0025, 0.005, 0.01, 0.02, 0.04)


class Target(NamedTuple):
    """The future under the least budget (None if none will do), and the SAIDI that no budget removes."""

    future: Plan | None
    floor: float


def replacement_value(network: ForecastBasis, prices: dict[str, float]) -> float:
    return sum(stock.size * prices.get(stock.name, 0.0) for stock in network.fleets)


def budget_curve(
    network: ForecastBasis, prices: dict[str, float], baseline: Projection
) -> tuple[Floats, Floats, Floats]:
    """Yearly budgets from 0, what highest_risk spends of each, and the last year's [budget, measure]."""
    budgets = [_rounded(share * replacement_value(network, prices), 2) for share in CURVE_SHARES]
    futures = [
        baseline,
        *(make_plan(network, Policy("highest_risk", prices, budget=each)).projection for each in budgets),
    ]
    unit_costs = np.array([prices.get(stock.name, 0.0) for stock in network.fleets])
    spent = [unit_costs @ [own.renewed.mean() for own in future.classes] for future in futures]
    return (
        np.array([0, *budgets]),
        np.array(spent),
        np.array([each.expected[-1].sum(axis=1) for each in futures]),
    )


def least_budget(network: ForecastBasis, policy: Policy, target_saidi: float) -> Target:
    """Bisect for the least budget, to three digits, under which the last year's SAIDI meets the target.

    Whole assets make SAIDI a staircase in the budget. The answer meets the target, and the next lower
    three-digit budget does not.
    """

    def attempt(budget: float) -> tuple[Plan, float]:
        future = make_plan(network, replace(policy, budget=budget))
        return future, float(future.projection.indices[-1, MINUTES])

    (idle, idle_saidi), floor = attempt(0.0), attempt(np.inf)[1]
    floor = min(floor, idle_saidi)
    if idle_saidi <= target_saidi or floor > target_saidi:
        return Target(idle if idle_saidi <= target_saidi else None, floor)
    high = _rounded(1.01 * replacement_value(network, policy.prices), 3)
    low, best = _rounded(high * 1e-9, 3), None
    middle = _rounded(high * 0.01, 3)
    while low < middle < high:
        future, saidi = attempt(middle)
        if saidi <= target_saidi:
            high, best = middle, future
        else:
            low = middle
        middle = _rounded(max(np.sqrt(low * high), high / 8), 3)
    return Target(best or attempt(high)[0], floor)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
