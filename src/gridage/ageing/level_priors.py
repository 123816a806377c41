"""What is believed about a failure level before any year is seen: one prior for each kind of measure.

All spreads are standard deviations of natural logarithms, so 0.1 is about 10 %. The values were set by
benchmarks/level_priors.py on half of the utilities in the public track record. See docs/level.md.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from gridage.schemas.arrays import Floats

#: A slope keeps this share of itself from one year to the next.
DAMPING = 0.9
#: The chance and the spread of a slip, such as a figure filed in the wrong unit. None is ever forecast.
SLIP_CHANCE, SLIP_SPREAD = 0.002, 2.0
#: No network's ordinary years spread more than this, and its storms grow no further beyond the second.
WIDEST_WEATHER, WIDEST_STORM_BASIS = 1.2, 0.6
#: The walk and the slope of a level that hardly moves, and the share of the usual steps that it takes.
STEADY_SPREAD, STEADY_STEPS = 0.002, 0.25


@dataclass(frozen=True)
class LevelPrior:
    """The prior of one kind of measure. The weather and the walk differ between networks, lognormally."""

    weather: float
    """The median spread of an ordinary year around the level."""
    weather_log_sd: float
    walk: float
    """The median spread of the level's ordinary change in a year."""
    walk_log_sd: float
    slope: float
    """The spread of the slope, per year."""
    steady: float
    """The chance that the level hardly moves."""
    step_chance: float
    """The yearly chance of a large and lasting step, such as a change in what is recorded."""
    step: float
    """The spread of such a step."""
    storm_chance: float
    """The yearly chance of weather far from the ordinary."""
    storm_shift: float
    """How far such a year lies above the ordinary ones on average, in their standard deviations."""
    storm_spread: float
    """Its spread, in their standard deviations."""


#: Yearly numbers of failures. Poisson noise comes on top.
COUNTS = LevelPrior(0.12, 0.8, 0.09, 0.9, 0.05, 0.25, 0.03, 0.6, 0.05, 0.0, 2.5)
#: SAIDI and SAIFI without major events.
INDEX = LevelPrior(0.17, 0.6, 0.06, 0.8, 0.025, 0.25, 0.02, 0.6, 0.05, 0.0, 2.5)
#: SAIDI with major events.
INDEX_WITH_STORMS = LevelPrior(0.38, 0.5, 0.06, 0.8, 0.025, 0.25, 0.01, 0.6, 0.15, 1.5, 1.8)
#: SAIFI with major events.
SAIFI_WITH_STORMS = LevelPrior(0.2, 0.5, 0.06, 0.8, 0.025, 0.25, 0.02, 0.6, 0.08, 1.0, 2.0)
#: Customers or minutes per failure, and a part of the network against the whole. No public record shows
#: these for many utilities, so they are the nearest measured prior with half its movement.
SIZES = replace(INDEX, weather=INDEX.weather / 2, walk=INDEX.walk / 2, slope=INDEX.slope / 2, steady=0.5)
PARTS = replace(COUNTS, walk=COUNTS.walk / 2, slope=COUNTS.slope / 2, steady=0.5)


class Variances(NamedTuple):
    """The prior as a weighted grid. Each field has an entry for each point of the grid."""

    weight: Floats
    walk: Floats
    """The variance of the level's ordinary change in a year."""
    slope: Floats
    """The variance of the slope in the long run."""
    step_chance: Floats
    ordinary_mean: Floats
    """The mean of an ordinary year's log weather. With the storms, the mean factor is 1."""
    ordinary: Floats
    storm_mean: Floats
    storm: Floats


@cache
def variances_of(prior: LevelPrior) -> Variances:
    """The grid over which the filter averages: 9 kinds of weather by 11 kinds of movement."""
    weather, weather_weight = _lognormal(prior.weather, prior.weather_log_sd, np.linspace(-3.2, 2.4, 9))
    walk, walk_weight = _lognormal(prior.walk, prior.walk_log_sd, np.linspace(-2.2, 1.8, 5))
    # Half of the moving levels have hardly any slope, so that the others can have a marked one.
    slope = np.append(np.repeat([0.2, 1.4], len(walk)) * prior.slope, STEADY_SPREAD)
    walk = np.append(np.tile(walk, 2), STEADY_SPREAD)
    movement_weight = np.append(np.tile(walk_weight, 2) / 2 * (1 - prior.steady), prior.steady)
    step_chance = prior.step_chance * np.append(np.ones(len(walk) - 1), STEADY_STEPS)

    spread = np.repeat(np.minimum(weather, WIDEST_WEATHER), len(walk))
    basis = np.minimum(spread, WIDEST_STORM_BASIS)
    shift, storm = prior.storm_shift * basis, spread**2 + (prior.storm_spread**2 - 1) * basis**2
    mean = (1 - prior.storm_chance) * np.exp(spread**2 / 2) + prior.storm_chance * np.exp(shift + storm / 2)
    return Variances(
        weight=np.outer(weather_weight, movement_weight).ravel(),
        walk=np.tile(walk, len(weather)) ** 2,
        slope=np.tile(slope, len(weather)) ** 2,
        step_chance=np.tile(step_chance, len(weather)),
        ordinary_mean=-np.log(mean),
        ordinary=spread**2,
        storm_mean=shift - np.log(mean),
        storm=storm,
    )


def _lognormal(median: float, log_sd: float, deviates: Floats) -> tuple[Floats, Floats]:
    weight = np.exp(-(deviates**2) / 2)
    return median * np.exp(log_sd * deviates), weight / weight.sum()
