"""One asset class as the fit sees it: its exposure by year, state and age, and its failures."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from gridage.history.arrays import changes
from gridage.history.exposure import BIN_DAYS, bin_edges
from gridage.history.fleet_history import ClassHistory, FleetHistory, SharingFit
from gridage.history.places import Scope
from gridage.schemas.arrays import NEVER, Flags, Floats, Integers
from gridage.schemas.axes import GROUPS, NO_CAUSE, components_of
from gridage.schemas.calendar import Calendar
from gridage.schemas.vocabulary import CAUSE_GROUPS, STATES

#: So many repeat inspections with no worsening show that states really do stay as they are.
ENOUGH_REPEATS = 30


def is_placed(scope: NDArray[np.int8]) -> Flags:
    """Which failures struck an unknown asset in a known zone, or on a known feeder."""
    return (scope == Scope.ZONE) | (scope == Scope.FEEDER)


class ClassFailures(NamedTuple):
    """The shares of failures that belong to one class. Most columns are those of `FleetHistory.failures`.

    Failures that have neither an asset nor listed candidates are added up by year, in rows that come last.
    """

    number: Integers
    """The index in `FleetHistory.failures`, or -1 for such a sum."""
    year: Integers
    group: Integers
    cause: Integers
    asset: Integers
    placed: Flags
    age: Floats
    state: Integers
    imputed: Flags
    """The asset's install date is an estimate."""
    share: Floats
    """How many failures the row counts for."""

    @property
    def named(self) -> Flags:
        """The failure names its asset, and has an age."""
        return self.age > 0

    @property
    def dated(self) -> Flags:
        """The asset's true age is known."""
        return self.named & ~self.imputed

    @property
    def has_state(self) -> Flags:
        """Its asset is named. That may be a lost one, whose inspections are known though its age is not."""
        return self.named | (self.placed & (self.state >= 0))

    def take(self, rows: Flags | Integers) -> ClassFailures:
        """Some of the failures."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return ClassFailures._make(column[rows] for column in self)


class CandidateSets(NamedTuple):
    """Row levels·i + s of `weights` is the km or units by age bin of the i-th set, at level s."""

    failures: NDArray[np.int32]
    weights: csr_array
    levels: int

    def of(self, numbers: Integers) -> tuple[Flags, csr_array]:
        """Which of these failures have candidates, and the rows of `weights` for those."""
        found = np.isin(numbers, self.failures, kind="table")
        first = np.searchsorted(self.failures, numbers[found]) * self.levels
        return found, self.weights[np.add.outer(first, np.arange(self.levels)).ravel()]


class ShareDoubt(NamedTuple):
    """One class and cause group's part of `SharingFit`."""

    certainty: float
    shape_slope: float
    level_error: float


@dataclass(frozen=True, eq=False)
class ClassExposure:
    """The class at `index` of a fleet whose failures have been shared."""

    fleet: FleetHistory
    index: int
    outliers_apart: bool = False
    """Its outliers' ageing failures have no cause and a constant rate, as in the fleet's shares."""

    def with_outliers_apart(self) -> ClassExposure:
        """The class as forecasts model it."""
        return replace(self, outliers_apart=True) if len(self.outliers) else self

    @property
    def history(self) -> ClassHistory:
        """Its assets and their exposure."""
        return self.fleet.classes[self.index]

    @property
    def calendar(self) -> Calendar:
        """The observed days."""
        return self.fleet.calendar

    @property
    def _sharing(self) -> SharingFit:
        assert self.fleet.sharing
        return self.fleet.sharing

    @property
    def outliers(self) -> Integers:
        """The assets that fail too often to belong to the class."""
        return self._sharing.outliers[self.index]

    def doubt(self, group: str) -> ShareDoubt:
        """What is not known about a group's shares of the failures."""
        sharing = self._sharing
        at = (self.index, CAUSE_GROUPS.index(group))
        return ShareDoubt(sharing.certainty[at], sharing.shape_slope[at], sharing.level_error[at])

    @cached_property
    def all_failures(self) -> ClassFailures:
        """Its shares of the failures of every cause group."""
        failures = self.fleet.failures
        own = self.fleet.shares.of_class(self.index)
        placed = is_placed(failures.scope)
        listed = ((failures.asset >= 0) | (placed & failures.sampled))[own.failure]
        sums = own.take(~listed).sums(failures.year * 2 + placed, 2 * len(self.years))[
            :, components_of(self.index)
        ]
        cell, summed_group = np.nonzero(sums)
        own = own.take(listed)

        def column(values: np.ndarray, of_sums: float) -> np.ndarray:
            return np.append(values[own.failure], np.full(len(cell), of_sums))

        asset = column(failures.asset, -1)
        group = np.append(own.component % GROUPS, summed_group)
        cause = column(failures.cause, -1)
        recorded = column(failures.group, NO_CAUSE)
        moved = np.isin(asset, self.outliers) & (group != recorded)
        if self.outliers_apart:
            cause[moved] = -1
        else:
            group[moved] = recorded[moved]
        return ClassFailures(
            number=np.append(own.failure, np.full(len(cell), -1)),
            year=np.append(failures.year[own.failure], cell // 2),
            group=group,
            cause=cause,
            asset=asset,
            placed=np.append(placed[own.failure], cell % 2 == 1),
            age=column(failures.age, np.nan),
            state=column(failures.state, -1),
            imputed=np.append(self.history.imputed, False)[asset],
            share=np.append(own.share, sums[cell, summed_group]),
        )

    @cached_property
    def pivot_age(self) -> float:
        """The mean age of its exposure, in years. A level at this age hardly depends on the shape."""
        by_age = self.history.exposure.sum(axis=(0, 1))
        return float(by_age @ bin_edges(len(by_age))[1:] / by_age.sum())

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
        if group not in self.failures:
            return np.zeros(len(self.years))
        own = self.failures[group]
        return np.bincount(own.year[chosen], own.share[chosen], len(self.years)).astype(float)

    def yearly_share(self, group: str, chosen: Flags) -> Floats:
        """The share that the chosen have of a group's failures in each year, or in all if a year has none."""
        total = self.yearly(group)
        return np.where(
            total > 0,
            self.yearly(group, chosen) / total.clip(1e-300),
            self.yearly(group, chosen).sum() / total.sum(),
        )

    @cached_property
    def candidates_by_state(self) -> CandidateSets:
        """The candidates of the failures that have any, by condition state."""
        return self.candidate_sets(self.history.candidates.state, STATES)

    def candidate_sets(self, level: np.ndarray, levels: int) -> CandidateSets:
        """The same by any other `level` of each candidate."""
        pairs = self.history.candidates
        first = changes(pairs.failure)
        row = (np.cumsum(first, dtype=np.int32) - 1) * levels + level
        shape = (np.count_nonzero(first) * levels, self.history.exposure.shape[2])
        days_old = self.fleet.failures.day.take(pairs.failure) - self.history.installed.take(pairs.asset)
        weights = coo_array(
            (pairs.weight.astype(float), (row, (days_old // BIN_DAYS).astype(np.int32))), shape
        )
        return CandidateSets(pairs.failure[first], weights.tocsr(), levels)
