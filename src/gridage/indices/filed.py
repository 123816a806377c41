"""Filed totals beside the measured indices. They stand in for years with no export, and check the others."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridage.history.history import History
from gridage.schemas.calendar import DAY
from gridage.schemas.inputs import FILED_FIGURES
from gridage.schemas.outcome import Finding, examples_of
from gridage.schemas.text import listed

#: A filed figure differs from the measured one when they are this far apart, as a share of the larger.
DIFFERENT = 0.05
#: The bridge's last steps, each with the figures that it compares as outages, SAIFI and SAIDI.
BRIDGE_STEPS = {
    "filed less measured, without major events": {
        "saifi_without_major_events": "saifi",
        "saidi_without_major_events": "saidi",
    },
    "filed less measured": {"failures": "outages", "saifi": "saifi", "saidi": "saidi"},
}


def with_filed_years(indices: pd.DataFrame, history: History) -> pd.DataFrame:
    """The measured indices, and a row of filed figures for each year that no export covers."""
    calendar = history.calendar
    filed = history.filed[~history.filed.index.isin(calendar.years)].dropna(subset=FILED_FIGURES, how="all")
    if filed.empty:
        return indices
    years = filed.index.to_numpy()
    first = calendar.start_of(years)
    end = calendar.start_of(years + 1)
    served = np.array([history.customers.get(year, np.nan) for year in years.tolist()])
    figures = {name: filed[name].to_numpy() for name in FILED_FIGURES}
    saifi = figures["saifi"]
    saidi = figures["saidi"]
    rows = pd.DataFrame(
        figures
        | {
            "year": years,
            "basis": "filed",
            "period_start": first,
            "period_end": end - DAY,
            "days_observed": 0,
            "whole_year": True,
            "customers_served": served,
            "customers_interrupted": saifi * served,
            "customer_minutes": saidi * served,
            "saifi_estimated": saifi,
            "saidi_estimated": saidi,
            "caidi": saidi / np.where(saifi > 0, saifi, np.nan),
            "asai": 1 - saidi / ((end - first) / DAY * 1440),
        }
    )
    both = pd.concat([indices, rows]) if len(indices) else rows.reindex(columns=indices.columns)
    return both.sort_values("year", ignore_index=True)


def filed_differences(indices: pd.DataFrame, history: History, after: int) -> pd.DataFrame:
    """The bridge's rows for filed less measured, in the years that both cover. They follow step `after`."""
    measured = indices[indices["basis"] == "measured"].set_index("year")[list(FILED_FIGURES)].astype(float)
    differences = (history.filed[list(FILED_FIGURES)] - measured).rename_axis("year")
    return pd.concat(
        differences[list(columns)]
        .dropna(how="all")
        .rename(columns=columns)
        .assign(step=step, position=position, rows=0)
        .reset_index()
        for position, (step, columns) in enumerate(BRIDGE_STEPS.items(), start=after + 1)
    )


def totals_table(history: History, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Each filed row, with what the exports give for the same year and the same region or class."""
    totals = history.totals.rename(columns={"version": "file_version"})
    if totals.empty or not history.calendar.years:
        return totals.assign(**{f"measured_{name}": np.nan for name in FILED_FIGURES})
    regions = tables["indices_by_region"].dropna(subset="region")
    own_share = regions["year"].map(history.customers) / regions["region_customers"]
    measured = pd.concat(
        [
            tables["reliability_indices"].query("basis == 'measured'"),
            tables["indices_by_class"].dropna(subset="asset_class"),
            regions.assign(**{name: regions[name] * own_share for name in FILED_FIGURES[1:]}),
        ]
    )
    key = ["year", "region", "asset_class"]
    measured = measured.astype({"year": float, "region": "str", "asset_class": "str"}).set_index(key)
    return totals.merge(measured[list(FILED_FIGURES)].add_prefix("measured_").reset_index(), "left", on=key)


def totals_findings(history: History, totals: pd.DataFrame) -> Iterator[Finding]:
    """Filed figures that differ from those that the exports give for a whole year."""
    if totals.empty or not history.calendar.years:
        return
    totals = totals[[history.calendar.is_whole(int(year)) for year in totals["year"]]]
    filed = totals[list(FILED_FIGURES)].to_numpy(float)
    measured = totals[[f"measured_{name}" for name in FILED_FIGURES]].to_numpy(float)
    gaps = np.nan_to_num(np.abs(filed - measured) / np.maximum(filed, measured).clip(1e-9))
    if (differs := (gaps > DIFFERENT).any(axis=1)).any():
        row, column = np.unravel_index(gaps.argmax(), gaps.shape)
        worst = totals.iloc[row]
        part = "".join(f" of {name}" for name in worst[["asset_class", "region"]].dropna())
        years = listed([str(int(year)) for year in sorted(set(totals["year"][differs]))])
        message = (
            f"The filed totals differ by more than {DIFFERENT:.0%} from what the exports give in {years}. "
            f"The widest gap is in {FILED_FIGURES[column]}{part} in {worst['year']:.0f}: "
            f"{filed[row, column]:,.6g} filed, and {measured[row, column]:,.6g} measured. The measured "
            "figures count. If the two are defined differently, the change from filed years to measured "
            "years is no real change. The tables bridge and totals show each gap."
        )
        yield Finding("totals_differ", "totals", message, examples_of(totals[differs]))
