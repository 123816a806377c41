"""The failures of stated curves that the exports hold, but do not join to the register."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridage.forecast.axes import FAILURES
from gridage.forecast.past import PastYears
from gridage.schemas.arrays import Floats, ratio


def with_stated_share(past: PastYears, stated: Floats, unjoined: float) -> PastYears:
    """The past, with the failures that stated curves lack taken from those that no model covers.

    They would else count twice: in the curve, and in the rest. `stated[year, measure, component]` is what the
    curves give in whole years, without the rest. `unjoined` is how many of the rest's failures may be theirs.
    """
    stated = np.pad(stated, ((0, 0), (0, 0), (0, 1))) * (past.shares * past.exported)[:, :, None]
    due = stated[:, FAILURES].sum(axis=0)
    lacking = (due - past.totals[:, FAILURES].sum(axis=0)).clip(0)
    if not (unjoined and lacking.any()):
        return past
    moved = stated * ratio(lacking, due) * min(unjoined / lacking.sum(), 1)
    rest = past.totals[..., -1]
    moved *= ratio(rest, moved.sum(axis=2)).clip(max=1)[:, :, None]
    totals = past.totals + moved
    totals[..., -1] = (rest - moved.sum(axis=2)).clip(0)
    squares = past.squares + moved.sum(axis=0) * ratio(past.squares[:, -1], rest.sum(axis=0))[:, None]
    squares[:, -1] *= ratio(totals[..., -1].sum(axis=0), rest.sum(axis=0))
    return replace(past, totals=totals, squares=squares)
