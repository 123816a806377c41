"""Warnings about connectivity."""

from gridage.schemas.warnings.kind import Severity, WarningKind

WARNINGS = (
    WarningKind(
        "network_not_reached",
        "Assets that no source reaches",
        Severity.MEDIUM,
        "Correct the register's parents, nodes, sources or open points.",
    ),
    WarningKind(
        "network_loops",
        "Closed loops or repeated nodes in the network",
        Severity.MEDIUM,
        "Mark the open points with normally_open, and give each node a name of its own.",
    ),
    WarningKind(
        "network_mismatch",
        "The trace and the outages disagree on who loses supply",
        Severity.MEDIUM,
        "Check the open points, the devices and connected_customers of the feeders in traced_customers.",
    ),
)
