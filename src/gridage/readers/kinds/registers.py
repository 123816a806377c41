"""Rows of the asset register, and of the customers served."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.readers.ambiguity import Setting
from gridage.readers.formats.sheet import filled, matches, without
from gridage.readers.kinds.attributes import read_attributes
from gridage.readers.mapping.dates import read_life_dates
from gridage.readers.mapping.layout import suggestion, unused
from gridage.readers.mapping.non_data_rows import TOTAL
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.units import apply_unit
from gridage.schemas.arrays import Flags
from gridage.schemas.calendar import same_period
from gridage.schemas.config import Config

#: Half of a distribution network's sections are never longer than this, in km.
_LONG_SECTION = 100


def finish_assets(reading: Reading, config: Config) -> None:
    read_life_dates(reading, "installed_on", config.network.timezone, keep_early=True)
    read_life_dates(reading, "retired_on", config.network.timezone)
    if "retired_on" in reading.values:
        _uncross(reading, "retired")
        _uncross(reading, "installed")
    apply_unit(reading, "length_km")
    read_attributes(reading, config.attributes.names)
    lengths = reading.get("length_km")
    if 2 * (lengths > _LONG_SECTION).sum() > (lengths > 0).sum():
        reading.warn(
            "unit_in_doubt",
            f"Most lengths in {reading.header('length_km')} are over {_LONG_SECTION} km.",
            Setting("length_unit", ["m", "ft", "km"]),
        )
    if "installed_on" not in {*reading.places, *reading.source.columns} and unused(
        reading.sheet, reading.places
    ):
        reading.warn(
            "column_not_found",
            "No column is recognised as installed_on, so no asset has a known age.",
            suggestion(reading.sheet, reading.places, reading.declared.column("installed_on")),
        )


def _uncross(reading: Reading, event: str) -> None:
    """The middle of a vague date must not put a retirement before an installation in the same period."""
    installed, retired = reading.get("installed_on"), reading.get("retired_on")
    crossed = (retired < installed) & same_period(installed, retired, reading.values[f"{event}_precision"])
    own, other = (retired, installed) if event == "retired" else (installed, retired)
    reading.values[f"{event}_on"] = np.where(crossed, other, own)


def finish_customers(reading: Reading, config: Config) -> None:
    """A region named "Total" is the whole network, and is no record in a year that lists the parts too."""
    region, year = reading.get("region"), reading.values["year"]
    total = matches(region, TOTAL)
    twice = total & np.isin(year, year[filled(region) & ~total]) & ~reading.rejected
    if twice.any():
        reading.notes.append(f"Left out: totals on {reading.lines(twice)}.")
        reading.left_out = twice
    reading.values["region"] = without(region, total)


def is_placeholder(assets: pd.DataFrame, config: Config) -> Flags:
    """Install dates that mean "not known": 1900 or earlier, or listed in the configuration."""
    stated = assets["installed_on"].to_numpy().astype("datetime64[D]")
    unknown = stated <= np.datetime64("1900-12-31")
    for listed in map(np.datetime64, config.quality.placeholder_dates):
        unknown |= (stated == listed) | same_period(stated, listed, assets["installed_precision"])
    return unknown
