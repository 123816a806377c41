"""The checks that follow from an input's declaration."""

from __future__ import annotations

from datetime import datetime
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from gridage.schemas.inputs import Input, InputColumn


class Rule(NamedTuple):
    """An empty cell can break only "filled"."""

    column: InputColumn
    test: Literal["filled", "in_range", "in_order"]

    def broken_by(self, rows: pd.DataFrame, now: datetime | None = None) -> np.ndarray:
        """The rows that break the rule, for callers that would not wait for Great Expectations."""
        column = self.column
        values = rows[column.name]
        if self.test == "filled":
            return values.isna().to_numpy()
        if self.test == "in_order":
            return (values < rows[column.not_before]).to_numpy()
        highest = (now or datetime.now()) if column.not_future else column.maximum
        limits = ((values.lt, column.minimum), (values.le, column.above), (values.gt, highest))
        return np.any([beyond(limit) for beyond, limit in limits if limit is not None], axis=0)

    def reasons(self, rows: pd.DataFrame) -> list[str]:
        """Why each of these rows breaks the rule."""
        name = self.column.name
        other = self.column.not_before
        if self.test == "filled":
            return [f"{name} is empty. Fill it in, or delete the row."] * len(rows)
        if self.test == "in_range":
            return [f"{name} is {_shown(value)}, which is {self._limit(value)}" for value in rows[name]]
        under = "below" if self.column.type == "number" else "before"
        return [
            f"{name} is {_shown(value)}, which is {under} {other} ({_shown(first)}). Correct one of them."
            for value, first in zip(rows[name], rows[other], strict=True)
        ]

    def _limit(self, value: Any) -> str:
        column = self.column
        if isinstance(value, datetime):
            if isinstance(column.minimum, datetime) and value.year <= column.minimum.year:
                return f"before {column.minimum.year}, and so no real date. Correct the value."
            return "in the future. Correct the value, or check the order of day and month."
        if column.words:
            return "not 1 to 4. If it is a score, set columns.score and the thresholds under [condition]."
        if column.maximum is not None and value > column.maximum:
            return f"above {_shown(column.maximum)}. Correct the value."
        if column.above is not None:
            return f"not above {_shown(column.above)}. Correct the value."
        return (
            f"below {_shown(column.minimum)}. Correct the value."
            if column.minimum
            else "negative. Correct the value."
        )


def rules_of(declared: Input) -> list[Rule]:
    """In the order in which they give a row its reason: an end before the start precedes its duration."""
    rules = []
    for column in declared.columns:
        if column.required or column.default is not None:
            rules.append(Rule(column, "filled"))
        if column.not_future or {column.minimum, column.above, column.maximum} != {None}:
            rules.append(Rule(column, "in_range"))
        if column.not_before:
            rules.append(Rule(column, "in_order"))
    return rules


def _shown(value: Any) -> str:
    return str(value).removesuffix(" 00:00:00") if isinstance(value, datetime) else f"{value:.12g}"
