"""The past as the forecast takes it, so that a chart can run from one into the other with no false jump."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from gridage.history.counting import INDICES, SIZES
from gridage.history.history import History
from gridage.indices.breakdowns import area_breakdowns
from gridage.indices.filed import with_filed_years
from gridage.indices.grouping import numerators
from gridage.indices.reliability import reliability_indices
from gridage.schemas.counting import COUNTINGS


def adjusted_indices(
    history: History, screened: History, recorded: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """The table `adjusted_indices`: the indices of `screened`. `recorded` has the tables of `history`."""
    tables = recorded
    if not screened.outages[SIZES].equals(history.outages[SIZES]):
        rows = numerators(screened)
        indices = reliability_indices(screened, screened, rows, recorded["daily_saidi"])
        tables = {
            "reliability_indices": with_filed_years(indices, screened),
            **area_breakdowns(screened, rows),
        }
    network = tables["reliability_indices"]
    regions = tables["indices_by_region"].dropna(subset="region")
    own = regions.filter(like="region_").rename(columns=lambda name: name.removeprefix("region_"))
    levels = tables["indices_by_voltage_level"].dropna(subset="voltage_level")
    parts = [
        network,
        own.assign(year=regions["year"], region=regions["region"]),
        levels.merge(network[["year", "days_observed", "whole_year"]], on="year"),
    ]
    labels = ["year", "region", "voltage_level", "days_observed", "whole_year"]
    return pd.concat(
        (
            part.reindex(columns=labels).assign(
                major_events=counting.name, **{index: part.get(index + counting.suffix) for index in INDICES}
            )
            for part in parts
            for counting in COUNTINGS.values()
        ),
        ignore_index=True,
    )
