"""What the failures of an asset, a zone or a feeder say about its own rate."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln

from gridage.schemas.arrays import Floats, Integers, ratio

#: Twice the gain in log-likelihood that shows a spread between assets (one-sided, 2.5 %).
EVIDENCE = 3.84
VARIANCES = np.geomspace(0.01, 100, 186)
BINS_PER_E_FOLD = 50


def frailty_variance(observed: Floats | Integers, expected: Floats, weight: Floats | None = None) -> float:
    """The variance v of a gamma factor with mean 1 on each asset's rate, or 0 where none is shown.

    Counts n with expectation e are then negative binomial. Against Poisson, the log-likelihood gains
    Σ [log(Γ(n + 1/v) · v^n / Γ(1/v)) − (n + 1/v) · log(1 + v·e) + e]. Assets are pooled in bins of e, 2 %
    wide. A count may be a sum of shares of failures.
    In a sample, `weight` is how many assets each one stands for. It must be 1 for those that failed.
    """
    exposed = expected > 0
    observed = observed[exposed]
    expected = expected[exposed]
    if observed.max(initial=0) < 2:
        return 0.0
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
