"""Unreadable cells that were emptied so that their rows could be kept."""

from __future__ import annotations

from gridage.readers.ambiguity import Ambiguity, Question, Setting, Support, quoted
from gridage.readers.formats.sheet import tidy
from gridage.readers.mapping.reading import Reading
from gridage.schemas.arrays import Flags

_MOST_WORDS = 8


def report_blanks(reading: Reading) -> None:
    """Warn of each column's emptied cells, or hold the file back if most of a needed figure is lost."""
    refusals = []
    kept = ~reading.rejected & ~reading.left_out
    for name, blanked in reading.blanked.items():
        if not (rows := blanked.rows & kept).any():
            continue
        first = int(rows.argmax())
        cell = " ".join(reading.sheet.columns[at][first].as_py() or "" for at in reading.places[name]).strip()
        problem = (
            f"In {reading.header(name)}, {rows.sum():,} of {kept.sum():,} cells cannot be read as {name}. "
            f"On line {reading.sheet.lines[first]}, {quoted(cell)} {blanked.complaint}."
        )
        lost = int((rows & ~reading.recovered.get(name, ~rows)).sum())
        others = int(kept.sum()) - lost
        settings = translations(reading, name, rows)
        if reading.declared.column(name).changes_indices and lost and (not others or lost > others + 1):
            refusals.append(Question(problem, settings or _others(reading, name), "Correct them"))
        else:
            problem += " Such cells are taken as empty, and their rows are kept."
            reading.warn("cells_blanked", problem, *settings, cure="Correct them", needed=False, rows=rows)
    if refusals:
        raise Ambiguity(*refusals)


def translations(reading: Reading, name: str, rows: Flags) -> tuple[Setting, ...]:
    """A setting for each word of a flag that is not known, if there are few."""
    if reading.declared.column(name).type != "boolean":
        return ()
    words = tidy(reading.sheet.columns[reading.places[name][0]].filter(rows)).drop_null().unique().to_pylist()
    few = words if len(words) <= _MOST_WORDS else []
    return tuple(Setting(f"values.{name}", [False, True], Support.GUESS, word) for word in few)


def _others(reading: Reading, name: str) -> tuple[Setting, ...]:
    column = reading.declared.column(name)
    return () if column.required else (reading.layout.suggestion(column)._replace(support=Support.GUESS),)
