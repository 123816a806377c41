import numpy as np
import pytest

from gridage.network.effects import Loss
from gridage.network.estimates import estimated_gains
from gridage.network.placement import Kind, best_places, gains_of
from gridage.network.trace import trace
from support.networks import KINDS, register, share_of_the_best

RECLOSER = Kind("recloser", remote=True)
SWITCH = Kind("switch", remote=False)
TIE = Kind("switch", remote=False, normally_open=True)


def searchable(assets, rates):
    network, _ = trace(assets)
    return network, Loss(network.customers, np.outer([0, 60, 180], rates[network.rows]))


def test_two_reclosers_part_a_plain_feeder_in_three():
    lines = "".join(f"L{n},L{n - 1},,1\n" for n in range(1, 31))
    assets = register(f"asset_id,parent_id,device,connected_customers\nL0,,breaker,\n{lines}")
    network, loss = searchable(assets, np.append(0, np.ones(30)))
    search = (network.layout, loss, RECLOSER, np.arange(31) > 0)
    assert list(best_places(*search, 1, 0)) == [16]
    assert sorted(best_places(*search, 2, 0)) == pytest.approx([11, 21], abs=1)
    # The first takes 15 customers off 15 failures of 240 minutes, and a second 7 off 8.
    assert gains_of(*search[:3], np.array([16, 8])) == pytest.approx([15 * 15 * 240, 7 * 8 * 240])
    assert [len(best_places(*search, None, cost * 240)) for cost in (226, 224, 70)] == [0, 1, 2]


RING = """asset_id,from_node,to_node,device,normally_open,connected_customers
G,a,,source,,
L1,a,b,,,
L2,b,c,,,
S,c,d,switch,,
L3,d,e,,,100
L4,c,f,,,1
TIE,e,b,switch,yes,"""


def test_a_switch_that_lets_a_ring_feed_its_far_half_is_found():
    """L2 fails most. A switch above it lets the tie from L1 feed the 100 customers beyond the switch S."""
    assets = register(RING)
    network, loss = searchable(assets, np.array([0, 1, 5, 0, 1, 1, 0.0]))
    search = (network.layout, loss, SWITCH)
    at = best_places(*search, network.device < 0, 1, 0)
    assert assets["asset_id"][network.rows[at]].tolist() == ["L2"]
    assert gains_of(*search, at) == pytest.approx([(5 + 1) * 100 * 180])


def test_the_estimates_hold_where_groups_times_positions_pass_32_bits():
    layout = trace(register(RING))[0].layout
    gains = []
    for count in (1, 20_000):
        copies = layout.excerpts(*np.divmod(np.arange(7 * count), 7))
        loss = Loss(np.ones(7 * count), np.ones((3, 7 * count)))
        gains.append(estimated_gains(copies, loss, protects=False, remote=False))
    assert gains[0].any() and (gains[1].reshape(-1, 7) == gains[0]).all()


TWO_FEEDERS = """asset_id,from_node,to_node,device,normally_open,connected_customers
G,a,,source,,
B1,a,b,breaker,,
L1,b,c,,,100
B2,a,d,breaker,,
L2,d,e,,,30
B3,a,f,breaker,,
L3,f,g,,,120
OPEN,c,e,switch,yes,"""


def test_ties_are_chosen_against_a_failure_of_the_busbar():
    """One tie feeds both of the feeders that are tied together, so the second goes to the third."""
    assets = register(TWO_FEEDERS)
    network, loss = searchable(assets, np.array([1, 0, 1, 0, 1, 0, 1, 0.0]))
    search = (network.layout, loss, TIE)
    at = best_places(*search, network.device < 0, 3, 0)
    assert assets["asset_id"][network.rows[at]].tolist() == ["L1", "L3"]
    assert gains_of(*search, at) == pytest.approx([130 * 180, 120 * 180])
    assert [len(best_places(*search, network.device < 0, None, 180 * n)) for n in (131, 129, 119)] == [
        0,
        1,
        2,
    ]


def test_remote_control_of_two_ties_in_a_row_counts_with_the_second():
    """After a failure of the busbar, L2 is fed through OUT and then OPEN."""
    assets = register(TWO_FEEDERS + "\nOUT,c,,switch,yes,")
    network, loss = searchable(assets, np.append(1, np.zeros(8)))
    gains = gains_of(network.layout, loss, Kind("switch", remote=True), network.position[[7, 8]])
    assert gains == pytest.approx([0, 130 * 60])


@pytest.mark.parametrize("kind", range(len(KINDS)), ids=map(str, KINDS))
def test_the_chosen_places_reach_97_percent_of_an_exhaustive_search(kind):
    shares = np.array([share_of_the_best(seed) for seed in range(kind, 140, len(KINDS))])
    assert np.nanmin(shares) >= 0.97 and np.nanmax(shares) <= 1 + 1e-6
