"""Web pages and XML, which reporting tools often save under the name of a workbook."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from html.parser import HTMLParser
from typing import Any
from xml.etree import ElementTree

from gridage.readers.ambiguity import quoted_list
from gridage.readers.formats.files import check_shape, damaged
from gridage.readers.formats.grids import CellGrid, Cells, Merge, grid_sheet, sparse_grid
from gridage.readers.formats.json_records import records_sheet
from gridage.readers.formats.pages import page_of_reply
from gridage.readers.formats.sheet import HeaderScore, Sheet
from gridage.schemas.config.sources import Source
from gridage.schemas.errors import UnreadableFile

_SPREADSHEET = "{urn:schemas-microsoft-com:office:spreadsheet}"
#: A record's fields are looked for this many levels down.
_DEPTH = 4
#: A cell of a web page spans no more columns than this, as in a browser.
_WIDEST_SPAN = 1000
_UNSHOWN = re.compile(r"(?i)display\s*:\s*none")


def is_markup(start: bytes) -> bool:
    """Whether text that begins so is a web page or XML."""
    return bool(
        re.match(
            rb"\s*<(?:!doctype|!--|\?xml|[a-z][\w:.-]*(?:\s+[\w:-]+\s*=[^>]*)?>\s*<)", start, re.IGNORECASE
        )
    )


def read_markup(member: str, data: bytes, source: Source, score: HeaderScore) -> Iterator[Sheet]:
    """Each table of a page, each sheet of an XML workbook, or the repeated elements of other XML."""
    text = data.decode()
    is_workbook = re.search(r"<(?:\w+:)?Workbook[\s>]", text[:5000])
    if not is_workbook and re.search(
        r"<(?:!doctype html|html|table[\s>](?:.{0,2000}?)<tr)", text[:20_000], re.I | re.S
    ):
        page = _Page()
        try:
            page.feed(text)
        except (AssertionError, ValueError) as error:  # The library's answer to some broken declarations.
            raise damaged("HTML", error) from None
        if page.is_open:
            raise damaged("HTML", ValueError("its table is never closed"))
        if not page.grids:
            raise UnreadableFile("It is a web page with no table. Export the table as CSV, XLSX or Parquet.")
        for grid in page.grids:
            yield grid_sheet(grid, member, "a web page", source, score)
        return
    root = _parsed(text)
    if not is_workbook:
        yield from _record_sheets(member, root, score)
    for worksheet in root.iterfind(f"{_SPREADSHEET}Worksheet"):
        if (grid := _worksheet(worksheet)).rows:
            yield grid_sheet(grid, member, "an XML workbook", source, score)


class _Cells:
    """A grid that is filled cell by cell, around the cells that span several rows or columns."""

    def __init__(self) -> None:
        self.row = -1
        self.column = 0
        self._values: Cells = {}
        self._merges: list[Merge] = []
        #: By column, the last row that a cell above spans.
        self._reach: dict[int, int] = {}
        self._added = 0
        self._spanned = 0

    def next_row(self, row: int | None = None) -> None:
        self.row = self.row + 1 if row is None else row
        self.column = 0

    def add(self, value: Any, rows: int, columns: int) -> None:
        start = self.column
        while self._reach.get(self.column, -1) >= self.row:
            self.column += 1
        if value != "":
            self._values.setdefault(self.row, {})[self.column] = value
        columns = min(columns, _WIDEST_SPAN)
        if rows > 1:
            self._merges.append(Merge(self.row, self.column, self.row + rows - 1))
            self._reach |= dict.fromkeys(range(self.column, self.column + columns), self.row + rows - 1)
        self._added += 1
        self._spanned += self.column - start + (columns if rows > 1 else 0)
        check_shape(self._spanned, 1, self._added)
        self.column += columns

    def grid(self, title: str, *, hidden: bool = False) -> CellGrid:
        return sparse_grid(title, self._values, self._merges, hidden=hidden)


def _count(text: str | None, least: int) -> int:
    return max(int(text), least) if text and re.fullmatch(r"[0-9]{1,9}", text) else least


class _Page(HTMLParser):
    """The tables of a web page. Its closing tags for rows and cells may be missing."""

    def __init__(self) -> None:
        super().__init__()
        self.grids: list[CellGrid] = []
        self._tables: list[_Cells] = []
        self._cell: tuple[list[str], int, int] | None = None
        #: The tag within a cell whose text is no part of the value, such as a footnote's mark.
        self._skipping: str | None = None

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
            self._cell = [], _count(dict(attrs).get("rowspan"), 1), _count(dict(attrs).get("colspan"), 1)
        elif self._cell and not self._skipping:
            # A raised figure after a unit, as in mm², is part of the header.
            is_mark = tag == "sup" and not re.search(r"\b[kcm]?m$", "".join(self._cell[0][-1:])[-4:])
            is_unshown = tag in ("span", "div") and _UNSHOWN.search(dict(attrs).get("style") or "")
            if is_mark or is_unshown or tag in ("script", "style"):
                self._skipping = tag
            elif tag in ("br", "p", "div", "li"):
                self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag == self._skipping:
            self._skipping = None
        if tag in ("table", "tr", "td", "th"):
            self._close_cell()
        if tag == "table" and self._tables:
            grid = self._tables.pop().grid(f"table {len(self.grids) + 1}")
            self.grids += [grid] if grid.rows else []

    def handle_data(self, data: str) -> None:
        if self._cell and not self._skipping:
            self._cell[0].append(data)

    def _close_cell(self) -> None:
        if self._cell:
            pieces, rows, columns = self._cell
            self._tables[-1].add(" ".join("".join(pieces).split()), rows, columns)
        self._cell = None
        self._skipping = None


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
    for row in worksheet.iterfind(f"*/{_SPREADSHEET}Row"):
        cells.next_row(number(row, "Index") - 1 if number(row, "Index") else None)
        for cell in row.iterfind(f"{_SPREADSHEET}Cell"):
            cells.column = max(number(cell, "Index") - 1, cells.column)
            cells.add(_value(cell), number(cell, "MergeDown") + 1, number(cell, "MergeAcross") + 1)
    hidden = any(one.tag.endswith("}Visible") and "Hidden" in (one.text or "") for one in worksheet.iter())
    return cells.grid(worksheet.get(f"{_SPREADSHEET}Name", "Sheet"), hidden=hidden)


def _value(cell: ElementTree.Element) -> Any:
    data = cell.find(f"{_SPREADSHEET}Data")
    if data is None:
        return cell.get(f"{_SPREADSHEET}Formula", "")
    text = "".join(data.itertext())
    kind = data.get(f"{_SPREADSHEET}Type")
    if kind == "Number" and re.fullmatch(r"-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?", text):
        return float(text)
    if kind == "DateTime":
        return re.sub(r"^1899-12-3[01]T|T00:00:00$", "", text.removesuffix(".000")).replace("T", " ")
    return text


def _record_sheets(member: str, root: ElementTree.Element, score: HeaderScore) -> Iterator[Sheet]:
    """A sheet for each kind of element that is a record. Those that name no wanted columns are left out."""
    kinds = _record_elements(root)
    tags = set(kinds)
    sheets = {
        _local(tag): records_sheet(member, "XML", [_record(one, tags) for one in elements])
        for tag, elements in kinds.items()
    }
    sheets = {name: sheet for name, sheet in sheets.items() if sheet.headers}
    if not sheets:
        raise UnreadableFile("It is XML with no table. Export the table as CSV, XLSX or Parquet.")
    wanted = [name for name in sheets if score(sheets[name].headers) > 1]
    wanted = wanted or [max(sheets, key=lambda name: (len(sheets[name].headers) > 1, len(sheets[name])))]
    others = sorted(sheets.keys() - set(wanted))
    remarks = (f"Not read: the elements {quoted_list(others)}.",) if others else ()
    envelope: dict[str, str | None] = {_local(key): value for key, value in root.items()}
    for child in root:
        if child.get("rel") == "next" or not (len(child) or child.attrib):
            envelope[child.get("rel") or _local(child.tag)] = child.get("href") or child.text
    for name in wanted:
        title = "/".join(filter(None, (member, name if wanted[1:] else "")))
        page = None if wanted[1:] or root.tag in tags else page_of_reply(envelope, len(sheets[name]))
        yield replace(sheets[name], name=title, remarks=remarks, page=page)


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _has_fields(element: ElementTree.Element) -> bool:
    return len(element) > 0 or (len(element.attrib) > 1 and not (element.text or "").strip())


def _record_elements(root: ElementTree.Element) -> dict[str, list[ElementTree.Element]]:
    """By tag, the elements with fields that repeat, or that stand in a list beside such ones.

    Where none repeats, the file has one record: the element with the most fields.
    """
    tags: set[str] = set()
    lists = []
    for parent in root.iter():
        counts = Counter(child.tag for child in parent if _has_fields(child))
        if repeated := {tag for tag in counts if counts[tag] > 1}:
            tags |= repeated
            lists.append((parent.tag, counts))
    tags |= {tag for parent, counts in lists if parent not in tags for tag in counts}
    tags = tags or {max(root.iter(), key=lambda one: len(one) + len(one.attrib) * (one is not root)).tag}
    kinds: dict[str, list[ElementTree.Element]] = {}
    for element in root.iter():
        if element.tag in tags:
            kinds.setdefault(element.tag, []).append(element)
    return kinds


def _record(element: ElementTree.Element, records: set[str]) -> dict[str, Any]:
    """Attributes and children as fields, apart from children that are `records` themselves.

    Fields further in are named as in "crew.id". Where one inner element has most of the fields, as in a feed
    or in GML, its own go by their plain names.
    """
    groups = dict(_field_groups(element, "", records, _DEPTH))
    main = max(groups, key=lambda prefix: len(groups[prefix]))
    main = main if len(groups[main]) > 2 * len(groups[""]) or not groups[""] else ""
    fields = {
        prefix + name: text for prefix, own in groups.items() if prefix != main for name, text in own.items()
    }
    return fields | groups[main] if main else groups[main] | fields


def _field_groups(
    element: ElementTree.Element, prefix: str, records: set[str], depth: int
) -> Iterator[tuple[str, dict[str, Any]]]:
    fields: dict[str, Any] = {_local(key): value for key, value in element.items()}
    for child in element:
        if child.tag in records:
            continue
        if not _has_fields(child):
            is_named = _local(child.tag).lower() in ("field", "column", "property", "attribute", "simpledata")
            fields[(child.get("name") if is_named else None) or _local(child.tag)] = child.text
        elif depth:
            yield from _field_groups(child, f"{prefix}{_local(child.tag)}.", records, depth - 1)
    yield prefix, fields
