"""Asset lives cut into episodes by their inspections, and added up to exposure by year, state and age.

Dates are day numbers, counted from 1970, so the km-years or unit-years in each age bin are exact. The one
approximation is that a fit takes the hazard's mean over a bin.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.calendar import Calendar
from gridage.schemas.vocabulary import DAYS_PER_YEAR, STATES

BIN_DAYS = 32
BIN_YEARS = BIN_DAYS / DAYS_PER_YEAR

#: The most pairs of a failure and a candidate asset that one class, cause group and year may hold.
MAX_PAIRS = 200_000


class Inspections(NamedTuple):
    """The condition states that were found, sorted by asset and day. Each counts from the day after."""

    asset: Integers
    day: Integers
    state: Integers


class Episodes(NamedTuple):
    """The days [start, end) that an asset spent in one last-inspected state, sorted by asset and day.

    State 0 is "never inspected". The day of retirement is still in service.
    """

    asset: Integers
    start: Integers
    end: Integers
    state: Integers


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
    lives, gone = np.arange(len(installed)), retired + 1
    first = np.searchsorted(asset, lives)
    start = np.insert(np.minimum(np.maximum(day + 1, installed[asset]), gone[asset]), first, installed)
    owner = np.insert(asset, first, lives)
    end = np.where(np.diff(owner, append=-1) == 0, np.roll(start, -1), gone[owner])
    lasting = start < end
    return Episodes(owner[lasting], start[lasting], end[lasting], np.insert(state, first, 0)[lasting])


def inspection_pairs(inspections: Inspections, calendar: Calendar) -> InspectionPairs:
    """Each inspection with the one before it on the same asset."""
    asset, day, state = inspections
    later = 1 + np.flatnonzero((np.diff(asset) == 0) & (np.diff(day) > 0))
    span = np.arange(day[later].min(), day[later].max() + 1) if len(later) else later
    year = calendar.year_of(span.astype("datetime64[D]"))[day[later] - span[:1]]
    return count_pairs(year, state[later - 1], state[later], day[later] - day[later - 1])


def count_pairs(year: Integers, earlier: Integers, later: Integers, days: Integers) -> InspectionPairs:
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
    imputed: Flags
    feeder: Integers

    def take(self, rows: Integers) -> ObservedEpisodes:
        """Some of the episodes."""
        return ObservedEpisodes._make(column[rows] for column in self)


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
    edges, starts = calendar.spans.ravel().astype("datetime64[D]"), calendar.start_of(calendar.years)
    cuts = np.union1d(edges if len(edges) else [calendar.start], starts[starts > calendar.start])
    days = cuts.astype(np.int64)
    return Periods(days, np.where(calendar.covers(cuts[:-1]), year_indices(calendar, days[:-1]), -1))


def observed_episodes(
    episodes: Episodes,
    periods: Periods,
    installed: Integers,
    weight: Floats,
    imputed: Flags,
    feeder: Integers,
) -> ObservedEpisodes:
    """The part of the episodes that lies within the periods. The last four arguments are by asset."""
    start, end = np.maximum(episodes.start, periods.cuts[0]), np.minimum(episodes.end, periods.cuts[-1])
    kept = np.flatnonzero(start < end)
    asset, state = episodes.asset[kept], episodes.state[kept]
    return ObservedEpisodes(
        asset, installed[asset], start[kept], end[kept], state, weight[asset], imputed[asset], feeder[asset]
    )


def bin_edges(bins: int) -> Floats:
    """The ages, in years, at which this many age bins begin and end."""
    return np.arange(bins + 1, dtype=float) * BIN_YEARS


def exposure_by_age(episodes: ObservedEpisodes, periods: Periods) -> Floats:
    """Weight × years, indexed by [install date imputed, year, state, age bin].

    The episodes must lie within the periods. None is split by year: what is in service at each cut is carried
    across it by cohort.
    """
    bins = int(np.max(episodes.end - episodes.installed, initial=0)) // BIN_DAYS + 1
    year = np.where(periods.year < 0, periods.years, periods.year)
    sums = np.zeros((2, periods.years + 1, 2 * STATES, bins))

    def entering(row: Integers, age: Integers, weight: Floats, rows: int) -> Floats:
        """Put `weight` at risk from `age` (days) onward, as [weight or days missed, row, bin]."""
        age = np.clip(age, 0, bins * BIN_DAYS - 1)
        whole_bins = age // BIN_DAYS
        cell, missed = row * bins + whole_bins, weight * (age - whole_bins * BIN_DAYS)
        return np.reshape(
            [np.bincount(cell, each, rows * bins) for each in (weight, missed)], (2, -1, 2 * STATES, bins)
        )

    if len(episodes.start):
        period_of = np.repeat(np.arange(len(year)), np.diff(periods.cuts))
        first, last = (period_of[day - periods.cuts[0]] for day in (episodes.start, episodes.end - 1))
        level, rows = episodes.state + STATES * episodes.imputed, (periods.years + 1) * 2 * STATES
        for period, day, sign in ((first, episodes.start, 1), (last, episodes.end, -1)):
            sums += sign * entering(
                (year * 2 * STATES)[period] + level, day - episodes.installed, episodes.weight, rows
            )
        level, installed, in_service = _carried_over(episodes, level, first, last, len(year))
        for period, weight in enumerate(in_service):
            carried = entering(level, periods.cuts[period + 1] - installed, weight, 2 * STATES)[:, 0]
            sums[:, year[period]] -= carried
            sums[:, year[period + 1]] += carried

    days = (sums[0].cumsum(axis=2) * BIN_DAYS - sums[1])[:-1]
    days[days < 1e-10 * days.max(initial=0)] = 0  # What rounding leaves where weights have cancelled.
    return np.ascontiguousarray(days.reshape(len(days), 2, STATES, bins).swapaxes(0, 1)) / DAYS_PER_YEAR


def _carried_over(
    episodes: ObservedEpisodes, level: Integers, first: Integers, last: Integers, periods: int
) -> tuple[Integers, Integers, Floats]:
    """Each cohort's level and install day, and its weight at the end of each period but the last."""
    oldest = episodes.installed.min()
    key = (episodes.installed - oldest) * 2 * STATES + level
    present = np.bincount(key) > 0
    keys, cohort = np.flatnonzero(present), (np.cumsum(present) - 1)[key]
    change = np.bincount(first * len(keys) + cohort, episodes.weight, periods * len(keys))
    change -= np.bincount(last * len(keys) + cohort, episodes.weight, periods * len(keys))
    days, level = np.divmod(keys, 2 * STATES)
    return level, days + oldest, change.reshape(periods, -1).cumsum(axis=0)[:-1]


class FeederCandidates(NamedTuple):
    """The assets that each feeder-level failure may have struck. The failures are in order of year.

    Entries `pointers[STATES·i + s]` up to the next pointer are the assets in state s on the feeder of
    `failures[i]`.
    """

    failures: Integers
    pointers: NDArray[np.int32]
    asset: NDArray[np.int32]
    age_bin: NDArray[np.int32]

    def before(self, count: int) -> FeederCandidates:
        """Those of the first `count` failures of the history, which must end with a year."""
        failures = self.failures[self.failures < count]
        pointers = self.pointers[: STATES * len(failures) + 1]
        return FeederCandidates(failures, pointers, self.asset[: pointers[-1]], self.age_bin[: pointers[-1]])

    def by_age(self, weight: Floats, bins: int) -> csr_array:
        """Row STATES·i + s holds, by age bin, the `weight` of failure i's candidates in state s."""
        return csr_array((weight[self.asset], self.age_bin, self.pointers), (len(self.pointers) - 1, bins))


def feeder_candidates(
    episodes: ObservedEpisodes, day: Integers, feeder: Integers, year: Integers, groups: list[Integers]
) -> list[FeederCandidates]:
    """Candidates for each group of failures, given as ascending positions in `day`, `feeder` and `year`.

    A failure whose feeder had nothing in service is left out. So is an even share of a year's failures
    where they would make more than MAX_PAIRS pairs.
    """
    nothing = np.zeros(0, dtype=np.int64)
    parts = [[(nothing,) * 4] for _ in groups]
    wanted = np.concatenate([nothing, *groups])
    if len(wanted):
        on_feeders = np.flatnonzero(np.isin(episodes.feeder, feeder[wanted]) & (episodes.weight > 0))
        key = (episodes.feeder * STATES + episodes.state)[on_feeders]
        episodes = episodes.take(on_feeders[np.argsort(key, kind="stable")])
    for one in np.unique(year[wanted]):
        days = day[wanted][year[wanted] == one]
        alive = np.flatnonzero((episodes.start <= days.max()) & (episodes.end > days.min()))
        sizes = np.bincount(episodes.feeder[alive], minlength=feeder.max() + 1)
        for part, rows in zip(parts, groups, strict=True):
            rows = rows[year[rows] == one]
            rows = rows[np.lexsort((feeder[rows], day[rows]))]
            if (pairs := sizes[feeder[rows]].sum()) > MAX_PAIRS:
                rows = rows[np.linspace(0, len(rows) - 1, max(len(rows) * MAX_PAIRS // pairs, 1), dtype=int)]
            used, counts, asset, age_bin = _pairs(episodes, alive, sizes, day[rows], feeder[rows])
            part.append((rows[used], counts, asset, age_bin))
    return [_assemble(part) for part in parts]


def _pairs(
    episodes: ObservedEpisodes, alive: Integers, sizes: Integers, day: Integers, feeder: Integers
) -> tuple[Integers, Integers, Integers, Integers]:
    """The failures that have candidates, their number by state, and each one's asset and age bin."""
    size, offset = sizes[feeder], (np.cumsum(sizes) - sizes)[feeder]
    failure = np.repeat(np.arange(len(day)), size)
    episode = alive[np.arange(len(failure)) + (offset - np.cumsum(size) + size)[failure]]
    when = day[failure]
    age = when - episodes.installed[episode]
    kept = np.flatnonzero((episodes.start[episode] <= when) & (when < episodes.end[episode]) & (age > 0))
    episode = episode[kept]
    counts = np.bincount(failure[kept] * STATES + episodes.state[episode], minlength=len(day) * STATES)
    by_state = counts.reshape(-1, STATES)
    used = np.flatnonzero(by_state.any(axis=1))
    return used, by_state[used].ravel(), episodes.asset[episode], age[kept] // BIN_DAYS


def _assemble(parts: list[tuple[Integers, Integers, Integers, Integers]]) -> FeederCandidates:
    failures, counts, asset, age_bin = (np.concatenate(column) for column in zip(*parts, strict=True))
    pointers = np.append(0, np.cumsum(counts))
    return FeederCandidates(failures, *(column.astype(np.int32) for column in (pointers, asset, age_bin)))
