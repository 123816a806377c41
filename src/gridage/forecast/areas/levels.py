"""Each area's own level: what it measured, over what its assets should have caused at the network's level.

An area whose weather is worse, or whose crews travel further, has a level above 1. The filter is that of
`level/model.py`, run on each area and metric.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from gridage.forecast.areas.past import AreaPast
from gridage.forecast.basis import ForecastBasis
from gridage.forecast.uncertainty import DRAWS, SEED, mean_one, of_part_year
from gridage.level.model import Level, fit_count_level, level_log_likelihood
from gridage.level.network import COUNTLESS, index_priors, with_own_weather
from gridage.level.past import PastYears
from gridage.level.priors import COUNTS, SIZES, LevelPrior
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.metrics import FAILURES, METRICS

#: The level 1 weighs as much as this many of an area's own failures.
PRIOR_FAILURES = 5.0
#: An area's own noise is kept as this many evenly spaced quantiles.
QUANTILES = 200
#: A year says nothing of the areas if more than this share of it names none, while other years do better.
MOST_UNNAMED = 0.5
#: The filter runs on this many of the largest areas, and on every region that has customers. An export may
#: name hundreds of towns: the others take their plain ratio over all years, and the last filtered noise.
MOST_FILTERED = 20
#: However the areas behave together, one of them keeps this chance of behaving otherwise.
EXCEPTION_CHANCE = 0.05


class AreaLevels(NamedTuple):
    """The areas' levels today, and the doubt about them."""

    today: Floats
    """[metric, area]."""
    noise: Floats
    """[area, forecast year, metric, quantile]: that doubt times the area's weather, with a mean of 1."""


def fit_area_levels(past: AreaPast, expected: Floats, basis: ForecastBasis) -> AreaLevels:
    """`expected` is [past year, metric, area], over the days that are known."""
    network, rng = basis.past, np.random.default_rng([SEED, 2])
    observed = _observed(past, network)
    counts = np.maximum(observed, expected)[:, FAILURES]
    counts = counts.sum(axis=0, where=np.isfinite(counts))
    trust = np.where(np.isfinite(past.filed).any(axis=(0, 1)), 1, counts / (counts + PRIOR_FAILURES))
    priors = [_priors(past, network, metric) for metric in range(METRICS)]
    by_size = [area for area in np.argsort(-counts, kind="stable") if expected[..., area].any()]
    largest = by_size[:MOST_FILTERED]
    steady = _chance_of_steady(
        network.years,
        [(observed[:, FAILURES, a], expected[:, FAILURES, a], priors[FAILURES][a]) for a in largest],
    )

    known = np.isfinite(observed)
    levels = ratio(observed.sum(axis=0, where=known), expected.sum(axis=0, where=known), 1.0)
    noise = np.ones((levels.shape[1], len(basis.years), METRICS, QUANTILES))
    for area, metric in product(by_size, range(METRICS)):
        if area not in largest and np.isnan(past.customers[-1, area]):
            noise[area] = noise[largest[-1]]
            continue
        dispersion = past.dispersion[metric, area]
        seen, due = observed[:, metric, area], expected[:, metric, area]
        unit = dispersion or (1.0 if metric == FAILURES else due.max(initial=0) / COUNTLESS or 1.0)
        prior = replace(priors[metric][area], steady=steady)
        level = fit_count_level(
            network.years, seen / unit, due / unit, prior=prior, share=network.shares[:, metric]
        )
        levels[metric, area] = level.current
        size = float(ratio(due.sum(), expected[:, metric].sum()))
        noise[area, :, metric] = _noise(level, size, basis.years, basis.remaining[0, metric], rng)
    return AreaLevels(1 + trust * (levels - 1), noise)


def _observed(past: AreaPast, network: PastYears) -> Floats:
    """[year, metric, area]: from the exports, or else as filed. NaN where neither says."""
    measured = past.by_class.sum(axis=2)
    named = ratio(measured[:, FAILURES, -1], measured[:, FAILURES].sum(axis=1)) <= MOST_UNNAMED
    usable = network.exported & (named | ~(named & network.exported[:, FAILURES]).any())[:, None]
    return np.where(usable[..., None], measured, past.filed)


def _priors(past: AreaPast, network: PastYears, metric: int) -> list[LevelPrior]:
    """By area: the metric's weather, drawn toward the area's own, and half the movement of an index."""
    kind = (COUNTS, *index_priors(network.counting.all_failures))[metric]
    prior = replace(kind, walk=SIZES.walk, slope=SIZES.slope, step_chance=SIZES.step_chance)
    years = network.shares[network.exported[:, metric], metric].sum()
    totals = past.by_class[:, metric].sum(axis=(0, 1))
    areas = zip(totals, past.squares[metric], past.scatter[metric], strict=True)
    return [with_own_weather(prior, years, *area) for area in areas]


def _chance_of_steady(years: list[int], areas: list[tuple[Floats, Floats, LevelPrior]]) -> float:
    """The chance that this network's areas keep in step, by Bayes' rule on the failures of them all.

    One area's years are too noisy to show it. Each area has its observed and expected counts, and its prior.
    """
    log_odds = logit(SIZES.steady) + sum(
        level_log_likelihood(years, seen, due, replace(prior, steady=1.0))
        - level_log_likelihood(years, seen, due, replace(prior, steady=0.0))
        for seen, due, prior in areas
    )
    return round(float(np.clip(expit(log_odds), EXCEPTION_CHANCE, 1 - EXCEPTION_CHANCE)), 2)


def _noise(level: Level, size: float, years: list[int], remaining: float, rng: np.random.Generator) -> Floats:
    """[year, quantile], for an area that is the share `size` of the network.

    That share of the doubt about its level is in the network's own draws already, so it is taken out here.
    """
    lasting, weather = level.draw(years, DRAWS, rng, trend=False)
    # One year's weather serves for all, which keeps the bands of a chart smooth.
    weather = np.tile(weather[:, 0], (len(years), 1))
    weather[:1] = of_part_year(weather[:1], np.full((1, 1), remaining))
    ordered = np.sort(lasting.T ** np.sqrt(max(1 - size, 0)) * weather)
    return mean_one(ordered.reshape(len(years), QUANTILES, -1).mean(axis=2))
