"""XLSX, and the older and open spreadsheet formats."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from datetime import time, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum

from gridage.readers.files import check_shape, damaged, unpacking
from gridage.readers.sheet import HEAD_ROWS, TEXT, HeaderScore, Sheet, find_header, header_names
from gridage.schemas.config.sources import Source
from gridage.schemas.errors import UnreadableFile

_WIDE_CELL = re.compile(rb' r="([A-Z]{2,3})\d+"[^>/]*>')
_FILLED_CELL = re.compile(rb' r="[A-Z]+(\d+)"[^>/]*>')


def read_workbook(name: str, data: bytes, source: Source, score: HeaderScore) -> Iterator[Sheet]:
    from_1904 = data.startswith(b"PK") and _inspect(data)
    for title, rows in _grids(data):
        head = [[_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
        if not head:
            continue
        place = min(source.header_row, len(head)) - 1 if source.header_row else find_header(head, score)[0]
        body = list(zip(*rows[place + 1 :], strict=True)) or [()] * len(head[place])
        yield Sheet(
            f"{name}/{title}" if name else title,
            "a workbook",
            header_names(head, place),
            place + 1,
            [
                pa.array([cell if type(cell) is str else _text(cell) for cell in cells], TEXT)
                for cells in body
            ],
            np.arange(place + 2, len(rows) + 1),
            numeric={
                column: np.array([type(cell) in (int, float) for cell in cells], dtype=bool)
                for column, cells in enumerate(body)
            },
            dates_from_1904=from_1904,
        )


def _grids(data: bytes) -> Iterator[tuple[str, list[list[Any]]]]:
    book = _guarded(lambda: CalamineWorkbook.from_filelike(io.BytesIO(data)))
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = _guarded(book.get_sheet_by_name, about.name)
            if sheet.end:
                check_shape(sheet.end[0] + 1, sheet.end[1] + 1)
                yield about.name, _guarded(sheet.to_python, False)


def _guarded(step: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return step(*arguments)
    except PasswordError:
        raise UnreadableFile("The workbook is protected by a password. Save it without one.") from None
    except BaseException as error:
        # A panic in the library's Rust code is no Exception.
        if isinstance(error, CalamineError | ValueError) or type(error).__name__ == "PanicException":
            raise damaged("workbook", error) from None
        raise


def _inspect(data: bytes) -> bool:
    """Whether serial numbers count from 1904. Refuses sheets whose rectangle would not fit in memory."""
    with unpacking("XLSX"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        from_1904 = False
        for entry in archive.infolist():
            with archive.open(entry) as stream:
                part = stream.read(entry.file_size + 1)
            if entry.filename == "xl/workbook.xml":
                from_1904 = bool(re.search(rb'date1904="(1|true)"', part))
            elif entry.filename.startswith("xl/worksheets/") and (wide := set(_WIDE_CELL.findall(part))):
                letters = max(wide, key=lambda column: (len(column), column))
                columns = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
                check_shape(max(int(cell[1]) for cell in _FILLED_CELL.finditer(part)), columns)
        return from_1904


def _text(cell: Any) -> str:
    """Whole numbers lose their ".0", so that an id stored as a number reads as it shows."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    if isinstance(cell, time):
        cell = timedelta(0, cell.second, cell.microsecond, minutes=cell.minute, hours=cell.hour)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(abs(round(cell.total_seconds())), 60)
        return f"{'-' if cell.days < 0 else ''}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
