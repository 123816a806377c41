"""A number for each row, equal for rows that are identical in every column of the export.

It rests on values and not on their spelling, so that saving the table another way leaves it as it was.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gridage.readers.ambiguity import Ambiguity
from gridage.readers.formats.sheet import distinct, filled, matches, tidy, without
from gridage.readers.mapping.headers import key
from gridage.readers.mapping.layout import unused
from gridage.readers.mapping.reading import Reading
from gridage.readers.parsing.cells import composed, present
from gridage.readers.parsing.numbers import NumberColumn
from gridage.readers.parsing.times import TimestampColumn
from gridage.schemas.inputs import INPUTS

Hashes = NDArray[np.uint64]

_CELLS_AT_ONCE = 100_000
_NUMBER = r"[-+]?(?:0|[1-9][\d\s\x{a0}\x{202f}.,]{0,10}|0[.,]\d*)(?:[.,]\d+)?"
_DATE = r"\d+[-./] ?\w+[-./] ?\d+.{0,20}"


def row_hashes(reading: Reading) -> Hashes:
    """A sum over the filled cells, so that the order of columns and empty columns make no difference."""
    sheet = reading.sheet
    parts: list[tuple[str, Hashes]] = []
    ours = {name: places for name, places in reading.places.items() if _counts_as_ours(reading, name)}
    for name, places in ours.items():
        values = reading.values[name]
        if name in reading.source.values:
            parts += [(name, _of_text(tidy(sheet.columns[place]))) for place in places]
        else:
            parts.append((name, _of_text(values) if isinstance(values, pa.Array) else _of_values(values)))
        if name in reading.blanked:
            cells = [without(tidy(sheet.columns[place]), ~reading.blanked[name].rows) for place in places]
            parts += [(name, _of_text(own)) for own in cells]
    others = unused(sheet, ours)
    # Columns are read side by side, since a call for each of a thousand would take longer than its cells do.
    step = _CELLS_AT_ONCE // max(len(sheet), 1) + 1
    unknown = (_of_unknown(reading, others[at : at + step]) for at in range(0, len(others), step))
    total = np.zeros(len(sheet), dtype=np.uint64)
    for name, hashes in chain(parts, chain.from_iterable(unknown)):
        salt = pd.util.hash_array(np.array([name], dtype=object), categorize=False)
        total += np.where(hashes == 0, hashes, pd.util.hash_array(hashes ^ salt))
    return total


def _counts_as_ours(reading: Reading, name: str) -> bool:
    """A column that was found by its values counts under its header, as it would if it were not found.

    Two exports that overlap then give their common rows one identity, even if only one shows enough.
    """
    is_declared = name in INPUTS["outages"].names and name not in reading.layout.inferred
    return is_declared or reading.declared.column(name).required


def _of_values(values: np.ndarray) -> Hashes:
    """0 for an empty cell. Numbers count to about 12 digits, which every spreadsheet keeps."""
    if values.dtype.kind == "M":
        bits = values.astype("datetime64[us]").view(np.uint64)
    else:
        bits = (values.view(np.uint64) + np.uint64(1 << 11)) >> np.uint64(12)
    return np.where(pd.isna(values), np.uint64(0), pd.util.hash_array(bits + np.uint64(1)))


def _of_text(cells: pa.Array) -> Hashes:
    values, codes = distinct(cells)
    texts = pc.utf8_lower(values).fill_null("").to_numpy(zero_copy_only=False)
    return np.where(filled(values), pd.util.hash_array(texts, categorize=False), np.uint64(0))[codes]


def _of_unknown(reading: Reading, places: list[int]) -> Iterator[tuple[str, Hashes]]:
    """A column that is not ours counts as numbers or times where all of it reads so, and else as text."""
    sheet = reading.sheet
    values, codes = distinct(pa.concat_arrays([sheet.columns[place] for place in places]))
    values = present(tidy(values))
    is_filled = filled(values)
    is_number = matches(values, _NUMBER)
    is_date = matches(values, _DATE)
    numbers = NumberColumn(without(values, ~is_number))
    by_mark = cache(numbers.read)
    texts = cache(lambda: _of_text(composed(values)))
    days = TimestampColumn(without(values, ~is_date))
    times = cache(lambda: days.read("YMD").wall)
    usual_mark = "," if reading.decimal_commas else "."
    for place, cells in zip(places, codes.reshape(len(places), len(sheet)), strict=True):
        own = np.flatnonzero((np.bincount(cells, minlength=len(values)) > 0) & is_filled)
        read: np.ndarray = np.full(len(own), np.nan)
        if is_number[own].all():
            read = by_mark(reading.source.decimal or numbers.evident_mark_in(own) or usual_mark)[own]
        if len(own) and np.isnan(read).all() and is_date[own].all():
            read = _times(reading, values.take(own)) if days.order.matters else times()[own]
        hashes = np.zeros(len(values), dtype=np.uint64)
        hashes[own] = texts()[own] if pd.isna(read).any() else _of_values(read)
        yield key(sheet.headers[place]), hashes[cells]


def _times(reading: Reading, cells: pa.Array) -> np.ndarray:
    days = TimestampColumn(cells)
    try:
        return days.read(
            reading.source.date_order or days.order.settle(reading.decided.get("date_order"))
        ).wall
    except Ambiguity:
        return np.full(len(cells), np.nan)
