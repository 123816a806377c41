"""The word lists of data/words.toml."""

from __future__ import annotations

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

from gridage.schemas.inputs import Quantity
from gridage.schemas.text import fold

WORDS: dict[str, Any] = tomllib.loads(files("gridage.readers").joinpath("data/words.toml").read_text("utf-8"))


@cache
def folded(spellings: str) -> frozenset[str]:
    """The members of a list separated by "|", without case or accents."""
    return frozenset(fold(word) for word in spellings.split("|") if word)


def words(section: str, name: str) -> frozenset[str]:
    """One list of data/words.toml, without case or accents."""
    return folded(WORDS[section][name])


@cache
def unit_words(quantity: Quantity) -> dict[str, str]:
    """Each way to write a unit of the quantity → the unit."""
    units = WORDS["units"]["duration" if quantity == "customer_time" else quantity]
    return {word: unit for unit, spellings in units.items() for word in folded(spellings)}
