"""The laws that the simulated utility obeys. Ages are in years, and rates are a year per km or unit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from gridage.schemas.vocabulary import AGEING_GROUPS, OFFSET, SYSTEM, SYSTEM_OFFSET, UNKNOWN

Season = Literal["flat", "summer", "winter", "stormy"]

#: Where ageing is switched off, every asset fails as one of this age otherwise would.
TYPICAL_AGE = 35.0


class Weibull(NamedTuple):
    """The hazard (k/s)(t/s)^(k−1). A constant rate has shape 1 and scale 1/rate."""

    shape: float
    scale: float

    def hazard(self, age: float) -> float:
        """Failures a year at this age in years."""
        return self.shape / self.scale * (age / self.scale) ** (self.shape - 1)


def constant(rate: float) -> Weibull:
    """The law of so many failures a year at any age."""
    return Weibull(1.0, 1 / rate)


@dataclass(frozen=True)
class ClassLaw:
    """One asset class. A class with lengths is repaired; the others are replaced after a SYSTEM failure."""

    prefix: str
    mean_length_km: float | None
    hazards: dict[str, Weibull]
    """By cause group, in condition state 1."""
    seasons: dict[str, Season]
    """By cause group; flat where not given. Each season's yearly mean is 1."""
    worsening: tuple[float, float, float]
    """The rates from state 1 to 2, 2 to 3 and 3 to 4. New assets are in state 1. Repairs keep the state."""
    median_customers: float
    median_minutes: float
    inspected_share: float
    ratios: tuple[float, float, float, float] = (1.0, 1.0, 1.0, 1.0)
    """What the true state, 1 to 4, multiplies the SYSTEM hazard by."""

    @property
    def replaced(self) -> bool:
        """Whether a SYSTEM failure ends an asset's life."""
        return self.mean_length_km is None


_BY_AGE_ALONE = {
    "overhead_line": ClassLaw(
        prefix="OHL",
        mean_length_km=0.6,
        hazards={
            SYSTEM: Weibull(2.8, 65),
            SYSTEM_OFFSET: Weibull(1.6, 57),
            OFFSET: constant(0.012),
            UNKNOWN: constant(0.005),
        },
        seasons={SYSTEM: "winter", SYSTEM_OFFSET: "stormy", OFFSET: "summer"},
        worsening=(0.035, 0.035, 0.04),
        median_customers=250,
        median_minutes=62,
        inspected_share=0.5,
    ),
    "cable": ClassLaw(
        prefix="CAB",
        mean_length_km=0.45,
        hazards={
            SYSTEM: Weibull(3.2, 56),
            SYSTEM_OFFSET: Weibull(1.5, 200),
            OFFSET: constant(0.012),
            UNKNOWN: constant(0.003),
        },
        seasons={SYSTEM: "summer", SYSTEM_OFFSET: "summer", OFFSET: "summer"},
        worsening=(0.03, 0.035, 0.04),
        median_customers=380,
        median_minutes=72,
        inspected_share=0.3,
    ),
    "transformer": ClassLaw(
        prefix="TRF",
        mean_length_km=None,
        hazards={
            SYSTEM: Weibull(3.3, 78),
            SYSTEM_OFFSET: Weibull(1.5, 230),
            OFFSET: constant(0.0015),
            UNKNOWN: constant(0.0006),
        },
        seasons={SYSTEM_OFFSET: "summer"},
        worsening=(0.03, 0.03, 0.04),
        median_customers=80,
        median_minutes=130,
        inspected_share=0.5,
    ),
    "switchgear": ClassLaw(
        prefix="SWG",
        mean_length_km=None,
        hazards={
            SYSTEM: Weibull(2.7, 84),
            SYSTEM_OFFSET: Weibull(1.4, 320),
            OFFSET: constant(0.001),
            UNKNOWN: constant(0.0008),
        },
        seasons={SYSTEM_OFFSET: "winter"},
        worsening=(0.035, 0.03, 0.035),
        median_customers=420,
        median_minutes=50,
        inspected_share=0.45,
    ),
}

#: With condition effects: the SYSTEM hazard in state 1, and the ratios. Old assets are in worse states,
#: which does part of the ageing, so these curves are lower and flatter for much the same failures.
_WITH_CONDITION = {
    "overhead_line": (Weibull(2.3, 99), (1.0, 1.6, 2.8, 5.0)),
    "cable": (Weibull(2.7, 81), (1.0, 1.8, 3.2, 6.0)),
    "transformer": (Weibull(2.8, 118), (1.0, 1.7, 3.5, 7.0)),
    "switchgear": (Weibull(2.2, 138), (1.0, 1.6, 3.0, 5.5)),
}


def class_laws(*, condition_effects: bool, ageing: bool) -> dict[str, ClassLaw]:
    """No ageing also means no condition effects, since states worsen with age."""
    laws = {}
    for name, law in _BY_AGE_ALONE.items():
        if not ageing:
            flat = {group: constant(law.hazards[group].hazard(TYPICAL_AGE)) for group in AGEING_GROUPS}
            law = replace(law, hazards=law.hazards | flat)
        elif condition_effects:
            system, ratios = _WITH_CONDITION[name]
            law = replace(law, hazards=law.hazards | {SYSTEM: system}, ratios=ratios)
        laws[name] = law
    return laws
