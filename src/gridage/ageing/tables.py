"""Everything that a run publishes about its models: the tables and the warnings."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gridage.ageing.cause_evidence import cause_evidence
from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.condition import compare_with_age, state_effects
from gridage.ageing.findings import (
    attribute_findings,
    cause_findings,
    class_findings,
    level_findings,
    network_findings,
    outlier_findings,
)
from gridage.ageing.fit import ClassFit, PooledFit, basis_of
from gridage.ageing.likelihood import likelihood_of, share_varies
from gridage.ageing.model import Basis, expected_failures, exposure_by_asset
from gridage.ageing.plain_models import PlainModel, plain_models, unfailed_scale_low
from gridage.ageing.pooling import pooled_shape
from gridage.ageing.record_gaps import failures_by_placing, record_gaps
from gridage.history.attributes import Attribute
from gridage.lifetimes.diagnosis import Diagnosis
from gridage.lifetimes.model import Z95, Parameter
from gridage.lifetimes.regressions import Regression, linear_regression, power_regression
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.calendar import day_number
from gridage.schemas.outcome import Finding, Outcome
from gridage.schemas.rows import Rows
from gridage.schemas.tables import models as tables
from gridage.schemas.vocabulary import AGEING_GROUPS, CAUSE_GROUPS, DAYS_PER_YEAR, STATES, SYSTEM

#: A band with less than this share of the fullest one's exposure stays out of the regressions.
THIN_BAND = 0.05


def describe_models(classes: list[PooledFit], causes: list[tuple[str, str]], assets: pd.DataFrame) -> Outcome:
    """`causes` are the history's commonest, and `assets` is the register, from which warnings take ids."""
    rows = Rows(tables.TABLES)
    findings = list[Finding]()
    every = list[PlainModel]()
    for pooled in classes:
        profile = age_profile(pooled.fit.given.exposure)
        plain = plain_models(pooled, profile[1].sum(axis=1))
        add_class(rows, pooled, plain, profile)
        add_attribute_effects(rows, pooled.fit)
        findings += [*outlier_findings(pooled.fit, assets), *class_findings(pooled, plain)]
        every += plain
    findings += [*level_findings(classes, every), *network_findings(classes, every)]
    findings += attribute_findings([pooled.fit for pooled in classes])
    evidence = cause_evidence([pooled.fit.modelled for pooled in classes], causes) if classes else []
    for each in sorted(evidence, key=lambda each: CAUSE_GROUPS.index(each.cause_group)):
        rows.add(tables.CAUSE_EVIDENCE, **each._asdict() | {"verdict": each.verdict.value})
        findings += cause_findings(each)
    frames = rows.frames() | {tables.RECORD_GAPS.name: record_gaps(classes)}
    if len(models := frames.get(tables.MODELS.name, pd.DataFrame())):
        models["failures"] = _whole(models["failures"].to_numpy(float))
    return Outcome(frames, findings)


def _whole(shares: Floats) -> Floats:
    """Sums of shares of failures, as whole numbers that still add up to the total."""
    return np.diff(np.floor(np.cumsum(shares) + 0.5), prepend=0)


def age_profile(exposure: ClassExposure) -> Floats:
    """What is in service after the last day observed, by [count or weight, whole years of age, state]."""
    history = exposure.history
    end = int(day_number(exposure.calendar.end))
    rows = np.flatnonzero(history.in_service(end))
    age = ((end - history.installed[rows]) / DAYS_PER_YEAR).astype(np.int64)
    cell = age * STATES + history.states_on(end)[rows]
    cells = (int(age.max(initial=0)) + 1) * STATES
    count = None if history.quantity is None else history.quantity[rows]
    return np.array(
        [np.bincount(cell, each, cells) for each in (count, history.weight[rows])], float
    ).reshape(2, -1, STATES)


def add_class(rows: Rows, pooled: PooledFit, plain: list[PlainModel], profile: Floats) -> None:
    """Add all the rows of one class."""
    fit = pooled.fit
    name = pooled.fit.given.name
    age, state = np.nonzero(profile[0])
    assets, weights = profile[:, age, state]
    rows.add(
        tables.AGE_PROFILE,
        asset_class=name,
        age=age,
        state=_states(state),
        assets=assets.round(),
        in_service=weights,
    )
    retired, forced, rate = fit.retirements
    rows.add(
        tables.PAST_RETIREMENT, asset_class=name, retired=retired, after_failure=forced, preventive_rate=rate
    )
    if fit.transitions.rates.any():
        _add_transitions(rows, pooled)
    if fit.given.exposure.history.exposure.any() and all(model.group != SYSTEM for model in plain):
        _add_unfailed(rows, pooled)
    by_cause = failures_by_placing(fit.given.exposure).sum(axis=0)
    unknown_shares = ratio(by_cause[1], by_cause.sum(axis=0), np.nan)
    for model in plain:
        _add_model(rows, pooled, model, float(unknown_shares[CAUSE_GROUPS.index(model.group)]))


def _states(indices: np.ndarray) -> Floats:
    return np.where(indices > 0, indices, np.nan)


def _extent(exposure: ClassExposure) -> dict[str, Any]:
    return {
        "unit": "km" if exposure.history.by_length else "unit",
        "exposure": exposure.history.exposure.sum(),
    }


def _add_transitions(rows: Rows, pooled: PooledFit) -> None:
    rates, errors = pooled.fit.transitions
    pairs = pooled.fit.given.exposure.history.inspection_pairs
    rows.add(
        tables.CONDITION_TRANSITIONS,
        asset_class=pooled.fit.given.name,
        from_state=[1, 2, 3],
        to_state=[2, 3, 4],
        pairs=np.bincount(pairs.earlier, pairs.number * (pairs.later >= pairs.earlier), STATES)[1:4],
        rate=rates,
        rate_low=rates * np.exp(-Z95 * errors),
        rate_high=rates * np.exp(Z95 * errors),
        mean_years=1 / rates,
    )


def _add_unfailed(rows: Rows, pooled: PooledFit) -> None:
    """The SYSTEM row of a class where nothing failed. The scale then has a lower bound only."""
    exposure = pooled.fit.given.exposure
    prior = pooled.priors[SYSTEM]
    shape = pooled_shape(None, prior).shape.value
    rows.add(
        tables.MODELS,
        asset_class=pooled.fit.given.name,
        cause_group=SYSTEM,
        basis=basis_of(pooled.fit, SYSTEM, prior).value,
        reason="nothing failed",
        **_extent(exposure),
        failures=0,
        rate=0.0,
        shape=shape,
        scale_low=unfailed_scale_low(exposure, shape),
    )


def _add_model(rows: Rows, pooled: PooledFit, model: PlainModel, unknown_share: float) -> None:
    exposure = pooled.fit.given.exposure
    group = model.group
    hazard = model.hazard
    diagnosis = model.diagnosis
    key = {"asset_class": model.name, "cause_group": group}
    failures = exposure.yearly(group)
    used = pooled.shapes.get(group)
    own = pooled.fit.groups.get(group)
    rows.add(
        tables.MODELS,
        **key,
        basis=model.basis.value,
        reason=model.reason,
        **_extent(exposure),
        failures=failures.sum(),
        rate=float(ratio(failures.sum(), exposure.history.exposure.sum(), np.nan)),
        shape=hazard.shape,
        scale=hazard.scale,
        **model.bounds._asdict(),
        forecast_shape=used.shape.value if used else None,
        forecast_shape_low=used.low if used else None,
        forecast_shape_high=used.high if used else None,
        own_share=used.own_share if used and group in AGEING_GROUPS else None,
        frailty_variance=own.assets.frailty_variance if own and own.assets else None,
        unknown_share=unknown_share,
        flat_below=hazard.flat_below or None,
        shape_se=hazard.shape * hazard.covariance.error(Parameter.SHAPE) or None,
        clustering=math.sqrt(model.estimate.shape_clustering) or None,
        shape_year_effects=model.year_effects.shape,
        shape_year_effects_low=model.year_effects.low,
        shape_year_effects_high=model.year_effects.high,
        drift=model.drift.growth,
        drift_p_value=model.drift.p_value,
        **(_grading(diagnosis) if diagnosis else {}),
        curve_size=model.curve_size,
    )
    if not failures.any():
        return
    some = np.where(failures > 0, failures, np.nan)
    failed = exposure.failures[group]
    rows.add(
        tables.MODEL_YEARS,
        **key,
        year=exposure.years,
        exposure=exposure.history.exposure.sum(axis=(1, 2)),
        failures=_whole(failures),
        share_with_age=exposure.yearly(group, failed.dated) / some,
        share_by_feeder=exposure.yearly(group, failed.placed) / some,
        expected_failures=expected_failures(hazard, exposure.history.exposure),
    )
    if diagnosis:
        _add_diagnosis(rows, key, diagnosis)
    if group in AGEING_GROUPS and exposure.history.exposure[:, 1:].any():
        _add_condition(rows, key, pooled, model)


def _grading(diagnosis: Diagnosis) -> dict[str, Any]:
    return {
        "grade": diagnosis.grade,
        "share_inside_band": diagnosis.share_inside,
        "largest_squared_distance": diagnosis.largest_squared_distance,
        "fit_p_value": diagnosis.test.p_value,
        "rank_shape": diagnosis.rank_shape,
        "rank_scale": diagnosis.rank_scale,
    }


def _add_diagnosis(rows: Rows, key: dict[str, str], diagnosis: Diagnosis) -> None:
    bins = diagnosis.bins
    aic = np.array(list(diagnosis.aic.values()))
    rows.add(tables.MODEL_CURVES, **key, **diagnosis.curve)
    rows.add(tables.MODEL_POINTS, **key, **diagnosis.points)
    rows.add(tables.FAILURE_RATES, **key, **bins | {"failures": _whole(bins["failures"])})
    bands = diagnosis.test.bands
    rows.add(tables.MODEL_AGE_BANDS, **key, **bands | {"observed": _whole(bands["observed"])})
    if np.isfinite(aic).any():
        rows.add(
            tables.MODEL_RIVALS,
            **key,
            distribution=list(diagnosis.aic),
            aic=aic,
            aic_above_best=aic - np.nanmin(aic),
        )
    full = bins["exposure"] >= THIN_BAND * bins["exposure"].max()
    for form, regress in (("linear", linear_regression), ("power", power_regression)):
        line = regress(bins["age"][full], 100 * bins["observed_rate"][full])
        with np.errstate(over="ignore"):
            scale = line.scale * np.power(100.0, 1 / line.shape)
        _add_regression(
            rows,
            line,
            **key,
            variable="age",
            form=form,
            shape=line.shape,
            scale_per_100=line.scale,
            scale=scale,
        )


def _add_regression(rows: Rows, line: Regression, **columns: Any) -> None:
    if math.isfinite(line.b):
        rows.add(
            tables.REGRESSIONS, a=line.a, b=line.b, r_squared=line.r_squared, points=line.points, **columns
        )


def _add_condition(rows: Rows, key: dict[str, str], pooled: PooledFit, model: PlainModel) -> None:
    exposure = pooled.fit.given.exposure
    group = model.group
    effects = state_effects(exposure, group, pooled.estimates.get(group))
    rows.add(tables.CONDITION_EFFECTS, **key, state=_states(np.arange(STATES)), **effects._asdict())
    line = power_regression(np.arange(1.0, STATES), 100 * effects.rate[1:])
    _add_regression(rows, line, **key, variable="state", form="power")
    if np.isfinite(effects.hazard_ratio_high).any():
        fitted = model.basis is Basis.FITTED
        joint = pooled.model.hazards[group]
        likelihood = likelihood_of(exposure, group, trust_imputed=not fitted)
        found = compare_with_age(
            replace(likelihood, within_years=share_varies(exposure, group)), model.hazard.shape, fitted
        )
        rows.add(tables.AGE_AGAINST_CONDITION, **key, **found._asdict(), shape=joint.shape, scale=joint.scale)


def add_attribute_effects(rows: Rows, fit: ClassFit) -> None:
    """Add a row for each value of each attribute that was tested on a cause group of this class."""
    history = fit.modelled.history
    tested = fit.tested
    exposure = exposure_by_asset(history, fit.modelled.calendar) if tested else np.zeros(0)
    exposed = {
        name: _by_value(history.attributes[name], exposure)
        for name in {each.effect.name for _, each in tested}
    }
    for group, found in tested:
        name = found.effect.name
        struck = fit.modelled.failures[group]
        struck = struck.take(struck.asset >= 0)
        attribute = history.attributes[name]
        contrasts = _contrasts(attribute, exposed[name])
        logs = contrasts @ found.effect.coefficients
        margins = Z95 * np.sqrt(np.sum(contrasts @ found.covariance * contrasts, axis=1).clip(0))
        rows.add(
            tables.ATTRIBUTE_EFFECTS,
            asset_class=fit.given.name,
            cause_group=group,
            attribute=name,
            value=np.array(attribute.values, dtype=object),
            per=[
                attribute.per.value if attribute.per and value is None else None for value in attribute.values
            ],
            is_reference=~contrasts.any(axis=1),
            hazard_ratio=np.exp(logs.clip(-700, 700)),
            hazard_ratio_low=np.exp((logs - margins).clip(-700, 700)),
            hazard_ratio_high=np.exp((logs + margins).clip(-700, 700)),
            failures=np.bincount(attribute.codes[struck.asset] + 1, struck.share, len(logs) + 1)[1:].round(),
            exposure=exposed[name],
            used=found.used,
            stays=attribute.stays,
        )


def _by_value(attribute: Attribute, amounts: Floats) -> Floats:
    return np.bincount(attribute.codes + 1, amounts, len(attribute.values) + 1)[1:].astype(float)


def _contrasts(attribute: Attribute, exposure: Floats) -> Floats:
    """The matrix that turns coefficients into the published log ratios."""
    contrasts = np.eye(len(attribute.values))
    if attribute.per:
        contrasts[0] /= attribute.spread
    else:
        contrasts[:, exposure.argmax()] -= 1
    return contrasts
