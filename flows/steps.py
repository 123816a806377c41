"""The steps from stored files to tables, in their order. The pipeline and the Python interface share them.

Each line names a function, the earlier values that it takes, and the tables that it publishes.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gridage.ageing.fit import fit_class, split_classes
from gridage.ageing.sharing import share_failures
from gridage.ageing.undated import dated_fleet, dated_history, dates_by_failures
from gridage.cache.input_set import InputSet
from gridage.flows.analysis import Analysis
from gridage.flows.graph import Graph, Step
from gridage.flows.runner import Runner
from gridage.forecast.assembly import assemble
from gridage.history.fleet_history import fleet_history
from gridage.history.merging.merged_input import MergedInput
from gridage.history.traced import traced_customers
from gridage.investment.budgets import budget_tables
from gridage.investment.economics import Economics
from gridage.investment.measures import cause_totals
from gridage.investment.risk import risk_tables
from gridage.investment.scenario_runner import ScenarioRunner
from gridage.investment.scenario_tables import SCENARIO_TABLES
from gridage.schemas.config import Config
from gridage.schemas.inputs import INPUTS
from gridage.schemas.tables import AREAS
from gridage.tasks.areas import divide_into_areas
from gridage.tasks.assumptions import FITTED_FROM, assumptions
from gridage.tasks.backtest import backtest
from gridage.tasks.classify import classify
from gridage.tasks.consolidate import consolidate
from gridage.tasks.fit import combine_fits
from gridage.tasks.follow_up import follow_up
from gridage.tasks.forecast import forecast_scenarios
from gridage.tasks.join import join, prepare_register
from gridage.tasks.maintenance import plan_maintenance
from gridage.tasks.measure import measure
from gridage.tasks.screen import screen
from gridage.tasks.summarise import SUMMARISED, summarise
from gridage.tasks.validate import validate

GRAPH = Graph()
step = GRAPH.step

# What the caller supplies.
input_set: Step[InputSet] = GRAPH.given("the stored files")
planned: Step[Config] = GRAPH.given("the configuration")
config: Step[Config] = GRAPH.given("the configuration without its scenarios")
settings_text: Step[str] = GRAPH.given("gridage.toml as the run records it")
refused: Step[dict[str, str]] = GRAPH.given("the reason for each file that could not be stored")


def _read(title: str, kinds: tuple[str, ...]) -> Step[dict[str, MergedInput]]:
    """The steps from the stored files of some kinds to their merged inputs."""
    new_files = input_set.part(lambda inputs: inputs.to_validate(kinds))
    cache = input_set.part(lambda inputs: inputs.validation)
    validated = GRAPH.each("Validate {0.source_file}", validate, new_files, cache)
    return step(title, lambda inputs: inputs.merged(kinds), input_set).after(validated)


def _tables_about(area: str) -> list[str]:
    return [table.name for table in AREAS[area]]


# From files to the history. The register is read beside the outages, and on most nights not at all.
_REGISTER = ("assets", "conditions", "works")
merged_register = _read("Merge the register and the inspections", _REGISTER)
merged_others = _read("Merge the outages", tuple(kind for kind in INPUTS if kind not in _REGISTER))
register = step("Index the register", prepare_register, merged_register, config)
records = step(
    "Settle corrections and duplicates", consolidate, input_set, refused, merged_register, merged_others
).also_publishes("source_files", "rejected_rows", "replaced_rows")
step("", InputSet.keep, input_set, merged_others).after(records)
step("", InputSet.keep, input_set, merged_register).after(records)
classified = step("Classify causes", classify, records, config)
joined = step("Join ages and condition states", join, classified, register, config).also_publishes()
works = joined.part(lambda history: history.works).saved("works")
confirmed = input_set.part(lambda inputs: inputs.confirmed)
plausible = step("Look for implausible outages", screen, joined, confirmed, config).also_publishes(
    "implausible_outages"
)
exposed = step("Add up exposure by age", fleet_history, plausible)
dates = step("Estimate the ages of undated assets", dates_by_failures, joined, exposed, config).saved("dates")
history = step("", dated_history, joined, dates)
assets = history.part(lambda history: history.assets).saved("assets")
network = history.part(lambda history: history.network).saved("network")
dated = step("", dated_fleet, exposed, dates)

# The backtest takes longest, and needs no model of today. So it starts first.
cache_folder = input_set.part(lambda inputs: inputs.cache)
step("Backtest the forecast", backtest, dated, config, cache_folder).saved("backtest").publishes(
    "backtest", "backtest_ranking", "backtest_score"
)

# The past.
source_files = GRAPH.tables("source_files").part(lambda tables: tables["source_files"])
step("Measure SAIFI and SAIDI", measure, history, plausible, source_files, config).publishes(
    *(name for name in _tables_about("History") if not GRAPH.publisher(name))
)
step("", traced_customers, history, config).publishes("traced_customers")

# The models.
fleet = step("Share failures among their candidates", share_failures, dated, config)
classes = step("", split_classes, fleet, config)
class_fits = GRAPH.each("Fit {0.name}", fit_class, classes)
fleet_causes = fleet.part(lambda fleet: fleet.causes)
models = (
    step("", combine_fits, class_fits, fleet_causes, assets)
    .saved("models")
    .also_publishes(*_tables_about("Models"))
)
basis = step("Prepare the forecast", assemble, fleet, models, config).saved("basis")
areas = step("Divide it into areas", divide_into_areas, plausible, fleet, models, basis, config).saved(
    "areas"
)
causes = step("", cause_totals, plausible, fleet, config).saved("causes")

# The last uses of the fleet's history, which is large.
step("Plan inspections and replacements", plan_maintenance, fleet, models, config).saved("advice").publishes(
    *_tables_about("Maintenance")
)
baselines = input_set.part(lambda inputs: inputs.baselines)
past_indices = GRAPH.tables("reliability_indices", "adjusted_indices")
step(
    "Follow up the filed cases", follow_up, baselines, history, past_indices, fleet, config, cache_folder
).saved("follow_up").publishes(*_tables_about("Filed cases"))

# The future. A what-if starts from `scenario_runner`, so all that it takes but `planned` is saved.
economics = step("", Economics, basis, assets, config)
scenario_runner = step("", ScenarioRunner, assets, economics, planned, works, causes, areas, network)
step("Forecast the scenarios", forecast_scenarios, scenario_runner).publishes(
    "reconciliation", "restoration_times", "year_outlook", "target_months", *SCENARIO_TABLES
)
step("Draw the budget curve", budget_tables, assets, economics, works).publishes(
    "budget_curve", "holding_budget"
)
step("Rank the assets by risk", risk_tables, assets, economics).publishes(
    "economic_ages", "asset_risk", "feeder_risk"
)
step("", summarise, GRAPH.tables(*SUMMARISED)).publishes("key_figures", "first_feeders")
step("", assumptions, planned, settings_text, history, GRAPH.tables(*FITTED_FROM)).publishes("assumptions")


def analysis_of(
    inputs: InputSet,
    settings: Config,
    runner: Runner,
    saved: Mapping[str, Any],
    not_stored: dict[str, str] | None = None,
    text: str = "",
) -> Analysis:
    """The steps, ready to be carried out. Those whose values are in `saved` are skipped."""
    given: dict[Step[Any], Any] = {
        input_set: inputs,
        planned: settings,
        settings_text: text,
        config: settings.model_copy(update={"scenarios": []}),
        refused: not_stored or {},
    }
    given |= {each: saved[each.saved_as] for each in GRAPH.steps if each.saved_as and each.saved_as in saved}
    return Analysis(GRAPH, runner, given)
