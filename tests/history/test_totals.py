"""Yearly figures as filed: alone, in parts, and beside exports."""

import numpy as np
import pandas as pd
import pytest

from gridage.history.fleet_history import fleet_history
from gridage.history.totals import ended_years, network_totals
from gridage.readers.export import read_export
from gridage.schemas.calendar import Calendar
from gridage.schemas.config import Config
from gridage.schemas.config.loading import parse_config
from gridage.tasks.measure import measure
from support.histories import completed, history_from_frames

CURVE = "[classes.pole]\nshape = 3\nscale = 60"
NO_FILES = pd.DataFrame(columns=["kind", "status", "rows_skipped", "rows_filtered", "rows_rejected"])


def read(text):
    return read_export(text.encode(), "totals/filed.csv", "totals", Config())


def added_up(text, customers=None):
    figures, findings = network_totals(read(text).rows, completed("customers", customers), {})
    return figures, [finding.code for finding in findings]


@pytest.mark.parametrize(
    "header",
    ["SAIDI (without MED)", "SAIDI Without MED", "SAIDI excl. MED", "Normalised SAIDI", "SAIDI w/o MED"],
)
def test_an_index_without_major_events_is_never_taken_for_the_whole_one(header):
    row = read(f"Year,{header}\n2020,80\n").rows.iloc[0]
    assert row["saidi_without_major_events"] == 80
    assert np.isnan(row["saidi"])


def test_a_file_with_no_figure_is_held_back():
    assert "No column is recognised as one of failures" in read("year,customers,x\n2020,1000,3\n").held_back


def test_classes_add_up_and_regions_are_weighed_by_their_customers():
    figures, codes = added_up(
        "year,region,asset_class,failures,saidi,customers\n"
        "2020,,cable,10,30,\n2020,,pole,5,20,\n"
        "2021,North,,10,100,1000\n2021,South,,20,60,\n"
        "2022,North,,10,100,1000\n2022,South,,20,60,3000\n2022,,,31,,\n",
        pd.DataFrame({"year": [2021], "region": ["South"], "customers": [3000]}),
    )
    assert figures["failures"].to_dict() == {2020: 15, 2021: 30, 2022: 31}
    assert figures["saidi"].to_dict() == {2020: 50, 2021: 70, 2022: 70}
    assert figures["customers"][2021] == 4000
    assert not codes


def test_a_year_that_lacks_a_part_is_not_taken_for_a_good_year():
    figures, codes = added_up(
        "year,asset_class,failures\n2020,a,10\n2020,b,5\n2021,a,10\n2022,a,11\n2022,b,6\n"
    )
    assert figures["failures"].dropna().to_dict() == {2020: 15, 2022: 17}
    assert codes == ["totals_incomplete"]


def test_indices_of_regions_without_customers_are_not_averaged():
    figures, codes = added_up("year,region,saidi\n2020,North,100\n2020,South,60\n")
    assert figures["saidi"].isna().all()
    assert codes == ["totals_incomplete"]


def test_a_year_that_was_under_way_when_the_file_was_read_is_left_out():
    rows = read("year,saidi\n2023,100\n2024,40\n").rows.assign(read_at=np.datetime64("2024-06-01", "us"))
    kept, findings = ended_years(rows, Calendar.unobserved("01-01"))
    assert kept["year"].tolist() == [2023]
    assert [finding.code for finding in findings] == ["totals_year_not_ended"]


def test_totals_stand_in_for_years_with_no_export_and_the_bridge_shows_the_others():
    days = pd.date_range("2022-01-01", "2022-12-31")
    outages = pd.DataFrame({"started_at": days, "customers": 10, "duration_minutes": 100})
    totals = pd.DataFrame({"year": [2020, 2022, 2023], "failures": [300, 400, 350], "saidi": [310, 400, 330]})
    config = parse_config("[network]\ncustomers = 1000")
    history = history_from_frames(outages, config=config, totals=totals)
    outcome = measure(history, history, NO_FILES, config)
    indices = outcome.tables["reliability_indices"]
    assert indices["basis"].tolist() == ["filed", "measured", "filed"]
    assert indices["saidi"].tolist() == [310, 365, 330]
    difference = outcome.tables["bridge"].query("step == 'filed less measured'")
    assert difference[["year", "outages", "saidi", "rows"]].to_numpy().tolist() == [[2022, 35, 35, 0]]
    assert outcome.tables["totals"]["measured_saidi"].dropna().tolist() == [365]
    assert "totals_differ" in [finding.code for finding in outcome.findings]
    fleet = fleet_history(history)
    assert fleet.calendar.first_forecast_year == 2024
    assert fleet.before(2023).filed.years.tolist() == [2020, 2022]
    assert fleet.before(2022).calendar.first_forecast_year == 2022


def test_totals_alone_are_a_history_with_no_observed_day():
    history = history_from_frames(totals=pd.DataFrame({"year": [2020, 2021], "saidi": [90, 110]}))
    tables = measure(history, history, NO_FILES, Config()).tables
    assert tables["reliability_indices"]["saidi"].tolist() == [90, 110]
    fleet = fleet_history(history)
    assert (fleet.calendar.years, fleet.calendar.first_forecast_year) == ([], 2022)
    assert fleet.filed.with_major_events[:, 2].tolist() == [90, 110]


def test_an_age_profile_alone_weighs_each_row_by_its_quantity():
    profile = pd.DataFrame(
        {
            "asset_id": ["a", "b"],
            "asset_class": "pole",
            "installed_on": ["1980-07-01", None],
            "quantity": [700, None],
        }
    )
    history = history_from_frames(
        None, profile, config=parse_config(f"[network]\nobserved_to = 2024-12-31\n{CURVE}")
    )
    measure(history, history, NO_FILES, Config())
    fleet = fleet_history(history)
    assert fleet.calendar.first_forecast_year == 2025
    assert fleet.classes[0].weight.tolist() == fleet.classes[0].quantity.tolist() == [700, 1]
