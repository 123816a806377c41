"""How old the assets with no install date are, to judge by how often they fail.

They share one age, and the dated assets' Weibull curve. The age shows in how much more they fail than dated
assets, and in how fast their failures rise. Where the records have a step, only the first counts.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import xlogy

from gridage.ageing.class_exposure import ClassExposure, class_exposure
from gridage.ageing.hazards import fit_group
from gridage.ageing.network_likelihood import likelihood_of, mean_hazards
from gridage.ageing.steps import latest_step
from gridage.history.arrays import changes, day_numbers, flags, from_day_numbers, pick
from gridage.history.conversion import fleet_history
from gridage.history.imputation import latest_install
from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.model import MIN_FAILURES, STATES
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.calendar import years_between
from gridage.schemas.config import Config
from gridage.schemas.history import History
from gridage.schemas.vocabulary import AGEING_GROUPS, DAYS_PER_YEAR, SYSTEM

#: The places by state under which an experience must hold the dated assets and the undated ones.
DATED, UNDATED = 0, 1
#: Years, on the first day observed.
LEAST_AGE, GREATEST_AGE = 1.0, 100.0
#: Weak normal priors on the logarithms, for where few dated assets have failed.
USUAL_SHAPE, SHAPE_SPREAD, AGE_SPREAD = 2.5, 0.5, 1.0
#: Below this shape, a failure rate says next to nothing about age.
LEAST_AGEING = 1.25
#: The weight of the rise over the years where failures end lives. The oldest go first, which flattens it.
RISE_IF_REPLACED = 0.25
#: Undated assets with less than this share of a class's assets and of its failures keep the first guess.
LEAST_SHARE = 0.01


def dated_by_failures(history: History, config: Config) -> History:
    """Move each class's first guess to the age at which its dated assets fail as often as the undated do."""
    assets, outages, calendar = history.assets, history.outages, history.calendar
    guessed = flags(assets["install_imputed"]) & changes(assets["id_number"].to_numpy())
    if not guessed.any() or outages.empty or not (names := _worth_dating(history, guessed)):
        return history
    installed, start = day_numbers(assets["installed_on"]), int(day_numbers(calendar.spans[0, 0]))
    latest = latest_install(_first_seen(history), start)
    edges = (day_numbers(calendar.start_of(np.array(calendar.years) + later)) for later in (0, 1))
    elapsed = (np.clip(list(edges), start, day_numbers(calendar.end)).mean(axis=0) - start) / DAYS_PER_YEAR
    fleet = fleet_history(_undated_as_a_state(history, guessed, names))
    for index, each in enumerate(fleet.classes):
        rows, prior = each.rows[each.imputed], config.asset_class(each.name).prior_shape
        guess = (start - installed[rows].max()) / DAYS_PER_YEAR
        if age := undated_age(class_exposure(fleet, index), elapsed, guess, prior):
            installed[rows] = np.minimum(start - round(age * DAYS_PER_YEAR), latest[rows])
    assets = assets.assign(installed_on=from_day_numbers(installed))
    ages = years_between(pick(assets["installed_on"], outages["asset_row"].to_numpy()), outages["started_at"])
    return replace(history, assets=assets, outages=outages.assign(asset_age=ages))


def _first_seen(history: History) -> Integers:
    """The day of each life's first outage, first inspection or retirement."""
    days = np.append(day_numbers(history.assets["retired_on"]), 0)
    for events, column in ((history.outages, "started_at"), (history.inspections, "inspected_on")):
        np.minimum.at(days, events["asset_row"].to_numpy(np.int64), day_numbers(events[column]))
    return days[:-1]


def _worth_dating(history: History, guessed: Flags) -> list[str]:
    """The classes in which undated assets matter, and have dated ones to be compared with."""
    code, names = pd.factorize(history.assets["asset_class"], sort=True)
    struck = history.outages["asset_row"].to_numpy()
    of_assets, of_failures = (
        np.bincount(code[rows], guessed[rows], len(names)) / np.bincount(code[rows], None, len(names)).clip(1)
        for rows in (slice(None), struck[struck >= 0])
    )
    return list(names[(np.maximum(of_assets, of_failures) >= LEAST_SHARE) & (of_assets < 1)])


def _undated_as_a_state(history: History, guessed: Flags, names: list[str]) -> History:
    """The history of these classes, with being undated in the place of condition."""
    rows, struck = np.flatnonzero(guessed), history.outages["asset_row"].to_numpy()
    since = history.assets["installed_on"].to_numpy()[rows]
    return replace(
        history,
        assets=history.assets.assign(install_imputed=guessed),
        outages=history.outages.assign(condition_state=np.where(guessed[struck], UNDATED, DATED)),
        inspections=pd.DataFrame({"asset_row": rows, "inspected_on": since, "state": UNDATED}),
        classes={name: history.classes[name] for name in names},
    )


def undated_age(
    experience: ClassExposure, elapsed: Floats, guess: float, prior: float | None
) -> float | None:
    """The likeliest age on the first day observed, or None where the failures do not tell.

    `elapsed` is the time from that day to the middle of each year, `guess` the age before any failure is
    seen, and `prior` the class's prior_shape.
    """
    for group in AGEING_GROUPS:
        failures = experience.failures.get(group)
        if failures is not None and np.sum((failures.age > 0) | failures.on_feeder) >= MIN_FAILURES:
            shape = _shape_to_come(experience, group, prior if group == SYSTEM else None)
            step = latest_step(experience, {group: shape or USUAL_SHAPE})
            found, age = _likeliest(replace(experience, step=step), group, elapsed, guess, shape)
            return age if found >= LEAST_AGEING else None
    return None


def _shape_to_come(experience: ClassExposure, group: str, prior: float | None) -> float | None:
    """The shape that the model will have whatever the age, if there is one. The age must suit it."""
    if len(experience.candidates[group].failures) >= MIN_FAILURES:
        return None
    try:
        return fit_group(experience, group).alone.shape
    except NoMaximum:
        return prior


def _likeliest(
    experience: ClassExposure, group: str, elapsed: Floats, guess: float, given: float | None
) -> tuple[float, float]:
    """The shape, unless it is given, and the age. The likelihood is that of `NetworkLikelihood`."""
    from scipy.optimize import minimize  # Slow to import, and most registers never need it.

    likelihood, failures = likelihood_of(experience, group, trust_imputed=True), experience.failures[group]
    log_ages = np.log(failures.age[failures.dated] / likelihood.pivot).sum()
    yearly, middle = likelihood.yearly, elapsed.mean()
    dated, undated = likelihood.exposure[:, DATED], likelihood.exposure[:, UNDATED].sum(axis=1)
    near_dated, near_undated = (
        likelihood.candidates[DATED::STATES],
        likelihood.candidates[UNDATED::STATES].sum(axis=1),
    )

    rise = 0.0 if likelihood.year_effects else RISE_IF_REPLACED if experience.replaced else 1.0

    def misfit(logs: Floats) -> float:
        shape, age = np.exp(logs)
        curve = mean_hazards(shape, likelihood.pivot, dated.shape[1])[:, 0]
        own = ((age - middle + elapsed) / likelihood.pivot) ** (shape - 1)
        value = (shape - 1) * log_ages + likelihood.counts[:, UNDATED] @ np.log(own)
        value += np.log(near_dated @ curve + near_undated * own[likelihood.candidate_years]).sum()
        expected = dated @ curve + undated * own
        value -= (1 - rise) * xlogy(yearly, expected).sum() + rise * xlogy(yearly.sum(), expected.sum())
        return float(np.sum(((logs - centre) / (SHAPE_SPREAD, AGE_SPREAD)) ** 2) / 2 - value)

    # The search is on the age in mid-record, to which the rate answers most evenly.
    limits = np.log([(given or 0.2, given or 12.0), (LEAST_AGE + middle, GREATEST_AGE + middle)])
    centre = np.clip(np.log([USUAL_SHAPE, guess + middle]), *limits.T)
    best = minimize(misfit, centre, method="L-BFGS-B", bounds=limits).x
    return math.exp(best[0]), math.exp(best[1]) - middle
