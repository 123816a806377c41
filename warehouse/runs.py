"""The record of runs: one file each, with the configuration, the files used and the forecast."""

from __future__ import annotations

import secrets
from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from importlib import metadata
from typing import Any

from gridage.schemas.errors import GridageError
from gridage.warehouse.store import Store, read_json, write_json

RUNNING, COMPLETED, FAILED, INTERRUPTED = "running", "completed", "failed", "interrupted"


@dataclass
class Run:
    """Times are ISO text with their offset. `ledger_length` fixes which files the run used."""

    run_id: str
    started_at: str
    configuration: str
    version: str = metadata.version("gridage")
    status: str = RUNNING
    as_of: str | None = None
    replay_of: str | None = None
    finished_at: str | None = None
    ledger_length: int | None = None
    files_held_back: int | None = None
    error: str | None = None
    forecast: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def begin(cls, now: datetime, configuration: str, as_of: date | None, replay_of: str | None) -> Run:
        run_id = f"{now:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"
        return cls(
            run_id,
            now.isoformat(),
            configuration,
            as_of=as_of.isoformat() if as_of else None,
            replay_of=replay_of,
        )

    @property
    def output_name(self) -> str:
        """Where its results go, under the project folder."""
        if self.replay_of:
            return f"output/run-{self.replay_of}"
        return f"output/as-of-{self.as_of}" if self.as_of else "output"

    def save(self, store: Store) -> None:
        write_json(store.folder / "runs" / f"{self.run_id}.json", asdict(self))


def all_runs(store: Store) -> list[Run]:
    runs = [Run(**read_json(path)) for path in (store.folder / "runs").glob("*.json")]
    return sorted(runs, key=lambda run: run.started_at)


def completed_run(store: Store, run_id: str) -> Run:
    runs = [run for run in all_runs(store) if run.status == COMPLETED]
    for run in runs:
        if run.run_id == run_id:
            return run
    hint = (
        f"The latest is {runs[-1].run_id}, and the table `runs` lists them all." if runs else "None has yet."
    )
    raise GridageError(f"No run {run_id} has completed in this project. {hint}")
