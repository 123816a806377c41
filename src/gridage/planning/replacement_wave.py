"""The replacement wave of a class: its service life, and the renewals that follow from its ages."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.ageing.model import Basis, ClassModel
from gridage.history.arrays import day_numbers
from gridage.history.fleet_history import ClassHistory
from gridage.lifetimes.errors import FitError
from gridage.lifetimes.table import checked_lifetimes
from gridage.lifetimes.weibull import WeibullEstimate
from gridage.planning.renewals import USUAL_SHAPE, Life, replacement_wave
from gridage.schemas.arrays import Flags
from gridage.schemas.calendar import Calendar
from gridage.schemas.config import Config
from gridage.schemas.config.network import AssetClass
from gridage.schemas.outcome import Outcome
from gridage.schemas.text import class_section
from gridage.schemas.vocabulary import DAYS_PER_YEAR, SYSTEM

WAVE_YEARS = 50
LEAST_RETIREMENTS = 30
#: A mean life beyond this many times the oldest age on record is all extrapolation.
FURTHEST_EXTRAPOLATION = 3


class ServiceLife(NamedTuple):
    """A class's life in years, what it was taken from, and the same in a sentence."""

    basis: str
    life: Life
    note: str


def project_replacements(
    history: ClassHistory, in_service: Flags, calendar: Calendar, model: ClassModel | None, config: Config
) -> Outcome:
    """The service life of one class, and the yearly renewals of the assets that `in_service` marks."""
    settings = config.asset_class(history.name)
    first_year = calendar.first_forecast_year
    days = day_numbers(calendar.start_of(first_year)) - history.installed[in_service]
    ages = np.maximum(days, 0) / DAYS_PER_YEAR
    weights = history.weight[in_service]
    label = {"asset_class": history.name, "unit": "km" if history.by_length else "units"}
    row = label | {"in_service": weights.sum()}

    chosen = _service_life(history, calendar, model, settings, float(ages.max()))
    if chosen is None:
        note = _no_basis(history)
        blanks = dict.fromkeys(("mean_life", "shape", "scale", "past_mean_life"), np.nan)
        lives = pd.DataFrame([row | {"basis": "none", "note": note} | blanks])
        return Outcome({"service_lives": lives})

    basis, life, note = chosen
    row |= {"basis": basis, "note": note, "mean_life": life.mean, "shape": life.shape, "scale": life.scale}
    row["past_mean_life"] = weights[ages > life.mean].sum()
    renewed = replacement_wave(life.shape, life.scale, ages, weights, WAVE_YEARS)
    cost = renewed * (settings.renewal_cost or np.nan)
    if history.renewal_cost is not None:
        prices = (history.renewal_cost * (1 if history.quantity is None else history.quantity))[in_service]
        prices = np.where(np.isnan(prices), weights * (settings.renewal_cost or np.nan), prices)
        if (prices > 0).any() and not np.isnan(prices).any():
            cost = replacement_wave(life.shape, life.scale, ages, prices, WAVE_YEARS)
    wave = label | {
        "year": np.arange(first_year, first_year + WAVE_YEARS),
        "renewed": renewed,
        "share": renewed / weights.sum(),
        "cost": cost,
    }
    return Outcome({"service_lives": pd.DataFrame([row]), "replacement_wave": pd.DataFrame(wave)})


def _service_life(
    history: ClassHistory, calendar: Calendar, model: ClassModel | None, settings: AssetClass, oldest: float
) -> ServiceLife | None:
    """The configured life, else the data's. Failures alone overstate it where assets also retire unfailed."""
    to_failure = _life_to_failure(history, model)
    if settings.mean_life:
        shape = USUAL_SHAPE
        source = "an assumed"
        if settings.shape:
            shape = settings.shape
            source = "the stated"
        elif to_failure:
            shape = to_failure.life.shape
            source = "its failures'"
        note = f"mean_life in gridage.toml, with {source} shape of {shape:.2g}."
        return ServiceLife("configured", Life.with_mean(settings.mean_life, shape), note)
    if to_failure and settings.shape:
        note = "The age at a SYSTEM failure, from the stated curve."
        return ServiceLife("configured", to_failure.life, note)
    if to_failure and model and not model.retirement_rate:
        found: ServiceLife | None = to_failure
    else:
        found = _life_to_retirement(history, calendar) or to_failure
    return found if found and found.life.mean < FURTHEST_EXTRAPOLATION * oldest else None


def _life_to_failure(history: ClassHistory, model: ClassModel | None) -> ServiceLife | None:
    """Only a unit that is replaced on failure has one. A line's scale is per km, and is no life."""
    if not model or not history.replaced or history.by_length or SYSTEM not in model.by_age:
        return None
    if model.basis.get(SYSTEM) not in (Basis.FITTED, Basis.STATED):
        return None
    hazard = model.by_age[SYSTEM]
    if hazard.shape <= 1:
        return None
    note = "The age at a SYSTEM failure, from the fitted model. Retirement for other reasons is not counted."
    return ServiceLife("failures", Life(hazard.shape, hazard.scale), note)


def _life_to_retirement(history: ClassHistory, calendar: Calendar) -> ServiceLife | None:
    """Assets enter at the first retirement on record, since a register forgets those before."""
    if history.lost.any():
        return None  # The ages of lost units are only guesses.
    ended = history.retired <= day_numbers(calendar.end)
    if ended.sum() < LEAST_RETIREMENTS:
        return None
    first = history.retired[ended].min() - 1
    last = day_numbers(calendar.end)
    entry = np.maximum(first - history.installed, 0) / DAYS_PER_YEAR
    age = (np.minimum(history.retired, last) - history.installed) / DAYS_PER_YEAR
    seen = (age > entry) & (history.weight > 0)
    try:
        fit = WeibullEstimate(
            checked_lifetimes(
                age[seen], ended[seen], entry[seen], history.weight[seen] / history.weight.mean()
            )
        )
    except FitError:
        return None
    if fit.shape <= 1 or last - first < 3 * DAYS_PER_YEAR:
        return None
    note = f"The age at retirement for any reason, fitted to {ended.sum():,} retirements and the survivors."
    return ServiceLife("retirements", Life(fit.shape, fit.scale), note)


def _no_basis(history: ClassHistory) -> str:
    failures = (
        "Its failures give no life that rises with age"
        if history.replaced and not history.by_length
        else "Its failure rate is no service life"
    )
    return (
        f"{history.name} is left out of the replacement wave. {failures}, and the register's retirements "
        f"give none. Set mean_life, in years, under {class_section(history.name)}."
    )
