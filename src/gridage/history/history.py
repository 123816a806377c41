"""The network's joined history: what the models and the forecast are made from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.network.trace import Network
from gridage.schemas.arrays import Floats
from gridage.schemas.calendar import Calendar
from gridage.schemas.config.assessment import Assessment
from gridage.schemas.config.attributes import Attributes


class ClassFacts(NamedTuple):
    """How the assets of a class are counted, and what a failure does to them."""

    by_length: bool
    """Its assets are weighed in km, and not counted."""
    replaced: bool
    """A SYSTEM failure ends the asset's life. Otherwise it is repaired, and keeps its age."""
    only_switches: bool = False
    """Its assets are devices or supply points, no outage names one as failed, and it has no stated curve."""


class RegionRecord(NamedTuple):
    """What is known of one region, apart from its outages."""

    calendar: Calendar
    """The days that its own exports cover. The network's calendar has those that every region's do."""
    customers: dict[int, float]
    """Its customers, in the years for which they are stated."""

    def customers_in(self, year: int) -> float:
        """Its customers in any year."""
        return customers_in(self.customers, year)


def customers_in(counts: Mapping[int, float], year: int) -> float:
    """The customers of a network, region or feeder in a year, from its counts by year. NaN if it has none."""
    return float(customers_in_each(counts, [year])[0])


def customers_in_each(counts: Mapping[int, float], years: Sequence[int]) -> Floats:
    """A year between two counts lies on the straight line between them. Any other has the nearest count."""
    known = sorted(counts)
    return np.interp(years, known, [counts[year] for year in known]) if known else np.full(len(years), np.nan)


@dataclass(frozen=True, eq=False)
class History:
    """Times and dates are local `datetime64[us]`. Every frame has a plain 0…n-1 index.

    A column that is wholly blank may be read-only, and text that often repeats may be categorical.

    `assets` has a row for each asset life: asset_key, asset_id, asset_class, installed_on (never
    missing), install_imputed, retired_on, retired_precision, length_km, weight (the quantity, times
    the km in a class by length), quantity, feeder_id, region, voltage_level, customers, rebuilt, and
    zone (the id_number of the device that opens when it fails, or -1).

    `inspections`, sorted by asset and date: asset_row (a position in `assets`), inspected_on, state.
    An inspection counts from the day after it.

    `outages`, sorted by start, has the published columns, among them:

    - year, observed (the calendar covers it), planned, sustained, excluded;
    - date_padded: it is dated to the 1st of its month for want of a day.
    - in_approved_event, major_event_day, major_event (either of those) and event (its name);
    - counted: unplanned, sustained and observed, so a failure in every index and model;
    - customers, customer_minutes and duration_minutes, each NaN where not known;
    - cause, cause_group, asset_class, feeder_id;
    - scope (a `places.Scope`), zone and joined_by: where it may have struck;
    - asset_row, or -1, and with it asset_age and condition_state (NaN if never inspected).

    `classes` lists the register's classes. `customers` maps each observed or filed year to the
    customers served, and is empty where there is no count. With no export, `outages` has no row.
    """

    outages: pd.DataFrame
    assets: pd.DataFrame
    inspections: pd.DataFrame
    classes: dict[str, ClassFacts]
    customers: dict[int, float]
    calendar: Calendar
    totals: pd.DataFrame
    """The rows of inbox/totals/, with labels spelled as in the register."""
    filed: pd.DataFrame
    """The whole network's filed figures and customers, with the years as the index."""
    regions: dict[str, RegionRecord]
    """Each region that the records name. The empty name stands for the outages that have none."""
    major_events_by_region: bool
    """An outage's major_event_day is that of its own region, and not of the network."""
    network: Network | None = None
    """The trace of the register, whose rows are those of `assets`. It is None with no connectivity."""
    works: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The rows of inbox/works/: asset_id, status, year, cost, completed_on and action."""
    feeder_customers: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The counts of the feeders that have any: year, feeder_id and customers."""
    load_point_rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The outage rows that name a load point: outage_key, load_point_id, started_at, duration_minutes,
    customers and customer_minutes. With none, it may have no columns."""
    assessment: Assessment = field(default_factory=Assessment)
    """The regulator's rule, which decides the major events and the assessed figures."""
    attributes: Attributes = field(default_factory=Attributes)
    """The further columns of the register. `assets` has each as a categorical "attribute:NAME"."""
