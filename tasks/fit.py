"""Fit a hazard for each asset class and cause group."""

from __future__ import annotations

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.experience import Experience
from gridage.lifetimes.hazards import (
    BORROWED_ERROR,
    CONSTANT,
    GroupFit,
    Shape,
    borrow_group,
    constant_group,
    fit_group,
    pooled_shape,
)
from gridage.lifetimes.model import ClassModel
from gridage.lifetimes.transitions import Transitions, fit_transitions
from gridage.schemas.config import Config
from gridage.schemas.history import History
from gridage.schemas.outcome import Outcome
from gridage.schemas.vocabulary import AGEING_GROUPS, CAUSE_GROUPS, SYSTEM
from gridage.tasks.experience import ClassHistory, class_histories

# A history is reduced once, however many backtest origins are fitted from it.
_REDUCED: WeakKeyDictionary[History, dict[str, ClassHistory]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class ClassData:
    name: str
    by_length: bool
    history: ClassHistory


@dataclass(eq=False)
class ClassFit:
    """`refused` gives the reason for each group that has to borrow its shape."""

    name: str
    experience: Experience
    transitions: Transitions
    groups: dict[str, GroupFit] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)

    @property
    def model(self) -> ClassModel:
        groups = {group: self.groups[group] for group in CAUSE_GROUPS if group in self.groups}
        return ClassModel(
            hazards={group: fit.hazard for group, fit in groups.items()},
            by_age={group: fit.by_age for group, fit in groups.items()},
            basis={group: fit.basis for group, fit in groups.items()},
            transitions=self.transitions.generator,
            retirement_rate=self.experience.retirement_rate,
        )


def fit_models(
    history: History, config: Config, before: np.datetime64 | None = None
) -> dict[str, ClassModel]:
    """Every class's model, with no diagnostics. With `before`, from what was known at the start of that day."""
    year = None if before is None else int(history.calendar.year_of(before))
    if before is not None and before != history.calendar.start_of(year):
        return fit_models(history.before(before), config)
    fits = [
        _fit(name, reduced.experience if year is None else reduced.experience.before(year))
        for name, reduced in _reduced(history).items()
    ]
    _borrow(fits, config)
    return {fit.name: fit.model for fit in fits}


def split_classes(history: History, config: Config) -> list[ClassData]:
    return [ClassData(name, history.classes[name].by_length, one) for name, one in _reduced(history).items()]


def fit_class(data: ClassData) -> ClassFit:
    return _fit(data.name, data.history.experience)


def combine_fits(fits: list[ClassFit], config: Config) -> tuple[dict[str, ClassModel], Outcome]:
    _borrow(fits, config)
    return {fit.name: fit.model for fit in fits}, Outcome()


def _reduced(history: History) -> dict[str, ClassHistory]:
    if history not in _REDUCED:
        _REDUCED[history] = class_histories(history)
    return _REDUCED[history]


def _fit(name: str, experience: Experience) -> ClassFit:
    fit = ClassFit(name, experience, fit_transitions(experience.inspections))
    for group in experience.failures if experience.exposure.any() else ():
        try:
            fit.groups[group] = (fit_group if group in AGEING_GROUPS else constant_group)(experience, group)
        except NoMaximum as refusal:
            fit.refused[group] = refusal.reason
    return fit


def _borrow(fits: list[ClassFit], config: Config) -> None:
    for fit in fits:
        for group in fit.refused:
            fit.groups[group] = borrow_group(fit.experience, group, _shape(fit.name, group, fits, config))


def _shape(name: str, group: str, fits: list[ClassFit], config: Config) -> Shape:
    if group == SYSTEM and (prior := config.asset_class(name).prior_shape):
        return Shape(prior, BORROWED_ERROR)
    lenders = [fit.groups[group].by_age for fit in fits if group in fit.groups and group not in fit.refused]
    return pooled_shape(lenders) if lenders else CONSTANT
