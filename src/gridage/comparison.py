"""Why the forecast moved between two runs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from gridage.schemas.errors import GridageError
from gridage.store.changes import causes_of_change
from gridage.store.runs import Run, completed_run, program_digest, publications
from gridage.store.store import Store
from gridage.study import Study
from gridage.tasks.recording import settings_of

MEASURES = ["saidi", "saifi", "failures"]
PARTS = ["data", "settings", "version"]


@dataclass(frozen=True)
class Comparison:
    """`causes` has sentences on what differs, for each of PARTS.

    `parts` has a row for each scenario, year and measure that both runs forecast, with `before`, `after`,
    `change`, and the PARTS that add up to the change. A part that cannot be told is NaN.
    """

    before: Run
    after: Run
    causes: dict[str, list[str]]
    parts: pd.DataFrame


def compare_runs(project: Path, run_ids: tuple[str, str] | None = None) -> Comparison:
    """Compare two runs, by default the last two that published. Nothing is written.

    Where one thing differs, the whole change is due to it. Otherwise the forecast is made again with this
    version of gridage, changing one thing at a time: first the files, under the earlier settings, and then
    the settings. The version's part is what remains between those forecasts and the two that were recorded.
    """
    store = Store(project)
    before, after = _chosen(store, run_ids)
    causes = causes_of_change(before, after, store.versions())
    old, new = _figures(before.forecast), _figures(after.forecast)
    table = pd.concat({"before": old, "after": new}, axis=1, join="inner").dropna()
    table["change"] = table["after"] - table["before"]
    table[PARTS] = 0.0
    # With nothing named, only the day differs, and so how much of the records was in the past.
    *others, last = [part for part in PARTS if causes[part]] or ["data"]
    if others:
        start = _made_again(project, before)
        middle = (
            _made_again(project, replace(after, configuration=before.configuration, code=None))
            if "data" in others
            else start
        )
        table["data"] = middle - start
        if "settings" in others:
            table["settings"] = _made_again(project, after) - middle
    table[last] = table["change"] - table[others].sum(axis=1, skipna=False)
    return Comparison(before, after, causes, table.reset_index())


def _chosen(store: Store, run_ids: tuple[str, str] | None) -> list[Run]:
    if run_ids:
        runs = [completed_run(store, run_id) for run_id in run_ids]
        return [
            replace(run, forecast=completed_run(store, run.same_as or run.run_id).forecast) for run in runs
        ]
    if len(runs := publications(store)) < 2:
        count = "only one run" if runs else "no run"
        raise GridageError(
            f"There is nothing to compare yet: {count} has published a forecast."
            " Run the project again after its files or settings have changed."
        )
    return runs[-2:]


def _made_again(project: Path, run: Run) -> pd.Series:
    """The forecast that this version of gridage makes from the run's files and settings."""
    if run.code == program_digest():
        return _figures(run.forecast)
    try:
        return _figures(Study(run, settings_of(run), project).tables["forecast"].to_pylist())
    except GridageError:  # The earlier settings may not fit the later files.
        return _figures([])


def _figures(rows: list[dict[str, Any]]) -> pd.Series:
    table = pd.DataFrame(rows, columns=["scenario", "year", *MEASURES]).set_index(["scenario", "year"])
    return table.astype(float).rename_axis(columns="measure").stack()
