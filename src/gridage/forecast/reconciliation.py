"""Findings from holding the models against the years that they were fitted to."""

from __future__ import annotations

import numpy as np

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.measures import FAILURES, GROUPS, MEASURES
from gridage.forecast.past import RECENT_YEARS
from gridage.forecast.uncertainty import Draws
from gridage.schemas.arrays import ratio
from gridage.schemas.numbers import figure
from gridage.schemas.outcome import Finding

#: A miss counts from this many standard errors, this share of the class, and this share of the network.
EVIDENCE, OF_CLASS, OF_NETWORK = 3.5, 0.1, 0.03
#: The median of |a − b| for two standard normal values.
MEDIAN_DIFFERENCE = 0.954

_MEASURES = ("failures", "customers interrupted", "customer minutes")


def against_the_past(network: ForecastBasis, draws: Draws) -> list[Finding]:
    findings = [finding for place in range(len(network.fleets)) if (finding := _miss(network, draws, place))]
    first = network.past.years[0]
    changed = [
        f"{s.name} from {y}" for s, y in zip(network.fleets, network.sizes_since, strict=True) if y > first
    ]
    if changed:
        message = (
            f"Customers or minutes per failure have changed, so the forecast takes them from the later years "
            f"only: {', '.join(changed)}. If the change is in the records, such as blank durations, and not "
            "in the network, mend the exports."
        )
        findings.append(Finding("outage_sizes_changed", "forecast", message))
    return findings


def _miss(network: ForecastBasis, draws: Draws, place: int) -> Finding | None:
    """The clearest miss of one class, over the last five years or the last three.

    A year's noise is that of its weeks, or that between neighbouring years, which a step leaves alone.
    """
    records, own = network.past, slice(place * GROUPS, (place + 1) * GROUPS)
    measured, modelled = (each[:, :, own].sum(axis=2) for each in (records.totals, network.modelled))
    noise = (draws.noise[:, :, own] * draws.usual[:, own]).sum(axis=2).std(axis=0)
    if len(measured) > 2:
        jumps = np.abs(np.diff(measured - modelled, axis=0))
        noise = np.maximum(noise, np.median(jumps, axis=0) / MEDIAN_DIFFERENCE)
    misses = []
    for count in sorted({min(each, len(measured)) for each in (3, RECENT_YEARS)}):
        seen, fitted = measured[-count:].sum(axis=0), modelled[-count:].sum(axis=0)
        error = noise * np.sqrt(records.shares_observed[-count:].sum())
        error[FAILURES] = max(error[FAILURES], np.sqrt(fitted[FAILURES]), 1)
        gap, whole = np.abs(seen - fitted), records.totals[-count:].sum(axis=(0, 2))
        score = ratio(gap, error) * (gap > np.maximum(OF_CLASS * seen, OF_NETWORK * whole))
        misses += [(score[each], count, each, fitted[each], seen[each]) for each in range(MEASURES)]
    score, count, measure, fitted, seen = max(misses)
    if score <= EVIDENCE:
        return None
    name = network.fleets[place].name
    message = (
        f"Run over {records.years[-count]} to {records.years[-1]}, the models give {name} {figure(fitted)} "
        f"{_MEASURES[measure]}, and {figure(seen)} were measured. Its forecast is likely to be too "
        f"{'low' if fitted < seen else 'high'}. Check its install and retirement dates, and if reporting has "
        "changed, set observed_from to when it settled."
    )
    return Finding("not_reconciled", name, message)
