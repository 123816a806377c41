"""The end of a run on the terminal."""

from __future__ import annotations

from pathlib import Path

from gridage.cli.terminal import say, show_table
from gridage.flows.pipeline import RunResult
from gridage.report.digest import data_block, forecast_block, history_block, models_block
from gridage.report.findings import ranked_findings
from gridage.report.results import Results, Row

MOST_MODELS = 12
MOST_WARNINGS, MOST_OF_A_KIND = 12, 2
OUTPUTS = {
    "Report": "report.html",
    "Workbook": "report.xlsx",
    "Warehouse": "gridage.duckdb",
    "Parquet": "parquet",
}


def show_summary(result: RunResult) -> None:
    tables = result.tables
    for block in (
        data_block(tables),
        history_block(tables),
        models_block(tables, MOST_MODELS),
        forecast_block(tables),
    ):
        _heading(block.title)
        if block.rows:
            show_table(block.headers, block.rows, text_columns=block.text_columns)
        for line in block.lines:
            say(line)
    ranked = ranked_findings(Results(tables, result.config))
    _show_warnings([rows for _, _, rows in ranked if rows[0]["code"] != "file_held_back"])
    _heading(f"Published run {result.run_id}")
    output = (
        result.output.relative_to(Path.cwd()) if result.output.is_relative_to(Path.cwd()) else result.output
    )
    for label, name in OUTPUTS.items():
        say(f"{label:<10} {output / name}")
    held_back = [row["message"] for row in tables["warnings"].to_pylist() if row["code"] == "file_held_back"]
    if held_back or result.notices:
        _heading("Needs attention")
    for message in (*held_back, *result.notices):
        say(message, "yellow")


def _heading(title: str) -> None:
    say()
    say(title, "bold")


def _show_warnings(kinds: list[list[Row]]) -> None:
    """`kinds` holds the findings of each kind, the gravest first."""
    shown = [row for rows in kinds for row in rows[:MOST_OF_A_KIND]][:MOST_WARNINGS]
    total = sum(map(len, kinds))
    if shown:
        _heading("Warnings")
    for row in shown:
        say(f"- {row['message']}")
    if total > len(shown):
        say(f"- The report and the table `warnings` have {total - len(shown)} more.")
