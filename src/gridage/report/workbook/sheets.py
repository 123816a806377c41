"""Which published tables the workbook holds, and how a long one is cut."""

from __future__ import annotations

from typing import NamedTuple

import pyarrow as pa

from gridage.report.results import Results, first_of_each, ranked_findings

#: A workbook is for reading, and each 10,000 rows of the plan add most of a second to every run.
MOST_ROWS = 10_000
MOST_RANKED = 500

#: Sheet → table, in the workbook's order.
SHEETS = {
    "Key figures": "key_figures",
    "Assumptions": "assumptions",
    "Indices": "reliability_indices",
    "Bridge": "bridge",
    "Filed totals": "totals",
    "Return by slice": "annual_return",
    "Events": "events",
    "Worst served": "worst_served",
    "Feeders": "indices_by_feeder",
    "Major event days": "major_event_days",
    "Age profile": "age_profile",
    "Models": "models",
    "Condition": "condition_effects",
    "Attributes": "attribute_effects",
    "Scenarios": "scenario_summary",
    "Forecast": "forecast",
    "Forecast by class": "forecast_by_class",
    "Forecast parts": "forecast_parts",
    "Regions": "indices_by_region",
    "Forecast by region": "forecast_by_region",
    "Forecast by voltage level": "forecast_by_voltage_level",
    "Targets": "target_outlook",
    "Targets by month": "target_months",
    "Budget curve": "budget_curve",
    "Options": "options",
    "Sensitivity": "sensitivity",
    "Yearly budgets": "yearly_budgets",
    "Projects": "projects",
    "Plan": "renewal_plan",
    "Reserves": "renewal_reserves",
    "Delivery by class": "delivery_by_class",
    "Delivery": "delivery",
    "Filed and actual": "baseline_outturn",
    "Renewal outcomes": "renewal_outcomes",
    "Replacement wave": "replacement_wave",
    "Riskiest assets": "asset_risk",
    "Riskiest feeders": "feeder_risk",
    "Risk matrix": "risk_matrix",
    "Economic ages": "economic_ages",
    "Backtest": "backtest",
    "Causes": "causes",
    "Warnings": "warnings",
    "Rejected rows": "rejected_rows",
    "Files": "source_files",
}
#: Keys that only serve to join tables.
LEFT_OUT = ("run_id", "asset_key", "file_version")


class TableSheet(NamedTuple):
    """`cut` says what is missing and where to find it, and is empty for a whole table."""

    title: str
    table_name: str
    rows: pa.Table
    cut: str


def sheets(results: Results) -> list[TableSheet]:
    """Each of SHEETS that has rows, and the feeders only where any is named."""
    found = []
    for title, name in SHEETS.items():
        total = results.tables[name].num_rows
        if not total or (
            name == "indices_by_feeder" and results.tables[name]["feeder_id"].null_count == total
        ):
            continue
        rows, which = _shown(results, name)
        cut = f"Cut to {rows.num_rows:,} of {total:,} rows: {which}. All are in parquet/{name}.parquet."
        columns = [column for column in rows.column_names if column not in LEFT_OUT]
        found.append(TableSheet(title, name, rows.select(columns), cut if rows.num_rows < total else ""))
    return found


def _shown(results: Results, name: str) -> tuple[pa.Table, str]:
    table = results.tables[name]
    if "rank" in table.column_names:
        return results.top(name, MOST_RANKED), "the riskiest"
    if name in ("renewal_plan", "renewal_reserves"):
        in_order = (
            table.sort_by([("year", "ascending"), ("priority", "ascending")])
            if len(table) > MOST_ROWS
            else table
        )
        return first_of_each(in_order, "scenario", MOST_ROWS), "the start of each scenario's plan"
    if name == "projects" and len(table) > MOST_ROWS:
        most = min(MOST_RANKED * len(table["scenario"].unique()), MOST_ROWS)
        return first_of_each(table, "scenario", most), "the first of each scenario"
    if name == "indices_by_feeder" and len(table) > MOST_ROWS:
        years = set(table["year"].unique().to_pylist())
        year = max(years & results.whole_years or years)
        order = [("customer_minutes", "descending"), ("failures", "descending")]
        return results.where(name, year=year).sort_by(order)[:MOST_RANKED], f"the worst feeders of {year}"
    if name == "rejected_rows":
        return first_of_each(table, "source_file", MOST_ROWS), "the first of each file"
    if name == "warnings":
        rows = [row for _, rows in ranked_findings(table) for row in rows]
        return pa.Table.from_pylist(rows[:MOST_ROWS], table.schema), "the gravest"
    return table[:MOST_ROWS], "the first"
