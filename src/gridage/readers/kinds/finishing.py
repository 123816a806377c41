"""The last step in reading each kind of input."""

from __future__ import annotations

from collections.abc import Callable

from gridage.readers.kinds.conditions import finish_conditions
from gridage.readers.kinds.customers import finish_customers
from gridage.readers.kinds.outages import finish_outages
from gridage.readers.kinds.registers import finish_assets
from gridage.readers.kinds.totals import finish_totals
from gridage.readers.mapping.blanks import report_blanks
from gridage.readers.mapping.dates import read_dates
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.units import account_for_units, apply_unit, settle_clocks
from gridage.readers.mapping.unused_columns import offer_columns
from gridage.schemas.config import Config
from gridage.schemas.inputs import INPUTS, Input
from gridage.schemas.written_inputs import WRITTEN_INPUTS

Finisher = Callable[[Reading, Config], None]

_OWN_STEPS: dict[str, Finisher] = {
    "outages": finish_outages,
    "assets": finish_assets,
    "conditions": finish_conditions,
    "customers": finish_customers,
    "totals": finish_totals,
}


def reader_of(kind: str) -> tuple[Input, Finisher]:
    """The columns that a file of this kind may have, and the step that finishes their values."""
    return WRITTEN_INPUTS[kind], _finish


def _finish(reading: Reading, config: Config) -> None:
    """After the kind's own step, every date and quantity that it left is read by its declaration."""
    kind = reading.declared.name
    if kind in _OWN_STEPS:
        _OWN_STEPS[kind](reading, config)
    for name in [name for name in reading.timestamps if name not in reading.values]:
        read_dates(reading, name, config.network.timezone)
    for name in list(reading.unitless):
        settle_clocks(reading, name, {})
        apply_unit(reading, name)
    account_for_units(reading)
    report_blanks(reading)
    offer_columns(reading)
    for name in set(reading.declared.names) - set(INPUTS[kind].names):
        reading.values.pop(name, None)
    reading.declared = INPUTS[kind]
