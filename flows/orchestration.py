"""The pipeline as a Prefect flow."""

from __future__ import annotations

from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import ClassVar

from prefect import State, flow, get_run_logger
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Completed, Failed

from gridage.flows.artifacts import publish_artifacts
from gridage.flows.events import announce_held_back
from gridage.flows.pipeline import Request, RunResult, run_pipeline
from gridage.flows.prefect_runner import PrefectRunner, as_task
from gridage.flows.runner import Progress
from gridage.flows.watcher import SETTLE_SECONDS
from gridage.schemas.errors import GridageError
from gridage.warehouse.store import project_folder


@dataclass
class _Caller:
    """The program that called the flow in its own process, and waits for what comes of it."""

    progress: Progress = field(default_factory=Progress)
    settle_seconds: float = SETTLE_SECONDS
    result: RunResult | None = None
    error: GridageError | None = None
    # Not a global: Dask pickles the flow with the globals that it names, and this cannot be pickled.
    current: ClassVar[ContextVar[_Caller]] = ContextVar("caller")


@flow(name="gridage", persist_result=False)
def reliability_flow(folder: str, as_of: date | None = None, replay: str | None = None) -> State:
    """Read a project's inbox, fit the ageing models, forecast SAIDI and SAIFI, and publish the warehouse."""
    caller, log = _Caller.current.get(_Caller()), get_run_logger()
    try:
        request = Request(project_folder(folder), as_of, replay, caller.settle_seconds)
        result = caller.result = run_pipeline(request, PrefectRunner(caller.progress))
    except GridageError as error:
        caller.error = error
        return Failed(message=str(error))
    for file in result.tables["source_files"].to_pylist()[-100:]:
        log.info(
            "%(source_file)s: %(rows_read)d rows, %(rows_accepted)d accepted, %(rows_rejected)d rejected.",
            file,
        )
    for message in (*result.tables["warnings"]["message"].to_pylist(), *result.notices):
        log.warning("%s", message)
    publish_artifacts(result)
    published = f"Published run {result.run_id} to {result.output}."
    for name, reason in result.held_back.items():
        announce_held_back(request.project, name, reason)
        as_task(f"Held back: {name}")(partial(_refuse, reason), return_state=True)
    if result.held_back or result.notices:
        troubles = [f"{name} is held back." for name in result.held_back] + result.notices
        return Completed(name="NeedsAttention", message=" ".join([published, *troubles]))
    return Completed(message=published)


def _refuse(reason: str) -> None:
    raise GridageError(reason)


def run_on_server(url: str, request: Request, progress: Progress) -> RunResult:
    """Run the flow in this process, and record it on the server at `url`."""
    caller = _Caller(progress, request.settle_seconds)
    token = _Caller.current.set(caller)
    try:
        with temporary_settings({PREFECT_API_URL: url}):
            state = reliability_flow(str(request.project), request.as_of, request.replay, return_state=True)
    finally:
        _Caller.current.reset(token)
    if caller.result is None:
        raise caller.error or GridageError(f"The flow run failed: {state.message}")
    return caller.result
