"""The simulated utility's records as a real company keeps them. Its failures stay the same."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.random import Generator

from gridage.demo import records
from gridage.demo.causes import causes_in
from gridage.demo.utility import Utility
from gridage.schemas.calendar import TO_THE_MONTH, TO_THE_YEAR
from gridage.schemas.errors import UsageError
from gridage.schemas.vocabulary import SYSTEM

#: The days from a failure to an inspection that it prompts.
DAYS_TO_INSPECTION = 10


@dataclass(frozen=True)
class RecordKeeping:
    """What the records leave out. The defaults leave out nothing, and each share is from 0 to 1."""

    unnamed_share: float = 0.0
    """The share of outages that name neither the failed asset nor its class."""
    device: Literal["device_id", "asset_id", "none"] = "device_id"
    """The column in which those outages name the device that opened. With "none" they give the feeder."""
    unknown_cause_share: float = 0.0
    blank_size_share: float = 0.0
    """The share of outages with no count of customers."""
    overwritten: bool = False
    """A replaced unit's row is overwritten by its successor's."""
    renumbered_share: float = 0.0
    """The share of lines and cables whose id was retired, for a new one with the same install date."""
    inspection_dates: Literal["day", "month", "year"] = "day"
    prompted_share: float = 0.0
    """The share of failures by wear after which the asset is inspected."""


#: The records of `gridage demo`.
USUAL_RECORDS = RecordKeeping(unnamed_share=0.6, unknown_cause_share=0.3)


def as_kept(utility: Utility, keeping: RecordKeeping) -> Utility:
    """The same utility with these records. Only one that has `feeders` can name the device that opened."""
    if keeping.unnamed_share and keeping.device != "none" and "device_id" not in utility.outages:
        raise UsageError("Only a utility with feeders=True has devices. Set that, or device to none.")
    rng = np.random.default_rng([utility.seed, 6])
    unnamed, unknown, blank, prompted = rng.random((4, len(utility.outages)))
    utility = _with_inspections(utility, prompted < keeping.prompted_share, keeping.inspection_dates)
    if keeping.renumbered_share:
        utility = _renumbered(utility, keeping.renumbered_share, rng)
    outages = utility.outages.copy()
    unnamed = unnamed < keeping.unnamed_share
    outages.loc[unnamed, ["asset_id", "asset_class"]] = np.nan
    if keeping.device == "asset_id":
        outages["asset_id"] = outages["asset_id"].fillna(outages["device_id"])
    if keeping.device != "device_id":
        outages = outages.drop(columns="device_id", errors="ignore")
    outages.loc[(unknown < keeping.unknown_cause_share) & ~outages["planned"], "cause"] = "Unknown"
    if keeping.blank_size_share:
        sizes = outages.columns.intersection(["customers", "customer_minutes"])
        outages[sizes] = outages[sizes].mask(pd.Series(blank < keeping.blank_size_share), axis=0)
    assets = utility.assets
    if keeping.overwritten:
        assets = assets[assets["retired_on"].isna() | assets["length_km"].notna()].reset_index(drop=True)
    return replace(utility, outages=outages, assets=assets)


def _with_inspections(utility: Utility, prompted: np.ndarray, dates: str) -> Utility:
    """With an inspection after each `prompted` outage that was wear. A vague date stands in mid-period."""
    conditions = utility.conditions
    failures = utility.outages[prompted & utility.outages["cause"].isin(causes_in(SYSTEM))]
    if len(failures):
        site = utility.site_ids.get_indexer(failures["asset_id"])
        day = failures["started_at"].to_numpy().astype("datetime64[D]").astype(float) + DAYS_TO_INSPECTION
        labels = records.site_labels(utility.fleet.network)
        conditions = pd.concat([conditions, records.inspection_log(labels, utility.fleet.lives(), site, day)])
        conditions = conditions[conditions["inspected_on"].dt.year <= utility.last_year]
        conditions = conditions.sort_values("inspected_on", kind="stable")
    if dates != "day":
        unit, days, precision = ("Y", 181, TO_THE_YEAR) if dates == "year" else ("M", 14, TO_THE_MONTH)
        start = conditions["inspected_on"].to_numpy().astype(f"datetime64[{unit}]")
        middle = (start + np.timedelta64(days, "D")).astype("datetime64[us]")
        conditions = conditions.assign(inspected_on=middle, inspected_precision=precision)
    conditions = conditions.drop_duplicates(["asset_id", "inspected_on"], keep="last", ignore_index=True)
    return replace(utility, conditions=conditions)


def _renumbered(utility: Utility, share: float, rng: Generator) -> Utility:
    """Some lengths had another id, with "-OLD" at its end, until a day on record."""
    assets = utility.assets
    first_day = pd.Timestamp(utility.first_year, 1, 1)
    old = assets[
        assets["length_km"].notna() & assets["retired_on"].isna() & (assets["installed_on"] < first_day)
    ]
    old = old[rng.random(len(old)) < share]
    days = rng.integers((utility.last_year + 1 - utility.first_year) * 365, size=len(old))
    until = pd.Series(first_day + pd.to_timedelta(days, unit="D"), old["asset_id"]).astype("datetime64[us]")

    def renamed(frame: pd.DataFrame, when: str) -> pd.DataFrame:
        before = frame[when].to_numpy() < until.reindex(frame["asset_id"]).to_numpy()
        return frame.assign(asset_id=frame["asset_id"].mask(before, frame["asset_id"] + "-OLD"))

    old = old.assign(asset_id=old["asset_id"] + "-OLD", retired_on=until.to_numpy())
    return replace(
        utility,
        assets=pd.concat([assets, old], ignore_index=True),
        outages=renamed(utility.outages, "started_at"),
        conditions=renamed(utility.conditions, "inspected_on"),
    )
