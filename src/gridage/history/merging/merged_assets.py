"""The merged input of registers."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridage.history.arrays import among, repeated_text, stacked
from gridage.history.merging import additions, register
from gridage.history.merging.doubts import CONFIRM
from gridage.history.merging.merged_input import (
    MAX_DROPPED_SHARE,
    SMALL_SHARE,
    HeldBack,
    MergedInput,
    NewFile,
)
from gridage.readers.kinds.registers import is_placeholder
from gridage.schemas.arrays import Flags
from gridage.schemas.file_versions import FileVersion
from gridage.schemas.outcome import Extent, Finding, examples_of, some_rows

#: Up to this many small files are merged in one pass.
BATCH_FILES = 200
#: From this many ids that change class, a file may be another register, numbered alike.
MANY_CLASHES = 3
#: A length is implausible above this many km and this many times its class's median.
LONG_KM = 50
TIMES_MEDIAN = 100


@dataclass
class MergedAssets(MergedInput):
    """The register: one row for each life of an asset."""

    SAVED_WHOLE = True
    ONE_ID = "The class differs too, but one id is one asset: the later is its correction or its replacement."

    _updates: list[NewFile] = field(default_factory=list)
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
            others = [one for one in self.findings.get(version, []) if one.code != "column_in_doubt"]
            self.findings[version] = others + ([finding] if finding and not is_refused else [])
            if finding and is_refused:
                self.held_back[version] = HeldBack("", finding.message)

    def in_force(self) -> pd.DataFrame:
        return register.as_it_stood(additions.applied(self.rows, self.held_back), self.known_before)

    def _add(self, new: NewFile) -> None:
        version = new.version
        rows = new.rows
        self.parts = [register.in_full(part) for part in self.parts]
        if self.parts and (classless := self.parts[0]["asset_class"].isna()).any():
            self._additions = [self.parts[0][classless]]
            self.parts = [self.parts[0][~classless].reset_index(drop=True)]
        is_small = self.parts and len(rows) < SMALL_SHARE * len(self.parts[0])
        if len(rows) and rows["asset_class"].isna().all():
            self._add_columns(new)
        elif is_small and new.cancelled.empty and not self._replaces(version):
            self._updates.append(new)
            if len(self._updates) >= BATCH_FILES:
                self._merge_updates()
        else:
            self._merge_updates()
            super()._add(new)

    def _add_columns(self, new: NewFile) -> None:
        """A file with no class, which is kept apart from the lives."""
        version = new.version
        labelled = self._labelled(version, new.rows).assign(source=repeated_text("", len(new.rows)))
        rows = self._enter(version, labelled, whole=False)
        if reason := self._judge(new):
            self.held_back[version.number] = HeldBack("", reason)
            return
        self._drop_earlier_columns(version)
        self._additions.append(rows)
        if self.parts:
            self._retire_cancelled(new._replace(rows=new.rows[:0]))

    def _drop_earlier_columns(self, version: FileVersion) -> None:
        self._additions = [own[~own["version"].isin(self.files.earlier(version))] for own in self._additions]

    def _merge_updates(self) -> None:
        """A file bears only on the lives of the ids that it names, so the rest need not be gone through."""
        updates = self._updates
        self._updates = []
        if not updates:
            return
        before = self.parts[0]
        named = among(before["asset_id"], pd.concat([update.rows["asset_id"] for update in updates]))
        self.parts = [before[named].assign(was_at=np.flatnonzero(named))]
        self._set_apart = int((~named).sum())
        for update in updates:
            super()._add(update)
        after = self.parts[0]
        kept = ~named
        was_at = after.pop("was_at") if "was_at" in after else pd.Series(np.nan, after.index)
        kept[was_at.dropna().to_numpy(np.int64)] = True
        self.parts = [stacked([before[kept], after[was_at.isna()]])]
        self._set_apart = 0

    def _enter(self, version: FileVersion, rows: pd.DataFrame, whole: bool) -> pd.DataFrame:
        rows["installed_on"] = rows["installed_on"].mask(is_placeholder(rows, self.config))
        if not version.confirmed:
            self._set_lengths_aside(version, rows)
        lives, conflicts, twins = register.enter(rows, self._read_at(version))
        for repeats, what, outcome in (
            (register.clashes(twins, twins), "an asset id", self.ONE_ID),
            (conflicts, "an asset id and install date", "The last of each counts."),
        ):
            self._note(version, repeats, what, outcome, in_doubt=len(repeats) >= MANY_CLASHES)
        return lives

    def _set_lengths_aside(self, version: FileVersion, rows: pd.DataFrame) -> None:
        """One length in metres among kilometres can outweigh its whole class."""
        lengths = rows["length_km"]
        if not (lengths > LONG_KM).any():
            return
        usual = lengths.groupby(rows["asset_class"], dropna=False).transform("median")
        if (implausible := lengths > (TIMES_MEDIAN * usual).clip(lower=LONG_KM)).any():
            rows["length_km"] = lengths.mask(implausible, usual)
            message = (
                f"Assets over {LONG_KM} km long, and over {TIMES_MEDIAN} times their class's median, are"
                f" given that median: {some_rows(rows[implausible])}. Check that they are not in metres."
                f"{CONFIRM} `gridage confirm DIR {version.source_file}`."
            )
            found = Finding(
                "implausible_lengths", version.source_file, message, examples_of(rows[implausible])
            )
            self.findings.setdefault(version.number, []).append(found)

    def _wholes(self, rows: pd.DataFrame) -> list[Extent]:
        return [Extent(rows=len(rows)), Extent(rows=self._set_apart + len(self.rows) if self.parts else 0)]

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

    def _dropped(self, new: NewFile, replaced: Flags) -> tuple[int, int]:
        named = [new.rows["asset_id"], new.cancelled["asset_id"]]
        dropped = int(self._lacking(new, replaced, pd.concat(named)).sum())
        return dropped, dropped + int(register.in_service(new.rows).sum())

    def _lacking(self, new: NewFile, replaced: Flags, listed: pd.Series) -> Flags:
        """The replaced assets in service whose ids are neither `listed` nor in a rejected row."""
        ids = self.rows["asset_id"]
        kept = pd.concat([listed, pd.Series(new.file.rejected_cells, dtype="str")])
        return replaced & register.latest_in_service(self.rows, ~among(ids, kept))

    def _supersede(self, new: NewFile, replaced: Flags) -> None:
        """An asset that is no longer listed is as another file has it. If none has, it is retired."""
        serving = new.rows["asset_id"][register.in_service(new.rows)]
        lacking = self._lacking(new, replaced, serving)
        named = pd.concat([new.rows["asset_id"], new.cancelled["asset_id"]])
        wanted = self.rows["asset_id"][lacking & self.rows["shared"]]
        wanted = wanted[~among(wanted, named)]
        lives = self.rows.assign(
            absent_since=self.rows["absent_since"].mask(lacking, self._today(new.version)), unlisted=replaced
        )
        for other in self.files.in_force_beside(new.version, self.held_back) if len(wanted) else ():
            if wanted.empty or self.read is None:
                break
            _, rows, file, cancelled = self.read(other)
            wanted = wanted[~among(wanted, cancelled["asset_id"]) | among(wanted, rows["asset_id"])]
            rows = rows[among(rows["asset_id"], wanted) & rows["asset_class"].notna()].reset_index(drop=True)
            if len(rows):
                rows["installed_on"] = rows["installed_on"].mask(is_placeholder(rows, self.config))
                back = register.enter(self._labelled(other, rows), self._read_at(new.version))[0]
                lives.loc[among(lives["asset_id"], back["asset_id"]), "absent_since"] = pd.NaT
                merged = register.merge(lives, back.assign(shared=True, unlisted=False), file.columns)
                lives = register.without_mistakes(merged, back)
                wanted = wanted[~among(wanted, rows["asset_id"])]
        self.parts = [lives]

    def _append(self, new: NewFile) -> None:
        self._drop_earlier_columns(new.version)
        if not (self.parts and len(self.rows)):
            self.parts = [new.rows]
            return
        own = self.rows["version"].isin(self.files.earlier(new.version))
        others = ~self.rows.get("unlisted", own) | self.rows["shared"]
        rows = new.rows.assign(shared=among(new.rows["asset_id"], self.rows["asset_id"][others]))
        if "unlisted" in self.rows:
            lives = register.merge(self.rows, rows.assign(unlisted=False), new.file.columns)
            lives = register.without_mistakes(lives, rows).drop(columns="unlisted")
        else:
            lives = register.merge(self.rows, rows, new.file.columns)
        self.parts = [lives]
        self._retire_cancelled(new)

    def _retire_cancelled(self, new: NewFile) -> None:
        if len(new.cancelled):
            ended = register.cancelled_lives(self.rows, new.cancelled, new.rows)
            self.rows["absent_since"] = self.rows["absent_since"].mask(ended, self._today(new.version))

    def _today(self, version: FileVersion) -> np.datetime64:
        return self._read_at(version).astype("datetime64[D]")
