"""The network's history as plain arrays: what the fit, the forecast and the plans all read.

Dates are day numbers, counted from 1970, and `NEVER` where there is none. `history/conversion.py` builds it.
It holds only arrays, numbers and text, so that it can be saved without pickle.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridage.history.attribute_values import Attribute
from gridage.history.episodes import Episodes, InspectionPairs, Inspections
from gridage.history.exposure import BIN_DAYS, FeederCandidates
from gridage.schemas.arrays import NEVER, Flags, Floats, Integers
from gridage.schemas.calendar import Calendar
from gridage.schemas.counting import PLAIN, Counting
from gridage.schemas.metrics import FAILURES


class Failures(NamedTuple):
    """The unplanned sustained outages of the observed days, sorted by day."""

    row: Integers
    """The row in `History.outages`."""
    day: Integers
    year: Integers
    """An index into `calendar.years`."""
    group: Integers
    """An index into `CAUSE_GROUPS`."""
    cause: Integers
    """An index into `FleetHistory.causes`, or -1 for a rare cause and for none."""
    asset_class: Integers
    """The index of the class whose model covers the failure, or -1."""
    asset: Integers
    """The index of the asset within that class, or -1."""
    feeder: Integers
    """An index into `FleetHistory.feeders`. It is 0 where the feeder is not known."""
    on_feeder: Flags
    """The failure names no asset, but it names a feeder that had assets of its class."""
    age: Floats
    """In years. NaN unless the failure names its asset, and came after the day of its installation."""
    state: Integers
    """The asset's last inspected state, or 0."""
    weights: Floats
    """[failure, metric]: the share of it that counts in the indices that are forecast."""
    sizes: Floats
    """[failure, metric]: 1 for the count, its customers, its customer minutes. NaN where it is not known."""

    @property
    def kept(self) -> Flags:
        """The failures that count in the indices that are forecast."""
        return self.weights[:, FAILURES] > 0

    @property
    def amounts(self) -> Floats:
        """[metric, failure]: what each adds to the indices that are forecast. A blank size adds nothing."""
        return np.where(self.sizes.T > 0, self.sizes.T * self.weights.T, 0.0)

    def pick(self, which: Flags | slice) -> Failures:
        """Some of the failures."""
        if isinstance(which, slice):
            return Failures._make(column[which] for column in self)
        rows = np.flatnonzero(which)
        return Failures._make(column.take(rows, axis=0) for column in self)


class FiledTotals(NamedTuple):
    """The yearly figures that were filed, whether or not an export covers the year. NaN is not filed."""

    years: Integers
    with_major_events: Floats
    """The whole network's failures, SAIFI and SAIDI, by [year, metric]."""
    without_major_events: Floats
    """The same without major events. Failures are never filed in that way."""
    by_class: Floats
    """Failures, SAIFI and SAIDI of each class of the register, by [year, metric, class]."""

    def under(self, counting: Counting) -> Floats:
        """[year, metric]: the whole network's figures that were counted in this way."""
        return self.with_major_events if counting.all_failures else self.without_major_events

    def before(self, year: int) -> FiledTotals:
        """Those of the years before this one."""
        return FiledTotals._make(column[self.years < year] for column in self)


@dataclass(frozen=True, eq=False)
class ClassHistory:
    """One asset class. The arrays from `rows` to `forced` have an entry for each asset life."""

    name: str
    by_length: bool
    """Its assets are weighed in km, and not counted."""
    replaced: bool
    """A SYSTEM failure ends an asset's life. Otherwise it is repaired, and keeps its age."""
    rows: Integers
    """The rows in `History.assets`."""
    installed: Integers
    retired: Integers
    """The last day in service."""
    weight: Floats
    """Km or units, of all the units that the row stands for."""
    quantity: Floats | None
    """How many alike units each row stands for, or None where every row is one."""
    renewal_cost: Floats | None
    """The register's price of one unit, or NaN. It is None where no row has one."""
    customers: Floats
    feeder: Integers
    imputed: Flags
    """The register gives no install date, so `installed` is an estimate."""
    forced: Flags
    """A failure forced the retirement. Any other retirement was preventive."""
    inspections: Inspections
    inspection_pairs: InspectionPairs
    episodes: Episodes
    exposure_by_dating: Floats
    """Km-years or unit-years, by [install date imputed, observed year, state, age bin]."""
    candidates: list[FeederCandidates]
    """For each cause group, the assets that its feeder-level failures may have struck."""
    attributes: dict[str, Attribute]
    """Those of the factors under [attributes] in which the class's assets differ."""

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def exposure(self) -> Floats:
        """Km-years or unit-years, by [observed year, state, age bin]."""
        return self.exposure_by_dating.sum(axis=0)

    def in_service(self, day: int) -> Flags:
        """The assets that were in service when this day began."""
        return (self.installed < day) & (self.retired >= day)

    def age_bins(self, day: int) -> int:
        """How many bins of age the assets had reached when this day began."""
        return int(np.max(np.minimum(self.retired + 1, day) - self.installed, initial=0)) // BIN_DAYS + 1

    def states_on(self, day: int) -> Integers:
        """The last inspected state of each asset in service that day, and 0 for the others."""
        episodes = self.episodes
        current = np.flatnonzero((episodes.state > 0) & (episodes.start <= day) & (day < episodes.end))
        states = np.zeros(len(self), dtype=np.int64)
        states[episodes.asset[current]] = episodes.state[current]
        return states


@dataclass(frozen=True, eq=False)
class FleetHistory:
    """Every class, in order of name, and every failure."""

    classes: list[ClassHistory]
    failures: Failures
    calendar: Calendar
    customers: dict[int, float]
    """The customers served in each observed or filed year. It is empty where there is no count."""
    known_until: int
    """The first day that is not known. Plans are made for the assets that are in service when it begins."""
    feeders: list[str]
    """The feeders' names. The first is empty, and stands for an unknown feeder."""
    causes: list[tuple[str, str]]
    """The commonest causes, each with its cause group."""
    filed: FiledTotals
    weights: dict[str, Floats]
    """`Failures.weights` under each way of counting, by its name."""
    counting: Counting = PLAIN
    """The way of counting that `failures` has now."""

    def failures_of(self, index: int) -> Failures:
        """The failures that the model of the class at this index covers."""
        return self.failures.pick(self.failures.asset_class == index)

    def under(self, counting: Counting) -> FleetHistory:
        """The same history, for indices that are counted in this way. The fit still counts every failure."""
        failures = self.failures._replace(weights=self.weights[counting.name])
        return replace(self, failures=failures, counting=counting)

    def before(self, year: int) -> FleetHistory:
        """What was known when this reporting year began.

        Assets keep their indices. So later assets, inspections and episodes are still listed, beyond the end
        of the calendar and `known_until`. Causes are left out, since later failures decide which are common.
        """
        calendar = self.calendar.between(self.calendar.start, self.calendar.start_of(year))
        years, day = calendar.years, int(self.calendar.start_of(year).astype(np.int64))
        count = int(np.searchsorted(self.failures.day, day))
        classes = [
            replace(
                each,
                retired=np.where(each.retired < day, each.retired, NEVER),
                forced=each.forced & (each.retired < day),
                inspection_pairs=each.inspection_pairs.before(year),
                exposure_by_dating=each.exposure_by_dating[:, : len(years), :, : each.age_bins(day)].copy(),
                candidates=[candidates.before(count) for candidates in each.candidates],
            )
            for each in self.classes
        ]
        return replace(
            self,
            classes=classes,
            failures=self.failures.pick(slice(count))._replace(cause=np.full(count, -1)),
            weights={name: weights[:count] for name, weights in self.weights.items()},
            causes=[],
            calendar=calendar,
            customers={each: served for each, served in self.customers.items() if each < year},
            filed=self.filed.before(year),
            known_until=day,
        )
