"""`gridage explore`: the planner's page."""

from __future__ import annotations

from contextlib import suppress
from typing import Annotated

import typer

from gridage.cli.forecast import opened
from gridage.cli.terminal import ProjectFolder, say


def explore(
    folder: ProjectFolder,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port of the page, on 127.0.0.1.")] = 4300,
) -> None:
    """Try plans on a local page, from the saved models, until stopped."""
    from gridage.explore.server import Explorer, listen, web_server
    from gridage.flows.address import LOOPBACK
    from gridage.store.store import project_folder

    explorer = Explorer(project_folder(folder), opened(folder))
    with listen(port) as listener, suppress(KeyboardInterrupt):
        say(f"Open http://{LOOPBACK}:{port}/ in a browser. Stop with Ctrl-C.")
        web_server(explorer, port).run([listener])
