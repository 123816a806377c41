"""Reporting years, and the spans of time that the exports cover."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridage.schemas.arrays import Flags, Integers
from gridage.schemas.vocabulary import DAYS_PER_YEAR

DAY = np.timedelta64(1, "D")
#: A year counts as whole if no more than this many of its days are unobserved.
DAYS_MISSING = 14
#: A date's precision is the number of months in which it may lie. A vague date stands in their middle.
TO_THE_DAY = 0
TO_THE_MONTH = 1
TO_THE_YEAR = 12


def same_period(one: ArrayLike, other: ArrayLike, precision: ArrayLike) -> Flags:
    """Whether dates known only to the month or the year share it. False at a precision of a day.

    Dates are datetime64 values or day numbers.
    """
    precision = np.asarray(precision)
    same = np.zeros(len(precision), dtype=bool)
    vague = np.flatnonzero(precision)
    first, second = (
        np.broadcast_to(dates, same.shape)[vague]
        .astype("datetime64[D]")
        .astype("datetime64[M]")
        .astype(np.int64)
        for dates in (one, other)
    )
    same[vague] = first // precision[vague] == second // precision[vague]
    return same


def period_start(days: Integers, precision: ArrayLike) -> Integers:
    """The first day on which each date may lie. Dates are day numbers."""
    return _period_edge(days, np.asarray(precision), 0)


def period_end(days: Integers, precision: ArrayLike) -> Integers:
    """The last day on which each date may lie. Dates are day numbers."""
    return _period_edge(days, np.asarray(precision), 1)


def _period_edge(days: Integers, precision: Integers, end: int) -> Integers:
    edges = days.copy()
    vague = np.flatnonzero(precision)
    months = days[vague].astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    months = (months // precision[vague] + end) * precision[vague]
    edges[vague] = day_number(months.astype("datetime64[M]")) - end
    return edges


def day_number(day: ArrayLike) -> Any:
    """Days since 1970 of a datetime64, or of each of an array of them."""
    return np.asarray(day).astype("datetime64[D]").astype(np.int64)


def years_between(earlier: Any, later: Any) -> Any:
    """Elapsed years of 365.25 days, between datetime64 values, arrays or Series."""
    return (later - earlier) / DAY / DAYS_PER_YEAR


@dataclass(frozen=True, eq=False)
class Calendar:
    """`spans` holds the observed days, if any, as sorted, disjoint rows of [first, day after the last)."""

    year_starts: str
    spans: NDArray[np.datetime64]
    known_to: int = 0
    """The last year of which there are other records than exports, such as filed totals."""

    @classmethod
    def unobserved(cls, year_starts: str, known_to: int = 0) -> Calendar:
        """The calendar of a network that has no outage export."""
        return cls(year_starts, np.zeros((0, 2), dtype="datetime64[D]"), known_to)

    def start_of(self, year: ArrayLike) -> Any:
        """The first day of a reporting year, or of each of an array of them."""
        month, day = (int(part) for part in self.year_starts.split("-"))
        months = ((np.asarray(year, dtype=np.int64) - 1970) * 12 + month - 1).astype("datetime64[M]")
        return months.astype("datetime64[D]") + (day - 1) * DAY

    def year_of(self, times: ArrayLike) -> Any:
        """The reporting year of a local time, or of each of an array of them."""
        days = np.asarray(times).astype("datetime64[D]")
        year = days.astype("datetime64[Y]").astype(np.int64) + 1970
        return year - (days < self.start_of(year))

    def covers(self, times: ArrayLike) -> Flags:
        """Whether each local time falls on an observed day."""
        days = np.asarray(times).astype("datetime64[D]")
        return np.searchsorted(self.spans.ravel(), days, side="right") % 2 == 1

    def between(self, first: np.datetime64, end: np.datetime64) -> Calendar:
        """The same calendar, observed only in [first, end)."""
        clipped = np.minimum(np.maximum(self.spans, first), end).astype("datetime64[D]")
        known_to = min(self.known_to, int(self.year_of(end)) - 1)
        return Calendar(self.year_starts, clipped[clipped[:, 0] < clipped[:, 1]], known_to)

    def without(self, missing: Iterable[tuple[date, date]]) -> Calendar:
        """The same calendar, less these spans of [first day, last day]."""
        spans = self.spans
        for first, last in missing:
            before = np.minimum(spans, np.datetime64(first))
            after = np.maximum(spans, np.datetime64(last) + DAY)
            spans = np.concatenate([before, after])
            spans = spans[spans[:, 0] < spans[:, 1]]
        return Calendar(self.year_starts, spans, self.known_to)

    def spans_in(self, year: int) -> NDArray[np.datetime64]:
        """The observed spans of a reporting year."""
        return self.between(self.start_of(year), self.start_of(year + 1)).spans

    def days_observed(self, year: int) -> int:
        """The days of a reporting year that the exports cover."""
        return int(np.diff(self.spans_in(year), axis=1).sum() / DAY)

    def days_in(self, year: int) -> int:
        """All the days of a reporting year."""
        return int((self.start_of(year + 1) - self.start_of(year)) / DAY)

    def is_whole(self, year: int) -> bool:
        """Whether the exports cover the year, but for two weeks at most. This is the one such rule."""
        return self.days_in(year) - self.days_observed(year) <= DAYS_MISSING

    @property
    def start(self) -> np.datetime64:
        """The first day observed. With none, it is the first day of the forecast."""
        return self.spans[0, 0] if len(self.spans) else self.end

    @property
    def end(self) -> np.datetime64:
        """The day after the last one observed. With none, it is the first day of the forecast."""
        return self.spans[-1, 1] if len(self.spans) else self.start_of(self.known_to + 1)

    @cached_property
    def years(self) -> list[int]:
        """The reporting years with at least one day observed."""
        first, last = self.year_of([self.start, self.end - DAY])
        return [year for year in range(first, last + 1) if self.days_observed(year)]

    @property
    def first_forecast_year(self) -> int:
        """The year after the last one observed into its final two weeks, or known from other records."""
        return max(int(self.year_of(self.end + (DAYS_MISSING - 1) * DAY)), self.known_to + 1)
