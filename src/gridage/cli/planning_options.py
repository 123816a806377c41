"""What the planning commands share: checks on their numbers, and saving their results."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridage.cli.terminal import say
from gridage.schemas.errors import UsageError
from gridage.schemas.text import inert

if TYPE_CHECKING:
    from gridage.report.charts.chart import Chart

CsvOption = Annotated[
    Path | None,
    typer.Option("--csv", metavar="FILE", dir_okay=False, help="Write the results to a CSV file."),
]
PlotsOption = Annotated[
    Path | None,
    typer.Option("--plots", metavar="DIR", file_okay=False, help="Write PNG plots into a folder."),
]
SeedOption = Annotated[int, typer.Option(min=0, help="The same seed gives the same numbers.")]

#: Far beyond any real rate, time or cost, and near enough to 1 that no product of them overflows.
SMALLEST = 1e-15
LARGEST = 1e15


def require(flag: str, value: float | None, low: float = 0, high: float = LARGEST) -> None:
    """A number from `low` to `high`, if one is given. Pass SMALLEST as `low` where 0 is impossible."""
    if value is None or (low <= value <= high and not 0 < value < SMALLEST):
        return
    if value > high:
        wanted = f"at most {high:,g}"
    elif 0 < value < SMALLEST:
        wanted = f"at least {max(low, SMALLEST):g}"
    else:
        wanted = "a number above 0" if low == SMALLEST else f"a number of at least {low:g}"
    raise UsageError(f"{flag} is {value:g}. It must be {wanted}.")


def save_csv(path: Path | None, tables: Iterable[Mapping[str, Any]], *, quietly: bool) -> None:
    """Tables with the same columns, one below the other. A single value fills its column."""
    if path is None:
        return
    import numpy as np

    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        for place, table in enumerate(tables):
            if place == 0:
                writer.writerow(table)
            columns = (column.tolist() for column in np.broadcast_arrays(*table.values()))
            writer.writerows(map(_cell, row) for row in zip(*columns, strict=True))
    if not quietly:
        say(f"Wrote {path}")


def save_plots(folder: Path | None, charts: Iterable[Chart], *, quietly: bool) -> None:
    """Write each chart as a PNG file, if a folder is given."""
    if folder is None:
        return
    from gridage.report.charts.images import save_images

    paths = save_images(charts, folder)
    if not quietly:
        say(f"Wrote {', '.join(path.name for path in paths)} in {folder}")


def _cell(value: str | float) -> str:
    return inert(value) if isinstance(value, str) else f"{value:.12g}"
