"""The merged input of outages."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.history.arrays import pick
from gridage.history.merging import corrections
from gridage.history.merging.merged_input import MergedInput
from gridage.schemas.arrays import Flags
from gridage.schemas.file_versions import FileVersion, ValidatedFile


class MergedOutages(MergedInput):
    """Every distinct outage row. `corrections.settle` finds those in force."""

    def _label(self, text: str, length: int) -> pd.Series:
        """Plain text, since the steps of an outage may come from different files."""
        return pick(pd.Series([text], dtype="str"), np.zeros(length, dtype=np.int64))

    def _enter(self, version: FileVersion, rows: pd.DataFrame, whole: bool) -> pd.DataFrame:
        return corrections.enter(rows, dated=not whole, known_before=self.known_before)

    def _absent(self, rows: pd.DataFrame, source: str, file: ValidatedFile) -> tuple[Flags, Flags]:
        return corrections.absent(self.rows, rows, source)

    def _supersede(self, version: FileVersion, listed: Flags, lacking: Flags) -> None:
        self.rows["withdrawn"] |= listed

    def _append(self, version: FileVersion, rows: pd.DataFrame, file: ValidatedFile) -> None:
        if self.parts and version.drops_vanished:
            self.rows["withdrawn"] |= corrections.within(self.rows, version.source_file, file.starts)
        super()._append(version, rows, file)

    def _compact(self, rows: pd.DataFrame, before: int) -> pd.DataFrame:
        rows["withdrawn"] |= corrections.replaced_by_saving_again(rows)
        return corrections.without_repeats(rows)
