"""One run of a project: look at the inbox, carry out the steps if anything is new, and publish."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path

import pyarrow as pa

from gridage.cache.last_output import PublishedTables, note_output, standing_run
from gridage.cache.saved_models import saved_models
from gridage.flows.runner import Runner
from gridage.schemas.columns import expanded
from gridage.schemas.config import Config
from gridage.schemas.config.loading import read_config_text, recorded_config
from gridage.schemas.errors import GridageError
from gridage.schemas.outcome import Finding, Outcome
from gridage.schemas.tables import Tables
from gridage.schemas.warnings import warning_kind
from gridage.store.changes import forecast_moved
from gridage.store.digests import digest_of
from gridage.store.runs import Run, completed_run
from gridage.store.store import Store
from gridage.tasks.alerts import new_alerts, standing_alerts
from gridage.tasks.deliver import deliver
from gridage.tasks.ingest import Ingested, ingest
from gridage.tasks.recording import input_set_of, models_key, recorded, settings_of


@dataclass(frozen=True)
class RunResult:
    """What a run published. `tables` holds the warehouse's tables, and `output` is where its files are."""

    run_id: str
    output: Path
    tables: Mapping[str, pa.Table] = field(repr=False)
    config: Config = field(repr=False)
    notices: list[str]
    checks: list[Finding] = field(repr=False)
    """What this run found of the inbox, the sources, the store, the forecast's move and its delivery."""
    same_as: str | None = None
    """Where nothing was new, the earlier run whose output was left as it is."""

    @property
    def held_back(self) -> dict[str, str]:
        """Each file that is held back, with the reason."""
        files = self.tables["source_files"].to_pylist()
        return {file["source_file"]: file["reason"] for file in files if file["status"] == "held_back"}

    @property
    def findings(self) -> list[Finding]:
        """The rows of the table `warnings`, and this run's checks in place of an earlier run's."""
        checked = {(finding.code, finding.subject) for finding in self.checks}
        rows = self.tables["warnings"].select(["code", "subject", "message"]).to_pylist()
        return [Finding(**row) for row in rows if (row["code"], row["subject"]) not in checked] + self.checks

    @property
    def needs_attention(self) -> list[Finding]:
        """The findings that somebody must act on."""
        return [finding for finding in self.findings if warning_kind(finding.code).needs_attention]


@dataclass(frozen=True)
class Request:
    """What a run is asked to do."""

    project: Path
    as_of: date | None = None
    replay: str | None = None
    """The id of an earlier run, whose files and configuration are to be used again."""
    settle_seconds: float = 0


def run_pipeline(request: Request, runner: Runner) -> RunResult:
    """Make one run, and record it in the store however it ends. Runs on one folder take turns."""
    project = request.project
    store = Store(request.project)
    with store.locked(on_wait=partial(runner.note, "Waiting for another run on this folder to finish")):
        now = datetime.now(UTC)
        earlier = completed_run(store, request.replay) if request.replay else None
        run = Run.begin(now, request.as_of, earlier)
        with recorded(project, run):
            text = earlier.configuration if earlier else read_config_text(project)
            run.configuration = recorded_config(text)
            config, cut = settings_of(earlier or run, text)
            ingested = Ingested({}, [])
            if not earlier:
                ingested = runner.step(
                    "Ingest the inbox", partial(ingest, project, config, now, request.settle_seconds)
                )
                run.ledger_length = len(store.entries())
            checks = cut + ingested.findings
            output = project / run.output_name

            troubles = [(finding.code, finding.subject) for finding in checks], ingested.refused
            key = digest_of(models_key(project, run), run.configuration, troubles)
            run.same_as = standing_run(project, key) if run.is_present else None
            tables: Mapping[str, pa.Table]
            alerts = standing_alerts(output)
            if run.same_as:
                tables = PublishedTables(output)
                notices = list[str]()
            else:
                tables, notices = _analyse_and_publish(project, run, config, ingested.refused, checks, runner)
                if run.is_present and not notices:
                    note_output(project, key, run.run_id)
            if run.is_present:
                moved = forecast_moved(store, run, config) + new_alerts(alerts, standing_alerts(output))
                checks = checks + moved + deliver(output, config)
            result = RunResult(run.run_id, output, tables, config, notices, checks, run.same_as)
            run.files_held_back = len(result.held_back)
    return result


@contextmanager
def _with_causes(checks: list[Finding]) -> Iterator[None]:
    """A run that publishes nothing still says what needs attention, since that is often why."""
    try:
        yield
    except GridageError as error:
        causes = [one.message for one in checks if warning_kind(one.code).needs_attention]
        error.args = ("\n".join(dict.fromkeys([str(error), *causes])),)
        raise


def _analyse_and_publish(
    project: Path, run: Run, config: Config, refused: dict[str, str], checks: list[Finding], runner: Runner
) -> tuple[Mapping[str, pa.Table], list[str]]:
    # The steps' libraries take seconds to import, and a run with nothing new needs none of them.
    from gridage.flows.steps import analysis_of
    from gridage.tasks.publish import publish, tabulate

    key = models_key(project, run)
    saved = saved_models(project, key) if run.is_present else {}
    if saved:
        runner.note("The files and settings that the models rest on are the same, so nothing is refitted.")
    inputs = input_set_of(project, run, config)
    analysis = analysis_of(inputs, config, runner, saved, refused, run.configuration)
    with runner.spread(config.engine), _with_causes(checks):
        outcome = Outcome(findings=checks) | analysis.finish()
    tables = tabulate(project, run, outcome, config)
    models = (key, analysis.to_save()) if run.is_present and not saved else None
    work = partial(publish, project, run, tables, config, models)
    notices = runner.step("Publish the warehouse and the report", work)
    return Tables(lambda name: expanded(tables[name])), notices
