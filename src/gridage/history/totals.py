"""Yearly figures as they were filed, added up to the whole network."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from gridage.history.labels import respell
from gridage.schemas.calendar import DAY, DAYS_MISSING, Calendar
from gridage.schemas.config import Config
from gridage.schemas.counting import COUNTINGS
from gridage.schemas.errors import GridageError
from gridage.schemas.inputs import FILED_FIGURES
from gridage.schemas.outcome import Finding, examples_of
from gridage.schemas.text import listed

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


def required_parts(
    totals: pd.DataFrame, outages: pd.DataFrame, assets: pd.DataFrame, customers: pd.DataFrame, config: Config
) -> dict[str, set[str]]:
    """By label, the regions and classes without which a sum of the totals is not the network's.

    They are those that are large in the other records, and the classes that have a stated scale.
    """
    required = {}
    for label in ("region", "asset_class") if len(totals) else ():
        if not len(filed := totals[label].dropna().unique()):
            continue
        sizes = [outages[label].value_counts()]
        if label == "region":
            served = customers.groupby(respell([customers[label]], filed)[0])["customers"].sum()
            sizes += [assets[label].value_counts(), served]
        required[label] = {name for size in sizes for name in _large_parts(size, filed)}
        if label == "asset_class":
            required[label] |= {
                name for name in assets[label].unique() if config.asset_class(name).stated_scale
            }
    return required


def network_totals(
    totals: pd.DataFrame, customers: pd.DataFrame, required: Mapping[str, set[str]]
) -> tuple[pd.DataFrame, list[Finding]]:
    """The filed figures and the customers served of the whole network, with the years as the index.

    A row with neither region nor class is the network's. A figure that no such row gives is added up from the
    classes, whose indices are shares of the whole, or else from the regions, whose indices are their own and
    are weighed by their customers. `customers` has counts by year and region, for rows that give none.
    `required` is from `required_parts`.
    """
    whole = totals["region"].isna().to_numpy() & totals["asset_class"].isna().to_numpy()
    figures = totals.loc[whole, [*FILED_FIGURES, "customers"]].set_axis(totals["year"][whole].astype(int))
    if whole.all():
        return figures.sort_index(), []
    totals = totals.assign(year=totals["year"].astype(int), region=totals["region"].fillna(""))
    of_class = totals["asset_class"].notna()
    large_classes = required.get("asset_class", set())
    large_regions = required.get("region", set())
    by_class, lacking = _added_up(totals[of_class], ["year", "region"], "asset_class", large_classes)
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
        weighed.assign(weight=weight), ["year"], "region", large_regions, "customers", "weight"
    )
    by_region[INDICES] = by_region[INDICES].div(by_region.pop("weight"), axis=0)
    figures = figures.combine_first(by_region)[figures.columns].sort_index()

    findings = []
    unknown = set(figures.index[figures[list(FILED_FIGURES)].isna().all(axis=1)])
    if gaps := [f"{part} in {year}" for year, part in sorted(lacking | regions_lacking) if year in unknown]:
        message = (
            f"The totals have no row for {listed(gaps)}, so those years cannot be added up to the network's "
            "figures. Their rows count only for their own region or class. Add the missing rows, with 0 "
            "where nothing failed, or a row for the whole network."
        )
        findings.append(Finding("totals_incomplete", "totals", message))
    unweighed = regions[INDICES].notna().any(axis=1) & weight.isna()
    if (unweighed := unweighed & regions["year"].map(figures[INDICES].isna().all(axis=1))).any():
        message = (
            f"The totals give indices for the region {regions['region'][unweighed].iloc[0]} but not its "
            "customers, so they cannot be added up to the network's. Add a column `customers`, or a row with "
            "no region for the whole network."
        )
        findings.append(Finding("totals_incomplete", "customers", message))
    return figures, findings


def class_totals(totals: pd.DataFrame, assets: pd.DataFrame, name: str) -> pd.DataFrame:
    """One class's filed failures, SAIFI and SAIDI, with the years as the index.

    Its failures add up over regions, in the years that have every region which holds a large part of it. Its
    indices are taken only from rows for the whole network.
    """
    own = totals[totals["asset_class"] == name]
    whole = own[own["region"].isna()].set_index("year")[["failures", "saifi", "saidi"]]
    if (regional := own[own["region"].notna()]).empty:
        return whole
    members = assets.loc[assets["asset_class"] == name, ["region", "weight"]]
    large = _large_parts(members.groupby("region")["weight"].sum(), regional["region"])
    return whole.combine_first(_added_up(regional, ["year"], "region", large)[0][["failures"]])


def require_figures(filed: pd.DataFrame, findings: list[Finding], config: Config) -> None:
    """Raise GridageError unless the totals have a figure of the kind that is to be forecast."""
    counting = COUNTINGS[config.forecast.major_events]
    if counting.assessed and config.assessment.weighs_outages:
        raise GridageError(
            "A daily cap or a weight for planned work needs outage exports, and there are only totals. Add "
            'the exports, or set major_events = "exclude" under [forecast] in gridage.toml.'
        )
    given = filed[list(FILED_FIGURES)].notna().to_numpy().any(axis=0)
    without = np.char.endswith(FILED_FIGURES, "_without_major_events")
    if given[without != counting.all_failures].any():
        return
    lines = ["The totals give no figure to forecast from, so nothing was published."]
    if given.any():
        kind, other = ("without", "exclude") if counting.all_failures else ("with", "include")
        lines.append(
            f'They have only figures {kind} major events. Set major_events = "{other}" under [forecast] in '
            "gridage.toml, or add the other figures."
        )
    raise GridageError("\n".join([*lines, *(finding.message for finding in findings)]))


def _large_parts(sizes: pd.Series, filed: Iterable[str]) -> set[str]:
    """Records that share no name with the totals divide the network in another way, and have no such part."""
    if set(filed).isdisjoint(sizes.index):
        return set()
    return set(sizes.index[sizes >= LARGE_PART * sizes.sum()])


def _added_up(
    rows: pd.DataFrame, by: list[str], part: str, required: set[str], *further: str
) -> tuple[pd.DataFrame, set[tuple[int, str]]]:
    """Sums over the parts, and each (year, part) that is missing though `required` or in most years.

    A sum that lacks a part would look like a good year, so it is null.
    """
    columns = [*FILED_FIGURES, *further]
    groups = rows.groupby(by)[columns]
    sums = groups.sum().where(groups.count().eq(groups.size(), axis=0))
    lacking = set()
    for _, own in rows.groupby(by[1:]) if by[1:] else [(None, rows)]:
        present = pd.crosstab(own["year"], own[part]) > 0
        present = present.assign(**dict.fromkeys(sorted(required.difference(rows[part])), False))
        absent = ~present & ((present.mean() > 0.5) | present.columns.isin(required))
        for year, name in zip(*np.nonzero(absent.to_numpy()), strict=True):
            lacking.add((int(absent.index[year]), str(absent.columns[name])))
            sums.loc[own.set_index(by).index[(own["year"] == absent.index[year]).to_numpy()]] = np.nan
    return sums, lacking
