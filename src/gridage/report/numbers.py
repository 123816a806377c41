"""Numbers with sensible digits."""

from __future__ import annotations

import math


def figure(value: float | None, digits: int = 3) -> str:
    """A number to `digits` significant digits, keeping whole units. A dash where there is none."""
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(value)))
    if not -5 < magnitude < 13:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"
