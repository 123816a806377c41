"""A run's warnings, in the order in which to attend to them."""

from __future__ import annotations

from typing import Any, NamedTuple

import pyarrow as pa

from gridage.schemas.warnings import CATALOGUE
from gridage.schemas.warnings.kind import WarningKind


class Raised(NamedTuple):
    """The rows of `warnings` that are of one kind."""

    kind: WarningKind
    rows: list[dict[str, Any]]


def ranked_findings(warnings: pa.Table) -> list[Raised]:
    """The table `warnings` by kind, the gravest first."""
    by_code: dict[str, list[dict[str, Any]]] = {}
    for row in warnings.to_pylist():
        by_code.setdefault(row["code"], []).append(row)
    return [Raised(kind, by_code[code]) for code, kind in CATALOGUE.items() if code in by_code]


def warning_line(row: dict[str, Any]) -> str:
    """A row of `warnings` as the terminal and Prefect show it: its title, then its message."""
    return f"{row['title']}. {row['message']}"
