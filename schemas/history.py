"""The network's joined history: what the models and the forecast are made from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.schemas.calendar import Calendar


class ClassFacts(NamedTuple):
    by_length: bool
    """Its assets are weighed in km, and not counted."""
    replaced: bool
    """A SYSTEM failure ends the asset's life. Otherwise it is repaired, and keeps its age."""


@dataclass(frozen=True, eq=False)
class History:
    """Times and dates are local `datetime64[us]`. Every frame has a plain 0…n-1 index.

    `assets` has a row for each asset life: asset_key, asset_id, asset_class, installed_on (never
    missing), install_imputed, retired_on, retired_precision, length_km, weight (km in a class by length,
    else 1), feeder_id, region, voltage_level, customers.

    `inspections`, sorted by asset and date: asset_row (a position in `assets`), inspected_on, state.
    An inspection counts from the day after it.

    `outages`, sorted by start, has the published columns, among them:

    - year, observed (the calendar covers it), planned, sustained, excluded, major_event_day;
    - counted: unplanned, sustained and observed, so a failure in every index and model;
    - customers, customer_minutes and duration_minutes, each NaN where not known;
    - cause, cause_group, asset_class, feeder_id;
    - joined_by: "asset" (asset_row, asset_age and condition_state are set, the last NaN if never
      inspected), "feeder" (no id, but that feeder had assets of the class), "class" (no id, but the
      register has the class), or "none" (stays out of the fits). asset_row is -1 for the last three.

    `classes` lists the register's classes. `customers` maps each observed year to the customers
    served, and is empty where there is no count.
    """

    outages: pd.DataFrame
    assets: pd.DataFrame
    inspections: pd.DataFrame
    classes: dict[str, ClassFacts]
    customers: dict[int, float]
    calendar: Calendar

    @property
    def failures(self) -> pd.DataFrame:
        return self.outages[self.outages["counted"]]

    def before(self, day: np.datetime64) -> History:
        """What was known at the start of `day`. Assets keep their order, and rows are renumbered."""
        existed = (self.assets["installed_on"] < day).to_numpy()
        new_row = np.append(np.where(existed, np.cumsum(existed) - 1, -1), -1)

        def earlier(frame: pd.DataFrame, column: str) -> pd.DataFrame:
            frame = frame[frame[column] < day].reset_index(drop=True)
            return frame.assign(asset_row=new_row[frame["asset_row"].to_numpy()])

        assets = self.assets[existed].reset_index(drop=True)
        calendar = self.calendar.between(self.calendar.spans[0, 0], day)
        return replace(
            self,
            outages=earlier(self.outages, "started_at"),
            assets=assets.assign(retired_on=assets["retired_on"].where(assets["retired_on"] < day)),
            inspections=earlier(self.inspections, "inspected_on"),
            customers={year: count for year, count in self.customers.items() if calendar.days_observed(year)},
            calendar=calendar,
        )
