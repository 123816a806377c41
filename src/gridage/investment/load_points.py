"""What each load point's customers can expect under a scenario: Σ over assets of rate × effect."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.forecast.cohorts import Snapshot
from gridage.investment.devices import Connectivity
from gridage.investment.scenarios import ScenarioResult
from gridage.network.effects import STAGES
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.axes import MODELLED, components_of
from gridage.schemas.metrics import CUSTOMERS, MINUTES, Metric


def load_points(connectivity: Connectivity, result: ScenarioResult) -> pd.DataFrame:
    """One scenario's rows of `load_points`."""
    network = connectivity.network
    points = network.load_points
    years = result.programme.basis.years
    parts = []
    for year in sorted({0, len(years) - 1}):
        interruptions, minutes = (
            _suffered(connectivity, result, year, each, points) for each in (CUSTOMERS, MINUTES)
        )
        part = connectivity.load_point_labels.assign(
            scenario=result.name,
            year=years[year],
            customers=network.customers[points],
            interruptions=interruptions,
            minutes=minutes,
            energy_kwh=np.where(network.kw[points] > 0, network.kw[points] * minutes / 60, np.nan),
        )
        parts.append(part)
    return pd.concat(parts, ignore_index=True)


def _suffered(
    connectivity: Connectivity, result: ScenarioResult, year: int, metric: Metric, points: Integers
) -> Floats:
    """The metric for one customer at each of these positions, in one whole year."""
    projection = result.projected
    layout = connectivity.network.layout
    amounts = _by_asset(result, year, metric)
    sizes = [each[metric] for each in connectivity.sizes]
    if devices := result.programme.devices:
        layout, factors = devices.in_year(year)
        sizes = [size * factor[metric] for size, factor in zip(sizes, factors, strict=True)]
    sections, section = layout.sections
    failing = section[layout.fails_at]
    weights = np.zeros((len(STAGES), len(sections)))
    traced = 0.0
    for index, (fleet, amount, size) in enumerate(zip(connectivity.fleets, amounts, sizes, strict=True)):
        own = np.flatnonzero(size > 0)
        failed = failing[connectivity.network.position[fleet.rows[own]]]
        failures = np.bincount(failed, amount[own] / size[own], len(sections))
        weights += np.outer(connectivity.restoration.weights(index)[metric], failures)
        traced += amount[own].sum()
    others = max(projection.whole_years[year, metric].sum() - traced * projection.grown[year], 0)
    return layout.suffered(weights)[section[points]] + others * projection.index_factors[year, metric]


def _by_asset(result: ScenarioResult, year: int, metric: Metric) -> list[Floats]:
    """By fleet, what each of today's assets, or the one in its place, causes in one year.

    Renewal that names no asset is spread over the class, so that the assets add up to the forecast.
    """
    fleets = result.programme.basis.fleets
    losses = result.programme.valuation.in_year(metric, year)
    amounts = [
        losses.left_alone(index, Snapshot.at_start(fleet), slice(None), fleet.pool.cohort)
        for index, fleet in enumerate(fleets)
    ]
    for work in (each for each in result.work if each.year <= year):
        avoided = losses.avoided(work.fleet, work.action, work.cohorts, work.assets, work.cohort)
        np.subtract.at(amounts[work.fleet], work.assets, avoided * work.share * work.needed)
    forecast = result.projected.whole_years[year, metric] / result.projected.grown[year]
    if any(work.action.into is not None for work in result.work):
        scale = ratio(forecast[MODELLED].sum(), sum(map(np.sum, amounts)))
        return [each * scale for each in amounts]
    return [each * ratio(forecast[components_of(i)].sum(), each.sum()) for i, each in enumerate(amounts)]
