"""The order in which declared steps are carried out."""

import threading
import time
import weakref

import numpy as np
import pytest

from gridage.flows.analysis import Analysis, Step
from gridage.flows.runner import THREADS, Progress, Runner
from gridage.schemas.config import Config
from gridage.schemas.outcome import Outcome

LONG_ENOUGH = 60


def analysis(*steps, **given):
    return Analysis(steps, Runner(Progress()), Config(), **given)


def test_a_chain_of_steps_goes_on_while_a_slow_one_is_under_way():
    chain_ended = threading.Event()
    made = analysis(
        Step("Slow", lambda: chain_ended.wait(LONG_ENOUGH), "", "slow"),
        Step("First", lambda: 2, "", "first"),
        Step("Second", lambda first: chain_ended.set() or first * 3, "first", "second"),
        Step("", lambda slow, second: (slow, second), "slow second", "both"),
    )
    assert made["both"] == (True, 6)


@pytest.mark.parametrize("seed", range(5))
def test_no_step_begins_before_its_values_or_beyond_the_threads(seed):
    random, under_way, most, ended = np.random.default_rng(seed), [], [], set()

    def step(number):
        earlier = [f"v{each}" for each in range(number) if random.random() < 0.15]
        pause, each = random.uniform(0, 0.003), bool(random.random() < 0.3)

        def work(*_):
            assert ended.issuperset(earlier)
            under_way.append(number)
            most.append(len(under_way))
            time.sleep(pause)
            under_way.remove(number)
            ended.add(f"v{number}")

        needs = " ".join(["items", *earlier[::2]])
        return Step("Work", work, needs, f"v{number}", each=each, after=" ".join(earlier[1::2]))

    analysis(*map(step, range(30)), items=range(4)).finish()
    assert len(ended) == 30
    assert max(most) <= THREADS


def test_a_value_is_let_go_once_no_step_needs_it():
    made = []

    def large():
        made.append(weakref.ref(value := np.zeros(1)))
        return value

    outcome = analysis(
        Step("", large, "", "large"),
        Step("", len, "large", "size"),
        Step("", lambda size: Outcome({"table": (size, made[0]() is None)}), "size", "outcome"),
    ).finish()
    assert outcome.tables == {"table": (1, True)}


def test_after_a_fault_the_files_that_have_not_begun_are_left():
    begun = []

    def fail():
        raise ValueError("bad input")

    steps = (
        Step("Read {}", lambda item: begun.append(item) or time.sleep(0.05), "items", "read", each=True),
        Step("", fail, "", "failed"),
    )
    with pytest.raises(ValueError, match="bad input"):
        analysis(*steps, items=range(1000)).finish()
    assert len(begun) < 1000


def test_a_value_that_no_step_gives_is_named():
    with pytest.raises(KeyError, match="misspelt"):
        analysis(Step("", len, "misspelt", "size")).finish()
