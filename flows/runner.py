"""Carrying out steps in this process, with no Prefect server."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from distributed import Client

    from gridage.schemas.config.operations import Engine

T = TypeVar("T")

RETRY_DELAYS_SECONDS = (1, 4)


def is_passing(error: BaseException) -> bool:
    """Whether trying again may help: a hiccup of a disk or a network share, and never bad input."""
    return isinstance(error, OSError) and not isinstance(error, NotADirectoryError | IsADirectoryError)


class Progress:
    """Hears what a run is doing. This one says nothing."""

    def working(self, name: str) -> AbstractContextManager[object]:
        return nullcontext()

    def note(self, text: str) -> None:
        """Something that is not a step, such as waiting."""


class Runner:
    def __init__(self, progress: Progress) -> None:
        self.progress = progress
        self.cluster: Client | None = None

    def note(self, text: str) -> None:
        self.progress.note(text)

    def step(self, name: str, work: Callable[[], T]) -> T:
        with self.progress.working(name):
            return self._attempt(name, work)

    def each(self, steps: Sequence[tuple[str, Callable[[], T]]]) -> list[T]:
        """Steps that do not depend on each other, and so can be spread over a cluster."""
        if self.cluster is None:
            return [self.step(name, work) for name, work in steps]
        results = []
        for (name, _), result in zip(steps, self._submit(self.cluster, steps), strict=True):
            with self.progress.working(name):
                results.append(result())
        return results

    @contextmanager
    def spread(self, engine: Engine) -> Iterator[None]:
        if engine.dask is None:
            yield
            return
        from gridage.flows.cluster import connect

        with connect(engine.dask) as self.cluster:
            yield

    def _attempt(self, name: str, work: Callable[[], T]) -> T:
        return with_retries(work)

    def _submit(self, cluster: Client, steps: Sequence[tuple[str, Callable[[], T]]]) -> list[Callable[[], T]]:
        """Start the steps on the cluster. Returns, for each, a function that waits for its result."""
        return [cluster.submit(with_retries, work, pure=False).result for _, work in steps]


def with_retries(work: Callable[[], T]) -> T:
    for delay in RETRY_DELAYS_SECONDS:
        try:
            return work()
        except Exception as error:
            if not is_passing(error):
                raise
            time.sleep(delay)
    return work()
