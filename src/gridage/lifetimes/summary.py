"""A fit to a table of lifetimes, in words."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

from gridage.lifetimes.weibull import WeibullEstimate
from gridage.schemas.numbers import figure


def summary_text(fit: WeibullEstimate, warnings: Sequence[str]) -> str:
    """The estimates, the checks of the fit and these warnings, as paragraphs and tables of plain text."""
    return "\n\n".join([*_estimates(fit), *_checks(fit), *(f"Warning: {warning}" for warning in warnings)])


def _estimates(fit: WeibullEstimate) -> Iterator[str]:
    low, high = fit.shape_bounds
    scale_low, scale_high = fit.scale_bounds
    trend = "rises with age" if low > 1 else "falls with age" if high < 1 else "may be the same at every age"
    yield f"Weibull fit to {fit.failures:,.10g} failure{'s' * (fit.failures != 1)}: the failure rate {trend}."
    estimates = {
        "Shape": (fit.shape, fit.shape_se, low or None, high),
        "Scale": (fit.scale, fit.scale_se, scale_low or None, scale_high),
    } | {f"Coefficient of {name}": effect for name, effect in fit.effects.items()}
    yield _table(
        ("", "Estimate", "Standard error", "95 % from", "to"),
        ([name, *(figure(value, 4) for value in values)] for name, values in estimates.items()),
    )
    if fit.effects:
        yield (
            "One unit more of a covariate multiplies the failure rate by exp(coefficient). The scale holds "
            f"where all are 0. At their means, as plotted, it is {figure(fit.typical_scale, 4)}."
        )
    for name, text in fit.table.texts.items() if fit.table.texts else ():
        effects = {column: fit.effects[column] for column in text.columns}
        yield _table(
            (f"Against {name}={text.reference}", "Hazard ratio", "95 % from", "to"),
            (
                [
                    column,
                    *(figure(math.exp(min(log, 700))) for log in (each.coefficient, each.low, each.high)),
                ]
                for column, each in effects.items()
            ),
        )


def _checks(fit: WeibullEstimate) -> Iterator[str]:
    diagnosis = fit.diagnosis
    test = fit.diagnosis.test
    lines = [
        f"Grade: {diagnosis.grade}",
        f"{100 * diagnosis.share_inside:.0f} % of the empirical points lie inside the 80 % band.",
        f"Largest squared distance from the fit: {figure(diagnosis.largest_squared_distance, 2)}.",
    ]
    if diagnosis.rank_shape > 0:
        shape = figure(diagnosis.rank_shape)
        scale = figure(diagnosis.rank_scale)
        lines.append(f"Rank regression, as a cross-check: shape {shape}, scale {scale}.")
    yield "\n".join(lines)
    if test.p_value >= 0:
        chance = "< 0.001" if test.p_value < 0.001 else f"= {test.p_value:.3f}"
        yield f"Failures by age: χ² = {figure(test.chi_square)}, p {chance}\n" + _table(
            ("Age", "Observed", "Expected"),
            (
                [f"{figure(first)} to {figure(last)}", f"{observed:,.0f}", f"{expected:,.1f}"]
                for first, last, observed, expected in zip(*test.bands.values(), strict=True)
            ),
        )
    found = sorted((aic, name) for name, aic in diagnosis.aic.items() if not math.isnan(aic))
    yield f"Log-likelihood {fit.log_likelihood:,.3f}. Distributions, best first:\n" + _table(
        ("Distribution", "AIC", "Above the best"),
        (
            [name.replace("_", " ").replace("weibull", "Weibull"), f"{aic:,.1f}", f"{aic - found[0][0]:,.1f}"]
            for aic, name in found
        ),
    )


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The first column is set left, and the others, which hold numbers, right."""
    cells = [headers, *rows]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    lines = ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in cells]
    return "\n".join([lines[0], "-" * len(lines[0]), *lines[1:]])
