"""One scenario's rows of the tables by area."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.forecast.areas.outlook import AreaForecaster
from gridage.forecast.areas.past import AreaKind
from gridage.forecast.projection import Projection
from gridage.forecast.tables import minutes_known, percentiles_of
from gridage.schemas.arrays import Floats
from gridage.schemas.metrics import CUSTOMERS, FAILURES, MINUTES

_SUFFIXES = ("", "_p10", "_p50", "_p90")


def by_area(forecaster: AreaForecaster, name: str, projection: Projection, kind: AreaKind) -> pd.DataFrame:
    """The rows of `forecast_by_region` or `forecast_by_voltage_level`."""
    outlook, basis = forecaster.outlook(kind, projection), forecaster.areas.basis
    if outlook is None:
        return pd.DataFrame()
    names = [*outlook.model.past.names, None]
    areas = range(len(names) - (not outlook.expected[..., -1].any()))
    percentiles = [percentiles_of(outlook.outcomes(area), outlook.expected[..., area]) for area in areas]
    amounts = np.concatenate([outlook.expected[None, ..., areas], np.stack(percentiles, axis=-1)])
    amounts *= outlook.known[:, areas]

    customers = np.outer(projection.grown, outlook.model.past.customers[-1, areas])
    shares = amounts * projection.index_factors[..., None]
    own = amounts / customers[:, None] * np.where(basis.past.measured, 1, np.nan)[:, None]
    columns: dict[str, Floats] = {
        "customer_minutes": amounts[0, :, MINUTES] * minutes_known(basis),
    }
    if kind is AreaKind.REGION:
        columns["region_customers"] = customers
    for statistic, suffix in enumerate(_SUFFIXES):
        columns[f"failures{suffix}"] = shares[statistic, :, FAILURES]
        for metric, index in ((CUSTOMERS, "saifi"), (MINUTES, "saidi")):
            columns[f"{index}_contribution{suffix}"] = shares[statistic, :, metric]
            if kind is AreaKind.REGION:
                columns[f"region_{index}{suffix}"] = own[statistic, :, metric]
    keys = {"scenario": name, "year": np.repeat(basis.years, len(areas))}
    keys[kind.value] = pd.array(names[: len(areas)] * len(basis.years), dtype="str")
    return pd.DataFrame(keys | {column: values.ravel() for column, values in columns.items()})


def by_region_and_class(forecaster: AreaForecaster, name: str, projection: Projection) -> pd.DataFrame:
    """The rows of `forecast_by_region_and_class`."""
    outlook, basis = forecaster.outlook(AreaKind.REGION, projection), forecaster.areas.basis
    if outlook is None:
        return pd.DataFrame()
    amounts = (outlook.so_far + outlook.to_come).transpose(0, 3, 2, 1)
    year, region, fleet = cells = np.nonzero(amounts.any(axis=-1))
    amounts = amounts[cells] * outlook.known.T[region]
    shares = amounts * projection.index_factors[year]
    return pd.DataFrame(
        {
            "scenario": name,
            "year": np.take(basis.years, year),
            "region": pd.array([*outlook.model.past.names, None], dtype="str").take(region),
            "asset_class": pd.array([*(each.name for each in basis.fleets), None], dtype="str").take(fleet),
            "failures": shares[:, FAILURES],
            "customer_minutes": amounts[:, MINUTES] * minutes_known(basis),
            "saifi_contribution": shares[:, CUSTOMERS],
            "saidi_contribution": shares[:, MINUTES],
        }
    )
