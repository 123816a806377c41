"""The further columns of a register that [attributes] names."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from gridage.readers.ambiguity import Ambiguity, quoted
from gridage.readers.formats.sheet import TEXT, filled, matches, tidy
from gridage.readers.mapping.header_words import mentions
from gridage.readers.mapping.headers import key
from gridage.readers.mapping.layout import locate
from gridage.readers.mapping.profiles import Profiles
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.value_fit import is_a_measure
from gridage.readers.parsing.cells import composed, present
from gridage.readers.parsing.number_columns import NumberColumn
from gridage.schemas.config.attributes import ATTRIBUTE_PREFIX


def read_attributes(reading: Reading, names: Iterable[str]) -> None:
    """Add a text column "attribute:NAME" for each name that is a header of the file, or one of our columns.

    A column of numbers is spelled with a decimal point, however the file wrote it.
    """
    headers = set(map(key, reading.sheet.headers))
    for name in names:
        if name != "device" and name in reading.values and isinstance(reading.values[name], pa.Array):
            reading.places[ATTRIBUTE_PREFIX + name] = reading.places.get(name, [])
            cells = reading.values[name]
        elif key(name) in headers:
            place = locate(reading.sheet, name, "[attributes]")
            reading.places[ATTRIBUTE_PREFIX + name] = [place]
            cells = _plain(reading, place)
        else:
            continue
        reading.values[ATTRIBUTE_PREFIX + name] = pd.array(cells, dtype="str")


def _plain(reading: Reading, place: int) -> pa.Array:
    cells = composed(present(tidy(reading.sheet.columns[place]), as_text=True))
    digits = present(cells)
    if matches(digits, r"[-+]?(?:0|0[.,]\d+|[1-9][\d\s.,']*)").sum() < filled(digits).sum():
        return cells
    column = NumberColumn(digits, reading.sheet.numeric.get(place))
    try:
        elsewhere = "," if reading.decimal_commas else None
        numbers = column.read(
            reading.source.decimal or column.decimal_mark(reading.sheet.separator, elsewhere)
        )
    except Ambiguity as ambiguity:
        raise ambiguity.about(f"Column {quoted(reading.sheet.headers[place])}") from None
    if (np.isnan(numbers) & filled(digits)).any() or (np.abs(numbers) >= 1e10).any():
        return cells
    return pa.array(numbers, from_pandas=True).cast(TEXT)


def possible_attributes(profiles: Profiles, unused: list[str]) -> tuple[str, ...]:
    """The unused columns that are mostly filled and vary: measures, or texts with few values."""
    found = []
    for place, header in enumerate(profiles.sheet.headers[:200]):
        profile = profiles[(place,)]
        if (
            header not in unused
            or mentions(header, "row")
            or 2 * len(profile.cells.drop_null()) < len(profile.cells)
        ):
            continue
        if len(profile.counts) > 1 and not mentions(header, "id") and not profile.is_date():
            has_few_values = len(profile.counts) <= len(profile.sample) / 2
            if has_few_values or (profile.is_number and is_a_measure(profile)):
                found.append(header)
    return tuple(found)
