"""One asset class as the fit sees it: its exposure by year, state and age, and its failures."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from gridage.history.arrays import changes
from gridage.history.exposure import BIN_DAYS
from gridage.history.fleet_history import ClassHistory, Failures, FleetHistory, Shares
from gridage.history.places import Scope
from gridage.schemas.arrays import NEVER, Flags, Floats, Integers, ratio
from gridage.schemas.axes import AGEING, GROUPS, NO_CAUSE, WEAR, components_of
from gridage.schemas.calendar import Calendar
from gridage.schemas.vocabulary import CAUSE_GROUPS, STATES

#: So many repeat inspections with no worsening show that states really do stay as they are.
ENOUGH_REPEATS = 30


class Placing(IntEnum):
    """How a failure was tied to the register."""

    ASSET = 0
    REPLACEMENT = 1
    """A unit nearby was replaced just after it."""
    NEIGHBOURS = 2
    """The register has lost its unit, whose age follows those of its neighbours."""
    ZONE = 3
    FEEDER = 4
    NETWORK = 5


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


@dataclass(frozen=True, eq=False)
class ClassExposure:
    """A class's history, with all the failures that its model covers."""

    history: ClassHistory
    calendar: Calendar
    all_failures: ClassFailures
    candidate_bins: NDArray[np.int32]
    """The age bin of each of `history.candidates` on the day of its failure."""
    placing: Floats
    """The class's failures by [Placing, whether the record gives no cause, cause group]."""
    doubt_from_causes: float
    """The part of the doubt about which failures are its wear that is about the cause, and not the class."""
    outliers: Integers
    certainty: Floats
    """By cause group. This and the next two are the class's own part of `FleetHistory.sharing`."""
    shape_slope: Floats
    level_error: Floats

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

    def named_share(self, group: str) -> Floats:
        """The share of each year's failures that name their asset, or of all years' in a year with none."""
        named = self.failures[group].named
        total = self.yearly(group)
        return np.where(
            total > 0,
            self.yearly(group, named) / total.clip(1e-300),
            self.yearly(group, named).sum() / total.sum(),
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
        weights = coo_array((pairs.weight.astype(float), (row, self.candidate_bins)), shape)
        return CandidateSets(pairs.failure[first], weights.tocsr(), levels)

    def with_outliers_apart(self) -> ClassExposure:
        """The class as it is modelled: its outliers' ageing failures have no cause, and a constant rate."""
        if not len(self.outliers):
            return self
        failures = self.all_failures
        moved = (failures.group < AGEING) & np.isin(failures.asset, self.outliers)
        group = np.where(moved, NO_CAUSE, failures.group)
        cause = np.where(moved, -1, failures.cause)
        return replace(self, all_failures=failures._replace(group=group, cause=cause))


def class_exposure(fleet: FleetHistory, index: int) -> ClassExposure:
    """The class at this index, with its shares of the failures. An outlier's keep their recorded group."""
    history = fleet.classes[index]
    failures = fleet.failures
    own = fleet.shares.take(fleet.shares.component // GROUPS == index)
    placed = is_placed(failures.scope)
    placing, from_causes = _placing(failures, own, index)
    listed = ((failures.asset >= 0) | (placed & failures.sampled))[own.failure]
    years = len(fleet.calendar.years)
    sums = own.take(~listed).sums(failures.year * 2 + placed, 2 * years)[:, components_of(index)]
    cell, summed_group = np.nonzero(sums)
    own = own.take(listed)

    def column(name: str, of_sums: float) -> np.ndarray:
        return np.append(getattr(failures, name)[own.failure], np.full(len(cell), of_sums))

    sharing = fleet.sharing
    outliers = sharing.outliers[index] if sharing else np.zeros(0, dtype=np.int64)
    asset = column("asset", -1)
    group = np.append(own.component % GROUPS, summed_group)
    rows = ClassFailures(
        number=np.append(own.failure, np.full(len(cell), -1)),
        year=np.append(failures.year[own.failure], cell // 2),
        group=np.where(np.isin(asset, outliers), column("group", 0), group),
        cause=column("cause", -1),
        asset=asset,
        placed=np.append(placed[own.failure], cell % 2 == 1),
        age=column("age", np.nan),
        state=column("state", 0),
        imputed=np.append(history.imputed, False)[asset],
        share=np.append(own.share, sums[cell, summed_group]),
    )
    pairs = history.candidates
    bins = ((failures.day[pairs.failure] - history.installed[pairs.asset]) // BIN_DAYS).astype(np.int32)
    doubts = (np.ones(GROUPS), np.zeros(GROUPS), np.zeros(GROUPS))
    if sharing:
        doubts = (sharing.certainty[index], sharing.shape_slope[index], sharing.level_error[index])
    return ClassExposure(history, fleet.calendar, rows, bins, placing, from_causes, outliers, *doubts)


def _placing(failures: Failures, own: Shares, index: int) -> tuple[Floats, float]:
    """`placing` and `doubt_from_causes` of the class at this index, whose shares are `own`."""
    named = failures.recorded_scope == Scope.ASSET
    kind = np.select(
        [
            failures.scope == Scope.ASSET,
            named | failures.ended_life,
            failures.scope == Scope.ZONE,
            failures.scope == Scope.FEEDER,
        ],
        [
            np.where(named, Placing.ASSET, Placing.REPLACEMENT),
            Placing.NEIGHBOURS,
            Placing.ZONE,
            Placing.FEEDER,
        ],
        Placing.NETWORK,
    )
    sums = own.sums(2 * kind + (failures.group == NO_CAUSE), 2 * len(Placing))
    wear = own.take(own.component % GROUPS == WEAR)
    of_class = np.bincount(own.failure, own.share, len(kind))[wear.failure]
    from_causes = ratio(wear.share @ (of_class - wear.share), wear.share @ (1 - wear.share))
    return sums[:, components_of(index)].reshape(-1, 2, GROUPS), float(np.clip(from_causes, 0, 1))
