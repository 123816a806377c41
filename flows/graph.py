"""How steps are declared: what each one needs, what it gives, and which tables it publishes.

A `Step[T]` stands for a value of type T that a run will make. Later steps take it as an argument, and mypy
checks it against their function's parameters. `gridage.flows.analysis` carries the steps out.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import itemgetter
from typing import Any, Generic, TypeVar, overload

import pandas as pd

from gridage.schemas.outcome import Outcome
from gridage.schemas.tables import TABLES

T = TypeVar("T", covariant=True)
R = TypeVar("R")
A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
D = TypeVar("D")
E = TypeVar("E")
F = TypeVar("F")
G = TypeVar("G")


@dataclass(eq=False)
class Step(Generic[T]):
    """One function call. A step with no title is too small to be shown, and is no Prefect task."""

    graph: Graph = field(repr=False)
    title: str
    work: Callable[..., T] | None
    """None for a value that is given from outside."""
    arguments: tuple[Step[Any], ...] = field(default=(), repr=False)
    for_each: bool = False
    waits_for: tuple[Step[Any], ...] = field(default=(), repr=False)
    saved_as: str | None = None
    tables: tuple[str, ...] | None = None
    """For a step whose outcome is published, the tables that it may give."""

    @property
    def needs(self) -> set[Step[Any]]:
        """The steps that must have ended before this one begins."""
        return {*self.arguments, *self.waits_for}

    def after(self, *steps: Step[Any]) -> Step[T]:
        """Wait for these steps too, without taking their values."""
        self.waits_for += steps
        return self

    def saved(self, name: str) -> Step[T]:
        """Keep the value with the saved models. It must not depend on the scenarios."""
        self.saved_as = name
        return self

    def part(self, take: Callable[[T], R]) -> Step[R]:
        """A part of the value, such as one of its fields."""
        return self.graph.step("", take, self)

    def publishes(self: Step[Outcome], *tables: str) -> Step[Outcome]:
        """Publish the outcome: its findings, and these tables. A table that it leaves out is empty."""
        for name in tables:
            if name not in TABLES or self.graph.publisher(name):
                raise KeyError(f"The table {name} must be declared in schemas/tables/, and by one step only.")
        self.tables = tables
        return self

    def also_publishes(self: Step[tuple[R, Outcome]], *tables: str) -> Step[R]:
        """For a function that returns a value and an outcome: publish the outcome, and give the value."""
        self.part(itemgetter(1)).publishes(*tables)
        return self.part(itemgetter(0))


class Graph:
    """Steps in the order of their declaration. Of those that are ready, the first declared begins first."""

    def __init__(self) -> None:
        self.steps: list[Step[Any]] = []

    def given(self, name: str) -> Step[Any]:
        """A value that the caller supplies."""
        return Step(self, name, None)

    # One signature for each number of arguments, since a type checker cannot map over them.
    # fmt: off
    @overload
    def step(self, title: str, work: Callable[[A], R], a: Step[A], /) -> Step[R]: ...
    @overload
    def step(self, title: str, work: Callable[[A, B], R], a: Step[A], b: Step[B], /) -> Step[R]: ...
    @overload
    def step(self, title: str, work: Callable[[A, B, C], R], a: Step[A], b: Step[B], c: Step[C], /,
             ) -> Step[R]: ...
    @overload
    def step(self, title: str, work: Callable[[A, B, C, D], R], a: Step[A], b: Step[B], c: Step[C],
             d: Step[D], /) -> Step[R]: ...
    @overload
    def step(self, title: str, work: Callable[[A, B, C, D, E], R], a: Step[A], b: Step[B], c: Step[C],
             d: Step[D], e: Step[E], /) -> Step[R]: ...
    @overload
    def step(self, title: str, work: Callable[[A, B, C, D, E, F], R], a: Step[A], b: Step[B], c: Step[C],
             d: Step[D], e: Step[E], f: Step[F], /) -> Step[R]: ...
    @overload
    def step(self, title: str, work: Callable[[A, B, C, D, E, F, G], R], a: Step[A], b: Step[B], c: Step[C],
             d: Step[D], e: Step[E], f: Step[F], g: Step[G], /) -> Step[R]: ...
    # fmt: on
    def step(self, title: str, work: Callable[..., R], /, *arguments: Step[Any]) -> Step[R]:
        """Call `work` with the values of other steps. It must not change them: steps run side by side."""
        self.steps.append(step := Step(self, title, work, arguments))
        return step

    def each(
        self, title: str, work: Callable[..., R], items: Step[Sequence[Any]], *others: Step[Any]
    ) -> Step[list[R]]:
        """Call `work` for each item, perhaps on a cluster. The title is formatted with the item."""
        step: Step[Any] = Step(self, title, work, (items, *others), for_each=True)
        self.steps.append(step)
        return step

    def tables(self, *names: str) -> Step[dict[str, pd.DataFrame]]:
        """Those of these tables that earlier steps give, by name."""
        publishers = {name: self.publisher(name) for name in names}
        if lacking := [name for name, publisher in publishers.items() if publisher is None]:
            raise KeyError(f"No earlier step publishes {lacking}.")
        outcomes = tuple(dict.fromkeys(filter(None, publishers.values())))
        self.steps.append(step := Step(self, "", partial(_tables_of, names), outcomes))
        return step

    def publisher(self, table: str) -> Step[Outcome] | None:
        """The step that publishes a table."""
        return next((step for step in self.steps if table in (step.tables or ())), None)


def _tables_of(names: Sequence[str], *outcomes: Outcome) -> dict[str, pd.DataFrame]:
    return {name: frame for outcome in outcomes for name, frame in outcome.tables.items() if name in names}
