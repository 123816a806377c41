import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from gridage.history.exposure import Inspections, split_lives

DAYS = st.integers(0, 20)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(DAYS, DAYS, st.dictionaries(DAYS, st.integers(1, 4), max_size=4)), max_size=5))
def test_episodes_give_each_day_of_a_life_the_state_of_the_last_earlier_inspection(lives):
    installed, lasted = np.array([life[:2] for life in lives], dtype=int).reshape(-1, 2).T
    visits = [(asset, *visit) for asset, life in enumerate(lives) for visit in sorted(life[2].items())]
    episodes = split_lives(
        installed, installed + lasted, Inspections(*np.array(visits, dtype=int).reshape(-1, 3).T)
    )
    found = [
        (asset, day, state)
        for asset, start, end, state in zip(*episodes, strict=True)
        for day in range(start, end)
    ]
    assert found == [
        (asset, day, states.get(max((each for each in states if each < day), default=-1), 0))
        for asset, (first, days, states) in enumerate(lives)
        for day in range(first, first + days + 1)
    ]
