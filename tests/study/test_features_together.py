"""Figures that depend on two features at once, each against a value worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from gridage import Study
from gridage.schemas.errors import GridageError

#: One failure in 25 years at every age, to within 1 %.
STEADY = {"shape": 1.001, "scale": 25, "on_failure": "repair"}


def profile(classes, **columns):
    rows = pd.DataFrame({"asset_class": classes, "installed_on": "1985-01-01"} | columns)
    return rows.assign(asset_id=[f"A{number}" for number in rows.index])


def outages(count, last, first="2021-01-01", **columns):
    starts = pd.date_range(first, last, count).floor("min")
    return pd.DataFrame({"started_at": starts, "duration_minutes": 60, "customers": 10} | columns)


def stated(classes, **sections):
    return {"network": {"customers": 1000, "observed_to": "2024-12-31"}, "classes": classes} | sections


def test_the_totals_of_one_class_are_not_the_networks():
    study = Study.from_frames(
        assets=profile(["cable", "pole"], quantity=1000),
        totals=pd.DataFrame({"year": range(2020, 2025), "asset_class": "pole", "failures": 50}),
        config=stated({"cable": STEADY, "pole": {"shape": 1.001, "on_failure": "repair"}}),
    )
    first = study.table("forecast_by_class").query("scenario == 'no_renewal' and year == 2025")
    assert first["failures"].tolist() == pytest.approx([40, 50, 0], rel=0.01)


def test_the_totals_of_one_region_are_not_the_networks():
    totals = pd.DataFrame({"year": range(2016, 2021), "region": "North", "failures": 10})
    failures = outages(400, "2024-12-31", region=["North", *["South"] * 9] * 40)
    study = Study.from_frames(outages=failures, totals=totals)
    assert study.table("reliability_indices")["year"].min() == 2021
    assert study.table("forecast")["failures"].iloc[0] == pytest.approx(100, rel=0.02)
    customers = pd.DataFrame({"year": 2020, "region": ["north", "South"], "customers": [1000, 9000]})
    with pytest.raises(GridageError, match="no row for South"):
        Study.from_frames(totals=totals, customers=customers).table("forecast")


def test_a_class_is_not_scaled_to_the_years_that_lack_one_of_its_regions():
    totals = pd.DataFrame({"year": [*range(2020, 2025), 2023, 2024], "region": ["North"] * 5 + ["South"] * 2})
    study = Study.from_frames(
        assets=profile(["pole"] * 2, region=["North", "South"], quantity=1000),
        totals=totals.assign(asset_class="pole", failures=50),
        config=stated({"pole": {"shape": 1.001, "on_failure": "repair"}}),
    )
    assert study.table("models")["scale"].tolist() == pytest.approx([2000 / 100], rel=0.01)
    assert study.table("reliability_indices")["failures"].tolist() == [100, 100]


def test_an_implausible_outage_does_not_weigh_on_a_measure():
    failures = outages(400, "2024-12-31", cause=["tree", *["dig-in"] * 3] * 100)
    failures.loc[200, "duration_minutes"] = 1_000_000
    study = Study.from_frames(outages=failures, config=stated({}))
    trimmed = study.forecast(measures=[{"name": "trimming", "causes": ["tree"], "failures": 0.0}])
    assert trimmed.table("forecast")["saidi"].iloc[0] == pytest.approx(
        0.75 * study.table("forecast")["saidi"].iloc[0], rel=0.01
    )


@pytest.mark.parametrize("of_class", [{}, {"failure_cost": 1}])
def test_a_year_under_way_has_the_prices_of_the_register(of_class):
    study = Study.from_frames(
        outages=outages(140, "2024-06-30", asset_class="cable", cause="insulation breakdown"),
        assets=profile(["cable"], quantity=1000, failure_cost=500),
        config={"classes": {"cable": STEADY | of_class}},
    )
    first = study.table("forecast").iloc[0]
    assert (first["year"], first["failure_cost"]) == pytest.approx((2024, 500 * first["failures"]))


def test_a_storm_in_the_year_under_way_does_not_set_the_level_to_hold():
    storm = outages(300, "2024-01-21", "2024-01-20", cause="storm")
    study = Study.from_frames(
        outages=pd.concat([outages(1400, "2024-06-30", asset_class="cable", cause="corrosion"), storm]),
        assets=profile(["cable"], quantity=10_000),
        config={"classes": {"cable": STEADY | {"shape": 3, "scale": 48, "renewal_cost": 100}}},
    )
    first_year = study.table("forecast_parts").query("year == year.min() and scenario == 'no_renewal'")
    today = first_year.query("part != 'year_so_far'")["failures"].sum()
    assert today < first_year["failures"].sum() - 100
    assert study.table("holding_budget")["level"].tolist() == pytest.approx([today])


def test_a_new_class_that_has_only_the_registers_prices_is_not_free():
    study = Study.from_frames(
        assets=profile(["cable", "line"], length_km=[2.0, 3.0], renewal_cost=[2000, 30]),
        config=stated({"cable": STEADY, "line": STEADY}),
    )
    plan = study.forecast(policy="oldest_first", share=1.0, replace_with={"line": "cable"})
    assert plan.table("renewal_plan").query("asset_class == 'line'")["cost"].tolist() == pytest.approx([3000])


def test_the_wave_has_the_prices_of_the_register():
    study = Study.from_frames(
        assets=profile(["pole"] * 2, quantity=[100, 300], renewal_cost=[900, np.nan]),
        config=stated({"pole": {"shape": 3, "mean_life": 50, "renewal_cost": 100}}),
    )
    wave = study.table("replacement_wave")
    assert wave["cost"].tolist() == pytest.approx((300 * wave["renewed"]).tolist())


def test_the_riskiest_tenth_of_an_age_profile_is_a_tenth_of_its_units():
    study = Study.from_frames(
        assets=profile(["pole"] * 100, quantity=[1000] * 10 + [1] * 90), config=stated({"pole": STEADY})
    )
    figures = study.table("key_figures").set_index("figure")["value"]
    assert figures["riskiest_tenth_share"] == pytest.approx(0.1)


def test_a_class_whose_failures_are_all_excluded_adds_no_minutes():
    cables = outages(400, "2024-12-31", asset_class="cable", excluded=False)
    poles = outages(40, "2024-12-30", "2021-01-02", asset_class="pole", excluded=True)
    register = profile(["cable", "pole"], length_km=1.0)
    config = stated({}, forecast={"major_events": "exclude"})
    study = Study.from_frames(pd.concat([cables, poles]), register, config=config)
    first = study.table("forecast_by_class").query("scenario == 'no_renewal' and year == 2025")
    assert first["saidi"].tolist() == pytest.approx([60, 0, 0], rel=0.1)
