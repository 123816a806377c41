"""Failure curves that the user states, such as an industry's, and how they compare with the company's own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import pdtr, pdtrc

from gridage.history.fleet_history import ClassHistory, FleetHistory
from gridage.schemas.arrays import Floats
from gridage.schemas.axes import NO_CAUSE, WEAR, components_of
from gridage.schemas.calendar import day_number
from gridage.schemas.config.network import AssetClass
from gridage.schemas.metrics import FAILURES
from gridage.schemas.outcome import Finding
from gridage.schemas.vocabulary import DAYS_PER_YEAR

#: A register shows the fleet of today, so only this many of the latest filed years are compared with it.
FILED_YEARS = 5
#: A stated curve disagrees with the failures when they differ by this factor, and chance does so this seldom.
MATERIAL = 1.2
SIGNIFICANCE = 0.01


class StatedCurve(NamedTuple):
    """The stated Weibull curve of a class's SYSTEM failures, with H(t) = (t / scale)^shape."""

    shape: float
    scale: float | None
    """In years, for a unit or a km. It is None where the class's own outages are to give it."""
    from_totals: bool = False
    """The scale was not stated. It makes the curve give the failures that were filed for the class."""
    filed: tuple[float, ...] = ()
    """The failures filed for the class in the latest years."""
    due: tuple[float, ...] = ()
    """The failures that a curve with a stated scale gives in those years."""
    unjoined: int = 0
    """The failures in the exports that join no class, and may be the curve's."""


def stated_curve(fleet: FleetHistory, index: int, settings: AssetClass) -> StatedCurve | None:
    """The curve that `settings` state for the class at this index, if they state a shape.

    A class that has never failed has nothing else to go by, so there prior_shape with mean_life states one.
    With no stated scale and no outage of the class, the filed failures N give it, by
    scale^shape = Σ weight · (exit^shape − entry^shape) / N, over the ages lived in those years.
    """
    if not (settings.shape or settings.prior_shape):
        return None
    failed = fleet.shares.totals[components_of(index)].any()
    if not failed and not settings.shape and settings.mean_life:
        settings = settings.model_copy(update={"shape": settings.prior_shape})
    if not settings.shape:
        return None
    shape = settings.shape
    scale = settings.stated_scale
    failures = fleet.filed.by_class[:, FAILURES, index]
    latest = np.flatnonzero(np.isfinite(failures))[-FILED_YEARS:]
    starts = [day_number(fleet.calendar.start_of(fleet.filed.years[latest] + later)) for later in (0, 1)]
    lived = np.array([_lived(fleet.classes[index], shape, *days) for days in zip(*starts, strict=True)])
    filed = failures[latest][lived > 0]
    lived = lived[lived > 0]
    if scale:
        due = tuple((lived / scale**shape).tolist())
        return StatedCurve(shape, scale, False, tuple(filed.tolist()), due, unjoined_wear(fleet))
    if not len(filed) or failed:
        return StatedCurve(shape, None)
    # Years with no failure at all give half of one, because a scale must be finite.
    return StatedCurve(shape, float((lived.sum() / max(filed.sum(), 0.5)) ** (1 / shape)), from_totals=True)


def unjoined_wear(fleet: FleetHistory) -> int:
    """How many failures join no class, and have a cause that is wear or is not known."""
    rest = fleet.shares.take(fleet.shares.component == fleet.shares.components - 1)
    may_be_wear = np.isin(fleet.failures.group, [WEAR, NO_CAUSE])
    return round(float(rest.share @ may_be_wear[rest.failure]))


def _lived(history: ClassHistory, shape: float, first_day: int, end_day: int) -> float:
    """Σ weight · (exit^shape − entry^shape) between two days: the failures of a curve whose scale is 1."""
    entry, exit_ = (
        (np.minimum(day, history.retired + 1) - history.installed).clip(0) / DAYS_PER_YEAR
        for day in (first_day, end_day)
    )
    return float(history.weight @ (exit_**shape - entry**shape))


def stated_findings(
    name: str, curve: StatedCurve, observed: Floats, expected: Floats, own: tuple[float, float, float] | None
) -> list[Finding]:
    """Warnings where the company's own failures contradict a stated curve. The curve is used all the same.

    `observed` and `expected` are the class's SYSTEM failures by observed year. `own` is the shape that they
    give, with its 95 % bounds.
    """
    sentences = []
    kind = "SYSTEM failures in the exports"
    unjoined = curve.unjoined
    if not observed.any() and curve.filed:
        observed = np.array(curve.filed)
        expected = np.array(curve.due)
        kind = "filed failures"
        unjoined = 0
    # Failures that join no class may make up for what the class lacks.
    made_up = min(
        unjoined / max(expected.sum(), 1e-9), max(1 - observed.sum() / max(expected.sum(), 1e-9), 0)
    )
    if curve.scale and not curve.from_totals and _differ(observed + made_up * expected, expected):
        sentences.append(
            f"It gives {expected.sum():,.0f} failures in {len(expected)} years, against "
            f"{observed.sum():,.0f} {kind}. Remove scale and mean_life to have it scaled to your failures."
        )
    if (
        own
        and not own[1] <= curve.shape <= own[2]
        and abs(np.log(curve.shape / own[0])) > np.log(MATERIAL) / 2
    ):
        sentences.append(
            f"Its shape is {curve.shape:g}, and your own failures give {own[0]:.2f}, with 95 % bounds of "
            f"{own[1]:.2f} to {own[2]:.2f}. Remove shape to have it fitted."
        )
    message = (
        f"The stated curve of {name} is used, but your own records disagree with it. {' '.join(sentences)}"
    )
    return [Finding("stated_curve_disagrees", name, message)] if sentences else []


def _differ(observed: Floats, expected: Floats) -> bool:
    """A two-sided Poisson test of the totals, widened by any extra spread between the years."""
    observed = observed[expected > 0]
    expected = expected[expected > 0]
    seen = observed.sum()
    due = expected.sum()
    if due / MATERIAL <= seen <= due * MATERIAL:
        return False
    fitted = expected * max(seen, 0.5) / due
    dispersion = max(((observed - fitted) ** 2 / fitted).sum() / max(len(observed) - 1, 1), 1)
    seen = np.round(seen / dispersion)
    due = due / dispersion
    return bool(2 * min(pdtr(seen, due), pdtrc(seen - 1, due) if seen else 1) < SIGNIFICANCE)
