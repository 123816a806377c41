"""Inspection rows: the condition state as stated, from a score, or from weighted criteria."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from gridage.readers.ambiguity import Ambiguity, Setting, Support, ask, quoted_list
from gridage.readers.formats.sheet import each_value, filled, tidy, without
from gridage.readers.mapping.headers import key
from gridage.readers.mapping.layout import locate
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.unused_columns import is_same_grouping, spare
from gridage.readers.mapping.values import read_life_dates
from gridage.readers.parsing.cells import present, yes_or_no
from gridage.readers.words import WORDS, folded
from gridage.schemas.arrays import Floats
from gridage.schemas.config import Config
from gridage.schemas.config.condition import Condition, Criterion
from gridage.schemas.inputs import CONDITIONS
from gridage.schemas.text import fold

#: The steps of a scale in words, from state 1 to state 4.
_SCALE = [folded(spellings) for spellings in WORDS["condition"]["scale"]]
_LEGEND = re.compile(r"\b([1-4]) ?[=:-] ?([^\W\d_][^\d,;)=]*)")
_SPAN = re.compile(r"\b([01]) ?(?:-|–|to) ?(\d\d?)\b")


def finish_conditions(reading: Reading, config: Config) -> None:
    """In each row a stated state beats a score, which beats the criteria."""
    condition = config.condition
    read_life_dates(reading, "inspected_on", config.network.timezone)
    _ask_about_words(reading)
    _doubt_scale(reading)
    score = reading.get("score")
    state = _worst_last(reading)
    headers = set(map(key, reading.sheet.headers))
    has_criteria = any(key(header) in headers for header in condition.criteria)
    if has_criteria:
        score = np.where(np.isnan(score), _weighted_score(reading, condition), score)
    if condition.thresholds and (has_criteria or "score" in reading.places):
        state = np.where(np.isnan(state), state_of(score, condition.thresholds), state)
        reading.notes.append(f"Scores become states at {list(condition.thresholds)}.")
    elif "score" in reading.places and "state" not in reading.places:
        raise ask(
            f"It has scores in {reading.header('score')}, and no states. Set [condition] thresholds to "
            "the worst scores that still count as states 1, 2 and 3, such as [80, 60, 40]."
        )
    elif "state" not in reading.places:
        wanted = CONDITIONS.column("score" if condition.thresholds else "state")
        raise Ambiguity(reading.layout.missing(replace(wanted, required=True)))
    reading.values.update(state=state, score=score)


def _step(text: str) -> int | None:
    """The state that a word of a usual scale, such as "fair", is nearest to."""
    return next((state for state, words in enumerate(_SCALE, 1) if fold(text).strip(" ./") in words), None)


def _ask_about_words(reading: Reading) -> None:
    """How another scale maps to the four states is the user's judgement, so it is offered and not assumed."""
    unknown = reading.rejected & np.isnan(reading.get("state"))
    if "state" not in reading.places or 2 * unknown.sum() <= len(unknown):
        return
    words = present(tidy(reading.written("state").filter(unknown))).drop_null().unique()
    if not 0 < len(words) <= 12:
        return
    steps = {word: _step(word) for word in words.to_pylist()}
    support = Support.OPEN if all(steps.values()) else Support.GUESS
    settings = [
        Setting("values.state", sorted(range(1, 5), key=lambda state: state != steps[word]), support, word)
        for word in sorted(steps, key=lambda word: (steps[word] or 0, word))
    ]
    problem = (
        f"Column {reading.header('state')} has {quoted_list(steps)}, and gridage's states are 1 reliable, "
        "2 degraded, 3 unreliable and 4 risky."
    )
    raise ask(problem, *settings, key_cure="give each word its state under values.state")


def _doubt_scale(reading: Reading) -> None:
    """On a scale of 1 to 5, or of 0 to 3, the numbers that gridage has too mean something else."""
    state = reading.get("state")
    if "state" not in reading.places or "state" in reading.source.values:
        return
    seen = np.unique(state[~np.isnan(state)])
    span = _SPAN.search(" ".join(reading.labels("state")))
    is_wider = ((state == 0) | (state == 5)).sum() > max(2, 0.02 * len(state))
    if (is_wider or (span and span.groups() != ("1", "4"))) and len(seen) <= 11:
        numbers = [f"{number:g}" for number in seen]
        reading.warn(
            "column_in_doubt",
            f"Column {reading.header('state')} has another scale than gridage's, which is 1 reliable, "
            "2 degraded, 3 unreliable and 4 risky.",
            *(Setting("values.state", [1, 2, 3, 4], Support.GUESS, number) for number in numbers),
            key_cure="give each number its state under values.state",
        )


def _worst_last(reading: Reading) -> Floats:
    """The states, turned round where a legend says that high is good.

    A legend stands in the header, as "1=poor 4=good" does, or in a column with a word for each number.
    """
    state = reading.get("state")
    if "state" not in reading.places or "state" in reading.source.values:
        return state
    legend = _LEGEND.findall(" ".join(reading.labels("state")))
    numbers = reading.profile("state").cells.to_pylist()
    for place in spare(reading):
        if is_same_grouping(reading, "state", (place,)):
            words = reading.layout.profiles[(place,)].cells.to_pylist()
            legend += [pair for pair in set(zip(numbers, words, strict=True)) if len(pair[1] or "") > 1]
    steps = [(int(number), _step(word)) for number, word in legend if number in ("1", "2", "3", "4")]
    if sum((number - 2.5) * (step - 2.5) for number, step in steps if step) >= 0:
        return state
    reading.describe("state", "turned round, since the file says that a high number is good")
    return 5 - state


def state_of(score: Floats, thresholds: tuple[float, float, float]) -> Floats:
    """1 to 4. A score that equals a threshold takes the better state."""
    worse = 1 if thresholds[0] < thresholds[2] else -1
    states = 1 + np.searchsorted(worse * np.array(thresholds), worse * score, side="left")
    return np.where(np.isnan(score), np.nan, states)


def _weighted_score(reading: Reading, condition: Condition) -> Floats:
    """100 × (1 − Σ w·d / Σ w), where d runs from 0 at a criterion's best to 1 at its worst."""
    defects = np.array([_defect(reading, *item) for item in condition.criteria.items()])
    weights = np.array([[criterion.weight] for criterion in condition.criteria.values()])
    counted = (weights * (~np.isnan(defects) | (condition.blank == "best"))).sum(axis=0)
    share = (weights * np.nan_to_num(defects)).sum(axis=0) / np.where(counted > 0, counted, np.nan)
    return np.round(100 * (1 - share), 9)


def _defect(reading: Reading, header: str, criterion: Criterion) -> Floats:
    name = f"criterion {header}"
    place = locate(reading.sheet, header, "[condition.criteria]")
    reading.places[name] = [place]
    meanings = {fold(word): number for word, number in criterion.values.items()}
    flag = {criterion.best, criterion.worst} == {0, 1}
    cells = tidy(reading.sheet.columns[place])
    worded = each_value(
        cells, lambda text: meanings.get(fold(text), yes_or_no(text) if flag else None), float
    )
    cells = present(without(cells, ~np.isnan(worded)))
    low, high = sorted((criterion.best, criterion.worst))
    numbers = np.where(np.isnan(worded), reading.further_numbers(place, cells), worded)
    within = (numbers >= low) & (numbers <= high)
    complaint = (
        f"is no number from {low:g} to {high:g}. Correct the value, or its entry under [condition.criteria]."
    )
    reading.reject((filled(cells) | ~np.isnan(worded)) & ~within, name, complaint)
    return (np.where(within, numbers, np.nan) - criterion.best) / (criterion.worst - criterion.best)
