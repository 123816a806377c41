"""The moving level, against closed forms and simulated truth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from gridage.level.filter import FREE_START, run_filter, run_smoother
from gridage.level.model import fit_count_level, fit_count_levels, level_log_likelihood
from gridage.level.network import COUNTLESS
from gridage.level.priors import COUNTS, DAMPING, INDEX, INDEX_WITH_STORMS, variances_of

YEARS = np.arange(2010, 2025)
AHEAD = np.arange(2025, 2035)


def fit_level(years, index, **more):
    """The level of an index, as the forecast finds it."""
    return fit_count_level(years, index * COUNTLESS, COUNTLESS, **more)


def test_without_heavy_tails_the_filter_is_the_normal_model_written_as_one_matrix(monkeypatch):
    monkeypatch.setattr("gridage.level.filter.SLIP_CHANCE", 0.0)
    prior = replace(INDEX, step_chance=1e-12, storm_chance=1e-12, weather_log_sd=0.2)
    logs = np.array([0.0, 0.1, np.nan, 0.05, 0.25, 0.2, 0.3])
    noise = np.linspace(0.001, 0.01, 7)
    seen = ~np.isnan(logs)
    lags = np.arange(7)
    grid = variances_of(prior)
    summed = np.tril(np.ones((7, 7)))
    likelihoods = []
    levels = []
    for weight, walk, slope, _, _, mean, weather, _, _ in zip(*grid, strict=True):
        yearly = walk * np.eye(7) + slope * DAMPING ** abs(lags - lags[:, None])
        level = FREE_START + summed @ yearly @ summed.T
        covariance = (level + np.diag(weather + noise))[seen][:, seen]
        gaps = logs[seen] - mean - np.nanmean(logs)
        likelihoods.append(weight * multivariate_normal(cov=covariance).pdf(gaps))
        levels.append(np.exp(np.nanmean(logs) + level[:, seen] @ np.linalg.solve(covariance, gaps)))

    filtered = run_filter(logs[None], noise[None], np.ones((1, 7)), prior)
    assert sum(year.log_likelihood[0] for year in filtered) == pytest.approx(
        np.log(sum(likelihoods)), abs=1e-6
    )
    assert run_smoother(filtered, prior)[0][0] == pytest.approx(np.average(levels, 0, likelihoods), rel=1e-6)


@pytest.mark.parametrize("mean", [0.5, 5, 50, 2000])
def test_a_steady_count_is_forecast_without_bias(mean):
    counts = np.random.default_rng(1).poisson(mean, (25, len(YEARS)))
    forecasts = [fit_count_level(YEARS, series).expected([2025])[0] for series in counts]
    assert np.mean(forecasts) == pytest.approx(counts.mean(), rel=0.02 if mean >= 50 else 0.05)


@pytest.mark.parametrize("factor", [1.45, 3, 0.2])
def test_a_step_is_followed_and_placed_in_its_year(factor):
    truth = np.where(YEARS >= 2020, factor, 1.0)
    level = fit_count_level(YEARS, np.random.default_rng(2).poisson(1000 * truth), 1000)
    assert level.expected([2025])[0] == pytest.approx(factor, rel=0.05)
    assert level.smoothed == pytest.approx(truth, rel=0.06)
    assert YEARS[level.step_probability > 0.5].tolist() == [2020]
    low, high = np.quantile(np.multiply(*level.draw([2025], 2000, np.random.default_rng(0))), [0.1, 0.9])
    assert high / low < 1.3


def test_failures_that_stop_leave_next_to_none():
    assert fit_count_level(YEARS[:5], [52, 52, 0, 0, 0]).current < 1.5
    assert fit_count_level(YEARS[:11], [500] * 8 + [0] * 3).smoothed[[0, 7, 10]] == pytest.approx(
        [500, 500, 0], abs=15
    )
    assert fit_count_level(YEARS[:6], [0, 0, 0, 52, 52, 52]).current == pytest.approx(52, rel=0.1)


def test_a_drift_is_followed_unless_the_trend_is_held():
    level = fit_count_level(YEARS, np.random.default_rng(3).poisson(500 * 1.05 ** (YEARS - 2010)), 500)
    assert level.expected([2025])[0] == pytest.approx(1.05**15, rel=0.05)
    assert level.expected(AHEAD, trend=False) == pytest.approx(level.current)
    assert level.expected([2024])[0] == pytest.approx(level.current)


def test_one_storm_or_slip_does_not_move_the_median():
    calm = 100 * np.exp(np.random.default_rng(4).normal(0, 0.2, len(YEARS)))
    for factor in (5, 1000, 0.001):
        level = fit_level(YEARS, calm * np.where(YEARS == 2022, factor, 1), prior=INDEX_WITH_STORMS)
        assert np.median(np.multiply(*level.draw([2025], 2000, np.random.default_rng(0)))) == pytest.approx(
            100, rel=0.2
        )


@pytest.mark.parametrize("trend", [True, False])
def test_draws_have_the_expected_mean_and_widen_with_the_horizon(trend):
    saidi = 100 * np.exp(np.random.default_rng(5).normal(0.04 * np.arange(len(YEARS)), 0.3))
    level = fit_level(YEARS, saidi, prior=INDEX_WITH_STORMS)
    draws = level.draw(AHEAD, 60_000, np.random.default_rng(0), trend)
    assert draws.level.mean(axis=0) == pytest.approx(level.expected(AHEAD, trend), rel=0.015)
    assert draws.weather.mean() == pytest.approx(1, abs=0.005)
    assert (np.diff(np.log(draws.level).std(axis=0)) > 0).all()
    assert (np.multiply(*draws)[:, 0] > saidi.max()).mean() > 0.02


def test_with_no_history_the_level_is_one_and_still_in_doubt():
    for level in (fit_count_level([], []), fit_level(YEARS, np.nan, prior=INDEX)):
        assert level.expected(AHEAD) == pytest.approx(1, abs=1e-12)
        draws = np.multiply(*level.draw(AHEAD, 20_000, np.random.default_rng(0)))
        assert draws.mean() == pytest.approx(1, abs=0.02)
        assert draws[:, 0].std() > 0.1


def test_a_year_left_out_is_a_gap_and_a_short_part_year_counts_for_little():
    counts = np.random.default_rng(6).poisson(300, len(YEARS))
    kept = YEARS != 2020
    left_out = fit_count_level(YEARS[kept], counts[kept], 300)
    nothing_due = fit_count_level(YEARS, counts, 300 * kept)
    assert left_out.smoothed == pytest.approx(nothing_due.smoothed)
    saidi = np.append(100 * np.exp(np.random.default_rng(6).normal(0, 0.2, 14)), 160)
    part, whole = (fit_level(YEARS, saidi, prior=INDEX, share=[1] * 14 + [share]) for share in (0.1, 1))
    before = fit_level(YEARS[:-1], saidi[:-1], prior=INDEX).current
    assert abs(part.current / before - 1) < 0.4 * (whole.current / before - 1)


def test_parts_share_a_step_and_a_large_part_can_move_alone():
    expected = np.array([[1000.0], [800], [3], [0]]) * np.ones(len(YEARS))
    truth = np.where(YEARS >= 2022, 2.0, 1) * np.ones((4, 1))
    truth[1] *= np.where(YEARS >= 2015, 0.6, 1)
    group = fit_count_levels(YEARS, np.random.default_rng(7).poisson(expected * truth), expected)
    assert [member.current for member in group.members[:2]] == pytest.approx([2, 1.2], rel=0.05)
    assert group.members[2].current > 1.4
    draws = np.multiply(*group.draw(AHEAD, 4000, np.random.default_rng(0)))
    means = np.array([member.expected(AHEAD) for member in group.members])
    assert draws.mean(axis=1) == pytest.approx(means, rel=0.04)
    summed = np.tensordot(expected[:, 0], draws, 1)
    shared = np.multiply(*group.shared.draw(AHEAD, 4000, np.random.default_rng(0)))
    assert np.log(summed).std(axis=0) == pytest.approx(np.log(shared).std(axis=0))


def test_years_known_only_as_a_total_inform_the_shared_level():
    falling = 1000 * 0.95 ** (YEARS - 2024.0)
    expected = np.full((2, len(YEARS)), 500) * (YEARS >= 2023)
    observed = falling / 2 * (expected > 0)
    alone = fit_count_levels(YEARS, observed, expected)
    lengthened = fit_count_levels(YEARS, observed, expected, total=(falling, 1000))
    next_year = [each.shared.expected([2025])[0] / each.shared.current for each in (lengthened, alone)]
    assert next_year[0] < 0.973 < next_year[1]


def test_the_likelihood_prefers_the_true_growth_and_ignores_a_constant_factor():
    counts = np.random.default_rng(8).poisson(20 * 1.15 ** (YEARS - 2010))
    growth = [1.0, 1.1, 1.15, 1.2, 1.3]
    likelihoods = [level_log_likelihood(YEARS, counts, rate ** (YEARS - 2010), COUNTS) for rate in growth]
    assert growth[np.argmax(likelihoods)] == 1.15
    assert level_log_likelihood(YEARS, counts, 7.0) == pytest.approx(likelihoods[0])
