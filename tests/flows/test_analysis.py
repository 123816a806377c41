"""The order in which declared steps are carried out."""

import threading
import time
import weakref

import numpy as np
import pytest

from gridage.flows.analysis import Analysis
from gridage.flows.graph import Graph
from gridage.flows.runner import THREADS, Progress, Runner
from gridage.flows.steps import GRAPH
from gridage.schemas.outcome import Outcome
from gridage.schemas.tables import TABLES
from gridage.store.run_tables import RUN_TABLES

LONG_ENOUGH = 60


@pytest.fixture
def graph():
    return Graph()


def analysis(graph, given=()):
    return Analysis(graph, Runner(Progress()), dict(given))


def test_a_chain_of_steps_goes_on_while_a_slow_one_is_under_way(graph):
    chain_ended = threading.Event()
    slow = graph.step("Slow", lambda: chain_ended.wait(LONG_ENOUGH))
    first = graph.step("First", lambda: 2)
    second = graph.step("Second", lambda first: chain_ended.set() or first * 3, first)
    both = graph.step("", lambda slow, second: (slow, second), slow, second)
    assert analysis(graph)[both] == (True, 6)


@pytest.mark.parametrize("seed", range(5))
def test_no_step_begins_before_its_values_or_beyond_the_threads(graph, seed):
    random, under_way, most, ended = np.random.default_rng(seed), [], [], set()
    items = graph.given("items")

    def declare(number):
        earlier = [each for each in range(number) if random.random() < 0.15]
        pause = random.uniform(0, 0.003)

        def work(*_):
            assert ended.issuperset(earlier)
            under_way.append(number)
            most.append(len(under_way))
            time.sleep(pause)
            under_way.remove(number)
            ended.add(number)

        needs = [graph.steps[each] for each in earlier]
        add = graph.each if random.random() < 0.3 else graph.step
        add("Work", work, items, *needs[::2]).after(*needs[1::2])

    for number in range(30):
        declare(number)
    analysis(graph, {items: range(4)}).finish()
    assert len(ended) == 30
    assert max(most) <= THREADS


def test_a_value_is_let_go_once_no_step_needs_it(graph):
    made = []

    def large():
        made.append(weakref.ref(value := np.zeros(1)))
        return value

    size = graph.step("", large).part(len)
    size.part(lambda size: Outcome({"assets": (size, made[0]() is None)})).publishes("assets")
    assert analysis(graph).finish().tables == {"assets": (1, True)}


def test_after_a_fault_the_files_that_have_not_begun_are_left(graph):
    begun, items = [], graph.given("items")

    def fail():
        raise ValueError("bad input")

    graph.step("", fail)
    graph.each("Read {}", lambda item: begun.append(item) or time.sleep(0.05), items)
    with pytest.raises(ValueError, match="bad input"):
        analysis(graph, {items: range(1000)}).finish()
    assert len(begun) < 1000


@pytest.mark.parametrize("count", [0, 1, 7])
def test_the_results_of_each_item_come_in_order(graph, count):
    items = graph.given("items")
    squares = graph.each("Square {}", lambda item: time.sleep(0.01 * (item % 2)) or item**2, items)
    assert analysis(graph, {items: range(count)})[squares] == [item**2 for item in range(count)]


def test_a_value_that_was_not_given_is_named(graph):
    graph.given("the files").part(len)
    with pytest.raises(KeyError, match="the files"):
        analysis(graph).finish()


def test_a_table_is_made_by_its_own_steps_alone(graph):
    graph.step("", lambda: pytest.fail("The backtest was run.")).publishes("backtest")
    graph.step("", lambda: Outcome({"asset_risk": "rows"})).publishes("asset_risk")
    assert analysis(graph).table("asset_risk") == "rows"


def test_a_table_that_its_step_does_not_name_is_an_error(graph):
    graph.step("", lambda: Outcome({"assets": "rows"})).publishes("outages")
    with pytest.raises(KeyError, match="assets"):
        analysis(graph).finish()
    with pytest.raises(KeyError, match="one step only"):
        graph.step("", Outcome).publishes("outages")


def test_every_table_has_a_step_or_records_the_run():
    assert {name for name in TABLES if not GRAPH.publisher(name)} == {"warnings", *RUN_TABLES}
