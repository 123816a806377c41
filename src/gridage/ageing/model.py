"""The fitted model of one asset class, as forecasts and plans use it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from gridage.history.exposure import BIN_YEARS, bin_edges
from gridage.history.fleet_history import ClassHistory
from gridage.lifetimes.model import Hazard
from gridage.schemas.arrays import NEVER, Floats, Integers
from gridage.schemas.calendar import Calendar, day_number
from gridage.schemas.vocabulary import CAUSE_GROUPS, DAYS_PER_YEAR, STATES


class Basis(StrEnum):
    """Where the shape of a cause group comes from."""

    FITTED = "fitted"
    BORROWED = "borrowed"
    CONSTANT = "constant"
    STATED = "stated"


class AttributeEffect(NamedTuple):
    """An attribute multiplies an asset's hazard by exp(its log multiplier under `coefficients` − `mean`)."""

    name: str
    coefficients: Floats
    mean: float


@dataclass(frozen=True, eq=False)
class ClassModel:
    """One asset class. Each dictionary is keyed by cause group, and lacks groups with no failures."""

    hazards: dict[str, Hazard]
    """What forecasts use: fitted within years, with condition effects, for an asset of average attributes."""
    by_age: dict[str, Hazard]
    """The same with no condition effects, for assets whose state is not followed."""
    basis: dict[str, Basis]
    transitions: Floats = field(default_factory=lambda: np.zeros((STATES, STATES)))
    """The generator of the Markov chain of states: rates a year, rows adding up to 0."""
    retirement_rate: float = 0.0
    """The share of the class's length or count retired a year without having failed."""
    stated_scale: frozenset[str] = frozenset()
    """The cause groups whose scale the user stated. No level is to be fitted to them."""
    effects: dict[str, list[AttributeEffect]] = field(default_factory=dict)
    """The attributes that are used. `asset_rates` turns them into a factor for each asset."""
    attribute_mix: dict[str, Floats] = field(default_factory=dict)
    """For the groups with effects: the mean multiplier of the assets in service in each observed year."""
    outliers: Integers = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """The assets that fail too often to belong to the class. See `frailty`."""

    def expected_by_year(self, history: ClassHistory) -> Floats:
        """The failures that the model expects on the observed days, as [observed year, cause group]."""
        expected = np.zeros((len(history.exposure), len(CAUSE_GROUPS)))
        for group, hazard in self.hazards.items():
            by_year = expected_failures(hazard, history.exposure)
            if (mix := self.attribute_mix.get(group)) is not None:
                by_year *= mix / np.average(mix, weights=by_year)
            expected[:, CAUSE_GROUPS.index(group)] = by_year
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
    return np.tensordot(
        exposure, np.diff(hazard.cumulative_by_state(bin_edges(exposure.shape[-1]))) / BIN_YEARS
    )


def expected_by_asset(hazards: Sequence[Hazard], history: ClassHistory, calendar: Calendar) -> Floats:
    """[hazard, life]: the failures expected on the observed days, Σ w · r[state] · [H(exit) − H(entry)]."""
    episodes = history.episodes
    expected = np.zeros((len(hazards), len(history)))
    oldest = day_number(calendar.end) - history.installed.min(initial=NEVER)
    ages = np.arange(max(oldest, 0) + 1) / DAYS_PER_YEAR
    tables = [hazard.cumulative_by_state(ages) for hazard in hazards]
    installed = history.installed.take(episodes.asset)
    row = episodes.state * np.int64(len(ages))
    for first, end in day_number(calendar.spans).tolist():
        entry, exit_ = (
            row + (day.clip(first, end) - installed).clip(0) for day in (episodes.start, episodes.end)
        )
        for own, table in zip(expected, tables, strict=True):
            own += np.bincount(episodes.asset, table.take(exit_) - table.take(entry), len(history))
    expected *= history.weight
    return expected


def exposure_by_asset(history: ClassHistory, calendar: Calendar) -> Floats:
    """Each life's km-years or unit-years on the observed days."""
    days = np.zeros(len(history))
    for first, end in day_number(calendar.spans):
        days += (np.minimum(history.retired + 1, end) - np.maximum(history.installed, first)).clip(0)
    return days * history.weight / DAYS_PER_YEAR
