"""The settings as a list of assumptions: each with its value, its unit, its standing and its comment."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import tomlkit
from pydantic import BaseModel
from pydantic_core import to_jsonable_python
from tomlkit.container import Container
from tomlkit.items import AoT, Comment, Item, Table

from gridage.schemas.config import Config

#: The keys that lead to a setting. A block of a list is given by its position.
Address = tuple[str | int, ...]

#: What bears on no figure, or may hold a secret.
_LEFT_OUT = (
    *("schedule", "alerts", "engine", "publish", "network.name", "quality.ended_sources"),
    *("sources.*.database", "sources.*.query"),
)
#: For each unit, the ends of the settings' names that have it. The first that matches counts.
_UNITS = {
    "factor": "measures.*.failures|measures.*.customers|measures.*.minutes",
    "money per customer minute": "value_per_customer_minute",
    "money per km or unit": "classes.*.renewal_cost|refurbishment_cost|inspection_cost",
    "money per failure": "failure_cost|other_cost",
    "money a year": "budget|budget_by_class*|yearly_cost|targets.*.cap",
    "money per unit of the index": "targets.*.rate",
    "money": "cost",
    "minutes per customer": "saidi|assessment.threshold*",
    "interruptions per customer": "saifi",
    "as the index": "targets.*.values*",
    "minutes": "minutes|minutes_per_failure|switching_minutes.*",
    "customers": "customers|customers_per_failure",
    "days": "_days",
    "years": ".years|_age|mean_life|.scale",
    "km or units a year": "max_per_year*",
    "share a year": "discount_rate|inflation|growth|.ramp|.share",
    "share": "_share|chance|planned_weight",
}


class Assumption(NamedTuple):
    """A row of the table `assumptions`."""

    setting: str
    value: str | None
    unit: str | None
    basis: str
    comment: str | None
    meaning: str | None


def assumptions_of(config: Config, text: str, classes: Iterable[str] = ()) -> Iterator[Assumption]:
    """Every setting that bears on a figure. `text` is the gridage.toml behind `config`, if it had one.

    `classes` are the register's, which have defaults even where the settings do not name them.
    A source is listed by its stated keys only, and a block of a list by those that have a value.
    """
    stated = (
        tomllib.loads(text) if text else config.model_dump(mode="json", exclude_unset=True, by_alias=True)
    )
    comments = dict(_comments(tomlkit.parse(text), (), []))
    every_class = {name: config.asset_class(name) for name in (*classes, *config.classes)}
    for address, name, value, meaning in _settings(
        config.model_copy(update={"classes": every_class}), (), ""
    ):
        is_stated = _has(stated, address)
        is_empty = value is None or value in ([], {}, "", ())
        in_block = any(isinstance(part, int) for part in address)
        if not is_stated and (address[0] == "sources" or (is_empty and in_block)):
            continue
        # A key with no comment has that of its inline table, or of its block's heading.
        beside = (comments.get(address[:length]) for length in range(len(address), 0, -1))
        yield Assumption(
            name,
            None if is_empty else written(value),
            None if isinstance(value, bool) else unit_of(name, config.network.currency),
            "stated" if is_stated else "default",
            next(filter(None, beside), None) if is_stated else None,
            meaning,
        )


def unit_of(name: str, currency: str | None) -> str | None:
    """The unit of a setting such as "classes.cable.renewal_cost". None for a word or a bare number."""
    for unit, endings in () if name.startswith("sources.") else _UNITS.items():
        if any(fnmatchcase(name, f"*{ending}") for ending in endings.split("|")):
            return unit.replace("money", currency or "money")
    return None


def written(value: Any) -> str:
    """A value as one would type it."""
    plain = to_jsonable_python(value)
    if isinstance(plain, float):
        return f"{plain:.12g}"
    return plain if isinstance(plain, str) else json.dumps(plain, ensure_ascii=False)


def _settings(section: BaseModel, address: Address, prefix: str) -> Iterator[tuple[Address, str, Any, str]]:
    """The address, the name, the value and the meaning of each setting in a section."""
    for attribute, field in type(section).model_fields.items():
        key = field.alias or attribute
        name = f"{prefix}{key}"
        value = getattr(section, attribute)
        if any(fnmatchcase(name, pattern) for pattern in _LEFT_OUT):
            continue
        if isinstance(value, BaseModel):
            yield from _settings(value, (*address, key), f"{name}.")
        elif blocks := _blocks(value):
            for place, block in blocks.items():
                label = place if isinstance(place, str) else getattr(block, "name", None) or place + 1
                yield from _settings(block, (*address, key, place), f"{name}.{label}.")
        elif field.description:
            meaning = " ".join(field.description.split())
            if value and isinstance(value, dict):
                yield from (
                    ((*address, key, str(own)), f"{name}.{own}", value[own], meaning) for own in value
                )
            else:
                yield (*address, key), name, value, meaning


def _blocks(value: Any) -> dict[Any, BaseModel]:
    members = value if isinstance(value, dict) else dict(enumerate(value)) if isinstance(value, list) else {}
    return {place: block for place, block in members.items() if isinstance(block, BaseModel)}


def _has(keys: Any, address: Address) -> bool:
    for part in address:
        known = keys if isinstance(keys, Mapping) else range(len(keys)) if isinstance(keys, list) else ()
        if part not in known:
            return False
        keys = keys[part]
    return True


def _comments(container: Container, address: Address, above: list[str]) -> Iterator[tuple[Address, str]]:
    """The comment on each key's or heading's line, or else those just above it that are no keys turned off.

    `above` holds the latest lines of comment. Those above a heading are the last of the block before it.
    """
    for key, item in container.body:
        if isinstance(item, Comment):
            above += [] if re.match(r"#\s*([\w.-]+\s*=|\[)", item.trivia.comment) else [item.trivia.comment]
        elif key is None:
            above.clear()
        else:
            blocks: dict[Address, Item] = {(*address, key.key): item}
            if isinstance(item, AoT):
                blocks = {(*address, key.key, place): block for place, block in enumerate(item.body)}
            for place, block in blocks.items():
                if not (isinstance(block, Table) and block.is_super_table()):
                    if lines := [block.trivia.comment] if block.trivia.comment else above:
                        yield place, " ".join(line.lstrip("# ").strip() for line in lines)
                    above.clear()
                if isinstance(block, Table):
                    yield from _comments(block.value, place, above)
