"""A year under way is forecast as what has happened plus what remains."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gridage.forecast.axes import FAILURES, GROUPS
from gridage.forecast.basis import ForecastBasis
from gridage.schemas.arrays import Floats

if TYPE_CHECKING:
    from gridage.forecast.projection import Projection


def with_what_has_happened(basis: ForecastBasis, whole: Projection) -> Projection:
    """A projection of whole years, with the observed days of its first year as they were measured."""
    if not basis.under_way:
        return whole
    so_far, remaining, past = basis.so_far, basis.remaining, basis.past

    def completed(amounts: Floats, components: slice = slice(None)) -> Floats:
        return so_far[..., components] + amounts * remaining[..., None]

    classes = []
    for index, own in enumerate(whole.classes):
        components = slice(index * GROUPS, (index + 1) * GROUPS)
        counts, replaced = (
            own.counts * remaining[:, FAILURES, None, None],
            own.replaced * remaining[:, FAILURES],
        )
        # What has happened is priced as the class's assets are on average.
        renewal_price, failure_price = basis.fleets[index].mean_prices
        counts[0] += np.outer([1, failure_price], past.counts[-1, components])
        replaced[0] += past.last_replaced[index] * renewal_price
        expected, second_moment = (
            completed(own.expected, components),
            completed(own.second_moment, components),
        )
        classes.append(
            replace(own, expected=expected, second_moment=second_moment, counts=counts, replaced=replaced)
        )
    return replace(
        whole,
        classes=classes,
        expected=completed(whole.expected),
        second_moment=completed(whole.second_moment),
        before_measures=completed(whole.before_measures),
        so_far=so_far,
    )
