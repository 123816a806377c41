"""Newton's method for the small, smooth likelihoods of this package, and their profile bounds.

It differs from scipy's minimisers in telling a maximum from a plateau: a search has converged only when the
step itself has vanished where the curvature is negative in every direction.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from gridage.schemas.arrays import Floats

#: Parameters → the value, its gradient and its Hessian. The value is −inf or NaN outside the domain.
Objective = Callable[[Floats], tuple[float, Floats, Floats]]
#: A value → the linear constraint (a, b), a · parameters = b, that holds some quantity at that value.
Constraint = Callable[[float], tuple[Floats, float]]
#: A value of some quantity → how far the best log-likelihood with that value lies below the maximum.
LikelihoodDrop = Callable[[float], float]


class Optimum(NamedTuple):
    """`covariance` is the inverse of the observed information, and zero along what was held fixed."""

    parameters: Floats
    value: float
    covariance: Floats
    converged: bool


def maximise(
    objective: Objective,
    start: Floats,
    free: Floats | None = None,
    *,
    tolerance: float = 1e-7,
    enough_gain: float = 0.0,
    steps: int = 200,
) -> Optimum:
    """Climb from `start` along the columns of `free` (default: every direction).

    The search also stops, unconverged, once a step gains less than `enough_gain`.
    """
    here = np.array(start, dtype=float)
    free = np.eye(len(here)) if free is None else free
    with np.errstate(all="ignore"):
        terms = objective(here)
        if not free.size:
            return Optimum(here, terms[0], free @ free.T, True)
        for _ in range(steps):
            if not _finite(terms):
                break
            inverse, concave = inverse_information(-free.T @ terms[2] @ free)
            covariance = free @ inverse @ free.T
            step = covariance @ terms[1]
            if concave and np.all(np.abs(step) <= tolerance * (1 + np.abs(here))):
                return Optimum(here + step, terms[0] + float(step @ terms[1]) / 2, covariance, True)
            higher = _step_up(objective, here, step, terms[0])
            if higher is None:
                break
            gain = higher[1][0] - terms[0]
            here, terms = higher
            if enough_gain and gain < enough_gain:
                break
    return Optimum(here, terms[0], np.full((len(here), len(here)), np.nan), False)


def by_differences(values_at: Callable[[Floats], Floats], count: int, step: float = 2e-4) -> Objective:
    """An objective in `count` parameters whose derivatives are central differences.

    `values_at` gets the whole stencil in one call, with a row for each point.
    """
    unit = np.eye(count)
    pairs = list(itertools.combinations(range(count), 2))
    ways = np.array([*unit, *(unit[i] + unit[j] for i, j in pairs)]) * step

    def objective(parameters: Floats) -> tuple[float, Floats, Floats]:
        values = values_at(np.vstack([parameters, parameters + ways, parameters - ways]))
        up, down = values[1:].reshape(2, -1)
        bends = (up + down - 2 * values[0]) / step**2
        hessian = np.diag(bends[:count])
        for (i, j), bend in zip(pairs, bends[count:], strict=True):
            hessian[i, j] = hessian[j, i] = (bend - bends[i] - bends[j]) / 2
        return float(values[0]), (up - down)[:count] / (2 * step), hessian

    return objective


def _finite(terms: tuple[float, Floats, Floats]) -> bool:
    return math.isfinite(terms[0] + terms[1].sum() + terms[2].sum())


def inverse_information(information: Floats) -> tuple[Floats, bool]:
    """The inverse, made positive definite so that it leads uphill, and whether it already was."""
    size = np.sqrt(np.maximum(np.abs(information.diagonal()), 1e-150))
    values, vectors = np.linalg.eigh(information / size / size[:, None])
    vectors = vectors / size[:, None]
    return vectors / np.maximum(np.abs(values), 1e-11) @ vectors.T, bool(values[0] > 1e-11)


def _step_up(
    objective: Objective, here: Floats, step: Floats, value: float
) -> tuple[Floats, tuple[float, Floats, Floats]] | None:
    """Halve the step until it loses no more than rounding error."""
    step = step / max(1.0, np.max(np.abs(step) / (2 + np.abs(here))))
    for _ in range(30):
        terms = objective(here + step)
        if _finite(terms) and terms[0] >= value - 1e-12 * (1 + abs(value)):
            return here + step, terms
        step = step / 2
    return None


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
        near = estimate
        step = math.copysign(critical_value * error, limit - estimate)
        while gap(far := estimate + step if abs(step) < abs(limit - estimate) else limit) < 0:
            if far == limit:
                return math.copysign(math.inf, step)
            near = far
            step = 2 * step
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
