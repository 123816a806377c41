"""The merged input of registers."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridage.history.arrays import among, stacked
from gridage.history.merging import register
from gridage.history.merging.merged_input import MAX_DROPPED_SHARE, SMALL_SHARE, MergedInput
from gridage.readers.kinds.registers import is_placeholder
from gridage.schemas.arrays import Flags
from gridage.schemas.config.sources import source_for
from gridage.schemas.file_versions import FileVersion, ValidatedFile

#: Up to this many small files are merged in one pass.
BATCH_FILES = 200
#: From this many ids that change class, a file may be another register, numbered alike.
MANY_CLASHES = 3


@dataclass
class MergedAssets(MergedInput):
    """The register: one row for each life of an asset."""

    ONE_ID = "The class differs too, but one id is one asset: the later is its correction or its replacement."

    _updates: list[tuple[FileVersion, pd.DataFrame, ValidatedFile]] = field(default_factory=list)
    """Small files that wait to be merged together."""
    _set_apart: int = 0
    """While they are, the number of rows that none of them names."""

    @property
    def rows(self) -> pd.DataFrame:
        self._merge_updates()
        return self.parts[0]

    def finish(self) -> None:
        self.parts = [register.compacted(self.rows)] if self.parts else []

    def in_force(self) -> pd.DataFrame:
        return register.as_it_stood(self.rows, self.known_before)

    def add(self, version: FileVersion, rows: pd.DataFrame, file: ValidatedFile) -> None:
        whole = source_for(self.config.sources, version.source_file)[1].mode == "replace"
        self.parts = [register.in_full(part) for part in self.parts]
        if self.parts and not whole and len(rows) < SMALL_SHARE * len(self.parts[0]):
            self._updates.append((version, rows, file))
            if len(self._updates) >= BATCH_FILES:
                self._merge_updates()
        else:
            self._merge_updates()
            super().add(version, rows, file)

    def _merge_updates(self) -> None:
        """A file bears only on the lives of the ids that it names, so the rest need not be gone through."""
        updates, self._updates = self._updates, []
        if not updates:
            return
        before = self.parts[0]
        named = among(before["asset_id"], pd.concat([rows["asset_id"] for _, rows, _ in updates]))
        self.parts, self._set_apart = (
            [before[named].assign(was_at=np.flatnonzero(named))],
            int((~named).sum()),
        )
        for update in updates:
            super().add(*update)
        after, kept = self.parts[0], ~named
        was_at = after.pop("was_at") if "was_at" in after else pd.Series(np.nan, after.index)
        kept[was_at.dropna().to_numpy(np.int64)] = True
        self.parts, self._set_apart = [stacked([before[kept], after[was_at.isna()]])], 0

    def _enter(self, version: FileVersion, rows: pd.DataFrame, whole: bool) -> pd.DataFrame:
        rows["installed_on"] = rows["installed_on"].mask(is_placeholder(rows, self.config))
        lives, conflicts, twins = register.enter(rows, self._read_at(version), whole=whole)
        self._note(version, register.clashes(twins, twins), "an asset id", self.ONE_ID)
        self._note(version, conflicts, "an asset id and install date", "The last of each counts.")
        return lives

    def _refusal(self, version: FileVersion, rows: pd.DataFrame) -> str | None:
        clashes = register.clashes(self.rows, rows)
        if (
            len(clashes)
            < max(MANY_CLASHES, MAX_DROPPED_SHARE * min(len(rows), len(self.rows) + self._set_apart))
            or version.confirmed
        ):
            self._note(version, clashes, "an asset id", self.ONE_ID)
            return None
        return (
            f"{len(clashes):,} of its ids, such as {clashes['asset_id'].iloc[0]}, are those of assets in"
            " service with another class and install date. Ids must be unique over all classes, in the"
            " register and the outages alike. If it does correct them, run `gridage confirm DIR"
            f" {version.source_file}`."
        )

    def _absent(self, rows: pd.DataFrame, source: str, file: ValidatedFile) -> tuple[Flags, Flags]:
        listed, lacking = register.absent(self.rows, rows, source)
        return listed, lacking & ~self.rows["asset_id"].isin(file.rejected_cells).to_numpy()

    def _supersede(self, version: FileVersion, listed: Flags, lacking: Flags) -> None:
        today = self._read_at(version).astype("datetime64[D]")
        self.rows["absent_since"] = self.rows["absent_since"].mask(lacking & self.rows["may_vanish"], today)

    def _append(self, version: FileVersion, rows: pd.DataFrame, file: ValidatedFile) -> None:
        self.parts = [
            register.merge(self.rows, rows, file.columns) if self.parts and len(self.rows) else rows
        ]
