"""Steps, corrections, duplicates and rolling exports."""

import pytest

from gridage.schemas.errors import GridageError
from support.commands import invoke
from support.nights import night
from support.projects import assert_same_figures

NAMED = "outage_id,started_at,duration_minutes,customers\n"
UNNAMED = "started_at,duration_minutes,customers,note\n"
COUNTS = (
    "SELECT source_file, rows_read, rows_accepted, rows_rejected, rows_skipped FROM source_files ORDER BY 1"
)
OUTAGES = "SELECT outage_id, customers, customer_minutes, duration_minutes FROM outages ORDER BY started_at"


def in_force(project, column):
    return night(project).records.outages[column].tolist()


def test_steps_make_one_failure_and_ids_are_reused(project):
    project.put(
        "outages/a.csv",
        NAMED + "7,2024-03-01 10:00,30,100\n7,2024-03-01 10:00,90,10\n7,2024-03-01 10:00,90,10\n"
        "7,2024-03-01 10:00,2,500\n7,2024-03-02 09:00,10,1\n7,2024-06-01 10:00,60,5\n",
    )
    project.run()
    assert project.rows(OUTAGES) == [("7", 111, 3910, 90), ("7", 5, 300, 60)]
    assert project.rows(COUNTS) == [("outages/a.csv", 6, 5, 0, 1)]
    assert project.rows("SELECT failures, saidi, maifi FROM reliability_indices") == [(2, 4.21, 0.5)]
    assert project.rows(
        "SELECT step, rows, customer_minutes FROM bridge WHERE year = 2024 ORDER BY position"
    ) == [
        ("momentary", 0, 1000),
        ("reported", 5, 4210),
    ]


def test_a_later_file_replaces_only_what_it_overlaps_and_keeps_the_key(project):
    project.configure('[sources.outages]\nrepeated_ids = "steps"\n')
    project.put(
        "outages/z.csv",
        NAMED + "1,2024-03-01 10:00,60,100\n1,2024-03-01 11:00,30,10\n2,2024-03-05 10:00,60,7\n",
    )
    keys = in_force(project, "outage_key")
    project.put("outages/a.csv", NAMED + "1,2024-03-01 10:10,50,80\n")
    project.run()
    assert project.rows(OUTAGES) == [("1", 90, 4300, 50), ("2", 7, 420, 60)]
    assert project.column("SELECT outage_key FROM outages ORDER BY started_at") == keys
    assert project.rows("SELECT source_file, line, customers FROM replaced_rows") == [
        ("outages/z.csv", 2, 100)
    ]
    assert project.rows("SELECT source_file, line FROM outages ORDER BY started_at") == [
        ("outages/a.csv", 2),
        ("outages/z.csv", 4),
    ]


def test_updated_at_beats_the_order_of_reading_and_as_of_ignores_later_updates(project):
    header = NAMED.replace("\n", ",updated_at\n")
    project.put("outages/a.csv", header + "1,2024-03-01 10:00,60,200,2024-05-01 00:00\n")
    project.put(
        "outages/b.csv",
        header + "1,2024-03-01 10:00,60,100,2024-03-02 00:00\n2,2024-04-02 10:00,60,1,2024-04-02 12:00\n",
    )
    project.run()
    assert project.column("SELECT customers FROM outages ORDER BY started_at") == [200, 1]
    project.run(as_of="2024-04-01")
    assert project.rows("SELECT customers FROM outages", "output/as-of-2024-04-01") == [(100,)]
    assert project.column("SELECT customers FROM outages ORDER BY started_at") == [200, 1]


def test_sources_keep_their_ids_apart(project):
    project.configure('[sources.north]\nfiles = "outages/north*"\n')
    project.put("outages/north.csv", NAMED + "1,2024-03-01 10:00,60,100\n")
    project.put("outages/south.csv", NAMED + "1,2024-03-01 10:00,60,100\n")
    project.run()
    assert project.rows("SELECT count(DISTINCT outage_key), sum(customers) FROM outages") == [(2, 200)]


def test_rows_with_no_id(project):
    twins = "2024-03-01 10:00,60,5,Elm Street\n2024-03-01 10:00,60,5,Oak Street\n"
    project.put(
        "outages/a.csv", UNNAMED + twins + "2024-03-01 10:00,60,5,Oak Street\n2024-03-09 10:00,60,9,\n"
    )
    project.put("outages/b.csv", UNNAMED + twins)
    project.run()
    assert project.rows("SELECT count(DISTINCT outage_key), sum(customers) FROM outages") == [(3, 19)]
    project.put("outages/a.csv", UNNAMED + "2024-03-09 10:00,60,90,\n")
    assert in_force(project, "customers") == [5, 5, 90]


def day(number, customers=10):
    return f"{number},2024-03-{number:02d} 10:00,60,{customers}\n"


def test_a_rolling_export_and_a_cleared_inbox_lose_nothing(project):
    for first in (1, 4, 7):
        project.put("outages/last.csv", NAMED + "".join(day(number) for number in range(first, first + 5)))
        night(project)
    before = project.run()
    assert project.rows("SELECT count(*), sum(customers) FROM outages") == [(11, 110)]
    assert project.rows(COUNTS) == [("outages/last.csv", 11, 11, 0, 0)]
    assert not project.warnings("rows_vanished") + project.warnings("file_in_doubt")
    project.clear("inbox", "output", ".cache")
    assert_same_figures(before, project.run())
    first = invoke("stored", project.folder, "outages/last.csv", "--version", 1)
    assert first == NAMED + "".join(day(number) for number in range(1, 6))


def test_rows_that_vanish_from_the_middle_are_kept_until_withdrawn(project):
    for days in ((1, 2, 3, 4), (2, 4)):
        project.put("outages/a.csv", NAMED + "".join(map(day, days)))
        found = night(project)
        assert found.records.outages["outage_id"].tolist() == ["1", "2", "3", "4"]
    assert "gridage forget DIR outages/a.csv --vanished" in found.messages("file_in_doubt")[0]
    invoke("forget", project.folder, "outages/a.csv", "--vanished")
    found = night(project)
    assert found.records.outages["outage_id"].tolist() == ["1", "2", "4"]
    assert not found.messages("rows_vanished") + found.messages("file_in_doubt")


def test_forgetting_a_file_brings_back_what_it_replaced_until_it_changes(project):
    project.put("outages/a.csv", NAMED + day(1))
    project.put("outages/b.csv", NAMED + day(1, 999))
    assert in_force(project, "customers") == [999]
    invoke("forget", project.folder, "outages/b.csv")
    assert in_force(project, "customers") == [10]
    project.put("outages/b.csv", NAMED + day(1, 99))
    assert in_force(project, "customers") == [99]
    with pytest.raises(GridageError, match=r"Did you mean outages/b\.csv\?"):
        invoke("forget", project.folder, "b.csv")


def test_a_replacing_source_needs_confirming_to_drop_much(project):
    project.configure('[sources.all]\nfiles = "outages/*"\nmode = "replace"\n')
    for name, days, expected in (("a", 25, 25), ("b", 24, 24), ("c", 10, 24)):
        project.put(f"outages/{name}.csv", NAMED + "".join(day(number + 1) for number in range(days)))
        found = night(project)
        assert len(found.records.outages) == expected
    assert "drop 14 of the 24 rows" in found.messages("file_held_back")[0]
    invoke("confirm", project.folder, "outages/c.csv")
    found = night(project)
    assert (len(found.records.outages), found.messages("file_held_back")) == (10, [])


def test_a_mended_row_leaves_the_rejected_ones(project):
    good = NAMED + "".join(day(number) for number in range(1, 9))
    project.put("outages/a.csv", good + day(9, -4))
    assert night(project).tables["rejected_rows"]["line"].tolist() == [10]
    project.put("outages/a.csv", good + day(9, 4))
    tables = night(project).tables
    assert tables["source_files"][["rows_read", "rows_accepted"]].to_numpy().tolist() == [[9, 9]]
    assert tables["rejected_rows"].empty


def test_a_replay_gives_back_the_figures_that_were_filed(project):
    project.put("outages/a.csv", NAMED + day(1) + day(2))
    filed = project.run()
    project.put("outages/a.csv", NAMED + day(1, 500) + day(3))
    project.configure("[network]\ncustomers = 5\n")
    later = project.run()
    again = project.run(replay=filed.run_id)
    assert_same_figures(filed, again)
    assert again.output.name == f"run-{filed.run_id}"
    assert project.column("SELECT run_id FROM current_run") == [later.run_id]
    kept = project.column(f"SELECT saidi FROM forecast_history WHERE run_id = '{filed.run_id}'")
    assert kept == pytest.approx(filed.tables["forecast"]["saidi"].to_pylist())
    assert project.column(f"SELECT file_version FROM run_files WHERE run_id = '{filed.run_id}'") == [1]
