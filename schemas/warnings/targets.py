"""Warnings about regions and targets."""

from gridage.schemas.warnings.kind import Severity, WarningKind

WARNINGS = (
    WarningKind(
        "region_not_named",
        "Many outages name no region",
        Severity.MEDIUM,
        "Add a column `region` to the outages, or to the register that they join.",
    ),
    WarningKind(
        "target_not_judged",
        "A target cannot be judged",
        Severity.MEDIUM,
        "Add the customers of its area to inbox/customers/, or lengthen the forecast, as the message says.",
    ),
    WarningKind(
        "target_at_risk",
        "A target has become likely to be missed",
        Severity.LOW,
        "See the table target_outlook. A scenario with `targets` finds the least budget that meets them.",
        event="gridage.target.at-risk",
    ),
)
