"""The past that levels are fitted to, added up by year: the outage exports, and the filed totals."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridage.history.fleet_history import FleetHistory
from gridage.history.history import customers_in
from gridage.level.seasons import MONTHS, Seasons, fit_seasons, month_starts, weekly_scatter
from gridage.schemas.arrays import Flags, Floats, Integers, ratio
from gridage.schemas.axes import GROUPS, UNMODELLED, WEATHER
from gridage.schemas.calendar import Calendar, day_number
from gridage.schemas.counting import Counting
from gridage.schemas.metrics import FAILURES, METRICS, Metric

#: The years of the plain mean that forecasts are compared with.
RECENT_YEARS = 5
#: The whole years that it takes to see how good and bad years differ.
LEAST_YEARS = 3


class Measured(NamedTuple):
    """What the exports measured in each area."""

    totals: Floats
    """[year, metric, component, area]."""
    by_month: Floats
    """[year, month of the reporting year, metric, area]."""
    squares: Floats
    """[metric, component, area]: the sum of the squares of what each failure added."""
    scatter: Floats
    """[metric, area]: the same for whole weeks, around their expectation. Storms make it the larger."""


@dataclass(frozen=True, eq=False)
class PastYears:
    """The whole network's past. It holds nothing about single failures, so it is small.

    `totals`, `by_month`, `squares` and `scatter` are those of `Measured`, without the axis of areas.
    """

    calendar: Calendar
    years: list[int]
    """Every year that an export or a filed total says something about."""
    served: Floats
    """[year, metric]: the index's denominator, such as the customers served. NaN where there is no count."""
    served_now: Floats
    """[metric]: the same, by the latest count."""
    counts: Floats
    """[year, component]: the exports' failures, with those that the forecast's indices leave out."""
    totals: Floats
    by_month: Floats
    squares: Floats
    scatter: Floats
    exported: Flags
    """[year, metric]: the exports give it. They do not where every outage of the year leaves it blank."""
    filed: Floats
    """[year, metric]: the network's filed amount, where it stands in for the exports, and else NaN."""
    weather_share: Floats
    """[metric]: the share of weather in what no model covers. NaN where the records do not show it."""
    recent_sizes: Floats
    """[class]: the mean km or units in service over the last five exported years."""
    last_replaced: Floats
    """[class]: the km or units that failures replaced in the last exported year."""
    seasons: Seasons
    counting: Counting
    measured: Flags
    """[metric]: it can be forecast as an amount, such as customer minutes."""
    indexed: Flags
    """[metric]: it can be forecast as an index, such as SAIDI."""

    @cached_property
    def shares(self) -> Floats:
        """[year, metric]: the share of the year that `network` covers, allowing for the seasons."""
        observed = np.reshape([self.seasons.observed(year) for year in self.years], (-1, METRICS))
        return np.where(self.exported, observed, np.isfinite(self.filed))

    @cached_property
    def network(self) -> Floats:
        """[year, metric]: the network's amount, from the exports or else as filed. NaN where unknown."""
        return np.where(self.exported, self.totals.sum(axis=2), self.filed)

    @cached_property
    def whole(self) -> Flags:
        """The years that are known in full, from the exports or as filed."""
        calendar = self.calendar
        return np.array([calendar.is_whole(y) or not calendar.days_observed(y) for y in self.years], bool)

    @property
    def index_factors(self) -> Floats:
        """[year, metric]: index / amount. It is NaN for an index that the records cannot give."""
        return np.where(self.indexed, 1 / _or_one(self.served), np.nan)

    @property
    def index_factors_now(self) -> Floats:
        """[metric]: the same, by the latest count."""
        return np.where(self.indexed, 1 / _or_one(self.served_now), np.nan)

    @property
    def relative_served(self) -> Floats:
        """[year, metric]: `served` against the latest count."""
        return _or_one(self.served / self.served_now)

    def plus(self, planned_work: PastYears) -> PastYears:
        """The sums of this past with those of the same years' planned work, which no model covers."""
        totals = self.totals.copy()
        totals[..., UNMODELLED] += planned_work.totals.sum(axis=2)
        return replace(self, totals=totals, by_month=self.by_month + planned_work.by_month)

    def dispersion(self, components: slice = slice(None)) -> Floats:
        """[metric]: Σ size² / Σ size, the variance over the mean of a compound Poisson sum of failures."""
        return ratio(self.squares[:, components].sum(axis=1), self.totals[..., components].sum(axis=(0, 2)))


def add_up(history: FleetHistory, years: list[int], seasons: Seasons, area: Integers, areas: int) -> Measured:
    """Add up the failures of these years. `area` gives each failure's, out of this many `areas`."""
    failures = history.failures
    amounts = failures.amounts
    starts = np.ravel([day_number(month_starts(history.calendar, year))[:-1] for year in years])
    month = np.searchsorted(starts, failures.day, side="right") - 1
    shares = history.shares
    months = len(years) * MONTHS
    by_month = [np.bincount(month * areas + area, each, months * areas) for each in amounts]
    totals = [shares.sums(month // MONTHS * areas + area, len(years) * areas, each) for each in amounts]
    return Measured(
        totals=np.reshape(totals, (METRICS, len(years), areas, shares.components)).transpose(1, 0, 3, 2),
        by_month=np.reshape(by_month, (METRICS, len(years), MONTHS, areas))
        .transpose(1, 2, 0, 3)
        .astype(float),
        squares=np.array([shares.sums(area, areas, each**2).T for each in amounts]),
        scatter=weekly_scatter(seasons, failures.day, amounts, area, areas),
    )


def add_up_past(history: FleetHistory, stated_sizes: Flags | None = None) -> PastYears:
    """The whole network's past, counted as `history.counting` says.

    `stated_sizes[metric]` says that the configuration gives what a failure adds to that metric.
    """
    calendar = history.calendar
    failures = history.failures
    observed = np.array(calendar.years, dtype=np.int64)
    years = np.union1d(observed, history.filed.years).astype(np.int64)
    year = np.searchsorted(years, observed)[failures.year]
    amounts = failures.amounts
    seasons = fit_seasons(calendar, failures.day, failures.year, amounts)
    measured = add_up(history, years.tolist(), seasons, np.zeros_like(year), 1)
    totals, by_month, squares, scatter = (each[..., 0] for each in measured)
    counts = history.shares.sums(year, len(years))

    is_count = np.arange(METRICS) == FAILURES
    given = np.column_stack([np.bincount(year, np.isfinite(size), len(years)) for size in failures.sizes.T])
    in_exports = given.any(axis=0) | is_count & bool(len(observed))
    quiet = ~counts.any(axis=1, keepdims=True)
    exported = np.isin(years, observed)[:, None] & in_exports & ((given > 0) | quiet)
    as_amounts = in_exports | is_count & bool(history.classes)
    if stated_sizes is not None:
        as_amounts |= stated_sizes

    served, served_now = _served(history, years)
    has_count = np.isfinite(served_now)
    filed = np.full(exported.shape, np.nan)
    filed[np.searchsorted(years, history.filed.years)] = history.filed.under(history.counting)
    filed *= _or_one(served)
    # With no count of customers, a filed index can still be forecast, but not be joined with an amount.
    filed[exported | as_amounts & ~has_count] = np.nan
    in_totals = np.isfinite(filed).any(axis=0)

    weather = [history.shares.sums(failures.group, GROUPS, each)[WEATHER, UNMODELLED] for each in amounts]
    in_storms = _share_in_major_events(history) if history.counting.all_failures else np.nan
    recent_years = sum(calendar.days_observed(y) / calendar.days_in(y) for y in observed[-RECENT_YEARS:])
    last_start = day_number(calendar.start_of(observed.max(initial=0)))
    return PastYears(
        calendar=calendar,
        years=years.tolist(),
        served=served,
        served_now=served_now,
        counts=counts,
        totals=totals,
        by_month=by_month,
        squares=squares,
        scatter=scatter,
        exported=exported,
        filed=filed,
        weather_share=np.where(in_exports, ratio(weather, totals[..., UNMODELLED].sum(axis=0)), in_storms),
        recent_sizes=ratio([each.exposure[-RECENT_YEARS:].sum() for each in history.classes], recent_years),
        last_replaced=np.array(
            [each.weight[each.forced & (each.retired >= last_start)].sum() for each in history.classes]
        ),
        seasons=seasons,
        counting=history.counting,
        measured=as_amounts | in_totals & has_count,
        indexed=as_amounts & has_count | in_totals,
    )


def served_by_year(history: FleetHistory, metric: Metric) -> dict[int, float]:
    """The denominator of a sized metric's index in each year. It is empty where there is no count."""
    return getattr(history, str(metric.divided_by))


def _served(history: FleetHistory, years: Integers) -> tuple[Floats, Floats]:
    """`PastYears.served` and `served_now`. The count of failures is divided by 1."""
    served = np.full((len(years) + 1, METRICS), np.nan)
    for metric in Metric:
        if metric.divided_by is None:
            served[:, metric] = 1
        elif counts := served_by_year(history, metric):
            served[:, metric] = [customers_in(counts, year) for year in (*years, max(counts))]
    return served[:-1], served[-1]


def _or_one(served: Floats) -> Floats:
    """With no count of customers, amounts are those of one customer."""
    return np.nan_to_num(served, nan=1.0)


def _share_in_major_events(history: FleetHistory) -> Floats:
    """[metric]: from the years whose totals were filed both with and without major events."""
    whole = history.filed.with_major_events
    without = history.filed.without_major_events
    both = np.isfinite(whole + without)
    return (1 - ratio(without.sum(axis=0, where=both), whole.sum(axis=0, where=both), np.nan)).clip(0, 1)
