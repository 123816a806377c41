"""The steps from stored files to tables, in their order. The pipeline and the Python interface share them.

They begin with `input_set` and the values that `Analysis` names. Each `Outcome` that one gives is published.
"""

from __future__ import annotations

from operator import attrgetter

from gridage.flows.analysis import Step
from gridage.flows.scenario_step import OPEN_SCENARIOS
from gridage.history.conversion import fleet_history
from gridage.investment.measures import cause_totals
from gridage.tasks.areas import divide_into_areas
from gridage.tasks.backtest import backtest
from gridage.tasks.classify import classify
from gridage.tasks.consolidate import consolidate
from gridage.tasks.fit import combine_fits, fit_class, split_classes
from gridage.tasks.forecast import build_basis, forecast_scenarios
from gridage.tasks.join import join
from gridage.tasks.maintenance import plan_maintenance
from gridage.tasks.measure import measure
from gridage.tasks.screen import screen
from gridage.tasks.summarise import summarise
from gridage.tasks.validate import validate
from gridage.warehouse.input_set import InputSet

STEPS = (
    Step("", InputSet.to_validate, "input_set", "new_files"),
    Step("Validate {0.source_file}", validate, "new_files input_set.validation", "validated", each=True),
    Step("Settle corrections and duplicates", consolidate, "input_set refused", "records files"),
    Step("Classify causes", classify, "records config", "classified"),
    Step("Join ages and condition states", join, "classified config", "history joined"),
    Step("Look for implausible outages", screen, "history input_set.confirmed config", "plausible screened"),
    Step(
        "Measure SAIFI and SAIDI",
        measure,
        "history files.tables.source_files config",
        "indices",
    ),
    Step("Add up exposure by age", fleet_history, "plausible", "fleet"),
    Step("", split_classes, "fleet config", "classes"),
    Step("Fit {0.name}", fit_class, "classes", "class_fits", each=True),
    Step("", combine_fits, "class_fits fleet.causes history.assets", "models fits", saved=True),
    Step("Prepare the forecast", build_basis, "fleet models config", "basis", saved=True),
    Step(
        "Divide it into areas", divide_into_areas, "plausible fleet models basis config", "areas", saved=True
    ),
    Step("", attrgetter("assets"), "history", "assets", saved=True),
    Step("", attrgetter("works"), "history", "works", saved=True),
    Step("", cause_totals, "plausible config", "causes", saved=True),
    OPEN_SCENARIOS,
    Step("Forecast the scenarios", forecast_scenarios, "scenario_runner", "forecast"),
    Step("Backtest the forecast", backtest, "fleet config", "backtest", saved=True),
    Step("Plan inspections and replacements", plan_maintenance, "fleet models config", "advice", saved=True),
    Step("", summarise, "indices fits forecast advice", "key_figures"),
)
