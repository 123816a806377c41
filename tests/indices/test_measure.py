"""Indices worked out by hand, and findings on simulated utilities with a known flaw."""

from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from gridage import Study
from gridage.demo.utility import simulate_utility
from gridage.history.major_events import daily_saidi, threshold_of
from gridage.history.regions import judged_areas
from gridage.schemas.config.loading import parse_config
from gridage.tasks.measure import measure
from support import real_file
from support.histories import history_from_frames


def test_indices_by_hand(project):
    project.configure(
        '[network]\ntimezone = "Europe/Bratislava"\nyear_starts = "04-01"\nobserved_from ='
        " 2023-04-01\nobserved_to = 2024-04-30"
    )
    project.put("customers/c.csv", "year,region,customers\n2023,North,600\n2023,South,400\n2024,,2000\n")
    project.put(
        "outages/a.csv",
        """
        started_at,restored_at,customers,customer_minutes,energy_kwh,planned,excluded,region,feeder_id
        2023-03-31 23:00,2023-04-01 01:00,999,,,no,no,North,F1
        2023-06-01 10:00,2023-06-01 11:00,100,,50,no,no,North,F1
        2023-07-01 10:00,2023-07-01 10:03,300,,,no,no,North,F1
        2023-08-01 10:00,2023-08-01 14:00,10,,,yes,no,South,F2
        2023-09-01 10:00,2023-09-01 11:00,50,2000,,no,yes,SOUTH,F2
        2023-10-01 10:00,,20,,,no,no,South,F2
        2024-03-31 01:30,2024-03-31 03:30,30,,5,no,no,North,F1
        2024-04-01 00:30,2024-04-01 00:40,4,,,no,no,North,F1
        """,
    )
    project.run()
    columns = (
        "year, period_end, days_observed, failures, saifi, saidi, caidi, saidi_without_major_events,"
        " saidi_planned, maifi, energy_not_supplied_kwh"
    )
    assert project.rows(f"SELECT {columns} FROM reliability_indices") == [
        (2023, date(2024, 3, 31), 366, 4, 0.2, 9.8, 49, 7.8, 2.4, 0.3, 55),
        (2024, date(2025, 3, 31), 30, 1, 0.002, 0.02, 10, 0.02, 0, 0, None),
    ]
    assert project.column("SELECT asai FROM reliability_indices") == pytest.approx(
        [1 - 9.8 / (366 * 1440), 1 - 0.02 / (30 * 1440)], abs=1e-12
    )
    assert project.column("SELECT max(started_at_utc) FROM outages") == [datetime(2024, 3, 31, 22, 30)]
    assert project.rows("SELECT region, saidi, region_saidi FROM indices_by_region WHERE year = 2023") == [
        ("North", 7.8, 13),
        ("South", 2, 5),
    ]
    assert project.rows("SELECT rank, feeder_id, customer_minutes FROM worst_feeders") == [
        (1, "F1", 7840),
        (2, "F2", 2000),
    ]
    assert dict(project.rows("SELECT step, sum(rows) FROM bridge GROUP BY 1 HAVING sum(rows) > 0")) == {
        "outside the observed span": 1,
        "momentary": 1,
        "planned": 1,
        "excluded by the regulator": 1,
        "reported": 4,
    }
    assert "outages/a.csv, line 7" in project.warnings("incomplete_failures")[0]


def test_the_worked_example_of_ieee_1366():
    example = pd.read_csv(real_file("ieee1366-daily-saidi.csv"), parse_dates=["date"])
    assert threshold_of(example["daily_saidi_min"][:31].to_numpy()) == pytest.approx(67.104, abs=1e-3)
    outages = pd.DataFrame(
        {"started_at": example["date"], "customer_minutes": example["daily_saidi_min"] * 100}
    )
    history = history_from_frames(outages, config=parse_config("[network]\ncustomers = 100"))
    january = daily_saidi(history, *judged_areas(history)).query("year == 1994")
    assert january["day"][january["major_event_day"]].tolist() == [pd.Timestamp("1994-01-28")]
    assert january["saidi"].sum() == pytest.approx(287.348)
    assert january["saidi"][~january["major_event_day"]].sum() == pytest.approx(49.855)


def codes(outages=lambda frame: frame, assets=lambda frame: frame, **options):
    utility = simulate_utility(assets=8000, years=9, **options)
    history = history_from_frames(
        outages(utility.outages),
        assets(utility.assets),
        utility.conditions,
        utility.customers,
        utility.config,
    )
    history.outages[["source_file", "line"]] = "outages/a.csv", 2
    files = pd.DataFrame(columns=["kind", "status", "rows_skipped", "rows_filtered", "rows_rejected"])
    found = measure(history, history, files, utility.config).findings
    return {finding.code for finding in found} - {"threshold_from_own_year", "unmatched_causes"}


def in_year(frame, year):
    return frame["started_at"].dt.year == year


def test_a_clean_utility_has_no_finding():
    assert codes() == set()


@pytest.mark.parametrize(
    ("code", "flaw"),
    [
        ("survivors_only", {"purged_register": True}),
        ("low_join_share", {"assets": lambda frame: frame.iloc[::2]}),
        (
            "drifting_join_share",
            {"outages": lambda o: o.assign(asset_id=o["asset_id"].mask(in_year(o, 2018), "gone"))},
        ),
        (
            "index_jump",
            {
                "outages": lambda o: o.assign(
                    duration_minutes=o["duration_minutes"] * np.where(in_year(o, 2022), 60, 1)
                )
            },
        ),
        (
            "placeholder_install_dates",
            {
                "assets": lambda a: a.assign(
                    installed_on=a["installed_on"].mask(a.index < 9, pd.Timestamp("1900"))
                )
            },
        ),
        (
            "frequent_install_date",
            {
                "assets": lambda a: a.assign(
                    installed_on=a["installed_on"].mask(a.index < 900, pd.Timestamp("1970"))
                )
            },
        ),
    ],
)
def test_a_flaw_is_found(code, flaw):
    assert code in codes(**flaw)


@pytest.mark.parametrize("judged", ["network", "region"])
def test_excluded_outages_neither_set_the_threshold_nor_make_a_major_event_day(judged):
    days = pd.date_range("2020-01-01 12:00", "2021-12-31 12:00")
    own = pd.DataFrame({"started_at": days, "customers": 10 + days.day % 3, "excluded": False})
    own.loc[days == "2021-03-01 12:00", "customers"] = 50
    upstream = pd.DataFrame(
        {"started_at": days[::20] + pd.Timedelta("1h"), "customers": 900, "excluded": True}
    )
    outages = pd.concat([own, upstream]).assign(duration_minutes=60, region="North")
    config = {"network": {"customers": 1000, "major_events_by": judged}}
    major = Study.from_frames(outages, config=config).table("major_event_days")
    assert major["day"].astype(str).tolist() == ["2021-03-01"]
