"""The pipeline's models, against exact likelihoods, simulated laws and Kitchener's water mains."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from gridage.ageing.fit import fit_class, fit_models, split_classes
from gridage.demo.laws import constant
from gridage.demo.utility import simulate_utility
from gridage.history.fleet_history import fleet_history
from gridage.readers.export import read_export
from gridage.report.charts.diagnostics import diagnostic_charts, network_units
from gridage.schemas.config.loading import parse_config
from gridage.schemas.vocabulary import AGEING_GROUPS
from gridage.tasks.fit import combine_fits
from support import real_file
from support.fits import END, FIRST, SETTINGS, age_at, cables, fit_frames, fit_utility, history_before
from support.histories import history_from_frames

pytestmark = pytest.mark.filterwarnings("error")

WHOLE = [(FIRST, END)]


def cumulative(hazard, assets, spans=WHOLE):
    """Each asset's expected failures, straight from its dates."""
    per_km = sum(hazard(age_at(end, assets)) - hazard(age_at(first, assets)) for first, end in spans)
    return per_km * assets["length_km"].to_numpy()


def exact_fit(outages, assets, spans=WHOLE):
    """Shape, scale and profile log-likelihood, unbinned. A failure with no id may be any on its feeder."""
    pairs = outages.reset_index().merge(assets, on="feeder_id", suffixes=("", "_"))
    pairs = pairs[pairs["asset_id"].isna() | (pairs["asset_id"] == pairs["asset_id_"])]
    age = ((pairs["started_at"] - pairs["installed_on"]) / pd.Timedelta(days=365.25)).to_numpy()

    def total(k):
        return cumulative(lambda t: t**k, assets, spans).sum()

    def profile(k):
        rates = np.bincount(pd.factorize(pairs["index"])[0], pairs["length_km"] * k * age ** (k - 1))
        return np.log(rates).sum() - len(outages) * np.log(total(k))

    shape = optimize.minimize_scalar(lambda k: -profile(k), bounds=(0.1, 9), options={"xatol": 1e-8}).x
    return shape, (total(shape) / len(outages)) ** (1 / shape), profile


def blanked(outages, share, columns=("asset_id",)):
    rows = np.random.default_rng(1).random(len(outages)) < share
    return outages.assign(**{column: outages[column].mask(rows) for column in columns})


@pytest.mark.parametrize(("shape", "blank", "tolerance"), [(3, 0, 1e-4), (1.2, 0, 1e-4), (3, 0.9, 1e-3)])
def test_the_binned_fit_is_the_exact_one(shape, blank, tolerance):
    outages, assets = cables(shape=shape)
    outages = blanked(outages, blank)
    row = fit_frames(outages, assets).row()
    assert (row["shape"], row["scale"]) == pytest.approx(exact_fit(outages, assets)[:2], rel=tolerance)


def test_a_missing_export_is_no_exposure():
    outages, assets = cables()
    outages = outages[~outages["started_at"].between("2014-03-01", "2017-09-01")]
    settings = SETTINGS.replace(
        "not_missing = [[2011-01-01, 2025-12-31]]", "missing = [[2014-03-01, 2017-08-31]]"
    )
    row = fit_frames(outages, assets, settings=settings).row()
    spans = [(FIRST, "2014-03-01"), ("2017-09-01", END)]
    assert (row["shape"], row["scale"]) == pytest.approx(exact_fit(outages, assets, spans)[:2], rel=1e-4)
    assert row["exposure"] == pytest.approx(cumulative(lambda t: t, assets, spans).sum())


def test_with_too_few_years_to_cluster_the_bounds_are_the_profile_ones():
    outages, assets = cables()
    outages = outages[outages["started_at"] >= "2024-01-01"]
    spans = [("2024-01-01", END)]
    fitted = fit_frames(outages, assets, settings=SETTINGS.replace("from = 2011", "from = 2024"))
    row = fitted.row()
    (shape, scale, profile) = exact_fit(outages, assets, spans)
    allowed = stats.chi2.ppf(0.95, 1) / 2
    count = len(outages)
    assert [profile(shape) - profile(k) for k in row[["shape_low", "shape_high"]]] == pytest.approx(
        [allowed] * 2, rel=0.01
    )

    def fall(k, s):
        expected = cumulative(lambda t: (t / s) ** k, assets, spans).sum()
        return profile(shape) - profile(k) + expected - count - count * np.log(expected / count)

    for bound in row[["scale_low", "scale_high"]]:
        assert optimize.minimize_scalar(fall, bounds=(1, 6), args=(bound,)).fun == pytest.approx(
            allowed, rel=0.01
        )
    assert row["scale_low"] < scale < row["scale_high"]
    assert "short_history" in fitted.codes


@pytest.mark.parametrize("blank", [0, 0.9])
def test_the_simulated_laws_are_recovered(blank):
    utility = simulate_utility(60_000, 1, blank_id_share=blank)
    fitted = fit_utility(utility)
    for name, model in fitted.models.items():
        for group, hazard in model.by_age.items():
            truth = utility.by_age(name, group)
            errors = np.sqrt(hazard.covariance.matrix.diagonal())
            if group == "OFFSET":  # The simulator's unknown causes have a constant rate.
                truth = constant(truth.hazard(1) + utility.by_age(name, "UNKNOWN").hazard(1))
            assert model.basis[group] == ("fitted" if group in AGEING_GROUPS else "constant")
            assert abs(np.log(hazard.shape / truth.shape)) <= 3.3 * errors[0]
            assert (
                abs(np.log(hazard.rate(hazard.pivot_age) / truth.hazard(hazard.pivot_age))) < 3.3 * errors[1]
            )
        assert model.by_age["SYSTEM"].shape == pytest.approx(utility.by_age(name, "SYSTEM").shape, rel=0.15)
        assert -model.transitions.diagonal()[1:4] == pytest.approx(utility.laws[name].worsening, rel=0.2)
        assert model.retirement_rate == 0
    assert not fitted.codes - {"clustered_failures"}


def test_thinning_the_feeder_terms_keeps_the_law(monkeypatch):
    outages, assets = cables(count=6000)
    whole = fit_frames(blanked(outages, 1), assets).row()
    monkeypatch.setattr("gridage.history.fleet_history.MAX_PAIRS", 1500)
    thinned = fit_frames(blanked(outages, 1), assets).row()
    assert thinned["shape_se"] > 1.3 * whole["shape_se"]
    assert thinned["shape_low"] < 3 < thinned["shape_high"]
    assert thinned["failures"] == len(outages)


def test_failures_known_by_class_alone_move_the_level_only():
    outages, assets = cables()
    plain = fit_frames(outages, assets).models["cable"].by_age["SYSTEM"]
    more = pd.concat([outages, blanked(outages, 1, ["asset_id", "feeder_id"])])
    doubled = fit_frames(more, assets).models["cable"].by_age["SYSTEM"]
    assert doubled.shape == pytest.approx(plain.shape)
    assert doubled.rate(40) == pytest.approx(2 * plain.rate(40))


def test_ids_that_came_into_use_part_way_do_not_pass_for_ageing():
    outages, assets = cables(shape=1.5, ages=(15, 40), count=6000)
    outages.loc[outages["started_at"] < "2019-01-01", ["asset_id", "feeder_id"]] = None
    fitted = fit_frames(outages, assets)
    assert fitted.row()["shape_low"] < 1.5 < fitted.row()["shape_high"] < 2


def test_imputed_install_dates_stay_out_of_the_shape():
    outages, assets = cables()
    undated = assets.index % 3 == 0
    row = fit_frames(outages, assets.assign(installed_on=assets["installed_on"].mask(undated))).row()
    known = assets[~undated]
    assert row["shape"] == pytest.approx(
        exact_fit(outages[outages["asset_id"].isin(known["asset_id"])], known)[0], rel=1e-4
    )
    assert row["failures"] == len(outages)


def test_failures_on_the_install_day_count_but_have_no_age():
    outages, assets = cables()
    new = assets.head(30).assign(
        asset_id=[f"new{n}" for n in range(30)], installed_on=pd.Timestamp("2020-05-05")
    )
    assets = pd.concat([assets, new])
    at_once = outages.head(30).assign(asset_id=new["asset_id"], started_at=pd.Timestamp("2020-05-05"))
    row = fit_frames(pd.concat([outages, at_once]), assets).row()
    assert row["shape"] == pytest.approx(3, abs=0.25)
    assert row["failures"] == len(outages) + 30


@pytest.mark.parametrize("shape", [0.5, 3])
def test_the_model_adds_up_to_its_failures(shape):
    outages, assets = cables(shape=shape, scale=20, ages=(30, 70), count=800)
    fitted = fit_frames(blanked(outages, 0.3, ["asset_id", "feeder_id"]), assets)
    hazard = fitted.models["cable"].hazards["SYSTEM"]
    assert cumulative(hazard.cumulative, assets).sum() == pytest.approx(len(outages), rel=1e-5)
    assert fitted.row(table="model_years")["expected_failures"].sum() == pytest.approx(len(outages))


@pytest.mark.parametrize("year", [2019, 2012])
def test_a_backtest_refit_knows_nothing_later(year):
    utility = simulate_utility(8000, 2, blank_id_share=0.5, retire_worst_share=0.01)
    history = history_from_frames(utility.outages, utility.assets, utility.conditions, None, utility.config)
    reused = fit_models(fleet_history(history).before(year), utility.config)
    then = history_before(history, np.datetime64(f"{year}-01-01"))
    for name, model in fit_models(fleet_history(then), utility.config).items():
        assert reused[name].basis == model.basis
        assert reused[name].transitions == pytest.approx(model.transitions)
        assert reused[name].retirement_rate == pytest.approx(model.retirement_rate)
        for group, hazard in model.hazards.items():
            for field, value in vars(hazard).items():
                np.testing.assert_allclose(getattr(reused[name].hazards[group], field), value, 1e-5, 1e-9)


def test_row_order_and_pickling_change_nothing():
    utility = simulate_utility(3000, 3, blank_id_share=0.3)
    frames = (
        frame.sample(frac=1, random_state=0)
        for frame in (utility.outages, utility.assets, utility.conditions)
    )
    history = history_from_frames(*frames, None, utility.config)
    classes = pickle.loads(pickle.dumps(split_classes(fleet := fleet_history(history), utility.config)))
    fits = pickle.loads(pickle.dumps([fit_class(data) for data in classes]))
    tables = combine_fits(fits, fleet.causes, history.assets)[1].tables
    for name, frame in fit_utility(utility).tables.items():
        pd.testing.assert_frame_equal(tables[name], frame, rtol=1e-5)


def test_the_published_tables_draw_the_seven_plots():
    fitted = fit_frames(*cables(count=6000))
    tables = (fitted.row(table=name) for name in ("model_curves", "model_points", "failure_rates"))
    charts = {c.name: c for c in diagnostic_charts(*tables, network_units("km", fitted.row()["curve_size"]))}
    assert len(charts) == 7
    for series in charts["hazard"].series:
        old = series.x > 30
        assert series.y[old] == pytest.approx(100 * 3 / 50 * (series.x[old] / 50) ** 2, rel=0.15)
    power = fitted.row(table="regressions").set_index("form").loc["power"]
    assert (power["shape"], power["scale"]) == pytest.approx((3, 50), rel=0.1)
    rivals = fitted.row(table="model_rivals").set_index("distribution")["aic_above_best"]
    assert rivals["weibull"] < 4 < rivals["lognormal"] < rivals["exponential"]
    assert fitted.tables["age_profile"]["assets"].sum() == 6000


@pytest.mark.parametrize("seed", range(12))
def test_scraps_of_data_give_finite_models(seed):
    options = {"years": (1, 2, 6, 15)[seed % 4], "blank_id_share": (0, 0.5, 1)[seed % 3]}
    utility = simulate_utility((100, 300, 900)[seed // 4], seed, inspection_years=1.5, **options)
    fitted = fit_utility(utility)
    covered = fitted.history.outages.query("counted")["joined_by"].ne("none").sum()
    assert fitted.tables["models"]["failures"].sum() == covered
    for hazard in (h for model in fitted.models.values() for h in model.hazards.values()):
        assert np.isfinite(
            [hazard.shape, hazard.scale, *hazard.ratios, *hazard.covariance.matrix.ravel()]
        ).all()
        assert np.linalg.eigvalsh(hazard.covariance.matrix)[0] > -1e-12


def test_with_no_register_there_are_no_models():
    fitted = fit_frames(cables()[0], None)
    assert (fitted.models, fitted.findings) == ({}, [])
    assert all(frame.empty for frame in fitted.tables.values())


def test_kitchener():
    settings = real_file("kitchener/gridage.toml").read_text()
    outages, assets = (
        read_export(
            real_file(f"kitchener/{name}").read_bytes(), f"{kind}/{name}", kind, parse_config(settings)
        ).rows
        for kind, name in (("outages", "breaks.csv"), ("assets", "mains.csv"))
    )
    fitted = fit_frames(outages, assets, settings=settings)
    for name, failures, shape, scale in (
        ("CI", 1359, 0.4, 0.0052),
        ("DI", 534, 2.79, 37.4),
        ("PVC", 58, 1.06, 87.9),
    ):
        row = fitted.row(name)
        assert (row["basis"], row["failures"]) == ("fitted", failures)
        assert row["shape"] == pytest.approx(shape, abs=0.005)
        assert row["scale"] == pytest.approx(scale, rel=0.1 if name == "CI" else 0.002)
    assert ("no_ageing", "CI SYSTEM") in {finding[:2] for finding in fitted.findings}
