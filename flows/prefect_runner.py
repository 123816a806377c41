"""Carrying out steps as named Prefect tasks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from prefect import State, Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture
from prefect.runtime import task_run
from prefect.states import Completed, Failed

from gridage.flows.runner import RETRY_DELAYS_SECONDS, Runner, T, is_passing
from gridage.schemas.config.operations import Engine
from gridage.schemas.errors import GridageError

if TYPE_CHECKING:
    from distributed import Client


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


def as_task(name: str) -> Task:
    """A task of this name, which carries out the work that it is given."""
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
    """Carries out each step as a task of the current flow run."""

    def note(self, text: str) -> None:
        """Say it in the flow run's log too."""
        get_run_logger().info(text)
        super().note(text)

    @contextmanager
    def spread(self, engine: Engine) -> Iterator[None]:
        """Send tasks to the Dask cluster, if there is one."""
        with super().spread(engine):
            if self.cluster is None:
                yield
                return
            from prefect_dask import DaskTaskRunner

            address = self.cluster.scheduler_info()["address"] if engine.dask == "local" else engine.dask
            with DaskTaskRunner(address=address) as self.task_runner:
                yield

    def _attempt(self, name: str, work: Callable[[], T]) -> T:
        return as_task(name)(work, return_state=True).result().value

    def _submit(self, cluster: Client, name: str, work: Callable[[], T]) -> Callable[[], T]:
        return partial(_value_of, self.task_runner.submit(as_task(name), {"work": work}))


def _value_of(future: PrefectFuture[_Opaque]) -> Any:
    return future.result().value
