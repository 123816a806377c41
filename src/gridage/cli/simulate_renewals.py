"""`gridage simulate renewals`: the waves of replacement that follow an installation schedule."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridage.cli.planning_options import (
    SMALLEST,
    CsvOption,
    PlotsOption,
    SeedOption,
    require,
    save_csv,
    save_plots,
)
from gridage.cli.terminal import JsonFlag, say, show_json, show_table
from gridage.schemas.errors import UsageError
from gridage.schemas.numbers import figure

if TYPE_CHECKING:
    from gridage.planning.renewals import Life
    from gridage.schemas.arrays import Floats

DEFAULT_UNITS = 1000
#: Monte Carlo draws one life for each unit and each renewal. The default runs aim at the first figure.
USUAL_DRAWS = 2e7
MOST_DRAWS = 1e9
MOST_UNITS = 2e7
MOST_RENEWALS_OF_A_UNIT = 20_000
ROWS_SHOWN = 25

_ENTRY = re.compile(r"\s*([0-9]{1,6})\s*(?:-\s*([0-9]{1,6})\s*)?:(.+)")


def renewals(
    shape: Annotated[float, typer.Option(help="The Weibull shape of a unit's life. 1 is the exponential.")],
    mean_life: Annotated[float | None, typer.Option(help="The mean life in years.")] = None,
    scale: Annotated[float | None, typer.Option(help="The scale in years, in place of --mean-life.")] = None,
    exponent: Annotated[float, typer.Option(help="The exponent of an exponentiated Weibull life.")] = 1,
    years: Annotated[int, typer.Option(min=1, max=2000, help="How many years to simulate.")] = 100,
    units: Annotated[
        float | None, typer.Option(help=f"Units installed at the start. Default: {DEFAULT_UNITS}.")
    ] = None,
    install: Annotated[
        str | None,
        typer.Option(
            metavar="SCHEDULE",
            help="In place of --units: YEAR:UNITS or FROM-TO:UNITS, comma-separated, as in 0:500,20-29:400.",
        ),
    ] = None,
    first_year: Annotated[
        int, typer.Option(min=0, max=9999, help="The first year's number, for a schedule in calendar years.")
    ] = 0,
    renewal_cost: Annotated[float | None, typer.Option(help="The cost of one renewal.")] = None,
    runs: Annotated[
        int | None, typer.Option(min=2, max=10_000, help="Monte Carlo runs. Default: 20 to 1000, by size.")
    ] = None,
    seed: SeedOption = 0,
    csv: CsvOption = None,
    plots: PlotsOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Yearly renewals of a fleet whose units are replaced as their lives end."""
    import numpy as np

    from gridage.planning.renewals import expected_renewals, simulated_renewals
    from gridage.report.charts.maintenance import renewals_chart

    life = _life(shape, mean_life, scale, exponent)
    require("--renewal-cost", renewal_cost)
    installed, too_late = _schedule(units, install, first_year, years)
    expected = expected_renewals(life, installed) if years / life.mean < MOST_RENEWALS_OF_A_UNIT else None
    if expected is None or expected.sum() > MOST_RENEWALS_OF_A_UNIT * installed.sum():
        raise UsageError(
            f"With a mean life of {life.mean:g} years, each unit is renewed over {MOST_RENEWALS_OF_A_UNIT:,} "
            "times. Give the life in years, or lower --years."
        )
    runs = _runs(runs, installed.sum() + expected.sum())
    simulated = simulated_renewals(life, installed, runs, np.random.default_rng(seed))
    table = {
        "year": first_year + np.arange(years),
        "installed": installed,
        "expected": expected,
        "simulated": simulated.mean(axis=0),
        "simulated_p10": np.percentile(simulated, 10, axis=0),
        "simulated_p90": np.percentile(simulated, 90, axis=0),
    }
    if renewal_cost is not None:
        table["cost"] = renewal_cost * expected
    late = (
        [f"{figure(too_late)} units are installed after the last year, and are left out."] if too_late else []
    )
    if as_json:
        show_json(life._asdict() | {"mean_life": life.mean, "runs": runs, "warnings": late} | table)
    else:
        _show(life, table, simulated, late)
    save_csv(csv, [table], quietly=as_json)
    save_plots(plots, [renewals_chart(table)], quietly=as_json)


def _life(shape: float, mean_life: float | None, scale: float | None, exponent: float) -> Life:
    from gridage.planning.renewals import Life

    require("--shape", shape, 0.2, 100)
    require("--exponent", exponent, 0.05, 1000)
    require("--mean-life", mean_life, SMALLEST)
    require("--scale", scale, SMALLEST)
    if mean_life and not scale:
        return Life.with_mean(mean_life, shape, exponent)
    if scale and not mean_life:
        return Life(shape, scale, exponent)
    raise UsageError("Give the life in years by either --mean-life or --scale.")


def _schedule(units: float | None, install: str | None, first_year: int, years: int) -> tuple[Floats, float]:
    """The units installed at the start of each year, and those that come after the last."""
    import numpy as np

    if units is not None and install is not None:
        raise UsageError("Give either --units or --install, not both.")
    require("--units", units, SMALLEST, MOST_UNITS)
    entries = [(first_year, first_year, units or DEFAULT_UNITS)] if install is None else _entries(install)
    installed = np.zeros(years)
    too_late = 0.0
    for first, last, count in entries:
        if first < first_year:
            raise UsageError(
                f"--install has year {first}, before --first-year {first_year}. Lower --first-year."
            )
        each = count / (last - first + 1)
        installed[first - first_year : last - first_year + 1] += each
        too_late += each * max(last + 1 - max(first, first_year + years), 0)
    if not installed.any():
        raise UsageError(
            f"--install has no units in the years {first_year} to {first_year + years - 1}. "
            "For a schedule in calendar years, give --first-year."
        )
    require("The sum of the units in --install", installed.sum(), 0, MOST_UNITS)
    return installed, too_late


def _entries(install: str) -> list[tuple[int, int, float]]:
    entries = []
    for text in install.split(","):
        match = _ENTRY.fullmatch(text)
        try:
            count = float(match[3] if match else "")
        except ValueError:
            match = None
        if match is None:
            raise UsageError(
                f'--install has "{text}". Write YEAR:UNITS or FROM-TO:UNITS, such as 0:500,20-29:400.'
            )
        first = int(match[1])
        last = int(match[2] or match[1])
        if last < first:
            raise UsageError(f'--install has "{text}", which ends before it starts. Swap the years.')
        require(f'The number of units in --install "{text}"', count)
        entries.append((first, last, count))
    return entries


def _runs(runs: int | None, draws_a_run: float) -> int:
    runs = runs or int(min(max(USUAL_DRAWS / draws_a_run, 20), 1000))
    if runs * draws_a_run > MOST_DRAWS:
        raise UsageError(
            f"{runs:,} runs would draw {runs * draws_a_run:,.0f} lives, and the limit is {MOST_DRAWS:,.0f}. "
            "Lower --runs, or simulate fewer units: expected renewals are in proportion to them."
        )
    return runs


def _show(life: Life, table: dict[str, Any], simulated: Floats, warnings: list[str]) -> None:
    import numpy as np

    year = table["year"]
    expected = table["expected"]
    units = table["installed"].sum()
    family = (
        "Exponentiated Weibull" if life.exponent != 1 else "Weibull" if life.shape != 1 else "Exponential"
    )
    say(
        f"{units:,.10g} units. {family} life: shape {life.shape:g}, scale {figure(life.scale, 5)} years, "
        f"mean {figure(life.mean, 4)} years.\n"
    )
    step = next(step for step in (1, 2, 5, 10, 20, 50, 100) if len(year) <= step * ROWS_SHOWN)
    rows = []
    for first in range(0, len(year), step):
        span = slice(first, first + step)
        totals = simulated[:, span].sum(axis=1)
        low, high = np.percentile(totals, [10, 90])
        name = "–".join(dict.fromkeys(str(each) for each in year[span][[0, -1]]))
        cost = [f"{table['cost'][span].sum():,.0f}"] if "cost" in table else []
        means = (f"{mean:,.{1 if units >= 100 else 4}f}" for mean in (expected[span].sum(), totals.mean()))
        rows.append([name, *means, f"{low:,.0f} to {high:,.0f}", *cost])
    headers = ["Years", "Expected", f"Mean of {len(simulated):,} runs", "80 % of runs", "Expected cost"]
    show_table(headers[: len(rows[0])], rows)
    peak = int(np.argmax(expected >= expected.max() * (1 - 1e-4)))
    say(
        f"\n{figure(expected.sum(), 4)} renewals in all. They peak at {figure(expected[peak])} "
        f"in year {year[peak]}, and in the long run settle at {figure(units / life.mean)} a year.",
        "bold",
    )
    for warning in warnings:
        say(warning, "yellow")
