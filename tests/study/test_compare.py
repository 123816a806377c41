"""Why the forecast moved. With no register it is a rate over the customers served, so the parts are known."""

import json
from dataclasses import replace

import pandas as pd
import pytest

from gridage.schemas.errors import GridageError
from gridage.store.changes import causes_of_change
from gridage.store.runs import Run, all_runs
from gridage.store.store import Store
from support.commands import invoke
from support.projects import Project


def outages(minutes):
    starts = pd.date_range("2021-01-01 12:00", "2023-12-31 12:00", freq="D")
    rows = {
        "outage_id": range(len(starts)),
        "started_at": starts,
        "duration_minutes": minutes,
        "customers": 10,
    }
    return pd.DataFrame(rows).to_csv(index=False)


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    """Durations are corrected to three times as long, and the customers served are doubled."""
    project = Project(tmp_path_factory.mktemp("moved"))
    project.put("outages/all.csv", outages(60))
    first = project.run()
    with pytest.raises(GridageError, match="only one run"):
        invoke("compare", project.folder)
    project.put("outages/all.csv", outages(180))
    project.configure("[network]\ncustomers = 2000\n")
    return project, first, project.run()


def last_saidi(*words):
    answer = json.loads(invoke("compare", *words, "--json"))
    return answer, [row for row in answer["forecast"] if row["measure"] == "saidi"][-1]


def test_the_parts_are_those_of_the_data_and_of_the_settings(moved):
    project, first, second = moved
    unchanged = project.run()
    answer, row = last_saidi(project.folder)
    assert (answer["run_a"], answer["run_b"]) == (first.run_id, second.run_id)
    assert row["before"] == pytest.approx(365.25 * 600 / 1000, rel=0.02)
    shares = [row[part] / row["before"] for part in ("change", "data", "settings", "version")]
    assert shares == pytest.approx([0.5, 2, -1.5, 0], abs=1e-3)
    assert last_saidi(project.folder, second.run_id, unchanged.run_id)[1]["change"] == 0
    assert "Settings changed: network.customers." in invoke("compare", project.folder)


def test_what_an_earlier_version_made_differently_is_the_versions_part(moved):
    project, first, second = moved
    store = Store(project.folder)
    run = all_runs(store)[0]
    forecast = [row | {"saidi": row["saidi"] - 7} for row in run.forecast]
    replace(
        run,
        run_id="19990101-000000-0000",
        started_at="1999-01-01T00:00:00+00:00",
        code=None,
        forecast=forecast,
    ).save(store)
    row, today = (
        last_saidi(project.folder, one, second.run_id)[1] for one in ("19990101-000000-0000", first.run_id)
    )
    assert [row["data"], row["settings"], row["version"]] == pytest.approx(
        [today["data"], today["settings"], 7]
    )


def test_the_run_says_what_changed_and_that_the_forecast_moved(moved):
    project, first, second = moved
    page = (second.output / "report.html").read_text()
    for words in ("What changed since the last run", "rose by 50", "Changed files: outages/all.csv"):
        assert words in page
    moves = [
        ["forecast_moved" in (each.code for each in run.findings)] for run in (first, second, project.run())
    ]
    assert moves == [[False], [True], [False]]


def test_a_move_within_the_set_share_raises_nothing(tmp_path):
    project = Project(tmp_path, "[network]\ncustomers = 1000\n[alerts]\nforecast_move = 0.3\n")
    for minutes in (60, 75):
        project.put("outages/all.csv", outages(minutes))
        result = project.run()
    assert "rose by 25" in result.tables["runs"]["changes"][-1].as_py()
    assert "forecast_moved" not in [finding.code for finding in result.findings]


def test_changed_settings_are_named_by_key_and_comments_are_no_change():
    before = Run("a", "", '[classes.cable]\nrenewal_cost = 1\n[[scenarios]]\nname = "x"\nshare = 0.1\n')
    text = '[classes.cable]\nrenewal_cost = 2\n[[scenarios]]\nname = "y"\n'
    text += '[[scenarios]]\nname = "x"\nshare = 0.2\n'
    assert causes_of_change(before, replace(before, configuration=text), [])["settings"] == [
        "Settings changed: classes.cable.renewal_cost, scenarios.x.share and scenarios.y."
    ]
    commented = replace(before, configuration="# Ours\n" + before.configuration)
    assert not any(causes_of_change(before, commented, []).values())
