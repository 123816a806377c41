"""Status columns, which show that a row is no outage, or no asset in service."""

from __future__ import annotations

import numpy as np

from gridage.readers.ambiguity import Setting, Support, quoted_list
from gridage.readers.formats.sheet import each_value
from gridage.readers.mapping.headers import key
from gridage.readers.mapping.reading import Reading
from gridage.readers.parsing.cells import own_word
from gridage.schemas.arrays import Flags, Floats


def statuses(reading: Reading) -> Floats:
    """For each row, the place of its status among the column's words. NaN where `keep` has decided."""
    if "status" not in reading.values or key(reading.labels("status")[0]) in map(key, reading.source.keep):
        return np.full(len(reading.sheet), np.nan)
    column = reading.declared.column("status")
    return each_value(reading.values["status"], lambda text: own_word(text, column), float)


def leave_out(reading: Reading, rows: Flags, why: str) -> None:
    """Leave rows out for their status, whatever else is wrong with them."""
    if not rows.any():
        return
    reading.cancel(rows)
    words = quoted_list(reading.values["status"].filter(rows).unique().to_pylist())
    message = f"Rows whose {reading.header('status')} is {words} {why}, and are left out: {rows.sum():,}."
    if "status" in reading.source.columns:
        reading.notes.append(message)
    else:
        choices = [reading.layout.named(reading.places["status"]), ""]
        setting = Setting("columns.status", choices, Support.DATA)
        reading.warn(
            "rows_left_out", message, setting, key_cure="to confirm that, set columns.status", rows=rows
        )
