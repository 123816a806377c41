"""The papers' model of each class and cause group: by age alone, with one level for all years.

`models` publishes it, and the diagnostics judge it. Forecasts do not use it.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import lambertw, stdtr

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.clustering import critical_value
from gridage.ageing.fit import PooledFit, basis_of, plain_likelihood
from gridage.ageing.likelihood import (
    Estimate,
    NetworkLikelihood,
    calibrate,
    estimate,
    likelihood_of,
    mean_hazards,
    total_variance_ratio,
)
from gridage.ageing.model import Basis, expected_failures
from gridage.ageing.pooling import pooled_shape
from gridage.history.exposure import BIN_YEARS, bin_edges
from gridage.lifetimes.diagnosis import Diagnosis, DiagnosisOptions, Estimator, diagnose
from gridage.lifetimes.distributions import aic, fit_distributions
from gridage.lifetimes.empirical import RiskSet, risk_set_of
from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.model import MIN_FAILURES, Z95, Hazard, Parameter
from gridage.lifetimes.newton import maximise, profile_bounds
from gridage.lifetimes.shape_search import LEAST_SHAPE
from gridage.schemas.arrays import Floats
from gridage.schemas.vocabulary import SYSTEM

#: A trend needs this many years, so that some are left to show its scatter.
TREND_YEARS = 4
_GREATEST_SHAPE = 60.0
_NODES = 150
#: Ages with less than this share of the peak exposure are too thin to draw an empirical curve through.
THIN_AGE = 0.01
#: The curves are drawn for a length at which H stays below this, so that they do not all run to 100 %.
MAX_CUMULATIVE = 4.0


class YearEffects(NamedTuple):
    """The shape by age alone when each year has a level of its own, with its 95 % bounds. NaN if unknown."""

    shape: float = math.nan
    low: float = math.nan
    high: float = math.nan


class Drift(NamedTuple):
    """The yearly growth of the failure rate at a given age, as a share, and its p-value."""

    growth: float = math.nan
    p_value: float = math.nan


@dataclass(frozen=True, eq=False)
class PlainModel:
    """One class and cause group."""

    name: str
    group: str
    basis: Basis
    reason: str | None
    """Why an ageing group has no shape of its own."""
    estimate: Estimate
    hazard: Hazard
    bounds: Bounds
    year_effects: YearEffects
    drift: Drift
    diagnosis: Diagnosis | None
    curve_size: float

    @property
    def subject(self) -> str:
        """How a warning names it."""
        return f"{self.name} {self.group}"


def plain_models(pooled: PooledFit, profile: Floats) -> list[PlainModel]:
    """The groups that had failures, or have a stated curve. `profile` is the weight in service by age."""
    given = pooled.fit.given
    groups = list(given.exposure.failures) if given.exposure.history.exposure.any() else []
    if given.stated and given.stated.scale and SYSTEM not in groups:
        groups.insert(0, SYSTEM)
    return [_plain_model(pooled, group, profile) for group in groups]


def _plain_model(pooled: PooledFit, group: str, profile: Floats) -> PlainModel:
    fit = pooled.fit
    prior = pooled.priors.get(group)
    exposure = fit.given.exposure
    stated = fit.given.stated
    own = fit.plain.get(group)
    basis = basis_of(fit, group, prior)
    failed = group in exposure.failures and exposure.history.exposure.any()
    fitted = own if basis is Basis.FITTED and isinstance(own, Estimate) else None
    found = fitted or Estimate.given(pooled_shape(None, prior).shape)
    likelihood = plain_likelihood(exposure, group).by_age_alone() if fitted else None
    if group == SYSTEM and stated and stated.scale:
        hazard = Hazard(stated.shape, stated.scale)
        bounds = Bounds()
        parameters = 0
    else:
        hazard = calibrate(exposure, group, found)
        bounds = group_bounds(exposure, group, hazard, found, likelihood)
        parameters = 1 + bool(likelihood and not len(likelihood.placed.year))

    year_effects = YearEffects()
    at_an_age = found
    if isinstance(own, Estimate):
        with suppress(NoMaximum):
            within = likelihood_of(exposure, group).by_age_alone()
            at_an_age = estimate(within, near=own.shape)
            distance = float(critical_value(at_an_age.shape_clustering, np.count_nonzero(within.yearly)))
            shape = at_an_age.shape
            margin = distance * at_an_age.shape_error
            year_effects = YearEffects(shape, max(shape - margin, 0.0), shape + margin)
    drift = (
        _drift(exposure, group, at_an_age) if failed and (not fitted or at_an_age is not found) else Drift()
    )

    diagnosis = None
    size = math.nan
    if failed and (risk_set := dated_risk_set(exposure, group)) and risk_set.failures.sum() >= MIN_FAILURES:
        diagnosis = diagnose_group(risk_set, hazard, fitted, parameters, profile)
        size = curve_size(risk_set, hazard)
    reason = own.reason if isinstance(own, NoMaximum) and basis is not Basis.STATED else None
    return PlainModel(
        fit.given.name, group, basis, reason, found, hazard, bounds, year_effects, drift, diagnosis, size
    )


def _drift(exposure: ClassExposure, group: str, found: Estimate) -> Drift:
    """The quasi-Poisson slope of log(observed / expected) over the years, under this shape."""
    by_age = exposure.history.exposure.sum(axis=1)
    observed = exposure.yearly(group)
    expected, in_shape, _ = (by_age @ mean_hazards(found.shape, 1.0, by_age.shape[1])).T
    seen = expected > 0
    if seen.sum() < TREND_YEARS or observed.sum() < MIN_FAILURES or np.count_nonzero(observed[seen]) < 2:
        return Drift()
    years = (exposure.years - exposure.years.mean())[seen]
    observed = observed[seen]
    expected = expected[seen]

    def means(slope: float) -> tuple[Floats, Floats]:
        raw = expected * np.exp(slope * years)
        return raw * observed.sum() / raw.sum(), years - raw @ years / raw.sum()

    def objective(slope: Floats) -> tuple[float, Floats, Floats]:
        mean, centred = means(slope[0])
        return (
            float(observed @ np.log(mean)),
            np.array([observed @ centred]),
            np.array([[-mean @ centred**2]]),
        )

    slope = float(maximise(objective, np.zeros(1)).parameters[0])
    mean, centred = means(slope)
    information = float(mean @ centred**2)
    variance = max(np.sum((observed - mean) ** 2 / mean) / (len(years) - 2), 1.0) / information
    # A higher shape would explain more of the rise, so the shape's error is the trend's too.
    variance += (mean * centred @ (in_shape[seen] / expected) / information) ** 2 * found.covariance[0, 0]
    return Drift(math.expm1(slope), float(2 * stdtr(len(years) - 2, -abs(slope) / math.sqrt(variance))))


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
    by_year = exposure.history.exposure
    observed = exposure.yearly(group)
    ratio = total_variance_ratio(observed, expected_failures(hazard, by_year))
    of_shares = observed.sum() * hazard.share_error**2
    allowance = (critical_value(ratio, len(observed)) ** 2 + Z95**2 * of_shares) / 2
    if likelihood:
        shapes, used = _fitted_shapes(likelihood, found)
    else:
        steps = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 41))
        shapes = hazard.shape * np.exp(Z95 * hazard.covariance.error(Parameter.SHAPE) * steps)
        used = steps**2
    lowest, highest = _poisson_factors(allowance * (1 - used) / observed.sum())
    scales = _log_scales(shapes, hazard, by_year.sum(axis=(0, 1)), observed.sum())
    scale_low = np.min(scales - np.log(highest) / shapes)
    scale_high = np.max(scales - np.log(lowest) / shapes)
    open_below = shapes[0] <= 1.01 * LEAST_SHAPE
    open_above = shapes[-1] >= 0.99 * _GREATEST_SHAPE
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
    shape = found.shape
    error = found.shape_error
    distance = float(critical_value(found.shape_clustering, np.count_nonzero(likelihood.yearly)))
    best = likelihood.terms(found.parameters).value

    @cache
    def drop(trial: float) -> float:
        return best - likelihood.terms(np.array([trial, 0.0])).value

    low, high = profile_bounds(drop, shape, error, distance, (LEAST_SHAPE, _GREATEST_SHAPE))
    low = max(low, LEAST_SHAPE)
    high = min(high, _GREATEST_SHAPE)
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
    edges = bin_edges(len(exposure))
    pivot = fitted.pivot_age
    rates = [np.diff(Hazard(k, pivot, flat_below=fitted.flat_below).cumulative(edges)) for k in shapes]
    return math.log(pivot) + np.log(np.array(rates) @ (exposure / np.diff(edges)) / failures) / shapes


def dated_risk_set(exposure: ClassExposure, group: str) -> RiskSet | None:
    """Exposure is cut, year by year, to the share of failures that name their asset, so rates are whole."""
    failures = exposure.failures[group]
    named = exposure.yearly_share(group, failures.named)
    at_risk = named @ exposure.history.exposure_by_dating[0].sum(axis=1) / BIN_YEARS
    edges = bin_edges(len(at_risk))
    age_bin = np.minimum((failures.age[failures.dated] / BIN_YEARS).astype(int), len(at_risk) - 1)
    counts = np.bincount(age_bin, failures.share[failures.dated], len(at_risk)) * (at_risk > 0)
    if not counts.any():
        return None
    return risk_set_of(edges[1:] - BIN_YEARS / 2, counts, edges[1:], -np.diff(at_risk, append=0))


def curve_size(risk_set: RiskSet, hazard: Hazard) -> float:
    """1, or the power of ten of a km or unit for which the distribution curves are drawn."""
    oldest = risk_set.ages[np.flatnonzero(risk_set.at_risk > THIN_AGE * risk_set.at_risk.max())[-1]]
    return 10.0 ** min(math.floor(math.log10(MAX_CUMULATIVE / hazard.cumulative(oldest))), 0)


def diagnose_group(
    risk_set: RiskSet, hazard: Hazard, fitted: Estimate | None, parameters: int, profile: Floats
) -> Diagnosis:
    """Judge a hazard by age alone.

    `fitted` is the estimate of a shape that is the group's own, `parameters` the number that were fitted to
    these very failures, and `profile` the weight in service by whole years of age.
    """
    options = DiagnosisOptions(
        Estimator.RATES,
        (np.arange(len(profile), dtype=float) + 0.5, profile),
        risk_set.ages,
        least_at_risk=THIN_AGE * risk_set.at_risk.max(),
        size=curve_size(risk_set, hazard),
        dispersion=max(fitted.shape_clustering, 1.0) if fitted else 1.0,
        fitted_parameters=parameters,
    )
    distributions = fit_distributions(risk_set, hazard.shape, hazard.scale, _NODES) if fitted else {}
    return diagnose(risk_set, hazard, options, aic(distributions))
