"""All that the fits need to know about one asset class, kept by year so that it can be cut at a year-end."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridage.ageing.exposure import Candidates
from gridage.ageing.transitions import InspectionPairs
from gridage.schemas.arrays import Flags, Floats, Integers

#: Retirement slower than this share a year is taken for failures that the exports lost.
LEAST_RETIREMENT = 0.0005
#: So many repeat inspections with no worsening show that states really do stay as they are.
ENOUGH_REPEATS = 30


class Failures(NamedTuple):
    """One cause group's failures, in order of time. `year` is a position in `Experience.years`."""

    year: Integers
    age: Floats
    """NaN unless the failure names its asset, and came after the day of its installation."""
    state: Integers
    imputed: Flags
    on_feeder: Flags
    cause: Integers

    @property
    def dated(self) -> Flags:
        """The asset's true age is known."""
        return (self.age > 0) & ~self.imputed


class Step(NamedTuple):
    """From the year at position `year`, a group has `after` failures a year where `before` were due."""

    year: int
    group: str
    before: float
    after: float


@dataclass(frozen=True, eq=False)
class ClassExposure:
    """`failures` and `candidates` are keyed by cause group, and lack groups with no failures."""

    years: Integers
    exposure: Floats
    """Km-years or unit-years, by [install date imputed, year, state, age bin]."""
    failures: dict[str, Failures]
    candidates: dict[str, Candidates]
    inspections: InspectionPairs
    retired: Floats
    """By year: the weight retired, and the part of it that failures account for."""
    first_retirement: float
    """The reporting year of the register's first retirement, or inf."""
    replaced: bool
    step: Step | None = None
    """Where the records have one, shapes are fitted within years, and levels to the years since."""

    @property
    def settled(self) -> int:
        """The position of the first year that is recorded as the last one is."""
        return self.step.year if self.step else 0

    def before(self, year: int) -> ClassExposure:
        """What was known when the reporting year `year` began."""
        count = int(np.searchsorted(self.years, year))
        sizes = {group: np.searchsorted(rows.year, count) for group, rows in self.failures.items()}
        sizes = {group: size for group, size in sizes.items() if size}
        return replace(
            self,
            years=self.years[:count],
            exposure=self.exposure[:, :count],
            failures={g: Failures._make(c[:size] for c in self.failures[g]) for g, size in sizes.items()},
            candidates={
                g: self.candidates[g].first(int(np.sum(self.candidates[g].failures < size)))
                for g, size in sizes.items()
            },
            inspections=self.inspections.before(year),
            retired=self.retired[:count],
            first_retirement=self.first_retirement if self.first_retirement < year else np.inf,
        )

    @property
    def survivors_only(self) -> bool:
        """Failures end lives in this class, yet the register holds no life that has ended."""
        return self.replaced and self.first_retirement == np.inf

    @property
    def retirement_rate(self) -> float:
        """The share of the class retired a year without having failed."""
        retired, forced = self.retired[self.settled :].sum(axis=0)
        exposure = self.exposure[:, self.settled :].sum()
        rate = (retired - forced) / exposure if exposure else 0.0
        return min(float(rate), 1.0) if rate >= LEAST_RETIREMENT else 0.0

    @property
    def states_frozen(self) -> bool:
        """Too few assets were inspected twice to show how states move."""
        pairs = self.inspections
        return not np.any(pairs.later > pairs.earlier) and bool(pairs.number.sum() < ENOUGH_REPEATS)

    def since(self, group: str, first: int) -> tuple[Floats, Floats]:
        """Exposure by [year, state, age bin] and a group's yearly failures, from the year at `first` on.

        No failure at all counts as half of one, so that a level can still be set.
        """
        observed = self.yearly(group)[first:].astype(float)
        return self.exposure[:, first:].sum(axis=0), observed + (not observed.any()) / (2 * len(observed))

    def yearly(self, group: str, chosen: Flags | Integers | slice = slice(None)) -> Integers:
        """How many of a group's failures, or of some of them, fell in each year."""
        return np.bincount(self.failures[group].year[chosen], minlength=len(self.years))
