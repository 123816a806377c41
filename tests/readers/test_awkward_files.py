"""Things that people do to an inbox, which must not change a figure without a word."""

from datetime import date

import pandas as pd

from support import in_process

NAMED = "outage_id,started_at,duration_minutes,customers\n"
ONE = NAMED + "1,2024-03-01 10:00,60,100\n"
ASSETS = "asset_id,asset_class,installed_on,length_km\n"


def codes(result):
    return set(result.tables["warnings"]["code"].to_pylist())


def test_a_broken_version_of_a_rolling_file_is_withdrawn_alone(project):
    project.put("outages/last.csv", ONE)
    project.run()
    project.put("outages/last.csv", "ERROR: timeout\n")
    project.run()
    assert "outages/last.csv --latest" in project.warnings("file_held_back")[0]
    assert in_process("forget", project.folder, "outages/last.csv", "--latest").returncode == 0
    assert not project.run().held_back
    assert project.column("SELECT customers FROM outages") == [100]


def test_moving_an_old_file_undoes_no_correction(project):
    old = project.put("outages/old.csv", ONE)
    project.run()
    project.put("outages/fix.csv", ONE.replace(",100", ",10"))
    project.run()
    (old.parent / "archive").mkdir()
    old.rename(old.parent / "archive/2024.csv")
    project.run()
    assert project.column("SELECT customers FROM outages") == [10]


def test_registers_that_number_their_assets_alike(project):
    project.put("outages/a.csv", ONE)
    project.put("assets/cables.csv", ASSETS + "".join(f"{n},cable,1970-01-15,2\n" for n in range(9)))
    project.put("assets/pole.csv", ASSETS + "8,pole,1990-01-15,\n")
    project.put("assets/trafos.csv", ASSETS + "".join(f"{n},trafo,2000-01-15,\n" for n in range(5)))
    assert "5 of its ids" in project.run().held_back["assets/trafos.csv"]
    assert project.column("SELECT count(*) FROM assets WHERE asset_class = 'cable'") == [8]
    assert "assets/pole.csv" in project.warnings("conflicting_rows")[0]


def test_a_rejected_row_retires_nothing_and_a_placeholder_erases_nothing(project):
    project.configure(
        '[sources.gis]\nfiles = "assets/*"\nmode = "replace"\n[sources.typo]\nfiles = "outages/x*"'
    )
    project.put("outages/a.csv", ONE)
    rows = "".join(f"C{n},cable,19{70 + n}-01-15,2\n" for n in range(30))
    project.put("assets/a.csv", ASSETS + rows)
    project.put("assets/b.csv", ASSETS + "C0,cable,1970-01-15,2\n")
    project.put(
        "assets/c.csv",
        ASSETS + rows.replace("1971-01-15,2", "1971-01-15,-1").replace("1972-01-15", "1900-01-01"),
    )
    result = project.run()
    assert (result.held_back, "setting_without_effect" in codes(result)) == ({}, True)
    assert project.rows("SELECT count(*), count(retired_on), bool_or(install_imputed) FROM assets") == [
        (30, 0, False)
    ]
    assert project.run(as_of="2024-03-02").tables["assets"].num_rows == 30


def test_steps_that_disagree_and_more_customers_than_served_are_reported(project):
    rows = "3,2024-03-09 10:00,60,5000,no\n5,2024-03-17 10:00,60,1,yes\n5,2024-03-17 11:00,60,50,no\n"
    project.put("outages/north.csv", NAMED.replace("\n", ",planned\n") + rows)
    assert {"steps_in_doubt", "more_customers_than_served"} <= codes(project.run())
    assert project.rows("SELECT customers, counted FROM outages WHERE outage_id = '5'") == [(51, True)]


def test_a_row_saved_again_as_cancelled_is_taken_back(project):
    project.configure('[sources.all]\nfiles = "outages/*"\nkeep = {Status = ["Closed"]}')
    for status in ("Closed", "Cancelled"):
        project.put(
            "outages/a.csv",
            f"outage_id,started_at,Status\n1,2024-03-14 10:00,Closed\n2,2024-03-15 10:00,{status}\n",
        )
        result = project.run()
    assert (result.tables["outages"]["outage_id"].to_pylist(), result.needs_attention) == (["1"], [])


def test_customer_counts_saved_again_restate_their_years(project):
    project.put("outages/a.csv", ONE)
    for regions in ("2024,Nort,400\n2024,South,600\n", "2024,North,400\n2024,South,600\n"):
        project.put("customers/c.csv", "year,region,customers\n" + regions)
        project.run()
    assert project.column("SELECT customers_served FROM reliability_indices") == [1000]


def test_days_to_come_and_stray_days_before_set_nothing(project):
    project.configure("[network]\ncustomers = 1000\nobserved_to = 9999-12-31")
    days = pd.date_range("2023-12-30", "2024-12-31")
    rows = [
        f"{n},{day:%Y-%m-%d} 10:00,60,{20 + n if n < 2 else 10 + n * 37 % 90}\n" for n, day in enumerate(days)
    ]
    project.put("outages/a.csv", NAMED + "".join(rows))
    assert {"setting_without_effect", "missing_span"} <= codes(project.run())
    assert project.column("SELECT max(last_day) FROM observed_spans") == [date(2024, 12, 31)]
    assert project.column("SELECT major_event_days FROM reliability_indices WHERE year = 2024") == [0]
