"""The inspection model's three rates, estimated from what followed each inspection.

An asset last seen good may have degraded unseen, so failures divided by exposure would overstate the rate
of good assets. The likelihood here is the model's own (Duda and Gacek, equations 9 to 11), and it is
maximised by expectation-maximisation over the hidden moment of degrading.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, exprel

from gridage.history.arrays import by_day, day_numbers
from gridage.history.fleet_history import ClassHistory, Failures
from gridage.planning.inspection import Rates
from gridage.schemas.arrays import NEVER, Flags, Floats
from gridage.schemas.calendar import Calendar

FIRST_DEGRADED_STATE = 3
BINS_PER_E_FOLD = 10
MAX_STEPS = 2000


class SpanEnding(IntEnum):
    """What ended the span that followed an inspection."""

    SEEN_GOOD = 0
    SEEN_DEGRADED = 1
    FAILED = 2
    CUT_SHORT = 3


class InspectionSpans(NamedTuple):
    """From each inspection to the first failure, the next inspection or the end of observation.

    `size` multiplies both failure rates: an asset's length, relative to the one that the rates are for.
    """

    degraded: Flags
    days: Floats
    ending: NDArray[np.integer]
    size: Floats

    def count_of(self, *, degraded: bool, ending: SpanEnding) -> int:
        """The number of spans that began in this state and ended in this way."""
        return int(np.count_nonzero((self.degraded == degraded) & (self.ending == ending)))


def inspection_spans(history: ClassHistory, failures: Failures, calendar: Calendar) -> InspectionSpans:
    """A span from the day after each inspection, where that day is observed. Its size is the asset's weight.

    `failures` are the class's SYSTEM failures.
    """
    asset = history.inspections.asset.astype(np.int64)
    start = history.inspections.day.astype(np.int64) + 1
    degraded = history.inspections.state >= FIRST_DEGRADED_STATE

    edges = day_numbers(calendar.spans).ravel()
    edge = np.searchsorted(edges, start, side="right")
    observed_until = np.where(edge % 2 == 1, np.append(edges, 0)[edge], start)
    limit = np.minimum(observed_until, history.retired[asset] + 1)
    next_start = np.where(np.diff(asset, append=-1) == 0, np.roll(start, -1), NEVER)
    days = (np.minimum(limit, next_start) - start).astype(float)
    seen = np.where(np.roll(degraded, -1), SpanEnding.SEEN_DEGRADED, SpanEnding.SEEN_GOOD)
    ending = np.where(next_start <= limit, seen, SpanEnding.CUT_SHORT)

    span = np.searchsorted(by_day(asset, start), by_day(failures.asset, failures.day), side="right") - 1
    span, failed_asset, failed_on = (column[span >= 0] for column in (span, failures.asset, failures.day))
    after = failed_on - start[span] + 0.5
    within = (asset[span] == failed_asset) & (after < days[span])
    np.minimum.at(days, span[within], after[within])
    ending[span[within]] = SpanEnding.FAILED
    size = history.weight[asset]
    return InspectionSpans._make(column[(days > 0) & (size > 0)] for column in (degraded, days, ending, size))


def estimate_rates(spans: InspectionSpans) -> Rates | None:
    """Rates a day, or None where they do not settle.

    It needs a good asset that was next seen degraded, and a failure of one that was seen degraded.
    """
    degraded_failures = spans.count_of(degraded=True, ending=SpanEnding.FAILED)
    degraded_exposure = float((spans.days * spans.size)[spans.degraded].sum())
    count, days, size, ending = _cells(spans)
    failed = count * (ending == SpanEnding.FAILED)

    turned = (ending == SpanEnding.SEEN_DEGRADED).astype(float)
    days_degraded = np.zeros_like(days)
    previous = np.zeros(3)
    for _ in range(MAX_STEPS):
        days_good = count * (days - days_degraded)
        rates = Rates(
            degrade=float(count @ turned / days_good.sum()),
            fail_good=float(failed @ (1 - turned) / (days_good @ size)),
            fail_degraded=float(
                (degraded_failures + failed @ turned) / (degraded_exposure + (count * days_degraded) @ size)
            ),
        )
        if np.abs(np.subtract(rates, previous)).max() < 1e-8 * max(rates):
            return rates
        previous = np.array(rates)
        turned, days_degraded = _expectation_step(rates, days, size, ending)
    return None


def _cells(spans: InspectionSpans) -> tuple[Floats, Floats, Floats, NDArray[np.integer]]:
    """The spans that start good, merged where days and size are within a tenth: count, means and ending."""
    good = ~spans.degraded
    days = spans.days[good]
    size = spans.size[good]
    key = spans.ending[good].astype(np.int64)
    stride = len(SpanEnding)
    for values in (days, size):
        bins = np.floor(BINS_PER_E_FOLD * np.log(values)).astype(np.int64)
        key += stride * (bins - bins.min())
        stride *= int(np.ptp(bins)) + 1
    count = np.bincount(key).astype(float)
    used = np.flatnonzero(count)
    mean_days, mean_size = (np.bincount(key, values)[used] / count[used] for values in (days, size))
    return count[used], mean_days, mean_size, used % len(SpanEnding)


def _expectation_step(
    rates: Rates, days: Floats, size: Floats, ending: NDArray[np.integer]
) -> tuple[Floats, Floats]:
    """For spans that start good: the chance that each ended degraded, and its expected days degraded."""
    # The moment of degrading, as a share u of the span, has a density proportional to e^(−tilt·u).
    tilt = np.clip((rates.degrade + (rates.fail_good - rates.fail_degraded) * size) * days, -500, 500)
    log_odds = np.log(rates.degrade * days * exprel(tilt))
    log_odds += (ending == SpanEnding.FAILED) * np.log(rates.fail_degraded / max(rates.fail_good, 1e-200))
    turned = np.select(
        [ending == SpanEnding.SEEN_GOOD, ending == SpanEnding.SEEN_DEGRADED], [0.0, 1.0], expit(log_odds)
    )
    tilt = np.where(np.abs(tilt) < 1e-5, 1e-5, tilt)
    share_good = 1 / tilt - 1 / np.expm1(tilt)
    return turned, turned * days * (1 - share_good)
