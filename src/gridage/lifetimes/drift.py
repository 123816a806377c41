"""Telling ageing from the calendar. Better reporting, year on year, also makes a hazard rise."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from gridage.lifetimes.clustering import reach
from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.experience import Experience
from gridage.lifetimes.hazards import estimate
from gridage.lifetimes.model import Floats
from gridage.lifetimes.newton import maximise
from gridage.lifetimes.sample import Sample, mean_hazards

#: A trend needs this many years, so that some are left to show its scatter.
TREND_YEARS = 4


class Drift(NamedTuple):
    """The shape when each year has a level of its own, and the trend of those levels. NaN where unknown."""

    shape: float = math.nan
    low: float = math.nan
    high: float = math.nan
    trend: float = math.nan
    """The yearly growth of the failure rate at a given age."""
    p_value: float = math.nan


def calendar_drift(experience: Experience, group: str, sample: Sample, start: float) -> Drift:
    try:
        within = estimate(replace(sample.by_age_alone(), year_effects=True), start=start)
    except NoMaximum:
        return Drift()
    shape, margin = within.shape, within.errors[0] * reach(within.ratio[0], np.count_nonzero(sample.yearly))
    drift = Drift(shape, max(shape - float(margin), 0.0), shape + float(margin))
    exposure = experience.exposure.sum(axis=(0, 2))
    expected, slopes = (exposure @ mean_hazards(shape, sample.pivot, exposure.shape[1])).T[:2]
    seen, observed = expected > 0, experience.yearly(group)
    if seen.sum() < TREND_YEARS or np.count_nonzero(observed[seen]) < 2:
        return drift
    years = (experience.years - experience.years.mean())[seen]
    trend, variance, weights = _poisson_trend(years, observed[seen], expected[seen])
    # A higher shape would explain more of the rise, so the shape's error is the trend's too.
    variance += (weights @ (slopes[seen] / expected[seen])) ** 2 * within.covariance[0, 0]
    p_value = 2 * stdtr(seen.sum() - 2, -abs(trend) / math.sqrt(variance))
    return drift._replace(trend=math.expm1(trend), p_value=float(p_value))


def _poisson_trend(years: Floats, observed: Floats, expected: Floats) -> tuple[float, float, Floats]:
    """The slope of log(observed / expected), its variance with overdispersion, and each year's weight in it."""

    def means(slope: float) -> tuple[Floats, Floats]:
        raw = expected * np.exp(slope * years)
        return raw * observed.sum() / raw.sum(), years - raw @ years / raw.sum()

    def objective(slope: Floats) -> tuple[float, Floats, Floats]:
        mean, centred = means(slope[0])
        return observed @ np.log(mean), np.array([observed @ centred]), np.array([[-mean @ centred**2]])

    slope = float(maximise(objective, np.zeros(1)).parameters[0])
    mean, centred = means(slope)
    dispersion = max(np.sum((observed - mean) ** 2 / mean) / (len(years) - 2), 1.0)
    information = mean @ centred**2
    return slope, dispersion / information, mean * centred / information
