"""Hold `delivery` and `renewal_outcomes` against simulated utilities that carry out a part of a plan.

    python benchmarks/delivery.py [--utilities 20] [--assets 20000] [--seed 0]

Each utility's lines differ in frailty. It files a plan by highest risk, and lives five more years twice: once
with work that renews, and once with work that is only reported, and changes nothing.
"""

from __future__ import annotations

import argparse

import numpy as np
import pandas as pd
import shared  # noqa: F401

from support import deliveries


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--utilities", type=int, default=20)
    parser.add_argument("--assets", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0, help="of the first utility")
    options = parser.parse_args()
    benefits = []
    outcomes = []
    for seed in range(options.seed, options.seed + options.utilities):
        filed = deliveries.file_a_plan(options.assets, seed)
        real, idle = (deliveries.live_on(filed, effective) for effective in (True, False))
        benefits.append(real.jobs["delivered_benefit"].sum() / deliveries.benefit_seen(filed, real) - 1)
        outcomes.append(idle.outcomes.assign(seed=seed))

    off = 100 * pd.Series(benefits)
    print(f"Delivered benefit over what the simulator saw: {off.mean():+.1f} ± {off.sem():.1f} %")
    print(f"Within 5 % for {(off.abs() <= 5).sum()} of {len(off)} utilities")
    rows = pd.concat(outcomes).dropna(subset="ratio")
    print("| Work with no effect | Failures | Ratio | Bounds that hold 1 |\n| --- | --- | --- | --- |")
    for name, own in [*rows.groupby("asset_class"), ("All classes", rows)]:
        sums = own.groupby("seed")[["failures_since", "expected_without_renewal"]].sum()
        seen, expected = sums.to_numpy().T
        ratio = seen.sum() / expected.sum()
        error = np.std(seen - ratio * expected, ddof=1) * np.sqrt(len(sums)) / expected.sum()
        held = ((own["ratio_low"] <= 1) & (own["ratio_high"] >= 1)).mean()
        print(f"| {name} | {seen.sum():,.0f} | {ratio:.3f} ± {error:.3f} | {100 * held:.0f} % |")


if __name__ == "__main__":
    main()
