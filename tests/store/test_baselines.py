"""A filed case stays as it was filed, and a past year that moves is said to be restated."""

import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest

from gridage.schemas.errors import GridageError
from gridage.store.baselines import all_baselines, whole_baselines
from gridage.store.changes import restated_years
from gridage.store.integrity import check_all
from gridage.store.past_years import Restatement, in_sentences, restatements
from gridage.store.runs import Run, latest_run
from gridage.store.store import Store
from gridage.tasks.recording import models_key
from support.commands import invoke
from support.nights import HEADER
from support.projects import Project

DAYS = pd.date_range("2021-01-03 12:00", "2023-12-31 12:00", freq="7D")
ROWS = [f"{number},{day},60,10\n" for number, day in enumerate(DAYS)]
YEAR = {"year": 2026, "whole_year": True, "period_end": "2026-12-31"}


@pytest.fixture(scope="module")
def filed(tmp_path_factory):
    """A case is filed. Then two late rows of 2022 arrive, beside an export that only repeats that year."""
    project = Project(tmp_path_factory.mktemp("filed"))
    project.put("outages/all.csv", HEADER + "".join(ROWS))
    first = project.run()
    invoke("baseline", project.folder, "Case 2024", "--scenario", "no_renewal")
    project.put("outages/late.csv", HEADER + "a,2022-03-02 09:00,100,20\nb,2022-05-04 09:00,50,20\n")
    project.put("outages/repeat.csv", HEADER + "".join(ROWS[50:110]))
    return project, first, project.run()


@pytest.fixture
def copy(filed, tmp_path):
    return Project(shutil.copytree(filed[0].folder, tmp_path / "copy"), None)


def test_a_baseline_stays_as_it_was_filed(filed):
    project, first, second = filed
    (baseline,) = all_baselines(Store(project.folder))
    for name in ("reliability_indices", "forecast"):
        pd.testing.assert_frame_equal(baseline.table(name), first.tables[name].to_pandas(), check_exact=True)
        assert not baseline.table(name).equals(second.tables[name].to_pandas())
    assert "customers = 1000" in baseline.run.configuration
    assert baseline.table("kept by a later version").empty
    assert first.run_id in invoke("baseline", project.folder)


def test_a_restated_year_is_named_with_its_amount_and_its_file(filed):
    project, first, second = filed
    # 52 outages of 600 customer minutes, and then 3,000 more, over 1,000 customers.
    said = "2022 is restated because of outages/late.csv: SAIDI rose by 3.0 minutes, from 31.2 to 34.2"
    changes = second.tables["runs"]["changes"][-1].as_py()
    assert said in changes and changes.count("restated") == 1
    assert said in " ".join(invoke("compare", project.folder, "case 2024").split())
    answer = json.loads(invoke("compare", project.folder, "Case 2024", second.run_id, "--json"))
    assert answer["run_a"] == first.run_id
    assert answer["restated"][0] == {
        "year": 2022,
        "measure": "saidi",
        "before": pytest.approx(31.2),
        "after": pytest.approx(34.2),
        "files": ["outages/late.csv"],
        "settings": [],
    }


def test_a_year_that_was_still_filling_up_is_not_restated():
    def years(saidi, whole):
        return [{"year": 2025, "whole_year": whole, "period_end": "2025-12-31", "saidi": saidi}]

    assert not list(restatements(years(1, False), years(2, True), "2026-01-05"))
    assert not list(restatements(years(1, True), years(2, True), "2025-12-28"))
    assert len(list(restatements(years(1, True), years(2, True), "2026-01-05"))) == 1
    (sentence,) = in_sentences([Restatement(2025, "saifi", 1.2, 1.1996)], "the settings")
    assert sentence.endswith("because of the settings: SAIFI fell by 0.00040, from 1.20000 to 1.19960.")
    forms = {"saidi": (9, 12), "saidi_without_major_events": (5, 8), "saidi_assessed": (6, 7)}
    (sentence,) = in_sentences([Restatement(2025, name, *own) for name, own in forms.items()], "a file")
    assert "without" not in sentence and "assessed SAIDI rose by 1" in sentence


@pytest.mark.parametrize(
    ("zone", "restated"), [("UTC", False), ("Pacific/Auckland", True), ("Pacific/Honolulu", False)]
)
def test_a_year_ends_by_the_networks_clock(zone, restated):
    before, after = (
        Run("", f"2026-12-31T{hour}:00:00+00:00", f'[network]\ntimezone = "{zone}"', history=[YEAR | own])
        for hour, own in ((12, {"saidi": 1}), (13, {"saidi": 2}))
    )
    assert bool(restated_years(before, after, [])) == restated


def test_a_setting_that_restates_a_year_is_named_and_the_nights_file_is_not(filed):
    versions = Store(filed[0].folder).versions()
    before = Run("", "2027-02-01T00:00:00+00:00", "", ledger_length=1, history=[YEAR | {"saidi": 2}])
    text = "[assessment]\nthreshold = { 2026 = 1 }\n[forecast]\nyears = 5"
    after = replace(before, configuration=text, ledger_length=9, history=[YEAR | {"saidi": 1}])
    (sentence,) = in_sentences(restated_years(before, after, versions), "")
    assert "restated because of the setting assessment.threshold: SAIDI fell" in sentence


@pytest.mark.parametrize(
    ("words", "refusal"),
    [
        (["CASE 2024", "--scenario", "no_renewal"], "a name is used once"),
        (["new", "--scenario", "plan"], "scenarios of run .*: no_renewal"),
        (["new"], "with --scenario"),
        (["../up", "--scenario", "no_renewal"], "begins and ends with a letter"),
        (["new", "--scenario", "no_renewal", "--run", "none"], "No run none"),
    ],
)
def test_what_cannot_be_filed_is_refused(filed, words, refusal):
    with pytest.raises(GridageError, match=refusal):
        invoke("baseline", filed[0].folder, *words)


def test_an_earlier_run_is_filed_only_if_it_can_be_made_again_as_it_was(filed, copy):
    store = Store(copy.folder)
    invoke("baseline", copy.folder, "again", "--scenario", "no_renewal", "--run", filed[1].run_id)
    first, again = all_baselines(store)
    pd.testing.assert_frame_equal(first.table("forecast"), again.table("forecast"))
    copy.clear("output")
    run = latest_run(store)
    replace(run, forecast=[row | {"saidi": 1.0} for row in run.forecast]).save(store)
    with pytest.raises(GridageError, match="cannot be kept as it was"):
        invoke("baseline", copy.folder, "other", "--scenario", "no_renewal")


def test_damage_is_found_and_a_purge_erases(copy):
    store = Store(copy.folder)
    (baseline,) = all_baselines(store)
    for path in baseline.folder.iterdir():
        whole = path.read_bytes()
        path.write_bytes(whole[:-1])
        (found,) = check_all(store, repair=False)
        assert path.name in found.message and not whole_baselines(store)
        path.write_bytes(whole)
    assert "Published run" in invoke("purge", copy.folder, "case 2024", "--baseline", "--yes")
    assert not baseline.folder.exists() and not all_baselines(store) and not check_all(store, repair=False)


def test_a_new_baseline_is_news(copy):
    store = Store(copy.folder)
    before = models_key(copy.folder, replace(latest_run(store), ledger_length=None))
    invoke("baseline", copy.folder, "next", "--scenario", "no_renewal")
    assert models_key(copy.folder, replace(latest_run(store), ledger_length=None)) != before


def test_a_case_is_not_held_against_years_that_start_on_another_day(filed, copy):
    assert filed[2].tables["baseline_outturn"].num_rows
    copy.configure('[network]\ncustomers = 1000\nyear_starts = "04-01"')
    result = copy.run()
    assert not result.tables["baseline_outturn"].num_rows
    (found,) = (each for each in result.findings if each.code == "baseline_in_other_years")
    assert "Case 2024 start on 01-01" in found.message
