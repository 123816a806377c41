"""Killed runs, full disks and runs that meet."""

import os
import random
import select
import signal
import subprocess
import sys
import time
from itertools import pairwise

import pyarrow.parquet as pq
import pytest

from gridage.flows import runner
from gridage.schemas.errors import GridageError
from gridage.store.runs import all_runs
from gridage.store.store import Store

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it forks, and limits the size of files")

# Imports once, then forks a run for each line of input, and prints its process id and then its exit status.
FORKER = """
import os, resource, signal, sys
import gridage.flows.launch, gridage.flows.runner, gridage.flows.steps, gridage.tasks.publish
import gridage.readers.validation.suites
gridage.flows.runner.RETRY_DELAYS_SECONDS = ()
for line in sys.stdin:
    child = os.fork()
    if not child:
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(line), int(line)))
        try:
            gridage.run(sys.argv[1])
        except gridage.schemas.errors.GridageError:
            os._exit(1)
        except BaseException:
            os._exit(9)
        os._exit(0)
    print(child, flush=True)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


@pytest.fixture
def attempt(project):
    """Runs the project in a process of its own, and gives its exit status."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", FORKER, project.folder], **pipes) as forker:

        def run(kill_after=None, largest_file=2**40):
            print(largest_file, file=forker.stdin, flush=True)
            child = os.pidfd_open(int(forker.stdout.readline()))
            if kill_after is not None and not select.select([child], [], [], kill_after)[0]:
                signal.pidfd_send_signal(child, signal.SIGKILL)
            os.close(child)
            return int(forker.stdout.readline())

        yield run


def add_export(project, number):
    rows = "".join(f"{number}-{row},2024-03-{number + 1:02d} 10:{row:02d},60,1\n" for row in range(20))
    project.put(f"outages/{number}.csv", "outage_id,started_at,duration_minutes,customers\n" + rows)


def assert_whole(project):
    """The warehouse agrees with itself, and the Parquet copies are all of one run."""
    (counts,) = project.rows(
        "SELECT count(*), count(DISTINCT outage_id), (SELECT sum(rows_accepted) FROM source_files) FROM"
        " outages"
    )
    assert len(set(counts)) == 1
    copies = list((project.folder / "output/parquet").rglob("*.parquet"))
    assert len({pq.read_schema(path).metadata[b"run_id"] for path in copies}) == 1
    assert (project.folder / "output/report.html").read_text().rstrip().endswith("</html>")
    return counts[0]


def test_runs_killed_at_random_moments_lose_and_double_nothing(project, attempt):
    add_export(project, 0)
    assert attempt() == 0
    add_export(project, 1)
    began = time.monotonic()
    assert attempt() == 0
    length = time.monotonic() - began
    moments = random.Random(7)
    published = 0
    statuses = []
    for part in range(8):
        add_export(project, 2 + part)
        statuses.append(attempt(kill_after=moments.uniform(part, part + 1) / 8 * length))
        before = published
        published = assert_whole(project)
        assert published >= before
        # What the store has is no longer the inbox's to keep.
        for version in Store(project.folder).versions():
            (project.folder / "inbox" / version.source_file).unlink(missing_ok=True)
    assert -signal.SIGKILL in statuses
    assert set(statuses) <= {0, -signal.SIGKILL}
    assert attempt() == 0
    assert assert_whole(project) == 10 * 20
    assert set(project.column("SELECT status FROM runs")) == {"completed", "interrupted"}
    assert [
        path.name for path in project.folder.rglob("*") if path.name.endswith((".partial", ".staging"))
    ] == []


def test_a_disk_that_fills_at_any_stage_leaves_the_last_warehouse(project, attempt):
    add_export(project, 0)
    assert attempt() == 0
    add_export(project, 1)
    for largest_file in (0, 500, 5_000, 200_000):
        assert attempt(largest_file=largest_file) == 1
        assert assert_whole(project) == 20
    assert attempt() == 0
    assert assert_whole(project) == 40
    assert "then run again" in project.column("SELECT error FROM runs WHERE status = 'failed'")[-1]


def test_two_runs_take_turns(project):
    add_export(project, 0)
    both = [
        subprocess.Popen([sys.executable, "-m", "gridage", "run", project.folder], stdout=subprocess.DEVNULL)
        for _ in range(2)
    ]
    assert [process.wait(240) for process in both] == [0, 0]
    ((first, second),) = pairwise(all_runs(Store(project.folder)))
    assert first.finished_at <= second.started_at
    assert assert_whole(project) == 20


def test_passing_faults_are_retried_and_bad_input_is_not(monkeypatch):
    monkeypatch.setattr(runner, "RETRY_DELAYS_SECONDS", (0, 0))
    faults = [GridageError("bad input"), OSError("the share dropped"), OSError("the share dropped")]

    def work():
        raise faults.pop() if faults else AssertionError("bad input was tried again")

    with pytest.raises(GridageError):
        runner.with_retries(work)
