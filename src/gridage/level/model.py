"""A level that moves: the factor by which each year's failures stand above or below what a model expects.

Reporting changes, trees are cut and switches are automated, so the factor is not constant. The same filter
serves failures, outage sizes and yearly indices. docs/methods/level.md has the method and its scores.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridage.level.filter import LevelState, prior_state, run_filter, run_smoother
from gridage.level.priors import COUNTS, PARTS, LevelPrior
from gridage.level.projection import LevelDraws, Walk
from gridage.schemas.arrays import Floats, Integers

#: From about this many failures in a year, the year's own count sets the size of its Poisson noise.
MANY_FAILURES = 10
#: Counts are filtered again, up to so many times, while the log of some year's mean moves by more than FAR.
FURTHER_PASSES = 3
FAR = 0.4
#: A part-year's weather is never taken to vary more than that of this share of a year.
LEAST_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Level:
    """A series' level, as a factor on what was expected. It holds average weather, not a single year's."""

    years: Integers
    """Every year from the first to the last that was given."""
    smoothed: Floats
    """The level of each year, from all years."""
    step_probability: Floats
    """The chance that the level took a large and lasting step into each year."""
    walks: tuple[Walk, ...]
    """The independent walks whose product it is: one, or the shared one and its own."""
    scale: float = 1.0
    """A constant factor on the walks."""

    @property
    def current(self) -> float:
        """The level of the last year, from which forecasts start. With no history it is 1."""
        return float(self.smoothed[-1]) if len(self.years) else 1.0

    def expected(self, years: ArrayLike, trend: bool = True) -> Floats:
        """The mean level in years from the last one on. Without `trend` it stays where it is."""
        horizons = self.horizons(years)
        if not trend or not len(self.years):
            return np.full(len(horizons), self.current)
        return self.scale * np.prod([walk.expected(horizons, trend) for walk in self.walks], axis=0)

    def draw(self, years: ArrayLike, draws: int, rng: np.random.Generator, trend: bool = True) -> LevelDraws:
        """Possible levels and weather, as [draw, year]. They hold no Poisson noise."""
        level, weather = np.prod(
            [w.draw(self.horizons(years), draws, rng, trend) for w in self.walks], axis=0
        )
        return LevelDraws(self.scale * level, weather)

    def horizons(self, years: ArrayLike) -> Integers:
        """How many years each lies after the last one. With no history, the first of them lies one after."""
        years = np.atleast_1d(np.asarray(years, dtype=np.int64))
        return (years - (self.years[-1:] if len(self.years) else years[:1] - 1)).clip(0)


@dataclass(frozen=True, eq=False)
class LevelGroup:
    """The levels of a network's parts, such as its classes. Each is the shared level times its own."""

    shared: Level
    members: tuple[Level, ...]
    """Each part's whole factor on what was expected of it."""
    weights: Floats
    """Each part's expected failures in the last year that has any, before the level."""

    def draw(self, years: ArrayLike, draws: int, rng: np.random.Generator, trend: bool = True) -> LevelDraws:
        """Possible levels and weather, as [part, draw, year].

        A part's own movement only shifts failures between parts, so their sum spreads as the shared level.
        """
        shared = self.shared.draw(years, draws, rng, trend)
        horizons = self.shared.horizons(years)
        level, weather = np.ones((2, len(self.members), draws, len(horizons)))
        expected = np.reshape([member.expected(years, trend) for member in self.members], level[:, :1].shape)
        for part, member in enumerate(self.members):
            for own in member.walks[1:]:
                level[part], weather[part] = own.draw(horizons, draws, rng, trend)
                level[part] /= own.expected(horizons, trend)
        if (shares := self.weights[:, None, None] * expected).any():
            shares = shares / shares.sum(axis=0)
            level /= (shares * level).sum(axis=0)
            weather /= (shares * level * weather).sum(axis=0)
        level *= expected * shared.level / self.shared.expected(years, trend)
        return LevelDraws(level, weather * shared.weather)


def fit_count_level(
    years: ArrayLike,
    observed: ArrayLike,
    expected: ArrayLike = 1.0,
    *,
    prior: LevelPrior = COUNTS,
    share: ArrayLike = 1.0,
) -> Level:
    """The level of observed / expected for a Poisson count.

    `years` rise, and may have gaps. A year whose count is NaN, or of which nothing is expected, is a gap too.
    `share` is the part of the year covered. A series with no failure at all is given half of one.
    """
    return _fit_counts(years, observed, expected, 1.0, share, prior)[0]


def fit_count_levels(
    years: ArrayLike,
    observed: ArrayLike,
    expected: ArrayLike,
    *,
    prior: LevelPrior = COUNTS,
    share: ArrayLike = 1.0,
    dispersion: ArrayLike = 1.0,
    total: tuple[ArrayLike, ArrayLike] | None = None,
) -> LevelGroup:
    """The levels of several counts, given as [part, year], that share their movement and their weather.

    The shared level is that of their sum. Each part's own level is that of its share of each year's sum.
    `total` gives observed and expected for the whole network, and is used in years with nothing by part.
    `prior` is the sum's. `dispersion` is each part's variance over its mean.
    """
    observed, expected = _ratio_terms(years, observed, expected)
    known = ~np.isnan(observed / expected)
    summed, due = (np.where(known, values, 0.0).sum(axis=0) for values in (observed, expected))
    by_part = known.any(axis=0)
    whole = (summed, due) if total is None else np.where(by_part, (summed, due), np.broadcast_arrays(*total))
    shared = fit_count_level(years, whole[0], whole[1], prior=prior, share=share)
    if not by_part.any():
        return LevelGroup(shared, (shared,) * len(observed), np.zeros(len(observed)))

    weights = np.where(known, expected, 0.0)[:, np.flatnonzero(by_part)[-1]]
    by_year = summed / np.where(by_part, due, np.nan)
    owns = _fit_counts(years, observed, expected * by_year, np.reshape(dispersion, (-1, 1)), share, PARTS)
    scale = weights.sum() / (weights @ [own.current for own in owns])
    observed_parts = np.flatnonzero(known.any(axis=1))
    members = [
        Level(
            shared.years,
            shared.smoothed * own.smoothed * scale,
            1 - (1 - shared.step_probability) * (1 - own.step_probability),
            shared.walks + own.walks,
            scale,
        )
        if part in observed_parts and len(observed_parts) > 1
        else shared
        for part, own in enumerate(owns)
    ]
    return LevelGroup(shared, tuple(members), weights)


def level_log_likelihood(
    years: ArrayLike, observed: ArrayLike, expected: ArrayLike, prior: LevelPrior = COUNTS
) -> float:
    """The log likelihood of yearly counts, with the level integrated out and its start left free.

    It is Laplace's approximation, less a constant, and serves to compare two sets of `expected`.
    """
    observed, expected = _ratio_terms(years, observed, expected)
    counts = _linearised(observed, expected, 1.0)
    if np.isnan(counts.logs).all():
        return 0.0
    filtered = run_filter(*_every_year(years, counts.logs, counts.variance, 1.0)[1:], prior)
    poisson = observed * np.log(counts.mean) - counts.mean
    normal = (np.log(counts.mean) - (observed - counts.mean) ** 2 / counts.mean) / 2
    return float(sum(year.log_likelihood[0] for year in filtered) + np.nansum(poisson - normal))


class _Counts(NamedTuple):
    logs: Floats
    variance: Floats
    mean: Floats


def _ratio_terms(years: ArrayLike, observed: ArrayLike, expected: ArrayLike) -> tuple[Floats, Floats]:
    """Both as [series, year], with NaN where a year says nothing."""
    terms = np.broadcast_arrays(np.atleast_2d(observed), expected, years)
    observed, expected = (np.asarray(term, dtype=float) for term in terms[:2])
    known = np.isfinite(observed) & (observed >= 0) & np.isfinite(expected) & (expected > 0)
    return np.where(known, observed, np.nan), np.where(known, expected, np.nan)


def _linearised(
    observed: Floats, expected: Floats, dispersion: ArrayLike, level: Floats | None = None
) -> _Counts:
    """Counts n as normal observations of the log ratio: log(μ / expected) + (n − μ) / μ, with variance 1 / μ.

    This is the working response of a Poisson regression. The mean μ is the year's own count where that is
    large, and tends to `level` where counts are small, so that a year with none has a logarithm. The first
    level to be tried is the series' average.
    """
    failures, due = (np.nansum(values, axis=1, keepdims=True) for values in (observed, expected))
    average = expected * np.where(failures > 0, failures, 0.5) / np.where(due > 0, due, 1.0)
    observed = np.where(failures > 0, observed, average)
    average = average if level is None else expected * level
    many = np.maximum(MANY_FAILURES * np.asarray(dispersion), 1e-3 * average)
    mean = average + (observed - average) * (observed + average) / (observed + average + 2 * many)
    return _Counts(np.log(mean / expected) + (observed - mean) / mean, np.asarray(dispersion) / mean, mean)


def _fit_counts(
    years: ArrayLike,
    observed: ArrayLike,
    expected: ArrayLike,
    dispersion: ArrayLike,
    share: ArrayLike,
    prior: LevelPrior,
) -> list[Level]:
    """The level of each series of counts. Where few failures moved far, the tangent is taken again."""
    observed, expected = _ratio_terms(years, observed, expected)
    counts = _linearised(observed, expected, dispersion)
    levels = _fit(years, counts.logs, counts.variance, share, prior)
    for _ in range(FURTHER_PASSES if observed.size else 0):
        smoothed = np.array([level.smoothed[np.asarray(years) - level.years[0]] for level in levels])
        earlier = counts
        counts = _linearised(observed, expected, dispersion, smoothed)
        if not len(moved := np.flatnonzero((np.abs(np.log(counts.mean / earlier.mean)) > FAR).any(axis=1))):
            break
        again = _fit(years, counts.logs[moved], counts.variance[moved], share, prior)
        for series, level in zip(moved, again, strict=True):
            levels[series] = level
    return levels


def _every_year(
    years: ArrayLike, logs: Floats, noise: Floats, share: ArrayLike
) -> tuple[Integers, Floats, Floats, Floats]:
    """The series spread over consecutive years, with NaN logs in the gaps."""
    years = np.asarray(years, dtype=np.int64)
    if (np.diff(years) <= 0).any():
        raise ValueError("The years of a level must rise, and none may be given twice.")
    every = np.arange(years[0], years[-1] + 1) if len(years) else years
    spread = np.full((3, len(logs), len(every)), np.nan)
    spread[..., years - every[:1]] = np.broadcast_arrays(logs, noise, share)
    return every, spread[0], np.nan_to_num(spread[1]), np.nan_to_num(spread[2], nan=1.0).clip(LEAST_SHARE, 1)


def _fit(years: ArrayLike, logs: Floats, noise: Floats, share: ArrayLike, prior: LevelPrior) -> list[Level]:
    """The level of each series. One with no observation is exactly 1, and has only the prior's future."""
    years, logs, noise, share = _every_year(years, logs, noise, share)
    start = Walk(LevelState(*(field[:, 0] for field in prior_state(prior, np.zeros(1), 0.0))), prior)
    levels = [Level(years, np.ones(len(years)), np.zeros(len(years)), (start,))] * len(logs)
    if len(seen := np.flatnonzero(~np.isnan(logs).all(axis=1))):
        passed = run_filter(logs[seen], noise[seen], share[seen], prior)
        smoothed, steps = run_smoother(passed, prior)
        for index, series in enumerate(seen):
            walk = Walk(LevelState(*(field[:, index].copy() for field in passed[-1].state)), prior)
            levels[series] = Level(years, smoothed[index], steps[index], (walk,))
    return levels
