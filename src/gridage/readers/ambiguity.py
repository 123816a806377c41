"""What a file cannot settle by itself, and the [sources] block that settles it."""

from __future__ import annotations

import glob
import json
import re
from collections.abc import Container, Mapping, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from gridage.schemas.config.sources import Source
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.text import fold

UNKNOWN_HEADER = "its header"
WHERE_KEYS_GO = " `gridage check` on the file prints a [sources] block for gridage.toml."


class Setting(NamedTuple):
    """A key of a [sources] block, such as "decimal" or "columns.cause", and the values it might take."""

    key: str
    choices: Sequence[str | list[str]]


class Ambiguity(UnreadableFile):
    """The file can be read in more than one way, or not without a setting."""

    def __init__(self, message: str, *settings: Setting) -> None:
        super().__init__(message)
        self.settings = settings


def quoted(value: str | list[str]) -> str:
    """A user's text for a message: in quotes, and cut where it is long."""
    if isinstance(value, str) and len(value) > 60:
        value = f"{value[:57]}…"
    return json.dumps(value, ensure_ascii=False)


def winner(votes: Mapping[str, int]) -> str | None:
    """The format that a column's cells agree on, allowing for a few slips. None where they do not."""
    best = max(votes, key=lambda choice: votes[choice])
    against = sum(votes.values()) - votes[best]
    return best if votes[best] > 2 * against and against <= max(1, votes[best] // 50) else None


def with_settings(source: Source, settings: Sequence[Setting]) -> Source:
    """The source with the first choice for each column, date order and decimal mark that it leaves open."""
    chosen = {key: choices[0] for key, choices in settings if choices[0] != UNKNOWN_HEADER}
    formats = {
        key: chosen[key] for key in ("date_order", "decimal") if key in chosen and not getattr(source, key)
    }
    columns = {key.partition(".")[2]: value for key, value in chosen.items() if key.startswith("columns.")}
    return source.model_copy(update=formats | {"columns": columns | source.columns})


def sources_block(settings: Sequence[Setting], source_file: str, source: str, taken: Container[str]) -> str:
    """TOML to paste into gridage.toml. `source` names the block that the file already matches, if any."""
    if not settings:
        return ""
    stem = PurePosixPath(source_file).name.partition(".")[0]
    name = source or re.sub(r"[^a-z0-9]+", "_", fold(stem)).strip("_") or "export"
    while not source and name in taken:
        name += "_2"
    name = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _toml(name)
    lines = [f"[sources.{name}]  # add these keys to the block that you have"]
    if not source:
        lines = [f"[sources.{name}]", f"files = {_toml(glob.escape(source_file))}"]
    columns: list[str] = []
    for key, (first, *others) in dict(settings).items():
        line = f"{key.removeprefix('columns.')} = {_toml(first)}"
        line += f"  # or {', '.join(map(_toml, others))}" if others else ""
        (columns if key.startswith("columns.") else lines).append(line)
    return "\n".join([*lines, f"[sources.{name}.columns]", *columns] if columns else lines)


def _toml(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)
