"""Yearly figures as they were filed, added up to the whole network."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridage.history.labels import respell
from gridage.schemas.calendar import DAY, DAYS_MISSING, Calendar
from gridage.schemas.config import Config
from gridage.schemas.errors import GridageError
from gridage.schemas.inputs import FILED_FIGURES
from gridage.schemas.outcome import Finding, examples_of
from gridage.schemas.text import fold, listed

INDICES = [name for name in FILED_FIGURES if name != "failures"]
#: A region or a class is too large to be left out of a sum from this share of the records that name one.
LARGE_PART = 0.05


def ended_years(totals: pd.DataFrame, calendar: Calendar) -> tuple[pd.DataFrame, list[Finding]]:
    """The rows of the years that were over when their file was read."""
    early = totals["read_at"].to_numpy() < calendar.start_of(totals["year"] + 1) - DAYS_MISSING * DAY
    if not early.any():
        return totals, []
    years = listed([str(int(year)) for year in sorted(set(totals["year"][early]))])
    message = (
        f"The totals of {years} were read before the year had ended, so they are not a whole year's, and "
        "they are not used. Put the figures of the whole year in the file once you have them."
    )
    finding = Finding("totals_year_not_ended", years, message, examples_of(totals[early]))
    return totals[~early].reset_index(drop=True), [finding]


def never_filed(
    totals: pd.DataFrame, outages: pd.DataFrame, assets: pd.DataFrame, customers: pd.DataFrame, config: Config
) -> dict[str, list[str]]:
    """By label, the large regions and classes of the other records for which the totals have no row at all.

    Records that share no name with the totals divide the network in another way, and say nothing of them.
    """
    found = {}
    for label in ("region", "asset_class") if len(totals) else ():
        if not (filed := {fold(name) for name in totals[label].dropna().unique()}):
            continue
        sizes = [outages[label].value_counts()]
        if label == "region":
            sizes += [assets[label].value_counts(), customers.groupby(label)["customers"].sum()]
        large = {
            name
            for size in sizes
            if filed.intersection(map(fold, size.index))
            for name in size.index[size >= LARGE_PART * size.sum()]
        }
        if label == "asset_class":
            large |= {name for name in assets[label].unique() if config.asset_class(name).stated_scale}
        if names := sorted(name for name in large if fold(name) not in filed):
            found[label] = names
    return found


def network_totals(
    totals: pd.DataFrame, customers: pd.DataFrame, unfiled: Mapping[str, list[str]] | None = None
) -> tuple[pd.DataFrame, list[Finding]]:
    """The filed figures and the customers served of the whole network, with the years as the index.

    A row with neither region nor class is the network's. A figure that no such row gives is added up from the
    classes, whose indices are shares of the whole, or else from the regions, whose indices are their own and
    are weighed by their customers. `customers` has counts by year and region, for rows that give none.
    `unfiled` is from `never_filed`: a sum that would lack those parts is not the network's.
    """
    whole = totals["region"].isna().to_numpy() & totals["asset_class"].isna().to_numpy()
    figures = totals.loc[whole, [*FILED_FIGURES, "customers"]].set_axis(totals["year"][whole].astype(int))
    if whole.all():
        return figures.sort_index(), []
    totals = totals.assign(year=totals["year"].astype(int), region=totals["region"].fillna(""))
    of_class = totals["asset_class"].notna()
    by_class, lacking = _added_up(totals[of_class], ["year", "region"], "asset_class")
    unfiled = unfiled or {}
    if "asset_class" in unfiled:
        by_class *= np.nan
    by_class["customers"] = totals[of_class].groupby(["year", "region"])["customers"].max()
    areas = totals[~of_class].set_index(["year", "region"])[by_class.columns].combine_first(by_class)
    areas = areas.reset_index()
    figures = areas[areas["region"] == ""].set_index("year")[figures.columns]
    regions = areas[areas["region"] != ""]

    spelt = respell([customers["region"]], regions["region"].unique())[0]
    counts = customers.astype({"year": int}).groupby(["year", spelt])["customers"].sum()
    served = regions["customers"].fillna(
        regions[["year", "region"]].join(counts, on=["year", "region"]).customers
    )
    weight = served.fillna(1.0) if regions["region"].nunique() == 1 else served
    weighed = regions.assign(customers=served, **{name: regions[name] * weight for name in INDICES})
    by_region, regions_lacking = _added_up(
        weighed.assign(weight=weight), ["year"], "region", "customers", "weight"
    )
    by_region[INDICES] = by_region[INDICES].div(by_region.pop("weight"), axis=0)
    if "region" in unfiled:
        by_region *= np.nan
    figures = figures.combine_first(by_region)[figures.columns].sort_index()

    findings = []
    unknown = set(figures.index[figures[list(FILED_FIGURES)].isna().all(axis=1)])
    if gaps := [f"{part} in {year}" for year, part in sorted(lacking | regions_lacking) if year in unknown]:
        message = (
            f"The totals have no row for {listed(gaps)}, so those years cannot be added up to the network's "
            "figures, and are left out. Add the rows, with 0 where nothing failed."
        )
        findings.append(Finding("totals_incomplete", "totals", message))
    if unfiled and unknown:
        message = (
            f"The totals have no row for {listed([name for names in unfiled.values() for name in names])}, "
            "which your other records or settings have. So they count only for their own region or class, "
            "and are not added up to the network's figures. Add those rows, or a row with no region and no "
            "class for the whole network."
        )
        findings.append(Finding("totals_incomplete", listed(list(unfiled)), message))
    unweighed = regions[INDICES].notna().any(axis=1) & weight.isna()
    if (unweighed := unweighed & regions["year"].map(figures[INDICES].isna().all(axis=1))).any():
        message = (
            f"The totals give indices for the region {regions['region'][unweighed].iloc[0]} but not its "
            "customers, so they cannot be added up to the network's. Add a column `customers`, or a row with "
            "no region for the whole network."
        )
        findings.append(Finding("totals_incomplete", "customers", message))
    return figures, findings


def require_figures(filed: pd.DataFrame, findings: list[Finding], major_events: str) -> None:
    """Raise GridageError unless the totals have a figure of the kind that is to be forecast."""
    given = filed[list(FILED_FIGURES)].notna().to_numpy().any(axis=0)
    without = np.char.endswith(FILED_FIGURES, "_without_major_events")
    if given[without == (major_events == "exclude")].any():
        return
    lines = ["The totals give no figure to forecast from, so nothing was published."]
    if given.any():
        kind, other = ("with", "include") if major_events == "exclude" else ("without", "exclude")
        lines.append(
            f'They have only figures {kind} major events. Set major_events = "{other}" under [forecast] in '
            "gridage.toml, or add the other figures."
        )
    raise GridageError("\n".join([*lines, *(finding.message for finding in findings)]))


def _added_up(
    rows: pd.DataFrame, by: list[str], part: str, *further: str
) -> tuple[pd.DataFrame, set[tuple[int, str]]]:
    """Sums over the parts, and each (year, part) that is missing though most years have the part.

    A sum that lacks a part would look like a good year, so it is null.
    """
    columns = [*FILED_FIGURES, *further]
    groups = rows.groupby(by)[columns]
    sums = groups.sum().where(groups.count().eq(groups.size(), axis=0))
    lacking = set()
    for _, own in rows.groupby(by[1:]) if by[1:] else [(None, rows)]:
        present = pd.crosstab(own["year"], own[part]) > 0
        absent = ~present & (present.mean() > 0.5)
        for year, name in zip(*np.nonzero(absent.to_numpy()), strict=True):
            lacking.add((int(absent.index[year]), str(absent.columns[name])))
            sums.loc[own.set_index(by).index[(own["year"] == absent.index[year]).to_numpy()]] = np.nan
    return sums, lacking
