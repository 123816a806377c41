"""What a person wants to know after a run, in a few short blocks for the terminal, Prefect and notebooks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any

import pandas as pd
import pyarrow as pa

from gridage.report.results import FAILURES, SAIFI, leading_metric
from gridage.schemas.config import Config
from gridage.schemas.counting import COUNTINGS
from gridage.schemas.numbers import figure, in_words, rounded
from gridage.schemas.tables.key_figures import KeyFigure
from gridage.schemas.text import printable
from gridage.schemas.vocabulary import AGEING_GROUPS

RunTables = Mapping[str, pa.Table]


@dataclass(frozen=True)
class Digest:
    """The first `text_columns` of the table hold words, and the others numbers. `lines` follow it."""

    title: str
    headers: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    text_columns: int = 1
    lines: list[str] = field(default_factory=list)


class Shown:
    """Gives an object readable reprs, from the block that describes it."""

    def block(self) -> Digest:
        """What the reprs show."""
        raise NotImplementedError

    def __repr__(self) -> str:
        block = self.block()
        frame = pd.DataFrame(block.rows, columns=block.headers)
        table = [frame.to_string(index=False)] if block.rows else []
        return printable("\n".join([block.title, *table, *block.lines]))

    def _repr_html_(self) -> str:
        block = self.block()
        table = pd.DataFrame(block.rows, columns=block.headers).to_html(index=False) if block.rows else ""
        lines = "".join(f"<p>{escape(line)}</p>" for line in block.lines)
        return f"<div><strong>{escape(block.title)}</strong>{table}{lines}</div>"


def data_block(tables: RunTables) -> Digest:
    """The rows read of each kind of input, and how many failures join the register."""
    by_kind: dict[str, list[dict[str, Any]]] = {}
    for file in tables["source_files"].to_pylist():
        by_kind.setdefault(file["kind"] or "other", []).append(file)
    counts = ("rows_read", "rows_accepted", "rows_rejected", "rows_skipped")
    rows = [
        [kind, str(len(files)), *(f"{sum(file[count] for file in files):,}" for count in counts)]
        for kind, files in by_kind.items()
    ]
    headers = ["Input", "Files", "Rows read", "Accepted", "Rejected", "Skipped"]
    return Digest("Data", headers, rows, lines=joins_in_words(tables))


def joins_in_words(tables: RunTables) -> list[str]:
    """A sentence on what the failures join in the register. There is none without both."""
    failures = sum(tables["join_shares"]["failures"].to_pylist())
    if not (tables["assets"].num_rows and failures):
        return []
    shares = {row["figure"]: row["value"] for row in tables["key_figures"].to_pylist()}
    text = f"{shares[KeyFigure.JOINED_TO_ASSET]:.1%} of {failures:,} failures join an asset"
    if share := shares.get(KeyFigure.JOINED_TO_DEVICE):
        text += f", and {share:.1%} a device's zone"
    if share := shares.get(KeyFigure.JOINED_TO_FEEDER):
        text += f", and {share:.1%} a feeder's assets"
    return [f"{text}."]


def history_block(tables: RunTables, years: int = 5) -> Digest:
    """The indices of the last years."""
    indices = tables["reliability_indices"].to_pylist()[-years:]
    columns = _with_values(
        indices,
        {
            "Failures": "failures",
            "SAIFI": "saifi",
            "SAIDI": "saidi",
            "SAIDI without major events": "saidi_without_major_events",
        },
    )
    if any(row["saidi_assessed"] not in (None, row["saidi_without_major_events"]) for row in indices):
        columns["SAIDI as assessed"] = "saidi_assessed"
    if len(columns) == 1:
        columns |= _with_values(indices, {"Customer minutes": "customer_minutes"})
    rows = [
        [
            str(row["year"]),
            str(row["days_observed"] or row["basis"]),
            *(_number(row[name]) for name in columns.values()),
        ]
        for row in indices
    ]
    return Digest("History", ["Year", "Days observed", *columns], rows)


def models_block(tables: RunTables, most: int | None = None) -> Digest:
    """The ageing models, or the `most` of them that have the most failures."""
    models = [
        row
        for row in tables["models"].to_pylist()
        if row["cause_group"] in AGEING_GROUPS and (row["failures"] or row["basis"] == "stated")
    ]
    shown = sorted(models, key=lambda row: -row["failures"])[:most]
    rows = [
        [
            row["asset_class"],
            row["cause_group"],
            row["basis"],
            f"{row['failures']:,.0f}",
            _with_bounds(row["forecast_shape"], row["forecast_shape_low"], row["forecast_shape_high"]),
            figure(row["shape"]),
            figure(row["scale"]),
        ]
        for row in models
        if row in shown
    ]
    lines = [
        "A shape above 1 means ageing. The scale of a class with lengths is per km, and is no mean life."
    ]
    if len(shown) < len(models):
        lines.append(f"The table `models` has {len(models) - len(shown)} more, with fewer failures.")
    headers = ["Class", "Causes", "Basis", "Failures", "Forecast shape (95 %)", "Plain shape", "Scale, years"]
    return Digest(
        "Models", headers, rows, 3, lines if rows else ["No ageing model: failures follow their past level."]
    )


def _metrics(forecast: list[dict[str, Any]]) -> tuple[str, str, dict[str, str]]:
    """The leading metric's column and title, and the columns of the others that have values, by title."""
    leading = leading_metric(forecast[0])
    others = {each.title: each.column for each in (SAIFI, FAILURES) if each is not leading}
    return leading.column, leading.title, _with_values(forecast, others)


def forecast_block(tables: RunTables) -> Digest:
    """The first forecast year, each scenario's last, and the backtest's verdict."""
    forecast = tables["forecast"].to_pylist()
    first = forecast[0]
    last = max(row["year"] for row in forecast)
    metric, label, others = _metrics(forecast)
    figures = tables["key_figures"].to_pylist()
    costs = {row["subject"]: row["value"] for row in figures if row["figure"] == KeyFigure.TOTAL_SPENDING}
    summaries = tables["scenario_summary"].to_pylist()
    values = {row["scenario"]: row["whole_life_npv"] for row in summaries if row["whole_life_cost"]}
    currency = tables["runs"]["currency"][-1].as_py()
    money = {
        ", ".join(filter(None, [title, currency])): amounts
        for title, amounts in (("Cost in all", costs), ("Net value", values))
        if any(amounts.values())
    }
    rows = [
        [
            row["scenario"],
            str(row["year"]),
            _with_bounds(*(row[metric + end] for end in ("", "_p10", "_p90"))),
            *(figure(row[name]) for name in others.values()),
            *(rounded(amounts.get(row["scenario"])) for amounts in money.values()),
        ]
        for row in forecast
        if row is first or row["year"] == last
    ]
    verdicts = [row["verdict"] for row in tables["backtest_score"].to_pylist() if row["measure"] == metric]
    headers = ["Scenario", "Year", f"{label} (80 %)", *others, *money]
    return Digest("Forecast", headers, rows, lines=verdicts)


def changes_block(tables: RunTables) -> Digest:
    """What changed since the last run. A project's first run has no lines."""
    changes = tables["runs"]["changes"][-1].as_py() or ""
    return Digest("What changed since the last run", lines=changes.splitlines())


def what_if_block(tables: RunTables, no_renewal: pa.Table, config: Config) -> Digest:
    """One scenario's forecast, year by year beside that of no renewal, and its whole-life value."""
    rows = tables["forecast"].to_pylist()
    idle = no_renewal.to_pylist()
    metric, label, others = _metrics(idle)
    if any(row["renewal_cost"] for row in rows):
        others[", ".join(filter(None, ["Renewal cost", config.network.currency]))] = "renewal_cost"
    cells = [
        [
            str(row["year"]),
            _with_bounds(*(row[metric + end] for end in ("", "_p10", "_p90"))),
            figure(without[metric]),
            *(figure(row[name]) for name in others.values()),
        ]
        for row, without in zip(rows, idle, strict=False)
    ]
    events = COUNTINGS[config.forecast.major_events].words
    headers = ["Year", f"{label} (80 %)", "With no renewal", *others]
    lines = [f"The figures are {events}."]
    [summary] = tables["scenario_summary"].to_pylist()
    if summary["whole_life_cost"] and summary["whole_life_npv"] is not None:
        value = f"{in_words(summary['whole_life_npv'])} {config.network.currency}".strip().replace(
            "\xa0", " "
        )
        lines.append(f"Its whole-life value against no renewal is {value}.")
    return Digest("Forecast", headers, cells, lines=lines)


def _with_values(rows: list[dict[str, Any]], columns: dict[str, str]) -> dict[str, str]:
    return {header: name for header, name in columns.items() if any(row[name] is not None for row in rows)}


def _number(value: float | None) -> str:
    return f"{value:,}" if isinstance(value, int) else figure(value, 4)


def _with_bounds(value: float | None, low: float | None, high: float | None) -> str:
    return figure(value) if low == high else f"{figure(value)} ({figure(low)} to {figure(high)})"
