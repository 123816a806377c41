"""Forecasts of simulated utilities, against the futures that the simulator then lives through."""

import numpy as np
import pandas as pd
import pytest

from gridage.ageing.fit import fit_models
from gridage.history.fleet_history import fleet_history
from support.forecasts import Published, forecast, simulated, with_scenarios
from support.histories import history_from_frames

BUDGET = 5e6
POLICIES = ("oldest_first", "worst_condition", "highest_risk")
SCENARIOS = [*({"policy": policy, "budget": BUDGET} for policy in POLICIES)]


@pytest.fixture(scope="module")
def utility():
    return simulated(20_000)[0]


@pytest.fixture(scope="module")
def result(utility):
    return Published(
        forecast(
            simulated(20_000)[1],
            fleet_history(simulated(20_000)[1]),
            simulated(20_000)[2],
            with_scenarios(utility.config, *SCENARIOS),
        )
    )


@pytest.mark.parametrize("condition_effects", [True, False])
def test_the_ten_year_forecast_is_within_five_percent_of_the_simulated_futures(condition_effects):
    utility, history, models = simulated(60_000, 1, condition_effects=condition_effects)
    config = with_scenarios(utility.config, {"share": 0.01})
    result = Published(forecast(history, fleet_history(history), models, config))
    for name in ("no_renewal", "oldest_first"):
        futures = utility.futures(15, plan=result("renewal_plan", name))
        for measure in ("failures", "saifi", "saidi"):
            truth = getattr(futures, measure).sum(axis=1).mean()
            assert result("forecast", name)[measure].sum() == pytest.approx(truth, rel=0.05)


def test_on_one_budget_highest_risk_gives_the_lowest_saidi_and_no_plan_overspends(result):
    saidi = result("forecast").pivot(index="year", columns="scenario", values="saidi")
    assert (saidi[["no_renewal", *POLICIES]].idxmin(axis=1) == "highest_risk").all()
    for policy in POLICIES:
        spent = result("renewal_plan", policy).groupby("year")["cost"].sum()
        assert spent.between(0.99 * BUDGET, BUDGET).all()
        assert result("forecast", policy)["renewal_cost"].to_numpy() == pytest.approx(spent.to_numpy())


def test_parts_add_up(result):
    columns = ["failures", "saifi", "saidi", "renewal_cost", "forced_replacement_cost", "failure_cost"]
    whole = result("forecast").set_index(["scenario", "year"])[columns].sort_index()
    pd.testing.assert_frame_equal(
        result("forecast_by_class").groupby(["scenario", "year"])[columns].sum(), whole
    )
    first = result("forecast", "no_renewal").loc[0, ["failures", "customer_minutes"]].tolist()
    for table in ("asset_risk", "feeder_risk"):
        assert result(table)[
            ["expected_failures", "expected_customer_minutes"]
        ].sum().tolist() == pytest.approx(first)
    assert result("asset_risk")["rank"].tolist() == list(range(1, 20_001))
    assert result("renewal_by_feeder")["cost"].sum() == pytest.approx(result("renewal_plan")["cost"].sum())


def test_the_models_add_up_to_the_measured_history(utility, result):
    failures = simulated(20_000)[1].outages.query("counted")
    served = failures["year"].map(utility.customers.set_index("year")["customers"])
    totals = result("reconciliation").sum()
    assert not result.messages("not_reconciled") + result.messages("outage_sizes_changed")
    assert totals["measured_saidi"] == pytest.approx((failures["customer_minutes"] / served).sum())
    assert totals["modelled_failures"] == pytest.approx(len(failures), rel=1e-3)
    assert totals["modelled_saidi"] == pytest.approx(totals["measured_saidi"], rel=0.01)


def test_a_difference_is_surer_than_either_scenario(result):
    rows, differences = result("forecast", "highest_risk"), result("scenario_differences", "highest_risk")
    idle = result("forecast", "no_renewal")
    assert differences["saidi_avoided"].to_numpy() == pytest.approx(idle["saidi"] - rows["saidi"])
    assert (differences["saidi_avoided_p10"] > 0).all()
    assert (
        differences["saidi_avoided"]
        .between(differences["saidi_avoided_p10"], differences["saidi_avoided_p90"])
        .all()
    )
    width = differences["saidi_avoided_p90"] - differences["saidi_avoided_p10"]
    assert (width < rows["saidi_p90"] - rows["saidi_p10"]).all()


def test_the_budget_curve_falls_and_agrees_with_a_scenario(utility, result):
    curve = result("budget_curve")
    assert curve["saidi"][0] == result("forecast", "no_renewal")["saidi"].iloc[-1]
    assert (np.diff(curve["saidi"]) < 0).all()
    config = with_scenarios(utility.config, {"target_saidi": curve["saidi"][3]})
    summary = Published(
        forecast(simulated(20_000)[1], fleet_history(simulated(20_000)[1]), simulated(20_000)[2], config)
    )("scenario_summary", "highest_risk")
    assert summary["budget"][0] == pytest.approx(curve["budget"][3], rel=0.01)


def test_neither_other_scenarios_nor_the_order_of_rows_change_a_number(utility, result):
    frames = (utility.outages, utility.assets, utility.conditions, utility.customers)
    config = with_scenarios(utility.config, SCENARIOS[2])
    history = history_from_frames(*(frame.sample(frac=1, random_state=1) for frame in frames), config)
    alone = Published(
        forecast(history, fleet_history(history), fit_models(fleet_history(history), config), config)
    )
    for table in ("forecast", "scenario_differences", "renewal_plan"):
        pd.testing.assert_frame_equal(alone(table, "highest_risk"), result(table, "highest_risk"), rtol=1e-6)


def test_current_practice_carries_on_past_renewal(result):
    assert result("forecast", "current_practice").empty
    utility, history, models = simulated(8000, retire_worst_share=0.01)
    result = Published(forecast(history, fleet_history(history), models, utility.config))
    in_service = history.assets[history.assets["retired_on"].isna()].groupby("asset_class")["weight"].sum()
    renewed = result("forecast_by_class", "current_practice").groupby("asset_class")["renewed"].mean()
    assert (renewed / in_service).to_numpy() == pytest.approx(np.full(4, 0.01), rel=0.2)
    assert (result("scenario_differences", "current_practice")["saidi_avoided"] > 0).all()
    assert "lower bound" in result.messages("past_renewal")[0]
