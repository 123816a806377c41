"""What is wrong with a key, in parts, so that a form can tell it in its own labels and units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from string import Template
from typing import Any

from gridage.schemas.errors import ConfigError

#: The keys and the places in lists that lead to a key. It is empty for a block as a whole.
KeyPath = tuple[str | int, ...]


@dataclass(frozen=True)
class Fault:
    """In `template`, $name stands for one of `values`, or else for the key of that name.

    Users' text goes into `values` and never into the template, where a $ would be read.
    """

    path: KeyPath
    template: str
    values: Mapping[str, Any] = field(default_factory=dict)

    def worded(self, words: Mapping[str, str]) -> str:
        """The message, with `words` in the place of the keys and values that it names."""
        template = Template(self.template)
        keys = {name: name for name in template.get_identifiers()}
        return template.substitute({**keys, **self.values, **words})

    def __str__(self) -> str:
        return self.worded({})


def wrong(key: str | KeyPath, template: str, **values: Any) -> ValueError:
    """What a section's validator raises. `key` leads from that section to the key at fault."""
    return ValueError(Fault((key,) if isinstance(key, str) else key, template, values))


def dotted(path: KeyPath) -> str:
    """A path as messages name it, such as measures[2].where.region."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")


class ScenarioError(ConfigError):
    """The keys of a scenario are wrong. The paths of its `faults` start at the scenario."""

    def __init__(self, message: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(message)
        self.faults = faults
