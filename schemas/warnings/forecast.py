"""Warnings about the forecast and its backtest."""

from gridage.schemas.warnings.kind import Severity, WarningKind

WARNINGS = (
    WarningKind(
        "no_customer_minutes",
        "No customer minutes",
        Severity.HIGH,
        "Add customers and durations to the outage exports.",
    ),
    WarningKind(
        "fleet_shrunk",
        "Retired assets have no successors",
        Severity.MEDIUM,
        "Add the assets that replaced the retired ones, or correct retired_on.",
        caveat="Much of a class has left the register, and its failures have left the forecast.",
    ),
    WarningKind(
        "not_reconciled",
        "The models do not add up to the past",
        Severity.MEDIUM,
        "Check the install and retirement dates of the class, and any curve that you have stated for it.",
        caveat="The models do not add up to the measured past.",
    ),
    WarningKind(
        "outage_sizes_changed",
        "Outage sizes have changed",
        Severity.MEDIUM,
        "If the change is in the records and not in the network, correct the exports.",
    ),
    WarningKind(
        "register_newer_than_outages",
        "The register is newer than the outages",
        Severity.MEDIUM,
        "Add the newer outage exports.",
    ),
    WarningKind(
        "steep_extrapolation",
        "The forecast runs far beyond the ages seen",
        Severity.MEDIUM,
        "Check the shape and its bounds in the table `models` before you rely on the later years.",
        caveat="The forecast carries steep ageing beyond the ages seen.",
    ),
    WarningKind(
        "backtest_not_better",
        "The forecast did not beat the five-year mean",
        Severity.MEDIUM,
        "Quote the forecast together with its interval, and beside the five-year mean.",
    ),
    WarningKind(
        "trend_may_be_renewal",
        "Past renewal may be missing from the register",
        Severity.LOW,
        "Add the retired assets to the register. Until then, read current_practice as carrying on as now.",
    ),
    WarningKind("no_backtest", "No backtest", Severity.LOW, "Add earlier outage exports, or yearly totals."),
)
