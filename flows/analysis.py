"""Carrying out declared steps: all of them for a run, or only those that one value needs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial, reduce
from operator import or_
from typing import Any, TypeVar

import pandas as pd

from gridage.flows.graph import Graph, Step
from gridage.flows.runner import THREADS, Runner, Threads
from gridage.schemas.outcome import Outcome

T = TypeVar("T")


class _Calls:
    """The calls of a step that has begun: one, or with `as_list` one for each of its items."""

    def __init__(self, step: Step[Any], calls: Sequence[Callable[[], Any]], as_list: bool = False) -> None:
        self.step = step
        self.as_list = as_list
        self.count = len(calls)
        #: The next to start is the last.
        self.to_start = list(reversed(calls))
        self.results: dict[int, Any] = {}


class Analysis:
    """The values of one study. Each is made on first use, unless it was given."""

    def __init__(self, graph: Graph, runner: Runner, given: Mapping[Step[Any], Any]) -> None:
        self.graph = graph
        self.runner = runner
        self.values = dict(given)

    def __getitem__(self, step: Step[T]) -> T:
        for _ in self._carry_out(self._required([step])):
            pass
        return self.values[step]

    def table(self, name: str) -> pd.DataFrame:
        """A published table, made by only those steps that it needs."""
        if not (publisher := self.graph.publisher(name)):
            raise KeyError(f"No step publishes the table {name}.")
        return self[publisher].tables.get(name, pd.DataFrame())

    def outcomes(self) -> Iterator[Outcome]:
        """What the steps give for publishing, each made only when the caller reads on."""
        return (self[step] for step in self.graph.steps if step.tables is not None)

    def finish(self) -> Outcome:
        """Carry out every step whose result is lacking, and gather all that is to be published.

        Other values are let go as soon as no step needs them, since some are as large as the input.
        """
        steps = self.graph.steps
        used = {need for step in steps for need in step.needs}
        kept = {step for step in steps if step.saved_as or step.tables is not None or step not in used}
        for waiting in self._carry_out(self._required(kept)):
            wanted = kept.union(*(step.needs for step in waiting))
            self.values = {step: value for step, value in self.values.items() if step in wanted}
        return reduce(or_, self.outcomes(), Outcome())

    def to_save(self) -> dict[str, Any]:
        """The values of the saved steps, by the names under which they are saved."""
        return {step.saved_as: self[step] for step in self.graph.steps if step.saved_as}

    def _required(self, wanted: Iterable[Step[Any]]) -> list[Step[Any]]:
        """The steps that these values need, in their declared order."""
        lacking = set(wanted) - self.values.keys()
        for step in reversed(self.graph.steps):
            if step in lacking:
                lacking |= step.needs - self.values.keys()
        if not_given := [step.title for step in lacking if step.work is None]:
            raise KeyError(f"These values were not given: {sorted(not_given)}.")
        return [step for step in self.graph.steps if step in lacking]

    def _carry_out(self, waiting: list[Step[Any]]) -> Iterator[list[Step[Any]]]:
        """Start each call as soon as its values are there and a thread is free. The first declared go first.

        Whenever some have ended, it yields the steps that have not begun. After a fault or Ctrl-C, only the
        calls that are under way are waited for.
        """
        begun: list[_Calls] = []
        running: dict[Future[Any], tuple[_Calls, int]] = {}
        with Threads() as pool:
            while waiting or begun:
                while len(running) < THREADS:
                    ready = [step for step in waiting if step.needs <= self.values.keys()]
                    ready += [calls.step for calls in begun if calls.to_start]
                    if not ready:
                        break
                    step = min(ready, key=self.graph.steps.index)
                    if step in waiting:
                        waiting.remove(step)
                        begun.append(self._calls(step))
                    calls = next(calls for calls in begun if calls.step is step)
                    if calls.to_start:
                        position = calls.count - len(calls.to_start)
                        running[pool.submit(calls.to_start.pop())] = (calls, position)
                self._take_first(running, begun)
                yield waiting

    def _calls(self, step: Step[Any]) -> _Calls:
        assert step.work is not None
        arguments = [self.values[argument] for argument in step.arguments]
        if not step.for_each:
            call = partial(step.work, *arguments)
            return _Calls(step, [partial(self.runner.step, step.title, call) if step.title else call])
        items, *others = arguments
        each = [(step.title.format(item), partial(step.work, item, *others)) for item in items]
        if self.runner.cluster is not None:
            return _Calls(step, [partial(self.runner.on_cluster, each)])
        return _Calls(step, [partial(self.runner.step, *call) for call in each], as_list=True)

    def _take_first(self, running: dict[Future[Any], tuple[_Calls, int]], begun: list[_Calls]) -> None:
        """Wait for a call to end, and keep the value of each step whose calls have all ended."""
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            calls, position = running.pop(future)
            calls.results[position] = future.result()
        for calls in [calls for calls in begun if len(calls.results) == calls.count]:
            begun.remove(calls)
            results = [calls.results.pop(position) for position in range(calls.count)]
            self._take(calls.step, results if calls.as_list else results[0])

    def _take(self, step: Step[Any], value: Any) -> None:
        if step.tables is not None and (undeclared := value.tables.keys() - set(step.tables)):
            raise KeyError(
                f"A step in flows/steps.py gives the tables {sorted(undeclared)}, and must name them."
            )
        self.values[step] = value
