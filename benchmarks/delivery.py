"""Hold `delivery` and `renewal_outcomes` against simulated utilities that carry out a part of a plan.

    python benchmarks/delivery.py [--utilities 40] [--assets 20000] [--seed 0]

Each utility's lines differ in frailty. It files a plan by highest risk, and lives five more years twice: once
with work that renews, and once with work that is only reported, and changes nothing.
"""

from __future__ import annotations

import argparse

import pandas as pd
import shared  # noqa: F401

from support import deliveries
from support.forecasts import simulated


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--utilities", type=int, default=40)
    parser.add_argument("--assets", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0, help="of the first utility")
    options = parser.parse_args()
    benefits = []
    outcomes = []
    for seed in range(options.seed, options.seed + options.utilities):
        filed = deliveries.file_a_plan(options.assets, seed)
        real, idle = (deliveries.live_on(filed, effective) for effective in (True, False))
        benefits.append(real.jobs["delivered_benefit"].sum() / deliveries.benefit_seen(filed, real) - 1)
        untouched = deliveries.true_failures(idle)
        truth = deliveries.true_failures(real) / untouched
        found = real.outcomes.set_index("asset_class")
        held = (
            (found["ratio_low"] <= truth[found.index]) & (truth[found.index] <= found["ratio_high"])
        ).astype(float)
        rows = idle.outcomes.set_index("asset_class")
        outcomes.append(rows.assign(seed=seed, true=untouched, held=held))
        simulated.cache_clear()

    off = 100 * pd.Series(benefits)
    print(f"Delivered benefit over what the simulator saw: {off.mean():+.1f} ± {off.sem():.1f} %")
    print(f"Within 5 % for {(off.abs() <= 5).sum()} of {len(off)} utilities")
    rows = pd.concat(outcomes).dropna(subset="ratio")
    print("| Class | Ratio with no effect | By the true hazards | Bounds hold 1 | Bounds hold a true ratio |")
    for name, own in [*rows.groupby("asset_class"), ("All classes", rows)]:
        sums = own.groupby("seed").sum()
        ratios = (_ratio(sums[each], sums["expected_without_renewal"]) for each in ("failures_since", "true"))
        one = ((own["ratio_low"] <= 1) & (own["ratio_high"] >= 1)).mean()
        print(f"| {name} | {' | '.join(ratios)} | {100 * one:.0f} % | {100 * own['held'].mean():.0f} % |")


def _ratio(seen: pd.Series, expected: pd.Series) -> str:
    """The ratio of two sums over the utilities, with its standard error."""
    ratio = seen.sum() / expected.sum()
    return f"{ratio:.2f} ± {(seen - ratio * expected).sem() / expected.mean():.2f}"


if __name__ == "__main__":
    main()
