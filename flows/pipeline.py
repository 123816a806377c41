"""The order of the steps, written once. A runner carries them out, as Prefect tasks or in this process."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from gridage.flows.runner import Runner
from gridage.history.conversion import fleet_history
from gridage.history.coverage import observed_until
from gridage.schemas.calendar import DAY
from gridage.schemas.config import Config
from gridage.schemas.config.loading import parse_config, read_config_text
from gridage.schemas.outcome import Outcome
from gridage.tasks.backtest import backtest
from gridage.tasks.classify import classify
from gridage.tasks.consolidate import consolidate
from gridage.tasks.fit import combine_fits, fit_class, split_classes
from gridage.tasks.forecast import forecast
from gridage.tasks.ingest import Ingested, ingest
from gridage.tasks.join import join
from gridage.tasks.maintenance import plan_maintenance
from gridage.tasks.measure import measure
from gridage.tasks.publish import publish, tabulate
from gridage.tasks.recording import recorded
from gridage.tasks.validate import validate
from gridage.warehouse.inbox import has_new_names
from gridage.warehouse.input_set import InputSet
from gridage.warehouse.runs import Run, completed_run
from gridage.warehouse.store import Store
from gridage.warehouse.validation_cache import ValidationCache


@dataclass(frozen=True)
class RunResult:
    """What a run published. `tables` holds the warehouse's tables, and `output` is where its files are."""

    run_id: str
    output: Path
    tables: dict[str, pa.Table] = field(repr=False)
    config: Config = field(repr=False)
    notices: list[str]

    @property
    def held_back(self) -> dict[str, str]:
        """Each file that is held back, with the reason."""
        files = self.tables["source_files"].to_pylist()
        return {file["source_file"]: file["reason"] for file in files if file["status"] == "held_back"}


@dataclass(frozen=True)
class Request:
    project: Path
    as_of: date | None = None
    replay: str | None = None
    """The id of an earlier run, whose files and configuration are to be used again."""
    settle_seconds: float = 0


def run_pipeline(request: Request, runner: Runner) -> RunResult:
    project, store = request.project, Store(request.project)
    with store.locked(on_wait=partial(runner.note, "Waiting for another run on this folder to finish")):
        now, as_of = datetime.now(UTC), request.as_of
        earlier = completed_run(store, request.replay) if request.replay else None
        if earlier and earlier.as_of:
            as_of = date.fromisoformat(earlier.as_of)
        run = Run.begin(now, "", as_of, request.replay)
        with recorded(project, run):
            run.configuration = earlier.configuration if earlier else read_config_text(project)
            config, cut = observed_until(
                parse_config(run.configuration), as_of, datetime.fromisoformat((earlier or run).started_at)
            )
            ingested = Ingested({}, [])
            if not earlier:
                if config.engine.dask is None and has_new_names(project):
                    runner.preload("gridage.readers.validation.suites")
                ingested = runner.step(
                    "Ingest the inbox", partial(ingest, project, config, now, request.settle_seconds)
                )
            run.ledger_length = earlier.ledger_length if earlier else len(store.entries())
            end = np.datetime64(as_of) + DAY if as_of else None
            input_set = InputSet(
                ValidationCache(project, config),
                store.versions(run.ledger_length),
                end,
                not (as_of or earlier),
            )
            with runner.spread(config.engine):
                outcome = Outcome(findings=cut) | _analyse(input_set, ingested, config, runner)
            tables = tabulate(project, run, outcome, config)
            notices = runner.step(
                "Publish the warehouse and the report", partial(publish, project, run, tables, config)
            )
    return RunResult(run.run_id, project / run.output_name, tables, config, notices)


def _analyse(input_set: InputSet, ingested: Ingested, config: Config, runner: Runner) -> Outcome:
    new = input_set.to_validate()
    runner.each(
        [(f"Validate {file.source_file}", partial(validate, input_set.validation, file)) for file in new]
    )
    records, files = runner.step(
        "Settle corrections and duplicates", partial(consolidate, input_set, ingested.refused)
    )
    records = runner.step("Classify causes", partial(classify, records, config))
    history, findings = runner.step("Join ages and condition states", partial(join, records, config))
    sums: dict[str, Callable[[], Any]] = {
        "Measure SAIFI and SAIDI": partial(
            measure, history, files.tables["source_files"], records.customers, config
        ),
        "Add up exposure by age": partial(fleet_history, history),
    }
    del records
    indices, fleet = runner.together(list(sums.items()))
    models, fits = combine_fits(
        runner.each([(f"Fit {data.name}", partial(fit_class, data)) for data in split_classes(fleet)]), config
    )
    plans: dict[str, Callable[[], Outcome]] = {
        "Forecast the scenarios": partial(forecast, history, fleet, models, config),
        "Backtest the forecast": partial(backtest, fleet, config),
        "Plan inspections and replacements": partial(plan_maintenance, fleet, models, config),
    }
    outcome = files | Outcome(findings=[*ingested.findings, *findings]) | indices | fits
    for planned in runner.together(list(plans.items())):
        outcome |= planned
    return outcome
