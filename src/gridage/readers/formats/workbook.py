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

from gridage.readers.formats.files import check_shape, damaged, read_entry, unpacking
from gridage.readers.formats.sheet import HEAD_ROWS, TEXT, HeaderScore, Sheet, find_header, header_names
from gridage.schemas.config.sources import Source
from gridage.schemas.errors import UnreadableFile

_WIDE_CELL = re.compile(rb' r="([A-Z]{2,3})\d+"[^>/]*>')
_FILLED_CELL = re.compile(rb' r="[A-Z]+(\d+)"[^>/]*>')
_UNCALCULATED = re.compile(rb'<c((?: [rs]="\w+")+)><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>')


def read_workbook(name: str, data: bytes, source: Source, score: HeaderScore) -> Iterator[Sheet]:
    data, from_1904 = _prepared(data) if data.startswith(b"PK") else (data, False)
    for title, rows in _grids(data):
        head = [[_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
        place = min(source.header_row, len(head)) - 1 if source.header_row else find_header(head, score)[0]
        width = len(head[place])
        used = [at for at in range(place + 1, len(rows)) if rows[at].count("") < width]
        body = list(zip(*(rows[at] for at in used), strict=True)) or [()] * width
        yield Sheet(
            f"{name}/{title}" if name else title,
            "a workbook",
            header_names(head, place),
            place + 1,
            [
                pa.array([cell if type(cell) is str else _text(cell) for cell in cells], TEXT)
                for cells in body
            ],
            np.array(used, dtype=np.int64) + 1,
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


def _prepared(data: bytes) -> tuple[bytes, bool]:
    """The workbook with its faulty cells as text, and whether its serial numbers count from 1904.

    The library would read #REF!, and a formula that was never calculated, as an empty cell.
    """
    with unpacking("XLSX"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {entry.filename: read_entry(archive, entry) for entry in archive.infolist()}
    from_1904 = bool(re.search(rb'date1904="(1|true)"', parts.get("xl/workbook.xml", b"")))
    mended = {}
    for name, part in parts.items():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            _check_rectangle(part)
            text = part.replace(b' t="e">', b' t="str">').replace(b' t="e" ', b' t="str" ')
            if b"</f>" in text:
                text = _UNCALCULATED.sub(rb'<c\1 t="str"><v>=\2</v></c>', text)
            if text != part:
                mended[name] = text
    if not mended:
        return data, from_1904
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in (parts | mended).items():
            archive.writestr(name, part)
    return packed.getvalue(), from_1904


def _check_rectangle(sheet: bytes) -> None:
    """The library takes memory for every cell up to the furthest one, and dies if there is too little."""
    if wide := set(_WIDE_CELL.findall(sheet)):
        letters = max(wide, key=lambda column: (len(column), column))
        columns = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
        check_shape(max(int(cell[1]) for cell in _FILLED_CELL.finditer(sheet)), columns)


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
