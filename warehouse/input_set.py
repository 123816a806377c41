"""The stored files that a run uses. Each merged input is cached, so a run adds only the new files."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridage.history.merging.merged_inputs import HeldBack, MergedInput, merged_input
from gridage.schemas.config.sources import source_for
from gridage.schemas.files import FileVersion
from gridage.schemas.inputs import INPUTS
from gridage.schemas.outcome import Finding
from gridage.warehouse.cache import CACHE, digest_of, read_frame, read_note, write_frame, write_note
from gridage.warehouse.validation_cache import ValidationCache

#: Files are validated side by side up to this many bytes. Beyond that each waits for its turn to be
#: merged, so that reading years of nightly registers again does not fill the disk.
VALIDATED_AHEAD_BYTES = 2 * 2**30


@dataclass(frozen=True)
class InputSet:
    """The stored files that a run uses. `end` is the day after an as-of date.

    A run of the present keeps its merged inputs for the next. One of the past leaves the cache as it is.
    """

    validation: ValidationCache
    versions: list[FileVersion]
    end: np.datetime64 | None = None
    present: bool = True

    def to_validate(self) -> list[FileVersion]:
        """The files whose rows are needed and not cached."""
        wanted = [
            version
            for kind in INPUTS
            for version in self._of(kind)[self._cached_length(kind) :]
            if not (known := self.validation.cached(version))
            or not (known.held_back or self.validation.has_rows(version))
        ]
        sizes = np.cumsum([0, *(version.size for version in wanted)])
        wanted = wanted[: np.searchsorted(sizes, VALIDATED_AHEAD_BYTES)]
        # The smallest goes first and loads Great Expectations, while the largest are being read.
        wanted.sort(key=lambda version: -version.size)
        return wanted[-1:] + wanted[:-1]

    def merged(self, kind: str) -> MergedInput:
        """All the files of one kind, merged in the order of reading."""
        merged, versions = merged_input(kind, self.validation.config, self.end), self._of(kind)
        done = self._cached_length(kind)
        rows = read_frame(self._path(kind, done)) if done else None
        if rows is None:
            done = 0
        else:
            note = read_note(self._note(kind))
            merged.parts = [rows]
            merged.held_back = {int(number): HeldBack(*held) for number, held in note["held_back"].items()}
            merged.findings = {
                int(n): [Finding(*found) for found in own] for n, own in note["findings"].items()
            }
        for version in versions[done:]:
            ahead = self.validation.has_rows(version)
            summary = self.validation.summary(version)
            if not summary.held_back:
                merged.add(version, self.validation.frame(version, "rows"), summary)
                if not ahead and version != versions[-1]:
                    self.validation.drop_rows(version)
        if self.present and merged.parts and done < len(versions):
            self._keep(kind, merged)
        return merged

    def _keep(self, kind: str, merged: MergedInput) -> None:
        length = len(self._of(kind))
        path = self._path(kind, length)
        write_frame(path, merged.rows)
        note = {
            "length": length,
            "name": path.name,
            "held_back": merged.held_back,
            "findings": merged.findings,
        }
        write_note(self._note(kind), note)
        for other in path.parent.glob(f"{kind}-*"):
            if other != path:
                other.unlink()

    def _of(self, kind: str) -> list[FileVersion]:
        """A file that was only moved or renamed keeps the place of its first reading."""
        first: dict[object, FileVersion] = {}
        for version in self.versions:
            if version.kind == kind and not version.forgotten_at:
                source = source_for(self.validation.config.sources, version.source_file)[0]
                identity = (version.digest, version.modified_ns, source)
                if first.setdefault(identity, version).source_file == version.source_file:
                    first.setdefault(version.number, version)
        return list(dict.fromkeys(first.values()))

    def _note(self, kind: str) -> Path:
        return self.validation.project / CACHE / "merged" / f"{kind}.json"

    def _path(self, kind: str, length: int) -> Path:
        chain = [(version, self.validation.key(version)) for version in self._of(kind)[:length]]
        # Only outages are entered differently under an as-of date.
        return self._note(kind).with_name(
            f"{kind}-{digest_of(chain, self.end if kind == 'outages' else None)}.arrow"
        )

    def _cached_length(self, kind: str) -> int:
        """How many of the files the cached merged input holds already."""
        note = read_note(self._note(kind))
        if not note or self._path(kind, note["length"]).name != note["name"]:
            return 0
        return int(note["length"])

    def tidy(self, accepted: dict[int, int]) -> None:
        """Let go of the cached rows of files that later ones have mostly superseded."""
        current = [version for version in self.versions if not version.forgotten_at]
        self.validation.keep_only(current)
        for version in current:
            if 2 * accepted.get(version.number, 0) < self.validation.summary(version).rows_read:
                self.validation.drop_rows(version)
