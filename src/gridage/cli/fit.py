"""`gridage fit`: a Weibull fit to a table of lifetimes."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridage.cli.terminal import JsonFlag, say, show_json, show_table
from gridage.schemas.errors import GridageError
from gridage.schemas.numbers import figure

if TYPE_CHECKING:
    from gridage.lifetimes.weibull import WeibullFit


def fit(
    file: Annotated[Path, typer.Argument(help="A table of lifetimes: CSV, TSV, XLSX or Parquet.")],
    covariates: Annotated[
        str, typer.Option(metavar="A,B", help="Numeric columns that multiply the hazard.", show_default=False)
    ] = "",
    plots: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the seven diagnostic plots there.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Fit a Weibull model to a table of lifetimes.

    The table needs `age`, and may have `failed` (1 or 0), `entry_age`, `count` (or `weight`),
    `age_upper` and `events`.
    """
    result, doubts = _fit_file(file, [name.strip() for name in covariates.split(",") if name.strip()])
    warnings = doubts + result.warnings
    paths = _write_plots(result, plots) if plots else []
    if json:
        show_json(_content(result) | {"warnings": warnings, "plots": paths})
        return
    _show(result)
    for warning in warnings:
        say(f"\nWarning: {warning}", "yellow")
    if paths:
        say(f"\nWrote {len(paths)} plots to {plots}.")


def _fit_file(file: Path, covariates: list[str]) -> tuple[WeibullFit, list[str]]:
    """The fit, and what was in doubt in reading the file."""
    from gridage.lifetimes.errors import FitError, ImpossibleRow
    from gridage.lifetimes.weibull import fit_weibull
    from gridage.readers.strict import read_table
    from gridage.schemas.inputs import LIFETIMES, InputColumn

    events = InputColumn("events", "number", "Failures of a repaired unit at that age.", minimum=0)
    table = read_table(file, replace(LIFETIMES, columns=(*LIFETIMES.columns, events)), covariates)
    try:
        result = fit_weibull(
            table["age"],
            None if table["failed"].all() else table["failed"].astype(bool),  # All 1 may be just the default.
            table["entry_age"],
            table["count"],
            age_upper=table["age_upper"],
            events=table["events"].fillna(table["failed"].astype(float)),
            covariates={name: table[name] for name in covariates},
        )
    except ImpossibleRow as error:
        raise GridageError(error.at(f"{file}, line {table['line'].iloc[error.row]}")) from None
    except FitError as error:
        raise GridageError(f"{file}: {error}") from None
    return result, table.attrs["warnings"]


def _write_plots(result: WeibullFit, folder: Path) -> list[Path]:
    from gridage.report.charts.diagnostics import Units, diagnostic_charts
    from gridage.report.charts.images import save_images

    diagnosis = result.diagnosis
    return save_images(diagnostic_charts(diagnosis.curve, diagnosis.points, diagnosis.bins, Units()), folder)


def _content(result: WeibullFit) -> dict[str, Any]:
    diagnosis, bands = result.diagnosis, result.diagnosis.test.bands
    return {
        "shape": result.shape,
        "scale": result.scale,
        "shape_se": result.shape_se,
        "scale_se": result.scale_se,
        "shape_low": result.shape_bounds[0] or None,
        "shape_high": result.shape_bounds[1],
        "scale_low": result.scale_bounds[0] or None,
        "scale_high": result.scale_bounds[1],
        "log_likelihood": result.log_likelihood,
        "failures": int(result.failures) if result.failures.is_integer() else result.failures,
        "coefficients": result.coefficients,
        "effects": {name: effect._asdict() for name, effect in result.effects.items()},
        "typical_scale": result.typical_scale,
        "grade": diagnosis.grade,
        "share_inside_band": diagnosis.share_inside,
        "largest_squared_distance": diagnosis.largest_squared_distance,
        "rank_shape": diagnosis.rank_shape,
        "rank_scale": diagnosis.rank_scale,
        "age_bands": [dict(zip(bands, row, strict=True)) for row in zip(*bands.values(), strict=True)],
        "chi_square": diagnosis.test.chi_square,
        "fit_p_value": diagnosis.test.p_value,
        "aic": diagnosis.aic,
    }


def _show(result: WeibullFit) -> None:
    low, high = result.shape_bounds
    failures = f"{result.failures:,.10g} failure{'s' * (result.failures != 1)}"
    trend = "rises with age" if low > 1 else "falls with age" if high < 1 else "may be the same at every age"
    say(
        f"Weibull fit to {failures}: the failure rate {trend}.\n",
        "bold",
    )
    estimates = {
        "Shape": (result.shape, result.shape_se, low or None, high),
        "Scale": (result.scale, result.scale_se, result.scale_bounds[0] or None, result.scale_bounds[1]),
    } | {f"Coefficient of {name}": effect for name, effect in result.effects.items()}
    show_table(
        ("", "Estimate", "Standard error", "95 % from", "to"),
        ([name, *(figure(value, 4) for value in values)] for name, values in estimates.items()),
    )
    if result.effects:
        say(
            "\nOne unit more of a covariate multiplies the failure rate by exp(coefficient). The scale "
            f"holds where all are 0. At their means, as plotted, it is {figure(result.typical_scale, 4)}."
        )
    _show_diagnosis(result)


def _show_diagnosis(result: WeibullFit) -> None:
    diagnosis, test = result.diagnosis, result.diagnosis.test
    say(f"\nGrade: {diagnosis.grade}", "bold")
    say(f"{100 * diagnosis.share_inside:.0f} % of the empirical points lie inside the 80 % band.")
    say(f"Largest squared distance from the fit: {figure(diagnosis.largest_squared_distance, 2)}.")
    if diagnosis.rank_shape > 0:
        shape, scale = figure(diagnosis.rank_shape), figure(diagnosis.rank_scale)
        say(f"Rank regression, as a cross-check: shape {shape}, scale {scale}.")
    if test.p_value >= 0:
        chance = "< 0.001" if test.p_value < 0.001 else f"= {test.p_value:.3f}"
        say(f"\nFailures by age: χ² = {figure(test.chi_square)}, p {chance}", "bold")
        show_table(
            ("Age from", "to", "Observed", "Expected"),
            (
                [figure(first), figure(last), f"{observed:,.0f}", f"{expected:,.1f}"]
                for first, last, observed, expected in zip(*test.bands.values(), strict=True)
            ),
            text_columns=0,
        )
    say(f"\nLog-likelihood {result.log_likelihood:,.3f}. Rivals, best first:", "bold")
    found = sorted((aic, name) for name, aic in diagnosis.aic.items() if aic == aic)
    show_table(
        ("Distribution", "AIC", "Above the best"),
        (
            [name.replace("_", " ").replace("weibull", "Weibull"), f"{aic:,.1f}", f"{aic - found[0][0]:,.1f}"]
            for aic, name in found
        ),
    )
