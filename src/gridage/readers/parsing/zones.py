"""Local time and UTC. The zone is asked once for each day, and for each time only on days that it changes."""

from __future__ import annotations

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from gridage.readers.parsing.timestamps import Times, Timestamps, seconds

_FIRST, _LAST = np.datetime64("1850-01-01"), np.datetime64("2200-01-01")


def to_local(utc: Times, zone: str) -> Times:
    """UTC times on the wall clock of a zone."""
    info = ZoneInfo(zone)
    return utc + _offsets(utc, lambda time: time.replace(tzinfo=UTC).astimezone(info).utcoffset())


def to_utc(timestamps: Timestamps, zone: str) -> tuple[Times, Times]:
    """Each moment by the offset before a clock change, and by the one after. Most have the two equal.

    The second is later in the hour that happens twice, and earlier in the hour that is skipped.
    """
    info, wall = ZoneInfo(zone), timestamps.wall
    before = _offsets(wall, info.utcoffset)
    after = _offsets(wall, lambda time: info.utcoffset(time.replace(fold=1)))
    stated, offset = ~np.isnan(timestamps.offset), seconds(np.nan_to_num(timestamps.offset))
    return wall - np.where(stated, offset, before), wall - np.where(stated, offset, after)


def _offsets(times: Times, offset_at: Callable[[datetime], timedelta | None]) -> NDArray[np.timedelta64]:
    def ask(some: Times) -> NDArray[np.timedelta64]:
        return np.array(
            [offset_at(time) for time in some.astype("datetime64[us]").tolist()], "timedelta64[us]"
        )

    known, times = ~np.isnat(times), np.minimum(np.maximum(times, _FIRST), _LAST)
    offsets = np.zeros(len(times), "timedelta64[us]")
    day = (times[known].astype("datetime64[D]") - _FIRST).astype(np.int64)
    used = np.bincount(day) > 0
    days, codes = _FIRST + np.flatnonzero(used).astype("timedelta64[D]"), (np.cumsum(used) - 1)[day]
    asked = np.union1d(days, days + np.timedelta64(1, "D"))
    answers, places = ask(asked), np.searchsorted(asked, days)
    found = answers[places]
    changing = (found != answers[places + 1])[codes]
    found = found[codes]
    found[changing] = ask(times[known][changing])
    offsets[known] = found
    return offsets
