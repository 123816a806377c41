"""The Kalman filter and smoother of a level with a damped slope, rare large steps and heavy-tailed weather.

    y(t) = u(t) + weather(t) + noise(t)        the logarithm of observed / expected
    u(t) = u(t−1) + s(t) + walk(t) + step(t)   the level
    s(t) = DAMPING · s(t−1) + change(t)        the slope

Each year is ordinary, stormy, a slip, a step, or a break (a slip that lasts). One year cannot tell what will
last, so two hypotheses are carried into the next year, "it stepped" and "it did not", and merged only when
that year has been seen. This is the collapsing of Harrison and Stevens's multi-state model, with Kim's
smoother. It runs for every point of the prior's grid at once, and the data weigh the points.

Arrays have the axes [hypothesis, series, point of the grid].
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridage.level.priors import (
    DAMPING,
    LASTING_SLIPS,
    SLIP_CHANCE,
    SLIP_SPREAD,
    LevelPrior,
    variances_of,
)
from gridage.schemas.arrays import Floats

#: The variance of the log level before the first year. It leaves the starting level free.
FREE_START = 100.0
#: The position of the hypothesis that the level stepped. The other comes first.
STEP = 1
#: The cases that each hypothesis gathers.
_CASES = (slice(0, 3), slice(3, 5))


class LevelState(NamedTuple):
    """A mixture of normal distributions of the log level u and its slope s."""

    weight: Floats
    level: Floats
    slope: Floats
    level_variance: Floats
    covariance: Floats
    slope_variance: Floats


class FilteredYear(NamedTuple):
    """What is known at the end of a year."""

    state: LevelState
    origin: Floats
    """[last year's hypothesis, this year's, …]: the chance of the first, given the second."""
    step_variance: Floats
    """The variance of this year's step, if there was one."""
    log_likelihood: Floats
    """Of this year's observation given the earlier ones, for each series."""


def prior_state(prior: LevelPrior, level: Floats, variance: float) -> LevelState:
    """The state before the first year, around a log `level` for each series."""
    grid = variances_of(prior)
    zero = np.zeros((1, len(level), len(grid.weight)))
    return LevelState(
        zero + grid.weight, zero + level[:, None], zero, zero + variance, zero, zero + grid.slope
    )


def run_filter(logs: Floats, noise: Floats, share: Floats, prior: LevelPrior) -> list[FilteredYear]:
    """Filter series of consecutive years. The three arrays are [series, year], and NaN logs are gaps.

    `noise` is the known variance of each log, and `share` the part of the year that it covers.
    """
    seen = ~np.isnan(logs)
    logs = np.where(seen, logs, 0.0)
    state = prior_state(prior, logs.sum(axis=1) / seen.sum(axis=1).clip(1), FREE_START)
    grid = variances_of(prior)
    years = []
    # The five cases, on an axis before the others: ordinary, stormy, a slip, a step and a break.
    passing = np.stack([1 - grid.storm_chance, grid.storm_chance]) * (1 - SLIP_CHANCE)
    chance = np.vstack([passing, np.full_like(grid.weight, SLIP_CHANCE)]) * (1 - grid.step_chance)
    chance = np.vstack([chance, grid.step_chance, np.full_like(grid.weight, SLIP_CHANCE * LASTING_SLIPS)])
    mean = np.stack([grid.ordinary_mean, grid.storm_mean, *[grid.ordinary_mean] * 3])
    weather = np.stack([grid.ordinary, grid.storm, grid.ordinary + SLIP_SPREAD**2, *[grid.ordinary] * 2])
    chance, mean, weather = (cases[:, None, None] for cases in (chance, mean, weather))
    step = np.array([0, 0, 0, prior.step**2, SLIP_SPREAD**2])[:, None, None, None]

    for log, known, part, observed in zip(*(a.T[..., None] for a in (logs, noise, share, seen)), strict=True):
        ahead = _one_year_on(state, prior)
        level_variance = ahead.level_variance + step
        precision = observed / (level_variance + weather / part + known)
        surprise = log - mean - ahead.level
        exponent = -0.5 * surprise**2 * precision
        largest = exponent.max(axis=(0, 1, 3), keepdims=True)
        density = np.exp(exponent - largest) * np.sqrt(np.where(observed, precision / (2 * np.pi), 1.0))
        weight = ahead.weight * chance * density + 1e-300
        total = weight.sum(axis=(0, 1, 3), keepdims=True)
        level_gain = level_variance * precision
        slope_gain = ahead.covariance * precision
        cases = LevelState(
            weight / total,
            ahead.level + level_gain * surprise,
            ahead.slope + slope_gain * surprise,
            level_variance * (1 - level_gain),
            ahead.covariance * (1 - level_gain),
            ahead.slope_variance - slope_gain * ahead.covariance,
        )
        hypotheses = [_merged(LevelState(*(field[own] for field in cases))) for own in _CASES]
        state = LevelState(*map(np.stack, zip(*hypotheses, strict=True)))
        origin = np.stack([cases.weight[own].sum(axis=0) for own in _CASES], axis=1) / state.weight
        stepped = (cases.weight * step).sum(axis=(0, 1)) / state.weight[STEP]
        years.append(FilteredYear(state, origin, stepped, (np.log(total) + largest).ravel()))
    return years


def run_smoother(years: list[FilteredYear], prior: LevelPrior) -> tuple[Floats, Floats]:
    """The level as a factor, and the chance of a step, in each year given all years: both [series, year]."""
    weight, level, slope = years[-1].state[:3]
    levels = [_mean_factor(weight, level)]
    steps = [weight[STEP].sum(axis=-1)]
    for earlier, later in zip(years[-2::-1], years[:0:-1], strict=True):
        # The axes are [the earlier year's hypothesis, the later year's, series, point].
        now = LevelState(*(field[:, None] for field in earlier.state))
        ahead = _one_year_on(now, prior)
        variance = ahead.level_variance + np.multiply.outer([0, 1], later.step_variance)
        determinant = variance * ahead.slope_variance - ahead.covariance**2
        level_gap = level - ahead.level
        slope_gap = slope - ahead.slope
        level_pull = (ahead.slope_variance * level_gap - ahead.covariance * slope_gap) / determinant
        slope_pull = (variance * slope_gap - ahead.covariance * level_gap) / determinant
        both = DAMPING * (level_pull + slope_pull)
        pairs = later.origin * weight + 1e-300
        weight = pairs.sum(axis=1)
        level, slope = (
            (pairs * smoothed).sum(axis=1) / weight
            for smoothed in (
                now.level + now.level_variance * level_pull + now.covariance * both,
                now.slope + now.covariance * level_pull + now.slope_variance * both,
            )
        )
        levels.append(_mean_factor(weight, level))
        steps.append(weight[STEP].sum(axis=-1))
    return np.stack(levels[::-1], axis=1), np.stack(steps[::-1], axis=1)


def _mean_factor(weight: Floats, level: Floats) -> Floats:
    """The level of each series as a factor. The variance is left out: doubt does not raise an expectation."""
    return (weight * np.exp(level)).sum(axis=(0, -1))


def _one_year_on(state: LevelState, prior: LevelPrior) -> LevelState:
    grid = variances_of(prior)
    slope_variance = DAMPING**2 * state.slope_variance + (1 - DAMPING**2) * grid.slope
    carried = DAMPING * state.covariance
    return LevelState(
        state.weight,
        state.level + DAMPING * state.slope,
        DAMPING * state.slope,
        state.level_variance + 2 * carried + slope_variance + grid.walk,
        carried + slope_variance,
        slope_variance,
    )


def _merged(cases: LevelState) -> LevelState:
    """The normal distribution with the mean and covariance of a mixture over the first two axes."""
    weight = cases.weight.sum(axis=(0, 1))
    shares = cases.weight / weight

    def mean(values: Floats) -> Floats:
        return (shares * values).sum(axis=(0, 1))

    level = mean(cases.level)
    slope = mean(cases.slope)
    level_gap = cases.level - level
    slope_gap = cases.slope - slope
    return LevelState(
        weight,
        level,
        slope,
        mean(cases.level_variance + level_gap**2),
        mean(cases.covariance + level_gap * slope_gap),
        mean(cases.slope_variance + slope_gap**2),
    )
