"""What a file cannot settle by itself: the questions that it raises, and the settings that answer them."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple

from gridage.schemas.arrays import Integers
from gridage.schemas.config.sources import Source
from gridage.schemas.errors import UnreadableFile

_LISTED = 15


class Support(Enum):
    """What speaks for the first choice of a setting."""

    DATA = auto()
    """The file's values or headers decide for it, so it may be taken without asking."""
    OPEN = auto()
    """It is the likeliest, but only the user can tell."""
    GUESS = auto()
    """It is merely possible. It is printed as a comment, so that pasting it removes no warning."""


class Setting(NamedTuple):
    """A key of a [sources] block, such as "decimal" or "columns.cause", and the values that it might take."""

    key: str
    choices: Sequence[Any]
    support: Support = Support.OPEN
    entry: str | None = None
    """The user's own header or value under the key, as "Good" is under "values.state"."""

    @property
    def path(self) -> tuple[str, ...]:
        """The names of the tables that lead to the value, and the value's own."""
        return (*self.key.split("."), *([] if self.entry is None else [self.entry]))


@dataclass(frozen=True)
class Question:
    """Something in doubt, with its two cures: a change to the file, and settings in gridage.toml."""

    problem: str
    settings: tuple[Setting, ...] = ()
    cure: str = ""
    """How to change the file, as a sentence with no full stop."""
    key_cure: str = ""
    """What to set, where the words that follow from `settings` would not do."""
    needed: bool = True
    """Whether a figure depends on the answer."""
    headers: str = ""
    """A sentence that lists the headers. It is only for the terminal, and is never stored or published: in a
    file with no header, those are a row of personal data."""

    def text(self, *, with_keys: bool = True) -> str:
        """The problem and its cures. A table given to a command has no [sources] block, and so no keys."""
        cures = [self.cure, (self.key_cure or _what_to_set(self.settings)) if with_keys else ""]
        cure = ", or ".join(filter(None, cures))
        return f"{self.problem} {cure[:1].upper()}{cure[1:]}." if cure else self.problem

    def about(self, subject: str) -> Question:
        """The same question, with words before its problem, such as the name of a column or a sheet."""
        return replace(self, problem=f"{subject} {self.problem}") if subject else self


class Ambiguity(UnreadableFile):
    """The file can be read in more than one way, or not without a setting."""

    def __init__(self, *questions: Question) -> None:
        super().__init__(*questions)
        self.questions = questions

    def __str__(self) -> str:
        return " ".join(question.text() for question in self.questions)

    def about(self, subject: str) -> Ambiguity:
        """The same error, with words before each problem."""
        return Ambiguity(*(question.about(subject) for question in self.questions))


def ask(problem: str, *settings: Setting, cure: str = "", key_cure: str = "") -> Ambiguity:
    """The error that holds a file back until one question is answered."""
    return Ambiguity(Question(problem, settings, cure, key_cure))


def _what_to_set(settings: Sequence[Setting]) -> str:
    if len(settings) == 1 and len(settings[0].path) == 1 and 1 < len(settings[0].choices) <= 5:
        return f"set {settings[0].key} = {' or '.join(map(quoted, settings[0].choices))}"
    return f"set {' and '.join(dict.fromkeys(setting.key for setting in settings))}" if settings else ""


def quoted(value: Any) -> str:
    """A user's text for a message: in quotes, and cut where it is long."""
    if isinstance(value, str) and len(value) > 60:
        value = f"{value[:57]}…"
    return json.dumps(value, ensure_ascii=False, default=str)


def quoted_list(texts: Iterable[str]) -> str:
    """The first of several headers or values, for a message."""
    names = [quoted(text) for text in texts if text]
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more or "nothing"


def as_list(headers: str | list[str]) -> list[str]:
    """The headers that a value under [sources.NAME.columns] names. "" names none."""
    return list(filter(None, [headers] if isinstance(headers, str) else headers))


def lines_in_words(lines: list[int] | Integers) -> str:
    """The first few of some lines, for a message."""
    shown = ", ".join(map(str, lines[:5])) + (f" and {len(lines) - 5:,} more" if len(lines) > 5 else "")
    return f"line {shown}" if len(lines) == 1 else f"lines {shown}"


def winner(votes: Mapping[str, int]) -> str | None:
    """The format that a column's cells agree on, allowing for a few slips. None where they do not."""
    best = max(votes, key=lambda choice: votes[choice])
    against = sum(votes.values()) - votes[best]
    return best if votes[best] > 2 * against and against <= max(1, votes[best] // 50) else None


def answered(source: Source, answers: Iterable[tuple[tuple[str, ...], Any]]) -> Source:
    """The source with these values, each given with the path of its key."""
    keys = source.model_dump(exclude_unset=True)
    for (*tables, name), value in answers:
        table = keys
        for inner in tables:
            table = table.setdefault(inner, {})
        table[name] = value
    return Source.model_validate(keys)
