"""What a reader must know before relying on a forecast or a plan."""

from __future__ import annotations

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.measures import FAILURES, GROUPS, MINUTES
from gridage.forecast.past import RECENT_YEARS
from gridage.forecast.projection import Projection
from gridage.forecast.uncertainty import ASSUMED_YEAR_SPREAD, LEAST_YEARS, WHOLE_YEAR
from gridage.schemas.config.planning import CURRENT_PRACTICE, NO_RENEWAL
from gridage.schemas.numbers import figure
from gridage.schemas.outcome import Finding

#: The share of the forecast's failures from which a reader is told about them.
NOTABLE_SHARE = 1 / 3
#: A class whose failures grow by more than this factor is extrapolated far.
STEEP = 3.0
#: A class has shrunk when less than this share of its recent size is left, and this share of all failures
#: goes with the rest.
SHRUNK, OF_ALL_FAILURES = 0.8, 0.1


def about_the_data(network: ForecastBasis, baseline: Projection) -> list[Finding]:
    records, messages = network.past, {}
    failures = baseline.expected[0, FAILURES]
    if network.fleets and failures[-1] > NOTABLE_SHARE * failures.sum():
        messages["mostly_constant_rate"] = (
            f"No model covers {failures[-1] / failures.sum():.0%} of the forecast's failures. They carry on "
            "at their recent rate, so ageing and the benefit of renewal are understated. Give outages an "
            "asset_id, or an asset_class and feeder_id, that the register has."
        )
    if network.join_shift:
        messages["join_share_changed"] = (
            "The share of failures that join the register has changed, so the models' mean level does not "
            f"fit the last five years. To make up for it, {figure(network.rest[FAILURES])} failures a year "
            "are forecast with no class, and do not age. Set observed_from to when the records became "
            "steady, or complete the ids."
        )
    if not records.measured[MINUTES] and len(records.failures.day):
        messages["no_customer_minutes"] = (
            "No outage gives its customer minutes, so SAIDI is not forecast, and risk is not weighed by "
            "them. Add customers and durations to the outage exports."
        )
    if (records.shares_observed >= WHOLE_YEAR).sum() < LEAST_YEARS:
        days = sum(records.calendar.days_observed(year) for year in records.years)
        messages["short_history"] = (
            f"The forecast rests on {days:,} observed day{'s' * (days != 1)}, so one storm more or less "
            "would move it. That is too short to show how good and bad years differ, and its intervals "
            f"assume {ASSUMED_YEAR_SPREAD:.0%}. Add exports, to {LEAST_YEARS} whole years or more."
        )
    if leaving := sum(int((stock.leaves < stock.years).sum()) for stock in network.fleets):
        messages["register_newer_than_outages"] = (
            f"Assets that the register shows as retired after {network.years[0]}: {leaving:,}. The forecast "
            "and asset_risk keep them in service, and no plan names them after they have gone. If those "
            "dates are past, the outage exports are out of date: add the newer ones."
        )
    if network.practices:
        messages["history_includes_renewal"] = (
            f"Assets in {', '.join(network.practices)} have been retired before they failed, and the models "
            f"never saw them grow worse. So {NO_RENEWAL} is a lower bound; {CURRENT_PRACTICE} shows what "
            "carrying on gives."
        )
    findings = [Finding(code, "forecast", text) for code, text in messages.items()]
    return findings + _shrunk(network) + _steep_rises(network, baseline)


def _shrunk(network: ForecastBasis) -> list[Finding]:
    """A register that lists retirements, and not what took their place, makes the forecast fall."""
    records, recent, findings = network.past, slice(-RECENT_YEARS, None), []
    failures = records.totals[recent, FAILURES].sum(axis=0)
    for place, (stock, register) in enumerate(zip(network.fleets, records.registers, strict=True)):
        was = register.exposure[recent].sum() / records.shares_observed[recent].sum()
        own = failures[place * GROUPS : (place + 1) * GROUPS].sum()
        if stock.size < SHRUNK * was and own * (1 - stock.size / was) > OF_ALL_FAILURES * failures.sum():
            message = (
                f"By the register, only {stock.size / was:.0%} of the {stock.name} of recent years is still "
                "in service, and the forecast has no failures for the rest. If that was replaced, add the "
                "new assets. If it is still there, check retired_on."
            )
            findings.append(Finding("fleet_shrunk", stock.name, message))
    return findings


def _steep_rises(network: ForecastBasis, baseline: Projection) -> list[Finding]:
    findings = []
    for stock, own in zip(network.fleets, baseline.classes, strict=True):
        first, last = own.failures[[0, -1]]
        if last > STEEP * first and last > NOTABLE_SHARE * baseline.expected[0, FAILURES].sum():
            message = (
                f"With no renewal, failures of {stock.name} rise from {figure(first)} to {figure(last)} a "
                f"year by {network.years[-1]}. That carries the fitted curve far past what was observed. "
                "Check its shape and bounds in `models` before relying on the later years."
            )
            findings.append(Finding("steep_extrapolation", stock.name, message))
    return findings
