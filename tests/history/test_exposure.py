"""The reduced exposure, against counting day by day."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from gridage.history.exposure import BIN_DAYS, ObservedEpisodes, Periods, exposure_by_age, feeder_candidates

#: Three years, the second with a gap in it.
PERIODS = Periods(np.array([0, 200, 300, 420, 565, 900]), np.array([0, 1, -1, 1, 2]))
seeded = settings(derandomize=True, deadline=None, max_examples=40)


def episodes_of(seed, count):
    rng = np.random.default_rng(seed)
    start = rng.choice([0, 200, *rng.integers(0, 899, 5)], count)
    end = np.minimum(start + rng.choice([1, 100, 365, 2000], count), 900)
    installed = start - rng.choice([0, 31, 32, 1000], count)
    state, feeder = rng.integers(0, 5, count), rng.integers(0, 3, count)
    return ObservedEpisodes(
        np.arange(count), installed, start, end, state, rng.random(count), rng.random(count) < 0.3, feeder
    )


@seeded
@given(st.integers(0, 10**6), st.integers(0, 30))
def test_exposure_is_exact(seed, count):
    episodes = episodes_of(seed, count)
    found = exposure_by_age(episodes, PERIODS)
    counted, year_of = np.zeros_like(found), np.repeat(PERIODS.year, np.diff(PERIODS.cuts))
    for _, installed, start, end, state, weight, imputed, _ in zip(*episodes, strict=True):
        days = np.arange(start, end)[year_of[start:end] >= 0]
        np.add.at(
            counted, (int(imputed), year_of[days], state, (days - installed) // BIN_DAYS), weight / 365.25
        )
    np.testing.assert_allclose(found, counted, atol=1e-12)
    assert np.array_equal(found > 0, counted > 0)


@seeded
@given(st.integers(0, 10**6))
def test_candidates_are_the_assets_in_service_on_the_feeder_that_day(seed):
    episodes, rng = episodes_of(seed, 25), np.random.default_rng(seed)
    day, feeder = np.sort(rng.integers(0, 900, 20)), rng.integers(0, 3, 20)
    (found,) = feeder_candidates(episodes, day, feeder, day // 300, [np.arange(20)])
    counted = np.zeros((20, 5, 70))
    for _, installed, start, end, state, weight, _, own in zip(*episodes, strict=True):
        struck = np.flatnonzero((feeder == own) & (start <= day) & (day < end) & (day > installed))
        counted[struck, state, (day[struck] - installed) // BIN_DAYS] += weight
    assert sorted(found.failures) == list(np.flatnonzero(counted.any(axis=(1, 2))))
    np.testing.assert_allclose(
        found.by_age(episodes.weight, 70).toarray().reshape(-1, 5, 70), counted[found.failures]
    )
