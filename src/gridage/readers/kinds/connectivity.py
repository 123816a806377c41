"""What feeds what, as a GIS exports it: the company's words for devices, its open flags and its sources."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridage.readers.ambiguity import Ambiguity, Question, Setting, Support, ask, quoted_list
from gridage.readers.formats.sheet import TEXT, distinct, filled, joined, mask, tidy
from gridage.readers.mapping.headers import key, tokens
from gridage.readers.mapping.reading import Reading
from gridage.readers.parsing.cells import own_word, present, yes_or_no
from gridage.readers.words import WORDS, words
from gridage.schemas.arrays import Flags
from gridage.schemas.inputs import DEVICES
from gridage.schemas.text import fold

LINKS = ("parent_id", "from_node", "to_node")
#: A column with more different values than this lists names, and not kinds.
_MOST_KINDS = 40


def read_connectivity(reading: Reading) -> None:
    """Bring `device` to gridage's words, and settle the open flags and the connected customers."""
    if "asset_id" not in reading.places and "quantity" not in reading.places:
        _read_sources(reading)
        return
    has_links = "from_node" in reading.values or "to_node" in reading.values or _names_parents(reading)
    _read_devices(reading, has_links=has_links)
    if has_links or "device" in reading.values:
        _ask_about_open_flags(reading)
    else:
        reading.blanked.pop("normally_open", None)
    if has_links:
        _read_connected_customers(reading)


def device_of(kind: str) -> str | None:
    """The device that a company's name for a kind means: "" for none, and None if it is not known."""
    text = f" {' '.join(tokens(kind))} "
    for device in WORDS["devices"]:
        if any(f" {word} " in text or f" {word}s " in text for word in words("devices", device)):
            return device if device in DEVICES else ""
    return None


def _read_sources(reading: Reading) -> None:
    """A table of nothing but feeders and nodes gives the node at which each feeder is supplied."""
    feeders = reading.values["feeder_id"]
    if pc.count_distinct(feeders).as_py() < len(feeders):
        raise Ambiguity(reading.layout.missing(reading.declared.column("asset_id")))
    reading.values["asset_id"] = joined("source ", feeders)
    if "device" not in reading.values:
        reading.values["device"] = pa.repeat(pa.scalar("source", TEXT), len(feeders))
        problem = "It has one node for each feeder, and nothing else. Each is read as the feeder's source."
        reading.notes.append(problem)
        reading.offers.append(Question(problem, (Setting("constants.device", ["source"], Support.DATA),)))


def _read_devices(reading: Reading, *, has_links: bool) -> None:
    """The column `device`, else in a file with connectivity the class or the column that names devices."""
    stated = {fold(theirs): ours for theirs, ours in reading.source.values.get("device", {}).items()}
    is_own = "device" in reading.places
    if is_own:
        places = reading.places["device"]
    elif (has_links or stated) and "device" not in reading.source.columns:
        places = _column_of_kinds(reading, stated)
    else:
        return
    if not places:
        return
    values, codes = distinct(present(reading.sheet.text(places), as_text=True))
    kinds = [kind or "" for kind in values.to_pylist()]
    is_list = len(kinds) <= _MOST_KINDS or bool(stated)
    meant = {kind: stated.get(fold(kind), device_of(kind) if kind else "") for kind in kinds if is_list}
    if not is_list or not (has_links or any(meant.values())):
        reading.values.pop("device", None)
        reading.places.pop("device", None)
        return
    if wrong := {device for device in meant.values() if device} - set(DEVICES):
        raise ask(f'values.device has {quoted_list(wrong)}. Use one of {", ".join(DEVICES)}, or "" for none.')
    unknown = [kind for kind in kinds if meant[kind] is None]
    if unknown and not is_own:
        # A device has no length and no customers of its own, and something lies beyond it.
        is_bare = (
            _leads_on(reading) & ~(reading.get("length_km") > 0) & ~(reading.get("connected_customers") > 0)
        )
        may_be_device = np.bincount(codes, is_bare, len(kinds)) > np.bincount(codes) / 2
        unknown = [kind for kind in unknown if may_be_device[kinds.index(kind)]]
    if any(meant.values()):
        reading.places["device"] = places
    header = quoted_list(reading.sheet.headers[at] for at in places)
    reading.values["device"] = pa.array([meant[kind] or None for kind in kinds], TEXT).take(codes)
    guessed = [kind for kind in kinds if meant[kind] and kind not in DEVICES and fold(kind) not in stated]
    if guessed:
        settings = [_meaning(kind, meant[kind] or "", Support.DATA) for kind in guessed]
        problem = f"Which device is each of these kinds in {header}?"
        reading.offers.append(Question(problem, tuple(settings)))
    if unknown:
        problem = (
            f"Column {header} has {quoted_list(unknown)}, which may be devices that "
            "interrupt or switch the supply."
        )
        settings = [_meaning(kind, "", Support.GUESS) for kind in unknown]
        cure = f'give each one of {", ".join(DEVICES)} under values.device, or "" if it is none'
        reading.warn("column_in_doubt", problem, *settings, key_cure=cure)


def _meaning(kind: str, first: str, support: Support) -> Setting:
    return Setting("values.device", list(dict.fromkeys([first, *DEVICES[1:], "source", ""])), support, kind)


def _column_of_kinds(reading: Reading, stated: dict[str, str]) -> list[int]:
    """The column that tells the most kinds of device apart. The class wins a tie, and needs to name none."""
    best = reading.places.get("asset_class", [])
    most = 0
    for places in (best, *([at] for at in reading.unused)):
        if places and len(kinds := reading.sheet.columns[places[0]].drop_null().unique()) <= _MOST_KINDS:
            named = {stated.get(fold(kind)) or device_of(kind) for kind in kinds.to_pylist()} - {None, ""}
            count = len(named) if places is best else len(named - {"source"})
            if count > most:
                best = places
                most = count
    return best


def _names_parents(reading: Reading) -> bool:
    """Whether some `parent_id` is an asset of the file. Its first rows nearly always show it."""
    if "parent_id" not in reading.values:
        return False
    parents = reading.values["parent_id"].drop_null()
    return any(mask(pc.is_in(reading.get("asset_id"), some)).any() for some in (parents[:1000], parents))


def _leads_on(reading: Reading) -> Flags:
    """The assets that have two nodes, or are the parent of another in the file."""
    leads = filled(reading.get("from_node")) & filled(reading.get("to_node"))
    if "parent_id" in reading.values:
        leads |= mask(pc.is_in(reading.get("asset_id"), reading.values["parent_id"].drop_null()))
    return leads


def _ask_about_open_flags(reading: Reading) -> None:
    """Under "Normal position", 1 is closed in some systems and open in others, and NO is normally open."""
    name = "normally_open"
    if name not in reading.places:
        return
    column = reading.declared.column(name)
    stated = set(map(fold, reading.source.values.get(name, {})))
    cells = present(tidy(reading.written(name)))
    texts = [
        text for text in cells.drop_null().unique()[:_MOST_KINDS].to_pylist() if fold(text) not in stated
    ]
    header = key(reading.labels(name)[0])
    says_which = ("open" in header or header == "nop") != ("closed" in header)
    has_nc = "nc" in map(key, texts)
    flags = reading.values[name]
    settings = []
    for text in texts:
        rows = mask(pc.equal(cells, text))
        if has_nc and fold(text) == "no":
            flags[rows] = 1
        elif own_word(text, column) is None and not (says_which and yes_or_no(text) is not None):
            is_rare = bool(2 * rows.sum() < filled(cells).sum())  # Most devices are closed.
            settings.append(Setting(f"values.{name}", [is_rare, not is_rare], Support.OPEN, text))
    if settings:
        unsure = quoted_list(setting.entry or "" for setting in settings)
        problem = f"Column {reading.header(name)} has {unsure}, which may mean open or closed."
        cure = f"set each to true (open) or false under values.{name}"
        reading.warn("column_in_doubt", problem, *settings, key_cure=cure)
        reading.blanked.pop(name, None)
    elif texts and header != "normallyopen":
        meant = {text: bool(flags[mask(pc.equal(cells, text))][0]) for text in texts}
        settings = [
            Setting(f"values.{name}", [flag, not flag], Support.DATA, text) for text, flag in meant.items()
        ]
        problem = f"Which values of {reading.header(name)} mean that a device is normally open?"
        reading.offers.append(Question(problem, tuple(settings)))


def _read_connected_customers(reading: Reading) -> None:
    """Nothing lies beyond an asset at the end of a line, so all its customers are fed at the asset itself."""
    settled = {*reading.places, *reading.source.columns}
    if "customers" not in reading.places or "connected_customers" in settled:
        return
    counted = reading.values["customers"] > 0
    header = reading.layout.named(reading.places["customers"])
    if not (counted & _leads_on(reading)).any():
        reading.places["connected_customers"] = reading.places["customers"]
        reading.values["connected_customers"] = reading.values["customers"]
    elif "customers" not in reading.source.columns:
        problem = (
            f"{reading.header('customers')} is read as the customers who lose supply when the asset fails. "
            "Connectivity needs connected_customers: those who are fed at the asset itself."
        )
        setting = Setting("columns.connected_customers", [header, ""], Support.GUESS)
        reading.offers.append(Question(problem, (setting,), needed=False))
