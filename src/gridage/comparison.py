"""Why the forecast moved between two runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from gridage.schemas.errors import GridageError
from gridage.schemas.text import listed
from gridage.store.baselines import all_baselines, baseline_named
from gridage.store.changes import causes_of_change, restated_years
from gridage.store.past_years import Restatement
from gridage.store.runs import Run, completed_run, latest_run, program_digest, publications, publishing_run
from gridage.store.store import Store
from gridage.study import Study
from gridage.tasks.recording import settings_of

MEASURES = ["saidi", "saifi", "failures"]
PARTS = ["data", "settings", "version"]


@dataclass(frozen=True)
class Comparison:
    """`causes` has sentences on what differs, for each of PARTS.

    `parts` has a row for each scenario, year and measure that both runs forecast, with `before`, `after`,
    `change`, and the PARTS that add up to the change. A part that cannot be told is NaN. `restated`
    has each figure of a past year that moved.
    """

    before: Run
    after: Run
    causes: dict[str, list[str]]
    parts: pd.DataFrame
    restated: list[Restatement]


def compare_runs(project: Path, names: Sequence[str] = ()) -> Comparison:
    """Compare two runs or baselines, or one with the last run, or else the last two. Nothing is written.

    Where one thing differs, the whole change is due to it. Otherwise the forecast is made again with this
    version of gridage, changing one thing at a time: first the files, under the earlier settings, and then
    the settings. The version's part is what remains between those forecasts and the two that were recorded.
    """
    store = Store(project)
    before, after = _chosen(store, names)
    between = [run for run in publications(store) if before.number < run.number < after.number]
    restated = restated_years(before, after, store.versions(), between)
    causes = causes_of_change(before, after, store.versions())
    old = _figures(before.forecast)
    new = _figures(after.forecast)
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
    return Comparison(before, after, causes, table.reset_index(), restated)


def _named(store: Store, name: str) -> Run:
    if baseline := baseline_named(store, name):
        return baseline.run
    try:
        run = completed_run(store, name)
    except GridageError as error:
        filed = [baseline.name for baseline in all_baselines(store)]
        raise GridageError(
            f"{error} The baselines are {listed(filed, 10)}." if filed else str(error)
        ) from None
    published = publishing_run(store, name)
    return replace(run, forecast=published.forecast, history=published.history)


def _chosen(store: Store, names: Sequence[str]) -> list[Run]:
    if names:
        runs = [_named(store, name) for name in names]
        return runs if runs[1:] else [*runs, latest_run(store)]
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
