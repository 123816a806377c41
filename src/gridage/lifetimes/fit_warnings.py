"""What a reader should know before trusting a fit to a table."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from gridage.lifetimes.covariates import THIN_VALUE
from gridage.lifetimes.model import MIN_FAILURES
from gridage.lifetimes.table import Lifetimes

if TYPE_CHECKING:
    from gridage.lifetimes.weibull import WeibullEstimate

#: An AIC lower by this much leaves the Weibull with next to no support.
DECISIVE_AIC = 10


def table_warnings(fit: WeibullEstimate, table: Lifetimes) -> list[str]:
    """The warnings about the data, about the estimates and about the curve, as sentences."""
    return [*_about_the_data(fit, table), *_about_the_estimates(fit, table), *_about_the_curve(fit)]


def _about_the_data(fit: WeibullEstimate, table: Lifetimes) -> Iterator[str]:
    if table.events.all():
        yield (
            "There are no survivors: every unit failed. If others are still in service, add them with "
            "failed = 0, or the life comes out far too short."
        )
    if fit.failures < MIN_FAILURES:
        yield (
            f"Few failures ({fit.failures:g}): with under {MIN_FAILURES} the shape tends to come out too "
            "high, and the bounds are rough."
        )
    if thin := [column for text in (table.texts or {}).values() for column in text.thin]:
        yield (
            f"These values have under {THIN_VALUE} failures, so their hazard ratios are drawn toward 1: "
            f"{', '.join(thin)}."
        )


def _about_the_estimates(fit: WeibullEstimate, table: Lifetimes) -> Iterator[str]:
    if fit.shape < 1:
        youngest = table.entries.min()
        yield (
            "The shape is below 1, so the failure rate falls with age and renewal would buy nothing. That is "
            "also how records look once the worst units have been purged from them."
            + (
                f" Do not use the curve below age {youngest:g}, where nothing was observed."
                if youngest
                else ""
            )
        )
    elif fit.shape_bounds[0] <= 1:
        yield "The bounds of the shape include 1, so these data do not establish ageing."
    for name, (low, high) in {"shape": fit.shape_bounds, "scale": fit.scale_bounds}.items():
        if low == 0 or high == math.inf:
            yield f"The data set no {'lower' if low == 0 else 'upper'} bound on the {name}."
    if fit.typical_scale > 3 * table.ends.max():
        yield (
            f"The scale lies far beyond the oldest age observed ({table.ends.max():g}). Use the curve for "
            "rates at the ages observed, and not as a length of life."
        )


def _about_the_curve(fit: WeibullEstimate) -> Iterator[str]:
    diagnosis = fit.diagnosis
    if diagnosis.test.p_value < 0.01:
        yield (
            "Failures by age band differ from the fit by more than chance allows. The units may be of "
            "several kinds, or fail in several ways: fit those apart."
        )
    better = {
        name: aic for name, aic in diagnosis.aic.items() if aic < diagnosis.aic["weibull"] - DECISIVE_AIC
    }
    if better:
        best = min(better, key=better.__getitem__)
        yield (
            f"The {best.replace('_weibull', ' Weibull')} distribution fits better, by "
            f"{diagnosis.aic['weibull'] - better[best]:,.0f} in AIC. Be wary of the Weibull curve beyond "
            "the ages observed."
        )
