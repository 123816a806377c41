"""Warnings about scenarios, their plans and costs, targets, and maintenance advice."""

from gridage.schemas.warnings.kind import Severity, WarningKind

WARNINGS = (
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
        "Set renewal_cost or refurbishment_cost, and failure_cost, under [classes.NAME] for every class.",
    ),
    WarningKind(
        "committed_over_limit",
        "Committed work goes over a limit",
        Severity.MEDIUM,
        "Raise that year's budget or cap, or move some of the work in inbox/works/ to another year.",
    ),
    WarningKind(
        "works_not_used",
        "Rows of works that are not used",
        Severity.MEDIUM,
        "Correct the asset ids or the years in inbox/works/.",
    ),
    WarningKind(
        "baseline_in_other_years",
        "Filed cases with another reporting year",
        Severity.MEDIUM,
        "To follow such a case up, run a copy of the project with the year_starts that it was filed with.",
    ),
    WarningKind(
        "target_unreachable",
        "A target that no budget meets",
        Severity.LOW,
        "Raise the target, or let the scenario work on more classes.",
    ),
    WarningKind(
        "nothing_renewed",
        "Scenarios that leave classes alone",
        Severity.LOW,
        "Check the scenario's budget or share, its age limits and its classes.",
    ),
    WarningKind(
        "repairs_between_inspections",
        "Repairs between inspections",
        Severity.LOW,
        "Record each repair as an inspection with the new state.",
    ),
    WarningKind(
        "no_inspection_advice",
        "No inspection advice",
        Severity.LOW,
        "Add the inspections or the costs that the message names.",
    ),
    WarningKind(
        "no_service_life", "No service life", Severity.LOW, "Set mean_life, in years, under [classes.NAME]."
    ),
    WarningKind(
        "region_not_named",
        "Many outages name no region",
        Severity.MEDIUM,
        "Add a column `region` to the outages, or to the register that they join.",
    ),
    WarningKind(
        "target_not_judged",
        "A target cannot be judged",
        Severity.MEDIUM,
        "Add the customers of its area to inbox/customers/, or lengthen the forecast, as the message says.",
    ),
    WarningKind(
        "target_at_risk",
        "A target has become likely to be missed",
        Severity.LOW,
        "See the table target_outlook. A scenario with `targets` finds the least budget that meets them.",
        event="gridage.target.at-risk",
    ),
)
