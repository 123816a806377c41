"""Axes: their range, their round ticks, and where a value falls on them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridage.schemas.arrays import Floats


@dataclass(frozen=True)
class Axis:
    """`ticks` maps each value to its label."""

    low: float
    high: float
    ticks: dict[float, str]
    log: bool = False

    def place(self, values: ArrayLike) -> Floats:
        """From 0 at the low end to 100 at the high end. NaN for what cannot be drawn."""
        at = np.asarray(values, dtype=float)
        low = self.low
        high = self.high
        if self.log:
            at = np.log(np.where(at > 0, at, np.nan))
            low = math.log(low)
            high = math.log(high)
        return np.where(np.isfinite(at), 100 * (at - low) / (high - low), np.nan)


def value_axis(values: Floats, most_steps: int) -> Axis:
    """An axis that holds zero and ends on ticks, so that heights can be compared."""
    values = values[np.isfinite(values)]
    low = float(values.min(initial=0))
    high = float(values.max(initial=0))
    if high - low < 1e-12:
        low = 0.0
        high = 1.0
    step = _step(high - low, most_steps)
    low = step * math.floor(low / step)
    high = step * math.ceil(high / step - 1e-9)
    return Axis(low, high, _labelled(_multiples(low, high, step)))


def tight_axis(values: Floats, margin: float, integers: bool) -> Axis:
    """An axis over the values and `margin` either side. Whole numbers, such as years, are written in full."""
    values = values[np.isfinite(values)]
    low, high = (float(values.min()) - margin, float(values.max()) + margin) if len(values) else (0.0, 1.0)
    if high - low <= 1e-9 * max(abs(high), 1e-3):
        low = low - 1
        high = high + 1
    ticks = _multiples(low, high, max(_step(high - low, 7), float(integers)))
    return Axis(low, high, {tick: f"{tick:.0f}" for tick in ticks} if integers else _labelled(ticks))


def log_axis(values: Floats) -> Axis:
    """A logarithmic axis over the positive values."""
    values = values[np.isfinite(values) & (values > 1e-30)]
    low, high = (float(values.min()) / 1.1, float(values.max()) * 1.1) if len(values) else (1.0, 10.0)
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks: list[float] = []
    for leads in ((1,), (1, 2, 5), (1, 1.5, 2, 3, 5, 7)):
        ticks = [tick for power in decades for lead in leads if low <= (tick := lead * 10.0**power) <= high]
        if len(ticks) >= 3:
            break
    if len(ticks) < 2:
        ticks = _multiples(low, high, _step(high - low, 4))
    return Axis(low, high, {tick: f"{tick:,g}" for tick in ticks[:: len(ticks) // 7 + 1]}, log=True)


def _step(width: float, most: int) -> float:
    """The least of 1, 2 or 5 times a power of ten that cuts `width` into no more than `most` parts."""
    power = 10.0 ** math.floor(math.log10(width / most))
    return next(lead * power for lead in (1, 2, 5, 10) if lead * power * most >= width * (1 - 1e-9))


def _multiples(low: float, high: float, step: float) -> list[float]:
    return [n * step for n in range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)]


def _labelled(ticks: list[float]) -> dict[float, str]:
    largest = max(map(abs, ticks), default=0)
    size, suffix = (1e9, " bn") if largest >= 1e9 else (1e6, " M") if largest >= 1e6 else (1, "")
    return {tick: f"{tick / size:,g}{suffix}" if tick else "0" for tick in ticks}
