"""Each area's own record, added up: which assets are in it, and what its failures came to."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
import pandas as pd

from gridage.history.fleet_history import Failures
from gridage.history.history import History
from gridage.level.past import PastYears
from gridage.level.seasons import MONTHS, weekly_scatter
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.calendar import DAY, Calendar, day_number
from gridage.schemas.metrics import CUSTOMERS, METRICS


class AreaKind(StrEnum):
    """A way of dividing the network. Its value is the column of the inputs that names the area."""

    REGION = "region"
    VOLTAGE_LEVEL = "voltage_level"


@dataclass(frozen=True, eq=False)
class AreaPast:
    """Arrays by area follow `names`, and have one more entry for what names no area."""

    names: list[str]
    customers: Floats
    """[year, area]: its customers, by the nearest count, or NaN. One more row has the latest count."""
    by_class: Floats
    """[year, metric, class, area]: what the exports measured. The last class is what no model covers."""
    by_month: Floats
    """[year, month of the reporting year, metric, area]: the same."""
    filed: Floats
    """[year, metric, area]: its filed total, where the exports give the network none, and else NaN."""
    squares: Floats
    """[metric, area]: as in `PastYears`."""
    scatter: Floats

    @cached_property
    def dispersion(self) -> Floats:
        """[metric, area]: Σ size² / Σ size. One of the network's failures is added to each area's."""
        totals = self.by_class.sum(axis=(0, 2))
        mean = ratio(totals.sum(axis=1, keepdims=True), totals[0].sum())
        usual = ratio(self.squares.sum(axis=1, keepdims=True), totals.sum(axis=1, keepdims=True))
        return ratio(self.squares + usual * mean, totals + mean)


def month_starts(calendar: Calendar, year: int) -> np.ndarray:
    """The first day of each of a reporting year's twelve months, and then that of the next year."""
    start = calendar.start_of(year)
    month = start.astype("datetime64[M]")
    return (month + np.arange(MONTHS + 1)).astype("datetime64[D]") + (start - month) // DAY * DAY


def add_up_areas(
    kind: AreaKind, history: History, failures: Failures, past: PastYears
) -> tuple[AreaPast, Integers]:
    """The areas' records, and the area of each row of the register."""
    totals = history.totals[history.totals["asset_class"].isna()]
    totals = totals.dropna(subset=kind) if kind in totals else totals[:0].assign(**{kind: ""})
    names, (of_assets, of_outages, of_totals) = _numbered(
        history.assets[kind], history.outages[kind], totals[kind]
    )
    area, years, count = of_outages[failures.row], len(past.years), len(names) + 1
    amounts = failures.amounts

    def sums(cell: Integers, *shape: int) -> Floats:
        flat = [np.bincount(cell * count + area, each, int(np.prod(shape)) * count) for each in amounts]
        return np.reshape(flat, (METRICS, *shape, count)).astype(float)

    starts = np.ravel([day_number(month_starts(past.calendar, year))[:-1] for year in past.years])
    month, classes = np.searchsorted(starts, failures.day, side="right") - 1, len(history.classes) + 1
    customers = np.full((years + 1, count), np.nan)
    for index, name in enumerate(names if kind is AreaKind.REGION else ()):
        region = history.regions[name]
        customers[:, index] = [
            region.customers_in(year) for year in (*past.years, max(region.customers, default=0))
        ]
    scatter = np.zeros((METRICS, count))
    for index in np.unique(area) if names else ():
        scatter[:, index] = weekly_scatter(
            past.seasons, failures.day[area == index], amounts[:, area == index]
        )
    record = AreaPast(
        names=names,
        customers=customers,
        by_class=sums(month // MONTHS * classes + failures.asset_class % classes, years, classes).swapaxes(
            0, 1
        ),
        by_month=np.moveaxis(sums(month, years, MONTHS), 0, 2),
        filed=_filed(totals, of_totals, customers, past),
        squares=np.array([np.bincount(area, each**2, count) for each in amounts], dtype=float),
        scatter=scatter,
    )
    return record, of_assets


def _numbered(*columns: pd.Series) -> tuple[list[str], list[Integers]]:
    """The labels in order, and each column as numbers. A blank has the number after the last label's."""
    factorized = [pd.factorize(column) for column in columns]
    names = sorted({name for _, found in factorized for name in found})
    indices, dtype = {name: index for index, name in enumerate(names)}, np.min_scalar_type(-len(names) - 1)
    return names, [
        np.array([*map(indices.get, found), len(names)], dtype)[codes] for codes, found in factorized
    ]


def _filed(totals: pd.DataFrame, area: Integers, customers: Floats, past: PastYears) -> Floats:
    """A region files its indices over its own customers."""
    suffix = past.counting.suffix
    figures = totals.reindex(columns=[name + suffix for name in ("failures", "saifi", "saidi")])
    filed = np.full((len(past.years), METRICS, customers.shape[1]), np.nan)
    known = totals["year"].isin(past.years).to_numpy()
    filed[np.searchsorted(past.years, totals["year"][known]), :, area[known]] = figures[known].to_numpy(float)
    filed[:, CUSTOMERS:] *= customers[:-1, None]
    filed[past.exported] = np.nan
    return filed
