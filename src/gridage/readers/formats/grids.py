"""A grid of cells, some of them merged, as workbooks and web pages have it."""

from __future__ import annotations

from datetime import time, timedelta
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gridage.readers.formats.sheet import HEAD_ROWS, TEXT, HeaderScore, Sheet, find_header, header_names
from gridage.schemas.config.sources import Source


class Merge(NamedTuple):
    """The first and last row and column of a merged cell, counted from 0."""

    top: int
    left: int
    bottom: int
    right: int


class CellGrid(NamedTuple):
    """Rows of equal length, in which an empty cell is ""."""

    title: str
    rows: list[list[Any]]
    merges: list[Merge]
    hidden: bool = False


def grid_sheet(grid: CellGrid, member: str, form: str, source: Source, score: HeaderScore) -> Sheet:
    """The table in a grid. A cell that is merged over several of its rows belongs to each of them."""
    rows = grid.rows
    head = [[cell_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    place = min(source.header_row, len(head)) - 1 if source.header_row else find_header(head, score)[0]
    width = len(head[place])
    used = [at for at in range(place + 1, len(rows)) if rows[at].count("") < width]
    lines = np.array(used, dtype=np.int64)
    merged: dict[int, np.ndarray] = {}
    for top, left, bottom, _ in grid.merges:
        if place < top < min(bottom, len(rows)) and left < width:
            below = slice(*np.searchsorted(lines, [top + 1, bottom + 1]))
            merged.setdefault(left, np.zeros(len(used), dtype=bool))[below] = True
            for at in used[below]:
                rows[at][left] = rows[top][left]
    body = list(zip(*(rows[at] for at in used), strict=True)) or [()] * width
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
