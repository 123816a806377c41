"""Asking where supply enters a network whose register does not show it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from gridage.cli.terminal import say

if TYPE_CHECKING:
    import pandas as pd


def ask_for_sources(folder: Path, registers: Sequence[pd.DataFrame]) -> None:
    """Put the nodes that the user names into a register of sources. With no answer, nothing is written."""
    import pandas as pd

    from gridage.store.atomic import write_whole

    nodes = {node for rows in registers for end in ("from_node", "to_node") for node in rows[end].dropna()}
    target = folder / "inbox/assets/supply.csv"
    if not nodes or target.exists():
        return
    say("\nAt which nodes does supply enter? Skip this if a later file has the feeders' breakers.", "bold")
    while True:
        try:
            typed = typer.prompt("Nodes, with commas between them", default="skip")
        except typer.Abort:
            return
        if typed == "skip":
            return
        named = list(dict.fromkeys(each.strip() for each in typed.split(",")))
        if not (unknown := [each for each in named if each not in nodes]):
            break
        say(f'No asset has the node "{unknown[0]}".')
    sources = pd.DataFrame(
        {"asset_id": [f"source {each}" for each in named], "device": "source", "from_node": named}
    )
    write_whole(target, sources.to_csv(index=False).encode())
    say("Added inbox/assets/supply.csv.", "bold")
