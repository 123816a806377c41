"""Prediction intervals, against known distributions."""

import numpy as np
import pandas as pd
import pytest

from gridage.lifetimes.model import Covariance, Hazard
from support.forecasts import configured, constant, forecast_of, model, outages, register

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
        forecast_of(configured(first=FIRST.date()), make(np.random.default_rng(seed))) for seed in range(5)
    )
    return np.median([spread(result("forecast"), measure) for result in results])


#: The rate of the last five years has a fifth of a year's variance.
WITH_ESTIMATE = np.sqrt(1 + 1 / 5)


def test_chance_alone_gives_poisson_intervals():
    found = mean_spread(lambda rng: at_random(rng.poisson(400, 20), rng), "failures")
    assert found == pytest.approx(WITH_ESTIMATE / np.sqrt(400), rel=0.1)


def test_a_small_count_has_whole_bounds():
    """A Poisson count with a mean of 1.7 has the 10th and 90th percentiles 0 and 3, and 4 is the 92nd."""
    failures = at_random([2, 1, 2] * 6 + [2, 2], np.random.default_rng(0))
    config = configured(first=FIRST.date(), network={"not_missing": [["2006-01-01", "2025-12-31"]]})
    first = forecast_of(config, failures)("forecast").iloc[0]
    assert first["failures_p10"] == 0
    assert first["failures_p90"] in (3, 4)


def test_outage_sizes_widen_saidi():
    def exponential_sizes(rng):
        counts = rng.poisson(400, 20)
        return at_random(counts, rng, customers=rng.exponential(100, counts.sum()))

    assert mean_spread(exponential_sizes, "saidi") == pytest.approx(WITH_ESTIMATE * np.sqrt(2 / 400), rel=0.1)


def test_failures_that_come_in_storms_widen_the_interval():
    def tens(rng):
        return pd.concat([at_random(rng.poisson(40, 20), rng)] * 10)

    assert mean_spread(tens, "failures") == pytest.approx(WITH_ESTIMATE / np.sqrt(40), rel=0.15)


def test_good_and_bad_years_widen_the_interval():
    found = mean_spread(lambda rng: at_random(rng.poisson([480, 320] * 10), rng), "failures")
    assert found == pytest.approx(WITH_ESTIMATE * np.sqrt(0.2**2 + 1 / 400), rel=0.12)


def test_avoiding_large_failures_is_less_sure_than_avoiding_small_ones():
    """Renewal avoids 100 failures a year of one size, so the benefit varies as a Poisson count of 100."""
    assets = register([50, 40], length_km=[1.0, 9.0], customers=[1000, 10])
    rng = np.random.default_rng(0)
    large = at_random(rng.poisson(100, 20), rng, asset_class="cable", customers=1000)
    small = at_random(rng.poisson(900, 20), rng, asset_class="cable", customers=10)
    conditions = assets[["asset_id"]].assign(inspected_on="2005-01-01", state=4)
    models = {"cable": model(SYSTEM=constant(1e-4, ratios=np.array([1, 1, 1, 1, 1e6])))}
    config = configured({"max_age": 50}, first=FIRST.date())
    result = forecast_of(config, pd.concat([large, small]), assets, conditions, models)
    assert spread(result("scenario_differences"), "saidi_avoided") == pytest.approx(0.1, rel=0.12)
    level = (100 * 1000**2 + 900 * 10**2) / 109_000**2 / 20
    left = spread(result("forecast", "age_limit"), "saidi")
    assert left == pytest.approx(np.sqrt(1 / 900 + level), rel=0.15)


def test_an_uncertain_shape_widens_the_interval_with_distance_from_the_observed_ages():
    """log h moves by δshape · log(age / pivot), and δshape has the standard deviation 2 · 0.1."""
    covariance = Covariance.independent(shape=0.1)
    hazard = Hazard(2.0, 0.2, pivot_age=20.0, covariance=covariance)
    ages = np.arange(20) + 0.5
    failures = at_random(
        np.rint(2 * ages / 0.2**2).astype(int), np.random.default_rng(0), asset_class="cable"
    )
    config = configured(first=FIRST.date(), forecast={"years": 40})
    rows = forecast_of(
        config, failures, register([20], length_km=1.0), models={"cable": model(SYSTEM=hazard)}
    )
    assert spread(rows("forecast"), "failures", 39) == pytest.approx(0.2 * np.log(59.5 / 20), rel=0.12)
    assert spread(rows("forecast"), "failures", 0) == pytest.approx(1 / np.sqrt(1025), rel=0.15)
