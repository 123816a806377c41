"""Reading gridage.toml, with errors that name the key."""

from __future__ import annotations

import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from gridage.schemas.config import Config
from gridage.schemas.config.faults import Fault, ScenarioError, dotted
from gridage.schemas.config.planning import Scenario
from gridage.schemas.config.section import Section
from gridage.schemas.database_url import without_secrets
from gridage.schemas.errors import ConfigError
from gridage.schemas.text import decoded

CONFIG_FILE = "gridage.toml"
#: pydantic's kinds of fault that a form can cause, in words that need no key. $limit is the bound.
_TEMPLATES = {
    "missing": "Fill this in.",
    "int_from_float": "It should be a whole number.",
    "less_than": "It should be less than $limit.",
    "less_than_equal": "It should be at most $limit.",
    "greater_than": "It should be more than $limit.",
    "greater_than_equal": "It should be at least $limit.",
}


def read_config_text(folder: Path) -> str:
    """The project's gridage.toml, or nothing where it has none."""
    path = folder / CONFIG_FILE
    if not path.exists():
        return ""
    try:
        return decoded(path.read_bytes(), code_pages=())[0]
    except UnicodeError as error:
        raise ConfigError(f"{CONFIG_FILE}: {error}. Save the file as UTF-8.") from None


def parse_config(text: str) -> Config:
    """The configuration that the text of a gridage.toml gives. Raises ConfigError."""
    try:
        return checked_config(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        cure = 'Text needs quotes, as does a name with a space: [classes."Oil cable"].'
        if str(error).startswith("Cannot"):  # The library's word for a heading or a key that is given again.
            cure = "A heading or a key may stand only once. Move these lines under the heading that is there."
        raise ConfigError(f"{CONFIG_FILE} is not valid TOML: {error}. {cure}") from None


def recorded_config(text: str) -> str:
    """What a run's record keeps of a gridage.toml. Of one that is refused, nothing is known to be safe."""
    try:
        parse_config(text)
    except ConfigError:
        return ""
    return without_secrets(text)


def checked_config(keys: Mapping[str, Any]) -> Config:
    """The configuration that a dict shaped like gridage.toml gives. Raises ConfigError."""
    try:
        return Config.model_validate(keys)
    except ValidationError as error:
        raise ConfigError(
            "\n".join(f"{CONFIG_FILE}: {_explain(fault)}" for fault in error.errors())
        ) from None


def checked_scenario(keys: Mapping[str, Any], config: Config) -> Scenario:
    """One scenario, checked as it would be in the gridage.toml of `config`. Raises ScenarioError."""
    try:
        return Config.model_validate(dict(config) | {"scenarios": [dict(keys)]}).scenarios[0]
    except ValidationError as error:
        message = "\n".join(_explain(fault, 2) for fault in error.errors())
        raise ScenarioError(message, [_in_parts(fault) for fault in error.errors()]) from None


def _in_parts(fault: Mapping[str, Any]) -> Fault:
    """One of pydantic's faults of a scenario, with its path from that scenario."""
    path = fault["loc"][2:]
    context = fault.get("ctx", {})
    if fault["type"] in _TEMPLATES:
        return Fault(path, _TEMPLATES[fault["type"]], {"limit": next(iter(context.values()), None)})
    if fault["type"] == "value_error" and isinstance(own := context["error"].args[0], Fault):
        return Fault((*path, *own.path), f"{own.template}.", own.values)
    return Fault(path, "$text", {"text": _explain(fault, 2)})


def load_config(folder: Path) -> Config:
    """A project's configuration. Raises ConfigError."""
    return parse_config(read_config_text(folder))


def section_of(annotation: Any) -> type[Section] | None:
    """The section that a key holds, whether one, a list of them or a table of them."""
    for candidate in (annotation, *get_args(annotation)):
        if isinstance(candidate, type) and issubclass(candidate, Section):
            return candidate
    return None


def _explain(fault: Mapping[str, Any], skipped: int = 0) -> str:
    """The key is named without the first `skipped` parts of its path."""
    place = fault["loc"]
    key = dotted(place[skipped:])
    if fault["type"] == "extra_forbidden":
        return f"unknown key {key}. {_suggestion(place)}"
    if fault["type"] == "missing":
        return f"{key} is missing. Add it."
    if fault["type"].startswith("date_"):
        return f"{key} is {fault['input']!r}. It should be a date, such as 2011-01-31."
    if fault["type"] == "value_error":
        return f"{key}{': ' if key else ''}{str(fault['ctx']['error']).rstrip('.')}."
    value = "wrong" if _may_hold_an_address(place, fault["input"]) else repr(fault["input"])
    return f"{key} is {value}. {fault['msg'].replace('Input', 'It', 1)}."


def _may_hold_an_address(place: tuple[str | int, ...], value: Any) -> bool:
    """Such a value is never quoted, since a database's address holds a password."""
    if isinstance(value, dict) or (isinstance(value, list) and any(isinstance(one, dict) for one in value)):
        return True
    return place[:1] == ("publish",) or (place[:1] == ("sources",) and place[2:3] in ((), ("database",)))


def _suggestion(place: tuple[str | int, ...]) -> str:
    section: type[Section] = Config
    for part in place[:-1]:
        if part in section.model_fields:
            section = section_of(section.model_fields[str(part)].annotation) or section
    unknown = str(place[-1])
    for name, field in Config.model_fields.items():
        home = section_of(field.annotation)
        if home and unknown in home.model_fields:
            return f"It belongs under [{name}]."
    known = {
        key.lower(): key for key in (field.alias or name for name, field in section.model_fields.items())
    }
    nearest = difflib.get_close_matches(unknown.lower(), known, n=1, cutoff=0.5)
    return (
        f"Did you mean {known[nearest[0]]}?" if nearest else f"The keys here are {', '.join(known.values())}."
    )
