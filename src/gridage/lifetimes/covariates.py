"""Covariates of text, turned into columns of 0 and 1."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gridage.lifetimes.errors import FitError
from gridage.schemas.arrays import Floats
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
