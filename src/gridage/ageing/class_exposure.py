"""One asset class as the fit sees it: its exposure by year, state and age, and its failures."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridage.history.fleet_history import ClassHistory, FleetHistory
from gridage.schemas.arrays import NEVER, Flags, Floats, Integers
from gridage.schemas.calendar import Calendar
from gridage.schemas.vocabulary import CAUSE_GROUPS

#: So many repeat inspections with no worsening show that states really do stay as they are.
ENOUGH_REPEATS = 30


class ClassFailures(NamedTuple):
    """Failures of one class, in order of time. The columns mean what they do in `FleetHistory.failures`."""

    number: Integers
    """The index in `FleetHistory.failures`."""
    year: Integers
    group: Integers
    cause: Integers
    asset: Integers
    on_feeder: Flags
    age: Floats
    state: Integers
    imputed: Flags
    """The asset's install date is an estimate."""

    @property
    def named(self) -> Flags:
        """The failure names its asset, and has an age."""
        return self.age > 0

    @property
    def dated(self) -> Flags:
        """The asset's true age is known."""
        return self.named & ~self.imputed

    def take(self, rows: Flags | Integers) -> ClassFailures:
        """Some of the failures."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return ClassFailures._make(column[rows] for column in self)


@dataclass(frozen=True, eq=False)
class ClassExposure:
    """A class's history, with all the failures that its model covers."""

    history: ClassHistory
    calendar: Calendar
    all_failures: ClassFailures

    @cached_property
    def years(self) -> Integers:
        """The observed years."""
        return np.array(self.calendar.years, dtype=np.int64)

    @cached_property
    def failures(self) -> dict[str, ClassFailures]:
        """The failures of each cause group that has any."""
        groups = (
            self.all_failures.take(self.all_failures.group == code) for code in range(len(CAUSE_GROUPS))
        )
        return {name: rows for name, rows in zip(CAUSE_GROUPS, groups, strict=True) if len(rows.year)}

    @cached_property
    def any_retired(self) -> bool:
        """The register holds a life that has ended."""
        return bool(np.any(self.history.retired < NEVER))

    @property
    def purged(self) -> bool:
        """Failures end lives in this class, yet the register holds no life that has ended."""
        return self.history.replaced and not self.any_retired

    @property
    def states_frozen(self) -> bool:
        """Too few assets were inspected twice to show how states move."""
        pairs = self.history.inspection_pairs
        return not np.any(pairs.later > pairs.earlier) and bool(pairs.number.sum() < ENOUGH_REPEATS)

    def yearly(self, group: str, chosen: Flags | slice = slice(None)) -> Floats:
        """How many of a group's failures, or of the chosen ones among them, fell in each observed year."""
        year = self.failures[group].year[chosen] if group in self.failures else self.years[:0]
        return np.bincount(year, minlength=len(self.years)).astype(float)

    def named_share(self, group: str) -> Floats:
        """The share of each year's failures that name their asset, or of all years' in a year with none."""
        named, total = self.failures[group].named, self.yearly(group)
        return np.where(total > 0, self.yearly(group, named) / np.maximum(total, 1), named.mean())

    def regrouped(self, group: Integers) -> ClassExposure:
        """The same class, with these cause groups for its failures. One that is moved loses its cause."""
        cause = np.where(group == self.all_failures.group, self.all_failures.cause, -1)
        return replace(self, all_failures=self.all_failures._replace(group=group, cause=cause))


def class_exposure(fleet: FleetHistory, index: int) -> ClassExposure:
    """The class at this index, with its own failures."""
    history, own = fleet.classes[index], np.flatnonzero(fleet.failures.asset_class == index)
    columns = {name: getattr(fleet.failures, name)[own] for name in ClassFailures._fields[1:-1]}
    imputed = np.append(history.imputed, False)[columns["asset"]]
    return ClassExposure(history, fleet.calendar, ClassFailures(number=own, imputed=imputed, **columns))
