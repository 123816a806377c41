"""A table of lifetimes, checked row by row."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridage.lifetimes.errors import FitError, ImpossibleRow
from gridage.schemas.arrays import Flags, Floats
from gridage.schemas.text import fold
from gridage.schemas.vocabulary import BLANK, OTHER_VALUES

#: The values beyond this many, which are those with the least time at risk, share one coefficient.
MAX_VALUES = 40
#: A value with fewer failures than this is drawn toward the reference, or its coefficient could be infinite.
THIN_VALUE = 5


class TextCovariate(NamedTuple):
    """Each value is compared with `reference`, which is the one with the most time at risk."""

    reference: str
    columns: dict[str, Floats]
    """For each other value, a column named "covariate=value" that is 1 in its rows."""
    thin: list[str]
    """The columns whose coefficient has a standard normal prior, because they hold few failures."""


def is_text(cells: Any) -> bool:
    """Whether most of a column's values are words. A stray word among numbers is an error, not a value."""
    array = np.asarray(cells)
    if array.ndim != 1 or array.dtype.kind not in "OUT":
        return False
    labels = [label for label in _labels(array) if label != BLANK]
    numbers = {label for label in set(labels) if _is_number(label)}
    return any(isinstance(cell, str) for cell in array) and 2 * sum(map(numbers.__contains__, labels)) < len(
        labels
    )


def text_covariate(name: str, cells: Any, exposure: Floats, failures: Floats) -> TextCovariate:
    """Compare a column's values. Case does not matter, and a blank is a value of its own.

    `exposure` and `failures` are each row's time at risk and failures.
    """
    if len(cells) != len(exposure):
        raise FitError(f"{name} has {len(cells)} values, but age has {len(exposure)}. Give one for each row.")
    written, code = np.unique(_labels(np.asarray(cells)), return_inverse=True)
    _, first, same = np.unique([fold(label) for label in written], return_index=True, return_inverse=True)
    at_risk = np.bincount(same[code], exposure)
    order = np.argsort(-at_risk, kind="stable")
    values = [str(value) for value in written[first][order][: np.count_nonzero(at_risk > 0)]]
    if len(values) < 2:
        raise FitError(f"{name} is the same in every row, so it can have no effect. Leave it out.")
    if len(values) > MAX_VALUES:
        values[MAX_VALUES - 1 :] = [OTHER_VALUES]
    code = np.minimum(np.argsort(order), len(values) - 1)[same[code]]
    columns = {f"{name}={value}": (code == index) * 1.0 for index, value in enumerate(values) if index}
    thin = [label for label, column in columns.items() if column @ failures < THIN_VALUE]
    return TextCovariate(values[0], columns, thin)


def _labels(cells: np.ndarray) -> list[str]:
    """None, NaN and pandas's NA are blanks."""
    texts = (
        cell if isinstance(cell, str) or str(cell) not in ("None", "nan", "<NA>") else "" for cell in cells
    )
    return [str(text).strip() or BLANK for text in texts]


def _is_number(label: str) -> bool:
    try:
        float(label)
    except ValueError:
        return False
    return True


class Lifetimes(NamedTuple):
    """Every row has time at risk. A column that is None has its default in every row."""

    age: Floats
    events: NDArray[Any]
    """Failures of each unit of the row, as flags or as numbers."""
    entry: Floats | None
    weight: Floats | None
    upper: Floats | None = None
    """NaN, or the failure fell in (age, upper]."""
    covariates: dict[str, Floats] | None = None
    texts: dict[str, TextCovariate] | None = None
    """The covariates of text. Their columns of 0 and 1 are among `covariates`."""

    def take(self, rows: Any) -> Lifetimes:
        """Some of the rows."""
        entry, weight, upper = (c if c is None else c[rows] for c in (self.entry, self.weight, self.upper))
        covariates = self.covariates and {name: values[rows] for name, values in self.covariates.items()}
        return Lifetimes(self.age[rows], self.events[rows], entry, weight, upper, covariates, self.texts)

    @property
    def entries(self) -> Floats:
        """The age at which each row's observation began."""
        return np.zeros(len(self.age)) if self.entry is None else self.entry

    @property
    def weights(self) -> Floats:
        """The units in each row."""
        return np.ones(len(self.age)) if self.weight is None else self.weight

    @property
    def in_interval(self) -> Flags:
        """The rows whose failure is known only to lie between two ages."""
        return np.zeros(len(self.age), dtype=bool) if self.upper is None else self.upper > 0

    @property
    def ends(self) -> Floats:
        """The age by which each row's outcome is known."""
        return self.age if self.upper is None else np.fmax(self.age, self.upper)


def checked_lifetimes(
    age: ArrayLike,
    failed: ArrayLike | None,
    entry_age: ArrayLike | None,
    weight: ArrayLike | None,
    age_upper: ArrayLike | None = None,
    events: ArrayLike | None = None,
    covariates: Mapping[str, ArrayLike] | None = None,
) -> Lifetimes:
    """Raise for the first impossible row, and drop rows that hold no information."""
    ages = _numbers("age", age, None)
    size = len(ages)
    flags = np.ones(size, dtype=bool) if failed is None else _flags(failed, size)
    table = Lifetimes(
        ages,
        flags if events is None else _events(events, None if failed is None else flags, size),
        None if entry_age is None else _numbers("entry_age", entry_age, size),
        None if weight is None else _numbers("weight", weight, size),
        None if age_upper is None else _numbers("age_upper", age_upper, size),
    )
    if covariates is not None:
        table = _with_covariates(table, covariates)
    return table if _plainly_sound(table) else _sifted(table)


def _with_covariates(table: Lifetimes, covariates: Mapping[str, ArrayLike]) -> Lifetimes:
    columns = dict[str, Floats]()
    texts = dict[str, TextCovariate]()
    for name, cells in covariates.items():
        if is_text(cells):
            _sifted(table)
            ends = np.where(np.isfinite(table.ends), table.ends, table.age)
            exposure = table.weights * (ends - table.entries)
            failures = table.weights * table.events
            texts[str(name)] = text_covariate(name, cells, exposure, failures)
            columns |= texts[str(name)].columns
        else:
            columns[str(name)] = _numbers(name, cells, len(table.age))
    return table._replace(covariates=columns or None, texts=texts or None)


def _numbers(name: str, values: Any, size: int | None) -> Floats:
    """`size` is None for the column that sets it. In the others, one number serves for every row."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "mMc" or np.ma.is_masked(values):
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError):
        raise FitError(f"{name} must hold plain numbers only: no text, dates or missing markers.") from None
    if size is None:
        if array.ndim != 1 or not len(array):
            raise FitError(f"{name} must be one column with at least one row.")
    elif array.ndim == 0:
        return np.full(size, array)
    elif array.shape != (size,):
        found = " × ".join(map(str, array.shape))
        raise FitError(f"{name} has {found} values, but age has {size}. Give one for each row.")
    return array


def _flags(failed: Any, size: int) -> Flags:
    if type(failed) is np.ndarray and failed.dtype == bool and failed.shape == (size,):
        return failed
    numbers = _numbers("failed", failed, size)
    flags = numbers == 1
    if np.count_nonzero(flags) + np.count_nonzero(numbers == 0) != size:
        reason = "failed must be 1 or 0. Several failures of a repaired unit at one age go under events"
        _refuse(~flags & (numbers != 0), reason)
    return flags


def _events(events: ArrayLike, flags: Flags | None, size: int) -> Floats:
    numbers = _numbers("events", events, size)
    _refuse(~(numbers >= 0) | np.isinf(numbers), "events is missing, negative or infinite")
    if flags is not None:
        _refuse(flags != (numbers > 0), "failed and events disagree on whether anything failed")
    return numbers


def _plainly_sound(table: Lifetimes) -> bool:
    """The usual case, told in a few passes. NaN fails every comparison."""
    age, _, entry, weight, upper, covariates, _ = table
    if upper is not None or covariates or not age.max() < np.inf:
        return False
    if weight is not None and not (weight.min() > 0 and weight.max() < np.inf):
        return False
    if entry is None:
        return bool(age.min() > 0)
    return bool(entry.min() >= 0) and np.count_nonzero(age > entry) == len(age)


def _sifted(table: Lifetimes) -> Lifetimes:
    age = table.age
    entry = table.entries
    weight = table.weights
    for name, values in {"age": age, "entry_age": entry, "the count (weight)": weight}.items():
        _refuse(~np.isfinite(values), f"{name} is missing or infinite")
        _refuse(values < 0, f"{name} is negative")
    for name, values in (table.covariates or {}).items():
        _refuse(~np.isfinite(values), f"{name} is missing or infinite")
    _refuse(entry > age, "entry_age is above age, so the unit left before it entered")
    if table.upper is not None:
        table = _with_intervals(table, table.upper)
    exact = (table.events > 0) & ~table.in_interval & (weight > 0)
    _refuse(
        exact & (age == 0),
        "a failure at age 0 makes the likelihood unbounded. Give its true age, or an age_upper before which "
        "it fell",
    )
    _refuse(
        exact & (age == entry),
        "the failure has no time at risk, since entry_age equals age. Give the age at which observation "
        "began",
    )
    return table.take((weight > 0) & (table.ends > entry))


def _with_intervals(table: Lifetimes, upper: Floats) -> Lifetimes:
    """An upper age equal to the age means an exact failure, and an infinite one a survivor."""
    _refuse(upper < table.age, "age_upper is below age")
    inside = (upper > table.age) & (upper < np.inf)
    _refuse(inside & (table.events == 0), "age_upper says when the unit failed, but failed is 0")
    _refuse(inside & (table.events != 1), "an interval holds one failure of each unit, so events must be 1")
    return table._replace(
        events=table.events * (upper != np.inf),
        upper=np.where(inside, upper, np.nan) if inside.any() else None,
    )


def _refuse(rows: Flags, reason: str) -> None:
    if rows.any():
        raise ImpossibleRow(int(rows.argmax()), reason, int(rows.sum()))
