"""Small registers with connectivity, and a plain search of them that shares no code with the trace."""

import io

import numpy as np
import pandas as pd

PROTECTIVE = ("breaker", "recloser", "fuse")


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
