"""Customers and customer minutes per failure, by class, cause group and feeder."""

from __future__ import annotations

import numpy as np

from gridage.lifetimes.model import Floats, Integers
from gridage.planning.records import CUSTOMERS, GROUPS, MEASURES, Records, Register, ratio

#: A wider mean weighs as much as this many of a class and group's own failures.
PRIOR_FAILURES = 5.0


def mean_sizes(records: Records) -> Floats:
    """What one failure adds to each measure, as [class, measure, group].

    A thin group leans on its class's mean, and each class still adds up to its history. A failure that the
    indices leave out, or that has no size, adds nothing, just as in the measured indices.
    """
    classes = len(records.registers)
    totals = records.totals.sum(axis=0)[:, :-1].reshape(MEASURES, classes, GROUPS).transpose(1, 0, 2)
    counts = np.bincount(records.component, minlength=records.components)[:-1].reshape(classes, 1, GROUPS)
    class_totals = totals.sum(axis=2, keepdims=True)
    class_means = ratio(class_totals, counts.sum(axis=2, keepdims=True))
    means = (totals + PRIOR_FAILURES * class_means) / (counts + PRIOR_FAILURES)
    return means * ratio(class_totals, (means * counts).sum(axis=2, keepdims=True))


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


def feeder_factors(records: Records, sizes: Floats) -> Floats:
    """How large failures are on each feeder against their class and group's mean: [class, measure, feeder].

    A class's own failures on a feeder lean on all the feeder's failures, and those on the network's.
    """
    classes, failures = len(records.registers), records.failures
    feeders = 1 + max(
        [failures.feeder.max(initial=0), *(each.feeder.max(initial=0) for each in records.registers)]
    )
    factors = np.ones((classes, MEASURES, feeders))
    failures = failures.pick(failures.kept & (failures.register >= 0) & (failures.feeder > 0))
    for measure in range(CUSTOMERS, MEASURES):
        mean = sizes[:, measure][failures.register, failures.group]
        known = np.isfinite(failures.sizes[:, measure]) & (mean > 0)
        relative, feeder = failures.sizes[known, measure] / mean[known], failures.feeder[known]
        whole = credible_means(relative, feeder, feeders)
        cell = failures.register[known] * feeders + feeder
        own = credible_means(ratio(relative, whole[feeder]), cell, classes * feeders)
        factors[:, measure] = whole * own.reshape(classes, feeders)
    return factors


def asset_factors(register: Register, by_feeder: Floats, expected: Floats) -> Floats:
    """The relative size of each asset's failures, as [measure, asset]: by its customers, else by its feeder.

    `expected` is each asset's share of the class's past failures. An asset with no customers of its own
    is compared with the mean of those that have them.
    """
    known = np.isfinite(register.customers)
    customers = np.where(known, register.customers, 0)
    mean = ratio((customers * expected).sum(), (known * expected).sum())
    if known.all() and mean > 0:
        factors = np.tile(customers / mean, (MEASURES, 1))
        factors[0] = 1
        return factors
    factors = by_feeder.take(register.feeder, axis=1)
    if mean > 0:
        factors[CUSTOMERS:, known] = customers[known] / mean
    return factors
