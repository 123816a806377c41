from itertools import combinations

import numpy as np
import pytest

from gridage.network.placement import Feeders, Kind, best_places, gains_of
from gridage.network.trace import trace
from support.networks import random_network, register

KINDS = [
    Kind("recloser", remote=True),
    Kind("fuse", remote=False),
    Kind("switch", remote=False),
    Kind("switch", remote=True),
    Kind("switch", remote=False, normally_open=True),
    Kind("switch", remote=True, normally_open=True),
]


def searchable(assets, rates):
    network, _ = trace(assets)
    weights = np.outer([0, 60, 180], rates[network.rows])
    feeder = np.unique(network.feeder[network.rows], return_inverse=True)[1]
    return network, Feeders(feeder, network.customers, weights, feeder.max() + 1)


def test_two_reclosers_part_a_plain_feeder_in_three():
    lines = "".join(f"L{n},L{n - 1},,1\n" for n in range(1, 31))
    assets = register(f"asset_id,parent_id,device,connected_customers\nL0,,breaker,\n{lines}")
    network, feeders = searchable(assets, np.append(0, np.ones(30)))
    search = (network.layout, feeders, KINDS[0], np.arange(31) > 0)
    assert list(best_places(*search, 1, 0)) == [16]
    assert sorted(best_places(*search, 2, 0)) == pytest.approx([11, 21], abs=1)
    # The first takes 15 customers off 15 failures of 240 minutes, and a second 7 off 8.
    assert gains_of(*search[:3], np.array([16, 8])) == pytest.approx([15 * 15 * 240, 7 * 8 * 240])
    assert [len(best_places(*search, None, cost * 240)) for cost in (226, 224, 70)] == [0, 1, 2]


def test_a_switch_that_lets_a_ring_feed_its_far_half_is_found():
    """L2 fails most. A switch above it lets the tie from L1 feed the 100 customers beyond the switch S."""
    assets = register(
        """asset_id,from_node,to_node,device,normally_open,connected_customers
        G,a,,source,,
        L1,a,b,,,
        L2,b,c,,,
        S,c,d,switch,,
        L3,d,e,,,100
        L4,c,f,,,1
        TIE,e,b,switch,yes,"""
    )
    network, feeders = searchable(assets, np.array([0, 1, 5, 0, 1, 1, 0.0]))
    search = (network.layout, feeders, KINDS[2])
    at = best_places(*search, network.device < 0, 1, 0)
    assert assets["asset_id"][network.rows[at]].tolist() == ["L2"]
    assert gains_of(*search, at) == pytest.approx([(5 + 1) * 100 * 180])


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_the_chosen_places_reach_97_percent_of_an_exhaustive_search(kind):
    random = np.random.default_rng(2)
    found = []
    for _ in range(5):
        assets = random_network(random, branches=14, ties=random.integers(3), devices=0.25)
        network, feeders = searchable(
            assets, random.gamma(2, size=len(assets)) * assets["device"].isna().values
        )
        layout = network.layout
        allowed = (network.device < 0) & (network.customers == 0)

        def loss(at, layout=layout, feeders=feeders):
            return feeders.losses(kind.placed(layout, np.array(at, dtype=int))).sum()

        best = min(map(loss, combinations(np.flatnonzero(allowed), 2)))
        chosen = best_places(layout, feeders, kind, allowed, 2, 0)
        assert gains_of(layout, feeders, kind, chosen).sum() == pytest.approx(loss([]) - loss(chosen))
        found.append([loss([]) - loss(chosen), loss([]) - best])
    chosen, best = np.transpose(found)
    assert (0.97 * best - 1e-6 <= chosen).all() and (chosen <= best + 1e-6).all() and best.any()
