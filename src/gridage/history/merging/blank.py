"""The records of a kind of input of which there is no file."""

from __future__ import annotations

from functools import cache

import pandas as pd

from gridage.history.merging.outages import merge_steps, outage_numbers
from gridage.schemas.inputs import INPUTS

_TIME = "datetime64[us]"
_DTYPES = {"text": "str", "date": _TIME, "timestamp": _TIME, "boolean": "boolean"}
#: What reading and merging add to the declared columns.
_ADDED = {
    "outages": {"asset_installed_precision": "int", "part": "int", "started_at_utc": _TIME, "source": "int"},
    "conditions": {"inspected_precision": "int"},
    "totals": {"read_at": _TIME},
    "assets": {
        "installed_precision": "int",
        "retired_precision": "int",
        "retired_by_absence": "bool",
        "read_at": _TIME,
        "asset_key": "str",
    },
}


def column_types(kind: str) -> dict[str, str]:
    """The columns of a kind's merged rows, with their types."""
    declared = {column.name: _DTYPES.get(column.type, "float64") for column in INPUTS[kind].columns}
    return declared | {"version": "int"} | _ADDED.get(kind, {})


@cache
def no_rows(kind: str) -> pd.DataFrame:
    """A frame with every column and no row. It is shared, so it must not be changed."""
    rows = pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in column_types(kind).items()})
    return merge_steps(rows, outage_numbers(rows), 0) if kind == "outages" else rows
