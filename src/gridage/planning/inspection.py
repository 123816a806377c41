"""How often to inspect an asset that is either good or degraded (Duda and Gacek's cable model).

A failure renews the asset, and so does an inspection that finds it degraded. Times are in days. The asset
starts its `life` good, and an infinite life describes the long run.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, gammaincinv


class Rates(NamedTuple):
    """λ, λ₀ and λ₁, each a day."""

    degrade: float
    fail_good: float
    fail_degraded: float

    @property
    def settling(self) -> float:
        """μ = λ + λ₁: the rate at which the chance of being degraded nears its limit."""
        return self.degrade + self.fail_degraded

    @property
    def degraded_share(self) -> float:
        """That limit, λ/μ."""
        return self.degrade / self.settling if self.degrade else 0.0


class Costs(NamedTuple):
    """Of one failure, one preventive renewal and one inspection."""

    failure: float
    renewal: float
    inspection: float


def preventive_rate(rates: Rates, interval: ArrayLike) -> Any:
    """Preventive renewals a day, π(τ)/τ, where π(t) = λ/μ · (1 − e^(−μt)) is the chance of being degraded."""
    return rates.degrade * exprel(-rates.settling * np.asarray(interval))


def failure_rate(rates: Rates, span: ArrayLike) -> Any:
    """Failures a day over a span that starts good and has no inspection: N(t)/t = λ₀ + (λ₁ − λ₀)·mean π.

    Every inspection leaves the asset good, so with `span` as the interval this is the exact count.
    """
    if not rates.degrade:
        return np.full(np.shape(span), rates.fail_good)[()]
    mean_degraded = rates.degraded_share * (1 - exprel(-rates.settling * np.asarray(span)))
    return rates.fail_good + (rates.fail_degraded - rates.fail_good) * mean_degraded


def cost_rate(rates: Rates, costs: Costs, interval: ArrayLike) -> Any:
    """The cost a day of failures, preventive renewals and inspections, by the exact count."""
    return costs.failure * failure_rate(rates, interval) + _maintenance_rate(rates, costs, interval)


def outcomes(rates: Rates, costs: Costs, interval: ArrayLike, life: float, days: float) -> dict[str, Any]:
    """Failures, preventive renewals and cost over `days` of service, with this interval and with none.

    `failures_paper` is the paper's equation 16. It takes each preventive renewal to avoid one whole failure,
    which overstates the gain, and can even fall below zero.
    """
    without = failure_rate(rates, life)
    preventive = preventive_rate(rates, interval)
    return {
        "failures": days * failure_rate(rates, interval),
        "failures_paper": days * (without - preventive),
        "failures_without": days * without,
        "preventive": days * preventive,
        "cost": days * cost_rate(rates, costs, interval),
        "cost_without": days * without * costs.failure,
    }


def best_interval(rates: Rates, costs: Costs, life: float) -> float | None:
    """The cheapest interval, or None where none beats never inspecting. Free inspections give 0.

    The cost a day is a constant plus [c_d − G·(1 − e^(−μτ))]/τ, with G = λ/μ · (c_a·(λ₁ − λ₀)/μ − c_p).
    Its one minimum is where 1 − (1 + μτ)·e^(−μτ) = c_d/G, and the left side is the gamma(2) distribution.
    """
    if not rates.degrade:
        return None
    avoided = (rates.fail_degraded - rates.fail_good) / rates.settling
    gain = rates.degraded_share * (costs.failure * avoided - costs.renewal)
    if gain <= costs.inspection:
        return None
    interval = float(gammaincinv(2, costs.inspection / gain)) / rates.settling
    pays = cost_rate(rates, costs, interval) < costs.failure * failure_rate(rates, life)
    return interval if pays else None


def break_even(rates: Rates, costs: Costs, interval: float, life: float) -> float | None:
    """The failure cost above which this interval pays. None where it avoids no failures."""
    avoided = failure_rate(rates, life) - failure_rate(rates, interval)
    if avoided <= 0 or rates.fail_degraded <= rates.fail_good:
        return None
    return float(_maintenance_rate(rates, costs, interval) / avoided)


def least_break_even(rates: Rates, costs: Costs, life: float) -> float | None:
    """The failure cost above which some interval pays. None where a degraded asset fails no more often.

    Dinkelbach's iteration: the best interval at one break-even cost has a lower one, until it is the least.
    """
    if not rates.degrade or rates.fail_degraded <= rates.fail_good:
        return None
    if np.isinf(life):  # The best interval grows without bound as the gain G falls to c_d.
        per_renewal = costs.renewal + costs.inspection / rates.degraded_share
        return per_renewal * rates.settling / (rates.fail_degraded - rates.fail_good)
    least = break_even(rates, costs, min(life / 2, 1 / rates.settling), life)
    while least is not None:
        interval = best_interval(rates, costs._replace(failure=least), life)
        lower = None if interval is None else break_even(rates, costs, interval, life)
        if lower is None or lower >= least:
            break
        least = lower
    return least


def appraise(rates: Rates, costs: Costs | None, life: float, interval: float | None = None) -> dict[str, Any]:
    """The `outcomes` over one life at this interval, else at the best, else of never inspecting.

    With them come the best interval and the break-even failure costs. What does not exist is None.
    """
    best = best_interval(rates, costs, life) if costs else None
    interval = best if interval is None else interval
    found = outcomes(rates, costs or Costs(0, 0, 0), life if interval is None else interval, life, life)
    if interval is None:
        never = found["failures_without"]
        found |= {
            "failures": never,
            "failures_paper": never,
            "preventive": 0.0,
            "cost": found["cost_without"],
        }
    if costs is None:
        found |= {"cost": None, "cost_without": None}
    return found | {
        "interval": interval,
        "best_interval": best,
        "best_cost": life * cost_rate(rates, costs, best) if costs and best is not None else None,
        "break_even_failure_cost": least_break_even(rates, costs, life) if costs else None,
        "break_even_at_interval": (
            break_even(rates, costs, interval, life) if costs and interval is not None else None
        ),
    }


def intervals_around(interval: float, life: float) -> Any:
    """Where to draw the curves: from an eighth of this one to eight times it, within the life."""
    return np.geomspace(interval / 8, min(8 * interval, life), 61)


def _maintenance_rate(rates: Rates, costs: Costs, interval: ArrayLike) -> Any:
    inspecting = costs.inspection / np.asarray(interval) if costs.inspection else 0.0
    return costs.renewal * preventive_rate(rates, interval) + inspecting
