"""Customers and customer minutes per failure, by class, cause group and feeder."""

from __future__ import annotations

import numpy as np

from gridage.history.fleet_history import ClassHistory, FleetHistory
from gridage.level.past import PastYears
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.axes import GROUPS
from gridage.schemas.config import Config
from gridage.schemas.metrics import CUSTOMERS, FAILURES, METRICS

#: A wider mean weighs as much as this many of a class and group's own failures.
PRIOR_FAILURES = 5.0


def mean_sizes(past: PastYears, stated: Floats) -> Floats:
    """What one failure has added to each metric over all years, as [class, metric, cause group].

    A thin group leans on its class's mean, and each class still adds up to its history. A failure that the
    indices leave out, or that has no size, adds nothing, as in the indices. `stated[class, metric]` serves
    where no outage of the class gives a size.
    """
    totals = past.totals[..., :-1].sum(axis=0).reshape(METRICS, -1, GROUPS).transpose(1, 0, 2)
    counts = past.counts[:, :-1].sum(axis=0).reshape(-1, 1, GROUPS)
    class_totals = totals.sum(axis=2, keepdims=True)
    class_means = ratio(class_totals, counts.sum(axis=2, keepdims=True))
    means = (totals + PRIOR_FAILURES * class_means) / (counts + PRIOR_FAILURES)
    means *= ratio(class_totals, (means * counts).sum(axis=2, keepdims=True))
    lacking = class_totals == 0
    lacking[:, FAILURES, 0] = ~counts.any(axis=(1, 2))
    return np.where(lacking, np.nan_to_num(stated)[:, :, None], means)


def credible_means(values: Floats, cell: Integers, cells: int) -> Floats:
    """Each cell's mean of `values`, relative to the overall mean and shrunk toward 1 (Bühlmann and Straub).

    A cell of n values gets the weight n / (n + σ²/τ²), from the variances within and between cells.
    """
    counts = np.bincount(cell, minlength=cells)
    used = np.count_nonzero(counts)
    if not 1 < used < len(values) or not values.any():
        return np.ones(cells)
    values = values / values.mean()
    means = ratio(np.bincount(cell, values, cells), counts)
    within = ((values - means[cell]) ** 2).sum() / (len(values) - used)
    between = (counts * (means - 1) ** 2).sum() - (used - 1) * within
    between = max(between, 0) / (len(values) - (counts**2).sum() / len(values))
    return 1 + ratio(counts * between, counts * between + within) * (means - 1)


def feeder_factors(history: FleetHistory, sizes: Floats) -> Floats:
    """How large failures are on each feeder against their class and group's mean: [class, metric, feeder].

    A class's own failures on a feeder lean on all the feeder's failures, and those on the network's.
    """
    classes, failures = len(history.classes), history.failures
    feeders = len(history.feeders)
    factors = np.ones((classes, METRICS, feeders))
    located = failures.kept & (failures.asset_class >= 0) & (failures.feeder > 0)
    failures = failures.pick(located)
    for metric in range(CUSTOMERS, METRICS):
        mean = sizes[failures.asset_class, metric, failures.group]
        known = np.isfinite(failures.sizes[:, metric]) & (mean > 0)
        relative, feeder = failures.sizes[known, metric] / mean[known], failures.feeder[known]
        whole = credible_means(relative, feeder, feeders)
        cell = failures.asset_class[known] * feeders + feeder
        own = credible_means(ratio(relative, whole[feeder]), cell, classes * feeders)
        factors[:, metric] = whole * own.reshape(classes, feeders)
    return factors


def asset_factors(register: ClassHistory, by_feeder: Floats, expected: Floats) -> Floats:
    """The relative size of each asset's failures, as [metric, asset]: by its customers, else by its feeder.

    `expected` is each asset's share of the class's past failures. An asset with no customers of its own
    is compared with the mean of those that have them.
    """
    known = np.isfinite(register.customers)
    customers = np.where(known, register.customers, 0)
    mean = ratio((customers * expected).sum(), (known * expected).sum())
    if known.all() and mean > 0:
        factors = np.tile(customers / mean, (METRICS, 1))
        factors[0] = 1
        return factors
    factors = by_feeder.take(register.feeder, axis=1)
    if mean > 0:
        factors[CUSTOMERS:, known] = customers[known] / mean
    return factors


def stated_sizes(history: FleetHistory, config: Config) -> Floats:
    """What one failure adds to each metric, as [class, metric], without the outages. NaN where unknown.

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
    sizes = np.ones((len(history.classes), METRICS))
    for index, assets in enumerate(history.classes):
        settings, own = config.asset_class(assets.name), filed.by_class[..., index]
        customers, minutes = np.where(np.isnan(found := per_failure(own[:, FAILURES], own)), network, found)
        stated = np.array([settings.customers_per_failure, settings.minutes_per_failure], dtype=float)
        each = np.where(np.isnan(stated), [customers, ratio(minutes, customers, np.nan)], stated)
        sizes[index, CUSTOMERS:] = each[0], minutes if np.isnan(stated).all() else each.prod()
    return sizes
