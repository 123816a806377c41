"""Work out the figures that the report's sentences quote."""

from __future__ import annotations

import pandas as pd

from gridage.forecast.key_figures import first_feeders, key_figures
from gridage.schemas.outcome import Outcome

#: The tables that the key figures are worked out from.
SUMMARISED = (
    "age_profile",
    "asset_risk",
    "forecast",
    "forecast_by_class",
    "implausible_outages",
    "indices_by_cause_group",
    "join_shares",
    "models",
    "reconciliation",
    "reliability_indices",
    "renewal_plan",
    "replacement_wave",
    "scenario_differences",
    "scenario_summary",
    "target_summary",
)


def summarise(tables: dict[str, pd.DataFrame]) -> Outcome:
    """The tables `key_figures` and `first_feeders`, from the tables of the earlier steps."""
    return Outcome({"key_figures": key_figures(tables), "first_feeders": first_feeders(tables)})
