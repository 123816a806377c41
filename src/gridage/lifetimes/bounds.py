"""Profile-likelihood bounds: where the best attainable log-likelihood has dropped by a given amount."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from gridage.lifetimes.newton import Objective, Optimum, maximise
from gridage.schemas.arrays import Floats

#: A value → the linear constraint (a, b), a · parameters = b, that holds some quantity at that value.
Constraint = Callable[[float], tuple[Floats, float]]
#: A value of some quantity → how far the best log-likelihood with that value lies below the maximum.
LikelihoodDrop = Callable[[float], float]


def profile_bounds(
    drop: LikelihoodDrop, estimate: float, error: float, critical_value: float, limits: tuple[float, float]
) -> tuple[float, float]:
    """The two values at which √(2 · drop) = critical_value, or ±inf where that is not within `limits`.

    `error` is the estimate's standard error, and gives the first guess. The root is nearly a straight line in
    the quantity, so Brent's method needs few steps.
    """
    from scipy.optimize import brentq  # Slow to import, and a fit without bounds does not need it.

    @cache
    def gap(value: float) -> float:
        fallen = 0.0 if value == estimate else drop(value)
        return math.sqrt(2 * min(max(fallen, 0.0), 1e3 * critical_value**2)) - critical_value

    def bound(limit: float) -> float:
        near, step = estimate, math.copysign(critical_value * error, limit - estimate)
        while gap(far := estimate + step if abs(step) < abs(limit - estimate) else limit) < 0:
            if far == limit:
                return math.copysign(math.inf, step)
            near, step = far, 2 * step
        return float(brentq(gap, near, far, xtol=1e-7 * abs(far - estimate)))

    return bound(limits[0]), bound(limits[1])


def constrained_drop(objective: Objective, optimum: Optimum, constraint: Constraint) -> LikelihoodDrop:
    """The likelihood drop of a quantity, with every other direction of the parameters refitted."""
    reached: dict[float, Floats] = {}

    def drop(value: float) -> float:
        normal, target = constraint(value)
        nearest = min((optimum.parameters, *reached.values()), key=lambda point: abs(target - normal @ point))
        # Onto the constraint along the ridge that the optimum suggests, or with the shape or all else held.
        directions = (optimum.covariance @ normal, normal, np.append(0, normal[1:]))
        starts = [
            nearest + way * (target - normal @ nearest) / (normal @ way) for way in directions if normal @ way
        ]
        with np.errstate(all="ignore"):
            start = max(starts, key=lambda point: np.nan_to_num(objective(point)[0], nan=-np.inf))
        best = maximise(objective, start, np.linalg.svd(normal[None])[2][1:].T, tolerance=1e-6)
        if not math.isfinite(best.value):
            return math.inf
        reached[value] = best.parameters
        return optimum.value - best.value

    return drop
