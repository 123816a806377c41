"""The customers that the network, its regions and its feeders served in each year."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.history.arrays import as_text
from gridage.history.history import customers_in, customers_in_each
from gridage.history.totals import INDICES
from gridage.history.traced import network_day
from gridage.schemas.calendar import Calendar
from gridage.schemas.config.network import Network
from gridage.schemas.outcome import Finding
from gridage.schemas.text import listed


class Served(NamedTuple):
    """Customers by year. The frames have a row for each year and region or feeder with a count."""

    network: dict[int, float]
    """Of each observed or filed year, or with neither, of the register's last year. Empty with no count."""
    regions: pd.DataFrame
    feeders: pd.DataFrame
    findings: list[Finding]


def customers_served(
    rows: pd.DataFrame,
    filed: pd.DataFrame,
    outages: pd.DataFrame,
    assets: pd.DataFrame,
    calendar: Calendar,
    network: Network,
) -> Served:
    """The counts of inbox/customers/ come first, then the filed totals', then `[network] customers`.

    Only where none of those gives the network or a region any count do its feeders add up to it, since a list
    of feeders may be a partial one. A feeder with no count has its assets' connected_customers.
    """
    years = sorted({*calendar.years, *filed.index.tolist()}) or [calendar.known_to]
    feeders = _of_feeders(rows[rows["feeder_id"].notna()], outages, assets, years, calendar)
    rows = rows[rows["feeder_id"].isna()]
    counted, findings = _counted(rows, outages, years) if len(rows) else ({}, [])
    stated = filed["customers"].dropna().to_dict() | counted
    regions = feeders.groupby(["year", "region"], as_index=False)["customers"].sum()
    uncounted = ~regions["region"].isin(rows["region"])
    regions = pd.concat([regions[uncounted], rows.dropna(subset="region")])

    if network.customers is not None:
        served = {year: stated.get(year, network.customers) for year in years}
    elif stated := stated or _sum_of_feeders(feeders, outages, findings):
        served = {year: customers_in(stated, year) for year in years}
        if uncovered := ", ".join(str(year) for year in calendar.years if year not in stated):
            message = (
                f"There is no customer count for {uncovered}, so it is taken from the nearest years. Add the "
                "counts to inbox/customers/, or set customers under [network] in gridage.toml."
            )
            findings.append(Finding("customers_assumed", uncovered, message))
    else:
        served = {}
        if calendar.years or not filed[INDICES].notna().any(axis=None):
            message = (
                "There is no customer count, so there are failures and customer minutes, but no SAIDI or "
                "SAIFI. Set customers under [network] in gridage.toml, or put yearly counts in "
                "inbox/customers/."
            )
            findings.append(Finding("no_customer_count", "customers", message))
    of_feeders = feeders.groupby(["year", "feeder_id"], as_index=False)["customers"].sum()
    return Served(served, regions, of_feeders, findings)


def _of_feeders(
    rows: pd.DataFrame, outages: pd.DataFrame, assets: pd.DataFrame, years: list[int], calendar: Calendar
) -> pd.DataFrame:
    """Year, region, feeder_id and customers: as stated, and from the register for the other feeders."""
    rows = _without_gaps(rows[["year", "region", "feeder_id", "customers"]], "feeder_id", outages)
    feeding = assets["connected_customers"] > 0
    if not feeding.any():
        return rows
    feeding &= ~(assets["retired_on"] <= network_day(assets, calendar))
    labels = [as_text(assets[label][feeding]) for label in ("region", "feeder_id")]
    connected = assets["connected_customers"][feeding].groupby(labels, dropna=False).sum()
    connected = connected.rename("customers").reset_index()
    if len(rows):
        stated = connected["feeder_id"].isin(rows["feeder_id"])
        # Counts that share no name with the register are of the same customers under other names.
        connected = connected[~stated & connected["feeder_id"].notna() & stated.any()]
    return pd.concat(
        [rows, *(connected.assign(year=year) for year in rows["year"].unique().tolist() or years)]
    )


def _without_gaps(rows: pd.DataFrame, part: str, outages: pd.DataFrame) -> pd.DataFrame:
    """The counts of regions or feeders, with one for each part that was served in a year that omits it.

    A part was served between two of its counts, and in a year in which it had an outage.
    """
    counts = rows.groupby([part, "year"])["customers"].sum().unstack()
    counts = counts[counts.isna().any(axis=1)]
    if counts.empty:
        return rows
    failed = outages.groupby([part, "year"]).size().unstack().reindex_like(counts).notna()
    between = counts.ffill(axis=1).notna() & counts.bfill(axis=1).notna()
    added = in_years(counts, counts.columns.tolist()).where(counts.isna() & (failed | between))
    added = added.stack().dropna().rename("customers").reset_index()
    labels = rows.sort_values("year").drop_duplicates(part, keep="last").drop(columns=["year", "customers"])
    return pd.concat([rows, added.merge(labels, on=part)], ignore_index=True)


def in_years(counts: pd.DataFrame, years: list[int]) -> pd.DataFrame:
    """The customers of each part in these years, from a frame of counts by [part, year] that has gaps."""
    known = counts.columns.to_numpy()
    stated = counts.to_numpy(float)
    columns = pd.Index(years, dtype="int64", name="year")
    filled = counts.reindex(columns=columns).to_numpy(float, copy=True)
    for part in np.flatnonzero(~(filled > 0).all(axis=1)):
        own = stated[part]
        filled[part] = customers_in_each(dict(zip(known[own > 0], own[own > 0], strict=True)), years)
    return pd.DataFrame(filled, counts.index, columns)


def _sum_of_feeders(
    feeders: pd.DataFrame, outages: pd.DataFrame, findings: list[Finding]
) -> dict[int, float]:
    """The network's count by year. A feeder that has failures and no count adds a warning to `findings`."""
    if feeders.empty:
        return {}
    lacking = set(outages["feeder_id"][outages["counted"]].dropna().unique()) - set(feeders["feeder_id"])
    if lacking and feeders["feeder_id"].notna().all():
        message = (
            f"The network's customers are the sum of its feeders', but there is no count for "
            f"{listed(sorted(lacking))}. So the indices may be too high. Add those counts, or the whole "
            "network's, to inbox/customers/."
        )
        findings.append(Finding("customers_assumed", "feeders", message))
    return {int(year): float(count) for year, count in feeders.groupby("year")["customers"].sum().items()}


def _counted(
    rows: pd.DataFrame, outages: pd.DataFrame, years: list[int]
) -> tuple[dict[int, float], list[Finding]]:
    """A row with no region is the whole network's count. Otherwise the regions add up to it."""
    regional = _without_gaps(rows.dropna(subset="region")[["year", "region", "customers"]], "region", outages)
    whole = rows[rows["region"].isna()].groupby("year")["customers"].sum()
    totals = whole.combine_first(regional.groupby("year")["customers"].sum())
    stated = {int(year): float(count) for year, count in totals.items() if count > 0}
    findings = [
        Finding(
            "customers_region_missing",
            str(int(year)),
            f"The customer counts of {int(year)} have no row for {', '.join(sorted(lacking))}. If that region"
            " was served then, the year's indices are too high: add its count to inbox/customers/.",
        )
        for year, regions in regional.groupby("year")["region"]
        if year in years and year not in whole.index and (lacking := set(regional["region"]) - set(regions))
    ]
    return stated, findings
