"""The fit of every class: each by itself, and then with shapes lent to the thin ones."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from gridage.ageing.cause_evidence import CauseLikelihoods, cause_likelihoods
from gridage.ageing.class_exposure import ClassExposure, class_exposure
from gridage.ageing.findings import class_findings, table_findings
from gridage.ageing.hazards import (
    BORROWED_ERROR,
    CONSTANT,
    GroupFit,
    Shape,
    borrow_group,
    constant_group,
    fit_group,
    pooled_shape,
)
from gridage.ageing.model import Basis, ClassModel
from gridage.ageing.steps import latest_step
from gridage.ageing.tables import (
    ClassData,
    Rows,
    class_data,
    class_rows,
    evidence_rows,
    group_rows,
    unfailed_model,
)
from gridage.ageing.transitions import Transitions, fit_transitions
from gridage.history.fleet_history import FleetHistory
from gridage.lifetimes.errors import NoMaximum
from gridage.schemas.config import Config
from gridage.schemas.outcome import Finding, Outcome
from gridage.schemas.vocabulary import AGEING_GROUPS, CAUSE_GROUPS, SYSTEM


@dataclass(eq=False)
class _Fits:
    """`refused` gives the reason for each group that has to borrow its shape."""

    name: str
    experience: ClassExposure
    transitions: Transitions
    groups: dict[str, GroupFit] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)

    @property
    def model(self) -> ClassModel:
        groups = {group: self.groups[group] for group in CAUSE_GROUPS if group in self.groups}
        return ClassModel(
            hazards={group: fit.frozen or fit.hazard for group, fit in groups.items()},
            by_age={group: fit.by_age for group, fit in groups.items()},
            basis={group: Basis(fit.basis) for group, fit in groups.items()},
            transitions=self.transitions.generator,
            retirement_rate=self.experience.retirement_rate,
            survivors_only=not self.experience.any_retired,
        )


@dataclass(frozen=True, eq=False)
class ClassFit:
    """All that one class can work out without the others."""

    data: ClassData
    fits: _Fits
    rows: dict[str, Rows]
    """By cause group."""
    causes: CauseLikelihoods


def fit_models(fleet: FleetHistory, config: Config) -> dict[str, ClassModel]:
    """Every class's model, with no diagnostics."""
    own = [_fit(each.name, class_exposure(fleet, index)) for index, each in enumerate(fleet.classes)]
    return {fits.name: fits.model for fits in _with_borrowed(own, config)}


def split_classes(fleet: FleetHistory) -> list[ClassData]:
    return [class_data(fleet, index) for index in range(len(fleet.classes))]


def fit_class(data: ClassData) -> ClassFit:
    fits = _fit(data.name, data.experience)
    data = data._replace(experience=fits.experience)
    rows = {group: group_rows(data.name, data, group, fit, None) for group, fit in fits.groups.items()}
    return ClassFit(data, fits, rows, cause_likelihoods(data.experience, len(data.causes)))


def combine_fits(fits: list[ClassFit], config: Config) -> tuple[dict[str, ClassModel], Outcome]:
    """Lend shapes to the thin classes, weigh each cause over all classes, and gather the tables."""
    rows, findings, models = Rows(), list[Finding](), {}
    classes = [one.fits for one in fits]
    for own, whole in zip(fits, _with_borrowed(classes, config), strict=True):
        name, history = own.data.name, own.data
        models[name] = whole.model
        rows.extend(class_rows(name, history, whole.transitions))
        if history.experience.exposure.any() and SYSTEM not in whole.groups:
            rows.add_one("models", unfailed_model(name, history, _lent_shape(name, SYSTEM, classes, config)))
        for group in models[name].basis:
            reason = whole.refused.get(group)
            rows.extend(
                group_rows(name, history, group, whole.groups[group], reason) if reason else own.rows[group]
            )
        findings += class_findings(name, history.experience, whole.groups)
    if fits:
        history = fits[0].data
        rows.extend(evidence_rows(history.causes, [one.causes for one in fits]))
        findings += table_findings(rows, len(history.experience.years))
    return models, Outcome(rows.frames(), findings)


def _fit(name: str, experience: ClassExposure) -> _Fits:
    """The plain fit comes first, and stands unless it leaves a step in the yearly failures."""
    fits = _fit_groups(name, experience, fit_transitions(experience.inspections))
    shapes = dict.fromkeys(fits.refused, 1.0) | {
        group: fit.by_age.shape for group, fit in fits.groups.items()
    }
    step = latest_step(experience, shapes)
    return _fit_groups(name, replace(experience, step=step), fits.transitions) if step else fits


def _fit_groups(name: str, experience: ClassExposure, transitions: Transitions) -> _Fits:
    fits = _Fits(name, experience, transitions)
    for group in experience.failures if experience.exposure.any() else ():
        try:
            fits.groups[group] = (fit_group if group in AGEING_GROUPS else constant_group)(experience, group)
        except NoMaximum as refusal:
            fits.refused[group] = refusal.reason
    return fits


def _with_borrowed(classes: list[_Fits], config: Config) -> list[_Fits]:
    def borrowed(fits: _Fits) -> dict[str, GroupFit]:
        shapes = {group: _lent_shape(fits.name, group, classes, config) for group in fits.refused}
        return {group: borrow_group(fits.experience, group, shape) for group, shape in shapes.items()}

    return [replace(fits, groups=fits.groups | borrowed(fits)) for fits in classes]


def _lent_shape(name: str, group: str, classes: list[_Fits], config: Config) -> Shape:
    if group == SYSTEM and (prior := config.asset_class(name).prior_shape):
        return Shape(prior, BORROWED_ERROR)
    lenders = [other.groups[group].by_age for other in classes if group in other.groups]
    return pooled_shape(lenders) if lenders else CONSTANT
