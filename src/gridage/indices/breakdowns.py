"""The indices taken apart: by cause, class, voltage level, feeder, region and month."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.history.causes import UNMATCHED
from gridage.history.counting import INDICES
from gridage.history.customers import in_years
from gridage.history.history import History
from gridage.history.regions import NO_REGION, observed_in_region
from gridage.indices.grouping import NUMERATORS, add_up, as_indices, divided, numerators
from gridage.schemas.counting import WITHOUT_MAJOR_EVENTS
from gridage.schemas.tables.history import DIMENSIONS

WORST_FEEDER_YEARS = 5


def area_breakdowns(history: History, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The `breakdowns` by region and by voltage level."""
    by_region, by_level = (add_up(rows, [history.outages[name]]) for name in ("region", "voltage_level"))
    return {
        "indices_by_region": _with_regions_own(as_indices(by_region, history), by_region, history),
        "indices_by_voltage_level": as_indices(by_level, history),
    }


def breakdowns(history: History, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each is a share of the whole network's index, so that a year's rows add up to it.

    `rows` are the outages' `numerators`.
    """
    months = history.outages["started_at"].to_numpy().astype("datetime64[M]").astype("datetime64[us]")
    labels = history.outages.assign(month=months)
    tables = area_breakdowns(history, rows)
    others = {name: column for name, column in DIMENSIONS.items() if f"indices_by_{name}" not in tables}
    sums = {name: add_up(rows, [labels[column]]) for name, column in others.items()}
    tables |= {f"indices_by_{name}": as_indices(each, history) for name, each in sums.items()}
    tables["indices_by_feeder"] = _with_feeders_own(tables["indices_by_feeder"], history)
    return tables | {"worst_feeders": _worst_feeders(sums["feeder"], history)}


def _with_regions_own(by_region: pd.DataFrame, sums: pd.DataFrame, history: History) -> pd.DataFrame:
    """The table with each region's own indices: over its own customers, on the days that its exports cover.

    A region has a row for each such year in which it has outages or a count of customers. Where only the
    network's major event days are known, its figures that depend on them are null for a year in which the
    network is observed on fewer days than the region. `sums` are the numerators on the network's days.
    """
    outages = history.outages
    calendar = history.calendar
    observed = observed_in_region(outages, history.regions)
    if (observed != outages["observed"]).any():
        sums = add_up(numerators(history, observed), [outages["region"]])
    sums = sums.set_index(["year", "region"])

    regions = {name: region for name, region in history.regions.items() if name != NO_REGION}
    calendars = {region.calendar for region in regions.values()} | {calendar}
    days = {each: {year: each.days_observed(year) for year in each.years} for each in calendars}
    whole = {(each, year) for each in calendars for year in days[each] if each.is_whole(year)}
    own = pd.DataFrame(
        [
            (year, name, count, (region.calendar, year) in whole, region.customers_in(year))
            for name, region in regions.items()
            for year, count in days[region.calendar].items()
            if year in region.customers or (year, name) in sums.index
        ],
        columns=["year", "region", "region_days_observed", "region_whole_year", "region_customers"],
    ).astype({"year": int, "region": "str", "region_customers": float})
    sums = sums.reindex(pd.MultiIndex.from_frame(own[["year", "region"]]), fill_value=0).reset_index()
    indices = divided(sums, {"customers": own["region_customers"]})
    if not history.major_events_by_region:
        unjudged = own["region_days_observed"] != own["year"].map(days[calendar])
        indices.loc[unjudged, indices.columns.difference(list(INDICES))] = np.nan
    own = own.join(indices.assign(failures=sums["failures"]).add_prefix("region_"))

    table = by_region.merge(own, how="outer", on=["year", "region"], sort=True)
    quiet = table["failures"].isna() & table["year"].isin(days[calendar])
    table.loc[quiet, by_region.columns[by_region.notna().any()].drop(["year", "region"], errors="ignore")] = 0
    return table


def _with_feeders_own(by_feeder: pd.DataFrame, history: History) -> pd.DataFrame:
    """The table with each feeder's own indices."""
    counts = history.feeder_customers.pivot(index="feeder_id", columns="year", values="customers")
    served = in_years(counts, history.calendar.years).stack()
    rows = pd.MultiIndex.from_frame(by_feeder[["feeder_id", "year"]])
    table = by_feeder.assign(feeder_customers=served.reindex(rows).to_numpy(float))
    own = {f"feeder_{index}": table[name] / table["feeder_customers"] for name, index in NUMERATORS.items()}
    return table.assign(**own)


def _worst_feeders(sums: pd.DataFrame, history: History) -> pd.DataFrame:
    years = history.calendar.years[-WORST_FEEDER_YEARS:]
    without = WITHOUT_MAJOR_EVENTS.suffix
    names = {index: name for name, index in NUMERATORS.items()}
    names["saidi" + without] = "customer_minutes" + without
    recent = sums[sums["year"].isin(years) & (sums["failures"] > 0)].rename(columns=names)
    table = recent.groupby("feeder_id", as_index=False)[["failures", *names.values()]].sum(min_count=1)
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
    """For each year, how many failures join an asset, a device's zone, a feeder, a class or nothing."""
    failures = history.outages.loc[history.outages["counted"], ["year", "joined_by", "asset_id"]]
    kinds = {
        f"joined_to_{level}": failures["joined_by"] == level
        for level in ("asset", "device", "feeder", "class")
    }
    unjoined = failures["joined_by"] == "none"
    named = failures["asset_id"].notna()
    kinds |= {"asset_not_found": unjoined & named, "nothing_to_join_by": unjoined & ~named}
    table = pd.DataFrame(kinds).groupby(failures["year"]).sum()
    table["failures"] = table.sum(axis=1)
    return table.assign(share_joined=table["joined_to_asset"] / table["failures"]).reset_index()
