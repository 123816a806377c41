"""The customers served in each observed year."""

from __future__ import annotations

import pandas as pd

from gridage.history.labels import respell
from gridage.history.totals import INDICES
from gridage.schemas.calendar import Calendar
from gridage.schemas.config.network import Network
from gridage.schemas.outcome import Finding


def customers_served(
    rows: pd.DataFrame, filed: pd.DataFrame, calendar: Calendar, network: Network
) -> tuple[dict[int, float], list[Finding]]:
    """The network's customers in each observed or filed year. With neither, in the register's last year.

    The counts of inbox/customers/ come first, then those of the filed totals, then `[network] customers`.
    """
    years = sorted({*calendar.years, *filed.index.tolist()}) or [calendar.known_to]
    counted, findings = _counted(rows, years) if len(rows) else ({}, [])
    stated = filed["customers"].dropna().to_dict() | counted
    if network.customers is not None:
        return {year: stated.get(year, network.customers) for year in years}, findings
    if not stated:
        if not calendar.years and filed[INDICES].notna().any(axis=None):
            return {}, []
        message = (
            "There is no customer count, so there are failures and customer minutes, but no SAIDI or SAIFI. "
            "Set customers under [network] in gridage.toml, or put yearly counts in inbox/customers/."
        )
        return {}, [Finding("no_customer_count", "customers", message)]
    if uncovered := [str(year) for year in calendar.years if year not in stated]:
        message = (
            f"There is no customer count for {', '.join(uncovered)}, so the nearest year's is used. Add the "
            "counts to inbox/customers/, or set customers under [network] in gridage.toml."
        )
        findings.append(Finding("customers_assumed", ", ".join(uncovered), message))
    nearest = {year: min(stated, key=lambda known: (abs(known - year), known)) for year in years}
    return {year: stated[known] for year, known in nearest.items()}, findings


def without_feeders(rows: pd.DataFrame) -> pd.DataFrame:
    """The counts of the network and its regions. In a year that has none, the feeders add up to them."""
    of_feeder = rows["feeder_id"].notna()
    if not of_feeder.any():
        return rows
    stated = rows[~of_feeder]
    feeders = rows[of_feeder].assign(region=respell([rows["region"][of_feeder]])[0])
    regions = feeders[~feeders["year"].isin(stated["year"][stated["region"].notna()])]
    whole = feeders[~feeders["year"].isin(stated["year"])]
    sums = [
        regions.groupby(["year", "region"], as_index=False)["customers"].sum(),
        whole.groupby("year", as_index=False)["customers"].sum(),
    ]
    return pd.concat([stated, *sums], ignore_index=True)


def _counted(rows: pd.DataFrame, years: list[int]) -> tuple[dict[int, float], list[Finding]]:
    """A row with no region is the whole network's count. Otherwise the regions add up to it."""
    regional = rows.assign(region=respell([rows["region"]])[0]).dropna(subset="region")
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
    by_year = regional.groupby("year")["customers"]
    sums = regional[(2 * regional["customers"] == by_year.transform("sum")) & (by_year.transform("size") > 2)]
    findings += [
        Finding(
            "customers_counted_twice",
            region,
            f'The customers of the region "{region}" equal those of all the others. If it is the total, they '
            "count twice and the indices are halved: leave its region blank.",
        )
        for region in sums["region"].unique()
    ]
    return stated, findings
