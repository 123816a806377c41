"""Telling ageing from the calendar. Better reporting, year on year, also makes a hazard rise."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.clustering import critical_value
from gridage.ageing.hazards import GroupFit, estimate
from gridage.ageing.network_likelihood import mean_hazards
from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.model import MIN_FAILURES
from gridage.lifetimes.newton import maximise
from gridage.schemas.arrays import Floats

#: A trend needs this many years, so that some are left to show its scatter.
TREND_YEARS = 4


class Trend(NamedTuple):
    """The yearly change in the log failure rate at a given age, and its standard error. NaN where unknown."""

    slope: float = math.nan
    error: float = math.nan
    years: int = 0

    @property
    def p_value(self) -> float:
        return float(2 * stdtr(self.years - 2, -abs(self.slope) / self.error))


class Drift(NamedTuple):
    """The shape when each year has a level of its own, its 95 % bounds, and the trend of those levels."""

    shape: float = math.nan
    low: float = math.nan
    high: float = math.nan
    trend: Trend = Trend()


def calendar_drift(experience: ClassExposure, group: str, fit: GroupFit) -> Drift:
    """A shape that is not the group's own stays as it is, and only the trend is found."""
    hazard = fit.by_age
    if fit.basis != "fitted" or fit.likelihood is None:
        return Drift(trend=_trend(experience, group, hazard.shape, fit.alone.covariance[0, 0]))
    try:
        within = estimate(replace(fit.likelihood.by_age_alone(), year_effects=True), start=hazard.shape)
    except NoMaximum:
        return Drift()
    shape = within.shape
    margin = float(
        within.errors[0] * critical_value(within.ratio[0], np.count_nonzero(fit.likelihood.yearly))
    )
    trend = _trend(experience, group, shape, within.covariance[0, 0])
    return Drift(shape, max(shape - margin, 0.0), shape + margin, trend)


def common_trend(trends: list[Trend]) -> Trend:
    """Their mean by inverse variance. Reporting tends to change for a whole network at once."""
    known = [trend for trend in trends if trend.years]
    if not known:
        return Trend()
    slopes, errors, years = np.array(known).T
    weights = errors**-2
    return Trend(float(weights @ slopes / weights.sum()), float(weights.sum() ** -0.5), int(years.max()))


def _trend(experience: ClassExposure, group: str, shape: float, shape_variance: float) -> Trend:
    exposure, observed = experience.exposure.sum(axis=(0, 2)), experience.yearly(group)
    expected, slopes = (exposure @ mean_hazards(shape, 1.0, exposure.shape[1])).T[:2]
    seen = expected > 0
    if seen.sum() < TREND_YEARS or observed.sum() < MIN_FAILURES or np.count_nonzero(observed[seen]) < 2:
        return Trend()
    years = (experience.years - experience.years.mean())[seen]
    slope, variance, weights = poisson_trend(years, observed[seen], expected[seen])
    # A higher shape would explain more of the rise, so the shape's error is the trend's too.
    variance += (weights @ (slopes[seen] / expected[seen])) ** 2 * shape_variance
    return Trend(slope, math.sqrt(variance), int(seen.sum()))


def poisson_trend(years: Floats, observed: Floats, expected: Floats) -> tuple[float, float, Floats]:
    """The slope of log(observed / expected), its overdispersed variance, and each year's weight in it."""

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
    dispersion = max(np.sum((observed - mean) ** 2 / mean) / (len(years) - 2), 1.0)
    information = float(mean @ centred**2)
    return slope, dispersion / information, mean * centred / information
