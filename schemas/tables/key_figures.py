"""The figures that the report's sentences quote."""

from __future__ import annotations

from enum import StrEnum

from gridage.schemas.columns import Column, Table


class KeyFigure(StrEnum):
    """The forecast's measure is SAIDI, or failures where there is no SAIDI."""

    RECENT_MEAN = "recent_mean"
    RECENT_YEARS = "recent_years"
    CHANGE_ON_TODAY = "change_on_today"
    CHANGE_ON_NO_RENEWAL = "change_on_no_renewal"
    YEARLY_COST = "yearly_cost"
    TOTAL_SPENDING = "total_spending"
    LEAST_YEARLY_SPENDING = "least_yearly_spending"
    MOST_YEARLY_SPENDING = "most_yearly_spending"
    MOST_LATER_SPENDING = "most_later_spending"
    TOTAL_INCENTIVE = "total_incentive"
    TOTAL_PENALTY = "total_penalty"
    ADDED_BY_ESTIMATES = "added_by_estimates"
    AGEING_SHARE = "ageing_share"
    JOINED_TO_ASSET = "joined_to_asset"
    JOINED_TO_DEVICE = "joined_to_device"
    JOINED_TO_FEEDER = "joined_to_feeder"
    RATE_AT_TWICE_THE_AGE = "rate_at_twice_the_age"
    IN_SERVICE = "in_service"
    MEAN_AGE = "mean_age"
    SHARE_OF_LAST_YEAR = "share_of_last_year"
    RISKIEST_TENTH_SHARE = "riskiest_tenth_share"
    WAVE_MEAN_COST = "wave_mean_cost"
    WAVE_PEAK_COST = "wave_peak_cost"


MEANINGS = {
    KeyFigure.RECENT_MEAN: "The measure's mean over the last five whole years, or as many as there are.",
    KeyFigure.RECENT_YEARS: "How many years that mean has.",
    KeyFigure.CHANGE_ON_TODAY: "The scenario's last year against recent_mean: 0.1 is 10 % more. With no "
    "history, against the first forecast year with no renewal.",
    KeyFigure.CHANGE_ON_NO_RENEWAL: "The scenario's last year against the same year with no renewal.",
    KeyFigure.YEARLY_COST: "The scenario's planned work: its mean cost in the years in which it spends.",
    KeyFigure.TOTAL_SPENDING: "The scenario's spending on planned work and measures, not discounted. The "
    "years are the first and the last in which it spends.",
    KeyFigure.LEAST_YEARLY_SPENDING: "The least of that spending in any of those years.",
    KeyFigure.MOST_YEARLY_SPENDING: "The most of that spending in any of those years.",
    KeyFigure.MOST_LATER_SPENDING: "The most of that spending in any of those years but the first.",
    KeyFigure.TOTAL_INCENTIVE: "The scenario's expected rewards less penalties, over all targets and years.",
    KeyFigure.TOTAL_PENALTY: "The same sum over the targets that end in a penalty. It is negative, or 0.",
    KeyFigure.ADDED_BY_ESTIMATES: "The share that estimates for blank sizes add to the recorded SAIDI, or "
    "SAIFI, in the years that no implausible outage lifts.",
    KeyFigure.AGEING_SHARE: "The share of the measure's history that is in the ageing cause groups.",
    KeyFigure.JOINED_TO_ASSET: "The share of all failures that join an asset in the register.",
    KeyFigure.JOINED_TO_DEVICE: "The share of all failures that join only the assets in a device's zone.",
    KeyFigure.JOINED_TO_FEEDER: "The share of all failures that join only the assets of a feeder.",
    KeyFigure.RATE_AT_TWICE_THE_AGE: "The factor on the failure rate of a class and cause group when the age "
    "doubles: 2 to the power of forecast_shape − 1.",
    KeyFigure.IN_SERVICE: "The class's km or units in service.",
    KeyFigure.MEAN_AGE: "The mean age of the class in years, by length or count.",
    KeyFigure.SHARE_OF_LAST_YEAR: "The class's share of the measure in the last year, with no renewal.",
    KeyFigure.RISKIEST_TENTH_SHARE: "The share of next year's risk in the riskiest tenth of assets.",
    KeyFigure.WAVE_MEAN_COST: "The mean yearly cost of the replacement wave.",
    KeyFigure.WAVE_PEAK_COST: "The cost of the replacement wave in its highest year.",
}

KEY_FIGURES = Table(
    "key_figures",
    "One row for each figure that the report quotes and that no other table holds. The measure is SAIDI, or "
    "failures where there is no SAIDI, with major events in or out as the forecast has them.",
    (
        Column("figure", "text", f"One of {', '.join(KeyFigure)}."),
        Column("subject", "text", "The scenario, the class, or the class and cause group. Else null."),
        Column("value", "number", "The figure."),
        Column("first_year", "integer", "The first year that it is about."),
        Column("last_year", "integer", "The last year that it is about."),
        Column("meaning", "text", "What it is, and what it is compared with."),
    ),
)

FIRST_FEEDERS = Table(
    "first_feeders",
    "One row per scenario and feeder on which it works in its first year of work, from `renewal_plan`.",
    (
        Column("scenario", "text", "The scenario's name."),
        Column("year", "integer", "Its first year of work."),
        Column("priority", "integer", "The feeder's place in that year: by benefit, or else by cost."),
        Column("feeder_id", "text", "The feeder."),
        Column("assets", "integer", "Its rows in `renewal_plan`."),
        Column("cost", "number", "The cost of their work, without setting projects up.", "money"),
        Column("benefit", "number", "Their benefit, in present money.", "money"),
        Column("reason", "text", "The reason of the first of them in the plan."),
    ),
)
