"""Erasing a file's content from everything that gridage keeps in a project folder."""

from __future__ import annotations

import re
import shutil
from datetime import datetime
from pathlib import Path

from gridage.schemas.errors import GridageError
from gridage.store.baselines import all_baselines
from gridage.store.housekeeping import member_digests
from gridage.store.integrity import SET_ASIDE, refuse_if_behind
from gridage.store.ledger import Event
from gridage.store.runs import read_runs
from gridage.store.store import Store, entry

#: What gridage writes in output/. Users keep files of their own there too.
_OUTPUTS = re.compile(
    r"(gridage|report)(\.new\d*)?\.(duckdb|duckdb\.wal|html|xlsx)|parquet|\.staging"
    r"|as-of-\d{4}-\d\d-\d\d|run-\d{8}-\d{6}-\w{4}"
)


def purge(store: Store, name: str, now: datetime, cache: Path) -> list[str]:
    """Erase every version of a stored file. The caller holds the lock. If stopped, it can be done again.

    Returns the names of other stored files that have or pack the very same content, which they keep.
    """
    versions = store.versions()
    kept = {one.digest: one.source_file for one in versions if one.source_file != name and not one.purged}
    own = {version.digest for version in versions if version.source_file == name}
    store.blobs.free_patches(own - kept.keys(), list(kept))
    store.append([entry(Event.PURGE, name, now)])
    store.blobs.keep_only(list(kept))
    runs, damaged = read_runs(store)
    for run in runs:
        if run.error and name in run.error:
            run.error = f"Its message quoted {name}, and was erased with that file."
            run.save(store)
    for path in (store.folder / SET_ASIDE, *damaged):
        _erase(path)
    _erase_results(store, cache)
    # The rows of a withdrawn file are not known, so it is unpacked.
    return sorted(
        {
            one.source_file
            for one in versions
            if one.source_file != name
            and not one.purged
            and (one.digest in own or (one.forgotten_at and own.intersection(member_digests(store, one))))
        }
    )


def purge_baseline(store: Store, name: str, now: datetime, cache: Path) -> None:
    """Erase a baseline, whose name stays used. The caller holds the lock. It can be done again."""
    refuse_if_behind(store)
    store.append([entry(Event.PURGE_BASELINE, "", now, name=name)])
    kept = {baseline.folder for baseline in all_baselines(store)}
    for folder in set(store.folder.glob("baselines/*")) - kept:
        _erase(folder)
    _erase_results(store, cache)


def _erase_results(store: Store, cache: Path) -> None:
    outputs = [path for path in store.project.glob("output/*") if _OUTPUTS.fullmatch(path.name)]
    for path in (cache, *outputs):
        _erase(path)


def _erase(path: Path) -> None:
    """A folder that is a link, as to a faster disk, is emptied and stays."""
    try:
        if not path.is_dir():
            path.unlink(missing_ok=True)
        elif path.is_symlink():
            for child in path.iterdir():
                _erase(child)
        else:
            shutil.rmtree(path)
    except OSError as error:
        raise GridageError(
            f"{error.filename} could not be erased ({error.strerror}), so the purge is not complete. Close"
            " any program that has it open, and purge again."
        ) from None
