"""Copy the published output to PostgreSQL, unless that would overwrite what another folder published."""

from __future__ import annotations

import socket
from datetime import datetime
from pathlib import Path

from gridage.schemas.config import Config
from gridage.schemas.database_url import connection_fault, expand, safe_address
from gridage.schemas.errors import GridageError
from gridage.schemas.outcome import Finding
from gridage.store.digests import digest_of
from gridage.store.runs import all_runs
from gridage.store.store import Store
from gridage.warehouse.publishing import open_warehouse


def deliver(output: Path, config: Config, *, confirmed: bool = False) -> list[Finding]:
    """Called on a run with nothing new too, so that a delivery that failed is tried again.

    With `confirmed`, this folder takes the schema over from whichever published there last.
    """
    url = config.publish.postgres
    schema = config.publish.schema
    if url is None:
        return []
    try:
        import psycopg

        from gridage.warehouse import postgres
    except ImportError:
        cure = 'In the clone of gridage, run `pip install ".[postgres]"`'
        return [_failed(url, f"The driver is missing. {cure}")]
    try:
        server = postgres.connect(expand(url))
    except (psycopg.Error, GridageError, ValueError) as error:
        return [_failed(url, connection_fault(error))]
    project = output.parent
    try:
        with server, open_warehouse(output) as warehouse, postgres.sole_writer(server, schema):
            [(run_id,)] = warehouse.execute("SELECT run_id FROM runs WHERE is_current").fetchall()
            last = postgres.last_publication(server, schema)
            if last and not confirmed and not _was_published_by(project, last.run_id, last.folder):
                return [_refused(url, schema, last.run_id)]
            now = postgres.Publication(run_id, _folder_marks(project))
            if last != now:
                postgres.replace_all(server, schema, warehouse, now)
    except (psycopg.Error, GridageError, UnicodeError) as error:
        return [_failed(url, " ".join(str(error).split()))]
    return []


def _folder_marks(project: Path) -> list[str]:
    """Digests of a folder's machine, its path and its number on the disk. None of them is in its files."""
    marks = (socket.gethostname(), str(project.resolve()), project.stat().st_ino)
    return [digest_of(mark) for mark in marks]


def _was_published_by(project: Path, run_id: str, marks: list[str] | None) -> bool:
    """A copy differs in two of the three marks. A folder that is moved, or run in a new container, in one.

    A release that left no marks was this folder's if the folder was there, with that run, when the run ended.
    Copying a file always renews its `st_ctime`.
    """
    if marks:
        return sum(ours == theirs for ours, theirs in zip(_folder_marks(project), marks, strict=True)) >= 2
    store = Store(project)
    ends = [run.finished_at for run in all_runs(store) if run.run_id == run_id and run.finished_at]
    made = (path.stat().st_ctime for path in store.folder.rglob("*"))
    return bool(ends) and min(made) < datetime.fromisoformat(ends[0]).timestamp()


def _refused(url: str, schema: str, run_id: str) -> Finding:
    message = (
        f'Nothing was written to {safe_address(url)}, because its schema "{schema}" holds the run {run_id}, '
        "which another folder published. If this folder is a trial copy or another project, remove "
        "[publish], or give it a schema of its own. To replace those results with this folder's, run "
        "`gridage confirm DIR --postgres`."
    )
    return Finding("postgres_shared", safe_address(url), message)


def _failed(url: str, cause: str) -> Finding:
    message = (
        f"The results were not published to {safe_address(url)}, which still holds what it had. "
        f"{cause.rstrip('.')}. The output folder is up to date, and the next run tries again."
    )
    return Finding("postgres_not_published", safe_address(url), message)
