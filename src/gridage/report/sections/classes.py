"""How each class of asset ages: its ages, fitted models, condition, attributes and diagnostic plots."""

from __future__ import annotations

import math
from dataclasses import replace
from enum import StrEnum
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gridage.report.blocks import (
    Beside,
    Block,
    Cell,
    Figure,
    Fold,
    Grid,
    Lacking,
    Part,
    Ratio,
    Ratios,
    ReportSection,
    Text,
)
from gridage.report.charts.chart import AMBER, BLUE, GREY, INK, RED, SKY, Chart, Series
from gridage.report.charts.diagnostics import diagnostic_charts, network_units
from gridage.report.results import Results, Row
from gridage.report.wording import GROUP_NAMES, counted, label, state_name
from gridage.schemas.numbers import between, figure, percent, whole
from gridage.schemas.tables.key_figures import KeyFigure
from gridage.schemas.text import listed
from gridage.schemas.vocabulary import AGEING_GROUPS, BLANK

#: Classes beyond these, by failures, have a line in the table and no charts.
MOST_CHARTED = 24
MOST_LISTED = 500
#: By condition state, with "never inspected" first.
STATE_STYLES = (GREY, BLUE, SKY, AMBER, RED)
AGE_BAND = 5
#: From this p-value on, the differences between observed and expected failures are put down to chance.
CHANCE_EXPLAINS = 0.01
#: Of one attribute, a chart shows the reference and at most so many other values: the clearest.
MOST_VALUES = 6
#: The main path of the report names what matters in at most so many classes.
MOST_SUMMARISED = 4


class ClassView(NamedTuple):
    """A class. `profile` holds its columns of `age_profile`, and `ageing` its ageing models with failures."""

    name: str
    unit: str
    failures: int
    profile: dict[str, np.ndarray]
    ageing: list[Row]
    size: float
    mean_age: float | None

    @property
    def graded(self) -> list[Row]:
        """The ageing models that have enough failures of known age to be plotted."""
        return [model for model in self.ageing if model["grade"]]

    @property
    def amount(self) -> str:
        """What is in service, with its unit."""
        return f"{figure(self.size)} km" if self.unit == "km" else counted(self.size, "unit")


def classes_section(results: Results) -> ReportSection:
    """A table of all classes, and a fold for each that has a fit."""
    views = class_views(results)
    needs = (
        "This needs an asset register in inbox/assets/, with each asset's id, class and install date. "
        "Outages that name their asset, or its feeder and class, then show how failures rise with age."
    )
    blocks: list[Block] = [_overview(results, views) if views else Lacking(needs)]
    charted = views[:MOST_CHARTED]
    blocks += what_matters(results, [view.name for view in views])
    blocks += [_class(results, view) for view in charted if view.graded]
    if thin := [_thin_class(results, view) for view in charted if view.size and not view.graded]:
        needs = "A failure rate by age needs ten ageing failures that name an asset with an install date."
        blocks.append(Fold("Age profiles of the classes with few failures", [Text(needs), Beside(thin, 3)]))
    for view in (view for view in charted if not view.graded):
        if effects := attribute_blocks(results, view.name):
            blocks.append(Fold(f"{label(view.name)}: what matters", effects))
    if views and not results.tables["condition_effects"].num_rows:
        blocks.append(
            Lacking("Condition needs inspections in inbox/conditions/: an asset, a date and a state.")
        )
    return ReportSection("assets", "Assets", "How the assets age", blocks)


def _in_words(results: Results, view: ClassView) -> str:
    return " ".join(model_in_words(results, model) for model in view.ageing)


def _thin_class(results: Results, view: ClassView) -> Figure:
    chart = replace(age_profile_chart(view), title=f"{label(view.name)}: age profile")
    return Figure(chart, _in_words(results, view) or "No ageing failure is joined to it.")


def class_views(results: Results) -> list[ClassView]:
    """Every class, those with the most failures first."""
    names = [results.tables[table]["asset_class"].unique().to_pylist() for table in ("models", "age_profile")]
    views = []
    for name in dict.fromkeys(names[0] + names[1]):
        models = results.rows("models", asset_class=name)
        profile = results.columns("age_profile", asset_class=name)
        by_length = not np.array_equal(profile["assets"], profile["in_service"])
        ageing = [row for row in models if row["cause_group"] in AGEING_GROUPS and row["failures"]]
        unit = models[0]["unit"] if models else "km" if by_length else "unit"
        size, age = (results.key_figure(each, name) for each in (KeyFigure.IN_SERVICE, KeyFigure.MEAN_AGE))
        views.append(
            ClassView(name, unit, sum(row["failures"] for row in models), profile, ageing, size or 0, age)
        )
    return sorted(views, key=lambda view: (-view.failures, -view.size, view.name))


def _overview(results: Results, views: list[ClassView]) -> Grid:
    year = results.baseline[-1]["year"]
    shares = {
        row["subject"]: row["value"]
        for row in results.rows("key_figures", figure=KeyFigure.SHARE_OF_LAST_YEAR)
    }
    rows: list[list[str | Cell | None]] = []
    for view in views[:MOST_LISTED]:
        model = next(iter(view.ageing), None)
        share = shares.get(view.name, 0)
        rows.append(
            [
                label(view.name),
                view.amount,
                figure(view.mean_age, 2),
                whole(view.failures),
                Cell(verdict(model).value, GROUP_NAMES[model["cause_group"]].lower()) if model else None,
                _worst_fit(results, view),
                shape_cell(model) if model else None,
                Cell(percent(share), bar=share),
            ]
        )
    headers: list[str | Cell] = [
        "Class",
        "In service",
        Cell("Mean age", "years"),
        Cell("Failures", "modelled"),
        "Failure rate",
        "Does the curve fit?",
        Cell("Weibull shape", "95\xa0% bounds"),
        Cell(f"Share of {results.metric.name}", f"in {year}, no renewal"),
    ]
    note = (
        "A shape of 1 is a constant failure rate. At 2 the rate doubles when age doubles, and at 3 it "
        "quadruples."
    )
    if shares.get(None):
        note += f" Outages that join no class make the other {percent(shares[None])}."
    if len(views) > MOST_CHARTED:
        note += (
            f" The {MOST_CHARTED} classes with the most failures have charts. All are in "
            "parquet/models.parquet."
        )
    return Grid("", headers, rows, (0, 4, 5), note)


def _worst_fit(results: Results, view: ClassView) -> Cell | None:
    """The verdict on the class's ageing curve that fits least well."""
    judged = [(found, model) for model in view.ageing if (found := fit_verdict(results, model))]
    if not judged:
        return None
    found, model = min(judged, key=lambda each: ("No", "Roughly", "Yes").index(each[0].text))
    return Cell(found.text, GROUP_NAMES[model["cause_group"]].lower() * (found.text != "Yes"))


def _class(results: Results, view: ClassView) -> Fold:
    """The first graded model's rate and risk come first, and every other plot is folded again."""
    plots = {model["cause_group"]: _plots(results, model) for model in view.graded}
    group = view.graded[0]["cause_group"]
    figures = [Figure(age_profile_chart(view))] if view.size else []
    for name, title in (("hazard", "Failure rate by age"), ("assets_at_risk", "Assets at risk")):
        figures.append(
            Figure(replace(plots[group].pop(name), title=f"{title}: {GROUP_NAMES[group].lower()}"))
        )
    diagnostics = [
        Part(GROUP_NAMES[each], [Beside([Figure(chart) for chart in charts.values()], 3)])
        for each, charts in plots.items()
    ]
    blocks: list[Block] = [
        Text(_in_words(results, view)),
        Beside(figures, 3),
        *attribute_blocks(results, view.name),
        *_condition(results, view, group),
        Fold(
            f"{label(view.name)}: models and diagnostic plots",
            [models_grid(results, view.name, view.unit), *diagnostics],
        ),
    ]
    aside = view.amount + (f", {figure(view.mean_age, 2)} years old on average" if view.size else "")
    return Fold(f"{label(view.name)}: {aside}", blocks)


def _plots(results: Results, model: Row) -> dict[str, Chart]:
    own = {key: model[key] for key in ("asset_class", "cause_group")}
    curve, points, bins = (
        results.columns(name, **own) for name in ("model_curves", "model_points", "failure_rates")
    )
    charts = diagnostic_charts(curve, points, bins, network_units(model["unit"], model["curve_size"]))
    styles = {"points": INK, "bars": GREY}
    return {
        chart.name: replace(
            chart, series=tuple(replace(each, style=styles.get(each.kind, BLUE)) for each in chart.series)
        )
        for chart in charts
    }


def age_profile_chart(view: ClassView) -> Chart:
    """What is in service in each age band, by condition."""
    band = view.profile["age"].clip(0) // AGE_BAND
    states = np.nan_to_num(view.profile["state"]).astype(int)
    middles = AGE_BAND * (np.arange(max(band.max() + 1, 2)) + 0.5)
    inspected = states.any()
    series = tuple(
        Series(
            state_name(state) if inspected else "In service",
            "bars",
            middles,
            np.bincount(band[states == state], view.profile["in_service"][states == state], len(middles)),
            style=STATE_STYLES[state] if inspected else BLUE,
        )
        for state in (1, 2, 3, 4, 0)
        if (states == state).any()
    )
    unit = f"{'Km' if view.unit == 'km' else 'Units'} in each {AGE_BAND}-year band"
    return Chart(
        "age-profile", "Age profile" + " and condition" * bool(inspected), "Age (years)", unit, series
    )


def _condition(results: Results, view: ClassView, group: str) -> list[Block]:
    own = {"asset_class": view.name, "cause_group": group}
    effects = sorted(results.rows("condition_effects", **own), key=lambda row: row["state"] or 5)
    if not effects:
        return []
    stays = {
        row["from_state"]: row["mean_years"]
        for row in results.rows("condition_transitions", asset_class=view.name)
    }
    states = np.nan_to_num(view.profile["state"])
    rows = []
    for row in effects:
        share = view.profile["in_service"][states == (row["state"] or 0)].sum() / (view.size or 1)
        bounds = between(row["hazard_ratio_low"], row["hazard_ratio_high"], 2) * (row["state"] != 1)
        rows.append(
            [
                state_name(row["state"]),
                percent(share),
                whole(row["failures"]),
                f"×\xa0{figure(row['hazard_ratio'], 2)}" + f" ({bounds})" * bool(bounds),
                figure(stays.get(row["state"]), 2),
            ]
        )
    headers: list[str | Cell] = [
        "Last inspected",
        "Share",
        "Failures",
        Cell("Against state\xa01", "rate (95\xa0% bounds)"),
        Cell("Mean stay", "years"),
    ]
    note = f"Failures from {GROUP_NAMES[group].lower()}, comparing assets of the same age."
    for row in results.rows("age_against_condition", **own):
        if row["condition_p_value"] is not None:
            adds = "clearly adds to" if row["condition_p_value"] < 0.05 else "adds nothing clear to"
            note += f" Taken alone, {row['says_more']} says more. Condition {adds} what age says."
    return [Beside([Grid("Condition", headers, rows, note=note), _rate_by_state(effects, view)])]


def _rate_by_state(effects: list[Row], view: ClassView) -> Figure:
    series = tuple(
        Series(state_name(state), "bars", [state], [100 * (row["rate"] or 0)], style=STATE_STYLES[state])
        for row in effects
        if (state := row["state"])
    )
    rate = f"Failures {network_units(view.unit, 1).rate}"
    return Figure(Chart("by-state", "Failure rate by condition, at all ages", "State", rate, series))


class Verdict(StrEnum):
    """What the shape that forecasts use says about ageing."""

    RISES = "Rises with age"
    FALLS = "Falls with age"
    UNCLEAR = "No clear ageing"
    BORROWED = "Shape borrowed"
    CONSTANT = "Taken as constant"
    STATED = "Shape stated"


def verdict(model: Row) -> Verdict:
    """What a row of `models` says about ageing."""
    low = model["forecast_shape_low"]
    high = model["forecast_shape_high"]
    if model["basis"] == "stated":
        return Verdict.STATED
    if model["basis"] == "borrowed":
        return Verdict.BORROWED
    if low is None or high is None:
        return Verdict.CONSTANT
    return Verdict.RISES if low > 1 else Verdict.FALLS if high < 1 else Verdict.UNCLEAR


def shape_cell(model: Row, column: str = "forecast_shape") -> Cell:
    """A shape with its bounds. By default it is the one that forecasts use."""
    low = model[f"{column}_low"]
    high = model[f"{column}_high"]
    return Cell(figure(model[column]), "" if low is None and high is None else between(low, high))


def model_in_words(results: Results, model: Row) -> str:
    """One sentence on how a cause group's failures change with age."""
    subject = f"Failures from {GROUP_NAMES[model['cause_group']].lower()}"
    found = verdict(model)
    if found is Verdict.STATED:
        return f"{subject} follow the shape of {figure(model['shape'], 2)} that the settings state."
    if found in (Verdict.BORROWED, Verdict.CONSTANT):
        treated = "lean on a borrowed shape" if found is Verdict.BORROWED else "are taken as constant"
        reason = (model["reason"] or "").rstrip(".")
        return f"{subject} {treated}" + (f": {reason[0].lower()}{reason[1:]}." if reason else ".")
    if found is Verdict.RISES:
        factor = results.key_figure(KeyFigure.RATE_AT_TWICE_THE_AGE, _subject(model))
        return (
            f"{subject} rise with age: at twice the age, and otherwise alike, an asset has "
            f"{figure(factor, 2)} times as many."
        )
    if found is Verdict.FALLS:
        return f"{subject} appear to fall with age, as they do when the worst assets have left the register."
    return f"{subject} show no clear change with age."


def models_grid(results: Results, name: str, unit: str) -> Grid:
    """A row for each cause group of one class."""
    rows = []
    for model in results.rows("models", asset_class=name):
        rivals = results.rows("model_rivals", asset_class=name, cause_group=model["cause_group"])
        ages = model["basis"] != "constant"
        rows.append(
            [
                Cell(GROUP_NAMES[model["cause_group"]], model["cause_group"]),
                model["basis"].capitalize(),
                whole(model["failures"]),
                figure(None if model["rate"] is None else 100 * model["rate"]),
                shape_cell(model) if ages or model["own_share"] else None,
                shape_cell(model, "shape") if ages else None,
                Cell(figure(model["scale"]), between(model["scale_low"], model["scale_high"]))
                if ages
                else None,
                fit_verdict(results, model),
                _best_rival(rivals),
            ]
        )
    headers: list[str | Cell] = [
        "Causes",
        "Basis",
        "Failures",
        Cell("Rate", f"per 100 {'km' if unit == 'km' else 'units'} and year"),
        Cell("Forecast shape", "95\xa0% bounds"),
        Cell("Plain shape", "95\xa0% bounds"),
        Cell("Plain scale", "years, 95\xa0% bounds"),
        "Does the curve fit?",
        Cell("Best distribution", "by AIC"),
    ]
    note = (
        "The plain fit, which the plots show, goes by age alone. The forecast's shape compares assets within "
        "the same year, with condition and attributes held equal."
    )
    note += " The scale holds for one km, and is no length of life." * (unit == "km")
    return Grid("", headers, rows, (0, 1, 7, 8), note)


def _best_rival(rivals: list[Row]) -> Cell | None:
    gaps = {row["distribution"]: row["aic_above_best"] for row in rivals if row["aic_above_best"] is not None}
    if not gaps:
        return None
    best = min(gaps, key=gaps.__getitem__)
    tied = best != "weibull" and gaps.get("weibull", math.inf) < 2
    return Cell(label(best).replace("weibull", "Weibull"), "Weibull is as good" * tied)


def fit_verdict(results: Results, model: Row) -> Cell | None:
    """One verdict, from the test of observed against expected failures by age. It agrees with the warning."""
    if (p_value := model["fit_p_value"]) is None:
        return None
    if any(row["subject"] == _subject(model) for row in results.findings.get("poor_fit", [])):
        return Cell("No", "some ages are far from the curve")
    if p_value < CHANCE_EXPLAINS:
        return Cell("Roughly", "the differences are more than chance")
    return Cell("Yes", "chance explains the differences")


def _subject(model: Row) -> str:
    """The model's name in `warnings` and `key_figures`."""
    return f"{model['asset_class']} {model['cause_group']}"


def what_matters(results: Results, names: list[str]) -> list[Block]:
    """For the main path: the strongest finding of each class, or one sentence if there is none."""
    if not results.tables["attribute_effects"].num_rows:
        return []
    tested = results.tables["attribute_effects"]["attribute"].unique().to_pylist()
    blocks: list[Block] = []
    for name in names:
        if used := [rows for rows in _effects(results, name) if rows[0]["used"]]:
            blocks.append(
                Text(_sentence(max(used, key=lambda rows: _clearness(_clearest(rows)[0]))), f"{label(name)}.")
            )
    nothing = f"At a given age and condition, no clear effect on failures was found for {listed(tested)}."
    return blocks[:MOST_SUMMARISED] or [Text(nothing)]


def attribute_blocks(results: Results, name: str) -> list[Block]:
    """For one class: every attribute that is used in words, and a chart for each cause group that has one."""
    effects = _effects(results, name)
    if not effects:
        return []
    used = [rows for rows in effects if rows[0]["used"]]
    matters = {rows[0]["attribute"] for rows in used}
    sentences = [_sentence(rows) for rows in used]
    if used:
        sentences.append("The forecast, the risk ranking and the plans allow for this.")
    if idle := list(
        dict.fromkeys(rows[0]["attribute"] for rows in effects if rows[0]["attribute"] not in matters)
    ):
        sentences.append(f"No clear effect was found for {listed(idle, 8)}.")
    groups = dict.fromkeys(rows[0]["cause_group"] for rows in used or effects[:1])
    charts = [
        _ratios_chart([rows for rows in effects if rows[0]["cause_group"] == group]) for group in groups
    ]
    return [Text(" ".join(sentences), "What matters."), *charts]


def _effects(results: Results, name: str) -> list[list[Row]]:
    """The rows of each cause group and attribute."""
    rows = results.rows("attribute_effects", asset_class=name)
    return [list(own) for _, own in groupby(rows, lambda row: (row["cause_group"], row["attribute"]))]


def _clearness(row: Row) -> float:
    """How far a ratio lies from 1, against the width of its bounds."""
    low, ratio, high = (math.log(row[f"hazard_ratio{end}"]) for end in ("_low", "", "_high"))
    return abs(ratio) / (high - low) if high > low else 0.0


def _is_clear(row: Row) -> bool:
    return not row["hazard_ratio_low"] <= 1 <= row["hazard_ratio_high"]


def _clearest(rows: list[Row]) -> list[Row]:
    return sorted((row for row in rows if not row["is_reference"]), key=_clearness, reverse=True)


def _sentence(rows: list[Row]) -> str:
    row, reference = _clearest(rows)[0], next((row for row in rows if row["is_reference"]), None)
    bounds = between(row["hazard_ratio_low"], row["hazard_ratio_high"], 2)
    times = f"{figure(row['hazard_ratio'], 2)} times as frequent ({bounds})"
    subject = f"failures from {GROUP_NAMES[row['cause_group']].lower()}"
    if row["value"] is None:
        change = "twice as large" if row["per"] == "doubling" else "one unit larger"
        return f"At the same age, {subject} are {times} where {row['attribute']} is {change}."
    against = f"where it is {_value(reference)}" if reference else "where it has its typical value"
    return f"At the same age, {subject} are {times} where {row['attribute']} is {_value(row)} as {against}."


def _value(row: Row) -> str:
    return "blank" if row["value"] == BLANK else row["value"]


def _ratios_chart(effects: list[list[Row]]) -> Ratios:
    ratios = []
    hidden = 0
    for rows in sorted(effects, key=lambda rows: not rows[0]["used"]):
        telling = [
            row for rank, row in enumerate(_clearest(rows)) if row["failures"] or not rank or _is_clear(row)
        ]
        shown = telling[: MOST_VALUES if rows[0]["used"] else 1]
        hidden += len(_clearest(rows)) - len(shown)
        reference = next(
            (f"against {_value(row)}" for row in rows if row["is_reference"]), "against its typical value"
        )
        for row in sorted(shown, key=lambda row: -row["hazard_ratio"]):
            name = f"{row['attribute']}: {_value(row)}" if row["value"] else row["attribute"]
            detail = reference if row["value"] else f"for a {row['per']}" + " more" * (row["per"] == "unit")
            ratio, low, high = (row[f"hazard_ratio{end}"] for end in ("", "_low", "_high"))
            ratios.append(
                Ratio(name, detail + ", not used" * (not row["used"]), ratio, low, high, row["used"])
            )
    note = "The lines are 95\xa0% bounds. Values with few failures are drawn toward the average."
    if hidden:
        note += f" The clearest values are shown, and {hidden:,} more are in the table attribute_effects."
    group = GROUP_NAMES[effects[0][0]["cause_group"]].lower()
    return Ratios(
        f"What matters: {group}", "Times as many failures, at the same age and condition", ratios, note
    )
