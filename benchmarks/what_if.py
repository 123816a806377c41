"""Time what follows a run: a what-if in Python and as a command, and a run with nothing new.

    python benchmarks/what_if.py [ASSETS | DIR ...]

A number stands for a simulated utility of that many assets, and a folder for a project of your own. Each
figure is the median of five tries. The commands' times include the start of Python and the imports.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import gridage

SIZES = ("20000", "2000000")
TRIES = 5
RECLOSERS = [{"device": "recloser", "cost": 25_000, "count": 100}]


def command(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "gridage", *map(str, arguments)], check=True, capture_output=True)


def seconds(work: Callable[[int], object]) -> float:
    times = []
    for attempt in range(TRIES):
        began = time.perf_counter()
        work(attempt)
        times.append(time.perf_counter() - began)
    return statistics.median(times)


@contextmanager
def project(argument: str) -> Iterator[Path]:
    """A project that has run."""
    with tempfile.TemporaryDirectory() as name:
        if argument.isdigit():
            command("demo", folder := Path(name) / "demo", "--assets", argument)
        else:
            command("run", folder := Path(argument))
        yield folder


def measure(folder: Path) -> None:
    study = gridage.load(folder)
    assets = study.tables["asset_risk"].num_rows
    budget = 250 * assets
    size = (folder / ".cache/models.zip").stat().st_size
    print(f"{assets:,} assets in service, and {size / 1e6:,.0f} MB of saved models")
    flags = ("--policy", "highest_risk", "--budget", budget)
    for label, goal, work in (
        ("gridage.load", "", lambda _: gridage.load(folder)),
        (
            "A what-if with intervals, live",
            "0.3 on the demo, 3 at 2,000,000",
            lambda more: study.forecast(policy="highest_risk", budget=budget + more).table("forecast"),
        ),
        (
            "The same with 100 reclosers",
            "0.3 on the demo",
            lambda more: study.forecast(policy="highest_risk", budget=budget + more, devices=RECLOSERS).table(
                "forecast"
            ),
        ),
        ("gridage forecast", "2 on the demo", lambda _: command("forecast", folder, *flags)),
        ("A run with nothing new", "2", lambda _: command("run", folder)),
    ):
        if "reclosers" in label and not study.tables["load_points"].num_rows:
            continue
        print(f"  {label:<32} {seconds(work):6.2f} s" + f" (goal: {goal})" * bool(goal))


if __name__ == "__main__":
    for each in sys.argv[1:] or SIZES:
        with project(each) as made:
            measure(made)
