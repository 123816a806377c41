"""Columns of dates, and the zone in which a column's times were written."""

from __future__ import annotations

import numpy as np

from gridage.readers.headers import tokens
from gridage.readers.moments import NO_TIME, Moments, Times
from gridage.readers.reading import Reading
from gridage.readers.zones import to_local, to_utc

#: Dates outside these years stand for "not yet" or "not known", as 9999-12-31 and 1900-01-01 do.
_REAL_FROM, _REAL_UNTIL = np.datetime64("1901-01-01"), np.datetime64("2099-01-01")


def without_placeholders(moments: Moments, *, keep_early: bool = False) -> Moments:
    fake = (moments.day >= _REAL_UNTIL) | ((moments.day < _REAL_FROM) & (not keep_early))
    if not fake.any():
        return moments
    return moments._replace(
        day=np.where(fake, NO_TIME, moments.day), clock=np.where(fake, np.nan, moments.clock)
    )


def zone_of(reading: Reading, name: str, network: str) -> str:
    """A header that says UTC, else the source's zone, else the network's. Bare days are always local."""
    if np.isnan(reading.moments[name].clock).all():
        return network
    headers = [reading.sheet.headers[place] for place in reading.places[name]]
    if {"utc", "gmt"}.intersection(tokens(" ".join([*headers, *reading.labels(name)]))):
        reading.formats[name] = ", ".join(filter(None, [reading.formats.get(name), "UTC"]))
        return "UTC"
    return reading.source.timezone or network


def read_dates(reading: Reading, name: str, network: str, *, keep_early: bool = False) -> None:
    """Local days. A time in another zone may fall on another day, but midnight only ever means its date."""
    if name not in reading.moments:
        return
    moments = reading.moments[name]
    if not reading.declared.column(name).required:
        moments = without_placeholders(moments, keep_early=keep_early)
    reading.reject(np.isnat(moments.day) & (moments.clock > 0), name, "has no date. Mend it.")
    days: Times = moments.day
    zone = zone_of(reading, name, network)
    foreign = (moments.clock > 0) & (~np.isnan(moments.offset) | (zone != network))
    if foreign.any():
        days = np.where(foreign, to_local(to_utc(moments, zone)[0], network).astype("datetime64[D]"), days)
    reading.values[name] = days


def year_only(reading: Reading, name: str) -> np.ndarray:
    if name not in reading.moments:
        return np.zeros(len(reading.sheet), dtype=bool)
    return reading.moments[name].year_only & ~np.isnat(reading.values[name])
