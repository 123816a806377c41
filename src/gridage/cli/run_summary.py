"""The end of a run on the terminal."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa

from gridage.cli.terminal import say, show_table
from gridage.flows.pipeline import RunResult
from gridage.report.digest import changes_block, data_block, forecast_block, history_block, models_block
from gridage.report.results import Raised, ranked_findings, warning_line
from gridage.schemas.warnings import warning_kind
from gridage.schemas.warnings.kind import Severity

MOST_MODELS = 12
MOST_WARNINGS = 12
MOST_OF_A_KIND = 2
OUTPUTS = {
    "Report": "report.html",
    "Workbook": "report.xlsx",
    "Warehouse": "gridage.duckdb",
    "Parquet": "parquet",
}


def show_summary(result: RunResult) -> None:
    """The figures and warnings of a run that published, where its files are, and what needs attention."""
    if result.same_as:
        _heading(f"Nothing is new since run {result.same_as}, so its output is left as it is")
        for finding in result.findings:
            kind = warning_kind(finding.code)
            if (finding in result.checks or kind.in_full) and not kind.needs_attention:
                say(f"- {finding.message}", "yellow")
    else:
        _show_figures(result.tables)
        _heading(f"Published run {result.run_id}")
    output = (
        result.output.relative_to(Path.cwd()) if result.output.is_relative_to(Path.cwd()) else result.output
    )
    for label, name in OUTPUTS.items():
        say(f"{label:<10} {output / name}")
    troubles = [finding.message for finding in result.needs_attention] + result.notices
    if troubles:
        _heading("Needs attention")
    for message in troubles:
        say(message, "yellow")


def _show_figures(tables: Mapping[str, pa.Table]) -> None:
    for block in (
        data_block(tables),
        history_block(tables),
        models_block(tables, MOST_MODELS),
        forecast_block(tables),
        changes_block(tables),
    ):
        if not (block.rows or block.lines):
            continue
        _heading(block.title)
        if block.rows:
            show_table(block.headers, block.rows, text_columns=block.text_columns)
        for line in block.lines:
            say(line)
    _show_warnings([each for each in ranked_findings(tables["warnings"]) if not each.kind.needs_attention])


def _heading(title: str) -> None:
    say()
    say(title, "bold")


def _show_warnings(ranked: list[Raised]) -> None:
    shown = [row for _, rows in ranked for row in rows[:MOST_OF_A_KIND]][:MOST_WARNINGS]
    total = sum(len(rows) for _, rows in ranked)
    severity = None
    for row in shown:
        if row["severity"] != severity:
            severity = Severity(row["severity"])
            _heading(f"Warnings. {severity.heading}")
        say(f"- {warning_line(row)}")
    if total > len(shown):
        say(f"- The report and the table `warnings` have {total - len(shown)} more.")
