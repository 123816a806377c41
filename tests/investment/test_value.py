"""Whole-life value and best_value, against the formula, its published values, and HiGHS."""

import numpy as np
import pandas as pd
import pytest

from gridage.lifetimes.model import Covariance, Hazard
from gridage.schemas.errors import ConfigError
from support.forecasts import constant, model, outages, register
from support.plans import Tried, planned, run, runner_of
from support.schedules import CURVE, PRICES, share_of_optimum, values

BEST = {"policy": "best_value"}


@pytest.mark.parametrize(
    ("age", "now", "in_five", "best_year", "best"),
    [(20, -19_281, 1_929, 19, 22_853), (30, 55_631, 68_342, 10, 72_516), (50, 291_450, 271_381, 0, 291_450)],
)
def test_the_reference_values(age, now, in_five, best_year, best):
    # Ages count to the nearest month, and these dates are within a day of a whole year.
    runner = runner_of(register([age], length_km=1.0), CURVE, classes=PRICES, forecast={"years": 20})
    for year, value in ((2026, now), (2031, in_five)):
        plan = Tried(runner, {"max_age": 19, "from_year": year, "min_age": 19})("renewal_plan").iloc[0]
        assert (plan["year"], plan["whole_life_npv"]) == pytest.approx((year, value), abs=0.5)
        assert plan["benefit"] == pytest.approx(value + 100_000 / 1.04 ** (year - 2026), abs=0.5)
    result = Tried(runner, BEST)
    plan = result("renewal_plan").iloc[0]
    assert (plan["year"] - 2026, plan["whole_life_npv"]) == pytest.approx((best_year, best), abs=0.5)
    assert result("scenario_summary", "s")["whole_life_npv"][0] == pytest.approx(best, abs=0.5)


def test_a_positive_value_is_no_reason_to_act_now():
    result = run(BEST, register([30], length_km=1.0), CURVE, classes=PRICES)
    assert not planned(result)
    assert "after the forecast" in result.messages("nothing_renewed")[0]


def test_the_loss_of_a_failure_has_three_parts_and_the_register_beats_the_class():
    assets = register(
        [50, 50], length_km=[2.0, 1.0], renewal_cost=[150_000, None], failure_cost=[None, 5_000]
    )
    classes = {"cable": {"renewal_cost": 100_000, "failure_cost": 20_000, "other_cost": 10_000}}
    result = run({"max_age": 50}, assets, CURVE, classes=classes, forecast={"value_per_customer_minute": 5})
    loss, weight = np.array([20_000, 5_000]) + 10_000 + 5 * 6000, np.array([2.0, 1.0])
    plan = result("renewal_plan").sort_values("asset_id")
    assert plan["cost"].tolist() == [150_000, 100_000]
    assert plan["whole_life_npv"].tolist() == pytest.approx(
        values([50, 50], weight, loss, plan["cost"])[0], rel=1e-3
    )
    failures = weight * ((51 / 40) ** 3.5 - (50 / 40) ** 3.5)
    assert result("asset_risk")["monetised_risk"].tolist() == pytest.approx(failures * loss, rel=1e-3)
    first = result("forecast", "no_renewal").iloc[0]
    assert first[["failure_cost", "other_cost"]].tolist() == pytest.approx(
        [failures @ [20_000, 5_000], failures.sum() * 10_000]
    )


def test_inflation_changes_what_a_budget_buys_and_no_present_value():
    assets = register([60] * 12, length_km=1.0)
    flat, rising = (
        run({"budget": 200_000}, assets, CURVE, classes=PRICES, appraisal={"inflation": each})
        for each in (0, 0.1)
    )
    assert [len(ids) for ids in planned(rising).values()] == [2, 1, 1, 1, 1, 1, 1, 1]
    second = [each("renewal_plan").query("year == 2027").iloc[0] for each in (flat, rising)]
    assert second[1]["cost"] == pytest.approx(110_000)
    assert second[1]["whole_life_npv"] == pytest.approx(second[0]["whole_life_npv"])
    idle = [each("forecast", "no_renewal")["failure_cost"] for each in (flat, rising)]
    assert (idle[1] / idle[0]).tolist() == pytest.approx(1.1 ** np.arange(10))


def test_a_unit_replaced_on_failure_also_avoids_forced_replacements():
    """Against the renewal process, drawn life by life."""
    rng, age = np.random.default_rng(0), 45.0

    def present_losses(start):
        time = 40 * ((start / 40) ** 3.5 + rng.exponential(size=200_000)) ** (1 / 3.5) - start
        total = 0.0
        while len(time := time[time < 45]):
            total += (160_000 * 1.04**-time).sum()
            time = time + 40 * rng.weibull(3.5, len(time))
        return total / 200_000

    plan = run({"max_age": 40}, register([age]), CURVE, classes=PRICES)("renewal_plan")
    assert plan["benefit"][0] == pytest.approx(present_losses(age) - present_losses(0), rel=0.01)


def test_the_yearly_flows_add_up_to_the_rows_of_the_plan():
    """The flows come from the projection, and the rows from a pass backwards through the years."""
    rng = np.random.default_rng(1)
    assets = pd.concat(
        [
            register(
                rng.uniform(1, 60, 40), length_km=rng.uniform(0.1, 2, 40), customers=rng.integers(1, 99, 40)
            ),
            register(rng.uniform(1, 60, 40), "pole", failure_cost=rng.uniform(0, 9e4, 40), customers=50),
        ]
    )
    states = pd.DataFrame({"asset_id": assets["asset_id"][::2], "state": rng.integers(1, 5, 40)})
    moves = np.diag([0, 0.1, 0.1, 0.1], 1) - np.diag([0, 0.1, 0.1, 0.1, 0])
    hazards = {"SYSTEM": Hazard(3.0, 60.0, np.array([2.0, 1, 2, 3, 5])), "OFFSET": constant(0.02)}
    runner = runner_of(
        assets,
        conditions=states.assign(inspected_on="2025-01-01"),
        failures=outages(asset_class=["cable", "pole"] * 130),
        classes=dict.fromkeys(("cable", "pole"), PRICES["cable"] | {"refurbishment_cost": 9000}),
        models=dict.fromkeys(("cable", "pole"), model(moves, **hazards)),
        forecast={"value_per_customer_minute": 2, "weather_growth": 0.02},
    )
    for keys in ({"budget": 3e5}, {"policy": "highest_risk", "share": 0.1, "action": "refurbish"}, BEST):
        result = Tried(runner, keys)
        rows = pd.concat([result("renewal_plan"), result("renewal_reserves")])["whole_life_npv"].sum()
        assert result("cost_benefit")["cumulative_npv"].iloc[-1] == pytest.approx(rows)
        assert result("scenario_summary", "s")["whole_life_npv"][0] == pytest.approx(rows)


def test_sensitivity_values_the_same_plan_under_other_assumptions():
    hazard = Hazard(3.5, 40.0, pivot_age=50, covariance=Covariance.independent(shape=0.05))
    classes = {"cable": {"renewal_cost": 100_000, "failure_cost": 30_000}}
    result = run(
        BEST,
        register([50], length_km=1.0),
        {"SYSTEM": hazard},
        classes=classes,
        forecast={"value_per_customer_minute": 5},
    )
    found = result("sensitivity").set_index(["assumption", "case"])["whole_life_npv"]

    def value(loss=60_000, cost=100_000, **more):
        return values([50], 1, loss, [cost], **more)[0, 0]

    shape = 3.5 * np.exp(1.96 * 0.05)
    scale = ((51**shape - 50**shape) / ((51 / 40) ** 3.5 - (50 / 40) ** 3.5)) ** (1 / shape)
    expected = {
        ("discount_rate", "low"): value(rate=0.02),
        ("discount_rate", "high"): value(rate=0.06),
        ("value_per_customer_minute", "low"): value(45_000),
        ("failure_costs", "high"): value(66_000),
        ("unit_costs", "high"): value(cost=120_000),
        ("shape", "high"): value(shape=shape, scale=scale),
    }
    assert found[list(expected)].tolist() == pytest.approx(list(expected.values()), rel=1e-3)


@pytest.mark.parametrize("seed", range(2))
def test_best_value_is_within_one_percent_of_the_linear_programme_and_has_its_prices(seed):
    share, result, prices = share_of_optimum(seed, assets=1000)
    assert 0.99 <= share <= 1
    assert result("yearly_budgets")["marginal_value"].tolist() == pytest.approx(prices, abs=0.02)
    assert prices[0] > 0.5


@pytest.mark.parametrize("seed", range(3))
def test_with_projects_it_is_within_three_percent_of_the_integer_programme(seed):
    share, result, _ = share_of_optimum(seed, feeders=6)
    assert 0.97 <= share <= 1.002
    assert result("yearly_budgets").eval("planned_cost <= budget + 1e-6").all()


def test_best_value_needs_to_know_what_a_failure_costs():
    with pytest.raises(ConfigError, match=r"policy of scenario .s. needs prices. Set failure_cost under"):
        run(BEST, classes={"cable": {"renewal_cost": 1000}})


def test_with_no_cost_of_failure_a_plan_has_no_value():
    result = run({"share": 0.1}, classes={"cable": {"renewal_cost": 1000}})
    assert result("renewal_plan")[["benefit", "whole_life_npv"]].isna().all(axis=None)
    assert result("scenario_summary")["whole_life_npv"].isna().all()
    assert result("cost_benefit").empty
