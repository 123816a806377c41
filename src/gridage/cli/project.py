"""Commands that set up a project and manage its stored files."""

from __future__ import annotations

import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridage.cli.terminal import ProjectFolder, say
from gridage.schemas.errors import GridageError, UsageError

if TYPE_CHECKING:
    from gridage.warehouse.store import Decision

StoredFile = Annotated[str, typer.Argument(metavar="FILE", help="The file's path under inbox/.")]


def init(folder: ProjectFolder) -> None:
    """Make a project folder, with a commented gridage.toml and column templates."""
    from gridage.schemas.inputs import INPUTS
    from gridage.schemas.templates import project_files

    for kind in INPUTS:
        (folder / "inbox" / kind).mkdir(parents=True, exist_ok=True)
    for name, text in project_files().items():
        path = folder / name
        if path.exists():
            say(f"Kept {path}, which is there already.")
        else:
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8")
    say(
        f"The project is in {folder}. Next:\n"
        f"  1. Set timezone and customers in {folder / 'gridage.toml'}.\n"
        f"  2. Put outage exports in {folder / 'inbox' / 'outages'}, as they are. A register, inspections\n"
        f"     and customer counts go beside it. {folder / 'templates'} shows their columns.\n"
        f"  3. gridage run {folder}"
    )


def forget(
    folder: ProjectFolder,
    file: StoredFile,
    latest: Annotated[
        bool, typer.Option("--latest", help="Withdraw only the file's latest version.")
    ] = False,
    vanished: Annotated[
        bool,
        typer.Option("--vanished", help="Withdraw only the outages that vanished from the middle of it."),
    ] = False,
) -> None:
    """Withdraw a stored file, with all its earlier versions, until its content changes."""
    if latest and vanished:
        raise UsageError("Give one of --latest and --vanished.")
    if vanished:
        _decide(folder, "forget_vanished", file, "Any outages that vanished from {} are withdrawn.")
    elif latest:
        _decide(
            folder, "forget_latest", file, "The latest version of {} is withdrawn. Earlier ones still count."
        )
    else:
        _decide(folder, "forget", file, "Every stored version of {} is withdrawn. New content will be read.")


def confirm(folder: ProjectFolder, file: StoredFile) -> None:
    """Accept a file that is held back because it would drop or overwrite many rows."""
    _decide(folder, "confirm", file, "The latest version of {} may now drop or overwrite earlier rows.")


def stored(
    folder: ProjectFolder,
    file: StoredFile,
    version: Annotated[
        int | None, typer.Option(help="A file_version from the warehouse. Default: the latest.")
    ] = None,
) -> None:
    """Write a stored file to standard output, as it was when read."""
    from gridage.warehouse.store import Store, project_folder

    store = Store(project_folder(folder))
    store.check_format()
    name = store.stored_name(file)
    digests = {own.number: own.digest for own in store.versions() if own.source_file == name}
    if version is not None and version not in digests:
        raise GridageError(f"{name} has no version {version}. It has {', '.join(map(str, digests))}.")
    sys.stdout.buffer.write(store.blobs.get(digests[version or max(digests)]))


def _decide(folder: Path, decision: Decision, file: str, outcome: str) -> None:
    from gridage.warehouse.store import Store, project_folder

    store = Store(project_folder(folder))
    with store.locked(on_wait=lambda: say("Waiting for a run on this folder to finish.")):
        name = store.stored_name(file)
        if decision == "forget_vanished" and not name.lower().startswith("outages/"):
            raise GridageError(
                f"--vanished is for outages. To drop rows that {name} lacks, give its source mode ="
                ' "replace".'
            )
        store.decide(decision, name, datetime.now(UTC))
    say(f"{outcome.format(name)} Publish that with `gridage run {folder}`.")
