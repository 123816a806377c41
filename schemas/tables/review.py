"""The monthly review: the latest months beside the year before, and the feeders that have got worse."""

from gridage.schemas.columns import Column, Table
from gridage.schemas.counting import COUNTINGS
from gridage.schemas.metrics import SIZED
from gridage.schemas.tables.history import FAILURES, FEEDER

TABLES = (
    Table(
        "monthly_review",
        "One row each for the last whole month and the last twelve, and for the same a year before.",
        (
            Column("months", "integer", "The length of the period: 1 or 12."),
            Column("year_before", "boolean", "It is the period a year before the latest."),
            Column("first_day", "date", "Its first day."),
            Column("last_day", "date", "Its last day."),
            Column("days_observed", "integer", "Its days that the exports cover. With none, it has no row."),
            FAILURES,
            *(
                Column(
                    metric.index + counting.suffix,
                    "number",
                    f"{metric.label} {counting.description}.",
                    metric.unit,
                )
                for counting in COUNTINGS.values()
                for metric in SIZED
            ),
        ),
    ),
    Table(
        "feeder_alerts",
        "One row for each feeder that has got worse, the surest first. About one a year is a false alarm.",
        (
            FEEDER,
            Column("months", "integer", "The last 3, 6 or 12 whole months: those in which it shows most."),
            Column("failures", "integer", "Its failures in those months, without major events."),
            Column(
                "expected",
                "number",
                "What its own past led one to expect, given the other feeders' failures in those months.",
            ),
            Column("chance", "number", "The chance of so many failures or more, had nothing changed."),
        ),
    ),
)
