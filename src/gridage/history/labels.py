"""One spelling for labels that differ only in case, accents or spacing."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gridage.history.arrays import as_category, pick
from gridage.schemas.config import Config
from gridage.schemas.text import fold

#: The columns whose values are labels, and not ids.
LABELS = ("asset_class", "feeder_id", "region", "voltage_level")


def preferred_spellings(label: str, config: Config) -> list[str]:
    """The spellings of a label's values that the configuration sets."""
    return list(config.classes) if label == "asset_class" else []


def respell(columns: list[pd.Series], preferred: Iterable[str] = ()) -> list[pd.Series]:
    """Each label gets its preferred spelling, else the commonest in the first column that has it.

    A categorical column stays so.
    """
    spelling = {fold(name): name for name in preferred}
    respelled = []
    for column in columns:
        is_category = column.dtype == "category"
        codes, found = (column.array.codes, column.cat.categories) if is_category else pd.factorize(column)
        labels = found.tolist()
        counts = np.bincount(codes.astype(np.int64) + 1, minlength=len(labels) + 1)[1:]
        folded = [fold(label) for label in labels]
        for _, label, key in sorted(zip((-counts).tolist(), labels, folded, strict=True)):
            spelling.setdefault(key, label)
        chosen = pd.Series([spelling[key] for key in folded], dtype="str")
        if chosen.tolist() != labels:
            column = pick(as_category(chosen) if is_category else chosen, codes).set_axis(column.index)
        respelled.append(column)
    return respelled
