"""XLSX, and the older and open spreadsheet formats."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from gridage.readers.formats.files import check_shape, damaged, read_entry, unpacking
from gridage.readers.formats.grids import CellGrid, Merge, grid_sheet
from gridage.readers.formats.sheet import HeaderScore, Sheet
from gridage.schemas.config.sources import Source
from gridage.schemas.errors import UnreadableFile

_WIDE_CELL = re.compile(rb' r="([A-Z]{2,3})\d+"[^>/]*>')
_FILLED_CELL = re.compile(rb' r="[A-Z]+(\d+)"[^>/]*>')
_FORMULA = rb'<c((?: [rs]="\w+")+)(?: t="n")?><f(?: [^>]*)?(?:/>|>([^<]*)</f>)%s</c>'
_WITHOUT_VALUE, _ZERO = (re.compile(_FORMULA % value) for value in (rb"(?:<v ?/>|<v></v>)?", rb"<v>0</v>"))
_AS_TEXT = rb'<c\1 t="str"><v>=\2</v></c>'
_RESULT = re.compile(rb"(?:</f>|<f [^>]*/>)<v>(?!0?</v>)")


def read_workbook(name: str, data: bytes, source: Source, score: HeaderScore) -> Iterator[Sheet]:
    """A sheet for each worksheet that holds something."""
    data, from_1904 = _prepared(data) if data.startswith(b"PK") else (data, False)
    for grid in _grids(data):
        yield replace(grid_sheet(grid, name, "a workbook", source, score), dates_from_1904=from_1904)


def _grids(data: bytes) -> Iterator[CellGrid]:
    book = _guarded(lambda: CalamineWorkbook.from_filelike(io.BytesIO(data)))
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = _guarded(book.get_sheet_by_name, about.name)
            if sheet.end:
                check_shape(sheet.end[0] + 1, sheet.end[1] + 1)
                merges = [Merge(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
                hidden = about.visible != SheetVisibleEnum.Visible
                yield CellGrid(about.name, _guarded(sheet.to_python, False), merges, hidden)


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
    to_be_calculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', parts.get("xl/workbook.xml", b"")))
    mended = {}
    for name, part in parts.items():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            _check_rectangle(part)
            text = part.replace(b' t="e">', b' t="str">').replace(b' t="e" ', b' t="str" ')
            if b"</f>" in text:
                text = _WITHOUT_VALUE.sub(_AS_TEXT, text)
                # Some programs store 0 for each formula, and ask for them all to be calculated on opening.
                if to_be_calculated and not _RESULT.search(text):
                    text = _ZERO.sub(_AS_TEXT, text)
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
