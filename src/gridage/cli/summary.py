"""The end of a run on the terminal."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from gridage.cli.terminal import say, show_table
from gridage.flows.pipeline import RunResult
from gridage.report.digest import data_block, forecast_block, history_block, models_block

MOST_MODELS = 12
MOST_OF_A_CODE = 3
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
    _show_warnings(tables["warnings"].to_pylist())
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


def _show_warnings(warnings: list[dict[str, str]]) -> None:
    warnings = [warning for warning in warnings if warning["code"] != "file_held_back"]
    if warnings:
        _heading(f"Warnings ({len(warnings)})")
    seen: Counter[str] = Counter()
    for warning in warnings:
        seen[warning["code"]] += 1
        if seen[warning["code"]] <= MOST_OF_A_CODE:
            say(f"- {warning['message']}")
    more = [f"{count - MOST_OF_A_CODE} of {code}" for code, count in seen.items() if count > MOST_OF_A_CODE]
    if more:
        say(f"- The report and the table `warnings` have more: {', '.join(more)}.")
