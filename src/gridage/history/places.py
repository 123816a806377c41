"""Where each outage may have struck.

An outage system records what tripped, and seldom what failed. So an outage gives a set of candidate assets:
the asset that it names, the zone of the device that opened, its feeder, or the whole network. Its class and
its voltage level narrow the set. If they leave nothing, no model covers the outage.
"""

from __future__ import annotations

import re
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridage.history.arrays import NEVER, codes_in, day_numbers, flags, pick
from gridage.history.history import ClassFacts
from gridage.network.trace import Network
from gridage.readers.kinds.connectivity import device_of
from gridage.schemas.arrays import Flags, Integers
from gridage.schemas.text import fold

#: The devices that open by themselves when something fails.
PROTECTIVE = ("breaker", "recloser", "fuse")
#: Devices cannot really have this share of the failures, while each has this many times as many as another
#: asset. The outage system then names the device that opened.
MOST_ON_DEVICES = 0.2
TIMES_OTHER_ASSETS = 3.0
#: A feeder's zones are not used if more than this share of its assets lie in none.
MOST_WITHOUT_ZONE = 0.1

#: What an outage says about where it struck.
PLACING_COLUMNS = ["started_at", "zone", "feeder_id", "asset_class", "voltage_level", "excluded"]

_KILOVOLTS = re.compile(r"(\d+(?:[.,]\d+)?) ?(k?v)?")
_LOW_VOLTAGE = re.compile(r"\b(lv|low|secondary|bt|nn|ns)\b")
_HIGHER_VOLTAGE = re.compile(r"\b(mv|hv|ehv|medium|high|primary|mt|vn|ms)\b")


class Scope(IntEnum):
    """The set of assets that an outage may have struck, from the widest to the narrowest."""

    UNCOVERED = 0
    NETWORK = 1
    FEEDER = 2
    ZONE = 3
    ASSET = 4


def device_kinds(assets: pd.DataFrame, classes: dict[str, ClassFacts]) -> pd.Series:
    """What device each asset is. If the register marks none, the names of its classes say so."""
    if assets["device"].notna().any():
        return assets["device"]
    names = assets["asset_class"].cat.categories
    kinds = [None if name not in classes or classes[name].by_length else device_of(name) for name in names]
    return pick(pd.Series([kind or None for kind in kinds], dtype="str"), assets["asset_class"].array.codes)


def is_fuse(assets: pd.DataFrame, classes: dict[str, ClassFacts]) -> Flags:
    """Which assets are fuses."""
    return device_kinds(assets, classes).isin(["fuse"]).to_numpy()


def last_rows(assets: pd.DataFrame, numbers: Integers) -> Integers:
    """The last row of the register that has each of these id numbers, or -1."""
    own = assets["id_number"].to_numpy()
    rows = np.full(max(own.max(initial=0), numbers.max(initial=0)) + 2, -1)
    rows[own] = np.arange(len(own))
    return rows[numbers]


def with_opened_devices(outages: pd.DataFrame, assets: pd.DataFrame, kinds: pd.Series) -> pd.DataFrame:
    """Tell the device that opened from the asset that failed, whichever column names it.

    Both frames have `id_number`, and the outages have `device_number`. `kinds` is from `device_kinds`.
    """
    number = outages["id_number"].to_numpy()
    device = outages["device_number"].to_numpy()
    is_plain = np.append(kinds.isna().to_numpy(), False)
    failed = (number < 0) & is_plain[last_rows(assets, device)]
    number = np.where(failed, device, number)

    protective = np.append(kinds.isin(PROTECTIVE).to_numpy(), False)
    row = last_rows(assets, number)
    opened = protective[row]
    stated_class = outages["asset_class"]
    if protective.any():
        names = assets["asset_class"].cat.categories
        class_of = np.append(assets["asset_class"].array.codes, -1)
        stated = codes_in(stated_class, names)
        of_devices = np.bincount(class_of[:-1], ~protective[:-1], len(names)) == 0
        # Some systems copy the class from the device, too.
        by_class = (row < 0) & np.append(of_devices, False)[stated]
        counted = outages["counted"].to_numpy()
        if _too_many((opened | by_class)[counted].sum(), counted.sum(), protective[:-1].mean()):
            copied = by_class | (opened & (stated == class_of[row]))
            stated_class = stated_class.mask(copied)
        else:
            opened &= (stated >= 0) & (stated != class_of[row])

    device = np.where(opened & (device < 0), number, device)
    return outages.assign(
        asset_id=outages["asset_id"].mask(failed, outages["device_id"]).mask(opened),
        device_id=outages["device_id"].fillna(outages["asset_id"].where(opened)),
        asset_class=stated_class,
        id_number=np.where(opened, -1, number),
        device_number=device,
    )


def _too_many(on_devices: int, failures: int, share_of_assets: float) -> bool:
    """Whether devices carry far more of the failures than devices can."""
    others = failures - on_devices
    per_device = on_devices * (1 - share_of_assets)
    return on_devices > max(MOST_ON_DEVICES * failures, 5) and (
        per_device > TIMES_OTHER_ASSETS * others * share_of_assets
    )


def zones_of(assets: pd.DataFrame, network: Network | None) -> Integers:
    """Each asset's zone, as the `id_number` of the device that opens when it fails. It is -1 if not known."""
    if network is None:
        return np.full(len(assets), -1)
    return np.append(assets["id_number"].to_numpy(), -1)[network.protected_by]


def opened_zones(device: Integers, assets: pd.DataFrame) -> Integers:
    """The zone behind each of these devices. A device that protects nothing stands for the zone around it."""
    zone = assets["zone"].to_numpy()
    around = np.append(zone, -1)[last_rows(assets, device)]
    return np.where(np.isin(device, zone, kind="table"), device, around)


def scopes(outages: pd.DataFrame, assets: pd.DataFrame, classes: dict[str, ClassFacts]) -> NDArray[np.int8]:
    """The narrowest Scope in which each of these outages, which name no known asset, has a candidate.

    An outage with no class is left uncovered if it names a feeder that has no candidate, since it then struck
    a part of the network that the register lacks. So is an excluded one that says nothing of its place.
    """
    scope = np.full(len(outages), Scope.UNCOVERED, dtype=np.int8)
    elsewhere = outages["feeder_id"].notna().to_numpy() & assets["feeder_id"].notna().any()
    elsewhere |= flags(outages["excluded"])
    for each in (Scope.ZONE, Scope.FEEDER, Scope.NETWORK):
        open_ = scope == Scope.UNCOVERED
        if each is Scope.ZONE:
            open_ &= ~_on_feeders_partly_traced(outages, assets, classes)
        if each is Scope.NETWORK:
            open_ &= outages["asset_class"].notna().to_numpy() | ~elsewhere
        if open_.any():
            found = possible_classes(outages[open_], assets, classes, each).any(axis=1)
            scope[np.flatnonzero(open_)[found]] = each
    return scope


def _on_feeders_partly_traced(
    outages: pd.DataFrame, assets: pd.DataFrame, classes: dict[str, ClassFacts]
) -> Flags:
    """The outages on feeders where the zones lack many of the assets, which would never be candidates."""
    theirs, ours = place_codes(outages, assets, Scope.FEEDER)
    failing = [name for name, facts in classes.items() if not facts.only_switches]
    counted = (assets["asset_class"].isin(failing) & assets["retired_on"].isna()).to_numpy() & (ours >= 0)
    feeders = len(assets["feeder_id"].cat.categories) + 1
    without_zone = np.bincount(ours[counted], assets["zone"].to_numpy()[counted] < 0, feeders)
    return (without_zone > MOST_WITHOUT_ZONE * np.bincount(ours[counted], None, feeders))[theirs]


def place_codes(outages: pd.DataFrame, assets: pd.DataFrame, scope: Scope) -> tuple[Integers, Integers]:
    """The zone, the feeder or the network of each outage and of each asset, as a number. None is -1."""
    if scope is Scope.ZONE:
        return outages["zone"].to_numpy(), assets["zone"].to_numpy()
    if scope is Scope.FEEDER:
        feeders = assets["feeder_id"].array
        return codes_in(outages["feeder_id"], feeders.categories), feeders.codes.astype(np.int64)
    return np.zeros(len(outages), dtype=np.int64), np.zeros(len(assets), dtype=np.int64)


def possible_classes(
    outages: pd.DataFrame, assets: pd.DataFrame, classes: dict[str, ClassFacts], scope: Scope
) -> Flags:
    """[outage, class in order of name]: whether the class had a candidate within this scope on that day."""
    names = sorted(classes)
    possible = np.zeros((len(outages), len(names)), dtype=bool)
    theirs, ours = place_codes(outages, assets, scope)
    if not (theirs >= 0).any():
        return possible
    day = day_numbers(outages["started_at"])
    installed = day_numbers(assets["installed_on"])
    retired = day_numbers(assets["retired_on"])
    stated = codes_in(outages["asset_class"], names)
    blank = outages["asset_class"].isna().to_numpy()
    level, asset_level, same_level = voltage_levels(outages, assets)
    levels = same_level.shape[1]
    part = codes_in(assets["asset_class"], names) * levels + asset_level
    part[(ours < 0) | ~(assets["weight"].to_numpy() > 0)] = -1
    places = max(theirs.max(), ours.max(initial=0)) + 2
    for each in np.flatnonzero(np.bincount(part[part >= 0])):
        index, own_level = divmod(int(each), levels)
        members = np.flatnonzero(part == each)
        first = np.full(places, NEVER)
        last = np.full(places, -NEVER)
        np.minimum.at(first, ours[members], installed[members])
        np.maximum.at(last, ours[members], retired[members])
        allowed = (stated == index) | (blank & (not classes[names[index]].only_switches))
        in_service = (first[theirs] < day) & (day <= last[theirs])
        possible[:, index] |= allowed & in_service & same_level[level, own_level]
    return possible


def voltage_levels(outages: pd.DataFrame, assets: pd.DataFrame) -> tuple[Integers, Integers, Flags]:
    """A code for each outage's voltage level and each asset's, and which of them may mean the same level."""
    level, theirs = pd.factorize(outages["voltage_level"])
    ours = assets["voltage_level"].cat.categories
    same = np.ones((len(theirs) + 1, len(ours) + 1), dtype=bool)
    for row, label in enumerate(theirs, start=1):
        same[row, 1:] = ours == label if label in ours else [_may_agree(label, other) for other in ours]
    return level + 1, assets["voltage_level"].array.codes.astype(np.int64) + 1, same


def _may_agree(one: str, other: str) -> bool:
    """Whether two spellings may mean one level, as "MV" and "11 kV" may, and "LV" and "11 kV" may not."""
    low, high = _kilovolts(one)
    other_low, other_high = _kilovolts(other)
    return low <= other_high and other_low <= high


def _kilovolts(label: str) -> tuple[float, float]:
    """The least and the greatest voltage that a label may mean."""
    text = label.lower()
    values = [
        float(number.replace(",", ".")) / (1000 if unit == "v" or (not unit and len(number) > 2) else 1)
        for number, unit in _KILOVOLTS.findall(text)
        if unit or number.isdigit()
    ]
    if values and "v" in text:
        return 0.9 * min(values), 1.1 * max(values)
    if _LOW_VOLTAGE.search(fold(text)):
        return 0.0, 1.0
    return (1.2 if _HIGHER_VOLTAGE.search(fold(text)) else 0.0), np.inf
