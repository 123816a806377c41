"""The reduced exposure, against counting day by day."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from gridage.history.exposure import (
    BIN_DAYS,
    Episodes,
    ObservedEpisodes,
    Periods,
    candidates_in,
    exposure_by_age,
)

#: Three years, the second with a gap in it.
PERIODS = Periods(np.array([0, 200, 300, 420, 565, 900]), np.array([0, 1, -1, 1, 2]))
seeded = settings(derandomize=True, deadline=None, max_examples=40)


def episodes_of(seed, count):
    rng = np.random.default_rng(seed)
    start = rng.choice([0, 200, *rng.integers(0, 899, 5)], count)
    end = np.minimum(start + rng.choice([1, 100, 365, 2000], count), 900)
    installed = start - rng.choice([0, 31, 32, 1000], count)
    state, dating = rng.integers(0, 5, count), rng.integers(0, 3, count)
    return ObservedEpisodes(np.arange(count), installed, start, end, state, rng.random(count), dating)


@seeded
@given(st.integers(0, 10**6), st.integers(0, 30))
def test_exposure_is_exact(seed, count):
    episodes = episodes_of(seed, count)
    found = exposure_by_age(episodes, PERIODS)
    counted, year_of = np.zeros_like(found), np.repeat(PERIODS.year, np.diff(PERIODS.cuts))
    for _, installed, start, end, state, weight, dating in zip(*episodes, strict=True):
        days = np.arange(start, end)[year_of[start:end] >= 0]
        np.add.at(counted, (dating, year_of[days], state, (days - installed) // BIN_DAYS), weight / 365.25)
    np.testing.assert_allclose(found, counted, atol=1e-12)
    assert np.array_equal(found > 0, counted > 0)


@seeded
@given(st.integers(0, 10**6))
def test_candidates_are_the_assets_in_service_on_the_feeder_that_day(seed):
    episodes, rng = episodes_of(seed, 25), np.random.default_rng(seed)
    day, feeder = np.sort(rng.integers(0, 900, 20)), rng.integers(0, 3, 20)
    place = rng.integers(-1, 3, 25)
    lives = Episodes(episodes.asset, episodes.start, episodes.end, episodes.state)
    found = candidates_in(lives, episodes.weight, place, episodes.installed, np.arange(20), feeder, day)
    expected = [
        (failure, asset, state)
        for failure in range(20)
        for asset, installed, start, end, state, *_ in zip(*episodes, strict=True)
        if place[asset] == feeder[failure] and start <= day[failure] < end and day[failure] > installed
    ]
    assert sorted(zip(found.failure, found.asset, found.state, strict=True)) == expected
    np.testing.assert_allclose(found.weight, episodes.weight[found.asset], rtol=1e-6)
