"""Carrying out declared steps: all of them for a run, or only those that one value needs."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import partial, reduce
from typing import Any, NamedTuple

from gridage.flows.free_memory import release_memory
from gridage.flows.runner import Runner
from gridage.schemas.config import Config
from gridage.schemas.outcome import Outcome


class Step(NamedTuple):
    """A function, the names of its arguments, and the names of what it returns.

    A step with no title is too small to be shown. A name in `needs` may go on to an attribute or a key, as
    in "config.causes". With `each`, the function is called for each item of its first argument, perhaps on a
    cluster, and the title is formatted with that item. What a `saved` step gives is kept with the saved
    models, so it must not depend on the scenarios. `after` names values that it waits for, and is not given.
    """

    title: str
    work: Callable[..., Any]
    needs: str
    gives: str
    each: bool = False
    saved: bool = False
    after: str = ""

    @property
    def inputs(self) -> set[str]:
        """The values that it needs."""
        return {need.partition(".")[0] for need in f"{self.needs} {self.after}".split()}

    @property
    def outputs(self) -> list[str]:
        """The values that it gives."""
        return self.gives.split()


class Analysis:
    """The values of one study by name. Each is made on first use, unless it was given.

    Three are always there: `planned` is the configuration, `config` is the same without its scenarios, and
    `refused` has the reason for each file that could not be stored.
    """

    def __init__(self, steps: Sequence[Step], runner: Runner, planned: Config, **given: Any) -> None:
        self.steps, self.runner = steps, runner
        config = planned.model_copy(update={"scenarios": []})
        self.values: dict[str, Any] = {"planned": planned, "config": config, "refused": {}} | given

    def __getitem__(self, name: str) -> Any:
        for _ in self._carry_out(self._required([name])):
            pass
        return self.values[name]

    def finish(self) -> Outcome:
        """Carry out every step whose result is lacking, and gather all that is to be published.

        Other values are let go as soon as no step needs them, since some are as large as the input.
        """
        used = {name for step in self.steps for name in step.inputs}
        kept = {name for step in self.steps for name in step.outputs if step.saved or name not in used}
        for waiting in self._carry_out(self._required(kept)):
            wanted = kept.union(*(step.inputs for step in waiting))
            self.values = {
                name: value
                for name, value in self.values.items()
                if name in wanted or isinstance(value, Outcome)
            }
            release_memory()
        made = (self.values.get(name) for step in self.steps for name in step.outputs)
        whole = Outcome()
        for outcome in (value for value in made if isinstance(value, Outcome)):
            if twice := whole.tables.keys() & outcome.tables.keys():
                raise KeyError(f"Two steps give the tables {sorted(twice)}. A study would show the first.")
            whole |= outcome
        return whole

    def outcomes(self) -> Iterator[Outcome]:
        """What the steps give for publishing, each made only when the caller reads on."""
        made = (self[name] for step in self.steps for name in step.outputs)
        return (value for value in made if isinstance(value, Outcome))

    def to_save(self) -> dict[str, Any]:
        """What the saved steps gave."""
        return {name: self[name] for step in self.steps if step.saved for name in step.outputs}

    def _required(self, names: Iterable[str]) -> list[Step]:
        """The steps that these values need, in their declared order."""
        lacking, required = set(names) - self.values.keys(), []
        for step in reversed(self.steps):
            if lacking.intersection(step.outputs):
                required.append(step)
                lacking |= step.inputs - self.values.keys()
        return required[::-1]

    def _carry_out(self, waiting: list[Step]) -> Iterator[list[Step]]:
        """Start each step as soon as its values are there and a thread is free. The first declared go first.

        Whenever some have ended, it yields those that have not begun.
        """
        running: dict[Future[Any], Step] = {}
        with ThreadPoolExecutor(self.runner.side_by_side) as pool, ExitStack() as ending:
            # After a fault or Ctrl-C, the pool waits for the steps that have begun, and not for every file.
            abandoned = threading.Event()
            ending.callback(abandoned.set)
            while waiting or running:
                ready = [step for step in waiting if step.inputs <= self.values.keys()]
                ready = ready[: self.runner.side_by_side - len(running)]
                waiting = [step for step in waiting if step not in ready]
                if len(ready) == 1 and not running:
                    self._take(ready[0], self._call(ready[0], abandoned)())
                elif ready or running:
                    running |= {pool.submit(self._call(step, abandoned)): step for step in ready}
                    self._take_first(running)
                else:
                    raise KeyError(f"No step gives {sorted(waiting[0].inputs - self.values.keys())}.")
                yield waiting

    def _call(self, step: Step, abandoned: threading.Event) -> Callable[[], Any]:
        arguments = [self._argument(need) for need in step.needs.split()]
        if step.each:
            items, *others = arguments
            each = [(step.title.format(item), partial(step.work, item, *others)) for item in items]
            return partial(self.runner.each, each, abandoned)
        call = partial(step.work, *arguments)
        return partial(self.runner.step, step.title, call) if step.title else call

    def _take_first(self, running: dict[Future[Any], Step]) -> None:
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            self._take(running.pop(future), future.result())

    def _take(self, step: Step, result: Any) -> None:
        self.values.update(zip(step.outputs, result if len(step.outputs) > 1 else [result], strict=True))

    def _argument(self, need: str) -> Any:
        name, *attributes = need.split(".")
        return reduce(_part, attributes, self.values[name])


def _part(value: Any, name: str) -> Any:
    return value[name] if isinstance(value, dict) else getattr(value, name)
