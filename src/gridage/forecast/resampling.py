"""Years that might have been, made of the observed weeks.

A week holds a whole storm, with every class that it hit and the size of every outage. So resampling weeks
gives chance, the spread of outage sizes and storms at once, and needs no law for any of them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from gridage.forecast.measures import FAILURES
from gridage.forecast.past import PastYears
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.calendar import Calendar, day_number
from gridage.schemas.vocabulary import DAYS_PER_YEAR

WEEKS, WEEKS_PER_SEASON = 52, 4
#: A week is drawn from its own season where every season has been seen this often.
LEAST_PER_SEASON = 8
#: Fewer weeks than this may all be alike by chance, so each then comes a Poisson number of times.
LEAST_WEEKS = 26


def week_of(calendar: Calendar, days: Integers) -> Integers:
    """52 · the reporting year + the week of that year. Weeks have 7 or 8 days."""
    year = calendar.year_of(days.astype("datetime64[D]"))
    start, end = day_number(calendar.start_of(year)), day_number(calendar.start_of(year + 1))
    return year * WEEKS + (days - start) * WEEKS // (end - start)


@dataclass(frozen=True, eq=False)
class Weeks:
    """`totals` is [observed week, measure, component]. `season` is all 0 where seasons cannot be told."""

    totals: Floats
    season: Integers
    days: Integers

    @property
    def seasonal(self) -> bool:
        return bool(self.season.any())

    def resample(self, weeks: Floats, draws: int, rng: Generator) -> Floats:
        """Relative departures from the mean, as [draw, measure, component], of this much of each week."""
        flat = self.totals.reshape(len(self.totals), -1)
        if len(flat) < LEAST_WEEKS:
            sums = rng.poisson(weeks.sum() * 7 / self.days.sum(), (draws, len(flat))) @ flat
        else:
            sums = np.zeros((draws, flat.shape[1]))
            for week in np.flatnonzero(weeks):
                alike = flat[self.season == self.seasonal * week // WEEKS_PER_SEASON]
                # Departures from a sample's own mean are too small by √(1 − 1/n).
                alike = alike.mean(axis=0) + (alike - alike.mean(axis=0)) / np.sqrt(1 - 1 / len(alike))
                sums += (weeks[week] * alike).take(rng.integers(len(alike), size=draws), axis=0)
        return (ratio(sums, sums.mean(axis=0), 1.0) - 1).reshape(draws, *self.totals.shape[1:])

    def share_of_year(self, weeks: Floats) -> float:
        """The share of a year's failures that falls in this much of each week."""
        failures = np.bincount(self.season, self.totals[:, FAILURES].sum(axis=1))
        if not self.seasonal or not failures.any():
            return float(weeks.mean())
        by_week = np.repeat(failures / np.bincount(self.season, self.days), WEEKS_PER_SEASON)
        return float(weeks @ by_week / by_week.sum())


def observed_weeks(records: PastYears, modelled: Floats) -> Weeks:
    """The trend in `modelled[observed year, measure, component]` is taken out, since it is no noise."""
    calendar = records.calendar
    days = np.concatenate([np.arange(*span) for span in day_number(calendar.spans)])
    weeks, place, lengths = np.unique(week_of(calendar, days), return_inverse=True, return_counts=True)
    totals = records.add_up(place[np.searchsorted(days, records.failures.day)], len(weeks))
    trend = (
        modelled / records.shares_observed[:, None, None]
        - modelled.sum(axis=0) / records.shares_observed.sum()
    )
    trend[:, :, -1] = 0
    totals -= trend[np.searchsorted(records.years, weeks // WEEKS)] * lengths[:, None, None] / DAYS_PER_YEAR
    season, whole = weeks % WEEKS // WEEKS_PER_SEASON, lengths >= 7
    if np.bincount(season[whole], minlength=WEEKS // WEEKS_PER_SEASON).min() < LEAST_PER_SEASON:
        return Weeks(totals, np.zeros_like(season), lengths)
    return Weeks(totals[whole], season[whole], lengths[whole])


def unobserved_weeks(calendar: Calendar, year: int) -> Floats:
    """The share of each week of a year that the exports do not cover."""
    days = np.arange(*day_number(calendar.start_of([year, year + 1])))
    week = week_of(calendar, days) % WEEKS
    return np.bincount(week, ~calendar.covers(days.astype("datetime64[D]"))) / np.bincount(week)
