"""Warnings about the fitted models."""

from gridage.schemas.warnings.kind import Severity, WarningKind

WARNINGS = (
    WarningKind(
        "states_reversed",
        "Condition states that may be reversed",
        Severity.HIGH,
        "If a high number is a good state in your scale, turn it round under [sources.NAME.values.state].",
    ),
    WarningKind(
        "attribute_not_found",
        "Attributes that the register lacks",
        Severity.HIGH,
        "Spell each name under [attributes] as the register's header does.",
    ),
    WarningKind(
        "asset_fails_too_often",
        "Assets with far too many failures",
        Severity.HIGH,
        "Check the asset's outages. If crews use its id when they do not know the asset, leave the id blank.",
        in_full=True,
    ),
    WarningKind(
        "attribute_fits_too_well",
        "Attributes that may have been written after the failures",
        Severity.HIGH,
        "If the column was worked out from the failures, take it out of factors under [attributes].",
        caveat="An attribute fits so well that it may only repeat the past failures.",
    ),
    WarningKind(
        "attributes_worth_testing",
        "Register columns that could be tested as causes of failure",
        Severity.LOW,
        "Name them under [attributes]: in factors to test them, or in keep only to carry them along.",
    ),
    WarningKind(
        "attributes_not_tested",
        "Classes with too few failures to test attributes",
        Severity.LOW,
        "Add asset ids to the outage exports, or merge small classes.",
    ),
    WarningKind(
        "no_ageing",
        "Classes that show no ageing",
        Severity.MEDIUM,
        "Do not judge their renewal by this forecast. If failed assets were removed from the register, add "
        "them.",
        caveat="Some failure rates show no ageing, so renewal seems not to lower them.",
    ),
    WarningKind(
        "step_in_records",
        "A step in the records",
        Severity.MEDIUM,
        "Check whether the exports, the cause labels or the register changed in that year.",
        caveat="The records change abruptly in one year.",
    ),
    WarningKind(
        "ageing_rests_on_undated",
        "Ageing rests on guessed install dates",
        Severity.MEDIUM,
        "Add an install year to the assets that have none. A rough one is better than none.",
        caveat="Much of the ageing rests on assets with no install date.",
    ),
    WarningKind(
        "class_share_guessed",
        "Classes whose failures cannot be told from those of others",
        Severity.MEDIUM,
        "Give the outages their asset_class, or state the class's curve under [classes.NAME].",
        caveat="How often some classes fail is largely a guess.",
    ),
    WarningKind(
        "states_frozen",
        "Condition was inspected only once",
        Severity.MEDIUM,
        "Add a second round of inspections.",
    ),
    WarningKind(
        "calendar_drift",
        "Failure rates drift with the calendar",
        Severity.MEDIUM,
        'If the drift has ended, or is only in the records, set trend = "hold" under [forecast].',
        caveat="Failure rates drift with the calendar, apart from ageing.",
    ),
    WarningKind(
        "age_or_calendar",
        "A rise that may come from the calendar and not from age",
        Severity.MEDIUM,
        "Treat this ageing as not proven, and check whether reporting has become more complete.",
    ),
    WarningKind(
        "poor_fit",
        "One curve does not describe a class",
        Severity.MEDIUM,
        "If the class mixes makes or vintages, name that column under [attributes] factors, or split the "
        "class.",
    ),
    WarningKind("short_history", "A short history", Severity.MEDIUM, "Add earlier outage exports."),
    WarningKind(
        "past_renewal",
        "Assets were retired before they failed",
        Severity.LOW,
        "Read no_renewal as a lower bound, and compare your plans with current_practice too.",
        caveat="Past renewal hides some ageing, so the forecast with no renewal may be too low.",
    ),
    WarningKind(
        "shape_borrowed",
        "Classes with no shape of their own",
        Severity.LOW,
        "Set prior_shape under [classes.NAME], or add outages that name their asset, device or feeder.",
        caveat="Some classes have too few failures to show their own pace of ageing.",
    ),
    WarningKind(
        "no_failures",
        "Classes with no failures",
        Severity.LOW,
        "Check that the outages name these assets, or set prior_shape and mean_life under [classes].",
    ),
    WarningKind(
        "clustered_failures",
        "Failures come in clusters",
        Severity.LOW,
        "Nothing needs to be done. The bounds and the intervals allow for it.",
    ),
    WarningKind(
        "cause_misfiled",
        "Causes that may be in the wrong group",
        Severity.LOW,
        "Under [causes], list a cause that rises with age as SYSTEM or SYSTEM_OFFSET, and one that does not"
        " as OFFSET.",
    ),
    WarningKind(
        "no_exposure",
        "Classes with no time in service",
        Severity.LOW,
        "Check the install dates and the lengths of the class.",
    ),
)
