"""The step that measures the past."""

from __future__ import annotations

import pandas as pd

from gridage.history.history import History
from gridage.indices.tables import history_findings, history_tables
from gridage.schemas.config import Config
from gridage.schemas.outcome import Outcome


def measure(history: History, screened: History, source_files: pd.DataFrame, config: Config) -> Outcome:
    """The yearly indices, their breakdowns and the bridge, with the warnings about the records.

    `screened` is the same history with estimates for its blank sizes.
    """
    tables = history_tables(history, screened, source_files, config)
    return Outcome(tables, history_findings(history, tables, config))
