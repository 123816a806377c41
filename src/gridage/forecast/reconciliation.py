"""Findings from holding the models and their level against the past. They change no figure."""

from __future__ import annotations

import numpy as np

from gridage.forecast.axes import CUSTOMERS, FAILURES, GROUPS, MEASURES
from gridage.forecast.basis import ForecastBasis
from gridage.forecast.past import RECENT_YEARS
from gridage.schemas.arrays import ratio
from gridage.schemas.numbers import figure
from gridage.schemas.outcome import Finding

#: A miss counts from this many standard errors, this share of the class, and this share of the network.
EVIDENCE, OF_CLASS, OF_NETWORK = 3.5, 0.1, 0.03
#: The median of |a − b| for two standard normal values.
MEDIAN_DIFFERENCE = 0.954
#: Outage sizes have changed where their level today differs from an earlier year's by this factor.
SIZE_CHANGE = 1.25
#: The share joined has changed where this share of the failures has moved to or from the models.
JOIN_CHANGE = 0.1

_MEASURES = ("failures", "customers interrupted", "customer minutes")


def against_the_past(basis: ForecastBasis) -> list[Finding]:
    """The classes that the models miss, and changes in the records that the level has followed."""
    if not (basis.level.per_failure and basis.past.exported.any()):
        return []
    misses = (_miss(basis, index) for index in range(len(basis.fleets)))
    return [finding for finding in (*misses, _sizes_changed(basis), _join_changed(basis)) if finding]


def _miss(basis: ForecastBasis, index: int) -> Finding | None:
    """The clearest miss of one class, over the last five exported years or the last three.

    A year's noise is that of chance, or that between neighbouring years, which a step leaves alone.
    """
    past, own = basis.past, slice(index * GROUPS, (index + 1) * GROUPS)
    rows = past.exported[:, FAILURES]
    years = np.array(past.years)[rows]
    measured, modelled = (each[rows][..., own].sum(axis=2) for each in (past.totals, basis.modelled))
    jumps = np.abs(np.diff(measured - modelled, axis=0))
    scatter = np.median(jumps, axis=0) / MEDIAN_DIFFERENCE if len(jumps) > 1 else 0.0
    misses = []
    for count in sorted({min(each, len(years)) for each in (3, RECENT_YEARS)}):
        seen, fitted = measured[-count:].sum(axis=0), modelled[-count:].sum(axis=0)
        error = np.sqrt(np.maximum(past.dispersion(own) * fitted, count * scatter**2).clip(1))
        gap, whole = np.abs(seen - fitted), past.totals[rows][-count:].sum(axis=(0, 2))
        score = gap / error * (gap > np.maximum(OF_CLASS * seen, OF_NETWORK * whole))
        score *= past.exported[rows][-count:].all(axis=0)
        misses += [(score[each], count, each, fitted[each], seen[each]) for each in range(MEASURES)]
    score, count, measure, fitted, seen = max(misses)
    if score <= EVIDENCE:
        return None
    name = basis.fleets[index].name
    message = (
        f"Run over {years[-count]} to {years[-1]}, the models give {name} {figure(fitted)} "
        f"{_MEASURES[measure]}, and {figure(seen)} were measured. Its forecast is likely to be too "
        f"{'low' if fitted < seen else 'high'}. Check its install and retirement dates, and any curve that "
        "you have stated for it."
    )
    return Finding("not_reconciled", name, message)


def _sizes_changed(basis: ForecastBasis) -> Finding | None:
    """The level of sizes has moved, and so have the sizes. A year of blank sizes has sizes of 0."""
    past, changed = basis.past, []
    rows = past.exported[:, FAILURES]
    levels = np.stack([each.smoothed(past.years) for each in basis.level.measures], axis=1)
    for index, fleet in enumerate(basis.fleets):
        own = slice(index * GROUPS, (index + 1) * GROUPS)
        sizes = ratio(
            basis.modelled[..., own].sum(axis=2), past.counts[:, own].sum(axis=1, keepdims=True), 1.0
        )
        commonest = own.start + past.counts[:, own].sum(axis=0).argmax()
        both = (np.array([levels[..., commonest], sizes]) * past.exported)[:, rows, CUSTOMERS:]
        gaps = np.abs(np.log(ratio(both, both[:, -1:], 1.0).clip(0.1, 10))).min(axis=0).max(axis=1)
        if gaps.max() > np.log(SIZE_CHANGE):
            last_far = np.flatnonzero(gaps > gaps.max() / 2)[-1]
            changed.append(f"{fleet.name} from {np.array(past.years)[rows][last_far + 1]}")
    message = (
        "Customers or minutes per failure have changed, and the forecast follows the later years: "
        f"{', '.join(changed)}. If the change is in the records, such as blank durations, and not in the "
        "network, correct the exports."
    )
    return Finding("outage_sizes_changed", "forecast", message) if changed else None


def _join_changed(basis: ForecastBasis) -> Finding | None:
    """The models' failures and the rest have moved in opposite ways, by more than ageing explains."""
    past = basis.past
    rows = past.exported[:, FAILURES]
    yearly = ratio(basis.modelled[rows, FAILURES], past.shares[rows, FAILURES, None])
    level = basis.level.measures[FAILURES].smoothed(past.years)[rows]
    moved = yearly[-1] * (1 - ratio(level, level[-1], 1.0))
    joined, rest = moved[:, :-1].sum(axis=1), moved[:, -1]
    swapped = np.minimum(np.abs(joined), np.abs(rest)) * (joined * rest < 0)
    total, year = yearly[-1].sum(), swapped.argmax()
    if swapped[year] <= max(JOIN_CHANGE * total, 3 * np.sqrt(total / len(yearly))):
        return None
    then, now = (1 - yearly[each, -1] / yearly[each].sum() for each in (year, -1))
    message = (
        f"The share of failures that join the register has changed, from about {then:.0%} in "
        f"{np.array(past.years)[rows][year]} to {now:.0%} now. The forecast follows today's share, so "
        f"{figure(basis.rest[FAILURES])} failures a year have no class, and do not age. Complete the asset "
        "ids, or set observed_from to when the records became steady."
    )
    return Finding("join_share_changed", "forecast", message)
