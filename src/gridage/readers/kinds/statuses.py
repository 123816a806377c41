"""What shows that a row is no outage, or no asset in service: a status, a flag, a sheet or a sum."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from gridage.readers.ambiguity import Setting, Support, quoted, quoted_list
from gridage.readers.formats.sheet import each_value
from gridage.readers.mapping.free_text import quotable
from gridage.readers.mapping.headers import Says, concepts, key, mentions, says, tokens
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.unused_columns import concepts_at, is_open, spare
from gridage.readers.parsing.cells import own_word, yes_or_no
from gridage.readers.words import folded, words
from gridage.schemas.arrays import Flags, Floats
from gridage.schemas.inputs import InputColumn
from gridage.schemas.text import fold

#: The places of a status among its column's words: cancelled or removed, and not yet in service.
GONE = 0
NOT_YET = 1
#: Words that say only that something will be done.
_INTENTIONS = folded("proposed|planned|proyectado|projetado|geplant")
#: A column with more different values than this holds no status.
_MOST_STATUSES = 30
#: What the rows are that a status denies, by their kind.
_DENIED = {"outages": "no outages", "assets": "not in service", "totals": "no figures of a whole past year"}
#: A header with only these concepts asks whether there was an outage, as "Loss of supply" does.
_OF_OUTAGES = {"outage", "supply", "affected", "start", "flag"}
#: By chance, no row is the sum of this many others, and this large.
_LEAST_SUMMED = 8
_LEAST_SUM = 200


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
    said = quoted_list(quotable(reading.values["status"].filter(rows)).unique().to_pylist())
    message = f"Rows whose {reading.header('status')} is {said} {why}, and are left out: {rows.sum():,}."
    if "status" in reading.source.columns:
        reading.notes.append(message)
    else:
        setting = reading.confirmation("status", Support.DATA)
        reading.warn(
            "rows_left_out", message, setting, key_cure="to confirm that, set columns.status", rows=rows
        )


def account_for_statuses(reading: Reading) -> None:
    """Ask about each column, and each sheet's name, that may say that rows do not count."""
    if reading.source.columns.get("status") == "":
        return
    used = ["status", *(name for name in ("planned", "cause") if is_open(reading, name))]
    filters = set(map(key, reading.source.keep))
    for place in spare(reading) + [at for name in used for at in reading.places.get(name, ())]:
        if key(reading.sheet.headers[place]) not in filters and (denies := _denial(reading, place)):
            doubt_rows(reading, place, denies)
    name = reading.sheet.name
    if not reading.source.sheet and any(_is_gone(reading, word) for word in tokens(name)):
        problem = f"By its name, the rows of {quoted(name)} are {_DENIED[reading.declared.name]}."
        cure = "name the sheets to read under `sheet`"
        if (rows := _counting(reading)).any():
            reading.warn("column_in_doubt", problem, key_cure=cure, rows=rows)


def doubt_rows(reading: Reading, place: int, denies: Callable[[str], bool]) -> None:
    """Ask whether to leave out the rows whose cell in a column `denies` that they count."""
    header = reading.sheet.headers[place]
    cells = reading.sheet.columns[place]
    if not (rows := each_value(cells, denies, bool) & _counting(reading)).any():
        return
    kind = reading.declared.name
    texts = [text or "" for text in cells.unique().to_pylist()]
    choices = [[text for text in texts if not denies(text)], texts][: 1 + (len(texts) <= _MOST_STATUSES)]
    # An asset that is only switched off still ages.
    is_soft = kind == "assets" and mentions(header, "supply") and _affirms(reading, place)
    reading.warn(
        "column_in_doubt",
        f"{quoted(header)} seems to say that the rows on {reading.lines(rows)} are {_DENIED[kind]}, but they "
        "are read.",
        Setting("keep", choices, Support.GUESS if is_soft else Support.OPEN, header),
        key_cure="list the values to read under keep"
        + ', or to read them all set columns.status = ""' * (kind != "totals"),
        needed=not is_soft,
        rows=rows,
    )


def _counting(reading: Reading) -> Flags:
    is_retired = ~np.isnat(reading.values["retired_on"]) if "retired_on" in reading.values else False
    return ~(reading.left_out | is_retired)


def _subject(header: str) -> str:
    return " ".join(word for word in tokens(header) if word not in words("statuses", "of_a_flag"))


def _is_gone(reading: Reading, text: str) -> bool:
    return own_word(text, reading.declared.column("status")) == GONE and key(text) != "test"


def _denial(reading: Reading, place: int) -> Callable[[str], bool] | None:
    """The test of whether a value of a column says that its row does not count, if one can."""
    header = reading.sheet.headers[place]
    profile = reading.layout.profiles[(place,)]
    is_outage = reading.declared.name == "outages"
    subject = _subject(header)
    is_named = subject in folded(reading.declared.column("status").words[GONE])
    is_named |= is_outage and subject in words("statuses", "part_of_another")
    if is_named and (subject != "test" or profile.is_flag):
        return lambda text: fold(text) not in words("cells", "nothing") | {""} and yes_or_no(text) != 0
    if profile.is_flag:
        is_negated = mentions(header, "without") or mentions(header, "exceptional")
        return (lambda text: yes_or_no(text) == is_negated) if _affirms(reading, place) else None
    if not 0 < len(profile.counts) <= _MOST_STATUSES or profile.is_number:
        return None
    if _is_status(reading, place):
        usual = max(profile.counts, key=profile.counts.__getitem__)
        return lambda text: text.strip() not in ("", usual) and not _is_usual(reading, text)
    return (lambda text: _is_gone(reading, text)) if is_outage else None


def _affirms(reading: Reading, place: int) -> bool:
    """Whether an unused flag asks if a row counts, as "In service" and "Include in SAIDI" do."""
    header = reading.sheet.headers[place]
    if reading.declared.name == "assets":
        return _subject(header) in words("statuses", "in_service")
    said = concepts_at(reading, place)
    is_about = all(concepts(header)) and said & {"outage", "affected"} and said <= _OF_OUTAGES
    is_about = is_about or said & {"saidi", "saifi"} or _subject(header) in words("statuses", "real")
    return bool(is_about) and place in reading.unused


def _is_status(reading: Reading, place: int) -> bool:
    """Under such a header, a value that is not known may be a code for "cancelled". "State" may be Texas."""
    header = _subject(reading.sheet.headers[place])
    if says(header, reading.declared, reading.declared.column("status")) is not Says.IT:
        return False
    values = reading.layout.profiles[(place,)].counts
    is_plain = not {"status", "lifecycle"}.isdisjoint(tokens(header))
    return is_plain or (mentions(header, "status") and any(_is_usual(reading, text) for text in values))


def _is_usual(reading: Reading, text: str) -> bool:
    """Whether a status is one of a row that counts, or has been translated."""
    known = words("statuses", "usual").union(map(fold, reading.source.values.get("status", ())))
    return fold(text) in known or not (known.isdisjoint(tokens(text)) or "not" in tokens(text))


def report_sums(reading: Reading, name: str, undescribed: Flags) -> None:
    """A row whose amount is the sum of all the rows above it, or below it, is a total under another label.

    An ordinary row can be that by chance, so it must also be `undescribed`, as by a duration or a date.
    A labelled total that is more than the sum shows that rows are missing.
    """
    if name not in reading.places:
        return
    sheet = reading.sheet
    place = reading.places[name][0]
    stated = "".join(sheet.total[place : place + 1]).strip()
    is_all_read = not (reading.rows_filtered or sheet.broken or name in reading.blanked)
    if name == "customers" and is_all_read and re.fullmatch(r"\d{1,3}(?:\D?\d{3}){0,3}", stated):
        total = int(re.sub(r"\D", "", stated))
        if total > 1.01 * np.nansum(reading.values[name]):
            problem = f"Its total of {reading.header(name)}, {total:,}, is more than its rows add up to."
            reading.warn("file_incomplete", problem, cure="Export all the rows, or delete the total")
    amounts = np.nan_to_num(reading.get(name)) * ~reading.left_out
    least = 0 if name == "length_km" else _LEAST_SUM
    rows = np.zeros(len(amounts), dtype=bool)
    for way in (1, -1):
        own = amounts[::way]
        is_sum = np.isclose(np.cumsum(own), 2 * own, rtol=1e-6) & (own > least)
        rows[::way] |= is_sum & (np.cumsum(own > 0) > _LEAST_SUMMED)
    if (rows := rows & undescribed & ~reading.rejected).any():
        problem = f"On {reading.lines(rows)}, {reading.header(name)} is the sum of the rows beside it."
        reading.warn("column_in_doubt", problem, cure="If it is a total, delete all such rows", rows=rows)
