"""Asset lives cut into episodes by their inspections, and added up to exposure by year, state and age.

Dates are day numbers, counted from 1970, so the km-years or unit-years in each age bin are exact. The one
approximation is that a fit takes the hazard's mean over a bin.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.calendar import Calendar
from gridage.schemas.vocabulary import DAYS_PER_YEAR, STATES

BIN_DAYS = 32
BIN_YEARS = BIN_DAYS / DAYS_PER_YEAR
#: An asset's install date is known (0) or imputed (1), or the register has lost the asset (2).
DATINGS = 3
#: So many assets stand for the ages of a whole class.
TYPICAL = 64


class Inspections(NamedTuple):
    """The condition states that were found, sorted by asset and day. Each counts from the day after."""

    asset: NDArray[np.int32]
    day: NDArray[np.int32]
    state: NDArray[np.int8]


class Episodes(NamedTuple):
    """The days [start, end) that an asset spent in one last-inspected state, sorted by asset and day.

    State 0 is "never inspected". The day of retirement is still in service.
    """

    asset: NDArray[np.int32]
    start: NDArray[np.int32]
    end: NDArray[np.int32]
    state: NDArray[np.int8]


class InspectionPairs(NamedTuple):
    """Counts of successive inspections of one asset. `year` is the reporting year of the later one."""

    year: Integers
    earlier: Integers
    later: Integers
    weeks: Integers
    number: Integers

    def before(self, year: int) -> InspectionPairs:
        """The pairs that were complete when this reporting year began."""
        return InspectionPairs._make(column[self.year < year] for column in self)


def split_lives(installed: Integers, retired: Integers, inspections: Inspections) -> Episodes:
    """Cut each life wherever an inspection changes its state."""
    changed = (np.diff(inspections.asset, prepend=-1) != 0) | (np.diff(inspections.state, prepend=0) != 0)
    asset, day, state = (column[changed] for column in inspections)
    lives = np.arange(len(installed))
    gone = retired + 1
    first = np.searchsorted(asset, lives)
    start = np.insert(np.minimum(np.maximum(day + 1, installed[asset]), gone[asset]), first, installed)
    owner = np.insert(asset, first, lives)
    end = np.where(np.diff(owner, append=-1) == 0, np.roll(start, -1), gone[owner])
    lasting = start < end
    owner, start, end = (column[lasting].astype(np.int32) for column in (owner, start, end))
    return Episodes(owner, start, end, np.insert(state, first, 0)[lasting])


def inspection_pairs(inspections: Inspections, calendar: Calendar) -> InspectionPairs:
    """Each inspection with the one before it on the same asset."""
    asset, day, state = inspections
    later = 1 + np.flatnonzero((np.diff(asset) == 0) & (np.diff(day) > 0))
    span = np.arange(day[later].min(), day[later].max() + 1) if len(later) else later
    year = calendar.year_of(span.astype("datetime64[D]"))[day[later] - span[:1]]
    return count_pairs(year, state[later - 1], state[later], day[later] - day[later - 1])


def count_pairs(
    year: Integers, earlier: NDArray[np.int8], later: NDArray[np.int8], days: Integers
) -> InspectionPairs:
    """Merge pairs that are alike, with the time between them rounded to weeks."""
    weeks = np.maximum((days + 3) // 7, 1)
    shape = (int(year.max(initial=0)) + 1, STATES, STATES, int(weeks.max(initial=0)) + 1)
    keys, number = np.unique(np.ravel_multi_index((year, earlier, later, weeks), shape), return_counts=True)
    return InspectionPairs._make((*np.unravel_index(keys, shape), number))


class ObservedEpisodes(NamedTuple):
    """Episodes [start, end), cut to the first and last day observed, each with the facts of its asset."""

    asset: Integers
    installed: Integers
    start: Integers
    end: Integers
    state: Integers
    weight: Floats
    dating: Integers


class Periods(NamedTuple):
    """Period p is the days [cuts[p], cuts[p + 1]). `year[p]` is its year's position, or −1 if unobserved."""

    cuts: Integers
    year: Integers

    @property
    def years(self) -> int:
        """The number of years observed."""
        return int(self.year.max(initial=-1)) + 1


def year_indices(calendar: Calendar, days: Integers) -> Integers:
    """The reporting year of each observed day, as an index into `calendar.years`."""
    return np.searchsorted(calendar.start_of(calendar.years).astype(np.int64), days, side="right") - 1


def observed_periods(calendar: Calendar) -> Periods:
    """The record, cut at each new year and at each edge of a gap."""
    edges = calendar.spans.ravel().astype("datetime64[D]")
    starts = calendar.start_of(calendar.years)
    cuts = np.union1d(edges if len(edges) else [calendar.start], starts[starts > calendar.start])
    days = cuts.astype(np.int64)
    return Periods(days, np.where(calendar.covers(cuts[:-1]), year_indices(calendar, days[:-1]), -1))


def observed_episodes(
    episodes: Episodes,
    periods: Periods,
    installed: Integers,
    weight: Floats,
    dating: Integers,
) -> ObservedEpisodes:
    """The part of the episodes that lies within the periods. The last three arguments are by asset."""
    start = np.maximum(episodes.start, periods.cuts[0])
    end = np.minimum(episodes.end, periods.cuts[-1])
    kept = np.flatnonzero(start < end)
    asset = episodes.asset[kept].astype(np.int64)
    state = episodes.state[kept].astype(np.int64)
    return ObservedEpisodes(
        asset, installed[asset], start[kept], end[kept], state, weight[asset], dating[asset]
    )


def bin_edges(bins: int) -> Floats:
    """The ages, in years, at which this many age bins begin and end."""
    return np.arange(bins + 1, dtype=float) * BIN_YEARS


def exposure_by_age(episodes: ObservedEpisodes, periods: Periods) -> Floats:
    """Weight × years, indexed by [dating, year, state, age bin].

    The episodes must lie within the periods. None is split by year: what is in service at each cut is carried
    across it by cohort.
    """
    bins = int(np.max(episodes.end - episodes.installed, initial=0)) // BIN_DAYS + 1
    year = np.where(periods.year < 0, periods.years, periods.year)
    sums = np.zeros((2, periods.years + 1, DATINGS * STATES, bins))

    def entering(row: Integers, age: Integers, weight: Floats, rows: int) -> Floats:
        """Put `weight` at risk from `age` (days) onward, as [weight or days missed, row, bin]."""
        age = np.clip(age, 0, bins * BIN_DAYS - 1)
        whole_bins = age // BIN_DAYS
        cell = row * bins + whole_bins
        missed = weight * (age - whole_bins * BIN_DAYS)
        return np.reshape(
            [np.bincount(cell, each, rows * bins) for each in (weight, missed)],
            (2, -1, DATINGS * STATES, bins),
        )

    if len(episodes.start):
        period_of = np.repeat(np.arange(len(year)), np.diff(periods.cuts))
        first, last = (period_of[day - periods.cuts[0]] for day in (episodes.start, episodes.end - 1))
        level = episodes.state + STATES * episodes.dating
        rows = (periods.years + 1) * DATINGS * STATES
        for period, day, sign in ((first, episodes.start, 1), (last, episodes.end, -1)):
            sums += sign * entering(
                (year * DATINGS * STATES)[period] + level, day - episodes.installed, episodes.weight, rows
            )
        level, installed, in_service = _carried_over(episodes, level, first, last, len(year))
        for period, weight in enumerate(in_service):
            carried = entering(level, periods.cuts[period + 1] - installed, weight, DATINGS * STATES)[:, 0]
            sums[:, year[period]] -= carried
            sums[:, year[period + 1]] += carried

    days = (sums[0].cumsum(axis=2) * BIN_DAYS - sums[1])[:-1]
    days[days < 1e-10 * days.max(initial=0)] = 0  # What rounding leaves where weights have cancelled.
    return np.ascontiguousarray(days.reshape(len(days), DATINGS, STATES, bins).swapaxes(0, 1)) / DAYS_PER_YEAR


def _carried_over(
    episodes: ObservedEpisodes, level: Integers, first: Integers, last: Integers, periods: int
) -> tuple[Integers, Integers, Floats]:
    """Each cohort's level and install day, and its weight at the end of each period but the last."""
    oldest = episodes.installed.min()
    key = (episodes.installed - oldest) * DATINGS * STATES + level
    present = np.bincount(key) > 0
    keys = np.flatnonzero(present)
    cohort = (np.cumsum(present) - 1)[key]
    change = np.bincount(first * len(keys) + cohort, episodes.weight, periods * len(keys))
    change -= np.bincount(last * len(keys) + cohort, episodes.weight, periods * len(keys))
    days, level = np.divmod(keys, DATINGS * STATES)
    return level, days + oldest, change.reshape(periods, -1).cumsum(axis=0)[:-1]


class Candidates(NamedTuple):
    """Pairs of a failure and an asset of one class that it may have struck, in order of failure."""

    failure: NDArray[np.int32]
    """An index into `FleetHistory.failures`."""
    asset: NDArray[np.int32]
    state: NDArray[np.int8]
    """The asset's last inspected state on that day."""
    weight: NDArray[np.float32]
    """The km or units that it counts for."""

    def take(self, pairs: Flags | Integers | slice) -> Candidates:
        """Some of the pairs."""
        return Candidates._make(column[pairs] for column in self)


def candidates_in(
    episodes: Episodes,
    weight: Floats,
    place: Integers,
    since: Integers,
    failures: Integers,
    at: Integers,
    day: Integers,
) -> Candidates:
    """The assets that were in service at the place of each of these failures.

    `weight`, `place` and `since` are by asset: its km or units, its place or -1, and the last day on which it
    is no candidate. `at` and `day` are the place and the day of each of `failures`.
    """
    rows = np.flatnonzero(np.isin(place, at, kind="table")[episodes.asset])
    rows = rows[np.argsort(place[episodes.asset[rows]], kind="stable")]
    asset = episodes.asset[rows]
    start = np.maximum(episodes.start[rows], since[asset] + 1).astype(np.int32)
    end = np.minimum(episodes.end[rows], day.max(initial=0) + 1).astype(np.int32)
    first, last = (np.searchsorted(place[asset], at, side) for side in ("left", "right"))
    sizes = last - first
    episode = np.arange(sizes.sum(), dtype=np.int32) + np.repeat(
        (last - sizes.cumsum()).astype(np.int32), sizes
    )
    when = np.repeat(day.astype(np.int32), sizes)
    kept = (start[episode] <= when) & (when < end[episode])
    episode = episode[kept]
    failure = np.repeat(failures.astype(np.int32), sizes)[kept]
    state = episodes.state[rows]
    return Candidates(failure, asset[episode], state[episode], weight[asset].astype(np.float32)[episode])


def typical_candidates(
    episodes: Episodes, weight: Floats, installed: Integers, failures: Integers, day: Integers, total: float
) -> Candidates:
    """For each failure, TYPICAL assets at even steps through the ages in service, which weigh `total` in all.

    Assets whose `weight` is 0 are left out. The ages are those at the start of each period of 128 days.
    """
    rows = np.flatnonzero(weight[episodes.asset] > 0)
    rows = rows[:: 1 + len(rows) // 50_000]
    rows = rows[np.argsort(installed[episodes.asset[rows]], kind="stable")]
    periods, period = np.unique(day // 128 * 128, return_inverse=True)
    chosen = np.full((len(periods), TYPICAL), -1)
    for index, first_day in enumerate(periods):
        alive = rows[(episodes.start[rows] < first_day) & (first_day < episodes.end[rows])]
        if len(alive):
            ahead = np.cumsum(weight[episodes.asset[alive]])
            chosen[index] = alive[np.searchsorted(ahead, (np.arange(TYPICAL) + 0.5) / TYPICAL * ahead[-1])]
    episode = chosen[period].ravel()
    return Candidates(
        np.repeat(failures, TYPICAL).astype(np.int32),
        episodes.asset[episode],
        episodes.state[episode],
        np.full(len(episode), total / TYPICAL, dtype=np.float32),
    ).take(episode >= 0)
