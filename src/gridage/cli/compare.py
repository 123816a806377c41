"""`gridage compare`: why the forecast moved between two runs."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated

import typer

from gridage.cli.terminal import JsonFlag, ProjectFolder, say, show_json, show_table
from gridage.schemas.numbers import figure

if TYPE_CHECKING:
    from gridage.comparison import Comparison

_LABELS = {"saidi": "SAIDI, in minutes,", "failures": "Failures"}


def compare(
    folder: ProjectFolder,
    run_a: Annotated[
        str | None, typer.Argument(metavar="[RUN_A]", help="The earlier run's id, or a baseline's name.")
    ] = None,
    run_b: Annotated[
        str | None, typer.Argument(metavar="[RUN_B]", help="The later one. Default: the last run.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Say why the forecast moved between two runs, by default the last two, and which years are restated."""
    from gridage.comparison import compare_runs
    from gridage.store.store import project_folder

    found = compare_runs(project_folder(folder), [name for name in (run_a, run_b) if name])
    if as_json:
        runs = {"run_a": found.before.run_id, "run_b": found.after.run_id}
        restated = [one._asdict() for one in found.restated]
        show_json(
            runs | {"changes": found.causes, "forecast": found.parts.to_dict("records"), "restated": restated}
        )
    else:
        _show(found)


def _show(found: Comparison) -> None:
    from gridage.store.changes import other_cause
    from gridage.store.past_years import in_sentences

    say(f"From run {found.before.run_id} to run {found.after.run_id}", "bold")
    causes = [line for lines in found.causes.values() for line in lines]
    for line in causes or ["The files, the settings and the version are the same."]:
        say(line)
    for line in in_sentences(found.restated, other_cause(found.causes), most=len(found.restated)):
        say(line, "yellow")
    parts = found.parts
    if parts.empty:
        say("The two forecasts have no year in common, so they cannot be compared.")
        return
    measure = "saidi" if (parts["measure"] == "saidi").any() else "failures"
    shown = parts[(parts["measure"] == measure) & (parts["year"] == parts["year"].max())]
    say(f"\n{_LABELS[measure]} in {parts['year'].max()}", "bold")
    decimals = len(figure(shown["after"].max(), 4).partition(".")[2])
    rows = [
        [
            row.scenario,
            *(f"{value:,.{decimals}f}" for value in (row.before, row.after)),
            *(_signed(value, decimals) for value in (row.change, row.data, row.settings, row.version)),
        ]
        for row in shown.itertuples()
    ]
    show_table(["Scenario", "Before", "After", "Change", "Due to data", "to settings", "to version"], rows)
    if shown.isna().any(axis=None):
        say("A dash means that the earlier settings give no such figure from the later files.")


def _signed(value: float, decimals: int) -> str:
    if math.isnan(value):
        return "–"
    return f"{value:+,.{decimals}f}" if round(value, decimals) else "0"
