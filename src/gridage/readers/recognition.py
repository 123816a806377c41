"""What a file holds, judged by its content."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import partial

import numpy as np

from gridage.readers.formats.any_format import read_sheets
from gridage.readers.formats.pages import CUT_SHORT
from gridage.readers.formats.sheet import Sheet
from gridage.readers.mapping.candidates import KNOWN
from gridage.readers.mapping.headers import header_score, mentions
from gridage.readers.mapping.layout import find_layout
from gridage.readers.mapping.tables import trim
from gridage.schemas.config import Config
from gridage.schemas.config.sources import Source, source_for
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.inputs import Input
from gridage.schemas.written_inputs import WRITTEN_INPUTS

_ROWS = 1_000
_SHEETS = 10
#: Points against a kind for each column that it requires and the file lacks.
_LACKING = 8
#: Kinds whose points differ by less than this are equally likely.
_CLOSE = 2
_OWN_TEXTS = ("cause", "parent_id", "from_node", "to_node", "device")


def likeliest_kinds(data: bytes, name: str, config: Config) -> list[str]:
    """The kind of input whose columns a file has, or several that it fits equally. It may fit none."""
    points = dict.fromkeys(WRITTEN_INPUTS, 0.0)
    with suppress(UnreadableFile, ValueError):
        for sheet in _first_rows(data):
            for kind, declared in WRITTEN_INPUTS.items():
                source = source_for(config.sources, f"{kind}/{name}")[1]
                own = _points(sheet, declared, source.model_copy(update={"constants": {}}))
                points[kind] = max(
                    points[kind], own, _points(sheet, declared, Source()) if source.columns else 0
                )
    best = max(points.values())
    kinds = [
        kind for kind in sorted(points, key=lambda kind: -points[kind]) if 0 < points[kind] > best - _CLOSE
    ]
    # Yearly totals may give the customers too, but with no figure they are only customer counts.
    return [kind for kind in kinds if kind != "totals" or "customers" not in kinds]


def headers_of(data: bytes) -> frozenset[str]:
    """All the headers of a file, by which exports of one system are known to belong together."""
    with suppress(UnreadableFile, ValueError):
        return frozenset(header for sheet in _first_rows(data) for header in sheet.headers)
    return frozenset()


def is_cut_short(data: bytes) -> bool:
    """Whether a file says that it is only some of the pages of an export."""
    with suppress(UnreadableFile, ValueError):
        return any(one.problem.startswith(CUT_SHORT) for sheet in _first_rows(data) for one in sheet.doubts)
    return False


def _first_rows(data: bytes) -> list[Sheet]:
    scores = [partial(header_score, declared, frozenset()) for declared in WRITTEN_INPUTS.values()]
    if len(data) > 2**22 and re.match(rb"[\w\"][^\x00-\x08\n]{20,}\n", data) and not data.startswith(b"BZh"):
        data = data[: data.rfind(b"\n", 0, 2**20) + 1] or data
    sheets = read_sheets(data, Source(), lambda row: max(score(row) for score in scores))
    sheets = [sheet.where(np.arange(len(sheet)) < _ROWS) for sheet in sheets[:_SHEETS] if sheet.headers]
    return [trim(sheet, yearly=True)[0] for sheet in sheets]


def _points(sheet: Sheet, declared: Input, source: Source) -> float:
    """Columns that most kinds have, such as the region, count for half. A register's id must be unique."""
    layout = find_layout(sheet, declared, source)
    points = -float(_LACKING * len(layout.lacking(declared)))
    if declared.name == "assets" and {"asset_class", *_OWN_TEXTS}.isdisjoint(layout.places):
        points -= _LACKING
    if declared.name == "customers" and any(
        mentions(h, index) for h in sheet.headers for index in ("saidi", "saifi")
    ):
        return 0
    for name, places in layout.places.items():
        found = next(one for one in layout.candidates[name] if list(one.places) == places)
        weight = 1 if declared.column(name).changes_indices or name in _OWN_TEXTS else 0.5
        if name == "asset_id" and declared.name == "assets":
            weight *= layout.profiles[found.places].distinct_share ** 2
        points += weight * min(max(found.points, KNOWN * (name in layout.reasons)), KNOWN)
    # Shapes that have a length are lines or cables, whatever else the file lacks.
    return max(points, 1) if declared.name == "assets" and "length_km" in sheet.derived else points
