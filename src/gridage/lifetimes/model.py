"""A fitted network, as the forecast needs it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from gridage.schemas.arrays import Floats
from gridage.schemas.vocabulary import STATES as STATES

#: A table, as columns of one length.
Columns = dict[str, Floats]

#: The fewest failures that a shape can be trusted on.
MIN_FAILURES = 10

#: Standard errors from an estimate to its 95 % bound.
Z95 = 1.959963984540054


@dataclass(frozen=True, eq=False)
class Hazard:
    """Failures a year per km or unit: ratios[state] · (k/s)(t/s)^(k−1), flat below `flat_below`.

    A constant rate has shape 1 and scale 1/rate. Place 0 of `ratios` is "never inspected".

    `covariance` is that of (log shape, log level, log ratios[0..4]), where the level is the hazard of
    state 1 at `pivot_age`. A drawn hazard is level · ratio · (t / pivot_age)^(shape − 1).
    """

    shape: float
    scale: float
    ratios: Floats = field(default_factory=lambda: np.ones(5))
    flat_below: float = 0.0
    pivot_age: float = 1.0
    covariance: Floats = field(default_factory=lambda: np.zeros((7, 7)))

    def cumulative(self, age: ArrayLike) -> Floats:
        """H(age) in state 1."""
        age, flat = np.asarray(age, dtype=float), self.flat_below
        curve = (np.maximum(age, flat) / self.scale) ** self.shape
        if flat == 0:
            return curve
        at_flat = (flat / self.scale) ** self.shape
        return curve - at_flat + self.shape * at_flat * np.minimum(age, flat) / flat

    def rate(self, age: ArrayLike) -> Floats:
        """h(age) in state 1, for ages above 0."""
        held = np.maximum(np.asarray(age, dtype=float), self.flat_below)
        return self.shape / held * (held / self.scale) ** self.shape


@dataclass(frozen=True, eq=False)
class ClassModel:
    """One asset class. Each dictionary is keyed by cause group, and lacks groups with no failures."""

    hazards: dict[str, Hazard]
    """With condition effects where the class has inspections. This is what forecasts use."""
    by_age: dict[str, Hazard]
    """By age alone, as `models` publishes them."""
    basis: dict[str, str]
    """"fitted", "borrowed" or "constant"."""
    transitions: Floats = field(default_factory=lambda: np.zeros((5, 5)))
    """The generator of the Markov chain of states: rates a year, rows adding up to 0."""
    retirement_rate: float = 0.0
    """The share of the class's length or count retired a year without having failed."""
