"""Names for the kinds of array that every layer passes around, and two operations on them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

#: The day number of a date that is missing. It sorts after every real one.
NEVER = 2_000_000


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = 0.0) -> Floats:
    """The quotient, or `otherwise` where the denominator is 0."""
    denominator = np.asarray(denominator)
    if denominator.all():
        return np.asarray(np.divide(numerator, denominator, dtype=float))
    result = np.full(np.broadcast(numerator, denominator).shape, otherwise, dtype=float)
    return np.divide(numerator, denominator, out=result, where=denominator != 0)


def stable_order(values: Floats | Integers) -> Integers:
    """A stable argsort, several times as fast as numpy's: its vectorised sort, with the ties put in order."""
    order = np.argsort(values)
    ranked = values.take(order)
    rises = (ranked[1:] != ranked[:-1]) & (ranked[:-1] == ranked[:-1])  # NaN sorts last, and ties with NaN.
    if rises.all():
        return order
    first = np.append(0, np.cumsum(rises)) * len(order)
    return np.sort(first + order) - first
