"""What a step hands on for publishing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from gridage.schemas.warnings import warning_kind

if TYPE_CHECKING:
    import pandas as pd


#: A finding points to this many of the rows that it is about.
MOST_EXAMPLES = 3


class Example(NamedTuple):
    """A row of an input file that shows what a finding is about."""

    source_file: str
    line: int

    def __str__(self) -> str:
        return f"{self.source_file}, line {self.line}"


class _FindingFields(NamedTuple):
    code: str
    subject: str
    message: str
    examples: tuple[Example, ...] = ()


class Finding(_FindingFields):
    """A row of `warnings`. The message says what was found, why it matters and what to do.

    The code must be in the catalogue, `gridage.schemas.warnings`.
    """

    def __new__(
        cls, code: str, subject: str, message: str, examples: Iterable[Sequence[Any]] = ()
    ) -> Finding:
        """Raises KeyError for a code that the catalogue lacks."""
        shown = tuple(Example(str(file), int(line)) for file, line in examples)
        return super().__new__(cls, warning_kind(code).code, subject, message, shown)


def examples_of(rows: pd.DataFrame) -> list[Example]:
    """The first few of these rows that have a `source_file` and a `line`."""
    known = rows.head(MOST_EXAMPLES).reindex(columns=Example._fields).dropna()
    return [Example(*row) for row in known.itertuples(index=False)]


def warning_rows(findings: Iterable[Finding]) -> pd.DataFrame:
    """The table `warnings`: each distinct finding, with its entry in the catalogue."""
    import pandas as pd

    rows = [
        warning_kind(finding.code)._asdict()
        | finding._asdict()
        | {"examples": "; ".join(map(str, finding.examples)) or None}
        for finding in dict.fromkeys(findings)
    ]
    return pd.DataFrame(rows)


@dataclass
class Outcome:
    """Tables by their published name, and findings."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def __or__(self, other: Outcome) -> Outcome:
        return Outcome(self.tables | other.tables, self.findings + other.findings)
