"""Warnings about publishing to a database server."""

from gridage.schemas.warnings.kind import Severity, WarningKind

WARNINGS = (
    WarningKind(
        "postgres_not_published",
        "PostgreSQL is out of date",
        Severity.HIGH,
        "Check the server, and the keys under [publish]. The next run tries again, even if nothing is new.",
        needs_attention=True,
        event="gridage.publication.failed",
    ),
    WarningKind(
        "postgres_shared",
        "PostgreSQL holds another folder's results",
        Severity.MEDIUM,
        "Give each folder a `schema` of its own under [publish], or run `gridage confirm DIR --postgres`.",
        needs_attention=True,
    ),
)
