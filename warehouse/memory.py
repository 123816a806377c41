"""Input that is read and merged in memory, for studies that write nothing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from gridage.history.merging.summary import summarise
from gridage.readers.export import Export, read_export
from gridage.readers.validation.validate import validate
from gridage.schemas.files import FileVersion, ValidatedFile
from gridage.warehouse.input_set import InputSet
from gridage.warehouse.validation_cache import ValidationCache


@dataclass(frozen=True)
class ValidationInMemory(ValidationCache):
    """Applies the same rules as a run, without the seconds that Great Expectations takes to load."""

    read: Callable[[FileVersion], bytes] = field(kw_only=True)
    summaries: dict[int, ValidatedFile] = field(default_factory=dict, kw_only=True)
    frames: dict[tuple[int, str], pd.DataFrame] = field(default_factory=dict, kw_only=True)

    def validate(self, version: FileVersion) -> ValidatedFile:
        """Read the file, and hold what it gave."""
        export: Export = read_export(self.read(version), version.source_file, version.kind, self.config)
        export = validate(export, self.config, version.read_at, quick=True)
        self.frames.update(
            {(version.number, "rows"): export.rows, (version.number, "rejected"): export.rejected}
        )
        return self.summaries.setdefault(version.number, summarise(export))

    def cached(self, version: FileVersion) -> ValidatedFile | None:
        """What reading the file gave, if it has been read."""
        return self.summaries.get(version.number)

    def has_rows(self, version: FileVersion) -> bool:
        """Whether its accepted rows are held."""
        return (version.number, "rows") in self.frames

    def frame(self, version: FileVersion, part: str) -> pd.DataFrame:
        """The file's accepted "rows", or its "rejected" ones."""
        if (version.number, part) not in self.frames:
            self.validate(version)
        return self.frames[version.number, part]

    def drop_rows(self, version: FileVersion) -> None:
        """Let go of its accepted rows."""
        self.frames.pop((version.number, "rows"), None)


class InputsInMemory(InputSet):
    """An input set that neither reads nor writes the cache. Make it with `present=False`."""

    def to_validate(self) -> list[FileVersion]:
        """None ahead of time: each file is read when it is merged."""
        return []

    def _cached_length(self, kind: str) -> int:
        return 0
