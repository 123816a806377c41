"""Inspection advice and the replacement wave."""

from gridage.schemas.columns import Column, Table

_CLASS = Column("asset_class", "text", "The asset class.")
_UNIT = Column("unit", "text", '"km" or "units": what the class is measured in.')
_A_YEAR = "a year"
_MONEY = "money a year"

_AT_INTERVAL = (
    Column("failures", "number", "SYSTEM failures of the whole class at this interval.", _A_YEAR),
    Column(
        "failures_paper",
        "number",
        "The same if each preventive renewal avoided one failure. Null where that falls below zero.",
        _A_YEAR,
    ),
    Column("failures_without", "number", "SYSTEM failures with no inspection, in the long run.", _A_YEAR),
    Column("preventive", "number", "Assets of the class renewed because they were found degraded.", _A_YEAR),
    Column("cost", "number", "Failures, preventive renewals and inspections at this interval.", _MONEY),
    Column("cost_without", "number", "Failures with no inspection, in the long run.", _MONEY),
)

INSPECTION_ADVICE = Table(
    "inspection_advice",
    "For each class, how often to inspect it, or why there is no advice. Rates and costs of one asset are "
    "those of an asset of mean length. States 1 and 2 are good, and 3 and 4 degraded. The class's figures "
    "are long-run means at constant rates, and no forecast.",
    (
        _CLASS,
        Column("status", "text", "advised, does_not_pay, too_thin, no_costs or no_inspections."),
        Column("advice", "text", "The advice in words, or what would make it possible."),
        Column("interval_days", "number", "The cheapest interval. Null where none pays.", "days"),
        Column("saving", "number", "cost_without less cost.", _MONEY),
        Column("saving_low", "number", "The saving if fail_degraded is at its 10th percentile.", _MONEY),
        Column("saving_high", "number", "The saving if fail_degraded is at its 90th percentile.", _MONEY),
        *_AT_INTERVAL,
        Column("assets", "integer", "Assets in service."),
        Column("mean_length_km", "number", "Their mean length. Null in a class of units.", "km"),
        Column("degrade", "number", "The rate at which a good asset degrades.", _A_YEAR),
        Column("fail_good", "number", "SYSTEM failures of a good asset.", _A_YEAR),
        Column("fail_degraded", "number", "SYSTEM failures of a degraded asset.", _A_YEAR),
        Column("degradations_seen", "integer", "Good assets that the next inspection found degraded."),
        Column("failures_after_good", "integer", "Inspections that found an asset good before it failed."),
        Column("failures_after_degraded", "integer", "Those that found it degraded before it failed."),
        Column(
            "failure_cost",
            "number",
            "One failure, with any forced replacement and the value of its customer minutes.",
            "money",
        ),
        Column("renewal_cost", "number", "Renewing one asset.", "money"),
        Column("inspection_cost", "number", "Inspecting one asset.", "money"),
        Column(
            "break_even_failure_cost", "number", "The failure_cost above which some interval pays.", "money"
        ),
    ),
)

INSPECTION_CURVE = Table(
    "inspection_curve",
    "Failures and cost against the inspection interval, for each class whose rates could be estimated.",
    (_CLASS, Column("interval_days", "number", "The time between inspections.", "days"), *_AT_INTERVAL),
)

INSPECTION_SEASONS = Table(
    "inspection_seasons",
    "The seasons of each class's SYSTEM failures, by calendar month.",
    (
        _CLASS,
        Column("month", "integer", "1 for January."),
        Column("failures", "integer", "SYSTEM failures in this month of every observed year."),
        Column("days_observed", "integer", "The days that they fell in.", "days"),
        Column(
            "weight",
            "number",
            "The month's failure rate relative to the highest. All are 1 where chance explains the spread.",
        ),
        Column(
            "reduced_days", "number", "The month's length on a clock with a constant failure rate.", "days"
        ),
    ),
)

INSPECTION_DATES = Table(
    "inspection_dates",
    "The advised interval as calendar dates, for an asset inspected on the day after the last one observed.",
    (
        _CLASS,
        Column("round", "integer", "1 for the next inspection."),
        Column("due_on", "date", "Its date. Rounds come closer together in the months with more failures."),
    ),
)

SERVICE_LIVES = Table(
    "service_lives",
    "The Weibull life that the replacement wave gives each class in service, and where it comes from.",
    (
        _CLASS,
        Column(
            "basis",
            "text",
            "configured (mean_life), retirements (the register's), failures (the SYSTEM model of a class "
            "that is replaced on failure) or none.",
        ),
        Column("note", "text", "The basis in words, or what would give one."),
        Column("mean_life", "number", "The mean service life.", "years"),
        Column("shape", "number", "The Weibull shape."),
        Column("scale", "number", "The Weibull scale.", "years"),
        _UNIT,
        Column("in_service", "number", "The class's size.", "km or units"),
        Column("past_mean_life", "number", "How much of it is older than the mean life.", "km or units"),
    ),
)

REPLACEMENT_WAVE = Table(
    "replacement_wave",
    "Expected replacements by class in each of the next 50 years, if every asset is replaced like for like "
    "when its service life ends. It is no renewal scenario, and has no budget.",
    (
        _CLASS,
        Column("year", "integer", "The reporting year."),
        _UNIT,
        Column("renewed", "number", "Expected replacements.", "km or units"),
        Column("share", "number", "Those as a share of the class."),
        Column("cost", "number", "Those at renewal_cost, undiscounted. Null where it is not set.", "money"),
    ),
)

TABLES: tuple[Table, ...] = (
    INSPECTION_ADVICE,
    INSPECTION_CURVE,
    INSPECTION_SEASONS,
    INSPECTION_DATES,
    SERVICE_LIVES,
    REPLACEMENT_WAVE,
)
