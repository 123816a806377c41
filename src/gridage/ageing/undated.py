"""How old the assets with no install date are, to judge by how often they fail.

They share the dated assets' Weibull curve, and their first guesses all move by the same time. Their mean age
shows in how much more they fail than dated assets, and in how fast their failures rise.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.fit import own_shape
from gridage.ageing.likelihood import Shape, likelihood_of, share_varies
from gridage.ageing.pooling import LEAST_SPREAD, pooled_shape
from gridage.ageing.sharing import share_failures
from gridage.history.arrays import changes, day_numbers, from_day_numbers, pick
from gridage.history.fleet_history import FleetHistory
from gridage.history.history import History
from gridage.history.imputation import latest_install
from gridage.level.model import level_log_likelihood
from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.model import MIN_FAILURES
from gridage.lifetimes.newton import by_differences, maximise
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.calendar import years_between
from gridage.schemas.config import Config
from gridage.schemas.config.network import AssetClass
from gridage.schemas.vocabulary import AGEING_GROUPS, DAYS_PER_YEAR, SYSTEM

#: The state that stands for the undated assets in the likelihood.
UNDATED = 1
#: Years, on the first day observed.
LEAST_AGE = 1.0
GREATEST_AGE = 100.0
#: Weak normal priors on the logarithms, for where few dated assets have failed.
USUAL_SHAPE = 2.5
SHAPE_SPREAD = 0.5
AGE_SPREAD = 1.0
#: Below this shape, a failure rate says next to nothing about age.
LEAST_AGEING = 1.25
#: The weight of the rise over the years where failures end lives. The oldest go first, which flattens it.
RISE_IF_REPLACED = 0.25
#: Undated assets with less than this share of a class's assets and of its failures keep the first guess.
LEAST_SHARE = 0.01


class InstallDates(NamedTuple):
    """The install dates of one class, as day numbers, and the rows of the register that they belong to."""

    rows: Integers
    days: Integers


def dates_by_failures(history: History, fleet: FleetHistory, config: Config) -> dict[int, InstallDates]:
    """Move each class's first guess to the age at which its dated assets fail as often as the undated do.

    `fleet` holds the arrays of `history`. The result has the classes whose guess has moved, by their index.
    """
    assets = history.assets
    calendar = history.calendar
    if history.outages.empty or not any(each.imputed.any() for each in fleet.classes):
        return {}
    first_of_id = changes(assets["id_number"].to_numpy())
    guessed = [each.imputed & first_of_id[each.rows] for each in fleet.classes]
    indices = [index for index, own in enumerate(guessed) if _worth_dating(fleet, index, own)]
    if not indices:
        return {}
    start = int(day_numbers(calendar.spans[0, 0]))
    latest = latest_install(_first_seen(history), start)
    edges = (day_numbers(calendar.start_of(np.array(calendar.years) + later)) for later in (0, 1))
    elapsed = (np.clip(list(edges), start, day_numbers(calendar.end)).mean(axis=0) - start) / DAYS_PER_YEAR
    shared = share_failures(fleet, config)
    installed = day_numbers(assets["installed_on"])
    dates = {}
    for index in indices:
        each = fleet.classes[index]
        rows = each.rows[guessed[index]]
        guess = (start - installed[rows].mean()) / DAYS_PER_YEAR
        if age := undated_age(ClassExposure(shared, index), elapsed, guess, config.asset_class(each.name)):
            installed[rows] = np.minimum(installed[rows] - round((age - guess) * DAYS_PER_YEAR), latest[rows])
            dates[index] = InstallDates(each.rows, installed[each.rows])
    return dates


def dated_fleet(fleet: FleetHistory, dates: dict[int, InstallDates]) -> FleetHistory:
    """The history's arrays with these install dates."""
    return fleet.with_install_dates({index: own.days for index, own in dates.items()}) if dates else fleet


def dated_history(history: History, dates: dict[int, InstallDates]) -> History:
    """The history with these install dates, and with the ages at failure that follow from them."""
    if not dates:
        return history
    installed = day_numbers(history.assets["installed_on"])
    for rows, days in dates.values():
        installed[rows] = days
    assets = history.assets.assign(installed_on=from_day_numbers(installed))
    outages = history.outages
    ages = years_between(pick(assets["installed_on"], outages["asset_row"].to_numpy()), outages["started_at"])
    return replace(history, assets=assets, outages=outages.assign(asset_age=ages))


def _first_seen(history: History) -> Integers:
    """The day of each life's first outage, first inspection or retirement."""
    days = np.append(day_numbers(history.assets["retired_on"]), 0)
    for events, column in ((history.outages, "started_at"), (history.inspections, "inspected_on")):
        np.minimum.at(days, events["asset_row"].to_numpy(np.int64), day_numbers(events[column]))
    return days[:-1]


def _worth_dating(fleet: FleetHistory, index: int, guessed: Flags) -> bool:
    """Whether the class's undated assets matter, and have dated ones to be compared with."""
    struck = fleet.failures.asset[(fleet.failures.asset_class == index) & (fleet.failures.asset >= 0)]
    of_failures = guessed[struck].sum() / max(len(struck), 1)
    return not guessed.all() and max(guessed.mean(), of_failures) >= LEAST_SHARE


def undated_age(exposure: ClassExposure, elapsed: Floats, guess: float, settings: AssetClass) -> float | None:
    """The likeliest age on the first day observed, or None where the failures do not tell.

    `elapsed` is the time from that day to the middle of each year, and `guess` the age that `exposure` has.
    """
    for group in AGEING_GROUPS:
        failures = exposure.failures.get(group)
        if failures is not None and failures.share @ (failures.named | failures.placed) >= MIN_FAILURES:
            given = _shape_to_come(exposure, group, settings if group == SYSTEM else AssetClass())
            shape, age = _likeliest(exposure, group, elapsed, guess, given)
            return age if shape >= LEAST_AGEING else None
    return None


def _shape_to_come(exposure: ClassExposure, group: str, settings: AssetClass) -> float | None:
    """The shape that the model will have whatever the age, if there is one. The age must suit it."""
    likelihood = likelihood_of(exposure, group).by_age_alone()
    if settings.shape or likelihood.placed.share.sum() >= MIN_FAILURES:
        return settings.shape
    if exposure.purged or likelihood.yearly.sum() < MIN_FAILURES:
        return settings.prior_shape
    prior = Shape(settings.prior_shape, LEAST_SPREAD) if settings.prior_shape else None
    try:
        return pooled_shape(own_shape(exposure, group, likelihood).evidence, prior).shape.value
    except NoMaximum:
        return settings.prior_shape


def _likeliest(
    exposure: ClassExposure, group: str, elapsed: Floats, guess: float, given: float | None
) -> tuple[float, float]:
    """The shape, unless it is given, and the age.

    Another age multiplies the undated assets' hazard by a factor in each year. The likelihood is the
    network's within years, and that of the yearly counts under a level that may move.
    """
    likelihood = likelihood_of(exposure, group, by_dating=True)
    middle = elapsed.mean()
    rise = 0.0 if share_varies(exposure, group) else RISE_IF_REPLACED if exposure.history.replaced else 1.0
    rise *= likelihood.certainty
    # The search is on the age in mid-record, to which the rate answers most evenly.
    limits = np.log([(0.2, LEAST_AGE + middle), (12.0, GREATEST_AGE + middle)])
    centre = np.clip(np.log([USUAL_SHAPE, guess + middle]), limits[0] + 0.01, limits[1] - 0.01)

    def log_posterior(logs: Floats) -> float:
        if np.any(logs[1:] < limits[0, 1:]) or np.any(logs[1:] > limits[1, 1:]) or logs[0] > math.log(60):
            return -math.inf
        shape, age = np.exp(logs)
        parameters = np.array([shape, 0, 0])
        factors = np.ones((len(elapsed), 2))
        factors[:, UNDATED] = ((age - middle + elapsed) / (guess + elapsed)) ** (shape - 1)
        value = likelihood.terms(parameters, factors).value
        if rise:
            expected = likelihood.expected(parameters, factors)
            value += rise * level_log_likelihood(exposure.years, likelihood.yearly, expected)
        return value - float(np.sum(((logs - centre) / (SHAPE_SPREAD, AGE_SPREAD)) ** 2)) / 2

    held = np.log([given] if given else [])
    objective = by_differences(
        lambda points: np.array([log_posterior(np.append(held, point)) for point in points]),
        2 - len(held),
        1e-3,
    )
    best = maximise(objective, centre[len(held) :], tolerance=1e-3, enough_gain=1e-3, steps=25).parameters
    shape, age = np.exp(np.append(held, best))
    return float(shape), float(age - middle)
