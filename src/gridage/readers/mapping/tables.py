"""Finding an input's table in a file, which may have it on several sheets or in several members."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import partial
from typing import NamedTuple

import numpy as np

from gridage.readers.ambiguity import (
    Ambiguity,
    Question,
    Setting,
    Support,
    ask,
    listed,
    quoted,
)
from gridage.readers.formats.delimited import read_delimited
from gridage.readers.formats.files import unpack
from gridage.readers.formats.parquet import read_parquet
from gridage.readers.formats.sheet import Sheet, distinct
from gridage.readers.formats.workbook import read_workbook
from gridage.readers.mapping.headers import key, recogniser
from gridage.readers.mapping.layout import Layout, find_layout, locate
from gridage.readers.mapping.non_data_rows import trim
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.values import Evidence, Values
from gridage.schemas.config.sources import Source, nearest
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.inputs import Input
from gridage.schemas.text import fold


class _Table(NamedTuple):
    sheet: Sheet
    layout: Layout
    notes: list[str]


def open_tables(data: bytes, declared: Input, source: Source, named: Sequence[str] = ()) -> list[Reading]:
    """A reading of each sheet that holds the table, with its columns found and no value read yet.

    `named` are further headers that the table is expected to have.
    """
    tables = []
    for sheet in _wanted(list(_sheets(data, declared, source, named)), source):
        sheet, notes = trim(sheet, yearly="year" in declared.names)
        tables.append(_Table(sheet, find_layout(sheet, declared, source), notes))
    required = {column.name for column in declared.columns if column.required}
    best = max(
        tables,
        key=lambda t: (
            required <= set(t.layout.places),
            len(t.sheet) > 0,
            len(t.layout.places),
            len(t.sheet),
        ),
    )
    chosen = [
        table
        for table in tables
        if table is best or (len(table.sheet) and (source.sheet or _alike(table, best)))
    ]
    several = len(tables) > 1
    raise_all(
        [
            (table.sheet.name if several else "", ambiguity)
            for table in chosen
            for ambiguity in table.layout.ambiguities
        ]
    )
    readings = [_reading(table, declared, source) for table in chosen]
    if several:
        _report_sheets(readings, [table for table in tables if not any(table is one for one in chosen)])
    return readings


def read_values(readings: list[Reading]) -> None:
    evidence = Evidence()
    steps = [Values(reading, evidence) for reading in readings]
    several = len(readings) > 1
    raise_all(
        [
            (step.reading.sheet.name if several else "", ambiguity)
            for step in steps
            for ambiguity in step.read()
        ]
    )


def raise_all(questions: list[tuple[str, Question]]) -> None:
    """Questions, each with the name of its sheet, as one error. A setting is asked for once."""
    asked: dict[object, Question] = {}
    for sheet, question in questions:
        about = tuple(setting.path for setting in question.settings) or question.problem
        asked.setdefault(about, question.about(sheet and f"In {quoted(sheet)}:"))
    if asked:
        raise Ambiguity(*asked.values())


def _sheets(data: bytes, declared: Input, source: Source, named: Sequence[str]) -> Iterator[Sheet]:
    theirs = [[names] if isinstance(names, str) else names for names in source.columns.values()]
    expected = frozenset(key(name) for names in (*theirs, source.keep, named) for name in names if name)
    score = partial(recogniser(declared).count, named=expected)
    for name, form, content in unpack(data):
        try:
            if form == "workbook":
                yield from read_workbook(name, content, source, score)
            elif form == "parquet":
                yield read_parquet(name, content)
            elif (sheet := read_delimited(name, content, source, score)) is not None:
                yield sheet
        except UnreadableFile as fault:
            if name and source.sheet and form != "workbook" and not _is_named(name, source.sheet):
                continue
            where = name and f"In {quoted(name)}:"
            if isinstance(fault, Ambiguity):
                raise fault.about(where) from None
            raise UnreadableFile(f"{where} {fault}".strip()) from None


def _wanted(sheets: list[Sheet], source: Source) -> list[Sheet]:
    sheets = [sheet for sheet in sheets if sheet.headers]
    if not sheets:
        raise UnreadableFile("It is empty. Export it again.")
    if not source.sheet or not sheets[0].name:
        return sheets
    names = [sheet.name for sheet in sheets]
    for pattern in source.sheet:
        if not any(_is_named(name, [pattern]) for name in names):
            message = f"It has no sheet {quoted(pattern)}, only {listed(names)}."
            raise ask(message, Setting("sheet", names), cure="Rename one")
    return [sheet for sheet in sheets if _is_named(sheet.name, source.sheet)]


def _is_named(name: str, patterns: list[str]) -> bool:
    """A sheet in a zip file is "book.xlsx/Sheet1", and answers to either part too."""
    spellings = [fold(name), *fold(name).split("/")]
    return any(
        one == fold(wanted) or fnmatchcase(one, fold(wanted)) for one in spellings for wanted in patterns
    )


def _alike(table: _Table, best: _Table) -> bool:
    """More of the same table: the same columns of ours, or for the most part the same headers."""
    ours, theirs = ({key(header) for header in one.sheet.headers if header} for one in (table, best))
    same_columns = set(table.layout.places) == set(best.layout.places) and len(best.layout.places) > 1
    return same_columns or 3 * len(ours & theirs) >= 2 * len(ours | theirs)


def _report_sheets(readings: list[Reading], others: list[_Table]) -> None:
    first, names = readings[0], [reading.sheet.name for reading in readings]
    if len(readings) > 1 and not first.source.sheet:
        message = f"{listed(names)} have the same columns, and are read as one table."
        setting = Setting("sheet", [names, *names], Support.DATA)
        first.warn("several_sheets", message, setting, cure="If that is wrong, delete some")
    for table in others:
        name = table.sheet.name
        if len(table.sheet) > (len(first.sheet) if table.layout.ambiguities else 0):
            first.warn(
                "sheet_not_read",
                f"{quoted(name)} has other columns than {quoted(names[0])}, and is not read.",
                Setting("sheet", [names, [*names, name]], Support.DATA),
                cure=f"If it holds {first.declared.name} too, give it the same headers",
            )
        else:
            first.notes.append(f"Not read: {quoted(name)}, which holds no {first.declared.name}.")


def _reading(table: _Table, declared: Input, source: Source) -> Reading:
    kept, warnings = _kept(table.sheet, source.keep)
    sheet = table.sheet.where(kept)
    reading = Reading(sheet, declared, source, table.layout.places, int((~kept).sum()), notes=table.notes)
    for message in warnings:
        reading.warn("nothing_kept", message)
    for name, rivals in table.layout.passed_over.items():
        chosen, others = ([sheet.headers[at] for at in places] for places in (reading.places[name], rivals))
        reading.warn(
            "column_in_doubt",
            f"{name} is read from {reading.header(name)}, and not from {listed(others)}.",
            Setting(f"columns.{name}", [chosen if len(chosen) > 1 else chosen[0], *others]),
            cure="If that is wrong, rename it",
        )
    if sheet.encodings:
        used, rival = sheet.encodings
        reading.warn(
            "encoding_in_doubt",
            f"It is read as {used}, but may be {rival}.",
            Setting("encoding", sheet.encodings),
            cure="If accents look wrong, use UTF-8",
            needed=False,
        )
    if not (len(table.sheet) or sheet.broken):
        reading.warn("no_rows", "It has a header and no rows. If it should have some, export it again.")
    return reading


def _kept(sheet: Sheet, keep: Mapping[str, list[str]]) -> tuple[np.ndarray, list[str]]:
    kept, warnings = np.ones(len(sheet), dtype=bool), []
    for header, values in keep.items():
        cells = sheet.columns[locate(sheet, header, "keep")]
        wanted = {fold(value) for value in values}
        texts, codes = distinct(cells)
        seen = [text or "" for text in texts.to_pylist()]
        found = np.array([fold(text) in wanted for text in seen], dtype=bool)[codes]
        if len(sheet) and not found.any():
            close = nearest(values[0], seen[:1000]) if values else None
            cure = f"Did you mean {quoted(close)}?" if close else f"It has {listed(seen)}."
            message = f"No row has {listed(values)} in {quoted(header)}, so keep leaves out every row. {cure}"
            warnings.append(message)
        kept &= found
    return kept, warnings
