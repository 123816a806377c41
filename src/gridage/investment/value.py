"""The whole-life value of renewing single assets, in each year that it could be done.

With d = 1 / (1 + discount rate), T appraisal years and a loss L for each failure, renewing a repaired asset
of age a and weight w at the start of year t is worth

    V(t) = Σ_{y=t}^{T−1} d^(y+½) · w · L · [ΔH(a + y) − ΔH(y − t)] − d^t · cost

An asset that is replaced on failure also avoids forced replacements, and may not be there any more in year t.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np
from scipy.sparse import csr_array

from gridage.forecast.cohorts import Snapshot
from gridage.forecast.projection import StatedEffect
from gridage.investment.economics import Economics, WorkAction, avoided
from gridage.schemas.arrays import Flags, Floats, Integers

CHUNK = 20_000


class ValueTable:
    """V of one kind of work on one class. It is linear in each asset's exposure and cost.

    So it is tabulated by cohort, as `table[term · cohorts + cohort, year]`. The last term is the cost.
    `factors` are as in `Economics.present_losses`.
    """

    def __init__(
        self, economics: Economics, index: int, action: WorkAction, factors: Floats | None = None
    ) -> None:
        fleet, years = economics.basis.fleets[index], economics.years
        losses = cache(lambda each: economics.present_losses(each, years, factors))
        self.pool, self.cost = fleet.pool, economics.work_cost(index, action)
        cohorts, count = Snapshot.at_start(fleet), len(fleet.pool.band)
        tables: dict[tuple[int, int], Floats] = defaultdict(partial(np.zeros, (years, count)))
        paid = np.zeros((years, count))
        for year, discount in enumerate(economics.discount()):
            there = cohorts.surviving
            for key, gain in avoided(losses, index, action, cohorts).items():
                tables[key][year] = gain * there
            paid[year] = -discount * there
            cohorts = cohorts.a_year_later(losses(index).rates)
        self.keys, self.table = list(tables), np.hstack([*tables.values(), paid]).T

    def of(self, assets: Integers, years: slice) -> Iterator[tuple[Integers, Floats]]:
        """Some assets at a time, with their V as [asset, year]."""
        pool, terms, table = self.pool, len(self.keys) + 1, np.ascontiguousarray(self.table[:, years])
        for start in range(0, len(assets), CHUNK):
            own = assets[start : start + CHUNK]
            exposed = np.column_stack([*(pool.exposure_of(*key, own) for key in self.keys), self.cost[own]])
            rows = pool.cohort[own, None] + np.arange(terms) * len(pool.band)
            layout = (exposed.ravel(), rows.ravel(), np.arange(len(own) + 1) * terms)
            yield own, csr_array(layout, shape=(len(own), len(table))) @ table


def gains_over_waiting(
    economics: Economics, index: int, action: WorkAction, effects: Sequence[StatedEffect]
) -> list[tuple[Integers, Floats]]:
    """A class's assets that gain in some year of work, and V(t) − W as [year of work, asset], or 0.

    W is the best V of any year after the forecast, or 0. Measures leave less for renewal to avoid, so there
    is one part for each set of assets that the same `effects` act on. The first effect acts on all.
    """
    rest = ~np.isnan(economics.work_cost(index, action))
    if not effects:
        return [_gains(economics, index, action, rest, None)]
    parts, general = [], effects[0].change
    for among, change in effects[1:]:
        if among and (own := among[index]) is not None and own.any():
            parts.append(_gains(economics, index, action, rest & own, 1 + general + change))
            rest &= ~own
    return [*parts, _gains(economics, index, action, rest, 1 + general)]


def _gains(
    economics: Economics, index: int, action: WorkAction, among: Flags, factors: Floats | None
) -> tuple[Integers, Floats]:
    values, basis, assets = (
        ValueTable(economics, index, action, factors),
        economics.basis,
        np.flatnonzero(among),
    )
    years = len(basis.years) - basis.first_work_year
    # Most assets are ruled out by the first year after the forecast.
    contenders = [assets[:0]]
    for own, value in values.of(assets, slice(basis.first_work_year, len(basis.years) + 1)):
        contenders.append(
            own[value[:, :years].max(axis=1, initial=0) > value[:, years:].max(axis=1, initial=0)]
        )
    found, gains = [assets[:0]], [np.zeros((years, 0))]
    for own, value in values.of(np.concatenate(contenders), slice(basis.first_work_year, None)):
        gain = np.maximum(value[:, :years] - value[:, years:].max(axis=1, initial=0, keepdims=True), 0)
        pays = gain.any(axis=1)
        found.append(own[pays])
        gains.append(gain[pays].T)
    return np.concatenate(found), np.hstack(gains)
