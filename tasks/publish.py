"""Publish a run: the warehouse, its Parquet copies, the report and the workbook, whole or not at all."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from gridage.cache.saved_models import save_models
from gridage.report.writing import write_reports
from gridage.schemas.config import Config
from gridage.schemas.outcome import Outcome, warning_rows
from gridage.schemas.tables import TABLES, Tables
from gridage.store.changes import files_by_year
from gridage.store.past_years import years_on_record
from gridage.store.run_tables import run_tables
from gridage.store.runs import Run, all_runs, publications
from gridage.store.store import Store
from gridage.warehouse.output import staging, swap_in
from gridage.warehouse.publishing import write_warehouse

#: These may have millions of rows, so their repeated text is never written out in memory all at once.
LONG_TABLES = ("assets", "asset_attributes", "asset_risk", "load_points", "outages")


def tabulate(project: Path, run: Run, outcome: Outcome, config: Config) -> Tables:
    """Every declared table, with the record of runs and files. The run keeps its main figures.

    The LONG_TABLES are compact: see `Table.conform`.
    """
    store = Store(project)
    frames = outcome.tables
    run.forecast = _conformed("forecast", frames, run.run_id).to_pylist()
    run.files_held_back = int((frames["source_files"]["status"] == "held_back").sum())
    run.history = years_on_record(_conformed("reliability_indices", frames, run.run_id))
    for last in publications(store)[-1:] if run.is_present else ():
        files = _conformed("source_files", frames, run.run_id).to_pylist()
        run.restated_by = files_by_year(files, last.ledger_length or 0)
    own = run_tables(run, all_runs(store), store.versions(run.ledger_length), config, project.name)
    own["warnings"] = warning_rows(outcome.findings)
    return Tables(
        lambda name: TABLES[name].conform(own[name]) if name in own else _conformed(name, frames, run.run_id)
    )


def publish(
    project: Path,
    run: Run,
    tables: Mapping[str, pa.Table],
    config: Config,
    models: tuple[str, dict[str, Any]] | None,
) -> list[str]:
    """Returns a notice for each file that another program kept from being replaced.

    `models` are a key and the values to save under it, if they are new.
    """
    with staging(project / run.output_name) as folder:
        with ThreadPoolExecutor(2) as pool:
            writing = [pool.submit(write_warehouse, folder, tables, run.run_id)]
            writing += [pool.submit(save_models, project, *models)] if models else []
            write_reports(tables, config, folder)
            for each in writing:
                each.result()
        # Saved first, so that a run killed just after the swap has not lost the forecast that it published.
        run.save(Store(project))
        return swap_in(folder, project / run.output_name)


def _conformed(name: str, frames: Mapping[str, pd.DataFrame], run_id: str) -> pa.Table:
    frame = TABLES[name].of_run(frames.get(name, pd.DataFrame()), run_id)
    return TABLES[name].conform(frame, compact=name in LONG_TABLES)
