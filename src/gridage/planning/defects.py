"""The lives of one defect mode across a fleet of poles, under each way of repairing. Times are in years."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from numpy.random import Generator

from gridage.planning.renewals import Life
from gridage.schemas.arrays import Floats, Integers

Policy = Literal["no_repair", "deadline", "condition_based"]

#: A part's underlying condition falls in a straight line from 100 % to 0 over the years before its defect.
DECLINE_YEARS = 10.0
EARLY_DEFECT_YEARS = 1.0


class DefectMode(NamedTuple):
    """`weight` is its share of the pole's index, and `deadline` the years for which a defect stays open."""

    life: Life
    weight: float
    deadline: float
    cost: float
    preventive_cost: float


class Practice(NamedTuple):
    """How condition-based repair is run, and how new parts differ from repaired ones."""

    inspection_years: float = 4.0
    inspection_cost: float = 0.0
    degraded_below: float = 0.5
    """A part is degraded once its underlying condition is below this share."""
    detection: float = 0.8
    """The chance that an inspection finds a degraded part."""
    early_defects: float = 0.0
    """The share of new parts with a flaw that shows after a year on average. Repaired parts have none."""


class Parts(NamedTuple):
    """One part on each of some poles. It is new or repaired from `fitted`, then degraded, then bad.

    `bad` is when its defect appears or would have, and `mended` is inf if it is never repaired.
    """

    pole: Integers
    fitted: Floats
    degraded: Floats
    bad: Floats
    mended: Floats


def part_lives(
    mode: DefectMode, policy: Policy, practice: Practice, first_visit: Floats, years: int, rng: Generator
) -> Iterator[Parts]:
    """The new parts, then those that took their place, and so on. `first_visit` has a place for each pole.

    Each step draws for every pole, so that from the same generator a pole's nth part has the same life
    under every policy.
    """
    poles = len(first_visit)
    pole = np.arange(poles)
    fitted = np.zeros(poles)
    flawed = rng.random(poles) < practice.early_defects
    early = rng.exponential(EARLY_DEFECT_YEARS, poles)
    limit: Floats | float = np.where(flawed, early, np.inf)
    while len(pole):
        life_draw, detection_draw = rng.random((2, poles))
        bad = fitted + np.minimum(mode.life.quantile(life_draw[pole]), limit)
        degraded = np.maximum(fitted, bad - DECLINE_YEARS * practice.degraded_below)
        mended = bad + (np.inf if policy == "no_repair" else mode.deadline)
        if policy == "condition_based":
            found = _found_at(degraded, first_visit[pole], practice, detection_draw[pole])
            mended = np.where(found < bad, found, mended)
        yield Parts(pole, fitted, degraded, bad, mended)
        pole = pole[mended <= years]
        fitted = mended[mended <= years]
        limit = np.inf


def _found_at(degraded: Floats, first_visit: Floats, practice: Practice, draw: Floats) -> Floats:
    """The visit that finds a degraded part, after a geometric number of visits that miss it."""
    # The margin keeps a part from being found by the very visit at which it was fitted.
    visit = np.floor((degraded - first_visit) / practice.inspection_years + 1e-9) + 1
    if practice.detection < 1:
        visit += np.floor(np.log1p(-draw) / np.log1p(-practice.detection))
    return first_visit + visit * practice.inspection_years
