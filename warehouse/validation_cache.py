"""Read and validate each stored file once. The result is cached until the file or its rules change."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import feather

import gridage.history
import gridage.readers
import gridage.schemas
from gridage.readers.export import Export, read_export
from gridage.readers.validation.validate import validate
from gridage.schemas.config import Config
from gridage.schemas.config.sources import source_for
from gridage.schemas.outcome import Finding
from gridage.tasks.ingest import CACHE, read_note
from gridage.warehouse.atomic import replacing
from gridage.warehouse.store import Store, Version, write_json


@dataclass(frozen=True)
class ValidatedFile:
    """What reading a file gave, apart from its rows."""

    rows_read: int
    rows_filtered: int
    rows_rejected: int
    columns: list[str]
    findings: list[Finding]
    held_back: str | None
    starts: list[str]
    """The span in UTC in which the file speaks for its outages, if it has any."""
    rejected_cells: list[str]
    """What a register's rejected rows hold, so that their assets are not taken for absent."""

    @classmethod
    def of(cls, export: Export) -> ValidatedFile:
        starts, cells = [], []
        if export.kind == "outages" and len(export.rows):
            times = export.rows["started_at_utc"]
            # Rows that `keep` leaves out have no known start, and a cancelled outage may be the last one.
            starts = [str(times.min().floor("D")), "9999" if export.rows_filtered else str(times.max())]
        if export.kind == "assets":
            found = export.rejected["raw"].str.split(r"[,;|\t]", regex=True).explode().dropna()
            cells = sorted({cell.strip(' "') for cell in found})
        counts = export.rows_read, export.rows_filtered, len(export.rejected)
        return cls(*counts, list(export.columns), export.findings, export.held_back, starts, cells)


@cache
def code_digest() -> str:
    """Changes with the code that reads files, so that no upgrade meets a stale cache."""
    digest = hashlib.sha256(f"{pd.__version__} {pa.__version__}".encode())
    for package in (gridage.readers, gridage.schemas, gridage.history):
        for path in sorted(Path(package.__path__[0]).rglob("*.*")):
            if path.suffix != ".pyc" and path.is_file():
                digest.update(path.read_bytes())
    return digest.hexdigest()


def digest_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def write_frame(path: Path, frame: pd.DataFrame) -> None:
    with replacing(path) as partial:
        feather.write_feather(pa.Table.from_pandas(frame, preserve_index=False), partial, chunksize=2**30)


def read_frame(path: Path) -> pd.DataFrame | None:
    try:
        return feather.read_feather(path)
    except (OSError, pa.ArrowInvalid):
        return None


@dataclass(frozen=True)
class ValidationCache:
    project: Path
    config: Config

    @property
    def folder(self) -> Path:
        return self.project / CACHE / "files"

    def key(self, version: Version) -> str:
        config = self.config
        rules = (
            source_for(config.sources, version.source_file),
            config.network.timezone,
            config.quality,
            config.condition if version.kind == "conditions" else None,
        )
        return digest_of(code_digest(), version.source_file, version.digest, version.read_at, rules)

    def examine(self, version: Version) -> ValidatedFile:
        """A start counts as in the future from when the file was first read, so a rebuild agrees."""
        data = Store(self.project).blobs.get(version.digest)
        export = read_export(data, version.source_file, version.kind, self.config)
        export = validate(export, self.config, version.read_at)
        examined = ValidatedFile.of(export)
        if not export.held_back:
            write_frame(self._path(version, "rows"), export.rows)
        write_frame(self._path(version, "rejected"), export.rejected)
        write_json(self._path(version, "json"), vars(examined))
        return examined

    def cached(self, version: Version) -> ValidatedFile | None:
        note = read_note(self._path(version, "json"))
        return (
            ValidatedFile(**note | {"findings": [Finding(*found) for found in note["findings"]]})
            if note
            else None
        )

    def examined(self, version: Version) -> ValidatedFile:
        return self.cached(version) or self.examine(version)

    def has_rows(self, version: Version) -> bool:
        return self._path(version, "rows").exists()

    def frame(self, version: Version, part: str) -> pd.DataFrame:
        """The file's accepted "rows", or its "rejected" ones."""
        frame = read_frame(self._path(version, part))
        if frame is None:
            self.examine(version)
            frame = feather.read_feather(self._path(version, part))
        return frame

    def drop_rows(self, version: Version) -> None:
        self._path(version, "rows").unlink(missing_ok=True)

    def keep_only(self, versions: Iterable[Version]) -> None:
        keys = {self.key(version) for version in versions}
        for path in self.folder.glob("*"):
            if path.stem not in keys:
                path.unlink()

    def _path(self, version: Version, part: str) -> Path:
        return self.folder / f"{self.key(version)}.{part}"
