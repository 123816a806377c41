"""Scenarios' costs and values, renewal plans, and risk."""

from dataclasses import replace

from gridage.schemas.columns import MINUTES_PER_CUSTOMER, Column, Table
from gridage.schemas.tables.forecast import (
    ASSET_CLASS,
    AVOIDED,
    COSTS,
    EXPECTED,
    MINUTES,
    MONEY,
    SCENARIO,
    YEAR,
)

PRESENT = "present money"
ASSET_KEY = Column("asset_key", "text", "The asset life, as in `assets`.", seldom_repeats=True)
ASSET_ID = Column("asset_id", "text", "The asset's id in the register.", seldom_repeats=True)
FEEDER = Column("feeder_id", "text", "The feeder. Null where the register gives none.")
LENGTH = Column("length_km", "number", "Length. Null for assets that are counted.", "km")
IMPUTED = Column("install_imputed", "boolean", "The register has no install date, so the age is a guess.")
STATE = Column("condition_state", "integer", "The last inspected state, 1 to 4. Null if never inspected.")
RISK = (
    Column("expected_failures", "number", "Failures expected in the first forecast year, of every cause."),
    Column("expected_customer_minutes", "number", "Customer minutes expected in the first forecast year."),
    Column("rank", "integer", "1 is the riskiest: by customer minutes, or by failures where there are none."),
    Column(
        "monetised_risk",
        "number",
        "The expected loss in the first forecast year: failure_cost, other_cost and the value of customer "
        "minutes. Null where none of them is set.",
        MONEY,
    ),
)
REGION = Column("region", "text", "The region. Null where the register gives none.")
PAST_FAILURES = Column("past_failures", "integer", "The failures logged against it.")
BENEFIT = Column(
    "benefit",
    "number",
    "The costs of failures and the value of customer minutes that are expected to be avoided, against no "
    "renewal, to the end of the appraisal. Null where nothing says what a failure costs.",
    PRESENT,
)
NPV = Column("whole_life_npv", "number", "The benefit less the expected cost.", PRESENT)
RATIO = Column("benefit_cost_ratio", "number", "The benefit over that cost. Above 1, it pays.")
VALUE = (
    Column(
        "whole_life_cost", "number", "Expected spending on work, setting up, measures and devices.", PRESENT
    ),
    BENEFIT,
    NPV,
    RATIO,
)

SCENARIO_SUMMARY = Table(
    "scenario_summary",
    "One row per scenario: what it is, costs and buys over the whole forecast. A target that no budget "
    "meets has a row here and none in `forecast`.",
    (
        SCENARIO,
        Column("policy", "text", "Its policy, or current_practice."),
        Column("action", "text", "renew or refurbish."),
        Column("description", "text", "The scenario in words."),
        Column("major_events", "text", "Whether its figures include or exclude major events."),
        Column(
            "budget",
            "number",
            "The yearly budget: as set, the mean of a list, or the least that meets the target.",
            MONEY,
        ),
        Column("target_saidi", "number", "The target for the last year.", MINUTES_PER_CUSTOMER),
        Column("target_met", "boolean", "Whether some budget meets the target."),
        Column(
            "saidi_floor",
            "number",
            "With a target: the last year's SAIDI with unlimited money for the scenario's priced classes.",
            MINUTES_PER_CUSTOMER,
        ),
        Column("last_year", "integer", "The last forecast year."),
        Column("last_year_saidi", "number", "Expected SAIDI in that year.", MINUTES_PER_CUSTOMER),
        Column("last_year_failures", "number", "Expected failures in that year."),
        *(replace(column, description=f"Over all years. {column.description}") for column in AVOIDED),
        *COSTS,
        Column("costs_complete", "boolean", "False where a class's costs are left out because none is set."),
        *VALUE,
    ),
)

BUDGET_CURVE = Table(
    "budget_curve",
    "One row per yearly budget: the last forecast year, when it is spent on the highest risk first.",
    (
        Column("budget", "number", "Money a year, over the classes that have a renewal_cost.", MONEY),
        YEAR,
        *EXPECTED,
        MINUTES,
        Column("renewal_cost", "number", "The mean yearly cost of the planned work.", MONEY),
    ),
)

HOLDING_BUDGET = Table(
    "holding_budget",
    "One row, where a budget on `budget_curve` keeps the last forecast year no worse than the first.",
    (
        Column("measure", "text", "saidi, or failures where there is no SAIDI."),
        Column("level", "number", "Its expectation for the first forecast year, before that year began."),
        Column("budget", "number", "Money a year, read off the curve between its points.", MONEY),
    ),
)

ECONOMIC_AGES = Table(
    "economic_ages",
    "One row per class: the replacement age with the lowest long-run cost a year, by age alone.",
    (
        ASSET_CLASS,
        Column("on_failure", "text", "repair or replace."),
        Column("economic_age", "number", "Null where there is none; `note` says why.", "years"),
        Column("yearly_cost", "number", "Renewal and ageing failures, a km or unit and year.", MONEY),
        Column("share_older", "number", "The share of the length or count that is past that age."),
        Column("discounted_age", "number", "The same age, with costs discounted at discount_rate.", "years"),
        Column("share_past_discounted_age", "number", "The share of the length or count that is past it."),
        Column("note", "text", "Why there is no such age."),
    ),
)

RENEWAL_PLAN = Table(
    "renewal_plan",
    "One row per planned renewal or refurbishment. current_practice names no assets.",
    (
        SCENARIO,
        YEAR,
        Column("priority", "integer", "Its place in that year's list, within its class under a share."),
        ASSET_KEY,
        ASSET_ID,
        ASSET_CLASS,
        FEEDER,
        Column("action", "text", "renew or refurbish."),
        Column("age", "number", "Age at the start of that year.", "years"),
        IMPUTED,
        STATE,
        LENGTH,
        Column("cost", "number", "The cost of the work. Null if the class has no price.", MONEY),
        Column("chance_needed", "number", "The chance that this work is done, and no failure comes first."),
        BENEFIT,
        NPV,
        Column("project", "text", "Its project: the group and the year. Null without group_by."),
        REGION,
        Column("committed", "boolean", "Whether inbox/works/ commits it."),
        Column(
            "reason",
            "text",
            "What most raises its risk above its class's mean: age, condition, customers, own failures or "
            "attributes, the strongest first.",
        ),
        Column("quantity", "number", "The units of the register's row that are worked on."),
        Column("new_class", "text", "Under replace_with, the class that it is rebuilt in."),
        Column("customers", "number", "The customers who lose supply when it fails, by the register."),
        PAST_FAILURES,
    ),
)

RENEWAL_RESERVES = replace(
    RENEWAL_PLAN,
    name="renewal_reserves",
    description="One row per asset next in line, for the money that is freed when a failure replaces a "
    "planned asset first. The forecast counts on this work.",
)

RENEWAL_BY_FEEDER = Table(
    "renewal_by_feeder",
    "One row per scenario, year and feeder. It adds up to `renewal_plan`.",
    (
        SCENARIO,
        YEAR,
        FEEDER,
        Column("assets", "integer", "Assets planned."),
        LENGTH,
        Column("cost", "number", "The cost of the work that has a price.", MONEY),
    ),
)

ASSET_RISK = Table(
    "asset_risk",
    "One row per asset in service: its risk in the first forecast year, with no renewal. The risk and the "
    "rank are null where they are not assessed: in a class that has never failed, and has no curve.",
    (
        ASSET_KEY,
        ASSET_ID,
        ASSET_CLASS,
        FEEDER,
        Column("age", "number", "Age at the forecast's start.", "years"),
        IMPUTED,
        STATE,
        LENGTH,
        Column(
            "quantity", "number", "The alike units that the row stands for. Its risk is that of them all."
        ),
        Column("retired_on", "date", "A retirement after the first forecast year that the register shows."),
        PAST_FAILURES,
        Column(
            "frailty", "number", "The factor that its own record, or its zone's, puts on its ageing failures."
        ),
        *RISK,
        Column("renewal_cost", "number", "The cost of renewing it. Null if it has no price.", MONEY),
    ),
)

FEEDER_RISK = Table(
    "feeder_risk",
    "One row per feeder. It adds up to `asset_risk`.",
    (FEEDER, Column("assets", "integer", "Assets in service."), LENGTH, *RISK),
)

PROJECTS = Table(
    "projects",
    "One row per scenario and project: one group's work in one year. Only a scenario with group_by has any.",
    (
        SCENARIO,
        Column("project", "text", "The group and the year, as in `renewal_plan`."),
        YEAR,
        Column("priority", "integer", "Its place in that year: committed work, then by benefit_cost_ratio."),
        replace(REGION, description="The region of its asset with the greatest benefit."),
        Column("assets", "integer", "Assets planned."),
        LENGTH,
        Column("cost", "number", "The cost of the work and of setting up.", MONEY),
        Column("setup_cost", "number", "The part of that which is project_cost.", MONEY),
        BENEFIT,
        NPV,
        RATIO,
        Column("reason", "text", "The reason of its asset with the greatest benefit."),
        Column("committed", "boolean", "Whether it holds committed work."),
    ),
)

GROUPING_COSTS = Table(
    "grouping_costs",
    "One row per scenario with group_by: its plan in projects, against the same scenario with no groups and "
    "nothing to set up.",
    (
        SCENARIO,
        Column("group_by", "text", "The column that makes the groups."),
        Column("projects", "integer", "Its projects."),
        Column("assets", "integer", "Its rows in `renewal_plan`."),
        Column("setup_cost", "number", "The cost of setting the projects up.", PRESENT),
        NPV,
        Column(
            "scattered_places", "integer", "The pairs of a group and a year that the scattered plan visits."
        ),
        Column("scattered_assets", "integer", "The rows of the scattered plan."),
        Column("scattered_npv", "number", "The whole_life_npv of the scattered plan.", PRESENT),
        Column("grouping_cost", "number", "scattered_npv less whole_life_npv.", PRESENT),
    ),
)

YEARLY_BUDGETS = Table(
    "yearly_budgets",
    "One row per scenario that plans work, and year of work: how its money is used.",
    (
        SCENARIO,
        YEAR,
        Column("budget", "number", "That year's budget. Null if the scenario has none.", MONEY),
        Column("rows", "integer", "That year's rows in `renewal_plan`."),
        Column("planned_cost", "number", "Their cost in full, with setting up.", MONEY),
        Column("committed_cost", "number", "The part of that which is committed work.", MONEY),
        Column("setup_cost", "number", "The part of that which sets projects up.", MONEY),
        Column("expected_cost", "number", "What is expected to be spent, as in `forecast`.", MONEY),
        Column(
            "marginal_value",
            "number",
            "Under best_value with a budget: the net value that one more unit of that year's money would "
            "add, after its own cost. It is 0 where the budget is enough.",
            f"{PRESENT} for each unit",
        ),
    ),
)

COST_BENEFIT = Table(
    "cost_benefit",
    "One row per scenario and year of the appraisal, against no renewal, at the prices of the first year of "
    "work. It adds up to the scenario's whole_life_npv.",
    (
        SCENARIO,
        YEAR,
        Column("t", "integer", "Years since the first year of work."),
        Column("renewal_cost", "number", "Expected spending on planned work.", MONEY),
        Column("setup_cost", "number", "Setting projects up.", MONEY),
        Column("measure_cost", "number", "Spending on measures and new devices.", MONEY),
        Column("failures_avoided", "number", "Failures expected to be avoided."),
        Column("customer_minutes_avoided", "number", "Customer minutes expected to be avoided."),
        Column("failure_cost_avoided", "number", "The failure_cost of what is avoided.", MONEY),
        Column("other_cost_avoided", "number", "Its other_cost.", MONEY),
        Column("forced_replacement_cost_avoided", "number", "The replacements that it would force.", MONEY),
        Column("present_cost", "number", "The spending, discounted from the year's start.", PRESENT),
        Column(
            "present_benefit",
            "number",
            "The costs avoided and the value of the minutes, discounted from the year's middle.",
            PRESENT,
        ),
        Column("cumulative_npv", "number", "Benefit less cost, up to and including this year.", PRESENT),
    ),
)

OPTIONS = Table(
    "options",
    "One row per scenario and way of spending: its devices, then its renewal, then its measures. Each row "
    "has what it adds to those before it. It adds up to `scenario_summary`.",
    (
        SCENARIO,
        Column("option", "text", "The kind of device or renewal, or the measure's name."),
        Column("kind", "text", "device, renewal, replacement, refurbishment or measure."),
        Column("effects", "text", "modelled, or stated by the user."),
        Column("saidi_avoided", "number", "Summed over the forecast's years.", MINUTES_PER_CUSTOMER),
        *VALUE,
    ),
)

SENSITIVITY = Table(
    "sensitivity",
    "One row per scenario, assumption and case: the value of the same plan when one assumption moves.",
    (
        SCENARIO,
        Column(
            "assumption",
            "text",
            "discount_rate, value_per_customer_minute, unit_costs (work, forced replacements and measures), "
            "failure_costs (with other_cost), or shape (every shape at once, at its 95 % bound).",
        ),
        Column("case", "text", "low or high."),
        Column("value", "number", "The rate or the value assumed, or the factor on costs. Null for shape."),
        *VALUE,
    ),
)

PLAN_BY_CONDITION = Table(
    "plan_by_condition",
    "One row per scenario and inspected class that it works on: how the plan treats what inspections found.",
    (
        SCENARIO,
        ASSET_CLASS,
        Column("poor", "integer", "Assets last found in state 3 or 4, which inspection advice would renew."),
        Column("poor_planned", "integer", "Those of them that are in the plan."),
        Column("others_planned", "integer", "Planned assets that were found better, or never inspected."),
    ),
)

RISK_MATRIX = Table(
    "risk_matrix",
    "One row per scenario, year, class and occupied cell, for the first and the last forecast year. It "
    "follows today's assets under the work that the plan names and its measures, and leaves out growth.",
    (
        SCENARIO,
        YEAR,
        ASSET_CLASS,
        Column(
            "likelihood_band",
            "integer",
            "1 to 5. The bands part at 50, 100, 200 and 400 % of the class's mean failure rate today.",
        ),
        Column(
            "consequence_band",
            "integer",
            "1 to 4. The bands part at 75, 125 and 200 % of the class's mean loss per failure today.",
        ),
        Column("quantity", "number", "The assets in the cell.", "km or units"),
        Column("monetised_risk", "number", "Their expected loss in that year, at today's prices.", MONEY),
    ),
)

TABLES: tuple[Table, ...] = (
    SCENARIO_SUMMARY,
    RENEWAL_PLAN,
    RENEWAL_RESERVES,
    RENEWAL_BY_FEEDER,
    PROJECTS,
    GROUPING_COSTS,
    YEARLY_BUDGETS,
    COST_BENEFIT,
    OPTIONS,
    SENSITIVITY,
    PLAN_BY_CONDITION,
    BUDGET_CURVE,
    HOLDING_BUDGET,
    ECONOMIC_AGES,
    ASSET_RISK,
    FEEDER_RISK,
    RISK_MATRIX,
)
