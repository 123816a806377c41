"""Hold gridage's forecasts against the futures of simulated utilities, and print the tables of the manual.

    python benchmarks/forecast_calibration.py [--utilities 120] [--assets 4000] [--futures 10] [--seed 0]

Each utility is simulated from known laws, and gridage sees only its records. The simulator, which shares no
code with the models or the forecast, then lives through the next ten years many times, carrying out each
renewal plan.
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gridage.demo.futures import Futures, futures_with_reserves
from gridage.demo.utility import Utility, simulate_utility
from gridage.history.conversion import fleet_history
from gridage.history.frames import history_from_frames
from gridage.schemas.config.planning import NO_RENEWAL, Scenario
from gridage.schemas.history import History
from gridage.tasks.backtest import backtest
from gridage.tasks.fit import fit_models
from gridage.tasks.forecast import forecast

MEASURES = ("failures", "saifi", "saidi")
BUDGET_PER_ASSET = 250

#: The simulator's options for each kind of utility. Plans are carried out for the first two.
UTILITIES: dict[str, dict[str, Any]] = {
    "Condition effects": {},
    "No condition effects": {"condition_effects": False},
    "No storms": {"storms": False},
    "Five years of records": {"years": 5},
    "Frailty of variance 1": {"frailty_variance": 1.0},
    "Nine ids in ten blank": {"blank_id_share": 0.9},
    "Retires its worst 1 % a year": {"retire_worst_share": 0.01},
    "Purges its register": {"purged_register": True},
}
WITH_PLANS = list(UTILITIES)[:2]
WITH_BACKTESTS = ["Retires its worst 1 % a year"]


def scenarios(assets: int) -> list[Scenario]:
    budget = BUDGET_PER_ASSET * assets
    return [
        Scenario(name="oldest_first, 2 %", policy="oldest_first", share=0.02),
        Scenario(name="age_limit, 60 years", policy="age_limit", max_age=60),
        *(
            Scenario(name=f"{policy}, budget", policy=policy, budget=budget)
            for policy in ("oldest_first", "worst_condition", "highest_risk")
        ),
        Scenario(name="refurbish, 1 %", policy="worst_condition", share=0.01, action="refurbish"),
    ]


def history_of(utility: Utility) -> History:
    frames = (utility.outages, utility.assets, utility.conditions, utility.customers)
    return history_from_frames(*frames, utility.config)


def forecast_of(utility: Utility, listed: list[Scenario]) -> dict[str, pd.DataFrame]:
    config = utility.config.model_copy(update={"scenarios": listed or [Scenario(name=NO_RENEWAL)]})
    history = history_of(utility)
    return forecast(
        history, fleet_history(history), fit_models(fleet_history(history), config), config
    ).tables


def scored(rows: pd.DataFrame, futures: Futures) -> dict[str, float]:
    """One utility's coverage by measure, and its ten-year SAIDI as forecast and as simulated."""
    scores = {"forecast": rows["saidi"].sum(), "simulated": futures.saidi.sum(axis=1).mean()}
    for measure in MEASURES:
        low, high = (rows[f"{measure}_{end}"].to_numpy() for end in ("p10", "p90"))
        outcomes = getattr(futures, measure)
        scores[measure] = np.mean((low <= outcomes) & (outcomes <= high))
    return scores


def study(kind: str, seeds: Iterable[int], assets: int, runs: int) -> dict[str, pd.DataFrame]:
    """By scenario, a row of scores for each utility."""
    results = defaultdict(list)
    for seed in seeds:
        utility = simulate_utility(assets, seed, **UTILITIES[kind])
        listed = scenarios(assets) if kind in WITH_PLANS else []
        tables = forecast_of(utility, listed)
        rows, plans = dict(list(tables["forecast"].groupby("scenario"))), tables["renewal_plan"]
        results[NO_RENEWAL].append(scored(rows[NO_RENEWAL], utility.futures(runs)))
        for each in listed:
            plan, reserves = (
                table[table["scenario"] == each.name] for table in (plans, tables["renewal_reserves"])
            )
            if reserves.empty:
                futures = utility.futures(runs, plan=plan, action=each.action)
            else:
                futures = futures_with_reserves(utility, plan, reserves, runs)
            results[each.name].append(scored(rows[each.name], futures))
    return {name: pd.DataFrame(scores) for name, scores in results.items()}


def backtests(kind: str, seeds: Iterable[int], assets: int) -> list[str]:
    """A utility that goes on renewing has no simulated future, so its own later years are the test."""
    rows = []
    for seed in seeds:
        utility = simulate_utility(assets, seed, **UTILITIES[kind])
        tables = backtest(fleet_history(history_of(utility)), utility.config).tables
        score = tables["backtest_score"].set_index("measure").loc["saidi"]
        rows.append({**score, **tables["backtest"][["saidi", "actual_saidi"]].sum()})
    scores = pd.DataFrame(rows)
    errors = (f"{scores[column].mean():.1f}" for column in ("model_error", "baseline_error"))
    return [
        kind,
        f"{100 * scores['coverage'].mean():.1f} %",
        bias(scores["saidi"], scores["actual_saidi"]),
        *errors,
    ]


def bias(forecast: pd.Series, simulated: pd.Series) -> str:
    """Total forecast over total simulated, with its standard error across utilities."""
    error = (forecast - simulated) / simulated.mean()
    return f"{100 * error.mean():+.1f} ± {100 * error.sem():.1f} %"


def coverage(scores: pd.DataFrame) -> list[str]:
    return [f"{100 * scores[measure].mean():.1f} %" for measure in MEASURES]


def show(header: list[str], rows: list[list[str]]) -> None:
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(cells) + " |")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--utilities", type=int, default=120, help="of each kind")
    parser.add_argument("--assets", type=int, default=4000)
    parser.add_argument("--futures", type=int, default=10, help="for each utility and scenario")
    parser.add_argument("--seed", type=int, default=0, help="of the first utility")
    parser.add_argument("--kinds", nargs="+", choices=UTILITIES, default=list(UTILITIES), metavar="KIND")
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.utilities)
    results = {kind: study(kind, seeds, options.assets, options.futures) for kind in options.kinds}

    held = ["Failures held", "SAIFI held", "SAIDI held", "Ten-year SAIDI bias"]
    idle = {kind: by_scenario[NO_RENEWAL] for kind, by_scenario in results.items()}
    show(
        ["Utility", *held],
        [[kind, *coverage(s), bias(s["forecast"], s["simulated"])] for kind, s in idle.items()],
    )
    for kind in (kind for kind in WITH_PLANS if kind in results):
        rows = []
        for name, scores in list(results[kind].items())[1:]:
            avoided = (idle[kind] - scores)[["forecast", "simulated"]].mean()
            figures = [bias(scores["forecast"], scores["simulated"]), *(str(round(each)) for each in avoided)]
            rows.append([name, *coverage(scores), *figures])
        show([kind, *held, "SAIDI avoided: forecast", "simulated"], rows)
    if rows := [backtests(kind, seeds, options.assets) for kind in WITH_BACKTESTS if kind in results]:
        show(["Backtest", "SAIDI held", "SAIDI bias", "Mean error: forecast", "five-year mean"], rows)


if __name__ == "__main__":
    main()
