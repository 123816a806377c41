"""Time `gridage simulate condition` on 10,000 poles × 83 modes × 50 years, under all three policies.

    python benchmarks/condition_fleet.py

It times the whole command in a process of its own, imports included. The goal is under 5 s and 1 GB.
"""

import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

REPEATS = 5
GOAL_SECONDS, GOAL_BYTES = 5, 1e9


def simulate(*arguments: str | Path) -> str:
    command = [sys.executable, "-m", "gridage", "simulate", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def main() -> None:
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "defects.csv"
        simulate("defect-table", table)
        for _ in range(REPEATS):
            start = time.perf_counter()
            result = json.loads(simulate("condition", table, "--poles", "10000", "--years", "50", "--json"))
            seconds.append(time.perf_counter() - start)
    median = statistics.median(seconds)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"{result['poles']:,} poles × {result['modes']} modes × {result['years']} years")
    print(f"Time: {median:.2f} s, the median of {REPEATS} runs ({min(seconds):.2f} to {max(seconds):.2f})")
    print(f"Peak memory: {peak / 1e6:,.0f} MB")
    print("The goal is met." if median < GOAL_SECONDS and peak < GOAL_BYTES else "The goal is missed.")


if __name__ == "__main__":
    main()
