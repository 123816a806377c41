"""Status columns, which show that a row is no outage, or no asset in service."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gridage.readers.ambiguity import Setting, Support, quoted, quoted_list
from gridage.readers.formats.sheet import each_value
from gridage.readers.mapping.headers import key, mentions, tokens
from gridage.readers.mapping.profiles import Profile
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.unused_columns import is_open, spare
from gridage.readers.parsing.cells import own_word, yes_or_no
from gridage.readers.words import folded
from gridage.schemas.arrays import Flags, Floats
from gridage.schemas.inputs import InputColumn

#: The places of a status among its column's words: cancelled or removed, and not yet in service.
GONE = 0
NOT_YET = 1
#: Words that say only that something will be done.
_INTENTIONS = folded("proposed|planned|proyectado|projetado|geplant")
#: The headers of a flag under which "no" says that a row is no outage, or no asset in service.
_AFFIRMING = {
    "outages": folded("outage|interruption|real outage|actual outage|confirmed outage|valid|reportable"),
    "assets": folded("in service|active|operational|en servicio|em serviço|in betrieb|en service"),
}
#: A column with more different values than this holds no status.
_MOST_STATUSES = 30


def statuses(reading: Reading) -> Floats:
    """For each row, the place of its status among the column's words. NaN where `keep` has decided."""
    if "status" not in reading.values or key(reading.labels("status")[0]) in map(key, reading.source.keep):
        return np.full(len(reading.sheet), np.nan)
    column = reading.declared.column("status")
    return each_value(reading.values["status"], lambda text: _status(text, column), float)


def _status(text: str, column: InputColumn) -> int | None:
    """An asset under "Proposed install" is not in service yet, but one under "Proposed remove" still is."""
    first, *rest = tokens(text) or [""]
    if first in _INTENTIONS and rest and not (mentions(text, "installed") or "new" in rest):
        return None
    return own_word(text, column)


def leave_out(reading: Reading, rows: Flags, why: str) -> None:
    """Leave rows out for their status, whatever else is wrong with them."""
    if not rows.any():
        return
    reading.cancel(rows)
    words = quoted_list(reading.values["status"].filter(rows).unique().to_pylist())
    message = f"Rows whose {reading.header('status')} is {words} {why}, and are left out: {rows.sum():,}."
    if "status" in reading.source.columns:
        reading.notes.append(message)
    else:
        setting = reading.confirmation("status", Support.DATA)
        reading.warn(
            "rows_left_out", message, setting, key_cure="to confirm that, set columns.status", rows=rows
        )


def account_for_statuses(reading: Reading) -> None:
    """Other columns than the status may say that a row is no outage, or no asset in service.

    They say it in their values, or as a flag such as "Cancelled" or "In service". Since a switched-off asset
    still ages, that changes no index, and is only a warning.
    """
    if "status" in reading.source.columns:
        return
    is_outage = reading.declared.name == "outages"
    used = [
        at for name in ("planned", "cause") if is_open(reading, name) for at in reading.places.get(name, ())
    ]
    filters = set(map(key, reading.source.keep))
    for place in spare(reading) + used:
        header = reading.sheet.headers[place]
        denies = _denial(reading, header, reading.layout.profiles[(place,)])
        if key(header) in filters or not denies:
            continue
        cells = reading.sheet.columns[place]
        rows = each_value(cells, denies, bool) & ~reading.left_out
        if not is_outage:
            rows &= np.isnat(reading.get("retired_on"))
        if rows.any():
            texts = [text or "" for text in cells.unique().to_pylist()]
            kept = [text for text in texts if not denies(text)]
            reading.warn(
                "column_in_doubt",
                f"{quoted(header)} seems to say that the rows on {reading.lines(rows)} are "
                f"{'no outages' if is_outage else 'not in service'}, but they are read.",
                Setting("keep", [kept, texts], Support.OPEN if is_outage else Support.GUESS, header),
                key_cure='to leave them out, set keep; to read them all, set columns.status = ""',
                needed=is_outage,
                rows=rows,
            )


def _denial(reading: Reading, header: str, profile: Profile) -> Callable[[str], bool] | None:
    """The test of whether a value of an unused column says that its row does not count, if one can."""
    status = reading.declared.column("status")
    subject = " ".join(word for word in tokens(header) if word not in ("is", "flag", "y", "n"))
    if profile.is_flag and subject in _AFFIRMING[reading.declared.name]:
        return lambda text: yes_or_no(text) == 0
    if profile.is_flag and own_word(subject, status) == GONE:
        return lambda text: yes_or_no(text) == 1
    if reading.declared.name == "outages" and len(profile.counts) <= _MOST_STATUSES and not profile.is_number:
        return lambda text: own_word(text, status) == GONE and key(text) != "test"
    return None
