"""One year in the life of an asset of any age and state, as tables."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import expm

from gridage.ageing.model import ClassModel
from gridage.forecast.fleet import MONTHS, Bands, Fleet
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.axes import AGEING, GROUPS
from gridage.schemas.vocabulary import CAUSE_GROUPS, STATES

#: The age in months, at the year's end, of a unit that replaced a failed one during the year.
NEWBORN = MONTHS // 2
NEW_STATE = 1


@dataclass(frozen=True, eq=False)
class YearlyRates:
    """Tables by slot: band · `months` + the age in months at the start of a year.

    failures   [cause group, state, slot], a km or unit, with those of a replacement in the same year
    survival   [state, slot], the chance that no failure has replaced it by the year's end
    log_age    [ageing group, slot], log(age / pivot) in mid-year: how the rate moves with the shape
    half_year  [state, state], the moves between states in half a year
    unseen     the share of the first year that lies after the records' end
    """

    months: int
    bands: Bands
    failures: Floats
    survival: Floats
    log_age: Floats
    half_year: Floats
    transitions: Floats
    unseen: float

    @cached_property
    def failing_groups(self) -> list[int]:
        """The cause groups that have any failures."""
        return [group for group in range(GROUPS) if self.failures[group].any()]

    def slot(self, band: Integers, months_old: Integers | int) -> Integers:
        """The index in the tables."""
        return band * self.months + months_old

    def moves(self, years: float) -> Floats:
        """The chances [from, to] of each move between states over this many years."""
        return np.maximum(expm(self.transitions * years), 0)

    def ageing_in(self, year: int) -> tuple[Floats, Floats]:
        """`half_year` and `survival`. What the records show of the first year does not happen again."""
        if year or self.unseen == 1:
            return self.half_year, self.survival
        return self.moves(self.unseen / 2), self.survival**self.unseen


def tabulate(fleet: Fleet, years: int, model: ClassModel | None = None) -> YearlyRates:
    """The tables for this many years ahead, by default from the fleet's own model.

    A year's failures are r · [H(a + 1) − H(a)], in the state that the asset has in mid-year. Where a SYSTEM
    failure ends the life, x = size · r · ΔH gives the survival e^(−x), and the asset is there for the share
    (1 − e^(−x)) / x of the year. A new unit is there for the rest.
    """
    model = model or fleet.model
    bands = fleet.pool.bands
    months = int(fleet.pool.months_old.max(initial=0)) + MONTHS * (years + 2)
    age = np.arange(months) / MONTHS
    own = np.zeros((GROUPS, STATES, months))
    young = np.zeros(GROUPS)
    log_age = np.zeros((AGEING, months))
    for index, group in enumerate(CAUSE_GROUPS):
        if index < AGEING and (hazard := model.hazards.get(group)):
            own[index] = hazard.cumulative_by_state(age + 1) - hazard.cumulative_by_state(age)
            young[index] = 2 * hazard.cumulative_by_state(0.5)[NEW_STATE, 0]
            log_age[index] = np.log(np.maximum(age + 0.5, hazard.flat_below) / hazard.pivot_age)
        elif index >= AGEING and (hazard := model.by_age.get(group)):
            own[index] = young[index] = hazard.cumulative(1.0)
    own = np.tile(own, len(bands.size))
    fatal = own[0] * np.repeat(bands.size * fleet.replaced, months)
    if fleet.replaced:
        present = ratio(-np.expm1(-fatal), fatal, 1.0)
        own[:AGEING] = own[:AGEING] * present + young[:AGEING, None, None] * (1 - present)
    return YearlyRates(
        months=months,
        bands=bands,
        failures=own,
        survival=np.exp(-fatal),
        log_age=np.tile(log_age, len(bands.size)),
        half_year=np.maximum(expm(model.transitions / 2), 0),
        transitions=model.transitions,
        unseen=fleet.unseen,
    )
