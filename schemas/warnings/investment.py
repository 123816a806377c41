"""Warnings about scenarios, their plans and their costs."""

from gridage.schemas.warnings.kind import Severity, WarningKind

WARNINGS = (
    WarningKind(
        "renewal_without_ageing",
        "Renewal planned where no ageing shows",
        Severity.MEDIUM,
        "Do not judge that work by this forecast. If failed assets were removed from the register, add them.",
        caveat="Some failure rates show no ageing, so renewal seems not to lower them.",
    ),
    WarningKind(
        "scenario_not_run",
        "Scenarios that were not run",
        Severity.MEDIUM,
        "Add the data that the message names, or remove the scenario.",
    ),
    WarningKind(
        "costs_incomplete",
        "Costs are incomplete",
        Severity.MEDIUM,
        "Set renewal_cost and failure_cost under [classes.NAME] for every class.",
    ),
    WarningKind(
        "classes_without_price",
        "Classes with no price",
        Severity.MEDIUM,
        "Set renewal_cost or refurbishment_cost under [classes.NAME].",
    ),
    WarningKind(
        "committed_over_limit",
        "Committed work goes over a limit",
        Severity.MEDIUM,
        "Raise that year's budget or cap, or move some of the work in inbox/works/ to another year.",
    ),
    WarningKind(
        "measure_without_effect",
        "A measure that matches no failure",
        Severity.MEDIUM,
        "Compare the measure's causes with the table causes. Write * for any further words.",
    ),
    WarningKind(
        "works_not_used",
        "Rows of works that are not used",
        Severity.MEDIUM,
        "Correct the asset ids or the years in inbox/works/.",
    ),
    WarningKind(
        "target_unreachable",
        "A target that no budget meets",
        Severity.LOW,
        "Raise the target, or let the scenario work on more classes.",
    ),
    WarningKind(
        "no_condition_to_rank",
        "No condition to rank by",
        Severity.LOW,
        "Put inspections in inbox/conditions/.",
    ),
    WarningKind(
        "nothing_renewed",
        "Scenarios that leave classes alone",
        Severity.LOW,
        "Check the scenario's budget or share, its age limits and its classes.",
    ),
)
