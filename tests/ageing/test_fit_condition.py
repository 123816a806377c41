"""The joint model of age and condition."""

import numpy as np
import pandas as pd
import pytest

from gridage.demo.utility import simulate_utility
from support.fits import END, FIRST, age_at, cables, fit_frames

pytestmark = pytest.mark.filterwarnings("error")

RATIOS = np.array([2.0, 1, 1.5, 3, 6])
INSPECTED = pd.Timestamp("2015-12-31")


def inspected_cables(shape=3.0, count=5000):
    """Every cable has the never-inspected ratio until the day after its one inspection, if it has one."""
    outages, assets = cables(shape=shape, scale=50 / 6 ** (1 / shape), count=count)
    rng = np.random.default_rng(1)
    states = pd.Series(rng.integers(0, 5, count), assets["asset_id"])
    state = np.where(outages["started_at"] >= "2016-01-01", outages["asset_id"].map(states), 0)
    conditions = states[states > 0].rename("state").reset_index().assign(inspected_on=INSPECTED)
    return outages[rng.random(len(outages)) < RATIOS[state] / 6], assets, conditions


@pytest.mark.parametrize("blank", [0, 0.7])
def test_hazard_ratios_are_recovered_and_add_up(blank):
    outages, assets, conditions = inspected_cables()
    outages = outages.assign(
        asset_id=outages["asset_id"].mask(np.random.default_rng(2).random(len(outages)) < blank)
    )
    fitted = fit_frames(outages, assets, conditions)
    hazard = fitted.models["cable"].hazards["SYSTEM"]
    effects = fitted.row(table="condition_effects")
    assert (hazard.shape, hazard.scale) == pytest.approx((3, 50), rel=0.05)
    assert np.all((effects["hazard_ratio_low"] <= RATIOS) & (effects["hazard_ratio_high"] >= RATIOS))
    assert effects["hazard_ratio"].to_numpy() == pytest.approx(RATIOS, rel=0.2)
    assert effects["rate"].iloc[4] / effects["rate"].iloc[1] == pytest.approx(6, rel=0.25)

    first, split, end = (hazard.cumulative(age_at(day, assets)) for day in (FIRST, "2016-01-01", END))
    state = assets["asset_id"].map(conditions.set_index("asset_id")["state"]).fillna(0).astype(int)
    expected = assets["length_km"] @ (
        hazard.ratios[0] * (split - first) + hazard.ratios[state] * (end - split)
    )
    assert expected == pytest.approx(len(outages), rel=1e-5)


def test_where_only_condition_matters_it_says_more_than_age():
    fitted = fit_frames(*inspected_cables(shape=1))
    row = fitted.row(table="age_against_condition")
    effects = fitted.row(table="condition_effects")
    assert row["says_more"] == "condition"
    assert row["condition_p_value"] < 1e-4
    # Constant rates by state have a closed form: Σ d · log(d / exposure) − d.
    failures = effects["failures"].to_numpy()
    closed = failures @ np.log(failures / effects["exposure"]) - failures.sum()
    assert row["log_likelihood_condition"] == pytest.approx(closed)
    assert 0 <= row["log_likelihood_both"] - closed < 3
    by_state = fitted.row(table="regressions").query("variable == 'state'").squeeze()
    assert by_state["b"] == pytest.approx(
        np.polyfit(np.log([1, 2, 3, 4]), np.log(RATIOS[1:]), 1)[0], abs=0.15
    )


def test_where_condition_is_noise_age_says_more():
    outages, assets = cables()
    conditions = assets[["asset_id"]].assign(inspected_on=FIRST, state=assets.index % 4 + 1)
    row = fit_frames(outages, assets, conditions).row(table="age_against_condition")
    assert row["says_more"] == "age"
    assert row["condition_p_value"] > 0.05


@pytest.mark.parametrize("states", [(2, 3), (1, 2), (4,)])
def test_states_with_no_failures_or_no_exposure_take_after_their_neighbours(states):
    outages, assets, conditions = inspected_cables(count=1500)
    unfailed = ~conditions["asset_id"].isin(outages["asset_id"])
    conditions = pd.concat(
        [
            conditions[conditions["state"].isin(states)],
            conditions[unfailed & (conditions["state"] == 1)].head(2),
        ]
    )
    ratios = fit_frames(outages, assets, conditions).models["cable"].hazards["SYSTEM"].ratios
    assert ratios[1] == 1
    assert np.all((ratios > 0.2) & (ratios < 8))
    assert ratios[4] == pytest.approx(ratios[max(states)], rel=1e-3)


def test_inspections_that_begin_late_do_not_count_worsening_twice():
    """By age alone the shapes are about 0.55 above those within a state."""
    utility = simulate_utility(100_000, 1, inspected_share=1, inspection_years=1, storms=False)
    late = utility.conditions[utility.conditions["inspected_on"] >= "2021-01-01"]
    models = fit_frames(utility.outages, utility.assets, late, utility.config_text).models
    excess = [
        m.hazards["SYSTEM"].shape - utility.laws[name].hazards["SYSTEM"].shape for name, m in models.items()
    ]
    assert abs(np.mean(excess)) < 0.2
