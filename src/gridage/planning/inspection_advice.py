"""How often to inspect a class, from its own inspections, failures and costs."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from gridage.history.fleet_history import ClassHistory, Failures
from gridage.planning import inspection, seasons
from gridage.planning.inspection import Costs, Rates
from gridage.planning.inspection_rates import InspectionSpans, SpanEnding, estimate_rates, inspection_spans
from gridage.schemas.arrays import Flags
from gridage.schemas.calendar import Calendar
from gridage.schemas.config import Config
from gridage.schemas.metrics import MINUTES
from gridage.schemas.numbers import figure
from gridage.schemas.outcome import Finding, Outcome
from gridage.schemas.tables.maintenance import INSPECTION_ADVICE
from gridage.schemas.text import class_section
from gridage.schemas.vocabulary import DAYS_PER_YEAR

LEAST_EVENTS = 10
#: Above this share of degraded assets next seen good, repairs hide how often degraded assets fail.
MOST_IMPROVED = 0.2
ROUNDS = 5
LONGEST_DATED = 100 * DAYS_PER_YEAR
LONG_RUN = np.inf


def advise_inspections(
    history: ClassHistory,
    in_service: Flags,
    failures: Failures,
    wear: float,
    calendar: Calendar,
    config: Config,
) -> Outcome:
    """The advice for one class, from the failures that are recorded as its SYSTEM ones.

    `wear` is their number with its shares of those of unknown class or cause. `in_service` marks the assets
    to be inspected.
    """
    settings = config.asset_class(history.name)
    spans = inspection_spans(history, failures, calendar)
    mean_weight = float(history.weight[in_service].mean())
    facts: dict[str, Any] = {
        "assets": int(in_service.sum()),
        "mean_length_km": mean_weight if history.by_length else np.nan,
        "degradations_seen": spans.count_of(degraded=False, ending=SpanEnding.SEEN_DEGRADED),
        "failures_after_good": spans.count_of(degraded=False, ending=SpanEnding.FAILED),
        "failures_after_degraded": spans.count_of(degraded=True, ending=SpanEnding.FAILED),
    }

    def without_advice(status: str, advice: str) -> Outcome:
        asked = settings.inspection_cost is not None
        findings = [Finding("no_inspection_advice", history.name, advice)] if asked else []
        return _advice_row(history, facts | {"status": status, "advice": advice}) | Outcome({}, findings)

    if not len(history.inspections.day):
        return without_advice(
            "no_inspections",
            f"{history.name} has no inspections. For advice on how often, add some to inbox/conditions/.",
        )
    costs = _costs(history, failures, config, mean_weight)
    if costs is None:
        keys = [
            key
            for key in ("inspection_cost", "renewal_cost", "failure_cost")
            if getattr(settings, key) is None
        ]
        return without_advice(
            "no_costs",
            f"To get an inspection interval, set {' and '.join(keys)} under {class_section(history.name)}.",
        )
    enough = min(facts["degradations_seen"], facts["failures_after_degraded"]) >= LEAST_EVENTS
    rates = _rates(spans, np.sum(failures.asset >= 0) / wear, mean_weight) if enough else None
    if rates is None:
        return without_advice(
            "too_thin",
            f"The data on {history.name} is too thin for an inspection interval. Good assets next seen "
            f"degraded: {facts['degradations_seen']}. SYSTEM failures of assets last seen degraded: "
            f"{facts['failures_after_degraded']}. It takes at least {LEAST_EVENTS} of each, with asset ids, "
            "in years that the outage exports cover.",
        )
    advice = _advise(
        history,
        _seasons(history.name, failures, calendar),
        calendar,
        rates,
        costs,
        facts,
        config.network.currency,
    )
    return advice | Outcome({}, _hidden_by_repairs(history.name, spans))


def _costs(history: ClassHistory, failures: Failures, config: Config, mean_weight: float) -> Costs | None:
    """For an asset of mean length."""
    settings = config.asset_class(history.name)
    if settings.inspection_cost is None or settings.renewal_cost is None or settings.failure_cost is None:
        return None
    renewal = settings.renewal_cost * mean_weight
    minutes = failures.sizes[:, MINUTES]
    minutes = minutes[~np.isnan(minutes)]
    interruption = (config.forecast.value_per_customer_minute or 0) * (minutes.mean() if len(minutes) else 0)
    failure = settings.failure_cost + (settings.other_cost or 0) + renewal * history.replaced + interruption
    return Costs(float(failure), renewal, settings.inspection_cost * mean_weight)


def _rates(spans: InspectionSpans, named: float, mean_weight: float) -> Rates | None:
    """The share `named` of the failures is in `spans`. The rest are taken to fall as those do."""
    rates = estimate_rates(spans._replace(size=spans.size / mean_weight))
    return rates and Rates(rates.degrade, rates.fail_good / named, rates.fail_degraded / named)


def _advise(
    history: ClassHistory,
    months: pd.DataFrame,
    calendar: Calendar,
    rates: Rates,
    costs: Costs,
    facts: dict[str, Any],
    currency: str,
) -> Outcome:
    asset_days = facts["assets"] * DAYS_PER_YEAR
    interval = inspection.best_interval(rates, costs, LONG_RUN)
    row = facts | {name: rate * DAYS_PER_YEAR for name, rate in rates._asdict().items()}
    row |= {f"{name}_cost": cost for name, cost in costs._asdict().items()}
    row["break_even_failure_cost"] = inspection.least_break_even(rates, costs, LONG_RUN)

    intervals = inspection.intervals_around(interval or 4 * DAYS_PER_YEAR, LONG_RUN)
    curve = _outcomes(rates, costs, intervals, asset_days)
    tables = {
        "inspection_curve": pd.DataFrame({"asset_class": history.name, "interval_days": intervals} | curve),
        "inspection_seasons": months,
    }
    if interval is None:
        row |= {name: curve[name] for name in ("failures_without", "cost_without")}
        row |= {"status": "does_not_pay", "advice": _does_not_pay(history, row, currency)}
    else:
        row |= _outcomes(rates, costs, interval, asset_days)
        row |= _savings(rates, costs, interval, asset_days, facts["failures_after_degraded"])
        row |= {"status": "advised", "interval_days": interval}
        row["advice"] = _pays(history, row, currency)
    if interval and interval < LONGEST_DATED:
        dates = seasons.inspection_dates(months["weight"].to_numpy(), interval, calendar.end, ROUNDS)
        tables["inspection_dates"] = pd.DataFrame(
            {"asset_class": history.name, "round": np.arange(1, ROUNDS + 1), "due_on": dates}
        )
    return _advice_row(history, row) | Outcome(tables)


def _outcomes(rates: Rates, costs: Costs, interval: ArrayLike, asset_days: float) -> dict[str, Any]:
    figures = inspection.outcomes(rates, costs, interval, LONG_RUN, asset_days)
    paper = figures["failures_paper"]
    return figures | {"failures_paper": np.where(paper >= 0, paper, np.nan)[()]}


def _savings(
    rates: Rates, costs: Costs, interval: float, asset_days: float, failures: int
) -> dict[str, float]:
    """The logarithm of a rate from n failures has a standard error of 1/√n."""
    savings = {}
    for name, level in (("saving", 0.5), ("saving_low", 0.1), ("saving_high", 0.9)):
        moved = rates._replace(fail_degraded=rates.fail_degraded * np.exp(ndtri(level) / np.sqrt(failures)))
        figures = _outcomes(moved, costs, interval, asset_days)
        savings[name] = float(figures["cost_without"] - figures["cost"])
    return savings


def _seasons(name: str, failures: Failures, calendar: Calendar) -> pd.DataFrame:
    observed = np.concatenate([np.arange(first, end) for first, end in calendar.spans])
    days = np.bincount(seasons.month_of(observed), minlength=12)
    counts = np.bincount(seasons.month_of(failures.day.astype("datetime64[D]")), minlength=12)
    weights = seasons.monthly_weights(counts.astype(float), days.astype(float))
    return pd.DataFrame(
        {
            "asset_class": name,
            "month": np.arange(1, 13),
            "failures": counts,
            "days_observed": days,
            "weight": weights,
            "reduced_days": seasons.reduced_days(weights),
        }
    )


def _pays(history: ClassHistory, row: dict[str, Any], currency: str) -> str:
    days = row["interval_days"]
    if days < 1:
        often = "as often as you can, since inspections cost next to nothing"
    else:
        often = (
            f"every {days:.0f} days"
            if days < 2 * DAYS_PER_YEAR
            else f"every {days / DAYS_PER_YEAR:.1f} years"
        )
    caveat = " Too few failures are on record to be sure that it pays." if row["saving_low"] <= 0 else ""
    if not history.replaced:
        caveat += (
            " Each repair is taken to restore the asset's state. If repairs leave it as it was, there will "
            "be more failures than shown, above all with no inspections, and the saving will differ."
        )
    return (
        f"Inspect {history.name} {often}, and renew what is found in state 3 or 4. In the long run that "
        f"saves about {_money(row['saving'], currency)} a year against renewing only after a failure.{caveat}"
    )


def _does_not_pay(history: ClassHistory, row: dict[str, Any], currency: str) -> str:
    verdict = f"Inspecting {history.name} to renew what is found in state 3 or 4 does not pay"
    if row["break_even_failure_cost"] is None:
        return f"{verdict}: those assets fail no more often than good ones."
    repairs = "" if history.replaced else ", and each repair is taken to restore the asset's state"
    return (
        f"{verdict}. A failure costs about {_money(row['failure_cost'], currency)}, and would have to cost "
        f"{_money(row['break_even_failure_cost'], currency)}. Safety and legal duties to inspect "
        f"are not counted{repairs}."
    )


def _money(amount: float, currency: str) -> str:
    return f"{figure(float(f'{amount:.2g}'), 2)} {currency}".rstrip()


def _hidden_by_repairs(name: str, spans: InspectionSpans) -> list[Finding]:
    improved = spans.count_of(degraded=True, ending=SpanEnding.SEEN_GOOD)
    seen_again = improved + spans.count_of(degraded=True, ending=SpanEnding.SEEN_DEGRADED)
    if improved <= MOST_IMPROVED * seen_again:
        return []
    message = (
        f"{improved / seen_again:.0%} of the {name} assets found degraded were good at their next "
        "inspection. Repairs in between hide how often a degraded asset fails, so the inspection advice "
        "understates what inspecting is worth. Record each such repair as an inspection with the new state."
    )
    return [Finding("repairs_between_inspections", name, message)]


def _advice_row(history: ClassHistory, row: dict[str, Any]) -> Outcome:
    frame = pd.DataFrame([row | {"asset_class": history.name}])
    types = {column.name: float for column in INSPECTION_ADVICE.columns if column.type == "number"}
    frame = frame.reindex(columns=INSPECTION_ADVICE.arrow_schema.names).astype(types)
    return Outcome({INSPECTION_ADVICE.name: frame})
