"""Which outage rows are in force, when files repeat, correct and roll over one another.

The merged rows hold every distinct row ever read, in its latest copy. A file that repeats a year of
rows therefore adds nothing to them.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import duckdb
import numpy as np
import pandas as pd
from pandas.util import hash_array, hash_pandas_object

from gridage.history.arrays import changes, codes_of, order_within, pick
from gridage.history.merging.outages import (
    AMOUNTS,
    DESCRIPTIONS,
    PARTS,
    merge_steps,
    outage_keys,
    outage_numbers,
    repeated_steps,
    spans_of,
    still_off,
    text_hashes,
)
from gridage.history.merging.overlaps import SEVERAL
from gridage.schemas.arrays import Flags, Integers
from gridage.schemas.config.network import Network
from gridage.schemas.offline import OFFLINE

VALUES = ["started_at_utc", "duration_minutes", *AMOUNTS, *DESCRIPTIONS, *PARTS]
_STEPS = ["source", "outage_id", "started_at_utc", "duration_minutes", "customers", "customer_minutes"]
_STEPS += PARTS
#: What a cancelled row with no id can say of its outage, besides the start.
_FACTS = ["duration_minutes", "customers", "asset_id", "feeder_id", "region"]
_SAME_OUTAGE = ["source", "started_at_utc", *_FACTS]
LOAD_POINT_COLUMNS = ["load_point_id", "started_at", "duration_minutes", "customers", "customer_minutes"]
#: What is needed to settle the rows, and what is needed for an outage's key. The outages keep neither.
_ONLY_MERGING = ["place", "file", "revised", "repeat", "withdrawn", "cancelled"]
_ONLY_MERGING += ["updated_at", "restored_at", "restored_at_utc"]
_ONLY_KEYS = ["source", "id_hash", "fingerprint", "first_start"]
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
    """One file's rows, ready to merge. All the steps of an outage take its latest `updated_at`.

    `repeat` counts the earlier rows of the file that a row repeats. Such a row is kept only to be listed.
    """
    revised = np.full(len(rows), UNDATED)
    if dated and rows["updated_at"].notna().any():
        updated = rows["updated_at"].to_numpy("datetime64[us]").astype(np.int64)
        revised = pd.Series(updated).groupby(outage_numbers(rows)).transform("max").to_numpy()
        if known_before is not None:
            late = revised >= known_before.astype("datetime64[us]").astype(np.int64)
            revised = np.where(late, NOT_YET - np.where(late, revised, 0), revised)
    named = rows["outage_id"].notna().to_numpy()
    ids = text_hashes(rows["outage_id"])
    fingerprint = rows["row_hash"].to_numpy(np.uint64, copy=True)
    if named.any():
        # Rows with an id repeat when gridage reads the same from both. With no id, every column counts.
        values = hash_pandas_object(rows.loc[named, VALUES], index=False).to_numpy()
        fingerprint[named] = hash_array(ids[named] ^ values) + (revised[named] == UNDATED)
    repeat = pd.Series(fingerprint).groupby(fingerprint, sort=False).cumcount().to_numpy(np.int32)
    return rows.drop(columns="row_hash").assign(
        revised=np.where(named, revised, UNDATED),
        fingerprint=fingerprint,
        id_hash=ids,
        first_version=rows["place"],
        repeat=repeat,
        withdrawn=repeat > 0,
        cancelled=False,
    )


def replaced_by_saving_again(merged: pd.DataFrame) -> Flags:
    """The rows with no id that share their start with such a row in a later version of their file."""
    replaced = merged["outage_id"].isna().to_numpy(copy=True)
    rows = merged.loc[replaced, ["file", "started_at_utc", "place"]]
    latest = rows.groupby(["file", "started_at_utc"], sort=False)["place"].transform("max")
    replaced[replaced] = (rows["place"] < latest).to_numpy()
    return replaced


def within(merged: pd.DataFrame, file: int, span: list[str]) -> Flags:
    """The merged rows of a file that start within a span, which may be empty."""
    if not span:
        return np.zeros(len(merged), dtype=bool)
    inside = merged["started_at_utc"].between(*(np.datetime64(time, "us") for time in span))
    return ((merged["file"] == file) & inside).to_numpy()


def moved_inside(merged: pd.DataFrame, file: int, rows: pd.DataFrame) -> Flags:
    """The merged rows of a file that lie just outside the span of its new `rows`, which have them at another
    time. A change of time zone does that.
    """
    size = ["duration_minutes", "customers"]
    day = pd.Timedelta(days=1)
    own = merged.loc[merged["file"] == file, [*size, "started_at_utc", "fingerprint"]]
    new = rows.loc[~rows["fingerprint"].isin(own["fingerprint"]), [*size, "started_at_utc"]]
    first, last = rows["started_at_utc"].agg(["min", "max"])
    starts = own["started_at_utc"]
    outside = own[starts.between(first - day, first) | starts.between(last, last + day)]
    pairs = outside.reset_index(names="row").merge(new, on=size, suffixes=("", "_new"))
    near = (pairs["started_at_utc"] - pairs["started_at_utc_new"]).abs() <= day
    return merged.index.isin(pairs["row"][near])


def absent(merged: pd.DataFrame, rows: pd.DataFrame) -> Flags:
    """The merged rows whose outage `rows` lack."""
    identity = ["source", "outage_id", "started_at_utc", "duration_minutes"]
    numbers = outage_numbers(pd.concat([merged[identity], rows[identity]], ignore_index=True))
    by_id = np.isin(numbers[: len(merged)], numbers[len(merged) :])
    by_start = (merged["outage_id"].isna() & merged["started_at_utc"].isin(rows["started_at_utc"])).to_numpy()
    return ~by_id & ~by_start


def come_again(earlier: pd.DataFrame, rows: pd.DataFrame, cancelled: pd.DataFrame) -> pd.DataFrame:
    """The `rows` of a file that are new, and may stand for `earlier` ones that have vanished from it.

    They may if they have the size or the start of one, or if most have vanished.
    A rolling export loses its first rows and gains later ones, so only the time that both cover is compared.
    """
    earlier = earlier[~earlier["withdrawn"]]
    starts = earlier["started_at_utc"]
    new_starts = rows["started_at_utc"]
    gone = earlier[(starts >= new_starts.min()) & ~earlier["fingerprint"].isin(rows["fingerprint"])]
    added = rows[(new_starts <= starts.max()) & ~rows["fingerprint"].isin(earlier["fingerprint"])]
    if gone.empty or added.empty:
        return rows[:0]
    called_off = gone["outage_id"].isin(cancelled["outage_id"].dropna())
    called_off |= gone["started_at_utc"].isin(cancelled["started_at_utc"])
    gone = gone[absent(gone, rows) & ~called_off]
    added = added[absent(added, earlier)]
    size = ["duration_minutes", "customers"]
    alike = pd.MultiIndex.from_frame(added[size]).isin(pd.MultiIndex.from_frame(gone[size]))
    most = len(gone) >= SEVERAL and 2 * len(gone) > (starts >= new_starts.min()).sum()
    return added[alike | added["started_at_utc"].isin(gone["started_at_utc"]) | most]


def without_repeats(merged: pd.DataFrame) -> pd.DataFrame:
    """Keep the latest copy of each distinct row, and of those the first in its file. It uses up `merged`."""
    (source,) = codes_of(merged["source"])
    identity = merged["fingerprint"].to_numpy() + source.astype(np.uint64)
    identity += (2 * merged["repeat"].to_numpy(np.uint64) + merged["cancelled"].to_numpy(np.uint64)) << 32
    repeats = np.flatnonzero(pd.Series(identity).duplicated(keep=False))
    if not len(repeats):
        return merged
    rank = [merged[column].to_numpy()[repeats] for column in ("place", "revised")]
    order = repeats[np.lexsort((-merged["line"].to_numpy()[repeats], *rank, identity[repeats]))][::-1]
    latest = changes(identity[order])
    first_version = merged["first_version"].to_numpy(copy=True)
    first_version[order[latest]] = np.minimum.reduceat(first_version[order], np.flatnonzero(latest))
    merged["first_version"] = first_version
    kept = np.delete(np.arange(len(merged)), order[~latest])
    # Each column goes as soon as it is copied, so that the next can have its memory.
    return pd.DataFrame({name: merged.pop(name).array.take(kept) for name in list(merged)}, copy=False)


def corrected(merged: pd.DataFrame, numbers: Integers) -> Flags:
    """Rows that a row of the same outage in a later file overlaps in time. One with no end overlaps all.

    Later goes by `updated_at` where every file gives one for that outage, else by the order of reading.
    """
    current = np.flatnonzero(~merged["withdrawn"].to_numpy())
    current = current[np.bincount(numbers[current])[numbers[current]] > 1]
    steps = merged.loc[current, ["place", "revised", "started_at_utc", "duration_minutes"]]
    outages = steps.groupby(numbers[current])
    revised = steps["revised"].where(outages["revised"].transform("min") != UNDATED, 0)
    contested = (outages["place"].transform("min") != outages["place"].transform("max")).to_numpy()
    replaced = np.zeros(len(merged), dtype=bool)
    if contested.any():
        begins, ends = spans_of(steps)
        rank = steps.groupby([revised, steps["place"]]).ngroup().to_numpy()
        table = pd.DataFrame(
            {"position": current, "outage": numbers[current], "rank": rank, "begins": begins, "ends": ends}
        ).assign(unended=steps["duration_minutes"].isna().to_numpy())
        with duckdb.connect(config=OFFLINE) as connection:
            connection.register("steps", table[contested])
            replaced[connection.execute(OVERLAPPED).fetchnumpy()["position"]] = True
    return replaced


def cancelled_by(merged: pd.DataFrame, notices: pd.DataFrame) -> Flags:
    """The rows that a later cancelled row takes back. Later is as for `corrected`.

    A notice cancels its whole outage, or just the steps that it overlaps if its file lists others.
    In another source, it cancels the outage that has its id and starts at the same time of day.
    One with no id cancels the rows that have its start, size and place, or the only row that starts at its
    time of day and has what it does not leave blank.
    """
    cancelled = np.zeros(len(merged), dtype=bool)
    used = [*_SAME_OUTAGE, "outage_id", "place", "revised"]
    notices = notices.assign(timed=notices["started_at"] != notices["started_at"].dt.normalize())
    named = notices[notices["outage_id"].notna()]
    rows = merged.loc[merged["id_hash"].isin(named["id_hash"]) & ~merged["cancelled"], used].reset_index(
        names="row"
    )
    same = ["outage_id", "started_at_utc"]
    elsewhere = named.loc[named["timed"], used].merge(
        rows[[*same, "source"]].drop_duplicates(), on=same, suffixes=("_own", "")
    )
    elsewhere = elsewhere.loc[elsewhere["source"] != elsewhere["source_own"], used]
    both = pd.concat([rows, named[used], elsewhere], ignore_index=True)
    both["outage"] = outage_numbers(both)
    both["begins"], both["ends"] = spans_of(both)
    dated = both.groupby("outage")["revised"].transform("min") != UNDATED
    both["rank"] = both.groupby([both["revised"].where(dated, 0), "place"]).ngroup()
    counting = both["row"].notna()
    both["alone"] = ~counting.groupby([both["outage"], both["rank"]]).transform("any")
    pairs = both[counting].merge(both[~counting], on="outage", suffixes=("", "_notice"))
    meets = (pairs["begins"] < pairs["ends_notice"]) & (pairs["begins_notice"] < pairs["ends"])
    taken_back = (pairs["rank"] < pairs["rank_notice"]) & (pairs["alone_notice"] | meets)
    cancelled[pairs.loc[taken_back, "row"].to_numpy(np.int64)] = True

    unnamed = notices.loc[notices["outage_id"].isna(), [*used, "timed"]].reset_index(names="notice")
    near = merged["started_at_utc"].isin(unnamed["started_at_utc"]) & ~merged["cancelled"]
    rows = merged.loc[near, [*used, "withdrawn"]].reset_index(names="row")
    exact = rows[rows["outage_id"].isna()].merge(unnamed, on=_SAME_OUTAGE, suffixes=("", "_notice"))
    pairs = rows[~rows["withdrawn"]].merge(
        unnamed[unnamed["timed"]], on="started_at_utc", suffixes=("", "_notice")
    )
    pairs = pairs[_fit_their_notices(pairs)]
    for found in (exact, pairs[~pairs["notice"].duplicated(keep=False)]):
        cancelled[found.loc[found["place"] < found["place_notice"], "row"].to_numpy(np.int64)] = True
    return cancelled


def _fit_their_notices(pairs: pd.DataFrame) -> Flags:
    """Whether each row has all the facts that the cancelled row beside it does not leave blank."""
    fits = [pairs[f"{name}_notice"].isna() | (pairs[name] == pairs[f"{name}_notice"]) for name in _FACTS]
    return np.all(fits, axis=0)


def cancelled_in_vain(merged: pd.DataFrame, counts: Flags) -> pd.DataFrame:
    """The rows that count though a cancelled row of another file fits them, each with that row as `_notice`.

    That row fits several, or has no time of day, or was read first. A cancelled row that fits none is usual:
    most outages are cancelled before any export lists them.
    """
    used = ["started_at_utc", "outage_id", *_FACTS, "file", "place", "first_version", "revised"]
    used += ["customer_minutes", "version", "source_file", "line"]
    notices = merged.loc[merged["cancelled"], used]
    rows = merged.loc[counts & merged["started_at_utc"].isin(notices["started_at_utc"]), used]
    pairs = rows.merge(notices, on="started_at_utc", suffixes=("", "_notice"))
    fits = (pairs["file"] != pairs["file_notice"]) & (pairs["first_version"] != pairs["place_notice"])
    fits &= (pairs["revised"] == UNDATED) | (pairs["revised_notice"] == UNDATED)
    ids = pairs[["outage_id", "outage_id_notice"]]
    fits &= ids.isna().any(axis=1) | (pairs["outage_id"] == pairs["outage_id_notice"])
    return pairs[fits & _fit_their_notices(pairs)].drop_duplicates(["place", "line"])


class Corrected(NamedTuple):
    """What `settle` makes of the merged rows."""

    outages: pd.DataFrame
    """Those that began before the end, in order of start."""
    dropped: pd.DataFrame
    """The rows that do not count, each with its `reason`: duplicate, cancelled or replaced."""
    counts: Flags
    """Which of the merged rows count."""
    load_point_rows: pd.DataFrame
    """Those of them that name a load point, each with the key of its outage."""


def settle(
    merged: pd.DataFrame, network: Network, end: np.datetime64 | None, stepped: Collection[str] = ()
) -> Corrected:
    """Apply the corrections and cancellations, and make outages of the rows that began before `end`.

    The rows of the `stepped` sources are stated to add up.
    """
    notice = merged["cancelled"].to_numpy()
    cancelled = cancelled_by(merged, merged[notice]) if notice.any() else notice
    every = outage_numbers(merged)
    replaced = corrected(merged, every) | merged["withdrawn"].to_numpy() | cancelled
    in_time = np.ones(len(merged), dtype=bool) if end is None else (merged["started_at"] < end).to_numpy()
    counts = in_time & ~replaced

    steps = merged[_STEPS] if counts.all() else merged.loc[counts, _STEPS]
    numbers = every if counts.all() else outage_numbers(steps)
    once = ~repeated_steps(steps, numbers)
    duplicate = merged["repeat"].to_numpy() > 0
    duplicate[counts] = ~once
    counts[counts] = once
    listed = (replaced | duplicate) & in_time & ~notice
    reasons = np.select([duplicate[listed], cancelled[listed]], ["duplicate", "cancelled"], "replaced")
    dropped = merged[listed].assign(reason=reasons)
    if not counts.any():
        return Corrected(merged[counts], dropped, counts, pd.DataFrame())

    start = merged["started_at_utc"].to_numpy("datetime64[us]").astype(np.int64)
    first_start = start[_firsts(every, start, merged["first_version"].to_numpy(), notice)][every]
    among = np.flatnonzero(counts)
    numbers = _by_start(start[among], merged["fingerprint"].to_numpy()[among], numbers[once])
    rows = merged.drop(columns=_ONLY_MERGING).assign(first_start=first_start)
    again = still_off(merged, numbers, network.sustained_minutes, among)
    rows["customers"] = rows["customers"].mask(again & ~rows["source"].isin(stepped), 0)
    outages = merge_steps(rows, numbers, network.sustained_minutes, among)
    outages = outages.assign(outage_key=outage_keys(outages)).drop(columns=_ONLY_KEYS)

    named = merged["load_point_id"].notna().to_numpy()[among]
    load_points = merged[LOAD_POINT_COLUMNS].take(among[named]).reset_index(drop=True)
    load_points["outage_key"] = pick(outages["outage_key"], numbers[named])
    return Corrected(outages, dropped, counts, load_points)


def _firsts(numbers: Integers, *keys: np.ndarray) -> Integers:
    """The row of each number that sorts first by the keys, the last key first. The numbers rise."""
    order = order_within(numbers, *keys)
    return order[changes(numbers[order])]


def _by_start(start: Integers, values: np.ndarray, numbers: Integers) -> Integers:
    """The outages of these rows, numbered anew by their first step's start, and then by its values."""
    firsts = _firsts(numbers, start)
    renumbered = np.empty(numbers.max() + 1, dtype=np.int64)
    renumbered[numbers[firsts[order_within(start[firsts], values[firsts])]]] = np.arange(len(firsts))
    return renumbered[numbers]
