"""The further columns of the register that [attributes] names, as codes and numbers that a fit can use."""

from __future__ import annotations

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from gridage.history.arrays import as_category
from gridage.history.labels import respell
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.config.attributes import ATTRIBUTE_PREFIX, Attributes
from gridage.schemas.outcome import Finding
from gridage.schemas.vocabulary import BLANK, OTHER_VALUES

#: The values beyond this many, which are those with the least length or fewest units, count as one.
MAX_VALUES = 300
#: A number further than this many standard deviations from the mean counts as if it were there.
FURTHEST = 5.0
#: The code of an asset whose attributes cannot be known, because the register has lost it.
NOT_KNOWN = -1
COORDINATES = ["latitude", "longitude"]


class Per(StrEnum):
    """The change of a number for which its hazard ratio holds."""

    DOUBLING = "doubling"
    UNIT = "unit"


class Attribute(NamedTuple):
    """Each value of a text has a coefficient. A number has one, and so have its blanks and its zeros."""

    values: list[str | None]
    """What each coefficient is for. None stands for the number."""
    codes: NDArray[np.int16]
    """Each asset's index in `values`, or NOT_KNOWN."""
    sizes: NDArray[np.float32] | None
    """For a number: what each asset's coefficient is multiplied by. That is its standard score, or else 1."""
    per: Per | None
    spread: float
    """For a number: how many doublings, or units, make one standard deviation."""
    stays: bool
    """A renewal does not change it."""

    def log_multipliers(self, coefficients: Floats, assets: Integers | slice = slice(None)) -> Floats:
        """The log hazard ratio of each of these assets. It is NaN where the attribute is not known."""
        logs = np.append(coefficients, np.nan)[self.codes[assets]]
        return logs if self.sizes is None else logs * self.sizes[assets]

    def columns(self, assets: Integers) -> csr_array:
        """The design matrix of these assets, which must all be known."""
        sizes = np.ones(len(assets)) if self.sizes is None else self.sizes[assets].astype(float)
        return csr_array(
            (sizes, self.codes[assets], np.arange(len(assets) + 1)), (len(assets), len(self.values))
        )


def attribute_of(
    codes: Integers, labels: Sequence[str], numbers: Floats, weight: Floats, known: Flags, stays: bool
) -> Attribute | None:
    """One class's attribute, or None if all its assets have the same value.

    `codes` index `labels`, and are -1 for a blank. `numbers` holds each label as a number, or NaN. A column
    is a number if all its labels are and there are more than two, so that a flag of 0 and 1 is text.
    """
    amounts = np.bincount(codes + 1, weight * known, len(labels) + 1)
    present = np.flatnonzero(amounts > 0)
    if len(present) < 2:
        return None
    filled = present[present > 0] - 1
    if len(filled) > 2 and not np.isnan(numbers[filled]).any():
        return _number(np.append(numbers, np.nan)[codes], weight, known, stays)
    order = present[np.argsort(-amounts[present], kind="stable")]
    values: list[str | None] = [labels[index - 1] if index else BLANK for index in order[:MAX_VALUES]]
    if len(order) > MAX_VALUES:
        values[-1] = OTHER_VALUES
    rank = np.full(len(amounts), NOT_KNOWN, dtype=np.int16)
    rank[order] = np.minimum(np.arange(len(order)), MAX_VALUES - 1)
    return Attribute(values, np.where(known, rank[codes + 1], np.int16(NOT_KNOWN)), None, None, 1.0, stays)


def _number(numbers: Floats, weight: Floats, known: Flags, stays: bool) -> Attribute:
    """A number enters by its logarithm, unless some are negative. Zero is then a value of its own."""
    per = Per.UNIT if (numbers < 0).any() else Per.DOUBLING
    apart = {BLANK: np.isnan(numbers), "0": (numbers == 0) & (per is Per.DOUBLING)}
    apart = {value: rows for value, rows in apart.items() if (rows & known).any()}
    codes = np.where(known, 0, NOT_KNOWN).astype(np.int16)
    for code, rows in enumerate(apart.values(), start=1):
        codes[rows & known] = code
    plain = codes == 0
    scale = numbers[plain] if per is Per.UNIT else np.log2(numbers[plain])
    scale = scale - np.average(scale, weights=weight[plain])
    spread = float(np.sqrt(np.average(scale**2, weights=weight[plain])))
    sizes = np.ones(len(codes), dtype=np.float32)
    sizes[plain] = (scale / spread).clip(-FURTHEST, FURTHEST)
    return Attribute([None, *apart], codes, sizes, per, spread, stays)


def attribute_columns(*frames: pd.DataFrame) -> list[str]:
    """The attribute columns that any of these registers has."""
    names = (name for frame in frames for name in frame.columns if name.startswith(ATTRIBUTE_PREFIX))
    return list(dict.fromkeys(names))


def with_attributes(assets: pd.DataFrame, settings: Attributes) -> tuple[pd.DataFrame, list[Finding]]:
    """The register with a categorical column for each attribute, in which a value has one spelling."""
    columns = {}
    findings = []
    for name in settings.names:
        cells = assets.get(ATTRIBUTE_PREFIX + name, pd.Series(np.nan, assets.index, dtype="str"))
        cells = cells if cells.dtype == "category" else as_category(cells.astype("str"))
        if np.isnan(as_numbers(cells.cat.categories)).any():
            (cells,) = respell([cells])
        columns[ATTRIBUTE_PREFIX + name] = cells
        if len(assets) and not len(cells.cat.categories):
            message = (
                f'[attributes] names "{name}", but no register file has a value in a column of that name, so '
                "it has no effect. Spell it as the register's header does. `gridage check` lists the headers."
            )
            findings.append(Finding("attribute_not_found", name, message))
    return assets.assign(**columns), findings


def as_numbers(values: pd.Index) -> Floats:
    """Each value as a number, or NaN if it is not one. A code such as 007 is not one."""
    plain = values.str.fullmatch(r"-?(0|[1-9]\d{0,11})(\.\d+)?(e[-+]?\d\d?)?") if len(values) else []
    return values.where(plain).astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)


def class_attributes(assets: pd.DataFrame, settings: Attributes, rows: Integers) -> dict[str, Attribute]:
    """The factors in which the assets of one class, at these rows of the register, differ."""
    found = {}
    for name in dict.fromkeys(settings.factors):
        cells = assets[ATTRIBUTE_PREFIX + name].array
        numbers = as_numbers(cells.categories)
        weight = assets["weight"].to_numpy(float)[rows]
        known = ~assets["rebuilt"].to_numpy(bool)[rows]
        codes = cells.codes[rows].astype(np.int64)
        if attribute := attribute_of(codes, cells.categories, numbers, weight, known, name in settings.stay):
            found[name] = attribute
    return found


def asset_attributes(assets: pd.DataFrame) -> pd.DataFrame:
    """The published table. It is empty where the register has neither attributes nor coordinates."""
    further = {}
    for column in attribute_columns(assets):
        cells = assets[column].array
        numbers = as_numbers(cells.categories)
        further[column.removeprefix(ATTRIBUTE_PREFIX)] = (
            cells if np.isnan(numbers).any() or not len(numbers) else np.append(numbers, np.nan)[cells.codes]
        )
    if not further and assets[COORDINATES].isna().all(axis=None):
        return pd.DataFrame()
    return assets[["asset_key", "asset_id", *COORDINATES]].assign(**further)
