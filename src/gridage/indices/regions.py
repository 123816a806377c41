"""Each region's own indices: over its own customers, and on the days that its own exports cover."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.history.counting import is_failure
from gridage.history.regions import NO_REGION, observed_in_region
from gridage.schemas.history import History

INDICES = {"saifi": "customers", "saidi": "customer_minutes"}
ORDINARY = "_without_major_events"


def with_own_indices(by_region: pd.DataFrame, history: History) -> pd.DataFrame:
    """`indices_by_region` with the columns region_*, and a row for each year of a region that has customers.

    Where only the network's major event days are known, a region's figures without them are null for a year
    in which the network is observed on fewer days than the region.
    """
    outages, calendar = history.outages, history.calendar
    columns = ["year", "region", "major_event_day", "excluded", *INDICES.values()]
    failures = outages.loc[
        is_failure(outages) & observed_in_region(outages, history.regions), columns
    ].assign(failures=1)
    for amount in INDICES.values():
        failures[amount + ORDINARY] = failures[amount] * ~(failures["major_event_day"] | failures["excluded"])
    sums = failures.drop(columns=columns[2:4]).groupby(["year", "region"]).sum(min_count=1)

    regions = {name: region for name, region in history.regions.items() if name != NO_REGION}
    calendars = {region.calendar for region in regions.values()} | {calendar}
    days = {each: {year: each.days_observed(year) for year in each.years} for each in calendars}
    whole = {(each, year) for each in calendars for year in days[each] if each.is_whole(year)}
    own = pd.DataFrame(
        [
            (year, name, observed, (region.calendar, year) in whole, region.customers.get(year, np.nan))
            for name, region in regions.items()
            for year, observed in days[region.calendar].items()
            if year in region.customers or (year, name) in sums.index
        ],
        columns=["year", "region", "region_days_observed", "region_whole_year", "region_customers"],
    ).astype({"year": int, "region": "str", "region_customers": float})
    sums = sums.reindex(pd.MultiIndex.from_frame(own[["year", "region"]]), fill_value=0).reset_index()
    judged = history.major_events_by_region | (own["region_days_observed"] == own["year"].map(days[calendar]))
    own["region_failures"] = sums["failures"]
    for index, amount in INDICES.items():
        own[f"region_{index}"] = sums[amount] / own["region_customers"]
        own[f"region_{index}{ORDINARY}"] = sums[amount + ORDINARY].where(judged) / own["region_customers"]

    table = by_region.merge(own, how="outer", on=["year", "region"], sort=True)
    quiet = table["failures"].isna() & table["year"].isin(days[calendar])
    table.loc[quiet, by_region.columns[by_region.notna().any()].drop(["year", "region"], errors="ignore")] = 0
    return table
