"""Rows that are no outages of their own: cancelled records, old versions, re-interruptions and snapshots."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.readers.ambiguity import Setting, Support, ask, quoted
from gridage.readers.formats.sheet import distinct, filled, joined
from gridage.readers.kinds.statuses import leave_out, statuses
from gridage.readers.mapping.header_words import mentions
from gridage.readers.mapping.layout import unused
from gridage.readers.mapping.reading import Reading
from gridage.schemas.arrays import Flags, Floats

_DAY = np.timedelta64(1, "D")
#: A table of snapshots lists this share of its places at each time.
_FULL_GRID = 0.7
#: Whether shared ids are versions is judged on this many rows.
_JUDGED = 20_000
_FEW, _ENOUGH_ROWS = 3, 10


def settle_rows(reading: Reading) -> None:
    """Leave out the rows that must not count, and keep customers from counting twice."""
    _report_constant_customers(reading)
    leave_out(reading, statuses(reading) == 0, "are no outages")
    _keep_latest_versions(reading)
    if (again := reading.get("reinterruption") == 1).any():
        reading.values["customers"] = np.where(again, 0, reading.get("customers"))
        reading.notes.append(f"Re-interruptions on {reading.lines(again)} add minutes, and no customers.")


def refuse_snapshots(reading: Reading) -> None:
    """A map's counts of customers without supply, saved every few minutes, would count each many times."""
    if "customers" in reading.source.columns or "customers" not in reading.places:
        return
    if not {"restored_at", "duration_minutes", "customer_minutes"}.isdisjoint(reading.places):
        return
    _, times = distinct(joined(*(reading.sheet.columns[place] for place in reading.places["started_at"])))
    count = times.max(initial=0) + 1
    for place, header in enumerate(
        reading.sheet.headers if count >= _FEW and len(times) >= 2 * count else ()
    ):
        if reading.layout.profiles[(place,)].is_number and not mentions(header, "id"):
            continue
        values, codes = distinct(reading.sheet.columns[place])
        if _FULL_GRID * count * len(values) <= len(times) == len(np.unique(codes * count + times)):
            why = reading.layout.reasons.get("customers")
            raise ask(
                f"Its rows are snapshots, not outages: each {quoted(header)} is listed again at each of "
                f"{count:,} times, with no end or duration. Adding them up would count the same customers "
                f"many times.{f' Also, {why}, not those affected.' if why else ''}",
                cure="Export one row for each outage, with its start and its end",
            )


def _report_constant_customers(reading: Reading) -> None:
    """The customers affected vary from outage to outage in one area. The customers served do not."""
    if "customers" in reading.source.columns or "customers" not in reading.places:
        return
    if mentions(reading.labels("customers")[0], "affected") or "customers" in reading.layout.reasons:
        return
    profiles = reading.layout.profiles
    counts = profiles[tuple(reading.places["customers"])].numbers
    if (
        len(counts) < _ENOUGH_ROWS
        or not 1 < len(np.unique(counts)) <= len(counts) / _FEW
        or np.nanmedian(counts) < 100
    ):
        return
    spare = [
        place
        for place in unused(reading.sheet, reading.places)
        if not mentions(reading.sheet.headers[place], "feeder")
    ]
    for place in [*reading.places.get("region", []), *spare[:50]]:
        values, codes = distinct(profiles[(place,)].cells)
        is_area = 1 < len(values) <= len(counts) / _FEW and not profiles[(place,)].is_number
        if is_area and len(set(zip(codes, np.nan_to_num(counts), strict=True))) == len(values):
            setting = reading.layout.suggestion(reading.declared.column("customers"))
            own = reading.layout.named(reading.places["customers"])
            reading.warn(
                "column_in_doubt",
                f"{reading.header('customers')} never varies within one "
                f"{quoted(reading.sheet.headers[place])}, so it may count the customers served, and not "
                "those affected.",
                Setting(setting.key, [*setting.choices[:-1], own, ""], Support.GUESS),
            )
            return


def _keep_latest_versions(reading: Reading) -> None:
    """Rows with one id and start are restoration steps, unless most show that they are versions."""
    stated = reading.source.repeated_ids
    if "outage_id" not in reading.values or stated == "steps":
        return
    ids = reading.values["outage_id"]
    names, codes = distinct(joined(ids, reading.get("load_point_id"), separator="\n"))
    if len(names) == len(codes):
        return
    shared = filled(ids) & (np.bincount(codes)[codes] > 1) & ~reading.rejected
    # The latest version may be the one that cancels the outage.
    shared &= ~reading.left_out | (reading.cancelled & (stated == "versions" or "revision" in reading.values))
    start, order = reading.values["started_at_utc"], _order_of_versions(reading)
    rows = pd.DataFrame({"id": codes, "start": start, "order": order, "customers": reading.get("customers")})
    rows["end"] = start + np.round(60 * reading.values["duration_minutes"].clip(0, 1e8)).astype(
        "timedelta64[s]"
    )
    rows["updated"] = reading.get("updated_at")
    rows = rows[shared].sort_values(["id", "start"], kind="stable")
    # Ids may start again each year, so one outage is the rows of an id that start within a day of the last.
    outage = ((rows["id"].diff() != 0) | (rows["start"].diff() > _DAY)).cumsum()
    if stated is None and not _are_versions(reading, rows[:_JUDGED], outage[:_JUDGED]):
        return
    ranks = rows["order"].fillna(-np.inf) if rows["order"].notna().any() else rows.index.to_series()
    old = np.zeros(len(codes), dtype=bool)
    old[rows.index[ranks < ranks.groupby(outage).transform("max")]] = True
    reading.left_out |= old
    reading.cancelled &= ~old
    if old.any() and stated is None:
        reading.warn(
            "rows_left_out",
            f"Rows that share an id are versions of one outage, so only the latest of each counts. Earlier "
            f"ones, on {reading.lines(old)}, are left out.",
            Setting("repeated_ids", ["versions", "steps"], Support.DATA),
            key_cure='to confirm that, set repeated_ids = "versions"; if they add up, set it to "steps"',
            rows=old,
        )


def _order_of_versions(reading: Reading) -> Floats:
    if "revision" in reading.values:
        return reading.values["revision"]
    return (reading.get("updated_at") - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def _are_versions(reading: Reading, rows: pd.DataFrame, outage: pd.Series) -> bool:
    """A version repeats the customers or the end of the next, has no end, or was written before its end."""
    rows = rows.assign(outage=outage).drop_duplicates(["outage", "start", "end", "customers"])
    rows = rows.sort_values(["outage", "order"], kind="stable")
    following = rows.groupby("outage").shift(-1)
    overlaps = following["start"].notna() & ~(rows["end"] <= following["start"])
    repeats = overlaps & ((rows["customers"] == following["customers"]) | rows["end"].isna())
    later = overlaps & (rows["order"] < following["order"])
    signs = repeats | (rows["end"] == following["end"]) | (rows["updated"] < rows["end"])
    if later.any() and ("revision" in reading.values or 2 * (later & signs).sum() > overlaps.sum()):
        return True
    if repeats.sum() >= 2 and 2 * repeats.sum() > overlaps.sum() and not _has_steps(reading):
        lines: Flags = np.isin(np.arange(len(reading.sheet)), rows.index[repeats])
        reading.warn(
            "versions_in_doubt",
            f"Rows that share an id mostly repeat its customers, as on {reading.lines(lines)}. They are "
            "added up as restoration steps, but may be versions of one record, of which only the last should "
            "count.",
            Setting("repeated_ids", ["versions", "steps"]),
            rows=lines,
        )
    return False


def _has_steps(reading: Reading) -> bool:
    return any(mentions(header, "stage") for header in reading.sheet.headers)
