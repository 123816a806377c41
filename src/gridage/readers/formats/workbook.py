"""XLSX, XLS and ODS. In each, an error is an unreadable cell, and memory follows the filled cells."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import product
from string import ascii_uppercase
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from gridage.readers.formats.files import check_shape, damaged, is_sparse, read_entry, unpacking
from gridage.readers.formats.grids import CellGrid, Cells, Merge, among_columns, grid_sheet, sparse_grid
from gridage.readers.formats.sheet import HeaderScore, Sheet
from gridage.schemas.config.sources import Source
from gridage.schemas.errors import UnreadableFile

_PASSWORD = "The workbook is protected by a password. Save it without one."
#: The names of a worksheet's columns: A, B, …, AA, AB, …
_LETTERS = ["".join(name).encode() for size in (1, 2, 3) for name in product(ascii_uppercase, repeat=size)]
_COLUMNS = {letters: place for place, letters in enumerate(_LETTERS)}
_ROW = re.compile(rb"""(<(?:\w+:)?row\s(?:[^<>]*?\s)?r=["'])(\d{1,10})""")
_CELL = re.compile(rb"""(<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["'])([A-Z]{1,3})(\d{1,10})""")
_EMPTY = re.compile(rb"<((?:\w+:)?(?:c|row))(?:\s[^<>]*)?(?:/>|(?<!/)>\s*</\1>)")
_WIDE_COLUMN = re.compile(rb"""r=["']([A-Z]{2,3})\d""")
_ROW_NUMBER = re.compile(rb"""r=["'][A-Z]{0,3}(\d{5,10})["']""")
_FORMULA = rb'<c((?: [rs]="\w+")+)(?: t="n")?><f(?: [^>]*)?(?:/>|>([^<]*)</f>)%s</c>'
_WITHOUT_VALUE, _ZERO = (re.compile(_FORMULA % value) for value in (rb"(?:<v ?/>|<v></v>)?", rb"<v>0</v>"))
_AS_TEXT = rb'<c\1 t="str"><v>=\2</v></c>'
_RESULT = re.compile(rb"(?:</f>|<f [^>]*/>)<v>(?!0?</v>)")

_ODS_TABLE, _ODS_OFFICE, _ODS_TEXT, _ODS_STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)
#: An ODS file says how often a cell or a row repeats, so a small one could unfold without limit.
_MOST_REPEATS = 5_000_000

#: The numbers of the rows, and the places of the columns, that a worksheet had before its gaps were closed.
_Gaps = tuple[Sequence[int], Sequence[int]]


def read_workbook(name: str, data: bytes, source: Source, score: HeaderScore) -> Iterator[Sheet]:
    """A sheet for each worksheet that holds something."""
    if data.startswith(b"PK"):
        with unpacking("XLSX"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = {entry.filename: read_entry(archive, entry) for entry in archive.infolist()}
        from_1904 = bool(re.search(rb'date1904="(1|true)"', parts.get("xl/workbook.xml", b"")))
        grids = _ods_grids(parts) if "content.xml" in parts else _xlsx_grids(data, parts)
        del parts
    else:
        grids, from_1904 = _xls_grids(data)
    for grid in grids:
        if grid.rows:
            yield replace(grid_sheet(grid, name, "a workbook", source, score), dates_from_1904=from_1904)


def _xlsx_grids(data: bytes, parts: dict[str, bytes]) -> Iterator[CellGrid]:
    """The library reads a copy in which faulty cells are text, and in which no wide gaps are left."""
    to_be_calculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', parts.get("xl/workbook.xml", b"")))
    mended = {}
    gaps: dict[str, _Gaps] = {}
    for name, part in parts.items():
        if name.endswith(".xml") and b"sheetData" in part:
            text = _with_faults_as_text(part, to_be_calculated)
            if _has_wide_gaps(text):
                text, gaps[name] = _without_gaps(text)
            if text != part:
                mended[name] = text
    if mended:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name in parts:
                archive.writestr(name, mended.get(name, parts[name]))
        data = packed.getvalue()
    paths = _guarded(_sheet_paths, parts) if gaps else {}
    parts.clear()
    mended.clear()
    book = _guarded(CalamineWorkbook.from_filelike, io.BytesIO(data))
    for about in book.sheets_metadata:
        if (
            about.typ == SheetTypeEnum.WorkSheet
            and (sheet := _guarded(book.get_sheet_by_name, about.name)).end
        ):
            check_shape(sheet.end[0] + 1, sheet.end[1] + 1)
            rows = _guarded(sheet.to_python, False)
            whole = (range(len(rows)), range(sheet.end[1] + 1))
            numbers, columns = gaps.get(paths.get(about.name, ""), whole)
            merges = [Merge(first[0], first[1], last[0]) for first, last in sheet.merged_cell_ranges or ()]
            hidden = about.visible != SheetVisibleEnum.Visible
            yield CellGrid(about.name, rows, numbers[: len(rows)], among_columns(merges, columns), hidden)


def _guarded(step: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return step(*arguments)
    except PasswordError:
        raise UnreadableFile(_PASSWORD) from None
    except BaseException as error:
        faults = (CalamineError, ValueError, LookupError, ElementTree.ParseError)
        # A panic in the library's Rust code is no Exception.
        if isinstance(error, faults) or type(error).__name__ == "PanicException":
            raise damaged("workbook", error) from None
        raise


def _with_faults_as_text(sheet: bytes, to_be_calculated: bool) -> bytes:
    """The library would read #REF!, and a formula that was never calculated, as an empty cell."""
    sheet = sheet.replace(b' t="e">', b' t="str">').replace(b' t="e" ', b' t="str" ')
    if b"</f>" in sheet:
        sheet = _WITHOUT_VALUE.sub(_AS_TEXT, sheet)
        # Some programs store 0 for each formula, and ask for them all to be calculated on opening.
        if to_be_calculated and not _RESULT.search(sheet):
            sheet = _ZERO.sub(_AS_TEXT, sheet)
    return sheet


def _has_wide_gaps(sheet: bytes) -> bool:
    """The library takes memory for every cell up to the furthest one, and dies if there is too little."""
    rows = max(map(int, set(_ROW_NUMBER.findall(sheet))), default=10_000)
    columns = max(map(_COLUMNS.__getitem__, set(_WIDE_COLUMN.findall(sheet))), default=25) + 1
    return is_sparse(rows, columns, sheet.count(b"c>"), 10)


def _without_gaps(sheet: bytes) -> tuple[bytes, _Gaps]:
    """The worksheet with its filled rows and columns numbered anew, side by side."""
    sheet = _EMPTY.sub(b"", _EMPTY.sub(b"", sheet))
    cells = _CELL.findall(sheet)
    numbers = sorted({int(place[-1]) - 1 for place in (*cells, *_ROW.findall(sheet))})
    columns: Sequence[int] = sorted({_COLUMNS[letters] for _, letters, _ in cells})
    filled = len(re.findall(rb"</(?:\w+:)?c>", sheet))
    if len(cells) < filled:  # A cell that does not say where it is follows the one before it.
        columns = range(max(columns, default=0) + 1)
    check_shape(len(numbers), len(columns), filled)
    rows = {number + 1: b"%d" % place for place, number in enumerate(numbers, 1)}
    letters = {_LETTERS[column]: _LETTERS[place] for place, column in enumerate(columns)}
    sheet = _ROW.sub(lambda row: row[1] + rows[int(row[2])], sheet)
    sheet = _CELL.sub(lambda cell: cell[1] + letters[cell[2]] + rows[int(cell[3])], sheet)
    last = numbers[-1] if numbers else 0
    return sheet, ([*numbers, *range(last + 1, last + 1 + filled)], columns)


def _sheet_paths(parts: dict[str, bytes]) -> dict[str, str]:
    """The part that holds each worksheet, by the worksheet's name."""
    links = ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
    targets = {link.get("Id"): link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links}
    return {
        sheet.get("name", ""): f"xl/{targets.get(value)}"
        for sheet in ElementTree.fromstring(parts["xl/workbook.xml"]).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def _xls_grids(data: bytes) -> tuple[Iterator[CellGrid], bool]:
    """The grids of Excel's old format, and whether its serial numbers count from 1904."""
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_958_465:
            style = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            if cell.value < 1 or re.search(r"(?i)\[(?:h+|m+|s+)\]", style):
                return timedelta(cell.value)
            return _day_or_moment(xlrd.xldate_as_datetime(cell.value, book.datemode))
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def grid(sheet: Any) -> CellGrid:
        cells = {
            row: {column: value(cell) for column, cell in enumerate(sheet.row(row)) if cell.value != ""}
            for row in range(sheet.nrows)
        }
        merges = [Merge(top, left, end - 1) for top, end, left, _ in sheet.merged_cells]
        return sparse_grid(sheet.name, cells, merges, hidden=bool(sheet.visibility))

    if "EncryptedPackage".encode("utf-16-le") in data:
        raise UnreadableFile(_PASSWORD)
    try:
        options = {"formatting_info": True, "ragged_rows": True, "ignore_workbook_corruption": True}
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), **options)
        return iter([grid(sheet) for sheet in book.sheets()]), bool(book.datemode)
    except UnreadableFile:
        raise
    except Exception as error:  # The library meets a damaged file with errors of every kind.
        raise UnreadableFile(_PASSWORD) if "encrypted" in str(error) else damaged("workbook", error) from None


def _day_or_moment(moment: datetime) -> Any:
    return moment.date() if moment.time() == time() else moment


def _ods_grids(parts: dict[str, bytes]) -> Iterator[CellGrid]:
    if b"encryption-data" in parts.get("META-INF/manifest.xml", b""):
        raise UnreadableFile(_PASSWORD)
    if b"<!ENTITY" in parts["content.xml"]:
        raise damaged("workbook", ValueError("it declares entities"))
    hidden_styles = set()
    cells: Cells = {}
    merges: list[Merge] = []
    row = repeats = 0
    try:
        for _, element in ElementTree.iterparse(io.BytesIO(parts["content.xml"])):
            if element.tag == f"{_ODS_TABLE}table-row":
                filled = _ods_row(element, row, merges)
                count = _ods_count(element, "rows-repeated")
                repeats += max(len(filled) * count - len(element), 0)
                if repeats > _MOST_REPEATS:
                    raise ValueError(f"it repeats over {_MOST_REPEATS:,} cells")
                cells.update(dict.fromkeys(range(row, row + count) if filled else (), filled))
                row += count
                element.clear()
            elif element.tag == f"{_ODS_TABLE}table":
                hidden = element.get(f"{_ODS_TABLE}style-name") in hidden_styles
                yield sparse_grid(element.get(f"{_ODS_TABLE}name", "Sheet"), cells, merges, hidden=hidden)
                cells = {}
                merges = []
                row = 0
            elif element.tag == f"{_ODS_STYLE}style" and any(
                inner.get(f"{_ODS_TABLE}display") == "false" for inner in element
            ):
                hidden_styles.add(element.get(f"{_ODS_STYLE}name"))
    except (ElementTree.ParseError, ValueError, LookupError, OverflowError, RecursionError) as error:
        raise damaged("workbook", error) from None


def _ods_count(element: ElementTree.Element, what: str) -> int:
    return min(max(int(element.get(f"{_ODS_TABLE}number-{what}", 1)), 1), 1 << 24)


def _ods_row(element: ElementTree.Element, row: int, merges: list[Merge]) -> dict[int, Any]:
    """A row's filled cells. Its merged cells are added to `merges`."""
    filled: dict[int, Any] = {}
    column = 0
    for cell in element:
        count = _ods_count(cell, "columns-repeated")
        if cell.tag == f"{_ODS_TABLE}table-cell" and (value := _ods_value(cell)) != "":
            check_shape(1, len(filled) + count)
            filled.update(dict.fromkeys(range(column, column + count), value))
            if (height := _ods_count(cell, "rows-spanned")) > 1:
                merges += [Merge(row, left, row + height - 1) for left in range(column, column + count)]
        column += count
    return filled


def _ods_value(cell: ElementTree.Element) -> Any:
    kind = (
        "error" if "error" in (value for key, value in cell.items() if key.endswith("value-type")) else None
    )
    match kind or cell.get(f"{_ODS_OFFICE}value-type"):
        case "float" | "percentage" | "currency":
            return float(cell.get(f"{_ODS_OFFICE}value", ""))
        case "date":
            return _day_or_moment(datetime.fromisoformat(cell.get(f"{_ODS_OFFICE}date-value", "")))
        case "boolean":
            return cell.get(f"{_ODS_OFFICE}boolean-value") == "true"
        case "time":
            written = cell.get(f"{_ODS_OFFICE}time-value", "")
            units = {"D": 86_400, "H": 3600, "M": 60, "S": 1}
            terms = re.findall(r"([\d.]{1,30})([DHMS])", written)
            seconds = sum(float(number) * units[unit] for number, unit in terms)
            return timedelta(seconds=-seconds if written.startswith("-") else seconds)
    text = "\n".join(map(_ods_text, cell.iterfind(f"{_ODS_TEXT}p")))
    is_uncalculated = not cell.get(f"{_ODS_OFFICE}value-type") and not len(cell)
    return text or cell.get(f"{_ODS_TABLE}formula" if is_uncalculated else f"{_ODS_OFFICE}string-value", "")


def _ods_text(element: ElementTree.Element) -> str:
    if element.tag in (f"{_ODS_TEXT}s", f"{_ODS_TEXT}tab", f"{_ODS_TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(_ods_text(inner) + (inner.tail or "") for inner in element)
