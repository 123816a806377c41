"""Estimates for the customers and minutes that an export leaves blank."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from gridage.history.history import History
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.config import Config

#: The labels by which outages are alike, from the widest to the narrowest. Each refines the ones before it.
ALIKE = (
    ["voltage_level"],
    ["asset_class"],
    ["major_event"],
    ["asset_class", "cause_group"],
    ["cause"],
    ["feeder_id"],
    ["failures_of_zone"],
    ["zone", "opened"],
)


def with_usual_sizes(history: History, config: Config) -> History:
    """The history in which each blank size is the usual one of like outages, and `size_estimated` says so.

    What an outage does state is kept and used:

        customers        = the usual number, or else its customer minutes / its duration
        customer minutes = its customers × its duration, or × the usual minutes for each customer

    Failures and planned work are estimated apart. A size that no such outage of a year states stays blank in
    that year. Major event days stay as the recorded sizes made them.
    """
    outages = history.outages
    sizes = outages[["customers", "customer_minutes"]].copy()
    for planned in (False, True):
        among = outages["observed"] & outages["sustained"] & (outages["planned"] == planned)
        stated = sizes[among].notna()
        wanted = ~stated & stated.groupby(outages["year"][among]).transform("any")
        if wanted.any(axis=None):
            sizes.loc[among] = sizes[among].mask(wanted, _estimates(outages[among], history, config))
    estimated = (sizes.notna() & outages[sizes.columns].isna()).any(axis=1)
    return replace(history, outages=outages.assign(**sizes, size_estimated=estimated))


def _estimates(outages: pd.DataFrame, history: History, config: Config) -> pd.DataFrame:
    # With no connectivity, the device that opened stands for its zone.
    outages = outages.assign(opened=outages["device_id"].where(outages["zone"] < 0))
    # A zone that seldom fails is a small one. So it leans on others like it, and not on the large ones.
    in_zone = outages.groupby(["zone", "opened"], dropna=False)["year"].transform("size")
    outages = outages.assign(failures_of_zone=np.ceil(np.log2(in_zone)))
    cells = [outages.groupby(labels, dropna=False, observed=True).ngroup().to_numpy() for labels in ALIKE]

    def usual(size: pd.Series, per: pd.Series) -> pd.Series:
        return pd.Series(_usual(size.to_numpy(float), per.to_numpy(float), cells), outages.index)

    def stated(key: str, size: pd.Series) -> pd.Series:
        """A key under [classes], for the failures of the classes of which no outage gives this size."""
        values = outages["asset_class"].map({name: getattr(own, key) for name, own in config.classes.items()})
        given = size.notna().groupby(outages["asset_class"], dropna=False).transform("any")
        return values.astype("float64").where(~given & ~outages["planned"])

    customers = outages["customers"]
    minutes = outages["customer_minutes"]
    duration = outages["duration_minutes"]
    served = pd.Series(np.append(history.assets["customers"], np.nan)[outages["asset_row"]], outages.index)
    alone = pd.Series(1.0, outages.index)
    customers = (
        customers.fillna(minutes / duration)
        .fillna(stated("customers_per_failure", customers))
        .fillna(usual(customers, served))
        .fillna(usual(customers, alone))
    )
    minutes = (
        minutes.fillna(usual(minutes, customers * duration))
        .fillna(customers * stated("minutes_per_failure", minutes))
        .fillna(usual(minutes, customers))
        .fillna(customers * duration)
        .fillna(usual(minutes, alone))
    )
    return pd.DataFrame({"customers": customers, "customer_minutes": minutes})


def _usual(size: Floats, per: Floats, cells: list[Integers]) -> Floats:
    """per × Σ size / Σ per over like outages that state both. It is NaN where `per` is, or if none does."""
    known = np.isfinite(size) & (per > 0)
    if not known.any():
        return np.full(len(size), np.nan)
    expected = per
    for cell in cells:
        rows = known & (expected > 0)
        relative = size[rows] / expected[rows]
        factors = credible_means(relative, np.ones(len(relative)), cell[rows], cell.max() + 1, expected[rows])
        expected = expected * factors[cell]
    return expected * ratio(size[known].sum(), expected[known].sum())


def credible_means(
    values: Floats, shares: Floats, cell: Integers, cells: int, precision: Floats | float = 1.0
) -> Floats:
    """Each cell's mean of `values`, relative to the overall mean and shrunk toward 1 (Bühlmann and Straub).

    A value weighs its share × its precision. Its share is how much of it belongs to the cell, and its
    variance is σ² / precision. A cell of weight n has the credibility n / (n + σ²/τ²), where τ² is the
    variance between cells.
    """
    weights = shares * precision
    totals = np.bincount(cell, weights, cells)
    total = totals.sum()
    # A cell's own mean uses up one of its values, or all that it has if that is less than one.
    spent = ratio(np.bincount(cell, shares * weights, cells), totals).sum()
    left = shares.sum() - spent
    if np.count_nonzero(totals) < 2 or left < 1e-6 or not values.any():
        return np.ones(cells)
    values = values / np.average(values, weights=weights)
    means = ratio(np.bincount(cell, weights * values, cells), totals)
    within = weights @ (values - means[cell]) ** 2 / left
    between = (totals * (means - 1) ** 2).sum() - (spent - shares @ weights / total) * within
    between = max(between, 0) / (total - (totals**2).sum() / total)
    return 1 + ratio(totals * between, totals * between + within) * (means - 1)
