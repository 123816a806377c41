"""Which merged input serves each kind of input."""

from __future__ import annotations

import numpy as np

from gridage.history.merging.merged_assets import MergedAssets
from gridage.history.merging.merged_by_key import (
    KeyedInput,
    MergedConditions,
    MergedCustomers,
    MergedTotals,
    MergedWorks,
)
from gridage.history.merging.merged_input import MergedInput
from gridage.history.merging.merged_outages import MergedOutages
from gridage.schemas.config import Config
from gridage.schemas.inputs import ASSETS, CONDITIONS, CUSTOMERS, INPUTS, OUTAGES, TOTALS, WORKS

#: The kinds that need more than their declared key.
_SPECIAL: dict[str, type[MergedInput]] = {
    OUTAGES.name: MergedOutages,
    ASSETS.name: MergedAssets,
    CONDITIONS.name: MergedConditions,
    CUSTOMERS.name: MergedCustomers,
    TOTALS.name: MergedTotals,
    WORKS.name: MergedWorks,
}


def merged_input(kind: str, config: Config, known_before: np.datetime64 | None = None) -> MergedInput:
    """An empty merged input of a kind, to which files can be added."""
    return _SPECIAL.get(kind, KeyedInput)(INPUTS[kind], config, known_before)
