"""From rows to outages: restoration steps that share an id become one failure."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pandas.util import hash_array

from gridage.history.arrays import as_text, changes, codes_of, flags, no_text, order_within, pick
from gridage.schemas.arrays import Flags, Integers
from gridage.schemas.config.network import Network
from gridage.schemas.metrics import SIZED

MICROSECONDS_PER_MINUTE = 60_000_000
ONE_DAY = 1440 * MICROSECONDS_PER_MINUTE

DESCRIPTIONS = (
    "cause",
    "planned",
    "excluded",
    "asset_id",
    "device_id",
    "asset_class",
    "asset_installed_on",
    "feeder_id",
    "region",
    "voltage_level",
)
#: What tells apart rows of one outage that have the same times and customers. The reader numbers `part`.
PARTS = ("load_point_id", "part")
#: What the steps of an outage add up to: the amount of each metric, and the energy.
AMOUNTS = (*(metric.amount for metric in SIZED), "energy_kwh")
_ADDED_UP = ("duration_minutes", *AMOUNTS, "planned", "excluded")


def spans_of(rows: pd.DataFrame) -> tuple[Integers, Integers]:
    """Each row's [start, end) in microseconds of UTC. A row with no duration is an instant."""
    start = rows["started_at_utc"].to_numpy("datetime64[us]").astype(np.int64)
    minutes = np.minimum(rows["duration_minutes"].fillna(0).to_numpy(), 1e9)
    # Whole seconds, so that one step does not reach into the next by a rounding error.
    return start, start + np.maximum(np.round(minutes * 60).astype(np.int64) * 1_000_000, 1)


def outage_numbers(rows: pd.DataFrame, scope: str = "source") -> Integers:
    """Number the outages. Rows of one `scope` and id that overlap or start within a day share a number."""
    (ids,) = codes_of(rows["outage_id"])
    (scopes,) = codes_of(rows[scope])
    numbers = np.where(ids < 0, -1 - np.arange(len(rows)), ids * (scopes.max(initial=0) + 1) + scopes)
    start, end = spans_of(rows)
    order = order_within(numbers, start)
    owner = numbers[order]
    start = start[order]
    latest_end = pd.Series(np.maximum(end[order] - 1, start + ONE_DAY)).groupby(owner, sort=False).cummax()
    begins = changes(owner)
    begins[1:] |= start[1:] > latest_end.to_numpy()[:-1]
    numbers[order] = np.cumsum(begins) - 1
    return numbers


def repeated_steps(rows: pd.DataFrame, numbers: Integers) -> Flags:
    """Steps of one outage that repeat the times, the customers and the place of an earlier one."""
    steps = rows[["started_at_utc", "duration_minutes", "customers", *PARTS]].assign(
        outage=numbers, minutes=rows["customer_minutes"].where(~(rows["customers"] > 0))
    )
    shared = np.bincount(numbers)[numbers] > 1
    repeated = np.zeros(len(rows), dtype=bool)
    repeated[shared] = steps[shared].duplicated().to_numpy()
    return repeated


def still_off(merged: pd.DataFrame, numbers: Integers, sustained_minutes: float, among: Integers) -> Flags:
    """Later stages of an outage that another file began: they add minutes, and no customers.

    They begin when that file's steps at the same place end, with no more customers than those had. Within
    one file, the reader has settled this. `numbers` follows the rows at the places `among`.
    """
    found = np.zeros(len(merged), dtype=bool)
    shared = np.bincount(numbers)[numbers] > 1
    places = ["asset_id", "feeder_id"]
    used = ["file", "started_at_utc", "duration_minutes", "customers", "load_point_id", *places]
    rows = merged[used].take(among[shared]).assign(outage=numbers[shared], at=among[shared])
    rows = rows[(rows.groupby("outage")["file"].transform("nunique") > 1) & rows["load_point_id"].isna()]
    if rows.empty:
        return found
    rows["begins"], rows["ends"] = spans_of(rows)
    same = ["outage", *places]
    lasting = rows[rows["duration_minutes"] > sustained_minutes]
    off = lasting.groupby([*same, "file", "ends"], dropna=False, as_index=False)["customers"].sum()
    rows["still"] = rows.groupby([*same, "file", "begins"], dropna=False)["customers"].transform("sum")
    pairs = rows.merge(off, on=same, suffixes=("", "_before"))
    follows = (pairs["begins"] - pairs["ends_before"]).abs() <= MICROSECONDS_PER_MINUTE
    follows &= (pairs["file"] != pairs["file_before"]) & (pairs["still"] <= pairs["customers_before"])
    found[pairs.loc[follows, "at"]] = True
    return found


def merge_steps(
    rows: pd.DataFrame, numbers: Integers, sustained_minutes: float, among: Integers | None = None
) -> pd.DataFrame:
    """One row for each outage, by number: its first step, with sums over its steps and the longest duration.

    Steps too short to be sustained add nothing to a sustained outage. Their figures are kept apart. The
    file and line of the longest and of the largest step are given where that is not the first. If only the
    rows at the places `among` count, then `numbers` follows those.
    """
    among = np.arange(len(rows)) if among is None else among
    order = order_within(numbers, rows["started_at_utc"].to_numpy()[among])
    begins = changes(numbers[order])
    order = among[order]
    firsts = np.flatnonzero(begins)
    outage = np.cumsum(begins) - 1
    steps = rows[list(_ADDED_UP)].take(order)
    merged = rows.drop(columns=[*DESCRIPTIONS, *PARTS]).take(order[firsts]).reset_index(drop=True)

    duration = steps["duration_minutes"].to_numpy()
    lasting = ~(np.round(duration, 6) <= sustained_minutes)
    sustained = np.logical_or.reduceat(lasting, firsts)
    adds = lasting | ~sustained[outage]

    def total(column: str, counts: Flags) -> np.ndarray:
        values = steps[column].to_numpy()
        known = counts & ~np.isnan(values)
        sums = np.add.reduceat(np.where(known, values, 0), firsts)
        return np.where(np.logical_or.reduceat(known, firsts), sums, np.nan)

    merged["rows"] = np.bincount(outage)
    merged["sustained"] = sustained
    merged["duration_minutes"] = np.fmax.reduceat(duration, firsts)
    merged["incomplete"] = np.logical_or.reduceat(np.isnan(duration + steps["customers"].to_numpy()), firsts)
    for column in AMOUNTS:
        merged[column] = total(column, adds)
    for metric in SIZED:
        merged[f"momentary_step_{metric.amount}"] = np.nan_to_num(total(metric.amount, ~adds))
    merged["mixed"] = False
    for name in ("longest", "largest"):
        merged[f"{name}_source_file"] = no_text(len(merged))
        merged[f"{name}_line"] = np.nan
    index = np.arange(len(steps)) + len(steps) * ~adds  # Steps that count describe the outage first.
    for column in DESCRIPTIONS:
        chosen = firsts
        stated = rows[column].notna().to_numpy()
        if len(merged) < len(steps) and stated.any():
            first_stated = np.minimum.reduceat(np.where(stated[order], index, 2 * len(steps)), firsts)
            chosen = np.where(first_stated < 2 * len(steps), first_stated % len(steps), firsts)
        merged[column] = pick(rows[column], order[chosen])
    if len(merged) < len(steps):
        for name, size in (("longest", duration), ("largest", _size(steps))):
            size = np.nan_to_num(size, nan=-1)
            is_top = size == np.maximum.reduceat(size, firsts)[outage]
            top = np.minimum.reduceat(np.where(is_top, np.arange(len(steps)), len(steps)), firsts)
            for column in {"source_file", "line"} & set(rows):
                merged[f"{name}_{column}"] = pick(rows[column], np.where(top == firsts, -1, order[top]))
        # Where steps disagree, the outage stays in the indices.
        for column in ("planned", "excluded"):
            says_no = np.logical_or.reduceat(adds & flags(~steps[column]), firsts)
            merged["mixed"] |= says_no & np.logical_or.reduceat(adds & flags(steps[column]), firsts)
            merged[column] = merged[column].mask(says_no, False)
    return merged


def _size(steps: pd.DataFrame) -> np.ndarray:
    return steps["customer_minutes"].fillna(steps["customers"]).to_numpy()


def text_hashes(texts: pd.Series) -> NDArray[np.uint64]:
    """A hash of each text. A blank has that of the empty text."""
    return hash_array(texts.fillna("").to_numpy(object), categorize=False)


def outage_keys(outages: pd.DataFrame) -> pd.Series:
    """Keys that outlive corrections: from the source, the id and the outage's first stated start."""
    digest = hash_array(outages["first_start"].to_numpy())
    codes, sources = pd.factorize(outages["source"], use_na_sentinel=False)
    digest = hash_array(digest ^ text_hashes(as_text(pd.Series(sources)))[codes])
    digest = hash_array(digest ^ outages["id_hash"].to_numpy())
    # Outages with no id can share a start. The one read first keeps its key; values set the others'.
    alike = np.flatnonzero(pd.Series(digest).duplicated(keep=False))
    values = outages["fingerprint"].to_numpy()
    alike = alike[np.lexsort((values[alike], outages["first_version"].to_numpy()[alike], digest[alike]))]
    others = alike[~changes(digest[alike])]
    digest[others] ^= values[others]
    text = np.frombuffer(digest.astype(">u8").tobytes().hex().encode(), dtype="S16")
    return pd.Series(pd.array(pa.array(text).cast(pa.string()), dtype="str"))


def outages_of_file(rows: pd.DataFrame, network: Network) -> pd.DataFrame:
    """The outages that one file's accepted rows make, with every step's customers and minutes."""
    rows = rows[rows["outage_id"].notna() | ~rows["row_hash"].duplicated()].assign(source="")
    if rows.empty:
        return rows.assign(rows=0)
    numbers = outage_numbers(rows)
    once = ~repeated_steps(rows, numbers)
    outages = merge_steps(rows[once], numbers[once], network.sustained_minutes)
    for column in ("customers", "customer_minutes"):
        outages[column] += outages[f"momentary_step_{column}"]
    return outages
