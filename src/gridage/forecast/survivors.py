"""A register of survivors: one that shows no rate of renewal. It can be read in two ways.

    complete   It shows all renewal. The failures of past years rose as the models say.
    purged     The retired assets were deleted. The register does not show the fleet of past years, and the
               rise that the models find there never happened.

The records weigh the two readings, and the forecast lies between them by those weights. Under either of
them, a fall against the models may be renewal that is not on record. So only `current_practice` follows it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import betaln, expit, logsumexp

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.projection import project
from gridage.history.fleet_history import FleetHistory
from gridage.history.places import Scope
from gridage.level.model import level_log_likelihood
from gridage.level.network import failures_prior, with_network_weather
from gridage.level.past import RECENT_YEARS, PastYears
from gridage.schemas.arrays import Flags, Floats, ratio
from gridage.schemas.calendar import day_number
from gridage.schemas.metrics import FAILURES

#: `current_practice` is a scenario of its own if it ends this share below no renewal.
NOTABLE_FALL = 0.02
#: Of the failures that name an asset, the register lacks few (slips, about 1 %) or many (about a quarter).
#: These are the Beta priors of that share, and each reading's chance of "many". They are judgements.
FEW_MISSING = (0.5, 50.0)
MANY_MISSING = (1.0, 3.0)
MANY_IF_COMPLETE = 0.05
MANY_IF_PURGED = 0.9


def holds_only_survivors(history: FleetHistory) -> bool:
    """A rate of renewal takes retired lives, and outage exports to show which of them had not failed.

    Retirements that all lie in the later half of the exports, such as lately completed work, do not show that
    the register kept the earlier ones.
    """
    calendar = history.calendar
    if not calendar.years:
        return True
    middle = (day_number(calendar.start) + day_number(calendar.end)) / 2
    return not any(((each.retired < middle) & ~each.lost).any() for each in history.classes)


def chance_purged(history: FleetHistory, past: PastYears, modelled: Floats, stated: Flags) -> float:
    """The weight of the purged reading, from even odds and two likelihood ratios.

    `modelled` is [year, metric, component], and `stated` marks the components that have no level.
    """
    if _is_profile_with_new_assets(history, past):
        return 1.0
    failures = history.failures
    found = np.count_nonzero(failures.recorded_scope == Scope.ASSET)
    by_ids = _evidence_of_ids(int(np.count_nonzero(failures.asset_missing)), int(found))
    return float(expit(by_ids + _evidence_of_years(past, modelled, stated)))


def _is_profile_with_new_assets(history: FleetHistory, past: PastYears) -> bool:
    """Whether the register is an age profile, with assets from the past years that may have been renewals.

    A profile counts alike units. One that is retired only lowers a count, and leaves no trace.
    """
    counts = sum(np.count_nonzero(each.quantity > 1) for each in history.classes if each.quantity is not None)
    if 2 * counts <= sum(map(len, history.classes)) or not past.years:
        return False
    first_day = day_number(history.calendar.start_of(past.years[0]))
    return any((each.installed >= first_day).any() for each in history.classes)


def _evidence_of_ids(missing: int, found: int) -> float:
    """log(L(purged) / L(complete)) for the failures whose assets are missing from the register, and found."""
    few, many = (betaln(a + missing, b + found) - betaln(a, b) for a, b in (FEW_MISSING, MANY_MISSING))
    complete, purged = (logsumexp([few, many], b=[1 - p, p]) for p in (MANY_IF_COMPLETE, MANY_IF_PURGED))
    return purged - complete


def _evidence_of_years(past: PastYears, modelled: Floats, stated: Flags) -> float:
    """log(L(purged) / L(complete)) for the yearly failures, with the level integrated out."""
    share = past.shares[:, FAILURES]
    observed = past.network[:, FAILURES] - modelled[:, FAILURES].sum(axis=1, where=stated) * share
    rising = modelled[:, FAILURES].sum(axis=1, where=~stated)
    # Both readings have the same prior for what they leave unexplained, so that only the rise decides.
    prior = with_network_weather(failures_prior(explained=1.0), past, FAILURES)
    complete, purged = (
        level_log_likelihood(past.years, observed, each * share, prior) for each in (rising, 1)
    )
    return purged - complete


def rise_with_renewal(
    history: FleetHistory, past: PastYears, modelled: Floats, stated: Flags
) -> float | None:
    """The yearly factor by which the models rose lately, in spite of the register's retirements.

    With no exports, it stands in for a rate of renewal. It is None with exports, or with no retirement.
    """
    failures = modelled[-RECENT_YEARS - 1 :, FAILURES].sum(axis=1, where=~stated)
    years = past.years[-RECENT_YEARS - 1 :]
    retired = any((each.retired < history.known_until).any() for each in history.classes)
    if history.calendar.years or not retired or len(years) < 2 or not failures.all():
        return None
    return float((failures[-1] / failures[0]) ** (1 / (years[-1] - years[0])))


def with_less_rise(modelled: Floats, stated: Flags, purged: float) -> Floats:
    """`modelled[year, metric, component]`, times (the last year's failures / each year's) ^ `purged`."""
    failures = modelled[:, FAILURES].sum(axis=1, where=~stated)
    return modelled * np.where(stated, 1, ratio(failures[-1], failures, 1.0)[:, None, None] ** purged)


def with_unrecorded_renewal(
    basis: ForecastBasis, trend: Floats, today: Floats, stated: Flags, purged: float, rise: float | None
) -> ForecastBasis:
    """The basis with its trends, given the level's `trend` against the result of `with_less_rise`.

    `basis` has no trend yet, and `today[component]` is the failures of the last past year at today's level.
    `rise` is from `rise_with_renewal`: a complete register that carries on renewing ages no faster than that.
    """
    aged = project(replace(basis, weather_trend=np.ones(trend.shape))).whole_years[:, FAILURES]
    ageing = ratio(aged.sum(axis=1, where=~stated), today.sum(where=~stated), 1.0)
    if_complete = ageing
    if rise:
        if_complete = np.minimum(ageing, rise ** (np.array(basis.years) - basis.past.years[-1]))
    # The part of the rise that was taken out of the past is in the trend already.
    taken_out = ratio(ageing, if_complete ** (1 - purged))
    carrying_on = ratio(trend, np.where(stated, 1, taken_out[:, None, None]), 1.0)
    # Only the fall of the whole network is taken out. Failures may still shift between its classes.
    net = ratio(carrying_on[:, FAILURES] @ (today * ~stated), today.sum(where=~stated), 1.0)
    if net.min() > 1 - NOTABLE_FALL:
        return basis.with_trend(carrying_on)
    without_fall = carrying_on / np.where(stated, 1, np.minimum(net, 1)[:, None, None])
    return replace(basis, practice_trend=carrying_on).with_trend(without_fall)
