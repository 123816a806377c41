"""Frames with every column that reading and merging give, left blank where nothing is said."""

from __future__ import annotations

from functools import cache

import numpy as np
import pandas as pd

from gridage.history.arrays import no_text
from gridage.history.attributes import attribute_columns
from gridage.history.lives import life_keys
from gridage.history.merging.outages import merge_steps, outage_numbers
from gridage.schemas.calendar import TO_THE_DAY
from gridage.schemas.config import Config
from gridage.schemas.inputs import INPUTS

_DTYPES = {"text": "str", "date": "datetime64[us]", "timestamp": "datetime64[us]", "boolean": "boolean"}
#: What reading and merging add to the declared columns, where nothing is said.
_ADDED = {
    "outages": {"asset_installed_precision": TO_THE_DAY, "part": 0},
    "conditions": {"inspected_precision": TO_THE_DAY},
    "assets": {
        "installed_precision": TO_THE_DAY,
        "retired_precision": TO_THE_DAY,
        "retired_by_absence": False,
    },
}


def completed(kind: str, frame: pd.DataFrame | None = None) -> pd.DataFrame:
    """`frame` with every column of its kind, in the types that the readers give."""
    frame = pd.DataFrame() if frame is None else frame.reset_index(drop=True)
    columns = {}
    dtypes = {column.name: _DTYPES.get(column.type, "float64") for column in INPUTS[kind].columns}
    for name, dtype in dtypes.items():
        if name in frame:
            columns[name] = frame[name].astype(dtype)
        else:
            columns[name] = (
                no_text(len(frame)) if dtype == "str" else pd.Series(np.nan, frame.index).astype(dtype)
            )
    added = {name: frame.get(name, default) for name, default in _ADDED.get(kind, {}).items()}
    columns |= {name: frame[name].astype("str") for name in attribute_columns(frame)}
    rows = pd.DataFrame(columns).assign(version=0, **added)
    if kind in ("assets", "totals"):
        rows["read_at"] = np.datetime64("now", "us")
    return rows.assign(asset_key=life_keys(rows)) if kind == "assets" else rows


@cache
def no_rows(kind: str) -> pd.DataFrame:
    """The records of a kind of which there is no file. The frame is shared, so it must not be changed."""
    return completed_outages(None, Config()) if kind == "outages" else completed(kind)


def completed_outages(outages: pd.DataFrame | None, config: Config) -> pd.DataFrame:
    """Clean outage rows with their steps merged, in order of start."""
    rows = completed("outages", outages)
    elapsed = (rows["restored_at"] - rows["started_at"]).dt.total_seconds() / 60
    rows["duration_minutes"] = rows["duration_minutes"].fillna(elapsed)
    rows["customer_minutes"] = rows["customer_minutes"].fillna(rows["customers"] * rows["duration_minutes"])
    rows = rows.assign(started_at_utc=rows["started_at"], source=0)
    merged = merge_steps(rows, outage_numbers(rows), config.network.sustained_minutes)
    return merged.sort_values("started_at", kind="stable", ignore_index=True)
