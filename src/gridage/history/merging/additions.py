"""Registers with no class, such as `asset_id,parent_id`, which add columns to the assets of the others.

Their rows are kept apart from the lives until those are wanted, so the order of the files does not matter,
and such a file never retires an asset or becomes its source.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence

import numpy as np
import pandas as pd

from gridage.history.arrays import among, as_text, pick, stacked
from gridage.history.attributes import attribute_columns
from gridage.history.merging.register import OPTIONAL, compacted, in_full
from gridage.readers.kinds.connectivity import LINKS, device_of
from gridage.schemas.arrays import Flags
from gridage.schemas.outcome import Finding, examples_of


def strangers(register: pd.DataFrame) -> Iterator[tuple[int, Finding | None, bool]]:
    """For each file version with no class: what to say of its unknown ids, and whether they are most."""
    classless = register["asset_class"].isna().to_numpy()
    if not classless.any():
        return
    known = register["asset_id"][~classless | register["device"].notna().to_numpy()]
    for version, rows in register[classless].groupby("version"):
        unknown = rows[~among(rows["asset_id"], known) | elsewhere(rows, [register])]
        if unknown.empty:
            yield int(version), None, False
            continue
        name = rows["source_file"].iloc[0]
        message = (
            f"No column of {name} is recognised as asset_class, so it can only add columns to known assets. "
            f"But {len(unknown):,} of its {len(rows):,} ids, such as {unknown['asset_id'].iloc[0]}, are in "
            "no register or belong to assets at other nodes. Add those assets, or set columns.asset_class or "
            "constants.asset_class in the file's [sources] block."
        )
        finding = Finding("column_in_doubt", name, message, examples_of(unknown))
        yield int(version), finding, 2 * len(unknown) > len(rows)


def elsewhere(rows: pd.DataFrame, registers: Sequence[pd.DataFrame]) -> Flags:
    """The rows whose ids belong to assets at other nodes, as where each layer of a GIS numbers from 1.

    There are none unless they are most of the rows with such an id, since a few may be corrections.
    """
    if not registers or rows["from_node"].isna().all():
        return np.zeros(len(rows), dtype=bool)
    placed = pd.concat(each[["asset_id", "asset_class", "from_node", "to_node"]] for each in registers)
    placed = placed.dropna(subset=["asset_class", "from_node"]).drop_duplicates("asset_id", keep="last")
    theirs = placed.set_index("asset_id").reindex(rows["asset_id"]).set_axis(rows.index)
    both = theirs["from_node"].notna() & rows["from_node"].notna()
    apart = both & (rows["from_node"] != theirs["from_node"]) & (rows["from_node"] != theirs["to_node"])
    return apart.to_numpy() & (2 * apart.sum() > both.sum() > 2)


def applied(register: pd.DataFrame, held_back: Container[int]) -> pd.DataFrame:
    """The lives, with the added values on the latest life of each id. The later file's value wins.

    A device that no register lists is an asset of its own, whose class is the kind of device.
    """
    classless = register["asset_class"].isna().to_numpy()
    if not classless.any():
        return register
    register = in_full(register)
    lives = register[~classless]
    added = register[classless]
    added = added[~added["version"].isin([one for one in added["version"].unique() if one in held_back])]
    devices = added[added["device"].notna() & ~among(added["asset_id"], lives["asset_id"])]
    devices = devices.drop_duplicates("asset_id", keep="last")
    lives = stacked([lives, devices.assign(asset_class=devices["device"])])
    order = lives[["retired_on", "installed_on"]].sort_values(["retired_on", "installed_on"]).index
    is_latest = ~lives["asset_id"][order].duplicated(keep="last").sort_index().to_numpy()
    for version, rows in added.groupby("version"):
        rows = rows.drop_duplicates("asset_id", keep="last")
        found = np.where(is_latest, pd.Index(rows["asset_id"]).get_indexer(lives["asset_id"]), -1)
        for column in (*OPTIONAL, *attribute_columns(rows)):
            if rows[column].isna().all():
                continue
            values = pick(rows[column], found)
            wins = values.notna() & (lives[column].isna() | (lives["version"] < version))
            lives[column] = lives[column].mask(wins, values)
            if column.endswith("_on"):
                precision = column.replace("_on", "_precision")
                lives[precision] = np.where(wins, rows[precision].to_numpy()[found], lives[precision])
    if added[list(LINKS)].notna().any(axis=None):
        # The register was read with no connectivity, so its classes have not yet shown its devices.
        classes = as_text(lives["asset_class"])
        stated = set(classes[lives["device"].notna() & (lives["device"] != "source")])
        kinds = {} if stated else {name: device_of(name) or None for name in classes.unique()}
        lives["device"] = lives["device"].fillna(classes.map(kinds).astype("str"))
    return compacted(lives)


def rows_used(register: pd.DataFrame, lives: pd.DataFrame, held_back: Container[int]) -> dict[int, int]:
    """For each file version with no class, the number of its rows that bear on the `lives` in force."""
    added = register.loc[register["asset_class"].isna(), ["asset_id", "version"]]
    counts = (
        added["version"][among(added["asset_id"], lives["asset_id"])].value_counts() if len(added) else {}
    )
    return {int(version): int(count) for version, count in counts.items() if version not in held_back}
