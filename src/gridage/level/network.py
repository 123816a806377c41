"""The network's moving level: how far each part stands above or below its model, and where that is heading.

    failures = the models' failures × the level of failures
    minutes  = those failures × the mean minutes per failure × the level of minutes, and so for customers

Each level is shared by the network, times one of its own for each part. With no model there is nothing to
multiply, so each metric has one level, as its yearly totals would. `level/model.py` has the filter.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridage.level.model import Level, LevelGroup, fit_count_levels
from gridage.level.past import PastYears
from gridage.level.priors import (
    INDEX,
    SIZES,
    LevelPrior,
    prior_of,
)
from gridage.schemas.arrays import Flags, Floats, Integers, ratio
from gridage.schemas.axes import GROUPS, MODELLED, UNMODELLED
from gridage.schemas.metrics import FAILURES, SIZED, Metric

#: A filed index shows no single failures. It is filtered as a count so large that chance plays no part.
COUNTLESS = 1e6
#: A mean taken from logarithms is a little off, so the level is scaled to the exports' sum, by at most this
#: factor. A larger gap comes from a rare storm, which should not count as if it came every few years.
MOST_RESCALED = 1.1
#: The chance that the level of failures hardly moves beyond what the models explain, and that sizes hardly
#: move. No public record has registers for many utilities, so these were set on simulated ones.
STEADY_FAILURES = 0.5
STEADY_SIZES = 0.8
#: Other networks' weather has this weight, and a network's own weeks have the square of their years. So they
#: count half after four years: fewer will often have missed the large storms altogether.
PRIOR_WEIGHT = 15.0
#: The spread between ordinary years is never expected to be less than this, beyond chance.
LEAST_WEATHER = 0.04
#: The standard deviations above its median to which the filter follows a prior of weather.
FURTHEST_DEVIATE = 2.4


class MetricLevel(NamedTuple):
    """One metric's levels. `part[component]` is an index into the group, or -1 for a level of exactly 1."""

    group: LevelGroup
    part: Integers
    scale: float
    """The factor that makes the smoothed level add up to the records."""

    def smoothed(self, years: list[int]) -> Floats:
        """[year, component]: the level of past years, in the light of all of them."""
        rows = np.array(years, dtype=np.int64) - self.group.shared.years[:1]
        return self._by_component([member.smoothed[rows] for member in self.group.members], len(years))

    def expected(self, years: list[int], trend: bool) -> Floats:
        """[year, component]: the mean level of years to come. The parts' own slopes only shift its sum."""
        shared = self.group.shared
        members = self.group.members
        weights = self.group.weights
        own = np.reshape([member.expected(years, trend) for member in members], (len(members), len(years)))
        own *= ratio(weights.sum() * shared.expected(years, trend), weights @ own, 1.0)
        return self._by_component(list(own), len(years))

    def _by_component(self, by_part: list[Floats], years: int) -> Floats:
        return np.column_stack([*(self.scale * each for each in by_part), np.ones(years)])[:, self.part]


@dataclass(frozen=True, eq=False)
class NetworkLevel:
    """The level of each metric. If `per_failure`, those of the sizes multiply the level of failures."""

    metrics: tuple[MetricLevel, ...]
    per_failure: bool

    def smoothed(self, years: list[int]) -> Floats:
        """[year, metric, component]: the factor on the models in past years."""
        return self.combined(np.stack([each.smoothed(years) for each in self.metrics], axis=1))

    def expected(self, years: list[int], trend: bool) -> Floats:
        """[year, metric, component]: the mean factor in years to come. Without `trend` it is today's."""
        return self.combined(np.stack([each.expected(years, trend) for each in self.metrics], axis=1))

    def combined(self, levels: Floats) -> Floats:
        """Whole factors, from each metric's own level on the second axis."""
        if not self.per_failure:
            return levels
        whole = levels.copy()
        whole[:, SIZED] *= levels[:, FAILURES, None]
        return whole


def fit_network_level(
    past: PastYears, modelled: Floats, stated: Flags, explained: float = 1.0
) -> NetworkLevel:
    """The level of measured over modelled, given `modelled[year, metric, component]` for whole years.

    A component whose hazard the user has `stated` in full keeps the level 1. Failures have a level for each
    component, since a change in how causes are logged moves only some. Sizes have one for each class.
    `explained` is as in `failures_prior`.
    """
    component = np.arange(len(stated))
    per_failure = bool(modelled[:, FAILURES, MODELLED].any() or stated.any())
    counts_prior = failures_prior(explained if per_failure else 0.0)
    failures = _fit(past, FAILURES, modelled[:, FAILURES], np.where(stated, -1, component), counts_prior)
    counts = _past_failures(past, modelled[:, FAILURES], failures) if per_failure else 1.0
    # With no record of an index, the forecast holds only stated curves, and those have no storms.
    recorded = np.isfinite(past.network).sum(axis=0) > 0
    priors = {metric: prior_of(metric, past.counting.all_failures) for metric in SIZED}
    sizes = [
        _fit(
            past,
            metric,
            modelled[:, metric] * counts,
            np.where(stated & (past.squares[metric] == 0), -1, component // GROUPS),
            _per_failure(prior if recorded[metric] else INDEX) if per_failure else prior,
        )
        for metric, prior in priors.items()
    ]
    return NetworkLevel((failures, *sizes), per_failure)


def count_unit(metric: Metric, dispersion: float, expected: Floats) -> float:
    """The amount that the filter takes for one failure. `expected` has the amounts by year.

    That is the `dispersion`, Σ size² / Σ size, where the exports give it: a Poisson count of such units has
    the variance of the amount.
    """
    return dispersion or (1.0 if metric == FAILURES else expected.max(initial=0) / COUNTLESS or 1.0)


def unmodelled_rate(past: PastYears, modelled: Floats) -> Floats:
    """[metric]: a mean year of what no model covers, at today's count of customers.

    `modelled[year, metric]` is the models' sum. Where only totals are known, it is what they leave.
    """
    scale = past.relative_served * past.shares
    exported = past.exported.any(axis=0)
    known = np.where(exported, past.exported, np.isfinite(past.filed))
    amounts = np.where(exported, past.totals[..., UNMODELLED], past.filed - modelled)
    return ratio(amounts.sum(axis=0, where=known), scale.sum(axis=0, where=known)).clip(0)


def _past_failures(past: PastYears, modelled: Floats, level: MetricLevel) -> Floats:
    """[year, component]: the factor on the modelled failures against which sizes are measured.

    It is the level, whose parts are made to add up to the shared one. A stated hazard has no level, and need
    not give the failures that were measured, so there those stand in.
    """
    factors = level.smoothed(past.years)
    moving = level.part >= 0
    due = level.scale * _in_years(level.group.shared, past.years) * modelled.sum(axis=1, where=moving)
    factors[:, moving] *= ratio(due, (factors * modelled).sum(axis=1, where=moving), 1.0)[:, None]
    measured = ratio(past.totals[:, FAILURES], modelled * past.shares[:, FAILURES, None])
    return np.where(~moving & past.exported[:, FAILURES, None], measured, factors)


def failures_prior(explained: float) -> LevelPrior:
    """The prior of the level of failures, given how far the models have `explained` the past, from 0 to 1.

    A count keeps all its weather. But what the models leave moves no more than SAIFI does.
    """
    plain = prior_of(FAILURES, with_major_events=True)
    beyond = {
        "walk": INDEX.walk,
        "slope": INDEX.slope,
        "step_chance": INDEX.step_chance,
        "steady": STEADY_FAILURES,
    }
    share = round(explained, 2)
    return replace(
        plain, **{name: (1 - share) * getattr(plain, name) + share * own for name, own in beyond.items()}
    )


def _per_failure(prior: LevelPrior) -> LevelPrior:
    """An index has all its weather, but moves only as sizes do, once the level of failures is taken out."""
    return replace(
        prior, walk=SIZES.walk, slope=SIZES.slope, steady=STEADY_SIZES, step_chance=SIZES.step_chance
    )


def with_own_weather(
    prior: LevelPrior, years: float, total: float, squares: float, scatter: float
) -> LevelPrior:
    """The prior, with its weather drawn toward the storms that the network's own weeks show.

    A prior is made from yearly totals, so its weather includes chance, which is known here and comes off.
    The exports' `years` measured `total`, with the `squares` and `scatter` of `PastYears`.
    """
    if not total:
        return prior
    chance, weeks = np.array([squares, scatter]) * years / total**2
    # Rare stormy years add to the variance of the ordinary ones by this factor.
    stormy = 1 + prior.storm_chance * (
        prior.storm_spread**2 - 1 + (1 - prior.storm_chance) * prior.storm_shift**2
    )
    own = np.log1p(max(weeks - chance, 0) / (1 + chance)) / stormy
    usual = max(prior.weather**2 - np.log1p(chance) / stormy, 0)
    variance = (years**2 * own + PRIOR_WEIGHT * usual) / (years**2 + PRIOR_WEIGHT)
    weather = max(round(float(np.sqrt(variance)), 2), LEAST_WEATHER)
    # Whole years can differ while their weeks are even, so other networks' weather stays within reach.
    log_sd = max(prior.weather_log_sd, float(np.log(prior.weather / weather)) / FURTHEST_DEVIATE)
    return replace(prior, weather=weather, weather_log_sd=log_sd)


def with_network_weather(prior: LevelPrior, past: PastYears, metric: Metric) -> LevelPrior:
    """`with_own_weather` for the whole network."""
    years = past.shares[past.exported[:, metric], metric].sum()
    return with_own_weather(
        prior, years, past.totals[:, metric].sum(), past.squares[metric].sum(), past.scatter[metric]
    )


def _fit(past: PastYears, metric: Metric, modelled: Floats, part: Integers, prior: LevelPrior) -> MetricLevel:
    """One metric's levels. `modelled` is [year, component], and `part` is as in `MetricLevel`."""
    part = np.where(modelled.any(axis=0), part, -1)
    used = np.unique(part[part >= 0])
    belongs = (part == used[:, None]).astype(float)
    share = past.shares[:, metric]
    totals = past.totals[:, metric]
    observed = belongs @ totals.T
    expected = belongs @ modelled.T * share * past.exported[:, metric]
    filed = past.filed[:, metric] - modelled[:, part < 0].sum(axis=1)
    due = modelled[:, part >= 0].sum(axis=1)

    squares = belongs @ past.squares[metric]
    unit = count_unit(metric, float(ratio(squares.sum(), observed.sum())), due)
    # A filed index of 0 is a blank, and a total below what is stated leaves nothing to learn from.
    filed[filed < 0 if metric == FAILURES else filed <= 0] = np.nan
    group = fit_count_levels(
        past.years,
        observed / unit,
        expected / unit,
        prior=with_network_weather(prior, past, metric),
        share=share,
        dispersion=np.where(squares > 0, ratio(squares, observed.sum(axis=1)) / unit, 1.0),
        total=(filed / unit, due / unit),
    )
    scale = 1.0
    exported = past.exported[:, metric]
    if exported.any():
        seen = np.where(exported, observed.sum(axis=0), filed)
        due = due * share
        known = np.isfinite(seen) & (due > 0) & (past.whole | ~past.whole.any())
        scale = float(ratio(seen[known].sum(), (due * _in_years(group.shared, past.years))[known].sum(), 1.0))
    scale = min(max(scale, 1 / MOST_RESCALED), MOST_RESCALED)
    return MetricLevel(group, np.where(part < 0, -1, np.searchsorted(used, part)), scale)


def _in_years(level: Level, years: list[int]) -> Floats:
    return level.smoothed[np.isin(level.years, years)]
