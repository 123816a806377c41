"""Assets with far more failures than their age and a spread between assets can explain.

Such an asset is a catch-all id, or has a fault of its own. A gamma frailty cannot reach so far: its tail is
too light, and the asset would still bend its class. So it gets a rate of its own, which does not rise with
age.
"""

from __future__ import annotations

import numpy as np
from scipy.special import betainc

from gridage.ageing.frailty import frailty_variance
from gridage.ageing.model import expected_by_asset
from gridage.history.fleet_history import ClassHistory
from gridage.lifetimes.model import Hazard
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.calendar import Calendar
from gridage.schemas.vocabulary import AGEING_GROUPS, CAUSE_GROUPS, UNKNOWN

LEAST_FAILURES = 10
#: The chance that a sound class has an asset that is taken for an outlier.
FALSE_ALARM = 1e-4
#: The variance of the frailty is never taken to be less than this, which stands for condition and attributes.
LEAST_VARIANCE = 1.0
#: An outlier has too many failures under each of these shapes, so no fit is needed to find it.
TRIAL_SHAPES = (1.0, 3.0)


def find_outliers(history: ClassHistory, named: Integers, calendar: Calendar) -> Integers:
    """The assets whose count of failures lies beyond the negative binomial tail of their class.

    `named` is the asset of each failure that names one of the class.
    """
    counts = np.bincount(named, minlength=len(history))
    suspects = np.flatnonzero(counts >= LEAST_FAILURES)
    for shape in TRIAL_SHAPES:
        if len(suspects):
            shares = expected_by_asset([Hazard(shape, 50.0)], history, calendar)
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


def modelled_groups(group: Integers, asset: Integers, outliers: Integers) -> Integers:
    """The cause group in which each failure is modelled: UNKNOWN in place of an outlier's ageing groups."""
    moved = (group < len(AGEING_GROUPS)) & np.isin(asset, outliers)
    return np.where(moved, CAUSE_GROUPS.index(UNKNOWN), group)
