"""`gridage check`: how a file would be read."""

from __future__ import annotations

from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridage.cli.terminal import JsonFlag, complain, say, show_json, show_table
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.inputs import INPUTS

if TYPE_CHECKING:
    from gridage.readers.export import Export
    from gridage.schemas.config import Config

Kind = StrEnum("Kind", list(INPUTS))  # type: ignore[misc]

_REJECTED_SHOWN = 10
_REJECTED_IN_JSON = 1000


def check(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="An export.")],
    kind: Annotated[Kind, typer.Option(case_sensitive=False, help="What the file holds.")] = Kind("outages"),  # noqa: B008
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
    export = _read(file, _source_file(file, kind.value, project), kind.value, config)
    summary = _summary(export, config)
    if as_json:
        show_json(summary)
    else:
        _show(export, summary)
        if config.sources and not export.source:
            say(f"No [sources] block matches {export.source_file}.")
    if export.held_back:
        complain(f"{file} would be held back. {export.refusal}")
    if not as_json:
        _advise(export, file, project)
    if export.held_back:
        raise typer.Exit(1)


def _source_file(file: Path, kind: str, project: Path | None) -> str:
    """Its path under inbox/, or the one that it would have there."""
    if project:
        for path, inbox in ((file.absolute(), project.absolute()), (file.resolve(), project.resolve())):
            if path.is_relative_to(inbox / "inbox" / kind):
                return path.relative_to(inbox / "inbox").as_posix()
    return f"{kind}/{file.name}"


def _read(file: Path, source_file: str, kind: str, config: Config) -> Export:
    from gridage.readers.export import read_export, unread_export
    from gridage.readers.formats.files import read_file
    from gridage.readers.validation.validate import validate

    try:
        data = read_file(file)
    except UnreadableFile as fault:
        return unread_export(source_file, kind, config, str(fault))
    return validate(read_export(data, source_file, kind, config), config, datetime.now(UTC))


def _summary(export: Export, config: Config) -> dict[str, Any]:
    summary = {
        "file": export.source_file,
        "kind": export.kind,
        "source": export.source or None,
        "held_back": export.held_back,
        "rows": export.rows_read,
        "accepted": len(export.rows),
        "rejected": len(export.rejected),
        "filtered": export.rows_filtered,
        "columns": export.columns,
        "formats": export.formats,
        "unused_columns": export.unused_columns,
        "notes": export.notes,
        "warnings": [finding.message for finding in export.findings],
        "rejected_rows": export.rejected.head(_REJECTED_IN_JSON).to_dict("records"),
        "suggestion": export.advice or None,
    }
    return summary | _outage_totals(export, config) if export.kind == "outages" else summary


def _outage_totals(export: Export, config: Config) -> dict[str, Any]:
    from gridage.history.merging.outages import outages_of_file

    if export.rows.empty:
        return {
            "outages": 0,
            "duplicates": 0,
            "customers": 0,
            "customer_minutes": 0,
            "first": None,
            "last": None,
        }
    outages = outages_of_file(export.rows, config.network)
    return {
        "outages": len(outages),
        "duplicates": len(export.rows) - int(outages["rows"].sum()),
        "customers": int(outages["customers"].sum()),
        "customer_minutes": round(float(outages["customer_minutes"].sum()), 6),
        "first": outages["started_at"].min().isoformat(),
        "last": outages["started_at"].max().isoformat(),
    }


def _show(export: Export, summary: dict[str, Any]) -> None:
    block = f", by [sources.{export.source}]" if export.source else ""
    say(f"{export.source_file.partition('/')[2]}, as {export.kind}{block}", "bold")
    for note in export.notes:
        say(note)
    if export.columns:
        say()
        rows = [
            (
                name,
                theirs if isinstance(theirs, str) else " + ".join(theirs),
                export.formats.get(name, ""),
                _example(export, name),
            )
            for name, theirs in export.columns.items()
        ]
        show_table(("Column", "From", "Read as", "First value"), rows, text_columns=4)
    if export.unused_columns:
        say(f"Not used: {', '.join(export.unused_columns)}.")
    if export.rows_read:
        say()
        _show_counts(summary)
    for line, reason in export.rejected[["line", "reason"]].head(_REJECTED_SHOWN).itertuples(index=False):
        say(f"  line {line}: {reason}")
    if len(export.rejected) > _REJECTED_SHOWN:
        say(f"  and {len(export.rejected) - _REJECTED_SHOWN:,} more.")
    for finding in export.findings:
        say(f"Warning: {finding.message}", "yellow")


def _example(export: Export, name: str) -> str:
    if name not in export.rows or (place := export.rows[name].first_valid_index()) is None:
        return ""
    value = export.rows[name][place]
    return f"{value:.10g}" if isinstance(value, float) else str(value).removesuffix(" 00:00:00")[:40]


def _show_counts(summary: dict[str, Any]) -> None:
    filtered = f", {summary['filtered']:,} left out" if summary["filtered"] else ""
    say(
        "Rows: {rows:,} read, {accepted:,} accepted, {rejected:,} rejected".format_map(summary)
        + f"{filtered}."
    )
    if summary.get("outages"):
        twice = (
            f" Rows listed twice, which count once: {summary['duplicates']:,}."
            if summary["duplicates"]
            else ""
        )
        say(
            f"Outages: {summary['outages']:,} from {summary['first'][:10]} to {summary['last'][:10]}, with "
            f"{summary['customers']:,} customers and {summary['customer_minutes']:,.0f} customer minutes."
            + twice
        )


def _advise(export: Export, file: Path, project: Path | None) -> None:
    if export.advice:
        say("\nTo settle this, put these lines into gridage.toml, and check each value:\n")
        say(export.advice)
    folders = file.absolute().parents
    inbox = next((folder for folder in folders if folder.name == "inbox"), None)
    if inbox and not project and (inbox.parent / "gridage.toml").exists():
        say(f"\nAdd --project {inbox.parent} to read it by that project's gridage.toml.")
    if export.questions and not export.columns:
        say(f"\nIf it holds something else, add --kind {' or '.join(k for k in INPUTS if k != export.kind)}.")
