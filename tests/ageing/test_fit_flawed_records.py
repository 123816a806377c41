"""Undated assets, steps in the records and a single survey, against the laws that were simulated."""

import numpy as np
import pandas as pd
import pytest

from gridage.ageing.fit import fit_models
from gridage.demo.utility import simulate_utility
from gridage.history.fleet_history import fleet_history
from gridage.schemas.config.loading import parse_config
from support.fits import END, SETTINGS, age_at, cables, fit_frames, fit_utility

pytestmark = pytest.mark.filterwarnings("error")

LATER = ("2035-01-01", "2036-01-01")


def due(cumulative, assets, span=LATER):
    first, end = (cumulative(age_at(day, assets)) for day in span)
    return assets["length_km"].to_numpy() @ (end - first)


def law(age):
    return (age / 50) ** 3


def undated_before(assets, day):
    return assets.assign(installed_on=assets["installed_on"].where(assets["installed_on"] >= day))


def share_of_truth(fitted, assets):
    """Failures ten years ahead, by the fitted model and dates over the true ones."""
    return due(fitted.models["cable"].hazards["SYSTEM"].cumulative, fitted.history.assets) / due(law, assets)


@pytest.mark.parametrize(
    ("day", "named", "fleets"), [("1970", True, 1), ("1990", True, 4), ("1970", False, 1)]
)
def test_the_oldest_assets_being_undated_distorts_nothing(day, named, fleets):
    """With most assets undated the shape rests on few failures, so several fleets are averaged."""
    shares = []
    for seed in range(fleets):
        outages, assets = cables(seed, count=8000)
        fitted = fit_frames(outages if named else outages.assign(asset_id=None), undated_before(assets, day))
        shares.append(share_of_truth(fitted, assets))
        assert (fitted.row()["shape"], fitted.row()["scale"]) == pytest.approx((3, 50), rel=0.07)
        assert fitted.history.assets["install_imputed"].sum() == (assets["installed_on"] < day).sum()
        assert fitted.codes == {"ageing_rests_on_undated"}
    assert np.mean(shares) == pytest.approx(1, abs=0.08 / fleets**0.5)


def test_undated_assets_are_exposed_throughout_and_leak_little_into_a_backtest():
    outages, assets = cables(count=6000, ages=(-14, 50))
    register = undated_before(assets, "2011")
    fitted = fit_frames(outages, register)
    guessed = fitted.history.assets.query("install_imputed")
    assert guessed["installed_on"].nunique() == 1  # So no date gives away who failed, or when.
    ages = fitted.history.outages.merge(guessed, on="asset_key")
    assert ages["asset_age"].to_numpy() == pytest.approx(
        (ages["started_at"] - ages["installed_on"]).dt.days / 365.25, abs=0.01
    )
    years = age_at(END, assets) - age_at("2011", assets)
    assert fitted.row()["exposure"] == pytest.approx(assets["length_km"] @ years, rel=1e-3)

    settings = SETTINGS + "[classes.cable]\nprior_shape = 3\n"
    span = ("2021-01-01", "2022-01-01")
    whole = fit_frames(outages, register, settings=settings).history
    refit = fit_models(fleet_history(whole).before(2021), parse_config(settings))["cable"].hazards["SYSTEM"]
    then = fit_frames(outages, register, settings=settings.replace("to = 2025", "to = 2020"))
    honest = due(then.models["cable"].hazards["SYSTEM"].cumulative, then.history.assets, span)
    assert due(refit.cumulative, whole.assets, span) == pytest.approx(honest, rel=0.05)
    assert honest == pytest.approx(due(law, assets, span), rel=0.1)


def test_undated_assets_that_no_age_explains_are_reported():
    outages, assets = cables(shape=1, scale=20)
    sturdy = assets.index % 10 == 0
    outages = outages[~outages["asset_id"].isin(assets["asset_id"][sturdy])]
    fitted = fit_frames(outages, assets.assign(installed_on=assets["installed_on"].mask(sturdy)))
    assert any("They had 0 ageing failures" in finding.message for finding in fitted.findings)


def test_undated_lives_of_one_id_follow_each_other():
    outages, assets = cables(count=50)
    retired = pd.to_datetime([None, "2015-03-01", "2020-03-01"])
    lives = pd.DataFrame({"asset_id": "X", "asset_class": "cable", "retired_on": retired, "length_km": 1.0})
    found = fit_frames(outages, pd.concat([assets, lives])).history.assets.query("asset_id == 'X'")
    assert found["installed_on"].iloc[0] < pd.Timestamp("2011")
    assert list(found["installed_on"].iloc[1:]) == list(retired[1:])


@pytest.mark.parametrize("flaw", ["blank causes", "some blank causes", "not exported"])
def test_a_step_in_the_records_does_not_bend_the_shape(flaw):
    outages, assets = cables(count=6000)
    early = outages["started_at"] < "2019"
    if flaw == "not exported":
        outages = outages[~early]
    else:
        outages["cause"] = outages["cause"].mask(
            early & ((outages.index % 4 == 0) | (flaw == "blank causes"))
        )
    fitted = fit_frames(outages, assets)
    row = fitted.row()
    assert row["forecast_shape_low"] < 3 < row["forecast_shape_high"] < 3.25
    if flaw == "not exported":
        assert fitted.codes == {"step_in_records"}
        assert "Since 2019" in fitted.findings[0].message
    else:
        assert row["failures"] == pytest.approx(len(outages), rel=0.01)
        assert not fitted.codes


def test_failures_that_were_not_exported_do_not_pass_for_renewal():
    utility = simulate_utility(40_000, condition_effects=False)
    outages = utility.outages
    kept = outages[(outages["asset_class"] != "transformer") | (outages["started_at"] >= "2019")]
    fitted = fit_frames(kept, utility.assets, None, utility.config_text)
    assert fitted.row("transformer")["forecast_shape"] == pytest.approx(
        utility.by_age("transformer", "SYSTEM").shape, rel=0.1
    )
    assert fitted.models["transformer"].retirement_rate == 0
    assert {f.subject for f in fitted.findings if f.code == "step_in_records"} == {"transformer"}


def test_shapes_that_differ_with_no_steady_trend_are_not_blamed_on_storms():
    outages, assets = cables(count=6000, ages=(0, 30), scale=30)
    lost = outages["started_at"].dt.year.isin([2011, 2012, 2014, 2015, 2017, 2019])
    fitted = fit_frames(outages[~lost], assets)
    assert fitted.row()["shape_year_effects"] == pytest.approx(3, abs=0.15)
    assert fitted.codes & {"calendar_drift", "step_in_records"}
    assert "clustered_failures" not in fitted.codes


@pytest.mark.parametrize("seed", range(4))
def test_storms_are_no_step(seed):
    fitted = fit_utility(simulate_utility(8000, seed))
    assert not fitted.codes & {"step_in_records", "calendar_drift", "states_frozen"}


def test_failures_known_by_class_alone_give_no_shape():
    outages, assets = cables()
    fitted = fit_frames(outages.assign(asset_id=None, feeder_id=None), assets)
    assert (fitted.row()["basis"], fitted.row()["forecast_shape"], fitted.row()["own_share"]) == (
        "constant",
        1,
        0,
    )
    assert "shape_borrowed" in fitted.codes


def test_one_survey_does_not_freeze_the_ageing():
    ratios = np.array([1, 2, 4, 8])
    rng = np.random.default_rng(0)
    outages, assets = cables(count=8000, shape=2, scale=60 / 8**0.5, ages=(0, 45))
    worsens_at = rng.exponential(1 / 0.06, (len(assets), 3)).cumsum(axis=1)

    def states(ages, rows=slice(None)):
        return (worsens_at[rows] < ages[:, None]).sum(axis=1)

    rows = pd.Index(assets["asset_id"]).get_indexer(outages["asset_id"])
    ages = (outages["started_at"] - assets["installed_on"].to_numpy()[rows]).dt.days.to_numpy() / 365.25
    outages = outages[rng.random(len(rows)) < ratios[states(ages, rows)] / 8]
    seen = 1 + states(age_at("2016-06-01", assets))
    survey = assets[["asset_id"]].assign(inspected_on=pd.Timestamp("2016-06-01"), state=seen)
    fitted = fit_frames(outages, assets, survey)

    hazard = fitted.models["cable"].hazards["SYSTEM"]
    length = assets["length_km"]
    forecast = due(hazard.cumulative, assets.assign(length_km=length * hazard.ratios[seen]))
    truly = assets.assign(length_km=length * ratios[states(age_at("2035-07-01", assets))])
    assert forecast == pytest.approx(due(lambda age: (age / 60) ** 2, truly), rel=0.06)
    assert hazard.ratios[4] > 2
    assert "states_frozen" in fitted.codes
