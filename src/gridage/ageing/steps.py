"""Steps in the records: a year from which a class's failures are logged, labelled or joined otherwise.

Ageing and drift are gradual, and a storm year stands alone. A step is sudden, and lasts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, xlogy

from gridage.ageing.class_exposure import ClassExposure, Step
from gridage.ageing.drift import poisson_trend
from gridage.ageing.network_likelihood import mean_hazards
from gridage.lifetimes.model import MIN_FAILURES
from gridage.schemas.arrays import Floats
from gridage.schemas.vocabulary import SYSTEM_OFFSET

#: For one class and cause group, over all the years in which a step could lie.
STEP_P_VALUE = 0.0002
#: The higher level over the lower, and the change as a share of all the class's failures.
LEAST_FACTOR, LEAST_SHARE = 1.5, 0.1
#: Years on each side of a step. Weather needs more, since two storm years can come in a row.
LEAST_YEARS, LEAST_WEATHER_YEARS = 2, 3
#: By how much a step's deviance must beat a steady trend's, in units of the scatter between years.
BEATS_TREND = 4.0


class _Split(NamedTuple):
    deviance: float
    place: int
    before: float
    after: float


def latest_step(experience: ClassExposure, shapes: dict[str, float]) -> Step | None:
    """The last step in any cause group, given each one's plain shape."""
    steps = [step for group, shape in shapes.items() if (step := _step(experience, group, shape))]
    return max(steps, key=lambda step: (step.year, abs(step.after - step.before)), default=None)


def _step(experience: ClassExposure, group: str, shape: float) -> Step | None:
    """An F test of two levels against one, on the quasi-Poisson deviance of the yearly counts."""
    exposure = experience.exposure.sum(axis=(0, 2))
    expected = exposure @ mean_hazards(shape, 1.0, exposure.shape[1])[:, 0]
    seen = np.flatnonzero(expected > 0)
    observed, expected = experience.yearly(group)[seen].astype(float), expected[seen]
    least = LEAST_WEATHER_YEARS if group == SYSTEM_OFFSET else LEAST_YEARS
    if len(seen) <= 2 * least or observed.sum() < MIN_FAILURES or np.count_nonzero(observed) < least:
        return None
    places = range(least, len(seen) - least + 1)
    split, freedom = min(_split(observed, expected, place) for place in places), len(seen) - 2
    scatter = max(split.deviance / freedom, 1.0)
    gain = _deviance(observed, expected) - split.deviance
    low, high = sorted((split.before, split.after))
    total = sum(len(failures.year) for failures in experience.failures.values())
    if (
        fdtrc(1, freedom, max(gain, 0) / scatter) * len(places) > STEP_P_VALUE
        or high < LEAST_FACTOR * low
        or (high - low) * expected.sum() < LEAST_SHARE * total
    ):
        return None
    years = (experience.years - experience.years.mean())[seen]
    trend = expected * np.exp(poisson_trend(years, observed, expected)[0] * years)
    if _deviance(observed, trend) - split.deviance < BEATS_TREND * scatter:
        return None
    mean = expected[split.place :].mean()
    return Step(int(seen[split.place]), group, split.before * mean, split.after * mean)


def _split(observed: Floats, expected: Floats, place: int) -> _Split:
    sides = [(observed[side], expected[side]) for side in (slice(place), slice(place, None))]
    before, after = (float(counts.sum() / means.sum()) for counts, means in sides)
    return _Split(sum(_deviance(*side) for side in sides), place, before, after)


def _deviance(observed: Floats, expected: Floats) -> float:
    """With `expected` scaled to the observed total."""
    total = observed.sum()
    return float(2 * (xlogy(observed, observed * expected.sum() / expected).sum() - xlogy(total, total)))
