"""One sheet on its way to typed rows: its values so far, and all that there is to tell the user."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridage.readers.ambiguity import Ambiguity, Question, Setting, Support, lines_in_words, quoted
from gridage.readers.formats.sheet import TEXT, Sheet, filled, joined, tidy
from gridage.readers.mapping.free_text import quotable
from gridage.readers.mapping.headers import key, mentions, unit_in
from gridage.readers.mapping.layout import Layout, unused
from gridage.readers.mapping.profiles import Profile
from gridage.readers.parsing.cells import present, translated
from gridage.readers.parsing.numbers import NumberColumn
from gridage.readers.parsing.times import NO_TIME, Timestamps
from gridage.readers.words import unit_words
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.config.sources import Source
from gridage.schemas.inputs import UNITS, Input, InputColumn


class Notice(NamedTuple):
    """A warning about a file, with the rows of the sheet that it is about. With none, it is about all."""

    code: str
    question: Question
    rows: Flags | None = None
    unread: float = 0
    """The number of rows that are not read at all, if that is the doubt. Infinite if it is not known."""


class Blanked(NamedTuple):
    """The rows whose cell in one column is taken as empty, and what is wrong with the first."""

    rows: Flags
    complaint: str


class CellFault(NamedTuple):
    """Rows that are rejected for one reason."""

    places: Integers
    reasons: pa.Array
    fault: str
    """What the reasons have in common."""


@dataclass(eq=False)
class Reading:
    """A sheet, the places of its columns that make ours, and the values that have been read from them."""

    sheet: Sheet
    declared: Input
    source: Source
    layout: Layout
    rows_filtered: int = 0
    values: dict[str, Any] = field(default_factory=dict)
    """Text as Arrow arrays, and all else as numpy arrays. Flags are 0, 1 or NaN."""
    timestamps: dict[str, Timestamps] = field(default_factory=dict)
    unitless: dict[str, Flags] = field(default_factory=dict)
    """For each quantity, the values that still wait for a unit."""
    unit_places: list[int] = field(default_factory=list)
    """The columns that have given each row's unit or time zone."""
    formats: dict[str, str] = field(default_factory=dict)
    """How each column was read, in words."""
    decimal_commas: set[str] = field(default_factory=set)
    """The columns whose fractions were read with a decimal comma."""
    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    faults: list[CellFault] = field(default_factory=list)
    blanked: dict[str, Blanked] = field(default_factory=dict)
    recovered: dict[str, Flags] = field(default_factory=dict)
    """For a column, the rows in which other columns give what it would."""
    decided: dict[str, str] = field(default_factory=dict)
    """Keys of a [sources] block that the file's values have settled, and that a shorter file might not."""
    offers: list[Question] = field(default_factory=list)
    """Questions that are worth asking once, and no warning in every run."""
    has_block: bool = True
    """False for a table given to a command, which no [sources] block can describe."""

    def __post_init__(self) -> None:
        self.places = self.layout.places
        self.rejected = np.zeros(len(self.sheet), dtype=bool)
        self.left_out = np.zeros(len(self.sheet), dtype=bool)
        self.cancelled = np.zeros(len(self.sheet), dtype=bool)

    def header(self, name: str) -> str:
        """The file's headers for one of our columns, for a message."""
        return " + ".join(quoted(self.sheet.headers[place]) for place in self.places[name])

    def labels(self, name: str) -> list[str]:
        """A column's header, and what the row of units says of it."""
        place = self.places[name][0]
        return [self.sheet.headers[place], *self.sheet.units[place : place + 1]]

    def written(self, name: str) -> pa.Array:
        """A column's cells as the file writes them. Of several that make one of ours, it is the first."""
        return self.sheet.columns[self.places[name][0]]

    def profile(self, name: str) -> Profile:
        """What the values of one of our columns look like."""
        return self.layout.profiles[tuple(self.places[name])]

    @property
    def unused(self) -> list[int]:
        """The places of the file's own columns that make none of ours."""
        return unused(self.sheet, self.places)

    def confirmation(self, name: str, support: Support) -> Setting:
        """The setting that keeps a column as it is read, or else leaves it unread."""
        return Setting(f"columns.{name}", [self.layout.named(self.places[name]), ""], support)

    def further_numbers(self, place: int, cells: pa.Array) -> Floats:
        """The numbers in a column that the configuration names, such as an attribute or a criterion."""
        column = NumberColumn(cells, self.sheet.numeric.get(place))
        elsewhere = "," if self.decimal_commas else None
        try:
            return column.read(self.source.decimal or column.decimal_mark(self.sheet.separator, elsewhere))
        except Ambiguity as ambiguity:
            raise ambiguity.about(f"Column {quoted(self.sheet.headers[place])}") from None

    def cells(self, column: InputColumn) -> list[pa.Array]:
        """The columns that make one of ours: tidy, with null for N/A, and with [values] applied."""
        parts = [tidy(self.sheet.columns[place]) for place in self.places[column.name]]
        if column.adds_up:
            # A cell that is merged over several rows counts once. The later rows add no minutes of their own.
            repeated = pa.scalar("0" if column.name == "customer_minutes" else None, TEXT)
            merged = (self.sheet.merged.get(place) for place in self.places[column.name])
            parts = [
                part if rows is None else pc.if_else(pa.array(rows & filled(part)), repeated, part)
                for part, rows in zip(parts, merged, strict=True)
            ]
        if parts[1:] and (column.type == "text" or (column.type == "date" and len(parts) == 2)):
            parts = [tidy(joined(*(present(part, column) for part in parts), separator=" "))]
        if ours := self.source.values.get(column.name):
            parts = [translated(part, ours) for part in parts]
        return [present(part, column) for part in parts]

    def unit_column(self, name: str) -> int | None:
        """The place of an unused column that gives each row's unit of an amount, if there is one.

        A unit is that of the numbers on its left. A count has one only if it is a length after all.
        """
        column = self.declared.column(name)
        own = self.places[name]
        if not (column.quantity or name == "quantity") or own[1:] or own[0] in self.sheet.derived.values():
            return None
        known = unit_words(column.quantity or "length")
        profiles = self.layout.profiles
        for place in self.unused:
            follows = place - 1 == own[0]
            is_named = mentions(self.sheet.headers[place], "unit")
            if not (follows or is_named) or (not follows and place and profiles[(place - 1,)].is_number):
                continue
            profile = profiles[(place,)]
            units = {text: count for text, count in profile.counts.items() if key(text) in known}
            # Most rows of a register may be counted in pieces. A lone letter may mean anything.
            is_enough = 2 * sum(units.values()) > len(profile.sample) or (is_named and "km" in known)
            if is_enough and any(is_named or len(text) > 1 for text in units):
                return place
        return None

    def header_unit(self, name: str) -> str | None:
        """The unit that a column's header, or the row of units, gives it."""
        quantity = self.declared.column(name).quantity
        units = (
            [unit_in(label, quantity) for label in self.labels(name)]
            if quantity and name in self.places
            else []
        )
        return next(filter(None, reversed(units)), None)

    def in_header_unit(self, name: str) -> Floats:
        """A quantity's values in our unit, as far as its header tells. Customer minutes are so by default."""
        if name not in self.unitless:
            return self.get(name)
        quantity = self.declared.column(name).quantity or "duration"
        size = UNITS[quantity].get(self.header_unit(name) or "", 1 if quantity == "customer_time" else np.nan)
        return np.where(self.unitless[name], self.values[name] * size, self.values[name])

    def unreadable(self, rows: Flags, name: str, complaint: str, cure: str = "Correct the value.") -> None:
        """Empty these cells of a column if the input can do without them, and else reject their rows."""
        if name in self.declared.blanked:
            self.blank(rows, name, complaint)
        else:
            self.reject(rows, name, f"{complaint}. {cure}")

    def blank(self, rows: Flags, name: str, complaint: str) -> None:
        """Note that these cells of a column are taken as empty."""
        if rows.any():
            before = self.blanked.get(name, Blanked(rows, complaint))
            is_first = rows.argmax() < before.rows.argmax()
            self.blanked[name] = Blanked(before.rows | rows, complaint if is_first else before.complaint)

    def do_without(self, name: str, code: str, ambiguity: Ambiguity, *, needed: bool = False) -> None:
        """Leave a column unread because of a doubt, which becomes a warning."""
        for table in (self.values, self.places, self.blanked, self.unitless, self.timestamps):
            table.pop(name, None)
        question = ambiguity.questions[0].about(f"{name} is not read.")
        self.warnings.append(Notice(code, replace(question, needed=needed)))

    def leave_out(self, rows: Flags) -> None:
        """Count rows as filtered, even those that were rejected."""
        self.left_out |= rows
        self.rejected &= ~rows
        self.faults = [
            CellFault(places[~rows[places]], reasons.filter(~rows[places]), fault)
            for places, reasons, fault in self.faults
        ]

    def cancel(self, rows: Flags) -> None:
        """Leave rows out for their status. They still take back what earlier files said of the same thing."""
        self.cancelled |= rows
        self.leave_out(rows)

    def reject(self, rows: Flags, name: str, complaint: str) -> None:
        """Set rows aside for a cell of the column `name`. A row keeps its first reason."""
        places = np.flatnonzero(rows & ~self.rejected & ~self.left_out)
        if len(places):
            self.rejected[places] = True
            cells = joined(*(self.sheet.columns[at].take(places) for at in self.places[name]), separator=" ")
            theirs = self.header(name)
            label = name if name.lower().endswith(theirs.strip('"').lower()) else f"{name} ({theirs})"
            self.faults.append(CellFault(places, complaint_about(label, cells, complaint), name + complaint))

    def describe(self, name: str, how: str) -> None:
        """Add to what is said of how a column was read."""
        self.formats[name] = ", ".join(filter(None, [self.formats.get(name), how]))

    def warn(
        self,
        code: str,
        problem: str,
        *settings: Setting,
        cure: str = "",
        key_cure: str = "",
        needed: bool = True,
        rows: Flags | None = None,
        unread: float = 0,
    ) -> None:
        """Report something, with the settings that would settle it and the rows that it is about.

        If a figure depends on the answer (`needed`), the data do not decide it, and the code is declared with
        `holds_back`, it is a doubt about the file. Its extent is the rows that are `unread`, or else `rows`,
        or else the whole sheet.
        """
        self.warnings.append(Notice(code, Question(problem, settings, cure, key_cure, needed), rows, unread))

    def translation_cure(self, name: str) -> str:
        """What to do about a word that a column does not know."""
        return f"Translate it under values.{name}." if self.has_block else "Correct the value."

    def lines(self, rows: Flags) -> str:
        """The lines of some rows, for a message."""
        return lines_in_words(self.sheet.lines[rows])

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
        broken = self.sheet.broken
        frames = [rejected_frame([one.line for one in broken], [one.reason for one in broken], "", "split")]
        return in_line_order(frames + [self.quoted_rows(*fault) for fault in self.faults])

    def quoted_rows(self, places: Integers, reasons: Any, faults: Any) -> pd.DataFrame:
        """Rejected rows with only the cells that are used, and no remarks. The rest may be personal data."""
        used = sorted({place for several in self.places.values() for place in several})
        columns = [
            quotable(cells.take(places)) if at in used else cells
            for at, cells in enumerate(self.sheet.columns)
        ]
        raw = replace(self.sheet, columns=columns).raw(np.arange(len(places)), used)
        rows = rejected_frame(self.sheet.lines[places], reasons, raw, faults)
        if "asset_id" in self.values:
            rows["asset_id"] = pd.array(self.values["asset_id"].take(places), dtype="str")
        return rows

    def ids_on_broken_lines(self) -> list[str]:
        """What may be the asset ids of lines that could not be split: counted from either end of the line."""
        ids = []
        for place in self.places.get("asset_id", ()):
            for rejection in self.sheet.broken:
                cells = [cell.strip(' "') for cell in rejection.raw.split(self.sheet.separator or ",")]
                from_end = len(cells) - len(self.sheet.headers) + place
                ids += [cells[at] for at in (place, from_end) if 0 <= at < len(cells)]
        return ids


def complaint_about(label: str, cells: pa.Array, complaint: str) -> pa.Array:
    """For each cell, a sentence that quotes it and says what is wrong."""
    return joined(
        f'{label} is "', pc.utf8_slice_codeunits(quotable(tidy(cells)), 0, 60), f'", which {complaint}'
    )


def rejected_frame(lines: Any = (), reasons: Any = "", raws: Any = "", faults: Any = "") -> pd.DataFrame:
    """Rejected rows: line, reason, raw, fault and asset_id. One text stands for every row."""
    texts = {"reason": reasons, "raw": raws, "fault": faults, "asset_id": [None] * len(lines)}
    columns = {
        name: pd.array([text] * len(lines) if isinstance(text, str) else text, dtype="str")
        for name, text in texts.items()
    }
    return pd.DataFrame({"line": np.array(lines, dtype=np.int64), **columns})


def in_line_order(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Frames of rejected rows as one."""
    if not frames:
        return rejected_frame()
    return pd.concat(frames).sort_values("line", kind="stable", ignore_index=True)
