"""Carrying out steps in this process, with no Prefect server."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, TypeVar

if TYPE_CHECKING:
    from distributed import Client

    from gridage.schemas.config.operations import Engine

T = TypeVar("T")
Steps = Sequence[tuple[str, Callable[[], T]]]

RETRY_DELAYS_SECONDS = (1, 4)
#: Arrow and numpy work outside Python's lock. More threads gain little, and each holds a file in memory.
THREADS = 2


def is_passing(error: BaseException) -> bool:
    """Whether trying again may help: a hiccup of a disk or a network share, and never bad input."""
    return isinstance(error, OSError) and not isinstance(error, NotADirectoryError | IsADirectoryError)


class Threads(ThreadPoolExecutor):
    """Threads that work in their caller's context, and so within its Prefect flow run."""

    def __init__(self) -> None:
        super().__init__(THREADS)

    def submit(self, work: Callable[..., T], /, *arguments: Any, **keywords: Any) -> Future[T]:
        """Start the work when a thread is free."""
        return super().submit(copy_context().run, partial(work, *arguments, **keywords))


class Progress:
    """Hears what a run is doing. This one says nothing."""

    def working(self, name: str) -> AbstractContextManager[object]:
        """Held for as long as a step is waited for. Several threads may hold it at once."""
        return nullcontext()

    def finished(self, name: str, seconds: float) -> None:
        """`seconds` is the step's own time. Steps that ran side by side overlap."""

    def note(self, text: str) -> None:
        """Something that is not a step, such as waiting."""


class Runner:
    """Carries out steps, tries them again after a passing fault, and reports their progress."""

    def __init__(self, progress: Progress) -> None:
        self.progress = progress
        self.cluster: Client | None = None

    def note(self, text: str) -> None:
        """Report something that is not a step."""
        self.progress.note(text)

    def step(self, name: str, work: Callable[[], T]) -> T:
        """Carry out one step, and give its result."""
        return self._await(name, partial(self._attempt, name, Timed(work)))

    def on_cluster(self, steps: Steps[T]) -> list[T]:
        """Spread steps that do not depend on each other over the cluster, and give their results."""
        assert self.cluster is not None
        waits = [(name, self._submit(self.cluster, name, Timed(work))) for name, work in steps]
        return [self._await(*wait) for wait in waits]

    @contextmanager
    def spread(self, engine: Engine) -> Iterator[None]:
        """Hold a connection to the Dask cluster, if `engine` names one."""
        if engine.dask is None:
            yield
            return
        from gridage.flows.cluster import connect

        with connect(engine.dask) as self.cluster:
            yield

    def _await(self, name: str, wait: Callable[[], tuple[T, float]]) -> T:
        with self.progress.working(name):
            result, seconds = wait()
        self.progress.finished(name, seconds)
        return result

    def _attempt(self, name: str, work: Callable[[], T]) -> T:
        return with_retries(work)

    def _submit(self, cluster: Client, name: str, work: Callable[[], T]) -> Callable[[], T]:
        """Start a step on the cluster. Returns a function that waits for its result."""
        return cluster.submit(with_retries, work, pure=False).result


@dataclass(frozen=True)
class Timed(Generic[T]):
    """Work that times itself, on whichever thread or machine it is done."""

    work: Callable[[], T]

    def __call__(self) -> tuple[T, float]:
        """The result, and the seconds that it took."""
        began = time.monotonic()
        return self.work(), time.monotonic() - began


def with_retries(work: Callable[[], T]) -> T:
    """The work's result. After a passing fault it is tried again, at each of RETRY_DELAYS_SECONDS."""
    for delay in RETRY_DELAYS_SECONDS:
        try:
            return work()
        except Exception as error:
            if not is_passing(error):
                raise
            time.sleep(delay)
    return work()
