"""The history as plain arrays, class by class: what the fit, the forecast and the plans all read.

Dates are day numbers, counted from 1970, and `NEVER` where there is none. It holds only arrays, numbers and
text, so that it can be saved without pickle.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.history.arrays import day_numbers, flags
from gridage.history.attributes import Attribute, class_attributes
from gridage.history.counting import weights
from gridage.history.exposure import (
    BIN_DAYS,
    Episodes,
    FeederCandidates,
    InspectionPairs,
    Inspections,
    exposure_by_age,
    feeder_candidates,
    inspection_pairs,
    observed_episodes,
    observed_periods,
    split_lives,
    year_indices,
)
from gridage.history.history import History
from gridage.history.totals import class_totals
from gridage.schemas.arrays import NEVER, Flags, Floats, Integers
from gridage.schemas.axes import GROUPS, component_count
from gridage.schemas.calendar import Calendar, same_period
from gridage.schemas.counting import COUNTINGS, PLAIN, Counting
from gridage.schemas.metrics import FAILURES, METRICS, SIZED, Metric
from gridage.schemas.vocabulary import CAUSE_GROUPS

#: A retirement up to this many days after a failure of the asset was forced by it.
FORCED_WITHIN = 90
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

    def sums(self, key: Integers, keys: int, amounts: Floats | None = None) -> Floats:
        """[key, component]: the failures, or their `amounts`, added up. Both arrays are by failure."""
        values = self.share if amounts is None else self.share * amounts[self.failure]
        sums = np.bincount(
            key[self.failure] * self.components + self.component, values, keys * self.components
        )
        return sums.reshape(keys, self.components).astype(float)

    def take(self, entries: Flags | Integers | slice) -> Shares:
        """Some of the entries."""
        return Shares(self.failure[entries], self.component[entries], self.share[entries], self.components)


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
    shares: Shares
    """The class and cause group of each failure. Read them here: `failures` has only what was recorded."""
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
        failures = self.failures.pick(slice(count))._replace(cause=np.full(count, -1))
        return replace(
            self,
            classes=classes,
            failures=failures,
            shares=Shares.as_recorded(failures, len(classes)),
            weights={name: weights[:count] for name, weights in self.weights.items()},
            causes=[],
            calendar=calendar,
            customers={each: served for each, served in self.customers.items() if each < year},
            filed=self.filed.before(year),
            known_until=day,
        )


def fleet_history(history: History) -> FleetHistory:
    """The history as arrays, with each life cut into episodes and the exposure added up by year and age."""
    assets, calendar, names = history.assets, history.calendar, sorted(history.classes)
    feeders = sorted(
        {*assets["feeder_id"].dropna().unique(), *history.outages["feeder_id"].dropna().unique()}
    )
    asset_class, feeder = _codes(assets["asset_class"], names), _codes(assets["feeder_id"], feeders) + 1
    members = [np.flatnonzero(asset_class == index) for index in range(len(names))]
    # The last entry is for the row -1 of a failure that names no asset.
    index_in_class = np.full(len(assets) + 1, -1)
    for rows in members:
        index_in_class[rows] = np.arange(len(rows))
    failures, causes = _failures(history, names, feeders, index_in_class)

    inspected = history.inspections["asset_row"].to_numpy(np.int64)
    inspections = Inspections(
        index_in_class[inspected],
        day_numbers(history.inspections["inspected_on"]),
        history.inspections["state"].to_numpy(np.int64),
    )
    classes = []
    for index, (name, rows) in enumerate(zip(names, members, strict=True)):
        own = np.flatnonzero(asset_class[inspected] == index)
        own_inspections = Inspections._make(column[own] for column in inspections)
        struck = np.flatnonzero(failures.asset_class == index)
        classes.append(_class_history(history, name, rows, feeder[rows], own_inspections, failures, struck))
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
        {name: _weights(history, counting, failures.row) for name, counting in COUNTINGS.items()},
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


def _codes(labels: pd.Series, names: Sequence[str]) -> Integers:
    """Each label's index in `names`, or -1."""
    if labels.empty:
        return np.zeros(0, dtype=np.int64)
    codes, found = (
        (labels.array.codes, labels.cat.categories) if labels.dtype == "category" else pd.factorize(labels)
    )
    return np.append(pd.Index(names).get_indexer(found), -1)[codes]


def _failures(
    history: History, classes: list[str], feeders: list[str], index_in_class: Integers
) -> tuple[Failures, list[tuple[str, str]]]:
    outages = history.outages
    rows = np.flatnonzero(flags(outages["counted"]))

    def numbers(name: str) -> np.ndarray:
        return outages[name].to_numpy(float, na_value=np.nan)[rows]

    joined = _codes(outages["joined_by"], ["feeder", "asset", "class"])[rows]
    day, asset_row = day_numbers(outages["started_at"])[rows], outages["asset_row"].to_numpy(np.int64)[rows]
    installed = np.append(day_numbers(history.assets["installed_on"]), NEVER)[asset_row]
    group = _codes(outages["cause_group"], CAUSE_GROUPS)[rows]
    cause, causes = _common_causes(outages["cause"], rows, group, joined >= 0)
    return Failures(
        row=rows,
        day=day,
        year=year_indices(history.calendar, day),
        group=group,
        cause=cause,
        asset_class=np.where(joined >= 0, _codes(outages["asset_class"], classes)[rows], -1),
        asset=index_in_class[asset_row],
        feeder=_codes(outages["feeder_id"], feeders)[rows] + 1,
        on_feeder=joined == 0,
        # A failure on the install day has no usable age: often it is the reason for the installation.
        age=np.where(day > installed, numbers("asset_age"), np.nan),
        state=np.nan_to_num(numbers("condition_state")).astype(np.int64),
        weights=_weights(history, PLAIN, rows),
        sizes=np.column_stack([np.ones(len(rows)), *(numbers(metric.amount) for metric in SIZED)]),
    ), causes


def _common_causes(
    texts: pd.Series, rows: Integers, group: Integers, modelled: Flags
) -> tuple[Integers, list[tuple[str, str]]]:
    """Codes for the commonest causes of the modelled failures, and -1 for the others and for none."""
    (text, names), groups = pd.factorize(texts, sort=True), len(CAUSE_GROUPS)
    key = (text[rows] + 1) * groups + group
    counts = np.bincount(key[modelled], minlength=(len(names) + 1) * groups)
    counts[:groups] = 0
    common = np.argsort(-counts, kind="stable")[: min(MAX_CAUSES, np.count_nonzero(counts))]
    codes = np.full(len(counts), -1)
    codes[common] = np.arange(len(common))
    return codes[key], [(str(names[each // groups - 1]), CAUSE_GROUPS[each % groups]) for each in common]


def _class_history(
    history: History,
    name: str,
    rows: Integers,
    feeder: Integers,
    inspections: Inspections,
    failures: Failures,
    struck: Integers,
) -> ClassHistory:
    """`struck` holds the indices of the class's own failures."""

    def column(name: str) -> np.ndarray:
        return history.assets[name].to_numpy()[rows]

    installed, retired = day_numbers(column("installed_on")), day_numbers(column("retired_on"))
    weight, imputed = column("weight").astype(float), column("install_imputed").astype(bool)
    episodes, periods = split_lives(installed, retired, inspections), observed_periods(history.calendar)
    observed = observed_episodes(episodes, periods, installed, weight, imputed, feeder)
    exposure = exposure_by_age(observed, periods)
    on_feeder, named = struck[failures.on_feeder[struck]], struck[failures.asset[struck] >= 0]
    groups = [on_feeder[failures.group[on_feeder] == group] for group in range(len(CAUSE_GROUPS))]
    return ClassHistory(
        name=name,
        by_length=history.classes[name].by_length,
        replaced=history.classes[name].replaced,
        rows=rows,
        installed=installed,
        retired=retired,
        weight=weight,
        quantity=None if np.isnan(quantity := column("quantity")).all() else np.nan_to_num(quantity, nan=1),
        renewal_cost=None if np.isnan(prices := column("renewal_cost")).all() else prices,
        customers=column("customers"),
        feeder=feeder,
        imputed=imputed,
        forced=_forced(retired, column("retired_precision"), failures.asset[named], failures.day[named]),
        inspections=inspections,
        inspection_pairs=inspection_pairs(inspections, history.calendar),
        episodes=episodes,
        exposure_by_dating=exposure,
        candidates=feeder_candidates(observed, failures.day, failures.feeder, failures.year, groups),
        attributes=class_attributes(history.assets, history.attributes, rows),
    )


def _forced(retired: Integers, precision: Integers, asset: Integers, failed: Integers) -> Flags:
    """The lives that ended within FORCED_WITHIN days of a failure, as far as a vague date can show that."""
    ended, latest = retired[asset], failed + FORCED_WITHIN
    vaguely = same_period(ended, failed, precision[asset]) | same_period(ended, latest, precision[asset])
    forced = np.zeros(len(retired), dtype=bool)
    forced[asset[((failed <= ended) & (ended <= latest)) | vaguely]] = True
    return forced
