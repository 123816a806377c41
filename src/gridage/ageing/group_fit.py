"""What one class's own failures say about one cause group, before anything is borrowed."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gridage.ageing.asset_likelihood import SampleSize, asset_likelihood
from gridage.ageing.attribute_fit import AssetFit, fit_assets
from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.clustering import critical_value
from gridage.ageing.estimates import CONSTANT, MAX_SHAPE, USUAL_SHAPE, Estimate, Shape, estimate, state_ties
from gridage.ageing.network_likelihood import NetworkLikelihood, likelihood_of, share_varies
from gridage.ageing.pooling import GREATEST_SPREAD, CalendarEvidence, ShapeEvidence
from gridage.history.attribute_values import NOT_KNOWN
from gridage.level.model import level_log_likelihood
from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.model import MIN_FAILURES, Z95
from gridage.schemas.arrays import Integers
from gridage.schemas.vocabulary import AGEING_GROUPS

#: The calendar is asked about a shape only where the contrast within years leaves its logarithm less sure
#: than this, and holds less information than the calendar would with a steady level. Elsewhere it adds
#: nothing.
WELL_KNOWN = 0.05
#: The shape under which the ratios are first fitted, where the failures say nothing about the shape.
_PROVISIONAL = Shape(USUAL_SHAPE, 1.0)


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
    if (count := int(likelihood.yearly.sum())) < MIN_FAILURES:
        raise NoMaximum(
            f"it needs {MIN_FAILURES} failures that name a feeder or an asset of known age, and has {count}"
        )
    found = estimate(likelihood)
    if found.shape_error > min(found.shape, max(1.5, found.shape / 3)):
        raise NoMaximum("its failures are too few, or its assets too alike in age, to settle a shape")
    return found


def fit_group(
    exposure: ClassExposure, group: str, outliers: Integers, stated: float | None, most: SampleSize
) -> GroupFit:
    """Fit condition, attributes and frailty, and the shape of an ageing group unless it is `stated`."""
    if group not in AGEING_GROUPS:
        return _with_assets(GroupFit(Estimate.given(CONSTANT)), exposure, group, outliers, most, None)
    likelihood = likelihood_of(exposure, group)
    if not stated and not exposure.purged and likelihood.yearly.any():
        with suppress(NoMaximum):
            return _with_assets(
                own_shape(exposure, group, likelihood), exposure, group, outliers, most, likelihood
            )
    given = Shape(stated, 0.0) if stated else _PROVISIONAL
    likelihood = likelihood_of(exposure, group, trust_imputed=True)
    found = Estimate.given(given)
    if _inspected(likelihood):
        with suppress(NoMaximum):
            found = estimate(likelihood, given)
    return _with_assets(GroupFit(found), exposure, group, outliers, most, likelihood)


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
    calendar = None if share_varies(exposure, group) else _calendar_evidence(source, basis, exposure.years)
    evidence = ShapeEvidence(evidence.centre, evidence.variance * widening, calendar)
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
    first, yearly = int(np.argmax(inspected >= inspected.max() / 10)), likelihood.yearly
    late = yearly[:first].sum() > yearly.sum() / 4 and yearly[first:].sum() >= 10 * MIN_FAILURES
    if not late or inspected.max() < 0.5:
        return likelihood
    later = likelihood.only(likelihood.dated.year >= first, likelihood.on_feeders.year >= first)
    return replace(later, exposure=later.exposure * (np.arange(len(yearly)) >= first)[:, None, None])


def _with_assets(
    fit: GroupFit,
    exposure: ClassExposure,
    group: str,
    outliers: Integers,
    most: SampleSize,
    likelihood: NetworkLikelihood | None,
) -> GroupFit:
    """Add the change that attributes and frailty make among the failures that name their asset.

    It is a change, and not a new estimate, so that feeder-level failures and assets outside the sample still
    count (Hausman, 1978: what it adds to the variance is the difference of the two variances).
    """
    history, failures = exposure.history, exposure.failures[group]
    named = failures.asset[failures.named]
    repeats = likelihood is not None and not history.replaced and np.bincount(named).max(initial=0) > 1
    if len(named) < MIN_FAILURES or not (repeats or history.attributes):
        return fit
    usable = ~history.imputed if fit.evidence else np.ones(len(history), dtype=bool)
    usable[outliers] = False
    for attribute in history.attributes.values():
        usable &= attribute.codes != NOT_KNOWN
    start, pivot = fit.estimate, likelihood.pivot if likelihood else 1.0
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
