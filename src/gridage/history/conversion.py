"""Turn the joined tables into a FleetHistory. A run does this once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridage.history.arrays import day_numbers, flags
from gridage.history.attributes import class_attributes
from gridage.history.counting import weights
from gridage.history.episodes import Inspections, inspection_pairs, split_lives
from gridage.history.exposure import (
    exposure_by_age,
    feeder_candidates,
    observed_episodes,
    observed_periods,
    year_indices,
)
from gridage.history.fleet_history import ClassHistory, Failures, FiledTotals, FleetHistory
from gridage.history.totals import class_totals
from gridage.schemas.arrays import NEVER, Flags, Floats, Integers
from gridage.schemas.calendar import same_period
from gridage.schemas.counting import COUNTINGS, PLAIN, Counting
from gridage.schemas.history import History
from gridage.schemas.metrics import METRICS, SIZED, Metric
from gridage.schemas.vocabulary import CAUSE_GROUPS

#: A retirement up to this many days after a failure of the asset was forced by it.
FORCED_WITHIN = 90
#: Only the commonest causes get a code, since free text can hold thousands.
MAX_CAUSES = 200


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
