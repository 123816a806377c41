"""A bad night must never look like a good one."""

import os
from datetime import UTC, datetime, timedelta

import pytest

from gridage.cache.last_output import note_output, standing_run
from gridage.schemas.config.loading import parse_config
from gridage.schemas.errors import GridageError
from gridage.schemas.file_versions import FileVersion
from gridage.store.arrivals import silent_sources
from gridage.store.runs import Run, all_runs
from gridage.store.store import Store
from gridage.tasks.recording import recorded
from support.nights import export, night

MONDAY = datetime(2024, 4, 1, 2, tzinfo=UTC)


@pytest.mark.parametrize("part", ["inbox", "inbox/outages"])
def test_a_share_that_has_gone_needs_attention(project, tmp_path, part):
    project.put("outages/a.csv", export(1, 2))
    (project.folder / part).rename(tmp_path / "share")
    (project.folder / part).symlink_to(tmp_path / "share")
    assert night(project).findings == []
    (tmp_path / "share").rename(tmp_path / "gone")
    found = night(project)
    assert len(found.records.outages) == 2
    assert "share, which is not there" in found.messages("inbox_unreadable")[0]


def test_a_folder_that_cannot_be_read_exits_3_even_with_nothing_else_new(project, monkeypatch):
    from typer.testing import CliRunner

    from gridage.cli.main import app

    def scandir(path, scan=os.scandir):
        if str(path).endswith("private"):
            raise PermissionError(13, "Permission denied")
        return scan(path)

    project.put("outages/a.csv", export(1, 2))
    (project.folder / "inbox/outages/private").mkdir()
    monkeypatch.setattr(os, "scandir", scandir)  # The tests may run as root, who can read anything.
    for _ in range(2):
        done = CliRunner().invoke(app, ["run", str(project.folder)])
        assert done.exit_code == 3
        assert "inbox/outages/private cannot be read: Permission denied" in done.stdout


@pytest.mark.parametrize(
    ("days", "quiet_on", "silent_on"),
    [
        pytest.param(range(20), 23, 25, id="daily"),
        pytest.param([day for day in range(26) if day % 7 < 5], 29, 32, id="on working days"),
        pytest.param(range(0, 181, 30), 250, 280, id="monthly"),
        pytest.param([0, 1, 2], 900, None, id="too few files to have a rhythm"),
    ],
)
@pytest.mark.parametrize("one_load", [False, True])
def test_a_source_that_falls_silent_is_named(days, quiet_on, silent_on, one_load):
    times = [MONDAY + timedelta(days=day) for day in days]
    loaded = times[-1] + timedelta(hours=1)
    versions = [
        FileVersion(n, f"outages/{n}.csv", "", 0, loaded if one_load else at, int(at.timestamp() * 1e9))
        for n, at in enumerate(times, start=1)
    ]

    def silent(day, settings=""):
        found = silent_sources(versions, parse_config(settings), MONDAY + timedelta(days=day))
        return [one.subject for one in found]

    assert silent(quiet_on) == []
    if silent_on:
        assert silent(silent_on) == ["outages"]
        assert silent(silent_on, '[quality]\nended_sources = ["outages"]') == []


def test_outages_that_arrive_later_and_are_shut_out_are_reported(project):
    project.configure("[network]\ncustomers = 1000\nobserved_to = 2024-03-10")
    project.put("outages/a.csv", export(1, 10, 11))
    assert night(project).messages("new_outages_shut_out") == []
    project.put("outages/a.csv", export(1, 9, 10, 11))
    assert night(project).messages("new_outages_shut_out") == []
    project.put("outages/b.csv", export(12, 13))
    assert "2, such as outages/b.csv, line 2" in night(project).messages("new_outages_shut_out")[0]


def test_rows_read_under_a_wrong_clock_count_once_it_is_right(project):
    project.put("outages/a.csv", export(1, 2, 3))
    with pytest.raises(GridageError, match="in the future"):
        night(project, datetime(2001, 1, 1, tzinfo=UTC))
    project.clear("inbox")
    found = night(project, MONDAY)
    assert len(found.records.outages) == 3
    assert "dated after 2001-01-01" in found.messages("rows_came_due")[0]
    project.clear(".cache")
    assert len(night(project, MONDAY).records.outages) == 3
    assert len(Store(project.folder).entries()) == 2


def test_no_output_stands_once_the_note_of_rows_that_fall_due_is_damaged(project):
    project.put("outages/a.csv", export(1, 2, 3))
    night(project)
    note_output(project.folder, "key", "run")
    assert standing_run(project.folder, "key") == "run"
    (project.folder / ".cache/due.json").write_text("{}")
    assert standing_run(project.folder, "key") is None


def test_only_the_keys_that_reading_uses_validate_a_file_again(project):
    block = '[sources.oms]\nfiles = "{}"\n[network]\ncustomers = {}\n'
    project.configure(block.format("outages/a*", 10))
    project.put("outages/a.csv", export(1))
    project.put("outages/b.csv", export(2))
    assert len(night(project).validated) == 2
    project.configure(
        block.format("outages/a.csv", 20) + "[quality]\nmax_duration_days = 3\n[sources.new]\nfiles = 'x'"
    )
    assert night(project).validated == []
    project.configure('[sources.oms]\nfiles = "outages/a*"\ndecimal = "."')
    assert night(project).validated == ["outages/a.csv"]


def test_a_first_run_with_its_share_gone_says_so_and_runs_keep_their_order_under_any_clock(project, tmp_path):
    (project.folder / "inbox/outages").symlink_to(tmp_path / "gone")
    with (
        Store(project.folder).locked(),
        recorded(project.folder, Run.begin(datetime(2099, 1, 1, tzinfo=UTC))),
    ):
        pass
    with pytest.raises(GridageError, match="inbox/outages cannot be read"):
        project.run()
    assert [run.status for run in all_runs(Store(project.folder))] == ["completed", "failed"]
