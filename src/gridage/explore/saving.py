"""Adding a scenario to gridage.toml, with every comment and line of the user's left as it is."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any

import tomlkit

from gridage.schemas.config.loading import CONFIG_FILE, parse_config, read_config_text
from gridage.schemas.text import decoded
from gridage.store.atomic import replacing


def save_scenario(project: Path, keys: dict[str, Any]) -> None:
    """Append a [[scenarios]] block. Raises ConfigError, and changes nothing, if the result is not valid."""
    path = (project / CONFIG_FILE).resolve()
    text = read_config_text(project)
    parse_config(text)
    newline = "\r\n" if "\r\n" in text else "\n"
    lines = [
        "",
        "[[scenarios]]",
        *(f"{tomlkit.key(key).as_string()} = {_inline(keys[key]).as_string()}" for key in keys),
        "",
    ]
    longer = text + newline * (not text.endswith("\n")) + newline.join(lines)
    try:
        tomllib.loads(longer)
    except tomllib.TOMLDecodeError:  # The scenarios are written as one list, which no block can follow.
        document: Any = tomlkit.parse(text)
        document["scenarios"].append(_inline(keys))
        longer = tomlkit.dumps(document)
    parse_config(longer)
    old = path.read_bytes() if path.exists() else b""
    encoding = decoded(old, code_pages=())[1]
    with replacing(path) as partial:
        partial.touch(path.stat().st_mode if old else 0o666)  # It may hold passwords, and be private.
        partial.write_bytes(longer.encode(encoding))


def _inline(value: Any) -> Any:
    """A TOML value that fits on one line."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        items = tomlkit.array()
        items.extend(map(_inline, value))
        return items
    return tomlkit.item(value)
