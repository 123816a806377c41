"""[attributes]: further columns of the register."""

from __future__ import annotations

from typing import Self

from pydantic import model_validator

from gridage.schemas.config.section import Section
from gridage.schemas.text import fold

#: In the register's rows, the column of an attribute has this before its name.
ATTRIBUTE_PREFIX = "attribute:"
_TAKEN = ("asset_key", "asset_id", "latitude", "longitude")


class Attributes(Section):
    """Further columns of the register, named by their headers. All are published in `asset_attributes`."""

    factors: list[str] = []
    """Columns that are tested as causes of failure, and used in the forecast where they matter."""
    stay: list[str] = []
    """Those of the factors that a renewal does not change, such as the soil or the distance to the sea."""
    keep: list[str] = []
    """Columns that are only carried along, for filters and projects."""

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        seen: dict[str, str] = {}
        for name in self.names:
            if not name.strip() or fold(name) in map(fold, _TAKEN):
                raise ValueError(f'"{name}" cannot be an attribute. Name a further column of the register')
            if '"' in name:
                raise ValueError(f"Write {name} without its quotation mark. The header is found all the same")
            if seen.setdefault(fold(name), name) != name:
                raise ValueError(f"{seen[fold(name)]} and {name} are one column. Spell it in one way")
        if stray := [name for name in self.stay if name not in (*self.factors, *self.keep)]:
            raise ValueError(f"{stray[0]} is under stay, but not under factors. Add it to factors too")
        return self

    @property
    def names(self) -> list[str]:
        """Every column that is to be read, once."""
        return list(dict.fromkeys([*self.factors, *self.keep]))
