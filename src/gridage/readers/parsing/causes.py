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
#: Capitals that are tied to digits, or to other capitals, as in "CAR01" and "CAR-NOR".
_CODE = re.compile(r"\b(?:[A-Z]{1,4}(?:-[A-Z]{1,4})*-?\d\w*|[A-Z]{3}(?:-[A-Z]{3})+)\b")
#: Among this many words in small letters, a short one in capitals is a code.
_SENTENCE = 4
_CAPITALS = re.compile(r"\b[A-Z]{2,4}\b")
_NAME = r"[A-ZÀ-Þ][\w.'’]*"
#: A name beside a word for a place, as in "substation Car" and "at Oak Tree Road". Only its capitals show it.
_PLACE = re.compile(
    r"\b(?:substation|S/E|subestaci[oó]n|subesta[cç][aã]o|Umspannwerk|poste source|near|cerca de|calle"
    r"|rua|rue|(?:l[ií]nea|linha|ligne)s?(?: (?:en|de) \d+ ?kV)?)"
    rf"\s+{_NAME}(?:(?: ?[-–] ?| (?=[A-Z][a-z])){_NAME})?"
    r"|\b(?:Substation|Subestaci[oó]n) [A-Z]{2,4}\b"
    r"|\b(?:at|on|in) (?:[A-Z]\w* ){1,3}"
    r"(?:Road|Rd|Street|St|Lane|Avenue|Ave|Drive|Hill|Farm|Park|[Ss]ubstation)\b"
)


class CauseRule(NamedTuple):
    """Texts that match the pattern belong to the group."""

    group: str
    name: str
    pattern: re.Pattern[str]
    telling: bool = True
    """Whether only a cause would match it. Any column may name a component, or say "unknown"."""
    text: str = ""
    """A user's rule, as it is written."""


def built_in_match(cause: str, *, may_be_planned: bool = True) -> tuple[CauseRule, str] | None:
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


def other_words(text: str) -> list[str]:
    """A text's words that no built-in rule matches, without case or accents. Codes are no words."""
    words = _words(_DENIAL.sub(lambda denial: " " if denial[0][0] == "(" else denial[0], fold(text)))
    for rule in built_in_rules():
        words = rule.pattern.sub("", words)
    return [word for word in words.split() if sum(map(str.isalpha, word)) > 2]


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text))


def _without_names(cause: str) -> str:
    """A cause without its codes and place names. A code that is the whole cause, as "CAR-HIT" is, stays."""
    rest = _PLACE.sub(" ", cause)
    if len(rest.split()) > 1:
        rest = _CODE.sub(" ", rest)
    is_sentence = sum(word.islower() for word in rest.split()) >= _SENTENCE
    return _CAPITALS.sub(" ", rest) if is_sentence else rest


@cache
def built_in_rules() -> list[CauseRule]:
    """The rules in data/causes.toml, in their order there: the first that matches wins."""
    text = files("gridage.readers").joinpath("data/causes.toml").read_text(encoding="utf-8")
    rules = []
    for rule in tomllib.loads(text)["rule"]:
        phrases = [phrase for language in rule["words"].values() for phrase in language]
        either = "|".join(fold(phrase).replace("*", r"\w*") for phrase in phrases)
        pattern = re.compile(rf"\b(?:{either})\b")
        rules.append(
            CauseRule(rule["group"], f"built-in, {rule['name']}", pattern, rule.get("telling", True))
        )
    return rules
