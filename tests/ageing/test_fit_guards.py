"""Borrowed shapes, the guards, and the evidence for each cause."""

import numpy as np
import pandas as pd
import pytest

from gridage.demo.causes import causes_in
from gridage.demo.utility import simulate_utility
from gridage.lifetimes.model import Parameter
from support.fits import SETTINGS, cables, fit_frames, fit_utility

pytestmark = pytest.mark.filterwarnings("error")


def together(*classes):
    return [pd.concat(frames) for frames in zip(*classes, strict=True)]


def thin_class():
    outages, assets = cables(5, count=30, name="rare")
    return outages.head(6), assets


def test_a_thin_class_borrows_the_pooled_shape_and_its_uncertainty():
    fitted = fit_frames(*together(cables(shape=2), cables(1, shape=4, name="line"), thin_class()))
    row = fitted.row("rare")
    assert (row["basis"], row["failures"]) == ("borrowed", 6)
    assert row["shape"] == pytest.approx(np.sqrt(2 * 4), rel=0.07)
    assert row["shape_low"] < 2 < 4 < row["shape_high"]
    assert "has 6" in row["reason"]
    assert "shape_borrowed" in fitted.codes


def test_a_prior_serves_a_thin_class_and_never_overrules_data():
    settings = SETTINGS + "[classes.rare]\nprior_shape = 5\n[classes.cable]\nprior_shape = 5\n"
    fitted = fit_frames(*together(cables(), thin_class()), settings=settings)
    assert (fitted.row("rare")["basis"], fitted.row("rare")["shape"]) == ("borrowed", 5)
    assert fitted.row()["forecast_shape"] == pytest.approx(fitted.row()["shape_year_effects"], rel=0.02)
    assert [each.subject for each in fitted.findings if each.code == "setting_without_effect"] == [
        "classes.cable.prior_shape"
    ]


def test_a_shape_moves_from_the_borrowed_one_to_its_own_without_a_cliff():
    lender = cables(1, name="line", shape=2)
    (outages, assets) = cables(5, count=400, shape=4)
    outages = outages.sample(frac=1, random_state=3)
    rows = {n: fit_frames(*together(lender, (outages.head(n), assets))).row() for n in (1, 9, 10, 40, 300)}
    assert (rows[9]["basis"], rows[10]["basis"]) == ("borrowed", "fitted")
    assert rows[1]["forecast_shape"] == pytest.approx(2, rel=0.1)
    assert abs(rows[10]["forecast_shape"] - rows[9]["forecast_shape"]) < 0.2 * (
        rows[10]["shape"] - rows[9]["shape"]
    )
    assert rows[300]["forecast_shape"] == pytest.approx(rows[300]["shape_year_effects"], rel=0.03)
    assert (
        rows[1]["own_share"]
        < 0.1
        < rows[10]["own_share"]
        < rows[40]["own_share"]
        < 0.95
        < rows[300]["own_share"]
    )
    assert all(row["forecast_shape_low"] < 4 < row["forecast_shape_high"] for row in list(rows.values())[1:])


def test_with_nothing_to_borrow_the_plain_rate_is_constant_and_says_so():
    fitted = fit_frames(*thin_class())
    row = fitted.row("rare")
    assert (row["basis"], row["shape"], 1 / row["scale"]) == ("constant", 1, pytest.approx(row["rate"]))
    assert "shape_borrowed" in fitted.codes


def test_classes_with_no_failures_or_no_exposure():
    outages, assets = cables()
    quiet = assets.head(10).assign(asset_class="quiet", asset_id=list("abcdefghij"))
    future = quiet.assign(
        asset_class="future", asset_id=list("klmnopqrst"), installed_on=pd.Timestamp("2026-06-01")
    )
    fitted = fit_frames(outages, pd.concat([assets, quiet, future]))
    assert fitted.models["quiet"].hazards == fitted.models["future"].hazards == {}
    assert (fitted.row("quiet")["basis"], fitted.row("quiet")["rate"]) == ("borrowed", 0)
    assert {"no_failures", "no_exposure"} <= fitted.codes


def test_a_falling_hazard_is_held_flat_below_the_observed_ages():
    fitted = fit_frames(*cables(shape=0.4, scale=0.5, ages=(30, 70)))
    hazard = fitted.models["cable"].hazards["SYSTEM"]
    assert 30 <= hazard.flat_below < 35
    assert hazard.cumulative(1) == pytest.approx(hazard.rate(hazard.flat_below))
    assert "no_ageing" in fitted.codes


def test_storms_widen_the_bounds():
    outages, assets = cables()
    calm = fit_frames(outages, assets).row()
    rng = np.random.default_rng(0)
    for year, feeder in zip(range(2011, 2026), rng.integers(0, 75, 15), strict=True):
        struck = assets[assets["feeder_id"] == f"F{feeder}"].sample(60, replace=True, random_state=year)
        storm = struck[["asset_id"]].assign(
            started_at=pd.Timestamp(year, 2, 1) + pd.to_timedelta(range(60), "min")
        )
        outages = pd.concat([outages, storm.assign(cause="Worn", duration_minutes=60.0)])
    stormy = fit_frames(outages, assets)
    assert stormy.row()["shape_se"] > 2.5 * calm["shape_se"]
    drawn = stormy.models["cable"].hazards["SYSTEM"].covariance.error(Parameter.SHAPE)
    assert drawn > stormy.row()["shape_se"] / stormy.row()["shape"]
    assert "clustered_failures" in stormy.codes


def test_drift_with_no_ageing_is_told_from_ageing():
    outages, assets = cables(shape=1, scale=10, ages=(10, 35), count=3000)
    logged = np.random.default_rng(0).random(len(outages)) < 1.08 ** (outages["started_at"].dt.year - 2025)
    fitted = fit_frames(outages[logged], assets)
    row = fitted.row()
    assert row["shape_year_effects_low"] < 1 < row["shape_year_effects_high"] < row["shape_low"]
    assert row["forecast_shape"] == pytest.approx(1, rel=0.1)
    assert row["drift"] == pytest.approx(0.08, abs=0.015)
    assert "calendar_drift" in fitted.codes


def test_one_vintage_cannot_tell_age_from_the_calendar():
    fitted = fit_frames(*cables(ages=(30, 30.5)))
    row = fitted.row()
    assert "age_or_calendar" in fitted.codes
    assert row["forecast_shape"] == pytest.approx(3, abs=0.5)
    # A level that drifts would explain the rise too, so the bounds are far wider than the plain ones.
    assert (
        row["forecast_shape_low"]
        < 1.5
        < 2
        < row["shape_low"]
        < row["shape_high"]
        < row["forecast_shape_high"]
    )


def test_one_vintage_watched_briefly_gets_no_steep_shape_from_a_bad_autumn():
    outages, assets = cables(ages=(30, 30.1), scale=35)
    outages = outages[(outages["started_at"] >= "2025-07-01") | (outages.index % 6 > 0)]
    fitted = fit_frames(outages, assets, settings=SETTINGS.replace("from = 2011", "from = 2025"))
    assert fitted.row()["basis"] == "constant"


def test_the_simulated_drift_purge_and_renewal_raise_their_warnings():
    assert "calendar_drift" in fit_utility(simulate_utility(ageing=False, reporting_drift=0.05)).codes

    # With new ids too, nothing shows where the lost units stood.
    utility = simulate_utility(8000, purged_register=True)
    renamed = utility.assets["asset_id"].mask(utility.assets["installed_on"] >= "2011", lambda ids: ids + "N")
    outages = utility.outages.drop(columns="feeder_id")
    purged = fit_frames(outages, utility.assets.assign(asset_id=renamed), None, utility.config_text)
    wear = outages[outages["asset_class"] == "transformer"]["cause"].isin(causes_in("SYSTEM")).sum()
    assert purged.row("transformer")["failures"] == pytest.approx(wear, rel=0.1)
    assert {f.subject for f in purged.findings if f.code == "survivors_only"} == {
        "transformer",
        "switchgear",
    }
    assert "fitted" not in purged.models["transformer"].basis.values()

    renewed = fit_utility(simulate_utility(8000, retire_worst_share=0.01, blank_id_share=0.9))
    assert [model.retirement_rate for model in renewed.models.values()] == pytest.approx([0.01] * 4, rel=0.1)
    assert "past_renewal" in renewed.codes


def test_a_class_of_two_vintages_is_a_poor_fit():
    outages, assets = together(
        cables(shape=5, ages=(20, 50)), cables(1, shape=1, scale=15, ages=(0, 2), name="new")
    )
    assert (
        "poor_fit"
        in fit_frames(outages.assign(asset_class="cable"), assets.assign(asset_class="cable")).codes
    )


@pytest.mark.parametrize("misfiled", [False, True])
def test_each_cause_is_tested_against_age(misfiled):
    ageing, flat = ("Digger", "Worn") if misfiled else ("Worn", "Digger")
    (worn, assets) = cables(cause=ageing)
    (dug, _) = cables(shape=1, scale=20, cause=flat)
    fitted = fit_frames(pd.concat([worn, dug]), assets)
    evidence = fitted.tables["cause_evidence"].set_index("cause")
    assert list(evidence.loc[[ageing, flat], "verdict"]) == ["rises with age", "does not rise with age"]
    assert evidence.loc[flat, "shape_low"] < 1 < evidence.loc[flat, "shape_high"]
    within_years = fitted.row()["shape_year_effects"]
    assert evidence.loc["Worn", "shape"] == pytest.approx(within_years, rel=1e-4)
    warned = [each for each in fitted.findings if each.code == "cause_misfiled"]
    assert len(warned) == 2 * misfiled
