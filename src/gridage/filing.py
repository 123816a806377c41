"""Filing a run as a baseline: what is kept of it, and where that comes from."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gridage.investment.delivery import filed_assets, filed_years
from gridage.schemas.config.planning import NO_RENEWAL
from gridage.schemas.errors import GridageError, UsageError
from gridage.store.baselines import Baseline, check_name, keep_baseline
from gridage.store.integrity import refuse_if_behind
from gridage.store.past_years import years_on_record
from gridage.store.runs import Run, latest_run, publishing_run
from gridage.store.store import Store
from gridage.study import Study
from gridage.tasks.recording import settings_of
from gridage.warehouse.output import PARQUET

#: The tables that a baseline keeps. None stands for the published table of that name. A function makes one
#: from the run's study and the scenario's name. Of a table by scenario, only its rows and those of no
#: renewal are kept.
KEPT: dict[str, Callable[[Study, str], pd.DataFrame] | None] = {
    "assumptions": None,
    "reliability_indices": None,
    "indices_by_class": None,
    "models": None,
    "forecast": None,
    "forecast_by_class": None,
    "scenario_summary": None,
    "renewal_plan": None,
    "reconciliation": None,
    "filed_years": lambda study, scenario: filed_years(study.named_result(scenario)),
    "filed_assets": lambda study, scenario: filed_assets(study.register, study.named_result(scenario)),
}


def file_baseline(
    project: Path,
    name: str,
    scenario: str | None,
    run_id: str | None = None,
    on_wait: Callable[[], None] = lambda: None,
) -> Baseline:
    """Keep a scenario of a completed run, by default of the last that published, under a new name.

    Tables come from the run's output while that is there, and are otherwise made again from the store.
    Raises GridageError if that would not give the forecast that the run recorded.
    """
    store = Store(project)
    with store.locked(on_wait):
        refuse_if_behind(store)
        check_name(store, name)
        run = publishing_run(store, run_id) if run_id else latest_run(store)
        scenarios = list(dict.fromkeys(row["scenario"] for row in run.forecast))
        if scenario is None or scenario not in scenarios:
            raise UsageError(
                f"Name one of the scenarios of run {run.run_id} with --scenario: {', '.join(scenarios)}."
            )
        study = Study(run, settings_of(run), project)
        published = _published(project / run.output_name, run.run_id)
        if "forecast" not in published:
            _check_forecast(run, study)
        tables = {}
        for table_name, make in KEPT.items():
            if make:
                table = pa.Table.from_pandas(make(study, scenario), preserve_index=False)
            else:
                table = (published if table_name in published else study.tables)[table_name]
            if "scenario" in table.column_names:
                table = table.filter(pc.field("scenario").isin([scenario, NO_RENEWAL]))
            tables[table_name] = table
        run.history = years_on_record(tables["reliability_indices"])
        return keep_baseline(store, name, scenario, run, tables, datetime.now(UTC))


def _published(output: Path, run_id: str) -> dict[str, pa.Table]:
    """Those of the kept tables that the run published, whichever version of gridage it was."""
    paths = {name: output / PARQUET / f"{name}.parquet" for name in ("runs", *KEPT)}
    with suppress(KeyError, OSError, pa.ArrowException):
        tables = {name: pq.read_table(path) for name, path in paths.items() if path.exists()}
        if tables["runs"]["run_id"][-1].as_py() == run_id:
            return tables
    return {}


def _check_forecast(run: Run, study: Study) -> None:
    measures = ["saidi", "saifi", "failures"]
    recorded = pd.DataFrame(run.forecast)[measures].to_numpy(float)
    again = study.tables["forecast"].to_pandas()[measures].to_numpy(float)
    if recorded.shape != again.shape or not np.allclose(recorded, again, rtol=1e-6, equal_nan=True):
        raise GridageError(
            f"The output of run {run.run_id} is gone, and this version of gridage makes another forecast from"
            " its files, so its case cannot be kept as it was. Put its output/ back from a backup. Or run"
            f" `gridage run DIR --replay {run.run_id}`, and file that new run."
        )
