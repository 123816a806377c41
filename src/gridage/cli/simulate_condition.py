"""`gridage simulate condition`: the condition index of a pole fleet under three ways of repairing."""

from __future__ import annotations

from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from gridage.cli.planning_options import CsvOption, PlotsOption, SeedOption, require, save_csv, save_plots
from gridage.cli.terminal import JsonFlag, complain, say, show_json, show_table
from gridage.schemas.errors import GridageError, UsageError
from gridage.schemas.numbers import figure

if TYPE_CHECKING:
    from gridage.planning.condition_index import FleetCondition
    from gridage.planning.defects import DefectMode, Practice

MOST_POLE_YEARS = 1e7
MOST_LIVES = 1e9
MOST_LIVES_OF_A_PART = 5000
YEARS_SHOWN = 10
MODES_SHOWN = 5


def condition(
    file: Annotated[
        Path, typer.Argument(help="A table of defect modes. `gridage simulate defect-table` writes one.")
    ],
    poles: Annotated[int, typer.Option(min=2, help="The poles in the fleet, all new at the start.")] = 10_000,
    years: Annotated[int, typer.Option(min=1, max=1000, help="How many years to simulate.")] = 50,
    shape: Annotated[float, typer.Option(help="The Weibull shape of modes that state none.")] = 3.5,
    inspection_years: Annotated[
        float, typer.Option(help="Condition-based: the years between inspections.")
    ] = 4,
    inspection_cost: Annotated[
        float, typer.Option(help="Condition-based: the cost of inspecting a pole.")
    ] = 0,
    degraded_below: Annotated[
        float, typer.Option(help="The underlying condition, in %, below which a part is degraded.")
    ] = 50,
    detection: Annotated[
        float, typer.Option(help="Condition-based: the chance that an inspection finds a degraded part.")
    ] = 0.8,
    early_defects: Annotated[
        float, typer.Option(help="The share of new parts with a flaw that shows after about a year.")
    ] = 0,
    seed: SeedOption = 0,
    csv: CsvOption = None,
    modes_csv: Annotated[
        Path | None,
        typer.Option(metavar="FILE", dir_okay=False, help="Write each mode's totals to a CSV file."),
    ] = None,
    plots: PlotsOption = None,
    as_json: JsonFlag = False,
) -> None:
    """A pole fleet's condition index, defects and costs: with no repair, by deadline, and by condition."""
    from gridage.planning.condition_index import simulate_condition
    from gridage.planning.defect_modes import read_defect_modes
    from gridage.planning.defects import Policy, Practice
    from gridage.report.charts.maintenance import condition_charts

    require("--shape", shape, 0.2, 100)
    require("--inspection-years", inspection_years, 0.02, 1000)
    require("--inspection-cost", inspection_cost)
    require("--degraded-below", degraded_below, 0, 100)
    require("--detection", detection, 0.001, 1)
    require("--early-defects", early_defects, 0, 1)
    targets = [path.resolve() for path in (file, csv, modes_csv) if path]
    if len(set(targets)) < len(targets):
        raise UsageError(
            "FILE, --csv and --modes-csv must be different files, or one would overwrite another."
        )
    practice = Practice(inspection_years, inspection_cost, degraded_below / 100, detection, early_defects)
    labels, modes = read_defect_modes(file, shape, partial(complain, label="Warning"))
    _check_size(modes, poles, years)

    results = {
        policy: simulate_condition(modes, policy, practice, poles, years, seed) for policy in get_args(Policy)
    }
    by_year = {policy: result.by_year for policy, result in results.items()}
    if as_json:
        policies = {
            policy: result.by_year | {"correlation": result.correlation} for policy, result in results.items()
        }
        show_json({"poles": poles, "years": years, "modes": len(modes)} | policies)
    else:
        say(f"{poles:,} poles, simulated for {years} years. {file.name} has {_described(modes)}.")
        _show_years(results, years)
        _show_totals(results, practice)
        _show_costliest(results["deadline"], labels)
    save_csv(csv, ({"policy": policy} | columns for policy, columns in by_year.items()), quietly=as_json)
    by_mode = ({"policy": policy} | labels | result.by_mode for policy, result in results.items())
    save_csv(modes_csv, by_mode, quietly=as_json)
    save_plots(plots, condition_charts(by_year, poles * len(modes)), quietly=as_json)


def defect_table(file: Annotated[Path, typer.Argument(help="The CSV file to write.")]) -> None:
    """Write an illustrative table of 83 pole defect modes, to run or to fill with your own figures."""
    if file.exists():
        raise GridageError(f"{file} already exists. Give another name.")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes((files("gridage.demo") / "data" / "pole-defects-illustration.csv").read_bytes())
    say(f"Wrote {file}. It is an illustration: its figures are made up, and describe no real network.")


def _check_size(modes: list[DefectMode], poles: int, years: int) -> None:
    if poles * years > MOST_POLE_YEARS:
        raise UsageError(
            f"--poles times --years is {poles * years:,}, and the limit is {MOST_POLE_YEARS:,.0f}. "
            "Simulate fewer poles: defects and costs are in proportion to them."
        )
    lives = [1 + years / (mode.life.mean + mode.deadline) for mode in modes]
    if max(lives) > MOST_LIVES_OF_A_PART or poles * sum(lives) > MOST_LIVES:
        raise UsageError(
            f"That is about {poles * sum(lives):,.0f} defects, {max(lives):,.0f} a pole in one mode alone. "
            "Check that the times between failures are in years, or lower --poles or --years."
        )


def _described(modes: list[DefectMode]) -> str:
    lives = [mode.life.mean for mode in modes]
    deadlines = [mode.deadline for mode in modes]
    return (
        f"{len(modes)} defect modes, with {min(lives):.3g} to {max(lives):.3g} years between failures "
        f"and deadlines of {min(deadlines):.3g} to {max(deadlines):.3g} years"
    )


def _show_years(results: dict[str, FleetCondition], years: int) -> None:
    from gridage.report.charts.maintenance import POLICY_LABELS

    step = -(-years // YEARS_SHOWN)
    for policy, result in results.items():
        columns = result.by_year
        money = "backlog_cost" if policy == "no_repair" else "cost"
        rows = [
            [
                str(place + 1),
                *(f"{columns[name][place]:.1f}" for name in ("index_mean", "index_p5", "underlying_mean")),
                *(_with_margin(columns, name, place) for name in ("defects", money)),
            ]
            for place in sorted({*range(step - 1, years, step), years - 1})
        ]
        say(f"\n{POLICY_LABELS[policy]}", "bold")
        last = "Cost of the backlog" if policy == "no_repair" else "Cost"
        show_table(["Year", "Index %", "Worst 5 %", "Underlying %", "New defects", last], rows)
    say("± marks an 80 % interval.", "dim")


def _with_margin(columns: dict, name: str, place: int) -> str:
    value = columns[name][place]
    margin = f" ± {columns[f'{name}_p90'][place] - value:,.0f}" if f"{name}_p90" in columns else ""
    return f"{value:,.0f}{margin}"


def _show_totals(results: dict[str, FleetCondition], practice: Practice) -> None:
    from gridage.report.charts.maintenance import POLICY_LABELS, SUMMARY_LABELS

    totals = {"defects": "Defects", "preventive_repairs": "Preventive repairs", "cost": "Cost"}
    rows = [
        [label, *(f"{result.by_year[name].sum():,.0f}" for result in results.values())]
        for name, label in totals.items()
    ]
    say()
    show_table(["All years", *POLICY_LABELS.values()], rows)
    if not practice.inspection_cost:
        say("Inspections are taken to be free. Give --inspection-cost to count them.", "dim")
    say("\nCorrelation of the index with the underlying condition", "bold")
    rows = [
        [label, *(figure(result.correlation[name]) for result in results.values())]
        for name, label in (SUMMARY_LABELS | {"poles": "Pole by pole"}).items()
    ]
    show_table(["Fleet summary", *POLICY_LABELS.values()], rows)


def _show_costliest(result: FleetCondition, labels: dict[str, list[str]]) -> None:
    cost = result.by_mode["repair_cost"]
    defects = result.by_mode["defects"]
    rows = [
        [
            labels["measuring_point"][mode],
            labels["defect"][mode],
            f"{defects[mode]:,.0f}",
            f"{cost[mode]:,.0f}",
        ]
        for mode in (-cost).argsort(kind="stable")[:MODES_SHOWN]
    ]
    say("\nThe costliest modes under repair by deadline", "bold")
    show_table(["Measuring point", "Defect", "Defects", "Cost"], rows, text_columns=2)
