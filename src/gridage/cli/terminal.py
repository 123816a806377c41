"""Printing. Nothing printed here is read as markup, so users' text stays text."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gridage.schemas.text import printable

#: The exit status of a command that did its work, but left something that a person must act on.
NEEDS_ATTENTION = 3

ProjectFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The project folder.")]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def console(*, stderr: bool = False) -> Console:
    """Lines are not cut to fit when they go to a file or a pipe."""
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="replace")
    width = None if stream.isatty() else 10_000
    return Console(file=stream, markup=False, highlight=False, emoji=False, width=width)


def say(text: str = "", style: str = "") -> None:
    """Print a line on standard output."""
    console().print(Text(printable(text), style=style), soft_wrap=True)


def complain(text: str, label: str = "Error") -> None:
    """Print a labelled line on standard error."""
    console(stderr=True).print(Text.assemble((f"{label}: ", "bold red"), printable(text)), soft_wrap=True)


def show_table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, text_columns: int = 1) -> None:
    """The first `text_columns` columns are set left, and the others, which hold numbers, right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, header in enumerate(headers):
        justify: Any = "left" if place < text_columns else "right"
        table.add_column(Text(printable(header)), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console().print(table)


def show_json(content: dict[str, Any]) -> None:
    """Numbers that are not finite become null."""
    print(json.dumps(_plain(content), indent=2, allow_nan=False, default=str))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
