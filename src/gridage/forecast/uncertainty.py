"""Prediction intervals. Every scenario meets the same draws of the level, the hazards, weather and chance.

    outcome = what has happened + chance(Σ expectation × drawn hazard × drawn level × weather)

Each factor has a mean of 1, so doubt never raises an expectation.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.projection import Interventions, Projection, reproject
from gridage.lifetimes.model import RATIOS, Hazard, Parameter
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.axes import GROUPS, components_of, for_each_component
from gridage.schemas.metrics import FAILURES, METRICS
from gridage.schemas.vocabulary import AGEING_GROUPS, CAUSE_GROUPS

DRAWS = 2000
SEED = 1366
QUANTILES = (0.1, 0.5, 0.9)


class HazardDraws(NamedTuple):
    """Drawn hazards against the fitted one: log h changes by `by_state[state, draw]` + `shape` · log age."""

    shape: Floats
    by_state: Floats

    def factor(self, failures: Floats, log_age: Floats) -> Floats:
        """[year, metric, draw]: the factor on `failures[year, state, metric]` at `log_age[year, state]`."""
        states = np.flatnonzero(failures.any(axis=(0, 2)))
        change = np.exp(np.clip(self.by_state[states] + log_age[:, states, None] * self.shape, -30, 30))
        shares = ratio(failures, failures.sum(axis=1, keepdims=True))[:, states]
        return shares.transpose(0, 2, 1) @ change


def quantiles(draws: Floats) -> Floats:
    """The 10th, 50th and 90th percentiles over the first axis."""
    return np.quantile(draws, QUANTILES, axis=0)


class Draws:
    """The random part of a network's forecasts. What it gives is [draw, year, metric].

    Its own arrays are [year, metric, draw], which is faster.
    """

    def __init__(self, basis: ForecastBasis, seed: int = SEED) -> None:
        self.basis = basis
        self.seed = seed
        #: Planned work moves independently of the failures.
        self.planned_work = Draws(basis.planned_work, seed + 1) if basis.planned_work else None
        rng = np.random.default_rng(seed)
        shared = [
            each.group.shared.draw(basis.years, DRAWS, rng, trend=False) for each in basis.level.metrics
        ]
        self.level = mean_one(basis.level.combined(np.stack([each.level.T for each in shared], axis=1)))
        # A bad year for failures is a bad year for minutes, so all metrics have their weather in one order.
        order = np.stack([rng.permutation(DRAWS) for _ in basis.years])[:, None]
        weather = np.stack([_evenly_spread(each.weather) for each in shared])
        self._sorted_weather = mean_one(weather)
        self._order = order
        evenly = ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
        self.chance = np.stack([rng.permutation(evenly) for _ in basis.years])[:, None]
        self.hazards = self._draw_hazards(rng)
        past = basis.past
        classes = len(basis.fleets) + 1
        by_class = [past.dispersion(components_of(index)) for index in range(classes)]
        self.dispersion = _dispersion(basis, for_each_component(np.transpose(by_class), axis=1))
        self._network_means: WeakKeyDictionary[Projection, Floats] = WeakKeyDictionary()

    def outcomes(self, projection: Projection, same_noise: bool = False) -> Floats:
        """Draws of failures, customers interrupted and customer minutes.

        Each year has weather and chance of its own. With `same_noise` all years of a draw have those of the
        first, which changes no single year's distribution, and keeps the bands of a chart smooth.
        """
        if projection.summands and self.planned_work:
            failures, work = projection.summands
            return self.outcomes(failures, same_noise) + self.planned_work.outcomes(work, same_noise)
        noise = slice(1 if same_noise else None)
        to_come = projection.expected - projection.so_far
        variance = ((projection.second_moment - projection.so_far) * self.dispersion).sum(axis=2)
        dispersion = ratio(variance, to_come.sum(axis=2))[..., None]
        mean = self._network_mean(projection) * self.level * self._weather(noise)
        drawn = self.with_chance(mean, dispersion, noise)
        return (drawn + projection.so_far.sum(axis=2)[..., None]).transpose(2, 0, 1)

    def lasting(self, projection: Projection) -> Floats:
        """[year, metric, draw]: the factor that the drawn hazards and level put on what is to come."""
        return mean_one(self._network_mean(projection)) * self.level

    def with_chance(self, mean: Floats, dispersion: Floats, noise: slice = slice(1)) -> Floats:
        """Outcomes around `mean[year, metric, draw]`, with the chance in the failures and in their sizes."""
        drawn = compound_sums(mean, dispersion, self.chance[noise])
        drawn[:, FAILURES] = poisson_counts(mean[:, FAILURES], self.chance[noise, 0])
        return drawn

    def avoided(self, baseline: Projection, projection: Projection) -> Floats:
        """Draws of the failures, SAIFI and SAIDI that `projection` avoids, with the chance in what it avoids.

        Both have the same growth. Each year has noise of its own, so these may be summed over years.
        """
        differs = np.flatnonzero((baseline.expected != projection.expected).any(axis=(0, 1))).tolist()
        before, after = (self._means(each, differs) for each in (baseline, projection))
        mean = np.zeros(self.level.shape)
        for component in differs:
            mean += (before[component] - after[component]) * self._own_level(component)
        mean *= self.level * self._weather(slice(None))
        variance = (np.abs(baseline.second_moment - projection.second_moment) * self.dispersion).sum(axis=2)
        expected = np.abs(baseline.expected - projection.expected).sum(axis=2)
        drawn = np.sign(mean) * compound_sums(np.abs(mean), ratio(variance, expected)[..., None], self.chance)
        return drawn.transpose(2, 0, 1) * baseline.index_factors

    def _network_mean(self, projection: Projection) -> Floats:
        """The sum of `_means`. Each table and each target asks for it, so it is kept with the projection."""
        if projection not in self._network_means:
            components = np.flatnonzero((projection.expected != projection.so_far).any(axis=(0, 1))).tolist()
            means = self._means(projection, components).values()
            self._network_means[projection] = sum(means, np.zeros(self.level.shape))
        return self._network_means[projection]

    def _means(self, projection: Projection, components: list[int]) -> dict[int, Floats]:
        """Each component's expectation of what is to come, under the drawn hazards."""
        to_come = projection.expected - projection.so_far
        means = {}
        for component in components:
            means[component] = to_come[:, :, component, None] * self._share_factors[component]
            if drawn := self.hazards.get(component):
                index, group = divmod(component, GROUPS)
                own = projection.classes[index]
                factor = drawn.factor(own.by_state[:, group], own.log_age[:, group])
                means[component] = means[component] * mean_one(factor)
        return means

    @cached_property
    def _share_factors(self) -> Floats:
        """[component, draw]: how the doubt about their class and cause moves failures between components.

        It leaves the network's sum as it is. Where there is no such doubt, a single draw of 1 stands for all.
        """
        hazards = [fleet.model.hazards.get(group) for fleet in self.basis.fleets for group in CAUSE_GROUPS]
        errors = np.array([*(each.share_error if each else 0.0 for each in hazards), 0.0])
        if not errors.any():
            return np.ones((len(errors), 1))
        factors = np.exp(
            errors[:, None] * np.random.default_rng([SEED, 2]).standard_normal((len(errors), DRAWS))
        )
        weights = self.basis.modelled[:, FAILURES].sum(axis=0) * (errors > 0)
        factors[errors > 0] *= ratio(weights.sum(), weights @ factors, 1.0)
        return mean_one(factors)

    def _weather(self, noise: slice) -> Floats:
        weather = np.take_along_axis(self._sorted_weather[None], self._order[noise], axis=2)
        weather = np.broadcast_to(weather, self.level.shape).copy()
        if self.basis.under_way:
            weather[0] = of_part_year(weather[0], self.basis.remaining[0, :, None])
        return weather

    def _own_level(self, component: int) -> Floats | float:
        part = self.basis.level.metrics[FAILURES].part[component]
        return 1.0 if part < 0 else self._shifts[part]

    @cached_property
    def _shifts(self) -> Floats:
        """[part, year, 1, draw]: how failures shift between parts. It leaves the network's sum as it is."""
        group = self.basis.level.metrics[FAILURES].group
        years = self.basis.years
        levels = group.draw(years, DRAWS, np.random.default_rng([SEED, 1]), trend=False).level
        shifts = levels / np.tensordot(group.weights + 1e-12, levels, 1)
        return mean_one(shifts.transpose(0, 2, 1))[:, :, None]

    def _draw_hazards(self, rng: Generator) -> dict[int, HazardDraws]:
        """By component. Every draw gives today's assets the same failures, since the level says how many."""
        hazards = {}
        for index, own in enumerate(reproject(self.basis, Interventions(), years=1)):
            for group, name in enumerate(AGEING_GROUPS):
                hazard = self.basis.fleets[index].model.hazards.get(name)
                if hazard and own.by_state[0, group, :, FAILURES].any():
                    drawn = _draw_hazard(hazard, rng)
                    today = drawn.factor(own.by_state[:1, group], own.log_age[:1, group])[0, FAILURES]
                    hazards[index * GROUPS + group] = drawn._replace(by_state=drawn.by_state - np.log(today))
        return hazards


def _draw_hazard(hazard: Hazard, rng: Generator) -> HazardDraws:
    """From the fit's covariance of the log shape and the states' log ratios."""
    covariance = np.nan_to_num(hazard.covariance.of(Parameter.SHAPE, *RATIOS), posinf=0, neginf=0)
    values, vectors = np.linalg.eigh(covariance)
    # The symmetric root does not depend on the signs that the eigenvectors happen to have.
    drawn = vectors * np.sqrt(values.clip(0)) @ vectors.T @ rng.standard_normal((len(covariance), DRAWS))
    return HazardDraws(hazard.shape * drawn[0], drawn[1:])


def _dispersion(basis: ForecastBasis, measured: Floats) -> Floats:
    """[metric, component]: Σ size² / Σ size at today's sizes. With none measured, all sizes are alike."""
    own = np.stack([each.expected(basis.years[:1], False)[0] for each in basis.level.metrics])
    dispersion = measured * own if basis.level.per_failure else measured
    alike = np.column_stack([*(fleet.sizes for fleet in basis.fleets), np.zeros(METRICS)])
    dispersion = np.where(dispersion > 0, dispersion, alike)
    dispersion[FAILURES] = 1
    return dispersion


def _evenly_spread(draws: Floats) -> Floats:
    """DRAWS evenly spaced quantiles of all the values, which have less noise than one year's draws."""
    return np.sort(draws, axis=None).reshape(DRAWS, -1).mean(axis=1)


def mean_one(factors: Floats) -> Floats:
    """The factors, scaled to a mean of 1 over the last axis."""
    return ratio(factors, factors.mean(axis=-1, keepdims=True), 1.0)


def of_part_year(weather: Floats, share: Floats) -> Floats:
    """The weather of a share of a year. It has 1 / share of the variance, and at most the year's excess."""
    share = share.clip(0.01)
    variance = np.log(weather).var(axis=1, keepdims=True)
    wider = mean_one(weather ** np.sqrt(ratio(np.log1p(np.expm1(variance) / share), variance, 1.0)))
    return mean_one(np.minimum(wider, 1 + np.abs(weather - 1) / share))


def poisson_counts(mean: Floats, normal: Floats) -> Floats:
    """Poisson counts from standard normal draws, by the Cornish-Fisher expansion of their quantiles."""
    root = np.sqrt(mean)
    normal = np.maximum(normal, -3 * root)
    return np.rint(mean + normal * root + (normal**2 - 1) / 6).clip(0) * (mean > 0)


def compound_sums(mean: Floats, dispersion: Floats, normal: Floats) -> Floats:
    """Sums of failures' sizes: gamma, with the variance dispersion × mean (Wilson and Hilferty, 1931)."""
    ninth = ratio(dispersion, 9 * mean)
    root = (1 - ninth + normal * np.sqrt(ninth)).clip(0)
    return mean * root * root * root
