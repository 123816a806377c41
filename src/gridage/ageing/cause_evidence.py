"""Whether a cause's failures rise with age: the likelihood ratio against shape = 1.

Each class and year has a level of its own, so neither the mix of classes nor a change in how crews name
causes can pass for ageing. A class's log-likelihood is tabulated at a few shapes, so that classes add up.
"""

from __future__ import annotations

import math
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.clustering import critical_value, p_value, variance_ratio
from gridage.ageing.likelihood import likelihood_of, mean_hazards
from gridage.lifetimes.model import MIN_FAILURES
from gridage.lifetimes.newton import maximise, profile_bounds
from gridage.schemas.arrays import Floats
from gridage.schemas.vocabulary import SYSTEM

#: Below this shape, the rate at 60 years is under 1.6 times that at 10.
SLIGHT_SHAPE = 1.25
#: The log shapes at which the likelihood is tabulated, between shapes of 0.1 and 12.
_LIMITS = (math.log(0.1), math.log(12.0))
_MIDDLE = np.mean(_LIMITS)
_HALF = np.ptp(_LIMITS) / 2
_NODES = chebyshev.chebpts1(20)


class AgeingVerdict(StrEnum):
    """What a cause's shape and its bounds show."""

    RISES = "rises with age"
    FLAT = "does not rise with age"
    UNCLEAR = "unclear"


class CauseEvidence(NamedTuple):
    """A row of `cause_evidence`."""

    cause: str
    cause_group: str
    failures: int
    shape: float
    shape_low: float
    shape_high: float
    likelihood_ratio: float
    p_value: float
    verdict: AgeingVerdict


def cause_evidence(classes: list[ClassExposure], causes: list[tuple[str, str]]) -> list[CauseEvidence]:
    """The evidence on each of `causes` that has ten failures whose asset, zone or feeder is known."""
    years = len(classes[0].years)
    shapes = np.exp(_MIDDLE + _HALF * _NODES)
    failures = np.zeros((len(causes), years))
    values = np.zeros((len(causes), years, len(shapes)))
    for exposure in classes:
        if exposure.history.exposure.any() and exposure.failures:
            whole = likelihood_of(exposure, None).by_age_alone()
            hazards = np.array(
                [mean_hazards(k, whole.pivot, whole.exposure.shape[2])[:, 0] for k in shapes]
            ).T
            for cause in np.setdiff1d(np.union1d(whole.dated.cause, whole.placed.cause), -1):
                own = whole.only(whole.dated.cause == cause, whole.placed.cause == cause)
                failures[cause] += own.yearly
                # Only the failures of unknown assets can have been shared with other classes.
                certainty = exposure.doubt(SYSTEM).certainty if np.any(own.placed.share < 1) else 1.0
                values[cause] += own.by_year_and_shape(shapes, hazards) * certainty
    enough = np.flatnonzero(failures.sum(axis=1).round() >= MIN_FAILURES)
    return [_weigh(*causes[code], failures[code], values[code]) for code in enough]


def _weigh(cause: str, group: str, failures: Floats, values: Floats) -> CauseEvidence:
    """From a cause's failures by year, and its log-likelihoods by year and node."""
    by_year = chebyshev.chebfit(_NODES, values.T, len(_NODES) - 1)
    series = by_year.sum(axis=1)
    years = int(np.count_nonzero(failures))
    slope = chebyshev.chebder(series)
    bend = chebyshev.chebder(series, 2)

    def objective(point: Floats) -> tuple[float, Floats, Floats]:
        value = chebyshev.chebval(point[0], series) if abs(point[0]) <= 1 else -math.inf
        gradient = chebyshev.chebval(point, slope)
        hessian = chebyshev.chebval(point[:, None], bend)
        return value, gradient.astype(float), hessian.astype(float)

    grid = np.linspace(-1, 1, 101)
    start = grid[chebyshev.chebval(grid, series).argmax(keepdims=True)]
    optimum = maximise(objective, start, steps=20 * int(abs(start[0]) < 1))
    best = float(optimum.parameters[0])
    ratio = 0.0
    error = 0.1
    if optimum.converged:
        variance = optimum.covariance[0, 0]
        influence = chebyshev.chebval(best, chebyshev.chebder(by_year)) * variance
        ratio = float(variance_ratio(influence, variance, failures / failures.sum()))
        error = math.sqrt(variance)

    def drop(point: float) -> float:
        return optimum.value - float(chebyshev.chebval(point, series))

    bounds = np.array(profile_bounds(drop, best, error, float(critical_value(ratio, years)), (-1, 1)))
    low, high = np.exp(_MIDDLE + _HALF * np.where(np.isfinite(bounds), bounds, np.nan)).tolist()
    statistic = max(2 * drop(-_MIDDLE / _HALF), 0.0)
    shape = math.exp(_MIDDLE + _HALF * best) if optimum.converged else math.nan
    verdict = (
        AgeingVerdict.FLAT
        if high < SLIGHT_SHAPE
        else AgeingVerdict.RISES
        if low > 1
        else AgeingVerdict.UNCLEAR
    )
    chance = p_value(statistic, 1, ratio, years)
    return CauseEvidence(cause, group, round(failures.sum()), shape, low, high, statistic, chance, verdict)
