"""Empirical curves, grades, the band test, rivals and the least-squares regressions."""

import numpy as np
import pytest
from scipy import optimize, stats

from gridage import fit_weibull
from gridage.lifetimes.diagnosis import grade_of
from gridage.lifetimes.empirical import median_rank, turnbull_shares
from gridage.lifetimes.regressions import linear_regression, power_regression
from gridage.lifetimes.table import checked_lifetimes

pytestmark = pytest.mark.filterwarnings("error:::gridage")


def censored(life, rng):
    end = rng.uniform(20, 80, len(life))
    return np.minimum(life, end), life <= end


def test_kaleczy_median_ranks():
    ranks = 100 * median_rank([6, 8, 11, 14, 15, 17], 17)
    assert ranks == pytest.approx([32.8, 44.3, 61.5, 78.7, 84.5, 96.0], abs=0.05)


def test_a_complete_sample_is_plotted_at_its_median_ranks():
    ranks = median_rank(np.arange(1, 18), 17)
    diagnosis = fit_weibull(stats.weibull_min.ppf(ranks, 4, scale=30)).diagnosis
    assert diagnosis.points["empirical"] == pytest.approx(ranks)
    assert (diagnosis.rank_shape, diagnosis.rank_scale) == pytest.approx((4, 30))
    assert diagnosis.grade == "excellent"
    gaps = ranks - diagnosis.points["fitted"]
    assert diagnosis.largest_squared_distance == pytest.approx(np.max(gaps**2))


def test_the_risk_set_holds_only_units_that_have_entered():
    """At ages 2, 5 and 8 there are 3, 3 and 2 units at risk."""
    points = fit_weibull([2, 5, 6, 8, 9], [1, 1, 0, 1, 0], [0, 0, 0, 4, 7]).diagnosis.points
    halfway = [1 / 6, 1 / 3 + 1 / 6, 2 / 3 + 1 / 4]
    assert -np.log1p(-points["empirical"]) == pytest.approx(halfway)


def test_turnbull_shares_overlapping_intervals():
    """Six failures in (0, 1], two in (1, 2] and eight in (0, 2]: the eight split three to one."""
    table = checked_lifetimes([0, 1, 0], None, None, [6, 2, 8], [1, 2, 2])
    (shares,) = turnbull_shares(table, np.array([0.0, 1, 2]), table.weights)
    assert shares == pytest.approx([0, 12, 4], abs=0.01)


@pytest.mark.parametrize(
    ("share", "grade"),
    [(0.9, "excellent"), (0.89, "adequate"), (0.8, "adequate"), (0.7, "medium"), (0.69, "poor")],
)
def test_grades(share, grade):
    assert grade_of(share) == grade


def test_two_populations_grade_poorly_and_fail_the_band_test():
    rng = np.random.default_rng(0)
    fit = fit_weibull(*censored(np.append(8 * rng.weibull(4, 200), 60 * rng.weibull(7, 600)), rng))
    assert fit.diagnosis.grade == "poor"
    assert fit.diagnosis.test.p_value < 1e-6
    assert any("age band" in warning for warning in fit.warnings)


@pytest.mark.parametrize("inspected", [False, True])
def test_a_right_model_passes_the_band_test(inspected):
    chances = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        life = 50 * rng.weibull(3, 400)
        age = np.minimum(life, 60)
        failed = life < 60
        upper = None
        if inspected:
            age, upper = age // 6 * 6, np.where(failed, age // 6 * 6 + 6, np.nan)
        test = fit_weibull(age, failed, age_upper=upper).diagnosis.test
        assert test.bands["expected"].sum() == pytest.approx(failed.sum(), rel=1e-3)
        chances.append(test.p_value)
    assert stats.kstest(chances, "uniform").pvalue > 0.01


@pytest.mark.parametrize("size", [150, 5000], ids=["exact", "interpolated"])
def test_rivals_match_scipy(size):
    rng = np.random.default_rng(1)
    age, failed = censored(rng.gamma(4, 12, size), rng)
    aic = fit_weibull(age, failed).diagnosis.aic
    laws = {
        "exponential": (stats.expon, [60]),
        "lognormal": (stats.lognorm, [0.5, 45]),
        "gamma": (stats.gamma, [4, 12]),
        "weibull": (stats.weibull_min, [2, 50]),
        "exponentiated_weibull": (stats.exponweib, [3, 1.2, 25]),
    }
    for name, (law, start) in laws.items():

        def loss(logs, law=law):
            *shapes, scale = np.exp(logs)
            return (
                -law.logpdf(age[failed], *shapes, scale=scale).sum()
                - law.logsf(age[~failed], *shapes, scale=scale).sum()
            )

        least = optimize.minimize(loss, np.log(start), method="Nelder-Mead").fun
        assert aic[name] == pytest.approx(2 * len(start) + 2 * least, abs=0.02), name


def test_the_exponentiated_weibull_finds_a_bathtub():
    life = stats.exponweib.rvs(0.15, 4, scale=60, size=600, random_state=2)
    fit = fit_weibull(life)
    assert min(fit.diagnosis.aic, key=fit.diagnosis.aic.get) == "exponentiated_weibull"
    assert any("exponentiated Weibull distribution fits better" in warning for warning in fit.warnings)


def test_the_histogram_and_the_rates_account_for_every_failure():
    rng = np.random.default_rng(3)
    age, failed = censored(50 * rng.weibull(3, 500), rng)
    fit = fit_weibull(age, failed)
    bins = fit.diagnosis.bins
    assert bins["failures"].sum() == failed.sum()
    assert bins["exposure"].sum() == pytest.approx(age.sum())
    assert bins["in_service"].sum() == (~failed).sum()
    product_limit = stats.ecdf(stats.CensoredData.right_censored(age, ~failed)).cdf.evaluate(60)
    masses = bins["observed_density"] * (bins["age_to"] - bins["age_from"])
    assert masses[bins["age_to"] <= 60].sum() == pytest.approx(product_limit, abs=0.005)


def test_the_slovak_regressions():
    ages = np.arange(1.0, 40)
    linear = linear_regression(ages, 0.6448 + 0.6117 * ages)
    power = power_regression(ages, 1.345 * ages**0.646)
    assert (linear.a, linear.shape, linear.scale) == pytest.approx((0.6448, 2, 1.808), abs=5e-4)
    assert (power.shape, power.scale) == pytest.approx((1.646, 1.1305), abs=5e-5)


def test_r_squared_matches_scipy_and_empty_ages_drop_out_of_the_power_form():
    ages = np.array([5.0, 15, 25, 35, 45])
    rates = np.array([0.0, 2, 3, 9, 8])
    assert linear_regression(ages, rates).r_squared == pytest.approx(
        stats.linregress(ages, rates).rvalue ** 2
    )
    power = power_regression(ages, rates)
    assert power.points == 4
    assert power.b == pytest.approx(stats.linregress(np.log(ages[1:]), np.log(rates[1:])).slope)
    assert np.isnan(linear_regression(ages, rates[::-1]).scale)
