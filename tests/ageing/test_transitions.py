"""Markov rates from inspections at uneven intervals."""

import numpy as np
import pytest

from gridage.ageing.condition import fit_transitions
from gridage.history.exposure import count_pairs

pytestmark = pytest.mark.filterwarnings("error")


def fitted(earlier, later, days):
    earlier, later, days = (
        np.asarray(column, dtype=int) for column in np.broadcast_arrays(earlier, later, days)
    )
    return fit_transitions(count_pairs(np.full(len(days), 2020), earlier, later, days))


@pytest.mark.parametrize("rates", [(0.05, 0.1, 0.2), (0.1, 0.1, 0.1), (0.6, 0.02, 1.0)])
def test_known_rates_are_recovered(rates):
    rng = np.random.default_rng(0)
    onsets = np.cumsum(rng.exponential(1 / np.array(rates), (40_000, 3)), axis=1)
    first = rng.uniform(0, 20, (40_000, 1))
    gap = rng.uniform(0.2, 8, (40_000, 1))
    found = fitted(
        1 + (onsets < first).sum(axis=1), 1 + (onsets < first + gap).sum(axis=1), gap[:, 0] * 365.25
    )
    assert np.all(np.abs(np.log(found.rates / rates)) < 3 * found.log_errors)
    assert found.log_errors.max() < 0.06
    assert found.generator.sum(axis=1) == pytest.approx(0)


def test_one_interval_gives_the_closed_form_and_improvements_are_left_out():
    earlier = [1] * 10_000 + [3] * 500
    later = [1] * 8000 + [2] * 2000 + [1] * 500
    assert fitted(earlier, later, 728).rates[0] == pytest.approx(-np.log(0.8) / (728 / 365.25), rel=1e-3)


def test_with_no_step_seen_nothing_moves():
    assert not fitted([1, 2, 3], [1, 2, 1], 400).generator.any()
    assert not fitted([], [], []).generator.any()


@pytest.mark.parametrize(
    ("earlier", "later", "days"), [([1], [4], [1]), ([1, 1], [2, 2], [9000, 30]), ([3], [4], [365])]
)
def test_scraps_of_data_give_finite_rates(earlier, later, days):
    rates = fitted(earlier, later, days).rates
    assert np.all((rates > 0) & (rates < 30))
