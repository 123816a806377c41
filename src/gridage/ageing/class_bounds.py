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
from gridage.ageing.hazards import GroupFit, expected_failures, total_variance_ratio
from gridage.ageing.network_likelihood import NetworkLikelihood
from gridage.history.exposure import bin_edges
from gridage.lifetimes.bounds import profile_bounds
from gridage.lifetimes.model import Z95, Hazard, Parameter
from gridage.lifetimes.shape_search import LEAST_SHAPE
from gridage.schemas.arrays import Floats

_GREATEST_SHAPE = 60.0


class Bounds(NamedTuple):
    """NaN where the data set none."""

    shape_low: float
    shape_high: float
    scale_low: float
    scale_high: float


def group_bounds(experience: ClassExposure, group: str, fit: GroupFit) -> Bounds:
    """The likelihood is a part in the shape times a Poisson part in the expected total.

    So the scale's profile bounds are its extremes over the region where the two parts' falls, each as a
    share of its own allowance, add up to 1.
    """
    hazard, (exposure, observed) = fit.by_age, experience.since(group, fit.first)
    ratio = total_variance_ratio(observed, expected_failures(hazard, exposure).sum(axis=(1, 2)))
    allowance = critical_value(ratio, len(observed)) ** 2 / 2
    if fit.basis == "fitted" and fit.likelihood is not None:
        shapes, used = _fitted_shapes(fit.likelihood.by_age_alone(), fit)
    else:
        steps = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 41))
        shapes = hazard.shape * np.exp(Z95 * hazard.covariance.error(Parameter.SHAPE) * steps)
        used = steps**2
    lowest, highest = _poisson_factors(allowance * (1 - used) / observed.sum())
    scales = _log_scales(shapes, hazard, exposure.sum(axis=(0, 1)), observed.sum())
    scale_low, scale_high = (
        np.min(scales - np.log(highest) / shapes),
        np.max(scales - np.log(lowest) / shapes),
    )
    open_below, open_above = shapes[0] <= 1.01 * LEAST_SHAPE, shapes[-1] >= 0.99 * _GREATEST_SHAPE
    return Bounds(
        math.nan if open_below or fit.basis == "constant" else float(shapes[0]),
        math.nan if open_above or fit.basis == "constant" else float(shapes[-1]),
        *(math.exp(log) if abs(log) < 100 else math.nan for log in (scale_low, scale_high)),
    )


def unfailed_scale_low(experience: ClassExposure, shape: float) -> float:
    """The scale at which seeing no failure has a chance of 5 %. A purged register sets none."""
    if experience.survivors_only:
        return math.nan
    expected = expected_failures(Hazard(shape, 1.0), experience.exposure).sum()
    return float((expected / -math.log(0.05)) ** (1 / shape))


def _fitted_shapes(likelihood: NetworkLikelihood, fit: GroupFit) -> tuple[Floats, Floats]:
    """Shapes from one bound to the other, and the share of the allowed fall that each uses."""
    shape, error = fit.alone.shape, fit.alone.errors[0]
    distance = float(critical_value(fit.alone.ratio[0], np.count_nonzero(likelihood.yearly)))
    best = likelihood.terms(fit.alone.parameters).value

    @cache
    def fall(trial: float) -> float:
        return best - likelihood.terms(np.array([trial, 0.0])).value

    low, high = profile_bounds(fall, shape, error, distance, (LEAST_SHAPE, _GREATEST_SHAPE))
    low, high = max(low, LEAST_SHAPE), min(high, _GREATEST_SHAPE)
    signed_root = np.vectorize(lambda k: math.copysign(math.sqrt(2 * max(fall(k), 0)), k - shape))
    root = Chebyshev.interpolate(signed_root, 4, (low, high))
    shapes = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, 41))) / 2
    return shapes, np.minimum((root(shapes) / distance) ** 2, 1.0)


def _poisson_factors(falls: Floats) -> tuple[Floats, Floats]:
    """The two u at which u − 1 − log u, the Poisson fall per failure, takes each given value."""
    argument = -np.exp(-1 - np.clip(falls, 1e-12, 600))
    return -lambertw(argument, 0).real, -lambertw(argument, -1).real


def _log_scales(shapes: Floats, fitted: Hazard, exposure: Floats, failures: float) -> Floats:
    """For each shape, the log scale at which the exposure by age bin gives `failures`."""
    edges, pivot = bin_edges(len(exposure)), fitted.pivot_age
    rates = [np.diff(Hazard(k, pivot, flat_below=fitted.flat_below).cumulative(edges)) for k in shapes]
    return math.log(pivot) + np.log(np.array(rates) @ (exposure / np.diff(edges)) / failures) / shapes
