"""What each class's records can and cannot tell, and which improvement of them would help most.

An improvement is judged by the information that it would add about the log shape of the SYSTEM failures. A
failure of known asset, age and cause gives k² · Var(log age), over the assets in service that year.
"""

from __future__ import annotations

from enum import IntEnum

import numpy as np
import pandas as pd

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.fit import PooledFit
from gridage.ageing.likelihood import likelihood_of, mean_hazards
from gridage.ageing.pooling import NO_LENDER
from gridage.history.places import Scope
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.axes import GROUPS, NO_CAUSE, WEAR, components_of
from gridage.schemas.vocabulary import SYSTEM

NAME_THE_ASSET = "Record which asset failed"
NAME_THE_CAUSE = "Record the cause"
KEEP_RETIRED = "Keep replaced units in the register"
DATE_THE_ASSETS = "Find the missing install dates"
#: An improvement that narrows the shape's bounds by less than this share is not worth naming.
LEAST_NARROWING = 0.05


class Placing(IntEnum):
    """How a failure was tied to the register."""

    ASSET = 0
    REPLACEMENT = 1
    """A unit nearby was replaced just after it."""
    NEIGHBOURS = 2
    """The register has lost its unit, whose age follows those of its neighbours."""
    ZONE = 3
    FEEDER = 4
    NETWORK = 5


def failures_by_placing(exposure: ClassExposure) -> Floats:
    """A class's failures by [Placing, whether the record gives no cause, cause group]."""
    failures = exposure.fleet.failures
    named = failures.recorded_scope == Scope.ASSET
    cases = {
        Placing.ASSET: (failures.scope == Scope.ASSET) & named,
        Placing.REPLACEMENT: failures.scope == Scope.ASSET,
        Placing.NEIGHBOURS: named | failures.ended_life,
        Placing.ZONE: failures.scope == Scope.ZONE,
        Placing.FEEDER: failures.scope == Scope.FEEDER,
    }
    placing = np.select(list(cases.values()), list(cases), Placing.NETWORK)
    own = exposure.fleet.shares.of_class(exposure.index)
    sums = own.sums(2 * placing + (failures.group == NO_CAUSE), 2 * len(Placing))
    return sums[:, components_of(exposure.index)].reshape(-1, 2, GROUPS)


def record_gaps(classes: list[PooledFit]) -> pd.DataFrame:
    """The table `record_gaps`, with the class whose improvement matters most first."""
    rows = []
    for pooled in classes:
        counts = failures_by_placing(pooled.fit.given.exposure)
        if not counts.any():
            continue
        by_placing = counts.sum(axis=(1, 2)) / counts.sum()
        improvement, narrowing = _best_improvement(pooled, counts[..., WEAR].sum(axis=1))
        error = pooled.shapes[SYSTEM].shape.log_error if SYSTEM in pooled.shapes else 0.0
        rows.append(
            {
                "asset_class": pooled.fit.given.name,
                "failures": counts.sum(),
                **{f"share_by_{each.name.lower()}": by_placing[each] for each in Placing},
                "unknown_causes": counts[:, 1].sum(),
                "taken_for_wear": counts[:, 1, WEAR].sum(),
                "best_improvement": improvement,
                "narrows_by": narrowing,
                # The doubt about a class's ageing is in proportion to its wear and to its shape's error.
                "weight": np.nan_to_num(narrowing) * error * counts[..., WEAR].sum(),
            }
        )
    if not rows:
        return pd.DataFrame()
    table = pd.DataFrame(rows).sort_values("weight", ascending=False, kind="stable", ignore_index=True)
    return table.drop(columns="weight").assign(rank=table.index + 1)


def _best_improvement(pooled: PooledFit, wear: Floats) -> tuple[str | None, float]:
    """The improvement that would narrow the bounds of the shape most, and by what share. It is rough.

    `wear` is the class's SYSTEM failures by Placing.
    """
    exposure = pooled.fit.modelled
    if SYSTEM not in pooled.fit.groups or pooled.fit.given.stated:
        return None, np.nan
    shape = pooled.shapes[SYSTEM].shape.value
    likelihood = likelihood_of(exposure, SYSTEM).by_age_alone()
    by_age = exposure.history.exposure.sum(axis=1)
    total, first, second = (by_age @ mean_hazards(shape, likelihood.pivot, by_age.shape[1])).T
    each = shape**2 * float(np.sum(second - ratio(first**2, total)) / total.sum())

    failures = exposure.failures[SYSTEM]
    undated = failures.share @ failures.imputed
    dated = failures.share @ failures.dated
    certainty = likelihood.certainty
    now = 0.0
    if likelihood.yearly.any() and not exposure.purged:
        now = max(-likelihood.terms(np.array([shape, 0.0])).hessian[0, 0] * shape**2 / certainty, 0.0)
    unnamed = wear[Placing.ZONE] + wear[Placing.FEEDER] + wear[Placing.NETWORK]
    lost = wear[Placing.NEIGHBOURS]
    # What naming its asset would add to each failure that names none.
    added = max(each - float(ratio(np.maximum(now - each * dated, 0), unnamed + lost)), 0)
    of_causes = certainty ** _doubt_from_causes(exposure)
    improved = {
        NAME_THE_ASSET: 0.0 if exposure.purged else (now + added * unnamed) * of_causes,
        NAME_THE_CAUSE: now * certainty / of_causes,
        KEEP_RETIRED: (each * wear.sum() if exposure.purged else now + added * lost) * certainty,
        DATE_THE_ASSETS: (now + each * undated) * certainty,
    }
    prior = (pooled.priors[SYSTEM] or NO_LENDER).log_error ** -2
    best = max(improved, key=improved.__getitem__)
    narrowing = 1 - float(np.sqrt((now * certainty + prior) / (improved[best] + prior)))
    return (best, narrowing) if narrowing >= LEAST_NARROWING else (None, np.nan)


def _doubt_from_causes(exposure: ClassExposure) -> float:
    """Of the doubt about which failures are a class's wear: the part about the cause, and not the class."""
    own = exposure.fleet.shares.of_class(exposure.index)
    wear = own.take(own.component % GROUPS == WEAR)
    of_class = np.bincount(own.failure, own.share)[wear.failure]
    return float(np.clip(ratio(wear.share @ (of_class - wear.share), wear.share @ (1 - wear.share)), 0, 1))
