"""What users decide about stored files and outages, as entries for the ledger."""

from __future__ import annotations

from datetime import datetime
from typing import NamedTuple

from gridage.cache.validation_cache import ValidationCache
from gridage.history.merging.file_history import FileHistory
from gridage.schemas.config import Config
from gridage.schemas.config.loading import load_config
from gridage.schemas.errors import GridageError
from gridage.schemas.file_versions import FileVersion, kind_of, standing
from gridage.store.ledger import Entry, Event
from gridage.store.store import Store, entry
from gridage.warehouse.publishing import open_warehouse

_MATCHES = """
SELECT outage_key, source_file, duration_minutes, customers, customer_minutes
FROM implausible_outages WHERE ? IN (outage_key, outage_id)
"""


def outage_confirmation(store: Store, key: str, now: datetime) -> Entry:
    """The ledger's entry for an outage. `key` may also be its id, if no other implausible outage has that."""
    with open_warehouse(store.project / "output") as connection:
        matches = connection.execute(_MATCHES, [key.strip()]).fetchall()
    if not matches:
        raise GridageError(
            f"The last run found no implausible outage with the key or id {key}. Its table"
            " implausible_outages lists them all."
        )
    if len(matches) > 1:
        keys = ", ".join(match[0] for match in matches)
        raise GridageError(f"Several implausible outages have the id {key}. Give one of their keys: {keys}.")
    outage_key, source_file, *size = matches[0]
    return entry(Event.CONFIRM_OUTAGE, source_file, now, outage_key=outage_key, size=size)


class Forgetting(NamedTuple):
    """The entries that withdraw some versions, and the other names that this bears on."""

    entries: list[Entry]
    moved_from: list[str]
    """The earlier names of the file, which are withdrawn with it."""
    copies: list[str]
    """The files that have the same rows, which therefore still count."""


def forgetting(
    store: Store,
    event: Event,
    name: str,
    now: datetime,
    number: int | None = None,
    *,
    with_earlier_names: bool = True,
) -> Forgetting:
    """Withdraw a file, its latest version or the version `number`.

    A copy that stays takes its original's place in the order of reading, so that it undoes no correction.
    """
    versions = standing(store.versions(), kind_of(name))
    history = _history(store, versions)
    names = [name]
    if event is Event.FORGET:
        for version in reversed(versions) if with_earlier_names else ():
            earlier = history.moved.get(version.number)
            reused = any(one.source_file == earlier and one.number > version.number for one in versions)
            if version.source_file in names and earlier and not reused:
                names.append(earlier)
        withdrawn = {version.number for version in versions if version.source_file in names}
    else:
        withdrawn = {number or max(one.number for one in store.versions() if one.source_file == name)}
    places: dict[str, int] = {}
    copies = set()
    for version in versions:
        if original := history.copies.get(version.number):
            if version.number in withdrawn and original.number not in withdrawn:
                copies.add(original.source_file)
            elif original.number in withdrawn and version.number not in withdrawn:
                places[str(version.number)] = original.place
                copies.add(version.source_file)
    details = {"version": number, "places": places}
    first = entry(event, name, now, **{key: value for key, value in details.items() if value})
    others = [entry(event, earlier, now) for earlier in names[1:]]
    return Forgetting([first, *others], names[1:], sorted(copies - {name}))


def _history(store: Store, versions: list[FileVersion]) -> FileHistory:
    """No file is read for this, since one that cannot be read must be forgettable.

    Where the cache does not know the rows, only the very same bytes count as a copy.
    """
    try:
        config = load_config(store.project)
    except GridageError:
        config = Config()
    cache = ValidationCache(store.project, config)
    history = FileHistory(config)
    known = {version.digest: summary.content for version in versions if (summary := cache.cached(version))}
    for version in versions:
        history.is_news(version, known.get(version.digest, version.digest))
    return history
