"""The guards: ways in which a fitted model can look right and be wrong.

A run makes dozens of these tests, so each needs strong evidence and an effect large enough to matter.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.clustering import MIN_YEARS
from gridage.ageing.drift import Trend, common_trend
from gridage.ageing.hazards import GroupFit, expected_failures
from gridage.ageing.network_likelihood import share_varies
from gridage.ageing.tables import FLAT, RISES, Row, Rows
from gridage.schemas.outcome import Finding
from gridage.schemas.vocabulary import AGEING_GROUPS, SYSTEM

STRONG = 0.001
DRIFT_P_VALUE, LEAST_DRIFT = 0.002, 0.01
#: Clustered standard errors this many times the plain ones are worth a word.
HEAVY_CLUSTERING = 2.0
#: A band must be this far from its expected failures, as a share, for misfit to matter.
LARGE_MISFIT = 0.25
#: The share of a class's ageing failures from which undated assets weaken its forecast.
LARGE_UNDATED = 0.25
#: The two shapes differ when this many of the year-effects shape's margins apart, and by this share.
SHAPES_APART, LEAST_SHAPE_GAP = 1.5, 0.1
#: The states seem reversed when the upper bound of the worst one's hazard ratio is below this.
REVERSED_RATIO = 0.8


def class_findings(name: str, experience: ClassExposure, groups: dict[str, GroupFit]) -> Iterator[Finding]:
    failures = sum(len(rows.year) for rows in experience.failures.values())
    if not experience.exposure.any():
        lost = f" Its failures ({failures:,}) are in the indices and in no model." if failures else ""
        message = f"{name} had no length or unit in service on the days observed, so it has no model.{lost}"
        yield Finding("no_exposure", name, f"{message} Check its install dates and lengths.")
        return
    if experience.survivors_only:
        yield Finding(
            "purged_register",
            name,
            f"{name} is replaced when it fails, yet the register holds no retired {name}. Such a register "
            "has lost the very lives that show ageing, so the class gets no shape of its own. Export "
            "retired assets with retired_on, or add asset_installed_on to the outages. If it is repaired, "
            f"say so with on_failure under [classes.{name}].",
        )
    if rate := experience.retirement_rate:
        yield Finding(
            "past_renewal",
            name,
            f"{100 * rate:.2g} % of {name} was retired each year with no failure on record. If the worst "
            "went first, or the exports lack those failures, the fitted rate is below that of assets left "
            "alone: read no_renewal as a lower bound.",
        )
    yield from _stepped(name, experience)
    yield from _undated(name, experience, groups)
    if experience.states_frozen and any(fit.joint for fit in groups.values()):
        yield Finding(
            "states_frozen",
            name,
            f"Too few {name} assets were inspected twice to show how fast condition worsens. The forecast "
            "keeps each in its last state, and lets failures rise as they do by age alone. It may flatter "
            "renewal by condition, and refurbishment. Add a second round of inspections.",
        )
    if varying := [
        group for group, fit in groups.items() if fit.likelihood and share_varies(experience, group)
    ]:
        yield Finding(
            "located_share_varies",
            name,
            f"The share of {name} failures ({', '.join(varying)}) that name an asset or feeder differs from "
            "year to year. That could pass for ageing, so only assets within the same year are compared.",
        )


def _stepped(name: str, experience: ClassExposure) -> Iterator[Finding]:
    if step := experience.step:
        year = experience.years[step.year]
        yield Finding(
            "step_in_records",
            name,
            f"Since {year}, {name} has had {step.after:,.0f} {step.group} failures a year, where the earlier "
            f"years point to {step.before:,.0f}. So sudden a change is not ageing: the exports, the cause "
            "labels or the register may have changed. The class's shapes therefore compare assets within "
            f"the same year, and its levels are those since {year}. If it is the later records that are "
            "incomplete, the forecast is too low: mend them, or set observed_to.",
        )


def _undated(name: str, experience: ClassExposure, groups: dict[str, GroupFit]) -> Iterator[Finding]:
    """Where guessed ages carry much of a class's ageing, or do not account for those assets' failures."""
    if not experience.exposure[1].any():
        return
    expected, observed, due = np.zeros(2), 0, 0.0
    for group, fit in groups.items():
        if group in AGEING_GROUPS and fit.basis != "constant":
            failures, own = experience.failures[group], expected_failures(fit.by_age, experience.exposure)
            by_year = own.sum(axis=(2, 3))
            expected += by_year.sum(axis=1)
            observed += int(failures.imputed.sum())
            due += experience.yearly(group, failures.age > 0) @ (
                by_year[1] / by_year.sum(axis=0).clip(1e-300)
            )
    share = expected[1] / max(expected.sum(), 1e-300)
    amiss = abs(observed - due) > max(4 * math.sqrt(due + 1), LARGE_MISFIT * due)
    if amiss or share >= LARGE_UNDATED:
        doubt = (
            f"They had {observed:,} ageing failures, where their guessed age gives {due:,.0f}, so the model "
            "misplaces failures between them and the rest."
            if amiss
            else "They share one guessed age, so how fast their failures rise, and what renewing them buys, "
            "is less sure than the bounds show."
        )
        yield Finding(
            "ageing_rests_on_undated",
            name,
            f"Assets with no install date carry {share:.0%} of the modelled ageing failures of {name}. "
            f"{doubt} Even a rough year for each would help.",
        )


def table_findings(rows: Rows, years: int) -> Iterator[Finding]:
    models = rows.by_table["models"]
    fitted = [model for model in models if model["basis"] == "fitted"]
    yield from _drift([model for model in models if "trend" in model and not model["stepped"]])
    for model in fitted:
        bands = [band for band in rows.by_table["model_age_bands"] if _subject(band) == _subject(model)]
        for code, message in _doubts(model, bands):
            yield Finding(code, _subject(model), message)
    yield from _thin(models)
    if fitted and years < MIN_YEARS:
        yield Finding(
            "short_history",
            "models",
            f"The outages span under {MIN_YEARS} years, too few to measure how storms bunch failures. The "
            "models' bounds treat failures as independent and may be too narrow. Add earlier exports.",
        )
    yield from _reversed_states(rows.by_table["condition_effects"])
    for evidence in rows.by_table["cause_evidence"]:
        yield from _misfiled(evidence)


def _subject(row: Row) -> str:
    return f"{row['asset_class']} {row['cause_group']}"


def _drifts(trend: Trend) -> bool:
    return trend.p_value < DRIFT_P_VALUE and abs(trend.slope) >= LEAST_DRIFT


def _drift(models: list[Row]) -> Iterator[Finding]:
    def change(trend: Trend) -> str:
        return f"{'rose' if trend.slope > 0 else 'fell'} by {100 * abs(math.expm1(trend.slope)):.1f} % a year"

    advice = (
        "The forecast keeps the mean level since `models.level_from`, and may take part of this drift for "
        "ageing. If reporting has changed, set observed_from to when it settled."
    )
    if _drifts(common := common_trend([model["trend"] for model in models])) and len(models) > 1:
        message = f"Over all classes and causes, failures at a given age {change(common)}."
        yield Finding("calendar_drift", "models", f"{message} {advice}")
    for model in models:
        steady = _drifts(model["trend"]) and (model["basis"] == "fitted" or len(models) == 1)
        if steady or _shapes_differ(model):
            moved = change(model["trend"]) if steady else "are higher in some years than in others"
            message = f"At a given age, {_failures_of(model)} {moved}."
            if model["basis"] == "fitted":
                within = model["shape_year_effects"]
                message += f" The shape is {model['shape']:.2f}, and {within:.2f} with a level for each year."
            yield Finding("calendar_drift", _subject(model), f"{message} {advice}")


def _shapes_differ(model: Row) -> bool:
    within = model["shape_year_effects"]
    margin = model["shape_year_effects_high"] - within
    return bool(abs(model["shape"] - within) > max(SHAPES_APART * margin, LEAST_SHAPE_GAP * within))


def _failures_of(model: Row) -> str:
    return f"{model['cause_group']} failures of {model['asset_class']}"


def _doubts(model: Row, bands: list[Row]) -> Iterator[tuple[str, str]]:
    what, shape = _failures_of(model), model["shape"]
    if shape < 1:
        yield (
            "no_ageing",
            f"{what} show no ageing: the shape is {shape:.2f}, below 1, so the rate falls with age and "
            "renewing by age buys nothing. A register from which the worst assets were purged can look "
            f"like this. The rate is held level below age {model['flat_below']:.0f}.",
        )
    if model["shape_low"] > 1 and _rests_on_the_calendar(model):
        yield (
            "age_or_calendar",
            f"The rise in {what} (shape {shape:.2f}) shows from year to year, and not between older and "
            "younger assets within a year. Better reporting would look the same, so treat this ageing as "
            "unproven.",
        )
    if (model["clustering"] or 0) >= HEAVY_CLUSTERING and not _shapes_differ(model):
        yield (
            "clustered_failures",
            f"{what} come in bunches, as in storms, so the shape is {model['clustering']:.1f} times less "
            "certain than their number suggests. The bounds and the forecast allow for that.",
        )
    worst = max(bands, key=_misfit, default=None)
    if worst and model["fit_p_value"] < STRONG / 10 and _misfit(worst) >= LARGE_MISFIT:
        yield (
            "poor_fit",
            f"One Weibull curve does not describe {what}: at ages {worst['age_from']:.0f} to "
            f"{worst['age_to']:.0f} there were {worst['observed']:,.0f}, against {worst['expected']:,.0f} "
            "expected. If the class mixes makes or vintages, split it in the register.",
        )


def _rests_on_the_calendar(model: Row) -> bool:
    """Year effects take away most of what is known about the shape."""
    low, high = model["shape_year_effects_low"], model["shape_year_effects_high"]
    return math.isnan(low) or high - low > (2 if low <= 1 else 5) * (model["shape_high"] - model["shape_low"])


def _misfit(band: Row) -> float:
    return abs(band["observed"] / band["expected"] - 1)


def _thin(models: list[Row]) -> Iterator[Finding]:
    """One finding for each kind of shortfall, since a register can have dozens of small classes."""

    def listed(chosen: list[Row]) -> str:
        return ", ".join(map(_subject, chosen))

    thin = [model for model in models if model["reason"] and model["failures"]]
    advice = (
        f"`models.reason` says why. prior_shape under [classes.NAME] sets the shape of {SYSTEM} failures."
    )
    if borrowed := [model for model in thin if model["basis"] == "borrowed"]:
        message = "These borrow their shape from prior_shape or from the other classes, and fit only a level"
        yield Finding("shape_borrowed", "models", f"{message}: {listed(borrowed)}. {advice}")
    if flat := [model for model in thin if model["basis"] == "constant"]:
        message = "These have no shape of their own and none to borrow, so they are forecast with no ageing"
        yield Finding("no_shape", "models", f"{message}: {listed(flat)}. {advice}")
    if unfailed := [model["asset_class"] for model in models if not model["failures"]]:
        yield Finding(
            "no_failures",
            "models",
            f"No {SYSTEM} failure is joined to {', '.join(unfailed)}, so their models forecast none. That "
            "flatters a small class, and one whose failed assets have left the register. Check that the "
            "outages name these assets, or merge small classes.",
        )


def _reversed_states(effects: list[Row]) -> Iterator[Finding]:
    for row in effects:
        if row["cause_group"] == SYSTEM and row["state"] == 4 and row["hazard_ratio_high"] < REVERSED_RATIO:
            yield Finding(
                "states_reversed",
                row["asset_class"],
                f"At one age, {row['asset_class']} in state 4 fails only {row['hazard_ratio']:.2g} times as "
                "often as in state 1, though 4 is the worst state. If your scale runs the other way, plans "
                "by condition renew the best assets: turn it round under [sources.NAME.values.state].",
            )


def _misfiled(evidence: Row) -> Iterator[Finding]:
    cause, group, shape = evidence["cause"], evidence["cause_group"], evidence["shape"]
    figures = f"shape {shape:.2f}, " if math.isfinite(shape) else ""
    figures += f"{evidence['failures']:,} failures"
    if group not in AGEING_GROUPS and evidence["verdict"] == RISES and evidence["p_value"] < STRONG:
        yield Finding(
            "cause_rises_with_age",
            cause,
            f'"{cause}" is filed as {group}, a constant rate, but rises with age ({figures}). Listing it '
            "under [causes] SYSTEM_OFFSET or SYSTEM lets the forecast age it.",
        )
    elif group in AGEING_GROUPS and evidence["verdict"] == FLAT:
        yield Finding(
            "cause_does_not_age",
            cause,
            f'"{cause}" is filed as {group}, but does not rise with age ({figures}). If it is external, '
            "list it under [causes] OFFSET.",
        )
