import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from gridage.planning.inspection import (
    Costs,
    Rates,
    best_interval,
    break_even,
    cost_rate,
    failure_rate,
    least_break_even,
    outcomes,
)
from support.cables import run_interval

LIFE = 10_950
CABLE = Rates(0.0002, 0.0005, 0.002)


def spread_over(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


ANY_RATES = st.builds(Rates, *[spread_over(1e-5, 1e-2)] * 3)
ANY_COSTS = st.builds(Costs, spread_over(1, 1000), spread_over(0.1, 10), spread_over(0.001, 1))


@pytest.mark.parametrize(
    ("fail_degraded", "interval", "expected"),
    [
        (0.001, 365, (6.3181, 1.7734, 4.5447, 5.6486)),
        (0.002, 730, (6.9062, 1.0900, 5.8162, 6.2250)),
        (0.005, 365, (7.3369, 0.9809, 6.3560, 6.5213)),
        (0.01, 730, (7.4964, 0.2939, 7.2025, 7.2409)),
    ],
)
def test_the_papers_cable(fail_degraded, interval, expected):
    found = outcomes(CABLE._replace(fail_degraded=fail_degraded), Costs(0, 0, 0), interval, LIFE, LIFE)
    names = ("failures_without", "preventive", "failures_paper", "failures")
    assert [found[name] for name in names] == pytest.approx(expected, abs=6e-5)


def test_the_best_interval_of_the_papers_cable():
    costs = Costs(10, 1, 0.1)
    best = best_interval(CABLE, costs, LIFE)
    found = outcomes(CABLE, costs, best, LIFE, LIFE)
    assert best == pytest.approx(360.9, abs=0.05)
    assert (found["cost"], found["cost_without"]) == pytest.approx((63.922, 69.062), abs=6e-4)


@pytest.mark.parametrize("failure_cost", [1.45, 1.55])
def test_no_interval_pays_at_the_papers_costs(failure_cost):
    assert best_interval(CABLE, Costs(failure_cost, 1, 0.1), LIFE) is None


def test_the_counts_agree_with_a_simulation():
    rng, cables, good = np.random.default_rng(0), 40_000, np.zeros(40_000, dtype=bool)
    rounds = [run_interval(CABLE, good, 730, rng) for _ in range(15)]
    failures, preventive = sum(len(each[1]) for each in rounds), sum(each[0].sum() for each in rounds)
    found = outcomes(CABLE, Costs(10, 1, 0.1), 730, LIFE, LIFE)
    assert found["failures"] == pytest.approx(failures / cables, rel=0.008)
    assert found["preventive"] == pytest.approx(preventive / cables, rel=0.02)
    assert found["cost"] == pytest.approx((10 * failures + preventive) / cables + 1.5, rel=0.008)
    assert found["failures_without"] == pytest.approx(
        len(run_interval(CABLE, good, LIFE, rng)[1]) / cables, rel=0.008
    )


@settings(derandomize=True, deadline=None)
@given(ANY_RATES, spread_over(1, 20_000))
def test_failures_agree_with_a_matrix_exponential(rates, days):
    degrade, good, bad = rates
    counting = np.array([[-degrade, degrade, good], [bad, -bad, bad], [0, 0, 0]])
    assert days * failure_rate(rates, days) == pytest.approx(expm(counting * days)[0, 2], rel=1e-7)


@settings(derandomize=True, deadline=None)
@given(ANY_RATES, ANY_COSTS)
def test_no_interval_on_a_grid_beats_the_advice(rates, costs):
    cheapest = cost_rate(rates, costs, np.geomspace(0.01, LIFE, 2000)).min()
    best, never = best_interval(rates, costs, LIFE), costs.failure * failure_rate(rates, LIFE)
    assert (never if best is None else cost_rate(rates, costs, best)) <= min(cheapest, never) * (1 + 1e-12)


@settings(derandomize=True, deadline=None)
@given(ANY_RATES, ANY_COSTS, st.sampled_from([LIFE, np.inf]))
def test_inspection_starts_to_pay_at_the_break_even(rates, costs, life):
    least = least_break_even(rates, costs, life)
    if rates.fail_degraded <= rates.fail_good:
        assert least is None and best_interval(rates, costs._replace(failure=1e12), life) is None
    elif rates.fail_degraded > 1.001 * rates.fail_good:
        assert best_interval(rates, costs._replace(failure=0.999 * least), life) is None
        assert best_interval(rates, costs._replace(failure=1.001 * least), life) is not None


def test_the_break_even_of_an_interval_from_the_published_counts():
    assert break_even(CABLE, Costs(0, 1, 0.1), 730, LIFE) == pytest.approx(
        (1.09 + 1.5) / (6.9062 - 6.225), rel=1e-3
    )


def test_an_asset_that_never_degrades_fails_at_its_good_rate():
    rates = Rates(0, 0.001, 0)
    assert outcomes(rates, Costs(1, 1, 0), 100, np.inf, 1000)["cost_without"] == pytest.approx(1)
    assert best_interval(rates, Costs(1, 1, 0), LIFE) is None


def test_free_inspections_are_continuous():
    costs = Costs(10, 1, 0)
    assert best_interval(CABLE, costs, LIFE) == 0
    assert cost_rate(CABLE, costs, 0) == pytest.approx(10 * 0.0005 + 0.0002)
