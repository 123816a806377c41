"""`gridage fit`: a Weibull fit to a table of lifetimes."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridage.cli.terminal import JsonFlag, say, show_json
from gridage.schemas.errors import GridageError

if TYPE_CHECKING:
    from gridage.fitting import WeibullFit


def fit(
    file: Annotated[Path, typer.Argument(help="A table of lifetimes: CSV, TSV, XLSX or Parquet.")],
    covariates: Annotated[
        str,
        typer.Option(
            metavar="A,B", help="Columns of numbers or text that multiply the hazard.", show_default=False
        ),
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
    from gridage.fitting import diagnostic_plots
    from gridage.lifetimes.summary import summary_text

    result, ambiguities = _fit_file(file, [name.strip() for name in covariates.split(",") if name.strip()])
    warnings = ambiguities + result.warnings
    paths = []
    if plots:
        from gridage.report.charts.images import save_images

        paths = save_images(diagnostic_plots(result), plots)
    if json:
        show_json(_content(result) | {"warnings": warnings, "plots": paths})
        return
    for line in summary_text(result, warnings).splitlines():
        say(line)
    if paths:
        say(f"\nWrote {len(paths)} plots to {plots}.")


def _fit_file(file: Path, covariates: list[str]) -> tuple[WeibullFit, list[str]]:
    """The fit, and what was ambiguous in reading the file."""
    from gridage.fitting import fit_weibull
    from gridage.lifetimes.errors import FitError, ImpossibleRow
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


def _content(result: WeibullFit) -> dict[str, Any]:
    diagnosis = result.diagnosis
    bands = result.diagnosis.test.bands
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
        "references": {name: text.reference for name, text in (result.table.texts or {}).items()},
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
