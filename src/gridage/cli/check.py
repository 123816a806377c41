"""`gridage check`: how a file would be read."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridage.cli.questions import which_kind
from gridage.cli.reading import InputKind, known_ids, other_registers, read, summary_of, with_its_pages
from gridage.cli.reading_summary import show_figures, show_reading
from gridage.cli.terminal import JsonFlag, complain, say, show_json
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.inputs import INPUTS

if TYPE_CHECKING:
    import pandas as pd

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
    if file.exists():
        export, registers = _read_file(file, kind, project, config)
    else:
        export = _read_database(file, project, config)
        registers = []
    summary = summary_of(export, config, registers)
    if summary["held_back"] and not export.held_back and project and _is_vouched_for(project, file, export):
        summary["held_back"] = None
    if as_json:
        show_json(summary)
    else:
        show_reading(export, summary)
        show_figures(export, summary)
        if config.sources and not export.source:
            say(f"No [sources] block matches {export.source_file}.")
    if summary["held_back"]:
        complain(f"{file} would be held back. {export.refusal_in_full or summary['held_back']}")
    if not as_json:
        _advise(export, file, project)
    if summary["held_back"]:
        raise typer.Exit(1)


def path_in_inbox(file: Path) -> tuple[Path, str] | None:
    """The project and the path under its inbox/, if the file lies in the folder of a kind there."""
    for path in (file.absolute(), file.resolve()):
        for folder in path.parents:
            if folder.parent.name == "inbox" and folder.name.lower() in INPUTS:
                return folder.parent.parent, path.relative_to(folder.parent).as_posix()
    return None


def _read_file(
    file: Path, kind: str | None, project: Path | None, config: Config
) -> tuple[Export, list[pd.DataFrame]]:
    """The file's reading, and the project's other registers if it needs them."""
    from gridage.readers.export import unread_export
    from gridage.readers.recognition import likeliest_kinds

    source_file = (path_in_inbox(file) or (None, ""))[1]
    if kind and not source_file.lower().startswith(f"{kind}/"):
        source_file = f"{kind}/{file.name}"
    try:
        data, _ = with_its_pages(file)
    except UnreadableFile as fault:
        source_file = source_file or f"outages/{file.name}"
        return unread_export(source_file, source_file.partition("/")[0].lower(), config, str(fault)), []
    kinds = [source_file] if source_file else likeliest_kinds(data, file.name, config)
    source_file = source_file or f"{kinds[0] if kinds else 'outages'}/{file.name}"
    export = read(data, source_file, config)
    registers = other_registers(project, export, config)
    if registers and "asset_class" not in export.columns:
        export = read(data, source_file, config, known_ids(project, data, export, config, registers))
    if len(kinds) != 1 and (export.questions or not export.refusal):
        as_read = f" As {export.kind}: {export.refusal}" if export.refusal else ""
        export = replace(export, refusal=which_kind(kinds) + as_read)
    return export, registers


def _is_vouched_for(project: Path, file: Path, export: Export) -> bool:
    """Whether a run would keep the file's rows in spite of its doubts."""
    from gridage.store.store import Store

    digest = hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else ""
    return any(
        (version.source_file, version.digest) == (export.source_file, digest)
        and (version.confirmed or version.released)
        for version in Store(project).versions()
    )


def _read_database(file: Path, project: Path | None, config: Config) -> Export:
    from gridage.readers.databases import fetch
    from gridage.schemas.config.sources import database_file

    for name, source in config.sources.items():
        if project and source.database and file.as_posix() in (name, database_file(name, source)):
            return read(fetch(source, project), database_file(name, source), config)
    raise typer.BadParameter(f"There is no file {file}.", param_hint="FILE")


def _advise(export: Export, file: Path, project: Path | None) -> None:
    home = (path_in_inbox(file) or (None, ""))[0]
    if home and not project and (home / "gridage.toml").exists():
        say(f"\nAdd --project {home} to read it by that project's gridage.toml.")
    if export.advice:
        say("\n`gridage add` asks about each doubt. Or check these lines and put them into gridage.toml:\n")
        say(export.advice)
