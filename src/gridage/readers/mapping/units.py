"""The units of durations, lengths and energy: stated, or shown by the file's other columns."""

from __future__ import annotations

import numpy as np

from gridage.readers.ambiguity import (
    Setting,
    ask,
)
from gridage.readers.formats.sheet import matches, tidy
from gridage.readers.mapping.headers import unit_in
from gridage.readers.mapping.reading import Reading
from gridage.readers.parsing.durations import SHORT_CLOCK
from gridage.schemas.arrays import Floats
from gridage.schemas.inputs import UNITS, Quantity


def apply_unit(reading: Reading, name: str, witnesses: dict[str, Floats] | None = None) -> None:
    """Bring a column to our unit. `witnesses` are other measures of the same thing, by their description."""
    quantity = reading.declared.column(name).quantity
    if name not in reading.unitless or not quantity:
        return
    numbers, bare = reading.values[name], reading.unitless.pop(name)
    if not (bare & (numbers != 0)).any():
        return
    sizes, setting = UNITS[quantity], f"{quantity}_unit"
    unit = _stated_unit(reading, name, quantity)
    shown, witness = _shown_unit(np.where(bare, numbers, np.nan), sizes, witnesses or {})
    if unit and shown and unit != shown:
        reading.warn(
            "unit_in_doubt",
            f"Column {reading.header(name)} is read in {unit}, as stated, but {witness} suggest {shown}.",
            Setting(setting, [shown, unit]),
        )
    if not (chosen := unit or shown):
        raise ask(
            f"Column {reading.header(name)} has no unit, and nothing else in the file shows it.",
            Setting(setting, list(sizes)),
        )
    reading.describe(name, chosen if unit else f"{chosen}, as {witness} show")
    with np.errstate(over="ignore"):
        scaled = numbers / 60 if chosen == "seconds" else numbers * sizes[chosen]
    reading.values[name] = np.where(bare, scaled, numbers)


def settle_short_clocks(reading: Reading, name: str, witnesses: dict[str, Floats]) -> None:
    """1:30 is an hour and a half, unless the file or the configuration says that it counts minutes."""
    if name not in reading.values or reading.unitless[name].all():
        return
    short = matches(tidy(reading.sheet.columns[reading.places[name][0]]), SHORT_CLOCK)
    if not short.any():
        return
    minutes, labels = reading.values[name], " ".join(reading.labels(name)).lower()
    shown, _ = _shown_unit(np.where(short, minutes, np.nan), {"hours": 1, "minutes": 1 / 60}, witnesses)
    written = "hours" if "h:m" in labels else "minutes" if "m:s" in labels else None
    first = written or shown or reading.source.duration_unit
    if not first and _stated_unit(reading, name, "duration") in ("minutes", "seconds"):
        raise ask(
            f"Column {reading.header(name)} has values such as 1:30, which may be h:mm or m:ss.",
            Setting("duration_unit", ["hours", "minutes"]),
            key_cure='set duration_unit = "hours" or "minutes" for the first field',
        )
    in_minutes = first in ("minutes", "seconds")
    reading.decimal_commas.discard(name)
    reading.formats[name] = "m:ss" if in_minutes else "h:mm"
    reading.values[name] = np.where(short & in_minutes, minutes / 60, minutes)


def _stated_unit(reading: Reading, name: str, quantity: Quantity) -> str | None:
    configured = getattr(reading.source, f"{quantity}_unit", None)
    header, *units_row = (unit_in(label, quantity) for label in reading.labels(name))
    written = next(filter(None, [*units_row, header]), None)
    if quantity == "customer_time":
        return written if written in UNITS[quantity] else "minutes"
    if configured and written and configured != written:
        reading.warn(
            "unit_in_doubt",
            f"Column {reading.header(name)} says {written}, but is read in {configured}, as {quantity}_unit "
            "says. Remove that key if the file is right.",
        )
    return configured or written


def _shown_unit(
    numbers: Floats, sizes: dict[str, float], witnesses: dict[str, Floats]
) -> tuple[str | None, str]:
    """The unit in which most rows come within a factor of 2 of a witness. Units differ by 24 or more."""
    for witness, truth in witnesses.items():
        usable = (numbers > 0) & (truth > 0)
        ratio = np.log2(truth[usable]) - np.log2(numbers[usable])
        for unit, size in sizes.items():
            if 2 * (np.abs(ratio - np.log2(size)) <= 1).sum() > len(ratio):
                return unit, witness
    return None, ""
