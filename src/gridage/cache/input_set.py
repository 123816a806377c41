"""The stored files that a run uses. Each merged input is cached, so a run adds only the new files."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gridage.cache.cache import CACHE, note_path, read_frame, read_note, write_frame, write_note
from gridage.cache.validation_cache import ValidationCache
from gridage.history.merging.kinds import merged_input
from gridage.history.merging.merged_input import HeldBack, MergedInput
from gridage.schemas.file_versions import FileVersion
from gridage.schemas.inputs import INPUTS
from gridage.schemas.outcome import Finding
from gridage.store.digests import code_digest, digest_of
from gridage.store.integrity import purged_error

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
    confirmed: dict[str, list[float | None]] = field(default_factory=dict)
    """The implausible outages that were confirmed, as `Store.confirmed_outages` gives them."""
    _merged_before: dict[str, int] = field(default_factory=dict, init=False)
    """By kind, how many of the files the cache held."""

    def to_validate(self, kinds: Iterable[str] = INPUTS) -> list[FileVersion]:
        """The files of these kinds whose rows are needed and not cached."""
        wanted = [
            version
            for kind in kinds
            for version in self._by_kind[kind][(self._cached(kind) or {}).get("length", 0) :]
            if not (known := self.validation.cached(version))
            or not (known.held_back or self.validation.has_rows(version))
        ]
        sizes = np.cumsum([0, *(version.size for version in wanted)])
        wanted = wanted[: np.searchsorted(sizes, VALIDATED_AHEAD_BYTES)]
        # The smallest goes first and loads Great Expectations, while the largest are being read.
        wanted.sort(key=lambda version: -version.size)
        return wanted[-1:] + wanted[:-1]

    def merged(self, kinds: Collection[str] = INPUTS) -> dict[str, MergedInput]:
        """For each of these kinds, all its files, merged in the order of reading."""
        with ThreadPoolExecutor(2) as pool:
            return dict(zip(kinds, pool.map(self._merged, kinds), strict=True))

    def keep(self, merged: dict[str, MergedInput]) -> None:
        """Cache the merged inputs to which files were added, so that the next run starts from them."""
        for kind, own in merged.items():
            if self.present and own.parts and self._merged_before[kind] < len(self._by_kind[kind]):
                self._keep(kind, own)

    def tidy(self, accepted: dict[int, int]) -> None:
        """Let go of the cached rows of files that later ones have mostly superseded, and note what is due."""
        current = [version for version in self.versions if not version.forgotten_at]
        self.validation.keep_only(current)
        due = {}
        for version in current:
            summary = self.validation.summary(version)
            if 2 * accepted.get(version.number, 0) < summary.rows_read:
                self.validation.drop_rows(version)
            if summary.next_due:
                due[version.number] = summary.next_due
        write_note(note_path(self.validation.project, "due"), due)

    @property
    def cache(self) -> Path | None:
        """The folder in which steps may keep results for the next run, if this run may."""
        return self.validation.project / CACHE if self.present else None

    @property
    def _folder(self) -> Path:
        return self.validation.project / CACHE / "merged"

    @cached_property
    def _by_kind(self) -> dict[str, list[FileVersion]]:
        """The files to merge. One that was only moved or renamed keeps the place of its first reading."""
        first_names: dict[object, str] = {}
        by_kind: dict[str, list[FileVersion]] = {kind: [] for kind in INPUTS}
        for version in self.versions:
            if version.purged and not version.forgotten_at:
                raise purged_error(version)
            if not version.forgotten_at:
                identity = (
                    version.kind,
                    version.digest,
                    version.modified_ns,
                    self.validation.source_of(version),
                )
                if first_names.setdefault(identity, version.source_file) == version.source_file:
                    by_kind[version.kind].append(version)
        return by_kind

    def _merged(self, kind: str) -> MergedInput:
        merged, versions = merged_input(kind, self.validation.config, self.end), self._by_kind[kind]
        note = self._cached(kind)
        rows = read_frame(self._folder / note["name"]) if note else None
        done = 0
        if note and rows is not None:
            done, merged.parts = note["length"], [rows]
            merged.held_back = {int(number): HeldBack(*held) for number, held in note["held_back"].items()}
            merged.findings = {
                int(number): [Finding(*found) for found in own] for number, own in note["findings"].items()
            }
        del rows
        for version in versions[done:]:
            ahead = self.validation.has_rows(version)
            summary = self.validation.summary(version)
            if not summary.held_back:
                merged.add(version, self.validation.frame(version, "rows"), summary)
                if not ahead and version != versions[-1]:
                    self.validation.drop_rows(version)
        self._merged_before[kind] = done
        merged.finish()
        return merged

    def _keep(self, kind: str, merged: MergedInput) -> None:
        length = len(self._by_kind[kind])
        name = self._name(kind, length)
        write_frame(self._folder / name, merged.rows)
        note = {"length": length, "name": name, "held_back": merged.held_back, "findings": merged.findings}
        write_note(self._folder / f"{kind}.json", note)
        for other in self._folder.glob(f"{kind}-*"):
            if other.name != name:
                other.unlink()

    def _name(self, kind: str, length: int) -> str:
        """The cached rows are named after all that they were made from."""
        validation = self.validation
        chain = [(version, validation.key(version)) for version in self._by_kind[kind][:length]]
        whole = [name for name, source in validation.config.sources.items() if source.mode == "replace"]
        modes = [validation.source_of(version) in whole for version, _ in chain] if whole else []
        # Only outages are entered differently under an as-of date.
        end = self.end if kind == "outages" else None
        return f"{kind}-{digest_of(code_digest('history'), chain, any(modes) and modes, end)}.arrow"

    def _cached(self, kind: str) -> dict[str, Any] | None:
        """The note on the cached merged input, if that holds the first of these very files."""
        note = read_note(self._folder / f"{kind}.json")
        return note if note and self._name(kind, note["length"]) == note["name"] else None
