"""All that the fits need to know about one asset class."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gridage.history.episodes import InspectionPairs
from gridage.history.exposure import year_indices
from gridage.history.fleet_history import ClassHistory, Failures, FleetHistory
from gridage.schemas.arrays import NEVER, Flags, Floats, Integers
from gridage.schemas.calendar import Calendar
from gridage.schemas.vocabulary import CAUSE_GROUPS, SYSTEM

#: Retirement slower than this share a year is taken for failures that the exports lost.
LEAST_RETIREMENT = 0.0005
#: So many repeat inspections with no worsening show that states really do stay as they are.
ENOUGH_REPEATS = 30


class GroupFailures(NamedTuple):
    """One cause group's failures, in order of time. `year` is a position in `Experience.years`."""

    year: Integers
    age: Floats
    """NaN unless the failure names its asset, and came after the day of its installation."""
    state: Integers
    imputed: Flags
    on_feeder: Flags
    cause: Integers

    @property
    def dated(self) -> Flags:
        """The asset's true age is known."""
        return (self.age > 0) & ~self.imputed


class FeederFailures(NamedTuple):
    """Row STATES·i + s of `weights` is the weight by age bin, in state s, on the feeder of `failures[i]`."""

    failures: Integers
    weights: csr_array


class Step(NamedTuple):
    """From the year at position `year`, a group has `after` failures a year where `before` were due."""

    year: int
    group: str
    before: float
    after: float


@dataclass(frozen=True, eq=False)
class ClassExposure:
    """`failures` and `candidates` are keyed by cause group, and lack groups with no failures."""

    years: Integers
    exposure: Floats
    """Km-years or unit-years, by [install date imputed, year, state, age bin]."""
    failures: dict[str, GroupFailures]
    candidates: dict[str, FeederFailures]
    inspections: InspectionPairs
    retired: Floats
    """By year: the weight retired, and the part of it that failures account for."""
    any_retired: bool
    replaced: bool
    step: Step | None = None
    """Where the records have one, shapes are fitted within years, and levels to the years since."""

    @property
    def settled(self) -> int:
        """The position of the first year that is recorded as the last one is."""
        return self.step.year if self.step else 0

    @property
    def survivors_only(self) -> bool:
        """Failures end lives in this class, yet the register holds no life that has ended."""
        return self.replaced and not self.any_retired

    @property
    def retirement_rate(self) -> float:
        """The share of the class retired a year without having failed."""
        retired, forced = self.retired[self.settled :].sum(axis=0)
        exposure = self.exposure[:, self.settled :].sum()
        rate = (retired - forced) / exposure if exposure else 0.0
        return min(float(rate), 1.0) if rate >= LEAST_RETIREMENT else 0.0

    @property
    def states_frozen(self) -> bool:
        """Too few assets were inspected twice to show how states move."""
        pairs = self.inspections
        return not np.any(pairs.later > pairs.earlier) and bool(pairs.number.sum() < ENOUGH_REPEATS)

    def since(self, group: str, first: int) -> tuple[Floats, Floats]:
        """Exposure by [year, state, age bin] and a group's yearly failures, from the year at `first` on.

        No failure at all counts as half of one, so that a level can still be set.
        """
        observed = self.yearly(group)[first:].astype(float)
        return self.exposure[:, first:].sum(axis=0), observed + (not observed.any()) / (2 * len(observed))

    def yearly(self, group: str, chosen: Flags | Integers | slice = slice(None)) -> Integers:
        """How many of a group's failures, or of some of them, fell in each year."""
        return np.bincount(self.failures[group].year[chosen], minlength=len(self.years))


def class_exposure(fleet: FleetHistory, index: int) -> ClassExposure:
    """The exposure of the class at this index, with its failures by cause group."""
    history, own = fleet.classes[index], np.flatnonzero(fleet.failures.asset_class == index)
    every, imputed = fleet.failures, np.append(history.imputed, False)
    failures, candidates = {}, {}
    for code, (group, near) in enumerate(zip(CAUSE_GROUPS, history.candidates, strict=True)):
        if len(rows := own[every.group[own] == code]):
            failures[group] = GroupFailures(
                every.year[rows],
                every.age[rows],
                every.state[rows],
                imputed[every.asset[rows]],
                every.on_feeder[rows],
                every.cause[rows],
            )
            weights = near.by_age(history.weight, history.exposure.shape[-1])
            candidates[group] = FeederFailures(np.searchsorted(rows, near.failures), weights)
    return ClassExposure(
        years=np.array(fleet.calendar.years),
        exposure=history.exposure_by_dating,
        failures=failures,
        candidates=candidates,
        inspections=history.inspection_pairs,
        retired=_retirements(history, every, own, fleet.calendar),
        any_retired=bool(np.any(history.retired < NEVER)),
        replaced=history.replaced,
    )


def _retirements(history: ClassHistory, failures: Failures, own: Integers, calendar: Calendar) -> Floats:
    """By year: the weight retired, and the part that failures account for.

    In a class replaced on failure, each SYSTEM failure with no asset id accounts for one retirement too.
    """
    years, rows = len(calendar.years), np.flatnonzero(history.retired < NEVER)
    rows = rows[calendar.covers(history.retired[rows].astype("datetime64[D]"))]
    year, weight = year_indices(calendar, history.retired[rows]), history.weight[rows]
    retired, forced = (
        np.bincount(year, weight, years),
        np.bincount(year, weight * history.forced[rows], years),
    )
    if history.replaced:
        unnamed = own[(failures.asset[own] < 0) & (failures.group[own] == CAUSE_GROUPS.index(SYSTEM))]
        mean_weight = retired / np.maximum(np.bincount(year, None, years), 1)
        forced = forced + np.bincount(failures.year[unnamed], None, years) * mean_weight
    return np.column_stack([retired, forced]).astype(float)
