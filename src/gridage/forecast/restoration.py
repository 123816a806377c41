"""How long switching and repairs take, and so what a failure costs in a network with connectivity.

A failure cuts off I customers. A are still off after remote switching, and W wait for the repair. With the
times r, S and R at which those stages end,

    customer minutes = r · (I − A) + S · (A − W) + R · W

A stage that is over within `sustained_minutes` counts for nothing. The equation is linear in S and R, so they
are learned from the outages by least squares.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array

from gridage.history.fleet_history import FleetHistory
from gridage.network.effects import AFTER_REMOTE, INTERRUPTED, UNTIL_REPAIR
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.axes import GROUPS
from gridage.schemas.config import Config
from gridage.schemas.metrics import CUSTOMERS, FAILURES, METRICS, MINUTES

DEFAULT_SWITCHING_MINUTES = 60.0
#: It only ranks one asset against another. No forecast of minutes rests on it.
DEFAULT_REPAIR_MINUTES = 240.0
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
    design, duration, weight = _equations(
        history, network.remote_switching_minutes, network.sustained_minutes
    )
    failures = ratio(1.0, design[:, 1:].sum(axis=1)) @ design[:, 1:]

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


def _equations(history: FleetHistory, remote: float, sustained: float) -> tuple[csr_array, Floats, Floats]:
    """For each usable failure: the share of its customers who wait for S and for each class's R, their mean
    minutes less those of remote switching, and its weight. The weights follow the customers."""
    failures = history.failures
    shares = history.shares
    classes = len(history.classes)
    shares = shares.take(shares.component < classes * GROUPS)
    cut_off = failures.cut_off
    counted = cut_off[:, INTERRUPTED if remote > sustained else AFTER_REMOTE]
    modelled = np.bincount(shares.failure, shares.share, len(counted))
    duration = ratio(failures.sizes[:, MINUTES], failures.sizes[:, CUSTOMERS], np.nan)
    usable = failures.kept & ~failures.size_estimated & (counted > 0) & (duration > 0) & (modelled > 0)
    by_crew = ratio(cut_off[:, AFTER_REMOTE] - cut_off[:, UNTIL_REPAIR], counted)
    by_repair = ratio(cut_off[:, UNTIL_REPAIR], counted)
    rows = np.append(np.arange(len(counted)), shares.failure)
    columns = np.append(np.zeros(len(counted), dtype=np.int64), 1 + shares.component // GROUPS)
    values = np.append(by_crew, ratio(by_repair, modelled)[shares.failure] * shares.share)
    design = coo_array((values, (rows, columns)), shape=(len(counted), 1 + classes)).tocsr()[usable]
    duration = duration - remote * (1 - by_crew - by_repair)
    return design, duration[usable], ratio(counted[usable] * usable.sum(), counted[usable].sum())
