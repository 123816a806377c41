"""Asset lives cut into episodes by their inspections. Dates are day numbers, counted from 1970."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridage.schemas.arrays import Integers
from gridage.schemas.calendar import Calendar
from gridage.schemas.vocabulary import STATES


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
