"""CSV and its relatives. Arrow splits files with a row on each line, and the csv module all others."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from gridage.readers.formats.files import MAX_LINE_BYTES, check_shape
from gridage.readers.formats.sheet import (
    HEAD_ROWS,
    MAX_RAW_CHARACTERS,
    TEXT,
    HeaderScore,
    Rejection,
    Sheet,
    find_header,
    header_names,
)
from gridage.schemas.config.sources import Source
from gridage.schemas.errors import UnreadableFile

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_BATCH_ROWS = 50_000


class _Record(NamedTuple):
    line: int
    cells: list[str] | None
    """None where a quote is never closed."""
    text: list[str]


class _Body(NamedTuple):
    columns: list[pa.Array]
    lines: Any
    broken: list[Rejection]


def read_delimited(
    name: str, data: bytes, encoding: str, source: Source, score: HeaderScore
) -> Iterator[Sheet]:
    """The one sheet of UTF-8 text that was saved in `encoding`, unless it holds nothing."""
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data or data.isspace():
        return
    _check_line_lengths(data)
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
    separator, head, place = _find_table(data, source, score)
    headers = header_names([record.cells or [] for record in head], place, score)
    while len(headers) > 1 and not headers[-1] and len(headers) > _usual_width(head[place + 1 :]):
        headers.pop()
    first = head[place].line + len(head[place].text)
    start = sum(map(len, islice(io.BytesIO(data), first - 1)))
    count = data.count(b"\n", start) + (not data.endswith(b"\n", start))
    check_shape(count, len(headers))
    split = _split_quickly(data, start, separator, len(headers), first, count)
    columns, lines, broken = split or _split_carefully(data[start:], separator, len(headers), first)
    form = f"{encoding} text separated by {_SEPARATORS.get(separator, repr(separator))}"
    own = tuple((head[place].cells or [])[: len(headers)])
    yield Sheet(
        name,
        form,
        headers,
        head[place].line,
        columns,
        lines,
        separator,
        broken=broken,
        unended_line=0 if data.endswith(b"\n") else first + count - 1,
        title=" ".join(cell for record in head[:place] for cell in record.cells or ()),
        own_headers=own,
    )


def _check_line_lengths(data: bytes) -> None:
    start = 0
    while len(data) - start > MAX_LINE_BYTES:
        end = data.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            line = data.count(b"\n", 0, start) + 1
            raise UnreadableFile(
                f"Line {line} is longer than the limit of {MAX_LINE_BYTES:,} bytes. "
                "Export the table with one row on each line, and without geometry or attachments."
            )
        start = end + 1


def _find_table(data: bytes, source: Source, score: HeaderScore) -> tuple[str, list[_Record], int]:
    """The separator, the first records, and the header's place among them."""
    lines = [line.decode() for line in islice(io.BytesIO(data), 2 * HEAD_ROWS)]
    hint = re.fullmatch(r'"?sep=([ -!#-~\t])"?[,;\s]*', lines[0], re.IGNORECASE)
    stated = source.separator or (hint and hint[1])
    if hint:
        lines[0] = "\n"
    present = [mark for mark in _SEPARATORS if any(mark in line for line in lines)]
    options = []
    for separator in [stated] if stated else present or [","]:
        head = list(islice(_records(lines, separator, 1), HEAD_ROWS))
        rows = [record.cells or [] for record in head]
        if source.header_row:
            place = sum(record.line <= source.header_row for record in head) - 1
            named = score(rows[place])
        else:
            place, named = find_header(rows, score)
        width = len(rows[place])
        regular = sum(len(row) == width for row in rows[place:]) if width > 1 else 0
        options.append(((named, regular, width), separator, head, place))
    return max(options, key=lambda option: option[0])[1:]


def _usual_width(records: list[_Record]) -> int:
    widths = sorted(len(record.cells) for record in records if record.cells)
    return widths[len(widths) // 2] if widths else 0


def _records(lines: list[str], separator: str, first: int, width: int = 0) -> Iterator[_Record]:
    """A quote that is never closed spoils its own line only, and not the rows that it would swallow."""
    dialect: dict[str, Any] = {"delimiter": separator, "skipinitialspace": True}
    done = 0
    while done < len(lines):
        start = done
        reader = csv.reader(map(lines.__getitem__, range(start, len(lines))), strict=True, **dialect)
        try:
            for cells in reader:
                text = lines[done : start + reader.line_num]
                if len(text) > 1 and width > 3 and all(t.count(separator) == width - 1 for t in text):
                    break
                yield _Record(first + done, cells, text)
                done += len(text)
            else:
                return
        except csv.Error:
            pass
        loose = next(csv.reader([lines[done].rstrip("\n") + "\n"], **dialect))
        yield _Record(first + done, None if loose[-1].endswith("\n") else loose, [lines[done]])
        done += 1


def _misfit(record: _Record, width: int) -> Rejection | None:
    """Why a record is no row of the table. None for a blank line."""
    raw = "".join(record.text).rstrip("\n")[:MAX_RAW_CHARACTERS]
    if record.cells is None:
        return Rejection(record.line, 'A quote (") is opened and never closed. Close or remove it.', raw)
    if not "".join(record.cells).strip():
        return None
    count = len(record.cells)
    cure = "Put quotes around text that holds the separator." if count > width else "It may be cut short."
    cells = "1 cell" if count == 1 else f"{count} cells"
    return Rejection(record.line, f"The row has {cells}, and the header has {width}. {cure}", raw)


def _split_carefully(body: bytes, separator: str, width: int, first: int) -> _Body:
    records = _records(list(io.StringIO(body.decode(), newline="\n")), separator, first, width)
    pieces: list[list[pa.Array]] = [[] for _ in range(width)]
    lines = []
    broken = []
    while batch := list(islice(records, _BATCH_ROWS)):
        rows = []
        for record in batch:
            cells = record.cells
            if cells and len(cells) >= width and not "".join(cells[width:]).strip():
                rows.append(cells)
                lines.append(record.line)
            elif rejection := _misfit(record, width):
                broken.append(rejection)
        for piece, column in zip(pieces, zip(*rows, strict=False), strict=False):
            piece.append(pa.array(column, TEXT))
    columns = [pa.chunked_array(piece, TEXT).combine_chunks() for piece in pieces]
    return _Body(columns, np.array(lines, dtype=np.int64), broken)


def _split_quickly(
    data: bytes, start: int, separator: str, width: int, first: int, count: int
) -> _Body | None:
    """None unless each of the `count` lines from byte `start` is one record, numbered by counting."""
    last = data[max(data.rfind(b"\n", start, -1) + 1, start) :]
    if data.find(b'"', start) >= 0 and (
        last.count(b'"') % 2
        or data.find(f'{separator} "'.encode(), start) >= 0
        or data.startswith(b" ", start)
    ):
        return None
    odd: list[Any] = []

    def set_aside(row: Any) -> str:
        odd.append(row)
        return "skip" if len(odd) < 1000 else "error"

    names = [str(place) for place in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(memoryview(data)[start:]),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=4 * MAX_LINE_BYTES),
            pyarrow.csv.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                check_utf8=False,
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except pa.ArrowInvalid:
        return None
    records = [next(_records([row.text], separator, first + row.number - 1)) for row in odd]
    padded = any(len(r.cells or []) > width and not "".join((r.cells or [])[width:]).strip() for r in records)
    if len(table) + len(odd) != count or padded:
        return None
    lines = np.delete(np.arange(first, first + count), [row.number - 1 for row in odd])
    broken = [rejection for record in records if (rejection := _misfit(record, width))]
    columns = table.columns
    del table  # Each column's chunks then go as soon as they are joined.
    return _Body([columns.pop(0).combine_chunks().cast(TEXT) for _ in names], lines, broken)
