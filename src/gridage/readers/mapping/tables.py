"""Finding an input's table in a file: its sheets or members, and the rows of each that are records."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridage.readers.ambiguity import (
    Ambiguity,
    Question,
    Setting,
    as_list,
    ask,
    lines_in_words,
    quoted,
    quoted_list,
)
from gridage.readers.formats.any_format import read_sheets
from gridage.readers.formats.sheet import TEXT, Sheet, distinct, filled, mask, matches, tidy
from gridage.readers.mapping.broken_tables import cut_off, has_no_header, with_headers_continued
from gridage.readers.mapping.headers import header_score, is_hint, key
from gridage.readers.mapping.layout import Layout, find_layout, locate
from gridage.readers.mapping.reading import Notice, Reading
from gridage.readers.mapping.values import ShownFormats, ValueReader
from gridage.readers.parsing.cells import own_word
from gridage.readers.words import WORDS, unit_words, words
from gridage.schemas.arrays import Flags
from gridage.schemas.config.sources import Source, nearest
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.inputs import UNITS, Input
from gridage.schemas.text import fold


def _any_of(name: str) -> str:
    return "|".join(sorted({*WORDS["cells"][name].split("|"), *words("cells", name)}))


TOTAL = (
    rf"(?i:(?:{_any_of('total')})(?:[\s:\d]*| for .*| ?\(.*\):?)|.* (?:total|spolu|celkem|összesen|razem))"
)
_FOOTER = (
    rf"(?i:(?:{_any_of('footer')})[\s:].*|end of report|```.*|# .*|[-=_*]{{3,}}|\(?\d+ (?:rows?|records?).*)"
)
_SUM = re.compile(r"[\d\s.,:'+–-]*")
_DATE = re.compile(r"\d+([-.]) ?\d\d?\1 ?\d+")


def trim(sheet: Sheet, *, yearly: bool) -> tuple[Sheet, list[str]]:
    """The sheet's records, and notes on what else it had. In a `yearly` table, a year's total is a record."""
    first = _first_cells(sheet)
    kept = filled(first).copy()
    skipped: dict[str, list[int]] = {}
    if not sheet.header_line:  # Records name their own fields, and have nothing around them.
        return sheet.where(kept), []
    names = {case(name) for name in sheet.headers for case in (str, str.lower, str.upper)}
    suspects = matches(first, f"{TOTAL}|{_FOOTER}") | mask(pc.is_in(first, pa.array(sorted(names), TEXT)))
    places = np.flatnonzero(suspects)
    for place, row in zip(places, sheet.rows(places), strict=True):
        if what := _kind_of(row, sheet, sheet.lines[place], yearly):
            kept[place] = False
            sheet = replace(sheet, total=row) if what == "totals" else sheet
            skipped.setdefault(what, []).append(int(sheet.lines[place]))
    broken = []
    for rejection in sheet.broken:
        row = tuple(cell.strip('"') for cell in rejection.raw.split(sheet.separator))
        if what := _kind_of(row, sheet, rejection.line, yearly):
            skipped.setdefault(what, []).append(rejection.line)
        else:
            broken.append(rejection)
    while kept.any() and (what := _under_the_header(sheet, kept)) and what not in skipped:
        row = sheet.rows([kept.argmax()])[0]
        skipped[what] = [int(sheet.lines[kept.argmax()])]
        kept[kept.argmax()] = False
        headers = _completed(sheet.headers, row, every_name=what != "units")
        sheet = replace(sheet, headers=headers, units=row if what == "units" else ())
    notes = [f"Not data: {what} on {lines_in_words(sorted(lines))}." for what, lines in skipped.items()]
    return replace(sheet.where(kept), broken=broken), notes


def _first_cells(sheet: Sheet) -> pa.Array:
    """Each row's first cell that holds something."""
    first = tidy(sheet.columns[0])
    for column in sheet.columns[1:]:
        if not first.null_count:
            break
        empty = first.is_null()
        first = pc.replace_with_mask(first, empty, tidy(column.filter(empty)))
    return first


def _kind_of(row: tuple[str, ...], sheet: Sheet, line: int, yearly: bool) -> str | None:
    label, *others = [cell.strip() for cell in row if cell.strip()] or [""]
    if re.fullmatch(TOTAL, label) and all(_SUM.fullmatch(c) and not _DATE.match(c) for c in others):
        has_year = len(others) > 1 and any(re.fullmatch(r"(19|20)\d\d", cell) for cell in others)
        return None if yearly and has_year else "totals"
    if re.fullmatch(_FOOTER, label) and not any(cell.strip("-=") for cell in others):
        return "a remark"
    cells = [fold(cell) for cell in row]
    headers = [fold(header) for header in sheet.headers]
    if [*filter(None, cells)] == [*filter(None, headers)]:
        return "the header again"
    if len(set(cells).intersection(filter(None, headers))) > max(1, len(headers) / 2):
        raise UnreadableFile(
            f"Line {line} is a second header, with other columns than line {sheet.header_line}. "
            "Save each table as a file of its own."
        )
    return None


def _under_the_header(sheet: Sheet, kept: Flags) -> str | None:
    """What the first row is, if it is no record: units, or the names of columns that share one header."""
    first, *later = sheet.rows(np.flatnonzero(kept)[:20])
    if _are_units(first):
        return "units"
    spanned = [at for at, cell in enumerate(first) if cell.strip() and at and not sheet.headers[at]]
    if not spanned or any(re.search(r"\d", cell) for cell in first if not is_hint(cell)):
        return None
    return (
        "the header's second row"
        if any(re.search(r"\d", row[at]) for row in later for at in spanned)
        else None
    )


def _completed(headers: list[str], below: tuple[str, ...], *, every_name: bool) -> list[str]:
    """Headers with the names under them. Of a row of units, only "Date" and "Time" are names."""
    completed = list(headers)
    group = ""
    for place, (header, name) in enumerate(zip(headers, below, strict=True)):
        group = header or group
        is_part = fold(name) in words("headers", "date") | words("headers", "time")
        spans = not header or headers[place + 1 : place + 2] == [""]
        if name.strip() and (every_name or (is_part and spans)):
            completed[place] = " ".join(f"{group} {name}".split())
    return completed


def _are_units(row: tuple[str, ...]) -> bool:
    """No cell holds a value, and one plainly names a unit or all describe formats."""
    cells = [fold(cell) for cell in row if cell.strip()]
    loose = [cell for cell in cells if not (cell[0] in "([" and cell[-1] in ")]") and cell != "1-4"]
    if not cells or any(re.search(r"\d", cell) for cell in loose):
        return False
    labels = words("cells", "units").union(*map(unit_words, UNITS))
    plain = any((cell in labels and len(cell) > 1) or "yyyy" in cell for cell in loose)
    return plain or all(is_hint(cell) or cell in labels for cell in loose)


class _Table(NamedTuple):
    sheet: Sheet
    layout: Layout
    notes: list[str]
    filtered: int
    """The rows that `keep` has left out."""
    warnings: list[str]
    cancelled: np.ndarray
    """The rows of the sheet that `keep` leaves out for their status. They can take back earlier rows."""

    @property
    def rows(self) -> int:
        return len(self.sheet) + self.filtered

    def rank(self, declared: Input) -> tuple[int, ...]:
        """The highest of a file's sheets is the input's table."""
        is_whole = not self.layout.lacking(declared)
        return is_whole, self.rows > 0, not self.sheet.hidden, len(self.layout.places), self.rows


def open_tables(
    data: bytes,
    declared: Input,
    source: Source,
    named: Sequence[str] = (),
    known_ids: frozenset[str] | None = None,
) -> list[Reading]:
    """A reading of each sheet that holds the table, with its columns found and no value read yet.

    `named` are further headers that the table is expected to have.
    """
    sheets = with_headers_continued(_sheets(data, declared, source, named))
    wanted = _wanted(sheets, source)
    tables = [_table(sheet, declared, source, known_ids) for sheet in wanted]
    best = max(tables, key=lambda table: table.rank(declared))
    chosen = [
        table
        for table in tables
        if table is best
        or (table.rows and (source.sheet or (_alike(table, best) and not table.sheet.hidden)))
    ]
    readings = [_reading(table, declared, source) for table in chosen]
    if tables[1:]:
        _report_sheets(readings, [table for table in tables if not any(table is one for one in chosen)])
    _report_unnamed(readings[0], [sheet for sheet in sheets if len(sheet) and sheet not in wanted])
    return readings


def _table(sheet: Sheet, declared: Input, source: Source, known_ids: frozenset[str] | None) -> _Table:
    """A sheet's records that `keep` lets through, with the constants beside them, and their layout."""
    sheet, notes = trim(sheet, yearly="year" in declared.names)
    sheet = replace(sheet, doubts=(*sheet.doubts, *cut_off(sheet)))
    try:
        kept, warnings = _kept(sheet, source.keep)
        cancelled = _cancelled(sheet, declared, source, kept)
        unanswered: tuple[Question, ...] = ()
    except Ambiguity as ambiguity:  # It matters only if this sheet is the table.
        kept = np.ones(len(sheet), dtype=bool)
        warnings = []
        unanswered = ambiguity.questions
        cancelled = ~kept
    kept |= cancelled
    whole = sheet
    sheet = sheet.where(kept)
    for name, value in source.constants.items():
        cells = pa.repeat(pa.scalar(value, TEXT), len(sheet))
        is_number = bool(re.fullmatch(r"-?\d+\.\d+", value))
        sheet = sheet.with_derived(name, "constant", cells, numbers=is_number)
    layout = find_layout(sheet if len(sheet) or source.constants else whole, declared, source, known_ids)
    layout.questions += unanswered
    return _Table(sheet, layout, notes, int((~kept).sum()), warnings, cancelled[kept])


def raise_layout_questions(readings: list[Reading]) -> None:
    """Raise Ambiguity if a column that matters is missing or in doubt in any of the sheets."""
    _raise_all({reading: reading.layout.questions for reading in readings})


def read_values(readings: list[Reading]) -> None:
    """Read the cells of each sheet's columns, with each format decided for the whole file."""
    evidence = ShownFormats()
    steps = [ValueReader(reading, evidence) for reading in readings]
    _raise_all({step.reading: step.read() for step in steps})


def _raise_all(questions: dict[Reading, list[Question]]) -> None:
    """The questions of a file's sheets as one error. A setting is asked for once."""
    asked: dict[object, Question] = {}
    for reading, own in questions.items():
        where = f"In {quoted(reading.sheet.name)}:" if len(questions) > 1 else ""
        for question in own:
            about = tuple(setting.path for setting in question.settings) or question.problem
            asked.setdefault(about, question.about(where))
    if asked:
        raise Ambiguity(*asked.values())


def _sheets(data: bytes, declared: Input, source: Source, named: Sequence[str]) -> list[Sheet]:
    stated = [
        name
        for names in (*map(as_list, source.columns.values()), source.keep, named)
        for name in names
        if name
    ]
    score = partial(header_score, declared, frozenset(map(key, stated)))
    sheets = read_sheets(data, source, score, lambda name: not source.sheet or _is_named(name, source.sheet))
    if sheets and not any(sheet.headers or len(sheet) or sheet.form != "JSON" for sheet in sheets):
        # A server's reply with no records may not name their fields either.
        headers = list(
            dict.fromkeys([*stated, *(name for name in declared.names if name not in source.columns)])
        )
        return [replace(sheets[0], headers=headers, columns=[pa.nulls(0, TEXT)] * len(headers))]
    return sheets


def _wanted(sheets: list[Sheet], source: Source) -> list[Sheet]:
    sheets = [sheet for sheet in sheets if sheet.headers]
    if not sheets:
        raise UnreadableFile("It is empty. Export it again.")
    if not source.sheet or not sheets[0].name:
        return sheets
    names = [sheet.name for sheet in sheets]
    for pattern in source.sheet:
        if not any(_is_named(name, [pattern]) for name in names):
            message = f"It has no sheet {quoted(pattern)}, only {quoted_list(names)}."
            raise ask(message, Setting("sheet", names), cure="Rename one")
    return [sheet for sheet in sheets if _is_named(sheet.name, source.sheet)]


def _is_named(name: str, patterns: list[str]) -> bool:
    """A sheet in a zip file is "book.xlsx/Sheet1", and answers to either part too."""
    spellings = [fold(name), *fold(name).split("/")]
    return any(
        one == fold(wanted) or fnmatchcase(one, fold(wanted)) for one in spellings for wanted in patterns
    )


def _alike(table: _Table, best: _Table) -> bool:
    """More of the same table: the same columns of ours, or for the most part the same headers."""
    ours, theirs = ({key(header) for header in one.sheet.headers if header} for one in (table, best))
    same_columns = set(table.layout.places) == set(best.layout.places) and len(best.layout.places) > 1
    return same_columns or 3 * len(ours & theirs) >= 2 * len(ours | theirs)


def _report_sheets(readings: list[Reading], others: list[_Table]) -> None:
    first = readings[0]
    names = [reading.sheet.name for reading in readings]
    if len(readings) > 1 and not (first.source.sheet or any(one.sheet.page for one in readings)):
        first.notes.append(f"{quoted_list(names)} have the same columns, and are read as one table.")
    kind = first.declared.name
    for table in others:
        name = table.sheet.name
        choices = [names, [*names, name]]
        unread = table.rows
        if table.sheet.hidden and table.rows and not table.layout.questions:
            fault = "is hidden"
            cure = "If its rows should count, show it"
        elif not table.sheet.hidden and has_no_header(table.sheet):
            fault = "has no header"
            cure = f"If it holds {kind} too, give it one"
            choices = [names]
            unread += 1
        elif table.rows > (len(first.sheet) if table.layout.questions else 0):
            fault = f"has other columns than {quoted(names[0])}"
            cure = f"If it holds {kind} too, give it the same headers"
        else:
            first.notes.append(f"Not read: {quoted(name)}, which holds no {kind}.")
            continue
        problem = f"{quoted(name)} {fault}, and is not read."
        first.warn("sheet_not_read", problem, Setting("sheet", choices), cure=cure, unread=unread)


def _report_unnamed(first: Reading, unnamed: list[Sheet]) -> None:
    """A list under `sheet` goes out of date when the file gains a month."""
    if not unnamed:
        return
    first.notes.append(
        f"Not read, since `sheet` does not name them: {quoted_list(one.name for one in unnamed)}."
    )
    alike = [one.name for one in unnamed if one.headers == first.sheet.headers and not one.hidden]
    if alike and len(first.source.sheet or ()) > 1:
        problem = f"{quoted_list(alike)} has the same columns, and is read only if you add it to `sheet`."
        first.warn("sheet_not_read", problem, needed=False)


def _reading(table: _Table, declared: Input, source: Source) -> Reading:
    sheet = table.sheet
    reading = Reading(sheet, declared, source, table.layout, table.filtered, notes=table.notes)
    reading.cancel(table.cancelled)
    for message in table.warnings:
        reading.warn("nothing_kept", message, unread=table.filtered)
    reading.warnings += [Notice("column_in_doubt", question) for question in table.layout.warnings]
    reading.notes += sheet.remarks
    for name, why in table.layout.reasons.items():
        reading.notes.append(f"{name} is {reading.header(name)}: {why}.")
    if sheet.encoding:
        reading.decided["encoding"] = sheet.encoding
    for code, problem, cure, unread in sheet.doubts:
        reading.warn(code, problem, cure=cure, needed=unread > 0, unread=unread)
    if not (table.rows or sheet.broken):
        reading.warn("no_rows", "It has a header and no rows. If it should have some, export it again.")
    return reading


def _cancelled(sheet: Sheet, declared: Input, source: Source, kept: np.ndarray) -> np.ndarray:
    """The outages or assets that `keep` leaves out for nothing but their status."""
    if declared.name not in ("outages", "assets") or kept.all():
        return np.zeros(len(sheet), dtype=bool)
    others = {}
    for header, values in source.keep.items():
        texts = distinct(sheet.columns[locate(sheet, header, "keep")].filter(~kept))[0].drop_null()
        words = (own_word(text, declared.column("status")) for text in texts[:100].to_pylist())
        is_status = "status" in fold(header) or header == source.columns.get("status")
        if not is_status and all(word is None for word in words):
            others[header] = values
    return _kept(sheet, others)[0] & ~kept


def _kept(sheet: Sheet, keep: Mapping[str, list[str]]) -> tuple[np.ndarray, list[str]]:
    kept = np.ones(len(sheet), dtype=bool)
    warnings = []
    for header, values in keep.items():
        cells = sheet.columns[locate(sheet, header, "keep")]
        wanted = {fold(value) for value in values}
        texts, codes = distinct(cells)
        seen = [text or "" for text in texts.to_pylist()]
        found = np.array([fold(text) in wanted for text in seen], dtype=bool)[codes]
        if len(sheet) and not found.any():
            close = nearest(values[0], seen[:1000]) if values else None
            cure = f"Did you mean {quoted(close)}?" if close else f"It has {quoted_list(seen)}."
            message = (
                f"No row has {quoted_list(values)} in {quoted(header)}, so keep leaves out every row. {cure}"
            )
            warnings.append(message)
        kept &= found
    return kept, warnings
