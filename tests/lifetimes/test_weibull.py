"""`fit_weibull` against published fits, closed forms and scipy."""

import io
import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from gridage import fit_weibull
from gridage.lifetimes.errors import ImpossibleRow, NoMaximum
from gridage.schemas.errors import GridageError
from support import real_file

pytestmark = pytest.mark.filterwarnings("error")

KALECZY_CABLES = [30, 30, 30, 32, 32, 41]
PUBLIC = [
    "power_transformer",
    "insulator_string",
    "generator_fans",
    "turbine_cracks",
    "valve_seats",
    "bearing_cage",
    "shock_absorbers",
]


def fit_frame(frame, covariates=None):
    columns = (frame[name] for name in ("age", "failed", "entry_age", "count"))
    return fit_weibull(
        *columns, age_upper=frame.get("age_upper"), events=frame.get("events"), covariates=covariates
    )


def fleet(seed, size, shape=3.0, scale=55.0):
    rng = np.random.default_rng(seed)
    entry = rng.uniform(0, scale, size) * (rng.random(size) < 0.8)
    life = scale * ((entry / scale) ** shape + rng.exponential(size=size)) ** (1 / shape)
    return np.minimum(life, entry + 15), life <= entry + 15, entry


def scipy_log_likelihood(shape, scale, age, failed, entry):
    law = stats.weibull_min(shape, scale=scale)
    return law.logpdf(age[failed]).sum() + law.logsf(age[~failed]).sum() - law.logsf(entry).sum()


def assert_matches(fit, reference, tolerance=1e-4):
    for name in ("shape", "scale", "log_likelihood", "shape_se", "scale_se"):
        if name in reference:
            allowed = max(tolerance, 1e-3) if name.endswith("_se") else tolerance
            assert getattr(fit, name) == pytest.approx(reference[name], rel=allowed), name


@pytest.mark.parametrize("name", PUBLIC)
def test_public_data_sets_match_outside_tools(name):
    reference = json.loads(real_file("lifetimes/references.json").read_text())[name]
    frame = pd.read_csv(real_file(f"lifetimes/{name}.csv"))
    assert_matches(fit_frame(frame), reference)
    if reference := reference.get("with_covariates"):
        fit = fit_frame(frame, frame[list(reference["coefficients"])])
        assert_matches(fit, reference)
        assert fit.coefficients == pytest.approx(reference["coefficients"], rel=1e-4)


def test_edge_cases_fit_or_are_refused_as_listed():
    reasons = {
        "only_failure_is_oldest": "oldest age",
        "zero_failures": "nothing failed",
        "failure_at_age_zero": "Row 0 .* age 0",
        "failure_entry_equals_exit": "Row 0 .* no time at risk",
        "maximum_at_shape_zero": "falls to 0",
    }
    for case in json.loads(real_file("lifetimes/edge-cases.json").read_text()):
        frame = pd.read_csv(io.StringIO(case["csv"]))
        if "refuse" in case:
            with pytest.raises(ValueError, match=reasons[case["name"]]):
                fit_frame(frame)
        else:
            assert_matches(fit := fit_frame(frame), case["fit"])
            middle, low, high = fit.survival([0, 80])
            assert np.all((low >= 0) & (low <= middle) & (middle <= high) & (high <= 1))
            assert np.isfinite(list(fit.diagnosis.aic.values())).all(), case["name"]


def test_kaleczy_cables():
    fit = fit_weibull(KALECZY_CABLES)
    assert (fit.shape, fit.scale) == pytest.approx((7.474976, 34.366780), rel=1e-6)
    assert any("no survivors" in warning for warning in fit.warnings)


@pytest.mark.parametrize(("size", "shape", "scale"), [(30, 8, 35), (10, 9, 32), (150, 11, 29)])
def test_kaleczy_generated_samples(size, shape, scale):
    ages = scale * np.random.default_rng(size).weibull(shape, size)
    fit = fit_weibull(ages)
    (their_shape, _, their_scale) = stats.weibull_min.fit(ages, floc=0)
    assert (fit.shape, fit.scale) == pytest.approx((their_shape, their_scale), rel=1e-4)
    assert abs(fit.shape - shape) < 3 * fit.shape_se
    assert abs(fit.scale - scale) < 3 * fit.scale_se


def test_profile_bounds_lie_where_the_likelihood_has_fallen_by_half_of_chi_square():
    data = fleet(1, 80)
    fit = fit_weibull(*data)

    def fall(function, bounds):
        return fit.log_likelihood + optimize.minimize_scalar(lambda x: -function(x), bounds=bounds).fun

    falls = [fall(lambda s, k=k: scipy_log_likelihood(k, s, *data), (10, 200)) for k in fit.shape_bounds]
    falls += [fall(lambda k, s=s: scipy_log_likelihood(k, s, *data), (0.5, 9)) for s in fit.scale_bounds]
    assert falls == pytest.approx([stats.chi2.ppf(0.95, 1) / 2] * 4, abs=1e-4)


def test_a_bound_that_the_data_do_not_set_is_open():
    fit = fit_weibull([61, 62.5, 63, 64, 66], [1, 1, 0, 1, 1], [60, 60, 61, 62, 63])
    assert fit.shape_bounds[0] == 0
    assert "The data set no lower bound on the shape." in fit.warnings


def test_bounds_cover_the_truth():
    fits = [fit_weibull(*fleet(seed, 150)) for seed in range(500)]
    assert 0.93 <= np.mean([fit.shape_bounds[0] < 3 < fit.shape_bounds[1] for fit in fits]) <= 0.97


@pytest.mark.parametrize(("shape", "order"), [(0.4, None), (3.0, None), (3.0, "age"), (20.0, "failed")])
def test_a_long_table_gives_what_its_counts_give(shape, order):
    """The long one is read in chunks and solved on a series. Sorting it spoils the subsample's start."""
    age, failed, entry = fleet(2, 400, shape)
    counts = np.where(failed, 1, 150) if order == "failed" else np.full(400, 120)
    rows = np.repeat(np.arange(400), counts)
    rows = rows[np.argsort({"age": age, "failed": failed, None: entry}[order][rows])]
    long = fit_weibull(age[rows], failed[rows], entry[rows])
    short = fit_weibull(age, failed, entry, counts)
    for name in ("shape", "scale", "shape_se", "scale_se", "log_likelihood"):
        assert getattr(long, name) == pytest.approx(getattr(short, name), rel=1e-6)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 10**6), st.floats(0.5, 12), st.integers(-8, 8))
def test_the_fit_is_the_maximum_in_any_unit(seed, shape, power):
    age, failed, entry = fleet(seed, 150, shape, 30.0)
    fit = fit_weibull(age, failed, entry)
    unit = 10.0**power
    best = scipy_log_likelihood(fit.shape, fit.scale, age, failed, entry)
    assert fit.log_likelihood == pytest.approx(best)
    for k, s in ((1.001, 1), (0.999, 1), (1, 1.001), (1, 0.999)):
        assert scipy_log_likelihood(fit.shape * k, fit.scale * s, age, failed, entry) < best
    rescaled = fit_weibull(age * unit, failed, entry * unit)
    assert (rescaled.shape, rescaled.scale / unit) == pytest.approx((fit.shape, fit.scale))


def test_narrow_intervals_tend_to_exact_ages():
    age, failed, entry = fleet(3, 200)
    exact = fit_weibull(age, failed, entry)
    narrow = fit_weibull(age, failed, entry, age_upper=np.where(failed, age + 1e-4, np.nan))
    for name in ("shape", "scale", "shape_se", "scale_se", "shape_bounds"):
        assert getattr(narrow, name) == pytest.approx(getattr(exact, name), rel=1e-4)


@pytest.mark.parametrize(("factor", "offset"), [(1, 0), (1e-9, 0), (1e9, 0), (1, 2000)])
def test_covariates_in_any_unit(factor, offset):
    rng = np.random.default_rng(4)
    stress = rng.normal(size=4000)
    life = 40 * (rng.exponential(size=4000) * np.exp(-0.7 * stress)) ** (1 / 2.5)
    fit = fit_weibull(np.minimum(life, 45), life < 45, covariates={"stress": stress * factor + offset})
    effect = fit.effects["stress"]
    assert effect.low < 0.7 / factor < effect.high
    assert effect.high - effect.low == pytest.approx(2 * 1.96 * effect.se, rel=0.01)
    assert (fit.shape, fit.typical_scale) == pytest.approx((2.5, 40), rel=0.04)


@pytest.mark.parametrize(
    ("arguments", "options", "reason"),
    [
        (([],), {}, "at least one row"),
        (([[1, 2], [3, 4]],), {}, "one column"),
        ((["old", "new"],), {}, "plain numbers"),
        ((np.array([1, 2], dtype="timedelta64[D]"),), {}, "plain numbers"),
        (([1, 2, 3], [1, 0]), {}, "failed has 2 values"),
        (([1, math.nan, 3],), {}, "Row 1 .* age is missing"),
        (([1, 2, math.inf],), {}, "Row 2 .* infinite"),
        (([1, -2, -3],), {}, "Row 1 .* negative. 2 rows"),
        (([1, 2, 3], [1, 2, 0]), {}, "Row 1 .* 1 or 0"),
        (([1, 2, 3], [1, math.nan, 0]), {}, "Row 1 .* 1 or 0"),
        (([1, 2, 3], None, [0, 5, 0]), {}, "Row 1 .* entry_age is above age"),
        (([1, 2, 3], None, None, [1, -1, 1]), {}, "Row 1 .* negative"),
        (([1, 2, 3], None, None, 0), {}, "nothing failed"),
        (([5, 5, 5],), {}, "oldest age"),
        (([1, 5, 9], [0, 1, 0], None, [1, 1, 0]), {}, "oldest age"),
        (([1, 2, 3],), {"age_upper": [2, 1, 4]}, "Row 1 .* below age"),
        (([1, 2, 3], [1, 0, 1]), {"age_upper": [2, 3, 4]}, "Row 1 .* failed is 0"),
        (([1, 2, 3], [1, 0, 1]), {"events": [1, 2, 1]}, "Row 1 .* disagree"),
        (([1, 2, 3],), {"age_upper": [5, 6, 7]}, "one age"),
        (([0, 10], [1, 0], None, [5, 5]), {"age_upper": [10, math.nan]}, "too few"),
        (([1, 2, 3],), {"covariates": {"x": [7, 7, 7]}}, "x is the same"),
        (([1, 2, 4],), {"covariates": {"x": [1, 3, 2], "y": [3, 7, 5]}}, "y follows from x"),
        (([1, 2, 3, 2, 5], [1, 1, 1, 0, 0]), {"covariates": {"x": [1, 1, 1, 0, 0]}}, "x parts the failures"),
    ],
)
def test_refusals_give_the_reason(arguments, options, reason):
    with pytest.raises(ValueError, match=reason) as refusal:
        fit_weibull(*arguments, **options)
    assert isinstance(refusal.value, GridageError)


def test_series_lists_and_nullable_columns_agree():
    frame = pd.DataFrame({"age": [4, 7, 9, 10], "failed": [True, True, True, False]}, index=[9, 3, 5, 1])
    nullable = frame.convert_dtypes()
    shapes = {fit_weibull(f["age"], f["failed"]).shape for f in (frame, nullable, frame.to_dict("list"))}
    assert len(shapes) == 1


def test_results_and_refusals_cross_processes():
    for thing in (
        fit_weibull(KALECZY_CABLES),
        ImpossibleRow(3, "age is negative"),
        NoMaximum("nothing failed"),
    ):
        assert str(pickle.loads(pickle.dumps(thing))) == str(thing)


def test_bounds_are_not_worked_out_from_arrays_that_have_since_changed():
    age, failed, entry = fleet(5, 100)
    fit = fit_weibull(age, failed, entry)
    age += 1
    with pytest.raises(ValueError, match="changed after the fit"):
        _ = fit.shape_bounds


def test_a_fit_loads_numpy_only():
    code = (
        "import sys, gridage; gridage.fit_weibull([1, 2, 4]); print({'scipy', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
