"""Join each outage to its asset's age and condition state at that moment, or else to its place."""

from __future__ import annotations

import re
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.history.arrays import (
    MICROSECONDS_PER_DAY,
    NEVER,
    as_category,
    as_text,
    by_day,
    changes,
    codes_in,
    day_numbers,
    extended,
    flags,
    pick,
    search_sorted,
    stacked,
    with_blanks_released,
)
from gridage.history.attributes import attribute_columns
from gridage.history.causes import classify
from gridage.history.counting import is_failure
from gridage.history.coverage import observed_calendar, with_other_records
from gridage.history.customers import customers_served
from gridage.history.history import ClassFacts, History
from gridage.history.imputation import impute_install_dates
from gridage.history.labels import LABELS, preferred_spellings, respell
from gridage.history.lives import (
    LifeIndex,
    in_order,
    is_lost,
    lost_lives,
    rebuilt_lives,
    renumbered,
    weights,
)
from gridage.history.major_events import with_major_events
from gridage.history.merging.blank import no_rows
from gridage.history.merging.in_force import RecordsInForce
from gridage.history.places import (
    PLACING_COLUMNS,
    Scope,
    device_kinds,
    is_fuse,
    last_rows,
    opened_zones,
    scopes,
    with_opened_devices,
    zones_of,
)
from gridage.history.regions import network_calendar, region_records
from gridage.history.register_index import RegisterIndex, index_register
from gridage.history.replacements import with_replacements
from gridage.history.totals import ended_years, network_totals, require_figures, required_parts
from gridage.history.traced import network_day
from gridage.network.trace import Network, trace
from gridage.schemas.arrays import Integers, stable_order
from gridage.schemas.calendar import Calendar, period_end, period_start, same_period, years_between
from gridage.schemas.config import Config
from gridage.schemas.outcome import Finding, examples_of, some_rows
from gridage.schemas.vocabulary import SYSTEM, UNKNOWN

#: `joined_by` for each Scope. A failure that is known only by its class has the scope of the network.
JOINS = as_category(pd.Series(["none", "class", "feeder", "device", "asset"], dtype="str"))
#: The name of a class that only marks where customers are connected.
SUPPLY_POINT = re.compile("(service|load|supply|connection|delivery).?point", re.IGNORECASE)
#: The columns of the register that say only how its files were read.
_ONLY_JOINING = ["read_at", "first_version", "parts"]


def join_records(
    records: RecordsInForce, register: RegisterIndex, config: Config
) -> tuple[History, list[Finding]]:
    """The joined history, and warnings about the records. The outages are classified and sorted.

    `register` is the index of the same records' assets and conditions.
    """
    outages = records.outages.copy(deep=False)
    assets = register.assets
    conditions = records.conditions
    totals = records.totals.copy(deep=False)
    customers = records.customers.copy(deep=False)
    for label in LABELS:
        frames = [frame for frame in (outages, totals, customers) if label in frame and len(frame)]
        preferred = preferred_spellings(label, config) + register.values(label)
        for frame, column in zip(frames, respell([frame[label] for frame in frames], preferred), strict=True):
            frame[label] = column
    covered, findings = observed_calendar(outages, config.network, records.exported_by)
    calendar = network_calendar(covered, config)
    totals, early = ended_years(totals, calendar)
    of_regions = customers[customers["feeder_id"].isna()]
    required = required_parts(totals, outages, assets, of_regions, config)
    filed, incomplete = network_totals(totals, of_regions, required)
    if outages.empty and not any(settings.shape for settings in config.classes.values() if len(assets)):
        require_figures(filed, early + incomplete, config)
    calendar, start = with_other_records(calendar, totals, assets, conditions, config, records.known_before)
    findings += early + incomplete + start

    if len(outages) or len(assets) or len(conditions):
        joined = _joined(outages, register, conditions, calendar, config)
    else:
        joined = _nothing_joined()
        joined = joined._replace(assets=joined.assets.assign(**assets[attribute_columns(assets)]))
    served = customers_served(customers, filed, joined.outages, joined.assets, calendar, config.network)
    names = {name for frame in (joined.outages, totals) for name in frame["region"].dropna().unique()}
    names.update(register.values("region"))
    regions = region_records(names, covered, pd.concat([totals, served.regions]), config)

    findings += served.findings + register.findings + joined.findings
    history = History(
        with_blanks_released(joined.outages),
        with_blanks_released(joined.assets.drop(columns=_ONLY_JOINING, errors="ignore")),
        joined.inspections,
        joined.classes,
        served.network,
        calendar,
        totals,
        filed,
        regions,
        config.network.major_events_by == "region",
        assessment=config.assessment,
        attributes=config.attributes,
        network=joined.network,
        works=records.works,
        feeder_customers=served.feeders,
        load_point_rows=records.load_point_rows,
    )
    return with_major_events(history), findings


class _Joined(NamedTuple):
    outages: pd.DataFrame
    assets: pd.DataFrame
    inspections: pd.DataFrame
    classes: dict[str, ClassFacts]
    network: Network | None
    findings: list[Finding]


def _joined(
    outages: pd.DataFrame,
    register: RegisterIndex,
    conditions: pd.DataFrame,
    calendar: Calendar,
    config: Config,
) -> _Joined:
    """Each outage and inspection with the asset life or the place that it belongs to."""
    assets = register.assets
    outages["year"] = calendar.year_of(outages["started_at"])
    outages["excluded"] = flags(outages["excluded"])
    outages["observed"] = calendar.covers(outages["started_at"])
    outages["counted"] = outages["observed"] & is_failure(outages)
    ids = pd.concat([outages["asset_id"], outages["device_id"]], ignore_index=True)
    named, inspected = register.id_numbers(ids, conditions["asset_id"])
    outages["id_number"], outages["device_number"] = np.split(named, 2)
    outages = with_opened_devices(outages, assets, device_kinds(assets, register.classes))

    first_seen = np.full(len(assets) + len(ids) + len(conditions) + 1, NEVER)
    np.minimum.at(first_seen, outages["id_number"].to_numpy(), day_numbers(outages["started_at"]))
    np.minimum.at(first_seen, inspected, day_numbers(conditions["inspected_on"]))
    assets, number, findings = _without_old_ids(assets, first_seen)
    outages["id_number"] = number[outages["id_number"].to_numpy()]
    outages["device_number"] = number[outages["device_number"].to_numpy()]
    np.minimum.at(first_seen, number, first_seen)
    first_seen = np.minimum(first_seen, day_numbers(calendar.end))
    assets = in_order(impute_install_dates(assets, first_seen, calendar, config)).assign(rebuilt=False)

    assets, outages["asset_row"] = _with_named_lives(outages, assets, register.classes, calendar)
    classes = _with_switching_classes(outages, assets, register.classes, config)
    assets, network, untraced = _traced(extended(assets, weight=weights(assets, classes)), calendar)
    outages = _placed(outages, assets, classes)
    outages, lost = with_replacements(outages, assets, classes, calendar)
    if len(lost):
        assets = stacked([assets, lost])
        assets = in_order(assets.assign(former_row=np.arange(len(assets))))
        rows = np.append(np.argsort(assets.pop("former_row").to_numpy()), -1)
        outages["asset_row"] = rows[outages["asset_row"].to_numpy()]
        assets, network, untraced = _traced(assets, calendar)

    outages = _with_assets(outages, assets)
    inspections, strays = _inspections(conditions, LifeIndex.of(assets, classes), number[inspected], calendar)
    failed_on = day_numbers(outages["started_at"])
    outages["condition_state"] = _state_before(inspections, outages["asset_row"].to_numpy(), failed_on)
    classes = _with_switching_classes(outages, assets, classes, config)
    return _Joined(outages, assets, inspections, classes, network, findings + untraced + strays)


def _without_old_ids(
    assets: pd.DataFrame, first_seen: Integers
) -> tuple[pd.DataFrame, Integers, list[Finding]]:
    """The register without the rows that were renumbered, and the id number that each one now stands for."""
    old, new = renumbered(assets, first_seen)
    number = np.append(np.arange(len(first_seen) - 1), -1)
    if not len(old):
        return assets, number, []
    number[assets["id_number"].to_numpy()[old]] = assets["id_number"].to_numpy()[new]
    message = (
        f"Retired rows whose install date lives on under another id: {len(old):,}, such as"
        f" {assets['asset_id'].iloc[old[0]]}, which is now {assets['asset_id'].iloc[new[0]]}. Each is taken"
        " for the same asset, and not for a renewal. If it was renewed, correct the new id's install date."
    )
    finding = Finding("ids_renumbered", "assets", message, examples_of(assets.iloc[old]))
    return assets.drop(index=assets.index[old]).reset_index(drop=True), number, [finding]


def _with_named_lives(
    outages: pd.DataFrame, assets: pd.DataFrame, classes: dict[str, ClassFacts], calendar: Calendar
) -> tuple[pd.DataFrame, Integers]:
    """The register with the lost lives that the outages name, and the row that each outage names, or -1."""
    number = outages["id_number"].to_numpy()
    day = day_numbers(outages["started_at"])
    lives = LifeIndex.of(assets, classes)
    row = lives.at(number, day, failure=True)
    orphans = outages[(row < 0) & (number >= 0) & outages["asset_installed_on"].notna()]
    if len(orphans) and len(lost := rebuilt_lives(orphans, assets, classes)):
        lost = lost.assign(**{label: as_category(lost[label]) for label in LABELS})
        assets = in_order(stacked([assets, lost]))
        lives = LifeIndex.of(assets, classes)
        row = lives.at(number, day, failure=True)

    # A failure from before the first unit of its id was installed is that of a unit that was overwritten.
    early = np.flatnonzero(
        (row < 0) & (number >= 0) & outages["counted"] & outages["asset_installed_on"].isna()
    )
    first = np.searchsorted(lives.number[:-1], number[early])
    stated = codes_in(outages["asset_class"].iloc[early], assets["asset_class"].cat.categories)
    overwritten = (lives.number[first] == number[early]) & lives.replaced[first]
    installed = lives.installed[first]
    precision = lives.installed_precision[first]
    overwritten &= day[early] <= period_end(installed, precision)
    overwritten &= (stated < 0) | (stated == np.append(assets["asset_class"].array.codes, -1)[first])
    # Within the month or the year of installation, that is shown only by a failure that ends a life.
    ends_life = outages["cause_group"].iloc[early].isin([SYSTEM, UNKNOWN]).to_numpy()
    ends_life = ends_life & ~np.append(is_fuse(assets, classes), False)[first]
    of_new = overwritten & ~ends_life & same_period(installed, day[early], precision)
    overwritten &= ~of_new
    if overwritten.any():
        lost = lost_lives(np.unique(first[overwritten]), assets, int(day_numbers(calendar.start)))
        assets = in_order(stacked([assets, lost]))
        lives = LifeIndex.of(assets, classes)
        row = lives.at(number, day, failure=True)
    of_new = early[of_new & (row[early] < 0)]
    row[of_new] = lives.at(number[of_new], day[of_new], failure=False)
    return assets, row


def _with_switching_classes(
    outages: pd.DataFrame, assets: pd.DataFrame, classes: dict[str, ClassFacts], config: Config
) -> dict[str, ClassFacts]:
    """The classes, with those marked that only switch."""
    failures = outages.loc[outages["counted"], ["asset_row", "asset_class"]]
    rows = failures["asset_row"].to_numpy()
    failing = {
        *assets["asset_class"].take(rows[rows >= 0]).unique(),
        *failures["asset_class"][rows < 0].unique(),
    }
    others = assets["asset_class"][device_kinds(assets, classes).isna().to_numpy()].unique()
    failing.update(name for name in others if not SUPPLY_POINT.search(name))
    return {
        name: facts._replace(only_switches=name not in failing and not config.asset_class(name).shape)
        for name, facts in classes.items()
    }


def _traced(assets: pd.DataFrame, calendar: Calendar) -> tuple[pd.DataFrame, Network | None, list[Finding]]:
    """The register with each asset's zone, and with its breaker's feeder where it names none."""
    network, findings = trace(assets, network_day(assets, calendar))
    assets = extended(assets, zone=zones_of(assets, network))
    if network and (assets["feeder_id"].isna() & network.reached).any():
        names = as_text(assets["feeder_id"])
        of_breaker = pick(names.fillna(assets["asset_id"]), network.feeder)
        assets["feeder_id"] = as_category(names.fillna(of_breaker.mask(assets["device"] == "source")))
    return assets, network, findings


def _placed(outages: pd.DataFrame, assets: pd.DataFrame, classes: dict[str, ClassFacts]) -> pd.DataFrame:
    """The outages with their zone, their scope and `joined_by`."""
    row = outages["asset_row"].to_numpy()
    device = outages["device_number"].to_numpy()
    outages["zone"] = opened_zones(device, assets)
    if (device >= 0).any():
        device_row = np.where(row < 0, last_rows(assets, device), -1)
        for label in ("feeder_id", "region"):
            outages[label] = outages[label].fillna(as_text(pick(assets[label], device_row)))

    # An id that the register lacks may be part of another network, unless its class loses units by failure.
    replaced = [name for name, facts in classes.items() if facts.replaced]
    open_ = (outages["id_number"] < 0) | (outages["zone"] >= 0) | outages["asset_class"].isin(replaced)
    open_ = open_.to_numpy() & (row < 0)
    scope = np.where(row >= 0, Scope.ASSET, Scope.UNCOVERED).astype(np.int8)
    if open_.any() and len(assets):
        scope[open_] = scopes(outages.loc[open_, PLACING_COLUMNS], assets, classes)
    nothing_known = (scope == Scope.NETWORK) & outages["asset_class"].isna().to_numpy()
    return outages.assign(scope=scope, joined_by=pick(JOINS, np.where(nothing_known, 0, scope)))


@cache
def _nothing_joined() -> _Joined:
    """The empty frames of a study of totals alone. Making them would take a third of its time."""
    outages, assets, conditions = (no_rows(kind).copy() for kind in ("outages", "assets", "conditions"))
    config = Config()
    calendar = Calendar.unobserved(config.network.year_starts)
    register = index_register(assets, conditions, config)
    return _joined(classify(outages, config.causes), register, conditions, calendar, config)


def _inspections(
    conditions: pd.DataFrame, lives: LifeIndex, number: Integers, calendar: Calendar
) -> tuple[pd.DataFrame, list[Finding]]:
    """The inspections that belong to a life, by life and day, and a warning about the others.

    One that is dated only to a month or a year counts from the end of it, since a failure in that period may
    have prompted it. It is not used if the unit was replaced in that period, since it may be of either.
    """
    day = day_numbers(conditions["inspected_on"])
    row = lives.at(number, day, failure=False)
    if (precision := conditions["inspected_precision"].to_numpy()).any():
        first = period_start(day, precision)
        last = period_end(day, precision)
        follows = (lives.number[row - 1] == number) & (lives.installed[row] >= first)
        row[(precision > 0) & (follows | (lives.retired[row] < last))] = -1
        day = np.minimum(last, np.maximum(first, day_numbers(calendar.end) - 1))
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


def _with_assets(outages: pd.DataFrame, assets: pd.DataFrame) -> pd.DataFrame:
    """The register says what class an asset is. For the other labels it fills in what the export lacks."""
    row = outages["asset_row"].to_numpy()
    outages["asset_key"] = pick(assets["asset_key"], row)
    outages["asset_age"] = years_between(pick(assets["installed_on"], row), outages["started_at"])
    outages["asset_class"] = as_text(pick(assets["asset_class"], row)).fillna(outages["asset_class"])
    for label in LABELS[1:]:
        outages[label] = outages[label].fillna(as_text(pick(assets[label], row)))
    outages["zone"] = np.where(row >= 0, np.append(assets["zone"], -1)[row], outages["zone"])
    # Nothing is known of a lost unit's age, except that it was like that of one of its neighbours.
    lost = np.append(is_lost(assets), False)[row]
    neighbours = np.where(np.append(assets["feeder_id"].notna(), False)[row], Scope.FEEDER, Scope.NETWORK)
    scope = np.select([lost, row >= 0], [neighbours, Scope.ASSET], outages["scope"])
    return outages.assign(scope=scope.astype(np.int8))


def _stray_inspections(strays: pd.DataFrame) -> list[Finding]:
    if strays.empty:
        return []
    example = strays.iloc[0]
    message = (
        "Inspections of an asset that the register lacks, or that was not in service that day, are not used:"
        f' {some_rows(strays)}, with "{example["asset_id"]}" on {example["inspected_on"]:%Y-%m-%d}. Check'
        " the ids and the register's dates."
    )
    return [Finding("unknown_assets", "conditions", message, examples_of(strays))]
