import numpy as np
import pytest

from gridage.demo.utility import simulate_utility
from gridage.network.effects import AFTER_REMOTE
from gridage.network.trace import trace


@pytest.mark.parametrize("assets", [1, 7, 40, 1500])
def test_the_trace_of_the_register_agrees_with_the_simulator(assets):
    utility = simulate_utility(assets, feeders=True)
    true = utility.fleet.network
    network, findings = trace(utility.assets)
    assert not findings and network.reached.all()
    assert network.customers.sum() == true.customers_served(2011) == 5 * assets

    ids = utility.assets["asset_id"]
    opened = dict(zip(ids, ids.to_numpy()[network.protected_by], strict=True))
    failures = utility.outages[~utility.outages["planned"]]
    assert list(failures["device_id"]) == [opened[name] for name in failures["asset_id"]]

    live = utility.assets["retired_on"].isna().to_numpy()
    position = network.position[live][:assets]
    layout = network.layout
    assert (
        layout.off(network.customers)[AFTER_REMOTE:, position] == [true.customers, true.until_repair]
    ).all()

    random = np.random.default_rng(0)
    unfused = np.flatnonzero([each < 0 for each in true.feeders.opened()])
    unfused = unfused[[true.feeders.devices.get(site) != "fuse" for site in unfused]]
    new = []
    for kind, remote, is_open in (("recloser", 1, 0), ("switch", 1, 0), ("switch", 0, 0), ("switch", 1, 1)):
        sites = random.choice(unfused, 1 + assets // 40)
        new += [(site, kind, remote, is_open) for site in sites]
        if is_open:
            layout = layout.with_ties(position[sites], remote=True)
        else:
            layout = layout.with_devices(position[sites], protects=kind != "switch", remote=bool(remote))
    changed = true.feeders.with_devices(new).cut_off(true.feeder)
    assert (layout.off(network.customers)[AFTER_REMOTE:, position] == changed).all()


def test_feeders_change_the_size_of_failures_and_not_their_times():
    plain, wired = (simulate_utility(500, feeders=each).outages for each in (False, True))
    assert plain[["started_at", "asset_id"]].equals(wired[["started_at", "asset_id"]])
