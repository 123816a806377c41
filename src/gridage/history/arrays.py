"""Small array idioms that the steps share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray
from pandas.api.types import union_categoricals

from gridage.schemas.arrays import NEVER, Flags, Integers
from gridage.schemas.columns import nulls

MICROSECONDS_PER_DAY = 86_400_000_000


def codes_of(*columns: pd.Series) -> list[Integers]:
    """Number the values of several columns alike, in order of first appearance. Null is -1."""
    joined = columns[0] if len(columns) == 1 else pd.concat(map(as_text, columns), ignore_index=True)
    codes = pd.factorize(joined)[0]
    return np.split(codes, np.cumsum([len(column) for column in columns[:-1]]))


def codes_in(labels: pd.Series, names: Sequence[str]) -> Integers:
    """Each label's index in `names`, or -1."""
    if labels.empty:
        return np.zeros(0, dtype=np.int64)
    codes, found = (
        (labels.array.codes, labels.cat.categories) if labels.dtype == "category" else pd.factorize(labels)
    )
    return np.append(pd.Index(names).get_indexer(found), -1)[codes]


def as_text(column: pd.Series) -> pd.Series:
    """A categorical column as plain text, and any other as it is."""
    if column.dtype != "category":
        return column
    return pd.Series(
        column.cat.categories.array.take(column.array.codes, allow_fill=True), column.index, name=column.name
    )


def as_category(column: pd.Series) -> pd.Series:
    """Text that often repeats, in a byte or two a row. The categories are those in use, in sorted order."""
    codes, values = pd.factorize(column, sort=True)
    return pd.Series(
        pd.Categorical.from_codes(codes, pd.Index(values, dtype="str"), validate=False), column.index
    )


def repeated_text(text: str, length: int) -> pd.Categorical:
    """One text in every row, as a category."""
    return pd.Categorical.from_codes(np.zeros(length, dtype=np.int8), pd.Index([text], dtype="str"))


def extended(frame: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    """As `frame.assign`, which would copy each array."""
    return frame.assign(**{name: pd.Series(each, frame.index, copy=False) for name, each in columns.items()})


def among(texts: pd.Series, others: pd.Series) -> Flags:
    """Which of `texts` are in `others`. `Series.isin` would turn each of those into a Python object."""
    return np.array(pc.is_in(pa.array(texts), value_set=pc.unique(pa.array(others))), dtype=bool)


def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """The frames one under another. Unlike with `pd.concat`, columns that are categorical in all stay so."""
    names = [
        name for name in frames[0] if all(name in one and one[name].dtype == "category" for one in frames)
    ]
    rest = pd.concat([frame.drop(columns=names) for frame in frames], ignore_index=True)
    for name in names:
        united = union_categoricals(
            [frame[name] for frame in frames], sort_categories=True
        ).remove_unused_categories()
        rest.insert(list(frames[0]).index(name), name, united)
    return rest


def day_numbers(times: ArrayLike) -> Integers:
    """Days since 1970, or NEVER."""
    times = np.asarray(times)
    if times.dtype == "datetime64[us]":  # Dividing is several times quicker than converting.
        return np.where(np.isnat(times), NEVER, times.view(np.int64) // MICROSECONDS_PER_DAY)
    days = times.astype("datetime64[D]")
    return np.where(np.isnat(days), NEVER, days.astype(np.int64))


def from_day_numbers(days: Integers) -> NDArray[np.datetime64]:
    """Day numbers as dates, with NaT for NEVER."""
    dates = days.astype("datetime64[D]").astype("datetime64[us]")
    return np.where(days >= NEVER, np.datetime64("NaT", "us"), dates)


def by_day(owner: Integers, days: Integers) -> Integers:
    """One sortable number for (owner, day)."""
    return owner * 4 * NEVER + days + NEVER


def search_sorted(ascending: Integers, wanted: Integers, side: Literal["left", "right"] = "left") -> Integers:
    """As `np.searchsorted`. In a long array, searching in order is several times quicker."""
    order = np.argsort(wanted)
    found = np.empty(len(wanted), dtype=np.int64)
    found[order] = np.searchsorted(ascending, wanted[order], side)
    return found


def order_within(groups: Integers, *keys: np.ndarray) -> Integers:
    """As `np.lexsort((*keys, groups))`, and several times quicker where most groups have a single row."""
    order = np.argsort(groups, kind="stable")
    begins = changes(groups[order])
    shared = ~(begins & np.append(begins[1:], True)[: len(order)])
    rows = order[shared]
    order[shared] = rows[np.lexsort([key[rows] for key in (*keys, groups)])]
    return order


def changes(values: NDArray[np.generic]) -> Flags:
    """Where each run of equal values begins."""
    return np.concatenate([np.ones(min(len(values), 1), dtype=bool), values[1:] != values[:-1]])


def pick(column: pd.Series, rows: Integers) -> pd.Series:
    """The values at `rows`, and null where a row is -1."""
    return pd.Series(column.array.take(rows, allow_fill=True), copy=False)


def flags(column: pd.Series) -> Flags:
    """A column of yes, no and blank, with blank as no."""
    return column.to_numpy(dtype=bool, na_value=False)


def with_blanks_released(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame, in which a column of text, numbers or times that is wholly blank takes no memory."""
    blank: dict[str, Any] = {}
    for name, column in frame.items():
        if len(column) and pd.isna(column.iloc[0]) and column.isna().all():
            if column.dtype == "str":
                blank[name] = no_text(len(frame)).array
            elif isinstance(column.dtype, np.dtype):
                blank[name] = np.broadcast_to(column.to_numpy()[:1].copy(), len(frame))
    return extended(frame, **blank)


def no_text(length: int) -> pd.Series:
    """A text column of nulls."""
    return pd.Series(nulls(length, pa.large_string()), dtype="str")
