"""Outage rows: their times across clock changes, their durations and their customer minutes."""

from __future__ import annotations

import numpy as np

from gridage.readers.ambiguity import Ambiguity, Setting, Support
from gridage.readers.kinds.fingerprints import row_hashes
from gridage.readers.kinds.planned import account_for_planned
from gridage.readers.kinds.repeats import settle_repeats
from gridage.readers.kinds.statuses import GONE, account_for_statuses, leave_out, report_sums, statuses
from gridage.readers.mapping.free_text import remarks_in
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.units import apply_unit, settle_clocks
from gridage.readers.mapping.unused_columns import forget, is_open, is_unsettled, report_absent
from gridage.readers.mapping.values import read_life_dates, without_placeholders, zone_of
from gridage.readers.parsing.times import NO_TIME, Times, Timestamps, to_local, to_utc
from gridage.schemas.arrays import Flags, Floats
from gridage.schemas.config import Config

_MINUTE = np.timedelta64(1, "m")
_DAY = np.timedelta64(1, "D")
#: With this many times in this many different hours, some would be after noon.
_MANY_TIMES = 12
_MANY_HOURS = 6
#: An uncertain start and end, by the offset before (0) or after (1) a clock change, in order of preference.
_PAIRS = ((0, 0), (0, 1), (1, 1), (1, 0))
#: Two statements of a figure agree within this share of it, or within a minute for each customer.
_TOLERANCE = 0.1
#: The usual limit of a momentary interruption.
_MOMENTARY_MINUTES = 5


def finish_outages(reading: Reading, config: Config) -> None:
    """Times in UTC and local time, durations in minutes, and the rows that count."""
    network = config.network.timezone
    values = reading.values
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
    _report_clock_changes(reading, starts, np.isnan(stated) & (np.ptp(elapsed, axis=0) > 0))
    _settle_figures(reading, elapsed[pair, np.arange(len(pair))])
    _drop_impossible_ends(reading, stated)
    leave_out(reading, statuses(reading) == GONE, "are no outages")
    account_for_statuses(reading)
    report_sums(reading, "customers", np.isnan(values["duration_minutes"]))
    _report_twelve_hours(reading)
    _report_absent_columns(reading)
    if "cause" in reading.layout.inferred and remarks_in(values["cause"]).any():
        # `gridage add` would name the column unasked, and its remarks would then be published.
        forget(reading, "cause")
        reading.layout.inferred.remove("cause")


def finish_outage_file(readings: list[Reading], name: str) -> None:
    """What is decided for all the sheets of the file `name` together, once each is read."""
    settle_repeats(readings)
    account_for_planned(readings, name)
    for reading in readings:
        if (again := reading.get("reinterruption") == 1).any():
            reading.values["customers"] = np.where(again, 0, reading.get("customers"))
            reading.notes.append(f"Re-interruptions on {reading.lines(again)} add minutes, and no customers.")


def _drop_impossible_ends(reading: Reading, stated: Floats) -> None:
    """An end before the start does not cost a row that states its duration."""
    values = reading.values
    if (early := (values["restored_at_utc"] < values["started_at_utc"]) & (stated >= 0)).any():
        reading.blank(early, "restored_at", "is before the start")
        for name in ("restored_at", "restored_at_utc"):
            values[name] = np.where(early, NO_TIME, values[name])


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
        reading.unreadable(undated & (end.clock > 0), "restored_at", "has no date")
    # Midnight at the end of the day is often written as 00:00 of that day.
    end = end._replace(
        day=end.day
        + ((end.day == start.day) & (end.clock == 0) & (start.clock > 0) & (end.clock > 0).any()) * _DAY
    )
    timed = _timed(reading, "started_at", start) & _timed(reading, "restored_at", end)
    if not ((start.clock > 0).any() or (end.clock > 0).any()) and (end.day == start.day).any():
        timed[:] = False  # Days alone, printed with 00:00.
    vague = ~timed & ~np.isnat(end.day) & (end.day >= start.day)
    if (unknown := vague & np.isnan(reading.get("duration_minutes"))).any():
        reading.warn(
            "times_incomplete",
            f"On {reading.lines(unknown)} the start or the end has no time of day, so the duration is not "
            "known. Export the times, or a duration.",
            rows=unknown,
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
            "times_incomplete",
            f"Column {reading.header('restored_at')} has no dates, so each outage is taken to end within "
            "24 hours. Export the date of restoration if some lasted longer.",
        )
    return end._replace(day=np.where(np.isnan(end.clock), NO_TIME, start.day + overnight * _DAY))


def _report_clock_changes(reading: Reading, starts: tuple[Times, Times], in_doubt: Flags) -> None:
    if (skipped := starts[1] < starts[0]).any():
        reading.warn(
            "clock_change",
            f"The start on {reading.lines(skipped)} is in the hour that the clocks skipped, and is moved out "
            "of it. If the export does not follow summer time, set its timezone.",
            rows=skipped,
        )
    if (in_doubt := in_doubt & ~skipped).any():
        reading.warn(
            "clock_change",
            f"The duration on {reading.lines(in_doubt)} may be an hour out: the start or the end is in "
            "the hour of a clock change. Export offsets or durations to settle it.",
            rows=in_doubt,
        )


def _report_twelve_hours(reading: Reading) -> None:
    """Times that run from 1 to 12 have lost their AM and PM."""
    clocks = np.concatenate(
        [times.clock for name, times in reading.timestamps.items() if name != "updated_at"]
    )
    hours = np.flatnonzero(np.bincount((clocks[clocks > 0] // 3600).astype(np.int64)))
    starts = reading.timestamps["started_at"].clock
    if len(hours) >= _MANY_HOURS and hours[0] >= 1 and hours[-1] <= 12 and (starts > 0).sum() >= _MANY_TIMES:
        written = reading.profile("started_at")
        if not written.mostly(r"(?i).*\d ?[ap]\.? ?m\b.*"):
            reading.warn(
                "twelve_hour_clock",
                f"No hour in {reading.header('started_at')} is over 12, so the times may have lost their "
                "AM and PM. Outages that cross noon or midnight are then 12 hours too short, or rejected.",
                cure="Export times on the 24-hour clock",
                needed="restored_at" in reading.places and "duration_minutes" not in reading.places,
            )


def _report_absent_columns(reading: Reading) -> None:
    """Columns that were not recognised may be the ones that the indices need."""
    if "customers" not in reading.values:
        report_absent(reading, "these outages add nothing to SAIFI", "customers")
    if is_unsettled(reading, "customer_minutes"):
        report_absent(reading, "these outages add nothing to SAIDI", "duration_minutes", "restored_at")
    report_absent(reading, "none of these outages can be put down to ageing", "cause", warn_if_likely=True)


def _apply_units(reading: Reading, elapsed: Floats) -> None:
    """Bring durations, customer minutes and energy to our units, each shown by the others where it can be."""
    customers = np.where(reading.get("customers") >= 1, reading.get("customers"), np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        settle_clocks(reading, "customer_minutes", {"the customers and times": customers * elapsed})
        if (elapsed > 0).any():
            apply_unit(reading, "customer_minutes", {"the customers and times": customers * elapsed})
        in_hours = reading.source.customer_time_unit == "hours" and "customer_minutes" in reading.unitless
        each = reading.in_header_unit("customer_minutes") * (60 if in_hours else 1) / customers
        witnesses = {"the start and end times": elapsed, "the customer minutes": each}
        is_stated = (
            reading.source.duration_unit or np.isfinite(reading.in_header_unit("duration_minutes")).any()
        )
        if (
            is_stated
            and "customer_minutes" in reading.unitless
            and reading.header_unit("customer_minutes") is None
        ):
            del witnesses["the customer minutes"]  # Of the two, it is their unit that is in doubt.
        settle_clocks(reading, "duration_minutes", witnesses)
        apply_unit(reading, "duration_minutes", witnesses)
        product = customers * reading.get("duration_minutes")
        apply_unit(reading, "customer_minutes", {"the customers and durations": product})
    try:
        apply_unit(reading, "energy_kwh")
    except Ambiguity as ambiguity:
        reading.do_without("energy_kwh", "unit_in_doubt", ambiguity)


def _settle_figures(reading: Reading, elapsed: Floats) -> None:
    """Fill in the duration and the customer minutes, and report where the file contradicts itself.

    Stated minutes are used before customers × duration, and a stated duration before the two times.
    """
    values = reading.values
    stated = _unless_all_zero(reading, "duration_minutes", elapsed, "the two times")
    # A system may write 0 for a duration that it has not worked out.
    duration = np.where(np.isnan(stated) | ((stated == 0) & (elapsed > _MOMENTARY_MINUTES)), elapsed, stated)
    customers = reading.get("customers")
    with np.errstate(over="ignore", invalid="ignore"):
        product = customers * duration
        lost = _unless_all_zero(reading, "customer_minutes", product, "customers × duration")
        _compare_durations(
            reading, stated, elapsed, known_otherwise=np.isfinite(lost).mean() > 0.5 if len(lost) else True
        )
        _compare_minutes(reading, lost, product, customers)
    duration = _unless_outlasted(reading, duration, lost / np.where(customers >= 1, customers, np.nan))
    if (uncounted := (customers == 0) & (lost > 0) & ~(reading.get("reinterruption") == 1)).any():
        values["customers"] = np.where(uncounted, np.nan, customers)
        reading.warn(
            "figures_disagree",
            f"On {reading.lines(uncounted)}, {reading.header('customers')} is 0 though customer minutes were "
            "lost. The customers are taken as not known, so SAIFI is too low.",
            cure="Export the customers",
            needed=False,
            rows=uncounted,
        )
    _doubt_lone_durations(reading, np.where(np.isnan(elapsed), stated, np.nan))
    _doubt_small_minutes(reading, lost, product)
    values["duration_minutes"] = duration
    values["customer_minutes"] = np.where(np.isnan(lost), product, lost)
    has_minutes = ~np.isnan(values["customer_minutes"])
    reading.recovered |= {"customer_minutes": has_minutes}
    reading.recovered |= dict.fromkeys(("duration_minutes", "restored_at", "started_at"), ~np.isnan(duration))


def _unless_outlasted(reading: Reading, duration: Floats, mean: Floats) -> Floats:
    """Stated minutes come first, so an outage is not momentary if they show a longer `mean` duration."""
    outlasted = (duration <= _MOMENTARY_MINUTES) & (mean > _MOMENTARY_MINUTES + 1)
    if outlasted.any():
        reading.warn(
            "figures_disagree",
            f"On {reading.lines(outlasted)} the duration is {_MOMENTARY_MINUTES} minutes or less, but "
            f"{reading.header('customer_minutes')} shows a longer one, which is used.",
            cure="Correct the durations",
            needed=False,
            rows=outlasted,
        )
    return np.where(outlasted, mean, duration)


def _doubt_lone_durations(reading: Reading, minutes: Floats) -> None:
    """Durations that nothing else bears out may show by themselves that their header misleads."""
    name = "duration_minutes"
    known = minutes[minutes > 0]
    unit = reading.header_unit(name)
    is_clock = ":" in reading.formats.get(name, "")
    if len(known) < _MANY_TIMES or is_clock or "customer_minutes" in reading.places:
        return
    customers = reading.get("customers")
    many = (minutes > 0) & (customers > 2)
    hundredths = np.unique(np.round(known / 60 % 1 * 100, 6))
    is_sexagesimal = len(hundredths) >= _MANY_TIMES and np.isin(hundredths, range(60)).all()
    each = np.round(minutes[many] / customers[many], 6)
    is_product = len(np.unique(customers[many])) >= _MANY_TIMES and (each % 1 == 0).mean() > 0.9
    is_stated = reading.source.duration_unit or unit == "seconds"
    cure = ""
    if is_product and is_open(reading, name):
        problem = "are multiples of the customers. They may be customer minutes"
        setting = reading.confirmation(name, Support.GUESS)
        cure = f"name it under columns.customer_minutes, or else under columns.{name}"
    elif not is_stated and (known <= _MOMENTARY_MINUTES).mean() > 0.8:
        problem = f"are read as {_MOMENTARY_MINUTES} minutes or less, and so momentary. They may be in hours"
        setting = Setting("duration_unit", ["hours", "minutes"])
    elif not is_stated and unit == "hours" and is_sexagesimal:
        problem = "have two decimals, and never over .59. They may be hours and minutes"
        setting = Setting("duration_unit", ["h.mm", "hours"])
    else:
        return
    problem = f"Nearly all values in {reading.header(name)} {problem}."
    reading.warn("unit_in_doubt", problem, setting, key_cure=cure, unread=len(known))


def _doubt_small_minutes(reading: Reading, lost: Floats, product: Floats) -> None:
    """Some companies give each outage's share of SAIDI under the name CML."""
    name = "customer_minutes"
    customers = reading.get("customers")
    judged = (lost > 0) & (customers > 0) & ~(product < _MOMENTARY_MINUTES * customers)
    if is_open(reading, name) and 2 * (lost < customers)[judged].sum() > judged.sum():
        reading.warn(
            "unit_in_doubt",
            f"{reading.header(name)} gives most customers under a minute. It may be in another unit, or be "
            "divided by all the customers served.",
            reading.confirmation(name, Support.GUESS),
            key_cure=f'name it under columns.{name} if it is right, and set that to "" if it is not',
            unread=int(judged.sum()),
        )


def _unless_all_zero(reading: Reading, name: str, other: Floats, description: str) -> Floats:
    """A column of zeros beside real figures was never filled in, or its formulas were never calculated."""
    stated = reading.get(name)
    compared = ~np.isnan(stated) & (other > 1)
    if compared.sum() < 2 or np.nanmax(np.abs(stated)) > 0:
        return stated
    reading.warn(
        "figures_disagree",
        f"{reading.header(name)} is 0 in every row, so {name} is taken from {description}.",
        Setting(f"columns.{name}", [""], Support.DATA),
        cure="Fill it in",
        rows=compared,
    )
    return np.full(len(stated), np.nan)


def _disagreeing(stated: Floats, other: Floats, slack: Floats | float) -> Flags | None:
    """The rows that disagree, if most of those with both figures do."""
    compared = np.isfinite(stated) & np.isfinite(other) & (other > 0)
    apart = compared & (np.abs(stated - other) > np.maximum(_TOLERANCE * other, slack))
    return apart if 2 * apart.sum() > compared.sum() else None


def _ratio(stated: Floats, other: Floats, rows: Flags) -> str:
    return f"{np.median(stated[rows] / other[rows]):.3g} times"


def _compare_durations(reading: Reading, stated: Floats, elapsed: Floats, *, known_otherwise: bool) -> None:
    apart = _disagreeing(stated, elapsed, 1)
    if apart is None or any(notice.code == "unit_in_doubt" for notice in reading.warnings):
        return
    is_named = "duration_minutes" in reading.source.columns
    reading.warn(
        "figures_disagree",
        f"{reading.header('duration_minutes')} disagrees with the time from the start to "
        f"{reading.header('restored_at')} in every unit: on {reading.lines(apart)} it is typically "
        f"{_ratio(stated, elapsed, apart)} that. The stated duration is used.",
        *([] if is_named else [reading.confirmation("duration_minutes", Support.GUESS)]),
        cure="If the times are right, remove the column",
        needed=not (known_otherwise or is_named),
        rows=apart,
    )


def _compare_minutes(reading: Reading, lost: Floats, product: Floats, customers: Floats) -> None:
    apart = _disagreeing(lost, product, customers)
    if apart is None:
        return
    problem = (
        f"{reading.header('customer_minutes')} disagrees with customers × duration in every unit: on "
        f"{reading.lines(apart)} it is typically {_ratio(lost, product, apart)} that. The stated minutes are"
        " used."
    )
    if (lost[apart] < product[apart]).all():
        reading.notes.append(f"{problem} That is to be expected if supply came back in steps.")
    elif "customer_minutes" not in reading.source.columns:
        setting = reading.confirmation("customer_minutes", Support.GUESS)
        cure = 'name it under columns.customer_minutes if it is right, and set that to "" if it is not'
        reading.warn("figures_disagree", problem, setting, key_cure=cure, rows=apart)
