"""What the simulated utility writes down: its outage log, its register and its inspections."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.random import Generator
from numpy.typing import NDArray

from gridage.demo.causes import MOMENTARY_CAUSES, STORM_CAUSES, causes_of
from gridage.demo.feeders import BREAKER, Feeders
from gridage.demo.fleet import Lives, SimulatedFailures, consequences, pick, stack, state_at
from gridage.demo.network import REGIONS, VOLTAGE_LEVELS, SimulatedNetwork, positions
from gridage.demo.settings import TIMEZONE
from gridage.schemas.arrays import Floats, Integers
from gridage.schemas.vocabulary import CAUSE_GROUPS, DAYS_PER_YEAR, PLANNED

#: Interruptions that are no failures, a year for each site. In the log they follow the cause groups.
PLANNED_RATE = 0.003
MOMENTARY_RATE = 0.0025
KW_PER_CUSTOMER = 0.9
_PLANNED = len(CAUSE_GROUPS)
_MOMENTARY = len(CAUSE_GROUPS) + 1


def site_labels(network: SimulatedNetwork) -> pd.DataFrame:
    """The text columns of each site."""
    prefixes = pa.array(network.by_class("prefix").tolist()).take(network.kind)
    feeders = _numbered("F", np.arange(network.feeder.max() + 1), 3)
    return pd.DataFrame(
        {
            "asset_id": _text(_numbered(prefixes, np.arange(len(network)), 6)),
            "asset_class": _named(list(network.laws), network.kind),
            "feeder_id": _text(feeders.take(network.feeder)),
            "region": _named(REGIONS, network.region),
            "voltage_level": _named(VOLTAGE_LEVELS, network.voltage),
        }
    )


def other_interruptions(
    network: SimulatedNetwork, first_day: int, end_day: int, rng: Generator
) -> SimulatedFailures:
    """Planned work, which starts in the morning, and momentary interruptions."""
    parts = []
    for group, rate in ((_PLANNED, PLANNED_RATE), (_MOMENTARY, MOMENTARY_RATE)):
        count = rng.poisson(rate * len(network) * (end_day - first_day) / DAYS_PER_YEAR)
        site = rng.integers(len(network), size=count)
        time = rng.uniform(first_day, end_day, count)
        if group == _PLANNED:
            time = np.floor(time) + rng.integers(16, 24, count) / 48
        drawn = SimulatedFailures(site, time, np.full(count, group), np.zeros(count, dtype=bool))
        parts.append(pick(drawn, time >= network.built[site] + 1))
    return stack(parts)


def outage_log(
    network: SimulatedNetwork, labels: pd.DataFrame, events: SimulatedFailures, rng: Generator
) -> pd.DataFrame:
    """A row for each event, in the order of time."""
    events = pick(events, np.argsort(events.time))
    count = len(events.site)
    planned = events.group == _PLANNED
    momentary = events.group == _MOMENTARY
    customers, minutes = consequences(network, events, rng)
    customers[planned] = np.ceil(customers[planned] / 5)
    minutes[planned] = 30 * rng.integers(3, 13, planned.sum())
    minutes[momentary] = rng.integers(1, 3, momentary.sum())
    log = pd.DataFrame(
        {
            "outage_id": _text(_numbered("INC", np.arange(count), 7)),
            "started_at": _on_the_clock(events.time),
            "duration_minutes": minutes,
            "customers": customers,
            "cause": cause_texts(network, events, rng),
            "planned": planned,
        }
    )
    if network.feeders:
        opened = _upstream_ids(labels, np.array(network.feeders.opened()))
        log["device_id"] = opened.take(events.site).reset_index(drop=True).mask(planned)
    return pd.concat([log, labels.take(events.site).reset_index(drop=True)], axis=1)


def register(network: SimulatedNetwork, labels: pd.DataFrame, lives: Lives) -> pd.DataFrame:
    """A row for each life. With feeders, their breakers and ties follow, with no dates."""
    length = np.where(network.by_class("replaced")[network.kind], np.nan, network.weight)
    frame = labels.take(lives.site).reset_index(drop=True)
    frame.insert(2, "installed_on", _dates(lives.installed))
    frame.insert(3, "retired_on", _dates(lives.retired))
    frame.insert(4, "length_km", length[lives.site])
    latitude, longitude = (degrees[lives.site] for degrees in positions(network))
    if network.feeders:
        return _with_feeders(
            frame.assign(latitude=latitude, longitude=longitude), network.feeders, labels, lives
        )
    return frame.assign(customers=network.customers[lives.site], latitude=latitude, longitude=longitude)


def _with_feeders(frame: pd.DataFrame, feeders: Feeders, labels: pd.DataFrame, lives: Lives) -> pd.DataFrame:
    parent = np.array(feeders.parent)
    parent_ids = _upstream_ids(labels, parent)
    connected = np.array(feeders.connected)[lives.site]
    frame = frame.assign(
        parent_id=parent_ids.array.take(lives.site),
        device=pd.Series(feeders.devices, dtype="str").reindex(lives.site).array,
        connected_customers=np.where(connected > 0, connected, np.nan),
        connected_kw=np.where(connected > 0, np.round(KW_PER_CUSTOMER * connected, 1), np.nan),
    )
    by_site = frame.iloc[np.searchsorted(lives.site, np.arange(len(parent)))].reset_index(drop=True)
    by_site = by_site[["feeder_id", "region", "voltage_level", "latitude", "longitude"]]
    breakers = by_site.assign(asset_id=parent_ids, asset_class="breaker", device="breaker")
    ties = by_site.assign(parent_id=labels["asset_id"]).iloc[list(feeders.ties)]
    ties = ties.assign(
        asset_id="TIE" + ties["feeder_id"].str[1:],
        asset_class="tie_switch",
        device="switch",
        normally_open=1.0,
    )
    return pd.concat(
        [frame, breakers[parent == BREAKER].drop_duplicates("asset_id"), ties], ignore_index=True
    )


def _upstream_ids(labels: pd.DataFrame, upstream: Integers) -> pd.Series:
    """For each site, the id of another site, or of its own feeder's breaker."""
    ids = labels["asset_id"].take(upstream).reset_index(drop=True)
    return ids.mask(upstream == BREAKER, "CB" + labels["feeder_id"].str[1:])


def inspection_visits(
    inspected_share: Floats, mean_years: float, first_day: int, end_day: int, rng: Generator
) -> tuple[Integers, Floats]:
    """Sites and days. A site on the round is visited at gaps of 0.5 to 1.5 times the mean."""
    site = np.flatnonzero(rng.random(len(inspected_share)) < inspected_share)
    gap = mean_years * DAYS_PER_YEAR
    day = first_day + np.floor(gap * rng.random(len(site)))
    sites = [site[:0]]
    days = [day[:0]]
    while (due := day < end_day).any():
        site = site[due]
        day = day[due]
        sites.append(site)
        days.append(day)
        day = day + np.ceil(gap * rng.uniform(0.5, 1.5, len(site)))
    return np.concatenate(sites), np.concatenate(days)


def inspection_log(labels: pd.DataFrame, lives: Lives, site: Integers, day: Floats) -> pd.DataFrame:
    """The true state at each visit, by date. Visits outside a listed life, or on its ends, drop out."""
    days_per_site = 1e6  # Spaces the sites out on one axis, so that one search finds each visit's life.
    order = np.lexsort((day, site))
    site = site[order]
    day = day[order]
    life = np.searchsorted(lives.site * days_per_site + lives.installed, site * days_per_site + day) - 1
    seen = np.flatnonzero(
        (lives.site[life] == site) & (lives.installed[life] < day) & (day < lives.retired[life])
    )
    seen = seen[np.argsort(day[seen].astype(np.int16), kind="stable")]
    return pd.DataFrame(
        {
            "asset_id": labels["asset_id"].array.take(site[seen]),
            "inspected_on": _dates(day[seen]),
            "state": state_at(lives.onsets[life[seen]], day[seen]),
        }
    )


def cause_texts(network: SimulatedNetwork, events: SimulatedFailures, rng: Generator) -> pd.Series:
    """The cause that a crew writes down for each event."""
    lists = [causes_of(group, name) for group in (*CAUSE_GROUPS, PLANNED) for name in network.laws]
    lists += [MOMENTARY_CAUSES] * len(network.laws) + [STORM_CAUSES]
    which = np.where(events.in_storm, -1, events.group * len(network.laws) + network.kind[events.site])
    sizes = np.array([len(texts) for texts in lists])
    place = (sizes[which] * rng.random(len(which)) ** 1.6).astype(np.int64)
    return _named([text for texts in lists for text in texts], (sizes.cumsum() - sizes)[which] + place)


def _on_the_clock(time: Floats) -> pd.DatetimeIndex:
    """Whole minutes. A time in the hour that the clocks skip moves on by an hour."""
    naive = pd.DatetimeIndex(np.floor(time * 1440 + 1e-6).astype("datetime64[m]").astype("datetime64[us]"))
    winter = np.zeros(len(naive), dtype=bool)
    return naive.tz_localize(TIMEZONE, ambiguous=winter, nonexistent=pd.Timedelta(hours=1)).tz_localize(None)


def _dates(days: Floats) -> NDArray[np.datetime64]:
    known = np.isfinite(days)
    dates = np.where(known, days, 0).astype(np.int64).astype("datetime64[D]").astype("datetime64[us]")
    return np.where(known, dates, np.datetime64("NaT", "us"))


def _numbered(prefix: str | pa.Array, places: Integers, digits: int) -> pa.Array:
    numbers = pc.utf8_lpad(pa.array(places + 1).cast(pa.string()), digits, "0")
    return pc.binary_join_element_wise(prefix, numbers, "-")


def _named(names: Sequence[str], codes: Integers) -> pd.Series:
    return _text(pa.array(names).take(codes))


def _text(values: pa.Array) -> pd.Series:
    return pd.Series(values, dtype="str")
