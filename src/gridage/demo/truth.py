"""What a fit by age alone should find where condition effects bend the true curve."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize_scalar

from gridage.demo.fleet import Lives
from gridage.demo.laws import ClassLaw, Weibull
from gridage.schemas.arrays import Floats
from gridage.schemas.vocabulary import DAYS_PER_YEAR, SYSTEM


def nearest_weibull(law: ClassLaw, lives: Lives, weight: Floats, first_day: int, end_day: int) -> Weibull:
    """The Weibull curve with the highest expected log-likelihood for these lives' SYSTEM failures.

    With the true cumulative hazard H, each span in one state expects ΔH failures, and the logarithms of
    their ages add up to Δ[H·(log t − 1/k)].
    """
    entry, end = np.maximum(lives.installed, first_day), np.minimum(lives.retired, end_day)
    times = np.column_stack([entry, np.clip(lives.onsets, entry[:, None], end[:, None]), end])
    ages = np.maximum((times - lives.installed[:, None]) / DAYS_PER_YEAR, 1e-9)

    true = law.hazards[SYSTEM]
    cumulative = (ages / true.scale) ** true.shape
    level = (weight * lives.frailty)[:, None] * np.array(law.ratios)
    failures = (level * np.diff(cumulative)).sum()
    mean_log_age = (level * np.diff(cumulative * (np.log(ages) - 1 / true.shape))).sum() / failures

    def exposure(shape: float) -> float:
        return float(weight @ (ages[:, -1] ** shape - ages[:, 0] ** shape))

    def loss(shape: float) -> float:
        return np.log(exposure(shape) / shape) - shape * mean_log_age

    shape = float(minimize_scalar(loss, bounds=(0.2, 12), options={"xatol": 1e-8}).x)
    return Weibull(shape, float((exposure(shape) / failures) ** (1 / shape)))
