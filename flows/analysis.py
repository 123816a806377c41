"""Carrying out declared steps: all of them for a run, or only those that one value needs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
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
    models, so it must not depend on the scenarios.
    """

    title: str
    work: Callable[..., Any]
    needs: str
    gives: str
    each: bool = False
    saved: bool = False

    @property
    def inputs(self) -> set[str]:
        """The values that it needs."""
        return {need.partition(".")[0] for need in self.needs.split()}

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
        for group in self._groups([name]):
            self._carry_out(group)
        return self.values[name]

    def finish(self) -> Outcome:
        """Carry out every step whose result is lacking, and gather all that is to be published.

        Other values are let go as soon as no step needs them, since some are as large as the input.
        """
        used = {name for step in self.steps for name in step.inputs}
        kept = {name for step in self.steps for name in step.outputs if step.saved or name not in used}
        groups = list(self._groups(kept))
        while groups:
            self._carry_out(groups.pop(0))
            wanted = kept.union(*(step.inputs for group in groups for step in group))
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

    def _groups(self, names: Iterable[str]) -> Iterator[list[Step]]:
        """The steps that these values need, in order, with independent neighbours grouped."""
        lacking, required = set(names) - self.values.keys(), []
        for step in reversed(self.steps):
            if lacking.intersection(step.outputs):
                required.append(step)
                lacking |= step.inputs - self.values.keys()
        group: list[Step] = []
        for step in reversed(required):
            if any(_must_follow(step, earlier) for earlier in group):
                yield group
                group = []
            group.append(step)
        if group:
            yield group

    def _carry_out(self, group: list[Step]) -> None:
        calls = [(step.title, partial(step.work, *map(self._argument, step.needs.split()))) for step in group]
        title, call = calls[0]
        if group[0].each:
            items, *others = call.args
            each = [(title.format(item), partial(call.func, item, *others)) for item in items]
            results = [self.runner.each(each)]
        elif len(group) > 1:
            results = self.runner.together(calls)
        else:
            results = [self.runner.step(title, call) if title else call()]
        for step, result in zip(group, results, strict=True):
            parts = result if len(step.outputs) > 1 else [result]
            self.values.update(zip(step.outputs, parts, strict=True))

    def _argument(self, need: str) -> Any:
        name, *attributes = need.split(".")
        return reduce(_part, attributes, self.values[name])


def _part(value: Any, name: str) -> Any:
    return value[name] if isinstance(value, dict) else getattr(value, name)


def _must_follow(step: Step, earlier: Step) -> bool:
    alone = any(one.each or not one.title for one in (step, earlier))
    return alone or bool(step.inputs.intersection(earlier.outputs))
