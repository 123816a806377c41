"""Policies, costs and targets, on networks small enough to work out by hand."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from gridage.lifetimes.model import Hazard
from gridage.schemas.config.planning import Scenario, check_scenarios
from gridage.schemas.errors import ConfigError
from support.forecasts import CUSTOMERS, configured, constant, forecast_of, outages, register
from support.plans import LINEAR, PRICES, TEN, planned, run

YEARS = np.arange(10)


def test_oldest_first_renews_at_the_start_of_each_year():
    result = run({"share": 0.1})
    assert planned(result) == {2026 + year: [f"cable-{year}"] for year in YEARS}
    asset = np.arange(10)[:, None]
    ages = np.where(asset <= YEARS, YEARS - asset, 59 - asset + YEARS)
    assert result("forecast", "s")["failures"].to_numpy() == pytest.approx((2 * ages + 1).sum(axis=0) / 100)
    by_class = result("forecast_by_class", "s").dropna(subset="asset_class")
    assert by_class["mean_age"].to_numpy() == pytest.approx(ages.mean(axis=0) + 1)
    assert by_class[["renewed", "renewal_cost"]].to_numpy().tolist() == [[1, 1000]] * 10


def test_with_no_scenario_listed_one_percent_is_renewed_oldest_first():
    assets = register(np.linspace(60, 1, 200), length_km=1.0)
    result = forecast_of(configured(), outages(asset_class="cable"), assets)
    assert result("renewal_plan", "oldest_first").groupby("year").size().tolist() == [2] * 10
    assert result("renewal_plan")["cost"].isna().all()
    assert result("forecast", "oldest_first")[["renewal_cost", "failure_cost"]].isna().all(axis=None)
    assert result("scenario_summary")["whole_life_npv"].isna().all()


def test_an_asset_that_does_not_fit_is_skipped_and_no_money_is_carried_over():
    assets = register([60, 50, 40, 30], length_km=[1.0, 5.0, 1.5, 0.5])
    result = run({"budget": 2000}, assets, forecast={"years": 2})
    assert planned(result) == {2026: ["cable-0", "cable-3"], 2027: ["cable-2"]}
    assert result("renewal_by_feeder")[["assets", "cost"]].to_numpy().tolist() == [[2, 1500], [1, 1500]]


def test_an_age_limit_renews_again_when_the_new_asset_reaches_it():
    result = run({"max_age": 4}, register([30, 1.5], length_km=1.0))
    years = result("renewal_plan").groupby("asset_id")["year"].agg(list).to_dict()
    assert years == {"cable-0": [2026, 2030, 2034], "cable-1": [2029, 2033]}


def test_an_asset_reaches_the_age_limit_on_its_birthday():
    assets = register([0] * 4, length_km=1.0, installed_on=[f"{year}-01-01" for year in range(1976, 1980)])
    assert planned(run({"max_age": 50}, assets)) == {
        2026 + number: [f"cable-{number}"] for number in range(4)
    }


def test_a_failure_may_replace_a_planned_asset_first():
    result = run({"max_age": 8}, register([3.0]), {"SYSTEM": LINEAR}, forecast={"years": 6})
    survival = np.exp(0.3**2 - 0.8**2)
    (entry,) = result("renewal_plan").itertuples()
    assert (entry.year, entry.cost, entry.chance_needed) == pytest.approx((2031, 1000, survival), rel=1e-3)
    assert result("forecast", "s")["renewal_cost"][5] == pytest.approx(1000 * survival, rel=1e-3)
    avoided = survival * (np.exp(-(0.1**2)) - np.exp(0.8**2 - 0.9**2))
    assert result("scenario_differences", "s")["failures_avoided"][5] == pytest.approx(avoided, rel=0.01)


def renewing_the_oldest(ages, count, years, shape, scale, runs=300):
    """Failures and mean age by year, in a simulation that renews the oldest units that are really there."""
    rng, ages, rows = np.random.default_rng(0), np.tile(ages, (runs, 1)), []
    for _ in range(years):
        np.put_along_axis(ages, np.argsort(-ages, axis=1)[:, :count], 0, axis=1)
        ends = scale * ((ages / scale) ** shape + rng.exponential(size=ages.shape)) ** (1 / shape)
        failed = ends < ages + 1
        ages = np.where(failed, ages + 1 - ends, ages + 1)
        rows.append((failed.sum() / runs, ages.mean()))
    return np.array(rows).reshape(-1, 10, 2).mean(axis=1)


@pytest.mark.parametrize(
    ("amount", "count"), [({"share": 0.01}, 10), ({"budget": 10_500}, 10), ({"budget": 1000}, 1)]
)
def test_money_freed_by_a_failure_goes_to_the_next_in_line(amount, count):
    ages = np.linspace(60, 1, 1000)
    result = run(amount, register(ages), {"SYSTEM": Hazard(3.3, 50.0)}, forecast={"years": 30})
    rows = result("forecast_by_class", "s").dropna(subset="asset_class")
    by_decade = rows[["failures", "mean_age"]].to_numpy().reshape(-1, 10, 2).mean(axis=1)
    assert by_decade == pytest.approx(renewing_the_oldest(ages, count, 30, 3.3, 50.0), rel=0.015)
    assert rows["renewed"].to_numpy() == pytest.approx(np.full(30, count))
    assert result("renewal_plan").groupby("year")["cost"].sum().tolist() == [1000 * count] * 30
    listed = pd.concat([result("renewal_plan"), result("renewal_reserves")])
    assert listed.groupby("year")["chance_needed"].sum().to_numpy() == pytest.approx(np.full(30, count))


def test_no_plan_spends_on_an_asset_that_is_about_to_be_retired():
    assets = TEN.assign(retired_on=[None, "2027-06-01", "2027-06-01", *[None] * 7])
    result = run({"share": 0.1}, assets)
    assert list(planned(result).values())[:3] == [["cable-0"], ["cable-3"], ["cable-4"]]
    whole = forecast_of(configured(), outages(asset_class="cable"), assets)
    assert "after 2026: 2." in whole.messages("register_newer_than_outages")[0]
    assert result("asset_risk")["retired_on"].count() == 2


def test_growth_is_not_credited_to_renewal():
    assert run({"growth": 0.1})("scenario_differences")["saidi_avoided"].tolist() == [0] * 10
    first = run({"growth": 0.1, "max_age": 59})("scenario_differences").iloc[0]
    assert first["saidi_avoided"] == pytest.approx((1.19 - 0.01) * 0.6 / 1.1, rel=1e-3)


def test_highest_risk_buys_the_most_minutes_for_the_money():
    cables = register([60, 40, 40], length_km=1.0, customers=[10, 100, 40])
    dear = register([60], "line", length_km=1.0)
    classes = PRICES | {"line": {"renewal_cost": 2000}}
    failures = outages(asset_class=["cable", "line"] * 130)
    result = run(
        {"policy": "highest_risk", "budget": 2000}, pd.concat([cables, dear]), None, None, failures, classes
    )
    assert list(planned(result).values())[:2] == [["cable-1", "cable-2"], ["line-0"]]


def test_highest_risk_does_not_renew_against_outside_causes():
    result = run(
        {"policy": "highest_risk", "budget": 5000}, hazards={"OFFSET": constant(0.5), "SYSTEM": constant(1)}
    )
    assert not planned(result)
    assert "no gain" in result.messages("nothing_renewed")[0]


INSPECTED = pd.DataFrame({"asset_id": ["cable-0", "cable-5", "cable-7", "cable-9"], "state": [1, 3, 4, 4]})
INSPECTED["inspected_on"] = "2025-01-01"
BY_STATE = {"SYSTEM": Hazard(2.0, 10.0, np.array([1.0, 1, 2, 3, 5]))}


def test_worst_condition_goes_by_state_and_then_by_age():
    result = run({"policy": "worst_condition", "share": 0.1}, hazards=BY_STATE, conditions=INSPECTED)
    assert list(planned(result).values())[:4] == [["cable-7"], ["cable-9"], ["cable-5"], ["cable-1"]]
    assert run({"policy": "worst_condition", "share": 0.1}).messages("no_inspections")


@pytest.mark.parametrize("policy", ["worst_condition", "highest_risk"])
def test_refurbishing_restores_the_state_and_not_the_age(policy):
    result = run(
        {"policy": policy, "share": 0.1, "action": "refurbish"}, hazards=BY_STATE, conditions=INSPECTED
    )
    assert planned(result) == {2026: ["cable-7"], 2027: ["cable-9"], 2028: ["cable-5"]}
    assert result("renewal_plan")["cost"].tolist() == [100] * 3
    assert result("forecast", "s")["failures"][9] == pytest.approx(
        sum(2 * age + 1 for age in range(59, 69)) / 100
    )


def test_growth_adds_new_assets_and_customers():
    hazards = {"SYSTEM": LINEAR, "OFFSET": constant(0.1)}
    failures = pd.concat([outages(asset_class="cable"), outages(50, asset_class="pole")])
    rows = run({"growth": 0.1}, register([20], length_km=1.0), hazards, failures=failures)("forecast", "s")
    first, second = 0.41 + 0.1 * 0.01 + 1.1 * 10.1, 0.43 + 0.1 * 0.03 + 0.11 * 0.01 + 1.21 * 10.1
    assert rows["failures"][:2].tolist() == pytest.approx([first, second], rel=0.005)
    assert rows["saifi"][1] == pytest.approx(second * 100 / (1.21 * CUSTOMERS), rel=0.03)


def test_present_values_discount_work_from_the_years_start_and_failures_from_its_middle():
    options = {"years": 2, "discount_rate": 0.1, "value_per_customer_minute": 0.5}
    tried = run({"max_age": 21}, register([20], length_km=1.0), forecast=options, appraisal={"years": 2})
    summary = tried("scenario_summary")
    per_failure = 50 + 0.5 * 6000
    idle = per_failure * (0.41 / 1.1**0.5 + 0.43 / 1.1**1.5)
    renewing = 1000 / 1.1 + per_failure * (0.41 / 1.1**0.5 + 0.01 / 1.1**1.5)
    assert summary["whole_life_npv"].tolist() == pytest.approx([0, idle - renewing], rel=2e-3)


def test_the_cautious_benefit_lets_new_assets_fail_as_young_ones_did():
    assets = register([50, 5], length_km=1.0)
    result = run({"max_age": 50}, assets, failures=outages(1, "2024-01-01", asset_id="cable-1"))
    first = result("scenario_differences").iloc[0]
    assert first["failures_avoided"] == pytest.approx(1.01 - 0.01)
    assert first["failures_avoided_cautious"] == pytest.approx(1.01 - 1 / 5, rel=1e-3)
    unnamed = run({"max_age": 50}, assets, failures=outages(1, "2024-01-01", asset_class="cable"))
    assert unnamed("scenario_differences")["failures_avoided_cautious"].isna().all()


def test_a_target_finds_the_least_budget():
    """In one year, the three oldest leave 7.52 failures and the two oldest 8.66. Each costs 0.6 minutes."""
    result = run({"target_saidi": 0.6 * 8}, forecast={"years": 1})
    summary = result("scenario_summary", "s").iloc[0]
    assert (summary["budget"], summary["target_met"]) == (3000, True)
    assert (summary["last_year_saidi"], summary["saidi_floor"]) == pytest.approx(
        (0.6 * 7.52, 0.6 * 0.1), rel=1e-3
    )
    assert run({"target_saidi": 50})("scenario_summary", "s")["budget"][0] == 0


def test_a_target_below_what_renewal_can_reach_says_so():
    result = run({"target_saidi": 1, "min_age": 0}, hazards={"SYSTEM": LINEAR, "OFFSET": constant(0.5)})
    summary = result("scenario_summary", "s").iloc[0]
    assert not summary["target_met"]
    assert summary["saidi_floor"] == pytest.approx(0.6 * (5 + 0.1), rel=1e-3)
    assert "3.060" in result.messages("target_unreachable")[0]
    assert result("forecast", "s").empty
    unpriced = run({"target_saidi": 0.01}, pd.concat([TEN, register([9], "pole")]))
    assert "money for cable alone" in unpriced.messages("target_unreachable")[0]


def test_economic_ages_use_each_class_costs():
    repaired = {"cable": {"renewal_cost": 4, "failure_cost": 1}}
    ages = run({}, hazards={"SYSTEM": Hazard(2.6, 52.0)}, classes=repaired)("economic_ages")
    assert ages["economic_age"][0] == pytest.approx(73.970, abs=0.005)
    replaced = {"cable": {"renewal_cost": 1, "failure_cost": 4}}
    ages = run({}, register([20, 40]), {"SYSTEM": Hazard(3.3, 57.0)}, classes=replaced)("economic_ages")
    assert ages.loc[0, ["economic_age", "share_older"]].tolist() == pytest.approx([29.206, 0.5], abs=0.005)
    assert "renewal_cost" in run({}, classes={})("economic_ages")["note"][0]


def test_money_needs_prices_and_classes_must_exist():
    with pytest.raises(ConfigError, match=r"budget of scenario .s. .* renewal_cost under \[classes.cable\]"):
        run({"budget": 1000}, classes={})
    with pytest.raises(ConfigError, match=r'names "cabel".*classes are cable'):
        run({"share": 0.1, "classes": ["cabel"]})
    both = pd.concat([TEN, register([90], "pole")])
    assert "pole" in run({"budget": 1000}, both).messages("costs_incomplete")[0]
    only_cable = run({"share": 1, "classes": ["CABLE"]}, both)
    assert set(only_cable("renewal_plan")["asset_class"]) == {"cable"}
    assert not only_cable("scenario_summary")["costs_complete"].any()
    assert "pole" in only_cable.messages("costs_incomplete")[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"share": 0.1, "budget": 5}, "share and budget"),
        ({"policy": "age_limit"}, "needs max_age"),
        ({"policy": "highest_risk", "max_age": 40, "share": 0.1}, "max_age has no effect"),
        ({"policy": "none", "budget": 5}, "budget has no effect"),
        ({"policy": "oldest_first"}, "needs share, budget or target_saidi"),
        ({"share": 0.1, "classes": []}, "classes is empty"),
        ({"name": " "}, "name is empty"),
    ],
)
def test_keys_that_disagree_are_named(keys, message):
    with pytest.raises(ValidationError, match=message):
        Scenario(**keys)


def test_names_are_unique_and_the_built_in_ones_keep_their_meaning():
    check_scenarios([Scenario(name="no_renewal"), Scenario(share=0.01)])
    with pytest.raises(ValueError, match="two scenarios"):
        check_scenarios([Scenario(name="Plan"), Scenario(name="plan")])
    for name in ("no_renewal", "current_practice"):
        with pytest.raises(ValueError, match="built-in"):
            check_scenarios([Scenario(name=name, share=0.01)])
