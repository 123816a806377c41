import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridage.investment.selection import NOT_DUE, Backlog, Limits, fill


def filled(score, size, limit):
    offer = Backlog(score, size, size, np.zeros(len(score), dtype=int))
    return fill(offer, Limits(limit, np.array([np.inf]), np.array([np.inf])))[0].tolist()


def one_by_one(score, size, limit):
    chosen = []
    for item in sorted(range(len(score)), key=lambda item: -score[item]):
        if score[item] > NOT_DUE and size[item] <= limit:
            chosen.append(item)
            limit -= size[item]
    return sorted(chosen)


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.sampled_from([NOT_DUE, -1.0, 0.0, 1.0, 2.0, 3.5]), st.integers(1, 9)), max_size=60),
    st.integers(0, 150),
)
def test_fill_takes_what_going_down_the_list_would(items, limit):
    score, size = np.array(items, dtype=float).reshape(-1, 2).T
    assert filled(score, size, limit) == one_by_one(score, size, limit)


@pytest.mark.parametrize("limit", [3, 5000, 400_000, np.inf])
def test_a_list_long_enough_to_be_sampled_gives_the_same(limit):
    rng = np.random.default_rng(0)
    score, size = rng.integers(500, size=30_000).astype(float), np.ceil(rng.lognormal(2, 1.5, 30_000))
    score[::2] = NOT_DUE
    assert filled(score, size, limit) == one_by_one(score, size, limit)
