"""95 % bounds of a class's shape and scale, widened where errors clustered by year are larger."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import lambertw

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.clustering import critical_value
from gridage.ageing.estimates import Estimate
from gridage.ageing.hazards import total_variance_ratio
from gridage.ageing.model import expected_failures
from gridage.ageing.network_likelihood import NetworkLikelihood
from gridage.history.exposure import bin_edges
from gridage.lifetimes.bounds import profile_bounds
from gridage.lifetimes.model import Z95, Hazard, Parameter
from gridage.lifetimes.shape_search import LEAST_SHAPE
from gridage.schemas.arrays import Floats

_GREATEST_SHAPE = 60.0


class Bounds(NamedTuple):
    """NaN where the data set none."""

    shape_low: float = math.nan
    shape_high: float = math.nan
    scale_low: float = math.nan
    scale_high: float = math.nan


def group_bounds(
    exposure: ClassExposure, group: str, hazard: Hazard, found: Estimate, likelihood: NetworkLikelihood | None
) -> Bounds:
    """The bounds of a hazard by age alone. `likelihood` is that of its shape, if the shape is its own.

    The whole likelihood is a part in the shape times a Poisson part in the expected total. So the scale's
    profile bounds are its extremes over the region where the two parts' drops, each as a share of its own
    allowance, add up to 1.
    """
    by_year, observed = exposure.history.exposure, exposure.yearly(group)
    ratio = total_variance_ratio(observed, expected_failures(hazard, by_year))
    allowance = critical_value(ratio, len(observed)) ** 2 / 2
    if likelihood:
        shapes, used = _fitted_shapes(likelihood, found)
    else:
        steps = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 41))
        shapes, used = hazard.shape * np.exp(Z95 * hazard.covariance.error(Parameter.SHAPE) * steps), steps**2
    lowest, highest = _poisson_factors(allowance * (1 - used) / observed.sum())
    scales = _log_scales(shapes, hazard, by_year.sum(axis=(0, 1)), observed.sum())
    scale_low, scale_high = (
        np.min(scales - np.log(highest) / shapes),
        np.max(scales - np.log(lowest) / shapes),
    )
    open_below, open_above = shapes[0] <= 1.01 * LEAST_SHAPE, shapes[-1] >= 0.99 * _GREATEST_SHAPE
    return Bounds(
        math.nan if open_below or not found.shape_error else float(shapes[0]),
        math.nan if open_above or not found.shape_error else float(shapes[-1]),
        *(math.exp(log) if abs(log) < 100 else math.nan for log in (scale_low, scale_high)),
    )


def unfailed_scale_low(exposure: ClassExposure, shape: float) -> float:
    """The scale at which seeing no failure has a chance of 5 %. A purged register sets none."""
    if exposure.purged:
        return math.nan
    expected = expected_failures(Hazard(shape, 1.0), exposure.history.exposure).sum()
    return float((expected / -math.log(0.05)) ** (1 / shape))


def _fitted_shapes(likelihood: NetworkLikelihood, found: Estimate) -> tuple[Floats, Floats]:
    """Shapes from one bound to the other, and the share of the allowed drop that each uses."""
    shape, error = found.shape, found.shape_error
    distance = float(critical_value(found.shape_clustering, np.count_nonzero(likelihood.yearly)))
    best = likelihood.terms(found.parameters).value

    @cache
    def drop(trial: float) -> float:
        return best - likelihood.terms(np.array([trial, 0.0])).value

    low, high = profile_bounds(drop, shape, error, distance, (LEAST_SHAPE, _GREATEST_SHAPE))
    low, high = max(low, LEAST_SHAPE), min(high, _GREATEST_SHAPE)
    signed_root = np.vectorize(lambda k: math.copysign(math.sqrt(2 * max(drop(k), 0)), k - shape))
    root = Chebyshev.interpolate(signed_root, 4, (low, high))
    shapes = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, 41))) / 2
    return shapes, np.minimum((root(shapes) / distance) ** 2, 1.0)


def _poisson_factors(drops: Floats) -> tuple[Floats, Floats]:
    """The two u at which u − 1 − log u, the Poisson drop per failure, takes each given value."""
    argument = -np.exp(-1 - np.clip(drops, 1e-12, 600))
    return -lambertw(argument, 0).real, -lambertw(argument, -1).real


def _log_scales(shapes: Floats, fitted: Hazard, exposure: Floats, failures: float) -> Floats:
    """For each shape, the log scale at which the exposure by age bin gives `failures`."""
    edges, pivot = bin_edges(len(exposure)), fitted.pivot_age
    rates = [np.diff(Hazard(k, pivot, flat_below=fitted.flat_below).cumulative(edges)) for k in shapes]
    return math.log(pivot) + np.log(np.array(rates) @ (exposure / np.diff(edges)) / failures) / shapes
