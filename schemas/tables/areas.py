"""Forecasts by area, and targets."""

from dataclasses import replace

from gridage.schemas.columns import Column, Table
from gridage.schemas.metrics import OVER_CUSTOMERS, SIZED
from gridage.schemas.tables.forecast import (
    ASSET_CLASS,
    FAILURES,
    MINUTES,
    MONEY,
    SCENARIO,
    YEAR,
    with_interval,
    with_intervals,
)
from gridage.schemas.tables.history import COUNTING

#: A target is likely to be missed when the chance is above this.
LIKELY = 0.5

REGION = Column("region", "text", "The region. Null for the outages that name none.")
CONTRIBUTIONS = tuple(
    Column(
        f"{metric.index}_contribution",
        "number",
        f"Its share of the network's expected {metric.label}.",
        metric.unit,
    )
    for metric in SIZED
)
OWN_INDICES = tuple(
    Column(
        f"region_{metric.index}", "number", f"Expected {metric.label} over its own customers.", metric.unit
    )
    for metric in OVER_CUSTOMERS
)
_FIGURES = (
    *with_interval(FAILURES),
    MINUTES,
    *with_intervals(CONTRIBUTIONS),
)
_ADDS_UP = "Expectations add up to `forecast`, and intervals do not. It is empty if no record names one."

TARGET = Column("target", "text", "The target's name.")
TARGET_VALUE = Column("target_value", "number", "The year's target, in the unit of its measure.")
_WHAT_IS_MEASURED = (
    Column("measure", "text", "saidi or saifi."),
    replace(REGION, description="The target's region, if it has one."),
    Column("voltage_level", "text", "The target's voltage level, if it has one."),
    COUNTING,
)

TABLES = (
    Table(
        "forecast_by_region",
        f"One row per scenario, year and region. {_ADDS_UP}",
        (
            SCENARIO,
            YEAR,
            REGION,
            *_FIGURES,
            Column("region_customers", "number", "The region's latest count, with the scenario's growth."),
            *with_intervals(OWN_INDICES),
        ),
    ),
    Table(
        "forecast_by_voltage_level",
        f"One row per scenario, year and voltage level. {_ADDS_UP}",
        (
            SCENARIO,
            YEAR,
            Column("voltage_level", "text", "The level. Null for the outages that name none."),
            *_FIGURES,
        ),
    ),
    Table(
        "forecast_by_region_and_class",
        "One row per scenario, year, region and class that has failures. It adds up to "
        "forecast_by_region and to forecast_by_class.",
        (
            SCENARIO,
            YEAR,
            REGION,
            replace(ASSET_CLASS, description="The class. Null for the outages that no model covers."),
            FAILURES,
            MINUTES,
            *CONTRIBUTIONS,
        ),
    ),
    Table(
        "target_outlook",
        "One row per scenario, target and forecast year that has a target. The figures are null where the "
        "records cannot give the target's index.",
        (
            SCENARIO,
            TARGET,
            YEAR,
            *_WHAT_IS_MEASURED,
            TARGET_VALUE,
            *with_interval(Column("expected", "number", "The expected SAIDI or SAIFI of the target's area.")),
            Column("chance_missed", "number", "The chance that the year ends above the target, from 0 to 1."),
            Column(
                "expected_incentive",
                "number",
                "The expected reward, or penalty if negative, within the cap. Null with no rate.",
                MONEY,
            ),
        ),
    ),
    Table(
        "target_summary",
        "One row per scenario and target: `target_outlook` over all its years.",
        (
            SCENARIO,
            TARGET,
            Column("years", "integer", "The forecast years in which the target is judged."),
            Column("years_likely_missed", "integer", "Those in which it is more likely missed than met."),
            Column("highest_chance_missed", "number", "The chance of missing it in its hardest year."),
            Column(
                "expected_incentive",
                "number",
                "The sum of the expected rewards and penalties, not discounted.",
                MONEY,
            ),
        ),
    ),
    Table(
        "target_months",
        "One row per target and month, for the first forecast year and the observed years before it that "
        "have a target. Figures run from the start of the year.",
        (
            TARGET,
            YEAR,
            Column("month", "date", "The first day of this twelfth of the reporting year."),
            *_WHAT_IS_MEASURED,
            TARGET_VALUE,
            Column("days_observed", "integer", "The days of the month that the exports cover."),
            Column("measured_to_date", "number", "The index so far. Null for a month with no day observed."),
            Column(
                "allowed_to_date",
                "number",
                "The share of the target that usually falls on the days observed so far. Above this, the "
                "year is behind. For a month that is still to come, it runs to the month's end.",
            ),
            Column(
                "expected_to_date",
                "number",
                "What has happened plus what is expected by the month's end, carrying on as now. Null for "
                "a year that is over.",
            ),
        ),
    ),
)
