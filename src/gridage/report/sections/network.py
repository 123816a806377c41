"""What connectivity shows: the worst-served places, and the feeders that a plan works on."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridage.report.blocks import Block, Cell, Grid, Part, ReportSection, Text
from gridage.report.charts.single_line import SingleLine, single_line
from gridage.report.results import Results, Row
from gridage.report.sections.first_work import devices_grid, leading_devices, leading_plan
from gridage.report.wording import counted, label
from gridage.schemas.columns import expanded
from gridage.schemas.config.planning import NO_RENEWAL
from gridage.schemas.numbers import figure, percent, rounded, whole

MOST_PLACES = 10
MOST_DEVICES = 10
MOST_FEEDERS = 4
#: A larger feeder is not drawn, since its picture could not be read.
MOST_ASSETS = 5000
KEY = (
    "Supply enters at the left, and the width is the distance from there. B is a breaker, R a recloser, F a "
    "fuse, S a switch and T an open tie. New devices are the filled circles, and work on assets is in"
    " blue. A dot is a load point, sized by its customers."
)


def network_section(results: Results) -> ReportSection | None:
    """There is none for a register without connectivity."""
    if not results.tables["load_points"].num_rows:
        return None
    plan = leading_devices(results) or leading_plan(results)
    blocks: list[Block] = [_worst_served(results, plan)]
    if plan:
        devices = results.where("device_plan", scenario=plan["scenario"])
        work = [
            Text(plan["description"]),
            devices_grid(results, devices, MOST_DEVICES),
            *_pictures(results, plan, devices),
        ]
        blocks.append(Part("Feeders to work on", work, label(plan["scenario"])))
    blocks.append(Part("What the effects rest on", [*_match(results), _times(results)]))
    return ReportSection("network", "Network", "Who loses supply, and where devices help", blocks)


def _worst_served(results: Results, plan: Row | None) -> Grid:
    first = results.baseline[0]["year"]
    last = results.baseline[-1]["year"]
    points = results.tables["load_points"]
    today = results.where("load_points", year=first, scenario=NO_RENEWAL)
    ranked = today.sort_by([("minutes", "descending"), ("customers", "descending")])
    # Neighbours share their fate, so one feeder would else fill the list.
    top = ranked.take(_feeders_in_turn(ranked.select(["feeder_id", "minutes"]).to_pandas()))
    later = points.filter(pc.is_in(points["asset_id"], top["asset_id"].combine_chunks())).to_pylist()
    minutes = {(row["scenario"], row["asset_id"]): row["minutes"] for row in later if row["year"] == last}
    rows = [
        [
            row["asset_id"],
            row["feeder_id"],
            whole(row["customers"]),
            figure(row["interruptions"], 2),
            rounded(row["minutes"]),
            rounded(row["energy_kwh"]),
            rounded(minutes.get((NO_RENEWAL, row["asset_id"]))),
            rounded(minutes.get((plan["scenario"], row["asset_id"]))) if plan else None,
        ]
        for row in top.to_pylist()
    ]
    headers: list[str | Cell] = [
        *("Load point", "Feeder", "Customers"),
        Cell("Interruptions", f"in {first}"),
        Cell("Minutes", f"in {first}"),
        Cell("Not supplied", f"kWh in {first}"),
        Cell(f"Minutes in {last}", "no renewal"),
        Cell(f"Minutes in {last}", label(plan["scenario"]) if plan else ""),
    ]
    note = (
        "Interruptions and minutes are what each customer there can expect in a year. Each feeder's worst "
        f"place is listed before any feeder's second. The table load_points has all {today.num_rows:,}."
    )
    return Grid("The worst-served places", headers, rows, (0, 1), note)


def _feeders_in_turn(points: pd.DataFrame) -> np.ndarray:
    """The rows of each feeder's worst place, and then of its next worst, in the order of `points`."""
    distinct = points.round(6).drop_duplicates()
    turn = distinct.groupby("feeder_id", dropna=False).cumcount()
    return np.sort(turn.sort_values(kind="stable").index[:MOST_PLACES])


def _pictures(results: Results, plan: Row, devices: pa.Table) -> list[Block]:
    """The feeders that gain most from new devices, or with none, that have the most work."""
    work = results.where("renewal_plan", scenario=plan["scenario"])
    assets = results.tables["assets"]
    assets = assets.select(
        [
            "asset_id",
            "feeder_id",
            "breaker_id",
            "fed_from",
            "device",
            "normally_open",
            "length_km",
            "connected_customers",
            "retired_on",
        ]
    )
    chosen, worth = (devices, "saidi_avoided") if devices.num_rows else (work, "cost")
    named = expanded(assets.filter(pc.is_in(assets["asset_id"], chosen["asset_id"].combine_chunks())))
    breakers = named["breaker_id"].take(pc.index_in(chosen["asset_id"], named["asset_id"].combine_chunks()))
    totals = chosen[worth].to_pandas().fillna(1).groupby(breakers.to_pandas()).sum()
    pictures: list[SingleLine] = []
    for breaker in totals.nlargest(MOST_FEEDERS).index:
        own = assets.filter(pc.equal(assets["breaker_id"], breaker))
        own = own.filter(pc.greater(own["retired_on"], results.last_day).fill_null(True))
        if not 0 < own.num_rows <= MOST_ASSETS:
            continue
        ids = own["asset_id"].combine_chunks()
        new = devices.filter(pc.is_in(devices["asset_id"], ids)).to_pylist()
        renewed = set(work["asset_id"].filter(pc.is_in(work["asset_id"], ids)).to_pylist())
        rows = own.to_pylist()
        facts = [
            counted(sum(row["connected_customers"] or 0 for row in rows), "customer"),
            f"{figure(km)} km" if (km := sum(row["length_km"] or 0 for row in rows)) else "",
            counted(len(new), "new device") if new else "",
            f"work on {counted(len(renewed), 'asset')}" if renewed else "",
        ]
        title = next((f"Feeder {row['feeder_id']}" for row in rows if row["feeder_id"]), f"Below {breaker}")
        pictures.append(single_line(title, ", ".join(filter(None, facts)), rows, new, renewed))
    return [Text(KEY), *pictures] if pictures else []


def _match(results: Results) -> list[Text]:
    rows = results.rows("traced_customers")
    if not (failures := sum(row["failures"] for row in rows)):
        return [Text("No outage names an asset or a device, so the trace could not be checked against them.")]
    matching = sum(row["failures"] * row["share_matching"] for row in rows) / failures
    text = (
        f"In {percent(matching)} of {counted(failures, 'failure')}, the customers on record are within "
        "20\xa0% of those that the trace gives. The table traced_customers has each feeder, the worst first."
    )
    return [Text(text)]


def _times(results: Results) -> Grid:
    rows: list[list[str | Cell]] = [
        [
            label(row["asset_class"]),
            Cell(rounded(row["switching_minutes"]), row["switching_basis"]),
            Cell(rounded(row["repair_minutes"]), row["repair_basis"]),
            whole(row["failures"]),
        ]
        for row in results.rows("restoration_times")
    ]
    headers: list[str | Cell] = ["Class", Cell("Switching", "minutes"), Cell("Repair", "minutes"), "Failures"]
    return Grid("", headers, rows, note="Ties are taken to carry any load, and protection always to work.")
