"""Warnings about inspection advice and the replacement wave."""

from gridage.schemas.warnings.kind import Severity, WarningKind

WARNINGS = (
    WarningKind(
        "repairs_between_inspections",
        "Repairs between inspections",
        Severity.LOW,
        "Record each repair as an inspection with the new state.",
    ),
    WarningKind(
        "no_inspection_advice",
        "No inspection advice",
        Severity.LOW,
        "Add the inspections or the costs that the message names.",
    ),
    WarningKind(
        "no_service_life", "No service life", Severity.LOW, "Set mean_life, in years, under [classes.NAME]."
    ),
)
