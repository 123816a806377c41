"""What each load point's customers can expect under a scenario: Σ over assets of rate × effect."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.forecast.cohorts import Snapshot
from gridage.investment.devices import Connectivity
from gridage.investment.scenarios import ScenarioResult
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.axes import MODELLED, components_of
from gridage.schemas.metrics import CUSTOMERS, MINUTES, Metric


def load_points(connectivity: Connectivity, assets: pd.DataFrame, result: ScenarioResult) -> pd.DataFrame:
    """One scenario's rows of `load_points`."""
    network = connectivity.network
    points = network.load_points
    labels = assets[["asset_id", "feeder_id"]].take(network.rows[points])
    # Each id is repeated for every year and scenario.
    ids = pd.Categorical.from_codes(*pd.factorize(labels["asset_id"]))
    years = result.programme.basis.years
    parts = []
    for year in sorted({0, len(years) - 1}):
        interruptions, minutes = (
            _suffered(connectivity, result, year, each)[points] for each in (CUSTOMERS, MINUTES)
        )
        part = labels.assign(
            asset_id=ids,
            scenario=result.name,
            year=years[year],
            customers=network.customers[points],
            interruptions=interruptions,
            minutes=minutes,
            energy_kwh=np.where(network.kw[points] > 0, network.kw[points] * minutes / 60, np.nan),
        )
        parts.append(part)
    return pd.concat(parts, ignore_index=True)


def _suffered(connectivity: Connectivity, result: ScenarioResult, year: int, metric: Metric) -> Floats:
    """By position, the metric for one customer there in one whole year."""
    projection = result.projected
    layout = connectivity.network.layout
    amounts = _by_asset(result, year, metric)
    sizes = [each[metric] for each in connectivity.sizes]
    if devices := result.programme.devices:
        layout, factors = devices.in_year(year)
        sizes = [size * factor[metric] for size, factor in zip(sizes, factors, strict=True)]
    traced = sum(amount[size > 0].sum() for amount, size in zip(amounts, sizes, strict=True))
    others = max(projection.whole_years[year, metric].sum() - traced * projection.grown[year], 0)
    suffered = layout.suffered(connectivity.stage_weights(metric, amounts, sizes))
    return suffered + others * projection.index_factors[year, metric]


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
