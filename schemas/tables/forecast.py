"""Forecasts and their checks."""

from dataclasses import replace

from gridage.schemas.columns import MINUTES_PER_CUSTOMER, PER_CUSTOMER, Column, Table

MONEY = "money"


def with_interval(column: Column) -> tuple[Column, ...]:
    """A column, its median, and the two ends of its 80 % prediction interval."""
    percentiles = {
        "p10": "One outcome in ten falls below this.",
        "p50": "The median: half of the outcomes fall below this.",
        "p90": "One outcome in ten falls above this.",
    }
    return column, *(
        replace(column, name=f"{column.name}_{end}", description=text) for end, text in percentiles.items()
    )


def _backtested(column: Column, name: str) -> tuple[Column, ...]:
    """A past forecast, what followed, and the five-year mean with its own interval."""
    described = {
        "actual_{}": f"The measured {name}.",
        "baseline_{}": "The mean of the five years to the origin.",
        "baseline_{}_p10": "The lower end of an 80 % interval from the scatter of those five years.",
        "baseline_{}_p90": "Its upper end.",
    }
    others = (
        replace(column, name=key.format(column.name), description=text) for key, text in described.items()
    )
    return *with_interval(column), *others


SCENARIO = Column("scenario", "text", "The scenario's name.")
YEAR = Column("year", "integer", "The reporting year.")
ASSET_CLASS = Column("asset_class", "text", "The asset class.")
FAILURES = Column("failures", "number", "Expected unplanned sustained interruptions.")
SAIFI = Column("saifi", "number", "Expected SAIFI. Null with no customer counts.", PER_CUSTOMER)
SAIDI = Column("saidi", "number", "Expected SAIDI. Null with no customer counts.", MINUTES_PER_CUSTOMER)
MINUTES = Column("customer_minutes", "number", "Expected customer minutes. Null if no outage gives them.")
COSTS = (
    Column("renewal_cost", "number", "Expected spending on planned work. Null if it has no price.", MONEY),
    Column("forced_replacement_cost", "number", "Replacements after failures, outside the budget.", MONEY),
    Column("failure_cost", "number", "Failures of the classes that have a failure_cost.", MONEY),
    Column("other_cost", "number", "What else failures cost, in the classes that have an other_cost.", MONEY),
    Column("measure_cost", "number", "Spending on measures other than renewal, outside the budget.", MONEY),
)

FORECAST = Table(
    "forecast",
    "One row per scenario and year: expectations, with medians and 80 % prediction intervals. A year under "
    "way is what has happened plus what remains.",
    (
        Column("run_id", "text", "The run that made the forecast."),
        SCENARIO,
        YEAR,
        *with_interval(FAILURES),
        *with_interval(SAIFI),
        *with_interval(SAIDI),
        *with_interval(MINUTES),
        Column("customers_served", "number", "The latest count, with the scenario's growth."),
        *COSTS,
    ),
)

FORECAST_BY_CLASS = Table(
    "forecast_by_class",
    "One row per scenario, year and class. It adds up to `forecast`.",
    (
        SCENARIO,
        YEAR,
        Column("asset_class", "text", "The class. Null for the outages that no model covers."),
        FAILURES,
        SAIFI,
        SAIDI,
        MINUTES,
        Column("mean_age", "number", "Mean age at the year's end, by length or count.", "years"),
        Column("renewed", "number", "What is expected to be renewed or refurbished.", "km or units"),
        *COSTS,
    ),
)

FORECAST_PARTS = Table(
    "forecast_parts",
    "One row per scenario, year and part. The parts add up to `forecast`.",
    (
        SCENARIO,
        YEAR,
        Column(
            "part",
            "text",
            "today (the first forecast year at today's level), ageing, trend, renewal or measures. Where "
            "they apply, also weather_growth, growth, and year_so_far (how far the days already observed lay "
            "above the expectation).",
        ),
        Column("failures", "number", "What the part adds to the expected failures."),
        Column("saifi", "number", "What it adds to the expected SAIFI.", PER_CUSTOMER),
        Column("saidi", "number", "What it adds to the expected SAIDI.", MINUTES_PER_CUSTOMER),
    ),
)

SCENARIO_DIFFERENCES = Table(
    "scenario_differences",
    "One row per scenario and year: what it avoids against no renewal with the same growth and draws.",
    (
        SCENARIO,
        YEAR,
        *(
            column
            for name, label, unit in (
                ("failures", "Failures", ""),
                ("saifi", "SAIFI", PER_CUSTOMER),
                ("saidi", "SAIDI", MINUTES_PER_CUSTOMER),
            )
            for column in (
                *with_interval(Column(f"{name}_avoided", "number", f"{label} expected to be avoided.", unit)),
                Column(
                    f"{name}_avoided_cautious",
                    "number",
                    "The same, if renewed assets fail at least as often as young ones were seen to.",
                    unit,
                ),
            )
        ),
    ),
)

RECONCILIATION = Table(
    "reconciliation",
    "One row per past year: the models and their level, run over its observed days, beside what was "
    "measured. The outages that no model covers enter both sides as measured. A year with no export has its "
    "filed totals.",
    (
        YEAR,
        Column("days_observed", "integer", "The days that the exports cover."),
        Column("measured_failures", "number", "Failures that count in the forecast's indices."),
        Column("modelled_failures", "number", "The models' expectation, plus unmodelled_failures."),
        Column("unmodelled_failures", "number", "Failures that no model covers."),
        Column("measured_saidi", "number", "SAIDI of those failures.", MINUTES_PER_CUSTOMER),
        Column("modelled_saidi", "number", "The models' SAIDI, plus unmodelled_saidi.", MINUTES_PER_CUSTOMER),
        Column("unmodelled_saidi", "number", "SAIDI that no model covers.", MINUTES_PER_CUSTOMER),
        Column("failure_level", "number", "The network's level of failures at given ages, against today's."),
    ),
)

YEAR_OUTLOOK = Table(
    "year_outlook",
    "One row where the first forecast year is partly observed: what has happened, plus a forecast of its "
    "other days.",
    (
        YEAR,
        Column("days_observed", "integer", "The days that the exports cover."),
        Column("failures_so_far", "number", "Failures on those days."),
        Column("saifi_so_far", "number", "SAIFI on those days.", PER_CUSTOMER),
        Column("saidi_so_far", "number", "SAIDI on those days.", MINUTES_PER_CUSTOMER),
        *with_interval(FAILURES),
        *with_interval(SAIFI),
        *with_interval(SAIDI),
    ),
)

BACKTEST = Table(
    "backtest",
    "One row per origin and later whole year: the forecast made from what was known then, and what followed.",
    (
        Column("origin_year", "integer", "The last year that the forecast knew."),
        YEAR,
        Column("scenario", "text", "current_practice where there was one by then, else no_renewal."),
        *_backtested(SAIDI, "SAIDI"),
        *_backtested(FAILURES, "failures"),
        *_backtested(SAIFI, "SAIFI"),
    ),
)

BACKTEST_SCORE = Table(
    "backtest_score",
    "One row per measure: the backtest in brief. Errors are in the measure's own unit.",
    (
        Column("measure", "text", "saidi (or saifi, where there is no SAIDI) or failures."),
        Column("forecasts", "integer", "The rows of `backtest` scored."),
        Column("model_error", "number", "The forecast's mean absolute error."),
        Column("median_error", "number", "The mean absolute error of the forecast's median."),
        Column("baseline_error", "number", "The mean absolute error of the five-year mean."),
        Column("model_bias", "number", "Total forecast over total measured, less 1."),
        Column("baseline_bias", "number", "The same for the five-year mean."),
        Column("coverage", "number", "The share of measured years inside the 80 % interval."),
        Column(
            "interval_score", "number", "The interval's mean width, plus ten times any miss. Low is good."
        ),
        Column("baseline_interval_score", "number", "The same for the five-year mean's interval."),
        Column("riskiest_tenth_share", "number", "The mean of that column in `backtest_ranking`."),
        Column("oldest_tenth_share", "number", "The mean of that column in `backtest_ranking`."),
        Column("beats_baseline", "boolean", "Whether the forecast's error is the smaller by 1 % or more."),
        Column("verdict", "text", "The result in words."),
    ),
)

BACKTEST_RANKING = Table(
    "backtest_ranking",
    "One row per origin and measure: how much of what followed fell on the assets that were ranked first. "
    "Only failures that name an asset then in service are counted.",
    (
        Column("origin_year", "integer", "The last year that the ranking knew."),
        Column("last_year", "integer", "The last year counted, up to five years after the origin."),
        Column("measure", "text", "failures or customer_minutes."),
        Column("total", "number", "The failures or customer minutes of those years."),
        Column("riskiest_tenth_share", "number", "Their share in the riskiest tenth of the km and units."),
        Column("oldest_tenth_share", "number", "Their share in the oldest tenth."),
    ),
)

TABLES: tuple[Table, ...] = (
    FORECAST,
    FORECAST_BY_CLASS,
    FORECAST_PARTS,
    SCENARIO_DIFFERENCES,
    RECONCILIATION,
    YEAR_OUTLOOK,
    BACKTEST,
    BACKTEST_SCORE,
    BACKTEST_RANKING,
)
