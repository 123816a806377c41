"""The checks that follow from an input's declaration."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

import numpy as np
import pandas as pd

from gridage.schemas.inputs import Input, InputColumn


@dataclass(frozen=True)
class Rule:
    column: str
    test: Literal["filled", "at_least", "above", "at_most", "not_future", "not_before"]
    bound: Any
    """A number, a time, or for not_before another column."""
    complaint: str

    def broken_by(self, rows: pd.DataFrame) -> np.ndarray:
        """For tables of numbers that skip Great Expectations. An empty cell breaks only "filled"."""
        values = rows[self.column]
        if self.test == "filled":
            return values.isna().to_numpy()
        bound = rows[self.bound] if self.test == "not_before" else self.bound
        compare = {"above": values.le, "at_most": values.gt}.get(self.test, values.lt)
        return compare(bound).to_numpy()

    def reasons(self, rows: pd.DataFrame) -> list[str]:
        """Why each of these rows breaks the rule."""
        if self.test == "filled":
            return [f"{self.column} is empty. {self.complaint}"] * len(rows)
        others = map(_shown, rows[self.bound]) if self.test == "not_before" else [""] * len(rows)
        return [
            f"{self.column} is {_shown(value)}, which {self.complaint.format(other=other)}"
            for value, other in zip(rows[self.column], others, strict=True)
        ]


def rules_of(declared: Input) -> list[Rule]:
    """In the order in which they give a row its reason: an end before the start precedes its duration."""
    return [rule for column in declared.columns for rule in _rules(column)]


def _rules(column: InputColumn) -> list[Rule]:
    name, rules = column.name, []
    mend = "Mend it."
    if column.required or column.default is not None:
        rules.append(Rule(name, "filled", None, "Fill it in, or delete the row."))
    if column.words and column.type != "boolean":
        mend = "If these are scores, name the column under columns.score and set [condition] thresholds."
    if column.minimum is not None:
        under = "before" if isinstance(column.minimum, datetime) else "below"
        limit = "negative" if column.minimum == 0 else f"{under} {_shown(column.minimum)}"
        rules.append(Rule(name, "at_least", column.minimum, f"is {limit}. {mend}"))
    if column.above is not None:
        rules.append(Rule(name, "above", column.above, f"is not above {_shown(column.above)}. {mend}"))
    if column.maximum is not None:
        rules.append(Rule(name, "at_most", column.maximum, f"is above {_shown(column.maximum)}. {mend}"))
    if column.not_future:
        rules.append(
            Rule(name, "not_future", None, "is in the future. Mend it, or check the order of day and month.")
        )
    if column.not_before:
        under = "below" if column.type == "number" else "before"
        complaint = f"is {under} {column.not_before} ({{other}}). Mend one of them."
        rules.append(Rule(name, "not_before", column.not_before, complaint))
    return rules


def _shown(value: Any) -> str:
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    return f"{value:.12g}"
