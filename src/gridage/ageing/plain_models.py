"""The papers' model of each class and cause group: by age alone, with one level for all years.

`models` publishes it, and the diagnostics judge it. Forecasts do not use it.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from gridage.ageing.class_bounds import Bounds, group_bounds
from gridage.ageing.class_diagnosis import curve_size, dated_risk_set, diagnose_group
from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.class_fit import PooledFit, basis_of
from gridage.ageing.clustering import critical_value
from gridage.ageing.estimates import Estimate, estimate
from gridage.ageing.group_fit import plain_likelihood
from gridage.ageing.hazards import calibrate
from gridage.ageing.model import Basis
from gridage.ageing.network_likelihood import likelihood_of, mean_hazards
from gridage.ageing.pooling import pooled_shape
from gridage.lifetimes.diagnosis import Diagnosis
from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.model import MIN_FAILURES, Hazard
from gridage.lifetimes.newton import maximise
from gridage.schemas.arrays import Floats
from gridage.schemas.vocabulary import SYSTEM

#: A trend needs this many years, so that some are left to show its scatter.
TREND_YEARS = 4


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
    fit, prior = pooled.fit, pooled.priors.get(group)
    exposure, stated, own = fit.given.exposure, fit.given.stated, fit.plain.get(group)
    basis, failed = (
        basis_of(fit, group, prior),
        group in exposure.failures and exposure.history.exposure.any(),
    )
    fitted = own if basis is Basis.FITTED and isinstance(own, Estimate) else None
    found = fitted or Estimate.given(pooled_shape(None, prior).shape)
    likelihood = plain_likelihood(exposure, group).by_age_alone() if fitted else None
    if group == SYSTEM and stated and stated.scale:
        hazard, bounds, parameters = Hazard(stated.shape, stated.scale), Bounds(), 0
    else:
        hazard = calibrate(exposure, group, found)
        bounds = group_bounds(exposure, group, hazard, found, likelihood)
        parameters = 1 + bool(likelihood and not len(likelihood.on_feeders.year))

    year_effects, at_an_age = YearEffects(), found
    if isinstance(own, Estimate):
        with suppress(NoMaximum):
            within = likelihood_of(exposure, group).by_age_alone()
            at_an_age = estimate(within, near=own.shape)
            distance = float(critical_value(at_an_age.shape_clustering, np.count_nonzero(within.yearly)))
            shape, margin = at_an_age.shape, distance * at_an_age.shape_error
            year_effects = YearEffects(shape, max(shape - margin, 0.0), shape + margin)
    drift = (
        _drift(exposure, group, at_an_age) if failed and (not fitted or at_an_age is not found) else Drift()
    )

    diagnosis, size = None, math.nan
    if failed and (risk_set := dated_risk_set(exposure, group)) and risk_set.failures.sum() >= MIN_FAILURES:
        diagnosis = diagnose_group(risk_set, hazard, fitted, parameters, profile)
        size = curve_size(risk_set, hazard)
    reason = own.reason if isinstance(own, NoMaximum) and basis is not Basis.STATED else None
    return PlainModel(
        fit.given.name, group, basis, reason, found, hazard, bounds, year_effects, drift, diagnosis, size
    )


def _drift(exposure: ClassExposure, group: str, found: Estimate) -> Drift:
    """The quasi-Poisson slope of log(observed / expected) over the years, under this shape."""
    by_age, observed = exposure.history.exposure.sum(axis=1), exposure.yearly(group)
    expected, in_shape, _ = (by_age @ mean_hazards(found.shape, 1.0, by_age.shape[1])).T
    seen = expected > 0
    if seen.sum() < TREND_YEARS or observed.sum() < MIN_FAILURES or np.count_nonzero(observed[seen]) < 2:
        return Drift()
    years, observed, expected = (exposure.years - exposure.years.mean())[seen], observed[seen], expected[seen]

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
