"""What a reader must know before relying on a forecast."""

from __future__ import annotations

import numpy as np

from gridage.forecast.areas import AreaOutlook
from gridage.forecast.basis import ForecastBasis
from gridage.forecast.projection import Projection
from gridage.level.past import LEAST_YEARS, RECENT_YEARS
from gridage.schemas.arrays import ratio
from gridage.schemas.axes import MODELLED, NO_AREA, UNMODELLED, components_of
from gridage.schemas.config.planning import CURRENT_PRACTICE, NO_RENEWAL, Forecast
from gridage.schemas.metrics import FAILURES, MINUTES, SIZED, Metric
from gridage.schemas.numbers import figure, percent
from gridage.schemas.outcome import Finding

#: The share of the forecast's failures from which a reader is told about them.
NOTABLE_SHARE = 1 / 3
#: Outages with no region are worth a warning above this share of any metric.
MOST_UNNAMED = 0.05
#: A class whose failures grow by more than this factor is extrapolated far.
STEEP = 3.0
#: A class has shrunk when less than this share of its recent size is left, and this share of all failures
#: goes with the rest.
SHRUNK = 0.8
OF_ALL_FAILURES = 0.1


def about_the_data(basis: ForecastBasis, baseline: Projection, settings: Forecast) -> list[Finding]:
    """What the records lack, and where the forecast leans on more than they show."""
    past = basis.past
    messages = {}
    failures = baseline.whole_years[0, FAILURES]
    if basis.fleets and failures[UNMODELLED] > NOTABLE_SHARE * failures.sum():
        messages["low_join_share"] = (
            f"No model covers {failures[UNMODELLED] / failures.sum():.0%} of the forecast's failures. They "
            "carry on at their own level, so ageing and the benefit of renewal are understated. Give outages "
            "an asset_id, or an asset_class and feeder_id, that the register has."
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
        messages["past_renewal"] = (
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
        messages["setting_without_effect"] = (
            "weather_growth has no effect, because the records do not show which failures come from weather. "
            "Give the outages causes of the group SYSTEM_OFFSET, or give totals both with and without major "
            "events."
        )
    findings = [Finding(code, "forecast", text) for code, text in messages.items()]
    return findings + _shrunk(basis) + _steep_rises(basis, baseline)


def unnamed_region(regions: AreaOutlook) -> list[Finding]:
    """A warning if regions have their own indices, and these leave out much that happens in them."""
    first_year = regions.expected[0]
    unnamed = ratio(first_year[:, NO_AREA], first_year.sum(axis=1)) * np.nan_to_num(regions.known[:, 0])
    if unnamed.max() <= MOST_UNNAMED or np.isnan(regions.model.past.served).all():
        return []
    message = (
        f"Up to {percent(unnamed.max())} of the forecast is from outages that name no region. They count "
        "in the network's indices and in no region's, so the regions' own figures are too low, and their "
        "targets look easier than they are. Add the region to those outages, or to the register."
    )
    return [Finding("region_not_named", "region", message)]


def _shrunk(basis: ForecastBasis) -> list[Finding]:
    """A register that lists retirements, and not what took their place, makes the forecast fall."""
    failures = basis.past.totals[-RECENT_YEARS:, FAILURES].sum(axis=0)
    findings = []
    for index, (fleet, was) in enumerate(zip(basis.fleets, basis.past.recent_sizes, strict=True)):
        own = failures[components_of(index)].sum()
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
    failures = (baseline.whole_years / basis.trend)[:, FAILURES]
    findings = []
    for index, fleet in enumerate(basis.fleets):
        first, last = np.take(failures, [0, -1], axis=0)[:, components_of(index)].sum(axis=1)
        if last > STEEP * first and last > NOTABLE_SHARE * failures[0].sum():
            message = (
                f"With no renewal, ageing raises the failures of {fleet.name} from {figure(first)} to "
                f"{figure(last)} a year by {basis.years[-1]}. That carries the fitted curve far past what "
                "was observed. Check its shape and bounds in `models` before relying on the later years."
            )
            findings.append(Finding("steep_extrapolation", fleet.name, message))
    return findings


#: A miss counts from this many standard errors, this share of the class, and this share of the network.
EVIDENCE = 3.5
OF_CLASS = 0.1
OF_NETWORK = 0.03
#: The median of |a − b| for two standard normal values.
MEDIAN_DIFFERENCE = 0.954
#: Outage sizes have changed where their level today differs from an earlier year's by this factor.
SIZE_CHANGE = 1.25
#: The share joined has changed where this share of the failures has moved to or from the models.
JOIN_CHANGE = 0.1


def against_the_past(basis: ForecastBasis) -> list[Finding]:
    """The classes that the models miss, and changes in the records that the level has followed."""
    if not (basis.level.per_failure and basis.past.exported.any()):
        return []
    misses = (_miss(basis, index) for index in range(len(basis.fleets)))
    return [finding for finding in (*misses, _sizes_changed(basis), _join_changed(basis)) if finding]


def _miss(basis: ForecastBasis, index: int) -> Finding | None:
    """The clearest miss of one class, over the last five exported years or the last three.

    A year's noise is that of chance, or that between neighbouring years, which a step leaves alone.
    """
    past = basis.past
    own = components_of(index)
    rows = past.exported[:, FAILURES]
    years = np.array(past.years)[rows]
    measured, modelled = (each[rows][..., own].sum(axis=2) for each in (past.totals, basis.modelled))
    jumps = np.abs(np.diff(measured - modelled, axis=0))
    scatter = np.median(jumps, axis=0) / MEDIAN_DIFFERENCE if len(jumps) > 1 else 0.0
    misses = []
    for count in sorted({min(each, len(years)) for each in (3, RECENT_YEARS)}):
        seen = measured[-count:].sum(axis=0)
        fitted = modelled[-count:].sum(axis=0)
        error = np.sqrt(np.maximum(past.dispersion(own) * fitted, count * scatter**2).clip(1))
        gap = np.abs(seen - fitted)
        whole = past.totals[rows][-count:].sum(axis=(0, 2))
        score = gap / error * (gap > np.maximum(OF_CLASS * seen, OF_NETWORK * whole))
        score *= past.exported[rows][-count:].all(axis=0)
        misses += [(score[each], count, each, fitted[each], seen[each]) for each in Metric]
    score, count, metric, fitted, seen = max(misses)
    if score <= EVIDENCE:
        return None
    name = basis.fleets[index].name
    message = (
        f"Run over {years[-count]} to {years[-1]}, the models give {name} {figure(fitted)} "
        f"{metric.amount_label}, and {figure(seen)} were measured. Its forecast is likely to be "
        f"too {'low' if fitted < seen else 'high'}. Check its install and retirement dates, and any curve "
        "that you have stated for it."
    )
    return Finding("not_reconciled", name, message)


def _sizes_changed(basis: ForecastBasis) -> Finding | None:
    """The level of sizes has moved, and so have the sizes. A year of blank sizes has sizes of 0."""
    past = basis.past
    changed = []
    rows = past.exported[:, FAILURES]
    levels = np.stack([each.smoothed(past.years) for each in basis.level.metrics], axis=1)
    for index, fleet in enumerate(basis.fleets):
        own = components_of(index)
        sizes = ratio(
            basis.modelled[..., own].sum(axis=2), past.counts[:, own].sum(axis=1, keepdims=True), 1.0
        )
        commonest = own.start + past.counts[:, own].sum(axis=0).argmax()
        both = (np.array([levels[..., commonest], sizes]) * past.exported)[:, rows][..., SIZED]
        gaps = np.abs(np.log(ratio(both, both[:, -1:], 1.0).clip(0.1, 10))).min(axis=0).max(axis=1)
        if gaps.max() > np.log(SIZE_CHANGE):
            last_far = np.flatnonzero(gaps > gaps.max() / 2)[-1]
            changed.append(f"{fleet.name} from {np.array(past.years)[rows][last_far + 1]}")
    message = (
        "Customers or minutes per failure have changed, and the forecast follows the later years: "
        f"{', '.join(changed)}. If the change is in the records, such as blank durations, and not in the "
        "network, correct the exports."
    )
    return Finding("outage_sizes_changed", "forecast", message) if changed else None


def _join_changed(basis: ForecastBasis) -> Finding | None:
    """The models' failures and the rest have moved in opposite ways, by more than ageing explains."""
    past = basis.past
    rows = past.exported[:, FAILURES]
    yearly = ratio(basis.modelled[rows, FAILURES], past.shares[rows, FAILURES, None])
    level = basis.level.metrics[FAILURES].smoothed(past.years)[rows]
    moved = yearly[-1] * (1 - ratio(level, level[-1], 1.0))
    joined = moved[:, MODELLED].sum(axis=1)
    rest = moved[:, UNMODELLED]
    swapped = np.minimum(np.abs(joined), np.abs(rest)) * (joined * rest < 0)
    total = yearly[-1].sum()
    year = swapped.argmax()
    if swapped[year] <= max(JOIN_CHANGE * total, 3 * np.sqrt(total / len(yearly))):
        return None
    then, now = (1 - yearly[each, UNMODELLED] / yearly[each].sum() for each in (year, -1))
    message = (
        f"The share of failures that join the register has changed, from about {then:.0%} in "
        f"{np.array(past.years)[rows][year]} to {now:.0%} now. The forecast follows today's share, so "
        f"{figure(basis.unmodelled[FAILURES])} failures a year have no class, and do not age. Complete "
        "the asset ids, or set observed_from to when the records became steady."
    )
    return Finding("drifting_join_share", "forecast", message)
