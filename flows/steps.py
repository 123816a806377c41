"""The steps from stored files to tables, in their order. The pipeline and the Python interface share them.

A study begins with four values: `input_set`, `refused` (files that could not be stored), `planned` (the
configuration) and `config` (the same without its scenarios). Each `Outcome` that a step gives is published.
"""

from __future__ import annotations

from operator import attrgetter
from typing import Any

from gridage.flows.analysis import Analysis, Step
from gridage.flows.runner import Runner
from gridage.history.conversion import fleet_history
from gridage.investment.runner import ScenarioRunner
from gridage.schemas.config import Config
from gridage.tasks.backtest import backtest
from gridage.tasks.classify import classify
from gridage.tasks.consolidate import consolidate
from gridage.tasks.fit import combine_fits, fit_class, split_classes
from gridage.tasks.forecast import build_basis, forecast_scenarios
from gridage.tasks.join import join
from gridage.tasks.maintenance import plan_maintenance
from gridage.tasks.measure import measure
from gridage.tasks.summarise import summarise
from gridage.tasks.validate import validate
from gridage.warehouse.input_set import InputSet

STEPS = (
    Step("", InputSet.to_validate, "input_set", "new_files"),
    Step("Validate {0.source_file}", validate, "new_files input_set.validation", "validated", each=True),
    Step("Settle corrections and duplicates", consolidate, "input_set refused", "records files"),
    Step("Classify causes", classify, "records config", "classified"),
    Step("Join ages and condition states", join, "classified config", "history joined"),
    Step(
        "Measure SAIFI and SAIDI",
        measure,
        "history files.tables.source_files classified.customers config",
        "indices",
    ),
    Step("Add up exposure by age", fleet_history, "history", "fleet"),
    Step("", split_classes, "fleet", "classes"),
    Step("Fit {0.name}", fit_class, "classes", "class_fits", each=True),
    Step("", combine_fits, "class_fits config", "models fits", saved=True),
    Step("Prepare the forecast", build_basis, "fleet models config", "basis", saved=True),
    Step("", attrgetter("assets"), "history", "assets", saved=True),
    Step("", ScenarioRunner, "assets basis planned", "scenario_runner"),
    Step("Forecast the scenarios", forecast_scenarios, "scenario_runner", "forecast"),
    Step("Backtest the forecast", backtest, "fleet config", "backtest", saved=True),
    Step("Plan inspections and replacements", plan_maintenance, "fleet models config", "advice", saved=True),
    Step("", summarise, "indices fits forecast advice", "key_figures"),
)


def begin_analysis(config: Config, runner: Runner, **given: Any) -> Analysis:
    """An analysis in which nothing has been made yet. `given` holds `input_set`, and any saved values."""
    values = {"planned": config, "config": config.model_copy(update={"scenarios": []}), "refused": {}}
    return Analysis(STEPS, runner, **values | given)
