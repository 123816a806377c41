"""Forecasts and their checks."""

from dataclasses import replace

from gridage.schemas.columns import Column, Table
from gridage.schemas.metrics import Metric

MONEY = "money"


def for_each_metric(name: str, description: str) -> tuple[Column, ...]:
    """A column for each metric. Its index takes the place of {} in the name, and in the description."""
    return tuple(
        Column(name.format(metric.index), "number", description.format(metric.label), metric.unit)
        for metric in Metric
    )


def with_intervals(columns: tuple[Column, ...]) -> tuple[Column, ...]:
    """Each of these columns, with its median and its interval."""
    return tuple(each for column in columns for each in with_interval(column))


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


def _backtested(metric: Metric) -> tuple[Column, ...]:
    """A past forecast, what followed, and the five-year mean with its own interval."""
    column = EXPECTED[metric]
    described = {
        "actual_{}": f"The measured {metric.label}.",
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
EXPECTED = for_each_metric("{}", "Expected {}. Null where the records cannot give it.")
FAILURES = replace(EXPECTED[Metric.FAILURES], description="Expected unplanned sustained interruptions.")
MINUTES = Column("customer_minutes", "number", "Expected customer minutes. Null if no outage gives them.")
COSTS = (
    Column("renewal_cost", "number", "Expected spending on planned work. Null if it has no price.", MONEY),
    Column("forced_replacement_cost", "number", "Replacements after failures, outside the budget.", MONEY),
    Column("failure_cost", "number", "Failures of the classes that have a failure_cost.", MONEY),
    Column("other_cost", "number", "What else failures cost, in the classes that have an other_cost.", MONEY),
    Column("measure_cost", "number", "Spending on measures and new devices, outside the budget.", MONEY),
)

FORECAST = Table(
    "forecast",
    "One row per scenario and year: expectations, with medians and 80 % prediction intervals. A year under "
    "way is what has happened plus what remains.",
    (
        Column("run_id", "text", "The run that made the forecast."),
        SCENARIO,
        YEAR,
        *with_intervals(EXPECTED),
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
        *EXPECTED,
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
            "they apply, also weather_growth, growth, devices, planned_work, and year_so_far (how far the "
            "days already observed lay above the expectation).",
        ),
        *for_each_metric("{}", "What the part adds to the expected {}."),
    ),
)

AVOIDED = (
    *with_intervals(for_each_metric("{}_avoided", "The {} expected to be avoided.")),
    *for_each_metric(
        "{}_avoided_cautious",
        "The {} avoided, if renewed assets fail at least as often as young ones were seen to. Null if no "
        "failure of a renewed class names its asset.",
    ),
)

SCENARIO_DIFFERENCES = Table(
    "scenario_differences",
    "One row per scenario and year: what it avoids against no renewal with the same growth and draws.",
    (
        SCENARIO,
        YEAR,
        *AVOIDED,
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
        *for_each_metric(
            "measured_{}", "The measured {}, counted as in the forecast, with blanks estimated."
        ),
        *for_each_metric("modelled_{}", "The models' {}, plus the unmodelled part."),
        *for_each_metric("unmodelled_{}", "The {} that no model covers."),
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
        *for_each_metric("{}_so_far", "The {} on those days."),
        *with_intervals(EXPECTED),
    ),
)

BACKTEST = Table(
    "backtest",
    "One row per origin and later whole year: the forecast made from what was known then, and what followed.",
    (
        Column("origin_year", "integer", "The last year that the forecast knew."),
        YEAR,
        Column("scenario", "text", "current_practice where there was one by then, else no_renewal."),
        *(column for metric in Metric for column in _backtested(metric)),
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
    "One row per origin and measure: how much of what followed fell on what was ranked first. Only "
    "failures that are known to lie in something that was ranked are counted.",
    (
        Column("origin_year", "integer", "The last year that the ranking knew."),
        Column("last_year", "integer", "The last year counted, up to five years after the origin."),
        Column("measure", "text", "failures or customer_minutes."),
        Column(
            "ranked", "text", "assets, or else zones or feeders where most failures are known only by those."
        ),
        Column("total", "number", "The failures or customer minutes of those years."),
        Column("riskiest_tenth_share", "number", "Their share in the riskiest tenth of the network."),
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
