"""The further columns of the register that [attributes] names."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.history.arrays import as_category
from gridage.history.attribute_values import Attribute, attribute_of
from gridage.history.labels import respell
from gridage.schemas.arrays import Floats, Integers
from gridage.schemas.config.attributes import ATTRIBUTE_PREFIX, Attributes
from gridage.schemas.outcome import Finding

COORDINATES = ["latitude", "longitude"]


def attribute_columns(*frames: pd.DataFrame) -> list[str]:
    """The attribute columns that any of these registers has."""
    names = (name for frame in frames for name in frame.columns if name.startswith(ATTRIBUTE_PREFIX))
    return list(dict.fromkeys(names))


def with_attributes(assets: pd.DataFrame, settings: Attributes) -> tuple[pd.DataFrame, list[Finding]]:
    """The register with a categorical column for each attribute, in which a value has one spelling."""
    columns, findings = {}, []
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
        weight, known = assets["weight"].to_numpy(float)[rows], ~assets["rebuilt"].to_numpy(bool)[rows]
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
