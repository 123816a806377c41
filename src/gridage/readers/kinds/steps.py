"""The last step in reading each kind of input."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from gridage.readers.kinds.conditions import INSPECTIONS, finish_conditions
from gridage.readers.kinds.outages import finish_outages
from gridage.readers.kinds.registers import finish_assets, finish_customers
from gridage.readers.kinds.totals import finish_totals
from gridage.readers.mapping.dates import read_dates
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.units import apply_unit
from gridage.schemas.config import Config
from gridage.schemas.inputs import INPUTS, Input

Step = Callable[[Reading, Config], None]

_OWN_STEPS: dict[str, Step] = {
    "outages": finish_outages,
    "assets": finish_assets,
    "conditions": finish_conditions,
    "customers": finish_customers,
    "totals": finish_totals,
}


def reader_of(kind: str) -> tuple[Input, Step]:
    """The columns that a file of this kind may have, and the step that finishes their values."""
    return INSPECTIONS if kind == "conditions" else INPUTS[kind], partial(_finish, _OWN_STEPS.get(kind))


def _finish(own_step: Step | None, reading: Reading, config: Config) -> None:
    """After the kind's own step, every date and quantity that it left is read by its declaration."""
    if own_step:
        own_step(reading, config)
    for name in [name for name in reading.timestamps if name not in reading.values]:
        read_dates(reading, name, config.network.timezone)
    for name in list(reading.unitless):
        apply_unit(reading, name)
