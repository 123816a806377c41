"""The inbox watcher. It polls, because change notices do not cross network shares."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from gridage.cache.cache import note_path, read_note
from gridage.schemas.config.loading import CONFIG_FILE
from gridage.schemas.errors import GridageError
from gridage.store.inbox import list_inbox, open_for_writing, stamp
from gridage.store.runs import COMPLETED, all_runs
from gridage.store.store import Store
from gridage.warehouse.publishing import WAREHOUSE

POLL_SECONDS = 0.5
LONGEST_POLL_SECONDS = 30
#: The wait before a server that is down is tried again.
RETRY_SECONDS = 5
#: A file counts as arrived when it has not changed for this long, and no program has it open for writing.
SETTLE_SECONDS = 3
#: A file that never settles keeps the others waiting no longer than this.
LONGEST_WAIT_SECONDS = 120
#: An event can be lost, so files that no run has read are announced again after each of these waits.
REMINDER_SECONDS = (120, 600, 3600)


class Watcher:
    """Knows which files have been announced, and which are still arriving."""

    def __init__(self, project: Path) -> None:
        self.project = project
        self.stamps: dict[str, list[int]] = {}
        self.changed_at: dict[str, float] = {}
        looked_at = read_note(note_path(project, "inbox")) or {}
        self.announced = {name: seen[:-1] for name, seen in looked_at.items()}
        self.reminders: list[float] = []
        if not _has_work_left(project):
            with suppress(OSError):
                self.announced[CONFIG_FILE] = stamp(project / CONFIG_FILE)
        else:
            self.announced = {}

    def look(self, now: float) -> list[str]:
        """The files to announce now, if any. A burst is announced once, when all of it has arrived."""
        paths = list_inbox(self.project).files
        if paths or self.announced:
            paths[CONFIG_FILE] = self.project / CONFIG_FILE
        waits = {}
        for name, path in paths.items():
            with suppress(OSError):
                current = stamp(path)
                if current != self.stamps.get(name):
                    self.stamps[name] = current
                    self.changed_at[name] = now
                if current != self.announced.get(name):
                    quiet = now - self.changed_at[name]
                    waits[name] = quiet if quiet < SETTLE_SECONDS or not open_for_writing(path) else math.nan
        arrived = [name for name, wait in waits.items() if wait >= SETTLE_SECONDS]
        arriving = any(wait < SETTLE_SECONDS for wait in waits.values())
        if arrived and (not arriving or max(waits[name] for name in arrived) > LONGEST_WAIT_SECONDS):
            self.announced |= {name: self.stamps[name] for name in arrived}
            self.reminders = [now + wait for wait in REMINDER_SECONDS]
            return arrived
        if self.reminders and now > self.reminders[0]:
            del self.reminders[0]
            seen = read_note(note_path(self.project, "inbox")) or {}
            return [
                name
                for name in paths.keys() - waits.keys() - {CONFIG_FILE}
                if seen.get(name, [])[:-1] != self.stamps.get(name)
            ]
        return []


def _has_work_left(project: Path) -> bool:
    """Whether the warehouse lacks something that the store or the configuration holds."""
    store = Store(project)
    runs = [run for run in all_runs(store) if run.output_name == "output"]
    warehouse = project / "output" / WAREHOUSE
    config = project / CONFIG_FILE
    if not runs or runs[-1].status != COMPLETED or not warehouse.exists():
        return True
    edited = config.exists() and config.stat().st_mtime > warehouse.stat().st_mtime
    try:
        return edited or runs[-1].ledger_length != len(store.entries())
    except GridageError:  # A run will say what is wrong with the store.
        return True


def watch_inbox(
    project: Path, announce: Callable[[list[str]], None], say: Callable[[str], None], *, due: bool = False
) -> None:
    """Announce files as they arrive, for ever. With `due`, a run is asked for at once.

    What `announce` fails to deliver is kept, and announced when it can be.
    """
    watcher = Watcher(project)
    waiting = set[str]()
    complaint = None
    while True:
        began = time.monotonic()
        waiting.update(watcher.look(began))
        # A large inbox, or a slow share, is looked at less often.
        pause = min(max(POLL_SECONDS, 10 * (time.monotonic() - began)), LONGEST_POLL_SECONDS)
        if waiting or due:
            try:
                announce(sorted(waiting))
            except GridageError as error:
                if str(error) != complaint:
                    say(f"New files are waiting, and will be announced as soon as that works. {error}")
                complaint = str(error)
                pause = RETRY_SECONDS
            else:
                if complaint:
                    say("The files that were waiting are announced.")
                waiting = set()
                due = False
                complaint = None
        time.sleep(pause)
