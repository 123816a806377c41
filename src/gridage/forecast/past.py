"""The measured history that a forecast starts from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridage.forecast.measures import GROUPS
from gridage.history.fleet_history import ClassHistory, Failures, FleetHistory
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.calendar import DAY, Calendar, day_number
from gridage.schemas.config import Config

RECENT_YEARS = 5


@dataclass(frozen=True, eq=False)
class PastYears:
    """A FleetHistory, added up by year and component.

    A component is a class and a cause group, numbered class by class. The last holds the failures that
    no model covers.
    """

    registers: list[ClassHistory]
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
            failures.asset_class < 0, self.components - 1, failures.asset_class * GROUPS + failures.group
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
    def recent(self) -> PastYears:
        """The last five years. Where the record ends inside a year, they start on that day of the year."""
        first = self.calendar.first_forecast_year
        into_the_year = max(self.calendar.end - self.calendar.start_of(first), 0 * DAY)
        return self._between(self.calendar.start_of(first - RECENT_YEARS) + into_the_year, self.calendar.end)

    def _between(self, first: np.datetime64, end: np.datetime64) -> PastYears:
        rows = slice(*np.searchsorted(self.failures.day, day_number([first, end])))
        return replace(self, failures=self.failures.pick(rows), calendar=self.calendar.between(first, end))

    def per_customer(self, year: int | None = None) -> Floats:
        """Factors from the measures to failures, SAIFI and SAIDI in a year, by default the latest."""
        served = self.customers.get(max(self.customers, default=0) if year is None else year, np.nan)
        return np.where(self.measured, [1, 1 / served, 1 / served], np.nan)


def past_years(fleet: FleetHistory, config: Config) -> PastYears:
    """The history, with or without its major events as `[forecast] major_events` says."""
    if config.forecast.major_events != "include":
        fleet = fleet.without_major_events()
    return PastYears(fleet.classes, fleet.failures, fleet.calendar, fleet.customers, fleet.known_until)
