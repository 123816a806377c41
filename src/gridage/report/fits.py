"""A fitted model in words, and a class's models as a table."""

from __future__ import annotations

import math

from gridage.report.blocks import Cell, Grid
from gridage.report.results import Results, Row
from gridage.report.wording import GROUP_NAMES, label
from gridage.schemas.numbers import between, figure, whole

#: From this p-value on, the differences between observed and expected failures are put down to chance.
CHANCE_EXPLAINS = 0.01


def verdict(model: Row) -> str:
    if model["basis"] != "fitted":
        return "Shape borrowed" if model["basis"] == "borrowed" else "Taken as constant"
    if model["shape_low"] is not None and model["shape_low"] > 1:
        return "Rises with age"
    if model["shape_high"] is not None and model["shape_high"] < 1:
        return "Falls with age"
    return "No clear ageing"


def shape_cell(model: Row) -> Cell:
    bounds = between(model["shape_low"], model["shape_high"]) if model["basis"] == "fitted" else ""
    return Cell(figure(model["shape"]), bounds)


def model_in_words(model: Row) -> str:
    subject, found = f"Failures from {GROUP_NAMES[model['cause_group']].lower()}", verdict(model)
    if model["basis"] != "fitted":
        treated = "take a borrowed shape" if model["basis"] == "borrowed" else "are taken as constant"
        reason = (model["reason"] or "").rstrip(".")
        return f"{subject} {treated}" + (f": {reason[0].lower()}{reason[1:]}." if reason else ".")
    if found == "Rises with age":
        return (
            f"{subject} rise with age: at twice the age they are {figure(2 ** (model['shape'] - 1), 2)} "
            "times as frequent."
        )
    if found == "Falls with age":
        return f"{subject} appear to fall with age, as they do when the worst assets have left the register."
    return f"{subject} show no clear change with age."


def models_grid(results: Results, name: str, unit: str) -> Grid:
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
                shape_cell(model) if ages else None,
                Cell(figure(model["scale"]), between(model["scale_low"], model["scale_high"]))
                if ages
                else None,
                _fit_verdict(results, model),
                _best_rival(rivals),
            ]
        )
    headers: list[str | Cell] = [
        "Causes",
        "Basis",
        "Failures",
        Cell("Rate", f"per 100 {'km' if unit == 'km' else 'units'} and year"),
        Cell("Shape", "95\xa0% bounds"),
        Cell("Scale", "years, 95\xa0% bounds"),
        "Does the curve fit?",
        Cell("Best distribution", "by AIC"),
    ]
    note = "The scale holds for one km, and is no length of life." * (unit == "km")
    return Grid("", headers, rows, (0, 1, 6, 7), note)


def _best_rival(rivals: list[Row]) -> Cell | None:
    gaps = {row["distribution"]: row["aic_above_best"] for row in rivals if row["aic_above_best"] is not None}
    if not gaps:
        return None
    best = min(gaps, key=gaps.__getitem__)
    tied = best != "weibull" and gaps.get("weibull", math.inf) < 2
    return Cell(label(best).replace("weibull", "Weibull"), "Weibull is as good" * tied)


def _fit_verdict(results: Results, model: Row) -> Cell | None:
    """One verdict, from the test of observed against expected failures by age. It agrees with the warning."""
    if (p_value := model["fit_p_value"]) is None:
        return None
    subject = f"{model['asset_class']} {model['cause_group']}"
    if any(row["subject"] == subject for row in results.findings.get("poor_fit", [])):
        return Cell("No", "some ages are far from the curve")
    if p_value < CHANCE_EXPLAINS:
        return Cell("Roughly", "the differences are more than chance")
    return Cell("Yes", "chance explains the differences")
