"""The register's labels, by which a scenario picks assets and groups them into projects."""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.forecast.fleet import Fleet
from gridage.schemas.arrays import Flags, Integers
from gridage.schemas.config.attributes import ATTRIBUTE_PREFIX
from gridage.schemas.config.faults import Fault, KeyPath, ScenarioError, dotted
from gridage.schemas.config.loading import CONFIG_FILE
from gridage.schemas.text import fold, listed

BUILT_IN = ("asset_id", "asset_class", "feeder_id", "region", "voltage_level")


class Groups(NamedTuple):
    """Each asset's group, with the classes end to end. An asset with no label is a group by itself."""

    number: Integers
    total: int
    column: str


def refusal(scenario: str, key: str | KeyPath, fault: str) -> ScenarioError:
    """The error for a key of a scenario that the data cannot support."""
    path = (key,) if isinstance(key, str) else key
    message = f'{CONFIG_FILE}: the key {dotted(path)} of scenario "{scenario}" {fault}'
    return ScenarioError(message, [Fault(path, "It $text", {"text": fault})])


def comparable(value: object) -> str:
    """A label in the form in which it is compared: 22, "22.0" and "22" are one."""
    text = fold(str(value))
    return text.removesuffix(".0") if text.replace(".", "", 1).isdigit() else text


class Labels:
    """Looks up the columns of `assets`, which has a row for each asset life."""

    def __init__(self, assets: pd.DataFrame, fleets: Sequence[Fleet]) -> None:
        self.assets = assets
        self.fleets = fleets
        names = [name for name in assets if name in BUILT_IN or name.startswith(ATTRIBUTE_PREFIX)]
        self.columns = {name.removeprefix(ATTRIBUTE_PREFIX): name for name in names}
        self._codes: dict[str, tuple[Integers, pd.Index]] = {}

    def column(self, name: str, scenario: str, key: str | KeyPath) -> str:
        """The register's column that the user means. Raises ConfigError if there is none."""
        for known, column in self.columns.items():
            if fold(known) == fold(name):
                return column
        raise refusal(
            scenario,
            key,
            f'names "{name}", and the register has no such column. Use {", ".join(self.columns)}, or add '
            "the column to keep under [attributes].",
        )

    def matching(self, where: Mapping[str, Sequence[str]], scenario: str, key: KeyPath) -> list[Flags]:
        """For each fleet, the assets that have one of the values in every column that `key` names."""
        chosen = np.ones(len(self.assets), dtype=bool)
        for name, values in where.items():
            codes, found = self._factorised(self.column(name, scenario, key))
            # Ids are too many to fold, and are usually copied exactly.
            wanted = found.isin(values)
            if wanted.sum() < len(set(values)) or name != "asset_id":
                known = pd.Index([comparable(each) for each in found])
                wanted = known.isin([comparable(each) for each in values])
                for value in (each for each in values if comparable(each) not in known):
                    at = (*key, name) if key[-1] == "where" else key
                    raise refusal(scenario, at, _unknown_value(name, value, found))
            chosen &= np.append(wanted, False)[codes]
        return [chosen[fleet.rows] for fleet in self.fleets]

    def groups(self, name: str, scenario: str) -> Groups:
        """The groups of `group_by`."""
        column = self.column(name, scenario, "group_by")
        codes, found = self._factorised(column)
        number = np.concatenate([codes[fleet.rows] for fleet in self.fleets])
        if (blank := number < 0).all():
            raise refusal(scenario, "group_by", f'names "{name}", which no asset has. Choose another column.')
        number[blank] = len(found) + np.arange(blank.sum())
        return Groups(number, len(found) + int(blank.sum()), column)

    def _factorised(self, column: str) -> tuple[Integers, pd.Index]:
        if column not in self._codes:
            codes, found = pd.factorize(self.assets[column], sort=True)
            self._codes[column] = codes, pd.Index(found).astype("str")
        return self._codes[column]


def _unknown_value(name: str, value: str, found: pd.Index) -> str:
    near = difflib.get_close_matches(value, found[:5000], n=1)
    known = f"It has {listed(found.tolist(), 8)}." if len(found) else "That column is empty."
    what = name.removesuffix("_id").replace("_", " ")
    return f'names the {what} "{value}", and no asset has it. ' + (
        f"Did you mean {near[0]}?" if near else known
    )
