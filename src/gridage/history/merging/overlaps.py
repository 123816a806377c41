"""A file of outages beside the earlier rows of the same time, where ids do not say which rows are the same.

Two rows are twins if they have the same start, duration and customers, and name no different place. Chance
makes few twins. So where most rows of two files' common span are twins, the files are exports of the same
outages, whatever their columns, ids and sources, and each outage counts once. What the rows leave open is a
doubt about the later file.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridage.history.labels import respell
from gridage.history.merging.outages import outage_numbers, spans_of
from gridage.schemas.outcome import Finding, examples_of, extent_of

START = "started_at_utc"
SIZE = ["duration_minutes", "customers"]
PLACES = ["region", "feeder_id", "asset_id", "load_point_id"]
#: Where more is needed than one row's word, this many rows must agree.
SEVERAL = 3
_USED = [
    *(START, "started_at", *SIZE, "customer_minutes", *PLACES),
    *("outage_id", "id_hash", "fingerprint", "source", "source_file", "line"),
]


@dataclass
class Overlap:
    """What a new file's rows and the earlier ones say of each other. Rows are given by their index."""

    replaced: list[int] = field(default_factory=list)
    """Earlier rows whose place a new row takes."""
    repeated: list[int] = field(default_factory=list)
    """New rows that repeat an earlier one which has an id. That one stays, so that it can be corrected."""
    doubts: list[Finding] = field(default_factory=list)


def overlap(earlier: pd.DataFrame, new: pd.DataFrame) -> Overlap:
    """Compare a file's rows with the rows in force of the same time."""
    found = Overlap()
    first = new[START].min()
    # Most rows of a rolling export only repeat a row of their own source, id and all.
    own = earlier["outage_id"].notna() & (earlier["source"] == new["source"].iloc[0])
    repeats = new["fingerprint"].isin(earlier.loc[own, "fingerprint"])
    earlier = earlier[~(own & earlier["fingerprint"].isin(new["fingerprint"]))].reindex(columns=_USED)
    new = new[~repeats].reindex(columns=_USED).drop_duplicates("fingerprint")
    if earlier.empty or new.empty:
        return found
    for label in ("region", "feeder_id"):
        earlier[label], new[label] = respell([earlier[label].astype("str"), new[label].astype("str")])
    both = pd.concat([earlier, new], ignore_index=True)
    numbers = outage_numbers(both)
    earlier["outage"] = numbers[: len(earlier)]
    new["outage"] = numbers[len(earlier) :]
    earlier_shared = earlier["outage"].isin(new["outage"])
    new_shared = new["outage"].isin(earlier["outage"])
    if new_shared.any():
        _compare_by_id(earlier[earlier_shared], new[new_shared], first, int(repeats.sum()), found)
    unmatched = new[~new_shared]
    candidates = earlier[~earlier_shared]
    for name in candidates.loc[candidates[START].isin(unmatched[START]), "source_file"].unique():
        paired = _compare_by_values(candidates[candidates["source_file"] == name], unmatched, found)
        unmatched = unmatched.drop(index=paired)
    return found


def _compare_by_values(earlier: pd.DataFrame, new: pd.DataFrame, found: Overlap) -> pd.Series:
    """Compare rows that share no id with those of one earlier file. Returns the new rows that are settled."""
    twins = _pairs(earlier, new, [START, *SIZE])
    same_start = _pairs(earlier.drop(index=twins["row_earlier"]), new.drop(index=twins["row"]), [START])
    timed = same_start["started_at"] != same_start["started_at"].dt.normalize()
    in_common_span = min(
        one[START].between(other[START].min(), other[START].max()).sum()
        for one, other in ((earlier, new), (new, earlier))
    )
    sized = twins["customers"] > 0
    unnamed = twins["outage_id"].isna() | twins["outage_id_earlier"].isna()
    if 2 * len(twins) > in_common_span and (len(twins) >= SEVERAL or (sized & unnamed).any()):
        keeps_id = twins["outage_id"].isna() & twins["outage_id_earlier"].notna()
        found.repeated += twins.loc[keeps_id, "row"].tolist()
        found.replaced += [*twins.loc[~keeps_id, "row_earlier"], *same_start.loc[timed, "row_earlier"]]
        settled = pd.concat([twins["row"], same_start.loc[timed, "row"]])
        doubtful = same_start[~timed]
        alike = "have the day of a row that it lacks, in a file whose other rows it repeats"
    elif 2 * (len(twins) + timed.sum()) > in_common_span and len(twins) + timed.sum() >= SEVERAL:
        settled = twins["row"][:0]
        doubtful = pd.concat([twins, same_start[timed]])
        alike = "start at the same moment as rows of another file"
    else:
        settled = twins["row"][:0]
        doubtful = twins[sized & unnamed]
        alike = "have the start, duration and customers of rows of another file"
    repeats = (doubtful["fingerprint"] == doubtful["fingerprint_earlier"]) & (
        doubtful["source"] == doubtful["source_earlier"]
    )
    found.doubts += _counted_twice(doubtful[~repeats], alike)
    return settled


def _compare_by_id(
    earlier: pd.DataFrame, new: pd.DataFrame, first: pd.Timestamp, repeats: int, found: Overlap
) -> None:
    """Compare the rows of the outages that both have.

    `first` is the new file's earliest start, and `repeats` the number of its rows that change nothing.
    """
    pairs = _side_by_side(earlier, new, ["outage"])
    elsewhere = _differ(pairs, ["region", "feeder_id"]) & (pairs[START] != pairs[f"{START}_earlier"])
    clashing = pairs[elsewhere.groupby(pairs["outage"]).transform("all")].drop_duplicates("row")
    if 2 * clashing["outage"].nunique() > new["outage"].nunique() + repeats:
        cure = "If the files number their outages separately, give each a [sources] block of its own."
        alike = "have the id of an outage of that day in another region or on another feeder"
        found.doubts.append(_doubt("shared_outage_ids", clashing, alike, f"They are taken for one. {cure}"))
        pairs = pairs[~pairs["outage"].isin(clashing["outage"])]

    # A row that overlaps an earlier one in time corrects it. One that does not is a further step, or else it
    # corrects the time. That is in doubt if it has the same size, or its file spans the earlier step.
    begins, ends = spans_of(pairs)
    earlier_begins, earlier_ends = spans_of(earlier.loc[pairs["row_earlier"]])
    meets = ((begins < earlier_ends) & (earlier_begins < ends)) | pairs["duration_minutes_earlier"].isna()
    pairs = pairs[
        ~pairs["row"].isin(pairs["row"][meets]) & ~pairs["row_earlier"].isin(pairs["row_earlier"][meets])
    ]
    same_size = (pairs[SIZE].to_numpy() == pairs[[f"{name}_earlier" for name in SIZE]].to_numpy()).all(axis=1)
    follows = pairs[START] == pairs[f"{START}_earlier"] + pd.to_timedelta(
        pairs["duration_minutes_earlier"], "min"
    )
    spanned = pairs[f"{START}_earlier"] >= first
    moved = pairs[(same_size | spanned) & ~follows].drop_duplicates("row")
    found.doubts += _counted_twice(moved, "have the id of an earlier row, at a time that does not meet it")


def _pairs(earlier: pd.DataFrame, new: pd.DataFrame, equal: list[str]) -> pd.DataFrame:
    """Earlier and new rows, one to one, that are equal in some columns and name no different place."""
    in_both = [place for place in PLACES if earlier[place].notna().any() and new[place].notna().any()]
    found = []
    # Rows that agree on every place go first. Then a blank place agrees with any.
    for key in ([*equal, "fingerprint"], [*equal, *in_both], equal):
        sides = [rows.round({"duration_minutes": 2}) for rows in (earlier, new)]
        numbered = [rows.assign(turn=rows.groupby(key, dropna=False).cumcount()) for rows in sides]
        pairs = _side_by_side(numbered[0], numbered[1], [*key, "turn"])
        found.append(pairs[~_differ(pairs, PLACES)])
        earlier = earlier.drop(index=found[-1]["row_earlier"])
        new = new.drop(index=found[-1]["row"])
    return pd.concat(found, ignore_index=True)


def _side_by_side(earlier: pd.DataFrame, new: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """New rows beside the earlier ones of their key, whose columns end in "_earlier". `row` is the index."""
    others = earlier.reset_index(names="row").add_suffix("_earlier")
    return new.reset_index(names="row").merge(
        others, left_on=key, right_on=[f"{name}_earlier" for name in key]
    )


def _differ(pairs: pd.DataFrame, places: list[str]) -> pd.Series:
    """Whether the two rows of each pair both name one of these places, and not the same."""
    differ = np.zeros(len(pairs), dtype=bool)
    for place in places:
        named = pairs[[place, f"{place}_earlier"]].astype("str")
        differ |= (named.notna().all(axis=1) & (named.iloc[:, 0] != named.iloc[:, 1])).to_numpy()
    return pd.Series(differ, pairs.index)


def _counted_twice(pairs: pd.DataFrame, alike: str) -> list[Finding]:
    cure = (
        "They may be the same outages, which would count twice. If the later file takes the place of the"
        ' earlier one, withdraw that with `gridage forget`, or set mode = "replace" under [sources]. If they'
        " cover different areas, give each its region under [sources.NAME.constants]."
    )
    return [_doubt("counted_twice", pairs, alike, cure)] if len(pairs) else []


def _doubt(code: str, pairs: pd.DataFrame, alike: str, cure: str) -> Finding:
    first = pairs.sort_values("line").iloc[0]
    message = (
        f"Rows of {first['source_file']} {alike}: {len(pairs):,}, such as line {first['line']}, beside"
        f" {first['source_file_earlier']}, line {first['line_earlier']}. {cure}"
    )
    return Finding(
        code, first["source_file"], message, examples_of(pairs.sort_values("line")), extent_of(pairs)
    )
