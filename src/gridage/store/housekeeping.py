"""New files that come only from tidying the inbox, and must not count.

One is a withdrawn file that was moved or packed, whose rows would come back. Another is an archive of several
stored files, whose rows would undo later corrections. Each is stored, and withdrawn at once.
"""

from __future__ import annotations

import hashlib
from datetime import datetime

from gridage.readers.formats.files import unpack
from gridage.schemas.config import Config
from gridage.schemas.config.sources import source_for
from gridage.schemas.errors import GridageError
from gridage.schemas.file_versions import FileVersion
from gridage.store.ledger import Entry, Event
from gridage.store.store import Store, entry


def withdrawals(store: Store, config: Config, now: datetime) -> list[Entry]:
    """Ledger entries for those of the files last stored that come only from tidying.

    A copy beside a withdrawn file is read. So is a withdrawn file that is moved to another [sources] block.
    """
    versions = store.versions()
    newest = [version for version in versions if version.read_at == versions[-1].read_at]
    gone = {name for version in newest for name in version.gone}
    earlier = versions[: -len(newest)]
    latest = {version.source_file: version for version in earlier}.values()
    withdrawn = [one for one in latest if one.forgotten_at and one.forgotten_at < newest[0].number]
    in_use = {one.source_file for one in earlier if not one.forgotten_at}

    def is_archive(new: FileVersion) -> bool:
        members = member_digests(store, new) if new.source_file.lower().endswith(".zip") else []
        return len(members) > 1 and set(members) <= {one.digest for one in versions if one.kind == new.kind}

    def was(new: FileVersion, old: FileVersion) -> bool:
        if new.kind != old.kind or not (old.source_file in gone or old.stem == new.stem):
            return False
        block, old_block = (source_for(config.sources, one.source_file)[0] for one in (new, old))
        if new.source_file in in_use or block not in ("", old_block):
            return False
        return new.digest == old.digest or member_digests(store, new) == member_digests(store, old)

    return [
        entry(Event.FORGET_LATEST, new.source_file, now)
        for new in newest
        if not (new.forgotten_at or new.released)
        and (is_archive(new) or any(was(new, old) for old in withdrawn))
    ]


def member_digests(store: Store, version: FileVersion) -> list[str]:
    """The digest of each table that a stored file packs. One that cannot be unpacked gives its own."""
    try:
        members = unpack(store.blobs.get(version.digest))
        return [hashlib.sha256(member.data).hexdigest() for member in members if member.data]
    except GridageError:
        return [version.digest]
