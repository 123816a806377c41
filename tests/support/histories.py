"""A history straight from tables in memory, for studies that need no files."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.history.attributes import attribute_columns
from gridage.history.causes import classify
from gridage.history.history import History
from gridage.history.join import join_records
from gridage.history.lives import life_keys
from gridage.history.merging.blank import column_types
from gridage.history.merging.in_force import RecordsInForce
from gridage.history.merging.outages import merge_steps, outage_numbers
from gridage.history.register_index import index_register
from gridage.history.renewals import with_completed_work, with_refurbishments
from gridage.schemas.config import Config
from gridage.schemas.inputs import INPUTS


def completed(kind: str, frame: pd.DataFrame | None = None) -> pd.DataFrame:
    """`frame` with every column of its kind, in the types that the readers give."""
    frame = pd.DataFrame() if frame is None else frame.reset_index(drop=True)
    frame = frame.assign(version=0, read_at=np.datetime64("now", "us"))
    columns = {}
    for name, dtype in (column_types(kind) | dict.fromkeys(attribute_columns(frame), "str")).items():
        blank = 0 if dtype in ("int", "bool") else None
        columns[name] = frame[name].astype(dtype) if name in frame else pd.Series(blank, frame.index, dtype)
    rows = pd.DataFrame(columns)
    return rows.assign(asset_key=life_keys(rows)) if kind == "assets" else rows


def completed_outages(outages: pd.DataFrame | None, config: Config) -> pd.DataFrame:
    """Clean outage rows with their steps merged, in order of start."""
    rows = completed("outages", outages)
    elapsed = (rows["restored_at"] - rows["started_at"]).dt.total_seconds() / 60
    rows["duration_minutes"] = rows["duration_minutes"].fillna(elapsed)
    rows["customer_minutes"] = rows["customer_minutes"].fillna(rows["customers"] * rows["duration_minutes"])
    rows = rows.assign(started_at_utc=rows["started_at"], source=0)
    merged = merge_steps(rows, outage_numbers(rows), config.network.sustained_minutes)
    return merged.sort_values("started_at", kind="stable", ignore_index=True)


def history_from_frames(
    outages: pd.DataFrame | None = None,
    assets: pd.DataFrame | None = None,
    conditions: pd.DataFrame | None = None,
    customers: pd.DataFrame | None = None,
    config: Config = Config(),  # noqa: B008 (it is frozen)
    **further: pd.DataFrame | None,
) -> History:
    """Classify and join clean frames that have the input columns.

    Nothing is validated or corrected, and undated assets keep their first guess.
    """
    merged = classify(completed_outages(outages, config), config.causes)
    frames = {"assets": assets, "conditions": conditions, "customers": customers, **further}
    records = RecordsInForce(
        merged, **{kind: completed(kind, frames.get(kind)) for kind in INPUTS if kind != "outages"}
    )
    records = records._replace(conditions=with_refurbishments(records.conditions, records.works))
    renewed, _ = with_completed_work(records.assets, records.works)
    return join_records(records, index_register(renewed, records.conditions, config), config)[0]
