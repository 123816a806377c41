"""One class's assets, pooled into cohorts that age alike.

A forecast is linear in its assets. So all assets of one month of age, condition state and band of size can be
followed as one cohort, which carries the sum of their loads.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gridage.forecast.axes import AGEING, FAILURES, GROUPS
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.vocabulary import STATES

if TYPE_CHECKING:
    from gridage.forecast.fleet import Fleet

MONTHS = 12
#: A load has the four rows of `Fleet.load`, and then km or units weighted by two relative prices.
RENEWAL_PRICE, FAILURE_PRICE, ROWS = 4, 5, 6
#: The layer whose factor is 1.
PLAIN = 0


class Bands(NamedTuple):
    """A long or a weak section that is replaced on failure ends sooner, so such a class has several bands.

    size     the mean of length × the SYSTEM multiplier, for one unit of the band
    length   the mean length of one unit, or 1
    renewed  the band of the unit that takes its place
    """

    size: Floats
    length: Floats
    renewed: Integers


class Pool:
    """A cohort's loads are [layer, row]: the sum over its assets of a layer's factor × a row of their load.

    factors         by layer: what multiplies each asset's failures. None stands for 1.
    now, renewed    by cause group: the layer for today's assets, and for those that take their place
    rows, same_row  each row by asset, and the first row that is the same array
    cohort          each asset's cohort
    band, months_old, state, loads    by cohort
    """

    def __init__(self, fleet: Fleet) -> None:
        self.factors: list[Floats | None] = [None]
        # Renewal clears an asset's own record of ageing failures, and not that of outside causes.
        lasting = [None] * AGEING + [fleet.steady_frailty] * (GROUPS - AGEING)
        record = [fleet.frailty] * AGEING + lasting[AGEING:]
        self.now = [self._layer(*each) for each in zip(record, fleet.multipliers, strict=True)]
        self.renewed = [self._layer(*each) for each in zip(lasting, fleet.renewed_multipliers, strict=True)]

        priced = fleet.relative_prices is not None
        prices = [fleet.weight] * 2 if fleet.relative_prices is None else fleet.relative_prices * fleet.weight
        self.rows = [*fleet.load, *prices]
        self.same_row = [row if priced or row < RENEWAL_PRICE else FAILURES for row in range(ROWS)]

        band, self.bands = _bands(fleet)
        months_old = np.rint(fleet.age * MONTHS).astype(np.int64)
        months = int(months_old.max(initial=0)) + 1
        key = (band * months + months_old) * STATES + fleet.state
        used = np.bincount(key) > 0
        self.cohort = (np.cumsum(used) - 1)[key]
        slot, self.state = np.divmod(np.flatnonzero(used), STATES)
        self.band, self.months_old = np.divmod(slot, months)
        self.loads = self.summed(slice(None), None, self.cohort, len(slot))

    def summed(self, assets: Integers | slice, amount: Floats | None, cohort: Integers, count: int) -> Floats:
        """The loads of these shares of some assets, as [layer, row, cohort]. `cohort` follows `assets`."""
        loads = np.zeros((len(self.factors), ROWS, count))
        factors = [None if each is None else each[assets] for each in self.factors]
        for row in set(self.same_row):
            load = self.rows[row][assets] if amount is None else self.rows[row][assets] * amount
            for layer, factor in enumerate(factors):
                loads[layer, row] = np.bincount(cohort, load if factor is None else load * factor, count)
        return loads[:, self.same_row]

    def stake(self, layer: int, row: int, assets: Integers | slice) -> Floats:
        """One layer and row of these assets' loads."""
        factor, load = self.factors[layer], self.rows[row][assets]
        return load if factor is None else load * factor[assets]

    @property
    def typical(self) -> Floats:
        """Each layer's mean factor, by length or count."""
        totals = self.loads[:, FAILURES].sum(axis=1)
        return ratio(totals, totals[PLAIN], 1.0)

    def _layer(self, *parts: Floats | None) -> int:
        """The layer whose factor is the product of these. Equal factors share a layer."""
        given = [part for part in parts if part is not None and (part != 1).any()]
        if not given:
            return PLAIN
        factor = given[0] if len(given) == 1 else given[0] * given[1]
        for layer, known in enumerate(self.factors):
            if known is not None and np.array_equal(known, factor):
                return layer
        self.factors.append(factor)
        return len(self.factors) - 1


def _bands(fleet: Fleet) -> tuple[Integers, Bands]:
    """Each asset's band. Sizes in a band differ by under double, and their means go by length."""
    weight = fleet.weight
    if not fleet.replaced or not weight.any():
        return np.zeros(len(weight), dtype=np.int64), Bands(np.ones(1), np.ones(1), np.zeros(1, np.int64))
    length = weight if fleet.quantity is None else ratio(weight, fleet.quantity)
    now, renewed = (
        length if each[0] is None else length * each[0]
        for each in (fleet.multipliers, fleet.renewed_multipliers)
    )
    halvings = np.log2(now.max() / np.maximum(now, now.max() / 2**10)).astype(np.int64)
    band = (np.cumsum(np.bincount(halvings) > 0) - 1)[halvings]
    size, renewed_size, mean_length = (
        ratio(np.bincount(band, weight * each), np.bincount(band, weight)) for each in (now, renewed, length)
    )
    own = np.arange(len(size))
    if np.allclose(size, renewed_size):
        return band, Bands(size, mean_length, own)
    return band, Bands(np.append(size, renewed_size), np.tile(mean_length, 2), np.tile(own + len(own), 2))
