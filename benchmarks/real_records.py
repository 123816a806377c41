"""Keep one simulated utility's records in each way that real companies do, and see what gridage learns.

    python benchmarks/real_records.py [UTILITIES [ASSETS [KIND ...]]] [--bounds]

Each utility has 15 years of records, and feeders with fuses. For each kind of record, the study gives:

- the bias of SAIDI in year ten with no renewal, against the mean of the simulator's own futures;
- the bias of the SAIDI that a plan avoids in ten years, against what the simulator sees when it carries the
  plan out, and that outcome as a share of the one with perfect records;
- how often the 95 % bounds of a class's SYSTEM shape hold the true one. Condition has no effect in half the
  utilities, and only those count here, since only there one Weibull curve is true;
- in a utility where nothing ages, how often those bounds lie above 1. They allow 2.5 %.

With --bounds it studies only whether the bounds hold, which is quick enough for many more utilities.
"""

import argparse
import sys

import numpy as np
import pandas as pd
from shared import history_from_frames

from gridage.ageing.fit import fit_class, pool_classes, split_classes
from gridage.ageing.sharing import share_failures
from gridage.demo.programmes import avoided_by
from gridage.demo.record_keeping import RecordKeeping, as_kept
from gridage.demo.utility import Utility, simulate_utility
from gridage.forecast.assembly import assemble
from gridage.history.fleet_history import fleet_history
from gridage.history.sizes import with_usual_sizes
from gridage.investment.economics import Economics
from gridage.investment.scenario_runner import ScenarioRunner
from gridage.investment.scenario_tables import scenario_table
from gridage.schemas.config.planning import Scenario
from gridage.schemas.tables import TABLES

KINDS = {
    "perfect": RecordKeeping(),
    "device": RecordKeeping(unnamed_share=1),
    "device_as_asset": RecordKeeping(unnamed_share=0.7, device="asset_id"),
    "feeder": RecordKeeping(unnamed_share=1, device="none"),
    "unknown_causes": RecordKeeping(unknown_cause_share=0.4),
    "no_cause": RecordKeeping(unknown_cause_share=1),
    "blank_sizes": RecordKeeping(blank_size_share=0.3),
    "overwritten": RecordKeeping(overwritten=True),
    "renumbered": RecordKeeping(renumbered_share=0.2),
    "vague_inspections": RecordKeeping(inspection_dates="year", prompted_share=0.5),
    "together": RecordKeeping(1, "device_id", 0.4, 0.3, True, 0.2, "year", 0.5),
}
FUTURES = 20


def fitted(utility: Utility) -> tuple:
    frames = (utility.outages, utility.assets, utility.conditions, utility.customers)
    history = with_usual_sizes(history_from_frames(*frames, utility.config), utility.config)
    fleet = share_failures(fleet_history(history), utility.config)
    classes = pool_classes([fit_class(given) for given in split_classes(fleet, utility.config)])
    return history, fleet, {each.fit.given.name: each for each in classes}


def shape_bounds(utility: Utility, classes: dict) -> list[tuple[float, float, float, float]]:
    """The true shape of each class that has bounds, the one that is forecast with, and those bounds."""
    shapes = ((law, classes[name].shapes.get("SYSTEM")) for name, law in utility.laws.items())
    return [
        (law.hazards["SYSTEM"].shape, own.shape.value, own.low, own.high)
        for law, own in shapes
        if own and np.isfinite(own.low)
    ]


def compare(assets: int, seed: int, kinds: list[str]) -> list[dict]:
    condition_effects = bool(seed % 2)
    truth = simulate_utility(assets, seed, feeders=True, condition_effects=condition_effects)
    steady = simulate_utility(assets, seed, feeders=True, ageing=False)
    true_saidi = truth.futures(FUTURES).saidi[:, -1].mean()
    scenario = Scenario(policy="highest_risk", budget=250 * assets)
    rows = []
    for kind in kinds:
        utility = as_kept(truth, KINDS[kind])
        history, fleet, classes = fitted(utility)
        basis = assemble(fleet, {name: each.model for name, each in classes.items()}, utility.config)
        runner = ScenarioRunner(
            history.assets, Economics(basis, history.assets, utility.config), utility.config
        )
        result = runner.run(scenario)
        plan, reserves = (
            TABLES[table].conform(scenario_table(runner, table, result)).to_pandas()
            for table in ("renewal_plan", "renewal_reserves")
        )
        shapes = [] if condition_effects else shape_bounds(utility, classes)
        flat = shape_bounds(steady, fitted(as_kept(steady, KINDS[kind]))[2])
        rows.append(
            {
                "kind": kind,
                "saidi": result.baseline.indices[-1, -1],
                "true saidi": true_saidi,
                "avoided": (result.baseline.indices - result.projection.indices)[:, -1].sum(),
                "true avoided": avoided_by(truth, plan, reserves, runs=1).saidi.sum(),
                "shapes": len(shapes),
                "held": sum(low <= true <= high for true, _, low, high in shapes),
                "flat shapes": len(flat),
                "false ageing": sum(low > 1 for _, _, low, _ in flat),
            }
        )
    return rows


def bias(forecast: pd.Series, seen: pd.Series) -> str:
    ratio = forecast.sum() / seen.sum()
    error = (forecast - ratio * seen).sem() / abs(seen.mean())
    return f"{(ratio - 1) * 100:+5.1f} ± {error * 100:.1f} %"


def summary(rows: list[dict]) -> pd.DataFrame:
    found = pd.DataFrame(rows)
    best = found["true avoided"][found["kind"] == "perfect"].sum() or np.nan
    return pd.DataFrame(
        {
            "records": kind,
            "SAIDI": bias(own["saidi"], own["true saidi"]),
            "benefit": bias(own["avoided"], own["true avoided"]),
            "of perfect": f"{own['true avoided'].sum() / best:.0%}",
            "bounds hold": f"{own['held'].sum()} of {own['shapes'].sum()}",
            "false ageing": f"{own['false ageing'].sum()} of {own['flat shapes'].sum()}",
        }
        for kind, own in found.groupby("kind", sort=False)
    )


def bounds_alone(assets: int, seed: int, kinds: list[str]) -> list[dict]:
    truth = simulate_utility(assets, seed, feeders=True, condition_effects=False)
    return [
        {
            "records": kind,
            "shapes": 1,
            "held": low <= true <= high,
            "too low": high < true,
            "too high": true < low,
        }
        for kind in kinds
        for true, _, low, high in shape_bounds(truth, fitted(as_kept(truth, KINDS[kind]))[2])
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("utilities", type=int, nargs="?", default=12)
    parser.add_argument("assets", type=int, nargs="?", default=20_000)
    parser.add_argument("kinds", nargs="*", default=list(KINDS))
    parser.add_argument("--bounds", action="store_true")
    given = parser.parse_args()
    rows = []
    for seed in range(given.utilities):
        rows += (bounds_alone if given.bounds else compare)(given.assets, seed, given.kinds)
        print(f"Utility {seed + 1} of {given.utilities}", file=sys.stderr)
    print(f"{given.utilities} utilities of {given.assets:,} assets. The goals: SAIDI within 5 %, the benefit")
    print("within 10 % (20 % with feeders alone), and bounds that hold 90 to 98 % of the time.")
    table = pd.DataFrame(rows).groupby("records", as_index=False).sum() if given.bounds else summary(rows)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
