"""Filed cases against what followed."""

from gridage.schemas.columns import Column, Table
from gridage.schemas.tables.forecast import ASSET_CLASS, MONEY, YEAR
from gridage.schemas.tables.investment import PRESENT

BASELINE = Column("baseline", "text", "The name of the filed case.")
UNIT = Column("unit", "text", "What a quantity counts: `km` or `units`.")
_MONEY = (
    Column("planned_cost", "number", "Its cost in the plan.", MONEY),
    Column("filed_price", "number", "What the baseline's prices give for the work that was done.", MONEY),
    Column("actual_cost", "number", "What inbox/works/ says was spent.", MONEY),
    Column(
        "planned_benefit", "number", "Its benefit in the plan, which allows for its failing first.", PRESENT
    ),
    Column(
        "delivered_benefit",
        "number",
        "The benefit of the work that was done, counted from the start of its year as a plan's is. Null "
        "after the baseline's last forecast year.",
        PRESENT,
    ),
)

DELIVERY = Table(
    "delivery",
    "One row per baseline and asset that was planned or renewed. All work is valued with the baseline's own "
    "prices and models.",
    (
        BASELINE,
        Column("asset_id", "text", "The asset's id."),
        ASSET_CLASS,
        Column(
            "status",
            "text",
            "`done`; `outstanding` once the records have passed its year; `not_due` until then; or "
            "`substituted` for work that is in no year of the plan, or is not the planned kind of work.",
        ),
        Column("action", "text", "The work that was done: `renew` or `refurbish`."),
        Column("planned_year", "integer", "The year of its first job in the plan."),
        Column("done_year", "integer", "The reporting year in which it was renewed."),
        Column("done_on", "date", "The day on which it was renewed."),
        Column(
            "replaced_on_failure", "boolean", "A failure forced its replacement, which is no delivered work."
        ),
        Column("quantity", "number", "The km or units that were renewed, or else those that are planned."),
        UNIT,
        *_MONEY,
    ),
)

DELIVERY_BY_CLASS = Table(
    "delivery_by_class",
    "One row per baseline and class, and one with no class for them all. It adds up `delivery`, but for the "
    "jobs that are not due.",
    (
        BASELINE,
        ASSET_CLASS,
        Column("jobs_due", "integer", "Planned jobs that are done, outstanding or substituted."),
        Column("jobs_done", "integer", "Those that are done."),
        Column("jobs_substituted", "integer", "Jobs that were done and not planned."),
        UNIT,
        Column("quantity_due", "number", "The km or units of the jobs that are due."),
        Column("quantity_done", "number", "The km or units that were renewed, planned or not."),
        *_MONEY,
        Column("cost_over_price", "number", "Spending over `filed_price`, less 1, where a job has both."),
    ),
)

BASELINE_OUTTURN = Table(
    "baseline_outturn",
    "One row per baseline, year and measure: what was filed, and what the records say now. Both count major "
    "events as the filed forecast did.",
    (
        BASELINE,
        YEAR,
        Column("measure", "text", "`saidi`, `saifi` or `failures`. The figures are in its unit."),
        Column("counting", "text", "How the figures count major events: `include`, `exclude` or `assessed`."),
        Column("is_forecast", "boolean", "The year was a forecast when the case was filed."),
        Column("filed", "number", "The expected value, or for an earlier year the history as it stood."),
        Column("filed_p10", "number", "The lower end of the filed 80 % interval."),
        Column("filed_p90", "number", "Its upper end."),
        Column("promised_reduction", "number", "How far the filed forecast lay below that with no renewal."),
        Column("actual", "number", "What the records give now. Null until a forecast year is whole."),
        Column("actual_estimated", "number", "The same with blank sizes filled in, as in a forecast."),
        Column(
            "work_not_done",
            "number",
            "The part of `actual_estimated` − `filed` that is due to planned renewal which was late or not "
            "done, less what other renewal avoided. It is given for SAIDI, or with no SAIDI for failures.",
        ),
        Column(
            "major_events",
            "number",
            "The part that is due to major events and excluded outages, above their share before the filing.",
        ),
        Column(
            "rest",
            "number",
            "The rest: chance, ordinary weather, measures, devices and the model's error.",
        ),
    ),
)

RENEWAL_OUTCOMES = Table(
    "renewal_outcomes",
    "One row per class: whether its renewals worked. It covers completed work, and all renewal under the "
    "same id since the first baseline, but no replacement that a failure forced.",
    (
        ASSET_CLASS,
        Column("assets", "integer", "The assets that were renewed."),
        Column("failures_since", "integer", "The failures that name them since their renewal."),
        Column(
            "expected_without_renewal",
            "number",
            "What a model fitted before the work expects of the old assets, with their frailty, at the level "
            "that the class's other assets showed.",
        ),
        Column("ratio", "number", "Failures since, over those expected. 1 is no effect."),
        Column("ratio_low", "number", "Its lower 95 % bound."),
        Column("ratio_high", "number", "Its upper 95 % bound."),
    ),
)

TABLES: tuple[Table, ...] = (DELIVERY, DELIVERY_BY_CLASS, BASELINE_OUTTURN, RENEWAL_OUTCOMES)
