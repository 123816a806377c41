import numpy as np
import pytest

from gridage.schemas.arrays import ratio, stable_order


@pytest.mark.parametrize("seed", range(20))
def test_the_order_is_numpys_stable_one(seed):
    random = np.random.default_rng(seed)
    values = random.integers(-3, random.integers(1, 5000), random.choice([0, 1, 2, 3000]))
    odd = np.where(values < 0, random.choice([np.nan, np.inf, -np.inf, -0.0], len(values)), values)
    for each in (values, odd, random.random(100)):
        assert np.array_equal(stable_order(each), np.argsort(each, kind="stable"))


def test_a_ratio_is_a_new_array_of_floats_with_or_without_a_zero():
    assert ratio([[1], [3]], [2, 4]).tolist() == [[0.5, 0.25], [1.5, 0.75]]
    assert ratio([[1], [3]], [2, 0], 9).tolist() == [[0.5, 9], [1.5, 9]]
    assert (ratio(1, 2).shape, ratio(1, 0, 9.0).shape) == ((), ())
