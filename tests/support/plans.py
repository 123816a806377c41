"""One scenario, named "s", on a small network with given hazards. Its tables are made when a test asks."""

import pandas as pd

from gridage.forecast.assembly import assemble
from gridage.history.fleet_history import fleet_history
from gridage.investment.economics import Economics
from gridage.investment.findings import missing_prices
from gridage.investment.measures import cause_totals
from gridage.investment.scenario_runner import ScenarioRunner
from gridage.investment.scenario_tables import SCENARIO_TABLES, scenario_table
from gridage.lifetimes.model import Hazard
from gridage.schemas.config.planning import Scenario
from gridage.schemas.tables import TABLES
from support.forecasts import configured, model, outages, register, without_scenarios
from support.histories import history_from_frames

#: H(t) = (t/10)², so the year from age a has (2a + 1)/100 failures.
LINEAR = Hazard(2.0, 10.0)
PRICES = {"cable": {"renewal_cost": 1000, "refurbishment_cost": 100, "failure_cost": 50}}
TEN = register(range(59, 49, -1), length_km=1.0)


class Tried:
    def __init__(self, runner, scenario):
        self.runner, self.result = runner, runner.run(Scenario(**{"name": "s"} | scenario))

    def __call__(self, table, scenario=None):
        """With no `scenario`, the rows of no_renewal come first."""
        runner = self.runner
        if table in SCENARIO_TABLES:
            results = [each for each in (runner.no_renewal, self.result) if scenario in (None, each.name)]
            frames = [scenario_table(runner, table, each) for each in results]
        else:
            frames = [without_scenarios(runner).tables[table]]
        rows = [TABLES[table].conform(TABLES[table].of_run(each, "test")).to_pandas() for each in frames]
        return pd.concat([each for each in rows if len(each)] or rows, ignore_index=True)

    def messages(self, code):
        found = [*self.result.findings, *self.runner.works.findings, *missing_prices(self.runner.economics)]
        return [finding.message for finding in found if finding.code == code]


def runner_of(
    assets=TEN,
    hazards=None,
    conditions=None,
    failures=None,
    classes=PRICES,
    works=None,
    models=None,
    **sections,
):
    """Every class has the same `hazards`, unless there are `models`."""
    config = configured(classes=classes, **sections)
    failures = outages(asset_class="cable") if failures is None else failures
    models = models or dict.fromkeys(assets["asset_class"], model(**hazards or {"SYSTEM": LINEAR}))
    history = history_from_frames(failures, assets, conditions, None, config, works=works)
    return runner_for(history, models, config)


def runner_for(history, models, config):
    fleet = fleet_history(history)
    economics = Economics(assemble(fleet, models, config), history.assets, config)
    return ScenarioRunner(
        history.assets, economics, config, history.works, cause_totals(history, fleet, config)
    )


def run(scenario, *network, **more):
    return Tried(runner_of(*network, **more), scenario)


def planned(result):
    """The ids in each year's list."""
    return result("renewal_plan", "s").groupby("year")["asset_id"].agg(list).to_dict()
