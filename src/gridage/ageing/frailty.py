"""What the failures of an asset, a zone or a feeder say about its own rate.

Rates differ by a gamma factor, the frailty. Its tail is too light for a catch-all id, or for an asset with a
fault of its own, which would still bend its class. Such an outlier gets a constant rate of its own.
"""

from __future__ import annotations

import numpy as np
from scipy.special import betainc, gammaln

from gridage.ageing.model import expected_by_asset
from gridage.history.fleet_history import ClassHistory
from gridage.lifetimes.model import Hazard
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.calendar import Calendar

#: Twice the gain in log-likelihood that shows a spread between assets (one-sided, 2.5 %).
EVIDENCE = 3.84
VARIANCES = np.geomspace(0.01, 100, 186)
BINS_PER_E_FOLD = 50
#: An outlier has at least this many failures.
LEAST_FAILURES = 10
#: The chance that a sound class has an asset that is taken for an outlier.
FALSE_ALARM = 1e-4
#: The variance of the frailty is never taken to be less than this, which stands for condition and attributes.
LEAST_VARIANCE = 1.0
#: An outlier has too many failures under each of these shapes, so no fit is needed to find it.
TRIAL_SHAPES = (1.0, 3.0)


def frailty_variance(observed: Floats | Integers, expected: Floats, weight: Floats | None = None) -> float:
    """The variance v of a gamma factor with mean 1 on each asset's rate, or 0 where none is shown.

    Counts n with expectation e are then negative binomial. Against Poisson, the log-likelihood gains
    Σ [log(Γ(n + 1/v) · v^n / Γ(1/v)) − (n + 1/v) · log(1 + v·e) + e]. Assets are pooled in bins of e, 2 %
    wide. A count may be a sum of shares of failures.
    In a sample, `weight` is how many assets each one stands for. It must be 1 for those that failed.
    """
    exposed = expected > 0
    if not np.any(exposed & (observed >= 2)):
        return 0.0
    observed = observed[exposed]
    expected = expected[exposed]
    bins = (np.log(expected / expected.min()) * BINS_PER_E_FOLD).astype(np.int64)
    weight = None if weight is None else weight[exposed]
    assets = np.bincount(bins, weight)
    used = assets > 0
    assets = assets[used]
    failures = np.bincount(bins, observed)[used]
    mean = np.bincount(bins, expected if weight is None else expected * weight)[used] / assets
    counts, times = np.unique(observed[observed > 0].round(2), return_counts=True)

    spread = np.log1p(np.outer(VARIANCES, mean))
    size = 1 / VARIANCES[:, None]
    gain = (gammaln(counts + size) - gammaln(size) - counts * np.log(size)) @ times
    gain += mean @ assets - spread @ failures - spread @ assets / VARIANCES
    return float(VARIANCES[gain.argmax()]) if 2 * gain.max() > EVIDENCE else 0.0


def frailties(observed: Floats, expected: Floats) -> tuple[Floats, float]:
    """Each asset's factor, (1/v + observed) / (1/v + expected), scaled to keep the total, and the variance v.

    `expected` is first scaled to the failures that name an asset, so those with no id count against none.
    """
    expected = expected * ratio(observed.sum(), expected.sum())
    variance = frailty_variance(observed, expected)
    if variance == 0:
        return np.ones(len(expected)), 0.0
    factors = (1 + variance * observed) / (1 + variance * expected)
    return factors * expected.sum() / (factors * expected).sum(), variance


def find_outliers(history: ClassHistory, named: Integers, calendar: Calendar) -> Integers:
    """The assets whose count of failures lies beyond the negative binomial tail of their class.

    `named` is the asset of each failure that names one of the class.
    """
    counts = np.bincount(named, minlength=len(history))
    suspects = np.flatnonzero(counts >= LEAST_FAILURES)
    for shape in TRIAL_SHAPES:
        if len(suspects):
            shares = expected_by_asset([Hazard(shape, 50.0)], history, calendar)[0]
            suspects = _beyond_the_tail(counts, shares, suspects)
    return suspects


def _beyond_the_tail(counts: Integers, shares: Floats, suspects: Integers) -> Integers:
    """The rate and the variance are those of the other assets, so that outliers cannot hide each other."""

    def unlikely(among: Integers, rate: float, variance: float) -> Integers:
        spread = variance * rate * shares[among]
        tail = betainc(counts[among], 1 / variance, spread / (1 + spread))
        return among[tail < FALSE_ALARM / len(counts)]

    def rate_without(assets: Integers) -> float:
        return float(
            ratio(counts.sum() - counts[assets].sum() + 1, shares.sum() - shares[assets].sum(), np.nan)
        )

    first = unlikely(suspects, rate_without(suspects[:0]), LEAST_VARIANCE)
    if not len(first) or not (found := unlikely(suspects, rate := rate_without(first), LEAST_VARIANCE)).size:
        return first[:0]
    variance = frailty_variance(np.delete(counts, found), np.delete(shares, found) * rate)
    return unlikely(found, rate, max(variance, LEAST_VARIANCE))
