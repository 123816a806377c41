"""The record of runs: one file each, with the configuration, the files used and the forecast."""

from __future__ import annotations

import secrets
import tomllib
from dataclasses import asdict, dataclass, field, replace
from datetime import date, datetime
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from typing import Any

from gridage.schemas.errors import DamagedStore, GridageError
from gridage.store.atomic import read_record, write_record
from gridage.store.digests import code_digest, digest_of
from gridage.store.store import Store

RUNNING = "running"
COMPLETED = "completed"
FAILED = "failed"
INTERRUPTED = "interrupted"


@dataclass
class Run:
    """Times are ISO text with their offset. `ledger_length` fixes which files the run used.

    `code` is a digest of the program, which tells two builds of one version apart. A run with nothing new
    names in `same_as` the run whose output it left, and does not repeat that run's forecast.
    """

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
    history: list[dict[str, Any]] = field(default_factory=list)
    """The main figures of each year, as `years_on_record` gives them."""
    restated_by: dict[str, list[str]] = field(default_factory=dict)
    """By year, the files that have changed its outages since the publication before."""
    code: str | None = None
    same_as: str | None = None
    number: int = 0
    """It rises with each run, whatever the clock says."""

    @classmethod
    def begin(cls, now: datetime, as_of: date | None = None, replayed: Run | None = None) -> Run:
        """A run that starts now. A replay takes the earlier run's files and as-of date."""
        run = cls(f"{now:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}", now.isoformat(), "", code=program_digest())
        if replayed:
            run.replay_of = replayed.run_id
            run.ledger_length = replayed.ledger_length
        run.as_of = replayed.as_of if replayed else as_of.isoformat() if as_of else None
        return run

    @property
    def stated_settings(self) -> dict[str, Any]:
        """The keys of its gridage.toml, unchecked, since they may be those of an older gridage."""
        return tomllib.loads(self.configuration)

    @property
    def is_present(self) -> bool:
        """Whether it is a run of today's files, and neither a replay nor as of a date."""
        return not (self.as_of or self.replay_of)

    @property
    def has_published(self) -> bool:
        """Whether it wrote output/ itself."""
        return self.status == COMPLETED and self.is_present and not self.same_as

    @property
    def output_name(self) -> str:
        """Where its results go, under the project folder."""
        if self.replay_of:
            return f"output/run-{self.replay_of}"
        return f"output/as-of-{self.as_of}" if self.as_of else "output"

    def save(self, store: Store) -> None:
        """Write its record, in place of any earlier state."""
        write_record(record_path(store, self.run_id), asdict(self))


@cache
def program_digest() -> str:
    """Changes with any of gridage's code, and with the libraries that figures depend on."""
    libraries = [metadata.version(name) for name in ("gridage", "numpy", "scipy", "pandas", "pyarrow")]
    return digest_of(code_digest("", "flows", "schemas", "tasks", "warehouse"), libraries)


def record_path(store: Store, run_id: str) -> Path:
    """Where a run is recorded."""
    return store.folder / "runs" / f"{run_id}.json"


def all_runs(store: Store) -> list[Run]:
    """Every run whose record is whole, from the earliest."""
    return read_runs(store)[0]


def read_runs(store: Store) -> tuple[list[Run], list[Path]]:
    """The recorded runs from the earliest, and the records that are damaged. Other files are passed over."""
    store.make_readable()
    runs = []
    damaged = []
    for path in sorted((store.folder / "runs").glob("[0-9]*.json")):
        status = path.stat()
        run = _recorded_run(path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if run is None:
            damaged.append(path)
        elif run.run_id == path.stem:  # A copy, such as programs that synchronise folders leave, is no run.
            runs.append(replace(run))
    return sorted(runs, key=lambda run: run.number), damaged


@lru_cache(maxsize=10_000)
def _recorded_run(path: Path, *_stamp: int) -> Run | None:
    """A run asks for the records several times, and years of nights make thousands."""
    try:
        return Run(**read_record(path))
    except (DamagedStore, TypeError):
        return None


def publications(store: Store) -> list[Run]:
    """The runs that published to output/ itself, from the earliest."""
    return [run for run in all_runs(store) if run.has_published]


def latest_run(store: Store) -> Run:
    """The run that last published to output/. Raises GridageError if none has."""
    if not (runs := publications(store)):
        raise GridageError(
            f"No run has completed in this project yet. Run `gridage run {store.folder.parent}`."
        )
    return runs[-1]


def completed_run(store: Store, run_id: str) -> Run:
    """The completed run with this id. Raises GridageError if there is none."""
    runs = [run for run in all_runs(store) if run.status == COMPLETED]
    for run in runs:
        if run.run_id == run_id:
            return run
    hint = (
        f"The latest is {runs[-1].run_id}, and the table `runs` lists them all." if runs else "None has yet."
    )
    raise GridageError(f"No run {run_id} has completed in this project. {hint}")


def publishing_run(store: Store, run_id: str) -> Run:
    """The completed run with this id, or the earlier one whose output it left as it was."""
    run = completed_run(store, run_id)
    return completed_run(store, run.same_as) if run.same_as else run
