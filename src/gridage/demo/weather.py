"""Seasons and storms: how much of a year's hazard falls on each day."""

from __future__ import annotations

from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.random import Generator

from gridage.demo.laws import Season
from gridage.demo.network import LAST_YEAR, REGIONS, skewed
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.vocabulary import DAYS_PER_YEAR

SEASONAL_SWING = 0.4
STORMS_PER_YEAR = 3.0
STORM_SHARE = 0.4  # Of a "stormy" hazard, in the mean year.
STORM_SPREAD = 0.8  # The standard deviation of the logarithm of a storm's strength.
STORM_REACH = 0.3  # A storm's strength in one region, relative to the next one nearer its centre.

STORMY = get_args(Season).index("stormy")


@dataclass(frozen=True, eq=False)
class Weather:
    """A row of daily multipliers for each season, and for "stormy" one for each region. Their mean is 1.

    The rows are laid end to end. `stress` is their running sum, in years: a clock on which failures
    come at an even pace.
    """

    first_day: int
    days: int
    stress: Floats
    storm_day: Flags

    def stress_at(self, row: Integers, day: Floats | float) -> Floats:
        """At the start of a whole day."""
        return self.stress[self._place(row, day)]

    def time_at(self, row: Integers, stress: Floats) -> Floats:
        """The time in days at which this stress is reached."""
        place = np.searchsorted(self.stress, stress, side="right") - 1
        part = (stress - self.stress[place]) / (self.stress[place + 1] - self.stress[place])
        return self.first_day + place - row * self.days + part

    def in_storm(self, row: Integers, time: Floats) -> Flags:
        """Whether each time falls on a day of storm."""
        return self.storm_day[self._place(row, np.floor(time))]

    def _place(self, row: Integers, day: Floats | float) -> Integers:
        return (row * self.days + (day - self.first_day)).astype(np.int64)


def row_of(season: Integers, region: Integers) -> Integers:
    """`season` is a position in `Season`."""
    return np.where(season == STORMY, STORMY + region, season)


def draw_weather(
    first_day: int, end_day: int, storms: bool, rng: Generator, level_walk: float = 0.0
) -> Weather:
    """`level_walk` is the standard deviation of a yearly step in the logarithm of all hazards."""
    days = end_day - first_day
    swing = SEASONAL_SWING * np.cos(2 * np.pi * (np.arange(first_day, end_day) - 15) / DAYS_PER_YEAR)
    winter = 1 + swing
    rows = np.vstack([np.ones(days), 1 - swing, *[winter] * (1 + len(REGIONS))])
    gusts = np.zeros_like(rows)
    if storms:
        rows[STORMY:] *= 1 - STORM_SHARE
        gusts[STORMY:] = STORM_SHARE * _storms(winter, rng)
    level = _wandering_level(first_day, end_day, level_walk, rng) if level_walk else 1.0
    stress = np.append(0, np.cumsum((rows + gusts) * level)) / DAYS_PER_YEAR
    return Weather(first_day, days, stress, (gusts > rows).ravel())


def _wandering_level(first_day: int, end_day: int, walk: float, rng: Generator) -> Floats:
    """A daily factor that steps at each new year, by a mean factor of 1. It is 1 in `LAST_YEAR`."""
    year = np.arange(first_day, end_day).astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970
    first = min(year[0], LAST_YEAR)
    last = max(year[-1], LAST_YEAR)
    logs = np.cumsum(rng.normal(-(walk**2) / 2, walk, last - first + 1))
    return np.exp(logs[year - first] - logs[LAST_YEAR - first])


def _storms(season: Floats, rng: Generator) -> Floats:
    """One-day storms by region and day. Every region has a mean of 1 over the year."""
    chance = season * STORMS_PER_YEAR / DAYS_PER_YEAR
    day = np.flatnonzero(rng.random(len(season)) < chance)
    regions = np.arange(len(REGIONS))
    reach = STORM_REACH ** np.abs(regions[:, None] - regions)
    reach /= reach.mean(axis=1, keepdims=True)
    strength = skewed(STORM_SPREAD, len(day), rng) * DAYS_PER_YEAR / STORMS_PER_YEAR
    storms = np.zeros((len(REGIONS), len(season)))
    storms[:, day] = reach[:, rng.integers(len(REGIONS), size=len(day))] * strength
    return storms
