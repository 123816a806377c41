"""Prediction intervals, against known distributions."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gridage.forecast.uncertainty import compound_sums, poisson_counts
from gridage.lifetimes.model import Covariance, Hazard
from support.forecasts import configured, constant, fitted, forecast_of, model, outages, register

Z80 = 1.2816
FIRST = pd.Timestamp("2006-01-01")


def at_random(counts, rng, **columns):
    """So many outages in each year from 2006, at random times."""
    days = np.concatenate([365.25 * (year + rng.random(count)) for year, count in enumerate(counts)])
    return outages(len(days), **columns).assign(started_at=FIRST + pd.to_timedelta(days, "D").floor("min"))


def spread(rows, measure, year=0):
    """The interval's width as a standard deviation, relative to the expectation."""
    row = rows.iloc[year]
    return (row[f"{measure}_p90"] - row[f"{measure}_p10"]) / (2 * Z80) / row[measure]


def mean_spread(make, measure):
    results = (
        forecast_of(configured(first=FIRST.date()), make(np.random.default_rng(seed))) for seed in range(3)
    )
    return np.median([spread(result("forecast"), measure) for result in results])


def assert_a_little_wider(found, true):
    """The level is not known, and it may move, so a forecast is less sure than one that knows the law."""
    assert 0.9 * true < found < 1.45 * true


@pytest.mark.parametrize("mean", [0.05, 0.7, 1.7, 12.0, 400.0])
def test_counts_have_poisson_quantiles(mean):
    chances = np.array([0.1, 0.5, 0.9])
    found = poisson_counts(np.full(3, mean), stats.norm.ppf(chances))
    assert found.tolist() == stats.poisson.ppf(chances, mean).tolist()


def test_sums_of_sizes_have_gamma_quantiles():
    chances = np.array([0.1, 0.5, 0.9])
    found = compound_sums(np.full(3, 500.0), np.full(3, 100.0), stats.norm.ppf(chances))
    assert found == pytest.approx(stats.gamma.ppf(chances, 5, scale=100), rel=0.01)


def test_chance_alone_gives_poisson_intervals():
    assert_a_little_wider(mean_spread(lambda rng: at_random(rng.poisson(400, 20), rng), "failures"), 1 / 20)


def test_a_small_count_has_whole_bounds():
    """A Poisson count with a mean of 1.7 has the 10th and 90th percentiles 0 and 3, and 4 is the 92nd."""
    failures = at_random([2, 1, 2] * 6 + [2, 2], np.random.default_rng(0))
    config = configured(first=FIRST.date(), network={"not_missing": [["2006-01-01", "2025-12-31"]]})
    first = forecast_of(config, failures)("forecast").iloc[0]
    assert first["failures_p10"] == 0
    assert first["failures_p90"] in (3, 4)


def test_outage_sizes_widen_saidi():
    def exponential_sizes(rng):
        counts = rng.poisson(100, 20)
        return at_random(counts, rng, customers=rng.exponential(100, counts.sum()))

    assert_a_little_wider(mean_spread(exponential_sizes, "saidi"), np.sqrt(2 / 100))


def test_failures_that_come_in_storms_widen_the_interval():
    def tens(rng):
        return pd.concat([at_random(rng.poisson(40, 20), rng)] * 10)

    assert_a_little_wider(mean_spread(tens, "failures"), 1 / np.sqrt(40))


def test_good_and_bad_years_widen_the_interval():
    found = mean_spread(lambda rng: at_random(rng.poisson([480, 320] * 10), rng), "failures")
    assert_a_little_wider(found, np.sqrt(0.2**2 + 1 / 400))


def test_intervals_widen_with_the_horizon_and_allow_a_worse_year_than_any_on_record():
    rng = np.random.default_rng(0)
    counts = rng.poisson(300 * rng.lognormal(0, 0.2, 5))
    config = configured(first=FIRST.date(), last="2010-12-31", forecast={"trend": "hold"})
    rows = forecast_of(config, at_random(counts, rng))("forecast")
    widths = (rows["saidi_p90"] - rows["saidi_p10"]).to_numpy()
    assert widths[0] < widths[4] < widths[9]
    assert (rows["saidi_p90"] > 0.6 * counts.max()).all()
    assert (rows["saidi_p50"] < rows["saidi"]).all()
    assert rows["saidi"].to_numpy() == pytest.approx(np.full(10, rows["saidi"][0]))


def test_avoiding_large_failures_is_less_sure_than_avoiding_small_ones():
    """Renewal avoids 25 failures a year of one size, so the benefit varies as a Poisson count of 25."""
    assets = register([50, 40], length_km=[1.0, 39.0], customers=[1000, 10])
    rng = np.random.default_rng(0)
    large = at_random(rng.poisson(25, 20), rng, asset_class="cable", customers=1000)
    small = at_random(rng.poisson(975, 20), rng, asset_class="cable", customers=10)
    conditions = assets[["asset_id"]].assign(inspected_on="2005-01-01", state=4)
    models = {"cable": model(SYSTEM=constant(2.5e-5, ratios=np.array([1, 1, 1, 1, 1e6])))}
    config = configured({"max_age": 50}, first=FIRST.date())
    result = forecast_of(config, pd.concat([large, small]), assets, conditions, models)
    assert_a_little_wider(spread(result("scenario_differences"), "saidi_avoided"), 1 / 5)
    assert spread(result("forecast", "age_limit"), "saidi") < 0.8 * spread(result("forecast"), "saidi")


def test_an_uncertain_shape_widens_the_interval_with_distance_from_todays_ages():
    """log h moves by δshape · log(age / today's age), and δshape has the standard deviation 2 · 0.2."""
    ages = np.arange(20) + 0.5
    counts = np.rint(2 * ages / 0.2**2).astype(int)
    failures = at_random(counts, np.random.default_rng(0), asset_class="cable")
    config = configured(first=FIRST.date(), forecast={"years": 40})

    def log_spreads(error):
        hazard = Hazard(2.0, 0.2, pivot_age=10.0, covariance=Covariance.independent(shape=error))
        result = forecast_of(
            config, failures, register([20], length_km=1.0), models={"cable": fitted(SYSTEM=hazard)}
        )
        rows = result("forecast", "no_renewal")
        return np.log(rows["failures_p90"] / rows["failures_p10"]).to_numpy() / (2 * Z80)

    known, uncertain = log_spreads(0), log_spreads(0.2)
    assert uncertain[0] == pytest.approx(known[0], rel=0.02)
    assert np.sqrt(uncertain[39] ** 2 - known[39] ** 2) == pytest.approx(0.4 * np.log(59.5 / 20.5), rel=0.2)
