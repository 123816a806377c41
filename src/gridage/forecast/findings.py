"""What a reader must know before relying on a forecast."""

from __future__ import annotations

import numpy as np

from gridage.forecast.axes import FAILURES, GROUPS, MINUTES
from gridage.forecast.basis import ForecastBasis
from gridage.forecast.past import LEAST_YEARS, RECENT_YEARS
from gridage.forecast.projection import Projection
from gridage.schemas.config.planning import CURRENT_PRACTICE, NO_RENEWAL, Forecast
from gridage.schemas.numbers import figure
from gridage.schemas.outcome import Finding

#: The share of the forecast's failures from which a reader is told about them.
NOTABLE_SHARE = 1 / 3
#: A class whose failures grow by more than this factor is extrapolated far.
STEEP = 3.0
#: A class has shrunk when less than this share of its recent size is left, and this share of all failures
#: goes with the rest.
SHRUNK, OF_ALL_FAILURES = 0.8, 0.1


def about_the_data(basis: ForecastBasis, baseline: Projection, settings: Forecast) -> list[Finding]:
    """What the records lack, and where the forecast leans on more than they show."""
    past, messages = basis.past, {}
    failures = baseline.whole_years[0, FAILURES]
    if basis.fleets and failures[-1] > NOTABLE_SHARE * failures.sum():
        messages["mostly_constant_rate"] = (
            f"No model covers {failures[-1] / failures.sum():.0%} of the forecast's failures. They carry on "
            "at their own level, so ageing and the benefit of renewal are understated. Give outages an "
            "asset_id, or an asset_class and feeder_id, that the register has."
        )
    if not (past.measured | past.indexed)[MINUTES] and past.counts.any():
        messages["no_customer_minutes"] = (
            "No outage gives its customer minutes, so SAIDI is not forecast, and risk is not weighed by "
            "them. Add customers and durations to the outage exports."
        )
    if past.years and past.whole.sum() < LEAST_YEARS:
        calendar = past.calendar
        days = sum(calendar.days_observed(year) or calendar.days_in(year) for year in past.years)
        messages["short_history"] = (
            f"The forecast rests on {days:,} observed day{'s' * (days != 1)}, so one storm more or less "
            "would move it. That is too short to show how good and bad years differ, so its intervals "
            f"follow other networks' records. Add exports or yearly totals, to {LEAST_YEARS} whole years or "
            "more."
        )
    if leaving := sum(int((fleet.leaves < fleet.years).sum()) for fleet in basis.fleets):
        messages["register_newer_than_outages"] = (
            f"Assets that the register shows as retired after {basis.years[0]}: {leaving:,}. The forecast "
            "and asset_risk keep them in service, and no plan names them after they have gone. If those "
            "dates are past, the outage exports are out of date: add the newer ones."
        )
    if basis.practices:
        messages["history_includes_renewal"] = (
            f"Assets in {', '.join(basis.practices)} have been retired before they failed, and the models "
            f"never saw them grow worse. So {NO_RENEWAL} is a lower bound; {CURRENT_PRACTICE} shows what "
            "carrying on gives."
        )
    if basis.practice_trend is not None:
        messages["trend_may_be_renewal"] = (
            "Failures have not risen as age would make them, and the records show no rate of renewal. "
            "That may come from renewal which is not on record, and a plan must not count it again. "
            f"Only {CURRENT_PRACTICE} carries that on. Retired assets and outage exports would show it."
        )
    if settings.weather_growth and not (baseline.whole_years * (basis.weather_trend - 1)).any():
        messages["weather_growth_unused"] = (
            "weather_growth has no effect, because the records do not show which failures come from weather. "
            "Give the outages causes of the group SYSTEM_OFFSET, or give totals both with and without major "
            "events."
        )
    findings = [Finding(code, "forecast", text) for code, text in messages.items()]
    return findings + _shrunk(basis) + _steep_rises(basis, baseline)


def _shrunk(basis: ForecastBasis) -> list[Finding]:
    """A register that lists retirements, and not what took their place, makes the forecast fall."""
    failures, findings = basis.past.totals[-RECENT_YEARS:, FAILURES].sum(axis=0), []
    for index, (fleet, was) in enumerate(zip(basis.fleets, basis.past.recent_sizes, strict=True)):
        own = failures[index * GROUPS : (index + 1) * GROUPS].sum()
        if fleet.size < SHRUNK * was and own * (1 - fleet.size / was) > OF_ALL_FAILURES * failures.sum():
            message = (
                f"By the register, only {fleet.size / was:.0%} of the {fleet.name} of recent years is still "
                "in service, and the forecast has no failures for the rest. If that was replaced, add the "
                "new assets. If it is still there, check retired_on."
            )
            findings.append(Finding("fleet_shrunk", fleet.name, message))
    return findings


def _steep_rises(basis: ForecastBasis, baseline: Projection) -> list[Finding]:
    """The rise by ageing alone, which a trend neither makes nor hides."""
    failures, findings = (baseline.whole_years / basis.trend)[:, FAILURES], []
    for index, fleet in enumerate(basis.fleets):
        first, last = np.take(failures, [0, -1], axis=0)[:, index * GROUPS : (index + 1) * GROUPS].sum(axis=1)
        if last > STEEP * first and last > NOTABLE_SHARE * failures[0].sum():
            message = (
                f"With no renewal, ageing raises the failures of {fleet.name} from {figure(first)} to "
                f"{figure(last)} a year by {basis.years[-1]}. That carries the fitted curve far past what "
                "was observed. Check its shape and bounds in `models` before relying on the later years."
            )
            findings.append(Finding("steep_extrapolation", fleet.name, message))
    return findings
