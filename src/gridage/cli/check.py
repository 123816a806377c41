"""`gridage check`: how a file would be read."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridage.cli.reading import InputKind, read, show_reading, summary_of
from gridage.cli.terminal import JsonFlag, complain, say, show_json
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.inputs import INPUTS

if TYPE_CHECKING:
    from gridage.readers.export import Export
    from gridage.schemas.config import Config


def check(
    file: Annotated[
        Path,
        typer.Argument(dir_okay=False, help="An export, or with --project the name of a database source."),
    ],
    kind: Annotated[
        InputKind | None,
        typer.Option(
            case_sensitive=False, help="What the file holds. Default: by its inbox folder, or its content."
        ),
    ] = None,
    project: Annotated[
        Path | None,
        typer.Option(exists=True, file_okay=False, help="Read it by this project's gridage.toml."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show how a file would be read. Nothing is stored."""
    from gridage.schemas.config import Config
    from gridage.schemas.config.loading import load_config

    config = load_config(project) if project else Config()
    export = _read_file(file, kind, config) if file.exists() else _read_database(file, project, config)
    summary = summary_of(export, config)
    if as_json:
        show_json(summary)
    else:
        show_reading(export, summary)
        if config.sources and not export.source:
            say(f"No [sources] block matches {export.source_file}.")
    if export.held_back:
        complain(f"{file} would be held back. {export.refusal_in_full}")
    if not as_json:
        _advise(export, file, project, kind_is_guessed=not kind)
    if export.held_back:
        raise typer.Exit(1)


def path_in_inbox(file: Path) -> tuple[Path, str] | None:
    """The project and the path under its inbox/, if the file lies in the folder of a kind there."""
    for path in (file.absolute(), file.resolve()):
        for folder in path.parents:
            if folder.parent.name == "inbox" and folder.name.lower() in INPUTS:
                return folder.parent.parent, path.relative_to(folder.parent).as_posix()
    return None


def _read_file(file: Path, kind: str | None, config: Config) -> Export:
    from gridage.readers.export import unread_export
    from gridage.readers.formats.files import read_file
    from gridage.readers.recognition import likeliest_kinds

    source_file = (path_in_inbox(file) or (None, ""))[1]
    if kind and not source_file.lower().startswith(f"{kind}/"):
        source_file = f"{kind}/{file.name}"
    try:
        data = read_file(file)
    except UnreadableFile as fault:
        source_file = source_file or f"outages/{file.name}"
        return unread_export(source_file, source_file.partition("/")[0].lower(), config, str(fault))
    if not source_file:
        kinds = likeliest_kinds(data, file.name, config)
        source_file = f"{kinds[0] if kinds and 'outages' not in kinds else 'outages'}/{file.name}"
    return read(data, source_file, config)


def _read_database(file: Path, project: Path | None, config: Config) -> Export:
    from gridage.readers.databases import fetch
    from gridage.schemas.config.sources import database_file

    for name, source in config.sources.items():
        if project and source.database and file.as_posix() in (name, database_file(name, source)):
            return read(fetch(source, project), database_file(name, source), config)
    raise typer.BadParameter(f"There is no file {file}.", param_hint="FILE")


def _advise(export: Export, file: Path, project: Path | None, *, kind_is_guessed: bool) -> None:
    home = (path_in_inbox(file) or (None, ""))[0]
    if home and not project and (home / "gridage.toml").exists():
        say(f"\nAdd --project {home} to read it by that project's gridage.toml.")
    if kind_is_guessed and not home and export.held_back and len(export.columns) < 2 and export.questions:
        say(f"\nIf it holds something else, add --kind {' or '.join(k for k in INPUTS if k != export.kind)}.")
    if export.advice:
        say("\n`gridage add` asks about each doubt. Or check these lines and put them into gridage.toml:\n")
        say(export.advice)
