"""A history straight from tables in memory, for studies that need no files."""

from __future__ import annotations

import pandas as pd

from gridage.history.causes import classify
from gridage.history.history import History
from gridage.history.join import join_records
from gridage.history.merging.blank import completed, completed_outages
from gridage.history.merging.in_force import RecordsInForce
from gridage.history.register_index import index_register
from gridage.history.renewals import with_completed_work
from gridage.schemas.config import Config
from gridage.schemas.inputs import INPUTS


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
    renewed, _ = with_completed_work(records.assets, records.works)
    return join_records(records, index_register(renewed, records.conditions, config), config)[0]
