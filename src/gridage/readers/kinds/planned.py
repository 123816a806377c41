"""Planned outages that no flag marks. Read as failures, they would raise every index."""

from __future__ import annotations

import numpy as np

from gridage.readers.ambiguity import Setting, quoted, quoted_list
from gridage.readers.mapping.candidates import UNSAID
from gridage.readers.mapping.headers import concepts, mentions, tokens
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.unused_columns import concepts_at, is_unsettled, spare
from gridage.readers.parsing.causes import built_in_match
from gridage.readers.parsing.cells import own_word
from gridage.schemas.inputs import OUTAGES
from gridage.schemas.vocabulary import PLANNED

_COLUMN = OUTAGES.column("planned")
#: A column with more different values than this tells no two kinds of outage apart.
_MOST_KINDS = 12


def account_for_planned(readings: list[Reading], name: str) -> None:
    """Where no column is read as planned, another may say so, or a heading, a sheet's name or the file's."""
    for reading in readings:
        if not (is_unsettled(reading, "planned") and len(reading.sheet)):
            continue
        if _names_planned(reading.sheet.name) and not all(_names_planned(one.sheet.name) for one in readings):
            reading.values["planned"] = np.ones(len(reading.sheet))
            reading.notes.append(f"The outages of {quoted(reading.sheet.name)} are planned, by its name.")
        elif likely := _likely_columns(reading):
            headers = [reading.sheet.headers[place] for place in likely]
            problem = f"{quoted_list(headers)} seems to tell planned outages from faults, but is not read."
            reading.warn("column_in_doubt", problem, Setting("columns.planned", [*headers, ""]))
        elif not _has_planned_causes(reading):
            _doubt_titles(reading, name.rpartition("/")[2])


def _names_planned(title: str) -> bool:
    return own_word(" ".join(tokens(title)), _COLUMN) == 1 and not mentions(title, "without")


def _is_planned_cause(text: str) -> bool:
    return bool((found := built_in_match(text)) and found[0].group == PLANNED)


def _has_planned_causes(reading: Reading) -> bool:
    return "cause" in reading.places and any(map(_is_planned_cause, reading.profile("cause").counts))


def _likely_columns(reading: Reading) -> list[int]:
    """Those that say so by header or by values. If no cause does, one that cannot be understood may."""
    fitting = {one.places[0] for one in reading.layout.spare("planned") if one.header >= UNSAID}
    is_foreign = not concepts_at(reading, reading.places["started_at"][0]) & {"start", "date", "time"}
    likely = []
    for place in spare(reading):
        profile = reading.layout.profiles[(place,)]
        header = reading.sheet.headers[place]
        said = concepts_at(reading, place)
        if profile.is_flag:
            is_named = own_word(" ".join(tokens(header)), _COLUMN) is not None
            may_be = "notice" in said
        elif len(profile.counts) <= _MOST_KINDS:
            is_named = {own_word(text, _COLUMN) for text in profile.counts} == {0, 1}
            is_coded = said - {"outage"} == {"class"} and all(concepts(header))
            is_coded &= list(map(len, profile.counts)) == [1, 1]
            is_worded = any(map(_is_planned_cause, profile.counts)) and "remark" not in said
            may_be = is_coded or is_worded
        else:
            continue
        may_be |= is_foreign and not said and len(profile.counts) == 2 < len(profile.sample) / 2
        if place in fitting or is_named or (may_be and not _has_planned_causes(reading)):
            likely.append(place)
    return likely


def _doubt_titles(reading: Reading, file: str) -> None:
    sheet = reading.sheet
    rejected = sheet.rows(np.flatnonzero(reading.rejected)[:100])
    headings = [row[0] for row in rejected if not any(row[1:])]
    headings += [one.raw for one in sheet.broken[:100] if sheet.separator not in one.raw]
    if any(map(_names_planned, headings)):
        problem = "It has a heading for planned outages among its rows, but they are read as failures."
        cure = 'set columns.planned = "" if they are'
        reading.warn("column_in_doubt", problem, cure="Add a column Planned with yes or no", key_cure=cure)
    elif any(map(_names_planned, (sheet.name, file, sheet.title))):
        problem = "By its name or its title, it lists planned outages, but no column says so."
        reading.warn("column_in_doubt", problem, Setting("constants.planned", ["yes", "no"]))
