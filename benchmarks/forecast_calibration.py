"""Hold gridage's forecasts against the futures of simulated utilities, and print the tables of the manual.

    python benchmarks/forecast_calibration.py [--utilities 100] [--assets 4000] [--futures 10] [--seed 0]

Each utility is simulated from known laws, and gridage sees only its records. The simulator, which shares no
code with the models or the forecast, then lives through the next ten years many times.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from shared import history_from_frames

from gridage.ageing.fit import fit_models
from gridage.demo.fleet import consequences, pick, stack
from gridage.demo.network import LAST_YEAR, new_year
from gridage.demo.programmes import avoided_by
from gridage.demo.utility import Utility, simulate_utility
from gridage.demo.weather import draw_weather
from gridage.forecast.assembly import assemble
from gridage.history.fleet_history import fleet_history
from gridage.investment.economics import Economics
from gridage.investment.scenario_runner import ScenarioRunner
from gridage.investment.scenario_tables import scenario_table
from gridage.schemas.config.planning import Scenario
from gridage.schemas.vocabulary import AGEING_GROUPS, SYSTEM
from gridage.tasks.backtest import backtest

MEASURES = ("failures", "saifi", "saidi")
YEARS = np.arange(LAST_YEAR + 1, LAST_YEAR + 11)
BUDGET_PER_ASSET = 250
#: The classes that are repaired. No failure takes one of them off a plan.
LINES = ["overhead_line", "cable"]

#: The simulator's options for each kind of utility.
UTILITIES: dict[str, dict[str, Any]] = {
    "Steady": {},
    "A step of 1.45 in reporting": {"reporting_step": 1.45},
    "A step of 3 in reporting": {"reporting_step": 3.0},
    "A drift of 5 % a year in reporting": {"reporting_drift": 0.05},
    "A level that wanders by 7 % a year": {"level_walk": 0.07},
    "No condition effects": {"condition_effects": False},
    "No storms": {"storms": False},
    "Five years of records": {"years": 5},
    "Frailty of variance 1": {"frailty_variance": 1.0},
    "Nine ids in ten blank": {"blank_id_share": 0.9},
    "Retires its worst 1 % a year": {"retire_worst_share": 0.01},
    "Inspects every 15 years": {"inspection_years": 15.0, "inspected_share": 1.0},
    "Purges its register": {"purged_register": True},
}
WITH_PLANS = ["Steady"]
#: A utility that goes on renewing has no simulated future, so its own later years are the test.
WITH_BACKTESTS = ["Retires its worst 1 % a year"]

Row = dict[str, Any]


def one_utility(kind: str, seed: int, assets: int, runs: int) -> Iterator[Row]:
    """A row of scores for no renewal, for each plan and for the backtest. `test` says which it is."""
    utility = simulate_utility(assets, seed, **UTILITIES[kind])
    frames, config = (utility.outages, utility.assets, utility.conditions, utility.customers), utility.config
    history = history_from_frames(*frames, config)
    fleet = fleet_history(history)
    models = fit_models(fleet, config)
    economics = Economics(assemble(fleet, models, config), history.assets, config)
    runner = ScenarioRunner(history.assets, economics, config)

    rows, futures = scenario_table(runner, "forecast", runner.no_renewal), utility.futures(runs)
    shapes = [models[name].by_age[SYSTEM].shape / utility.by_age(name, SYSTEM).shape for name in LINES]
    yield {
        "test": "forecast",
        **{measure: held(rows, measure, getattr(futures, measure)) for measure in MEASURES},
        "next_year": rows["saidi"][0],
        "next_year_simulated": futures.saidi[:, 0].mean(),
        "all_years": rows["saidi"].sum(),
        "all_years_simulated": futures.saidi.sum(axis=1).mean(),
        "width": (rows["saidi_p90"][0] - rows["saidi_p10"][0]) / rows["saidi"][0],
        "shape": np.mean(shapes),
    }
    for policy in ("oldest_first", "highest_risk") if kind in WITH_PLANS else ():
        result = runner.run(
            Scenario(name=policy, policy=policy, budget=BUDGET_PER_ASSET * assets, classes=LINES)
        )
        plan, rows = (
            scenario_table(runner, name, result) for name in ("renewal_plan", "scenario_differences")
        )
        avoided = np.stack([simulate_avoided(utility, plan, run) for run in range(runs)], axis=1)
        yield {
            "test": policy,
            **{each: held(rows, f"{each}_avoided", own) for each, own in zip(MEASURES, avoided, strict=True)},
            "sum": held(
                scenario_table(runner, "scenario_summary", result), "saidi_avoided", avoided[-1].sum(axis=1)
            ),
            "all_years": rows["saidi_avoided"].sum(),
            # A few futures of the renewed sites are too noisy for a bias. These are many copies of them.
            "all_years_simulated": avoided_by(utility, plan, plan[:0]).saidi.sum(),
        }
    if kind in WITH_BACKTESTS:
        tables = backtest(fleet, config).tables
        score = tables["backtest_score"].set_index("measure").loc["saidi"]
        sums = tables["backtest"][["saidi", "actual_saidi"]].sum()
        yield {**score, "test": "backtest", "all_years": sums.iloc[0], "all_years_simulated": sums.iloc[1]}


def simulate_avoided(utility: Utility, plan: pd.DataFrame, run: int) -> np.ndarray:
    """The failures, SAIFI and SAIDI that a plan for lines avoids in one future, as [measure, year].

    The future is lived twice in the same weather. Only the ageing failures at the renewed sites can differ,
    so only they are counted. The few of the new lines are drawn afresh, which adds a little noise.
    """
    rng, network = np.random.default_rng([utility.seed, run, 2]), utility.fleet.network
    edges = new_year(np.append(YEARS, YEARS[-1] + 1))
    weather = draw_weather(edges[0], edges[-1], utility.storms, rng, utility.fleet.level_walk)
    sites, renewed_on = utility.site_ids.get_indexer(plan["asset_id"]), np.full(len(network), np.inf)
    np.minimum.at(renewed_on, sites, new_year(plan["year"].to_numpy()))
    idle, planned, parts = utility.fleet.branch(edges[0], rng), utility.fleet.branch(edges[0], rng), []
    for year, first_day, end_day in zip(YEARS, edges, edges[1:], strict=False):
        planned.renew(sites[plan["year"] == year], first_day - 1)
        parts.append(planned.advance(first_day, end_day, weather))
    sums = []
    for failures in (idle.advance(edges[0], edges[-1], weather), stack(parts)):
        own = pick(
            failures, (failures.time >= renewed_on[failures.site]) & (failures.group < len(AGEING_GROUPS))
        )
        customers, minutes = consequences(network, own, rng)
        share, year = (
            customers / network.customers_served(LAST_YEAR),
            np.searchsorted(edges, own.time, "right"),
        )
        sums.append([np.bincount(year - 1, each, len(YEARS)) for each in (None, share, share * minutes)])
    return np.subtract(*sums)


def held(rows: pd.DataFrame, column: str, outcomes: np.ndarray) -> float:
    """The share of the outcomes inside the 80 % interval."""
    low, high = (rows[f"{column}_{end}"].to_numpy() for end in ("p10", "p90"))
    return float(np.mean((low <= outcomes) & (outcomes <= high)))


def bias(scores: pd.DataFrame, column: str) -> str:
    """Total forecast over total simulated, with its standard error across utilities."""
    simulated = scores[f"{column}_simulated"]
    error = (scores[column] - simulated) / simulated.mean()
    return f"{100 * error.mean():+.1f} ± {100 * error.sem():.1f} %".replace("-", "−")


def percents(scores: pd.DataFrame, *columns: str) -> list[str]:
    return [f"{100 * scores[column].mean():.0f} %" for column in columns]


def show(header: list[str], rows: list[list[str]]) -> None:
    if rows:
        for cells in (header, ["---"] * len(header), *rows):
            print("| " + " | ".join(cells) + " |")
        print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--utilities", type=int, default=100, help="of each kind")
    parser.add_argument("--assets", type=int, default=4000)
    parser.add_argument("--futures", type=int, default=10, help="for each utility and scenario")
    parser.add_argument("--seed", type=int, default=0, help="of the first utility")
    parser.add_argument("--kinds", nargs="+", choices=UTILITIES, default=list(UTILITIES), metavar="KIND")
    options = parser.parse_args()
    scores = pd.DataFrame(
        {"kind": kind} | row
        for kind in options.kinds
        for seed in range(options.seed, options.seed + options.utilities)
        for row in one_utility(kind, seed, options.assets, options.futures)
    )
    forecasts, plans, backtests = [], [], []
    for (kind, test), own in scores.groupby(["kind", "test"], sort=False):
        overall = bias(own, "all_years")
        if test == "forecast":
            shape = f"{100 * (own['shape'].mean() - 1):+.0f} %".replace("-", "−")
            forecasts.append(
                [kind, *percents(own, *MEASURES, "width"), bias(own, "next_year"), overall, shape]
            )
        elif test == "backtest":
            errors = (f"{own[column].mean():.1f}" for column in ("model_error", "baseline_error"))
            backtests.append([kind, *percents(own, "coverage"), overall, *errors])
        else:
            plans.append([kind, f"`{test}`", *percents(own, *MEASURES, "sum"), overall])
    shares = ["Failures held", "SAIFI held", "SAIDI held"]
    show(["Utility", *shares, "Width", "Bias next year", "Bias over ten years", "Shape"], forecasts)
    show(["Utility", "Policy", *shares, "Ten-year SAIDI held", "Bias"], plans)
    show(["Utility", "SAIDI held", "Bias", "Mean error", "Five-year mean's error"], backtests)


if __name__ == "__main__":
    main()
