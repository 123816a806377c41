"""One year in the life of an asset of any age and state, as tables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from gridage.ageing.model import ClassModel
from gridage.forecast.measures import AGEING
from gridage.lifetimes.model import STATES
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.vocabulary import AGEING_GROUPS

MONTHS = 12
#: The age in months, at the year's end, of a unit that replaced a failed one during the year.
NEWBORN = MONTHS // 2
NEW_STATE = 1


@dataclass(frozen=True, eq=False)
class YearlyRates:
    """Tables by slot: band · `months` + the age in months at the start of a year.

    A long section that is replaced on failure ends sooner than a short one, so such a class has several
    bands of length. Any other has one.

    failures   [ageing group, state, slot], a km or unit, with those of a replacement in the same year
    survival   [state, slot], the chance that no failure has replaced it by the year's end
    log_age    [ageing group, slot], log(age / pivot) in mid-year: how the rate moves with the shape
    half_year  [state, state], the moves between states in half a year
    """

    months: int
    band_sizes: Floats
    failures: Floats
    survival: Floats
    log_age: Floats
    half_year: Floats
    transitions: Floats

    def moves(self, years: float) -> Floats:
        return np.maximum(expm(self.transitions * years), 0)

    def losses_ahead(self, loss_per_failure: Floats, years: int) -> Floats:
        """The loss from each forecast year to the last, a km or unit left alone: [year, state, slot].

        This is the renewal equation, run backwards: the year's own loss, then that of the same asset a
        year older if it survives, or of its replacement if not.
        """
        slots = np.arange(self.survival.shape[1])
        band_start = slots - slots % self.months
        older = np.minimum(slots + MONTHS, band_start + self.months - 1)
        loss = np.tensordot(loss_per_failure, self.failures, 1)
        ahead = np.zeros((years + 1, *loss.shape))
        for year in reversed(range(years)):
            later = self.half_year @ ahead[year + 1]
            replaced = later[NEW_STATE, band_start + NEWBORN]
            ahead[year] = self.half_year @ (loss + replaced + self.survival * (later[:, older] - replaced))
        return ahead


def tabulate(model: ClassModel, replaced: bool, band_sizes: Floats, months: int) -> YearlyRates:
    """A year's failures are r · [H(a + 1) − H(a)], in the state that the asset has in mid-year.

    Where a SYSTEM failure ends the life, x = size · r · ΔH gives the survival e^(−x), and the asset is
    there for the share (1 − e^(−x)) / x of the year. A new unit is there for the rest.
    """
    age = np.arange(months) / MONTHS
    own, young, log_age = np.zeros((AGEING, STATES, months)), np.zeros(AGEING), np.zeros((AGEING, months))
    for place, group in enumerate(AGEING_GROUPS):
        if hazard := model.hazards.get(group):
            own[place] = np.outer(hazard.ratios, hazard.cumulative(age + 1) - hazard.cumulative(age))
            young[place] = 2 * hazard.cumulative(0.5) * hazard.ratios[NEW_STATE]
            log_age[place] = np.log(np.maximum(age + 0.5, hazard.flat_below) / hazard.pivot_age)
    own = np.tile(own, len(band_sizes))
    fatal = own[0] * np.repeat(band_sizes * replaced, months)
    present = ratio(-np.expm1(-fatal), fatal, 1.0)
    return YearlyRates(
        months=months,
        band_sizes=band_sizes,
        failures=own * present + young[:, None, None] * (1 - present),
        survival=np.exp(-fatal),
        log_age=np.tile(log_age, len(band_sizes)),
        half_year=np.maximum(expm(model.transitions / 2), 0),
        transitions=model.transitions,
    )
