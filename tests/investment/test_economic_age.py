import pytest

from gridage.investment.economic_age import economic_age
from gridage.lifetimes.model import Hazard


def test_age_replacement():
    assert economic_age(1, [], (Hazard(3.3, 57), 4))[0] == pytest.approx(29.206, abs=0.005)


@pytest.mark.parametrize(("shape", "scale", "cost"), [(2.6, 52, 0.25), (1.5, 10, 3), (6, 80, 0.01)])
def test_minimal_repair(shape, scale, cost):
    age = scale * (1 / (cost * (shape - 1))) ** (1 / shape)
    yearly = shape / (shape - 1) / age
    assert economic_age(1, [(Hazard(shape, scale), cost)]) == pytest.approx((age, yearly), rel=5e-4)


@pytest.mark.parametrize("shape", [0.4, 1])
def test_there_is_none_without_ageing(shape):
    assert economic_age(1, [(Hazard(shape, 30), 5)]) is None
    assert economic_age(1, [], (Hazard(shape, 30), 5)) is None


def test_there_is_none_where_a_failure_costs_no_more_than_a_renewal():
    assert economic_age(1, [], (Hazard(3.3, 57), 0)) is None


def test_discounted_ages():
    """The first is also what relife gives."""
    assert economic_age(1, [], (Hazard(3.3, 57), 4), discount_rate=0.04)[0] == pytest.approx(
        33.520, abs=0.005
    )
    assert economic_age(1, [(Hazard(2.6, 52), 0.25)], discount_rate=0.04)[0] == pytest.approx(
        115.380, abs=0.005
    )
