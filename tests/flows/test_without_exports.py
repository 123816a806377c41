"""Whole studies and runs with no outage export, or none that joins: from totals, and from stated curves."""

import numpy as np
import pandas as pd
import pytest

from gridage import Study
from gridage.schemas.errors import GridageError
from support.projects import Project

YEARS = np.arange(2015, 2025)
INSTALLED, UNITS = np.array([1960, 1980, 2000]), np.array([3000, 5000, 4000])
PROFILE = pd.DataFrame(
    {
        "asset_id": ["a", "b", "c"],
        "asset_class": "pole",
        "installed_on": [f"{year}-01-01" for year in INSTALLED],
        "quantity": UNITS,
    }
)
SIZES = {"customers_per_failure": 50, "minutes_per_failure": 120}


def due(year):
    """The profile's failures in a year at shape 3 and scale 80, where each unit is repaired."""
    return float(UNITS @ (((year + 1 - INSTALLED) / 80) ** 3 - ((year - INSTALLED) / 80) ** 3))


def study(outages=None, totals=None, **pole):
    network = {"customers": 10_000} | ({"observed_to": "2024-12-31"} if totals is None else {})
    config = {"network": network, "classes": {"pole": {"on_failure": "repair", "shape": 3} | SIZES | pole}}
    return Study.from_frames(outages, PROFILE, totals=totals, config=config)


def codes(study):
    return study.table("warnings")["code"].tolist()


def test_an_age_profile_and_a_stated_curve_give_the_closed_form():
    stated = study(scale=80)
    forecast = stated.forecast().table("forecast")
    assert forecast["failures"].tolist() == pytest.approx([due(year) for year in range(2025, 2035)], rel=2e-3)
    assert forecast["saidi"].tolist() == pytest.approx(forecast["failures"] * 50 * 120 / 10_000)
    assert forecast["saidi_p50"][0] == pytest.approx(forecast["saidi"][0], rel=0.1)
    spreads = [forecast[f"{name}_p90"] / forecast[f"{name}_p10"] for name in ("failures", "saidi")]
    assert spreads[0].tolist() == pytest.approx(spreads[1].tolist(), rel=0.2)
    assert stated.table("models").query("cause_group == 'SYSTEM'")["basis"].tolist() == ["stated"]


def test_a_plan_renews_a_part_of_a_row_and_the_wave_follows_the_stated_life():
    stated = study(mean_life=70, renewal_cost=1000, on_failure="replace")
    plan = stated.forecast(policy="oldest_first", budget=250_000).table("renewal_plan")
    assert plan[["asset_id", "quantity"]].iloc[0].tolist() == ["a", 250]
    assert stated.table("service_lives")[["mean_life", "shape"]].iloc[0].tolist() == pytest.approx([70, 3])
    assert stated.table("replacement_wave")["renewed"].sum() > 3000


def test_a_stated_shape_is_scaled_to_the_failures_filed_for_its_class():
    totals = pd.DataFrame({"year": YEARS, "asset_class": "pole", "failures": [2 * due(y) for y in YEARS]})
    assert study(totals=totals).forecast().table("forecast")["failures"][0] == pytest.approx(
        2 * due(2025), rel=0.03
    )
    assert "stated_curve_disagrees" in codes(study(totals=totals, scale=80))


def test_falling_totals_carry_on_falling_though_the_register_has_retirements():
    register = PROFILE.assign(retired_on=["2018-07-01", None, None], quantity=[10, 5000, 4000])
    totals = pd.DataFrame({"year": YEARS, "asset_class": "pole", "failures": 500 * 0.95 ** (YEARS - 2015)})
    falling = Study.from_frames(assets=register, totals=totals, config={"classes": {"pole": {"shape": 3}}})
    failures = falling.forecast(name="current_practice").table("forecast")["failures"]
    assert failures[4] < failures[0] < totals["failures"].iloc[-1]


def test_outages_that_join_nothing_are_not_added_to_the_stated_curve():
    starts = [pd.date_range(f"{y}-01-01", f"{y}-12-31", round(due(y)) + 100).floor("min") for y in YEARS[-5:]]
    outages = pd.DataFrame({"started_at": np.concatenate(starts), "customers": 50, "duration_minutes": 120})
    stated = study(outages, scale=80)
    assert stated.forecast().table("forecast")["failures"][0] == pytest.approx(due(2025) + 100, rel=0.03)
    assert "stated_curve_disagrees" not in codes(stated)


def test_a_key_without_effect_and_a_class_without_a_curve_are_named():
    assert "setting_without_effect" in codes(study(scale=80, prior_shape=2))
    assert "class_without_curve" in codes(study(totals=pd.DataFrame({"year": YEARS, "failures": 100})))


def test_totals_with_nothing_to_forecast_say_which_key_to_set():
    totals = pd.DataFrame({"year": YEARS, "saidi_without_major_events": 80})
    with pytest.raises(GridageError, match='major_events = "exclude"'):
        Study.from_frames(totals=totals).forecast()
    excluding = Study.from_frames(totals=totals, config={"forecast": {"major_events": "exclude"}})
    assert excluding.forecast().table("forecast")["saidi"][0] == pytest.approx(80, rel=0.01)


def test_a_run_on_totals_alone_publishes_a_report_and_knows_only_years_that_had_ended(tmp_path):
    project = Project(tmp_path, "")
    project.put("totals/filed.csv", "Year,SAIFI\n" + "".join(f"{y},{1 + y % 3 / 10}\n" for y in YEARS))
    result = project.run(as_of="2023-06-30")
    assert result.tables["forecast"]["year"][0].as_py() == 2023
    page = (result.output / "report.html").read_text(encoding="utf-8")
    assert "Filed totals stand in for 8 years" in page
    assert "SAIFI with major events is expected" in page
    assert (result.output / "report.xlsx").exists()
