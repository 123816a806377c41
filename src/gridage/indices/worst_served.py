"""The worst-served customers: how many had several interruptions (CEMI), or many hours (CELID), in a year."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridage.history.arrays import among
from gridage.history.history import History
from gridage.schemas.arrays import Integers
from gridage.schemas.config.network import Network

AT_LEAST = {"interruptions": [*range(1, 21)], "hours": [*range(1, 25), 36, 48, 72]}
#: Counts drift, so an outage of more than this share of a load point's customers is one of all of them.
WHOLE_LOAD_POINT = 0.5


def worst_served(history: History, settings: Network) -> pd.DataFrame:
    """For each year, the share of the customers who had at least so many failures, or hours without supply.

    A failure reaches the load points that its rows name, or else all those below the device that opened.
    One that gives neither reaches nobody, so `located` says how much of the year the shares rest on.
    """
    if history.outages.empty or (history.load_point_rows.empty and history.network is None):
        return pd.DataFrame()
    columns = ["outage_key", "year", "device_id", "duration_minutes", "customers", "customer_minutes"]
    failures = history.outages.loc[history.outages["counted"], columns]
    named = _at_load_points(history, failures, settings.sustained_minutes)
    failures["by_load_point"] = among(failures["outage_key"], named["outage_key"])
    failures["position"] = np.where(failures["by_load_point"], -1, _positions(history, failures["device_id"]))
    located = failures["by_load_point"] | (failures["position"] >= 0)

    below = _below_devices(history, failures[failures["position"] >= 0], named["point"])

    tables = []
    for year in failures["year"][located].unique().tolist():
        of_year = failures[failures["year"] == year]
        groups = _groups(pd.concat([named[named["year"] == year], below.get(year)]))
        weight = of_year["customers"].fillna(of_year["customers"].mean()).fillna(1)
        for measure, limits in AT_LEAST.items():
            limits_reached = np.searchsorted(limits, groups[measure].round(9).fillna(0), side="right")
            reaching = np.bincount(limits_reached, groups["customers"].fillna(0), len(limits) + 1)
            customers = np.cumsum(reaching[:0:-1])[::-1]
            table = {
                "year": year,
                "measure": measure,
                "at_least": limits,
                "customers": customers,
                "share": np.minimum(customers / history.customers.get(year, np.nan), 1),
                "located": weight[located].sum() / weight.sum() if weight.any() else np.nan,
                "from_devices": year in below,
            }
            tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _groups(rows: pd.DataFrame) -> pd.DataFrame:
    """Groups of customers, each with the interruptions and hours that all its members had.

    Where outages reach only a part of a load point, nobody knows which part. They are taken to reach the same
    customers each time, so the smaller outages fall within the larger ones.
    """
    rows = rows.sort_values(["point", "customers"], ascending=False, ignore_index=True)
    by_point = rows.groupby("point")
    customers = rows["customers"] - by_point["customers"].shift(-1, fill_value=0)
    return by_point[list(AT_LEAST)].cumsum().assign(customers=customers)


def _at_load_points(history: History, failures: pd.DataFrame, sustained_minutes: float) -> pd.DataFrame:
    """A row for each failure and load point that its rows name, with the customers and the hours of each.

    A load point's customers are the register's, or else the most that one outage of the year interrupted.
    """
    rows = history.load_point_rows
    if rows.empty:
        return failures[["outage_key", "year"]][:0].assign(point=0)
    rows = rows[~(rows["duration_minutes"].round(6) <= sustained_minutes)]
    rows = rows.merge(failures[["outage_key", "year"]], on="outage_key")
    row = _register_rows(history, rows["load_point_id"], history.assets["connected_customers"] > 0)
    rows["point"] = np.where(row >= 0, row, -1 - pd.factorize(rows["load_point_id"].str.upper())[0])
    at_once = rows.groupby(["outage_key", "point", "started_at"])["customers"].transform("sum")
    seen = at_once.groupby([rows["year"], rows["point"]]).transform("max")
    connected = np.append(history.assets["connected_customers"], np.nan)[row]
    rows["served"] = np.where(row >= 0, connected, seen)
    rows["customers"] = rows["customers"].fillna(rows["served"])
    rows["customer_minutes"] = rows["customer_minutes"].fillna(rows["customers"] * rows["duration_minutes"])
    rows["at_once"] = rows.groupby(["outage_key", "point", "started_at"])["customers"].transform("sum")

    table = rows.groupby(["outage_key", "year", "point"], as_index=False).agg(
        served=("served", "first"), customers=("at_once", "max"), minutes=("customer_minutes", "sum")
    )
    whole = table["customers"] > WHOLE_LOAD_POINT * table["served"]
    return table.assign(
        interruptions=1,
        hours=(table["minutes"] / table["customers"] / 60).fillna(0),
        customers=table["customers"].mask(whole, table["served"]),
    )


def _below_devices(history: History, failures: pd.DataFrame, named: pd.Series) -> dict[int, pd.DataFrame]:
    """By year, a row for each point below the devices that these failures opened, with its sums over them.

    Load points below the very same devices fare alike, so they are one point. The `named` ones have outages
    of their own too, and stay apart. Each customer is given the failure's mean minutes, since the records do
    not say who was restored first.
    """
    network = history.network
    if network is None or failures.empty:
        return {}
    marked = network.layout.tree.parent < 0
    marked[failures["position"]] = True
    tree, group = network.layout.tree.contracted(marked)
    apart = np.isin(network.rows, named)
    points = np.append(network.rows[apart], len(history.assets) + np.arange(len(tree)))
    customers = np.append(network.customers[apart], np.bincount(group, network.customers * ~apart, len(tree)))
    vertex = np.append(group[apart], np.arange(len(tree)))

    below = {}
    for year, own in failures.groupby("year"):
        opened = group[own["position"]]
        minutes = own["customer_minutes"] / own["customers"].where(own["customers"] > 0)
        hours = minutes.fillna(own["duration_minutes"]).fillna(0) / 60
        sums = {
            "point": points,
            "customers": customers,
            "interruptions": tree.above(np.bincount(opened, minlength=len(tree)).astype(float))[vertex],
            "hours": tree.above(np.bincount(opened, hours, len(tree)))[vertex],
        }
        below[year] = pd.DataFrame(sums)[(customers > 0) & (sums["interruptions"] > 0.5)]
    return below


def _positions(history: History, devices: pd.Series) -> Integers:
    """Each device's position in the traced network, or -1. A network with no customers locates nothing."""
    network = history.network
    if network is None or not network.customers.any():
        return np.full(len(devices), -1)
    row = _register_rows(history, devices, history.assets["device"].notna())
    return np.append(network.position, -1)[row]


def _register_rows(history: History, ids: pd.Series, wanted: pd.Series) -> Integers:
    """Each id's row in today's register, among the wanted rows, or -1."""
    rows = np.flatnonzero(wanted & history.assets["retired_on"].isna())
    known = pa.array(history.assets["asset_id"].take(rows).str.upper(), pa.large_string())
    found = pc.index_in(pa.array(ids.str.upper(), pa.large_string()), known, skip_nulls=True)
    return np.append(rows, -1)[found.fill_null(-1).to_numpy()]
