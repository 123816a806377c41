"""Whether two statements of one figure agree, and in which unit or notation."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gridage.schemas.arrays import Floats
from gridage.schemas.inputs import UNITS, Quantity

#: Durations whose digits are those of a clock: 1.30 and 130 are an hour and a half.
NOTATIONS = {"h.mm": 1, "hhmm": 100}
#: Two figures agree across a file where this share of its rows does. Clock changes and slips take the rest.
MOST = 0.8


class Agreement(NamedTuple):
    """How well a column agrees with another measure of the same thing, if it is read in `unit`."""

    unit: str
    share: float
    """Of the rows that have both."""
    values: int
    """The different values among the rows that agree. One or two may agree by chance."""


def units_of(quantity: Quantity) -> list[str]:
    """The units and notations in which a quantity may be written."""
    return [*UNITS[quantity], *(NOTATIONS if quantity == "duration" else ())]


def converted(numbers: Floats, quantity: Quantity, unit: str) -> Floats:
    """Numbers in our unit. Under a clock's notation, those with over 59 minutes become NaN."""
    with np.errstate(over="ignore", invalid="ignore"):
        if unit in NOTATIONS:
            hours, minutes = np.divmod(np.round(numbers * 100 / NOTATIONS[unit], 6), 100)
            return np.where((minutes < 60) & (minutes % 1 == 0), 60 * hours + minutes, np.nan)
        return numbers / 60 if unit == "seconds" else numbers * UNITS[quantity][unit]


def agreement(
    numbers: Floats, truth: Floats, quantity: Quantity, units: Iterable[str] = (), slack: Floats | float = 1
) -> Agreement:
    """The unit in which most of `numbers` equal `truth`, which is in our unit. The first wins a tie.

    They may differ by `slack`, as times to the minute do from a duration to the second, or by the rounding
    that the numbers show, or by 0.5 %.
    """
    usable = np.isfinite(numbers) & np.isfinite(truth) & (truth > 0)
    numbers, truth = numbers[usable], truth[usable]
    slack = np.minimum(np.broadcast_to(slack, usable.shape)[usable] * 1.001, truth / 2)
    step = next((step for step in (1, 0.1, 0.01) if np.allclose(np.round(numbers / step) * step, numbers)), 0)
    best = Agreement("", 0, 0)
    for unit in (units or units_of(quantity)) if len(truth) else ():
        rounding = np.minimum(step * UNITS[quantity].get(unit, 0), truth / 4)
        allowed = np.maximum(np.maximum(slack, rounding), truth / 200)
        agree = np.abs(converted(numbers, quantity, unit) - truth) <= allowed
        if not best.unit or agree.mean() > best.share:
            best = Agreement(unit, agree.mean(), len(np.unique(truth[agree][:1000].round())))
    return best
