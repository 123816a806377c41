"""How a year's failures and their sizes are spread over its months, and how far they come in storms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.calendar import DAY, Calendar, day_number
from gridage.schemas.metrics import METRICS

MONTHS = 12


@dataclass(frozen=True, eq=False)
class Seasons:
    """`daily[month, metric]` is the amount on a day of that calendar month, against the mean day."""

    calendar: Calendar
    daily: Floats

    def share(self, first_day: np.datetime64, end_day: np.datetime64) -> Floats:
        """For each metric, the share of a reporting year that falls in [first_day, end_day) of that year."""
        year = self.calendar.year_of(first_day)
        return self._sum(first_day, end_day) / self._sum(*self.calendar.start_of([year, year + 1]))

    def observed(self, year: int) -> Floats:
        """For each metric, the share of a reporting year that falls on its observed days."""
        return sum((self.share(*span) for span in self.calendar.spans_in(year)), np.zeros(METRICS))

    def _sum(self, first_day: np.datetime64, end_day: np.datetime64) -> Floats:
        return self.daily[_month(np.arange(day_number(first_day), day_number(end_day)))].sum(axis=0)


def fit_seasons(calendar: Calendar, days: Integers, year: Integers, amounts: Floats) -> Seasons:
    """The monthly pattern of the whole years, as far as it stands out from the scatter between them.

    Each failure has a day, an index into `calendar.years`, and `amounts[metric, failure]`. The pattern of
    failures is shrunk toward a flat one, and that of each later metric toward the metric before it, by the
    weight τ² / (τ² + σ² / years) of Bühlmann's credibility.
    """
    years = calendar.years
    whole = np.array([calendar.is_whole(each) for each in years], dtype=bool)
    lengths = np.bincount(_month(np.arange(4 * 365 + 1))) / (4 * 365 + 1)
    cell = year * MONTHS + _month(days)
    pattern = np.ones(MONTHS)
    patterns = []
    for amount in amounts:
        sums = np.bincount(cell, amount, len(years) * MONTHS).reshape(-1, MONTHS)[whole]
        sums = sums[sums.any(axis=1)]
        if len(sums) > 1:
            gaps = sums / sums.sum(axis=1, keepdims=True) / lengths - pattern
            noise = gaps.var(axis=0, ddof=1).mean() / len(gaps)
            between = max(np.mean(gaps.mean(axis=0) ** 2) - noise, 0.0)
            # No month is ever taken to be free of failures.
            pattern = np.maximum(pattern + ratio(between, between + noise) * gaps.mean(axis=0), 0.05)
        patterns.append(pattern)
    return Seasons(calendar, np.column_stack(patterns))


def weekly_scatter(seasons: Seasons, days: Integers, amounts: Floats, area: Integers, areas: int) -> Floats:
    """[metric, area]: the sum of the squared gaps between each observed week and its share of its year.

    By chance alone that is about Σ size². A week holds a whole storm, so what is more comes from storms.
    Each failure has a day, an area, and `amounts[metric, failure]`.
    """
    calendar = seasons.calendar
    scatter = np.zeros((METRICS, areas))
    if not len(days):
        return scatter
    observed = np.concatenate([np.arange(*span) for span in day_number(calendar.spans)])
    year = np.unique(calendar.year_of(observed.astype("datetime64[D]")), return_inverse=True)[1]
    year_starts = np.flatnonzero(np.diff(year, prepend=-1))
    cell = np.searchsorted(observed, days) * areas + area
    for metric, usual in enumerate(seasons.daily[_month(observed)].T):
        daily = np.bincount(cell, amounts[metric], len(observed) * areas).reshape(-1, areas)
        yearly = np.add.reduceat(daily, year_starts) / np.add.reduceat(usual, year_starts)[:, None]
        gaps = np.add.reduceat(daily - usual[:, None] * yearly[year], np.arange(0, len(observed), 7))
        scatter[metric] = (gaps**2).sum(axis=0)
    return scatter


def month_starts(calendar: Calendar, year: int) -> np.ndarray:
    """The first day of each of a reporting year's twelve months, and then that of the next year."""
    start = calendar.start_of(year)
    month = start.astype("datetime64[M]")
    return (month + np.arange(MONTHS + 1)).astype("datetime64[D]") + (start - month) // DAY * DAY


def _month(days: Integers) -> Integers:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % MONTHS
