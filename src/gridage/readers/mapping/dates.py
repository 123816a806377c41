"""Columns of dates, and the zone in which a column's times were written."""

from __future__ import annotations

import numpy as np

from gridage.readers.ambiguity import Setting
from gridage.readers.mapping.headers import tokens
from gridage.readers.mapping.reading import Reading
from gridage.readers.parsing.timestamps import NO_TIME, Times, Timestamps
from gridage.readers.parsing.zones import to_local, to_utc
from gridage.schemas.calendar import DAY, TO_THE_DAY, TO_THE_MONTH, TO_THE_YEAR

#: Dates outside these years stand for "not yet" or "not known", as 9999-12-31 and 1900-01-01 do.
_REAL_FROM, _REAL_UNTIL = np.datetime64("1901-01-01"), np.datetime64("2099-01-01")
#: Each period's precision, numpy's unit for it, and the time from its start to its middle.
_PERIODS = {
    "month": (TO_THE_MONTH, "datetime64[M]", np.timedelta64(14, "D")),
    "year": (TO_THE_YEAR, "datetime64[Y]", np.timedelta64(6, "M")),
}
#: Dates look padded when this share of a sample has one place in its period, in this many periods.
_SAMPLE, _NEARLY_ALL, _MANY_PERIODS = 10_000, 0.8, 10


def without_placeholders(timestamps: Timestamps, *, keep_early: bool = False) -> Timestamps:
    """The timestamps, with nothing in place of dates that stand for "not yet" or "not known"."""
    fake = (timestamps.day >= _REAL_UNTIL) | ((timestamps.day < _REAL_FROM) & (not keep_early))
    if not fake.any():
        return timestamps
    return timestamps._replace(
        day=np.where(fake, NO_TIME, timestamps.day), clock=np.where(fake, np.nan, timestamps.clock)
    )


def zone_of(reading: Reading, name: str, network: str) -> str:
    """A header that says UTC, else the source's zone, else the network's. Bare days are always local."""
    if np.isnan(reading.timestamps[name].clock).all():
        return network
    headers = [reading.sheet.headers[place] for place in reading.places[name]]
    if {"utc", "gmt"}.intersection(tokens(" ".join([*headers, *reading.labels(name)]))):
        reading.describe(name, "UTC")
        return "UTC"
    return reading.source.timezone or network


def read_dates(reading: Reading, name: str, network: str, *, keep_early: bool = False) -> None:
    """Local days. A time in another zone may fall on another day, but midnight only ever means its date."""
    if name not in reading.timestamps:
        return
    timestamps = reading.timestamps[name]
    if not reading.declared.column(name).required:
        timestamps = without_placeholders(timestamps, keep_early=keep_early)
    reading.unreadable(np.isnat(timestamps.day) & (timestamps.clock > 0), name, "has no date")
    days: Times = timestamps.day
    zone = zone_of(reading, name, network)
    foreign = (timestamps.clock > 0) & (~np.isnan(timestamps.offset) | (zone != network))
    if foreign.any():
        days = np.where(foreign, to_local(to_utc(timestamps, zone)[0], network).astype("datetime64[D]"), days)
    reading.values[name] = days


def read_life_dates(reading: Reading, name: str, network: str, *, keep_early: bool = False) -> None:
    """Install or retirement dates, and beside them the precision of each."""
    read_dates(reading, name, network, keep_early=keep_early)
    precision = np.zeros(len(reading.sheet), dtype=np.int8)
    if name in reading.timestamps:
        days, stated = reading.values[name], reading.source.date_precision
        precision = reading.timestamps[name].precision * ~np.isnat(days)
        if stated is None:
            _report_padding(reading, name, days[(precision == TO_THE_DAY) & (days >= _REAL_FROM)])
        elif stated != "day":
            months, unit, to_middle = _PERIODS[stated]
            padded = (precision < months) & ~np.isnat(days)
            precision[padded] = months
            reading.values[name] = np.where(padded, days.astype(unit) + to_middle, days)
            reading.describe(name, f"to the {stated}")
    reading.values[f"{name.removesuffix('_on')}_precision"] = precision


def _report_padding(reading: Reading, name: str, days: Times) -> None:
    """Databases fill a bare year up to 1 January. A failure in that year would then go to the wrong unit."""
    days, counts = np.unique(days[:: len(days) // _SAMPLE + 1].astype("datetime64[D]"), return_counts=True)
    months = days.astype("datetime64[M]")
    month_ends = (days + DAY).astype("datetime64[M]") != months
    day_of_month = np.where(month_ends, 31, (days - months).astype(np.int64))
    day_of_year = 32 * (months.astype(np.int64) % 12) + day_of_month
    for period, place in (("year", day_of_year), ("month", day_of_month)):
        usual = place == np.bincount(place, counts, 1).argmax()
        if usual.sum() >= _MANY_PERIODS and counts[usual].sum() >= _NEARLY_ALL * counts.sum():
            reading.warn(
                "dates_in_doubt",
                f"Nearly all dates in {reading.header(name)} fall on the same day of the {period}, as "
                f"{days[usual][-1]} does. If only their {period} is known, failures may go to the wrong "
                "asset.",
                Setting("date_precision", [period, "day"]),
                needed=False,
            )
            return
