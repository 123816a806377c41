"""A Weibull hazard with condition effects, and the errors of its parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridage.schemas.arrays import Floats
from gridage.schemas.vocabulary import STATES

#: A table, as columns of one length.
NamedColumns = dict[str, Floats]

#: The fewest failures that a shape can be trusted on.
MIN_FAILURES = 10

#: Standard errors from an estimate to its 95 % bound.
Z95 = 1.959963984540054
#: The same for 80 %, which is the 90th percentile of a normal distribution.
Z80 = 1.2815515655446004


class Parameter(IntEnum):
    """The parameters of a hazard, as logarithms. The level is the hazard of state 1 at the pivot age."""

    SHAPE = 0
    LEVEL = 1
    NEVER_INSPECTED = 2
    RELIABLE = 3
    DEGRADED = 4
    UNRELIABLE = 5
    RISKY = 6


#: The hazard ratios, in the order of the condition states.
RATIOS = tuple(Parameter)[Parameter.NEVER_INSPECTED :]


class Covariance(NamedTuple):
    """The covariance of the logarithms of a hazard's parameters. Read it by name, with `of` and `error`."""

    matrix: Floats

    @classmethod
    def independent(cls, **errors: float) -> Covariance:
        """From standard errors, such as `shape=0.1`. The parameters that are not named have none."""
        variances = np.zeros(len(Parameter))
        for name, error in errors.items():
            variances[Parameter[name.upper()]] = error**2
        return cls(np.diag(variances))

    def of(self, *parameters: Parameter) -> Floats:
        """The covariance matrix of these parameters, in this order."""
        return self.matrix[np.ix_(parameters, parameters)]

    def error(self, parameter: Parameter) -> float:
        """The standard error of a parameter's logarithm."""
        return math.sqrt(self.matrix[parameter, parameter])


@dataclass(frozen=True, eq=False)
class Hazard:
    """Failures a year per km or unit: ratios[state] · (k/s)(t/s)^(k−1), flat below `flat_below`.

    A constant rate has shape 1 and scale 1/rate. `ratios[0]` is for assets that were never inspected.
    A hazard that is drawn from `covariance` is level · ratio · (t / pivot_age)^(shape − 1).
    """

    shape: float
    scale: float
    ratios: Floats = field(default_factory=lambda: np.ones(STATES))
    flat_below: float = 0.0
    pivot_age: float = 1.0
    covariance: Covariance = field(default_factory=Covariance.independent)
    shape_offsets: Floats = field(default_factory=lambda: np.zeros(STATES))
    """What each state adds to the shape. See `cumulative_by_state`."""
    share_error: float = 0.0
    """The part of the log level's error that comes from not knowing which failures were its own."""

    def cumulative_by_state(self, age: ArrayLike) -> Floats:
        """H(age) as [state, age]. A state's hazard is ratio · h(t) · (t / pivot_age)^(shape offset)."""
        age = np.atleast_1d(age)
        offsets = self.shape_offsets[:, None]
        table = np.outer(self.ratios, self.cumulative(age))
        if offsets.any():
            table *= (np.maximum(age, 1e-9) / self.pivot_age) ** offsets * self.shape / (self.shape + offsets)
        return table

    def cumulative(self, age: ArrayLike) -> Floats:
        """H(age) in state 1: the failures that one km or unit is expected to have had by that age."""
        age = np.asarray(age, dtype=float)
        flat = self.flat_below
        curve = (np.maximum(age, flat) / self.scale) ** self.shape
        if flat == 0:
            return curve
        at_flat = (flat / self.scale) ** self.shape
        return curve - at_flat + self.shape * at_flat * np.minimum(age, flat) / flat

    def rate(self, age: ArrayLike) -> Floats:
        """h(age) in state 1, for ages above 0."""
        held = np.maximum(np.asarray(age, dtype=float), self.flat_below)
        return self.shape / held * (held / self.scale) ** self.shape

    def scaled(self, factor: float) -> Hazard:
        """The hazard that is `factor` times this one at every age. The factor must be above 0."""
        return replace(self, scale=self.scale * factor ** (-1 / self.shape))
