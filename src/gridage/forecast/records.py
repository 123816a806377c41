"""A network's history as plain arrays. Days are counted from 1970."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.calendar import DAY, Calendar
from gridage.schemas.vocabulary import AGEING_GROUPS, CAUSE_GROUPS

#: Every forecast carries three measures, in this order.
FAILURES, CUSTOMERS, MINUTES = range(3)
MEASURES = 3
#: A load has a fourth row, for the square of its failures' relative size in minutes.
SQUARES = 3
GROUPS = len(CAUSE_GROUPS)
AGEING = len(AGEING_GROUPS)

RECENT_YEARS = 5


def day_number(day: Any) -> Any:
    """Days since 1970 of a datetime64, or of each of an array of them."""
    return np.asarray(day).astype("datetime64[D]").astype(np.int64)


def ratio(numerator: Any, denominator: Any, otherwise: float = 0.0) -> Floats:
    """The quotient, or `otherwise` where the denominator is 0."""
    result = np.full(np.broadcast(numerator, denominator).shape, otherwise)
    return np.divide(numerator, denominator, out=result, where=np.asarray(denominator) != 0)


class Stints(NamedTuple):
    """The days [start, end) that an asset spent in one last-inspected state, sorted by asset and day."""

    asset: Integers
    start: Integers
    end: Integers
    state: Integers


@dataclass(frozen=True, eq=False)
class Register:
    """One class's lives. `rows` are their places in the whole register, and `feeder` is 0 where unknown.

    `exposure` is the class's km-years or unit-years, as [observed year, state, age bin].
    """

    name: str
    replaced: bool
    rows: Integers
    installed: Integers
    retired: Integers
    weight: Floats
    customers: Floats
    feeder: Integers
    stints: Stints
    exposure: Floats

    def __len__(self) -> int:
        return len(self.rows)

    def states_on(self, day: int) -> Integers:
        """The last inspected state of each asset in service that day, and 0 for the others."""
        current = np.flatnonzero(
            (self.stints.state > 0) & (self.stints.start <= day) & (day < self.stints.end)
        )
        states = np.zeros(len(self), dtype=np.int64)
        states[self.stints.asset[current]] = self.stints.state[current]
        return states


def split_lives(
    installed: Integers, retired: Integers, asset: Integers, inspected: Integers, state: Integers
) -> Stints:
    """Cut lives where an inspection changes the state. Inspections are sorted by asset and day."""
    changed = (np.diff(asset, prepend=-1) != 0) | (np.diff(state, prepend=0) != 0)
    asset, day, state = asset[changed], inspected[changed] + 1, state[changed]
    lives = np.arange(len(installed))
    places = np.searchsorted(asset, lives)
    start = np.insert(np.minimum(np.maximum(day, installed[asset]), retired[asset]), places, installed)
    owner = np.insert(asset, places, lives)
    end = np.where(np.diff(owner, append=-1) == 0, np.roll(start, -1), retired[owner])
    lasting = start < end
    return Stints(owner[lasting], start[lasting], end[lasting], np.insert(state, places, 0)[lasting])


class Failures(NamedTuple):
    """Unplanned sustained outages, sorted by day.

    `register` is the place of the class whose model covers the failure, and `asset` a place in that
    register; each is -1 where there is none. `sizes` has a row (1, customers, customer minutes) for each,
    NaN where not known. `kept` is false for those that the forecast's indices leave out.
    """

    day: Integers
    group: Integers
    register: Integers
    asset: Integers
    feeder: Integers
    kept: Flags
    sizes: Floats

    def pick(self, which: Flags | slice) -> Failures:
        if isinstance(which, slice):
            return Failures._make(column[which] for column in self)
        rows = np.flatnonzero(which)
        return Failures._make(column.take(rows, axis=0) for column in self)


@dataclass(frozen=True, eq=False)
class Records:
    """`customers` maps a year to the customers served. `known_until` is the first day not known.

    A component is a class and a cause group, numbered class by class. The last holds the failures that
    no model covers.
    """

    registers: list[Register]
    failures: Failures
    calendar: Calendar
    customers: dict[int, float]
    known_until: int

    @property
    def components(self) -> int:
        return len(self.registers) * GROUPS + 1

    @cached_property
    def component(self) -> Integers:
        failures = self.failures
        return np.where(
            failures.register < 0, self.components - 1, failures.register * GROUPS + failures.group
        )

    @cached_property
    def amounts(self) -> list[Floats]:
        """For each measure, what each failure adds to it."""
        return [np.where(self.failures.kept & (size > 0), size, 0) for size in self.failures.sizes.T]

    @cached_property
    def measured(self) -> Flags:
        """The measures that some outage gives. The others cannot be forecast."""
        return np.array([True, *(np.isfinite(column).any() for column in self.failures.sizes.T[1:])])

    @cached_property
    def years(self) -> list[int]:
        return self.calendar.years

    @cached_property
    def shares_observed(self) -> Floats:
        return np.array([self.calendar.days_observed(y) / self.calendar.days_in(y) for y in self.years])

    @cached_property
    def totals(self) -> Floats:
        """The measured history, as [observed year, measure, component]."""
        return self.add_up(self.year_place, len(self.years))

    @cached_property
    def year_place(self) -> Integers:
        """Each failure's year, as a place in `years`."""
        starts = day_number(self.calendar.start_of(self.years))
        return np.searchsorted(starts, self.failures.day, side="right") - 1

    def add_up(self, period: Integers, periods: int) -> Floats:
        """The failures as [period, measure, component], given the period of each."""
        cell = period * self.components + self.component
        sums = [np.bincount(cell, column, periods * self.components) for column in self.amounts]
        return np.stack([each.reshape(periods, -1) for each in sums], axis=1).astype(float)

    @cached_property
    def recent(self) -> Records:
        """The last five years. Where the record ends inside a year, they start on that day of the year."""
        first = self.calendar.first_forecast_year
        into_the_year = max(self.calendar.end - self.calendar.start_of(first), 0 * DAY)
        return self._between(self.calendar.start_of(first - RECENT_YEARS) + into_the_year, self.calendar.end)

    def before(self, day: np.datetime64) -> Records:
        """What was known at the start of `day`."""
        earlier = self._between(self.calendar.spans[0, 0], day)
        customers = {year: count for year, count in self.customers.items() if year in earlier.years}
        registers = [replace(each, exposure=each.exposure[: len(earlier.years)]) for each in self.registers]
        return replace(earlier, registers=registers, customers=customers, known_until=int(day_number(day)))

    def _between(self, first: np.datetime64, end: np.datetime64) -> Records:
        rows = slice(*np.searchsorted(self.failures.day, day_number([first, end])))
        return replace(self, failures=self.failures.pick(rows), calendar=self.calendar.between(first, end))

    def per_customer(self, year: int | None = None) -> Floats:
        """Factors from the measures to failures, SAIFI and SAIDI in a year, by default the latest."""
        served = self.customers.get(max(self.customers, default=0) if year is None else year, np.nan)
        return np.where(self.measured, [1, 1 / served, 1 / served], np.nan)
