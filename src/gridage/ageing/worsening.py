"""Tells the ageing within a condition state from the worsening of states.

The fit gives all states one shape. But assets that were never inspected are a mixture of states, which
worsens with age, so their hazard rises faster than that of any one state. They are often most of the
exposure, and the one shape is then mostly theirs. A forecast that gives it to inspected assets, and moves
their states too, counts the worsening twice: old assets seem to decline too fast, new ones seem too good, and
renewal promises too much.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridage.history.exposure import BIN_YEARS, bin_edges
from gridage.lifetimes.model import Hazard
from gridage.schemas.arrays import Floats, ratio

ROUNDS = 4


def with_worsening_apart(hazard: Hazard, exposure: Floats) -> Hazard:
    """The hazard with one shape for inspected states, and a steeper one for assets that were never inspected.

    `exposure` is [state, age bin]. The mean ratio of the inspected assets rises as age^δ, and δ is the gap
    between the two shapes. Their mean, weighted by what each side says about the shape, stays the fitted
    one, and each state keeps its expected failures. So nothing more is estimated, and no noise is added.
    """
    edges = bin_edges(exposure.shape[1])
    log_age = np.log(edges[1:] - BIN_YEARS / 2)

    def rates(of: Hazard) -> Floats:
        return np.diff(of.cumulative_by_state(edges))

    expected = exposure * rates(hazard)
    centred = log_age - ratio(expected @ log_age, expected.sum(axis=1))[:, None]
    information = (expected * centred**2).sum(axis=1)
    if hazard.shape <= 1 or not information[0] or not information[1:].any():
        return hazard
    uninspected = information[0] / information.sum()
    apart, inspected = hazard, exposure[1:].sum(axis=0)
    weight = expected[1:].sum(axis=0)
    spread = (log_age - np.average(log_age, weights=weight)) * weight
    for _ in range(ROUNDS):
        mean_ratio = ratio(apart.ratios[1:] @ exposure[1:], inspected, 1.0)
        gap = float(ratio(spread @ np.log(mean_ratio), spread @ log_age))
        gap = min(max(gap, 0.0), (hazard.shape - 1) / uninspected)
        apart = replace(hazard, shape_offsets=gap * (np.eye(len(exposure))[0] - uninspected))
        kept = ratio(expected.sum(axis=1), (exposure * rates(apart)).sum(axis=1), 1.0)
        apart = replace(apart, ratios=hazard.ratios * kept)
    return apart
