"""A fitted model in words, and a class's models as a table."""

from __future__ import annotations

import math
from enum import StrEnum

from gridage.report.blocks import Cell, Grid
from gridage.report.results import Results, Row
from gridage.report.wording import GROUP_NAMES, label
from gridage.schemas.numbers import between, figure, whole
from gridage.schemas.tables.key_figures import KeyFigure

#: From this p-value on, the differences between observed and expected failures are put down to chance.
CHANCE_EXPLAINS = 0.01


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
    low, high = model["forecast_shape_low"], model["forecast_shape_high"]
    if model["basis"] == "stated":
        return Verdict.STATED
    if model["basis"] == "borrowed":
        return Verdict.BORROWED
    if low is None or high is None:
        return Verdict.CONSTANT
    return Verdict.RISES if low > 1 else Verdict.FALLS if high < 1 else Verdict.UNCLEAR


def shape_cell(model: Row, column: str = "forecast_shape") -> Cell:
    """A shape with its bounds. By default it is the one that forecasts use."""
    low, high = model[f"{column}_low"], model[f"{column}_high"]
    return Cell(figure(model[column]), "" if low is None and high is None else between(low, high))


def model_in_words(results: Results, model: Row) -> str:
    """One sentence on how a cause group's failures change with age."""
    subject, found = f"Failures from {GROUP_NAMES[model['cause_group']].lower()}", verdict(model)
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
