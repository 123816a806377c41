"""Expectations, against closed forms."""

import numpy as np
import pandas as pd
import pytest

from gridage.lifetimes.model import Hazard
from support.forecasts import CUSTOMERS, configured, constant, forecast_of, model, outages, register

YEARS = np.arange(10)
WEAR = Hazard(2.6, 52.0)
CABLES = register([10, 30, 55], length_km=[2.0, 1.0, 0.5])


def named(count=260, **columns):
    """Outages of the cable class that name no asset, so that no asset has a record of its own."""
    return outages(count, asset_class="cable", **columns)


def test_a_repaired_asset_adds_its_cumulative_hazard():
    models = {"cable": model(SYSTEM=WEAR, OFFSET=constant(0.02))}
    result = forecast_of(configured(), named(), CABLES, models=models)
    ages, lengths = np.array([[10], [30], [55]]) + YEARS, np.array([2, 1, 0.5])
    failures = lengths @ (((ages + 1) / 52) ** 2.6 - (ages / 52) ** 2.6) + 3.5 * 0.02
    rows = result("forecast", "no_renewal")
    assert rows["year"].tolist() == list(range(2026, 2036))
    assert rows["failures"].to_numpy() == pytest.approx(failures)
    assert rows["saifi"].to_numpy() == pytest.approx(failures * 100 / CUSTOMERS, rel=1e-3)
    assert rows["saidi"].to_numpy() == pytest.approx(failures * 6000 / CUSTOMERS, rel=1e-3)
    by_class = result("forecast_by_class", "no_renewal").dropna(subset="asset_class")
    assert by_class["mean_age"].to_numpy() == pytest.approx(lengths @ (ages + 1) / 3.5)


@pytest.mark.parametrize("length", [None, 4.0])
def test_a_replaced_asset_follows_the_renewal_equation(length):
    """Shape 3.5 and a mean life of 45 years: 0.0847, 0.654 and 1.768 renewals by years 25, 50 and 100."""
    config = configured(
        forecast={"years": 100}, classes={"cable": {"on_failure": "replace", "renewal_cost": 10}}
    )
    life = Hazard(3.5, 50.014 * (length or 1) ** (1 / 3.5))
    assets = register([0.01], length_km=length)
    rows = forecast_of(config, named(1, first="2025-12-31"), assets, models={"cable": model(SYSTEM=life)})
    rows = rows("forecast", "no_renewal")
    assert rows["failures"].cumsum()[[24, 49, 99]].tolist() == pytest.approx([0.0847, 0.654, 1.768], rel=2e-3)
    assert rows["forced_replacement_cost"].to_numpy() == pytest.approx(rows["failures"] * 10 * (length or 1))


def test_replacement_leaves_a_constant_hazard_as_it_is():
    models = {"cable": model(SYSTEM=constant(0.7), SYSTEM_OFFSET=constant(0.3))}
    rows = forecast_of(configured(), named(), register([20, 40]), models=models)("forecast", "no_renewal")
    assert rows["failures"].to_numpy() == pytest.approx(np.full(10, 2.0))


def test_states_move_from_the_forecasts_start():
    """With 1 → 2 at the rate q, the mean ratio in year t is r − (r − 1)·(e^(−qt) − e^(−q(t+1)))/q."""
    moves = np.zeros((5, 5))
    moves[1, 1:3] = -0.1, 0.1
    models = {"cable": model(moves, SYSTEM=constant(0.1, ratios=np.array([2.0, 1, 4, 4, 4])))}
    conditions = pd.DataFrame({"asset_id": ["cable-0"], "inspected_on": ["2021-06-01"], "state": [1]})
    result = forecast_of(configured(), named(), register([30, 30], length_km=1.0), conditions, models)
    inspected = 4 - 3 * (np.exp(-0.1 * YEARS) - np.exp(-0.1 * (YEARS + 1))) / 0.1
    assert result("forecast", "no_renewal")["failures"].to_numpy() == pytest.approx(
        0.1 * (inspected + 2), rel=1e-3
    )
    assert result("asset_risk").set_index("asset_id")["condition_state"].fillna(0).to_dict() == {
        "cable-0": 1,
        "cable-1": 0,
    }


def test_the_hazard_stays_flat_below_the_observed_ages():
    falling = Hazard(0.4, 0.005, flat_below=30.0)
    config = configured({"name": "all", "share": 1})
    result = forecast_of(
        config, named(), register([70], length_km=1.0), models={"cable": model(SYSTEM=falling)}
    )
    assert result("forecast", "all")["failures"][0] == pytest.approx(0.4 / 30 * (30 / 0.005) ** 0.4)
    assert "cable" in result.messages("no_ageing")[0]


def test_minutes_follow_an_assets_own_customers_and_keep_the_class_total():
    assets = register([30, 30], length_km=1.0, customers=[10, 30])
    result = forecast_of(configured(), named(), assets, models={"cable": model(SYSTEM=constant(0.5))})
    risk = result("asset_risk")
    assert risk[["asset_id", "rank"]].to_numpy().tolist() == [["cable-1", 1], ["cable-0", 2]]
    assert risk["expected_customer_minutes"].tolist() == pytest.approx([0.5 * 9000, 0.5 * 3000], rel=1e-3)


def test_minutes_follow_the_feeder_where_assets_have_no_customers():
    assets = register([30, 30, 30], length_km=1.0, feeder_id=["town", "farm", "new"])
    failures = named(200, feeder_id=["town", "farm"] * 100, customers=[170, 20, 190, 20] * 50)
    result = forecast_of(configured(), failures, assets, models={"cable": model(SYSTEM=constant(1))})
    risk = result("feeder_risk").set_index("feeder_id")
    minutes = risk["expected_customer_minutes"] / risk["expected_failures"]
    assert minutes.to_dict() == pytest.approx({"town": 180 * 60, "new": 100 * 60, "farm": 20 * 60}, rel=0.01)


def test_with_no_register_the_latest_level_carries_on():
    failures = pd.concat([outages(900, "2018-01-01", "2020-12-31"), outages(500)])
    result = forecast_of(configured({"name": "steady", "share": 0.01}, first="2018-01-01"), failures)
    assert set(result("forecast")["scenario"]) == {"no_renewal"}
    assert result("forecast")["saidi"].to_numpy() == pytest.approx(
        np.full(10, 100 * 6000 / CUSTOMERS), rel=0.02
    )
    assert result("forecast_by_class")["asset_class"].isna().all()
    assert result("forecast")["failure_cost"].isna().all()
    assert "inbox/assets" in result.messages("scenario_not_run")[0]


def test_the_rest_keeps_its_saidi_when_the_customers_served_have_changed():
    served = pd.DataFrame({"year": range(2021, 2026), "customers": [5000, 5000, 5000, 10_000, 10_000]})
    failures = pd.concat([outages(300, last="2023-12-31"), outages(400, first="2024-01-01")])
    assert forecast_of(configured(), failures, customers=served)("forecast")["saidi"][0] == pytest.approx(
        120, rel=0.01
    )


def test_a_curve_carried_far_is_flagged():
    for shape, flagged in ((2, False), (12, True)):
        result = forecast_of(configured(), named(), CABLES, models={"cable": model(SYSTEM=Hazard(shape, 50))})
        assert bool(result.messages("steep_extrapolation")) == flagged


@pytest.mark.parametrize(("retired", "warned"), [(1, False), (6, True)])
def test_retirements_with_no_successors_are_flagged(retired, warned):
    assets = register([40] * 10, length_km=1.0, retired_on=["2025-12-01"] * retired + [None] * (10 - retired))
    messages = forecast_of(configured(), named(), assets).messages("fleet_shrunk")
    assert ["only 40% of the cable" in message for message in messages] == [True] * warned


def test_ages_are_taken_at_the_start_of_the_reporting_year():
    config = configured(first="2021-04-01", last="2026-03-31", network={"year_starts": "04-01"})
    result = forecast_of(config, named(), register([30], length_km=1.0), models={"cable": model(SYSTEM=WEAR)})
    first = result("forecast").iloc[0]
    assert (first["year"], first["failures"]) == pytest.approx(
        (2026, (31.25 / 52) ** 2.6 - (30.25 / 52) ** 2.6)
    )


def test_a_missing_year_is_no_quiet_year():
    failures = outages(500)
    failures = failures[failures["started_at"].dt.year != 2023]
    result = forecast_of(configured(network={"missing": [["2023-01-01", "2023-12-31"]]}), failures)
    assert result("forecast")["failures"][0] == pytest.approx(100, rel=0.01)
    assert result("reconciliation")["year"].tolist() == [2021, 2022, 2024, 2025]


def test_assets_are_those_in_service_at_the_end_of_a_partly_observed_year():
    assets = register([40, 40, -0.1], length_km=1.0, retired_on=[None, "2026-02-01", None])
    failures = named(last="2026-03-31")
    result = forecast_of(
        configured(last="2026-03-31"), failures, assets, models={"cable": model(SYSTEM=WEAR)}
    )
    assert result("asset_risk").set_index("asset_id")["age"].to_dict() == {"cable-0": 40, "cable-2": 0}


def test_excluding_major_events_leaves_out_storm_days_and_excluded_outages():
    sizes = np.random.default_rng(1).uniform(90, 110, 260)
    storm = outages(40, "2024-02-01 01:00", "2024-02-01 20:00", asset_class="cable", customers=500)
    excused = named(10, customers=1, excluded=True)
    failures = pd.concat([named(customers=sizes), storm, excused])
    costs = {"cable": {"failure_cost": 1}}
    for choice, count, customers in (("include", 310, sizes.sum() + 20_010), ("exclude", 260, sizes.sum())):
        config = configured(forecast={"major_events": choice}, classes=costs)
        for assets in (None, CABLES):
            first = forecast_of(config, failures, assets, models={"cable": model(SYSTEM=constant(62 / 3.5))})
            first = first("forecast").iloc[0]
            assert first["failures"] == pytest.approx(count / 5, rel=0.05)
            assert first["saifi"] == pytest.approx(customers / 5 / CUSTOMERS, rel=0.15)
        assert first["failure_cost"] == pytest.approx(62)


def test_with_no_customer_count_there_are_failures_and_customer_minutes():
    first = forecast_of(configured(network={"customers": None}), outages(500))("forecast").iloc[0]
    assert (first["failures"], first["customer_minutes"]) == pytest.approx((100, 600_000), rel=0.002)
    assert first[["saifi", "saidi", "saidi_p10", "saidi_p90"]].isna().all()


def test_with_no_sizes_risk_is_ranked_by_failures():
    config = configured({"name": "risk", "policy": "highest_risk", "share": 0.3})
    result = forecast_of(config, named(customers=np.nan), CABLES, models={"cable": model(SYSTEM=WEAR)})
    assert result("asset_risk")["asset_id"].tolist() == ["cable-2", "cable-1", "cable-0"]
    assert result("asset_risk")["expected_customer_minutes"].isna().all()
    assert result("forecast")[["saidi", "customer_minutes"]].isna().all(axis=None)
    assert result("renewal_plan")["asset_id"][0] == "cable-2"
    assert result.messages("no_customer_minutes")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "failures",
    [
        named(1),
        named(1, asset_id="cable-0"),
        named(3, planned=True),
        named(30, first="2025-03-01", last="2025-05-01"),
        named(5, customers=0),
    ],
)
@pytest.mark.parametrize(
    "assets",
    [
        None,
        pd.concat([CABLES, register([5, 50], "switch")]),
        register([30], retired_on="2024-01-01"),
        register([-3, -5]),
        register([20, 30], length_km=[0.0, 1.0]),
    ],
)
def test_thin_data_gives_a_forecast_and_says_that_it_is_thin(failures, assets):
    scenarios = ({"policy": rule, "share": 0.5} for rule in ("highest_risk", "worst_condition"))
    result = forecast_of(configured(*scenarios, first=None, last=None), failures, assets)
    rows = result("forecast")
    assert np.isfinite(rows[["failures", "failures_p10", "failures_p90"]]).all(axis=None)
    assert (rows["failures_p10"] >= 0).all()
    assert (rows["failures_p10"] <= rows["failures_p90"]).all()
    days = result("reconciliation")["days_observed"]
    assert bool(result.messages("short_history")) == ((days > 330).sum() < 3)
