"""Warnings about the change from one run to the next. They are in no table, since a rebuild has none."""

from gridage.schemas.warnings.kind import Severity, WarningKind

WARNINGS = (
    WarningKind(
        "forecast_moved",
        "The forecast has moved",
        Severity.LOW,
        "Run `gridage compare DIR` to see how much is due to new data, to settings and to the version.",
        event="gridage.forecast.moved",
    ),
    WarningKind(
        "feeder_got_worse",
        "A feeder has got worse",
        Severity.LOW,
        "Look at its recent outages for a common cause. The table feeder_alerts lists all such feeders.",
        event="gridage.feeder.worse",
    ),
)
