"""Input that is read and merged in memory, for studies that write nothing."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import get_args

import pandas as pd

from gridage.cache.input_set import InputSet
from gridage.cache.validation_cache import CachedRows, ValidationCache
from gridage.history.merging.doubts import CONFIRM
from gridage.history.merging.merged_input import MergedInput
from gridage.readers.export import Export
from gridage.readers.frames import for_frames, frame_as_file, frame_name
from gridage.schemas.config import Config
from gridage.schemas.errors import GridageError
from gridage.schemas.file_versions import FileVersion, ValidatedFile
from gridage.schemas.inputs import INPUTS


class ValidationInMemory(ValidationCache):
    """Applies the same rules as a run, without the seconds that Great Expectations takes to load.

    `read` gives a file's content, where that is not to come from the project's store.
    """

    _QUICK = True

    def __init__(
        self, project: Path, config: Config, read: Callable[[FileVersion], bytes] | None = None
    ) -> None:
        super().__init__(project, config)
        self._read = read
        self._frames = dict[tuple[FileVersion, CachedRows], pd.DataFrame]()

    def cached(self, version: FileVersion) -> ValidatedFile | None:
        """What reading the file gave, if it has been read."""
        return self._summaries.get(version)

    def has_rows(self, version: FileVersion) -> bool:
        """Whether its accepted rows are held."""
        return (version, "rows") in self._frames

    def frame(self, version: FileVersion, part: CachedRows) -> pd.DataFrame:
        """The file's accepted "rows", its "cancelled" ones, or its "rejected" ones."""
        if (version, part) not in self._frames:
            self.validate(version)
        return self._frames[version, part]

    def drop_rows(self, version: FileVersion) -> None:
        """Let go of its accepted rows."""
        self._frames.pop((version, "rows"), None)

    def _content(self, version: FileVersion) -> bytes:
        return (self._read or super()._content)(version)

    def _keep(self, version: FileVersion, summary: ValidatedFile, export: Export) -> None:
        for part in get_args(CachedRows):
            self._frames[version, part] = getattr(export, part)


class InputsInMemory(InputSet):
    """An input set that neither reads nor writes the cache. Make it with `present=False`."""

    def to_validate(self, kinds: Iterable[str] = ()) -> list[FileVersion]:
        """None ahead of time: each file is read when it is merged."""
        return []

    def _cached(self, kind: str) -> None:
        return None


class _Frames(InputsInMemory):
    """A study of frames has no later run to mend it, so a frame that is in doubt is an error."""

    def merged(self, kinds: Collection[str] = INPUTS) -> dict[str, MergedInput]:
        merged = super().merged(kinds)
        for kind, own in merged.items():
            for held in own.held_back.values():
                raise GridageError(f"The frame `{kind}` cannot be used. {held.reason.partition(CONFIRM)[0]}")
        return merged


def inputs_of_frames(frames: Mapping[str, pd.DataFrame], config: Config, now: datetime) -> InputSet:
    """Frames by their kind of input, read and validated as files are.

    Raises GridageError for a frame that would be held back, and warns of rows that are set aside.
    """
    files = {frame_name(kind): frame_as_file(kind, frame) for kind, frame in frames.items()}
    versions = [FileVersion(n, name, "", len(files[name]), now) for n, name in enumerate(files, start=1)]
    validation = ValidationInMemory(
        Path(), for_frames(config, frames), read=lambda one: files[one.source_file]
    )
    for version in versions:
        summary = validation.summary(version)
        if summary.held_back:
            raise GridageError(f"The frame `{version.kind}` cannot be used. {summary.held_back}")
        if summary.rows_rejected:
            first = validation.frame(version, "rejected").iloc[0]
            message = (
                f"Rows of `{version.kind}` are set aside: {summary.rows_rejected:,}, all in the table"
                f" rejected_rows. The first is at position {first['line'] - 2}: {first['reason']}"
            )
            warnings.warn(message, stacklevel=3)
    return _Frames(validation, versions, present=False)
