"""Ageing and condition models, and their diagnostics."""

from gridage.schemas.columns import Column, Table

PER_YEAR = "failures per km or unit and year"
PER_100 = "failures per 100 km or 100 units and year"

CLASS = Column("asset_class", "text", "The asset class.")
GROUP = Column("cause_group", "text", "SYSTEM, SYSTEM_OFFSET, OFFSET or UNKNOWN.")
STATE = Column("state", "integer", "The last inspected condition state, 1 to 4. Null: never inspected.")
EXPOSURE = Column("exposure", "number", "Time in service on the days observed.", "km-years or unit-years")
AGE = Column("age", "number", "Age.", "years")
AGE_BAND = (
    Column("age_from", "number", "The age above which the band starts.", "years"),
    Column("age_to", "number", "The age at which the band ends.", "years"),
)


def _estimate(name: str, description: str, unit: str = "") -> tuple[Column, ...]:
    """A column, and its two 95 % bounds."""
    return Column(name, "number", description, unit), *(
        Column(
            f"{name}_{end}", "number", f"The {side} 95 % bound of `{name}`. Null where there is none.", unit
        )
        for end, side in (("low", "lower"), ("high", "upper"))
    )


MODELS = Table(
    "models",
    "One row per asset class and cause group: its failure rate by age alone, (k/s)(age/s)^(k−1) a year for "
    "each km or unit. Bounds use errors clustered by year where those are larger.",
    (
        CLASS,
        GROUP,
        Column(
            "basis",
            "text",
            "`fitted`: its own shape. `borrowed`: a shape from the configuration or from other classes, and "
            "its own scale. `constant`: no ageing. `stated`: the shape under `[classes]`, and the scale too "
            "if it is there.",
        ),
        Column("reason", "text", "Why an ageing group has no shape of its own."),
        Column("unit", "text", "What exposure and rates are counted in: `km` or `unit`."),
        Column(
            "failures", "integer", "The failures that the model covers, with its shares of uncertain ones."
        ),
        EXPOSURE,
        Column("rate", "number", "Failures over exposure, at all ages.", PER_YEAR),
        *_estimate(
            "shape",
            "The Weibull shape k of the plain fit, with one level for all years. Above 1 the rate rises with "
            "age, and at 1 it is constant.",
        ),
        *_estimate(
            "scale", "The Weibull scale s. For lines it holds for one km, and is no length of life.", "years"
        ),
        *_estimate(
            "forecast_shape",
            "The shape that forecasts use: from assets compared within the same year, with condition, "
            "attributes and frailty held equal, and drawn toward the other classes where failures are few.",
        ),
        Column(
            "own_share",
            "number",
            "The share of what is known about `forecast_shape` that is the group's own.",
        ),
        Column(
            "frailty_variance",
            "number",
            "The variance between assets of a lasting factor on the rate, with mean 1. Null where it was not "
            "fitted.",
        ),
        Column("unknown_share", "number", "The share of its failures that crews left with no known cause."),
        Column("flat_below", "number", "A falling rate is held level below this age.", "years"),
        Column("shape_se", "number", "The standard error of the shape, clustered by year if that is larger."),
        Column("clustering", "number", "The shape's clustered standard error over its plain one."),
        *_estimate("shape_year_effects", "The shape when each year has a level of its own."),
        Column("drift", "number", "The yearly growth of the failure rate at a given age, as a share."),
        Column("drift_p_value", "number", "The chance of such a drift if there is none."),
        Column(
            "grade",
            "text",
            "`excellent`, `adequate` or `medium` from 90, 80 or 70 % of empirical points inside the 80 % "
            "band, else `poor`. Null with under ten failures of known age.",
        ),
        Column("share_inside_band", "number", "The share of empirical points inside the 80 % band."),
        Column("largest_squared_distance", "number", "Between the empirical and the fitted distribution."),
        Column("fit_p_value", "number", "Of the χ² test on `model_age_bands`. A small value shows misfit."),
        Column("rank_shape", "number", "The shape by least squares on the Weibull plot, as a cross-check."),
        Column("rank_scale", "number", "The scale from the same line.", "years"),
        Column(
            "curve_size", "number", "What `model_curves` and `model_points` are drawn for.", "km or units"
        ),
    ),
)

MODEL_YEARS = Table(
    "model_years",
    "One row per class, cause group and observed year: failures, how they were joined, and what the model "
    "expects.",
    (
        CLASS,
        GROUP,
        Column("year", "integer", "The reporting year."),
        EXPOSURE,
        Column("failures", "integer", "The failures that the model covers."),
        Column("share_with_age", "number", "The share of them whose asset and its true age are known."),
        Column("share_by_feeder", "number", "The share of which only the zone or the feeder is known."),
        Column("expected_failures", "number", "By age alone."),
    ),
)

CONDITION_EFFECTS = Table(
    "condition_effects",
    "One row per inspected class, ageing cause group and condition state: what the state multiplies the "
    "failure rate by, at a given age.",
    (
        CLASS,
        GROUP,
        STATE,
        *_estimate(
            "hazard_ratio",
            "Against state 1. A state with under five failures is drawn toward its neighbour, and a group "
            "with under ten has 1 throughout.",
        ),
        Column("failures", "integer", "Failures of named assets in this state."),
        EXPOSURE,
        Column("rate", "number", "At all ages, allowing for failures with no asset id.", PER_YEAR),
    ),
)

ATTRIBUTE_EFFECTS = Table(
    "attribute_effects",
    "One row per class, cause group, attribute and value: what it multiplies the failure rate by, with age, "
    "condition and the attributes that are used held equal.",
    (
        CLASS,
        GROUP,
        Column("attribute", "text", "A name under `[attributes] factors`."),
        Column(
            "value",
            "text",
            "Null for a number. `(blank)` is a value of its own, and `(other)` stands for all beyond the 300 "
            "largest.",
        ),
        Column(
            "per", "text", "For a number, the ratio holds for a `doubling`, or a `unit` if some are negative."
        ),
        Column(
            "is_reference", "boolean", "The value with the most exposure, against which the others stand."
        ),
        *_estimate(
            "hazard_ratio",
            "Against the reference, and drawn toward the attribute's average where failures are few. A "
            "number's blanks and zeros stand against an asset with its typical value.",
        ),
        Column("failures", "integer", "Failures of named assets with this value."),
        EXPOSURE,
        Column(
            "used",
            "boolean",
            "The attribute predicts years that were left out, so forecasts and plans use it.",
        ),
        Column("stays", "boolean", "A renewal does not change it."),
    ),
)

AGE_AGAINST_CONDITION = Table(
    "age_against_condition",
    "One row per inspected class and ageing cause group: how much age and condition each explain, and the "
    "joint model that forecasts use.",
    (
        CLASS,
        GROUP,
        Column("log_likelihood_age", "number", "Of age alone. Higher is better."),
        Column("log_likelihood_condition", "number", "Of condition alone, on the same failures."),
        Column("log_likelihood_both", "number", "Of age and condition together."),
        Column("says_more", "text", "`age` or `condition`: which alone has the lower AIC."),
        Column(
            "condition_p_value",
            "number",
            "The chance of such a gain over age alone if condition adds nothing.",
        ),
        Column("shape", "number", "The joint model's Weibull shape."),
        Column("scale", "number", "The joint model's Weibull scale in state 1.", "years"),
    ),
)

CONDITION_TRANSITIONS = Table(
    "condition_transitions",
    "One row per class and step to the next worse state, from successive inspections of one asset.",
    (
        CLASS,
        Column("from_state", "integer", "1, 2 or 3."),
        Column("to_state", "integer", "The next worse state."),
        *_estimate("rate", "How fast assets take the step.", "per year"),
        Column("mean_years", "number", "The mean stay in `from_state`.", "years"),
        Column("pairs", "integer", "Pairs of inspections used that began in `from_state`."),
    ),
)

REGRESSIONS = Table(
    "regressions",
    "One row per class, cause group and least-squares curve through its failure rates. They are for "
    "comparison, and forecasts do not use them.",
    (
        CLASS,
        GROUP,
        Column("variable", "text", "`age` (the bands of `failure_rates`, less the thinnest) or `state`."),
        Column("form", "text", "`linear`: a + b·x. `power`: a·x^b, fitted on logarithms."),
        Column("a", "number", "The constant or factor.", PER_100),
        Column("b", "number", "The slope or exponent."),
        Column("r_squared", "number", "R², on logarithms for the power form."),
        Column("points", "integer", "The bands or states used."),
        Column("shape", "number", "The Weibull shape that a curve in age implies."),
        Column(
            "scale_per_100", "number", "The Weibull scale that it implies for 100 km or 100 units.", "years"
        ),
        Column("scale", "number", "The same for one km or unit, as in `models`.", "years"),
    ),
)

CAUSE_EVIDENCE = Table(
    "cause_evidence",
    "One row per cause with ten or more failures that name an asset or feeder, for the 200 commonest: "
    "whether it rises with age, comparing assets of one class within one year.",
    (
        Column("cause", "text", "The cause as the exports give it."),
        GROUP,
        Column("failures", "integer", "The failures used."),
        *_estimate("shape", "The cause's own Weibull shape. Null outside 0.1 to 12."),
        Column("likelihood_ratio", "number", "Twice the gain in log-likelihood over a shape of 1."),
        Column("p_value", "number", "The chance of such a gain if age plays no part."),
        Column(
            "verdict", "text", "`rises with age`, `does not rise with age` (shape under 1.25) or `unclear`."
        ),
    ),
)

MODEL_RIVALS = Table(
    "model_rivals",
    "One row per fitted model and lifetime distribution, on the failures of known age.",
    (
        CLASS,
        GROUP,
        Column("distribution", "text", "weibull, exponential, lognormal, gamma or exponentiated_weibull."),
        Column("aic", "number", "Akaike's information criterion. Lower is better."),
        Column("aic_above_best", "number", "Under 2 is as good as the best, and over 10 is clearly worse."),
    ),
)

MODEL_AGE_BANDS = Table(
    "model_age_bands",
    "One row per graded model and band of its χ² test. The bands have about equal expected failures.",
    (
        CLASS,
        GROUP,
        *AGE_BAND,
        Column("observed", "integer", "Failures of known age."),
        Column("expected", "number", "What the model expects of those."),
    ),
)

FAILURE_RATES = Table(
    "failure_rates",
    "One row per graded model and band of age of even width: the failure rate beside its fit, and the assets "
    "at risk.",
    (
        CLASS,
        GROUP,
        *AGE_BAND,
        Column("age", "number", "The mean age of the band's exposure.", "years"),
        Column(
            "exposure",
            "number",
            "Of assets with a true install date, cut to the share of failures that name their asset.",
            EXPOSURE.unit,
        ),
        Column("failures", "integer", "Failures of known age."),
        Column("observed_rate", "number", "Failures over exposure.", PER_YEAR),
        Column("fitted_rate", "number", "The model's rate over the same exposure.", PER_YEAR),
        Column("observed_density", "number", "The empirical share that first fails here.", "per year of age"),
        Column("in_service", "number", "In service on the last day observed.", "km or units"),
        Column("in_service_failures", "number", "What the model expects of those, by age alone.", "per year"),
    ),
)

MODEL_CURVES = Table(
    "model_curves",
    "One row per graded model and age, over the ages observed: the fitted curves.",
    (
        CLASS,
        GROUP,
        AGE,
        Column("hazard", "number", "The failure rate.", PER_YEAR),
        Column("density", "number", "The density of the age at first failure.", "per year of age"),
        Column(
            "failed", "number", "The share that has failed by this age, for pieces of `models.curve_size`."
        ),
        Column(
            "low",
            "number",
            "The lower edge of the band that holds 80 % of empirical points if the model is right.",
        ),
        Column("high", "number", "The band's upper edge."),
    ),
)

MODEL_POINTS = Table(
    "model_points",
    "One row per graded model and point of its empirical distribution (Nelson–Aalen), thinned to 120.",
    (
        CLASS,
        GROUP,
        AGE,
        Column("empirical", "number", "The share that has failed by this age, from the data."),
        Column("fitted", "number", "The same from the model."),
        Column("fitted_age", "number", "The age at which the model reaches `empirical`.", "years"),
    ),
)

AGE_PROFILE = Table(
    "age_profile",
    "One row per class, year of age and condition state: what is in service on the last day observed.",
    (
        CLASS,
        Column("age", "integer", "Completed years."),
        STATE,
        Column("assets", "integer", "How many."),
        Column(
            "in_service", "number", "Their length, or their number in a class with no lengths.", "km or units"
        ),
    ),
)

PAST_RETIREMENT = Table(
    "past_retirement",
    "One row per class: how much of it was retired on the days observed.",
    (
        CLASS,
        Column("retired", "number", "All retirements.", "km or units"),
        Column("after_failure", "number", "Those that a failure accounts for.", "km or units"),
        Column(
            "preventive_rate",
            "number",
            "The rest over exposure, at its level in the last year, or 0 below 0.0005.",
            "share a year",
        ),
    ),
)

RECORD_GAPS = Table(
    "record_gaps",
    "One row per class with failures: how they were placed, and what would make its ageing surer.",
    (
        CLASS,
        Column("failures", "number", "Its failures, with its shares of those whose class is not recorded."),
        *(
            Column(f"share_by_{name}", "number", f"The share of them {how}, from 0 to 1.")
            for name, how in {
                "asset": "that name their asset",
                "replacement": "that were tied to a unit which was replaced just after them",
                "neighbours": "whose unit the register has lost, so that its neighbours stand for its age",
                "zone": "known only by the zone of the device that opened",
                "feeder": "known only by their feeder",
                "network": "with no known place, which say nothing about ageing",
            }.items()
        ),
        Column("unknown_causes", "number", "Those of its failures that have no known cause."),
        Column("taken_for_wear", "number", "How many of those are taken to be SYSTEM failures."),
        Column(
            "best_improvement",
            "text",
            "The change to the records that would narrow the bounds of its SYSTEM shape most. Null if none "
            "would by 5 %.",
        ),
        Column("narrows_by", "number", "Roughly the share by which it would narrow them, from 0 to 1."),
        Column("rank", "integer", "1 is the class whose improvement would remove the most doubt."),
    ),
)

TABLES: tuple[Table, ...] = (
    MODELS,
    RECORD_GAPS,
    MODEL_YEARS,
    CONDITION_EFFECTS,
    ATTRIBUTE_EFFECTS,
    AGE_AGAINST_CONDITION,
    CONDITION_TRANSITIONS,
    REGRESSIONS,
    CAUSE_EVIDENCE,
    MODEL_RIVALS,
    MODEL_AGE_BANDS,
    FAILURE_RATES,
    MODEL_CURVES,
    MODEL_POINTS,
    AGE_PROFILE,
    PAST_RETIREMENT,
)
