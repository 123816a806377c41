"""What a step hands on for publishing."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd


class Finding(NamedTuple):
    """A row of `warnings`. The message says what was found, why it matters and what to do."""

    code: str
    subject: str
    message: str


@dataclass
class Outcome:
    """Tables by their published name, and findings."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def __or__(self, other: Outcome) -> Outcome:
        return Outcome(self.tables | other.tables, self.findings + other.findings)
