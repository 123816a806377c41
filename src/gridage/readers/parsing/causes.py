"""The built-in cause rules: from the words of a cause to its group."""

from __future__ import annotations

import re
import tomllib
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from gridage.schemas.text import fold
from gridage.schemas.vocabulary import PLANNED

# "Ageing or wear (excluding corrosion)" and "Wind, not trees" name what they are not.
_DENIAL = re.compile(
    r"\((?:excl|not\b|except|other than|okrem|krome|kiveve|oprocz|exceto|sauf|ausser|ohne|hors)[^)]*\)"
    r"|(?:,\s*not|\bexcluding|\bwithout)\b.*"
)
_NEGATED = re.compile(r"\b(?:non|not) (?:weather|storm|tree|vegetation|equipment|customer)\b")
# Planned work leaves the indices, so any sign of a failure keeps a built-in rule from saying so.
_NOT_PLANNED = re.compile(
    r"\b(?:un(?= ?(?:planned|scheduled))|non|not|ne|nie|nem|no(?= (?:progr|plan))|nao|nicht|unplanned"
    r"|unscheduled|fault\w*|fail\w*|lack|inadequate|emergenc\w*|forced|fall[ao]s?|falhas?|averias?|\w*storung\w*"
    r"|pannes?|defauts?|urgence|poruch\w*|havari\w*|uzemzavar\w*|\w*hiba|awari\w*)\b"
)
#: Letters that are tied to digits, and capitals tied to capitals, as in "CAR01" and "CAR-NOR".
_CODE = re.compile(r"\b(?:[^\W\d_]{1,4}(?:[-/][^\W\d_]{1,4})*-?\d+\w*|[A-Z]{2,4}(?:-[A-Z]{2,4})+\d*)\b")
_CAPITALS = re.compile(r"\b[A-Z]{2,4}\b")
_NAME = r"[A-ZÀ-ÞĀ-Ž][\w.'’]*"
#: A name after a word for a place, or before one, as in "substation Car" and "Oak Tree Road".
_PLACE = re.compile(
    r"(?i:\b(?:substation|s/s|s/e|s\.e\.|subestaci[oó]n|subesta[cç][aã]o|umspannwerk|poste source"
    rf"|cerca de|calle|avenida|rua|rue))\s+{_NAME}(?:(?:\s?[-–]\s?|\s(?=[A-Z][a-z])){_NAME})?"
    rf"|(?i:\b\d+ ?kv|\bl[ií]nea|\blinha|\bligne)\s+{_NAME}(?:\s{_NAME})?\s?[-–]\s?{_NAME}"
    r"|(?<=\s)(?i:at|on|in|near)\s+(?:[A-Z]\w*\s){1,3}"
    r"(?i:road|rd|street|st|lane|ln|avenue|ave|drive|close|way|hill|farm|park|substation|primary|feeder)\b"
)


class Rule(NamedTuple):
    """Texts that match the pattern belong to the group."""

    group: str
    name: str
    pattern: re.Pattern[str]
    telling: bool = True
    """Whether only a cause would match it. Any column may name a component, or say "unknown"."""


def built_in_match(cause: str, *, may_be_planned: bool = True) -> tuple[Rule, str] | None:
    """The first built-in rule that matches a cause, and the words that it matches."""
    text = fold(_without_names(cause))
    may_be_planned &= not _NOT_PLANNED.search(_words(text))
    words = " ".join(_NEGATED.sub(" ", _words(_DENIAL.sub(" ", text))).split())
    for rule in built_in_rules():
        if (may_be_planned or rule.group != PLANNED) and (match := rule.pattern.search(words)):
            return rule, match.group()
    return None


def words_of_a_cause(text: str) -> str:
    """The words that show a text to be the cause of an outage, if it has any."""
    found = built_in_match(text)
    return found[1] if found and found[0].telling else ""


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text))


def _without_names(cause: str) -> str:
    """A cause without its codes and place names. A code that is the whole cause, as "DIG-IN" is, stays."""
    rest = _PLACE.sub(" ", cause)
    if len(rest.split()) > 1:
        rest = _CODE.sub(lambda code: code[0] if _is_phrase(code[0]) else " ", rest)
    if len(re.findall(r"\b[^\W\d_]*[a-z][^\W\d_]*\b", rest)) >= 4:  # In a sentence, short capitals are codes.
        rest = _CAPITALS.sub(" ", rest)
    return rest


def _is_phrase(code: str) -> bool:
    words = _words(fold(code))
    return " " in words and any(rule.pattern.fullmatch(words) for rule in built_in_rules())


@cache
def built_in_rules() -> list[Rule]:
    """The rules in data/causes.toml, in their order there: the first that matches wins."""
    text = files("gridage.readers").joinpath("data/causes.toml").read_text(encoding="utf-8")
    rules = []
    for rule in tomllib.loads(text)["rule"]:
        phrases = [phrase for language in rule["words"].values() for phrase in language]
        either = "|".join(fold(phrase).replace("*", r"\w*") for phrase in phrases)
        pattern = re.compile(rf"\b(?:{either})\b")
        rules.append(Rule(rule["group"], f"built-in, {rule['name']}", pattern, rule.get("telling", True)))
    return rules
