"""How long switching and repairs take, and so what a failure costs in a network with connectivity.

A failure cuts off I customers. A are still off after remote switching, and W wait for the repair. With the
times r, S and R at which those stages end,

    customer minutes = r · (I − A) + S · (A − W) + R · W

A stage that is over within `sustained_minutes` counts for nothing. The equation is linear in S and R, so they
are learned from the outages by least squares.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array

from gridage.history.fleet_history import FleetHistory, Shares
from gridage.network.effects import (
    AFTER_REMOTE,
    DEFAULT_REPAIR_MINUTES,
    DEFAULT_SWITCHING_MINUTES,
    INTERRUPTED,
    STAGES,
    UNTIL_REPAIR,
)
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.axes import GROUPS
from gridage.schemas.config import Config
from gridage.schemas.metrics import CUSTOMERS, FAILURES, METRICS, MINUTES

#: The default switching time, and the repair time of all classes, each weigh as much as this many failures.
PRIOR_FAILURES = 2.0


@dataclass(frozen=True, eq=False)
class Restoration:
    """The times of each class. The last axis of an array is the stage, as in `network.effects`."""

    minutes: Floats
    """[class, stage]: when each stage ends."""
    sustained_minutes: float
    switching_basis: str
    repair_basis: list[str]
    failures: Floats
    """By class: those that the times are learned from."""

    def weights(self, index: int) -> Floats:
        """[metric, stage]: what each customer who is off in that stage adds."""
        sustained = self.minutes[index] > self.sustained_minutes
        by_the_end = np.zeros((METRICS, len(sustained)))
        by_the_end[CUSTOMERS] = sustained
        by_the_end[MINUTES] = sustained * self.minutes[index]
        return np.diff(by_the_end, prepend=0)

    def sizes(self, index: int, cut_off: Floats) -> Floats:
        """[metric, asset]: the size of a failure, from the customers off by [stage, asset]."""
        sizes = np.maximum(self.weights(index) @ cut_off, 0)
        sizes[FAILURES] = 1
        return sizes

    def table(self, classes: list[str]) -> pd.DataFrame:
        """The table `restoration_times`."""
        return pd.DataFrame(
            {
                "asset_class": classes,
                "switching_minutes": self.minutes[:, AFTER_REMOTE],
                "switching_basis": self.switching_basis,
                "repair_minutes": self.minutes[:, UNTIL_REPAIR],
                "repair_basis": self.repair_basis,
                "failures": self.failures,
            }
        )


def restoration_times(history: FleetHistory, config: Config) -> Restoration | None:
    """The stated times, and the others as the outages show them. None with no connectivity."""
    if all(each.cut_off is None for each in history.classes):
        return None
    network = config.network
    settings = [config.asset_class(each.name) for each in history.classes]
    stated = np.array([network.switching_minutes, *(each.repair_minutes for each in settings)], dtype=float)
    design, duration, weight, failures = _equations(
        history, network.remote_switching_minutes, network.sustained_minutes
    )

    # The unknowns are S, each class's R, and the R of all classes, on which each class's leans.
    count = len(stated)
    normal = np.zeros((count + 1, count + 1))
    normal[:count, :count] = (design.T @ (design * weight[:, None])).toarray()
    target = np.append(design.T @ (weight * duration), 0.0)
    leaning = np.column_stack([np.zeros(count - 1), np.eye(count - 1), -np.ones(count - 1)])
    normal += PRIOR_FAILURES * leaning.T @ leaning
    for unknown, prior, default in (
        (0, PRIOR_FAILURES, DEFAULT_SWITCHING_MINUTES),
        (-1, 1e-6, DEFAULT_REPAIR_MINUTES),
    ):
        normal[unknown, unknown] += prior
        target[unknown] += prior * default
    times = np.append(stated, np.nan)
    free = np.isnan(times)
    known = normal[np.ix_(free, ~free)] @ times[~free]
    times[free] = np.linalg.solve(normal[np.ix_(free, free)], target[free] - known)

    # A learned time is one of sustained outages, and nobody waits for a crew longer than for the repair.
    times[free] = np.maximum(times[free], network.sustained_minutes + 1)
    repair = times[1:-1]
    switching = np.minimum(times[0], repair)
    others = "other classes" if failures.any() or not free[1:-1].all() else "default"
    return Restoration(
        minutes=np.column_stack([np.minimum(network.remote_switching_minutes, switching), switching, repair]),
        sustained_minutes=network.sustained_minutes,
        switching_basis="stated" if not free[0] else "learned" if design[:, [0]].sum() else "default",
        repair_basis=np.where(~free[1:-1], "stated", np.where(failures > 0, "learned", others)).tolist(),
        failures=failures,
    )


class _Equations(NamedTuple):
    """One equation for each share that a usable failure has in a class."""

    design: csr_array
    """The parts of its customers who wait for S, and for each class's R."""
    duration: Floats
    """Their mean minutes, less those of remote switching."""
    weight: Floats
    """It follows the share and the customers."""
    failures: Floats
    """By class: the failures after which anyone waits for the repair."""


def _equations(history: FleetHistory, remote: float, sustained: float) -> _Equations:
    failures = history.failures
    classes = len(history.classes)
    duration = ratio(failures.sizes[:, MINUTES], failures.sizes[:, CUSTOMERS], np.nan)
    usable = failures.kept & ~failures.size_estimated & (duration > 0)
    shares = history.shares
    shares = shares.take(usable[shares.failure] & (shares.component < classes * GROUPS))
    cut_off = _cut_off(history, shares)
    counted = cut_off[INTERRUPTED if remote > sustained else AFTER_REMOTE]
    traced = np.flatnonzero(counted > 0)
    shares = shares.take(traced)
    cut_off = cut_off[:, traced]
    counted = counted[traced]

    by_crew = (cut_off[AFTER_REMOTE] - cut_off[UNTIL_REPAIR]) / counted
    by_repair = cut_off[UNTIL_REPAIR] / counted
    rows = np.tile(np.arange(len(counted)), 2)
    asset_class = shares.component // GROUPS
    columns = np.append(np.zeros_like(asset_class), 1 + asset_class)
    design = coo_array((np.append(by_crew, by_repair), (rows, columns)), shape=(len(counted), 1 + classes))
    return _Equations(
        design=design.tocsr(),
        duration=duration[shares.failure] - remote * (1 - by_crew - by_repair),
        weight=shares.share * ratio(counted * shares.share.sum(), counted @ shares.share),
        failures=np.bincount(asset_class, shares.share * (by_repair > 0), classes).astype(float),
    )


def _cut_off(history: FleetHistory, shares: Shares) -> Floats:
    """[stage, entry]: who is off by the trace, or NaN. With only a zone, it is the class's mean there."""
    failures = history.failures
    cut_off = np.full((len(STAGES), len(shares.failure)), np.nan)
    for index, assets in enumerate(history.classes):
        assert assets.cut_off is not None
        own = np.flatnonzero(shares.component // GROUPS == index)
        asset = failures.asset[shares.failure[own]]
        sums, weights = history.cut_off_by_zone[index]
        in_zone = ratio(sums, weights, np.nan)[:, failures.zone[shares.failure[own]]]
        cut_off[:, own] = np.where(asset >= 0, assets.cut_off[:, asset], in_zone)
    return cut_off
