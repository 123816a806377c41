"""A number for each row, equal for rows that are identical in every column of the export.

It rests on values and not on their spelling, so that saving the table another way leaves it as it was.
"""

from __future__ import annotations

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
    for place in unused(sheet, ours):
        parts.append((key(sheet.headers[place]), _of_unknown(reading, place)))
    total = np.zeros(len(sheet), dtype=np.uint64)
    for name, hashes in parts:
        salt = pd.util.hash_array(np.array([name], dtype=object))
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


def _of_unknown(reading: Reading, place: int) -> Hashes:
    """A column that is not ours counts as numbers or times where all of it reads so, and else as text."""
    values, codes = distinct(reading.sheet.columns[place])
    values = present(tidy(values))
    read: np.ndarray | None = None
    try:
        if _all_match(values, r"[-+]?(?:0|[1-9][\d\s\x{a0}\x{202f}.,]{0,10}|0[.,]\d*)(?:[.,]\d+)?"):
            read = NumberColumn(values).read(reading.source.decimal or _mark(values, reading))
        if (read is None or np.isnan(read).all()) and _all_match(values, r"\d+[-./] ?\w+[-./] ?\d+.{0,20}"):
            days = TimestampColumn(values)
            read = days.read(
                reading.source.date_order or days.order.settle(reading.decided.get("date_order"))
            ).wall
    except Ambiguity:
        read = None
    if read is None or (pd.isna(read) & filled(values)).any():
        return _of_text(composed(values))[codes]
    return _of_values(read)[codes]


def _all_match(values: pa.Array, pattern: str) -> bool:
    return all(matches(some, pattern).sum() == filled(some).sum() for some in (values[:20], values))


def _mark(values: pa.Array, reading: Reading) -> str:
    return NumberColumn(values).evident_mark or ("," if reading.decimal_commas else ".")
