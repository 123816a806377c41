"""The metrics of reliability that gridage forecasts, each declared once.

A metric is an amount that failures add up to, such as customer minutes, and the index that is made from it:

    index = Σ amount of each failure / what is served

A `Metric` is also its own position on the `metric` axis of an array, so `expected[:, MINUTES]` reads the
customer minutes. A new member is added up, given a level, projected, drawn and published like the others.
"""

from __future__ import annotations

from enum import IntEnum
from typing import Any, Final

from gridage.schemas.columns import MINUTES_PER_CUSTOMER, PER_CUSTOMER


def _declare(**fields: Any) -> Any:
    return fields


class Metric(IntEnum):
    """A metric, with all that is particular to it. The count of failures comes first."""

    amount: str
    """The column of the outages that is added up. For the count, the name of the sum."""
    amount_label: str
    """The amount's name in a sentence."""
    index: str
    """The index's column, in the published tables and in the filed totals."""
    label: str
    """The index's name in a sentence."""
    unit: str
    """The index's unit."""
    divided_by: str | None
    """The denominator: the field of the history that has what is served in each year. The count has none."""
    prior: str
    """The prior of its level without major events: a key of `gridage.level.priors.PRIORS`."""
    prior_with_major_events: str
    scaled_by: tuple[str, ...]
    """The keys of [[scenarios.measures]] whose factors multiply the amount."""

    FAILURES = _declare(
        amount="failures",
        amount_label="failures",
        index="failures",
        label="failures",
        unit="",
        divided_by=None,
        prior="counts",
        prior_with_major_events="counts",
        scaled_by=("failures",),
    )
    CUSTOMERS = _declare(
        amount="customers",
        amount_label="customers interrupted",
        index="saifi",
        label="SAIFI",
        unit=PER_CUSTOMER,
        divided_by="customers",
        prior="index",
        prior_with_major_events="frequency_with_storms",
        scaled_by=("failures", "customers"),
    )
    MINUTES = _declare(
        amount="customer_minutes",
        amount_label="customer minutes",
        index="saidi",
        label="SAIDI",
        unit=MINUTES_PER_CUSTOMER,
        divided_by="customers",
        prior="index",
        prior_with_major_events="duration_with_storms",
        scaled_by=("failures", "customers", "minutes"),
    )

    def __new__(cls, declaration: dict[str, Any]) -> Metric:
        position = len(cls.__members__)
        metric = int.__new__(cls, position)
        metric._value_ = position
        vars(metric).update(declaration)
        return metric


FAILURES: Final = Metric.FAILURES
CUSTOMERS: Final = Metric.CUSTOMERS
MINUTES: Final = Metric.MINUTES

#: The length of the `metric` axis.
METRICS: Final = len(Metric)
#: The metrics to which each failure adds a size of its own: all but the count.
SIZED: Final = [metric for metric in Metric if metric is not FAILURES]
#: The metrics whose index is over the customers, of whom a region has its own.
OVER_CUSTOMERS: Final = [metric for metric in Metric if metric.divided_by == "customers"]
#: Each metric by the name of its index, such as "saidi".
BY_INDEX: Final = {metric.index: metric for metric in Metric}
