"""What the data say with no model: median ranks, Nelson–Aalen and Turnbull, and the line through them.

A `RiskSet` holds failures and time at risk with equal ages merged, so that any hazard can be judged on it:

    log L = Σ failures · log h(failure_ages) − Σ leaving · H(ages)
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import digamma

from gridage.lifetimes.regressions import least_squares
from gridage.lifetimes.table import Lifetimes
from gridage.schemas.arrays import Floats


class RiskSet(NamedTuple):
    """Both sets of ages ascend from above 0. `leaving` is the weight that exits less that which enters."""

    failure_ages: Floats
    failures: Floats
    ages: Floats
    leaving: Floats

    @property
    def at_risk(self) -> Floats:
        """The weight at risk in the span of age that ends at each of `ages`."""
        at_risk = np.cumsum(self.leaving[::-1])[::-1]
        return np.where(at_risk > 1e-12 * at_risk.max(), at_risk, 0.0)

    def integral(self, cumulative: Callable[[Floats], Floats], weights: Floats, until: Floats) -> Floats:
        """∫ weight · d cumulative from age 0 to each of `until`, with `weights` laid out as `at_risk` is."""
        ends = cumulative(np.append(0.0, self.ages))
        totals = np.append(0.0, np.cumsum(weights * np.diff(ends)))
        span = np.searchsorted(self.ages, until)
        rest = cumulative(np.minimum(until, self.ages[-1])) - ends[span]
        return totals[span] + np.append(weights, 0.0)[span] * rest

    def failures_by(self, until: Floats) -> Floats:
        """The failures up to and including each age of `until`."""
        return np.append(0.0, np.cumsum(self.failures))[np.searchsorted(self.failure_ages, until, "right")]


def risk_set_of(failure_ages: Floats, failures: Floats, ages: Floats, leaving: Floats) -> RiskSet:
    """The risk set of ages in any order, with equal ages merged."""
    return RiskSet(*_merged(failure_ages, failures), *_merged(ages, leaving))


def _merged(ages: Floats, weights: Floats) -> tuple[Floats, Floats]:
    kept = (ages > 0) & (weights != 0)
    distinct, position = np.unique(ages[kept], return_inverse=True)
    return distinct, np.bincount(position, weights[kept], len(distinct)).astype(float)


def median_rank(order: ArrayLike, units: float) -> Floats:
    """The share failed at the j-th of N failures, by Bernard's approximation: (j − 0.3) / (N + 0.4)."""
    return (np.asarray(order, dtype=float) - 0.3) / (units + 0.4)


def hazard_steps(failures: Floats, at_risk: Floats, *, units_leave: bool) -> Floats:
    """Nelson–Aalen's steps, d / Y. Where failed units leave, ties count as 1/Y + 1/(Y − 1) + …"""
    if not units_leave:
        return failures / at_risk
    return digamma(at_risk + 1) - digamma(np.maximum(at_risk - failures, 0) + 1)


def rank_regression(ages: Floats, cumulative: Floats, weights: Floats) -> tuple[float, float]:
    """Shape and scale of the least-squares line on the Weibull plot, log H = k · (log t − log s)."""
    intercept, slope, _ = least_squares(np.log(ages), np.log(cumulative), weights)
    if not slope > 0 or abs(intercept) > 700 * slope:
        return math.nan, math.nan
    return slope, math.exp(-intercept / slope)


def turnbull_shares(table: Lifetimes, ends: Floats, *weights: Floats) -> list[Floats]:
    """Share each interval's failure among the cells (ends[i − 1], ends[i]] by Turnbull's estimate.

    `ends` starts at 0 and holds every age of the table. For each of `weights`, which has a value for each
    interval row, the result has its sum by cell. The iteration runs on hazards, which allows for late entry.
    """
    inside = table.in_interval
    weight = table.weights
    size = len(ends)
    entered, left, upper = (np.searchsorted(ends, ages) for ages in (table.entries, table.age, table.ends))
    exact = np.bincount(left, weight * (table.events > 0) * ~inside, size)
    present = np.cumsum(np.bincount(entered, weight, size) - np.bincount(left, weight * ~inside, size))
    lower = left[inside]
    upper = upper[inside]

    def shared(hazards: Floats, amounts: Floats) -> Floats:
        lasting = np.cumprod(1 - hazards)
        density = amounts / np.maximum(lasting[lower] - lasting[upper], 1e-100)
        covering = np.cumsum(np.bincount(lower, density, size) - np.bincount(upper, density, size))
        return np.append(0.0, np.maximum(covering * lasting, 0)[:-1] * hazards[1:])

    hazards = np.full(size, 1 / size)
    for _ in range(500):
        failures = shared(hazards, weight[inside])
        at_risk = np.append(1.0, (present - np.cumsum(failures))[:-1])
        before = hazards
        hazards = np.minimum((failures + exact) / np.maximum(at_risk, 1e-9), 0.999)
        if np.abs(hazards - before).sum() < 1e-5:
            break
    return [shared(hazards, amounts) for amounts in weights]
