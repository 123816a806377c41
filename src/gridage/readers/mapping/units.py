"""The units of durations, lengths and energy: stated, or shown by the file's other columns."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridage.readers.ambiguity import Setting, Support, ask, quoted
from gridage.readers.formats.sheet import matches, tidy
from gridage.readers.mapping.headers import SCALE, scale_in, unit_in
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.relations import MOST, NOTATIONS, agreement, converted, units_of
from gridage.readers.parsing.numbers import SHORT_CLOCK
from gridage.schemas.arrays import Floats
from gridage.schemas.inputs import UNITS, Quantity
from gridage.schemas.text import fold

#: Other measures of the same thing, by their description.
Witnesses = Mapping[str, Floats]

#: Units are compared on this many rows, and a header is overruled where this many values agree.
_SAMPLE = 5_000
_MANY_VALUES = 3
#: The median section of a network is shorter than this, in km.
_USUAL_SECTION = 5
_FIELDS = {"d": "days", "h": "hours", "m": "minutes", "s": "seconds"}
_CLOCK_NOTATION = re.compile(
    r"\b(?:d+|days|h+|hours|hrs|m+|mins?)(?::(?:h+|hours|hrs|m+|minutes|mins?|s+|secs?))+\b"
)
_FOREIGN_UNIT = re.compile(
    r"%|\b(?:percent|weeks?|months?|ms|milliseconds|yards?|yds?|cm|hundreds|gwh|per 1[\d, ]*0)\b"
    r"|(?<![<>=\w.] )(?<![<>=\w.])(?!1 ?[a-z]|1000)\d[\d.,]*[ -]?(?:h|hours?|min|minutes?|m|ft)\b"
)
#: What is no unit of a count, and of customer minutes.
_NO_UNIT_OF = {
    None: r"(?<=[(\[])(?:k?m|mi|ft)(?=[)\]])",
    "customer_time": r"(?:[(\[]|\bin |customer )days?\b",
}


def apply_unit(reading: Reading, name: str, witnesses: Witnesses | None = None) -> None:
    """Bring a column to our unit: the configured one, the one in which it agrees, or the header's."""
    quantity = reading.declared.column(name).quantity
    if name not in reading.unitless or not quantity:
        return
    numbers = reading.values[name]
    bare = reading.unitless.pop(name)
    if not (bare & (numbers != 0)).any():
        return
    setting = f"{quantity}_unit"
    is_derived = reading.places[name][0] in reading.sheet.derived.values()
    configured = None if is_derived else getattr(reading.source, setting)
    written = _written_unit(reading, name, quantity)
    stated = configured or written or ("minutes" if quantity == "customer_time" else None)
    shown, witness, proven = _shown_unit(np.where(bare, numbers, np.nan), quantity, stated, witnesses or {})
    unit = stated or shown
    if stated and shown and stated != shown:
        unit = shown if proven and not configured else stated
        how = f"is read in {shown}, and not in {stated}, since {witness} agree with that"
        how = how if unit == shown else f"is read in {stated}, as stated, but {witness} suggest {shown}"
        choices = Setting(setting, [shown, stated], Support.DATA if proven else Support.OPEN)
        reading.warn("unit_in_doubt", f"Column {reading.header(name)} {how}.", choices, needed=not configured)
    elif written and written != stated and not proven and (written, stated) != ("hours", "h.mm"):
        likeliest = _likeliest_first(numbers[bare], quantity)
        borne_out = likeliest != list(UNITS[quantity]) and likeliest[0] == configured
        reading.warn(
            "unit_in_doubt",
            f"Column {reading.header(name)} says {written}, but is read in {configured}, as {setting} says. "
            "Remove that key if the file is right.",
            needed=not borne_out,
        )
    if not unit:
        raise ask(
            f"Column {reading.header(name)} has no unit, and nothing else in the file shows it.",
            Setting(setting, _likeliest_first(numbers[bare], quantity)),
        )
    reading.describe(name, unit if unit == stated else f"{unit}, as {witness} show")
    if unit != stated:
        reading.decided[setting] = unit
    values = converted(numbers, quantity, unit)
    reading.unreadable(bare & np.isnan(values), name, f"is no duration in {unit}")
    reading.values[name] = np.where(bare, values, numbers)


def settle_clocks(reading: Reading, name: str, witnesses: Witnesses) -> None:
    """Durations such as 1:30 and 0:02:15 begin with the hours, unless the file or the configuration objects.

    A notation in the header, such as d:hh:mm or mm:ss, gives the unit of the first field.
    """
    if name not in reading.unitless or reading.unitless[name].all():
        return
    cells = tidy(reading.written(name))
    minutes = reading.values[name]
    quantity = reading.declared.column(name).quantity or "duration"
    if notation := _CLOCK_NOTATION.search(" ".join(reading.labels(name)).lower()):
        sizes = [UNITS["duration"][_FIELDS[field[0]]] for field in notation[0].split(":")]
        written = matches(cells, rf"\d+(?::\d\d?){{{len(sizes) - 1}}}")
        fields = pc.list_flatten(pc.split_pattern(cells.filter(written), ":")).cast(pa.float64())
        minutes[written] = fields.to_numpy().reshape(-1, len(sizes)) @ sizes
        reading.formats[name] = notation[0]
        short = matches(cells, SHORT_CLOCK) & ~written
        if short.any() and notation[0][0] == "d":
            minutes[short] = np.nan
            reading.unreadable(short, name, f"is not written as {notation[0]}")
    elif reading.header_unit(name) == "days" and matches(cells, r"\d+:\d+(?::\d+)?").any():
        problem = (
            f"Column {reading.header(name)} says days, but its values with a colon are read from the hours."
        )
        reading.warn(
            "unit_in_doubt", problem, cure="If they begin with the days, write d:hh:mm in the header"
        )
    elif (short := matches(cells, SHORT_CLOCK)).any():
        setting = f"{quantity}_unit"
        shown, _ = _roughly(np.where(short, minutes, np.nan), {"hours": 1, "minutes": 1 / 60}, witnesses)
        first = shown or getattr(reading.source, setting)
        if not first and reading.header_unit(name) in ("minutes", "seconds"):
            raise ask(
                f"Column {reading.header(name)} has values such as 1:30, which may be h:mm or m:ss.",
                Setting(setting, ["hours", "minutes"]),
                key_cure=f'set {setting} = "hours" or "minutes" for the first field',
            )
        in_minutes = first in ("minutes", "seconds")
        reading.formats[name] = "m:ss" if in_minutes else "h:mm"
        minutes[short & in_minutes] /= 60
    reading.decimal_commas.discard(name)


def account_for_units(reading: Reading) -> None:
    """Ask about a header that gives a unit which gridage cannot apply, such as weeks or "per 100"."""
    for column in reading.declared.columns:
        is_amount = column.adds_up or column.name.startswith("saifi")
        if not is_amount or column.name not in reading.places or column.name in reading.source.columns:
            continue
        label = " ".join(reading.labels(column.name))
        if (place := reading.unit_column(column.name)) is not None and not column.quantity:
            label += "".join(f" ({unit})" for unit in reading.layout.profiles[(place,)].counts)
        found = _FOREIGN_UNIT.search(fold(label))
        if column.quantity in _NO_UNIT_OF:
            found = found or re.search(_NO_UNIT_OF[column.quantity], fold(label))
        if column.unit == "customers" and scale_in(label) == 1:
            found = found or SCALE.search(fold(reading.sheet.title))
        if found and not (column.quantity and getattr(reading.source, f"{column.quantity}_unit")):
            reading.warn(
                "unit_in_doubt",
                f"Column {reading.header(column.name)} may be in {quoted(found[0].strip('([ '))}, a unit "
                f"that gridage does not turn into {column.unit}.",
                reading.confirmation(column.name, Support.GUESS),
                cure="Convert the values",
                key_cure=f"if they need no converting, name the column under columns.{column.name}",
                needed=column.changes_indices,
            )


def _written_unit(reading: Reading, name: str, quantity: Quantity) -> str | None:
    """The unit or notation in the row of units, else in the header."""
    units = (_unit_or_notation(label, quantity) for label in reversed(reading.labels(name)))
    written = next(filter(None, units), None)
    return written if written in units_of(quantity) else None


def _unit_or_notation(label: str, quantity: Quantity) -> str | None:
    if quantity == "duration" and (found := re.search(r"\bhh?([.,]?)mm\b", label.lower())):
        return "h.mm" if found[1] else "hhmm"
    return unit_in(label, quantity)


def _shown_unit(
    numbers: Floats, quantity: Quantity, stated: str | None, witnesses: Witnesses
) -> tuple[str | None, str, bool]:
    """The unit that a witness shows, that witness, and whether the two agree too well for chance."""
    units = dict.fromkeys([stated or "", *UNITS[quantity], *(NOTATIONS if quantity == "duration" else ())])
    some = slice(None, None, len(numbers) // _SAMPLE + 1)
    for witness, truth in witnesses.items():
        slack = 1 if quantity == "duration" else truth[some] / 20
        fit = agreement(numbers[some], truth[some], quantity, list(filter(None, units)), slack)
        if fit.share >= MOST:
            return fit.unit, witness, fit.values >= _MANY_VALUES
    if stated in NOTATIONS or quantity != "duration":  # Metres and feet differ too little to tell roughly.
        return None, "", False
    return (*_roughly(numbers, UNITS[quantity], witnesses), False)


def _roughly(numbers: Floats, sizes: dict[str, float], witnesses: Witnesses) -> tuple[str | None, str]:
    """The unit in which most rows come within a factor of 2 of a witness. Units differ by 24 or more."""
    for witness, truth in witnesses.items():
        usable = (numbers > 0) & (truth > 0)
        ratio = np.log2(truth[usable]) - np.log2(numbers[usable])
        for unit, size in sizes.items():
            if 2 * (np.abs(ratio - np.log2(size)) <= 1).sum() > len(ratio):
                return unit, witness
    return None, ""


def _likeliest_first(numbers: Floats, quantity: Quantity) -> list[str]:
    """Units in which the values would be absurd come last."""
    units = list(UNITS[quantity])
    median = np.median(numbers[numbers != 0])
    if quantity == "length":
        return sorted(units, key=lambda unit: median * UNITS[quantity][unit] > _USUAL_SECTION)
    if quantity == "duration" and median < 10 and (numbers % 1 > 0).mean() > 0.5 and len(numbers) > 2:
        return sorted(units, key=lambda unit: unit != "hours")
    return units
