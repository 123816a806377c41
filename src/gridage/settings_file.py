"""Adding keys and scenarios to gridage.toml, with every comment and line of the user's left as it is."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit

from gridage.schemas.config.loading import CONFIG_FILE, parse_config, read_config_text
from gridage.schemas.text import decoded, toml_key
from gridage.store.atomic import replacing

#: Keys with their values, by the heading that they stand under, such as ("classes", "cable").
Sections = Mapping[tuple[str, ...], Mapping[str, Any]]


def save_settings(project: Path, sections: Sections, scenarios: Sequence[Mapping[str, Any]] = ()) -> None:
    """Raises ConfigError, and changes nothing, if the result is not valid."""
    path = (project / CONFIG_FILE).resolve()
    text = read_config_text(project)
    parse_config(text)
    newline = "\r\n" if "\r\n" in text else "\n"
    text = text.replace("\r\n", "\n")
    for heading, keys in sections.items():
        text = _with_keys(text, heading, keys)
    for keys in scenarios:
        text = _with_scenario(text, keys)
    parse_config(text)
    old = path.read_bytes() if path.exists() else b""
    encoding = decoded(old, code_pages=())[1]
    with replacing(path) as partial:
        partial.touch(path.stat().st_mode if old else 0o666)  # It may hold passwords, and be private.
        partial.write_bytes(text.replace("\n", newline).encode(encoding))


def _with_keys(text: str, heading: tuple[str, ...], keys: Mapping[str, Any]) -> str:
    """Straight under the heading. tomlkit would put them below the comments that lead to the next one."""
    line = f"[{'.'.join(map(toml_key, heading))}]"
    if found := re.search(rf"(?m)^{re.escape(line)}.*\n", text):
        longer = text[: found.end()] + _lines(keys) + text[found.end() :]
    else:
        longer = _with_block(text, line, keys)
    if _is_toml(longer):
        return longer
    # A key is there already, or the table is written in another way.
    table = document = tomlkit.parse(text)
    for name in heading:
        table = table.setdefault(name, tomlkit.inline_table())
    table.update(keys)
    return tomlkit.dumps(document)


def _with_scenario(text: str, keys: Mapping[str, Any]) -> str:
    if _is_toml(longer := _with_block(text, "[[scenarios]]", keys)):
        return longer
    # The scenarios are written as one list, which no block can follow.
    document: Any = tomlkit.parse(text)
    document["scenarios"].append(_inline(keys))
    return tomlkit.dumps(document)


def _with_block(text: str, heading: str, keys: Mapping[str, Any]) -> str:
    return text.removesuffix("\n") + f"\n\n{heading}\n{_lines(keys)}"


def _lines(keys: Mapping[str, Any]) -> str:
    return "".join(f"{toml_key(key)} = {_inline(value).as_string()}\n" for key, value in keys.items())


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return False
    return True


def _inline(value: Any) -> Any:
    """A TOML value that fits on one line."""
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        items = tomlkit.array()
        items.extend(map(_inline, value))
        return items
    return tomlkit.item(value)
