"""The shape that forecasts use: a group's own evidence, joined with what the other classes show.

    log posterior(k) = the evidence within years + the evidence of the calendar + log prior(k)

The prior is Student's t on log k. A group with no evidence takes its centre, and each failure moves the shape
a little further toward the group's own. Its tails are heavy, so it gives way where the evidence is against
it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from gridage.ageing.likelihood import CONSTANT, MAX_SHAPE, MIN_SHAPE, Shape, wide_prior
from gridage.lifetimes.model import Z95
from gridage.schemas.arrays import Floats

#: The least spread of log shapes between classes: 95 % lie within a factor of 1.6. `prior_shape` has it too.
LEAST_SPREAD = 0.25
#: The greatest spread between classes, and the greatest error with which a forecast draws a log shape.
GREATEST_SPREAD = 0.5
#: With nothing to borrow, the prior is centred on a constant rate.
NO_LENDER = Shape(1.0, 1.0)
PRIOR_FREEDOM = 10
_LOGS = np.linspace(math.log(MIN_SHAPE), math.log(MAX_SHAPE), 4000)


class CalendarEvidence(NamedTuple):
    """The log-likelihood of the yearly counts as a function of the shape, with the level integrated out.

    It has a narrow peak where the level could be steady, and wide shoulders. So it is interpolated on a scale
    that is fine within `width` of `peak`, and coarse far from it.
    """

    peak: float
    width: float
    series: Chebyshev

    @classmethod
    def of(cls, log_likelihood: Callable[[float], float], peak: float, width: float) -> CalendarEvidence:
        """Tabulate the log-likelihood between the least and the greatest shape."""
        ends = np.arcsinh((np.array([MIN_SHAPE, MAX_SHAPE]) - peak) / width)
        stretched = np.vectorize(lambda point: log_likelihood(peak + width * math.sinh(point)))
        return cls(peak, width, Chebyshev.interpolate(stretched, 19, ends))

    def __call__(self, shapes: Floats) -> Floats:
        return self.series(np.arcsinh((shapes - self.peak) / self.width))


class ShapeEvidence(NamedTuple):
    """What a group's failures say about its shape k. Within years, log L = −(k − centre)² / 2·variance."""

    centre: float
    variance: float
    calendar: CalendarEvidence | None = None
    """Set where the assets are too alike in age to be compared within years."""

    @classmethod
    def of(cls, shape: float, variance: float) -> ShapeEvidence:
        """From a shape and its variance that were found under the wide prior, which is taken out again."""
        _, slope, curvature = wide_prior(shape)
        information = max(1 / variance + curvature, -1e-4 * curvature)
        return cls(shape - slope / information, 1 / information)

    def log_likelihood(self, shapes: Floats) -> Floats:
        """Less a constant."""
        within_years = -((shapes - self.centre) ** 2) / (2 * self.variance)
        return within_years + self.calendar(shapes) if self.calendar else within_years

    def precision(self, shape: float) -> float:
        """The information about log k: the curvature of the log-likelihood, over a quarter of this shape."""
        below, at, above = self.log_likelihood((shape * np.array([0.75, 1, 1.25])).clip(MIN_SHAPE, MAX_SHAPE))
        return max(
            float(2 * at - below - above) / 0.25**2 if self.calendar else 0.0, shape**2 / self.variance
        )


class PooledShape(NamedTuple):
    """The shape that a forecast uses, with its 95 % bounds. They are NaN where it is stated or constant."""

    shape: Shape
    low: float
    high: float
    own_share: float
    """The share of what is known about it that comes from the group's own failures, from 0 to 1."""


def pooled_shape(evidence: ShapeEvidence | None, prior: Shape | None) -> PooledShape:
    """The posterior's median and quantiles. With neither evidence nor a prior, the rate is constant.

    Small shapes can hardly be told apart, so where no prior or the calendar leaves them open they would drag
    the median down. There the mode is used.
    """
    if evidence is None:
        value, error = prior or CONSTANT
        factor = math.exp(Z95 * error) if error else math.nan
        return PooledShape(Shape(value, min(error, GREATEST_SPREAD)), value / factor, value * factor, 0.0)
    by_mode = not prior or evidence.calendar
    prior = prior or NO_LENDER
    gaps = (_LOGS - math.log(prior.value)) / prior.log_error
    posterior = (
        evidence.log_likelihood(np.exp(_LOGS)) - np.log1p(gaps**2 / PRIOR_FREEDOM) * (PRIOR_FREEDOM + 1) / 2
    )
    best = int(posterior.argmax())
    mode = _LOGS[best]
    if 0 < best < len(_LOGS) - 1:
        below, at, above = posterior[best - 1 : best + 2]
        mode += (_LOGS[1] - _LOGS[0]) * (above - below) / (2 * (2 * at - below - above))
    density = np.exp(posterior - posterior[best])
    shares = (np.cumsum(density) - density / 2) / density.sum()
    low, lower, upper, high = np.exp(np.interp([0.025, 0.159, 0.841, 0.975], shares, _LOGS)).tolist()
    shape = math.exp(mode if by_mode else np.interp(0.5, shares, _LOGS))
    # A small shape is uncertain as a logarithm even where it is well known, so compare at the larger of the
    # two.
    own = evidence.precision(shape) * max(prior.value / shape, 1) ** 2
    error = min((upper - lower) / 2 / shape, GREATEST_SPREAD)
    return PooledShape(
        Shape(shape, error), min(low, shape), max(high, shape), own / (own + prior.log_error**-2)
    )


def lent_priors(evidence: dict[str, ShapeEvidence | None]) -> dict[str, Shape | None]:
    """Each class's prior: the random-effects mean of the others' log shapes, with a new class's spread.

    The variance between classes is DerSimonian and Laird's. The mean is never below 1: a falling hazard is
    mostly an artefact of one register, and should not spread.
    """
    lenders = {name: each for name, each in evidence.items() if each}
    shapes = [pooled_shape(each, None).shape.value for each in lenders.values()]
    logs = np.log(shapes)
    precisions = np.array(list(map(ShapeEvidence.precision, lenders.values(), shapes)))
    between = LEAST_SPREAD**2
    if len(lenders) > 1:
        excess = precisions @ (logs - np.average(logs, weights=precisions)) ** 2 - (len(lenders) - 1)
        pairs = np.triu(np.outer(precisions, precisions), 1).sum()
        between = float(np.clip(excess * precisions.sum() / (2 * pairs), between, GREATEST_SPREAD**2))

    def prior(name: str) -> Shape | None:
        weights = np.array([other != name for other in lenders], dtype=bool) / (1 / precisions + between)
        if not weights.any():
            return None
        # Lenders that know less than the prior of a class with none count only as far as they know.
        precision = 1 / (between + 1 / weights.sum())
        least = NO_LENDER.log_error**-2
        mean = float(np.average(logs, weights=weights)) * min(precision / least, 1)
        return Shape(math.exp(max(mean, 0)), max(precision, least) ** -0.5)

    return {name: prior(name) for name in evidence}
