"""Publish a run: the warehouse, its Parquet copies, the report and the workbook, whole or not at all."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pyarrow as pa

from gridage.report.writing import write_reports
from gridage.schemas.config import Config
from gridage.schemas.outcome import Outcome, warning_rows
from gridage.schemas.tables import TABLES
from gridage.warehouse import publishing
from gridage.warehouse.run_tables import run_tables
from gridage.warehouse.runs import Run, all_runs
from gridage.warehouse.store import Store


def tabulate(project: Path, run: Run, outcome: Outcome, config: Config) -> dict[str, pa.Table]:
    """Every declared table, with the record of runs and files. The run keeps its forecast."""
    if undeclared := outcome.tables.keys() - TABLES.keys():
        raise KeyError(f"Tables are not declared in gridage.schemas.tables: {sorted(undeclared)}")
    store = Store(project)
    frames = {name: TABLES[name].of_run(frame, run.run_id) for name, frame in outcome.tables.items()}
    run.forecast = TABLES["forecast"].conform(frames.get("forecast", pd.DataFrame())).to_pylist()
    run.files_held_back = int((frames["source_files"]["status"] == "held_back").sum())
    frames |= run_tables(run, all_runs(store), store.versions(run.ledger_length), config, project.name)
    frames["warnings"] = warning_rows(outcome.findings)
    return {name: table.conform(frames.get(name, pd.DataFrame())) for name, table in TABLES.items()}


def publish(project: Path, run: Run, tables: dict[str, pa.Table], config: Config) -> list[str]:
    """Returns a notice for each file that another program kept from being replaced."""
    output = project / run.output_name
    with publishing.staging(output) as staged:
        with ThreadPoolExecutor() as pool:
            written = pool.submit(publishing.write_tables, tables, run.run_id, project, output, staged)
            write_reports(tables, config, staged)
            written.result()
        # Saved first, so that a run killed just after the swap has not lost the forecast that it published.
        run.save(Store(project))
        return publishing.swap_in(staged, output)
