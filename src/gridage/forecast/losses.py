"""What single assets will lose in the years ahead: if left alone, and after each kind of work.

This is the projection run backwards. A loss is any weighted sum of failures, such as customer minutes up to
the last forecast year, or discounted money over the whole appraisal.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gridage.forecast.cohorts import Snapshot, conversion, nearest_band
from gridage.forecast.fleet import MONTHS, PLAIN, RENEWAL_PRICE, ROWS, Fleet, Pool
from gridage.forecast.yearly_rates import NEW_STATE, NEWBORN, tabulate
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.axes import AGEING, GROUPS
from gridage.schemas.metrics import METRICS

#: A loss by cohort, for each (layer, row). An asset's loss is Σ its exposure × its cohort's entry.
LossTerms = dict[tuple[int, int], Floats]


class _Stream(NamedTuple):
    """The losses that go with one row of the exposure, in the cause groups that share their layers.

    `total` and `own` are [year, state, slot]: from that year on, at the asset's place and in its own life.
    """

    now: int
    renewed: int
    row: int
    total: Floats
    own: Floats


class Losses:
    """`weights[year, row, cause group]` is what one failure counts, for an exposure of 1 in that row.

    The row RENEWAL_PRICE counts the km or units that failures replace. Losses run to the last year of
    `weights`, and can be asked for at the start of any of the first `kept` years.
    """

    def __init__(self, fleet: Fleet, weights: Floats, kept: int) -> None:
        pool = fleet.pool
        self.fleet = fleet
        self.rates = tabulate(fleet, len(weights))
        parts: dict[tuple[int, int, int], list[tuple[int, int]]] = defaultdict(list)
        for row, group in zip(*np.nonzero(weights.any(axis=0)), strict=True):
            if self.rates.failures[group].any():
                parts[pool.now[group], pool.renewed[group], pool.same_row[row]].append((row, group))
        self.streams = [self._solve(*key, own, weights, kept) for key, own in parts.items()]

    def left_alone(self, cohorts: Snapshot) -> LossTerms:
        """The loss of an asset that is still there, with that of the units that replace it on failure."""
        slot = self.rates.slot(cohorts.band, cohorts.months_old)
        alive = ratio(cohorts.alive, cohorts.surviving)
        return self._terms(cohorts, lambda table: np.einsum("sc,sc->c", alive, table.take(slot, axis=1)))

    def refurbished(self, cohorts: Snapshot) -> LossTerms:
        """The loss of an asset that is back in state 1, at its age."""
        slot = self.rates.slot(cohorts.band, cohorts.months_old)
        return self._terms(cohorts, lambda table: table[NEW_STATE].take(slot))

    def renewed(self, cohorts: Snapshot) -> LossTerms:
        """The loss of a new asset in its place."""
        slot = self.rates.slot(self.rates.bands.renewed[cohorts.band], 0)
        new = cohorts._replace(original=np.zeros(len(slot), dtype=bool))
        return self._terms(new, lambda table: table[NEW_STATE].take(slot))

    def replacing(self, source: Losses, cohorts: Snapshot) -> LossTerms:
        """The loss of a new asset of this class, in the place of one from the source's cohorts."""
        band = nearest_band(source.rates, self.rates)[cohorts.band]
        matrix = conversion(source.fleet, self.fleet)
        typical = self.fleet.pool.typical
        terms: LossTerms = {}
        for (layer, row), loss in self.renewed(cohorts._replace(band=band)).items():
            old_row = int(matrix[row].argmax())
            _add(terms, (PLAIN, old_row), loss * typical[layer] * matrix[row, old_row])
        return terms

    def _terms(self, cohorts: Snapshot, read: Callable[[Floats], Floats]) -> LossTerms:
        terms: LossTerms = {}
        for stream in self.streams:
            total = read(stream.total[cohorts.year])
            if stream.now != stream.renewed and cohorts.original.any():
                own = (
                    total if stream.own is stream.total else read(stream.own[cohorts.year])
                ) * cohorts.original
                _add(terms, (stream.now, stream.row), own)
                total = total - own
            _add(terms, (stream.renewed, stream.row), total)
        return terms

    def _solve(
        self, now: int, renewed: int, row: int, parts: list[tuple[int, int]], weights: Floats, kept: int
    ) -> _Stream:
        """The renewal equation: a year's own loss, then that of the same asset a year older if it survives,
        or of its replacement if not."""
        rates = self.rates
        replaced = self.fleet.replaced
        band, months_old = np.divmod(np.arange(rates.survival.shape[1]), rates.months)
        older = rates.slot(band, np.minimum(months_old + MONTHS, rates.months - 1))
        newborn = rates.slot(rates.bands.renewed[band], NEWBORN)
        failures = np.array(
            [rates.failures[g] * (rates.bands.length[band] if r == RENEWAL_PRICE else 1) for r, g in parts]
        )
        yearly = np.column_stack([weights[:, r, g] for r, g in parts])

        def backwards(with_successors: bool) -> Floats:
            tables = np.zeros((kept, *rates.survival.shape))
            ahead = np.zeros(rates.survival.shape)
            for year in reversed(range(len(weights))):
                half, survival = rates.ageing_in(year)
                later = half @ ahead
                ahead = later.take(older, axis=1)
                if replaced:
                    successor = later[NEW_STATE].take(newborn) if with_successors else 0.0
                    ahead = successor + survival * (ahead - successor)
                ahead = half @ (
                    ahead + (yearly[year] @ failures.reshape(len(parts), -1)).reshape(ahead.shape)
                )
                tables[year : year + 1] = ahead
            return tables

        if min(group for _, group in parts) >= AGEING:
            # A constant rate is the same for every asset that stands in the place.
            ahead = np.cumsum((yearly @ failures[:, 0, 0])[::-1])[::-1][:kept]
            total = np.broadcast_to(ahead[:, None, None], (len(ahead), *rates.survival.shape))
        else:
            total = backwards(with_successors=True)
        own = backwards(with_successors=False) if replaced and now != renewed else total
        return _Stream(now, renewed, row, total, own)


def difference(before: LossTerms, after: LossTerms) -> LossTerms:
    """The loss that is avoided. What differs only by rounding is dropped, so that no work is done for it."""
    terms = {}
    for key in before | after:
        was = before.get(key, 0.0)
        will_be = after.get(key, 0.0)
        avoided = np.where(np.abs(was - will_be) > 1e-9 * np.abs(was), was - will_be, 0.0)
        if avoided.any():
            terms[key] = avoided
    return terms


def by_asset(pool: Pool, terms: LossTerms, assets: Integers | slice, cohort: Integers) -> Floats:
    """The loss of each of these assets. `cohort` follows them, and indexes the terms."""
    loss = None
    for key, table in terms.items():
        part = table.take(cohort)
        part *= pool.exposure_of(*key, assets)
        loss = part if loss is None else np.add(loss, part, out=loss)
    return np.zeros(len(cohort)) if loss is None else loss


def extended_to(trend: Floats, years: int) -> Floats:
    """An array by year, cut to this many years or carried on with its last row."""
    return trend[np.minimum(np.arange(years), len(trend) - 1)]


def metric_weights(fleet: Fleet, metric: int, years: int) -> Floats:
    """The `weights` that count one metric of the forecast in each of this many years."""
    weights = np.zeros((years, ROWS, GROUPS))
    weights[:, metric] = fleet.sizes[metric] * extended_to(fleet.trend, years)[:, metric]
    return weights


def in_last_year(weights: Floats) -> Floats:
    """The `weights` that count their last year alone."""
    return np.concatenate([np.zeros_like(weights[:-1]), weights[-1:]])


def left_alone(fleet: Fleet, weights: Floats) -> Floats:
    """Each asset's loss from the start of the forecast, with no renewal."""
    terms = Losses(fleet, weights, 1).left_alone(Snapshot.at_start(fleet))
    return by_asset(fleet.pool, terms, slice(None), fleet.pool.cohort)


def first_year(fleet: Fleet, metrics: Sequence[int] = range(METRICS)) -> Floats:
    """Each asset's expectation in the whole first year if it is left alone, as [metric, asset]."""
    return np.array([left_alone(fleet, metric_weights(fleet, metric, 1)) for metric in metrics])


def _add(terms: LossTerms, key: tuple[int, int], loss: Floats) -> None:
    terms[key] = terms[key] + loss if key in terms else loss
