"""Rows that are no records: empty ones, units, totals, repeated headers and footers."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridage.readers.formats.sheet import TEXT, Sheet, filled, mask, matches, tidy
from gridage.readers.mapping.headers import is_hint
from gridage.readers.words import WORDS, unit_words, words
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
    units = sheet.rows([kept.argmax()])[0] if kept.any() else ()
    if _are_units(units):
        skipped["units"] = [int(sheet.lines[kept.argmax()])]
        kept[kept.argmax()] = False
        sheet = replace(sheet, units=units, headers=_completed(sheet.headers, units))
    notes = [f"Not data: {what} on {lines_in_words(sorted(lines))}." for what, lines in skipped.items()]
    return replace(sheet.where(kept), broken=broken), notes


def lines_in_words(lines: list[int]) -> str:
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


def _completed(headers: list[str], units: tuple[str, ...]) -> list[str]:
    """One header that spans "Date" and "Time" in the next row becomes two."""
    headers = list(headers)
    for place, (date, time) in enumerate(pairwise(map(fold, units))):
        if date in words("headers", "date") and time in words("headers", "time") and not headers[place + 1]:
            headers[place : place + 2] = (f"{headers[place]} {part}" for part in units[place : place + 2])
    return headers


def _are_units(row: tuple[str, ...]) -> bool:
    """No cell holds a value, and one plainly names a unit or all describe formats."""
    cells = [fold(cell) for cell in row if cell.strip()]
    loose = [cell for cell in cells if not (cell[0] in "([" and cell[-1] in ")]") and cell != "1-4"]
    if not cells or any(re.search(r"\d", cell) for cell in loose):
        return False
    labels = words("cells", "units").union(*map(unit_words, UNITS))
    plain = any((cell in labels and len(cell) > 1) or "yyyy" in cell for cell in loose)
    return plain or all(is_hint(cell) or cell in labels for cell in loose)
