"""The sheet of assumptions, for whoever takes the case over."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from gridage.history.history import History
from gridage.schemas.calendar import DAY
from gridage.schemas.config import Config
from gridage.schemas.config.assumptions import Assumption, assumptions_of, unit_of, written
from gridage.schemas.outcome import Outcome

#: The tables that give what was fitted.
FITTED_FROM = ("models", "reliability_indices", "restoration_times")


def assumptions(config: Config, text: str, history: History, tables: dict[str, pd.DataFrame]) -> Outcome:
    """The settings, with what gridage worked out in place of each that is left open."""
    rows = {row.setting: row for row in assumptions_of(config, text, history.classes)}
    for setting, value, basis in _worked_out(history, tables):
        known = rows.get(setting)
        if pd.notna(value) and not (known and known.value):
            shown = written(float(f"{value:.4g}") if isinstance(value, float) else value)
            meaning = known.meaning if known else None
            rows[setting] = Assumption(setting, shown, unit_of(setting, None), basis, None, meaning)
    return Outcome({"assumptions": pd.DataFrame(rows.values(), columns=Assumption._fields)})


def _worked_out(history: History, tables: dict[str, pd.DataFrame]) -> Iterator[tuple[str, Any, str]]:
    if len(history.outages):
        yield "network.observed_from", str(history.calendar.start)[:10], "fitted"
        yield "network.observed_to", str(history.calendar.end - DAY)[:10], "fitted"
    for name, facts in history.classes.items():
        yield f"classes.{name}.on_failure", "replace" if facts.replaced else "repair", "default"
    for model in tables.get("models", pd.DataFrame()).itertuples():
        if model.cause_group == "SYSTEM" and model.asset_class in history.classes:
            yield f"classes.{model.asset_class}.shape", model.shape, "fitted"
            yield f"classes.{model.asset_class}.scale", model.scale, "fitted"
    for times in tables.get("restoration_times", pd.DataFrame()).itertuples():
        name = times.asset_class
        for setting, minutes, basis in (
            (f"classes.{name}.repair_minutes", times.repair_minutes, times.repair_basis),
            (f"network.switching_minutes.{name}", times.switching_minutes, times.switching_basis),
        ):
            if basis != "stated":
                yield setting, minutes, "default" if basis == "default" else "fitted"
    for year in tables.get("reliability_indices", pd.DataFrame()).itertuples():
        yield f"assessment.threshold.{year.year}", year.major_event_threshold, "fitted"
