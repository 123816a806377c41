"""Attributes, frailty and outliers, against simulated truth, a Poisson regression and Kitchener."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import gridage
from gridage.ageing.attribute_fit import SampleSize
from gridage.ageing.fit import fit_class
from gridage.history.merging.summary import summarise
from gridage.readers.export import read_export
from gridage.report.rendering import environment
from gridage.report.sections.classes import attribute_blocks
from gridage.schemas.config.loading import parse_config
from support import real_file
from support.fits import END, FIRST, SETTINGS, age_at, cables, fit_frames

pytestmark = pytest.mark.filterwarnings("error")

COUNT = 3000
RNG = np.random.default_rng(7)
#: The worse make is the older one, so a plain fit takes it for ageing.
BOLT = RNG.random(COUNT) < np.linspace(0.05, 0.8, COUNT)
MAKE = np.where(BOLT, "Bolt", "Acme")
SIZE = RNG.choice([50, 95, 150, 240], COUNT)
CREW = np.char.add("crew ", RNG.integers(0, 200, COUNT).astype(str))


def fitted_with(outages, assets, **attributes):
    assets = assets.assign(**{f"attribute:{name}": values for name, values in attributes.items()})
    return fit_frames(outages, assets, settings=f"{SETTINGS}[attributes]\nfactors = {list(attributes)}\n")


def effect(fitted, attribute, value=None):
    rows = fitted.tables["attribute_effects"].query("attribute == @attribute")
    return rows[rows["value"].isna() if value is None else rows["value"] == value].squeeze(axis=0)


def holds(row, truth, column="hazard_ratio"):
    return row[f"{column}_low"] < truth < row[f"{column}_high"]


@pytest.mark.parametrize("variance", [0, 1])
def test_ratios_are_adjusted_for_age_and_noise_is_not_used(variance):
    frailty = np.random.default_rng(1).gamma(1, 1, COUNT) if variance else 1
    outages, assets = cables(1, COUNT, times=np.where(BOLT, 2.5, 1) * 100 / SIZE * frailty)
    fitted = fitted_with(outages, assets, make=MAKE, size=SIZE, crew=CREW, brand=np.char.add(MAKE, " Ltd"))
    row = fitted.row()
    used = set(fitted.tables["attribute_effects"].query("used")["attribute"])
    assert row["shape_low"] > 3.2
    assert holds(row, 3, "forecast_shape")
    assert row["frailty_variance"] == pytest.approx(variance, abs=0.15)
    assert used in ({"make", "size"}, {"brand", "size"})  # One of two names for the same thing.
    bolt = effect(fitted, "make", "Bolt") if "make" in used else effect(fitted, "brand", "Bolt Ltd")
    margin = np.log(bolt["hazard_ratio_high"] / bolt["hazard_ratio"])
    assert abs(np.log(bolt["hazard_ratio"] / 2.5)) < 1.5 * margin < 0.2  # Within three standard errors.
    assert bolt["failures"] == outages["asset_id"].isin(assets["asset_id"][BOLT]).sum()
    assert holds(effect(fitted, "size"), 0.5)
    crews = fitted.tables["attribute_effects"].query("attribute == 'crew'")
    assert len(crews) == 200 and crews["hazard_ratio"].between(0.8, 1.25).all()
    assert crews["exposure"].sum() == pytest.approx(row["exposure"])
    assert not fitted.codes


def test_the_fit_is_the_poisson_regression_with_a_level_for_each_year():
    outages, assets = cables(2, COUNT, times=np.where(BOLT, 2.5, 1) * 100 / SIZE)
    fitted = fitted_with(outages, assets, make=MAKE, size=SIZE)
    row = pd.Index(assets["asset_id"]).get_indexer(outages["asset_id"])
    age = (outages["started_at"] - assets["installed_on"].to_numpy()[row]).dt.total_seconds() / 86400 / 365.25
    edges = np.array([age_at(str(year), assets) for year in range(2011, 2027)])
    x = np.column_stack([BOLT, np.log2(SIZE)])
    yearly = np.bincount(outages["started_at"].dt.year - 2011)

    def loss(parameters):
        shape = parameters[0]
        logs = x @ parameters[1:]
        expected = np.diff(edges**shape, axis=0) @ (assets["length_km"] * np.exp(logs)) / shape
        return yearly @ np.log(expected) - (shape - 1) * np.log(age).sum() - logs[row].sum()

    shape, *logs = optimize.minimize(loss, [3, 0, 0], method="Nelder-Mead").x
    assert fitted.row()["forecast_shape"] == pytest.approx(shape, rel=0.003)
    found = [effect(fitted, "make", "Bolt")["hazard_ratio"], effect(fitted, "size")["hazard_ratio"]]
    assert found == pytest.approx(np.exp(logs), rel=0.005)


def test_feeder_level_failures_and_a_sample_of_the_assets_leave_the_truth(monkeypatch):
    monkeypatch.setattr(fit_class, "__defaults__", (SampleSize(0, 400, 500),))
    outages, assets = cables(3, COUNT, times=np.where(BOLT, 2.5, 1))
    outages.loc[outages.index % 2 == 0, "asset_id"] = None
    fitted = fitted_with(outages, assets, make=MAKE, crew=CREW)
    assert holds(effect(fitted, "make", "Bolt"), 2.5) and holds(fitted.row(), 3, "forecast_shape")
    assert set(fitted.tables["attribute_effects"].query("used")["attribute"]) == {"make"}


def test_blanks_zeros_flags_and_negative_numbers():
    blank = np.arange(COUNT) % 5 == 0
    zero = np.arange(COUNT) % 5 == 1
    height = np.arange(COUNT) % 7 - 3
    flag = np.arange(COUNT) % 2
    outages, assets = cables(4, COUNT, times=np.where(blank, 3, 1) * 1.2**height * 2.0**flag)
    load = pd.Series(np.where(zero, 0, SIZE)).mask(blank)
    fitted = fitted_with(outages, assets, load=load, height=height, flag=flag)
    assert effect(fitted, "load", "(blank)")["hazard_ratio"] == pytest.approx(3, rel=0.1)
    assert effect(fitted, "load", "0")["hazard_ratio"] == pytest.approx(1, rel=0.15)
    assert (effect(fitted, "load")["per"], effect(fitted, "height")["per"]) == ("doubling", "unit")
    assert effect(fitted, "height")["hazard_ratio"] == pytest.approx(1.2, rel=0.02)
    ratios = [effect(fitted, "flag", value)["hazard_ratio"] for value in "01"]
    assert ratios[1] / ratios[0] == pytest.approx(2, rel=0.1)


def test_one_storm_in_one_place_makes_no_attribute():
    outages, assets = cables(5, COUNT)
    storm = assets[::10].iloc[150:][["asset_id"]].assign(started_at=pd.Timestamp("2018-02-01"), cause="Worn")
    outages = pd.concat([outages, storm.assign(duration_minutes=60.0)])
    fitted = fitted_with(outages, assets, place=np.where(assets.index % 10 == 0, "hill", "plain"))
    assert not effect(fitted, "place", "hill")["used"]
    assert holds(effect(fitted, "place", "hill"), 1)


def test_a_score_written_after_the_failures_is_named():
    outages, assets = cables(6, COUNT, scale=90)
    score = 10 / (1 + assets["asset_id"].map(outages["asset_id"].value_counts()).fillna(0))
    fitted = fitted_with(outages, assets, score=score.round(2))
    assert [each.subject for each in fitted.findings if each.code == "attribute_fits_too_well"] == ["score"]


def study_of(outages, assets, **sections):
    window = {"customers": 10_000, "observed_from": "2011-01-01", "observed_to": "2025-12-31"}
    config = {"network": window, "causes": {"SYSTEM": ["Worn"]}, "classes": {"cable": {"renewal_cost": 1000}}}
    return gridage.Study.from_frames(outages.assign(customers=10), assets, config=config | sections)


def test_the_forecast_the_ranking_and_the_plan_use_the_attributes():
    coast = np.arange(COUNT) % 4 == 0
    times = np.where(BOLT, 2.5, 1) * np.where(coast, 2, 1)
    outages, assets = cables(8, COUNT, times=times)
    assets = assets.assign(make=MAKE, coast=np.where(coast, "yes", "no"))
    study = study_of(outages, assets, attributes={"factors": ["make", "coast"], "stay": ["coast"]})

    def due(first, last, times=times, assets=assets):
        return (
            assets["length_km"]
            * times
            * ((age_at(last, assets) / 50) ** 3 - (age_at(first, assets) / 50) ** 3)
        )

    risk = study.table("asset_risk").set_index("asset_id")["expected_failures"][assets["asset_id"]].to_numpy()
    for members in (BOLT & coast, BOLT & ~coast, ~BOLT & coast, ~BOLT & ~coast):
        assert risk[members].sum() == pytest.approx(due("2026", "2027")[members].sum(), rel=0.1)
    left_alone = study.forecast().table("forecast").set_index("year")["failures"]
    assert left_alone[2035] == pytest.approx(due("2035", "2036").sum(), rel=0.08)

    # Everything is renewed at once. The coast stays, and the make is that of the youngest cables.
    renewed = study.forecast(policy="age_limit", max_age=12).table("forecast")
    fitted = study.table("models").iloc[0]
    new = assets.assign(installed_on=END)
    young = np.where(coast, 2, 1) * np.where(BOLT[:150], 2.5, 1).mean()
    truth = due("2026", "2027", young, new).sum() * 9.5 ** (fitted["forecast_shape"] - 1) * 3
    truth *= 45 ** (3 - fitted["forecast_shape"])  # The curve is pinned at the ages observed.
    assert renewed["failures"].iloc[9] == pytest.approx(truth, rel=0.2)


@pytest.mark.parametrize("extra", [200, 1000])
def test_one_bad_asset_does_not_bend_its_class(extra):
    outages, assets = cables(count=2000)
    times = pd.date_range(FIRST, "2025-12-30", extra).floor("s")
    bad = pd.DataFrame(
        {"asset_id": "cable100", "started_at": times, "cause": "Worn", "duration_minutes": 60.0}
    )
    sound = study_of(outages, assets)
    bent = study_of(pd.concat([outages, bad]), assets)
    rows = [study.table("models").iloc[0] for study in (sound, bent)]
    assert rows[1]["shape"] < 2
    assert rows[1]["forecast_shape"] == pytest.approx(rows[0]["forecast_shape"], rel=0.005)
    before, after = (study.forecast().table("forecast")["failures"].to_numpy() for study in (sound, bent))
    assert after == pytest.approx(before + extra / 15, rel=0.05)
    assert bent.table("asset_risk")["asset_id"].iloc[0] == "cable100"
    warnings = bent.table("warnings").query("code == 'asset_fails_too_often'")
    assert list(warnings["subject"]) == ["cable100"]


def test_a_wide_spread_between_assets_makes_no_outlier():
    frailty = np.random.default_rng(0).gamma(1 / 4, 4, COUNT)
    fitted = fit_frames(*cables(count=COUNT, scale=35, times=frailty))
    assert fitted.row()["frailty_variance"] == pytest.approx(4, rel=0.15)
    assert holds(fitted.row(), 3, "forecast_shape")
    assert "asset_fails_too_often" not in fitted.codes


def test_smaller_pipes_break_more_in_kitchener():
    settings = real_file("kitchener/gridage.toml").read_text() + '\n[attributes]\nfactors = ["PIPE_SIZE"]\n'
    outages, assets = (
        read_export(
            real_file(f"kitchener/{name}").read_bytes(), f"{kind}/{name}", kind, parse_config(settings)
        ).rows
        for kind, name in (("outages", "breaks.csv"), ("assets", "mains.csv"))
    )
    fitted = fit_frames(outages, assets, settings=settings)
    rows = fitted.tables["attribute_effects"].query("used and value.isna()")
    assert list(rows["asset_class"]) == ["CI", "DI"]
    assert np.average(np.log2(rows["hazard_ratio"]), weights=rows["failures"]) == pytest.approx(
        -0.95, abs=0.15
    )
    assert not fitted.codes & {"attribute_fits_too_well", "asset_fails_too_often"}


def test_the_unused_columns_that_could_be_tested_are_named():
    config = parse_config(
        real_file("kitchener/gridage.toml").read_text() + '\n[attributes]\nkeep = ["LINED"]\n'
    )
    export = read_export(real_file("kitchener/mains.csv").read_bytes(), "assets/mains.csv", "assets", config)
    (message,) = (
        each.message for each in summarise(export).findings if each.code == "attributes_worth_testing"
    )
    assert all(f'"{name}"' in message for name in ("PIPE_SIZE", "PRESSURE_ZONE"))
    assert not any(f'"{name}"' in message for name in ("LINED", "OBJECTID", "MAP_LABEL", "MATERIAL"))


def test_the_report_says_what_matters_and_escapes_it():
    outages, assets = cables(9, COUNT, times=np.where(BOLT, 2.5, 1) * 100 / SIZE)
    assets = assets.assign(make=np.where(BOLT, "<b>Bolt</b>", "Acme"), size=SIZE, crew=CREW)
    study = study_of(outages, assets, attributes={"factors": ["make", "size", "crew"]})
    results = SimpleNamespace(rows=lambda name, **_: study.tables[name].to_pylist())
    page = environment().get_template("blocks.html").module.show(attribute_blocks(results, "cable"))
    assert re.search(r"are 2\.[3-7] times as frequent \(.*?\) where make is &lt;b&gt;Bolt", page)
    assert re.search(r"are 0\.(4[7-9]|5[0-3]) times as frequent \(.*?\) where size is twice as large", page)
    assert "No clear effect was found for crew." in page
    assert page.count("<circle") == 3
