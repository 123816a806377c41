"""The pipeline as a Prefect flow."""

from __future__ import annotations

from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import ClassVar
from uuid import UUID

import pyarrow.compute as pc
from prefect import State, flow, get_client, get_run_logger
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Completed, Failed

from gridage.flows.artifacts import publish_artifacts
from gridage.flows.events import announce_finding
from gridage.flows.pipeline import Request, RunResult, run_pipeline
from gridage.flows.prefect_client import require_server
from gridage.flows.prefect_runner import PrefectRunner, as_task
from gridage.flows.runner import Progress
from gridage.flows.watcher import SETTLE_SECONDS
from gridage.schemas.errors import GridageError
from gridage.schemas.text import printable
from gridage.schemas.warnings import warning_kind
from gridage.store.store import project_folder

MOST_TROUBLES = 10


@dataclass
class _Caller:
    """The program that called the flow in its own process, and waits for what comes of it."""

    progress: Progress = field(default_factory=Progress)
    settle_seconds: float = SETTLE_SECONDS
    result: RunResult | None = None
    error: GridageError | None = None
    # Not a global: Dask pickles the flow with the globals that it names, and this cannot be pickled.
    current: ClassVar[ContextVar[_Caller]] = ContextVar("caller")


def _first_name() -> str:
    given = flow_run.parameters
    return f"{Path(given['folder']).name}: {given.get('replay') or given.get('as_of') or 'reading the inbox'}"


@flow(name="gridage", flow_run_name=_first_name, persist_result=False)
def reliability_flow(folder: str, as_of: date | None = None, replay: str | None = None) -> State:
    """Read a project's inbox, fit the ageing models, forecast SAIDI and SAIFI, and publish the warehouse."""
    caller = _Caller.current.get(_Caller())
    log = get_run_logger()
    try:
        request = Request(project_folder(folder), as_of, replay, caller.settle_seconds)
        result = caller.result = run_pipeline(request, PrefectRunner(caller.progress))
    except GridageError as error:
        caller.error = error
        _rename(f"{Path(folder).name}: nothing published")
        return Failed(message=str(error))
    _rename(f"{request.project.name}: {_what_happened(request, result)} ({result.run_id})")
    for file in result.tables["source_files"].to_pylist()[-100:]:
        log.info(
            "%(source_file)s: %(rows_read)d rows, %(rows_accepted)d accepted, %(rows_rejected)d rejected.",
            file,
        )
    for message in (*(finding.message for finding in result.findings), *result.notices):
        log.warning("%s", message)
    if not result.same_as:
        publish_artifacts(result)
    if not (as_of or replay):
        _announce(request.project, result)
    for finding in result.needs_attention:
        title = "Held back" if finding.code == "file_held_back" else warning_kind(finding.code).title
        as_task(f"{title}: {finding.subject}")(partial(_refuse, finding.message), return_state=True)
    published = f"Published run {result.run_id} to {result.output}."
    if result.same_as:
        published = f"Nothing is new since run {result.same_as}, so {result.output} is left as it is."
    if troubles := [finding.message for finding in result.needs_attention] + result.notices:
        # The dashboard counts every state of the type COMPLETED as a success, whatever its name.
        return Failed(name="NeedsAttention", message="\n".join([*troubles[:MOST_TROUBLES], published]))
    return Completed(message=published)


def _what_happened(request: Request, result: RunResult) -> str:
    if result.held_back:
        return f"held back {_first_of(list(result.held_back))}"
    if result.needs_attention:
        return warning_kind(result.needs_attention[0].code).title
    if request.as_of or request.replay:
        return f"as of {request.as_of}" if request.as_of else f"replay of {request.replay}"
    if result.same_as:
        return "nothing new"
    (began,) = result.tables["runs"].filter(pc.field("is_current"))["started_at"]
    new = result.tables["file_versions"].filter(pc.field("read_at") == began)["source_file"].to_pylist()
    return f"read {_first_of(new)}" if new else "published anew, with no new file"


def _first_of(names: list[str]) -> str:
    return names[0] + f" and {len(names) - 1:,} more" * (len(names) > 1)


def _rename(name: str) -> None:
    with get_client(sync_client=True) as client:
        client.set_flow_run_name(UUID(flow_run.id), printable(name))


def _announce(project: Path, result: RunResult) -> None:
    """A run with nothing new repeats only what still needs attention, and what its own checks found."""
    findings = [*result.needs_attention, *result.checks] if result.same_as else result.findings
    held_back = result.held_back
    for finding in dict.fromkeys(findings):
        details = {}
        if finding.code == "file_held_back":
            details = {"source_file": finding.subject, "reason": held_back[finding.subject]}
        announce_finding(project, result.run_id, finding, **details)


def _refuse(reason: str) -> None:
    raise GridageError(reason)


def run_on_server(url: str, request: Request, progress: Progress) -> RunResult:
    """Run the flow in this process, and record it on the server at `url`.

    Raises ServerDown if the server does not answer, or stops answering before anything is published.
    """
    require_server(url)
    caller = _Caller(progress, request.settle_seconds)
    token = _Caller.current.set(caller)
    try:
        with temporary_settings({PREFECT_API_URL: url}):
            state = reliability_flow(str(request.project), request.as_of, request.replay, return_state=True)
    except Exception:
        if caller.result:
            progress.note(
                "The Prefect server did not take the end of this run, so its UI may show it as running."
            )
            return caller.result
        require_server(url)
        raise
    finally:
        _Caller.current.reset(token)
    if caller.result is None:
        raise caller.error or GridageError(f"The flow run failed: {state.message}")
    return caller.result
