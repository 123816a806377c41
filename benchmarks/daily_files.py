"""Five years of daily outage exports, beside the same rows in one file.

    python benchmarks/daily_files.py [DAYS]

A night brings one more day's file to each project, and is timed as a whole `gridage run`: the median of
three. A rebuild reads, validates and merges every stored file with the cache gone. It is timed without
imports, for a quarter of the files and for all, and also for one file that is saved again every day.
Times are those of the processor, so that other work on the machine disturbs them less.
"""

import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

import gridage.readers.validation.suites  # noqa: F401 (imported here, so that no rebuild is charged for it)
from gridage.cache.input_set import InputSet
from gridage.cache.validation_cache import ValidationCache
from gridage.demo.project import write_project
from gridage.demo.utility import simulate_utility
from gridage.schemas.config.loading import load_config
from gridage.store.store import Store
from gridage.tasks.consolidate import consolidate
from gridage.tasks.ingest import ingest

NIGHTS, GOAL = 3, 1.3


def project_with(template: Path, name: str, files: dict[str, pd.DataFrame]) -> Path:
    folder = shutil.copytree(template, template.with_name(name))
    for file, rows in files.items():
        rows.to_csv(folder / "inbox/outages" / f"{file}.csv", index=False)
    return folder


def rebuild(folder: Path) -> float:
    began, store, config = time.process_time(), Store(folder), load_config(folder)
    with store.locked():
        ingest(folder, config, datetime.now(UTC))
        files = InputSet(ValidationCache(folder, config), store.versions())
        for version in files.to_validate():
            files.validation.validate(version)
        files.keep(merged := files.merged())
        consolidate(files, {}, merged)
    return time.process_time() - began


def saved_again(template: Path, days: list[pd.DataFrame]) -> Path:
    """A project whose one file has held the last seven days, on each of these days."""
    folder = project_with(template, f"rolling-{len(days)}", {})
    store = Store(folder)
    with store.locked(), store.adding(datetime.now(UTC)) as add:
        for day in range(len(days)):
            week = pd.concat(days[max(day - 6, 0) : day + 1])
            add("outages/week.csv", week.to_csv(index=False).encode(), day)
    return folder


def run(folder: Path) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "gridage", "run", folder], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measure(scratch: Path, count: int) -> None:
    template, utility = scratch / "template", simulate_utility(assets=100_000, years=6)
    write_project(template, utility)
    for path in (template / "inbox/outages").iterdir():
        path.unlink()
    outages = utility.outages
    days = [rows for _, rows in outages.groupby(outages["started_at"].dt.date)][-count - NIGHTS :]
    days, nights = days[:-NIGHTS], days[-NIGHTS:]
    files = {f"{number:04d}": rows for number, rows in enumerate(days)}
    print(f"{len(days):,} daily files, {sum(map(len, days)):,} rows, 100,000 assets")

    quarter = len(days) // 4
    one = project_with(template, "one", {"all": pd.concat(days)})
    daily = project_with(template, "daily", files)
    rest = rebuild(one)
    for title, few, all_ in (
        ("daily files", project_with(template, "few", dict(list(files.items())[:quarter])), daily),
        ("versions of one file", saved_again(template, days[:quarter]), saved_again(template, days)),
    ):
        each = [(rebuild(folder) - rest) / size for folder, size in ((few, quarter), (all_, len(days)))]
        print(
            f"  Rebuild from {title}: {1000 * each[0]:.0f} ms each for {quarter:,}, and {1000 * each[1]:.0f}"
            f" ms each for {len(days):,} (goal: the same)",
            flush=True,
        )

    seconds: dict[Path, list[float]] = {one: [], daily: []}
    for folder in seconds:
        run(folder)
    for number, rows in enumerate(nights):
        for folder, own in seconds.items():
            rows.to_csv(folder / f"inbox/outages/night-{number}.csv", index=False)
            own.append(run(folder))
    single, many = (statistics.median(own) for own in seconds.values())
    print(
        f"  A night: {many:.1f} s, and {single:.1f} s with one file: {many / single:.2f} times (goal: {GOAL})"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        measure(Path(name), int(sys.argv[1]) if sys.argv[1:] else 1826)
