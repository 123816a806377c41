"""A table of text cells: what every file format is turned into before its values are read."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gridage.readers.formats.pages import Page
from gridage.schemas.arrays import Flags, Integers
from gridage.schemas.text import fold

TEXT = pa.large_string()
NOTHING = pa.scalar(None, TEXT)

#: The header is looked for in this many rows.
HEAD_ROWS = 100
MAX_RAW_CHARACTERS = 2_000
_DATE_LIKE = re.compile(r"\s*\d+([-./])\d+\1\d+(?:[ T][\d:.]+)?\s*$")

#: How many of the wanted columns a row names.
HeaderScore = Callable[[Sequence[str]], int]


class Rejection(NamedTuple):
    """A line that is no row of the table, and why."""

    line: int
    reason: str
    raw: str


class Doubt(NamedTuple):
    """A warning about how a file is saved. Rows that are `unread` because of it may hold the file back."""

    code: str
    problem: str
    cure: str
    unread: float = 0


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table of text cells, with its header and the line of each row."""

    name: str
    form: str
    """How it was saved, in words."""
    headers: list[str]
    header_line: int
    columns: list[pa.Array]
    lines: Integers
    separator: str = ""
    numeric: dict[int, Flags] = field(default_factory=dict)
    """By column, the cells that the file itself stores as numbers. Their decimal mark is a point."""
    broken: list[Rejection] = field(default_factory=list)
    """Lines that could not be split into the header's columns."""
    unended_line: int = 0
    """The last line of a text file, if no line break ends it."""
    title: str = ""
    """The text above the header."""
    total: tuple[str, ...] = ()
    """The last row of totals, where there is one."""
    units: tuple[str, ...] = ()
    """The row of units under the header, where there is one."""
    dates_from_1904: bool = False
    encoding: str | None = None
    """Its code page, unless it is Unicode."""
    own_headers: tuple[str, ...] = ()
    """The header's last row as it stands, where `headers` adds the names of groups from the row above."""
    derived: dict[str, int] = field(default_factory=dict)
    """Our column → the place of one that the file does not have: a constant, or a measure of its geometry."""
    merged: dict[int, Flags] = field(default_factory=dict)
    """By column, the cells that only repeat the merged cell above them."""
    hidden: bool = False
    remarks: tuple[str, ...] = ()
    """What the user should know about how it was opened."""
    doubts: tuple[Doubt, ...] = ()
    page: Page | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, kept: Flags) -> Sheet:
        """The sheet with only these rows."""
        if kept.all():
            return self
        chosen = pa.array(kept)
        return replace(
            self,
            columns=[column.filter(chosen) for column in self.columns],
            lines=self.lines[kept],
            numeric={place: cells[kept] for place, cells in self.numeric.items()},
            merged={place: cells[kept] for place, cells in self.merged.items()},
        )

    def with_derived(self, name: str, origin: str, cells: pa.Array, *, numbers: bool) -> Sheet:
        """The sheet with one more column, which holds our column `name`."""
        place = len(self.headers)
        return replace(
            self,
            headers=[*self.headers, f"{name} ({origin})"],
            columns=[*self.columns, cells],
            numeric=self.numeric | ({place: filled(cells)} if numbers else {}),
            derived=self.derived | {name: place},
        )

    def text(self, places: Sequence[int]) -> pa.Array:
        """The tidy cells of one column, or of several side by side."""
        parts = [self.columns[place] for place in places]
        return tidy(joined(*parts, separator=" ") if parts[1:] else parts[0])

    def rows(self, places: Any) -> list[tuple[str, ...]]:
        """Some rows as text, with "" for an empty cell."""
        chosen = pa.array(places, pa.int64())
        return list(zip(*(c.take(chosen).fill_null("").to_pylist() for c in self.columns), strict=True))

    def raw(self, places: Any, columns: Sequence[int]) -> pa.Array:
        """Some cells of some rows, as a text file shows them."""
        separator = self.separator or ","
        chosen = pa.array(places, pa.int64())
        cells = [_quoted(self.columns[at].take(chosen).fill_null(""), separator) for at in columns]
        return pc.utf8_slice_codeunits(joined(*cells, separator=separator), 0, MAX_RAW_CHARACTERS)


def with_encoding(sheet: Sheet, encoding: str) -> Sheet:
    """A code page can only be told by its likelihood, so the user is shown some of the accented words."""
    if encoding.lower().startswith("utf"):
        return sheet
    words: dict[str, None] = {}
    for cells in (pa.array(sheet.headers, TEXT), *sheet.columns):
        accented = cells.filter(pc.invert(pc.string_is_ascii(cells))).unique()[:20].to_pylist()
        words |= {word[:30]: None for text in accented for word in text.split() if not word.isascii()}
    if not words:
        return sheet
    sample = ", ".join(list(words)[:8])
    remark = f"As {encoding}, its accented text reads: {sample}. If that is wrong, set `encoding`."
    return replace(sheet, encoding=encoding, remarks=(*sheet.remarks, remark))


def _quoted(cells: pa.Array, separator: str) -> pa.Array:
    needed = pc.match_substring_regex(cells, f'["\\n\\x{ord(separator):02x}]')
    return pc.if_else(needed, joined('"', pc.replace_substring(cells, '"', '""'), '"'), cells)


def joined(*parts: pa.Array | str, separator: str = "") -> pa.Array:
    """Row by row, the parts end to end. Null counts as empty."""
    typed = [pa.scalar(part, TEXT) if isinstance(part, str) else part for part in (*parts, separator)]
    return pc.binary_join_element_wise(*typed, null_handling="replace")


def mask(truths: pa.Array) -> Flags:
    """Truths as a numpy array, in which null is false."""
    return (truths.fill_null(False) if truths.null_count else truths).to_numpy(zero_copy_only=False)


def filled(cells: pa.Array) -> Flags:
    """The cells that are not null."""
    return mask(cells.is_valid())


def matches(cells: pa.Array, pattern: str) -> Flags:
    """The cells that match a regular expression from end to end."""
    if cells.null_count == len(cells):  # Arrow would take far longer to compile it.
        return np.zeros(len(cells), dtype=bool)
    return mask(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def _characters(cells: pa.Array) -> NDArray[np.int8]:
    """The bytes of all the cells, and perhaps of others. Those that are not ASCII are negative."""
    return np.frombuffer(cells.buffers()[2] or b"", np.int8)


def may_hold(cells: pa.Array, signs: str) -> bool:
    """False if no cell has one of these ASCII characters. It is far quicker than a search of each cell."""
    return any((_characters(cells) == ord(sign)).any() for sign in signs)


def without(cells: pa.Array, dropped: Flags) -> pa.Array:
    """The cells, with null in place of those that are dropped."""
    return pc.if_else(pa.array(dropped), NOTHING, cells) if dropped.any() else cells


def tidy(cells: pa.Array) -> pa.Array:
    """Cells without the space around them, and null where that leaves nothing."""
    if _characters(cells).min(initial=127) <= ord(" "):  # Most columns hold no space, and need no copy.
        cells = pc.utf8_trim(cells, " \t\r\n\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000")
    return without(cells, mask(pc.equal(pc.binary_length(cells), 0)))


def distinct(cells: pa.Array) -> tuple[pa.Array, NDArray[np.intp]]:
    """The different values, null among them, and each cell's place in that list."""
    encoded = cells.dictionary_encode(null_encoding="encode")
    return encoded.dictionary, encoded.indices.to_numpy().astype(np.intp)


def each_value(cells: pa.Array, read: Callable[[str], Any], dtype: Any) -> NDArray[Any]:
    """`read` for every cell, called once for each different value. An empty cell is passed as ""."""
    values, codes = distinct(cells)
    return np.array([read(value or "") for value in values.to_pylist()], dtype=dtype)[codes]


def unless_ascii(cells: pa.Array, rewrite: Callable[[str], str]) -> pa.Array:
    """The cells after a rewriting that would leave ASCII text as it is."""
    if _characters(cells).min(initial=0) >= 0:
        return cells
    values, codes = distinct(cells)
    return pa.array([text and rewrite(text) for text in values.to_pylist()], TEXT).take(codes)


def find_header(rows: Sequence[Sequence[str]], score: HeaderScore) -> tuple[int, int]:
    """The place and score of the row that names the most wanted columns, or else of the first full one."""
    scores = [0 if any(map(_DATE_LIKE.match, row)) else score(row) for row in rows]
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if max(scores) > 1:
        return max(range(len(rows)), key=lambda place: (scores[place], widths[place])), max(scores)
    full = [place for place, width in enumerate(widths) if width > max(widths) / 2] or [0]
    place = next((place for place in full if scores[place]), full[0])
    return place, scores[place]


def header_names(rows: Sequence[Sequence[str]], place: int, score: HeaderScore) -> list[str]:
    """The names in a header row, completed from the row above it.

    A name takes that of its group if it repeats, as "Date" does under "Start" and "End", or if only the group
    names a wanted column, as "Customers" does over "Urban" and "Rural".
    """
    names = [" ".join(cell.split()) for cell in rows[place]]
    keys = [fold(name) for name in names]
    above = [" ".join(cell.split()) for cell in rows[place - 1]] if place else []
    if sum(map(bool, above)) < 2:
        return names
    above += [""] * (len(keys) + 1 - len(above))
    uses = Counter(keys)
    repeats = len(uses) < len(keys)
    is_header = not any(re.search(r"\d|:$", cell) for cell in above)
    group = ""
    spans = False
    for column, (key, over) in enumerate(zip(keys, above, strict=False)):
        if over:
            group = over
            spans = not above[column + 1] and column + 1 < len(keys)
        if not key:
            names[column] = over if repeats or is_header else ""
        elif uses[key] > 1 or (is_header and spans and score([group]) and not score([names[column]])):
            names[column] = f"{group} {names[column]}".strip()
    return names
