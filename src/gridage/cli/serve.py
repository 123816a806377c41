"""`gridage serve` and `gridage watch`."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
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
    from gridage.store.store import project_folder

    supervise(project_folder(folder), port, say)


def watch(folder: ProjectFolder) -> None:
    """Send your own Prefect server an event whenever a file arrives, until stopped."""
    from gridage.flows.address import configured_url
    from gridage.store.store import project_folder

    project = project_folder(folder)
    if not (url := configured_url()):
        raise UsageError(
            "Set PREFECT_API_URL to your server, in the environment or in your Prefect profile. Or use"
            " `gridage serve`, which starts one."
        )
    from gridage.flows.events import announce_inbox
    from gridage.flows.prefect_client import require_server
    from gridage.flows.watcher import watch_inbox

    require_server(url)
    # prefect.yaml's trigger knows the project by its folder as the workers see it, which may not exist here.
    known_as = os.environ.get("GRIDAGE_PROJECT", "")
    if not known_as or (Path(known_as).exists() and not project.samefile(known_as)):
        known_as = str(project)
    known_as += os.environ.get("GRIDAGE_SUFFIX", "")
    say(f"Watching {project / 'inbox'}, for the deployment of {known_as}. Stop with Ctrl-C.")
    watch_inbox(project, partial(announce_inbox, url, {"gridage.deployment": known_as}, project), say)
