"""A grid of cells, some of them merged, as workbooks and web pages have it."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import time, timedelta
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gridage.readers.formats.files import check_shape
from gridage.readers.formats.sheet import HEAD_ROWS, TEXT, HeaderScore, Sheet, find_header, header_names
from gridage.schemas.config.sources import Source

#: The filled cells, by row and then by column.
Cells = dict[int, dict[int, Any]]


class Merge(NamedTuple):
    """The first row, the first column and the last row of a merged cell, counted from 0."""

    top: int
    left: int
    bottom: int


class CellGrid(NamedTuple):
    """Rows of equal length, in which an empty cell is "". Empty rows may be left out."""

    title: str
    rows: list[list[Any]]
    numbers: Sequence[int]
    """Each row's number in the file, from 0."""
    merges: list[Merge]
    """By the rows' numbers, and the columns' places in `rows`."""
    hidden: bool = False


def sparse_grid(title: str, cells: Cells, merges: list[Merge], *, hidden: bool = False) -> CellGrid:
    """A grid whose memory follows the cells that are filled, however far apart they are."""
    numbers = sorted(row for row in cells if cells[row])
    columns: Sequence[int] = sorted({column for row in cells.values() for column in row})
    filled = sum(map(len, cells.values()))
    if columns and columns[-1] < 2 * len(columns) + 10:
        columns = range(columns[-1] + 1)
    check_shape(len(numbers), len(columns), filled)
    rows = [[cells[row].get(column, "") for column in columns] for row in numbers]
    return CellGrid(title, rows, numbers, among_columns(merges, columns), hidden)


def among_columns(merges: list[Merge], columns: Sequence[int]) -> list[Merge]:
    """The merged cells, where a grid keeps only these columns."""
    places = {column: place for place, column in enumerate(columns)}
    return [merge._replace(left=places[merge.left]) for merge in merges if merge.left in places]


def grid_sheet(grid: CellGrid, member: str, form: str, source: Source, score: HeaderScore) -> Sheet:
    """The table in a grid. A cell that is merged over several of its rows belongs to each of them."""
    width = len(grid.rows[0])
    rows = {number: row for number, row in zip(grid.numbers, grid.rows, strict=True) if row.count("") < width}
    blank = [""] * width
    head = [
        [cell_text(cell) for cell in rows.get(number, blank)]
        for number in range(min(HEAD_ROWS, grid.numbers[-1] + 1))
    ]
    place = min(source.header_row, len(head)) - 1 if source.header_row else find_header(head, score)[0]
    used = [number for number in rows if number > place]
    lines = np.array(used, dtype=np.int64)
    merged: dict[int, np.ndarray] = {}
    for top, left, bottom in grid.merges:
        if place < top < bottom and top in rows and left < width:
            below = slice(*np.searchsorted(lines, [top + 1, bottom + 1]))
            if left not in merged:
                merged[left] = np.zeros(len(used), dtype=bool)
            if not merged[left][below].any():
                merged[left][below] = True
                for number in used[below]:
                    rows[number][left] = rows[top][left]
    body = list(zip(*(rows[number] for number in used), strict=True)) or [()] * width
    return Sheet(
        "/".join(filter(None, (member, grid.title))),
        form,
        header_names(head, place, score),
        place + 1,
        [
            pa.array([cell if type(cell) is str else cell_text(cell) for cell in cells], TEXT)
            for cells in body
        ],
        lines + 1,
        numeric={
            column: np.array([type(cell) in (int, float) for cell in cells], dtype=bool)
            for column, cells in enumerate(body)
        },
        title=" ".join(cell for row in head[:place] for cell in row),
        own_headers=tuple(head[place]),
        merged=merged,
        hidden=grid.hidden,
    )


def cell_text(cell: Any) -> str:
    """A cell as text. Whole numbers lose their ".0", so that an id stored as a number reads as it shows."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    if isinstance(cell, time):
        cell = timedelta(0, cell.second, cell.microsecond, minutes=cell.minute, hours=cell.hour)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(abs(round(cell.total_seconds())), 60)
        return f"{'-' if cell.days < 0 else ''}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
