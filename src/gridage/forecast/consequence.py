"""Customers and customer minutes per failure, by class, cause group and feeder."""

from __future__ import annotations

import numpy as np

from gridage.forecast.restoration import Restoration
from gridage.history.fleet_history import ClassHistory, FleetHistory
from gridage.history.sizes import credible_means
from gridage.level.past import PastYears, served_by_year
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.axes import GROUPS, MODELLED
from gridage.schemas.config import Config
from gridage.schemas.metrics import CUSTOMERS, FAILURES, METRICS, MINUTES, SIZED

#: A wider mean weighs as much as this many of a class and group's own failures.
PRIOR_FAILURES = 5.0


def mean_sizes(past: PastYears, stated: Floats) -> Floats:
    """What one failure has added to each metric over all years, as [class, metric, cause group].

    A thin group leans on its class's mean, and each class still adds up to its history. A failure that the
    indices leave out, or that has no size, adds nothing, as in the indices. `stated[class, metric]` serves
    where no outage of the class gives a size, and failing that, the mean of the other classes' failures. Both
    are sizes of a failure that counts, so they hold only for the class's share of those.
    """
    totals = past.totals[..., MODELLED].sum(axis=0).reshape(METRICS, -1, GROUPS).transpose(1, 0, 2)
    counts = past.counts[:, MODELLED].sum(axis=0).reshape(-1, 1, GROUPS)
    class_totals = totals.sum(axis=2, keepdims=True)
    class_means = ratio(class_totals, counts.sum(axis=2, keepdims=True))
    means = (totals + PRIOR_FAILURES * class_means) / (counts + PRIOR_FAILURES)
    means *= ratio(class_totals, (means * counts).sum(axis=2, keepdims=True))
    lacking = class_totals == 0
    lacking[:, FAILURES, 0] = ~counts.any(axis=(1, 2))
    usual = ratio(totals.sum(axis=(0, 2)), totals[:, FAILURES].sum())
    counted = np.where(lacking[:, FAILURES], 1, means[:, FAILURES])[:, None]
    return np.where(lacking, np.where(np.isnan(stated), usual, stated)[:, :, None] * counted, means)


def feeder_factors(history: FleetHistory, sizes: Floats) -> Floats:
    """How large failures are on each feeder against their class and group's mean: [class, metric, feeder].

    A class's own failures on a feeder lean on all the feeder's failures, and those on the network's. A
    failure that is shared among classes is compared with the mean of their sizes, by its shares.
    """
    failures = history.failures
    classes = len(history.classes)
    feeders = len(history.feeders)
    located = failures.kept & (failures.feeder > 0)
    shares = history.shares
    shares = shares.take(located[shares.failure] & (shares.component < classes * GROUPS))
    asset_class, group = np.divmod(shares.component, GROUPS)
    modelled = np.bincount(shares.failure, shares.share, len(located)).astype(float)
    factors = np.ones((classes, METRICS, feeders))
    for metric in SIZED:
        usual = np.bincount(shares.failure, shares.share * sizes[asset_class, metric, group], len(located))
        relative = ratio(failures.sizes[:, metric] * modelled, usual, np.nan)
        known = np.isfinite(relative)
        whole = credible_means(relative[known], modelled[known], failures.feeder[known], feeders)
        entries = known[shares.failure]
        failure = shares.failure[entries]
        feeder = failures.feeder[failure]
        cell = asset_class[entries] * feeders + feeder
        own = credible_means(
            ratio(relative[failure], whole[feeder]), shares.share[entries], cell, classes * feeders
        )
        factors[:, metric] = whole * own.reshape(classes, feeders)
    return factors


def asset_factors(
    register: ClassHistory, traced: Floats | None, by_feeder: Floats, weights: Floats
) -> Floats:
    """The relative size of each asset's failures, as [metric, asset].

    It goes by the trace, else by the register's customers, else by the asset's feeder. `traced` is from
    `Restoration.sizes`. A size is relative to the mean, by `weights`, of the assets that have one.
    """
    sizes = np.tile(register.customers, (METRICS, 1))
    sizes[FAILURES] = 1
    if traced is not None and (usual := _mean(traced, weights))[CUSTOMERS] > 0:
        sizes[SIZED] *= usual[SIZED, None] / usual[CUSTOMERS]
        sizes = np.where(np.isnan(traced), sizes, traced)
    mean = _mean(sizes, weights)[:, None]
    known = np.isfinite(sizes) & (mean > 0)
    factors = ratio(sizes, mean)
    factors[FAILURES] = 1
    return factors if known.all() else np.where(known, factors, by_feeder.take(register.feeder, axis=1))


def _mean(sizes: Floats, weights: Floats) -> Floats:
    """[metric]: the mean of the sizes that are known, or NaN."""
    known = np.isfinite(sizes)
    return ratio(np.where(known, sizes, 0) @ weights, [weights @ each for each in known], np.nan)


def stated_sizes(history: FleetHistory, restoration: Restoration | None, config: Config) -> Floats:
    """What one failure adds to each metric, as [class, metric], without the outages. NaN where unknown.

    The configuration comes first, then the class's filed totals, then the trace, then the network's totals.
    """
    filed = history.filed
    served = np.ones((len(filed.years), METRICS))
    for metric in SIZED:
        served[:, metric] = [
            served_by_year(history, metric).get(year, np.nan) for year in filed.years.tolist()
        ]

    def per_failure(failures: Floats, indices: Floats) -> Floats:
        amounts = indices * served
        known = np.isfinite(amounts + failures[:, None])
        counted = np.where(known, failures[:, None], 0)
        return ratio(amounts.sum(axis=0, where=known), counted.sum(axis=0), np.nan)

    network = per_failure(filed.with_major_events[:, FAILURES], filed.under(history.counting))
    sizes = np.empty((len(history.classes), METRICS))
    for index, assets in enumerate(history.classes):
        own = per_failure(filed.by_class[:, FAILURES, index], filed.by_class[..., index])
        if restoration and assets.cut_off is not None:
            traced = _mean(restoration.sizes(index, assets.cut_off), assets.weight)
            traced[MINUTES] *= np.nan if restoration.repair_basis[index] == "default" else 1
            own = np.where(np.isnan(own), traced, own)
        sizes[index] = np.where(np.isnan(own), network, own)
        settings = config.asset_class(assets.name)
        stated = np.array([settings.customers_per_failure, settings.minutes_per_failure], dtype=float)
        if not np.isnan(stated).all():
            duration = ratio(sizes[index, MINUTES], sizes[index, CUSTOMERS], np.nan)
            customers, duration = np.where(np.isnan(stated), [sizes[index, CUSTOMERS], duration], stated)
            sizes[index, CUSTOMERS] = customers
            sizes[index, MINUTES] = customers * duration
    sizes[:, FAILURES] = 1
    return sizes
