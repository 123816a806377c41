"""What differs on Windows. There, and under Wine, these tests meet its real locks; elsewhere a likeness."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from gridage.store.atomic import write_whole
from gridage.warehouse import output
from support.nights import export, night


@pytest.fixture
def hold(monkeypatch):
    """Opens a file for reading, as Excel does, until the test ends."""
    held = set()

    def refusing(act):
        def attempt(*paths, **options):
            if held.intersection(paths):
                raise PermissionError(13, "The file is being used by another process")
            return act(*paths, **options)

        return attempt

    if sys.platform != "win32":
        for name in ("replace", "unlink"):
            monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))
    with ExitStack() as stack:
        yield lambda path: (held.add(path), stack.enter_context(path.open("rb")))


@pytest.mark.parametrize(
    ("opened", "newest"),
    [(["report.new.xlsx"], "report.xlsx"), (["report.xlsx", "report.new.xlsx"], "report.new2.xlsx")],
)
def test_open_workbooks_never_stop_a_swap_half_way(tmp_path, hold, opened, newest):
    for name in ("report.xlsx", "report.new.xlsx", "gridage.duckdb"):
        (tmp_path / name).write_text("old")
    for name in opened:
        hold(tmp_path / name)
    with output.staging(tmp_path) as staged:
        for name in ("report.xlsx", "gridage.duckdb"):
            (staged / name).write_text("new")
        notices = output.swap_in(staged, tmp_path)
    assert (tmp_path / "gridage.duckdb").read_text() == (tmp_path / newest).read_text() == "new"
    assert [newest in notice for notice in notices] == [True] * (len(opened) - 1)


@pytest.mark.skipif(sys.platform not in ("linux", "win32"), reason="this system cannot tell")
def test_a_file_that_is_still_being_written_waits(project):
    project.put("outages/a.csv", export(1))
    with (
        (project.folder / "inbox/outages/b.csv").open("w") as copy,
        (project.folder / "inbox/outages/a.csv").open(),
    ):
        copy.write(export(2, 3)[:-2])
        copy.flush()
        found = night(project)
        assert (len(found.records.outages), len(found.messages("file_unfinished"))) == (1, 1)
        copy.write(export(2, 3)[-2:])
    assert night(project).records.outages["customers"].tolist() == [1, 2, 3]


def test_redirected_output_holds_any_letter_and_paths_stay_short(project, tmp_path):
    project.put(
        "outages/a.csv", "started_at,duration_minutes,customers,region\n2024-03-01 10:00,60,10,Trenčín\n"
    )
    project.run()
    command = [
        sys.executable,
        "-m",
        "gridage",
        "query",
        project.folder,
        "SELECT region FROM outages",
        "--csv",
    ]
    code_page = {} if sys.platform == "win32" else {"PYTHONIOENCODING": "cp1252"}
    with (tmp_path / "out.csv").open("wb") as file:
        subprocess.run(command, stdout=file, env=os.environ | code_page, check=True)
    assert (tmp_path / "out.csv").read_text("utf-8-sig") == "region\nTrenčín\n"
    assert max(len(str(path.relative_to(project.folder))) for path in project.folder.rglob("*")) <= 70


def test_a_file_that_ends_in_control_z_keeps_its_last_byte(tmp_path):
    write_whole(tmp_path / "file", b"\r\n\x1a")
    assert (tmp_path / "file").read_bytes() == b"\r\n\x1a"
