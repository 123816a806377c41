"""Time a whole first run, step by step, at two sizes, beside what pandas needs just to read the files.

    python benchmarks/scale.py [ASSETS ...] [--runs N] [--basic] [--records KIND] [--folder DIR]

The simulated utility has 15 years of outages and inspections. The run has five attributes, filed totals,
committed work, regions and targets, and one best_value scenario in projects, with a measure. It makes the
intervals, the budget curve and the backtest, and writes the report. Imports are included. With --basic it has
regions, but none of the others, and its scenario renews the oldest 1 % a year.
With --records, the register has connectivity, and every outage names its asset ("assets") or only the device
that opened ("devices").
Each figure is that of the median run. Steps that run side by side overlap in time.
After the first runs come a run with nothing new, and nights that each bring one small outage file.
"""

import argparse
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

SIZES = (200_000, 2_000_000)
GOAL_TIMES_READING, GOAL_BYTES, GOAL_TIMES_SMALLER = 60, 4e9, 12

# In processes of their own, so that this one stays small: a child's peak memory starts at its parent's.
WRITE = '''
import pathlib, sys, numpy, pandas
from gridage.demo.project import write_project
from gridage.demo.record_keeping import RecordKeeping, as_kept
from gridage.demo.settings import targets_text
from gridage.demo.utility import simulate_utility
folder, size, basic = pathlib.Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3] == "True"
records = sys.argv[4]
utility, rng = simulate_utility(assets=size, feeders=records != "None"), numpy.random.default_rng(1)
if records == "devices":
    utility = as_kept(utility, RecordKeeping(unnamed_share=1))
assets, settings = utility.assets, utility.config_text.partition("[[scenarios]]")[0]
if not basic:
    for name, values in (("maker", 30), ("material", 5), ("soil", 8), ("coastal", 2)):
        labels = pandas.array([f"{name[0].upper()}{n}" for n in range(values)], dtype="str")
        assets[name] = labels.take(rng.integers(values, size=len(assets)))
    assets["rating"] = rng.choice([50, 95, 150, 185, 240, 300], len(assets))
    settings += targets_text(size, set(utility.regional_customers["region"])) + f"""
[attributes]
factors = ["maker", "material", "soil", "coastal", "rating"]
stay = ["soil", "coastal"]
[[scenarios]]
policy = "best_value"
budget = {125 * size}
group_by = "feeder_id"
project_cost = 5000
[[scenarios.measures]]
name = "tree trimming"
causes = ["*wind*"]
failures = 0.9
yearly_cost = {size}
"""
write_project(folder, utility)
(folder / "gridage.toml").write_text(settings)
if not basic:
    totals = pandas.DataFrame({"year": range(2006, 2011), "saidi": [66, 71, 69, 75, 74]})
    totals.to_csv(folder / "inbox/totals/filed.csv", index=False)
    works = assets.loc[assets["retired_on"].isna(), ["asset_id"]][:100].assign(status="committed", year=2027)
    works.to_csv(folder / "inbox/works/committed.csv", index=False)
print(f"{len(utility.outages):,} outages, {len(utility.conditions):,} inspections")
'''
READ = """
import pathlib, sys, time, pandas
began = time.perf_counter()
for path in pathlib.Path(sys.argv[1]).glob("inbox/*/*.csv"):
    pandas.read_csv(path)
print(time.perf_counter() - began)
"""
NIGHT = """
import pathlib, sys, pandas
inbox = pathlib.Path(sys.argv[1], "inbox/outages")
rows = pandas.read_csv(max(path for path in inbox.iterdir() if "night" not in path.name), dtype=str)
rows = rows[rows["started_at"].str[:10] == rows["started_at"].max()[:10]]
rows["outage_id"] += f"-{sys.argv[2]}"
rows["started_at"] = rows["started_at"].str[:11] + f"00:0{sys.argv[2]}:00"
rows.to_csv(inbox / f"night-{sys.argv[2]}.csv", index=False)
"""


def python(code: str, *arguments: object) -> str:
    return subprocess.check_output([sys.executable, "-c", code, *map(str, arguments)], text=True).strip()


def timed_run(folder: Path) -> tuple[float, float, Counter[str]]:
    """Seconds, peak bytes, and the seconds of each step."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "gridage", "run", str(folder)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
        assert run.stderr
        progress = run.stderr.read()
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        sys.exit(progress)
    steps: Counter[str] = Counter()
    for name, seconds in re.findall(r"(?m)^(.*) \(([\d.]+) s\)$", progress):
        steps[re.sub(r"^(Validate \w+|Fit)\b.*", r"\1", name)] += float(seconds)
    return time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), steps


def first_run(folder: Path) -> tuple[float, float, Counter[str]]:
    for made in ("store", "output", ".cache"):
        shutil.rmtree(folder / made, ignore_errors=True)
    return timed_run(folder)


def night(folder: Path, number: int) -> tuple[float, float, Counter[str]]:
    """A run that finds one small new file: the last day's outages again, under new ids."""
    python(NIGHT, folder, number)
    return timed_run(folder)


def measure(assets: int, count: int, basic: bool, records: str | None, kept: Path | None) -> float:
    with tempfile.TemporaryDirectory() as name:
        folder = kept / str(assets) if kept else Path(name)
        print(f"\n{assets:,} assets, {python(WRITE, folder, assets, basic, records)}")
        readings, runs = [], []
        for _ in range(count):  # In turns, so that a busy spell of the machine slows both.
            readings += [float(python(READ, folder)) for _ in range(3)]
            runs.append(first_run(folder))
        reading = statistics.median(readings)
        quickest, (seconds, _, steps), slowest = min(runs), sorted(runs)[count // 2], max(runs)
        for step, own in steps.items():
            print(f"  {step:<40} {own:6.1f} s")
        print(f"  First run: {seconds:.1f} s ({quickest[0]:.1f} to {slowest[0]:.1f})")
        peaks = ", ".join(f"{peak / 1e9:.2f}" for peak in sorted(peak for _, peak, _ in runs))
        print(f"  Peak memory of each run: {peaks} GB (goal: all under {GOAL_BYTES / 1e9:g} GB)")
        print(
            f"  pandas.read_csv: {reading:.2f} s, so {seconds / reading:.0f} times that (goal at 2,000,000:"
            f" {GOAL_TIMES_READING})"
        )
        print(f"  report.html: {(folder / 'output/report.html').stat().st_size / 1e6:.1f} MB")
        print(f"  A second run, with nothing new: {timed_run(folder)[0]:.1f} s")
        nightly, peak, steps = sorted(night(folder, number) for number in range(count))[count // 2]
        print(
            f"  A night with one small file: {nightly:.1f} s and {peak / 1e9:.2f} GB, or"
            f" {nightly / seconds:.0%} of the first run"
        )
        for step, own in steps.items():
            print(f"    {step:<38} {own:6.1f} s")
    return seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("sizes", nargs="*", type=int, default=SIZES)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--basic", action="store_true")
    parser.add_argument("--records", choices=["assets", "devices"])
    parser.add_argument("--folder", type=Path, help="Keep the projects in this new folder, for profiling.")
    given = parser.parse_args()
    totals = [measure(size, given.runs, given.basic, given.records, given.folder) for size in given.sizes]
    if len(totals) > 1:
        print(
            f"\nThe largest took {totals[-1] / totals[0]:.1f} times as long as the smallest (goal:"
            f" {GOAL_TIMES_SMALLER})."
        )
