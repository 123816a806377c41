"""Rows of the customers served."""

from __future__ import annotations

import numpy as np

from gridage.readers.formats.sheet import filled, matches, without
from gridage.readers.mapping.non_data_rows import TOTAL
from gridage.readers.mapping.reading import Reading
from gridage.schemas.config import Config


def finish_customers(reading: Reading, config: Config) -> None:
    """A region or feeder named "Total" is the whole. It is no record in a year that lists the parts too."""
    year = reading.values["year"]
    total = np.zeros(len(year), dtype=bool)
    named = np.zeros(len(year), dtype=bool)
    for label in ("region", "feeder_id"):
        cells = reading.get(label)
        total |= matches(cells, TOTAL)
        named |= filled(cells)
        reading.values[label] = without(cells, matches(cells, TOTAL))
    twice = total & np.isin(year, year[named & ~total]) & ~reading.rejected
    if twice.any():
        reading.notes.append(f"Left out: totals on {reading.lines(twice)}.")
        reading.left_out = twice
