"""Rows of the customers served."""

from __future__ import annotations

import numpy as np

from gridage.readers.formats.sheet import filled, matches, without
from gridage.readers.mapping.non_data_rows import TOTAL
from gridage.readers.mapping.reading import Reading
from gridage.schemas.config import Config


def finish_customers(reading: Reading, config: Config) -> None:
    """A region named "Total" is the whole network, and is no record in a year that lists the parts too."""
    region, year = reading.get("region"), reading.values["year"]
    total = matches(region, TOTAL)
    twice = total & np.isin(year, year[filled(region) & ~total]) & ~reading.rejected
    if twice.any():
        reading.notes.append(f"Left out: totals on {reading.lines(twice)}.")
        reading.left_out = twice
    reading.values["region"] = without(region, total)
