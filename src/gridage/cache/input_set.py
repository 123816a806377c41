"""The stored files that a run uses. Each merged input is cached, so a run adds only the new files."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gridage.cache.cache import CACHE, note_path, read_frame, read_note, write_frame, write_note
from gridage.cache.validation_cache import ValidationCache
from gridage.history.merging.in_force import merged_input
from gridage.history.merging.merged_input import HeldBack, MergedInput
from gridage.history.merging.pages import doubt_about_page
from gridage.readers.export import unexpected
from gridage.schemas.config.sources import source_for
from gridage.schemas.file_versions import FileVersion, standing
from gridage.schemas.inputs import INPUTS
from gridage.schemas.outcome import Finding
from gridage.store.baselines import Baseline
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
    baselines: Sequence[Baseline] = ()
    """The cases that had been filed, from the earliest."""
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
        return {kind: self._merged(kind) for kind in kinds}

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
        """The files to merge, in their order."""
        for version in self.versions:
            if version.purged and not version.forgotten_at:
                raise purged_error(version)
        return {kind: standing(self.versions, kind) for kind in INPUTS}

    def _merged(self, kind: str) -> MergedInput:
        """After an unexpected error the files are merged one by one, and any that raises is held back."""
        try:
            merged = self._merged_except(kind, {}, one_by_one=False)
            merged.finish()
            return merged
        except Exception as error:
            unexpected(error, "Merging")
        faults: dict[int, str] = {}
        while True:
            known = len(faults)
            merged = self._merged_except(kind, faults, one_by_one=True)
            if len(faults) == known:
                merged.finish()
                return merged

    def _merged_except(self, kind: str, faults: dict[int, str], *, one_by_one: bool) -> MergedInput:
        """`faults` says why versions cannot be merged. At one more, this adds it and stops."""
        validation = self.validation
        merged = merged_input(kind, validation.config, self.end)
        merged.read = validation.new_file
        done = self._merged_before[kind] = self._resume(kind, merged)
        versions = self._by_kind[kind]
        for position, version in enumerate(versions):
            ahead = position >= done and validation.has_rows(version)
            summary = validation.summary(version)
            if not merged.files.is_news(version, summary.content) or position < done or summary.held_back:
                continue
            if version.number in faults:
                merged.held_back[version.number] = HeldBack("", faults[version.number])
                continue
            if doubt := self._page_doubt(version):
                merged.findings[version.number] = [doubt]
            new = validation.new_file(version)
            try:
                merged.add(*new)
                if one_by_one:
                    merged.finish()
            except Exception as error:
                if not one_by_one:
                    raise
                faults[version.number] = unexpected(error, "Merging")
                break
            del new
            if not ahead and version != versions[-1]:
                validation.drop_rows(version)
        return merged

    def _page_doubt(self, version: FileVersion) -> Finding | None:
        validation = self.validation
        return doubt_about_page(version, self._by_kind[version.kind], validation.summary, validation.config)

    def _lone_pages(self, kind: str, length: int) -> list[int]:
        """The numbers of those among the first files that lack their other pages."""
        return [version.number for version in self._by_kind[kind][:length] if self._page_doubt(version)]

    def _resume(self, kind: str, merged: MergedInput) -> int:
        """Fill a merged input from the cache. Returns the number of files that it then holds."""
        note = self._cached(kind)
        rows = read_frame(self._folder / note["name"]) if note else None
        if not note or rows is None or note["lone_pages"] != self._lone_pages(kind, note["length"]):
            return 0
        merged.parts = [rows]
        merged.held_back = {int(number): HeldBack(*held) for number, held in note["held_back"].items()}
        merged.findings = {
            int(number): [Finding(*found) for found in own] for number, own in note["findings"].items()
        }
        return int(note["length"])

    def _keep(self, kind: str, merged: MergedInput) -> None:
        length = len(self._by_kind[kind])
        name = self._name(kind, length)
        write_frame(self._folder / name, merged.rows)
        note = {"length": length, "name": name, "held_back": merged.held_back, "findings": merged.findings}
        note["lone_pages"] = self._lone_pages(kind, length)
        write_note(self._folder / f"{kind}.json", note)
        for other in self._folder.glob(f"{kind}-*"):
            if other.name != name:
                other.unlink()

    def _name(self, kind: str, length: int) -> str:
        """The cached rows are named after all that they were made from."""
        validation = self.validation
        chain = [(version, validation.key(version)) for version in self._by_kind[kind][:length]]
        sources = [source_for(validation.config.sources, version.source_file) for version, _ in chain]
        modes = [(name, source.mode) for name, source in sources]
        # Only outages are entered differently under an as-of date.
        end = self.end if kind == "outages" else None
        return f"{kind}-{digest_of(code_digest('history'), chain, modes, end)}.arrow"

    def _cached(self, kind: str) -> dict[str, Any] | None:
        """The note on the cached merged input, if that holds the first of these very files."""
        note = read_note(self._folder / f"{kind}.json")
        return note if note and self._name(kind, note["length"]) == note["name"] else None
