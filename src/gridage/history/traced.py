"""What the trace of today's network says of the register's assets, and of the outages on record."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.history.arrays import as_category, no_text, pick
from gridage.history.history import History
from gridage.network.effects import AFTER_REMOTE, INTERRUPTED, STAGES, UNTIL_REPAIR
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.calendar import DAY, Calendar
from gridage.schemas.config import Config
from gridage.schemas.outcome import Finding, Outcome, examples_of

#: Two counts of customers match if they differ by at most this share of the larger.
TOLERANCE = 0.2
#: A feeder's trace is doubted if it has this many failures, and its counts match in under half of them.
FEWEST_FAILURES = 5


def network_day(assets: pd.DataFrame, calendar: Calendar) -> np.datetime64:
    """The day of today's network. An asset whose retirement is only planned is still part of it."""
    last_day = calendar.start_of(calendar.first_forecast_year + 1) - DAY
    installed = assets["installed_on"].dropna().to_numpy("datetime64[D]")
    return installed.max(initial=last_day)


def failures_cut_off(history: History, rows: Integers) -> tuple[Floats, Integers]:
    """The customers whom these outages cut off by the trace, as [outage, stage], and their rows in `assets`.

    An outage that names only the device that opened has the mean of its zone, and the device's row. One that
    the trace cannot place has NaN and -1.
    """
    network = history.network
    outages = history.outages
    assert network is not None
    place = outages["asset_row"].to_numpy(np.int64)[rows]
    cut_off = np.where(place < 0, np.nan, network.cut_off[:, place])
    if (unnamed := (place < 0) & outages["device_id"].notna().to_numpy()[rows]).any():
        zone = network.protected_by
        members = np.flatnonzero(network.reached)
        weight = history.assets["weight"].to_numpy(float)[members]
        totals = np.bincount(zone[members], weight, len(zone))
        devices = np.flatnonzero(totals)
        ids = pd.Series(devices, history.assets["id_number"].to_numpy()[devices])
        device = ids[~ids.index.duplicated()].reindex(outages["device_number"].to_numpy()[rows[unnamed]])
        place[unnamed] = device = device.fillna(-1).to_numpy(np.int64)
        for stage in STAGES:
            sums = np.bincount(zone[members], weight * network.cut_off[stage, members], len(zone))
            cut_off[stage, unnamed] = np.where(device < 0, np.nan, ratio(sums[device], totals[device]))
    return cut_off.T, np.where(np.isnan(cut_off[INTERRUPTED]), -1, place)


def connectivity_columns(history: History) -> dict[str, object]:
    """The columns that the trace adds to the published `assets`."""
    network = history.network
    names = ("protected_by", "fed_from", "breaker_id", "customers_interrupted", "customers_until_repair")
    if network is None:
        return dict.fromkeys(names, no_text(len(history.assets)).array)
    ids = history.assets["asset_id"]
    columns = [
        _ids_of_devices(ids, network.protected_by),
        pick(ids, network.fed_from),
        _ids_of_devices(ids, network.feeder),
    ]
    return dict(zip(names, [*columns, *network.cut_off[[INTERRUPTED, UNTIL_REPAIR]]], strict=True))


def _ids_of_devices(ids: pd.Series, rows: Integers) -> pd.Series:
    """The ids at these rows, as categories: many assets have the same device."""
    codes, distinct = pd.factorize(rows)
    return pick(as_category(pick(ids, distinct)), codes)


def traced_customers(history: History, config: Config) -> Outcome:
    """The table `traced_customers`, and a warning about the feeders on which the two counts disagree."""
    network = history.network
    outages = history.outages
    if network is None or outages.empty:
        return Outcome({"traced_customers": pd.DataFrame()})
    rows = np.flatnonzero(outages["counted"] & outages["customers"].notna())
    cut_off, place = failures_cut_off(history, rows)
    placed = place >= 0
    momentary = config.network.remote_switching_minutes <= config.network.sustained_minutes
    failures = (
        outages.reindex(columns=["source_file", "line"])
        .take(rows[placed])
        .assign(
            breaker=network.feeder[place[placed]],
            recorded=outages["customers"].to_numpy(float)[rows[placed]],
            traced=cut_off[placed, AFTER_REMOTE if momentary else INTERRUPTED],
        )
    )
    counts = failures[["recorded", "traced"]]
    failures["matches"] = counts.min(axis=1) >= (1 - TOLERANCE) * counts.max(axis=1)
    table = failures.groupby("breaker").agg(
        failures=("matches", "size"),
        recorded_customers=("recorded", "sum"),
        traced_customers=("traced", "sum"),
        share_matching=("matches", "mean"),
    )
    apart = (table["recorded_customers"] - table["traced_customers"]).abs()
    table = table.loc[apart.sort_values(ascending=False, kind="stable").index]
    heads = history.assets[["asset_id", "feeder_id"]].take(table.index)
    table = table.assign(
        breaker_id=heads["asset_id"].array,
        feeder_id=heads["feeder_id"].array,
        ratio=ratio(table["recorded_customers"], table["traced_customers"], np.nan),
    )
    doubted = table[(table["failures"] >= FEWEST_FAILURES) & (table["share_matching"] < 0.5)]
    findings = []
    if len(doubted):
        worst = doubted.iloc[0]
        message = (
            f"On {len(doubted):,} of {len(table):,} feeders, most failures interrupted other numbers of"
            f" customers than the trace gives. Below {worst['breaker_id']}, the records have"
            f" {worst['recorded_customers']:,.0f} and the trace {worst['traced_customers']:,.0f}. The"
            " forecast still adds up to the records, but risk and devices may be put in the wrong places."
            " Check the open points, the devices and connected_customers."
        )
        shown = failures[(failures["breaker"] == doubted.index[0]) & ~failures["matches"]]
        findings.append(Finding("network_mismatch", "assets", message, examples_of(shown)))
    return Outcome({"traced_customers": table.reset_index(drop=True)}, findings)
