"""The account of the columns that are not read.

An unused column may be about the same thing as one that a figure rests on, such as the customers, a time,
a length or SAIDI. Then the data must show how the two relate, or the user is asked.
A key under [sources.NAME.columns] is the answer, so a column that is named there is never in doubt.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain

import numpy as np

from gridage.readers.ambiguity import Question, Setting, Support, quoted, quoted_list
from gridage.readers.formats.sheet import distinct
from gridage.readers.mapping.candidates import FREE_TEXT, UNSAID
from gridage.readers.mapping.headers import concepts, key
from gridage.readers.mapping.profiles import Places
from gridage.readers.mapping.reading import Reading
from gridage.readers.parsing.cells import yes_or_no
from gridage.schemas.arrays import Floats


def is_unsettled(reading: Reading, *names: str) -> bool:
    """Whether none of these columns is read, and the configuration has switched none of them off."""
    return {*reading.places, *reading.source.columns}.isdisjoint(names)


def is_open(reading: Reading, name: str) -> bool:
    """Whether the configuration says nothing about a column."""
    return name not in reading.source.columns and name not in reading.source.constants


def concepts_at(reading: Reading, place: int) -> frozenset[str]:
    """The concepts in a header. A word that may be a mere filler, as "of" is, counts for nothing else."""
    words = concepts(reading.sheet.headers[place])
    return frozenset().union(
        *(word - {"filler"} for word in words if "filler" not in word or "count" in word)
    )


def spare(reading: Reading) -> list[int]:
    """The unused columns that hold something, and that `keep` does not name."""
    filters = set(map(key, reading.source.keep))
    return [
        place
        for place in reading.unused
        if key(reading.sheet.headers[place]) not in filters and len(reading.layout.profiles[(place,)].sample)
    ]


def sampled(reading: Reading, *places: int) -> Floats:
    """The sum of some columns in each sampled row. An empty cell counts as 0."""
    return np.nan_to_num(reading.layout.profiles[places].numbers)


def _is_about(question: Question, name: str) -> bool:
    return any(setting.key == f"columns.{name}" for setting in question.settings)


def is_asked(reading: Reading, name: str) -> bool:
    """Whether the choice by headers has left a question about a column, which holds the file back."""
    return any(_is_about(question, name) for question in reading.layout.questions)


def forget(reading: Reading, name: str) -> None:
    """Withdraw what the choice by headers said or asked about a column."""
    reading.layout.questions = [one for one in reading.layout.questions if not _is_about(one, name)]
    reading.warnings = [one for one in reading.warnings if not _is_about(one.question, name)]


def choose(reading: Reading, name: str, places: list[int], why: str) -> None:
    """Read a column from these places, because the data show `why`."""
    forget(reading, name)
    reading.places[name] = places
    reading.layout.inferred.add(name)
    reading.warn(
        "column_in_doubt",
        f"{name} is read from {reading.header(name)}, since {why}.",
        reading.confirmation(name, Support.DATA),
        cure="If that is wrong, rename it",
        key_cure=f"set columns.{name}",
    )


def account_for(
    reading: Reading,
    name: str,
    about: set[str],
    unless: Callable[[Reading, str, Places], bool] = lambda *_: False,
) -> None:
    """Ask about the unused columns whose headers have a concept `about` one of ours, and whose values fit.

    One is in no doubt if its header names something else too, if it is a copy, or if `unless` explains it.
    """
    if not is_open(reading, name):
        return
    profiles = reading.layout.profiles
    columns = [(place,) for place in spare(reading)]
    if reading.declared.column(name).type in ("date", "timestamp"):
        fitting = [one.places for one in reading.layout.spare(name) if one.places[:1] in columns]
    else:
        fitting = [places for places in columns if profiles[places].mostly(r"(?i)\W?(?:\d|pt?\d).*")]
    rivals = []
    for places in fitting:
        words = [word for place in places for word in concepts(reading.sheet.headers[place])]
        is_about = any(word & about and "filler" not in word for word in words)
        if not is_about or any("other" in word and not word & about for word in words):
            continue
        is_copy = name in reading.places and profiles[places].cells.equals(reading.profile(name).cells)
        if not (is_copy or unless(reading, name, places)):
            rivals.append(places)
    if rivals:
        doubt(reading, name, rivals)


def is_same_grouping(reading: Reading, name: str, rival: Places) -> bool:
    """Whether a column tells the same rows apart as one of ours does, in whatever words."""
    theirs = distinct(reading.layout.profiles[rival].cells)[1]
    return name in reading.places and bool((distinct(reading.profile(name).cells)[1] == theirs).all())


def doubt(reading: Reading, name: str, rivals: list[Places]) -> None:
    """Ask which of the columns is ours, unless the choice by headers already does."""
    if is_asked(reading, name):
        return
    forget(reading, name)
    headers = [reading.sheet.headers[places[0]] for places in rivals]
    chosen = reading.places.get(name, [])
    choices = [reading.layout.named(places) for places in (tuple(chosen), *rivals) if places]
    if reading.declared.column(name).unit in ("customers", "customer minutes", "km") and choices[1:]:
        choices.append(reading.layout.named(sorted(chain(chosen, *rivals))))
    problem = (
        f"{name} is read from {reading.header(name)}, but {quoted_list(headers)} may hold it too, and the "
        "data do not show how they relate."
        if chosen
        else f"No column is read as {name}, but {quoted_list(headers)} may hold it."
    )
    setting = Setting(f"columns.{name}", [*choices, ""], Support.OPEN if chosen else Support.GUESS)
    reading.warn("column_in_doubt", problem, setting, key_cure=f"name the right one under columns.{name}")


def report_absent(reading: Reading, loss: str, *names: str, warn_if_likely: bool = False) -> None:
    """Say that none of these columns was read, and which unused ones would fit.

    It is only a note where nothing can have been missed: the file has no column to spare, or, with
    `warn_if_likely`, none that might be the one.
    """
    if (
        not is_unsettled(reading, *names)
        or not len(reading.sheet)
        or not _warned_of(reading).isdisjoint(names)
    ):
        return
    problem = f"No column is recognised as {' or '.join(names)}, so {loss}."
    if remarks := [one for name in names for one in reading.layout.spare(name) if one.why == FREE_TEXT]:
        header = quoted(reading.sheet.headers[remarks[0].places[0]])
        problem += f" {header} looks like {FREE_TEXT}, so it is read and published only if you name it."
    likely = any(one.header >= UNSAID for name in names for one in reading.layout.spare(name))
    has_spare = any(reading.sheet.headers[place] for place in reading.unused)
    if not (likely if warn_if_likely else has_spare):
        reading.notes.append(problem)
        return
    settings = [reading.layout.suggestion(reading.declared.column(name)) for name in names]
    fitting = [setting for setting in settings if any(setting.choices)]
    reading.warn(
        "column_not_found",
        problem,
        *(fitting or settings[:1]),
        key_cure=f'if the file has one, name it under {(fitting or settings)[0].key}; if not, set that to ""',
        needed=likely and any(reading.declared.column(name).changes_indices for name in names),
    )


def offer_columns(reading: Reading) -> None:
    """Ask about each column that is not read, though a header or the values point to it.

    Excluded outages leave the indices, so a column that may mark them is a warning in every run.
    """
    for column in reading.declared.columns:
        name = column.name
        if not is_unsettled(reading, name) or name in _warned_of(reading) or name in reading.layout.inferred:
            continue
        if column.useless_without and column.useless_without not in reading.places:
            continue
        likely = [one.places for one in reading.layout.spare(name) if one.header > UNSAID]
        if name == "excluded":
            likely = [(place,) for place in spare(reading) if _marks_events(reading, place)]
        if not likely:
            continue
        headers = quoted_list(reading.sheet.headers[places[0]] for places in likely)
        setting = Setting(f"columns.{name}", [*map(reading.layout.named, likely), ""], Support.GUESS)
        question = Question(f"{headers} may be {name}, but is not read.", (setting,), needed=False)
        if name == "excluded":
            problem = f"{headers} seems to mark outages that are excluded from the indices, but is not read."
            cure = 'name it under columns.excluded and translate its values, or set that to ""'
            reading.warn("column_in_doubt", problem, setting, key_cure=cure, needed=False)
        else:
            reading.offers.append(question)


def _marks_events(reading: Reading, place: int) -> bool:
    """A column that names or numbers exceptional events is no flag until its values are translated."""
    profile = reading.layout.profiles[(place,)]
    is_named = "exceptional" in concepts_at(reading, place) and not profile.is_date()
    return is_named and any(yes_or_no(text) != 0 for text in profile.counts)


def _warned_of(reading: Reading) -> set[str]:
    """Our columns that a warning already asks about."""
    settings = (setting for notice in reading.warnings for setting in notice.question.settings)
    return {setting.key.partition(".")[2] for setting in settings}
