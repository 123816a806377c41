"""Rows that are no records: empty ones, units, totals, repeated headers and footers."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridage.readers.formats.sheet import TEXT, Sheet, filled, mask, matches, tidy
from gridage.readers.mapping.headers import is_hint
from gridage.readers.words import WORDS, unit_words, words
from gridage.schemas.arrays import Flags, Integers
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.inputs import UNITS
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


def lines_in_words(lines: list[int] | Integers) -> str:
    """The first few of some lines, for a message."""
    shown = ", ".join(map(str, lines[:5])) + (f" and {len(lines) - 5:,} more" if len(lines) > 5 else "")
    return f"line {shown}" if len(lines) == 1 else f"lines {shown}"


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
    cells, headers = [fold(cell) for cell in row], [fold(header) for header in sheet.headers]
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
    completed, group = list(headers), ""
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
