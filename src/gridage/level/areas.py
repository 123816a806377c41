"""Each area's own level: what it measured, over what its assets should have caused at the network's level.

An area whose weather is worse, or whose crews travel further, has a level above 1. The filter is that of
`level/model.py`, run on each area and metric.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from gridage.level.model import Level, fit_count_level, level_log_likelihood
from gridage.level.network import count_unit, with_own_weather
from gridage.level.past import Measured, PastYears
from gridage.level.priors import SIZES, LevelPrior, prior_of
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.axes import NO_AREA
from gridage.schemas.metrics import FAILURES, Metric

#: The level 1 weighs as much as this many of an area's own failures.
PRIOR_FAILURES = 5.0
#: A year says nothing of the areas if more than this share of it names none, while other years do better.
MOST_UNNAMED = 0.5
#: The filter runs on this many of the largest areas, and on every region that has customers. An export may
#: name hundreds of towns: the others take their plain ratio over all years.
MOST_FILTERED = 20
#: However the areas behave together, one of them keeps this chance of behaving otherwise.
EXCEPTION_CHANCE = 0.05


@dataclass(frozen=True, eq=False)
class Division:
    """The network's past, divided into regions or into voltage levels."""

    names: list[str]
    """The areas, without NO_AREA."""
    measured: Measured
    filed: Floats
    """[year, metric, area]: its filed amount, where the exports give the network none, and else NaN."""
    served: Floats
    """[year, metric, area]: the denominator of its own index, or NaN. One more year has the latest count."""

    @cached_property
    def dispersion(self) -> Floats:
        """[metric, area]: Σ size² / Σ size. One of the network's failures is added to each area's."""
        totals = self.measured.totals.sum(axis=(0, 2))
        squares = self.measured.squares.sum(axis=1)
        mean = ratio(totals.sum(axis=1, keepdims=True), totals[FAILURES].sum())
        usual = ratio(squares.sum(axis=1, keepdims=True), totals.sum(axis=1, keepdims=True))
        return ratio(squares + usual * mean, totals + mean)


class AreaLevels(NamedTuple):
    """The levels of one division's areas."""

    today: Floats
    """[metric, area]."""
    filtered: dict[int, list[Level]]
    """For each area that the filter ran on, largest first: its level in each metric."""
    others: list[int]
    """The smaller areas in which any failure is expected."""


def fit_area_levels(division: Division, network: PastYears, expected: Floats) -> AreaLevels:
    """`expected` is [past year, metric, area], over the days that are known.

    An area with n failures gets the level 1 + (its filtered level − 1) · n / (n + PRIOR_FAILURES).
    """
    observed = _observed(division, network)
    counts = np.maximum(observed, expected)[:, FAILURES]
    counts = counts.sum(axis=0, where=np.isfinite(counts))
    credibility = np.where(
        np.isfinite(division.filed).any(axis=(0, 1)), 1, counts / (counts + PRIOR_FAILURES)
    )
    by_size = [int(area) for area in np.argsort(-counts, kind="stable") if expected[..., area].any()]
    largest = by_size[:MOST_FILTERED]
    others = [area for area in by_size[MOST_FILTERED:] if np.isnan(division.served[-1, :, area]).all()]
    steady = _chance_of_steady(
        network.years,
        [
            (
                observed[:, FAILURES, area],
                expected[:, FAILURES, area],
                _prior(division, network, FAILURES, area),
            )
            for area in largest
        ],
    )

    def fit(metric: Metric, area: int) -> Level:
        due = expected[:, metric, area]
        unit = count_unit(metric, division.dispersion[metric, area], due)
        return fit_count_level(
            network.years,
            observed[:, metric, area] / unit,
            due / unit,
            prior=replace(_prior(division, network, metric, area), steady=steady),
            share=network.shares[:, metric],
        )

    filtered = {area: [fit(metric, area) for metric in Metric] for area in by_size if area not in others}
    known = np.isfinite(observed)
    levels = ratio(observed.sum(axis=0, where=known), expected.sum(axis=0, where=known), 1.0)
    for area, own in filtered.items():
        levels[:, area] = [level.current for level in own]
    return AreaLevels(1 + credibility * (levels - 1), filtered, others)


def _observed(division: Division, network: PastYears) -> Floats:
    """[year, metric, area]: from the exports, or else as filed. NaN where neither says."""
    measured = division.measured.totals.sum(axis=2)
    named = ratio(measured[:, FAILURES, NO_AREA], measured[:, FAILURES].sum(axis=1)) <= MOST_UNNAMED
    usable = network.exported & (named | ~(named & network.exported[:, FAILURES]).any())[:, None]
    return np.where(usable[..., None], measured, division.filed)


def _prior(division: Division, network: PastYears, metric: Metric, area: int) -> LevelPrior:
    """The metric's weather, drawn toward the area's own, and half the movement of an index."""
    measured = division.measured
    prior = prior_of(metric, network.counting.all_failures)
    return with_own_weather(
        replace(prior, walk=SIZES.walk, slope=SIZES.slope, step_chance=SIZES.step_chance),
        network.shares[network.exported[:, metric], metric].sum(),
        measured.totals[:, metric, :, area].sum(),
        measured.squares[metric, :, area].sum(),
        measured.scatter[metric, area],
    )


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
