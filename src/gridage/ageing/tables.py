"""The rows that describe the fitted models."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridage.ageing.cause_evidence import CauseLikelihoods, Evidence, weigh_evidence
from gridage.ageing.class_bounds import group_bounds, unfailed_scale_low
from gridage.ageing.class_diagnosis import curve_size, dated_risk_set, diagnose_group
from gridage.ageing.class_exposure import ClassExposure, class_exposure
from gridage.ageing.condition import compare_with_age, state_effects
from gridage.ageing.drift import calendar_drift
from gridage.ageing.hazards import CONSTANT, GroupFit, Shape, expected_failures
from gridage.ageing.transitions import Transitions
from gridage.history.fleet_history import FleetHistory
from gridage.lifetimes.diagnosis import Diagnosis
from gridage.lifetimes.model import MIN_FAILURES, STATES, Z95, Columns, Parameter
from gridage.lifetimes.regressions import Regression, linear_regression, power_regression
from gridage.schemas.arrays import Floats
from gridage.schemas.tables import models
from gridage.schemas.vocabulary import AGEING_GROUPS, CAUSE_GROUPS, DAYS_PER_YEAR, SYSTEM

Row = dict[str, Any]

RISES, FLAT, UNCLEAR = "rises with age", "does not rise with age", "unclear"
#: Below this shape, the rate at 60 years is under 1.6 times that at 10.
SLIGHT_SHAPE = 1.25
#: A band with less than this share of the fullest one's exposure stays out of the regressions.
THIN_BAND = 0.05


class ClassData(NamedTuple):
    name: str
    experience: ClassExposure
    by_length: bool
    profile: Floats
    """What is in service on the last day observed, by [count or weight, whole years of age, state]."""
    causes: list[tuple[str, str]]


def class_data(fleet: FleetHistory, index: int) -> ClassData:
    history, end = fleet.classes[index], int(fleet.calendar.end.astype("datetime64[D]").astype(np.int64))
    rows = np.flatnonzero(history.in_service(end))
    age = ((end - history.installed[rows]) / DAYS_PER_YEAR).astype(np.int64)
    cell, cells = age * STATES + history.states_on(end)[rows], (int(age.max(initial=0)) + 1) * STATES
    sums = [np.bincount(cell, None, cells), np.bincount(cell, history.weight[rows], cells)]
    profile = np.array(sums, dtype=float).reshape(2, -1, STATES)
    return ClassData(history.name, class_exposure(fleet, index), history.by_length, profile, fleet.causes)


class Rows:
    """Rows by table name."""

    def __init__(self) -> None:
        self.by_table: defaultdict[str, list[Row]] = defaultdict(list)

    def add(self, table: str, key: Row, columns: Mapping[str, Any]) -> None:
        """`key` is the same in every row."""
        lists = [np.asarray(values).tolist() for values in columns.values()]
        for row in zip(*lists, strict=True):
            self.add_one(table, key | dict(zip(columns, row, strict=True)))

    def add_one(self, table: str, row: Row) -> None:
        self.by_table[table].append(row)

    def extend(self, other: Rows) -> None:
        for table, rows in other.by_table.items():
            self.by_table[table] += rows

    def frames(self) -> dict[str, pd.DataFrame]:
        """What a row leaves out is null, and so is a number that is not finite."""
        frames = {}
        for table in models.TABLES:
            frame = pd.DataFrame(self.by_table[table.name], columns=[column.name for column in table.columns])
            frames[table.name] = frame.replace([np.inf, -np.inf], np.nan)
        return frames


def class_rows(name: str, history: ClassData, transitions: Transitions) -> Rows:
    rows, key, experience = Rows(), {"asset_class": name}, history.experience
    age, state = np.nonzero(history.profile[0])
    counts, weights = history.profile[:, age, state]
    rows.add(
        "age_profile", key, {"age": age, "state": _states(state), "assets": counts, "in_service": weights}
    )
    retired, forced = experience.retired.sum(axis=0)
    rate = experience.retirement_rate
    rows.add_one(
        "past_retirement",
        key | {"retired": retired, "after_failure": min(forced, retired), "preventive_rate": rate},
    )
    if transitions.rates.any():
        pairs, spread = experience.inspections, np.exp(Z95 * transitions.log_errors)
        used = np.bincount(pairs.earlier, pairs.number * (pairs.later >= pairs.earlier), STATES)
        columns = {
            "from_state": [1, 2, 3],
            "to_state": [2, 3, 4],
            "pairs": used[1:4],
            "rate": transitions.rates,
        }
        bounds = {"rate_low": transitions.rates / spread, "rate_high": transitions.rates * spread}
        rows.add("condition_transitions", key, columns | bounds | {"mean_years": 1 / transitions.rates})
    return rows


def unfailed_model(name: str, history: ClassData, shape: Shape) -> Row:
    """The SYSTEM row of a class where nothing failed. The scale then has a lower bound only."""
    basis = "constant" if shape == CONSTANT else "borrowed"
    row = {"asset_class": name, "cause_group": SYSTEM, "basis": basis, "reason": "nothing failed"}
    low = unfailed_scale_low(history.experience, shape.value)
    return row | _extent(history) | {"failures": 0, "rate": 0.0, "shape": shape.value, "scale_low": low}


def group_rows(name: str, history: ClassData, group: str, fit: GroupFit, reason: str | None) -> Rows:
    rows, key, experience = Rows(), {"asset_class": name, "cause_group": group}, history.experience
    model = key | _extent(history) | {"reason": reason} | _model(experience, group, fit)
    rows.add("model_years", key, _years(experience, group, fit))
    risk_set = dated_risk_set(experience, group, fit.first)
    if risk_set is not None and risk_set.failures.sum() >= MIN_FAILURES:
        diagnosis = diagnose_group(risk_set, fit, history.profile[1].sum(axis=1))
        model |= _grading(diagnosis) | {"curve_size": curve_size(risk_set, fit.by_age)}
        _add_diagnosis(rows, key, diagnosis)
    if group in AGEING_GROUPS and experience.exposure[:, :, 1:].any():
        _add_condition(rows, key, experience, fit)
    rows.add_one("models", model)
    return rows


def _states(places: np.ndarray) -> Floats:
    return np.where(places > 0, places, np.nan)


def _extent(history: ClassData) -> Row:
    return {"unit": "km" if history.by_length else "unit", "exposure": history.experience.exposure.sum()}


def _model(experience: ClassExposure, group: str, fit: GroupFit) -> Row:
    hazard, failures = fit.by_age, len(experience.failures[group].year)
    row = group_bounds(experience, group, fit)._asdict() | {
        "basis": fit.basis,
        "failures": failures,
        "rate": failures / experience.exposure.sum(),
        "shape": hazard.shape,
        "scale": hazard.scale,
        "level_from": int(experience.years[fit.first]),
        "flat_below": hazard.flat_below or None,
        "shape_se": hazard.shape * hazard.covariance.error(Parameter.SHAPE) or None,
    }
    drift = calendar_drift(experience, group, fit)
    return row | {
        "clustering": math.sqrt(fit.alone.ratio[0]) or None,
        "shape_year_effects": drift.shape,
        "shape_year_effects_low": drift.low,
        "shape_year_effects_high": drift.high,
        "drift": math.expm1(drift.trend.slope),
        "drift_p_value": drift.trend.p_value,
        "trend": drift.trend,  # These two are for the guards, and are not columns.
        "stepped": experience.step is not None,
    }


def _years(experience: ClassExposure, group: str, fit: GroupFit) -> Columns:
    failures, total = experience.failures[group], experience.yearly(group).astype(float)
    some, exposure = np.where(total > 0, total, np.nan), experience.exposure.sum(axis=0)
    return {
        "year": experience.years.astype(float),
        "exposure": exposure.sum(axis=(1, 2)),
        "failures": total,
        "share_with_age": experience.yearly(group, failures.dated) / some,
        "share_by_feeder": experience.yearly(group, failures.on_feeder) / some,
        "expected_failures": expected_failures(fit.by_age, exposure).sum(axis=(1, 2)),
    }


def _grading(diagnosis: Diagnosis) -> Row:
    return {
        "grade": diagnosis.grade,
        "share_inside_band": diagnosis.share_inside,
        "largest_squared_distance": diagnosis.largest_squared_distance,
        "fit_p_value": diagnosis.test.p_value,
        "rank_shape": diagnosis.rank_shape,
        "rank_scale": diagnosis.rank_scale,
    }


def _add_diagnosis(rows: Rows, key: Row, diagnosis: Diagnosis) -> None:
    bins, aic = diagnosis.bins, np.array(list(diagnosis.aic.values()))
    rows.add("model_curves", key, diagnosis.curve)
    rows.add("model_points", key, diagnosis.points)
    rows.add("failure_rates", key, bins)
    rows.add("model_age_bands", key, diagnosis.test.bands)
    if np.isfinite(aic).any():
        above = aic - np.nanmin(aic)
        rows.add(
            "model_rivals", key, {"distribution": list(diagnosis.aic), "aic": aic, "aic_above_best": above}
        )
    full = bins["exposure"] >= THIN_BAND * bins["exposure"].max()
    for form, regress in (("linear", linear_regression), ("power", power_regression)):
        line = regress(bins["age"][full], 100 * bins["observed_rate"][full])
        with np.errstate(over="ignore"):
            scales = {"scale_per_100": line.scale, "scale": line.scale * np.power(100.0, 1 / line.shape)}
        _add_regression(rows, key | {"variable": "age", "form": form, "shape": line.shape} | scales, line)


def _add_regression(rows: Rows, row: Row, line: Regression) -> None:
    if math.isfinite(line.b):
        rows.add_one("regressions", line._asdict() | {"shape": None, "scale": None} | row)


def _add_condition(rows: Rows, key: Row, experience: ClassExposure, fit: GroupFit) -> None:
    effects = state_effects(experience, key["cause_group"], fit.joint)
    rows.add("condition_effects", key, {"state": _states(np.arange(STATES))} | effects)
    line = power_regression(np.arange(1.0, STATES), 100 * effects["rate"][1:])
    _add_regression(rows, key | {"variable": "state", "form": "power"}, line)
    if fit.joint is not None and fit.likelihood is not None:
        found = compare_with_age(fit.likelihood, fit.alone, fit.joint)
        condition_wins = found.condition_alone - found.condition_parameters > found.age_alone - 1
        row = {
            "log_likelihood_age": found.age_alone,
            "log_likelihood_condition": found.condition_alone,
            "log_likelihood_both": found.both,
            "says_more": "condition" if condition_wins else "age",
            "condition_p_value": found.p_value,
            "shape": fit.hazard.shape,
            "scale": fit.hazard.scale,
        }
        rows.add_one("age_against_condition", key | row)


def evidence_rows(causes: list[tuple[str, str]], by_class: list[CauseLikelihoods]) -> Rows:
    rows = Rows()
    failures, values = (np.sum(parts, axis=0) for parts in zip(*by_class, strict=True))
    for code in np.flatnonzero(failures.sum(axis=1) >= MIN_FAILURES):
        evidence, (cause, group) = weigh_evidence(failures[code], values[code]), causes[code]
        key = {"cause": cause, "cause_group": group, "verdict": _verdict(evidence)}
        rows.add_one("cause_evidence", key | evidence._asdict())
    rows.by_table["cause_evidence"].sort(key=lambda row: CAUSE_GROUPS.index(row["cause_group"]))
    return rows


def _verdict(evidence: Evidence) -> str:
    if evidence.shape_high < SLIGHT_SHAPE:
        return FLAT
    return RISES if evidence.shape_low > 1 else UNCLEAR
