"""Time what a user waits for on the demo: the first run, a rerun, and a file's way into the warehouse.

python benchmarks/demo_latency.py
"""

import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gridage.warehouse.publishing import open_warehouse

GRIDAGE = [sys.executable, "-m", "gridage"]
PATIENCE_SECONDS = 300


def timed(*arguments: str | Path) -> float:
    began = time.perf_counter()
    subprocess.run([*GRIDAGE, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - began


def file_to_warehouse(folder: Path) -> float:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    warehouse = folder / "output/gridage.duckdb"
    with subprocess.Popen(
        [*GRIDAGE, "serve", str(folder), "--port", str(port)], stdout=subprocess.PIPE, text=True
    ) as serve:
        try:
            assert serve.stdout
            next(line for line in serve.stdout if line.startswith("Stop with"))
            old, began = warehouse.stat().st_mtime_ns, time.perf_counter()
            (folder / "inbox/outages/late.csv").write_text(
                "outage_id,started_at,duration_minutes,customers\nLATE,2025-12-30 10:00,60,10\n"
            )
            while warehouse.stat().st_mtime_ns == old and time.perf_counter() < began + PATIENCE_SECONDS:
                time.sleep(0.1)
            seconds = time.perf_counter() - began
        finally:
            serve.terminate()
    with open_warehouse(warehouse.parent) as connection:
        assert connection.execute("FROM outages WHERE outage_id = 'LATE'").fetchall(), (
            "the file never arrived"
        )
    return seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name) / "demo"
        print(f"gridage demo: {timed('demo', folder):.1f} s (goal: 30)")
        config = folder / "gridage.toml"
        config.write_text(config.read_text().replace("share = 0.02", "share = 0.015"))
        print(f"A rerun after a change to scenarios: {timed('run', folder):.1f} s (goal: 8)")
        print(f"From a dropped file to the warehouse: {file_to_warehouse(folder):.1f} s (goal: 45)")


if __name__ == "__main__":
    main()
