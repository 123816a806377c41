"""The [sources] block that answers a file's questions, as TOML."""

from __future__ import annotations

import glob
import re
from collections.abc import Container, Sequence
from pathlib import PurePosixPath

from gridage.readers.ambiguity import Setting, Support
from gridage.schemas.text import fold, toml_key, toml_value


def block_name(source_file: str, taken: Container[str]) -> str:
    """A free name for a file's block, made from the name of the file."""
    stem = PurePosixPath(source_file).name.partition(".")[0]
    name = re.sub(r"[^a-z0-9]+", "_", re.sub(r"\d[\d_-]+\d", " ", fold(stem))).strip("_") or "export"
    while name in taken:
        name += "_2"
    return name


def sources_block(settings: Sequence[Setting], source_file: str, source: str, taken: Container[str]) -> str:
    """TOML to paste into gridage.toml. `source` names the block that the file already matches, if any."""
    if not settings:
        return ""
    name = source or block_name(source_file, taken)
    first = "# Add these keys to the block that you have." if source else ""
    tables: dict[tuple[str, ...], list[str]] = {
        (): [first or f"files = {toml_value(glob.escape(source_file))}"]
    }
    for (*table, key), setting in {setting.path: setting for setting in settings}.items():
        value, *others = map(toml_value, setting.choices or ["…"])
        line = f"{toml_key(key)} = {value}" + (f"  # or {', '.join(others)}" if others else "")
        is_guess = setting.support is Support.GUESS or not setting.choices
        tables.setdefault(tuple(table), []).append(f"# {line}" if is_guess else line)
    return "\n".join(
        line
        for table, lines in tables.items()
        for line in (f"[{'.'.join(map(toml_key, ('sources', name, *table)))}]", *lines)
    )
