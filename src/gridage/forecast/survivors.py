"""A register of survivors, in a network whose failures have not risen as age would make them.

That fall against the models may be renewal which is not on record. The register then does not show the fleet
of past years, and the rise that the models find there never happened. So the level is taken from the failures
alone, as with no register, and that is the forecast of `current_practice`. No other scenario counts the fall.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.projection import project
from gridage.history.fleet_history import FleetHistory
from gridage.level.model import level_log_likelihood
from gridage.level.past import PastYears
from gridage.schemas.arrays import Flags, Floats, ratio
from gridage.schemas.metrics import FAILURES

#: Every real network renews something. So a register with no retired life is taken to have lost them,
#: unless the failures favour the models' rise by this likelihood ratio.
EVIDENCE_OF_RISE = 3.0
#: `current_practice` is a scenario of its own if it ends this share below no renewal.
NOTABLE_FALL = 0.02


def hides_renewal(history: FleetHistory, past: PastYears, modelled: Floats, stated: Flags) -> bool:
    """Whether the records give no rate of renewal, and the failures have not risen as `modelled` has.

    That rate takes retired lives, and outage exports to show which of them had not failed.
    """
    fitted = modelled[:, FAILURES] * ~stated
    any_retired = any((each.retired < history.known_until).any() for each in history.classes)
    if not fitted[:, :-1].any() or (any_retired and history.calendar.years):
        return False
    share = past.shares[:, FAILURES]
    observed = past.network[:, FAILURES] - modelled[:, FAILURES].sum(axis=1, where=stated) * share
    rising, flat = (
        level_log_likelihood(past.years, observed, each * share) for each in (fitted.sum(axis=1), 1)
    )
    return rising - flat < np.log(EVIDENCE_OF_RISE)


def without_growth(modelled: Floats, stated: Flags) -> Floats:
    """`modelled[year, metric, component]`, scaled so that every year has the failures of the last."""
    failures = modelled[:, FAILURES].sum(axis=1, where=~stated)
    return modelled * np.where(stated, 1, ratio(failures[-1], failures, 1.0)[:, None, None])


def with_unrecorded_renewal(
    basis: ForecastBasis, trend: Floats, today: Floats, stated: Flags
) -> ForecastBasis:
    """The basis with its trends, where the `trend` of the failures themselves already includes ageing.

    `basis` has no trend yet, and `today[component]` is the failures of the last past year at today's level.
    """
    aged = (
        project(replace(basis, weather_trend=np.ones(trend.shape)))
        .whole_years[:, FAILURES]
        .sum(axis=1, where=~stated)
    )
    ageing = np.where(stated, 1, ratio(aged, today.sum(where=~stated), 1.0)[:, None, None])
    carrying_on = ratio(trend, ageing, 1.0)
    # Only the fall of the whole network is taken out. Failures may still shift between its classes.
    net = ratio(carrying_on[:, FAILURES] @ (today * ~stated), today.sum(where=~stated), 1.0)
    if net.min() > 1 - NOTABLE_FALL:
        return basis.with_trend(carrying_on)
    held = carrying_on / np.where(stated, 1, np.minimum(net, 1)[:, None, None])
    return replace(basis, practice_trend=carrying_on).with_trend(held)
