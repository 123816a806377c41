"""The fitted model of one asset class, as forecasts and plans use it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from gridage.history.exposure import BIN_YEARS, bin_edges
from gridage.history.fleet_history import ClassHistory
from gridage.lifetimes.model import Hazard
from gridage.schemas.arrays import Floats
from gridage.schemas.vocabulary import CAUSE_GROUPS, STATES


class Basis(StrEnum):
    """Where the shape of a cause group comes from."""

    FITTED = "fitted"
    BORROWED = "borrowed"
    CONSTANT = "constant"
    STATED = "stated"


@dataclass(frozen=True, eq=False)
class ClassModel:
    """One asset class. Each dictionary is keyed by cause group, and lacks groups with no failures."""

    hazards: dict[str, Hazard]
    """With condition effects where the class has inspections. This is what forecasts use."""
    by_age: dict[str, Hazard]
    """By age alone, as `models` publishes them."""
    basis: dict[str, Basis]
    transitions: Floats = field(default_factory=lambda: np.zeros((STATES, STATES)))
    """The generator of the Markov chain of states: rates a year, rows adding up to 0."""
    retirement_rate: float = 0.0
    """The share of the class's length or count retired a year without having failed."""
    survivors_only: bool = False
    """The register holds no retired life of the class, so its past renewal is not on record."""
    stated_scale: frozenset[str] = frozenset()
    """The cause groups whose scale the user stated. No level is to be fitted to them."""

    def expected_by_year(self, history: ClassHistory) -> Floats:
        """The failures that the model expects on the observed days, as [observed year, cause group]."""
        expected = np.zeros((len(history.exposure), len(CAUSE_GROUPS)))
        for group, hazard in self.hazards.items():
            expected[:, CAUSE_GROUPS.index(group)] = expected_failures(hazard, history.exposure)
        return expected

    def scaled(self, factors: Mapping[str, float]) -> ClassModel:
        """The same model, with the failure rates of these cause groups multiplied by these factors."""
        hazards, by_age = (
            {group: hazard.scaled(factors.get(group, 1.0)) for group, hazard in each.items()}
            for each in (self.hazards, self.by_age)
        )
        return replace(self, hazards=hazards, by_age=by_age)


def expected_failures(hazard: Hazard, exposure: Floats) -> Floats:
    """Σ exposure · ratio[state] · the bin's mean hazard, over the last two axes: state and age bin."""
    return exposure @ (np.diff(hazard.cumulative(bin_edges(exposure.shape[-1]))) / BIN_YEARS) @ hazard.ratios
