"""Time the trace, the effects and the search for places on made-up feeders, in CPU seconds.

    python benchmarks/connectivity.py [ASSETS [PYTHON]]

PYTHON is the interpreter of an environment that has opendssdirect.py. With it, the first 20,000 assets are
also given to OpenDSS. The zones of its energy meters are its trace, and
RelCalc is its effects. Reading files is left out on both sides. Each time is the best of three.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from shared import random_network

from gridage.network.effects import INTERRUPTED
from gridage.network.placement import Feeders, Kind, best_places
from gridage.network.trace import trace

#: The assets on a feeder, and the chance that one hangs from the one before it and not from any earlier one.
SHAPES = {"branching, 100 assets": (100, 0.8), "1,000 assets deep": (1000, 1.0)}
RATE = 0.01
KINDS = [
    Kind("recloser", remote=True),
    Kind("fuse", remote=False),
    Kind("switch", remote=False),
    Kind("switch", remote=True),
    Kind("switch", remote=False, normally_open=True),
]

IN_OPENDSS = """
import json, sys, time
import opendssdirect as dss
dss.Text.Command(f'redirect "{sys.argv[1]}"')
def seconds(command):
    began = time.process_time()
    dss.Text.Command(command)
    return time.process_time() - began
zones = min(seconds("ReprocessBuses") for _ in range(3))
effects = min(seconds("RelCalc") for _ in range(3))
print(json.dumps([zones, effects, sum(meter.CustInterrupts() for meter in dss.Meters)]))
"""


def by_parent(count: int, size: int, straight: float, seed: int = 0) -> pd.DataFrame:
    """One asset in ten is a device, one in five has customers, and each feeder ends at a tie."""
    random = np.random.default_rng(seed)
    row = np.arange(count)
    place = row % size
    back = np.where(random.random(count) < straight, 1, 1 + random.integers(np.maximum(place, 1)))
    device = random.choice([None, "fuse", "switch", "recloser"], count, p=[0.9, 0.05, 0.045, 0.005])
    device[place == 0] = "breaker"
    device[place == size - 1] = "switch"
    ids = "A" + pd.Series(row).astype("str")
    return pd.DataFrame(
        {
            "asset_id": ids,
            "parent_id": ids.array.take(np.where(place == 0, -1, row - back), allow_fill=True),
            "device": pd.Categorical(device),
            "normally_open": place == size - 1,
            "connected_customers": 20.0 * (random.random(count) < 0.2),
        }
    )


def by_nodes(assets: pd.DataFrame) -> pd.DataFrame:
    """The same feeders. Each tie leads to the last but one asset of the next feeder."""
    ends = assets["asset_id"].copy()
    ties = np.flatnonzero(assets["normally_open"])
    ends.iloc[ties] = assets["asset_id"].array.take(np.roll(ties, -1) - 1)
    branches = assets.assign(from_node=assets["parent_id"].fillna("bus"), to_node=ends).drop(
        columns="parent_id"
    )
    source = pd.DataFrame(
        {"asset_id": ["supply"], "from_node": "bus", "device": "source", "normally_open": False}
    )
    return pd.concat([branches, source], ignore_index=True)


def seconds(work: Callable[..., object], *arguments: object) -> float:
    times = []
    for _ in range(3):
        began = time.process_time()
        work(*arguments)
        times.append(time.process_time() - began)
    return min(times)


def effects(assets: pd.DataFrame) -> float:
    """The customer interruptions of a year in which every asset but a device fails at RATE."""
    network, findings = trace(assets)
    assert not findings and network.protected_by.min() >= 0
    return RATE * network.customers_off[INTERRUPTED] @ assets["device"].isna().to_numpy()


def seconds_to_place(assets: pd.DataFrame, kind: Kind) -> float:
    network, _ = trace(assets)
    rates = np.random.default_rng(1).gamma(1, RATE, len(assets))
    feeder = np.unique(network.feeder[network.rows], return_inverse=True)[1]
    feeders = Feeders(feeder, network.customers, np.outer([0, 60, 180], rates), feeder.max() + 1)
    return seconds(best_places, network.layout, feeders, kind, network.device < 0, 100, 0)


def share_of_the_best(seed: int) -> float:
    """The gain of the chosen places over that of the best, for two or three devices on a small network.

    It is one feeder with a tie to a healthy supply, or with an odd seed, feeders with ties among them.
    Sources and devices do not fail.
    """
    kind = KINDS[seed % len(KINDS)]
    count = 2 + seed // (2 * len(KINDS)) % 2
    random = np.random.default_rng(seed)
    assets = random_network(random, 14, 2, 0.25) if seed % 2 else by_parent(20, 20, 0.7, seed)
    network, _ = trace(assets)
    size = len(network.rows)
    weights = np.outer([0, 60, 180], random.gamma(2, size=size) * (network.device < 0))
    feeder = np.unique(network.feeder[network.rows], return_inverse=True)[1]
    feeders = Feeders(feeder, random.integers(50, size=size) * 1.0, weights, feeder.max() + 1)
    allowed = network.device < 0

    def loss(places: object) -> float:
        return feeders.losses(kind.placed(network.layout, np.array(places, dtype=int))).sum()

    most = loss([]) - min(map(loss, combinations(np.flatnonzero(allowed), count)))
    chosen = best_places(network.layout, feeders, kind, allowed, count, 0)
    return (loss([]) - loss(chosen)) / most if most > 1e-6 else np.nan


def in_opendss(assets: pd.DataFrame, python: str) -> list[float]:
    lines = ["new circuit.all bus1=bus phases=1"]
    protection = {"breaker": "relay", "recloser": "recloser", "fuse": "fuse"}
    for name, parent, device, _, customers in assets.astype(object).itertuples(index=False):
        start = "bus" if pd.isna(parent) else parent
        rate = RATE * pd.isna(device)
        lines.append(
            f"new line.{name} phases=1 bus1={start} bus2={name} length=1 faultrate={rate} pctperm=100"
        )
        if device in protection:
            lines.append(f"new {protection[device]}.{name} monitoredobj=line.{name} switchedobj=line.{name}")
        if device == "breaker":
            lines.append(f"new energymeter.{name} element=line.{name}")
        if customers:
            lines.append(f"new load.{name} phases=1 bus1={name} kw=0.001 numcust={customers:.0f}")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "feeders.dss").write_text("\n".join(lines))
        done = subprocess.run(
            [python, "-c", IN_OPENDSS, path], check=True, stdout=subprocess.PIPE, cwd=folder
        )
    return json.loads(done.stdout)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 2_000_000
    shares = pd.Series(map(share_of_the_best, range(1000, 1200))).dropna()
    print(f"The chosen places against an exhaustive search, on {len(shares)} small networks")
    print(f"  Mean {shares.mean():.1%}, least {shares.min():.1%}, {(shares < 0.97).sum()} under 97 %")
    for title, shape in SHAPES.items():
        assets = by_parent(count, *shape)
        print(f"{count:,} assets on feeders {title}")
        print(f"  Trace and effects, by parent   {seconds(effects, assets):6.2f} s")
        print(f"  Trace and effects, by nodes    {seconds(effects, by_nodes(assets)):6.2f} s")
        print(f"  The best 100 reclosers         {seconds_to_place(assets, KINDS[0]):6.2f} s")
        if len(sys.argv) > 2:
            some = assets[:20_000]
            zones, relcalc, interruptions = in_opendss(some, sys.argv[2])
            alone = seconds(lambda each: replace(each.layout).off(each.customers), trace(some)[0])
            print(
                f"  {len(some):,} of them          trace and effects   effects alone   customer interruptions"
            )
            print(f"    gridage {seconds(effects, some):28.3f} s {alone:13.3f} s {effects(some):24,.1f}")
            print(f"    OpenDSS {zones + relcalc:28.3f} s {relcalc:13.3f} s {interruptions:24,.1f}")
