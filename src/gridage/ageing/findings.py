"""The guards: ways in which a fitted model can look right and be wrong.

A run makes dozens of these tests, so each needs strong evidence and an effect large enough to matter.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.ageing.cause_evidence import AgeingVerdict, CauseEvidence
from gridage.ageing.clustering import MIN_YEARS
from gridage.ageing.condition import state_effects
from gridage.ageing.fit import ClassFit, PooledFit
from gridage.ageing.model import Basis, expected_failures
from gridage.ageing.plain_models import PlainModel
from gridage.ageing.stated import stated_findings
from gridage.history.exposure import DATINGS
from gridage.level.model import Level, fit_count_levels
from gridage.schemas.arrays import Floats
from gridage.schemas.outcome import Finding, examples_of
from gridage.schemas.text import class_section, listed
from gridage.schemas.vocabulary import AGEING_GROUPS, CAUSE_GROUPS, OFFSET, SYSTEM

STRONG = 0.001
#: Clustered standard errors this many times the plain ones are worth a word.
HEAVY_CLUSTERING = 2.0
#: A band must be this far from its expected failures, as a share, for misfit to matter.
LARGE_MISFIT = 0.25
#: The share of a class's ageing failures from which undated assets weaken its forecast.
LARGE_UNDATED = 0.25
#: The states seem reversed when the upper bound of the worst one's hazard ratio is below this.
REVERSED_RATIO = 0.8
#: A shape rests on the calendar where assets compared within years leave its logarithm this uncertain.
VAGUE_SHAPE = 0.15
#: A class's share of the failures is a guess where its logarithm is this uncertain in every cause group.
VAGUE_SHARE = 0.5
#: A shape counts as borrowed below the first share of its own, and as all its own from the second.
MOSTLY_BORROWED = 0.5
ALL_ITS_OWN = 0.9
#: A step is told from this probability, this factor between the levels, and this share of a class's failures.
LIKELY_STEP = 0.6
LEAST_FACTOR = 1.25
LEAST_SHARE = 0.1
#: A drift is told from this change of the log level in a year, and this change over the whole record.
LEAST_DRIFT = 0.01
LEAST_CHANGE = 0.2
#: One model among many needs this p-value for its drift as well.
DRIFT_P_VALUE = 0.002
#: The two shapes differ when this many of the year-effects shape's margins apart, and by this share.
SHAPES_APART = 1.5
LEAST_SHAPE_GAP = 0.1
#: An attribute fits too well from this concentration, which a tenth of the assets reach by failing 20 times
#: as often as the rest.
TOO_WELL = 1.0
#: So many outliers of a class are named.
MOST_NAMED = 5

_ADVICE = (
    "That is not ageing. The forecast starts from today's level, and takes its shapes from assets compared "
    "within the same year."
)


def class_findings(pooled: PooledFit, plain: list[PlainModel]) -> Iterator[Finding]:
    """The warnings about one class."""
    name = pooled.fit.given.name
    exposure = pooled.fit.given.exposure
    yield from _settings(pooled, plain)
    if not exposure.history.exposure.any():
        failures = round(exposure.all_failures.share.sum())
        lost = f" Its failures ({failures:,}) are in the indices and in no model." if failures else ""
        message = f"{name} had no length or unit in service on the days observed, so it has no model.{lost}"
        if len(exposure.years) and not pooled.model.hazards:
            yield Finding("no_exposure", name, f"{message} Check its install dates and lengths.")
        return
    if exposure.purged and not pooled.fit.given.stated and not exposure.history.only_switches:
        yield Finding(
            "survivors_only",
            name,
            f"{name} is replaced when it fails, yet the register holds no retired {name}. Such a register "
            "has lost the very lives that show ageing, so the class gets no shape of its own. Export "
            "retired assets with retired_on, or add asset_installed_on to the outages. If it is repaired, "
            f"say so with on_failure under {class_section(name)}.",
        )
    if rate := pooled.model.retirement_rate:
        yield Finding(
            "past_renewal",
            name,
            f"{100 * rate:.2g} % of {name} was retired each year with no failure on record. If the worst "
            "went first, or the exports lack those failures, the fitted rate is below that of assets left "
            "alone: read no_renewal as a lower bound.",
        )
    yield from _undated(pooled)
    yield from _condition(pooled)
    for model in plain:
        if model.group in AGEING_GROUPS and model.basis is not Basis.STATED:
            yield from (Finding(code, model.subject, message) for code, message in _curve(pooled, model))


def _settings(pooled: PooledFit, plain: list[PlainModel]) -> Iterator[Finding]:
    given = pooled.fit.given
    shape = pooled.shapes.get(SYSTEM)
    if given.stated:
        model = next((model for model in plain if model.group == SYSTEM), None)
        observed = given.exposure.yearly(SYSTEM)
        own = model.year_effects if model else None
        expected = expected_failures(model.hazard, given.exposure.history.exposure) if model else observed
        yield from stated_findings(
            given.name, given.stated, observed, expected, own if own and own.shape > 0 else None
        )
    elif given.prior_shape and shape and shape.own_share >= ALL_ITS_OWN:
        yield Finding(
            "setting_without_effect",
            f"classes.{given.name}.prior_shape",
            f"prior_shape = {given.prior_shape:g} has next to no effect on {given.name}, whose own failures "
            f"settle its shape at {shape.shape.value:.2f}. To impose a shape, set shape under "
            f"{class_section(given.name)}.",
        )


def _undated(pooled: PooledFit) -> Iterator[Finding]:
    """Where guessed ages carry much of a class's ageing, or do not account for those assets' failures."""
    exposure = pooled.fit.modelled
    name = pooled.fit.given.name
    expected = np.zeros(DATINGS)
    observed = 0
    due = 0.0
    for group in AGEING_GROUPS if exposure.history.exposure_by_dating[1].any() else ():
        if group in exposure.failures and pooled.model.basis[group] is not Basis.CONSTANT:
            failures = exposure.failures[group]
            by_year = expected_failures(pooled.model.by_age[group], exposure.history.exposure_by_dating)
            expected += by_year.sum(axis=1)
            observed += round(float(failures.share @ failures.imputed))
            due += exposure.yearly(group, failures.named) @ (by_year[1] / by_year.sum(axis=0).clip(1e-300))
    share = expected[1] / max(expected.sum(), 1e-300)
    amiss = abs(observed - due) > max(4 * math.sqrt(due + 1), LARGE_MISFIT * due)
    if amiss or share >= LARGE_UNDATED:
        caveat = (
            f"They had {observed:,} ageing failures, where their guessed age gives {due:,.0f}, so the model "
            "misplaces failures between them and the rest."
            if amiss
            else "Their ages are guessed, so how fast their failures rise, and what renewing them buys, "
            "is less sure than the bounds show."
        )
        yield Finding(
            "ageing_rests_on_undated",
            name,
            f"Assets with no install date carry {share:.0%} of the modelled ageing failures of {name}. "
            f"{caveat} Even a rough year for each would help.",
        )


def _condition(pooled: PooledFit) -> Iterator[Finding]:
    exposure = pooled.fit.modelled
    name = pooled.fit.given.name
    if exposure.states_frozen and any(each.log_ratios.any() for each in pooled.estimates.values()):
        yield Finding(
            "states_frozen",
            name,
            f"Too few {name} assets were inspected twice to show how fast condition worsens. The forecast "
            "keeps each in its last state, and lets failures rise as they do by age alone. It may flatter "
            "renewal by condition, and refurbishment. Add a second round of inspections.",
        )
    if SYSTEM in pooled.estimates:
        effects = state_effects(exposure, SYSTEM, pooled.estimates[SYSTEM])
        if effects.hazard_ratio_high[-1] < REVERSED_RATIO:
            yield Finding(
                "states_reversed",
                name,
                f"At one age, {name} in state 4 fails only {effects.hazard_ratio[-1]:.2g} times as often as "
                "in state 1, though 4 is the worst state. If your scale runs the other way, plans by "
                "condition renew the best assets: turn it round under [sources.NAME.values.state].",
            )


def _curve(pooled: PooledFit, model: PlainModel) -> Iterator[tuple[str, str]]:
    what = f"{model.group} failures of {model.name}"
    own = pooled.fit.groups.get(model.group)
    if own and (hazard := pooled.model.by_age[model.group]).shape < 1 and model.basis is Basis.FITTED:
        yield (
            "no_ageing",
            f"{what} show no ageing: the shape is {hazard.shape:.2f}, below 1, so the rate falls with age "
            "and renewing by age buys nothing. A register from which the worst assets were purged can look "
            f"like this. The rate is held level below age {hazard.flat_below:.0f}.",
        )
    if own and own.evidence and own.evidence.calendar:
        (shape, _), low, high, _ = pooled.shapes[model.group]
        if model.bounds.shape_low > 1 and math.sqrt(own.evidence.variance) > VAGUE_SHAPE * shape:
            yield (
                "age_or_calendar",
                f"The assets of {model.name} are so alike in age that the rise in their {model.group} "
                "failures shows only from year to year. Better reporting would look the same. So the "
                f"forecast's shape, {shape:.2f} ({low:.2f} to {high:.2f}), rests on how much failure levels "
                "move in other networks, and not on your records alone. Treat this ageing as unproven.",
            )
    clustering = math.sqrt(model.estimate.shape_clustering)
    if clustering >= HEAVY_CLUSTERING and not shapes_differ(model) and not len(pooled.fit.modelled.outliers):
        yield (
            "clustered_failures",
            f"{what} come in bunches, as in storms, so the shape is {clustering:.1f} times less "
            "certain than their number suggests. The bounds and the forecast allow for that.",
        )
    if model.basis is Basis.FITTED and model.diagnosis and model.diagnosis.test.p_value < STRONG / 10:
        bands = model.diagnosis.test.bands
        misfit = np.abs(bands["observed"] / bands["expected"] - 1)
        first, last, observed, expected = (column[misfit.argmax()] for column in bands.values())
        if misfit.max() >= LARGE_MISFIT and not len(pooled.fit.modelled.outliers):
            yield (
                "poor_fit",
                f"One Weibull curve does not describe {what}: at ages {first:.0f} to {last:.0f} there were "
                f"{observed:,.0f}, against {expected:,.0f} expected. If the class mixes makes or vintages, "
                "name that column under [attributes] factors, or split the class in the register.",
            )


def network_findings(classes: list[PooledFit], plain: list[PlainModel]) -> Iterator[Finding]:
    """One finding for each kind of shortfall, since a register can have dozens of small classes."""
    shapes = {(each.fit.given.name, group): shape for each in classes for group, shape in each.shapes.items()}
    borrowed = []
    flat = []
    for model in plain:
        shape = shapes.get((model.name, model.group))
        if not shape or model.group not in AGEING_GROUPS or model.basis is Basis.STATED:
            continue
        if model.basis is Basis.CONSTANT:
            flat.append(model.subject)
        elif model.basis is Basis.BORROWED or shape.own_share < MOSTLY_BORROWED:
            borrowed.append(model.subject)
    advice = (
        "`models.own_share` says how much their own failures count. prior_shape under [classes.NAME] gives "
        f"the {SYSTEM} failures a shape to start from."
    )
    if borrowed:
        message = (
            "These have too few failures to settle a shape, so they lean on prior_shape or the other classes"
        )
        yield Finding("shape_borrowed", "models", f"{message}: {', '.join(borrowed)}. {advice}")
    if flat:
        message = (
            "These have too few failures to settle a shape and none to borrow, so they lean toward no ageing"
        )
        yield Finding("shape_borrowed", "models", f"{message}: {', '.join(flat)}. {advice}")
    modelled = {model.name for model in plain if model.group == SYSTEM}
    exposed = [
        each.fit.given.name
        for each in classes
        if each.fit.modelled.history.exposure.any() and not each.fit.modelled.history.only_switches
    ]
    if unfailed := [name for name in exposed if name not in modelled]:
        yield Finding(
            "no_failures",
            "models",
            f"No {SYSTEM} failure is joined to {', '.join(unfailed)}, so the forecast has none, and the "
            "risk of a class with no failure at all is not assessed. Check that the outages name these "
            "assets, merge small classes, or set prior_shape and mean_life under [classes.NAME].",
        )
    if guessed := [each.fit.given.name for each in classes if _share_is_guessed(each)]:
        yield Finding(
            "class_share_guessed",
            "models",
            f"The outages hardly show how often {listed(guessed)} failed, since other assets in the same "
            "places explain them as well. Their failures, their risk and the worth of renewing them are "
            "largely a guess from their number or length. Give the outages their asset_class, or state a "
            "curve under [classes.NAME].",
        )
    if any(model.basis is Basis.FITTED for model in plain) and len(classes[0].fit.modelled.years) < MIN_YEARS:
        yield Finding(
            "short_history",
            "models",
            f"The outages span under {MIN_YEARS} years, too few to measure how storms bunch failures. The "
            "models' bounds treat failures as independent and may be too narrow. Add earlier exports.",
        )


def _share_is_guessed(pooled: PooledFit) -> bool:
    errors = [hazard.share_error for hazard in pooled.model.hazards.values()]
    return min(errors, default=0.0) > VAGUE_SHARE


def cause_findings(evidence: CauseEvidence) -> Iterator[Finding]:
    """A cause that is filed as external and rises with age, or the reverse."""
    cause = evidence.cause
    group = evidence.cause_group
    figures = (
        f"shape {evidence.shape:.2f}, " * math.isfinite(evidence.shape) + f"{evidence.failures:,} failures"
    )
    if group == OFFSET and evidence.verdict is AgeingVerdict.RISES and evidence.p_value < STRONG:
        yield Finding(
            "cause_misfiled",
            cause,
            f'"{cause}" is filed as {group}, a constant rate, but rises with age ({figures}). Listing it '
            "under [causes] SYSTEM_OFFSET or SYSTEM lets the forecast age it.",
        )
    elif group in AGEING_GROUPS and evidence.verdict is AgeingVerdict.FLAT:
        yield Finding(
            "cause_misfiled",
            cause,
            f'"{cause}" is filed as {group}, but does not rise with age ({figures}). If it is external, '
            "list it under [causes] OFFSET.",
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
    levels = dict(zip(series, fitted.members, strict=True))
    stepped = set()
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
    return any(len(each.fit.modelled.outliers) for each in classes if each.fit.given.name == name)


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


def attribute_findings(fits: list[ClassFit]) -> Iterator[Finding]:
    """Attributes that may have been written after the failures, and classes that are too thin to test any."""
    suspects: dict[str, dict[str, float]] = {}
    for fit in fits:
        for _, found in fit.tested:
            if found.used and found.concentration > TOO_WELL:
                suspects.setdefault(found.effect.name, {})[fit.given.name] = found.concentration
    for attribute, classes in suspects.items():
        yield Finding(
            "attribute_fits_too_well",
            attribute,
            f"{attribute} picks out the failures of {listed(list(classes))} better than a real cause usually "
            f"does: by it, the assets that failed have up to {math.exp(max(classes.values())):.0f} times the "
            "average rate. A score that was worked out from the failures does that, and so does a column "
            "that is emptied when an asset is retired. Such a column only repeats the past: it hides ageing, "
            "and flatters the risk ranking and the backtest. If this is one, take it out of factors under "
            "[attributes].",
        )
    if names := [fit.given.name for fit in fits if fit.modelled.history.attributes and not fit.tested]:
        yield Finding(
            "attributes_not_tested",
            "attributes",
            f"No attribute was tested for {listed(names)}. That takes ten failures of one cause group that "
            "name their asset, and a curve that is not stated in full. Add asset ids to the outage exports, "
            "or merge small classes.",
        )


def outlier_findings(fit: ClassFit, assets: pd.DataFrame) -> Iterator[Finding]:
    """Name the assets that fail too often to belong to their class. `assets` is the whole register."""
    history = fit.given.exposure.history
    failures = fit.given.exposure.all_failures
    outliers = fit.modelled.outliers
    counts = np.bincount(failures.asset[failures.asset >= 0], minlength=len(history))[outliers]
    order = np.argsort(-counts, kind="stable")
    for rank, index in enumerate(order[:MOST_NAMED], start=1):
        row = assets.iloc[[history.rows[outliers[index]]]]
        count = counts[index]
        asset = row["asset_id"].iloc[0]
        moved = np.any(failures.group[failures.asset == outliers[index]] < len(AGEING_GROUPS))
        more = f" {len(order) - rank:,} more of {history.name} are treated in this way." * (
            rank == MOST_NAMED < len(order)
        )
        yield Finding(
            "asset_fails_too_often",
            asset,
            f"{asset} has {count:,} failures, {count / failures.share.sum():.0%} of all those of "
            f"{history.name}, which its age cannot explain. It may be an id that crews use when they do not "
            "know the asset, or have a fault of its own. It is left out of the class's ageing, and is "
            f"forecast to go on failing at its past rate{', under the cause group UNKNOWN,' * bool(moved)} "
            f"even if it is renewed. Check its outages.{more}",
            examples_of(row),
        )
