"""Asking the user what a file cannot settle."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from gridage.cli.reading import read
from gridage.cli.reading_summary import joined, written_samples
from gridage.cli.terminal import say
from gridage.schemas.errors import GridageError
from gridage.schemas.inputs import INPUTS

if TYPE_CHECKING:
    from gridage.readers.ambiguity import Question, Setting
    from gridage.readers.export import Export
    from gridage.readers.source_blocks import Placement
    from gridage.schemas.config import Config

#: The answer that leaves a question open.
_SKIP = "skip"
_MEANINGS = {
    "DMY": "day first",
    "MDY": "month first",
    "YMD": "year first",
    ".": "1.5 is one and a half",
    ",": "1,5 is one and a half",
    "versions": "only the last row of each outage counts",
    "steps": "the rows of an outage add up",
    "stages": "each row gives the customers who are still off",
}


def which_kind(likeliest: list[str]) -> str:
    """What to tell a user who cannot be asked what a file holds."""
    doubt = f"It may hold {' or '.join(likeliest)}" if likeliest else "Its columns do not show what it holds"
    return f"{doubt}. Say which with --kind {', '.join(likeliest or INPUTS)}."


def choose_kind(data: bytes, file: Path, config: Config, *, yes: bool) -> str:
    """The one kind that a file's content shows, or else the one that the user names."""
    from gridage.readers.recognition import likeliest_kinds

    likeliest = likeliest_kinds(data, file.name, config)
    if len(likeliest) == 1:
        return likeliest[0]
    if (
        not likeliest
        and (tried := read(data, f"outages/{file.name}", config)).refusal
        and not tried.questions
    ):
        return "outages"  # It cannot be opened as anything, and its reading says why.
    if yes:
        raise GridageError(f"{file} was not added. {which_kind(likeliest)}")
    kinds = list(dict.fromkeys([*likeliest, *INPUTS]))
    say(f"What does {file.name} hold?", "bold")
    for number, kind in enumerate(kinds, 1):
        say(f"  {number}. {kind}: {INPUTS[kind].description}")
    while (answer := _chosen(_prompt("Kind", "1" if likeliest else None), kinds)) not in kinds:
        say("Type one of the numbers.")
    return str(answer)


@dataclass
class Interview:
    """Goes through a file's questions. With `yes`, it takes what the data support and asks nothing."""

    yes: bool
    undecided: list[Question] = field(default_factory=list)
    """The questions on which a figure depends, and which the data do not decide."""
    asked: bool = False
    _done: set[tuple[str, ...]] = field(default_factory=set)

    def settle(self, export: Export, placement: Placement, read_again: Callable[[], Export]) -> Export:
        """The file's reading once no new question is left. The answers go into `placement`."""
        while questions := [
            one for one in export.questions if any(s.path not in self._done for s in one.settings)
        ]:
            before = dict(placement.answers)
            for question in questions:
                # Later questions were found by supposing the first choice in each earlier one.
                if not self._answer(question, export, placement):
                    break
            if placement.answers != before:
                export = read_again()
            elif self.undecided and export.held_back:
                break
        return export

    def _answer(self, question: Question, export: Export, placement: Placement) -> bool:
        """Whether the other questions about this reading still stand."""
        from gridage.readers.ambiguity import Support

        settings = [setting for setting in question.settings if setting.path not in self._done]
        self._done.update(setting.path for setting in settings)
        if self.yes:
            # "" is never taken for the user, since a run should go on saying that a column is missing.
            taken = [
                one for one in settings if one.support is Support.DATA and one.choices[:1] not in ([], [""])
            ]
            for setting in taken:
                placement.answer(setting.path, setting.choices[0])
            if settings != taken and (
                export.held_back
                or (question.needed and any(one.support is not Support.DATA for one in settings))
            ):
                self.undecided.append(question)
                return not export.held_back
            return True
        if settings:
            self.asked = True
            say(f"\n{question.problem} {question.headers}".rstrip(), "bold")
        as_supposed = True
        for setting in settings:
            value = _ask(setting, export, placement, needed=question.needed)
            as_supposed &= value is None or value in setting.choices[:1]
            # The settings of a warning are alternatives, unless each translates a word.
            if value not in (None, "") and not export.held_back and setting.entry is None:
                break
        return as_supposed


def _ask(setting: Setting, export: Export, placement: Placement, *, needed: bool) -> Any:
    """The value that the user gives a setting, once it is valid. None if it is left open."""
    from gridage.readers.ambiguity import Support

    if setting.key.startswith("values."):
        return _ask_meaning(setting, export, placement)
    is_column = setting.key.startswith("columns.")
    is_constant = setting.key.startswith("constants.")
    choices = list(setting.choices)
    is_numbered = not is_constant and not all(type(choice) is int for choice in choices)
    if is_column:
        say(f"Which column holds {setting.key.partition('.')[2]}?")
    for number, choice in enumerate(choices if is_numbered else (), 1):
        say(f"  {number}. {_described(choice, export, is_column=is_column)}")
    if is_column:
        say("  Or type another header.")
    default = ("1" if is_numbered else str(choices[0])) if choices else None
    if setting.support is Support.GUESS:
        default = None if export.held_back else _SKIP
        # A guess is never the default. For a column that is not read, the default is that there is none.
        is_unread = is_column and setting.key.partition(".")[2] not in export.columns and "" in choices
        if needed and is_unread and not export.held_back:
            default = str(choices.index("") + 1)
    label = " for ".join(
        [setting.key.rpartition(".")[2], *([] if setting.entry is None else [f'"{setting.entry}"'])]
    )
    if is_constant:
        label = f"One {label} for every row" + (
            f", such as {choices[0]}" if default != str(choices[0]) else ""
        )
    while (typed := _prompt(label, default)) != _SKIP:
        value: Any = typed
        if is_numbered:
            value = _chosen(typed, choices)
        elif typed.isdecimal() and not is_constant:
            value = int(typed)
        if is_column and value not in choices and value not in export.samples and export.samples:
            say(f"It has no such column. Type a number, a header as the file writes it, or {_SKIP}.")
        elif not (is_column or is_constant or setting.key in ("encoding", "sheet")) and value not in choices:
            say(f"Type one of the {'numbers' if is_numbered else ', '.join(map(str, sorted(choices)))}.")
        else:
            try:
                placement.answer(setting.path, value)
            except GridageError as error:
                say(str(error))
            else:
                return value
    return None


def _ask_meaning(setting: Setting, export: Export, placement: Placement) -> Any:
    """What one of the user's own words means. The answer is a word, so it is the same in every question."""
    from gridage.readers.ambiguity import Support

    meanings = {_described(choice, export, is_column=False): choice for choice in setting.choices}
    default: str | None = next(iter(meanings))
    if setting.support is Support.GUESS:
        default = None if export.held_back else _SKIP
    words = ", ".join(sorted(meanings))
    label = f'{setting.key.partition(".")[2]} for "{setting.entry}" ({words})'
    while (typed := _prompt(label, default).lower()) != _SKIP:
        if typed in meanings:
            placement.answer(setting.path, meanings[typed])
            return meanings[typed]
        say(f"Type one of {words}, or {_SKIP}.")
    return None


def _described(choice: Any, export: Export, *, is_column: bool) -> str:
    if is_column:
        return f"{joined(choice)}: {written_samples(export, choice)}" if choice else "none"
    if isinstance(choice, bool):
        return "yes" if choice else "no"
    if isinstance(choice, list):
        return ", ".join(text or "empty" for text in choice)
    return f"{choice} ({_MEANINGS[choice]})" if choice in _MEANINGS else str(choice) or "none"


def _chosen(typed: str, choices: list[Any]) -> Any:
    if typed.isdecimal() and 1 <= int(typed) <= len(choices):
        return choices[int(typed) - 1]
    return "" if typed == "none" else typed


def _prompt(label: str, default: str | None) -> str:
    from gridage.schemas.text import printable

    try:
        return str(typer.prompt(printable(label), default=default)).strip()
    except typer.Abort:
        raise GridageError(
            "A question was not answered, so nothing was changed. In a script, add --yes to take what the "
            "data support."
        ) from None
