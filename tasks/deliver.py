"""Copy the published output to the targets outside the project folder."""

from __future__ import annotations

from pathlib import Path

from gridage.schemas.config import Config
from gridage.schemas.database_url import expand, redact, scrub
from gridage.schemas.errors import GridageError
from gridage.schemas.outcome import Finding
from gridage.warehouse.publishing import open_warehouse


def deliver(output: Path, config: Config) -> list[Finding]:
    """Called on a run with nothing new too, so that a delivery that failed is tried again."""
    url, schema = config.publish.postgres, config.publish.schema
    if url is None:
        return []
    try:
        import psycopg

        from gridage.warehouse import postgres
    except ImportError:
        cure = 'In the clone of gridage, run `pip install ".[postgres]"`'
        return [_failed(url, f"The driver is missing. {cure}")]
    try:
        with postgres.connect(expand(url)) as server, open_warehouse(output) as warehouse:
            runs = dict(warehouse.execute("SELECT run_id, is_current FROM runs").fetchall())
            there = postgres.run_on_server(server, schema)
            if not runs.get(there):
                postgres.replace_all(server, schema, warehouse, next(run for run in runs if runs[run]))
    except (psycopg.Error, GridageError, UnicodeError) as error:
        return [_failed(url, scrub(str(error), url))]
    if there is None or there in runs:
        return []
    message = (
        f'The schema "{schema}" held the run {there}, which is not of this project, and now holds this one. '
        "If two projects publish there, they replace each other's results: give each a schema of its own."
    )
    return [Finding("postgres_shared", redact(url), message)]


def _failed(url: str, cause: str) -> Finding:
    message = (
        f"The results were not published to {redact(url)}, which still holds what it had. "
        f"{cause.rstrip('.')}. The output folder is up to date, and the next run tries again."
    )
    return Finding("postgres_not_published", redact(url), message)
