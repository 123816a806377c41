"""Have the simulator carry out each kind of programme, and compare what it sees with the forecast.

    python benchmarks/plan_benefits.py [UTILITIES [ASSETS [plain | devices]]]

Each simulated utility has 15 years of records, and is fitted and planned from those alone. A bias is the
forecast over what the simulator saw, less 1, summed over the utilities, with its standard error. `plain`
takes the effects of condition out of the simulated laws. `devices` tries new devices on utilities with
feeders, whose records are perfect, and then those of the demo.
"""

import sys
import tomllib

import numpy as np
import pandas as pd
from shared import history_from_frames

from gridage import Study
from gridage.ageing.fit import fit_models
from gridage.demo.programmes import avoided_by
from gridage.demo.record_keeping import USUAL_RECORDS, as_kept
from gridage.demo.utility import simulate_utility
from gridage.forecast.assembly import assemble
from gridage.history.fleet_history import fleet_history
from gridage.investment.economics import Economics
from gridage.investment.measures import cause_totals
from gridage.investment.scenario_runner import ScenarioRunner
from gridage.investment.scenario_tables import scenario_table
from gridage.schemas.config.planning import Scenario
from gridage.schemas.tables import TABLES

GOAL = 0.05
WIND = {"name": "wind", "causes": ["*wind*", "storm*"], "failures": 0.7}
SWITCHES = {"name": "switches", "where": {"region": ["Coast", "West"]}, "minutes": 0.6, "from_year": 2028}


def programmes(assets: int) -> dict[str, dict]:
    budget = 250 * assets
    by_risk, by_value = ({"policy": policy, "budget": budget} for policy in ("highest_risk", "best_value"))
    projects = {"group_by": "feeder_id", "project_cost": 5000}
    return {
        "oldest_first": {"share": 0.01},
        "age_limit": {"max_age": 60},
        "worst_condition": {"policy": "worst_condition", "budget": budget},
        "highest_risk": by_risk,
        "refurbishment": {"policy": "worst_condition", "share": 0.01, "action": "refurbish"},
        "best_value": by_value,
        "best_value in projects": by_value | projects | {"budget": budget / 2},
        "highest_risk under limits": by_risk
        | {
            "budget": [budget / 4, budget / 2],
            "budget_by_class": {"cable": budget / 10},
            "max_per_year": {"overhead_line": assets / 1000},
            "from_year": 2027,
            "where": {"region": ["Coast", "West", "Central"]},
        },
        "committed work alone": {},
        "replace_with": by_risk | {"classes": ["overhead_line"], "replace_with": {"overhead_line": "cable"}},
        "measures": {"measures": [WIND, SWITCHES]},
    }


def compare(assets: int, seed: int, condition_effects: bool) -> list[dict]:
    utility = simulate_utility(assets, seed, condition_effects=condition_effects)
    config, in_service = utility.config, utility.assets[utility.assets["retired_on"].isna()]
    old = in_service[in_service["installed_on"] < "1975"].sample(assets // 40, random_state=seed)
    works = pd.DataFrame({"asset_id": old["asset_id"], "status": 1, "year": 2026 + np.arange(len(old)) % 5})
    frames = (utility.outages, utility.assets, utility.conditions, utility.customers)
    history = history_from_frames(*frames, config, works=works)
    fleet = fleet_history(history)
    basis, causes = (
        assemble(fleet, fit_models(fleet, config), config),
        cause_totals(history, fleet, config),
    )
    economics = Economics(basis, history.assets, config)
    runners = [
        ScenarioRunner(history.assets, economics, config, each, causes) for each in (None, history.works)
    ]
    discount = (1 + config.forecast.discount_rate) ** -(np.arange(config.appraisal.years) + 0.5)
    rows = []
    for name, keys in programmes(assets).items():
        runner = runners[not keys]
        result = runner.run(scenario := Scenario(**keys))
        plan, reserves = (
            TABLES[table].conform(scenario_table(runner, table, result)).to_pandas()
            for table in ("renewal_plan", "renewal_reserves")
        )
        seen = avoided_by(utility, plan, reserves, scenario.measures, years=len(discount), runs=1)
        rows.append(
            {
                "programme": name,
                "saidi": (result.baseline.indices - result.projection.indices)[:, -1].sum(),
                "seen saidi": seen.saidi[: len(basis.years)].sum(),
                "benefit": runner.appraiser.value(result).benefit,
                "seen benefit": seen.loss @ discount,
            }
        )
    return rows


def compare_devices(assets: int, seed: int) -> list[dict]:
    utility = simulate_utility(assets, seed, feeders=True)
    devices = [
        {"device": "recloser", "cost": 25_000, "count": assets // 100},
        {
            "device": "switch",
            "normally_open": True,
            "cost": 40_000,
            "count": assets // 500,
            "from_year": 2029,
        },
    ]
    discount = (1 + utility.config.forecast.discount_rate) ** -(
        np.arange(utility.config.appraisal.years) + 0.5
    )
    rows = []
    for name, kept in (("perfect records", utility), ("the demo's records", as_kept(utility, USUAL_RECORDS))):
        frames = (kept.outages, kept.assets, kept.conditions, kept.customers)
        study = Study.from_frames(*frames, config=tomllib.loads(utility.config_text))
        result = study.forecast(policy="best_value", budget=250 * assets, devices=devices)
        plan, reserves, fitted, options = map(
            result.table, ("renewal_plan", "renewal_reserves", "device_plan", "options")
        )
        seen = avoided_by(utility, plan, reserves, devices=fitted, years=len(discount), runs=3)
        rows.append(
            {
                "programme": name,
                "saidi": options["saidi_avoided"].sum(),
                "seen saidi": seen.saidi[: utility.config.forecast.years].sum(),
                "benefit": options["benefit"].sum(),
                "seen benefit": seen.loss @ discount,
            }
        )
    return rows


def bias(forecast: pd.Series, seen: pd.Series) -> str:
    ratio = forecast.sum() / seen.sum()
    error = (forecast - ratio * seen).sem() / abs(seen.mean())
    return f"{(ratio - 1) * 100:+5.1f} ± {error * 100:.1f} %"


if __name__ == "__main__":
    utilities, assets = (int(each) for each in [*sys.argv[1:3], *("20", "20000")[len(sys.argv[1:3]) :]])
    found = []
    for seed in range(utilities):
        if "devices" in sys.argv:
            found += compare_devices(assets, seed)
        else:
            found += compare(assets, seed, "plain" not in sys.argv)
        print(f"Utility {seed + 1} of {utilities}", file=sys.stderr)
    print(f"{utilities} utilities of {assets:,} assets. The goal is within {GOAL:.0%}.")
    print(f"{'Programme':<28}{'SAIDI avoided':>14}{'bias':>16}{'Whole-life benefit: bias':>28}")
    for name, own in pd.DataFrame(found).groupby("programme", sort=False):
        print(
            f"{name:<28}{own['saidi'].mean():14.1f}{bias(own['saidi'], own['seen saidi']):>16}"
            f"{bias(own['benefit'], own['seen benefit']):>28}"
        )
