"""Each asset class: its ages, failure rate by age, assets at risk, condition and diagnostics."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridage.report.blocks import Beside, Block, Cell, Figure, Fold, Grid, Lacking, Part, ReportSection, Text
from gridage.report.charts.chart import AMBER, BLUE, GREY, INK, RED, SKY, Chart, Series
from gridage.report.charts.diagnostics import diagnostic_charts, network_units
from gridage.report.fits import fit_verdict, model_in_words, models_grid, shape_cell, verdict
from gridage.report.results import Results, Row
from gridage.report.sections.attributes import attribute_blocks, what_matters
from gridage.report.wording import GROUP_NAMES, counted, label, state_name
from gridage.schemas.numbers import between, figure, percent, whole
from gridage.schemas.tables.key_figures import KeyFigure
from gridage.schemas.vocabulary import AGEING_GROUPS

#: Classes beyond these, by failures, have a line in the table and no charts.
MOST_CHARTED = 24
MOST_LISTED = 500
#: By condition state, with "never inspected" first.
STATE_STYLES = (GREY, BLUE, SKY, AMBER, RED)
AGE_BAND = 5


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
        models, profile = (
            results.rows("models", asset_class=name),
            results.columns("age_profile", asset_class=name),
        )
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
        model, share = next(iter(view.ageing), None), shares.get(view.name, 0)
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
        Cell(f"Share of {results.measure.name}", f"in {year}, no renewal"),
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
    band, states = view.profile["age"].clip(0) // AGE_BAND, np.nan_to_num(view.profile["state"]).astype(int)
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
    states, rows = np.nan_to_num(view.profile["state"]), []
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
