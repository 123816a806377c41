"""Warnings about the joined history and its indices."""

from gridage.schemas.warnings.kind import Severity, WarningKind

WARNINGS = (
    WarningKind(
        "missing_span",
        "Spans with no export",
        Severity.HIGH,
        "Add the export, or list the span under `missing` or `not_missing` in [network].",
    ),
    WarningKind(
        "thin_span",
        "Months or regions with far fewer failures than usual",
        Severity.HIGH,
        "Add what the exports lack, or list the span under `missing` in [network] or [regions.NAME].",
    ),
    WarningKind(
        "failure_dates_padded",
        "Outage dates padded to the 1st of the month",
        Severity.HIGH,
        "Export the true dates. Until then, their storms stay in the indices without major events.",
    ),
    WarningKind(
        "part_never_fails",
        "Part of the register has no failures",
        Severity.HIGH,
        "Add the outages of that part, or leave its assets out with `keep` under [sources].",
    ),
    WarningKind(
        "implausible_lengths",
        "Assets of implausible length",
        Severity.HIGH,
        "Correct the lengths, which may be in metres. If they are right, run `gridage confirm DIR FILE`.",
    ),
    WarningKind(
        "replacements_misdated",
        "Replacements dated before their failures",
        Severity.HIGH,
        "Set retired_on in the register to the day of the failure that ended each asset's life.",
    ),
    WarningKind(
        "no_customer_count",
        "No customer count",
        Severity.HIGH,
        "Set `customers` under [network], or put yearly counts in inbox/customers/.",
    ),
    WarningKind(
        "customers_assumed",
        "Customer counts are assumed",
        Severity.HIGH,
        "Add the counts of those years to inbox/customers/.",
    ),
    WarningKind(
        "index_jump",
        "A jump from one year to the next",
        Severity.HIGH,
        "Check those years for a missing or doubled export, a change of units, and the customer count.",
    ),
    WarningKind(
        "implausible_outage",
        "Implausible outages",
        Severity.HIGH,
        "Correct the times or the customers of those outages. Let a real one into the forecast with "
        "`gridage confirm DIR --outage KEY`, or raise max_duration_days under [quality].",
        in_full=True,
    ),
    WarningKind(
        "momentary_in_doubt",
        "Outages that may not be momentary",
        Severity.HIGH,
        'Correct their durations. If 0 stands for "not known", leave those cells empty.',
    ),
    WarningKind(
        "more_customers_than_served",
        "More customers than the network serves",
        Severity.HIGH,
        "Correct the customers of those outages or assets, or the count of customers served.",
    ),
    WarningKind(
        "customers_counted_twice",
        "Customers that may count twice",
        Severity.HIGH,
        "If the row is the total of all regions, leave its region blank. If it is not, add the whole "
        "network's count in a row with no region.",
    ),
    WarningKind(
        "many_major_event_days",
        "Unusually many major event days",
        Severity.HIGH,
        "Check that the years before are complete and in the same units, because they set the threshold.",
    ),
    WarningKind(
        "steps_in_doubt",
        "Rows that may not be steps of one outage",
        Severity.MEDIUM,
        'If the id column does not name single outages, set outage_id = "" under [sources.NAME.columns].',
    ),
    WarningKind(
        "incomplete_failures",
        "Failures with no customers or duration",
        Severity.HIGH,
        "Add customers and durations to the outage exports.",
    ),
    WarningKind(
        "class_without_curve",
        "A class with no failure curve",
        Severity.HIGH,
        "State its shape, with scale or mean_life, under [classes], or file its failures in inbox/totals/.",
    ),
    WarningKind(
        "stated_curve_disagrees",
        "A stated curve disagrees with your own failures",
        Severity.MEDIUM,
        "Correct the curve under [classes], or remove it so that it is fitted.",
        caveat="A stated curve disagrees with your own failures.",
    ),
    WarningKind(
        "setting_without_effect",
        "A setting that has no effect",
        Severity.MEDIUM,
        "Correct it in gridage.toml, as the message says, or remove it.",
    ),
    WarningKind(
        "totals_differ",
        "Filed totals differ from the exports",
        Severity.MEDIUM,
        "Look for outages that one of them lacks, and check sustained_minutes and the customer count.",
        caveat="The filed totals differ from the exports.",
    ),
    WarningKind(
        "totals_incomplete",
        "Totals that cannot be added up",
        Severity.HIGH,
        "Give every region or class a row in every year, and every region its customers.",
    ),
    WarningKind(
        "totals_year_not_ended",
        "Totals of a year that had not ended",
        Severity.LOW,
        "Put the figures of the whole year in the file once you have them.",
    ),
    WarningKind(
        "forecast_start_assumed",
        "The first year of the forecast is assumed",
        Severity.LOW,
        "Set observed_to under [network] to the last day before the forecast.",
    ),
    WarningKind(
        "no_register", "No asset register", Severity.MEDIUM, "Put an asset register in inbox/assets/."
    ),
    WarningKind(
        "survivors_only",
        "The register holds only survivors",
        Severity.MEDIUM,
        "Export retired assets with retired_on, or add asset_installed_on to the outage exports.",
        caveat="The register seems to hold only survivors, which hides ageing.",
    ),
    WarningKind(
        "low_join_share",
        "Many failures join no asset",
        Severity.MEDIUM,
        "Add retired assets to the register, or asset_id, device_id or feeder_id to the outage exports.",
        caveat="Many failures join no asset.",
    ),
    WarningKind(
        "drifting_join_share",
        "The share of failures joined drifts",
        Severity.MEDIUM,
        "Add the missing assets, or set observed_from to the day when the records became steady.",
    ),
    WarningKind(
        "remarks_withheld",
        "Remarks among the causes are not published",
        Severity.LOW,
        "If the column holds no personal data, name it under [sources.NAME.columns].",
    ),
    WarningKind(
        "unmatched_causes",
        "Causes that no rule matches",
        Severity.MEDIUM,
        "Sort the causes that the view unmatched_causes lists under [causes].",
    ),
    WarningKind(
        "unknown_assets",
        "Asset ids that the register lacks",
        Severity.MEDIUM,
        "Correct the ids, or add those assets to the register with their dates. Retired ones belong there "
        "too.",
    ),
    WarningKind(
        "misspelt_region",
        "A region that may be misspelt",
        Severity.MEDIUM,
        "Correct it in the file, or translate it under [sources.NAME.values.region].",
    ),
    WarningKind(
        "frequent_install_date",
        "An install date that many assets share",
        Severity.MEDIUM,
        'If the date stands for "not known", add it to placeholder_dates under [quality].',
    ),
    WarningKind(
        "placeholder_install_dates",
        "Unknown install dates",
        Severity.MEDIUM,
        "Add an install year to those assets. A rough one is better than none.",
    ),
    WarningKind(
        "missing_lengths", "Assets with no length", Severity.MEDIUM, "Add the lengths to the register."
    ),
    WarningKind(
        "retired_by_absence",
        "Assets that the newest register no longer lists",
        Severity.LOW,
        "Keep retired assets in the register, with retired_on, so that their true dates are known.",
    ),
    WarningKind(
        "retired_by_successor",
        "Assets that are taken to have been replaced",
        Severity.LOW,
        "If both rows of an id are in service, give each an id of its own. If not, add retired_on.",
    ),
    WarningKind(
        "ids_renumbered",
        "Retired ids that live on under new ones",
        Severity.LOW,
        "If these assets were renewed, give the new ids their true install dates.",
    ),
    WarningKind(
        "lives_rebuilt",
        "Assets rebuilt from their failures",
        Severity.LOW,
        "Add the retired assets to the register, with retired_on.",
    ),
    WarningKind(
        "customers_region_missing",
        "A region has no customer count",
        Severity.LOW,
        "Add the region's count to inbox/customers/.",
    ),
    WarningKind("no_inspections", "No inspections", Severity.LOW, "Put inspections in inbox/conditions/."),
    WarningKind(
        "part_year",
        "Part-years",
        Severity.LOW,
        "Do not compare a part-year with whole years. If it is whole, set observed_from or observed_to.",
    ),
    WarningKind(
        "outside_observed_span",
        "Outages outside the observed span",
        Severity.LOW,
        "To count those outages, change observed_from, observed_to or `missing` under [network].",
    ),
    WarningKind(
        "threshold_from_own_year",
        "The first major event threshold",
        Severity.LOW,
        "Add earlier outage exports, if you have them.",
    ),
)
