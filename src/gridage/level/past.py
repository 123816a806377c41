"""The past that a forecast starts from, added up by year: the outage exports, and the filed totals."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridage.history.fleet_history import FleetHistory
from gridage.level.seasons import Seasons, fit_seasons, weekly_scatter
from gridage.schemas.arrays import Flags, Floats, ratio
from gridage.schemas.axes import GROUPS
from gridage.schemas.calendar import Calendar, day_number
from gridage.schemas.counting import Counting
from gridage.schemas.metrics import FAILURES, METRICS
from gridage.schemas.vocabulary import CAUSE_GROUPS, SYSTEM_OFFSET

#: The years of the plain mean that forecasts are compared with.
RECENT_YEARS = 5
#: The whole years that it takes to see how good and bad years differ.
LEAST_YEARS = 3
WEATHER = CAUSE_GROUPS.index(SYSTEM_OFFSET)


@dataclass(frozen=True, eq=False)
class PastYears:
    """Arrays by year follow `years`. They hold nothing about single failures, so they are small."""

    calendar: Calendar
    years: list[int]
    """Every year that an export or a filed total says something about."""
    customers: dict[int, float]
    """The customers served. It is empty where there is no count."""
    counts: Floats
    """[year, component]: the exports' failures, with those that the forecast's indices leave out."""
    totals: Floats
    """[year, metric, component]: what the exports measured. A blank size counts as 0, as in the indices."""
    squares: Floats
    """[metric, component]: the sum of the squares of what each failure added to `totals`."""
    scatter: Floats
    """[metric]: the same for whole weeks, around their expectation. Storms make it the larger."""
    exported: Flags
    """[year, metric]: the exports give it. They do not where every outage of the year leaves it blank."""
    filed: Floats
    """[year, metric]: the network's filed total, where it stands in for the exports, and else NaN."""
    weather_share: Floats
    """[metric]: the share of weather in what no model covers. NaN where the records do not show it."""
    recent_sizes: Floats
    """[class]: the mean km or units in service over the last five exported years."""
    last_replaced: Floats
    """[class]: the km or units that failures replaced in the last exported year."""
    seasons: Seasons
    counting: Counting
    measured: Flags
    """[metric]: it can be forecast as an amount."""
    indexed: Flags
    """[metric]: it can be forecast as an index: failures, SAIFI or SAIDI."""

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

    @cached_property
    def factors(self) -> Floats:
        """[year, metric]: each year's `index_factors`."""
        return np.reshape([self.index_factors(year) for year in self.years], (-1, METRICS))

    def index_factors(self, year: int | None = None) -> Floats:
        """Factors from the metrics to failures, SAIFI and SAIDI in a year, by default the latest."""
        return np.where(self.indexed, 1 / _per_index(self.customers, year), np.nan)

    def served(self) -> Floats:
        """[year, metric]: the customers served, against the latest count. It is 1 for failures."""
        served = np.reshape([_per_index(self.customers, year) for year in self.years], (-1, METRICS))
        return served / _per_index(self.customers, None)

    def dispersion(self, components: slice = slice(None)) -> Floats:
        """[metric]: Σ size² / Σ size, the variance over the mean of a compound Poisson sum of failures."""
        return ratio(self.squares[:, components].sum(axis=1), self.totals[..., components].sum(axis=(0, 2)))


def add_up_past(history: FleetHistory, stated_sizes: Flags | None = None) -> PastYears:
    """`stated_sizes[metric]` says that the configuration gives what a failure adds to that metric."""
    calendar, failures, filed = history.calendar, history.failures, history.filed
    observed = np.array(calendar.years, dtype=np.int64)
    years = np.union1d(observed, filed.years).astype(np.int64)
    rows, components = np.searchsorted(years, observed), len(history.classes) * GROUPS + 1
    modelled = failures.asset_class >= 0
    component = np.where(modelled, failures.asset_class * GROUPS + failures.group, components - 1)
    year = rows[failures.year]

    def by_year(amount: Floats | None) -> Floats:
        sums = np.bincount(year * components + component, amount, len(years) * components)
        return sums.reshape(-1, components).astype(float)

    amounts = failures.amounts
    counts, totals = by_year(None), np.stack([by_year(amount) for amount in amounts], axis=1)
    given = np.column_stack([np.bincount(year, np.isfinite(size), len(years)) for size in failures.sizes.T])
    in_exports = given.any(axis=0) | (np.arange(METRICS) == FAILURES) * bool(len(observed))
    exported = (
        np.isin(years, observed)[:, None] & in_exports & ((given > 0) | ~counts.any(axis=1, keepdims=True))
    )

    as_amounts = in_exports | (np.arange(METRICS) == FAILURES) * bool(history.classes)
    as_amounts |= False if stated_sizes is None else stated_sizes
    has_count = (np.arange(METRICS) == FAILURES) | bool(history.customers)
    # With no count of customers, a filed index can still be forecast, but not be joined with an amount.
    usable = has_count | ~as_amounts
    indices = filed.under(history.counting)
    stand_ins = np.full(exported.shape, np.nan)
    stand_ins[np.searchsorted(years, filed.years)] = indices
    stand_ins *= np.reshape([_per_index(history.customers, each) for each in years], stand_ins.shape)
    stand_ins[exported | ~usable] = np.nan
    in_totals = np.isfinite(stand_ins).any(axis=0)

    weather = amounts[:, ~modelled & (failures.group == WEATHER)].sum(axis=1)
    in_storms = _share_in_major_events(history) if history.counting.all_failures else np.nan
    seasons = fit_seasons(calendar, failures.day, failures.year, amounts)
    recent_years = sum(calendar.days_observed(y) / calendar.days_in(y) for y in observed[-RECENT_YEARS:])
    last_start = day_number(calendar.start_of(observed.max(initial=0)))
    return PastYears(
        calendar=calendar,
        years=years.tolist(),
        customers=history.customers,
        counts=counts,
        totals=totals,
        squares=np.array([np.bincount(component, amount**2, components) for amount in amounts], dtype=float),
        scatter=weekly_scatter(seasons, failures.day, amounts),
        exported=exported,
        filed=stand_ins,
        weather_share=np.where(in_exports, ratio(weather, totals[..., -1].sum(axis=0)), in_storms),
        recent_sizes=ratio([each.exposure[-RECENT_YEARS:].sum() for each in history.classes], recent_years),
        last_replaced=np.array(
            [c.weight[c.forced & (c.retired >= last_start)].sum() for c in history.classes]
        ),
        seasons=seasons,
        counting=history.counting,
        measured=as_amounts | in_totals & has_count,
        indexed=as_amounts & has_count | in_totals,
    )


def _per_index(customers: dict[int, float], year: int | None) -> Floats:
    """What one unit of each index amounts to. With no count of customers, amounts are those of one."""
    years = sorted(customers)
    served = (
        np.interp(years[-1] if year is None else year, years, [customers[y] for y in years]) if years else 1
    )
    return np.array([1.0, served, served])


def _share_in_major_events(history: FleetHistory) -> Floats:
    """[metric]: from the years whose totals were filed both with and without major events."""
    whole, without = history.filed.with_major_events, history.filed.without_major_events
    both = np.isfinite(whole + without)
    return (1 - ratio(without.sum(axis=0, where=both), whole.sum(axis=0, where=both), np.nan)).clip(0, 1)
