"""The backtest of the risk ranking, on networks whose failures are placed by hand or simulated."""

import numpy as np
import pandas as pd
import pytest

from gridage.forecast.backtest_ranking import top_tenth
from gridage.history.fleet_history import fleet_history
from gridage.tasks.backtest import backtest
from support.forecasts import Published, by_year, configured, register
from support.histories import history_from_frames
from support.zones import CONFIG, SHAPE, spurs


def test_a_tenth_is_by_weight_and_ties_share_what_is_left():
    score, weight = np.array([9.0, 5, 5, 1]), np.array([4.0, 4, 8, 84])
    assert top_tenth(score, weight).share_of(np.arange(4)).tolist() == pytest.approx([1, 0.5, 0.5, 0])


def test_a_large_network_is_ranked_on_a_sample():
    score = np.random.default_rng(0).random(500_000)
    shares = top_tenth(score, np.ones(500_000)).share_of(np.arange(50_000))
    assert shares.mean() == pytest.approx(0.1, abs=0.005)


def test_assets_that_keep_failing_are_caught_by_risk_and_not_by_age():
    """Of 100 cables, ten of middle age have six failures in ten, and all the others have the rest."""
    assets = register(np.linspace(20, 60, 100), length_km=1.0)
    failures = by_year(dict.fromkeys(range(2019, 2026), 225))
    ids = np.concatenate([np.resize(np.arange(45, 55), 135), np.delete(np.arange(100), np.arange(45, 55))])
    failures["asset_id"] = [f"cable-{number}" for number in np.tile(ids, 7)]
    config = configured(first="2019-01-01", forecast={"backtest_origins": 2})
    result = Published(backtest(fleet_history(history_from_frames(failures, assets, config=config)), config))
    rows = result("backtest_ranking").query("measure == 'failures'")
    expected = pd.DataFrame([[2023, 2025, 450, 0.6, 10 / 225], [2024, 2025, 225, 0.6, 10 / 225]])
    assert rows.drop(columns=["measure", "ranked"]).to_numpy(float) == pytest.approx(
        expected.to_numpy(), rel=1e-6
    )
    assert result("backtest_score")["riskiest_tenth_share"].tolist() == pytest.approx([0.6, 0.6])


@pytest.mark.parametrize(("place", "ranked"), [("fuse", "zones"), ("feeder_id", "feeders")])
def test_places_are_ranked_nearly_as_well_as_by_their_true_rates(place, ranked):
    """Every spur has a km of cable, so a tenth of the network is a tenth of its zones, or of its feeders."""
    truth = spurs(scales={"cable": 22.0}, frailty_variance=1.0)
    register = truth.register().query("asset_class != 'transformer'")
    register = register if ranked == "zones" else register.drop(columns="parent_id")
    config = CONFIG.model_copy(update={"forecast": configured(forecast={"backtest_origins": 3}).forecast})
    history = fleet_history(history_from_frames(truth.outages, register, config=config))
    row = Published(backtest(history, config))("backtest_ranking").query("measure == 'failures'").iloc[0]

    cables = truth.lives.query("asset_class == 'cable'").eval("age = 2023 - began")
    later = truth.failures.query("time >= 2023")["fuse"].value_counts()
    cables = cables.assign(
        rate=cables["frailty"] * cables["age"] ** (SHAPE - 1), later=cables["fuse"].map(later)
    )
    places = cables.groupby(place)[["rate", "age", "later"]].sum()
    best, oldest = (
        places.nlargest(len(places) // 10, by)["later"].sum() / later.sum() for by in ("rate", "age")
    )
    assert (row["origin_year"], row["ranked"], row["total"]) == (2022, ranked, later.sum())
    assert row["oldest_tenth_share"] == pytest.approx(oldest, rel=0.02)
    assert row["riskiest_tenth_share"] == pytest.approx(best, rel=0.1)
    assert row["riskiest_tenth_share"] > oldest
