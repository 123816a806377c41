"""Join each outage to its asset's age and condition state at that moment."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.history.arrays import (
    MICROSECONDS_PER_DAY,
    NEVER,
    among,
    as_category,
    as_text,
    by_day,
    changes,
    day_numbers,
    extended,
    flags,
    pick,
    search_sorted,
    stacked,
)
from gridage.history.attributes import attribute_columns
from gridage.history.blank import no_rows
from gridage.history.causes import classify
from gridage.history.counting import is_failure
from gridage.history.coverage import observed_calendar, with_other_records
from gridage.history.customers import customers_served, without_feeders
from gridage.history.history import History
from gridage.history.imputation import impute_install_dates
from gridage.history.labels import LABELS, preferred_spellings, respell
from gridage.history.lives import LifeIndex, in_order, rebuilt_lives, weights
from gridage.history.major_events import with_major_events
from gridage.history.regions import network_calendar, region_records
from gridage.history.register_index import RegisterIndex, index_register
from gridage.history.totals import ended_years, network_totals, require_figures, required_parts
from gridage.network.trace import trace
from gridage.schemas.arrays import Integers, stable_order
from gridage.schemas.calendar import Calendar, years_between
from gridage.schemas.config import Config
from gridage.schemas.outcome import Finding, examples_of

JOINS = pd.Series(["none", "class", "feeder", "asset"], dtype="str")


class RecordsInForce(NamedTuple):
    """What the stored files say, once corrections and duplicates are settled: a frame for each kind."""

    outages: pd.DataFrame
    assets: pd.DataFrame
    conditions: pd.DataFrame
    customers: pd.DataFrame
    totals: pd.DataFrame
    works: pd.DataFrame
    known_before: np.datetime64 | None = None
    """The day after the as-of date, if there is one."""
    load_point_rows: pd.DataFrame = pd.DataFrame()
    """As in `History`."""

    def enough_for_a_run(self, config: Config) -> bool:
        """Whether there are outages, or totals, or a register with a stated curve."""
        stated = any(settings.stated_scale for settings in config.classes.values())
        return bool(len(self.outages) or len(self.totals) or (len(self.assets) and stated))


def join_records(
    records: RecordsInForce, register: RegisterIndex, config: Config
) -> tuple[History, list[Finding]]:
    """The joined history, and warnings about the records. The outages are classified and sorted.

    `register` is the index of the same records' assets and conditions.
    """
    outages, assets = records.outages.copy(deep=False), register.assets
    conditions, totals = records.conditions, records.totals.copy(deep=False)
    customers = without_feeders(records.customers)
    of_feeders = records.customers[records.customers["feeder_id"].notna()].reset_index(drop=True)
    outages["asset_id"] = _failed_assets(outages, assets)
    for label in LABELS:
        frames = [frame for frame in (outages, totals, of_feeders) if label in frame and len(frame)]
        preferred = preferred_spellings(label, config) + register.values(label)
        for frame, column in zip(frames, respell([frame[label] for frame in frames], preferred), strict=True):
            frame[label] = column
    covered, findings = observed_calendar(outages, config.network)
    calendar = network_calendar(covered, config)
    totals, early = ended_years(totals, calendar)
    required = required_parts(totals, outages, assets, customers, config)
    filed, incomplete = network_totals(totals, customers, required)
    if outages.empty and not any(settings.shape for settings in config.classes.values() if len(assets)):
        require_figures(filed, early + incomplete, config.forecast.major_events)
    calendar, start = with_other_records(calendar, totals, assets, conditions, config, records.known_before)
    served, counts = customers_served(customers, filed, calendar, config.network)
    findings += early + incomplete + start + counts

    if len(outages) or len(assets) or len(conditions):
        outages, assets, inspections, strays = _joined(outages, register, conditions, calendar, config)
    else:
        outages, empty, inspections, strays = _nothing_joined()
        assets = empty.assign(**assets[attribute_columns(assets)])
    names = {name for frame in (outages, totals) for name in frame["region"].dropna().unique()}
    names.update(register.values("region"))
    regions = region_records(names, covered, pd.concat([totals, customers]), config)

    network, untraced = trace(assets)
    findings += register.findings + strays + untraced
    history = History(
        outages,
        assets,
        inspections,
        register.classes,
        served,
        calendar,
        totals,
        filed,
        regions,
        config.network.major_events_by == "region",
        assessment=config.assessment,
        attributes=config.attributes,
        network=network,
        works=records.works,
        feeder_customers=of_feeders[["year", "feeder_id", "customers"]],
        load_point_rows=records.load_point_rows,
    )
    return with_major_events(history), findings


def _failed_assets(outages: pd.DataFrame, assets: pd.DataFrame) -> pd.Series:
    """Each outage's asset_id, or else its device_id where the register does not make that a device."""
    named = outages["device_id"]
    if named.isna().all():
        return outages["asset_id"]
    devices = assets["asset_id"][assets["device"].notna()]
    return outages["asset_id"].fillna(named.mask(among(named.str.upper(), devices.str.upper())))


class _Joined(NamedTuple):
    outages: pd.DataFrame
    assets: pd.DataFrame
    inspections: pd.DataFrame
    findings: list[Finding]


def _joined(
    outages: pd.DataFrame,
    register: RegisterIndex,
    conditions: pd.DataFrame,
    calendar: Calendar,
    config: Config,
) -> _Joined:
    """Each outage and inspection with the asset life that it belongs to. The frames gain columns."""
    assets, classes = register.assets, register.classes
    outages["id_number"], inspected = register.id_numbers(outages["asset_id"], conditions["asset_id"])
    failed_on, inspected_on = day_numbers(outages["started_at"]), day_numbers(conditions["inspected_on"])
    first_seen = np.full(len(assets) + len(outages) + len(conditions) + 1, day_numbers(calendar.end))
    np.minimum.at(first_seen, outages["id_number"].to_numpy(), failed_on)
    np.minimum.at(first_seen, inspected, inspected_on)
    assets = in_order(impute_install_dates(assets, first_seen, calendar, config)).assign(rebuilt=False)

    lives = LifeIndex.of(assets, classes)
    row = lives.at(outages["id_number"].to_numpy(), failed_on, failure=True)
    orphans = outages[(row < 0) & outages["asset_id"].notna() & outages["asset_installed_on"].notna()]
    if len(orphans) and len(lost := rebuilt_lives(orphans, assets, classes)):
        assets = in_order(
            stacked([assets, lost.assign(**{label: as_category(lost[label]) for label in LABELS})])
        )
        lives = LifeIndex.of(assets, classes)
        row = lives.at(outages["id_number"].to_numpy(), failed_on, failure=True)

    with ThreadPoolExecutor(1) as beside:
        inspecting = beside.submit(_inspections, conditions, lives, inspected, inspected_on)
        assets = extended(assets, weight=weights(assets, classes))
        outages = _with_assets(outages, assets, row)
        outages["year"] = calendar.year_of(outages["started_at"])
        outages["excluded"] = flags(outages["excluded"])
        outages["observed"] = calendar.covers(outages["started_at"])
        outages["counted"] = outages["observed"] & is_failure(outages)
        inspections, findings = inspecting.result()
    outages["condition_state"] = _state_before(inspections, row, failed_on)
    return _Joined(outages, assets, inspections, findings)


@cache
def _nothing_joined() -> _Joined:
    """The empty frames of a study of totals alone. Making them would take a third of its time."""
    outages, assets, conditions = (no_rows(kind).copy() for kind in ("outages", "assets", "conditions"))
    config = Config()
    calendar = Calendar.unobserved(config.network.year_starts)
    register = index_register(assets, conditions, config)
    return _joined(classify(outages, config.causes), register, conditions, calendar, config)


def _inspections(
    conditions: pd.DataFrame, lives: LifeIndex, number: Integers, day: Integers
) -> tuple[pd.DataFrame, list[Finding]]:
    """The inspections that belong to a life, by life and day, and a warning about the others."""
    row = lives.at(number, day, failure=False)
    key = by_day(row, day)
    order = stable_order(key)[np.count_nonzero(row < 0) :]
    order = order[changes(key[order])]
    columns = {
        "asset_row": row[order],
        "inspected_on": (day[order] * MICROSECONDS_PER_DAY).view("datetime64[us]"),
        "state": conditions["state"].to_numpy()[order].astype(np.int64),
    }
    return pd.DataFrame(columns, copy=False), _stray_inspections(conditions[row < 0])


def _state_before(inspections: pd.DataFrame, row: Integers, day: Integers) -> np.ndarray:
    """The state at the last inspection on an earlier day, since crews often inspect what has just failed."""
    inspected = inspections["asset_row"].to_numpy()
    last = search_sorted(by_day(inspected, day_numbers(inspections["inspected_on"])), by_day(row, day)) - 1
    return np.where(np.append(inspected, -2)[last] == row, np.append(inspections["state"], 0)[last], np.nan)


def _with_assets(outages: pd.DataFrame, assets: pd.DataFrame, row: Integers) -> pd.DataFrame:
    """The register says what class an asset is. For the other labels it fills in what the export lacks."""
    outages = outages.assign(asset_row=row, asset_key=pick(assets["asset_key"], row))
    outages["asset_age"] = years_between(pick(assets["installed_on"], row), outages["started_at"])
    outages["asset_class"] = as_text(pick(assets["asset_class"], row)).fillna(outages["asset_class"])
    for label in LABELS[1:]:
        outages[label] = outages[label].fillna(as_text(pick(assets[label], row)))
    level = np.where(row >= 0, 3, 0)
    unnamed = outages["asset_id"].isna().to_numpy()
    if unnamed.any() and len(assets):
        for found, labels in enumerate((["asset_class"], ["asset_class", "feeder_id"]), start=1):
            level[unnamed] = np.where(_had_assets(outages[unnamed], assets, labels), found, level[unnamed])
    return outages.assign(joined_by=pick(JOINS, level))


def _had_assets(outages: pd.DataFrame, assets: pd.DataFrame, labels: list[str]) -> np.ndarray:
    """Whether an asset with the outage's labels was in service all that day."""
    ours, theirs = np.zeros(len(assets), dtype=np.int64), np.zeros(len(outages), dtype=np.int64)
    known = np.ones(len(outages), dtype=bool)
    for label in labels:
        values = assets[label].cat.categories
        own, other, size = assets[label].array.codes, values.get_indexer(outages[label]), len(values) + 1
        ours, theirs, known = ours * size + own + 1, theirs * size + other + 1, known & (other >= 0)
    wanted = by_day(theirs, day_numbers(outages["started_at"]))
    began = np.sort(by_day(ours, np.minimum(day_numbers(assets["installed_on"]), NEVER - 1)))
    ended = np.sort(by_day(ours, day_numbers(assets["retired_on"])))
    in_service = np.searchsorted(began, wanted) > np.searchsorted(ended, wanted)
    return in_service & known


def _stray_inspections(strays: pd.DataFrame) -> list[Finding]:
    if strays.empty:
        return []
    example = strays.iloc[0]
    message = (
        "Inspections of an asset that the register lacks, or that was not in service that day, are not used:"
        f" {len(strays):,}, such as {example['asset_id']} on {example['inspected_on']:%Y-%m-%d}. Check the"
        " ids and the register's dates."
    )
    return [Finding("inspections_unjoined", "conditions", message, examples_of(strays))]
