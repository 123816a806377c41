"""The register: the union of the asset files, with replacements told from corrections."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from gridage.history.arrays import (
    NEVER,
    among,
    as_category,
    as_text,
    by_day,
    changes,
    codes_of,
    day_numbers,
    from_day_numbers,
    pick,
    stacked,
)
from gridage.history.attributes import attribute_columns
from gridage.history.labels import LABELS, respell
from gridage.history.lives import life_keys
from gridage.schemas.arrays import Flags, Integers
from gridage.schemas.calendar import TO_THE_DAY, same_period, years_between
from gridage.schemas.inputs import ASSETS

#: An install date this young when first read is a new asset's, and no correction of the old one's.
NEW_ASSET_YEARS = 2
OPTIONAL = tuple(column.name for column in ASSETS.columns if not column.required)


def enter(rows: pd.DataFrame, read_at: np.datetime64) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """One file's lives; its rows that repeat a life with other values; and those in service that share an id.

    The parts of a line become one life. Otherwise the last row of a life counts.
    """
    rows = rows.assign(parts=np.int32(1))
    (ids,) = codes_of(rows["asset_id"])
    if len(parts := _parts_of_lines(rows[np.bincount(ids)[ids] > 1])):
        rows = _with_parts_joined(rows, parts)
        (ids,) = codes_of(rows["asset_id"])
    serving = rows["retired_on"].isna().to_numpy()
    twins = rows[serving & (np.bincount(ids, serving)[ids] > 1)]
    life = pd.Series(by_day(ids, day_numbers(rows["installed_on"])))
    conflicts = rows.iloc[:0]
    if not changes(np.sort(life)).all():
        repeats = rows[life.duplicated(keep=False)].drop_duplicates(["asset_id", "asset_class", *OPTIONAL])
        conflicts = repeats[life[repeats.index].duplicated()]
        rows = rows[~life.duplicated(keep="last")].reset_index(drop=True)
    never = np.datetime64("NaT", "us")
    lives = rows.assign(asset_key=life_keys(rows), read_at=read_at, absent_since=never, shared=False)
    lives["first_version"] = lives["version"]
    return lives, conflicts, twins


def _parts_of_lines(rows: pd.DataFrame) -> pd.DataFrame:
    """The distinct rows that share an id, have a length and are not retired."""
    rows = rows[rows["retired_on"].isna() & rows["asset_class"].notna()]
    rows = rows[rows["asset_id"].duplicated(keep=False)]
    if rows.empty:
        return rows
    rows = rows.drop_duplicates(["asset_id", "asset_class", *OPTIONAL], keep="last")
    is_line = (rows["length_km"] > 0).groupby([rows["asset_id"], rows["asset_class"]]).transform("any")
    parts = rows[is_line]
    return parts[parts["asset_id"].duplicated(keep=False)]


def _with_parts_joined(rows: pd.DataFrame, parts: pd.DataFrame) -> pd.DataFrame:
    """The rows, with one in place of the `parts` of each line.

    Lengths and costs add up. The install date is the mean of the parts' dates, weighted by length, since an
    outage that names the id does not say which part failed. Labels are those of the longest part. Parts of
    another class, or between other nodes, cannot be joined: they become assets "ID #2", "ID #3" and so on.
    """
    same_line = pd.MultiIndex.from_frame(rows[["asset_id", "asset_class"]]).isin(
        pd.MultiIndex.from_frame(parts[["asset_id", "asset_class"]])
    )
    length = parts["length_km"].where(parts["length_km"] > 0)
    length = length.fillna(length.groupby(parts["asset_id"]).transform("mean"))
    parts = parts.assign(
        length_km=length * parts["quantity"].fillna(1),
        renewal_cost=parts["renewal_cost"] * parts["quantity"].fillna(1),
        quantity=np.nan,
        parent_id=parts["parent_id"].mask(parts["parent_id"] == parts["asset_id"]),
    ).sort_values("length_km", ascending=False, kind="stable")
    (classes,) = codes_of(*respell([parts["asset_class"]]))
    key = [parts["asset_id"], classes, parts["from_node"], parts["to_node"]]
    line = parts.groupby(key, dropna=False, sort=False).ngroup()
    groups = parts.groupby(line)
    joined = groups.first().astype(parts.dtypes.to_dict())
    for column in ("length_km", "parts", "connected_customers", "connected_kw"):
        joined[column] = groups[column].sum(min_count=1)
    joined["renewal_cost"] = groups["renewal_cost"].sum(skipna=False)
    joined["customers"] = groups["customers"].max()
    dated = parts["installed_on"].notna()
    weights = parts["length_km"].where(dated, 0)
    days = (weights * day_numbers(parts["installed_on"])).groupby(line).sum() / weights.groupby(line).sum()
    joined["installed_on"] = from_day_numbers(days.round().fillna(NEVER).to_numpy(np.int64))
    joined["installed_precision"] = (
        groups["installed_precision"].max().where(groups["installed_on"].nunique() == 1, TO_THE_DAY)
    )
    number = joined.groupby("asset_id").cumcount() + 1
    joined["asset_id"] = joined["asset_id"].where(
        number == 1, joined["asset_id"] + " #" + number.astype("str")
    )
    others = rows[~(same_line & rows["retired_on"].isna())]
    return stacked([others, joined])


def in_service(lives: pd.DataFrame) -> Flags:
    """The lives that no file has ended. One of them may still have a successor."""
    return (lives["retired_on"].isna() & lives["absent_since"].isna()).to_numpy()


def latest_in_service(register: pd.DataFrame, chosen: Flags) -> Flags:
    """Of the `chosen` lives, which must be all those of their ids, the ones that serve today."""
    lives = register.loc[chosen, ["asset_id", "installed_on"]].assign(position=np.flatnonzero(chosen))
    # A line's retired part does not succeed the part that serves.
    lives = lives[in_service(register)[chosen] | ~(register["length_km"][chosen] > 0)]
    latest = np.zeros(len(register), dtype=bool)
    latest[lives.sort_values("installed_on").drop_duplicates("asset_id", keep="last")["position"]] = True
    return latest & in_service(register)


def without_mistakes(register: pd.DataFrame, lives: pd.DataFrame) -> pd.DataFrame:
    """Drop each `unlisted` life in service whose id has an older one among `lives`: it never began."""
    doubtful = register[register["unlisted"] & in_service(register)]
    serving = lives[in_service(lives) & among(lives["asset_id"], doubtful["asset_id"])]
    installed = serving.groupby("asset_id")["installed_on"].max().reindex(doubtful["asset_id"]).to_numpy()
    mistakes = doubtful.index[doubtful["installed_on"].to_numpy() > installed]
    return register.drop(index=mistakes).reset_index(drop=True) if len(mistakes) else register


def cancelled_lives(register: pd.DataFrame, cancelled: pd.DataFrame, lives: pd.DataFrame) -> Flags:
    """The lives in service that a file's status calls removed, or not in use. `lives` are its other rows.

    A row with a later install date is about another unit, such as the planned successor.
    """
    cancelled = cancelled[~among(cancelled["asset_id"], lives["asset_id"][lives["retired_on"].isna()])]
    ended = latest_in_service(register, among(register["asset_id"], cancelled["asset_id"].dropna()))
    stated = cancelled.groupby("asset_id")["installed_on"].min().reindex(register["asset_id"][ended])
    years = years_between(register["installed_on"][ended].to_numpy(), stated.to_numpy())
    ended[ended] = ~(years >= 1)
    return ended


def clashes(register: pd.DataFrame, lives: pd.DataFrame) -> pd.DataFrame:
    """Those of `lives` whose id is in service in `register` with another class and another install date."""
    serving = np.flatnonzero(register["retired_on"].isna())[::-1]
    ours, theirs = codes_of(register["asset_id"], lives["asset_id"])
    first_of_id = np.full(len(ours) + len(theirs), -1)
    first_of_id[ours[serving]] = serving
    found = first_of_id[theirs]
    installed = np.append(register["installed_on"].to_numpy(), np.datetime64("NaT"))
    redated = (found >= 0) & (lives["installed_on"].to_numpy() != installed[found])
    lives = lives[redated]
    old = register.iloc[found[redated]]
    classes, old_classes = codes_of(*respell([lives["asset_class"], old["asset_class"]]))
    return lives[classes != old_classes]


def merge(register: pd.DataFrame, lives: pd.DataFrame, columns: Collection[str]) -> pd.DataFrame:
    """Add a later file's lives. `columns` are those that the file has.

    A blank keeps what an earlier file said, unless the file has the column and was read in a later run.
    An install date is never blanked.
    """
    old = _same_life(register, lives)
    known = old >= 0
    later_run = (pick(register["read_at"], old) < lives["read_at"]).to_numpy()
    lives = lives.copy(deep=False)
    for event in ("installed", "retired"):
        precision = f"{event}_precision"
        undated = lives[f"{event}_on"].isna()
        lives[precision] = np.where(undated & known, register[precision].to_numpy()[old], lives[precision])
    attributes = attribute_columns(register, lives)
    register, lives = (_with_text_columns(frame, attributes) for frame in (register, lives))
    for column in (*OPTIONAL, *attributes):
        erases = later_run & (column in columns and column != "installed_on")
        lives[column] = lives[column].fillna(pick(register[column], np.where(erases, -1, old)))
    lives["first_version"] = np.where(known, register["first_version"].to_numpy()[old], lives["version"])
    lives["asset_key"] = pick(register["asset_key"], old).fillna(lives["asset_key"])
    # A date that was once corrected away can come back as another life's, and would bring its key with it.
    taken = ~known & lives["asset_key"].isin(
        register["asset_key"][register["asset_id"].isin(lives["asset_id"][~known])]
    )
    lives.loc[taken, "asset_key"] += "#" + lives.loc[taken, "version"].astype("str")
    kept = np.ones(len(register), dtype=bool)
    kept[old[known]] = False
    return stacked([register[kept], lives])


def _with_text_columns(frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    blank = pd.Series(np.nan, frame.index, dtype="str")
    return frame.assign(**{column: blank for column in columns if column not in frame})


def _same_life(register: pd.DataFrame, lives: pd.DataFrame) -> Integers:
    """For each of `lives`, the register's row that it repeats or corrects, or -1 for a new life."""
    ours, theirs = codes_of(register["asset_id"], lives["asset_id"])
    installed = day_numbers(register["installed_on"])
    new_installed = day_numbers(lives["installed_on"])
    old = pd.Index(by_day(ours, installed)).get_indexer(by_day(theirs, new_installed))

    # What is left: each id's earliest new date in the file, against its latest life that the file lacks.
    new = np.flatnonzero((old < 0) & np.isin(theirs, ours))
    new = new[np.lexsort((new_installed[new], theirs[new]))]
    new = new[changes(theirs[new])]
    namesakes = np.flatnonzero(np.isin(ours, theirs[new]))
    namesakes = namesakes[np.lexsort((installed[namesakes], ours[namesakes]))][::-1]
    next_installed = np.where(changes(ours[namesakes]), NEVER, np.roll(installed[namesakes], 1))
    lacking = np.flatnonzero(~np.isin(namesakes, old))
    lacking = lacking[changes(ours[namesakes[lacking]])]
    index = pd.Index(ours[namesakes[lacking]]).get_indexer(theirs[new])
    new = new[index >= 0]
    lacking = lacking[index[index >= 0]]

    candidates = namesakes[lacking]
    corrects = _is_correction(register.iloc[candidates], lives.iloc[new], next_installed[lacking])
    old[new[corrects]] = candidates[corrects]
    return old


def _is_correction(old: pd.DataFrame, new: pd.DataFrame, next_installed: Integers) -> Flags:
    """Whether each new install date corrects the old life's, rather than starting another life."""
    was = day_numbers(old["installed_on"])
    now = day_numbers(new["installed_on"])
    retired = day_numbers(old["retired_on"].fillna(old["absent_since"]))
    new_retired = day_numbers(new["retired_on"])
    age = years_between(new["installed_on"].to_numpy(), new["read_at"].to_numpy())
    recent = (age < NEW_ASSET_YEARS) & ((now > was) | (was == NEVER))
    came_before = (new_retired <= was) & (was < NEVER)
    precision = np.maximum(old["installed_precision"].to_numpy(), new["installed_precision"].to_numpy())
    return np.select(
        [(now == NEVER) | same_period(was, now, precision), retired < NEVER, next_installed < NEVER],
        [True, retired == new_retired, now < next_installed],
        ~recent & ~came_before,
    ).astype(bool)


def compacted(register: pd.DataFrame) -> pd.DataFrame:
    """The register with its labels and attributes as categories, which later steps get through faster."""
    names = [name for name in (*LABELS, *attribute_columns(register)) if register[name].dtype != "category"]
    return register.assign(**{name: as_category(register[name]) for name in names})


def in_full(register: pd.DataFrame) -> pd.DataFrame:
    """The reverse of `compacted`. Files are merged in this form."""
    return register.assign(
        **{name: as_text(register[name]) for name in (*LABELS, *attribute_columns(register))}
    )


def as_it_stood(register: pd.DataFrame, end: np.datetime64 | None) -> pd.DataFrame:
    """The lives that began before `end`, with retirements by absence, and none from `end` on."""
    if end is not None:
        register = compacted(in_full(register[~(register["installed_on"] >= end)]))
    retired = register["retired_on"].fillna(register["absent_since"])
    if end is not None:
        retired = retired.where(retired < end)
    register = register.assign(
        retired_by_absence=retired.notna() & register["retired_on"].isna(),
        retired_precision=register["retired_precision"] * register["retired_on"].notna(),
        retired_on=retired,
    )
    return register.drop(columns=["absent_since", "shared", "source"]).reset_index(drop=True)
