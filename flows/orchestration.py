"""The pipeline as a Prefect flow: each step a named task."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Any

from prefect import State, Task, flow, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture
from prefect.runtime import task_run
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Completed, Failed

from gridage.flows.artifacts import publish_artifacts
from gridage.flows.events import announce_held_back
from gridage.flows.pipeline import Request, RunResult, run_pipeline
from gridage.flows.runner import RETRY_DELAYS_SECONDS, Progress, Runner, T, is_passing
from gridage.flows.watcher import SETTLE_SECONDS
from gridage.schemas.config.operations import Engine
from gridage.schemas.errors import GridageError
from gridage.warehouse.store import project_folder

if TYPE_CHECKING:
    from distributed import Client


@dataclass
class _Caller:
    """The program that called the flow in its own process, and waits for what comes of it."""

    progress: Progress = field(default_factory=Progress)
    settle_seconds: float = SETTLE_SECONDS
    result: RunResult | None = None
    error: GridageError | None = None


_caller: ContextVar[_Caller] = ContextVar("caller")


class _Opaque:
    """Keeps Prefect from searching through a step's result, which takes long for big tables."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _perform(work: Callable[[], Any]) -> State:
    try:
        result = _Opaque(work())
        return Completed(data=result, message=task_run.task_name)
    except GridageError as error:  # A refusal is shown in its own words, with no traceback and no retry.
        return Failed(message=str(error), data=error)


def _worth_retrying(_task: object, _run: object, state: State) -> bool:
    return is_passing(state.result(raise_on_failure=False))


def _as_task(name: str) -> Task:
    return Task(
        _perform,
        name=name,
        task_run_name=name.replace("{", "{{").replace("}", "}}"),
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_DELAYS_SECONDS),
        retry_delay_seconds=list(RETRY_DELAYS_SECONDS),
        retry_condition_fn=_worth_retrying,
    )


class PrefectRunner(Runner):
    def note(self, text: str) -> None:
        get_run_logger().info(text)
        super().note(text)

    @contextmanager
    def spread(self, engine: Engine) -> Iterator[None]:
        with super().spread(engine):
            if self.cluster is None:
                yield
                return
            from prefect_dask import DaskTaskRunner

            address = self.cluster.scheduler_info()["address"] if engine.dask == "local" else engine.dask
            with DaskTaskRunner(address=address) as self.task_runner:
                yield

    def _attempt(self, name: str, work: Callable[[], T]) -> T:
        return _as_task(name)(work, return_state=True).result().value

    def _submit(self, cluster: Client, steps: Sequence[tuple[str, Callable[[], T]]]) -> list[Callable[[], T]]:
        futures = [self.task_runner.submit(_as_task(name), {"work": work}) for name, work in steps]
        return [partial(_value_of, future) for future in futures]


def _value_of(future: PrefectFuture[_Opaque]) -> Any:
    return future.result().value


@flow(name="gridage", persist_result=False)
def reliability_flow(folder: str, as_of: date | None = None, replay: str | None = None) -> State:
    """Read a project's inbox, fit the ageing models, forecast SAIDI and SAIFI, and publish the warehouse."""
    caller, log = _caller.get(_Caller()), get_run_logger()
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
        _as_task(f"Held back: {name}")(partial(_refuse, reason), return_state=True)
    if result.held_back or result.notices:
        troubles = [f"{name} is held back." for name in result.held_back] + result.notices
        return Completed(name="NeedsAttention", message=" ".join([published, *troubles]))
    return Completed(message=published)


def _refuse(reason: str) -> None:
    raise GridageError(reason)


def run_on_server(url: str, request: Request, progress: Progress) -> RunResult:
    """Run the flow in this process, and record it on the server at `url`."""
    caller = _Caller(progress, request.settle_seconds)
    token = _caller.set(caller)
    try:
        with temporary_settings({PREFECT_API_URL: url}):
            state = reliability_flow(str(request.project), request.as_of, request.replay, return_state=True)
    finally:
        _caller.reset(token)
    if caller.result is None:
        raise caller.error or GridageError(f"The flow run failed: {state.message}")
    return caller.result
