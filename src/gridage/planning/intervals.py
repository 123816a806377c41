"""Prediction intervals. Every scenario meets the same draws of the parameters, the weather and chance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gridage.lifetimes.model import Floats, Hazard
from gridage.planning.network import Network
from gridage.planning.projection import Future
from gridage.planning.records import FAILURES, GROUPS, MEASURES, RECENT_YEARS, ratio
from gridage.planning.resampling import WEEKS, observed_weeks, unobserved_weeks
from gridage.schemas.vocabulary import AGEING_GROUPS

DRAWS = 2000
SEED = 1366
QUANTILES = (0.1, 0.9)
#: With fewer whole years than this, good and bad years cannot be measured, and this spread is assumed.
LEAST_YEARS, ASSUMED_YEAR_SPREAD = 3, 0.15
WHOLE_YEAR = 0.9
LOG_SHAPE, LOG_LEVEL = 0, 1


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

    def __init__(self, network: Network) -> None:
        records, rng = network.records, np.random.default_rng(SEED)
        self.network, self.weeks = network, observed_weeks(records)
        self.noise = self.weeks.resample(np.ones(WEEKS), DRAWS, rng)
        observed = records.shares_observed.sum()
        self.usual = records.totals.sum(axis=0) / observed
        variance = self.noise.var(axis=0)
        squares = np.array(
            [np.bincount(records.component, each**2, records.components) for each in records.amounts]
        )
        self.by_chance = np.minimum(ratio(squares / observed, variance * self.usual**2, 1.0), 1)

        years = np.full(records.components, observed)
        years[-1] = min(records.recent.shares_observed.sum(), RECENT_YEARS)
        mixed = sum(self.noise[rng.permutation(DRAWS)] for _ in range(8)) / np.sqrt(8)
        self.level = _lognormal(ratio(mixed, np.sqrt(variance)), variance / years)
        self.hazards = {
            place * GROUPS + column: _draw_hazard(
                hazard, (variance[FAILURES] / years)[place * GROUPS + column], rng
            )
            for place, stock in enumerate(network.stocks)
            for column, group in enumerate(AGEING_GROUPS)
            if (hazard := stock.model.hazards.get(group))
        }

        spread = self._year_variance(rng)
        basis = ratio(self.usual.sum(axis=1), self.usual @ (1 / years), 1.0)
        lasting = _lognormal(rng.standard_normal((DRAWS, 1)), spread / np.maximum(basis, 1))
        by_year = [np.random.default_rng([SEED, year]) for year in range(len(network.years))]
        self.order = np.array([each.permutation(DRAWS) for each in by_year]).T
        effects = [lasting * _lognormal(each.standard_normal((DRAWS, 1)), spread) for each in by_year]
        self.year_effect = np.stack(effects, axis=1)

    def outcomes(self, future: Future) -> Floats:
        """Draws of the three measures."""
        total = np.zeros_like(self.year_effect)
        for component in np.flatnonzero(future.expected.any(axis=(0, 1))).tolist():
            total += self._mean(future, component) * self._luck(future.expected[:, :, component], component)
        return np.maximum(total, 0) * self.year_effect

    def avoided(self, baseline: Future, future: Future) -> Floats:
        """Draws of the failures, SAIFI and SAIDI that `future` avoids, with the chance in what it avoids."""
        scale = ratio(future.per_customer, baseline.per_customer, 1.0)
        scale = np.where(np.isfinite(scale), scale, 1.0)
        differences = baseline.expected - future.expected * scale[:, :, None]
        total = np.zeros_like(self.year_effect)
        for component in np.flatnonzero(differences.any(axis=(0, 1))).tolist():
            luck = np.maximum(self._luck(np.abs(differences[:, :, component]), component), 0)
            mean = self._mean(baseline, component) - self._mean(future, component) * scale
            total += mean * ratio(luck, luck.mean(axis=0), 1.0)
        return total * self.year_effect * baseline.per_customer

    def rest_of_year(self, future: Future) -> tuple[Floats, Floats]:
        """The expectation [measure] and draws [draw, measure] of the first year's unobserved days."""
        weeks = unobserved_weeks(self.network.records.calendar, self.network.years[0])
        luck = 1 + self.weeks.resample(weeks, DRAWS, np.random.default_rng(SEED))
        means = np.stack([self._mean(future, each)[:, 0] for each in range(luck.shape[2])], axis=2)
        draws = np.maximum((means * luck).sum(axis=2), 0) * self.year_effect[:, 0]
        share = self.weeks.share_of_year(weeks)
        return share * future.expected[0].sum(axis=1), share * draws

    def _mean(self, future: Future, component: int) -> Floats:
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

    def _luck(self, expected: Floats, component: int) -> Floats:
        """A year against its expectation. Clustering keeps its relative spread; chance's falls as 1/√n."""
        by_chance = self.by_chance[:, component]
        spread = np.sqrt(1 - by_chance + by_chance * ratio(self.usual[:, component], expected))
        return 1 + np.ascontiguousarray(self.noise[:, :, component]).take(self.order, axis=0) * spread

    def _year_variance(self, rng: Generator) -> Floats:
        """Draws [draw, measure] of the relative variance between years that their weeks do not explain."""
        records = self.network.records
        whole = records.shares_observed >= WHOLE_YEAR
        if whole.sum() < LEAST_YEARS:
            return np.full((DRAWS, MEASURES), ASSUMED_YEAR_SPREAD**2)
        modelled = self.network.modelled[:, :, :-1].sum(axis=2)
        expected = modelled + np.outer(records.shares_observed, self.usual[:, -1])
        residuals = (records.totals.sum(axis=2) - expected)[whole]
        usual, freedom = self.usual.sum(axis=1), whole.sum() - 1
        between = ratio(residuals.var(axis=0, ddof=1), usual**2)
        within = ratio((self.noise * self.usual).sum(axis=2).var(axis=0), usual**2)
        shown = between > within * (1 + np.sqrt(2 / freedom))
        drawn = between * freedom / rng.chisquare(freedom, (DRAWS, 1))
        return np.maximum(drawn - within, 0) * shown


def _lognormal(normal: Floats, variance: Floats) -> Floats:
    """Factors with a mean of 1 over the first axis and this variance, from standard normal draws."""
    spread = np.log1p(variance)
    factors = np.exp(np.sqrt(spread) * normal - spread / 2)
    return factors / factors.mean(axis=0)


def _draw_hazard(hazard: Hazard, level_variance: float, rng: Generator) -> Drawn:
    """Draw from the fit's covariance, less the variance of the level that resampling already gives."""
    covariance = np.nan_to_num(hazard.covariance, posinf=0, neginf=0)
    others = np.arange(len(covariance)) != LOG_LEVEL
    values, vectors = np.linalg.eigh(covariance[np.ix_(others, others)])
    kept = values > 1e-12 * max(values.max(), 1e-12)
    roots, vectors = np.sqrt(values[kept]), vectors[:, kept]
    normal = rng.standard_normal((DRAWS, len(covariance)))
    scores = normal[:, others] @ vectors
    drawn = scores * roots @ vectors.T
    loading = covariance[LOG_LEVEL, others] @ vectors / roots
    own = covariance[LOG_LEVEL, LOG_LEVEL] - loading @ loading
    level = scores @ loading + np.sqrt(max(own - level_variance, 0)) * normal[:, LOG_LEVEL]
    return Drawn(hazard.shape * drawn[:, LOG_SHAPE], level[:, None] + drawn[:, 1:])
