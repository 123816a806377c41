"""A file from the inbox, read into typed rows."""

from __future__ import annotations

import re
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from gridage.readers.ambiguity import Ambiguity, Question, Support, answered, quoted
from gridage.readers.formats.pages import Page
from gridage.readers.formats.sheet import TEXT, Sheet, tidy
from gridage.readers.kinds.conditions import finish_conditions
from gridage.readers.kinds.connectivity import device_of
from gridage.readers.kinds.outage_columns import account_for_customers, account_for_outage_columns
from gridage.readers.kinds.outages import finish_outage_file, finish_outages
from gridage.readers.kinds.registers import account_for_register_columns, finish_assets, possible_attributes
from gridage.readers.kinds.repeats import refuse_snapshots
from gridage.readers.kinds.yearly import (
    account_for_indices,
    finish_customers,
    finish_totals,
    refuse_parts_of_years,
)
from gridage.readers.mapping.headers import key
from gridage.readers.mapping.layout import Layout
from gridage.readers.mapping.profiles import Profiles
from gridage.readers.mapping.reading import Reading, in_line_order, rejected_frame
from gridage.readers.mapping.tables import open_tables, raise_layout_questions, read_values
from gridage.readers.mapping.units import account_for_units, apply_unit, settle_clocks
from gridage.readers.mapping.unused_columns import account_for, is_same_grouping, offer_columns
from gridage.readers.mapping.values import read_dates, report_blanks
from gridage.readers.source_blocks import block_name, sources_block
from gridage.schemas.config import Config
from gridage.schemas.config.sources import Source, source_for
from gridage.schemas.errors import GridageError, UnreadableFile
from gridage.schemas.inputs import INPUTS
from gridage.schemas.outcome import MOST_EXAMPLES, Extent, Finding, extent_of
from gridage.schemas.warnings import warning_kind
from gridage.schemas.written_inputs import WRITTEN_INPUTS

WHERE_KEYS_GO = "`gridage check` on the file prints a [sources] block for gridage.toml."

#: What a kind of file needs beyond its declaration: before its values are read, and after.
_CHECKS: dict[str, tuple[Callable[[Reading], None], ...]] = {
    "outages": (refuse_snapshots, account_for_outage_columns),
    "assets": (account_for_register_columns,),
    "conditions": (partial(account_for, name="state", about={"condition"}, unless=is_same_grouping),),
    "customers": (account_for_customers,),
    "totals": (refuse_parts_of_years, account_for_indices, account_for_customers),
    "works": (partial(account_for, name="cost", about={"cost"}),),
}
_OWN_STEPS = {
    "outages": finish_outages,
    "assets": finish_assets,
    "conditions": finish_conditions,
    "customers": finish_customers,
    "totals": finish_totals,
}


class Origin(NamedTuple):
    """The reading of a sheet, and the places in it of the rows that it gave."""

    reading: Reading
    places: np.ndarray


@dataclass(frozen=True, eq=False)
class Export:
    """len(rows) + len(rejected) + rows_filtered == rows_read. Nothing of a held-back file may be used."""

    source_file: str
    kind: str
    source: str
    """The name of its [sources] block, or ""."""
    rows: pd.DataFrame
    """Every column of its kind, and `line`. In a file of several sheets, lines start again on each."""
    rejections: pd.DataFrame
    """`rejected`, with the kind of each row's fault and the row's asset id."""
    cancelled: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The filtered rows whose status says that they are no outage, or no asset in service. As `rows`."""
    rows_read: int = 0
    rows_filtered: int = 0
    columns: dict[str, str | list[str]] = field(default_factory=dict)
    """Ours → theirs."""
    findings: list[Finding] = field(default_factory=list)
    refusal: str | None = None
    """Why it is held back."""
    questions: list[Question] = field(default_factory=list)
    """What only the user can settle, whether or not it holds the file back."""
    inferred: frozenset[str] = frozenset()
    """Our columns that were found by their words or values, and not by a declared spelling or a key."""
    decided: dict[str, str] = field(default_factory=dict)
    """Keys of a [sources] block that the values have settled."""
    samples: dict[str, list[str]] = field(default_factory=dict)
    """Their header → its first few values."""
    worth_testing: tuple[str, ...] = ()
    """The unused columns of a register that could be attributes."""
    broken_ids: list[str] = field(default_factory=list)
    formats: dict[str, str] = field(default_factory=dict)
    """Our column → how it was read, where that took a decision."""
    notes: list[str] = field(default_factory=list)
    unused_columns: list[str] = field(default_factory=list)
    advice: str = ""
    """A [sources] block that settles what was in doubt."""
    page: Page | None = None
    """What it says about other pages, if it has one table."""
    origins: list[Origin] = field(default_factory=list)
    """Kept until validation, which quotes the rows that it rejects."""

    @property
    def held_back(self) -> str | None:
        """Why it is held back, and where to find the settings that would release it."""
        return f"{self.refusal} {WHERE_KEYS_GO}" if self.refusal and self.advice else self.refusal

    @property
    def refusal_in_full(self) -> str:
        """Why it is held back, with the headers where they help. This is for the terminal alone."""
        return " ".join(filter(None, [self.refusal, *dict.fromkeys(each.headers for each in self.questions)]))

    @property
    def rejected(self) -> pd.DataFrame:
        """line, reason, and raw: the row's cells in the columns that are used."""
        return self.rejections[["line", "reason", "raw"]]

    @property
    def rejected_ids(self) -> list[str]:
        """The asset ids of the rejected rows, so that those assets are not taken for absent."""
        return sorted({*self.rejections["asset_id"].dropna(), *self.broken_ids})

    def without(self, reasons: dict[int, tuple[str, str]]) -> Export:
        """The export with rows moved to `rejected`, and its origins let go.

        `reasons` gives the reason and the kind of fault, by the row's place.
        """
        if not reasons:
            return replace(self, origins=[])
        places = np.array(sorted(reasons))
        start = 0
        frames = [self.rejections]
        for reading, given in self.origins:
            own = places[(places >= start) & (places < start + len(given))]
            why, faults = ([reasons[place][part] for place in own] for part in (0, 1))
            quoted_rows = reading.quoted_rows(given[own - start], why, faults)
            frames.append(_located(quoted_rows, reading.sheet, len(self.origins)))
            start += len(given)
        rows = self.rows.drop(index=places).reset_index(drop=True)
        return replace(self, rows=rows, rejections=in_line_order(frames), origins=[])


def read_export(
    data: bytes, source_file: str, kind: str, config: Config, known_ids: frozenset[str] | None = None
) -> Export:
    """Read a file whose path under inbox/ is `source_file`. A bad one is held back, and never raises.

    `known_ids` are the asset ids of other files, which can show the column that holds them in this one.
    They are None in a run, which reads each file by itself.
    """
    name, source = source_for(config.sources, source_file)
    attempt = partial(_attempt, data, source_file, kind, config, known_ids)
    readings, fault = attempt(source)
    if isinstance(fault, Ambiguity):
        questions = [_with_class_of(source_file, one) for one in _all_questions(fault, source, attempt)]
        export = replace(
            unread_export(source_file, kind, config, str(Ambiguity(*questions))), questions=questions
        )
    elif fault:
        export = unread_export(source_file, kind, config, str(fault))
    else:
        export = _assembled(readings, source_file, kind, name)
    settings = [setting for question in export.questions for setting in question.settings]
    advice = sources_block(settings, source_file, name, taken=config.sources)
    return _described(replace(export, advice=advice), readings)


Attempt = tuple[list[Reading], UnreadableFile | None]


def _attempt(
    data: bytes, name: str, kind: str, config: Config, known_ids: frozenset[str] | None, source: Source
) -> Attempt:
    readings: list[Reading] = []
    try:
        readings = open_tables(data, WRITTEN_INPUTS[kind], source, list(config.condition.criteria), known_ids)
        for reading in readings:
            for check in _CHECKS.get(kind, ()):
                check(reading)
        raise_layout_questions(readings)
        read_values(readings)
        _finish(readings, name, config)
    except UnreadableFile as fault:
        return readings, fault
    except Exception as error:
        return readings, UnreadableFile(unexpected(error, "Reading"))
    return readings, None


def unexpected(error: Exception, work: str) -> str:
    """Why a file is held back after an error that nothing foresaw, so that it never stops the other files.

    An error of the computer, and not of the file, is raised again. The error's text may quote any cell, so
    only its kind and its place in gridage are given.
    """
    if isinstance(error, GridageError | MemoryError | ImportError) or getattr(error, "errno", None):
        raise error
    frames = traceback.walk_tb(error.__traceback__)
    places = [f"{frame.f_globals.get('__name__')}, line {line}" for frame, line in frames]
    where = [place for place in places if place.startswith("gridage")]
    return (
        f"{work} it failed unexpectedly ({type(error).__name__} in {where[-1]}). Save it as plain CSV, and"
        " report this fault."
    )


def _with_class_of(source_file: str, question: Question) -> Question:
    """A register of one class may name it only in its own name, as transformers.csv does."""
    name = block_name(re.sub("(?<=[a-z])(?=[A-Z])", "_", source_file), ()).removesuffix("s")
    settings = [
        one._replace(choices=[name]) if one.choices == ["asset"] and device_of(name) is not None else one
        for one in question.settings
    ]
    return replace(question, settings=tuple(settings))


def _all_questions(first: Ambiguity, source: Source, attempt: Callable[[Source], Attempt]) -> list[Question]:
    """Read on as if each question were answered, so that the user is asked for every key at once."""
    questions: list[Question] = []
    asked: set[tuple[str, ...]] = set()
    fault: UnreadableFile | None = first
    while isinstance(fault, Ambiguity):
        settings = [setting for question in fault.questions for setting in question.settings]
        if questions and (not settings or asked.intersection(setting.path for setting in settings)):
            break
        questions += fault.questions
        if not settings or not all(setting.choices for setting in settings):
            break
        asked.update(setting.path for setting in settings)
        source = answered(source, ((setting.path, setting.choices[0]) for setting in settings))
        fault = attempt(source)[1]
    return questions


def _assembled(readings: list[Reading], source_file: str, kind: str, name: str) -> Export:
    origins = [Origin(one, np.flatnonzero(~one.rejected & ~one.left_out)) for one in readings]
    frames = [one.frame() for one in readings]
    findings = _findings(readings, frames, source_file)
    cancelled = [frame[one.cancelled] for frame, one in zip(frames, readings, strict=True)]
    frames = [
        frame if len(frame) == len(places) else frame.take(places)
        for frame, (_, places) in zip(frames, origins, strict=True)
    ]
    rows = pd.concat(frames, ignore_index=True)
    rejected = in_line_order([_located(one.rejections(), one.sheet, len(readings)) for one in readings])
    filtered = sum(one.rows_filtered + int(one.left_out.sum()) for one in readings)
    notices = {notice.question.problem: notice for one in readings for notice in one.warnings}.values()
    return Export(
        source_file,
        kind,
        name,
        rows,
        rejected,
        pd.concat(cancelled, ignore_index=True),
        rows_read=len(rows) + len(rejected) + filtered,
        rows_filtered=filtered,
        findings=findings,
        questions=[notice.question for notice in notices if notice.question.settings] + readings[0].offers,
        broken_ids=[asset for one in readings for asset in one.ids_on_broken_lines()],
        page=None if readings[1:] else readings[0].sheet.page,
        origins=origins,
    )


def _findings(readings: list[Reading], frames: list[pd.DataFrame], source_file: str) -> list[Finding]:
    """One finding for each problem. Where several sheets have it, their extents add up."""
    findings: dict[str, Finding] = {}
    for reading, frame in zip(readings, frames, strict=True):
        for code, question, rows, unread in reading.warnings:
            lines = [] if rows is None else reading.sheet.lines[rows][:MOST_EXAMPLES].tolist()
            extent = None
            decided = {setting.support for setting in question.settings} == {Support.DATA}
            if question.needed and not decided and warning_kind(code).holds_back:
                meant = ~reading.left_out & ~reading.rejected & (True if rows is None else rows)
                own = Extent(rows=unread) if unread else extent_of(frame[meant])
                before = findings.get(question.problem)
                extent = np.add(own, before.extent if before and before.extent else 0).tolist()
            examples = [(source_file, line) for line in lines]
            findings[question.problem] = Finding(code, source_file, question.text(), examples, extent)
    return list(findings.values())


def unread_export(source_file: str, kind: str, config: Config, reason: str) -> Export:
    """A file that is held back before any of its rows is read."""
    declared = WRITTEN_INPUTS[kind]
    places = {name: [place] for place, name in enumerate(declared.names)}
    sheet = Sheet("", "", declared.names, 1, [pa.nulls(0, TEXT)] * len(places), np.zeros(0, np.int64))
    blank = Reading(sheet, declared, Source(), Layout(Profiles(sheet, Source()), places))
    read_values([blank])
    _finish([blank], "", Config())
    name, _ = source_for(config.sources, source_file)
    return Export(source_file, kind, name, blank.frame(), rejected_frame(), refusal=reason)


def _located(rejected: pd.DataFrame, sheet: Sheet, sheets: int) -> pd.DataFrame:
    return (
        rejected.assign(reason=f"In {quoted(sheet.name)}: " + rejected["reason"]) if sheets > 1 else rejected
    )


def _described(export: Export, readings: list[Reading]) -> Export:
    columns: dict[str, str | list[str]] = {}
    formats: dict[str, str] = {}
    notes = []
    spare = []
    for reading in readings:
        sheet = reading.sheet
        for name, places in reading.places.items():
            headers = [sheet.headers[place] for place in places]
            columns.setdefault(name, headers if len(headers) > 1 else headers[0])
        formats = reading.formats | formats
        where = f"{quoted(sheet.name)} in " if sheet.name else ""
        header = f", with the header on line {sheet.header_line}" if sheet.header_line else ""
        notes += [
            f"Read as {where}{sheet.form}{header}.",
            *reading.notes,
        ]
        spare += [sheet.headers[place] for place in reading.unused if place not in reading.unit_places]
    filters = {key(header) for reading in readings for header in reading.source.keep}
    spare = [header for header in dict.fromkeys(spare) if header and key(header) not in filters]
    export = replace(export, columns=columns, formats=formats, notes=notes, unused_columns=spare)
    if not readings:
        return export
    first = readings[0]
    profiles = first.layout.profiles
    derived = set(first.sheet.derived.values())
    samples = {
        header: tidy(first.sheet.columns[place][:1000]).drop_null().unique()[:3].to_pylist()
        for place, header in enumerate(first.sheet.headers)
    }
    return replace(
        export,
        inferred=frozenset(
            name for name in first.layout.inferred if derived.isdisjoint(first.places.get(name, ()))
        ),
        decided=first.decided,
        samples=samples,
        worth_testing=possible_attributes(profiles, spare) if export.kind == "assets" else (),
    )


def _finish(readings: list[Reading], name: str, config: Config) -> None:
    kind = readings[0].declared.name
    for reading in readings if kind in _OWN_STEPS else ():
        _OWN_STEPS[kind](reading, config)
    if kind == "outages":
        finish_outage_file(readings, name)
    for reading in readings:
        _finish_as_declared(reading, config)


def _finish_as_declared(reading: Reading, config: Config) -> None:
    """After the kind's own step, every date and quantity that it left is read by its declaration."""
    kind = reading.declared.name
    for name in [name for name in reading.timestamps if name not in reading.values]:
        read_dates(reading, name, config.network.timezone)
    for name in list(reading.unitless):
        settle_clocks(reading, name, {})
        apply_unit(reading, name)
    account_for_units(reading)
    report_blanks(reading)
    offer_columns(reading)
    for name in set(reading.declared.names) - set(INPUTS[kind].names):
        reading.values.pop(name, None)
    reading.timestamps.clear()
    reading.declared = INPUTS[kind]
