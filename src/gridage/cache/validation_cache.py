"""Read and validate each stored file once. The result is cached until the file or its rules change."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import duckdb
import pandas as pd
import pyarrow as pa

from gridage.cache.cache import CACHE, read_frame, read_note, write_frame, write_note
from gridage.history.merging.merged_input import NewFile
from gridage.history.merging.summary import clock_checks, summarise
from gridage.readers.export import Export, read_export, unexpected, unread_export
from gridage.readers.validation.validate import validate
from gridage.schemas.config import Config
from gridage.schemas.config.network import Network, Quality
from gridage.schemas.config.sources import source_for
from gridage.schemas.file_versions import FileVersion, ValidatedFile
from gridage.schemas.outcome import Finding
from gridage.store.digests import code_digest, digest_of
from gridage.store.integrity import content_of
from gridage.store.store import Store

CachedRows = Literal["rows", "cancelled", "rejected"]
#: The sections of gridage.toml that only one kind of file is read by.
_SECTIONS = {"conditions": ("condition",), "assets": ("attributes",)}
_ONLY_MERGING: Any = {"sources": {"__all__": {"files", "mode"}}}


def reading_rules(config: Config, kind: str, source: str) -> Config:
    """The settings that a file of this kind and source is read by, with every other at its default.

    Files are read with these alone, so a key that is left out here can never make the cache stale.
    """
    quality = config.quality
    return Config.model_construct(
        network=Network(timezone=config.network.timezone),
        quality=Quality(
            max_rejected_share=quality.max_rejected_share, placeholder_dates=quality.placeholder_dates
        ),
        sources={source: config.sources[source]} if source else {},
        **{name: value for name, value in config if name in _SECTIONS.get(kind, ())},
    )


class ValidationCache:
    """What reading each stored file gave: a summary, its accepted rows and its rejected ones."""

    _QUICK = False

    def __init__(self, project: Path, config: Config) -> None:
        self.project = project
        self.config = config
        self.folder = project / CACHE / "files"
        self._store = Store(project)
        self._keys: dict[FileVersion, str] = {}
        self._rule_digests: dict[tuple[str, str], str] = {}
        self._summaries: dict[FileVersion, ValidatedFile] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker is sent none of what is remembered here."""
        return type(self), (self.project, self.config)

    def source_of(self, version: FileVersion) -> str:
        """The name of the [sources] block that reads a file, or ""."""
        return source_for(self.config.sources, version.source_file)[0]

    def key(self, version: FileVersion) -> str:
        """A digest of all that the result depends on: the file, its rules and the code that reads."""
        if version not in self._keys:
            group = version.kind, self.source_of(version)
            if group not in self._rule_digests:
                libraries = [library.__version__ for library in (duckdb, pd, pa)]
                code = code_digest("readers", "schemas", "history.merging"), libraries
                rules = reading_rules(self.config, *group).model_dump(
                    exclude_defaults=True, exclude=_ONLY_MERGING
                )
                self._rule_digests[group] = digest_of(code, rules)
            file = version.source_file, version.digest, version.read_at, version.read_again_at
            self._keys[version] = digest_of(self._rule_digests[group], *file)
        return self._keys[version]

    def validate(self, version: FileVersion) -> ValidatedFile:
        """Read and validate a file, whatever the cache holds."""
        self._export(version)
        return self._summaries[version]

    def cached(self, version: FileVersion) -> ValidatedFile | None:
        """The file's summary, if it is cached and whole."""
        if version not in self._summaries and (note := read_note(self._path(version, "json"))):
            note["findings"] = [Finding(*found) for found in note["findings"]]
            self._summaries[version] = ValidatedFile(**note)
        return self._summaries.get(version)

    def summary(self, version: FileVersion) -> ValidatedFile:
        """What reading the file gave."""
        return self.cached(version) or self.validate(version)

    def has_rows(self, version: FileVersion) -> bool:
        """Whether the file's accepted rows are cached."""
        return self._path(version, "rows").exists()

    def frame(self, version: FileVersion, part: CachedRows) -> pd.DataFrame:
        """The file's accepted "rows", its "cancelled" ones, or its "rejected" ones."""
        frame = read_frame(self._path(version, part))
        return getattr(self._export(version), part) if frame is None else frame

    def new_file(self, version: FileVersion) -> NewFile:
        """All of a file that is merged."""
        summary = self.summary(version)
        rows = self.frame(version, "rows")
        return NewFile(
            version, rows, summary, self.frame(version, "cancelled") if summary.rows_cancelled else rows[:0]
        )

    def drop_rows(self, version: FileVersion) -> None:
        """Free the space of a file's accepted rows. They are read again if they are needed."""
        self._path(version, "rows").unlink(missing_ok=True)

    def keep_only(self, versions: Iterable[FileVersion]) -> None:
        """Erase what is cached of any other file, or under other rules."""
        keys = {self.key(version) for version in versions}
        for path in self.folder.glob("*"):
            if path.stem not in keys:
                path.unlink(missing_ok=True)

    def _export(self, version: FileVersion) -> Export:
        """A time is in the future from a moment that the ledger records, so that a rebuild agrees."""
        rules = reading_rules(self.config, version.kind, self.source_of(version))
        content = self._content(version)
        try:
            export = read_export(content, version.source_file, version.kind, rules)
            del content  # A large file's bytes are not held while its rows are validated.
            next_due, findings = clock_checks(export, version, rules)
            export = validate(export, rules, version.read_again_at or version.read_at, quick=self._QUICK)
            summary = summarise(export)
            summary = replace(summary, next_due=next_due, findings=summary.findings + findings)
        except Exception as error:
            export = unread_export(version.source_file, version.kind, rules, unexpected(error, "Reading"))
            summary = summarise(export)
        self._keep(version, summary, export)
        self._summaries[version] = summary
        return export

    def _content(self, version: FileVersion) -> bytes:
        return content_of(self._store, version)

    def _keep(self, version: FileVersion, summary: ValidatedFile, export: Export) -> None:
        if not export.held_back:
            write_frame(self._path(version, "rows"), export.rows)
        if summary.rows_cancelled:
            write_frame(self._path(version, "cancelled"), export.cancelled)
        if summary.rows_rejected:
            write_frame(self._path(version, "rejected"), export.rejected)
        write_note(self._path(version, "json"), vars(summary))

    def _path(self, version: FileVersion, part: str) -> Path:
        return self.folder / f"{self.key(version)}.{part}"
