"""What a step hands on for publishing."""

from __future__ import annotations

import math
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


class Extent(NamedTuple):
    """How much of a file is in doubt. Outages count by their size, and as `rows` where that is not known."""

    rows: float = 0
    customers: float = 0
    customer_minutes: float = 0


#: The extent of a doubt that may be worth any amount, such as the part of a file that was cut off.
UNBOUNDED = Extent(rows=math.inf)


def extent_of(rows: pd.DataFrame) -> Extent:
    """The extent of a doubt about these rows, of any kind of input."""
    if "customer_minutes" not in rows or "year" in rows:
        return Extent(rows=len(rows))
    sizes = rows[["customers", "customer_minutes"]]
    sized = (sizes > 0).all(axis=1)
    return Extent(int((~sized).sum()), *sizes[sized].sum().tolist())


class _FindingFields(NamedTuple):
    code: str
    subject: str
    message: str
    examples: tuple[Example, ...] = ()
    extent: Extent | None = None


class Finding(_FindingFields):
    """A row of `warnings`. The message says what was found, why it matters and what to do.

    The code must be in the catalogue, `gridage.schemas.warnings`. A finding with an `extent` is a doubt
    about a file, which can hold the file back: see `gridage.history.merging.doubts`.
    """

    def __new__(
        cls,
        code: str,
        subject: str,
        message: str,
        examples: Iterable[Sequence[Any]] = (),
        extent: Sequence[float] | None = None,
    ) -> Finding:
        """Raises KeyError for a code that the catalogue lacks."""
        shown = tuple(Example(str(file), int(line)) for file, line in examples)
        return super().__new__(
            cls, warning_kind(code).code, subject, message, shown, Extent(*extent) if extent else None
        )


def examples_of(rows: pd.DataFrame) -> list[Example]:
    """The first few of these rows that have a `source_file` and a `line`."""
    known = rows.head(MOST_EXAMPLES).reindex(columns=Example._fields).dropna()
    return [Example(*row) for row in known.itertuples(index=False)]


def some_rows(rows: pd.DataFrame) -> str:
    """How many rows there are, and where the first one stands, for a message."""
    return ", such as ".join([f"{len(rows):,}", *map(str, examples_of(rows)[:1])])


def warning_rows(findings: Iterable[Finding]) -> pd.DataFrame:
    """The table `warnings`: each distinct finding, with its entry in the catalogue."""
    import pandas as pd

    from gridage.schemas.tables import TABLES

    rows = [
        warning_kind(finding.code)._asdict()
        | finding._asdict()
        | {"examples": "; ".join(map(str, finding.examples)) or None}
        for finding in dict.fromkeys(findings)
    ]
    return pd.DataFrame(rows, columns=TABLES["warnings"].arrow_schema.names)


@dataclass
class Outcome:
    """Tables by their published name, and findings."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def __or__(self, other: Outcome) -> Outcome:
        return Outcome(self.tables | other.tables, self.findings + other.findings)
