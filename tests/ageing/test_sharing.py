"""Failures that name no asset or no cause, against the simulated truth and real records."""

import numpy as np
import pandas as pd
import pytest

import gridage
from gridage.ageing import sharing
from gridage.demo.record_keeping import RecordKeeping, as_kept
from gridage.demo.utility import simulate_utility
from gridage.history.fleet_history import fleet_history
from support import real_file
from support.fits import cables, fit_frames, fit_utility
from support.histories import history_from_frames
from support.zones import SETTINGS, SHAPE, spurs

ALL_TOGETHER = RecordKeeping(1, "device_id", 0.4, 0.3, True, 0.2, "year", 0.5)


@pytest.fixture(scope="module")
def utility():
    return simulate_utility(12_000, feeders=True, condition_effects=False)


def arrays(utility):
    return fleet_history(
        history_from_frames(utility.outages, utility.assets, utility.conditions, None, utility.config)
    )


def test_an_overwritten_units_inspections_still_show_what_condition_does():
    """The register forgets the unit's age, but its id leads to the state in which it failed."""
    utility = simulate_utility(15_000, seed=2)
    perfect, real = (
        fit_utility(each).models["transformer"].hazards["SYSTEM"]
        for each in (utility, as_kept(utility, RecordKeeping(overwritten=True)))
    )
    assert perfect.ratios[4] > 4
    assert real.ratios == pytest.approx(perfect.ratios, rel=0.25)
    assert real.shape == pytest.approx(perfect.shape, abs=0.5)


def test_every_flaw_together_gives_the_true_laws_with_wider_bounds(utility):
    perfect, real = (fit_utility(each) for each in (utility, as_kept(utility, ALL_TOGETHER)))
    for name, law in utility.laws.items():
        known = perfect.row(name)
        row = real.row(name)
        assert row["forecast_shape_low"] < law.hazards["SYSTEM"].shape < row["forecast_shape_high"]
        assert row["shape_high"] - row["shape_low"] > 1.2 * (known["shape_high"] - known["shape_low"])
        assert row["failures"] == pytest.approx(known["failures"], rel=0.15)
        assert row["unknown_share"] == pytest.approx(0.4, abs=0.1)
        assert real.models[name].retirement_rate == 0
    assert real.tables["models"]["failures"].sum() == real.history.outages["counted"].sum()
    assert "no_failures" not in real.codes  # Breakers and ties only switch.
    gaps = real.tables["record_gaps"].set_index("asset_class")
    assert gaps.filter(like="share_by").sum(axis=1).tolist() == pytest.approx([1] * 4)
    assert gaps.loc["cable", "share_by_zone"] == pytest.approx(1)
    assert gaps.loc["transformer", "best_improvement"] == "Keep replaced units in the register"


def test_the_mixtures_derivatives_are_those_of_its_value(utility):
    fleet = sharing.share_failures(
        arrays(as_kept(utility, RecordKeeping(0.7, "none", 0.4))), utility.config, 50
    )
    mixture = sharing._Sharer(fleet, utility.config, fleet.failures.sampled, 400).mixture
    rng = np.random.default_rng(0)
    here = mixture.fit()[0] + rng.normal(0, 0.1, mixture.size)
    step = rng.normal(0, 1e-5, mixture.size)
    below, at, above = (mixture.terms(here + side * step) for side in (-1, 0, 1))
    assert (above.value - below.value) / 2 == pytest.approx(at.gradient @ step, rel=1e-5)
    bend = (at.missing - at.complete) @ step
    bend[mixture.shapes] += (at.gradient * step)[mixture.shapes]
    assert (above.gradient - below.gradient) / 2 == pytest.approx(bend, rel=1e-4, abs=1e-9)


def test_failures_outside_the_sample_get_nearly_the_shares_of_those_in_it(utility, monkeypatch):
    kept = as_kept(utility, RecordKeeping(unnamed_share=0.5, unknown_cause_share=0.4))
    whole = sharing.share_failures(arrays(kept), utility.config).shares
    monkeypatch.setattr("gridage.history.fleet_history.MAX_SAMPLED", 100)
    part = sharing.share_failures(arrays(kept), utility.config).shares
    assert np.bincount(part.failure, part.share) == pytest.approx(1)
    assert part.totals == pytest.approx(whole.totals, rel=0.1, abs=25)


@pytest.mark.parametrize("share", [0.0, 0.5])
def test_the_ages_of_unknown_failures_tell_how_many_were_wear(share):
    worn, assets = cables(count=4000)
    dug, _ = cables(count=4000, shape=1, scale=30, cause="Digger")
    unknown = [np.arange(len(worn)) % 2 < 2 * share, np.arange(len(dug)) % 2 == 0]
    outages = pd.concat(
        [
            each.assign(cause=each["cause"].mask(blank))
            for each, blank in zip((worn, dug), unknown, strict=True)
        ]
    )
    fitted = fit_frames(outages, assets)
    assert fitted.row()["unknown_share"] == pytest.approx(share, abs=0.05)
    assert fitted.row()["forecast_shape_low"] < 3 < fitted.row()["forecast_shape_high"]


def test_feeders_that_are_bad_for_other_reasons_do_not_pass_for_ageing():
    """Ages differ only between feeders, so a few bad ones can look like ageing."""
    wrong = 0
    for seed in range(10):
        frailty = np.random.default_rng(seed).gamma(1, 1, 30).repeat(20)
        outages, assets = cables(seed, count=600, shape=1, scale=5, times=frailty)
        row = fit_frames(outages.drop(columns=["asset_id", "asset_class"]), assets).row()
        wrong += row["forecast_shape_low"] > 1 or row["forecast_shape_high"] < 1
    assert wrong <= 2


def test_a_class_that_never_failed_is_not_assessed_unless_it_has_a_prior_curve():
    outages, assets = cables(count=300)
    poles = pd.DataFrame(
        {
            "asset_id": ["P1", "R1"],
            "asset_class": ["pole", "relay"],
            "installed_on": pd.Timestamp("1986-01-01"),
        }
    )
    config = {"causes": {"SYSTEM": ["Worn"]}, "classes": {"pole": {"prior_shape": 2, "mean_life": 80}}}
    config["network"] = {"observed_to": "2025-12-31"}
    study = gridage.Study.from_frames(outages.assign(customers=10), pd.concat([assets, poles]), config=config)
    risk = study.table("asset_risk").set_index("asset_id")
    assert risk.loc["R1", ["expected_failures", "expected_customer_minutes", "rank"]].isna().all()
    scale = 80 / 0.886227
    assert risk.loc["P1", "expected_failures"] == pytest.approx((41**2 - 40**2) / scale**2, rel=0.02)
    assert risk.loc["P1", "expected_customer_minutes"] > 0


@pytest.mark.parametrize(("name", "shape"), [("device", 3), ("lv", 2.7)])
def test_fuses_and_low_voltage_faults_do_not_bend_the_cables(name, shape):
    folder = real_file(f"records/{name}")
    outages, assets = (
        pd.read_csv(folder / "inbox" / each) for each in ("outages/faults.csv", "assets/register.csv")
    )
    fitted = fit_frames(outages, assets, settings=(folder / "gridage.toml").read_text())
    assert fitted.row()["failures"] == 491
    assert fitted.row()["shape"] == pytest.approx(shape, abs=0.45 if name == "device" else 0.1)
    assert not fitted.models["fuse"].hazards


def test_a_real_power_companys_circuits_show_no_ageing():
    folder = real_file("pge-circuits")
    assets = pd.read_csv(folder / "circuits.csv")
    assets["installed_on"] = pd.to_datetime(assets["installed_on"].astype("Int64").astype("str") + "-07-01")
    fitted = fit_frames(
        pd.read_csv(folder / "ignitions.csv"), assets, settings=(folder / "gridage.toml").read_text()
    )
    assert (fitted.history.outages["joined_by"] == "feeder").mean() > 0.99
    row = fitted.row("overhead_line")
    assert (row["shape"], row["shape_low"], row["shape_high"]) == pytest.approx((0.83, 0.74, 0.93), abs=0.04)


def test_a_measure_reaches_the_failures_that_have_no_class():
    outages, assets = cables(count=300)
    dug, _ = cables(count=300, shape=1, scale=8, cause="Digger")
    outages = pd.concat([outages, dug]).drop(columns=["asset_id", "asset_class"])
    config = {"causes": {"SYSTEM": ["Worn"], "OFFSET": ["Digger"]}, "network": {"observed_to": "2025-12-31"}}
    study = gridage.Study.from_frames(outages, assets, config=config)
    measure = {"name": "permits", "causes": ["Digger"], "classes": ["cable"], "failures": 0.5}
    before, after = (
        study.forecast(**keys).table("forecast")["failures"] for keys in ({}, {"measures": [measure]})
    )
    assert (before - after).mean() == pytest.approx(len(dug) / 15 / 2, rel=0.15)


@pytest.mark.parametrize(
    "unknown", [["asset_id", "asset_class"], ["asset_id", "asset_class", "feeder_id"], ["cause"]]
)
def test_uncertain_failures_do_not_vanish_into_a_stated_curve(unknown):
    outages, assets = cables(count=300, shape=1, scale=5)
    config = {"causes": {"SYSTEM": ["Worn"]}, "classes": {"cable": {"shape": 1, "scale": 50}}}
    config["network"] = {"observed_to": "2025-12-31"}
    forecast = gridage.Study.from_frames(outages.drop(columns=unknown), assets, config=config).table(
        "forecast"
    )
    assert forecast["failures"].iloc[0] == pytest.approx(len(outages) / 15, rel=0.1)


def test_a_few_units_that_no_outage_names_do_not_take_their_feeders_failures():
    """Only cables fail. All feeders are alike, so a regulator on each would explain the failures as well."""
    outages, assets = cables(count=80, shape=1, scale=3)
    assets = assets.assign(length_km=assets["length_km"].mean())
    regulators = assets[::20].assign(asset_id=list("abcd"), asset_class="regulator", length_km=np.nan)
    fitted = fit_frames(outages.drop(columns=["asset_id", "asset_class"]), pd.concat([assets, regulators]))
    assert fitted.row("regulator")["failures"] < 0.05 * len(outages)
    (guessed,) = (each.message for each in fitted.findings if each.code == "class_share_guessed")
    assert "how often regulator failed" in guessed


def test_a_class_that_the_connectivity_leaves_out_still_gets_its_failures():
    truth = spurs()
    register = truth.register()
    register.loc[register["asset_class"] == "cable", "parent_id"] = None
    fitted = fit_frames(truth.outages, register, settings=SETTINGS)
    for name, failures in truth.failures["asset_class"].value_counts().items():
        assert fitted.row(name)["failures"] == pytest.approx(failures, rel=0.05)


def test_undated_assets_are_as_old_as_their_feeder_and_do_not_steepen_the_shape():
    truth = spurs(scales={"cable": 25.0})
    register = truth.register().query("asset_class != 'transformer'").drop(columns="parent_id")
    undated = register["installed_on"].mask(np.random.default_rng(0).random(len(register)) < 0.4)
    fitted = fit_frames(truth.outages, register.assign(installed_on=undated), settings=SETTINGS)
    assert fitted.row()["forecast_shape"] == pytest.approx(SHAPE, abs=0.3)
