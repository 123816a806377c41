"""Warnings that read the level of each model: steps and drift in the records. They change no figure."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridage.ageing.class_fit import PooledFit
from gridage.ageing.plain_models import PlainModel
from gridage.level.model import Level, fit_count_levels
from gridage.schemas.arrays import Floats
from gridage.schemas.outcome import Finding
from gridage.schemas.vocabulary import CAUSE_GROUPS

#: A step is told from this probability, this factor between the levels, and this share of a class's failures.
LIKELY_STEP, LEAST_FACTOR, LEAST_SHARE = 0.6, 1.25, 0.1
#: A drift is told from this change of the log level in a year, and this change over the whole record.
LEAST_DRIFT, LEAST_CHANGE = 0.01, 0.2
#: One model among many needs this p-value for its drift as well.
DRIFT_P_VALUE = 0.002
#: The two shapes differ when this many of the year-effects shape's margins apart, and by this share.
SHAPES_APART, LEAST_SHAPE_GAP = 1.5, 0.1

_ADVICE = (
    "That is not ageing. The forecast starts from today's level, and takes its shapes from assets compared "
    "within the same year."
)


class _Step(NamedTuple):
    """From `year`, a group has `after` failures a year where the earlier level gives `before`."""

    year: int
    group: str
    before: float
    after: float


def level_findings(classes: list[PooledFit], plain: list[PlainModel]) -> Iterator[Finding]:
    """A step for each class that has one, and a drift for the network and for each model with no step."""
    series = {}
    for each in classes:
        exposure = each.fit.modelled
        expected = each.model.expected_by_year(exposure.history)
        for group in each.fit.groups:
            series[exposure.history.name, group] = (
                exposure.yearly(group),
                expected[:, CAUSE_GROUPS.index(group)],
            )
    if not series:
        return
    years = classes[0].fit.modelled.years
    observed, expected = np.array(list(series.values())).transpose(1, 0, 2)
    fitted = fit_count_levels(years, observed, expected)
    levels, stepped = dict(zip(series, fitted.members, strict=True)), set()
    for name in dict.fromkeys(name for name, _ in series):
        own = [key for key in series if key[0] == name]
        least = LEAST_SHARE * sum(series[key][0].mean() for key in own)
        steps = [step for key in own if (step := _step(levels[key], key[1], years, series[key][1], least))]
        if steps:
            stepped.add(name)
            yield _step_finding(name, max(steps, key=lambda step: (step.year, abs(step.after - step.before))))

    if len(series) > 1 and not stepped and (words := _drift(fitted.shared)):
        message = f"Over all classes and causes, failures at a given age {words}. {_ADVICE}"
        yield Finding("calendar_drift", "models", message)
    for model in plain:
        if (level := levels.get((model.name, model.group))) and model.name not in stepped:
            words = _drift(level) if model.drift.p_value < DRIFT_P_VALUE else None
            if words or (shapes_differ(model) and not _has_outliers(classes, model.name)):
                yield _drift_finding(model, words or "are higher in some years than in others")


def _has_outliers(classes: list[PooledFit], name: str) -> bool:
    return any(len(each.fit.outliers) for each in classes if each.fit.given.name == name)


def _step(level: Level, group: str, years: np.ndarray, expected: Floats, least: float) -> _Step | None:
    """The likeliest step. One into the last year cannot yet be told from a storm, and is left out."""
    chances = level.step_probability[1:-1]
    if not len(chances):
        return None
    index = 1 + int(np.argmax(chances * np.abs(np.diff(np.log(level.smoothed)))[:-1]))
    # The doubt about a step's year is often shared between two neighbours.
    chance = level.step_probability[max(index - 1, 1) : index + 2].sum()
    year = int(level.years[index])
    before, after = level.smoothed[[max(index - 2, 0), index + 1]] * expected[years >= year].mean()
    large = max(before, after) >= LEAST_FACTOR * min(before, after) and abs(after - before) >= least
    return _Step(year, group, before, after) if chance >= LIKELY_STEP and large else None


def _step_finding(name: str, step: _Step) -> Finding:
    return Finding(
        "step_in_records",
        name,
        f"Since {step.year}, {name} has had about {step.after:,.0f} {step.group} failures a year, where the "
        f"earlier years point to {step.before:,.0f}. The exports, the cause labels or the register may have "
        f"changed. {_ADVICE} If it is the later records that are incomplete, the forecast is too low: "
        "correct them, or set observed_to.",
    )


def _drift(level: Level) -> str | None:
    change = math.log(level.smoothed[-1] / level.smoothed[0])
    yearly = change / max(len(level.years) - 1, 1)
    if abs(change) < LEAST_CHANGE or abs(yearly) < LEAST_DRIFT:
        return None
    return f"{'rose' if change > 0 else 'fell'} by {100 * abs(math.expm1(yearly)):.1f} % a year"


def _drift_finding(model: PlainModel, words: str) -> Finding:
    message = f"At a given age, {model.group} failures of {model.name} {words}. {_ADVICE}"
    if math.isfinite(within := model.year_effects.shape):
        message += f" The shape is {within:.2f} within years, and {model.hazard.shape:.2f} in the plain fit."
    return Finding("calendar_drift", model.subject, message)


def shapes_differ(model: PlainModel) -> bool:
    """Whether the plain shape is clearly not the one within years."""
    within, _, high = model.year_effects
    return bool(
        abs(model.estimate.shape - within) > max(SHAPES_APART * (high - within), LEAST_SHAPE_GAP * within)
    )
