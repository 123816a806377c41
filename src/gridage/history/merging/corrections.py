"""Which outage rows are in force, when files repeat, correct and roll over one another.

The merged rows hold every distinct row ever read, in its latest copy. A file that repeats a year of
rows therefore adds nothing to them.
"""

from __future__ import annotations

import duckdb
import numpy as np
import pandas as pd
from pandas.util import hash_array, hash_pandas_object

from gridage.history.arrays import changes, codes_of, no_text, pick
from gridage.history.merging.outages import (
    DESCRIPTIONS,
    PARTS,
    merge_steps,
    outage_keys,
    outage_numbers,
    repeated_steps,
    spans_of,
    text_hashes,
)
from gridage.schemas.arrays import Flags, Integers
from gridage.schemas.config.network import Network

VALUES = ["started_at_utc", "duration_minutes", "customers", "customer_minutes", "energy_kwh", *DESCRIPTIONS]
VALUES += PARTS
_STEPS = ["source", "outage_id", "started_at_utc", "duration_minutes", "customers", "customer_minutes"]
_STEPS += PARTS
LOAD_POINT_COLUMNS = ["load_point_id", "started_at", "duration_minutes", "customers", "customer_minutes"]
UNDATED = np.iinfo(np.int64).min
#: Added to a revision, negated, that was dated after the day asked for. It then ranks below all known ones.
NOT_YET = -(2**62)

OVERLAPPED = """
SELECT position FROM steps AS earlier
WHERE EXISTS (
    SELECT 1 FROM steps AS later
    WHERE later.outage = earlier.outage AND later.rank > earlier.rank
      AND (earlier.unended OR (later.begins < earlier.ends AND earlier.begins < later.ends))
)
"""


def enter(rows: pd.DataFrame, *, dated: bool, known_before: np.datetime64 | None) -> pd.DataFrame:
    """One file's rows, ready to merge. All the steps of an outage take its latest `updated_at`."""
    revised = np.full(len(rows), UNDATED)
    if dated and rows["updated_at"].notna().any():
        updated = rows["updated_at"].to_numpy("datetime64[us]").astype(np.int64)
        revised = pd.Series(updated).groupby(outage_numbers(rows)).transform("max").to_numpy()
        if known_before is not None:
            late = revised >= known_before.astype("datetime64[us]").astype(np.int64)
            revised = np.where(late, NOT_YET - np.where(late, revised, 0), revised)
    named, ids = rows["outage_id"].notna().to_numpy(), text_hashes(rows["outage_id"])
    fingerprint = rows["row_hash"].to_numpy(np.uint64, copy=True)
    if named.any():
        # Rows with an id repeat when gridage reads the same from both. With no id, every column counts.
        values = hash_pandas_object(rows.loc[named, VALUES], index=False).to_numpy()
        fingerprint[named] = hash_array(ids[named] ^ values) + (revised[named] == UNDATED)
    return rows.drop(columns="row_hash").assign(
        revised=np.where(named, revised, UNDATED),
        fingerprint=fingerprint,
        id_hash=ids,
        first_version=rows["version"],
        withdrawn=False,
    )


def replaced_by_saving_again(merged: pd.DataFrame) -> Flags:
    """The rows with no id that share their start with such a row in a later version of their file."""
    replaced = merged["outage_id"].isna().to_numpy(copy=True)
    rows = merged.loc[replaced, ["source_file", "started_at_utc", "version"]]
    latest = rows.groupby(["source_file", "started_at_utc"], sort=False)["version"].transform("max")
    replaced[replaced] = (rows["version"] < latest).to_numpy()
    return replaced


def within(merged: pd.DataFrame, name: str, span: list[str]) -> Flags:
    """The merged rows of the file `name` that start within a span, which may be empty."""
    if not span:
        return np.zeros(len(merged), dtype=bool)
    inside = merged["started_at_utc"].between(*(np.datetime64(time, "us") for time in span))
    return ((merged["source_file"] == name) & inside).to_numpy()


def absent(merged: pd.DataFrame, rows: pd.DataFrame, source: str) -> tuple[Flags, Flags]:
    """The merged rows in force from `source`, and those of them whose outage `rows` lack."""
    listed = (merged["source"] == source).to_numpy() & ~merged["withdrawn"].to_numpy()
    identity = ["source", "outage_id", "started_at_utc", "duration_minutes"]
    numbers = outage_numbers(pd.concat([merged[identity], rows[identity]], ignore_index=True))
    by_id = np.isin(numbers[: len(merged)], numbers[len(merged) :])
    by_start = (merged["outage_id"].isna() & merged["started_at_utc"].isin(rows["started_at_utc"])).to_numpy()
    return listed, listed & ~by_id & ~by_start


def without_repeats(merged: pd.DataFrame) -> pd.DataFrame:
    """Keep the latest copy of each distinct row, and of those the first in its file. It uses up `merged`."""
    (source,) = codes_of(merged["source"])
    identity = merged["fingerprint"].to_numpy() + source.astype(np.uint64)
    repeats = np.flatnonzero(pd.Series(identity).duplicated(keep=False))
    if not len(repeats):
        return merged
    rank = [merged[column].to_numpy()[repeats] for column in ("version", "revised")]
    order = repeats[np.lexsort((-merged["line"].to_numpy()[repeats], *rank, identity[repeats]))][::-1]
    latest = changes(identity[order])
    first_version = merged["first_version"].to_numpy(copy=True)
    first_version[order[latest]] = np.minimum.reduceat(first_version[order], np.flatnonzero(latest))
    merged["first_version"], kept = first_version, np.delete(np.arange(len(merged)), order[~latest])
    # Each column goes as soon as it is copied, so that the next can have its memory.
    return pd.DataFrame({name: merged.pop(name).array.take(kept) for name in list(merged)}, copy=False)


def corrected(merged: pd.DataFrame, numbers: Integers) -> Flags:
    """Rows that a row of the same outage in a later file overlaps in time. One with no end overlaps all.

    Later goes by `updated_at` where every file gives one for that outage, else by the order of reading.
    """
    current = np.flatnonzero(~merged["withdrawn"].to_numpy())
    current = current[np.bincount(numbers[current])[numbers[current]] > 1]
    steps = merged.loc[current, ["version", "revised", "started_at_utc", "duration_minutes"]]
    outages = steps.groupby(numbers[current])
    revised = steps["revised"].where(outages["revised"].transform("min") != UNDATED, 0)
    contested = (outages["version"].transform("min") != outages["version"].transform("max")).to_numpy()
    replaced = np.zeros(len(merged), dtype=bool)
    if contested.any():
        begins, ends = spans_of(steps)
        rank = steps.groupby([revised, steps["version"]]).ngroup().to_numpy()
        table = pd.DataFrame(
            {"position": current, "outage": numbers[current], "rank": rank, "begins": begins, "ends": ends}
        ).assign(unended=steps["duration_minutes"].isna().to_numpy())
        with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
            connection.register("steps", table[contested])
            replaced[connection.execute(OVERLAPPED).fetchnumpy()["position"]] = True
    return replaced


def settle(
    merged: pd.DataFrame, network: Network, end: np.datetime64 | None
) -> tuple[pd.DataFrame, pd.DataFrame, Flags]:
    """The outages that began before `end`, by start; the rows replaced; and which rows count."""
    numbers = outage_numbers(merged)
    replaced = corrected(merged, numbers) | merged["withdrawn"].to_numpy()
    start = spans_of(merged)[0]
    order = np.lexsort((start, merged["first_version"].to_numpy(), numbers))
    merged = merged.assign(first_start=start[order[changes(numbers[order])]][numbers])
    in_time = np.ones(len(merged), dtype=bool) if end is None else (merged["started_at"] < end).to_numpy()
    counts = in_time & ~replaced
    if not counts.any():
        return merged[counts], merged[replaced & in_time], counts
    steps = merged[_STEPS] if counts.all() else merged.loc[counts, _STEPS]
    numbers = numbers if counts.all() else outage_numbers(steps)
    once = ~repeated_steps(steps, numbers)
    counts[counts] = once
    among = np.flatnonzero(counts)
    numbers = _by_start(merged, among, numbers[once])
    outages = merge_steps(merged, numbers, network.sustained_minutes, among)
    outages["outage_key"] = outage_keys(outages)
    outages["files"] = merged["version"].take(among).groupby(numbers).nunique().to_numpy()
    return outages, merged[replaced & in_time], counts


def load_point_rows(merged: pd.DataFrame, counts: Flags, outages: pd.DataFrame) -> pd.DataFrame:
    """The rows in force that name a load point, each with the key of its outage. `settle` gives the rest."""
    named = counts & merged["load_point_id"].notna().to_numpy()
    rows = merged.loc[named, LOAD_POINT_COLUMNS].reset_index(drop=True)
    if not named.any():
        return rows.assign(outage_key=no_text(0))
    among = np.flatnonzero(counts)
    numbers = _by_start(merged, among, outage_numbers(merged.loc[counts, _STEPS]))
    return rows.assign(outage_key=pick(outages["outage_key"], numbers[named[among]]))


def _by_start(merged: pd.DataFrame, among: Integers, numbers: Integers) -> Integers:
    """The outages of these rows, numbered anew by their first step's start, and then by its values."""
    start, values = (merged[column].to_numpy()[among] for column in ("started_at_utc", "fingerprint"))
    order = np.lexsort((start, numbers))
    firsts = order[changes(numbers[order])]
    renumbered = np.empty(numbers.max() + 1, dtype=np.int64)
    renumbered[numbers[firsts[np.lexsort((values[firsts], start[firsts]))]]] = np.arange(len(firsts))
    return renumbered[numbers]
