import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from gridage.planning.renewals import (
    Life,
    expected_renewals,
    renewal_function,
    replacement_wave,
    simulated_renewals,
)

POLE = Life.with_mean(45, 3.5)
ANY_LIFE = st.builds(Life, st.floats(0.7, 12), st.floats(2, 80), st.floats(0.4, 4))


def peer(life):
    return stats.exponweib(life.exponent, life.shape, scale=life.scale)


def test_the_pole_with_a_mean_life_of_45_years():
    assert POLE.scale == pytest.approx(50.014, abs=5e-4)
    assert renewal_function(POLE, 200)[25] == pytest.approx(0.0847, abs=5e-5)
    assert renewal_function(POLE, 200)[[50, 100, 200]] == pytest.approx([0.654, 1.768, 3.994], abs=5e-4)


@pytest.mark.parametrize("mean", [0.05, 3, 45, 5000])
def test_exponential_lives_renew_at_a_constant_rate(mean):
    assert np.diff(renewal_function(Life(1, mean), 100)) == pytest.approx(1 / mean, rel=1e-4)


def test_the_larger_of_two_exponentials_has_its_closed_form():
    t = np.arange(31) / 10
    assert renewal_function(Life(1, 10, 2), 30) == pytest.approx(
        2 * t / 3 - 2 / 9 * (1 - np.exp(-3 * t)), abs=1e-5
    )


@settings(derandomize=True, deadline=None, max_examples=10)
@given(ANY_LIFE)
def test_lives_agree_with_scipy(life):
    shares = np.array([0.001, 0.3, 0.999])
    assert life.mean == pytest.approx(peer(life).mean(), rel=1e-5)
    assert life.quantile(shares) == pytest.approx(peer(life).ppf(shares))
    assert life.survival(peer(life).ppf(shares)) == pytest.approx(1 - shares)


@pytest.mark.parametrize("life", [POLE, Life(0.5, 5), Life(4, 30, 0.2), Life(40, 7.3)])
def test_convolution_agrees_with_an_independent_simulation(life):
    times = peer(life).rvs((40_000, 60), random_state=0).cumsum(axis=1)
    for year in (1, 7, 25, 60):
        counts = (times <= year).sum(axis=1)
        assert renewal_function(life, 60)[year] == pytest.approx(
            counts.mean(), abs=4 * counts.std() / 200 + 1e-4
        )


def test_staged_installation_shifts_the_waves():
    installed = np.zeros(100)
    installed[[0, 20, 50]] = 0.5, 0.4, 0.1
    by_80 = np.mean(peer(POLE).rvs((200_000, 6), random_state=0).cumsum(axis=1) <= 80) * 6
    assert expected_renewals(POLE, installed).sum() == pytest.approx(
        0.5 * 1.768 + 0.4 * by_80 + 0.1 * 0.654, abs=2e-3
    )


def test_monte_carlo_agrees_with_convolution_for_fractions_of_units():
    installed = np.zeros(90)
    installed[5:35] = 50 / 30
    runs = simulated_renewals(POLE, installed, 4000, np.random.default_rng(0))
    assert runs.mean(axis=0) == pytest.approx(expected_renewals(POLE, installed), abs=0.07)
    assert not runs[:, :5].any()


def test_monte_carlo_spreads_as_poisson_for_exponential_lives():
    runs = simulated_renewals(Life(1, 10), np.array([2000.0, 0, 0]), 1200, np.random.default_rng(0))
    assert runs.mean(axis=0) == pytest.approx(200, rel=0.01) and runs.var(axis=0) == pytest.approx(
        200, rel=0.15
    )


def test_the_wave_of_a_standing_fleet_agrees_with_a_simulation():
    rng, life = np.random.default_rng(0), stats.weibull_min(3.5, scale=30)
    ages, lengths = rng.uniform(0, 55, 300_000), rng.uniform(0.1, 1, 300_000)
    remaining = life.isf(life.sf(ages) * rng.random(len(ages))) - ages
    times = np.column_stack([remaining, life.rvs((len(ages), 7), random_state=rng)]).cumsum(axis=1)
    simulated = np.histogram(times, np.arange(51), weights=np.broadcast_to(lengths[:, None], times.shape))[0]
    wave = replacement_wave(3.5, 30, ages, lengths, 50)
    assert wave == pytest.approx(simulated, rel=0.05) and wave.sum() == pytest.approx(
        simulated.sum(), rel=0.002
    )


def test_assets_far_beyond_their_life_go_in_the_first_year():
    wave = replacement_wave(30, 10, np.array([120.0]), np.array([7.0]), 8)
    assert wave == pytest.approx([7, 0, 0, 0, 0, 0, 0, 0], abs=0.01)
