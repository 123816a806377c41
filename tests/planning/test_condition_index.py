import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from gridage.planning.condition_index import STATES, simulate_condition
from gridage.planning.defects import DefectMode, Practice
from gridage.planning.renewals import Life

MODES = [DefectMode(Life(3.5, 14), 0.7, 2.5, 100, 40), DefectMode(Life(2, 30), 0.3, 0.5, 900, 300)]
PRACTICE = Practice(inspection_years=3, inspection_cost=5, detection=0.6, early_defects=0.1)
YEARS = np.arange(1, 31)


def one_pole_at_a_time(policy, poles):
    """The same rules, written out plainly. Rows: index, underlying, defects, cost, degraded parts."""
    rng, results = np.random.default_rng(1), np.zeros((poles, 5, 30))
    for result in results:
        visits = np.arange(rng.uniform(0, 3), 30, 3)
        result[:2] = 100
        if policy == "condition_based":
            result[3] += 5 * np.histogram(visits, np.arange(31))[0]
        for mode in MODES:
            start = 0.0
            while start < 30:
                life = mode.life.scale * rng.weibull(mode.life.shape)
                bad = start + (min(life, rng.exponential()) if start == 0 and rng.random() < 0.1 else life)
                found = [v for v in visits if max(start, bad - 5) < v < bad and rng.random() < 0.6]
                prevented = policy == "condition_based" and found
                end = found[0] if prevented else np.inf if policy == "no_repair" else bad + mode.deadline
                present = (start <= YEARS) & (end > YEARS)
                result[0] -= 100 * mode.weight * (present & (bad <= YEARS))
                result[1] -= 100 * mode.weight * present * (1 - np.clip((bad - YEARS) / 10, 0, 1))
                result[2] += (np.ceil(bad) == YEARS) * (not prevented)
                result[3] += (np.ceil(end) == YEARS) * (mode.preventive_cost if prevented else mode.cost)
                result[4] += present & (bad - 5 <= YEARS) & (bad > YEARS)
                start = end
    return results


@pytest.mark.parametrize("policy", ["no_repair", "deadline", "condition_based"])
def test_each_policy_agrees_with_a_plain_simulation(policy):
    plain, found = (
        one_pole_at_a_time(policy, 2500),
        simulate_condition(MODES, policy, PRACTICE, 40_000, 30, 0),
    )
    columns = found.by_year
    means = [columns["index_mean"], columns["underlying_mean"]]
    means += [columns[name] / 40_000 for name in ("defects", "cost", "degraded")]
    error = np.abs(np.array(means) - plain.mean(axis=0))
    assert (error <= 4.5 * plain.std(axis=0) / 50 + 0.002 * np.abs(means).max(axis=1, keepdims=True)).all()
    pole_by_pole = np.corrcoef(plain[:, 0].ravel(), plain[:, 1].ravel())[0, 1]
    assert found.correlation["poles"] == pytest.approx(pole_by_pole, abs=0.015)
    of_means = np.corrcoef(plain[:, 0].mean(axis=0), plain[:, 1].mean(axis=0))[0, 1]
    assert found.correlation["mean"] == pytest.approx(of_means, abs=0.1)


def test_with_no_repair_the_index_is_the_weighted_survival():
    columns = simulate_condition(MODES, "no_repair", Practice(), 100_000, 30, 0).by_year
    lives = [stats.weibull_min(mode.life.shape, scale=mode.life.scale) for mode in MODES]
    ahead = YEARS[:, None] + np.arange(0.05, 10, 0.1)
    assert columns["index_mean"] == pytest.approx(70 * lives[0].sf(YEARS) + 30 * lives[1].sf(YEARS), abs=0.5)
    underlying = 70 * lives[0].sf(ahead) + 30 * lives[1].sf(ahead)
    assert columns["underlying_mean"] == pytest.approx(underlying.mean(axis=1), abs=0.4)
    backlog = 100 * lives[0].cdf(YEARS) + 900 * lives[1].cdf(YEARS)
    assert columns["backlog_cost"] / 100_000 == pytest.approx(backlog, abs=6)
    assert not columns["cost"].any()
    assert (columns["index_p1"][29], columns["index_p95"][29], columns["index_p50"][4]) == (0, 30, 100)


def test_repair_by_deadline_settles_at_the_availability():
    mode = DefectMode(Life(1, 8), 1, 2, 50, 0)
    columns = simulate_condition([mode], "deadline", Practice(), 50_000, 40, 0).by_year
    assert columns["index_mean"][20:].mean() == pytest.approx(80, abs=0.2)
    assert columns["cost"][20:].mean() == pytest.approx(50_000 * 50 / 10, rel=0.01)


def test_the_intervals_hold_another_fleet_four_times_in_five():
    fleets = [simulate_condition(MODES, "deadline", PRACTICE, 1500, 30, seed).by_year for seed in range(60)]
    for name in ("defects", "cost"):
        held = [
            (one[f"{name}_p10"] <= other[name]) & (other[name] <= one[f"{name}_p90"])
            for one, other in zip(fleets[::2], fleets[1::2], strict=True)
        ]
        assert np.mean(held) == pytest.approx(0.8, abs=0.05)


def test_an_index_that_never_moves_has_no_correlation():
    found = simulate_condition([MODES[0]._replace(deadline=0)], "deadline", Practice(), 200, 30, 0)
    assert (found.by_year["index_p1"] == 100).all() and np.isnan(list(found.correlation.values())).all()


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.builds(
        DefectMode,
        st.builds(Life, st.floats(0.5, 8), st.floats(0.5, 90), st.just(1)),
        st.just(1),
        st.floats(0, 9),
        st.just(7),
        st.just(2),
    ),
    st.sampled_from(["no_repair", "deadline", "condition_based"]),
    st.builds(Practice, st.floats(0.1, 9), st.just(0), st.floats(0, 1), st.floats(0.1, 1), st.floats(0, 1)),
)
def test_the_books_balance(mode, policy, practice):
    found = simulate_condition([mode], policy, practice, 50, 20, 0)
    columns = found.by_year
    assert (sum(columns[state] for state in STATES) == 50).all()
    assert all((columns[state] >= 0).all() for state in STATES)
    assert columns["index_mean"] == pytest.approx(100 - 2 * columns["bad"])
    assert (columns["underlying_mean"] <= columns["index_mean"] + 1e-6).all()
    assert columns["cost"].sum() + columns["backlog_cost"][-1] == pytest.approx(
        7 * columns["defects"].sum() + 2 * columns["preventive_repairs"].sum()
    )
    assert found.by_mode["repair_cost"][0] == pytest.approx(columns["cost"].sum())
