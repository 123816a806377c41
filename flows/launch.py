"""Start a run: as a Prefect flow run when a server is there, and otherwise in this process."""

from __future__ import annotations

import os
from datetime import date, datetime

from gridage.flows.address import server_url, shown
from gridage.flows.pipeline import Request, RunResult, run_pipeline
from gridage.flows.runner import Progress, Runner
from gridage.schemas.errors import UsageError
from gridage.store.store import project_folder


def run(
    folder: str | os.PathLike[str],
    as_of: date | str | None = None,
    *,
    replay: str | None = None,
    progress: Progress | None = None,
) -> RunResult:
    """Run the pipeline once on a project folder.

    `as_of` uses nothing dated later than that day. `replay` makes an earlier run's figures again, from
    its files and configuration. Both write to a folder of their own under output/. Raises GridageError
    when nothing could be published.
    """
    if as_of and replay:
        raise UsageError("A replay uses the earlier run's own as-of date. Give one of --as-of and --replay.")
    request = Request(project_folder(folder), as_day(as_of), replay)
    progress = progress or Progress()
    if url := server_url(request.project):
        from gridage.flows.orchestration import run_on_server
        from gridage.flows.prefect_client import ServerDown

        try:
            return run_on_server(url, request, progress)
        except ServerDown:
            progress.note(
                f"No Prefect server answers at {shown(url)}, so this run will not appear in its UI."
            )
    return run_pipeline(request, Runner(progress))


def as_day(value: date | str | None) -> date | None:
    """The day that a date, a time or ISO text gives. Raises UsageError for other text."""
    if isinstance(value, str):
        try:
            return date.fromisoformat(value)
        except ValueError:
            raise UsageError(f'The as-of date "{value}" is not a date. Write it as 2024-12-31.') from None
    return value.date() if isinstance(value, datetime) else value
