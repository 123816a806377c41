"""From stored files to the records in force. Each book is cached, so a run adds only the new files."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gridage.history.frames import completed
from gridage.history.join import RecordsInForce
from gridage.history.merging import corrections
from gridage.history.merging.accounting import account, unused_sources, vanished_rows
from gridage.history.merging.merged_inputs import HeldBack, MergedInput, merged_input
from gridage.history.merging.overlaps import overlap_findings
from gridage.history.merging.register import as_it_stood
from gridage.schemas.config.sources import source_for
from gridage.schemas.errors import GridageError
from gridage.schemas.inputs import INPUTS
from gridage.schemas.outcome import Finding, Outcome
from gridage.tasks.ingest import CACHE, read_note
from gridage.warehouse.store import Version, write_json
from gridage.warehouse.validation_cache import ValidationCache, digest_of, read_frame, write_frame

#: Files are examined side by side up to this many bytes. Beyond that each waits for its turn in its
#: book, so that reading years of nightly registers again does not fill the disk.
EXAMINED_AHEAD_BYTES = 2 * 2**30


@dataclass(frozen=True)
class InputSet:
    """The stored files that a run uses. `end` is the day after an as-of date.

    A run of the present keeps its books for the next. One of the past leaves the cache as it is.
    """

    examiner: ValidationCache
    versions: list[Version]
    end: np.datetime64 | None = None
    present: bool = True

    def to_examine(self) -> list[Version]:
        wanted = [
            version
            for kind in INPUTS
            for version in self._of(kind)[self._cached_length(kind) :]
            if not (known := self.examiner.cached(version))
            or not (known.held_back or self.examiner.has_rows(version))
        ]
        sizes = np.cumsum([0, *(version.size for version in wanted)])
        wanted = wanted[: np.searchsorted(sizes, EXAMINED_AHEAD_BYTES)]
        # The smallest goes first and loads Great Expectations, while the largest are being read.
        wanted.sort(key=lambda version: -version.size)
        return wanted[-1:] + wanted[:-1]

    def book(self, kind: str) -> MergedInput:
        book, versions = merged_input(kind, self.examiner.config, self.end), self._of(kind)
        done = self._cached_length(kind)
        rows = read_frame(self._path(kind, done)) if done else None
        if rows is None:
            done = 0
        else:
            note = read_note(self._note(kind))
            book.parts = [rows]
            book.held_back = {int(number): HeldBack(*held) for number, held in note["held_back"].items()}
            book.findings = {
                int(n): [Finding(*found) for found in own] for n, own in note["findings"].items()
            }
        for version in versions[done:]:
            ahead = self.examiner.has_rows(version)
            examined = self.examiner.examined(version)
            if not examined.held_back:
                book.add(version, self.examiner.frame(version, "rows"), examined)
                if not ahead and version != versions[-1]:
                    self.examiner.drop_rows(version)
        if self.present and book.parts and done < len(versions):
            self._keep(kind, book)
        return book

    def _keep(self, kind: str, book: MergedInput) -> None:
        length = len(self._of(kind))
        path = self._path(kind, length)
        write_frame(path, book.rows)
        note = {"length": length, "name": path.name, "held_back": book.held_back, "findings": book.findings}
        write_json(self._note(kind), note)
        for other in path.parent.glob(f"{kind}-*"):
            if other != path:
                other.unlink()

    def _of(self, kind: str) -> list[Version]:
        """A file that was only moved or renamed keeps the place of its first reading."""
        first: dict[object, Version] = {}
        for version in self.versions:
            if version.kind == kind and not version.forgotten_at:
                source = source_for(self.examiner.config.sources, version.source_file)[0]
                identity = (version.digest, version.modified_ns, source)
                if first.setdefault(identity, version).source_file == version.source_file:
                    first.setdefault(version.number, version)
        return list(dict.fromkeys(first.values()))

    def _note(self, kind: str) -> Path:
        return self.examiner.project / CACHE / "books" / f"{kind}.json"

    def _path(self, kind: str, length: int) -> Path:
        chain = [(version, self.examiner.key(version)) for version in self._of(kind)[:length]]
        # Only outages are entered differently under an as-of date.
        return self._note(kind).with_name(
            f"{kind}-{digest_of(chain, self.end if kind == 'outages' else None)}.arrow"
        )

    def _cached_length(self, kind: str) -> int:
        """How many of the files the cached book holds already."""
        note = read_note(self._note(kind))
        if not note or self._path(kind, note["length"]).name != note["name"]:
            return 0
        return int(note["length"])

    def tidy(self, accepted: dict[int, int]) -> None:
        """Let go of the cached rows of files that later ones have mostly superseded."""
        current = [version for version in self.versions if not version.forgotten_at]
        self.examiner.keep_only(current)
        for version in current:
            if 2 * accepted.get(version.number, 0) < self.examiner.examined(version).rows_read:
                self.examiner.drop_rows(version)


def consolidate(input_set: InputSet, refused: dict[str, str]) -> tuple[RecordsInForce, Outcome]:
    """The records in force, and the account of every file and row."""
    with ThreadPoolExecutor(2) as pool:
        books = dict(zip(INPUTS, pool.map(input_set.book, INPUTS), strict=True))
    rows = {kind: book.rows for kind, book in books.items() if book.parts}
    outages = replaced = counted = pd.DataFrame({"version": pd.Series(dtype="int64")})
    if len(rows.get("outages", ())):
        outages, replaced, counts = corrections.settle(
            rows["outages"], input_set.examiner.config.network, input_set.end
        )
        counted = rows["outages"].loc[
            counts, ["version", "source_file", "line", "started_at_utc", "updated_at"]
        ]
    others = {
        kind: _as_of(kind, rows[kind], input_set) if kind in rows else completed(kind)
        for kind in INPUTS
        if kind != "outages"
    }
    in_force = pd.concat([frame["version"] for frame in (counted, *others.values())])
    accepted = in_force.value_counts().to_dict()
    outcome = account(input_set.examiner, input_set.versions, list(books.values()), accepted, refused)
    if input_set.present:
        input_set.tidy(accepted)
    if outages.empty:
        raise GridageError(
            _nothing_to_measure(outcome.tables["source_files"], outcome.tables["rejected_rows"])
        )
    outcome.tables["replaced_rows"] = replaced.rename(columns={"version": "file_version"})
    outcome.findings += [
        *vanished_rows(input_set.examiner, counted, input_set.versions),
        *overlap_findings(rows["outages"], outages),
        *_updated_later(counted, input_set.end),
        *unused_sources(input_set.examiner.config, input_set.versions),
    ]
    return RecordsInForce(outages, **others), outcome


def _as_of(kind: str, rows: pd.DataFrame, input_set: InputSet) -> pd.DataFrame:
    if kind == "assets":
        return as_it_stood(rows, input_set.end)
    dated_by = INPUTS[kind].dated_by
    if input_set.end is None or dated_by is None:
        return rows
    if dated_by != "year":
        return rows[rows[dated_by] < input_set.end].reset_index(drop=True)
    year_starts = (
        rows["year"].astype("int64").astype("str").str.zfill(4)
        + f"-{input_set.examiner.config.network.year_starts}"
    )
    return rows[year_starts < str(input_set.end)].reset_index(drop=True)


def _updated_later(counted: pd.DataFrame, end: np.datetime64 | None) -> list[Finding]:
    if end is None or not (late := (counted["updated_at"] >= end).sum()):
        return []
    message = (
        f"Rows of earlier outages count though they were updated after the as-of date: {late:,}. Only a row "
        'with an outage_id, an older stored copy and a source in mode "add" can be taken back to that day.'
    )
    return [Finding("updated_after_as_of", "outages", message)]


def _nothing_to_measure(files: pd.DataFrame, rejected: pd.DataFrame) -> str:
    lines = ["There is no outage to measure, so nothing was published."]
    for file in files.itertuples():
        if file.status == "held_back":
            lines.append(f"{file.source_file} is held back: {file.reason}")
        elif file.kind == "outages":
            lines.append(
                f"{file.source_file}: {file.rows_read:,} rows, of which {file.rows_rejected:,} rejected, "
                f"{file.rows_filtered:,} left out by `keep`, and the rest superseded or after the as-of date."
            )
    lines += [f"{row.source_file}, line {row.line}: {row.reason}" for row in rejected.head(5).itertuples()]
    if len(lines) == 1:
        lines.append(
            "Put outage exports in inbox/outages/. `gridage check FILE` shows how one would be read."
        )
    return "\n".join(lines)
