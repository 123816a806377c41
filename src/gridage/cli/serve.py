"""`gridage serve` and `gridage watch`."""

from __future__ import annotations

import os
from typing import Annotated

import typer

from gridage.cli.terminal import ProjectFolder, say
from gridage.schemas.errors import UsageError


def serve(
    folder: ProjectFolder,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port of the UI, on 127.0.0.1.")] = 4200,
) -> None:
    """Run nightly and whenever a file arrives, with the Prefect UI, until stopped."""
    from gridage.flows.supervisor import supervise
    from gridage.warehouse.store import project_folder

    supervise(project_folder(folder), port, say)


def watch(folder: ProjectFolder) -> None:
    """Send your own Prefect server an event whenever a file arrives, until stopped."""
    from gridage.flows.address import require_server
    from gridage.warehouse.store import project_folder

    project = project_folder(folder)
    if not os.environ.get("PREFECT_API_URL"):
        raise UsageError("Set PREFECT_API_URL to your server, or use `gridage serve`, which starts one.")
    require_server(os.environ["PREFECT_API_URL"])
    from gridage.flows.events import announce_inbox
    from gridage.flows.watcher import watch_inbox

    say(f"Watching {project / 'inbox'}. Stop with Ctrl-C.")
    watch_inbox(project, announce_inbox)
