"""Time the trace, the effects and the search for places on made-up feeders, in CPU seconds.

    python benchmarks/connectivity.py [ASSETS [PYTHON]]
    python benchmarks/connectivity.py places

PYTHON is the interpreter of an environment that has opendssdirect.py. With it, the first 20,000 assets are
also given to OpenDSS. The zones of its energy meters are its trace, and
RelCalc is its effects. Reading files is left out on both sides. The trace's times are the best of three.
`places` sets the chosen places against an exhaustive search, for every kind of device.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from shared import KINDS, share_of_the_best

from gridage.network import placement
from gridage.network.effects import INTERRUPTED, Loss
from gridage.network.placement import Kind, best_places
from gridage.network.trace import trace

#: The assets on a feeder, and the chance that one hangs from the one before it and not from any earlier one.
SHAPES = {"branching, 100 assets": (100, 0.8), "1,000 assets deep": (1000, 1.0)}
RATE = 0.01
#: The branches of the random networks, the numbers of devices, and the seeds.
SEARCHES = [
    (14, (1, 2, 3), range(100_000, 101_400)),
    (9, (4, 5), range(110_000, 110_280)),
    (60, (1, 2), range(120_000, 120_280)),
    (300, (1,), range(130_000, 130_140)),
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


def by_nodes(assets: pd.DataFrame, rings: bool = False) -> pd.DataFrame:
    """The same feeders. Each tie leads to the last but one asset of the next feeder, or to its own second."""
    ends = assets["asset_id"].copy()
    ties = np.flatnonzero(assets["normally_open"])
    ends.iloc[ties] = assets["asset_id"].array.take(ties - ties[0] + 1 if rings else np.roll(ties, -1) - 1)
    branches = assets.assign(from_node=assets["parent_id"].fillna("bus"), to_node=ends).drop(
        columns="parent_id"
    )
    source = pd.DataFrame(
        {"asset_id": ["supply"], "from_node": "bus", "device": "source", "normally_open": False}
    )
    return pd.concat([branches, source], ignore_index=True)


def seconds(work: Callable[..., object], *arguments: object, tries: int = 3) -> float:
    times = []
    for _ in range(tries):
        began = time.process_time()
        work(*arguments)
        times.append(time.process_time() - began)
    return min(times)


def effects(assets: pd.DataFrame) -> float:
    """The customer interruptions of a year in which every asset but a device fails at RATE."""
    network, findings = trace(assets)
    assert not findings and network.protected_by.min() >= 0
    return RATE * network.customers_off[INTERRUPTED] @ assets["device"].isna().to_numpy()


def seconds_to_place(assets: pd.DataFrame, kinds: list[Kind]) -> list[float]:
    """Each asset fails at a rate of its own, the devices and the source too."""
    network, _ = trace(assets)
    rates = np.random.default_rng(1).gamma(1, RATE, len(assets))
    loss = Loss(network.customers, np.outer([0, 60, 180], rates))
    return [
        seconds(best_places, network.layout, loss, each, network.device < 0, 100, 0, tries=1)
        for each in kinds
    ]


def against_an_exhaustive_search(searches: list) -> None:
    for branches, counts, seeds in searches:
        shares = pd.Series([share_of_the_best(seed, branches, counts) for seed in seeds]).dropna()
        print(
            f"{len(shares):,} networks of {branches} branches, with {counts[0]} to {counts[-1]} devices:",
            f"mean {shares.mean():.2%}, least {shares.min():.1%}, {(shares < 0.97).sum()} under 97 %",
        )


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
    if sys.argv[1:] == ["places"]:
        against_an_exhaustive_search(SEARCHES)
        print("With the least effort, which each zone gets in a large plan:")
        placement.MOST_POSITIONS = placement.MOST_TRACED = 0
        against_an_exhaustive_search(SEARCHES[:1])
        sys.exit()
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 2_000_000
    for title, shape in SHAPES.items():
        assets = by_parent(count, *shape)
        print(f"{count:,} assets on feeders {title}")
        print(f"  Trace and effects, by parent   {seconds(effects, assets):6.2f} s")
        print(f"  Trace and effects, by nodes    {seconds(effects, by_nodes(assets)):6.2f} s")
        for name, rings in (("the next feeder", False), ("their own feeder", True)):
            times = seconds_to_place(by_nodes(assets, rings), [KINDS[0], KINDS[4], KINDS[6]])
            shown = ", ".join(f"{each:.2f}" for each in times)
            print(
                f"  The best 100 reclosers, remote switches and remote ties, with ties to {name}: {shown} s"
            )
        if len(sys.argv) > 2:
            some = assets[:20_000]
            zones, relcalc, interruptions = in_opendss(some, sys.argv[2])
            alone = seconds(lambda each: replace(each.layout).off(each.customers), trace(some)[0])
            print(
                f"  {len(some):,} of them          trace and effects   effects alone   customer interruptions"
            )
            print(f"    gridage {seconds(effects, some):28.3f} s {alone:13.3f} s {effects(some):24,.1f}")
            print(f"    OpenDSS {zones + relcalc:28.3f} s {relcalc:13.3f} s {interruptions:24,.1f}")
