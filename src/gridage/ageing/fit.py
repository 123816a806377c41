"""The fit of every class: each cause group by itself, and then with the shapes pooled over the classes.

A group's own failures give its condition ratios, its attributes' effects and its evidence on the shape. The
shape is then drawn toward those of the other classes, and the scale makes the curve add up to the failures.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridage.ageing.attribute_fit import (
    FULL_SAMPLE,
    AssetFit,
    AttributeFit,
    SampleSize,
    asset_likelihood,
    fit_assets,
)
from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.clustering import critical_value
from gridage.ageing.condition import Transitions, fit_transitions, with_worsening_apart
from gridage.ageing.likelihood import (
    CONSTANT,
    MAX_SHAPE,
    USUAL_SHAPE,
    Estimate,
    NetworkLikelihood,
    Shape,
    calibrate,
    estimate,
    likelihood_of,
    share_varies,
    state_ties,
)
from gridage.ageing.model import Basis, ClassModel
from gridage.ageing.pooling import (
    GREATEST_SPREAD,
    LEAST_SPREAD,
    CalendarEvidence,
    PooledShape,
    ShapeEvidence,
    lent_priors,
    pooled_shape,
)
from gridage.ageing.sharing import share_failures
from gridage.ageing.stated import StatedCurve, stated_curve
from gridage.history.attributes import NOT_KNOWN
from gridage.history.exposure import year_indices
from gridage.history.fleet_history import FleetHistory
from gridage.level.model import fit_count_level, level_log_likelihood
from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.model import MIN_FAILURES, Z95, Hazard
from gridage.schemas.arrays import NEVER, Integers
from gridage.schemas.config import Config
from gridage.schemas.vocabulary import AGEING_GROUPS, SYSTEM

#: The calendar is asked about a shape only where the contrast within years leaves its logarithm less sure
#: than this, and holds less information than the calendar would with a steady level. Elsewhere it adds
#: nothing.
WELL_KNOWN = 0.05
#: Nor is it asked where the certainty of the group's shares of the failures is below this.
MOSTLY_CERTAIN = 0.7
#: In standard errors: how far the likelihood is trusted to be quadratic.
FURTHEST_STEP = 2.0
#: The shape under which the ratios are first fitted, where the failures say nothing about the shape.
_PROVISIONAL = Shape(USUAL_SHAPE, 1.0)
#: Retirement slower than this share a year is taken for failures that the exports lost.
LEAST_RETIREMENT = 0.0005


@dataclass(frozen=True, eq=False)
class GroupFit:
    """A cause group within years. Its shape is provisional until `evidence` has been pooled."""

    estimate: Estimate
    """With the condition ratios where the class has inspections, and adjusted for attributes and frailty."""
    evidence: ShapeEvidence | None = None
    by_age_excess: float = 0.0
    """How far the shape by age alone lies above the forecast's, because states worsen as assets age."""
    assets: AssetFit | None = None


def plain_likelihood(exposure: ClassExposure, group: str) -> NetworkLikelihood:
    """One level for all years, unless the share of failures that are located varies between them."""
    return replace(likelihood_of(exposure, group), within_years=share_varies(exposure, group))


def plain_estimate(exposure: ClassExposure, group: str) -> Estimate:
    """The papers' fit, by age alone. Raises NoMaximum with the reason why a group has no shape of its own."""
    if exposure.purged:
        raise NoMaximum("its assets are replaced when they fail, yet the register holds no retired ones")
    likelihood = plain_likelihood(exposure, group).by_age_alone()
    if (count := round(likelihood.yearly.sum())) < MIN_FAILURES:
        raise NoMaximum(f"it needs {MIN_FAILURES} failures of known age, zone or feeder, and has {count}")
    found = estimate(likelihood)
    if found.shape_error > min(found.shape, max(1.5, found.shape / 3)):
        raise NoMaximum("its failures are too few, or its assets too alike in age, to settle a shape")
    return found


def fit_group(exposure: ClassExposure, group: str, stated: float | None, most: SampleSize) -> GroupFit:
    """Fit condition, attributes and frailty, and the shape of an ageing group unless it is `stated`."""
    if group not in AGEING_GROUPS:
        return _with_assets(GroupFit(Estimate.given(CONSTANT)), exposure, group, most, None)
    likelihood = likelihood_of(exposure, group)
    if not stated and not exposure.purged and likelihood.yearly.any():
        with suppress(NoMaximum):
            return _with_assets(own_shape(exposure, group, likelihood), exposure, group, most, likelihood)
    given = Shape(stated, 0.0) if stated else _PROVISIONAL
    likelihood = likelihood_of(exposure, group, trust_imputed=True)
    found = Estimate.given(given)
    if _inspected(likelihood):
        with suppress(NoMaximum):
            found = estimate(likelihood, given)
    return _with_assets(GroupFit(found), exposure, group, most, likelihood)


def _inspected(likelihood: NetworkLikelihood) -> bool:
    return bool(likelihood.yearly.sum() >= MIN_FAILURES and likelihood.exposure[:, 1:].any())


def own_shape(exposure: ClassExposure, group: str, likelihood: NetworkLikelihood) -> GroupFit:
    """The estimate within years and its evidence on the shape, with no attributes. May raise NoMaximum."""
    source = likelihood.by_age_alone()
    alone = joint = basis = estimate(source, with_prior=True)
    if _inspected(likelihood):
        joint = estimate(likelihood, with_prior=True, near=alone.shape)
        # The shape by age alone includes the worsening of states, which a forecast that moves them must not.
        if not exposure.states_frozen:
            source = _since_inspections_began(likelihood)
            basis = joint if source is likelihood else estimate(source, with_prior=True, near=joint.shape)
    evidence = ShapeEvidence.of(basis.shape, basis.shape_error**2)
    widening = float(critical_value(basis.shape_clustering, np.count_nonzero(source.yearly)) / Z95) ** 2
    # Shares that a model gave rise over the years as that model says, so they are no evidence for it.
    own_years = likelihood.certainty > MOSTLY_CERTAIN and not share_varies(exposure, group)
    calendar = _calendar_evidence(source, basis, exposure.years) if own_years else None
    # The shares also hold the prior under which they were found. One Newton step takes it out again.
    slope = exposure.doubt(group).shape_slope * (1 - likelihood.certainty)
    furthest = FURTHEST_STEP * np.sqrt(evidence.variance)
    centre = evidence.centre + float(np.clip(slope * evidence.variance, -furthest, furthest))
    evidence = ShapeEvidence(centre, evidence.variance * widening, calendar)
    return GroupFit(joint, evidence, max(alone.shape - basis.shape, 0.0))


def _calendar_evidence(
    likelihood: NetworkLikelihood, found: Estimate, years: Integers
) -> CalendarEvidence | None:
    """What the rise from year to year says about the shape, under the prior on how much levels move."""
    if found.shape_error < WELL_KNOWN * found.shape or np.count_nonzero(likelihood.yearly) < 2:
        return None
    one_level = replace(likelihood, within_years=False)
    within, overall = (-each.terms(found.parameters).hessian[0, 0] for each in (likelihood, one_level))
    if overall - within < max(within, (GREATEST_SPREAD * found.shape) ** -2):
        return None

    def log_likelihood(shape: float) -> float:
        expected = likelihood.expected(np.append(shape, found.parameters[1:]))
        return level_log_likelihood(years, likelihood.yearly, expected)

    steady = estimate(one_level, with_prior=True)
    return CalendarEvidence.of(log_likelihood, min(steady.shape, MAX_SHAPE), steady.shape_error)


def _since_inspections_began(likelihood: NetworkLikelihood) -> NetworkLikelihood:
    """Only the years with inspections, if most assets have them but much of the record is older.

    Before inspections, worsening condition passes for age. A shape from those years, in a forecast that also
    moves the states, would count it twice.
    """
    exposure = likelihood.exposure.sum(axis=2)
    inspected = exposure[:, 1:].sum(axis=1) / np.maximum(exposure.sum(axis=1), 1e-300)
    first = int(np.argmax(inspected >= inspected.max() / 10))
    yearly = likelihood.yearly
    late = yearly[:first].sum() > yearly.sum() / 4 and yearly[first:].sum() >= 10 * MIN_FAILURES
    if not late or inspected.max() < 0.5:
        return likelihood
    later = likelihood.only(likelihood.dated.year >= first, likelihood.placed.year >= first)
    return replace(later, exposure=later.exposure * (np.arange(len(yearly)) >= first)[:, None, None])


def _with_assets(
    fit: GroupFit,
    exposure: ClassExposure,
    group: str,
    most: SampleSize,
    likelihood: NetworkLikelihood | None,
) -> GroupFit:
    """Add the change that attributes and frailty make among the failures that name their asset.

    It is a change, and not a new estimate, so that the other failures and assets outside the sample still
    count (Hausman, 1978: what it adds to the variance is the difference of the two variances).
    """
    history = exposure.history
    failures = exposure.failures[group]
    counts = np.bincount(failures.asset[failures.named], failures.share[failures.named])
    repeats = likelihood is not None and not history.replaced and counts.max(initial=0) > 1
    if counts.sum() < MIN_FAILURES or not (repeats or history.attributes):
        return fit
    usable = ~history.imputed if fit.evidence else np.ones(len(history), dtype=bool)
    usable[exposure.outliers] = False
    for attribute in history.attributes.values():
        usable &= attribute.codes != NOT_KNOWN
    start = fit.estimate
    pivot = likelihood.pivot if likelihood else 1.0
    ties = state_ties(likelihood) if likelihood and len(start.parameters) > 2 else np.zeros((2, 2))
    try:
        by_asset = asset_likelihood(exposure, group, usable, start, pivot, most)
        found = by_asset and fit_assets(by_asset, history.attributes, start, ties, fit.evidence is not None)
    except NoMaximum:
        return fit
    if not found:
        return fit
    values, vectors = np.linalg.eigh(found.adjusted.plain - found.without.plain)
    added = vectors * values.clip(0) @ vectors.T / np.sqrt(np.outer(*[start.clustering.clip(1)] * 2))
    change = found.adjusted.parameters - found.without.parameters
    adjusted = start._replace(parameters=start.parameters + change, plain=start.plain + added)
    evidence = fit.evidence
    if evidence:
        before, after = (
            ShapeEvidence.of(each.shape, each.shape_error**2) for each in (found.without, found.adjusted)
        )
        evidence = evidence._replace(
            centre=evidence.centre + after.centre - before.centre,
            variance=evidence.variance + max(after.variance - before.variance, 0.0),
        )
    return replace(fit, estimate=adjusted, evidence=evidence, assets=found)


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
    groups: dict[str, GroupFit]
    plain: dict[str, Estimate | NoMaximum]
    """The papers' fit of each ageing group with failures, or why there is none."""
    transitions: Transitions
    retirements: Retirements

    @property
    def tested(self) -> list[tuple[str, AttributeFit]]:
        """Each attribute that was tested, with the cause group that it was tested on."""
        fitted = {group: own.assets for group, own in self.groups.items() if own.assets}
        return [(group, each) for group, assets in fitted.items() for each in assets.attributes]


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
    fleet = share_failures(fleet, config)
    inputs = []
    for index, history in enumerate(fleet.classes):
        settings = config.asset_class(history.name)
        stated = stated_curve(fleet, index, settings)
        inputs.append(ClassInput(history.name, ClassExposure(fleet, index), settings.prior_shape, stated))
    return inputs


def fit_class(given: ClassInput, most: SampleSize = FULL_SAMPLE) -> ClassFit:
    """Fit one class to its own records."""
    exposure = given.exposure
    modelled = exposure.with_outliers_apart()
    groups = {}
    plain: dict[str, Estimate | NoMaximum] = {}
    if exposure.history.exposure.any():
        for group in modelled.failures:
            stated = given.stated if group == SYSTEM else None
            if not (stated and stated.scale):
                groups[group] = fit_group(modelled, group, stated.shape if stated else None, most)
        for group in (group for group in AGEING_GROUPS if group in exposure.failures):
            try:
                plain[group] = plain_estimate(exposure, group)
            except NoMaximum as refusal:
                plain[group] = refusal.with_traceback(None)
    transitions = fit_transitions(exposure.history.inspection_pairs)
    return ClassFit(given, modelled, groups, plain, transitions, past_retirements(exposure))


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
    stated = fit.given.stated
    shapes = {}
    estimates = {}
    hazards = {}
    by_age = {}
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
        stated_scale=frozenset([SYSTEM] if stated and stated.scale and not stated.from_totals else []),
        effects={
            group: [each.effect for each in found.attributes if each.used]
            for group, found in assets.items()
            if found.mix is not None
        },
        attribute_mix={group: found.mix for group, found in assets.items() if found.mix is not None},
        outliers=fit.modelled.outliers,
    )
    return PooledFit(fit, priors, shapes, estimates, model)


class Retirements(NamedTuple):
    """The km or units that were retired on the observed days, and the part that failures account for."""

    retired: float
    forced: float
    preventive_rate: float
    """The share of the class that is retired a year without having failed, at today's level."""


def past_retirements(exposure: ClassExposure) -> Retirements:
    """Where failures end lives, each SYSTEM failure with no asset id accounts for one retirement too."""
    history = exposure.history
    calendar = exposure.calendar
    years = len(exposure.years)
    rows = np.flatnonzero(history.retired < NEVER)
    rows = rows[calendar.covers(history.retired[rows].astype("datetime64[D]"))]
    if not history.weight[rows].any():
        return Retirements(0.0, 0.0, 0.0)
    year = year_indices(calendar, history.retired[rows])
    weight = history.weight[rows]
    retired, forced = (
        np.bincount(year, part, years).astype(float) for part in (weight, weight * history.forced[rows])
    )
    if history.replaced and SYSTEM in exposure.failures:
        unnamed = exposure.yearly(SYSTEM, exposure.failures[SYSTEM].asset < 0)
        forced = forced + unnamed * retired / np.maximum(np.bincount(year, None, years), 1)

    in_service = history.exposure.sum(axis=(1, 2))
    rate = 0.0
    if retired.sum() - forced.sum() >= LEAST_RETIREMENT * in_service.sum():
        size = weight @ weight / weight.sum()
        level = fit_count_level(exposure.years, (retired - forced).clip(0) / size, in_service / size)
        rate = min(level.current, 1.0) if level.current >= LEAST_RETIREMENT else 0.0
    return Retirements(float(retired.sum()), float(min(forced.sum(), retired.sum())), rate)
