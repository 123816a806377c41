"""The indices taken apart: by cause, class, voltage level, feeder, region and month."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.history.causes import UNMATCHED
from gridage.indices.regions import ORDINARY, with_own_indices
from gridage.schemas.history import History
from gridage.schemas.tables.history import DIMENSIONS

WORST_FEEDER_YEARS = 5
SUMS = {"customers_interrupted": "saifi", "customer_minutes": "saidi"}


def breakdowns(history: History) -> dict[str, pd.DataFrame]:
    """Each is a share of the whole network's index, so that a year's rows add up to it."""
    outages = history.outages
    labels = [column for column in DIMENSIONS.values() if column != "month"]
    columns = ["year", "started_at", "customers", "customer_minutes", "major_event_day", "excluded", *labels]
    failures = outages.loc[outages["counted"], columns].rename(columns={"customers": "customers_interrupted"})
    failures["month"] = failures["started_at"].to_numpy().astype("datetime64[M]").astype("datetime64[us]")
    failures["failures"] = 1
    ordinary = ~failures["major_event_day"] & ~failures["excluded"]
    for amount in SUMS:
        failures[amount + ORDINARY] = failures[amount] * ordinary
    amounts = ["failures", *SUMS, *(amount + ORDINARY for amount in SUMS)]

    tables = {}
    for name, column in DIMENSIONS.items():
        table = failures.groupby(["year", column], dropna=False, as_index=False)[amounts].sum(min_count=1)
        served = table["year"].map(history.customers).astype("float64")
        for amount, index in SUMS.items():
            table[index], table[index + ORDINARY] = table[amount] / served, table[amount + ORDINARY] / served
        tables[f"indices_by_{name}"] = table
    tables["indices_by_region"] = with_own_indices(tables["indices_by_region"], history)
    return tables | {"worst_feeders": _worst_feeders(tables["indices_by_feeder"], history)}


def _worst_feeders(by_feeder: pd.DataFrame, history: History) -> pd.DataFrame:
    years = history.calendar.years[-WORST_FEEDER_YEARS:]
    recent = by_feeder[by_feeder["year"].isin(years)]
    table = recent.groupby("feeder_id", as_index=False)[
        ["failures", *SUMS, "customer_minutes" + ORDINARY]
    ].sum(min_count=1)
    table = table.sort_values(["customer_minutes", "failures"], ascending=False, kind="stable")
    return table.assign(
        rank=np.arange(len(table)) + 1,
        first_year=min(years, default=0),
        last_year=max(years, default=0),
        share_of_customer_minutes=table["customer_minutes"] / recent["customer_minutes"].sum(),
    )


def causes(outages: pd.DataFrame) -> pd.DataFrame:
    """Which rule classified each cause, with the costliest first."""
    labels = ["cause", "planned", "cause_group", "cause_rule"]
    by_cause = outages.loc[outages["observed"] & outages["sustained"], [*labels, "customer_minutes"]].groupby(
        labels, dropna=False
    )
    table = by_cause.sum(min_count=1).assign(outages=by_cause.size()).reset_index()
    table["unmatched"] = (table["cause_rule"] == UNMATCHED) & ~table["planned"]
    return table.sort_values(["customer_minutes", "outages"], ascending=False, kind="stable")


def join_shares(history: History) -> pd.DataFrame:
    """For each year, how many failures join an asset, a feeder, a class or nothing."""
    failures = history.outages.loc[history.outages["counted"], ["year", "joined_by", "asset_id"]]
    kinds = {f"joined_to_{level}": failures["joined_by"] == level for level in ("asset", "feeder", "class")}
    unjoined, named = failures["joined_by"] == "none", failures["asset_id"].notna()
    kinds |= {"asset_not_found": unjoined & named, "nothing_to_join_by": unjoined & ~named}
    table = pd.DataFrame(kinds).groupby(failures["year"]).sum()
    table["failures"] = table.sum(axis=1)
    return table.assign(share_joined=table["joined_to_asset"] / table["failures"]).reset_index()
