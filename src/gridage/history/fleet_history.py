"""The history as plain arrays, class by class: what the fit, the forecast and the plans all read.

Dates are day numbers, counted from 1970, and `NEVER` where there is none. It holds only arrays, numbers and
text, so that it can be saved without pickle.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridage.history.arrays import codes_in, day_numbers, flags
from gridage.history.attributes import Attribute, class_attributes
from gridage.history.counting import weights
from gridage.history.exposure import (
    BIN_DAYS,
    Candidates,
    Episodes,
    InspectionPairs,
    Inspections,
    candidates_in,
    exposure_by_age,
    inspection_pairs,
    observed_episodes,
    observed_periods,
    split_lives,
    typical_candidates,
    year_indices,
)
from gridage.history.history import History
from gridage.history.lives import ended_by, is_lost
from gridage.history.places import PLACING_COLUMNS, Scope, possible_classes, voltage_levels
from gridage.history.totals import class_totals
from gridage.schemas.arrays import NEVER, Flags, Floats, Integers, ratio
from gridage.schemas.axes import GROUPS, WEAR, component_count, components_of
from gridage.schemas.calendar import Calendar, period_end
from gridage.schemas.counting import ASSESSED, COUNTINGS, PLAIN, WITHOUT_MAJOR_EVENTS, Counting
from gridage.schemas.metrics import FAILURES, METRICS, SIZED, Metric
from gridage.schemas.vocabulary import CAUSE_GROUPS, DAYS_PER_YEAR, UNKNOWN

#: The candidates are listed for an even sample of each year's failures. It has at most so many failures, and
#: about so many pairs of a failure and a candidate.
MAX_SAMPLED = 1500
MAX_PAIRS = 300_000
#: Where feeders do not differ in age, a lost unit's class counts for this many of its neighbours.
MOST_WEIGHT_OF_CLASS = 1e4
#: Only the commonest causes get a code, since free text can hold thousands.
MAX_CAUSES = 200


class Failures(NamedTuple):
    """The unplanned sustained outages of the observed days, sorted by day."""

    row: Integers
    """The row in `History.outages`."""
    day: Integers
    year: Integers
    """An index into `calendar.years`."""
    group: Integers
    """The recorded cause group, as an index into `CAUSE_GROUPS`."""
    cause: Integers
    """An index into `FleetHistory.causes`, or -1 for a rare cause and for none."""
    scope: NDArray[np.int8]
    """The `Scope` of its candidates."""
    recorded_scope: NDArray[np.int8]
    """The same by its own record alone, before it was matched with a replacement."""
    asset_class: Integers
    """The index of its class, or -1 if that is not known or no model covers the failure."""
    possible: Flags
    """[failure, class]: the class has a candidate."""
    asset: Integers
    """The index of the asset within its class, or -1."""
    feeder: Integers
    """An index into `FleetHistory.feeders`. It is 0 where the feeder is not known."""
    zone: Integers
    """The number of its protection zone. It is 0 where that is not known."""
    sampled: Flags
    """It is in the sample whose candidates are listed. In all but large networks, every covered one is."""
    ended_life: Flags
    """Its asset was retired soon after."""
    asset_missing: Flags
    """It names an asset that the register did not have on that day, and no class that the register lacks."""
    size_estimated: Flags
    """A blank among its `sizes` was filled in with the usual one."""
    duration: Floats
    """In minutes. NaN where it is not known."""
    age: Floats
    """In years. NaN unless the failure names its asset, and came after the day of its installation."""
    state: Integers
    """The asset's last inspected state, even if it is lost. It is 0 with none, and -1 with no asset."""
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

    def place(self, scope: Scope) -> Integers:
        """Each failure's zone or feeder."""
        return self.zone if scope is Scope.ZONE else self.feeder

    def pick(self, which: Flags | Integers | slice) -> Failures:
        """Some of the failures."""
        if isinstance(which, slice):
            return Failures._make(column[which] for column in self)
        rows = np.flatnonzero(which) if which.dtype == bool else which
        return Failures._make(column.take(rows, axis=0) for column in self)


class Shares(NamedTuple):
    """How far each failure belongs to each component. The entries are in order of failure.

    A failure's shares add up to 1. One that no model covers belongs to the last component.
    """

    failure: Integers
    """An index into `FleetHistory.failures`."""
    component: Integers
    share: Floats
    components: int

    @classmethod
    def as_recorded(cls, failures: Failures, classes: int) -> Shares:
        """Each failure belongs wholly to the class and the cause group that its record gives."""
        last = component_count(classes) - 1
        component = np.where(failures.asset_class >= 0, failures.asset_class * GROUPS + failures.group, last)
        return cls(np.arange(len(component)), component, np.ones(len(component)), last + 1)

    @property
    def totals(self) -> Floats:
        """The failures of each component."""
        return np.bincount(self.component, self.share, self.components).astype(float)

    def sums(self, key: Integers, keys: int, amounts: Floats | None = None) -> Floats:
        """[key, component]: the failures, or their `amounts`, added up. Both arrays are by failure."""
        values = self.share if amounts is None else self.share * amounts[self.failure]
        sums = np.bincount(
            (key * self.components)[self.failure] + self.component, values, keys * self.components
        )
        return sums.reshape(keys, self.components).astype(float, copy=False)

    def take(self, entries: Flags | Integers) -> Shares:
        """Some of the entries."""
        rows = np.flatnonzero(entries) if entries.dtype == bool else entries
        return Shares(self.failure[rows], self.component[rows], self.share[rows], self.components)

    def of_class(self, index: int) -> Shares:
        """The entries of the class at this index."""
        own = components_of(index)
        return self.take((own.start <= self.component) & (self.component < own.stop))


class SharingFit(NamedTuple):
    """What is known about the shares. The first three arrays are by [class, cause group]."""

    certainty: Floats
    """What the records say about a shape, over what they would say if each share were a known failure."""
    shape_slope: Floats
    """The slope of the log-likelihood in the shape, at the shape under which the shares were found."""
    level_error: Floats
    """The standard error that the doubt about the shares adds to the logarithm of the failures."""
    outliers: list[Integers]
    """By class: the assets that fail too often to belong to it."""
    feeder_frailty: Floats
    """[ageing or steady causes, feeder]: what a feeder's own record multiplies its assets' failures by."""
    zone_frailty: Floats
    """The same by zone, on top of the feeder's."""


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
        """[year, metric]: the whole network's figures that were counted in this way. None is assessed."""
        if counting.assessed:
            return np.full_like(self.with_major_events, np.nan)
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
    only_switches: bool
    """Its assets are devices that are not known to fail."""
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
    cut_off: Floats | None
    """[stage, asset]: the customers who are off when it fails, or NaN. None with no connectivity."""
    feeder: NDArray[np.int32]
    zone: NDArray[np.int32]
    imputed: Flags
    """The register gives no install date, so `installed` is an estimate."""
    lost: Flags
    """The register has lost it, so only its successor shows that it was there. It is never a candidate."""
    forced: Flags
    """A failure forced the retirement. Any other retirement was preventive."""
    inspections: Inspections
    inspection_pairs: InspectionPairs
    episodes: Episodes
    exposure_by_dating: Floats
    """Km-years or unit-years, by [dated, imputed or lost, observed year, state, age bin]."""
    candidates: Candidates
    """The assets that the sampled failures in a zone or on a feeder may have struck."""
    attributes: dict[str, Attribute]
    """Those of the factors under [attributes] in which the class's assets differ."""

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def exposure(self) -> Floats:
        """Km-years or unit-years, by [observed year, state, age bin]."""
        return self.exposure_by_dating.sum(axis=0)

    def place(self, scope: Scope) -> NDArray[np.int32]:
        """Each asset's zone or feeder."""
        return self.zone if scope is Scope.ZONE else self.feeder

    def in_service(self, day: int) -> Flags:
        """The assets that were in service when this day began."""
        return (self.installed < day) & (self.retired >= day)

    def age_bins(self, day: int) -> int:
        """How many bins of age the assets had reached when this day began."""
        return int(np.max(np.minimum(self.retired + 1, day) - self.installed, initial=0)) // BIN_DAYS + 1

    def with_install_dates(self, installed: Integers, calendar: Calendar) -> ClassHistory:
        """The same class with other guesses for install dates that lie before the record."""
        episodes = split_lives(installed, self.retired, self.inspections)
        exposure = _exposure(episodes, installed, self.weight, self.imputed + 2 * self.lost, calendar)
        return replace(self, installed=installed, episodes=episodes, exposure_by_dating=exposure)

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
    """`Failures.weights` under each way of counting, by its name. Assessed is there only where it differs."""
    shares: Shares
    """The class and cause group of each failure. Read them here: `failures` has only what was recorded."""
    sharing: SharingFit | None = None
    """What the fit that gave `shares` found. It is None until `ageing.sharing` has shared the failures."""
    counting: Counting = PLAIN
    """The way of counting that `failures` has now."""
    planned_work: FleetHistory | None = None
    """The planned outages that the assessed figures count, as the failures of a network with no register."""

    @property
    def counted_work(self) -> FleetHistory | None:
        """`planned_work`, if the way of counting that `failures` has now counts it."""
        return (
            self.planned_work.under(self.counting) if self.planned_work and self.counting.assessed else None
        )

    @cached_property
    def cut_off_by_zone(self) -> list[tuple[Floats, Floats]]:
        """By class: Σ weight · cut_off as [stage, zone], and Σ weight by zone, of traced assets in service.

        It is empty with no connectivity. Nothing is in zone 0, which stands for an unknown one.
        """
        numbers: list[np.ndarray] = [self.failures.zone, *(each.zone for each in self.classes)]
        zones = 1 + max(int(each.max(initial=0)) for each in numbers)
        sums: list[tuple[Floats, Floats]] = []
        for each in self.classes:
            if each.cut_off is not None:
                traced = each.in_service(self.known_until) & (each.zone > 0) & np.isfinite(each.cut_off[0])
                zone = each.zone[traced]
                weight = each.weight[traced]
                by_stage = [np.bincount(zone, weight * stage[traced], zones) for stage in each.cut_off]
                sums.append((np.array(by_stage, float), np.bincount(zone, weight, zones).astype(float)))
        return sums

    def named_shares(self, index: int) -> Shares:
        """The shares of the failures that name an asset of this class."""
        own = self.shares.of_class(index)
        return own.take(self.failures.asset[own.failure] >= 0)

    def with_install_dates(self, dates: dict[int, Integers]) -> FleetHistory:
        """The same history with other guessed install dates for the classes at these indices."""
        classes = list(self.classes)
        age = self.failures.age.copy()
        for index, installed in dates.items():
            own = np.flatnonzero((self.failures.asset_class == index) & (self.failures.asset >= 0))
            age[own] += (classes[index].installed - installed)[self.failures.asset[own]] / DAYS_PER_YEAR
            classes[index] = classes[index].with_install_dates(installed, self.calendar)
        return replace(self, classes=classes, failures=self.failures._replace(age=age))

    def under(self, counting: Counting) -> FleetHistory:
        """The same history, for indices that are counted in this way. The fit still counts every failure."""
        if counting.name not in self.weights:
            counting = WITHOUT_MAJOR_EVENTS
        failures = self.failures._replace(weights=self.weights[counting.name])
        return replace(self, failures=failures, counting=counting)

    def before(self, year: int) -> FleetHistory:
        """What was known when this reporting year began.

        Assets keep their indices. So later assets, inspections and episodes are still listed, beyond the end
        of the calendar and `known_until`. Causes are left out, since later failures decide which are common.
        """
        calendar = self.calendar.between(self.calendar.start, self.calendar.start_of(year))
        years = calendar.years
        day = int(self.calendar.start_of(year).astype(np.int64))
        count = int(np.searchsorted(self.failures.day, day))
        classes = [
            replace(
                each,
                retired=np.where(each.retired < day, each.retired, NEVER),
                forced=each.forced & (each.retired < day),
                inspection_pairs=each.inspection_pairs.before(year),
                exposure_by_dating=each.exposure_by_dating[:, : len(years), :, : each.age_bins(day)].copy(),
                candidates=each.candidates.take(slice(int(np.searchsorted(each.candidates.failure, count)))),
            )
            for each in self.classes
        ]
        failures = self.failures.pick(slice(count))._replace(cause=np.full(count, -1))
        return replace(
            self,
            classes=classes,
            failures=failures,
            shares=Shares.as_recorded(failures, len(classes)),
            sharing=None,
            weights={name: weights[:count] for name, weights in self.weights.items()},
            causes=[],
            calendar=calendar,
            customers={each: served for each, served in self.customers.items() if each < year},
            filed=self.filed.before(year),
            known_until=day,
            planned_work=self.planned_work and self.planned_work.before(year),
        )


def fleet_history(history: History) -> FleetHistory:
    """The history as arrays, with each life cut into episodes and the exposure added up by year and age."""
    return replace(_as_arrays(history), planned_work=_planned_work(history))


def _planned_work(history: History) -> FleetHistory | None:
    outages = history.outages
    if not history.assessment.planned_weight:
        return None
    counted = outages["planned"] & weights(history, ASSESSED).any(axis=1)
    unplaced = {"scope": Scope.UNCOVERED.value, "joined_by": "none", "asset_row": -1, "zone": -1}
    work = replace(
        history,
        outages=outages.assign(counted=counted, cause_group=UNKNOWN, **unplaced),
        assets=history.assets[:0],
        inspections=history.inspections[:0],
        classes={},
        network=None,
    )
    return _as_arrays(work) if counted.any() else None


def _as_arrays(history: History) -> FleetHistory:
    assets = history.assets
    calendar = history.calendar
    names = sorted(history.classes)
    feeders = sorted(
        {*assets["feeder_id"].dropna().unique(), *history.outages["feeder_id"].dropna().unique()}
    )
    asset_class = codes_in(assets["asset_class"], names)
    members = [np.flatnonzero(asset_class == index) for index in range(len(names))]
    # The last entry is for the row -1 of a failure that names no asset.
    index_in_class = np.full(len(assets) + 1, -1)
    for rows in members:
        index_in_class[rows] = np.arange(len(rows))
    zone, zones = pd.factorize(np.append(-1, assets["zone"].to_numpy(np.int64)))
    places = {Scope.FEEDER: codes_in(assets["feeder_id"], feeders) + 1, Scope.ZONE: zone[1:]}
    failures, causes = _failures(history, names, feeders, zones, index_in_class)
    failures = failures._replace(sampled=_sample(failures, places, members))

    inspected = history.inspections["asset_row"].to_numpy(np.int64)
    inspections = Inspections(
        index_in_class[inspected].astype(np.int32),
        day_numbers(history.inspections["inspected_on"]).astype(np.int32),
        history.inspections["state"].to_numpy(np.int8),
    )
    forced = np.zeros(len(assets), dtype=bool)
    forced[history.outages["asset_row"].to_numpy(np.int64)[failures.row[failures.ended_life]]] = True
    classes = []
    for index, rows in enumerate(members):
        own = np.flatnonzero(asset_class[inspected] == index)
        own_inspections = Inspections._make(column[own] for column in inspections)
        own_places = {scope: place[rows].astype(np.int32) for scope, place in places.items()}
        classes.append(
            _class_history(history, index, rows, own_places, own_inspections, forced[rows], failures)
        )
    # A register is often newer than the outage exports. Plans are made for the assets that it shows last.
    known_until = int(day_numbers(calendar.start_of(calendar.first_forecast_year + 1)))
    return FleetHistory(
        classes,
        failures,
        calendar,
        history.customers,
        known_until,
        ["", *feeders],
        causes,
        _filed(history, names),
        {
            name: failures.weights if counting is PLAIN else _weights(history, counting, failures.row)
            for name, counting in COUNTINGS.items()
            if history.assessment.weighs_outages or not counting.assessed
        },
        Shares.as_recorded(failures, len(names)),
    )


def _weights(history: History, counting: Counting, rows: Integers) -> Floats:
    """[failure, metric]: the share of these outages that counts."""
    return weights(history, counting)[[metric.amount for metric in Metric]].to_numpy()[rows]


def _filed(history: History, classes: list[str]) -> FiledTotals:
    filed = history.filed
    indices = [metric.index for metric in Metric]
    by_class = np.full((len(filed), METRICS, len(classes)), np.nan)
    for index, name in enumerate(classes if len(history.totals) else ()):
        own = class_totals(history.totals, history.assets, name)
        by_class[..., index] = own.reindex(index=filed.index, columns=indices)
    return FiledTotals(
        filed.index.to_numpy(np.int64),
        filed.reindex(columns=indices).to_numpy(float),
        filed.reindex(columns=[f"{index}_without_major_events" for index in indices]).to_numpy(float),
        by_class,
    )


def _failures(
    history: History, classes: list[str], feeders: list[str], zones: Integers, index_in_class: Integers
) -> tuple[Failures, list[tuple[str, str]]]:
    outages = history.outages
    assets = history.assets
    rows = np.flatnonzero(flags(outages["counted"]))

    def numbers(name: str) -> np.ndarray:
        return outages[name].to_numpy(float, na_value=np.nan)[rows]

    scope = outages["scope"].to_numpy(np.int8)[rows]
    day = day_numbers(outages["started_at"])[rows]
    asset_row = outages["asset_row"].to_numpy(np.int64)[rows]
    retired = np.append(day_numbers(assets["retired_on"]), NEVER)
    ended_life = ended_by(retired, np.append(assets["retired_precision"], 0).astype(int), asset_row, day)
    state = np.where(asset_row >= 0, np.nan_to_num(numbers("condition_state")).astype(np.int64), -1)
    asset_row[scope != Scope.ASSET] = -1
    # A failure on the install day has no usable age: often it is the reason for the installation.
    has_age = day > np.append(day_numbers(assets["installed_on"]), NEVER)[asset_row]

    asset_class = np.where(scope > Scope.UNCOVERED, codes_in(outages["asset_class"], classes)[rows], -1)
    possible = asset_class[:, None] == np.arange(len(classes))
    for each in (Scope.NETWORK, Scope.FEEDER, Scope.ZONE):
        if len(open_ := np.flatnonzero((scope == each) & (asset_class < 0))):
            own = outages[PLACING_COLUMNS].iloc[rows[open_]]
            possible[open_] = possible_classes(own, assets, history.classes, each)
    group = codes_in(outages["cause_group"], CAUSE_GROUPS)[rows]
    cause, causes = _common_causes(outages["cause"], rows, group, scope > Scope.UNCOVERED)
    by_record = codes_in(outages["joined_by"], ["feeder", "device", "asset"])[rows] + Scope.FEEDER
    stated_class = outages["asset_class"]
    could_be_listed = outages["asset_id"].notna() & (stated_class.isna() | stated_class.isin(classes))
    return Failures(
        row=rows,
        day=day,
        year=year_indices(history.calendar, day),
        group=group,
        cause=cause,
        scope=scope,
        recorded_scope=by_record.astype(np.int8),
        asset_class=asset_class,
        possible=possible,
        asset=index_in_class[asset_row],
        feeder=codes_in(outages["feeder_id"], feeders)[rows] + 1,
        zone=pd.Index(zones).get_indexer(outages["zone"].to_numpy(np.int64)[rows]).clip(0),
        sampled=scope > Scope.UNCOVERED,
        ended_life=ended_life,
        asset_missing=(scope == Scope.UNCOVERED) & could_be_listed.to_numpy()[rows],
        size_estimated=flags(outages.get("size_estimated", outages["counted"] & False))[rows],
        duration=numbers("duration_minutes"),
        age=np.where(has_age, numbers("asset_age"), np.nan),
        state=state,
        weights=_weights(history, PLAIN, rows),
        sizes=np.column_stack([np.ones(len(rows)), *(numbers(metric.amount) for metric in SIZED)]),
    ), causes


def _sample(failures: Failures, places: dict[Scope, Integers], members: list[Integers]) -> Flags:
    """An even share of each year's covered failures. `places` has each asset's feeder and zone."""
    pairs = np.zeros(len(failures.day))
    for scope, place in places.items():
        own = np.flatnonzero(failures.scope == scope)
        at = failures.place(scope)[own]
        for index, rows in enumerate(members if len(own) else ()):
            pairs[own] += np.bincount(place[rows], minlength=at.max() + 1)[at] * failures.possible[own, index]
    covered = np.flatnonzero(failures.scope > Scope.UNCOVERED)
    year = failures.year[covered]
    counts = np.bincount(year)
    excess = np.maximum(counts / MAX_SAMPLED, np.bincount(year, pairs[covered]) / MAX_PAIRS).clip(1)[year]
    position = np.arange(len(year)) - (np.cumsum(counts) - counts)[year]
    sampled = np.zeros(len(pairs), dtype=bool)
    sampled[covered] = position // excess > (position - 1) // excess
    return sampled


def _common_causes(
    texts: pd.Series, rows: Integers, group: Integers, modelled: Flags
) -> tuple[Integers, list[tuple[str, str]]]:
    """Codes for the commonest causes of the modelled failures, and -1 for the others and for none."""
    text, names = pd.factorize(texts, sort=True)
    groups = len(CAUSE_GROUPS)
    key = (text[rows] + 1) * groups + group
    counts = np.bincount(key[modelled], minlength=(len(names) + 1) * groups)
    counts[:groups] = 0
    common = np.argsort(-counts, kind="stable")[: min(MAX_CAUSES, np.count_nonzero(counts))]
    codes = np.full(len(counts), -1)
    codes[common] = np.arange(len(common))
    return codes[key], [(str(names[each // groups - 1]), CAUSE_GROUPS[each % groups]) for each in common]


def _class_history(
    history: History,
    index: int,
    rows: Integers,
    places: dict[Scope, NDArray[np.int32]],
    inspections: Inspections,
    forced: Flags,
    failures: Failures,
) -> ClassHistory:
    """The class at this index, whose assets stand at `rows` of the register."""
    name = sorted(history.classes)[index]
    facts = history.classes[name]

    def column(name: str) -> np.ndarray:
        return history.assets[name].to_numpy()[rows]

    installed = day_numbers(column("installed_on"))
    retired = day_numbers(column("retired_on"))
    weight = column("weight").astype(float)
    lost = is_lost(history.assets)[rows]
    imputed = column("install_imputed").astype(bool) & ~lost
    episodes = split_lives(installed, retired, inspections)
    # A unit that takes the place of a failed one is never a candidate, however vague its install date is.
    since = period_end(installed, column("installed_precision") * facts.replaced)
    found = []
    for scope, place in places.items():
        own = np.flatnonzero(failures.sampled & (failures.scope == scope) & failures.possible[:, index])
        at = failures.place(scope)[own]
        found.append(
            candidates_in(
                episodes, weight, np.where((weight > 0) & ~lost, place, -1), since, own, at, failures.day[own]
            )
        )
    if lost.any():
        of_lost = np.isin(history.outages["asset_row"].to_numpy(np.int64)[failures.row], rows[lost])
        if not np.any(retired[~lost] < NEVER):
            of_lost |= (failures.asset_class == index) & (failures.group == WEAR)
        own = np.flatnonzero(of_lost & failures.sampled & (failures.scope == Scope.FEEDER))
        older = ~lost & ~imputed & (installed < day_numbers(history.calendar.start))
        total = _weight_of_class(installed[older], places[Scope.FEEDER][older])
        found.append(typical_candidates(episodes, weight * ~lost, installed, own, failures.day[own], total))
    candidates = Candidates._make(map(np.concatenate, zip(*found, strict=True)))
    if len(candidates.failure):
        level, asset_level, same = voltage_levels(history.outages, history.assets)
        kept = np.flatnonzero(
            same[level[failures.row][candidates.failure], asset_level[rows][candidates.asset]]
        )
        candidates = candidates.take(kept[np.argsort(candidates.failure[kept], kind="stable")])
    return ClassHistory(
        name=name,
        by_length=facts.by_length,
        replaced=facts.replaced,
        only_switches=facts.only_switches,
        rows=rows,
        installed=installed,
        retired=retired,
        weight=weight,
        quantity=None if np.isnan(quantity := column("quantity")).all() else np.nan_to_num(quantity, nan=1),
        renewal_cost=None if np.isnan(prices := column("renewal_cost")).all() else prices,
        customers=column("customers"),
        cut_off=history.network.cut_off[:, rows] if history.network else None,
        feeder=places[Scope.FEEDER],
        zone=places[Scope.ZONE],
        imputed=imputed,
        lost=lost,
        forced=forced,
        inspections=inspections,
        inspection_pairs=inspection_pairs(inspections, history.calendar),
        episodes=episodes,
        exposure_by_dating=_exposure(episodes, installed, weight, imputed + 2 * lost, history.calendar),
        candidates=candidates,
        attributes=class_attributes(history.assets, history.attributes, rows),
    )


def _weight_of_class(installed: Integers, feeder: NDArray[np.int32]) -> float:
    """How many of a lost unit's neighbours its whole class is worth, as a guide to its age.

    The neighbours that are left are only a sample of the feeder's ages. Taken for the whole, they would
    flatten the shape. The weight is the variance of install dates within feeders over that between them.
    """
    counts = np.bincount(feeder)
    used = np.count_nonzero(counts)
    if not 1 < used < len(feeder):
        return MOST_WEIGHT_OF_CLASS
    means = ratio(np.bincount(feeder, installed), counts)
    within = np.sum((installed - means[feeder]) ** 2) / (len(feeder) - used)
    between = counts @ (means - installed.mean()) ** 2 - (used - 1) * within
    between /= len(feeder) - counts @ counts / len(feeder)
    return float(np.clip(ratio(within, max(between, 0), MOST_WEIGHT_OF_CLASS), 0.01, MOST_WEIGHT_OF_CLASS))


def _exposure(
    episodes: Episodes, installed: Integers, weight: Floats, dating: Integers, calendar: Calendar
) -> Floats:
    periods = observed_periods(calendar)
    return exposure_by_age(observed_episodes(episodes, periods, installed, weight, dating), periods)
