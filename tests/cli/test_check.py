import json

import pytest
from typer.testing import CliRunner

from gridage.cli.main import app
from support import gridage, real_file


def check(*arguments):
    """In this process, which spares importing Great Expectations for every case."""
    return CliRunner().invoke(app, ["check", *map(str, arguments)], catch_exceptions=False)


def test_json_is_all_that_is_printed_and_nothing_is_stored(tmp_path):
    rows = [
        "7,2024-01-13 10:00,30,5",
        "7,2024-01-13 10:00,30,5",
        "7,2024-01-13 10:00,60,1",
        "8,2024-02-01,10,2",
    ]
    (tmp_path / "a.csv").write_text(
        "\n".join(["Event ID,Start,Minutes,Customers", *rows, "9,2024-03-01,5,-1"])
    )
    done = gridage("check", "a.csv", "--json", cwd=tmp_path)
    summary = json.loads(done.stdout)
    expected = {"rows": 5, "accepted": 4, "rejected": 1, "duplicates": 1, "outages": 2, "customers": 8}
    expected |= {"customer_minutes": 230, "first": "2024-01-13T10:00:00", "last": "2024-02-01T00:00:00"}
    assert {key: summary[key] for key in expected} == expected
    assert summary["columns"]["duration_minutes"] == "Minutes"
    assert (done.returncode, done.stderr) == (0, "")
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_a_held_back_file_gets_a_block_that_settles_it(tmp_path):
    path = tmp_path / "Poruchy [1].csv"
    path.write_text("Start,Duration,Customers\n03/04/2024 10:00,1:30:00,5\n")
    done = check(path)
    assert done.exit_code == 1
    assert "date_order" in done.stderr
    (tmp_path / "gridage.toml").write_text(done.stdout[done.stdout.index("[sources.") :])
    done = check(path, "--project", tmp_path)
    assert done.exit_code == 0
    assert "from 2024-04-03 to 2024-04-03, with 5 customers and 450 customer minutes" in done.stdout


def test_a_held_back_file_still_gives_json(tmp_path):
    (tmp_path / "a.csv").write_text("")
    done = check(tmp_path / "a.csv", "--json")
    assert (done.exit_code, json.loads(done.stdout)["accepted"]) == (1, 0)


def test_a_file_in_the_inbox_is_matched_by_its_path(tmp_path):
    path = tmp_path / "inbox" / "assets" / "gis" / "a.csv"
    path.parent.mkdir(parents=True)
    path.write_text("id,type,Owner\n1,cable,us\n2,cable,them\n")
    (tmp_path / "gridage.toml").write_text('[sources.gis]\nfiles = "assets/gis/*"\nkeep.Owner = ["us"]')
    summary = json.loads(check(path, "--kind", "assets", "--project", tmp_path, "--json").stdout)
    assert [summary[key] for key in ("source", "rows", "accepted", "filtered")] == ["gis", 2, 1, 1]
    assert "--project" in check(path).stdout
    assert json.loads(check(path, "--json").stdout)["kind"] == "assets"


def test_wrong_usage(tmp_path):
    (tmp_path / "a.csv").write_text("x")
    assert check(tmp_path / "none.csv").exit_code == 2
    assert check(tmp_path / "a.csv", "--kind", "poles").exit_code == 2


def test_a_files_text_cannot_steer_the_terminal(tmp_path):
    (tmp_path / "a.csv").write_text("start,cause,\x1b[2J\n2024-01-01,[red]\x1b[31m,1\n")
    shown = check(tmp_path / "a.csv").stdout
    assert "\x1b" not in shown
    assert "[red]" in shown


@pytest.mark.parametrize(
    ("name", "totals"),
    [
        ("ausgrid/past-outages.xlsx", [1504, 764_549, 91_934_860.56]),
        ("electricity-north-west/bolton-132kv-faults.csv", [11, 386_474, 10_567_193]),
    ],
)
def test_public_files_need_no_configuration(name, totals):
    summary = json.loads(check(real_file(name), "--json").stdout)
    assert [summary["outages"], summary["customers"], round(summary["customer_minutes"], 2)] == totals
