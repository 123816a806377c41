"""Whether the exports are complete: jumps between years, part-years, thin months and silent parts."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from gridage.history.coverage import runs_of
from gridage.history.history import History
from gridage.schemas.calendar import DAY
from gridage.schemas.outcome import Finding, examples_of, some_rows
from gridage.schemas.text import listed

#: The factor by which each figure must change from one whole year to the next to be a jump.
JUMPS = {"failures": 1.6, "saifi": 2.0, "saidi": 2.0, "customers_served": 1.2}
#: No usual swing explains a change of the failures by this factor.
ALWAYS_A_JUMP = 3
#: Below this many failures in both years, chance alone makes jumps.
JUMP_FAILURES = 50
MANY_MAJOR_EVENT_DAYS = 15
#: A part is silent when it has no failure where its usual year, or its share of the assets, gives this many.
DUE = 25
#: A year is judged when this share of its failures has a region.
LABELLED = 0.9
#: A month is thin below this share of what is usual both before it and after it.
THIN = 0.5
#: Thin months in a row are reported when they are this many, and this many failures were due in them.
FEWEST_MONTHS = 3
FEWEST_DUE = 50
#: What is usual comes from this many years on each side.
YEARS_AROUND = 3


def completeness_findings(history: History, tables: dict[str, pd.DataFrame]) -> list[Finding]:
    """Warnings about exports that may be missing, doubled or only partly there."""
    return [
        *_jumps(tables["reliability_indices"]),
        *_periods(history, tables),
        *thin_spans(history),
        *_silent_parts(history),
    ]


def _jumps(indices: pd.DataFrame) -> Iterator[Finding]:
    whole = indices[indices["whole_year"]].set_index("year").select_dtypes("number")
    if len(whole) < 2:
        return
    moves = np.log(whole.clip(lower=1e-9)).diff().abs()
    # Where a figure always swings widely, as it does in a small network, a jump must be wider still.
    usual = moves.median() * (len(whole) > 5)
    usual["failures"] = min(usual["failures"], np.log(ALWAYS_A_JUMP) / 4)
    jumped = pd.DataFrame(
        {name: moves[name] > np.fmax(np.log(factor), 4 * usual[name]) for name, factor in JUMPS.items()}
    )
    by_chance = whole["failures"].rolling(2).max() < JUMP_FAILURES
    few_storms = whole["major_event_days"].fillna(0).rolling(2).max() <= MANY_MAJOR_EVENT_DAYS
    for name in ("failures", "saifi", "saidi"):
        jumped[name] &= ~by_chance | (moves[name] > np.log(20))
        if name != "failures":  # Storms explain a jump that goes when their days are left out.
            jumped[name] &= ~few_storms | (moves[f"{name}_without_major_events"] > np.log(JUMPS["failures"]))
    for before, after in pairwise(whole.index):
        if names := jumped.columns[jumped.loc[after]].tolist():
            figures = "; ".join(
                f"{name} from {whole[name][before]:,.6g} to {whole[name][after]:,.6g}" for name in names
            )
            yield Finding(
                "index_jump",
                str(after),
                f"From {before} to {after} there is a jump: {figures}. Check for a missing or doubled "
                "export, a change of units or of reporting, and the customer count.",
            )


def _periods(history: History, tables: dict[str, pd.DataFrame]) -> Iterator[Finding]:
    calendar = history.calendar
    days = tables["daily_saidi"]
    if part_years := [year for year in calendar.years if not calendar.is_whole(year)]:
        spans = ", ".join(f"{year} ({calendar.days_observed(year)} of its days)" for year in part_years)
        message = (
            f"Only part of the year is observed in {spans}. The indices cover those days, and are not"
            " scaled up. If the exports cover more, set observed_from and observed_to under [network]."
        )
        yield Finding("part_year", ", ".join(map(str, part_years)), message)
    if own := days.loc[days["threshold_from_own_year"], "year"].unique().tolist():
        years = ", ".join(map(str, own))
        message = (
            f"There is too little earlier data for the major event threshold of {years}, so it comes from the"
            " year's own days."
        )
        yield Finding("threshold_from_own_year", years, message)
    major = tables["major_event_days_by_region" if history.major_events_by_region else "major_event_days"]
    counts = major.reindex(columns=["year", "region"]).value_counts(dropna=False).sort_index()
    for (year, region), count in counts[counts > MANY_MAJOR_EVENT_DAYS].items():
        subject = str(year) if pd.isna(region) else f"{year} in {region}"
        message = (
            f"{subject} has {count} major event days, where a few are usual. Check that the years before it, "
            "which set the threshold, are complete and in the same units."
        )
        yield Finding("many_major_event_days", subject, message)
    outside = history.outages[~history.outages["observed"]]
    if len(outside):
        message = (
            "Outages outside the observed span are stored, and stay out of indices and fits:"
            f" {some_rows(outside)}."
        )
        yield Finding("outside_observed_span", "outages", message, examples_of(outside))


def thin_spans(history: History) -> Iterator[Finding]:
    """Warnings about dips in the failures. A lasting change is no dip: the level follows that."""
    calendar = history.calendar
    if len(calendar.years) < 3:
        return
    days = np.arange(calendar.start.astype("datetime64[Y]"), calendar.end.astype("datetime64[Y]") + 1, DAY)
    failed = history.outages["started_at"].to_numpy()[history.outages["counted"].to_numpy()]
    months, month = np.unique(days.astype("datetime64[M]"), return_inverse=True)
    counts = np.bincount((failed.astype("datetime64[M]") - months[0]).astype(int), minlength=len(months))
    counts = np.where(np.bincount(month, ~calendar.covers(days)) == 0, counts, np.nan)
    # Storms and seasons raise single months. So a month must be low for its season and for any month.
    by_season = _usual(pd.DataFrame(counts.reshape(-1, 12)), YEARS_AROUND)
    due = np.minimum(by_season, _usual(pd.DataFrame(counts), 12 * YEARS_AROUND))
    thin = counts < THIN * due
    thin[1:-1] |= thin[:-2] & thin[2:] & (counts < due)[1:-1]
    for first, end in runs_of(thin):
        if end - first >= FEWEST_MONTHS and due[first:end].sum() >= FEWEST_DUE:
            span = months[first].astype("datetime64[D]"), (months[end - 1] + 1).astype("datetime64[D]") - DAY
            yield Finding(
                "thin_span",
                f"{span[0]} to {span[1]}",
                f"From {span[0]} to {span[1]} there are {counts[first:end].sum():,.0f} failures, where the "
                f"years before and after suggest at least {due[first:end].sum():,.0f}. They count as they "
                "are. If a part of the export is missing, the indices and the forecast are too low: add it, "
                f"or set missing = [[{span[0]}, {span[1]}]] under [network] in gridage.toml.",
            )


def _usual(counts: pd.DataFrame, window: int) -> np.ndarray:
    """The lower of the medians of the rows before and of the rows after. NaN where one side has none."""
    before, after = (rows.shift().rolling(window, 1).median() for rows in (counts, counts[::-1]))
    return np.minimum(before, after[::-1]).to_numpy().ravel()


def _silent_parts(history: History) -> Iterator[Finding]:
    """Warnings about a region with no failure in some years, and about a large part with none at all."""
    failures = history.outages.loc[history.outages["counted"], ["year", "asset_row", "region"]]
    # Voltage levels are not judged by year, since exports recode them too often.
    if silent := _in_some_years(failures):
        yield Finding(
            "thin_span",
            "region",
            f"A region that usually has many failures has none in some years: {listed(silent)}. If an "
            "export is missing, those years' indices and the forecast are too low: add it, or declare the "
            "span with `missing` under [regions.NAME] in gridage.toml. A change of name does no harm.",
        )
    for label in ("region", "voltage_level"):
        what = label.replace("_", " ")
        if silent := _throughout(failures, history.assets[label]):
            yield Finding(
                "part_never_fails",
                label,
                f"No failure names an asset of a large {what} of the register: {listed(silent)}. If the "
                "exports do not cover it, every rate is too low: add its outages, or leave its assets out "
                "with `keep` under [sources].",
            )


def _in_some_years(failures: pd.DataFrame) -> list[str]:
    """What is due is a region's usual share of that year's failures, which suits part-years too."""
    counts = failures.groupby(["year", "region"]).size().unstack(fill_value=0)
    counts = counts[counts.sum(axis=1) >= LABELLED * failures.groupby("year").size()[counts.index]]
    totals = counts.sum(axis=1)
    usual = counts.div(totals, axis=0).where(counts > 0).median()
    silent = (counts == 0) & (totals.to_numpy()[:, None] * usual.to_numpy() >= DUE) & ((counts > 0).sum() > 1)
    return [
        f"{part} ({', '.join(map(str, counts.index[silent[part]]))})"
        for part in usual[silent.any()].sort_values(ascending=False, kind="stable").index
    ]


def _throughout(failures: pd.DataFrame, parts: pd.Series) -> list[str]:
    struck = parts.take(failures["asset_row"][failures["asset_row"] >= 0])
    due = parts.value_counts() * len(struck) / max(len(parts), 1)
    return due.index[(due >= DUE) & ~due.index.isin(struck.unique())].tolist()
