"""The steps from stored files to tables, in their order. The pipeline and the Python interface share them.

They begin with `input_set` and the values that `Analysis` names. Each `Outcome` that one gives is published.
"""

from __future__ import annotations

from functools import partial
from operator import attrgetter, methodcaller

from gridage.cache.input_set import InputSet
from gridage.flows.analysis import Step
from gridage.flows.scenario_step import OPEN_SCENARIOS
from gridage.history.conversion import fleet_history
from gridage.investment.measures import cause_totals
from gridage.investment.scenario_runner import ScenarioRunner
from gridage.schemas.inputs import INPUTS
from gridage.tasks.areas import divide_into_areas
from gridage.tasks.backtest import backtest
from gridage.tasks.classify import classify
from gridage.tasks.consolidate import consolidate
from gridage.tasks.fit import combine_fits, fit_class, split_classes
from gridage.tasks.forecast import build_basis, forecast_scenarios
from gridage.tasks.join import join, prepare_register
from gridage.tasks.maintenance import plan_maintenance
from gridage.tasks.measure import measure
from gridage.tasks.publish import write_ahead
from gridage.tasks.screen import screen
from gridage.tasks.summarise import summarise
from gridage.tasks.validate import validate
from gridage.warehouse.publishing import StagedTables

#: The register is read and prepared beside the outages, and on most nights it needs no reading at all.
_REGISTER = ("assets", "conditions")
_OTHERS = tuple(kind for kind in INPUTS if kind not in _REGISTER)


def _reading(part: str, kinds: tuple[str, ...], title: str) -> tuple[Step, ...]:
    """The steps from the stored files of some kinds to the value `part`, their merged inputs."""
    new, validated = f"{part}_files", f"{part}_validated"
    return (
        Step("", methodcaller("to_validate", kinds), "input_set", new),
        Step("Validate {0.source_file}", validate, f"{new} input_set.validation", validated, each=True),
        Step(title, methodcaller("merged", kinds), "input_set", part, after=validated),
    )


STEPS = (
    *_reading("merged_register", _REGISTER, "Merge the register and the inspections"),
    *_reading("merged_others", _OTHERS, "Merge the outages"),
    Step("Index the register", prepare_register, "merged_register config", "register"),
    Step(
        "Settle corrections and duplicates",
        consolidate,
        "input_set refused merged_register merged_others",
        "records files",
    ),
    Step("", InputSet.keep, "input_set merged_others", "others_cached"),
    Step("", InputSet.keep, "input_set merged_register", "register_cached"),
    Step("Classify causes", classify, "records config", "classified"),
    Step("Join ages and condition states", join, "classified register config", "history joined"),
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
    Step("Backtest the forecast", backtest, "fleet config input_set.cache", "backtest", saved=True),
    Step("Plan inspections and replacements", plan_maintenance, "fleet models config", "advice", saved=True),
    Step("Draw the budget curve", ScenarioRunner.budgets, "scenario_runner", "budgets"),
    Step("Rank the assets by risk", ScenarioRunner.risks, "scenario_runner", "risks"),
    Step("", summarise, "indices fits forecast risks advice", "key_figures"),
)


def steps_of_a_run(staged: StagedTables, run_id: str) -> list[Step]:
    """STEPS, and one that writes the history's tables, which are the largest, while the forecast is made."""
    write = partial(write_ahead, staged, run_id)
    # The backtest goes first, since it needs much memory, and less is in use early in the run.
    place = 1 + [step.gives for step in STEPS].index("backtest")
    return [
        *STEPS[:place],
        Step("Write the history", write, "indices", "written", after="backtest"),
        *STEPS[place:],
    ]
