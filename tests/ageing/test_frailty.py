import numpy as np
import pytest

from gridage.ageing.frailty import frailties, frailty_variance


def fleet(variance, seed=0):
    rng = np.random.default_rng(seed)
    expected = rng.lognormal(-0.5, 1, 50_000)
    factor = rng.gamma(1 / variance, variance, len(expected)) if variance else 1
    return rng.poisson(expected * factor), expected, factor


@pytest.mark.parametrize("variance", [0, 0.3, 2])
def test_the_variance_is_recovered(variance):
    assert frailty_variance(*fleet(variance)[:2]) == pytest.approx(variance, rel=0.08)


@pytest.mark.parametrize("share_named", [1, 0.3])
def test_factors_are_the_mean_of_the_true_ones_however_many_failures_name_an_asset(share_named):
    observed, expected, truth = fleet(1)
    factors, _ = frailties(np.random.default_rng(1).binomial(observed, share_named), expected)
    for group in (factors < 0.8, factors > 1.5):
        assert factors[group].mean() == pytest.approx(truth[group].mean(), rel=0.04)
    assert factors @ expected == pytest.approx(expected.sum())
