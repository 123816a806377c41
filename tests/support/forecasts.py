"""Small networks with given hazards, whose forecasts can be worked out by hand."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from gridage.ageing.fit import fit_models
from gridage.ageing.model import ClassModel
from gridage.demo.utility import simulate_utility
from gridage.forecast.assembly import assemble
from gridage.history.fleet_history import fleet_history
from gridage.investment.budgets import budget_tables
from gridage.investment.economics import Economics
from gridage.investment.measures import cause_totals
from gridage.investment.risk import risk_tables
from gridage.investment.scenario_runner import ScenarioRunner
from gridage.lifetimes.model import Hazard
from gridage.schemas.config import Config
from gridage.schemas.tables import TABLES
from gridage.tasks.forecast import forecast_scenarios
from support.histories import history_from_frames

START = pd.Timestamp("2026-01-01")
CUSTOMERS = 10_000


def forecast(history, fleet, models, config):
    """The outcome of the steps that prepare the forecast and run its scenarios."""
    basis, causes = assemble(fleet, models, config), cause_totals(history, fleet, config)
    runner = ScenarioRunner(
        history.assets, Economics(basis, history.assets, config), config, history.works, causes
    )
    return forecast_scenarios(runner) | without_scenarios(runner, history.works)


def without_scenarios(runner, works=None):
    """The tables of risks and budgets, on which no scenario bears."""
    return risk_tables(runner.assets, runner.economics) | budget_tables(
        runner.assets, runner.economics, works
    )


def configured(*scenarios, first="2021-01-01", last="2025-12-31", network=(), **sections):
    window = {"customers": CUSTOMERS, "observed_from": first, "observed_to": last} | dict(network)
    causes = {"SYSTEM": ["wear"], "SYSTEM_OFFSET": ["wind"], "OFFSET": ["digger"]}
    return Config(network=window, causes=causes, scenarios=list(scenarios), **sections)


def register(ages, asset_class="cable", **columns):
    """Assets that have these ages at the start of 2026, with ids such as cable-0."""
    installed = START - pd.to_timedelta(np.rint(np.array(ages) * 365.25), "D")
    ids = [f"{asset_class}-{number}" for number in range(len(ages))]
    return pd.DataFrame({"asset_id": ids, "asset_class": asset_class, "installed_on": installed, **columns})


def outages(count=260, first="2021-01-01", last="2025-12-31", **columns):
    """Evenly spread outages, by default of 100 customers for 60 minutes."""
    usual = {"customers": 100.0, "duration_minutes": 60.0, "cause": "wear"}
    return pd.DataFrame({"started_at": pd.date_range(first, last, count).floor("min")} | usual | columns)


def by_year(counts, **columns):
    """So many outages in each year."""
    return pd.concat(
        outages(count, f"{year}-01-01", f"{year}-12-31", **columns) for year, count in counts.items()
    )


def fitted(transitions=None, **hazards):
    """A model whose level is taken from the outages."""
    moves = np.zeros((5, 5)) if transitions is None else np.array(transitions, dtype=float)
    return ClassModel(hazards, hazards, dict.fromkeys(hazards, "fitted"), moves)


def model(transitions=None, **hazards):
    """A model that holds as it is stated, whatever the outages."""
    return replace(fitted(transitions, **hazards), stated_scale=frozenset(hazards))


def constant(rate, **options):
    return Hazard(1.0, 1 / rate, **options)


class Published:
    """A step's outcome, with its tables as the warehouse would hold them."""

    def __init__(self, outcome):
        self.findings = outcome.findings
        self.tables = {
            name: TABLES[name].conform(TABLES[name].of_run(frame, "test")).to_pandas()
            for name, frame in outcome.tables.items()
        }

    def __call__(self, table, scenario=None):
        rows = self.tables[table]
        return rows if scenario is None else rows[rows["scenario"] == scenario].reset_index(drop=True)

    def messages(self, code):
        return [finding.message for finding in self.findings if finding.code == code]


def forecast_of(config, failures, assets=None, conditions=None, models=None, customers=None):
    """With no `models`, they are fitted."""
    history = history_from_frames(failures, assets, conditions, customers, config)
    return Published(
        forecast(
            history,
            fleet_history(history),
            fit_models(fleet_history(history), config) if models is None else models,
            config,
        )
    )


@cache
def simulated(assets, seed=0, **options):
    """A simulated utility, its history and its fitted models."""
    utility = simulate_utility(assets, seed, **options)
    frames = (utility.outages, utility.assets, utility.conditions, utility.customers)
    history = history_from_frames(*frames, utility.config)
    return utility, history, fit_models(fleet_history(history), utility.config)


def with_scenarios(config, *scenarios):
    return Config(**config.model_dump() | {"scenarios": list(scenarios)})
