"""The register: the union of the asset files, with replacements told from corrections."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from gridage.history.arrays import (
    NEVER,
    as_category,
    as_text,
    by_day,
    changes,
    codes_of,
    day_numbers,
    pick,
    stacked,
)
from gridage.history.attributes import attribute_columns
from gridage.history.labels import LABELS, respell
from gridage.history.lives import life_keys
from gridage.schemas.arrays import Flags, Integers
from gridage.schemas.calendar import same_period, years_between
from gridage.schemas.inputs import ASSETS

#: An install date this young when first read is a new asset's, and no correction of the old one's.
NEW_ASSET_YEARS = 2
OPTIONAL = tuple(column.name for column in ASSETS.columns if not column.required)


def enter(
    rows: pd.DataFrame, read_at: np.datetime64, *, whole: bool
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """One file's lives; its rows that repeat a life with other values; and those in service that share an id.

    The last row of a life counts. `whole` says that the file is its source's whole truth, so that absence
    from it can retire an asset.
    """
    (ids,), in_service = codes_of(rows["asset_id"]), rows["retired_on"].isna().to_numpy()
    twins = rows[in_service & (np.bincount(ids, in_service)[ids] > 1)]
    life = pd.Series(by_day(ids, day_numbers(rows["installed_on"])))
    conflicts = rows.iloc[:0]
    if not life.is_unique:
        repeats = rows[life.duplicated(keep=False)].drop_duplicates(["asset_id", "asset_class", *OPTIONAL])
        conflicts = repeats[life[repeats.index].duplicated()]
        rows = rows[~life.duplicated(keep="last")].reset_index(drop=True)
    never = np.datetime64("NaT", "us")
    lives = rows.assign(asset_key=life_keys(rows), read_at=read_at, absent_since=never, may_vanish=whole)
    return lives, conflicts, twins


def absent(register: pd.DataFrame, lives: pd.DataFrame, source: str) -> tuple[Flags, Flags]:
    """The register's assets in service from `source`, and those of them that `lives` lacks."""
    listed = (register["source"] == source).to_numpy()
    listed = listed & register["retired_on"].isna().to_numpy() & register["absent_since"].isna().to_numpy()
    ours, theirs = codes_of(register["asset_id"], lives["asset_id"])
    return listed, listed & ~np.isin(ours, theirs)


def clashes(register: pd.DataFrame, lives: pd.DataFrame) -> pd.DataFrame:
    """Those of `lives` whose id is in service in `register` with another class and another install date."""
    register = register[register["retired_on"].isna()].drop_duplicates("asset_id")
    old = pd.Index(register["asset_id"]).get_indexer(lives["asset_id"])
    lives, old = lives[old >= 0], register.iloc[old[old >= 0]]
    classes, old_classes = codes_of(*respell([lives["asset_class"], old["asset_class"]]))
    return lives[
        (classes != old_classes) & (lives["installed_on"].to_numpy() != old["installed_on"].to_numpy())
    ]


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
        precision, undated = f"{event}_precision", lives[f"{event}_on"].isna()
        lives[precision] = np.where(undated & known, register[precision].to_numpy()[old], lives[precision])
    attributes = attribute_columns(register, lives)
    register, lives = (_with_text_columns(frame, attributes) for frame in (register, lives))
    for column in (*OPTIONAL, *attributes):
        erases = later_run & (column in columns and column != "installed_on")
        lives[column] = lives[column].fillna(pick(register[column], np.where(erases, -1, old)))
    lives["asset_key"] = pick(register["asset_key"], old).fillna(lives["asset_key"])
    lives["may_vanish"] &= ~known | register["may_vanish"].to_numpy()[old]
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
    installed, new_installed = day_numbers(register["installed_on"]), day_numbers(lives["installed_on"])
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
    new, lacking = new[index >= 0], lacking[index[index >= 0]]

    candidates = namesakes[lacking]
    corrects = _is_correction(register.iloc[candidates], lives.iloc[new], next_installed[lacking])
    old[new[corrects]] = candidates[corrects]
    return old


def _is_correction(old: pd.DataFrame, new: pd.DataFrame, next_installed: Integers) -> Flags:
    """Whether each new install date corrects the old life's, rather than starting another life."""
    was, now = day_numbers(old["installed_on"]), day_numbers(new["installed_on"])
    retired, new_retired = (
        day_numbers(old["retired_on"].fillna(old["absent_since"])),
        day_numbers(new["retired_on"]),
    )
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
    return register.drop(columns=["absent_since", "may_vanish", "source"]).reset_index(drop=True)
