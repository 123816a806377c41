"""Read and validate each stored file once. The result is cached until the file or its rules change."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import feather

from gridage.history.merging.summary import summarise
from gridage.readers.export import read_export
from gridage.readers.validation.validate import validate
from gridage.schemas.config import Config
from gridage.schemas.config.sources import source_for
from gridage.schemas.files import FileVersion, ValidatedFile
from gridage.schemas.outcome import Finding
from gridage.warehouse.cache import (
    CACHE,
    code_digest,
    digest_of,
    read_frame,
    read_note,
    write_frame,
    write_note,
)
from gridage.warehouse.store import Store


@dataclass(frozen=True)
class ValidationCache:
    project: Path
    config: Config

    @property
    def folder(self) -> Path:
        return self.project / CACHE / "files"

    def key(self, version: FileVersion) -> str:
        config = self.config
        rules = (
            source_for(config.sources, version.source_file),
            config.network.timezone,
            config.quality,
            config.condition if version.kind == "conditions" else None,
        )
        return digest_of(
            code_digest("readers", "schemas", "history"),
            pd.__version__,
            pa.__version__,
            version.source_file,
            version.digest,
            version.read_at,
            rules,
        )

    def validate(self, version: FileVersion) -> ValidatedFile:
        """A start counts as in the future from when the file was first read, so a rebuild agrees."""
        data = Store(self.project).blobs.get(version.digest)
        export = read_export(data, version.source_file, version.kind, self.config)
        export = validate(export, self.config, version.read_at)
        summary = summarise(export)
        if not export.held_back:
            write_frame(self._path(version, "rows"), export.rows)
        write_frame(self._path(version, "rejected"), export.rejected)
        write_note(self._path(version, "json"), vars(summary))
        return summary

    def cached(self, version: FileVersion) -> ValidatedFile | None:
        note = read_note(self._path(version, "json"))
        return (
            ValidatedFile(**note | {"findings": [Finding(*found) for found in note["findings"]]})
            if note
            else None
        )

    def summary(self, version: FileVersion) -> ValidatedFile:
        return self.cached(version) or self.validate(version)

    def has_rows(self, version: FileVersion) -> bool:
        return self._path(version, "rows").exists()

    def frame(self, version: FileVersion, part: str) -> pd.DataFrame:
        """The file's accepted "rows", or its "rejected" ones."""
        frame = read_frame(self._path(version, part))
        if frame is None:
            self.validate(version)
            frame = feather.read_feather(self._path(version, part))
        return frame

    def drop_rows(self, version: FileVersion) -> None:
        self._path(version, "rows").unlink(missing_ok=True)

    def keep_only(self, versions: Iterable[FileVersion]) -> None:
        keys = {self.key(version) for version in versions}
        for path in self.folder.glob("*"):
            if path.stem not in keys:
                path.unlink()

    def _path(self, version: FileVersion, part: str) -> Path:
        return self.folder / f"{self.key(version)}.{part}"
