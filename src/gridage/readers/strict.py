"""Tables given to a command, in which one bad row would spoil the answer."""

from __future__ import annotations

import difflib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gridage.readers.ambiguity import Ambiguity, quoted
from gridage.readers.formats.files import read_file
from gridage.readers.formats.sheet import filled, matches, tidy
from gridage.readers.kinds.lifetimes import account_for_survival, recode_censoring
from gridage.readers.mapping.headers import key
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.tables import open_tables, raise_layout_questions, read_values
from gridage.readers.mapping.units import apply_unit
from gridage.readers.validation.rules import rules_of
from gridage.schemas.config.sources import Source
from gridage.schemas.errors import UnreadableFile, UsageError
from gridage.schemas.inputs import LIFETIMES, Input, InputColumn

_SHOWN = 10
_AS_FOUND = Source()


def read_table(
    path: Path, declared: Input, extra: Sequence[str] = (), source: Source = _AS_FOUND
) -> pd.DataFrame:
    """The declared columns, the `extra` columns under the names given, and `line`.

    An extra column holds numbers, unless most of its cells are words.

    Raises UnreadableFile, which names the file, for any row that is unreadable or breaks a check.
    What was in doubt, and each column that was not used, is listed in the frame's attrs["warnings"].
    """
    if taken := set(extra) & {*declared.names, "line"}:
        raise UsageError(f"{min(taken)} has a meaning of its own in this table. Choose another column.")
    added = [InputColumn(name, "number", "", required=True) for name in dict.fromkeys(extra)]
    whole = replace(declared, columns=(*declared.columns, *added))
    source = source.model_copy(update={"columns": source.columns | {name: name for name in extra}})
    try:
        readings = open_tables(read_file(path), whole, source)
        lifetimes = readings if declared.name == LIFETIMES.name else []
        for reading in lifetimes:
            account_for_survival(reading)
        raise_layout_questions(readings)
        for reading in readings:
            reading.has_block = False
            reading.declared = replace(
                declared, columns=(*declared.columns, *(_typed(each, readings[0]) for each in added))
            )
        for reading in lifetimes:
            recode_censoring(reading)
        read_values(readings)
        rows = pd.concat([_checked(reading) for reading in readings], ignore_index=True)
    except Ambiguity as ambiguity:
        texts = [f"{each.text(with_keys=False)} {each.headers}".strip() for each in ambiguity.questions]
        raise UnreadableFile(f"{path}: {' '.join(texts)}") from None
    except UnreadableFile as fault:
        raise UnreadableFile(f"{path}: {fault}") from None
    notices = [notice for reading in readings for notice in reading.warnings]
    rows.attrs["warnings"] = [notice.question.text(with_keys=False) for notice in notices]
    rows.attrs["warnings"] += dict.fromkeys(text for reading in readings for text in _unused(reading))
    if rows.empty:
        raise UnreadableFile(f"{path}: It has a header and no rows. Add some.")
    return rows


def _typed(column: InputColumn, reading: Reading) -> InputColumn:
    cells = reading.written(column.name)
    words = matches(cells, r".*[\p{L}#].*") & ~matches(cells, r"\s*[-+]?[\d.,]+[eE][-+]?\d+\s*")
    return (
        replace(column, type="text", required=False)
        if 2 * words.sum() > filled(tidy(cells)).sum()
        else column
    )


def _unused(reading: Reading) -> Iterator[str]:
    """A misspelt optional column would otherwise change the answer without a word."""
    absent = [column for column in reading.declared.columns if column.name not in reading.places]
    known = {
        key(text): column.name for column in absent for text in (column.name, *column.spellings.split("|"))
    }
    others = []
    for header in filter(None, (reading.sheet.headers[place] for place in reading.unused)):
        if nearest := difflib.get_close_matches(key(header), known, n=1, cutoff=0.7):
            yield f"The column {quoted(header)} was not used. If it means {known[nearest[0]]}, rename it."
        else:
            others.append(quoted(header))
    if others:
        cure = f" If one means {' or '.join(column.name for column in absent)}, rename it." if absent else ""
        yield f"Columns not used: {', '.join(others)}.{cure}"


def _checked(reading: Reading) -> pd.DataFrame:
    for name, timestamps in reading.timestamps.items():
        reading.values[name] = timestamps.wall
    for name in list(reading.unitless):
        apply_unit(reading, name)
    rows = reading.frame()
    rejected = reading.rejections()
    faults = dict(zip(rejected["line"], rejected["reason"], strict=True))
    for rule in rules_of(reading.declared):
        bad = rows[rule.broken_by(rows)]
        faults = dict(zip(bad["line"], rule.reasons(bad), strict=True)) | faults
    if faults:
        lines = [f"  line {line}: {faults[line]}" for line in sorted(faults)[:_SHOWN]]
        more = [f"  and {len(faults) - _SHOWN:,} more."] if len(faults) > _SHOWN else []
        count = "1 row is" if len(faults) == 1 else f"{len(faults):,} rows are"
        raise UnreadableFile("\n".join([f"{count} impossible or unreadable.", *lines, *more]))
    return rows
