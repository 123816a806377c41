"""Asset lives: when each began and ended, and which one an event belongs to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridage.history.arrays import NEVER, as_text, by_day, day_numbers, from_day_numbers, search_sorted
from gridage.history.history import ClassFacts
from gridage.schemas.arrays import Flags, Integers
from gridage.schemas.calendar import TO_THE_DAY, same_period
from gridage.schemas.config import Config

#: A millimetre. A failure of anything smaller, such as a sliver in a GIS, would give a rate that overflows.
LEAST_WEIGHT = 1e-6


def class_facts(assets: pd.DataFrame, config: Config) -> dict[str, ClassFacts]:
    """A class is measured by length when at least half of its assets have one."""
    facts = {}
    for name, share in (assets["length_km"] > 0).groupby(assets["asset_class"]).mean().items():
        on_failure = config.asset_class(name).on_failure or ("repair" if share >= 0.5 else "replace")
        facts[name] = ClassFacts(by_length=bool(share >= 0.5), replaced=on_failure == "replace")
    return facts


def weights(assets: pd.DataFrame, classes: dict[str, ClassFacts]) -> np.ndarray:
    """Each row's units, or its km in a class by length. A missing length is the median of its class."""
    weight, length = np.ones(len(assets)), assets["length_km"].to_numpy()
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
        row, day, too_new = row[successors], day[successors], too_new[successors]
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
    number, installed = lost["id_number"].to_numpy(), day_numbers(lost["installed_on"])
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
