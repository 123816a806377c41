"""Small registers with connectivity, and a plain search of them that shares no code with the trace."""

import io
from itertools import combinations

import numpy as np
import pandas as pd

from gridage.network.effects import Layout, Loss, Ties
from gridage.network.placement import Kind, best_places, gains_of
from gridage.network.trace import trace
from gridage.network.tree import Tree

PROTECTIVE = ("breaker", "recloser", "fuse")
KINDS = [
    Kind("recloser", remote=True),
    Kind("recloser", remote=False),
    Kind("fuse", remote=False),
    Kind("switch", remote=False),
    Kind("switch", remote=True),
    Kind("switch", remote=False, normally_open=True),
    Kind("switch", remote=True, normally_open=True),
]


def register(text):
    """A register from the text of a CSV file, with flags as 0 and 1."""
    names = dict.fromkeys(["asset_id", "parent_id", "from_node", "to_node", "feeder_id"], "str")
    frame = pd.read_csv(io.StringIO(text), dtype=names, skipinitialspace=True)
    for flag in {"normally_open", "remote"} & set(frame):
        frame[flag] = frame[flag].map({"yes": 1.0, "no": 0.0})
    return frame


def random_network(random, branches=25, ties=3, devices=0.45):
    """Radial feeders by nodes from one or two sources, with every kind of device, and open ties."""
    rows = []
    nodes = []
    for source in range(random.integers(1, 3)):
        rows.append({"from_node": f"bus{source}", "device": "source"})
        for _ in range(random.integers(1, 3)):
            nodes.append(f"n{len(nodes)}")
            rows.append({"from_node": f"bus{source}", "to_node": nodes[-1], "device": "breaker"})
    for _ in range(branches):
        upper = nodes[-1] if random.random() < 0.6 else random.choice(nodes)
        nodes.append(f"n{len(nodes)}")
        row = dict(
            zip(("from_node", "to_node"), random.permutation([upper, nodes[-1]]).tolist(), strict=True)
        )
        if random.random() < devices:
            row["device"] = random.choice(["recloser", "fuse", "switch", "switch"])
            row["remote"] = random.choice([0, 1, np.nan])
        rows.append(row)
        if random.random() < 0.6:
            rows.append({"from_node": nodes[-1], "connected_customers": random.integers(1, 100)})
    for _ in range(ties):
        ends = random.choice(nodes, 2, replace=False).tolist()[: random.choice([1, 2, 2, 2])]
        tie = {"device": "switch", "normally_open": 1, "remote": random.integers(2)}
        rows.append(tie | dict(zip(("from_node", "to_node"), ends, strict=False)))
    columns = ["from_node", "to_node", "device", "remote", "normally_open", "connected_customers"]
    frame = pd.DataFrame(rows, columns=columns).sample(frac=1, random_state=random).reset_index(drop=True)
    return frame.assign(asset_id=[f"A{row}" for row in range(len(frame))])


class PlainSearch:
    """Fail an asset, open devices, and walk outward from the supplies to see who is still fed."""

    def __init__(self, assets):
        self.assets = list(assets.astype(object).where(assets.notna(), None).itertuples(index=False))
        self.loads = [each for each in self.assets if each.connected_customers]
        self.closed = [each for each in self.assets if each.to_node and not each.normally_open]
        self.ties = [each for each in self.assets if each.normally_open]
        self.sources = {each.from_node for each in self.assets if each.device == "source"}

    @staticmethod
    def walk(nodes, branches):
        found = set(nodes)
        while more := {
            end
            for each in branches
            if (each.from_node in found) != (each.to_node in found)
            for end in (each.from_node, each.to_node)
        }:
            found |= more
        return found

    @staticmethod
    def is_remote(device):
        return device.device in ("breaker", "recloser") if device.remote is None else bool(device.remote)

    def off(self, failed):
        """The ids of the loads that are off: at first, after remote switching, and until the repair."""
        place = failed.from_node
        if failed.device and failed in self.closed:
            fed = self.walk(self.sources, [each for each in self.closed if each != failed])
            place = failed.from_node if failed.from_node in fed else failed.to_node
        zone = self.walk([place], [each for each in self.closed if each.device not in PROTECTIVE])
        outside = [each for each in self.closed if not {each.from_node, each.to_node} <= zone]
        upstream = self.walk(self.sources - zone, [e for e in outside if not {e.from_node, e.to_node} & zone])
        opened = [each for each in outside if {each.from_node, each.to_node} & zone]
        opened = [each for each in opened if {each.from_node, each.to_node} & upstream]

        def still_off(can_work, ties):
            fixed = [each for each in self.closed if each not in opened or can_work(each)]
            dead = self.walk([place], [each for each in fixed if not (each.device and can_work(each))])
            supplies = self.sources | {each.from_node for each in ties if not each.to_node}
            usable = [each for each in fixed + ties if each.to_node]
            usable = [each for each in usable if not {each.from_node, each.to_node} & dead]
            fed = self.walk(supplies - dead, usable)
            return {each.asset_id for each in self.loads if each.from_node not in fed}

        return (
            still_off(lambda device: False, []),
            still_off(self.is_remote, [each for each in self.ties if self.is_remote(each)]),
            still_off(lambda device: True, self.ties),
        )


def exhaustive_loss(layout, loss, kind, allowed, count):
    """The least loss with up to `count` devices. Every choice is traced, on its own copy of the network."""
    choices = [each for n in range(count + 1) for each in combinations(np.flatnonzero(allowed), n)]
    size = len(layout.tree)
    shift = size * np.arange(len(choices))[:, None]

    def moved(positions):
        return np.where(positions < 0, -1, positions + shift).ravel()

    def repeated(values):
        return np.tile(values, len(choices))

    ties = layout.ties
    copies = Layout(
        Tree(moved(layout.tree.parent), moved(layout.tree.end)),
        *map(repeated, (layout.isolates, layout.protects, layout.remote)),
        moved(layout.fails_at),
        Ties(moved(ties.near), moved(ties.far), repeated(ties.remote), moved(ties.switch)),
    )
    at = np.array([size * number + each for number, choice in enumerate(choices) for each in choice], int)
    losses = Loss(*map(repeated, loss)).by_position(kind.placed(copies, at))
    return losses.reshape(-1, size).sum(axis=1).min()


def share_of_the_best(seed, branches=14, counts=(1, 2, 3)):
    """The gain of the chosen places over that of the best, on a random network where everything can fail.

    It is NaN if no place gains anything.
    """
    random = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    count = random.choice(counts)
    assets = random_network(random, branches, random.integers(5), random.choice([0.1, 0.25, 0.45]))
    is_breaker = assets["device"] == "breaker"
    assets.loc[is_breaker, "remote"] = random.binomial(1, 0.8, is_breaker.sum())
    network, _ = trace(assets)
    layout = network.layout
    size = len(layout.tree)
    # Remote switching is momentary or slow, and each asset has its own rate and repair time.
    minutes = [np.full(size, random.choice([0, 10])), np.full(size, 60), random.uniform(30, 600, size)]
    loss = Loss(network.customers, minutes * random.gamma(random.choice([0.5, 2]), size=size))
    allowed = kind.normally_open | (~network.is_open & (layout.tree.parent >= 0))
    allowed &= random.random(size) < random.choice([0.6, 1])
    chosen = best_places(layout, loss, kind, allowed, count, 0)
    assert len(set(chosen)) == len(chosen) <= count and allowed[chosen].all()
    before, after = (loss.by_position(kind.placed(layout, at)).sum() for at in (chosen[:0], chosen))
    assert np.isclose(gains_of(layout, loss, kind, chosen).sum(), before - after, atol=1e-9 * before)
    most = before - exhaustive_loss(layout, loss, kind, allowed, count)
    return (before - after) / most if most > 1e-6 * before else np.nan
