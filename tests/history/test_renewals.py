"""Completed work renews its asset once, on its day, and is never planned again."""

from datetime import date

import pandas as pd
import pytest

from gridage.history.causes import classify
from gridage.history.join import join_records
from gridage.history.register_index import index_register
from gridage.history.renewals import open_works, with_completed_work, work_done
from gridage.schemas.config import Config
from support.nights import night

ASSETS = "asset_id,asset_class,installed_on,retired_on\nU,transformer,1975-01-01,\n"
OLD = "T,transformer,1970-01-01,\n"
WORKS = "asset_id,status,year,completed_on,cost\n"
DONE = "T,completed,,2023-05-06,900\n"
OUTAGES = (
    "started_at,duration_minutes,customers,asset_id\n"
    "2021-01-01 10:00,60,1,T\n2023-08-01 10:00,60,1,T\n2024-02-02 10:00,60,1,U\n"
)


def joined(project, assets, *works):
    project.put("outages/a.csv", OUTAGES)
    project.put("assets/a.csv", ASSETS + assets)
    for rows in works:
        project.put("works/a.csv", WORKS + rows)
        found = night(project)
    records, config = found.records, Config()
    lives, findings = with_completed_work(records.assets, records.works)
    records = records._replace(outages=classify(records.outages, config.causes))
    history, _ = join_records(records, index_register(lives, records.conditions, config), config)
    return history, findings + found.findings


@pytest.mark.parametrize(
    "register",
    [
        pytest.param(OLD, id="it lags"),
        pytest.param(
            "T,transformer,1970-01-01,2023-06-01\nT,transformer,2023-06-01,\n", id="it has caught up"
        ),
        pytest.param(OLD + "T,transformer,2023,\n", id="it has only the year"),
    ],
)
def test_the_asset_is_renewed_once_whatever_the_register_knows(project, register):
    history, findings = joined(project, register, DONE)
    lives = history.assets[history.assets["asset_id"] == "T"]
    assert lives["asset_key"].tolist() == ["T@1970-01-01", "T@2023-05-06"]
    assert lives["retired_on"].tolist() == [pd.Timestamp("2023-05-06"), pd.NaT]
    assert history.outages["asset_age"][:2].tolist() == pytest.approx([51, 87.4 / 365.25], abs=0.01)
    (work,) = work_done(history).itertuples()
    assert (work.asset_id, work.year, work.action) == ("T", 2023, "renew")
    assert (work.actual_cost, work.in_works, work.forced) == (900, True, False)
    assert not [one for one in findings if one.code == "works_not_used"]


def test_the_register_alone_shows_work_and_what_a_failure_forced(project):
    register = (
        "T,transformer,1970-01-01,2023-08-02\nT,transformer,2023-08-02,\n"
        "V,transformer,1970-01-01,\nV,transformer,2022-03-04,\n"
        "W,transformer,1970-01-01,2022-05-06\nX,transformer,2022-05-06,\n"
    )
    history, _ = joined(
        project, register, "W,completed,,2022-05-01,7\nV,committed,2022,,\nV,committed,2060,,\n"
    )
    work = work_done(history)
    assert work[["asset_id", "action", "forced", "in_works"]].to_numpy().tolist() == [
        ["V", "renew", False, False],
        ["W", "renew", False, True],
        ["X", "install", False, False],
        ["T", "renew", True, False],
    ]
    assert history.assets.loc[history.assets["retired_by_successor"], "asset_id"].tolist() == ["V"]
    still_open, (finding,) = open_works(history.works, history.assets, 2025)
    assert still_open["year"].tolist() == [2060] and "shows as done: 1, such as V" in finding.message


def test_completed_work_outlasts_its_row_and_can_be_corrected(project):
    saves = ["T,committed,2024,,\n", DONE.replace("2023", "2021"), DONE, "U,forbidden,,,\n"]
    project.put("works/plan.csv", WORKS + "T,committed,2025,,\n")
    history, _ = joined(project, OLD, *saves)
    assert work_done(history)["done_on"].tolist() == [pd.Timestamp("2023-05-06")]
    assert open_works(history.works, history.assets, 2025)[0]["asset_id"].tolist() == ["U"]


def test_unknown_ids_future_days_and_work_listed_twice_are_named(project):
    rows = [
        DONE,
        "Z,completed,,2023-05-06,\n",
        f"U,completed,,{date.today().year + 2}-01-01,\n",
        DONE.replace("06,9", "09,8"),
    ]
    history, findings = joined(project, OLD, "".join(rows) + "U,completed,,,\n")
    lines = {one.subject: one.examples[0].line for one in findings if "works/" in str(one.examples)}
    assert lines == {"repeated": 2, "completed": 3, "works/a.csv": 4, "completed_on": 6}
    assert work_done(history)["actual_cost"].tolist() == [800]
