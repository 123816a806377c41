"""The merged input of registers."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridage.history.arrays import among, stacked
from gridage.history.merging import additions, register
from gridage.history.merging.merged_input import MAX_DROPPED_SHARE, SMALL_SHARE, HeldBack, MergedInput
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

    _additions: list[pd.DataFrame] = field(default_factory=list)
    """The rows with no class, while files are merged. Once that is finished, they follow the lives."""

    @property
    def rows(self) -> pd.DataFrame:
        self._merge_updates()
        return self.parts[0]

    def finish(self) -> None:
        frames = [self.rows] if self.parts else []
        if self._additions:
            frames = [stacked([*map(register.in_full, frames), *self._additions])]
            self._additions = []
        self.parts = [register.compacted(rows) for rows in frames]
        if self.parts:
            self._report_strangers()

    def _report_strangers(self) -> None:
        """Whether a file with no class names known assets depends on all the others, so it is judged last."""
        for version, finding, is_refused in additions.strangers(self.rows):
            self.held_back.pop(version, None)
            self.findings[version] = [finding] if finding and not is_refused else []
            if finding and is_refused:
                self.held_back[version] = HeldBack("", finding.message)

    def in_force(self) -> pd.DataFrame:
        return register.as_it_stood(additions.applied(self.rows, self.held_back), self.known_before)

    def add(self, version: FileVersion, rows: pd.DataFrame, file: ValidatedFile) -> None:
        whole = source_for(self.config.sources, version.source_file)[1].mode == "replace"
        self.parts = [register.in_full(part) for part in self.parts]
        if self.parts and (classless := self.parts[0]["asset_class"].isna()).any():
            self._additions = [self.parts[0][classless]]
            self.parts = [self.parts[0][~classless].reset_index(drop=True)]
        self._additions = [own[own["source_file"] != version.source_file] for own in self._additions]
        if len(rows) and rows["asset_class"].isna().all():
            rows = rows.assign(
                source=self._label("", len(rows)),
                source_file=self._label(version.source_file, len(rows)),
                version=version.number,
            )
            self._additions.append(self._enter(version, rows, whole=False))
        elif self.parts and not whole and len(rows) < SMALL_SHARE * len(self.parts[0]):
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
