"""Millions of episodes, reduced once to km-years or unit-years by year, condition state and age.

Days are whole numbers, so the exposure in each age bin is exact. The one approximation is that a fit takes
the hazard's mean over a bin.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gridage.lifetimes.model import STATES
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.vocabulary import DAYS_PER_YEAR

BIN_DAYS = 32
BIN_YEARS = BIN_DAYS / DAYS_PER_YEAR

#: The most pairs of a failure and a candidate asset that one class, cause group and year may hold.
MAX_PAIRS = 200_000


class Episodes(NamedTuple):
    """Spans of days [start, end) in which one asset was in service in one condition state."""

    installed: Integers
    start: Integers
    end: Integers
    state: Integers
    weight: Floats
    imputed: Flags
    feeder: Integers

    def take(self, rows: Integers) -> Episodes:
        return Episodes._make(column[rows] for column in self)


class Periods(NamedTuple):
    """Period p is the days [cuts[p], cuts[p + 1]). `year[p]` is its year's position, or −1 if unobserved."""

    cuts: Integers
    year: Integers

    @property
    def years(self) -> int:
        return int(self.year.max()) + 1


def bin_edges(bins: int) -> Floats:
    """Ages in years."""
    return np.arange(bins + 1, dtype=float) * BIN_YEARS


def exposure_by_age(episodes: Episodes, periods: Periods) -> Floats:
    """Weight × years, indexed by [install date imputed, year, state, age bin].

    Episodes must lie within the periods. None is split by year: what is in service at each cut is carried
    across it by cohort.
    """
    bins = int(np.max(episodes.end - episodes.installed, initial=0)) // BIN_DAYS + 1
    shape = (periods.years + 1, 2 * STATES, bins)
    entering, missed = np.zeros(np.prod(shape)), np.zeros(np.prod(shape))
    year = np.where(periods.year < 0, periods.years, periods.year)

    def add(period: Integers, level: Integers, age: Integers, weight: Floats) -> None:
        """Put `weight` at risk from `age` (days) onward. A negative weight takes it out again."""
        age = np.minimum(age, bins * BIN_DAYS - 1)
        cell = (year[period] * 2 * STATES + level) * bins + age // BIN_DAYS
        entering[:] += np.bincount(cell, weight, entering.size)
        missed[:] += np.bincount(cell, weight * (age % BIN_DAYS), entering.size)

    if len(episodes.start):
        period_of = np.repeat(np.arange(len(year)), np.diff(periods.cuts))
        first, last = (period_of[day - periods.cuts[0]] for day in (episodes.start, episodes.end - 1))
        level = episodes.state + STATES * episodes.imputed
        add(first, level, episodes.start - episodes.installed, episodes.weight)
        add(last, level, episodes.end - episodes.installed, -episodes.weight)
        period, level, installed, weight = _carried_over(episodes, level, first, last, len(year))
        add(period, level, periods.cuts[period + 1] - installed, -weight)
        add(period + 1, level, periods.cuts[period + 1] - installed, weight)

    days = (entering.reshape(shape).cumsum(axis=2) * BIN_DAYS - missed.reshape(shape))[:-1]
    days[days < 1e-10 * days.max()] = 0  # What rounding leaves where weights have cancelled.
    return np.ascontiguousarray(days.reshape(-1, 2, STATES, bins).swapaxes(0, 1)) / DAYS_PER_YEAR


def _carried_over(
    episodes: Episodes, level: Integers, first: Integers, last: Integers, periods: int
) -> tuple[Integers, Integers, Integers, Floats]:
    """What is in service at the end of each period but the last: period, level, install day, weight."""
    oldest = episodes.installed.min()
    key = (episodes.installed - oldest) * 2 * STATES + level
    present = np.bincount(key) > 0
    keys, cohort = np.flatnonzero(present), (np.cumsum(present) - 1)[key]
    change = np.bincount(first * len(keys) + cohort, episodes.weight, periods * len(keys))
    change -= np.bincount(last * len(keys) + cohort, episodes.weight, periods * len(keys))
    stock = change.reshape(periods, -1).cumsum(axis=0)[:-1]
    period, cohort = np.nonzero(stock)
    days, level = np.divmod(keys, 2 * STATES)
    return period, level[cohort], days[cohort] + oldest, stock[period, cohort]


class Candidates(NamedTuple):
    """The assets that each feeder-level failure may have struck.

    Row STATES·i + s of `weights` holds, by age bin, the weight in state s on the feeder of `failures[i]`.
    """

    failures: Integers
    weights: csr_array

    def first(self, count: int) -> Candidates:
        return Candidates(self.failures[:count], self.weights[: STATES * count])


def feeder_candidates(
    episodes: Episodes, day: Integers, feeder: Integers, year: Integers, groups: list[Integers], bins: int
) -> list[Candidates]:
    """Candidates for each group of failures, given as ascending positions in `day`, `feeder` and `year`.

    A failure whose feeder had nothing in service is left out. So is an even share of a year's failures
    where they would make more than MAX_PAIRS pairs.
    """
    nothing = np.zeros(0, dtype=np.int64)
    parts = [[(nothing, nothing, nothing, np.zeros(0))] for _ in groups]
    wanted = np.concatenate([nothing, *groups])
    if len(wanted):
        on_feeders = np.flatnonzero(np.isin(episodes.feeder, feeder[wanted]) & (episodes.weight > 0))
        place = (episodes.feeder * STATES + episodes.state)[on_feeders]
        episodes = episodes.take(on_feeders[np.argsort(place, kind="stable")])
    for one in np.unique(year[wanted]):
        days = day[wanted][year[wanted] == one]
        alive = np.flatnonzero((episodes.start <= days.max()) & (episodes.end > days.min()))
        sizes = np.bincount(episodes.feeder[alive], minlength=feeder.max() + 1)
        for part, rows in zip(parts, groups, strict=True):
            rows = rows[year[rows] == one]
            rows = rows[np.lexsort((feeder[rows], day[rows]))]
            if (pairs := sizes[feeder[rows]].sum()) > MAX_PAIRS:
                rows = rows[np.linspace(0, len(rows) - 1, max(len(rows) * MAX_PAIRS // pairs, 1), dtype=int)]
            used, counts, age_bin, weight = _pairs(episodes, alive, sizes, day[rows], feeder[rows])
            part.append((rows[used], counts, age_bin, weight))
    return [_assemble(part, bins) for part in parts]


def _pairs(
    episodes: Episodes, alive: Integers, sizes: Integers, day: Integers, feeder: Integers
) -> tuple[Integers, Integers, Integers, Floats]:
    """The failures that have candidates, their number by state, and each one's age bin and weight."""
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
    return used, by_state[used].ravel(), age[kept] // BIN_DAYS, episodes.weight[episode]


def _assemble(parts: list[tuple[Integers, Integers, Integers, Floats]], bins: int) -> Candidates:
    failures, counts, age_bin, weight = (np.concatenate(column) for column in zip(*parts, strict=True))
    pointers = np.append(0, np.cumsum(counts)).astype(np.int32)
    return Candidates(failures, csr_array((weight, age_bin.astype(np.int32), pointers), (len(counts), bins)))
