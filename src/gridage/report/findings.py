"""The order in which to attend to findings."""

from __future__ import annotations

from gridage.report.results import Results, Row

HEADINGS = ("Fix first: these change the figures", "Then: these weaken the forecast", "Worth knowing")
#: The title of each kind of finding, under its heading, the gravest first.
TITLES = (
    {
        "file_held_back": "Files held back",
        "file_unfinished": "Files still being written",
        "no_rows": "Files with no rows",
        "sheet_not_read": "Sheets that were not read",
        "mostly_momentary": "Most outages count as momentary",
        "unit_in_doubt": "A unit is in doubt",
        "column_in_doubt": "A column is in doubt",
        "column_not_found": "A column was not found",
        "missing_span": "Spans with no export",
        "part_missing_in_years": "Part of the network has no failures in some years",
        "part_never_fails": "Part of the register has no failures",
        "implausible_lengths": "Assets of implausible length",
        "replacements_misdated": "Replacements dated before their failures",
        "states_reversed": "Condition states that may be reversed",
        "no_customer_count": "No customer count",
        "no_customer_minutes": "No customer minutes",
        "customers_assumed": "Customer counts are assumed",
        "index_jump": "A jump from one year to the next",
        "implausible_duration": "Outages of implausible length",
        "zero_durations": "Outages of no length",
        "end_without_date": "End times with no date",
        "rows_vanished": "Rows have vanished from a file",
        "counted_twice": "Outages that may count twice",
        "steps_from_several_files": "Outages pieced together from several files",
        "shared_outage_ids": "Files that may number their outages alike",
        "more_customers_than_served": "More customers interrupted than served",
        "asset_customers_above_served": "Assets with more customers than the network",
        "customers_counted_twice": "Customers that may count twice",
        "many_major_event_days": "Unusually many major event days",
        "steps_disagree": "Steps that disagree on being planned or excluded",
        "conflicting_rows": "Rows that disagree",
        "rows_rejected": "Rows set aside",
        "incomplete_failures": "Failures with no customers or duration",
    },
    {
        "no_register": "No asset register",
        "fleet_shrunk": "Retired assets have no successors",
        "not_reconciled": "The models do not add up to the past",
        "survivors_only": "The register holds only survivors",
        "purged_register": "Failed assets are missing from the register",
        "low_join_share": "Many failures join no asset",
        "mostly_constant_rate": "Many failures have no model",
        "drifting_join_share": "The share of failures joined drifts",
        "no_ageing": "Classes that show no ageing",
        "renewal_without_ageing": "Renewal planned where no ageing shows",
        "dates_in_doubt": "Dates that may stand for a month or a year",
        "step_in_records": "A step in the records",
        "ageing_rests_on_undated": "Ageing rests on guessed install dates",
        "states_frozen": "Condition was inspected only once",
        "outage_sizes_changed": "Outage sizes have changed",
        "register_newer_than_outages": "The register is newer than the outages",
        "calendar_drift": "Failure rates drift with the calendar",
        "unmatched_causes": "Causes that no rule matches",
        "short_history": "A short history",
        "steep_extrapolation": "The forecast runs far beyond the ages seen",
        "join_share_changed": "The share of failures joined has changed",
        "scenario_not_run": "Scenarios that were not run",
        "unknown_class": "Settings for a class that the register lacks",
        "costs_incomplete": "Costs are incomplete",
        "classes_without_price": "Classes with no price",
        "inspections_unjoined": "Inspections that join no asset",
        "frequent_install_date": "An install date that many assets share",
        "encoding_in_doubt": "A file's encoding is in doubt",
        "placeholder_install_dates": "Unknown install dates",
        "backtest_not_better": "The forecast did not beat the five-year mean",
        "located_share_varies": "The share of failures with a known age varies",
    },
    {
        "target_unreachable": "A target that no budget meets",
        "history_includes_renewal": "The history includes renewal",
        "past_renewal": "Assets were retired before they failed",
        "shape_borrowed": "Borrowed shapes",
        "no_shape": "Classes with no shape of their own",
        "no_failures": "Classes with no failures",
        "clustered_failures": "Failures come in clusters",
        "cause_rises_with_age": "Outside causes that rise with age",
        "cause_does_not_age": "Ageing causes that do not rise with age",
        "no_condition_to_rank": "No condition to rank by",
        "no_exposure": "Classes with no time in service",
        "repairs_between_inspections": "Repairs between inspections",
        "updated_after_as_of": "Rows updated after the as-of date",
        "clock_change": "Times at a change of the clocks",
        "no_time_of_day": "No time of day",
        "two_digit_years": "Two-digit years",
        "several_sheets": "Several sheets were read",
        "customers_region_missing": "A region has no customer count",
        "no_inspections": "No inspections",
        "no_inspection_advice": "No inspection advice",
        "no_service_life": "No service life",
        "no_backtest": "No backtest",
        "nothing_renewed": "Scenarios that leave classes alone",
        "unused_source": "A source that reads no file",
        "observed_to_in_future": "The observed span ends in the future",
        "part_year": "Part-years",
        "outside_observed_span": "Outages outside the observed span",
        "threshold_from_own_year": "The first major event threshold",
    },
)


def ranked_findings(results: Results) -> list[tuple[int, str, list[Row]]]:
    """Each kind of finding with its weight and title, the gravest first. An unlisted kind weighs 1."""
    found = dict(results.findings)
    ranked = [
        (weight, title, found.pop(code))
        for weight, titles in enumerate(TITLES)
        for code, title in titles.items()
        if code in found
    ]
    ranked += [(1, code.replace("_", " ").capitalize(), rows) for code, rows in found.items()]
    return sorted(ranked, key=lambda entry: entry[0])
