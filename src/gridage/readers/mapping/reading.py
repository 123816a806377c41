"""One sheet on its way to typed rows: its values so far, and all that there is to tell the user."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridage.readers.ambiguity import Setting, quoted
from gridage.readers.formats.sheet import TEXT, Sheet, joined, tidy
from gridage.readers.mapping.non_data_rows import lines_in_words
from gridage.readers.parsing.cells import present, translated
from gridage.readers.parsing.timestamps import NO_TIME, Timestamps
from gridage.schemas.arrays import Flags
from gridage.schemas.config.sources import Source
from gridage.schemas.inputs import Input, InputColumn


@dataclass(eq=False)
class Reading:
    sheet: Sheet
    declared: Input
    source: Source
    places: dict[str, list[int]]
    rows_filtered: int = 0
    values: dict[str, Any] = field(default_factory=dict)
    """Text as Arrow arrays, and all else as numpy arrays. Flags are 0, 1 or NaN."""
    timestamps: dict[str, Timestamps] = field(default_factory=dict)
    unitless: dict[str, Flags] = field(default_factory=dict)
    """For each quantity, the values that still wait for a unit."""
    formats: dict[str, str] = field(default_factory=dict)
    """How each column was read, in words."""
    decimal_commas: set[str] = field(default_factory=set)
    """The columns whose fractions were read with a decimal comma."""
    notes: list[str] = field(default_factory=list)
    warnings: list[tuple[str, str]] = field(default_factory=list)
    settings: list[Setting] = field(default_factory=list)
    faults: list[tuple[Any, pa.Array]] = field(default_factory=list)
    """Rejected rows' places and reasons."""

    def __post_init__(self) -> None:
        self.rejected = np.zeros(len(self.sheet), dtype=bool)
        self.left_out = np.zeros(len(self.sheet), dtype=bool)

    def header(self, name: str) -> str:
        return " + ".join(quoted(self.sheet.headers[place]) for place in self.places[name])

    def labels(self, name: str) -> list[str]:
        """A column's header, and what the row of units says of it."""
        place = self.places[name][0]
        return [self.sheet.headers[place], *self.sheet.units[place : place + 1]]

    def cells(self, column: InputColumn) -> list[pa.Array]:
        """The columns that make one of ours: tidy, with null for N/A, and with [values] applied."""
        parts = [tidy(self.sheet.columns[place]) for place in self.places[column.name]]
        if len(parts) > (2 if column.type == "timestamp" else 1):
            parts = [tidy(joined(*(present(part, column) for part in parts), separator=" "))]
        if ours := self.source.values.get(column.name):
            parts = [translated(part, ours) for part in parts]
        return [present(part, column) for part in parts]

    def reject(self, rows: Flags, name: str, complaint: str) -> None:
        """Set rows aside for a cell of the column `name`. A row keeps its first reason."""
        places = np.flatnonzero(rows & ~self.rejected)
        if len(places):
            self.rejected[places] = True
            cells = joined(*(self.sheet.columns[at].take(places) for at in self.places[name]), separator=" ")
            theirs = self.header(name)
            label = name if name.lower().endswith(theirs.strip('"').lower()) else f"{name} ({theirs})"
            self.faults.append((places, complaint_about(label, cells, complaint)))

    def describe(self, name: str, how: str) -> None:
        """Add to what is said of how a column was read."""
        self.formats[name] = ", ".join(filter(None, [self.formats.get(name), how]))

    def warn(self, code: str, message: str, *settings: Setting) -> None:
        self.warnings.append((code, message))
        self.settings.extend(settings)

    def lines(self, rows: Flags) -> str:
        return lines_in_words(self.sheet.lines[rows].tolist())

    def get(self, name: str) -> Any:
        """A column's values, all empty or its default where the file lacks it."""
        if name in self.values:
            return self.values[name]
        column = self.declared.column(name)
        if column.type == "text":
            return pa.nulls(len(self.sheet), TEXT)
        if column.type in ("date", "timestamp"):
            return np.full(len(self.sheet), NO_TIME)
        return np.full(len(self.sheet), np.nan if column.default is None else float(column.default))

    def frame(self) -> pd.DataFrame:
        """Every row, rejected or not."""
        columns = {name: self.get(name) for name in dict.fromkeys([*self.declared.names, *self.values])}
        for column in self.declared.columns:
            values = columns[column.name]
            if column.type == "text":
                columns[column.name] = pd.array(values, dtype="str")
            elif column.type == "boolean":
                columns[column.name] = pd.arrays.BooleanArray(values == 1, np.isnan(values))
        return pd.DataFrame({**columns, "line": self.sheet.lines}, copy=False)

    def rejections(self) -> pd.DataFrame:
        """The lines that could not be split, and the rows with an unreadable cell."""
        frames = [rejected_frame(*zip(*self.sheet.broken, strict=True))] if self.sheet.broken else []
        frames += [rejected_frame(self.sheet.lines[at], why, self.sheet.raw(at)) for at, why in self.faults]
        return in_line_order(frames)


def complaint_about(label: str, cells: pa.Array, complaint: str) -> pa.Array:
    return joined(f'{label} is "', pc.utf8_slice_codeunits(tidy(cells), 0, 60), f'", which {complaint}')


def rejected_frame(lines: Any = (), reasons: Any = (), raws: Any = ()) -> pd.DataFrame:
    texts = {"reason": pd.array(reasons, dtype="str"), "raw": pd.array(raws, dtype="str")}
    return pd.DataFrame({"line": np.array(lines, dtype=np.int64), **texts})


def in_line_order(frames: list[pd.DataFrame]) -> pd.DataFrame:
    if not frames:
        return rejected_frame()
    return pd.concat(frames).sort_values("line", kind="stable", ignore_index=True)
