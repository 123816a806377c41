"""Time a first run on the scale benchmark's utility, without and with five attributes.

    python benchmarks/attribute_scale.py [ASSETS]

The register gains a make, a coastal flag, a rating, a soil and a crew with 200 values. Assets that failed are
more often of one make, on the coast and small, so three of the five are used in every class.
"""

import sys
import tempfile
from pathlib import Path

from scale import GOAL_BYTES, WRITE, first_run, python

ADD = """
import pathlib, sys, numpy, pandas
inbox, rng = pathlib.Path(sys.argv[1], "inbox"), numpy.random.default_rng(0)
struck = pandas.concat(pandas.read_csv(path, usecols=["asset_id"]) for path in inbox.glob("outages/*.csv"))
for path in inbox.glob("assets/*.csv"):
    rows = pandas.read_csv(path, dtype=str)
    failed, count = rows["asset_id"].isin(struck["asset_id"].unique()).to_numpy(), len(rows)
    others = rng.choice(list("ABCDE"), count)
    rows["make"] = numpy.where(rng.random(count) < 0.2 + 0.15 * failed, "Bolt", others)
    rows["coastal"] = numpy.where(rng.random(count) < 0.1 + 0.06 * failed, "yes", "no")
    rows["rating"] = numpy.round(rng.lognormal(5 - 0.15 * failed, 0.5), -1)
    rows["soil"] = rng.choice(["clay", "sand", "peat", "rock", ""], count)
    rows["crew"] = numpy.char.add("crew ", rng.integers(0, 200, count).astype(str))
    rows.to_csv(path, index=False)
"""
SETTINGS = """
[attributes]
factors = ["make", "coastal", "rating", "soil", "crew"]
stay = ["coastal", "soil"]
"""


def main(assets: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(f"{assets:,} assets, {python(WRITE, folder, assets)}")
        without = first_run(folder)
        python(ADD, folder)
        with (folder / "gridage.toml").open("a") as settings:
            settings.write(SETTINGS)
        with_five = first_run(folder)
    print(f"{'':<42}{'without':>9}{'with five':>11}")
    for step, seconds in with_five[2].items():
        print(f"{step:<42}{without[2][step]:7.1f} s{seconds:9.1f} s")
    print(f"{'First run':<42}{without[0]:7.1f} s{with_five[0]:9.1f} s")
    print(
        f"{f'Peak memory (goal: {GOAL_BYTES / 1e9:g} GB)':<42}{without[1] / 1e9:6.2f} "
        f"GB{with_five[1] / 1e9:8.2f} GB"
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2_000_000)
