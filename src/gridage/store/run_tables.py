"""The tables that record runs and files."""

from __future__ import annotations

from dataclasses import asdict, replace
from zoneinfo import ZoneInfo

import pandas as pd

from gridage.schemas.config import Config
from gridage.schemas.file_versions import FileVersion
from gridage.schemas.tables import TABLES
from gridage.store.changes import what_changed
from gridage.store.runs import COMPLETED, Run

RUN_TABLES = ("runs", "forecast_history", "file_versions")


def run_tables(
    run: Run, earlier: list[Run], versions: list[FileVersion], config: Config, name: str
) -> dict[str, pd.DataFrame]:
    """`runs`, `forecast_history` and `file_versions`, as `run` publishes them.

    `name` stands for the network where the configuration has none. Times become the network's local time.
    """
    network = config.network
    runs = [*(other for other in earlier if other.run_id != run.run_id), replace(run, status=COMPLETED)]

    def local(times: pd.Series) -> pd.Series:
        utc = pd.to_datetime(times, utc=True, format="ISO8601")
        return utc.dt.tz_convert(ZoneInfo(network.timezone)).dt.tz_localize(None)

    table = pd.DataFrame([vars(other) for other in runs])
    current = table["run_id"] == run.run_id
    forecasts = {other.run_id: other.forecast for other in runs}
    kept = [
        row | {"run_id": other.run_id}
        for other in runs
        if other.status == COMPLETED
        for row in forecasts.get(other.same_as or other.run_id, ())
    ]
    last = [other for other in runs[:-1] if other.has_published][-1:] if run.is_present else []
    changes = "\n".join(line for before in last for line in what_changed(before, run, versions))
    files = pd.DataFrame([asdict(version) for version in versions])
    return {
        "runs": table.assign(
            started_at=local(table["started_at"]),
            finished_at=local(table["finished_at"]),
            is_current=current,
            changes=current.map({True: changes or None}),
            network=current.map({True: network.name or name}),
            currency=current.map({True: network.currency or None}),
            year_starts=current.map({True: network.year_starts}),
        )[TABLES["runs"].arrow_schema.names],
        "forecast_history": pd.DataFrame(kept, columns=TABLES["forecast"].arrow_schema.names),
        "file_versions": files.assign(
            file_version=files["number"], sha256=files["digest"], read_at=local(files["read_at"])
        )[TABLES["file_versions"].arrow_schema.names],
    }
