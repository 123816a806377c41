"""Failures and time at risk with equal ages merged: the form in which any hazard can be judged.

log L = Σ failures · log h(failure_ages) − Σ leaving · H(ages)
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridage.schemas.arrays import Floats


class RiskSet(NamedTuple):
    """Both sets of ages ascend from above 0. `leaving` is the weight that exits less that which enters."""

    failure_ages: Floats
    failures: Floats
    ages: Floats
    leaving: Floats

    @property
    def at_risk(self) -> Floats:
        """The weight at risk in the span of age that ends at each of `ages`."""
        at_risk = np.cumsum(self.leaving[::-1])[::-1]
        return np.where(at_risk > 1e-12 * at_risk.max(), at_risk, 0.0)

    def integral(self, cumulative: Callable[[Floats], Floats], weights: Floats, until: Floats) -> Floats:
        """∫ weight · d cumulative from age 0 to each of `until`, with `weights` laid out as `at_risk` is."""
        ends = cumulative(np.append(0.0, self.ages))
        totals = np.append(0.0, np.cumsum(weights * np.diff(ends)))
        span = np.searchsorted(self.ages, until)
        rest = cumulative(np.minimum(until, self.ages[-1])) - ends[span]
        return totals[span] + np.append(weights, 0.0)[span] * rest

    def failures_by(self, until: Floats) -> Floats:
        """The failures up to and including each age of `until`."""
        return np.append(0.0, np.cumsum(self.failures))[np.searchsorted(self.failure_ages, until, "right")]


def risk_set_of(failure_ages: Floats, failures: Floats, ages: Floats, leaving: Floats) -> RiskSet:
    """The risk set of ages in any order, with equal ages merged."""
    return RiskSet(*_merged(failure_ages, failures), *_merged(ages, leaving))


def _merged(ages: Floats, weights: Floats) -> tuple[Floats, Floats]:
    kept = (ages > 0) & (weights != 0)
    distinct, position = np.unique(ages[kept], return_inverse=True)
    return distinct, np.bincount(position, weights[kept], len(distinct)).astype(float)
