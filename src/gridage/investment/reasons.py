"""Why an asset stands out from its class, in words."""

from __future__ import annotations

from itertools import product

import numpy as np

from gridage.forecast.fleet import Fleet
from gridage.schemas.arrays import Flags, Floats, Integers, ratio
from gridage.schemas.metrics import MINUTES
from gridage.schemas.vocabulary import AGEING_GROUPS, STATES

FACTORS = ("age", "condition", "customers", "own failures", "attributes")
#: A factor counts as a reason where it raises the asset's risk by this much against its class's mean.
NOTABLE = 1.25
MOST_REASONS = 3
#: Every reason's text, by its number: the factors, strongest first, as the digits of that number.
REASONS = [
    ", ".join(FACTORS[digit - 1] for digit in digits if digit) or "typical of its class"
    for digits in product(range(len(FACTORS) + 1), repeat=MOST_REASONS)
]


class Reasons:
    """Splits the risk of a class's assets into the factors of the model, each against the class's mean."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.hazards = [fleet.model.hazards[group] for group in AGEING_GROUPS if group in fleet.model.hazards]
        self.ratios = self.hazards[0].ratios if self.hazards else np.ones(STATES)
        sample = np.arange(0, len(fleet.age), 1 + len(fleet.age) // 20_000)
        weight = fleet.weight[sample]
        self.means = ratio(self._factors(sample, fleet.age[sample]) @ weight, weight.sum())

    def of(self, assets: Integers, age: Floats, original: Flags | bool = True) -> Integers:
        """Each asset's index in REASONS, at this age. A new unit in an old one's place has no record yet."""
        strength = ratio(self._factors(assets, age), self.means[:, None])
        strength[[1, 3, 4]] *= original
        order = np.argsort(-strength, axis=0, kind="stable")[:MOST_REASONS]
        digits = (order + 1) * (np.take_along_axis(strength, order, axis=0) >= NOTABLE)
        return np.ravel_multi_index(tuple(digits), (len(FACTORS) + 1,) * MOST_REASONS)

    def _factors(self, assets: Integers, age: Floats) -> Floats:
        fleet, ones = self.fleet, np.ones(len(assets))
        return np.array(
            [
                sum((hazard.rate(age + 0.5) for hazard in self.hazards), 0 * ones),
                self.ratios[fleet.state[assets]],
                ratio(fleet.exposure[MINUTES, assets], fleet.weight[assets]),
                fleet.frailty[assets],
                ones if fleet.multipliers[0] is None else fleet.multipliers[0][assets],
            ]
        )
