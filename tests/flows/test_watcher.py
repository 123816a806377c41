import sys
from datetime import UTC, datetime

import pytest

from gridage.flows.watcher import REMINDER_SECONDS, SETTLE_SECONDS, Watcher
from gridage.schemas.config import Config
from gridage.store.store import Store
from gridage.tasks.ingest import ingest

EXPORT = "started_at,duration_minutes,customers\n2024-03-01 10:00,60,10\n"


@pytest.fixture
def watcher(project):
    project.put("outages/old.csv", EXPORT)
    project.run()
    return Watcher(project.folder)


def unfinished(project, **options):
    findings = ingest(project.folder, Config(), datetime.now(UTC), **options).findings
    return [found.subject for found in findings if found.code == "file_unfinished"]


def announcements(watcher, first, last):
    return [sorted(names) for second in range(first, last) if (names := watcher.look(second))]


def test_a_burst_is_announced_once_and_again_only_if_no_run_reads_it(project, watcher):
    assert announcements(watcher, 0, 10) == []
    for second, name in enumerate(["a.csv", "~$a.xlsx", "b.csv", "c.csv"], start=5):
        project.put(f"outages/{name}", EXPORT + "\n" * second)
        assert watcher.look(second * (SETTLE_SECONDS - 2) + 5) == []
    burst = ["outages/a.csv", "outages/b.csv", "outages/c.csv"]
    assert announcements(watcher, 14, 60) == [burst]
    assert announcements(watcher, 60, REMINDER_SECONDS[0] + 60) == [burst]
    project.run()
    assert announcements(watcher, REMINDER_SECONDS[1], REMINDER_SECONDS[1] + 60) == []


def test_a_change_of_configuration_is_announced(project, watcher):
    project.configure("[network]\ncustomers = 77\n")
    assert announcements(watcher, 0, 10) == [["gridage.toml"]]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who has a file open for writing")
def test_a_copy_that_stalls_is_neither_announced_nor_read(project, watcher):
    with (project.folder / "inbox/outages/slow.csv").open("w") as copy:
        copy.write(EXPORT[:-2])
        copy.flush()
        assert announcements(watcher, 0, 30) == []
        assert unfinished(project) == ["outages/slow.csv"]
        copy.write(EXPORT[-2:])
    assert unfinished(project, settle_seconds=60) == ["outages/slow.csv"]
    assert [version.source_file for version in Store(project.folder).versions()] == ["outages/old.csv"]
    assert announcements(watcher, 30, 40) == [["outages/slow.csv"]]
