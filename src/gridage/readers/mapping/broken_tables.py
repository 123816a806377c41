"""Tables that were cut: a text file that stops in mid-row, or a sheet that goes on with no header."""

from __future__ import annotations

import math
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa

from gridage.readers.formats.sheet import HEAD_ROWS, TEXT, Doubt, Sheet

_DATE = re.compile(r"\d+([-./]) ?\w+\1 ?\d+.*")
_NUMBER = re.compile(r"[-+]?\d[\d\s.,:]*")
#: A last cell stands out as cut short among at least this many others.
_ENOUGH_ROWS = 20


def cut_off(sheet: Sheet) -> list[Doubt]:
    """The doubt about a text file whose last line has no end, and is only the beginning of a row."""
    line = sheet.unended_line
    earlier = sheet.rows(np.flatnonzero(sheet.lines < line)[-HEAD_ROWS:]) if line else []
    if not earlier:
        return []
    if sheet.broken and sheet.broken[-1].line == line:
        cells = [cell.strip(' "') for cell in sheet.broken[-1].raw.split(sheet.separator)]
        begins_a_row = any(_shape(row[0]).startswith(_shape(cells[0])) for row in earlier)
        is_short = len(cells) < len(sheet.headers) or sheet.broken[-1].raw.count('"') % 2
        is_cut = is_short and (begins_a_row or len(cells) > 2)
    elif sheet.lines[-1] == line and len(earlier) >= _ENOUGH_ROWS:
        last = _shape(sheet.rows([len(sheet) - 1])[0][-1])
        shapes = {_shape(row[-1]) for row in earlier}
        # A date or a label that stops early shows. A number does not, unless nothing is left of it.
        is_cut = last not in shapes and last != "0" and any(shape.startswith(last) for shape in shapes)
        is_cut &= bool(last) or all(_kind(row[-1]) == "number" for row in earlier)
    else:
        is_cut = False
    problem = f"It stops in the middle of line {line}, so any rows after that are lost."
    return [Doubt("file_incomplete", problem, "Export or copy it again", math.inf)] if is_cut else []


def with_headers_continued(sheets: list[Sheet]) -> list[Sheet]:
    """The sheets, where one with no header takes that of the sheet before it, if each column is of its kind.

    Programs cut a long table in this way when a sheet is full.
    """
    continued = sheets[:1]
    for sheet in sheets[1:]:
        before = continued[-1]
        own = _column_kinds(sheet, sheet.own_headers)
        kinds = _column_kinds(before)
        fits = len(own) == len(kinds) and all(
            a == b or not (a and b) for a, b in zip(own, kinds, strict=True)
        )
        if fits and sheet.header_line == 1 and has_no_header(sheet) and not has_no_header(before):
            sheet = _under_headers_of(before, sheet)
        continued.append(sheet)
    return continued


def has_no_header(sheet: Sheet) -> bool:
    """Whether the row that was taken for the header has dates or numbers just where the rows under it do."""
    cells = [_kind(cell) for cell in sheet.own_headers]
    kinds = _column_kinds(sheet) if len(sheet) else cells
    alike = all(a == b or not (a and b) for a, b in zip(cells, kinds, strict=False))
    return alike and ("date" in cells or ("number" in cells and "text" in cells and len(cells) > 2))


def _under_headers_of(before: Sheet, sheet: Sheet) -> Sheet:
    first = sheet.own_headers
    return replace(
        sheet,
        headers=before.headers,
        own_headers=before.own_headers,
        columns=[
            pa.concat_arrays([pa.array([cell], TEXT), column])
            for cell, column in zip(first, sheet.columns, strict=True)
        ],
        lines=np.r_[1, sheet.lines],
        numeric={
            place: np.r_[_kind(first[place]) == "number" and before.numeric.get(place, rows).any(), rows]
            for place, rows in sheet.numeric.items()
        },
        merged={place: np.r_[False, rows] for place, rows in sheet.merged.items()},
        remarks=(*sheet.remarks, f'It has no header, and goes on from "{before.name}".'),
    )


def _column_kinds(sheet: Sheet, *more: tuple[str, ...]) -> list[str]:
    """What most of the first cells of each column are: "date", "number", "text", or "" if all are empty."""
    rows = [*sheet.rows(np.arange(min(len(sheet), HEAD_ROWS))), *more]
    counts = [Counter(filter(None, map(_kind, column))) for column in zip(*rows, strict=False)]
    return [max(count, key=count.__getitem__, default="") for count in counts]


def _kind(cell: str) -> str:
    cell = cell.strip()
    return cell and ("date" if _DATE.fullmatch(cell) else "number" if _NUMBER.fullmatch(cell) else "text")


def _shape(cell: str) -> str:
    """A cell with each run of digits as one 0."""
    return re.sub(r"\d+", "0", cell.strip())
