"""How close best_value comes to the optimum, and what one such scenario in projects adds to a run.

    python benchmarks/best_value.py optimum
    python benchmarks/best_value.py time [ASSETS]

The optimum is worked out by HiGHS from the formula for V alone, with the tests' own functions. The time is
that of planning the scenario and of making every one of its tables, in processor seconds.
"""

import sys
import time
from pathlib import Path

import numpy as np
from shared import history_from_frames

from gridage.ageing.fit import fit_models
from gridage.demo.utility import simulate_utility
from gridage.forecast.assembly import assemble
from gridage.history.fleet_history import fleet_history
from gridage.investment.economics import Economics
from gridage.investment.scenario_runner import ScenarioRunner
from gridage.investment.scenario_tables import SCENARIO_TABLES, scenario_table

GOAL_SECONDS = 10


def optimum() -> None:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from support.schedules import share_of_optimum

    for label, cases, options in (
        ("1,000 assets, 10 years, against the linear programme (goal: 99 %)", 10, {"assets": 1000}),
        ("40 assets, 6 feeders, 4 years, against the integer programme (goal: 97 %)", 20, {"feeders": 6}),
    ):
        shares = [share_of_optimum(seed, **options)[0] for seed in range(cases)]
        print(f"{label}: {cases} cases, mean {np.mean(shares):.2%}, least {min(shares):.2%}")


def timed(assets: int) -> None:
    utility = simulate_utility(assets)
    config = utility.config
    history = history_from_frames(
        utility.outages, utility.assets, utility.conditions, utility.customers, config
    )
    fleet = fleet_history(history)
    economics = Economics(assemble(fleet, fit_models(fleet, config), config), history.assets, config)
    runner = ScenarioRunner(history.assets, economics, config)
    del utility, history, fleet
    for name in SCENARIO_TABLES:  # Every run makes these.
        scenario_table(runner, name, runner.no_renewal)
    (scenario,) = (each for each in config.scenarios if each.group_by)
    began = time.process_time()
    result = runner.run(scenario)
    planned = time.process_time() - began
    rows = {name: len(scenario_table(runner, name, result)) for name in SCENARIO_TABLES}
    print(f"{assets:,} assets: {rows['renewal_plan']:,} renewals in {rows['projects']:,} projects")
    print(f"  The plan: {planned:.1f} s")
    print(f"  With all its tables: {time.process_time() - began:.1f} s (goal at 2,000,000: {GOAL_SECONDS})")


if __name__ == "__main__":
    if sys.argv[1:2] != ["time"]:
        optimum()
    if sys.argv[1:2] != ["optimum"]:
        timed(int(sys.argv[2]) if len(sys.argv) > 2 else 2_000_000)
