"""The fit of every class: first each by itself, and then with the shapes pooled over the classes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridage.ageing.asset_likelihood import FULL_SAMPLE, SampleSize
from gridage.ageing.class_exposure import ClassExposure, class_exposure
from gridage.ageing.estimates import Estimate, Shape
from gridage.ageing.group_fit import GroupFit, fit_group, plain_estimate
from gridage.ageing.hazards import calibrate
from gridage.ageing.model import Basis, ClassModel
from gridage.ageing.outliers import find_outliers, modelled_groups
from gridage.ageing.pooling import LEAST_SPREAD, PooledShape, lent_priors, pooled_shape
from gridage.ageing.retirement import Retirements, past_retirements
from gridage.ageing.stated import StatedCurve, stated_curve
from gridage.ageing.transitions import Transitions, fit_transitions
from gridage.ageing.worsening import with_worsening_apart
from gridage.history.fleet_history import FleetHistory
from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.model import Hazard
from gridage.schemas.arrays import Integers
from gridage.schemas.config import Config
from gridage.schemas.vocabulary import AGEING_GROUPS, SYSTEM


class ClassInput(NamedTuple):
    """One class's records, with what the settings say about its SYSTEM failures."""

    name: str
    exposure: ClassExposure
    prior_shape: float | None
    stated: StatedCurve | None


@dataclass(frozen=True, eq=False)
class ClassFit:
    """All that one class can work out without the others. The dictionaries are keyed by cause group."""

    given: ClassInput
    modelled: ClassExposure
    """The class with its outliers' failures moved out of the ageing groups."""
    outliers: Integers
    groups: dict[str, GroupFit]
    plain: dict[str, Estimate | NoMaximum]
    """The papers' fit of each ageing group with failures, or why there is none."""
    transitions: Transitions
    retirements: Retirements


class PooledFit(NamedTuple):
    """A class's finished model, with what it was made from."""

    fit: ClassFit
    priors: dict[str, Shape | None]
    """What each ageing group can borrow, if anything."""
    shapes: dict[str, PooledShape]
    estimates: dict[str, Estimate]
    model: ClassModel


def split_classes(fleet: FleetHistory, config: Config) -> list[ClassInput]:
    """The input of each class's fit."""
    inputs = []
    for index, history in enumerate(fleet.classes):
        settings = config.asset_class(history.name)
        stated = stated_curve(fleet, index, settings)
        inputs.append(ClassInput(history.name, class_exposure(fleet, index), settings.prior_shape, stated))
    return inputs


def fit_class(given: ClassInput, most: SampleSize = FULL_SAMPLE) -> ClassFit:
    """Fit one class to its own records."""
    exposure = modelled = given.exposure
    outliers, groups, plain = find_outliers(exposure), {}, dict[str, Estimate | NoMaximum]()
    if len(outliers):
        failures = exposure.all_failures
        modelled = exposure.regrouped(modelled_groups(failures.group, failures.asset, outliers))
    if exposure.history.exposure.any():
        for group in modelled.failures:
            stated = given.stated if group == SYSTEM else None
            if not (stated and stated.scale):
                groups[group] = fit_group(modelled, group, outliers, stated.shape if stated else None, most)
        for group in (group for group in AGEING_GROUPS if group in exposure.failures):
            try:
                plain[group] = plain_estimate(exposure, group)
            except NoMaximum as refusal:
                plain[group] = refusal.with_traceback(None)
    transitions = fit_transitions(exposure.history.inspection_pairs)
    return ClassFit(given, modelled, outliers, groups, plain, transitions, past_retirements(exposure))


def pool_classes(fits: list[ClassFit]) -> list[PooledFit]:
    """Finish each class's model, with its shapes drawn toward those of the other classes."""
    lent = {
        group: lent_priors(
            {fit.given.name: own.evidence if (own := fit.groups.get(group)) else None for fit in fits}
        )
        for group in AGEING_GROUPS
    }
    pooled = []
    for fit in fits:
        priors = {group: lent[group][fit.given.name] for group in AGEING_GROUPS}
        if fit.given.stated:
            priors[SYSTEM] = Shape(fit.given.stated.shape, 0.0)
        elif fit.given.prior_shape:
            priors[SYSTEM] = Shape(fit.given.prior_shape, LEAST_SPREAD)
        pooled.append(_finished(fit, priors))
    return pooled


def fit_models(fleet: FleetHistory, config: Config, most: SampleSize = FULL_SAMPLE) -> dict[str, ClassModel]:
    """Every class's model, with no diagnostics."""
    pooled = pool_classes([fit_class(given, most) for given in split_classes(fleet, config)])
    return {each.fit.given.name: each.model for each in pooled}


def basis_of(fit: ClassFit, group: str, prior: Shape | None) -> Basis:
    """Where the plain shape of a group comes from."""
    if group == SYSTEM and fit.given.stated:
        return Basis.STATED
    if isinstance(fit.plain.get(group), Estimate):
        return Basis.FITTED
    return Basis.BORROWED if prior else Basis.CONSTANT


def _finished(fit: ClassFit, priors: dict[str, Shape | None]) -> PooledFit:
    stated, shapes, estimates, hazards, by_age = fit.given.stated, {}, {}, {}, {}
    if stated and stated.scale:
        shapes[SYSTEM] = pooled_shape(None, priors[SYSTEM])
        hazards[SYSTEM] = by_age[SYSTEM] = Hazard(stated.shape, stated.scale)
    for group, own in fit.groups.items():
        shapes[group] = pooled_shape(own.evidence, priors.get(group))
        shape = shapes[group].shape
        estimates[group] = own.estimate.with_shape(shape)
        hazards[group] = by_age[group] = calibrate(fit.modelled, group, estimates[group])
        if np.any(estimates[group].log_ratios):
            if not fit.modelled.states_frozen and not (stated and group == SYSTEM):
                hazards[group] = with_worsening_apart(
                    hazards[group], fit.modelled.history.exposure.sum(axis=0)
                )
            alone = shape.value + own.by_age_excess * shapes[group].own_share
            alone_shape = Shape(alone, shape.log_error * shape.value / alone)
            by_age[group] = calibrate(fit.modelled, group, Estimate.given(alone_shape))
    assets = {group: own.assets for group, own in fit.groups.items() if own.assets}
    model = ClassModel(
        hazards=hazards,
        by_age=by_age,
        basis={group: basis_of(fit, group, priors.get(group)) for group in hazards},
        transitions=fit.transitions.generator,
        retirement_rate=fit.retirements.preventive_rate,
        survivors_only=not fit.given.exposure.any_retired,
        stated_scale=frozenset([SYSTEM] if stated and stated.scale and not stated.from_totals else []),
        effects={
            group: [each.effect for each in found.attributes if each.used]
            for group, found in assets.items()
            if found.mix is not None
        },
        attribute_mix={group: found.mix for group, found in assets.items() if found.mix is not None},
        outliers=fit.outliers,
    )
    return PooledFit(fit, priors, shapes, estimates, model)
