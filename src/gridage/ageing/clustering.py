"""Errors clustered by year. One storm fells many assets at once, so failures are not independent."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, fdtrc, stdtrit

from gridage.lifetimes.model import Z95
from gridage.schemas.arrays import Floats

#: With fewer years than this, their scatter says too little to be used.
MIN_YEARS = 3


def variance_ratio(influence: Floats, plain: ArrayLike, shares: Floats) -> Floats:
    """The sandwich variance over the plain one, for each column of `influence` (a row a year).

    A year that holds a share h of the information has its residual shrunk by the fit, so its square is
    divided by 1 − h. The ratio is 0 where there are too few years.
    """
    plain = np.asarray(plain, dtype=float)
    if np.count_nonzero(shares) < MIN_YEARS:
        return np.zeros_like(plain)
    clustered = (1 / np.maximum(1 - shares, 0.05)) @ influence**2
    return np.divide(clustered, plain, out=np.zeros_like(plain), where=plain > 0)


def critical_value(ratio: ArrayLike, years: int | np.integer) -> Floats:
    """How many plain standard errors a 95 % bound lies away: Student's t on clustered errors, if further."""
    return np.maximum(Z95, stdtrit(max(int(years) - 1, 1), 0.975) * np.sqrt(ratio))


def p_value(statistic: float, freedom: int, ratio: float, years: int) -> float:
    """Of a χ² statistic: the larger of the plain p-value and that of the F test on clustered errors."""
    plain = float(chdtrc(freedom, max(statistic, 0)))
    if ratio <= 0 or years < MIN_YEARS:
        return plain
    return max(plain, float(fdtrc(freedom, years - 1, max(statistic, 0) / freedom / ratio)))
