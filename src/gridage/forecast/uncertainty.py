"""Prediction intervals. Every scenario meets the same draws of the parameters, the weather and chance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.measures import FAILURES, GROUPS, MEASURES
from gridage.forecast.projection import Projection
from gridage.forecast.resampling import WEEKS, observed_weeks, unobserved_weeks
from gridage.lifetimes.model import Hazard, Parameter
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.vocabulary import AGEING_GROUPS

DRAWS = 2000
SEED = 1366
QUANTILES = (0.1, 0.9)
MIXED_YEARS = 8
#: With fewer whole years than this, good and bad years cannot be measured, and this spread is assumed.
LEAST_YEARS, ASSUMED_YEAR_SPREAD = 3, 0.15
WHOLE_YEAR = 0.9
#: The standard errors by which years must differ more than their weeks explain, for that to count.
YEAR_EVIDENCE = 1.645


class Drawn(NamedTuple):
    """A drawn hazard against the fitted one: log h changes by `by_state[draw, state]` + `shape` · log age."""

    shape: Floats
    by_state: Floats


def interval(draws: Floats) -> Floats:
    """The 10th and 90th percentiles over the first axis."""
    return np.quantile(draws, QUANTILES, axis=0)


class Draws:
    """The random part of a network's forecasts. Arrays of draws are [draw, year, measure].

    A draw of a component's year is its expectation × a level × the drawn hazard's change × a resampled
    year. The sum is multiplied by a year effect, where years differ more than their weeks explain.
    """

    def __init__(self, network: ForecastBasis) -> None:
        records, rng = network.past, np.random.default_rng(SEED)
        self.network, self.weeks = network, observed_weeks(records, network.modelled)
        self.noise = self.weeks.resample(np.ones(WEEKS), DRAWS, rng)
        observed, variance = records.shares_observed.sum(), self.noise.var(axis=0)
        self.usual = records.totals.sum(axis=0) / observed
        squares = np.array(
            [np.bincount(records.component, a**2, records.components) for a in records.amounts]
        )
        self.by_chance = np.minimum(ratio(squares / observed, variance * self.usual**2, 1.0), 1)

        # A mean over n years has 1/n of a year's variance. Sums of resampled years keep its correlations.
        years = np.append(np.full(records.components - 1, observed), records.recent.shares_observed.sum())
        mixed = sum(self.noise[rng.permutation(DRAWS)] for _ in range(MIXED_YEARS))
        self.level = _lognormal(ratio(mixed, np.sqrt(variance * MIXED_YEARS)), variance / years)
        self.hazards = _draw_hazards(network, variance[FAILURES] / years, rng)

        self.year_variance = self._year_variance(rng)
        per_year = ratio(self.usual @ (1 / years), self.usual.sum(axis=1))
        self.lasting = _lognormal(rng.standard_normal((DRAWS, 1)), self.year_variance * per_year)
        self.year_effect = self._year_effect(rng)

    def outcomes(self, future: Projection) -> Floats:
        """Draws of the three measures. All years of a draw have the same luck, which keeps bands smooth."""
        total = np.zeros((DRAWS, *future.expected.shape[:2]))
        for component in np.flatnonzero(future.expected.any(axis=(0, 1))).tolist():
            spread = self._spread(future.expected, future.lumpy, component)
            total += self._mean(future, component) * (1 + self.noise[:, None, :, component] * spread)
        return np.maximum(total, 0) * self.year_effect[:, None]

    def avoided(self, baseline: Projection, future: Projection) -> Floats:
        """Draws of the failures, SAIFI and SAIDI that `future` avoids, with the chance in what it avoids.

        Both have the same growth. Each year has luck of its own, so these may be summed over years.
        """
        differences, lumpy = baseline.expected - future.expected, np.abs(baseline.lumpy - future.lumpy)
        streams = [np.random.default_rng([SEED, year]) for year in range(len(differences))]
        order = np.stack([rng.permutation(DRAWS) for rng in streams], axis=1)
        total = np.zeros((DRAWS, *differences.shape[:2]))
        for component in np.flatnonzero(differences.any(axis=(0, 1))).tolist():
            spread = self._spread(differences, lumpy, component)
            luck = np.maximum(1 + self.noise[:, :, component].take(order, axis=0) * spread, 0)
            mean = self._mean(baseline, component) - self._mean(future, component)
            total += mean * ratio(luck, luck.mean(axis=0), 1.0)
        return total * np.stack([self._year_effect(rng) for rng in streams], axis=1) * baseline.per_customer

    def rest_of_year(self, future: Projection) -> tuple[Floats, Floats]:
        """The expectation [measure] and draws [draw, measure] of the first year's unobserved days."""
        weeks = unobserved_weeks(self.network.past.calendar, self.network.years[0])
        luck = 1 + self.weeks.resample(weeks, DRAWS, np.random.default_rng([SEED, WEEKS, 1]))
        means = np.stack([self._mean(future, each)[:, 0] for each in range(luck.shape[2])], axis=2)
        draws = np.maximum((means * luck).sum(axis=2), 0) * self.year_effect
        share = self.weeks.share_of_year(weeks)
        return share * future.expected[0].sum(axis=1), share * draws

    def _mean(self, future: Projection, component: int) -> Floats:
        """Draws of a component's expectation. A drawn hazard reweighs its failures by state and age."""
        mean = future.expected[:, :, component] * self.level[:, None, :, component]
        if drawn := self.hazards.get(component):
            place, group = divmod(component, GROUPS)
            own = future.classes[place]
            loads, log_age = own.loads[:, group], own.log_age[:, group]
            states = np.flatnonzero(loads.any(axis=(0, 2)))
            change = drawn.by_state.T[states] + log_age[:, states, None] * drawn.shape
            change = np.exp(np.clip(change, -30, 30))
            change /= change.mean(axis=2, keepdims=True)
            shares = ratio(loads, loads.sum(axis=1, keepdims=True))[:, states]
            mean *= (shares.transpose(0, 2, 1) @ change).transpose(2, 0, 1)
        return mean

    def _spread(self, expected: Floats, lumpy: Floats, component: int) -> Floats:
        """Relative noise against that of a past year, as [year, measure].

        Clustering keeps its share. Chance has the variance Σ size² of a compound Poisson sum.
        """
        by_chance = self.by_chance[:, component]
        chance = ratio(self.usual[:, component] * lumpy[:, :, component], expected[:, :, component] ** 2)
        return np.sqrt(1 - by_chance + by_chance * chance)

    def _year_effect(self, rng: Generator) -> Floats:
        return self.lasting * _lognormal(rng.standard_normal((DRAWS, 1)), self.year_variance)

    def _year_variance(self, rng: Generator) -> Floats:
        """Draws [draw, measure] of the relative variance between years that their weeks do not explain.

        The variance between years is drawn from its scaled inverse χ² law, since they are few.
        """
        records = self.network.past
        whole = records.shares_observed >= WHOLE_YEAR
        if whole.sum() < LEAST_YEARS:
            return np.full((DRAWS, MEASURES), ASSUMED_YEAR_SPREAD**2)
        modelled = self.network.modelled[:, :, :-1].sum(axis=2)
        expected = modelled + np.outer(records.shares_observed, self.usual[:, -1])
        residuals = (records.totals.sum(axis=2) - expected)[whole]
        usual, freedom = self.usual.sum(axis=1), whole.sum() - 1
        between = ratio(residuals.var(axis=0, ddof=1), usual**2)
        within = ratio((self.noise * self.usual).sum(axis=2).var(axis=0), usual**2)
        shown = between > within * (1 + YEAR_EVIDENCE * np.sqrt(2 / freedom))
        drawn = between * freedom / rng.chisquare(freedom, (DRAWS, 1))
        return np.maximum(drawn - within, 0) * shown


def _lognormal(normal: Floats, variance: Floats) -> Floats:
    """Factors with a mean of 1 over the first axis and this variance, from standard normal draws."""
    spread = np.log1p(variance)
    factors = np.exp(np.sqrt(spread) * normal - spread / 2)
    return factors / factors.mean(axis=0)


def _draw_hazards(network: ForecastBasis, level_variances: Floats, rng: Generator) -> dict[int, Drawn]:
    """By component, for the ageing groups."""
    drawn = {}
    for place, stock in enumerate(network.fleets):
        for component, group in enumerate(AGEING_GROUPS, start=place * GROUPS):
            if hazard := stock.model.hazards.get(group):
                drawn[component] = _draw_hazard(hazard, level_variances[component], rng)
    return drawn


def _draw_hazard(hazard: Hazard, level_variance: float, rng: Generator) -> Drawn:
    """Draw from the fit's covariance, less the variance of the level that resampling already gives."""
    covariance = np.nan_to_num(hazard.covariance.of(*Parameter), posinf=0, neginf=0)
    others = np.arange(len(covariance)) != Parameter.LEVEL
    values, vectors = np.linalg.eigh(covariance[np.ix_(others, others)])
    kept = values > 1e-12 * max(values.max(), 1e-12)
    roots, vectors = np.sqrt(values[kept]), vectors[:, kept]
    normal = rng.standard_normal((DRAWS, len(covariance)))
    scores = normal[:, others] @ vectors
    drawn = scores * roots @ vectors.T
    loading = covariance[Parameter.LEVEL, others] @ vectors / roots
    own = covariance[Parameter.LEVEL, Parameter.LEVEL] - loading @ loading
    level = scores @ loading + np.sqrt(max(own - level_variance, 0)) * normal[:, Parameter.LEVEL]
    return Drawn(hazard.shape * drawn[:, Parameter.SHAPE], level[:, None] + drawn[:, 1:])
