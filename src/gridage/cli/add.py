"""`gridage add`: read a file, settle what is in doubt, and put it into a project."""

from __future__ import annotations

import glob
import hashlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridage.cli.check import path_in_inbox
from gridage.cli.questions import Interview, choose_kind
from gridage.cli.reading import (
    InputKind,
    doubt_about,
    files_of,
    known_ids,
    other_registers,
    read,
    summary_of,
    with_its_pages,
)
from gridage.cli.reading_summary import show_figures, show_reading
from gridage.cli.supply import ask_for_sources
from gridage.cli.terminal import ProjectFolder, complain, say
from gridage.schemas.errors import GridageError, UnreadableFile
from gridage.schemas.text import listed

if TYPE_CHECKING:
    from gridage.readers.export import Export


def add(
    folder: ProjectFolder,
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="An export.")],
    kind: Annotated[
        InputKind | None,
        typer.Option(case_sensitive=False, help="What the file holds. Default: by its content."),
    ] = None,
    yes: Annotated[
        bool, typer.Option("--yes", "-y", help="Ask nothing: take what the data support, or exit with 1.")
    ] = False,
) -> None:
    """Show how a file is read, ask about each doubt, and put it into the project with its settings."""
    from gridage.readers.formats.files import is_export
    from gridage.readers.formats.pages import series_of
    from gridage.readers.recognition import headers_of
    from gridage.readers.source_blocks import Placement
    from gridage.schemas.config.loading import parse_config, read_config_text
    from gridage.schemas.templates import CONFIG

    is_new = not (folder / "gridage.toml").exists()
    text = CONFIG if is_new else read_config_text(folder)
    config = parse_config(text)
    try:
        data, pages = with_its_pages(file)
    except UnreadableFile as fault:
        raise GridageError(f"{file}: {fault}") from None
    if not is_export(Path(file.name)):
        raise GridageError(f"A run skips files with a name like {file.name}. Rename it.")
    home, name = path_in_inbox(file) or (folder, "")
    holds = str(kind or name.partition("/")[0].lower() or choose_kind(data, file, config, yes=yes))
    if home.resolve() != folder.resolve() or not name.lower().startswith(f"{holds}/"):
        name = f"{holds}/{file.name}"
    files = {f"{name.rpartition('/')[0]}/{page}": content for page, content in pages.items()}
    for target, content in files.items():
        _refuse_to_overwrite(folder, target, content)
    others = {other: path for other, path in files_of(folder, holds).items() if other not in files}
    own = headers_of(data) if others else frozenset()
    alike = [other for other, path in others.items() if own and headers_of(path.read_bytes()) == own]
    placement = Placement.of(
        name, config, alike, list(others), series_of(glob.escape(name)) if len(files) > 1 else ""
    )
    export = read(data, name, placement.config())
    if export.held_back and placement.is_borrowed:  # That block was written for files with other columns.
        placement = placement.afresh()
        export = read(data, name, placement.config())
    registers = other_registers(folder, export, config)
    if ids := known_ids(folder, data, export, config, registers):
        export = read(data, name, placement.config(), ids)
    show_reading(export, summary_of(export, config))
    was_held_back = export.held_back
    interview = Interview(yes=yes)
    export = interview.settle(export, placement, lambda: read(data, name, placement.config(), ids))
    if export.held_back or interview.undecided:
        _give_up(file, export, interview)
    # To name a column whose question was skipped would answer it.
    skipped = {
        setting.key for question in export.questions if question.needed for setting in question.settings
    }
    found = [name for name in export.columns if name in export.inferred and f"columns.{name}" not in skipped]
    placement.keep_findings({name: export.columns[name] for name in found}, export.decided)
    export = read(data, name, placement.config(), ids) if placement.answers else export
    doubt = doubt_about(export)
    if export.held_back or (doubt and yes):
        _give_up(file, export, interview)
    registers = registers or other_registers(folder, export, config)
    summary = summary_of(export, config, registers)
    if was_held_back or interview.asked:
        say()
        show_reading(export, summary)
    show_figures(export, summary)
    if doubt:
        say(f"\nA run will hold it back. {doubt}", "yellow")
    if not yes and not _is_confirmed(default=not doubt):
        raise GridageError("Nothing was changed.")
    _write(folder, files, placement.written_into(text), text if not is_new else None)
    if block := placement.shown():
        say(f"\nWrote into {folder / 'gridage.toml'}:\n\n{block}")
    say(f"\nAdded {listed([f'inbox/{target}' for target in files])}.", "bold")
    if not yes and "network" in summary and not summary["network"]["assets"]:
        ask_for_sources(folder, [*registers, export.rows])
    command = "run" if "timezone" in config.network.model_fields_set else "setup"
    say(f"Add any other files in the same way, then: gridage {command} {folder}")


def _refuse_to_overwrite(folder: Path, name: str, data: bytes) -> None:
    """A file of the same name is replaced only once a run has stored it."""
    from gridage.store.store import Store

    target = folder / "inbox" / name
    if not target.is_file() or (old := target.read_bytes()) == data:
        return
    if hashlib.sha256(old).hexdigest() not in {version.digest for version in Store(folder).versions()}:
        raise GridageError(
            f"inbox/{name} is there already with other content, which no run has stored yet. Rename the new "
            f"file. If it is a later version of that one, run `gridage run {folder}` first, or "
            "delete the old one."
        )


def _give_up(file: Path, export: Export, interview: Interview) -> None:
    reasons = [question.text() for question in interview.undecided] or [doubt_about(export) or ""]
    if export.refusal:
        reasons = [export.refusal_in_full]
    complain(f"{file} was not added. {' '.join(reasons)}")
    if interview.undecided:
        say("\nThe data do not decide this. Run the command without --yes to be asked.")
    raise typer.Exit(1)


def _is_confirmed(*, default: bool) -> bool:
    try:
        return typer.confirm("\nAdd it to the project?", default=default)
    except typer.Abort:
        return default and not sys.stdin.isatty()  # A script's answers have run out, and no question is left.


def _write(folder: Path, files: dict[str, bytes], text: str, old_text: str | None) -> None:
    """The settings go first, since a watched inbox starts a run as soon as the file arrives."""
    from gridage.schemas.inputs import INPUTS
    from gridage.store.atomic import write_whole

    for kind in INPUTS if old_text is None else ():
        (folder / "inbox" / kind).mkdir(parents=True, exist_ok=True)
    if text != old_text:
        (folder / "gridage.toml").write_bytes(text.encode())  # In place, so that it keeps its permissions.
    for name, data in files.items():
        target = folder / "inbox" / name
        if not target.is_file() or target.read_bytes() != data:
            write_whole(target, data)
