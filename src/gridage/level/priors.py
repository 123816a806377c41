"""What is believed about a failure level before any year is seen: one prior for each kind of series.

All spreads are standard deviations of natural logarithms, so 0.1 is about 10 %. The values were set by
benchmarks/level_priors.py on half of the utilities in the public track record. See docs/methods/level.md.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from gridage.schemas.arrays import Floats
from gridage.schemas.metrics import Metric

#: A slope keeps this share of itself from one year to the next.
DAMPING = 0.9
#: The chance and the spread of a slip, such as a figure filed in the wrong unit. None is ever forecast.
SLIP_CHANCE = 0.002
SLIP_SPREAD = 2.0
#: The share of slips that last, as when a cause code goes out of use. It takes a second year to show one.
LASTING_SLIPS = 0.005
#: No network's ordinary years spread more than this, and its storms grow no further beyond the second.
WIDEST_WEATHER = 1.2
WIDEST_STORM_BASIS = 0.6
#: The walk and the slope of a level that hardly moves, and the share of the usual steps that it takes.
STEADY_SPREAD = 0.002
STEADY_STEPS = 0.25
#: The share of the moving levels that only drift.
DRIFTING = 0.15
#: The share of the average chance of a storm that a sheltered network has.
SHELTERED = 0.15
#: The weather of quiet series, as shares of the least of the others, and the chance of each.
QUIET = (0.6, 0.3, 0.08)
QUIET_CHANCE = 0.01


@dataclass(frozen=True)
class LevelPrior:
    """The prior of one kind of series. The weather and the walk differ between networks, lognormally."""

    weather: float
    """The median spread of an ordinary year around the level."""
    weather_log_sd: float
    walk: float
    """The median spread of the level's ordinary change in a year."""
    walk_log_sd: float
    slope: float
    """The spread of the slope, per year."""
    step_chance: float
    """The yearly chance of a large and lasting step, such as a change in what is recorded."""
    storm_chance: float
    """The yearly chance of weather far from the ordinary, on average over networks."""
    storm_shift: float
    """How far such a year lies above the ordinary ones on average, in their standard deviations."""
    storm_spread: float
    """Its spread, in their standard deviations."""
    steady: float = 0.25
    """The chance that the level hardly moves."""
    step: float = 0.6
    """The spread of a step."""


#: Yearly numbers of failures. Poisson noise comes on top.
COUNTS = LevelPrior(
    weather=0.22,
    weather_log_sd=0.5,
    walk=0.096,
    walk_log_sd=0.5,
    slope=0.064,
    step_chance=0.045,
    storm_chance=0.021,
    storm_shift=1.2,
    storm_spread=2.1,
)
#: SAIDI and SAIFI without major events.
INDEX = LevelPrior(
    weather=0.17,
    weather_log_sd=0.5,
    walk=0.071,
    walk_log_sd=0.5,
    slope=0.036,
    step_chance=0.01,
    storm_chance=0.03,
    storm_shift=1.5,
    storm_spread=3.8,
)
#: SAIDI with major events.
INDEX_WITH_STORMS = LevelPrior(
    weather=0.37,
    weather_log_sd=0.5,
    walk=0.027,
    walk_log_sd=0.75,
    slope=0.055,
    step_chance=0.015,
    storm_chance=0.1,
    storm_shift=3.2,
    storm_spread=2.2,
)
#: SAIFI with major events.
SAIFI_WITH_STORMS = LevelPrior(
    weather=0.25,
    weather_log_sd=0.5,
    walk=0.061,
    walk_log_sd=0.54,
    slope=0.031,
    step_chance=0.01,
    storm_chance=0.068,
    storm_shift=2,
    storm_spread=1.5,
)
#: Customers or minutes per failure, and a part of the network against the whole. No public record shows
#: these for many utilities, so they are the nearest measured prior with half its movement.
SIZES = replace(INDEX, weather=INDEX.weather / 2, walk=INDEX.walk / 2, slope=INDEX.slope / 2, steady=0.5)
PARTS = replace(COUNTS, walk=COUNTS.walk / 2, slope=COUNTS.slope / 2, steady=0.5)

#: The priors that a metric can name. See `gridage.schemas.metrics`.
PRIORS = {
    "counts": COUNTS,
    "index": INDEX,
    "duration_with_storms": INDEX_WITH_STORMS,
    "frequency_with_storms": SAIFI_WITH_STORMS,
}


def prior_of(metric: Metric, with_major_events: bool) -> LevelPrior:
    """The prior that the metric's declaration names."""
    return PRIORS[metric.prior_with_major_events if with_major_events else metric.prior]


class Variances(NamedTuple):
    """The prior as a weighted grid. Each field has an entry for each point of the grid."""

    weight: Floats
    walk: Floats
    """The variance of the level's ordinary change in a year."""
    slope: Floats
    """The variance of the slope in the long run."""
    step_chance: Floats
    storm_chance: Floats
    ordinary_mean: Floats
    """The mean of an ordinary year's log weather. With the storms, the mean factor is 1."""
    ordinary: Floats
    storm_mean: Floats
    storm: Floats


@cache
def variances_of(prior: LevelPrior) -> Variances:
    """The grid over which the filter averages: 15 kinds of weather by 10 kinds of movement."""
    weather, weather_weight = _lognormal(prior.weather, prior.weather_log_sd, np.linspace(-2.25, 2.25, 6))
    # Half of the networks are sheltered. A few series are far quieter than any other, and have no storms.
    storm_chance = prior.storm_chance * np.repeat([SHELTERED, 2 - SHELTERED, 0], [6, 6, len(QUIET)])
    weather = np.concatenate([weather, weather, weather[0] * np.array(QUIET)])
    weather_weight = np.concatenate(
        [weather_weight / 2, weather_weight / 2, np.full(len(QUIET), QUIET_CHANCE)]
    )
    walk, walk_weight = _lognormal(prior.walk, prior.walk_log_sd, np.linspace(-2.0, 1.6, 4))
    # Half of the moving levels have hardly any slope, so that the others can have a marked one.
    # The last two kinds have no walk: a level that only drifts, and one that hardly moves.
    slope = np.append(np.repeat([0.2, 1.4], len(walk)) * prior.slope, [prior.slope, STEADY_SPREAD])
    walk = np.append(np.tile(walk, 2), [STEADY_SPREAD] * 2)
    movement_weight = np.append(np.tile(walk_weight, 2) / 2 * (1 - DRIFTING), DRIFTING) * (1 - prior.steady)
    movement_weight = np.append(movement_weight, prior.steady)
    step_chance = prior.step_chance * np.append(np.ones(len(walk) - 2), [STEADY_STEPS] * 2)

    spread = np.repeat(np.minimum(weather, WIDEST_WEATHER), len(walk))
    storm_chance = np.repeat(storm_chance, len(walk))
    basis = np.minimum(spread, WIDEST_STORM_BASIS)
    shift = prior.storm_shift * basis
    storm = spread**2 + (prior.storm_spread**2 - 1) * basis**2
    mean = (1 - storm_chance) * np.exp(spread**2 / 2) + storm_chance * np.exp(shift + storm / 2)
    return Variances(
        weight=np.outer(weather_weight / weather_weight.sum(), movement_weight).ravel(),
        walk=np.tile(walk, len(weather)) ** 2,
        slope=np.tile(slope, len(weather)) ** 2,
        step_chance=np.tile(step_chance, len(weather)),
        storm_chance=storm_chance,
        ordinary_mean=-np.log(mean),
        ordinary=spread**2,
        storm_mean=shift - np.log(mean),
        storm=storm,
    )


def _lognormal(median: float, log_sd: float, deviates: Floats) -> tuple[Floats, Floats]:
    weight = np.exp(-(deviates**2) / 2)
    return median * np.exp(log_sd * deviates), weight / weight.sum()
