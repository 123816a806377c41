"""The catalogue of warnings, which the terminal, the report, Prefect and the manual all use."""

from __future__ import annotations

from gridage.schemas.warnings import (
    changes,
    files,
    forecast,
    history,
    investment,
    models,
    network,
    reading,
)
from gridage.schemas.warnings.kind import Severity, WarningKind

_DECLARED = [
    kind
    for area in (
        files,
        reading,
        history,
        network,
        models,
        forecast,
        investment,
        changes,
    )
    for kind in area.WARNINGS
]

#: Every kind of warning by its code, the gravest first.
CATALOGUE: dict[str, WarningKind] = {
    kind.code: kind for severity in Severity for kind in _DECLARED if kind.severity is severity
}
if len(CATALOGUE) < len(_DECLARED):
    raise ValueError("A warning code is declared twice in gridage.schemas.warnings.")


def warning_kind(code: str) -> WarningKind:
    """The catalogue's entry for a code. An unknown code is a fault of the program, and raises KeyError."""
    if code not in CATALOGUE:
        raise KeyError(f'The warning code "{code}" is not declared in gridage.schemas.warnings.')
    return CATALOGUE[code]
