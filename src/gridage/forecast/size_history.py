"""Which past years' outage sizes still hold.

Sizes change: customers are added, switches are automated, a field starts to be filled in. The tests here use
the logarithms of sizes, so that one large storm is not taken for a change.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridage.forecast.measures import CUSTOMERS, GROUPS, MEASURES
from gridage.forecast.past import PastYears
from gridage.schemas.arrays import Floats, Integers, ratio

#: The F ratio that shows a step. It is high because the best of all years is taken.
EVIDENCE = 16.0
#: Once sizes are known to have moved, less shows that they went on moving.
FURTHER_EVIDENCE = 6.0
#: Twice the gain in log-likelihood that shows sizes to have followed the customers served.
SERVED_EVIDENCE = 4.0
#: The years after a step must number this many, and hold this many failures.
LEAST_YEARS, LEAST_FAILURES = 2, 30
#: A step in the mean logarithm below this is not worth the years that it would discard.
LEAST_STEP = 0.05


class SizeHistory(NamedTuple):
    """Both are [observed year, class, measure].

    `growth` is the customers served against the latest count, where sizes have followed them, and else 1.
    `era` counts the steps in size up to that year.
    """

    growth: Floats
    era: Integers


def size_history(records: PastYears) -> SizeHistory:
    """Steps are sought in the whole network first, which also serves thin classes, and then in each class."""
    years, classes, failures = len(records.years), len(records.registers), records.failures
    growth, era = np.ones((years, classes, MEASURES)), np.zeros((years, classes, MEASURES), dtype=np.int64)
    rows = np.flatnonzero(failures.kept & (failures.asset_class >= 0))
    component, year = records.component[rows], records.year_place[rows]
    cell = year * classes + component // GROUPS
    served = np.array([records.customers.get(each, np.nan) for each in records.years])
    served = np.nan_to_num(served / served[-1], nan=1.0)

    def by_year(values: Floats | None) -> Floats:
        return np.bincount(cell, values, years * classes).reshape(years, classes).astype(float)

    def centred(values: Floats, weights: Floats) -> Floats:
        means = ratio(np.bincount(component, values * weights), np.bincount(component, weights))
        return (values - means[component]) * weights

    for measure in range(CUSTOMERS, MEASURES if len(rows) else 0):
        logs = np.log1p(records.amounts[measure][rows])
        stated = (logs > 0).astype(float)
        if np.ptp(served):
            scaled = logs - np.log(served)[year] * stated
            counts = by_year(stated).sum(axis=1)
            plain, by_served = (
                ratio(by_year(centred(x, stated)).sum(axis=1) ** 2, counts) for x in (logs, scaled)
            )
            within = ratio((centred(logs, stated) ** 2).sum(), stated.sum())
            if plain.sum() - by_served.sum() > SERVED_EVIDENCE * within:
                logs, growth[:, :, measure] = scaled, served[:, None]
        logs = centred(logs, np.ones(len(logs)))
        moments = np.array([by_year(None), by_year(logs), by_year(logs**2)])
        shared = _steps(moments.sum(axis=2), 0)
        for place in range(classes):
            steps = shared + _steps(moments[:, :, place], max(shared, default=0))
            era[:, place, measure] = np.searchsorted(steps, np.arange(years), side="right")
    return SizeHistory(growth, era)


def _steps(moments: Floats, first: int, evidence: float = EVIDENCE) -> list[int]:
    """The years from `first` on in which the mean steps, given each year's count, sum and sum of squares.

    This is binary segmentation that follows only the later part. A step must stand out from the scatter
    between failures, and from that between the years on each side.
    """
    counts, sums, squares = moments[:, first:]
    seen, between = np.count_nonzero(counts), ratio(sums**2, counts).sum()
    before, sum_before = np.cumsum(counts)[:-LEAST_YEARS], np.cumsum(sums)[:-LEAST_YEARS]
    after, sum_after = counts.sum() - before, sums.sum() - sum_before
    step = ratio(sum_after, after) - ratio(sum_before, before)
    gain = (
        ratio(step**2 * before * after, counts.sum()) * (after >= LEAST_FAILURES) * (abs(step) > LEAST_STEP)
    )
    if seen <= LEAST_YEARS or not gain.any():
        return []
    within = (squares.sum() - between) / max(counts.sum() - seen, 1)
    scatter = (between - sums.sum() ** 2 / counts.sum() - gain.max()) / (seen - 2)
    if gain.max() <= evidence * max(within, scatter):
        return []
    year = first + int(gain.argmax()) + 1
    return [year, *_steps(moments, year, FURTHER_EVIDENCE)]
