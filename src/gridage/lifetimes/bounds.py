"""Profile-likelihood bounds: where the best attainable likelihood has fallen by a given amount."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from gridage.lifetimes.newton import Objective, Optimum, maximise
from gridage.schemas.arrays import Floats

#: A value → the linear constraint (a, b), a · parameters = b, that holds some quantity at that value.
Constraint = Callable[[float], tuple[Floats, float]]


def crossing(
    fall: Callable[[float], float], estimate: float, step: float, reach: float, limit: float
) -> float:
    """Where √(2·fall) = reach, on the side of `step`, which is a first guess. ±inf if not within `limit`.

    That root is nearly straight in the parameter, so the secant method needs few rounds.
    """
    near, far = (0.0, -reach), (math.inf, math.inf)
    last, distance = near, min(abs(step), limit)
    for _ in range(60):
        gap = math.sqrt(2 * max(fall(estimate + math.copysign(distance, step)), 0.0)) - reach
        if abs(gap) < 1e-6 * reach:
            break
        if gap < 0 and distance >= limit:
            return math.copysign(math.inf, step)
        near, far = ((distance, gap), far) if gap < 0 else (near, (distance, gap))
        guess = distance - gap * (distance - last[0]) / (gap - last[1]) if gap != last[1] else math.nan
        last, outermost = (distance, gap), min(far[0], 3 * near[0] or math.inf, limit)
        if near[0] < guess < outermost:
            distance = guess
        else:
            distance = outermost if far[0] > outermost else (near[0] + far[0]) / 2
    return estimate + math.copysign(distance, step)


def profile_bounds(
    objective: Objective,
    optimum: Optimum,
    constraint: Constraint,
    *,
    estimate: float,
    error: float,
    reach: float,
    limit: float,
) -> tuple[float, float]:
    """Both bounds of a quantity, with every other direction of the parameters refitted."""
    reached: dict[float, Floats] = {estimate: optimum.parameters}

    def fall(value: float) -> float:
        normal, target = constraint(value)
        nearest = reached[min(reached, key=lambda tried: abs(tried - value))]
        # Onto the constraint along the ridge that the summit suggests, or with the shape or all else held.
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

    low, high = (crossing(fall, estimate, side * reach * error, reach, limit) for side in (-1, 1))
    return low, high
