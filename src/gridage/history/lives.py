"""Asset lives: when each began and ended, and which one an event belongs to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridage.history.arrays import NEVER, as_text, by_day, day_numbers, flags, from_day_numbers, search_sorted
from gridage.history.attributes import attribute_columns
from gridage.history.history import ClassFacts
from gridage.schemas.arrays import Flags, Integers
from gridage.schemas.calendar import TO_THE_DAY, same_period
from gridage.schemas.config import Config

#: A millimetre. A failure of anything smaller, such as a sliver in a GIS, would give a rate that overflows.
LEAST_WEIGHT = 1e-6
#: The age in days, on the first day observed, where no asset at all is dated before that day.
USUAL_AGE = 7305
#: An asset that is installed within this many days of another's retirement may have taken its place.
RENEWED_WITHIN = 7
#: A retirement up to this many days after a failure of the asset was forced by it.
FORCED_WITHIN = 90


def class_facts(assets: pd.DataFrame, config: Config) -> dict[str, ClassFacts]:
    """A class is measured by length when at least half of its assets have one."""
    facts = {}
    for name, share in (assets["length_km"] > 0).groupby(assets["asset_class"]).mean().items():
        on_failure = config.asset_class(name).on_failure or ("repair" if share >= 0.5 else "replace")
        facts[name] = ClassFacts(by_length=bool(share >= 0.5), replaced=on_failure == "replace")
    return facts


def weights(assets: pd.DataFrame, classes: dict[str, ClassFacts]) -> np.ndarray:
    """Each row's units, or its km in a class by length. A missing length is the median of its class."""
    weight = np.ones(len(assets))
    length = assets["length_km"].to_numpy()
    for name, facts in classes.items():
        if facts.by_length:
            members = (assets["asset_class"] == name).to_numpy()
            own = length[members]
            weight[members] = np.where(own > 0, own, np.median(own[own > 0]))
    weight *= assets["quantity"].fillna(1).to_numpy()
    return np.where(weight > 0, np.maximum(weight, LEAST_WEIGHT), weight)


def in_order(assets: pd.DataFrame) -> pd.DataFrame:
    """Sorted by id and install date. A life with no stated end ends when the id's next one begins.

    That is marked `retired_by_successor`. But a part of a line that is retired succeeds no other part.
    """
    key = by_day(assets["id_number"].to_numpy(), day_numbers(assets["installed_on"]))
    if (np.diff(key) < 0).any():
        assets = assets.iloc[np.argsort(key, kind="stable")].reset_index(drop=True)
    stated = assets["retired_on"].notna()
    retired_part = stated & ~assets["retired_by_absence"] & (assets["length_km"] > 0)
    beside = retired_part.shift(-1, fill_value=False) & (assets["version"].diff(-1) == 0)
    succeeded = (assets["id_number"].diff(-1) == 0) & ~beside
    inferred = assets.get("retired_by_successor", pd.Series(False, assets.index)).eq(True)
    of_successor = np.roll(assets["installed_precision"], -1) * succeeded
    return assets.assign(
        retired_on=assets["retired_on"].fillna(assets["installed_on"].shift(-1).where(succeeded)),
        retired_precision=np.where(stated, assets["retired_precision"], of_successor),
        retired_by_successor=inferred | (succeeded & ~stated),
    )


@dataclass(frozen=True)
class LifeIndex:
    """The lives of a register that is `in_order`, as day numbers, for finding an event's asset."""

    number: Integers
    installed: Integers
    retired: Integers
    installed_precision: Integers
    retired_precision: Integers
    replaced: Flags

    @classmethod
    def of(cls, assets: pd.DataFrame, classes: dict[str, ClassFacts]) -> LifeIndex:
        """The lives of these assets."""
        replaced = [name for name, facts in classes.items() if facts.replaced]
        # A last row that is nobody's, for position -1 to land on.
        return cls(
            np.append(assets["id_number"].to_numpy(), -2),
            np.append(day_numbers(assets["installed_on"]), NEVER),
            np.append(day_numbers(assets["retired_on"]), NEVER),
            np.append(assets["installed_precision"], TO_THE_DAY),
            np.append(assets["retired_precision"], TO_THE_DAY),
            np.append(assets["asset_class"].isin(replaced).to_numpy(), False),
        )

    def latest(self, number: Integers, day: Integers) -> Integers:
        """The position of the last life that sorts at or before (id, day). It may be another id's."""
        up_to = np.append(np.cumsum(np.bincount(self.number[:-1])), [len(self.number) - 1, 0])
        found = up_to[np.minimum(number, len(up_to) - 2)] - 1
        # Most events come after their id's last life began.
        early = np.flatnonzero((self.installed[found] > day) & (self.number[found] == number))
        lives = by_day(self.number, self.installed)[:-1]
        found[early] = search_sorted(lives, by_day(number[early], day[early]), "right") - 1
        return found

    def at(self, number: Integers, day: Integers, *, failure: bool) -> Integers:
        """The life that an event belongs to, or -1.

        The day of retirement belongs to the retired asset. In a class that is replaced on failure, a failure
        on the install day is the old unit's. Where only a month or a year is known, it stands for that day.
        """
        row = self.latest(number, day)
        own = self.number[row] == number
        too_new = np.zeros(len(row), dtype=bool)
        if failure:
            installed = self.installed[row]
            too_new = self.replaced[row] & (
                (installed == day) | same_period(installed, day, self.installed_precision[row])
            )
        found = np.where(own & ~too_new & self._lasts_until(row, day), row, -1)

        successors = np.flatnonzero(own & np.append(False, np.diff(self.number) == 0)[row])
        row = row[successors]
        day = day[successors]
        too_new = too_new[successors]
        retired = self.retired[row - 1]
        belongs_to_earlier = (retired == day) | (
            too_new & same_period(retired, day, self.installed_precision[row])
        )
        belongs_to_earlier |= (found[successors] < 0) & self._lasts_until(row - 1, day)
        found[successors[belongs_to_earlier]] = row[belongs_to_earlier] - 1
        return found

    def _lasts_until(self, row: Integers, day: Integers) -> Flags:
        return (day <= self.retired[row]) | same_period(self.retired[row], day, self.retired_precision[row])


def _year(days: np.ndarray) -> np.ndarray:
    return days.astype("datetime64[D]").astype("datetime64[Y]")


def life_keys(assets: pd.DataFrame) -> pd.Series:
    """The id and the install date that a life was first seen with."""
    codes, days = pd.factorize(assets["installed_on"], use_na_sentinel=False)
    suffixes = pd.array(np.char.add("@", days.to_numpy().astype("datetime64[D]").astype(str)), dtype="str")
    return assets["asset_id"] + suffixes.take(codes)


def rebuilt_lives(
    orphans: pd.DataFrame, assets: pd.DataFrame, classes: dict[str, ClassFacts]
) -> pd.DataFrame:
    """Lives that the register has lost, from failures that state their asset's install date.

    Such a life ends with its last failure. A repaired one with a successor lasts until that is installed.
    """
    lost = (
        orphans[orphans["asset_installed_on"] < orphans["started_at"].dt.floor("D")]
        .groupby(["id_number", "asset_installed_on"], as_index=False)
        .last()
        .rename(
            columns={"asset_installed_on": "installed_on", "asset_installed_precision": "installed_precision"}
        )
    )
    lives = LifeIndex.of(assets, classes)
    number = lost["id_number"].to_numpy()
    installed = day_numbers(lost["installed_on"])
    before = lives.latest(number, installed)
    follows = np.where(lives.number[before + 1] == number, before + 1, -1)
    # A date that falls within a registered life, or in the year in which one began, is that life's.
    known = (lives.number[before] == number) & (installed < lives.retired[before])
    known |= (follows >= 0) & (_year(lives.installed[follows]) == _year(installed))
    failed = day_numbers(lost["started_at"])
    known |= (follows >= 0) & (_year(lives.installed[follows]) < _year(failed))
    heir = assets.reindex(follows).reset_index(drop=True)
    for column in ("asset_class", "feeder_id", "region", "voltage_level"):
        lost[column] = lost[column].fillna(as_text(heir[column]))
    repaired = (follows >= 0) & ~lives.replaced[follows]
    lost = lost.assign(
        retired_on=from_day_numbers(np.where(repaired, np.maximum(lives.installed[follows], failed), failed)),
        length_km=heir["length_km"],
        customers=heir["customers"],
        quantity=1.0,
        asset_key=life_keys(lost) + "#rebuilt",
        install_imputed=False,
        retired_precision=TO_THE_DAY,
        retired_by_absence=False,
        rebuilt=True,
    )
    return lost[~known & lost["asset_class"].isin(list(classes))].filter(assets.columns)


def ended_by(retired: Integers, precision: Integers, asset: Integers, failed: Integers) -> Flags:
    """Which failures their asset's retirement followed within FORCED_WITHIN days, as far as its date shows.

    `retired` and `precision` are by asset, and `asset` and the day `failed` by failure.
    """
    ended = retired[asset]
    latest = failed + FORCED_WITHIN
    vaguely = same_period(ended, failed, precision[asset]) | same_period(ended, latest, precision[asset])
    return ((failed <= ended) & (ended <= latest)) | vaguely


def lost_lives(successors: Integers, assets: pd.DataFrame, start: int) -> pd.DataFrame:
    """The units that stood where these stand now, and whose rows the register has overwritten or deleted.

    Each was retired when its successor was installed. Its age follows its neighbours: it takes the median
    install date of the class's units on its feeder that are older than the day `start`, or else of the class.
    """
    days = day_numbers(assets["installed_on"])
    older = pd.Series(np.where((days < start) & ~flags(assets["install_imputed"]), days, np.nan))
    guess = pd.Series(np.nan, successors)
    for labels in (["asset_class", "feeder_id"], ["asset_class"]):
        guess = guess.fillna(older.groupby([assets[label] for label in labels]).transform("median"))
    installed = np.minimum(guess.fillna(start - USUAL_AGE).to_numpy(np.int64), days[successors] - 366)
    lost = assets.iloc[successors]
    lost = lost.assign(
        installed_on=from_day_numbers(installed),
        installed_precision=TO_THE_DAY,
        install_imputed=True,
        retired_on=lost["installed_on"],
        retired_precision=lost["installed_precision"],
        retired_by_absence=False,
        rebuilt=True,
        asset_key=lost["asset_key"] + "#predecessor",
    )
    for name in attribute_columns(lost):
        lost[name] = lost[name].where(np.zeros(len(lost), dtype=bool))
    return lost


def is_lost(assets: pd.DataFrame) -> Flags:
    """The rows that are `lost_lives`."""
    return flags(assets["rebuilt"]) & flags(assets["install_imputed"])


def renumbered(assets: pd.DataFrame, first_seen: Integers) -> tuple[Integers, Integers]:
    """The rows that are an asset under an id that it no longer has, and the row of each one's new id.

    A GIS retires an id when an asset is redrawn or split, and the new rows keep its install date. So a row
    is taken for an old id if all of this holds:

    - It is retired, and nothing of its class was installed on its feeder then.
    - One other row has its class, feeder, install date, size and position. Or several have its class, feeder
      and install date, and their lengths add up to its own.
    - Nothing is known of those rows from before its retirement. `first_seen` is by id number.
    - If it is retired only by its absence, the register that last listed it did not list those rows yet.
    """
    nothing = np.zeros(0, dtype=np.int64)
    number = assets["id_number"].to_numpy()
    installed = day_numbers(assets["installed_on"])
    retired = day_numbers(assets["retired_on"])
    if not (retired < NEVER).any():
        return nothing, nothing
    feeder = assets["feeder_id"].array.codes.astype(np.int64) + 1
    part = feeder * len(assets["asset_class"].cat.categories) + assets["asset_class"].array.codes
    key = by_day(part, np.minimum(installed, NEVER - 1))
    ended = np.flatnonzero((retired < NEVER) & (installed < NEVER) & (np.bincount(number)[number] == 1))
    if not len(ended):
        return nothing, nothing
    installs = np.sort(key)
    margin = np.maximum(31 * assets["retired_precision"].to_numpy(np.int64)[ended], RENEWED_WITHIN)
    before, after = (
        np.searchsorted(installs, by_day(part[ended], retired[ended] + side * margin)) for side in (-1, 1)
    )
    ended = ended[before == after]
    rows = np.flatnonzero(np.isin(key, key[ended]))
    alike = assets.iloc[rows][["length_km", "quantity", "customers", "latitude", "longitude"]].assign(
        row=rows,
        key=key[rows],
        retired=retired[rows],
        seen=first_seen[number[rows]],
        old=np.isin(rows, ended),
        first_version=assets.get("first_version", assets["version"]).to_numpy()[rows],
        listed_until=np.where(flags(assets["retired_by_absence"])[rows], assets["version"].iloc[rows], -1),
    )
    # A year, a class and a feeder alone are shared by too many assets.
    telling = (assets["installed_precision"].to_numpy()[rows] == TO_THE_DAY) & (feeder[rows] > 0)
    telling |= (
        alike["length_km"].notna() | alike["latitude"].notna() | flags(assets["retired_by_absence"])[rows]
    )
    alike["old"] &= telling
    old = [nothing]
    new = [nothing]
    for columns in (["key", "length_km", "quantity", "customers", "latitude", "longitude"], ["key"]):
        group = alike.groupby(columns, dropna=False).ngroup()
        first = alike["retired"] == alike["retired"].groupby(group).transform("min")
        former = alike[first & (first.groupby(group).transform("sum") == 1) & alike["old"]]
        others = alike[~first].sort_values("length_km", kind="stable").groupby(group)
        others = others.agg(
            row=("row", "last"),
            count=("row", "size"),
            km=("length_km", "sum"),
            seen=("seen", "min"),
            first_version=("first_version", "min"),
        ).reindex(group[former.index])
        others.index = former.index
        adds_up = (others["count"] > 1) & np.isclose(others["km"], former["length_km"], rtol=0.005)
        same = (others["count"] == 1) if len(columns) > 1 else adds_up
        same &= others["seen"] >= former["retired"] - RENEWED_WITHIN
        same &= others["first_version"] > former["listed_until"]
        old.append(former["row"][same].to_numpy(np.int64))
        new.append(others["row"][same].to_numpy(np.int64))
        alike = alike[~group.isin(group[former.index[same]])]
    return np.concatenate(old), np.concatenate(new)
