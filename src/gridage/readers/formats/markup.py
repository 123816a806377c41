"""Web pages and XML, which reporting tools often save under the name of a workbook."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from html.parser import HTMLParser
from typing import Any
from xml.etree import ElementTree

from gridage.readers.formats.files import check_shape, damaged
from gridage.readers.formats.grids import CellGrid, Merge, grid_sheet
from gridage.readers.formats.json_records import records_sheet
from gridage.readers.formats.sheet import HeaderScore, Sheet
from gridage.schemas.config.sources import Source
from gridage.schemas.errors import UnreadableFile

_SPREADSHEET = "{urn:schemas-microsoft-com:office:spreadsheet}"


def is_markup(start: bytes) -> bool:
    """Whether text that begins so is a web page or XML."""
    return bool(
        re.match(
            rb"\s*<(?:!doctype|!--|\?xml|[a-z][\w:.-]*(?:\s+[\w:-]+\s*=[^>]*)?>\s*<)", start, re.IGNORECASE
        )
    )


def declared_encoding(data: bytes) -> str | None:
    """The encoding that a page or an XML file states for itself, if Python knows it."""
    found = is_markup(data[:500]) and re.search(rb"(?i)(?:charset|encoding)=[\"']?([\w-]+)", data[:2000])
    try:
        name = found[1].decode() if found else ""
        return name if "<".encode(name) == b"<" else None
    except (LookupError, ValueError):
        return None


def read_markup(member: str, data: bytes, source: Source, score: HeaderScore) -> Iterator[Sheet]:
    """Each table of a page, each sheet of an XML workbook, or the repeated elements of other XML."""
    text = data.decode()
    is_workbook = re.search(r"<(?:\w+:)?Workbook[\s>]", text[:5000])
    if not is_workbook and re.search(
        r"<(?:!doctype html|html|table[\s>](?:.{0,2000}?)<tr)", text[:20_000], re.I | re.S
    ):
        page = _Page()
        page.feed(text)
        if page.is_open:
            raise damaged("HTML", ValueError("its table is never closed"))
        if not page.grids:
            raise UnreadableFile("It is a web page with no table. Export the table as CSV, XLSX or Parquet.")
        for grid in page.grids:
            yield grid_sheet(grid, member, "a web page", source, score)
        return
    root = _parsed(text)
    if not is_workbook:
        yield records_sheet(member, "XML", _records(root))
    for worksheet in root.iter(f"{_SPREADSHEET}Worksheet"):
        if (grid := _worksheet(worksheet)).rows:
            yield grid_sheet(grid, member, "an XML workbook", source, score)


class _Cells:
    """A grid that is filled cell by cell, around the cells that span several rows or columns."""

    def __init__(self) -> None:
        self.row, self.column = -1, 0
        self._values: dict[tuple[int, int], Any] = {}
        self._merges: list[Merge] = []
        self._reach: dict[int, int] = {}

    def next_row(self, row: int | None = None) -> None:
        self.row, self.column = self.row + 1 if row is None else row, 0

    def add(self, value: Any, rows: int, columns: int) -> None:
        while self._reach.get(self.column, -1) >= self.row:
            self.column += 1
        check_shape(self.row + 1, self.column + columns)
        self._values[self.row, self.column] = value
        if rows > 1:
            self._merges.append(Merge(self.row, self.column, self.row + rows - 1, self.column + columns - 1))
            self._reach |= dict.fromkeys(range(self.column, self.column + columns), self.row + rows - 1)
        self.column += columns

    def grid(self, title: str, *, hidden: bool = False) -> CellGrid:
        height, width = (max((place[axis] for place in self._values), default=-1) + 1 for axis in (0, 1))
        check_shape(height, width)
        rows = [[self._values.get((row, column), "") for column in range(width)] for row in range(height)]
        return CellGrid(title, rows, self._merges, hidden)


def _count(text: str | None, least: int) -> int:
    return max(int(text), least) if text and re.fullmatch(r"[0-9]{1,9}", text) else least


class _Page(HTMLParser):
    """The tables of a web page. Its closing tags for rows and cells may be missing."""

    def __init__(self) -> None:
        super().__init__()
        self.grids: list[CellGrid] = []
        self._tables: list[_Cells] = []
        self._cell: tuple[list[str], int, int] | None = None

    @property
    def is_open(self) -> bool:
        return bool(self._tables)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._close_cell()
        if tag == "table":
            self._tables.append(_Cells())
        elif tag == "tr" and self._tables:
            self._tables[-1].next_row()
        elif tag in ("td", "th") and self._tables:
            self._tables[-1].row = max(self._tables[-1].row, 0)
            self._cell = [], *(_count(dict(attrs).get(name), 1) for name in ("rowspan", "colspan"))  # type: ignore[assignment]
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._close_cell()
        if tag == "table" and self._tables:
            grid = self._tables.pop().grid(f"table {len(self.grids) + 1}")
            self.grids += [grid] if grid.rows else []

    def handle_data(self, data: str) -> None:
        if self._cell:
            self._cell[0].append(data)

    def _close_cell(self) -> None:
        if self._cell:
            pieces, rows, columns = self._cell
            self._tables[-1].add(" ".join("".join(pieces).split()), rows, columns)
        self._cell = None


def _parsed(text: str) -> ElementTree.Element:
    if "<!ENTITY" in text:  # Entities can make a small file unfold without limit.
        raise UnreadableFile("It is XML that declares entities. Export the table as CSV, XLSX or Parquet.")
    try:
        return ElementTree.fromstring(re.sub(r"^\s*<\?xml\s.*?\?>", "", text, count=1))
    except ElementTree.ParseError as error:
        raise damaged("XML", error) from None


def _worksheet(worksheet: ElementTree.Element) -> CellGrid:
    def number(element: ElementTree.Element, name: str) -> int:
        return _count(element.get(_SPREADSHEET + name), 0)

    cells = _Cells()
    for row in worksheet.iter(f"{_SPREADSHEET}Row"):
        cells.next_row(number(row, "Index") - 1 if number(row, "Index") else None)
        for cell in row.iter(f"{_SPREADSHEET}Cell"):
            cells.column = max(number(cell, "Index") - 1, cells.column)
            cells.add(_value(cell), number(cell, "MergeDown") + 1, number(cell, "MergeAcross") + 1)
    hidden = any(one.tag.endswith("}Visible") and "Hidden" in (one.text or "") for one in worksheet.iter())
    return cells.grid(worksheet.get(f"{_SPREADSHEET}Name", "Sheet"), hidden=hidden)


def _value(cell: ElementTree.Element) -> Any:
    data = cell.find(f"{_SPREADSHEET}Data")
    if data is None:
        return cell.get(f"{_SPREADSHEET}Formula", "")
    text, kind = "".join(data.itertext()), data.get(f"{_SPREADSHEET}Type")
    if kind == "Number" and re.fullmatch(r"-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?", text):
        return float(text)
    if kind == "DateTime":
        return re.sub(r"^1899-12-3[01]T|T00:00:00$", "", text.removesuffix(".000")).replace("T", " ")
    return text


def _records(root: ElementTree.Element) -> list[dict[str, Any]]:
    """The commonest element that has fields, with its attributes and the text of its children."""
    rows = [one for one in root.iter() if len(one) > 1 or len(one.attrib) > 1]
    rows = [one for one in rows if not any(len(child) > 1 or len(child.attrib) > 1 for child in one)]
    if not rows:
        raise UnreadableFile("It is XML with no table. Export the table as CSV, XLSX or Parquet.")
    commonest = Counter(one.tag for one in rows).most_common(1)[0][0]
    return [
        {name.rpartition("}")[2]: text for name, text in (*one.items(), *((c.tag, c.text) for c in one))}
        for one in rows
        if one.tag == commonest
    ]
