"""The customers and minutes per failure of a class whose outages do not give them."""

from __future__ import annotations

import numpy as np

from gridage.forecast.axes import CUSTOMERS, FAILURES, MEASURES
from gridage.history.fleet_history import FleetHistory
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.config import Config


def stated_sizes(history: FleetHistory, config: Config) -> Floats:
    """What one failure adds to each measure, as [class, measure], without the outages. NaN where unknown.

    The configuration comes first, then the class's filed totals, and then the network's.
    """
    filed = history.filed
    served = np.array([history.customers.get(year, np.nan) for year in filed.years.tolist()])
    indices = (
        filed.with_major_events if config.forecast.major_events == "include" else filed.without_major_events
    )

    def per_failure(failures: Floats, indices: Floats) -> Floats:
        amounts = indices[:, CUSTOMERS:] * served[:, None]
        known = np.isfinite(amounts + failures[:, None])
        return ratio(
            amounts.sum(axis=0, where=known), np.where(known, failures[:, None], 0).sum(axis=0), np.nan
        )

    network = per_failure(filed.with_major_events[:, FAILURES], indices)
    sizes = np.ones((len(history.classes), MEASURES))
    for index, assets in enumerate(history.classes):
        settings, own = config.asset_class(assets.name), filed.by_class[..., index]
        customers, minutes = np.where(np.isnan(found := per_failure(own[:, FAILURES], own)), network, found)
        stated = np.array([settings.customers_per_failure, settings.minutes_per_failure], dtype=float)
        each = np.where(np.isnan(stated), [customers, ratio(minutes, customers, np.nan)], stated)
        sizes[index, CUSTOMERS:] = each[0], minutes if np.isnan(stated).all() else each.prod()
    return sizes
