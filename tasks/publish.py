"""Publish a run: the warehouse, its Parquet copies, the report and the workbook, whole or not at all."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import pyarrow as pa

from gridage.report.writing import write_reports
from gridage.schemas.config import Config
from gridage.schemas.outcome import Outcome, warning_rows
from gridage.schemas.tables import TABLES
from gridage.warehouse import publishing
from gridage.warehouse.runs import COMPLETED, Run, all_runs
from gridage.warehouse.store import Store


def tabulate(project: Path, run: Run, outcome: Outcome, config: Config) -> dict[str, pa.Table]:
    """Every declared table, with the record of runs and files. The run keeps its forecast."""
    store, zone = Store(project), ZoneInfo(config.network.timezone)
    frames = {name: frame.assign(run_id=run.run_id) for name, frame in outcome.tables.items()}
    run.forecast = TABLES["forecast"].conform(frames.get("forecast", pd.DataFrame())).to_pylist()
    run.files_held_back = int((frames["source_files"]["status"] == "held_back").sum())
    runs = [other for other in all_runs(store) if other.run_id != run.run_id] + [
        replace(run, status=COMPLETED)
    ]

    def local(times: pd.Series) -> pd.Series:
        return pd.to_datetime(times, utc=True, format="ISO8601").dt.tz_convert(zone).dt.tz_localize(None)

    table = pd.DataFrame([vars(other) for other in runs])
    current = table["run_id"] == run.run_id
    frames["runs"] = table.assign(
        started_at=local(table["started_at"]),
        finished_at=local(table["finished_at"]),
        is_current=current,
        network=current.map({True: config.network.name or project.name}),
        currency=current.map({True: config.network.currency or None}),
        year_starts=current.map({True: config.network.year_starts}),
    )
    forecasts = {other.run_id: other.forecast for other in runs}
    kept = [
        row | {"run_id": other.run_id}
        for other in runs
        if other.status == COMPLETED
        for row in forecasts.get(other.same_as or other.run_id, ())
    ]
    frames["forecast_history"] = pd.DataFrame(kept, columns=TABLES["forecast"].arrow_schema.names)
    versions = pd.DataFrame([asdict(version) for version in store.versions(run.ledger_length)])
    frames["file_versions"] = versions.assign(
        file_version=versions["number"], sha256=versions["digest"], read_at=local(versions["read_at"])
    )
    frames["warnings"] = warning_rows(outcome.findings)
    if undeclared := frames.keys() - TABLES.keys():
        raise KeyError(f"Tables are not declared in gridage.schemas.tables: {sorted(undeclared)}")
    return {name: table.conform(frames.get(name, pd.DataFrame())) for name, table in TABLES.items()}


def publish(project: Path, run: Run, tables: dict[str, pa.Table], config: Config) -> list[str]:
    """Returns a notice for each file that another program kept from being replaced."""
    output = project / run.output_name
    with publishing.staging(output) as staged:
        with ThreadPoolExecutor() as pool:
            others = [
                pool.submit(publishing.write_warehouse, tables, staged),
                pool.submit(publishing.write_parquet, tables, run.run_id, staged),
            ]
            write_reports(tables, config, staged)
            for other in others:
                other.result()
        # Saved first, so that a run killed just after the swap has not lost the forecast that it published.
        run.save(Store(project))
        return publishing.swap_in(staged, output)
