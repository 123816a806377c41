"""Outage rows: their times across clock changes, their durations and their customer minutes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridage.readers.ambiguity import (
    Ambiguity,
    Setting,
    listed,
)
from gridage.readers.kinds.fingerprints import row_hashes
from gridage.readers.mapping.dates import read_life_dates, without_placeholders, zone_of
from gridage.readers.mapping.layout import fitting_headers, suggestion, unused
from gridage.readers.mapping.reading import Notice, Reading
from gridage.readers.mapping.units import apply_unit, settle_short_clocks
from gridage.readers.parsing.timestamps import NO_TIME, Times, Timestamps
from gridage.readers.parsing.zones import to_local, to_utc
from gridage.schemas.arrays import Flags, Floats
from gridage.schemas.config import Config

_MINUTE = np.timedelta64(1, "m")
_DAY = np.timedelta64(1, "D")
#: An uncertain start and end, by the offset before (0) or after (1) a clock change, in order of preference.
_PAIRS = ((0, 0), (0, 1), (1, 1), (1, 0))


def finish_outages(reading: Reading, config: Config) -> None:
    network, values = config.network.timezone, reading.values
    start = reading.timestamps["started_at"]
    reading.reject(
        np.isnat(start.day) & ~np.isnan(start.clock), "started_at", "has no date. Correct the value."
    )
    starts = to_utc(start, zone_of(reading, "started_at", network))
    ends, timed = _ends(reading, start, network)
    elapsed = np.array([np.where(timed, (ends[e] - starts[s]) / _MINUTE, np.nan) for s, e in _PAIRS])
    _apply_units(reading, elapsed[0])
    stated = reading.get("duration_minutes")
    misfit = np.where(elapsed < 0, np.inf, np.nan_to_num(np.abs(elapsed - stated), nan=0, posinf=1e300))
    pair = misfit.argmin(axis=0)
    values["started_at_utc"] = np.where(pair < 2, *starts)
    values["restored_at_utc"] = np.where((pair == 0) | (pair == 3), *ends)
    for name in ("started_at", "restored_at"):
        values[name] = to_local(values[f"{name}_utc"], network)
    if "updated_at" in reading.timestamps:
        updated = without_placeholders(reading.timestamps["updated_at"])
        values["updated_at"] = to_utc(updated, zone_of(reading, "updated_at", network))[0]
    read_life_dates(reading, "asset_installed_on", network, keep_early=True)
    values["row_hash"] = row_hashes(reading)
    duration = np.where(np.isnan(stated), elapsed[pair, np.arange(len(pair))], stated)
    lost = reading.get("customer_minutes")
    with np.errstate(over="ignore", invalid="ignore"):
        values["customer_minutes"] = np.where(np.isnan(lost), reading.get("customers") * duration, lost)
    values["duration_minutes"] = duration
    _report_clock_changes(reading, starts, np.isnan(stated) & (np.ptp(elapsed, axis=0) > 0))
    _report_absent_columns(reading)


def _ends(reading: Reading, start: Timestamps, network: str) -> tuple[tuple[Times, Times], Flags]:
    """The restoration times in UTC, and the rows in which both times are known to the minute."""
    if "restored_at" not in reading.timestamps:
        never = np.full(len(start.day), NO_TIME)
        return (never, never), np.zeros(len(never), dtype=bool)
    end = without_placeholders(reading.timestamps["restored_at"])
    undated = np.isnat(end.day) & ~np.isnan(end.clock)
    if np.isnat(end.day).all() and undated.any():
        end = _on_the_day_of(start, end, reading)
    else:
        reading.reject(undated & (end.clock > 0), "restored_at", "has no date. Correct the value.")
    timed = _timed(reading, "started_at", start) & _timed(reading, "restored_at", end)
    if not ((start.clock > 0).any() or (end.clock > 0).any()) and (end.day == start.day).any():
        timed[:] = False  # Days alone, printed with 00:00.
    vague = ~timed & ~np.isnat(end.day) & (end.day >= start.day)
    if (unknown := vague & np.isnan(reading.get("duration_minutes"))).any():
        reading.warn(
            "no_time_of_day",
            f"On {reading.lines(unknown)} the start or the end has no time of day, so the duration is not "
            "known. Export the times, or a duration.",
        )
    end = end._replace(day=np.where(vague & np.isnan(end.clock), NO_TIME, end.day))
    return to_utc(end, zone_of(reading, "restored_at", network)), timed


def _timed(reading: Reading, name: str, timestamps: Timestamps) -> Flags:
    """Among times in one column, a bare date is midnight: spreadsheets and databases print it so."""
    known = ~np.isnan(timestamps.clock)
    return known | (len(reading.places[name]) == 1 and 2 * known.sum() >= (~np.isnat(timestamps.day)).sum())


def _on_the_day_of(start: Timestamps, end: Timestamps, reading: Reading) -> Timestamps:
    overnight = end.clock < start.clock
    if "duration_minutes" not in reading.places:
        reading.warn(
            "end_without_date",
            f"Column {reading.header('restored_at')} has no dates, so each outage is taken to end within "
            "24 hours. Export the date of restoration if some lasted longer.",
        )
    return end._replace(day=np.where(np.isnan(end.clock), NO_TIME, start.day + overnight * _DAY))


def _apply_units(reading: Reading, elapsed: Floats) -> None:
    apply_unit(reading, "customer_minutes")
    customers = reading.get("customers")
    each = reading.get("customer_minutes") / np.where(customers >= 1, customers, np.nan)
    witnesses = {"the start and end times": elapsed, "the customer minutes": each}
    settle_short_clocks(reading, "duration_minutes", witnesses)
    apply_unit(reading, "duration_minutes", witnesses)
    try:
        apply_unit(reading, "energy_kwh")
    except Ambiguity as ambiguity:
        del reading.values["energy_kwh"], reading.places["energy_kwh"]
        question = ambiguity.questions[0].about("Energy not supplied is left out.")
        reading.warnings.append(Notice("unit_in_doubt", replace(question, needed=False)))


def _report_clock_changes(reading: Reading, starts: tuple[Times, Times], in_doubt: Flags) -> None:
    if (skipped := starts[1] < starts[0]).any():
        reading.warn(
            "clock_change",
            f"The start on {reading.lines(skipped)} is in the hour that the clocks skipped, and is moved out "
            "of it. If the export does not follow summer time, set its timezone.",
        )
    if (in_doubt := in_doubt & ~skipped).any():
        reading.warn(
            "clock_change",
            f"The duration on {reading.lines(in_doubt)} may be an hour out: the start or the end is in "
            "the hour of a clock change. Export offsets or durations to settle it.",
        )


def _report_absent_columns(reading: Reading) -> None:
    """Columns that were not recognised may be the ones that the indices need."""
    known = {*reading.places, *reading.source.columns}
    if not any(reading.sheet.headers[place] for place in unused(reading.sheet, reading.places)):
        return
    planned = reading.declared.column("planned")
    if "planned" not in known and (headers := fitting_headers(reading.sheet, reading.places, planned)):
        reading.warn(
            "column_not_found",
            f"{listed(headers)} seems to tell planned outages from faults, but is not read.",
            Setting("columns.planned", [*headers, ""]),
        )
    for name, others, loss in (
        ("customers", (), "SAIFI"),
        ("duration_minutes", ("restored_at", "customer_minutes"), "SAIDI"),
    ):
        if known.isdisjoint((name, *others)):
            reading.warn(
                "column_not_found",
                f"No column is recognised as {name}, so these outages add nothing to {loss}.",
                suggestion(reading.sheet, reading.places, reading.declared.column(name)),
            )
