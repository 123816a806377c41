import numpy as np
import pandas as pd
import pytest

from gridage.network.effects import INTERRUPTED, UNTIL_REPAIR
from gridage.network.trace import trace
from support import real_file
from support.networks import PlainSearch, random_network, register

BY_PARENT = """asset_id,parent_id,device,normally_open,connected_customers
B,,breaker,,
L1,B,,,
T1,L1,,,100
S,L1,switch,,
L2,S,,,
T2,L2,,,20
F,L2,fuse,,
L3,F,,,
T3,L3,,,3
"""
BY_NODES = """asset_id,from_node,to_node,device,normally_open,connected_customers
G,bus,,source,,
B1,bus,a,breaker,,
L1,a,b,,,
T1,b,,,,100
S1,b,c,switch,,
L2,d,c,,,
T2,d,,,,20
B2,e,bus,breaker,,
L3,e,f,,,
T3,,f,,,3
B3,bus,z,breaker,,
T4,z,,,,1000
"""


def traced(text):
    assets = register(text) if isinstance(text, str) else text
    network, findings = trace(assets)
    ids = np.append(assets["asset_id"], None)
    off = network.customers_off
    table = pd.DataFrame(
        {"by": ids[network.protected_by], "off": off[INTERRUPTED], "wait": off[UNTIL_REPAIR]}, ids[:-1]
    )
    return {name: tuple(row) for name, *row in table.itertuples()}, {f.subject: f.message for f in findings}


def test_effects_equal_those_of_a_plain_search():
    random = np.random.default_rng(1)
    for _ in range(40):
        assets = random_network(random, ties=random.integers(6))
        network, findings = trace(assets)
        assert not findings
        search = PlainSearch(assets)
        customers = assets.set_index("asset_id")["connected_customers"].dropna().to_dict()
        weights = random.random((3, len(assets))) * (assets["normally_open"] != 1).to_numpy()
        suffered = dict.fromkeys(customers, 0.0)
        for row, failed in enumerate(search.assets):
            if not failed.normally_open:
                for stage, loads in enumerate(search.off(failed)):
                    assert network.customers_off[stage, row] == sum(customers[each] for each in loads)
                    for each in loads:
                        suffered[each] += weights[stage, row]
        layout = network.layout
        sections, section = layout.sections
        by_section = [np.bincount(section[layout.fails_at], w[network.rows], len(sections)) for w in weights]
        found = network.by_row(layout.suffered(np.array(by_section))[section], np.nan)
        assert found[assets["connected_customers"].notna()] == pytest.approx(list(suffered.values()))


def test_a_register_by_parent():
    effects, findings = traced(BY_PARENT)
    assert not findings
    assert effects["L1"] == ("B", 123, 123)
    assert effects["L2"] == effects["F"] == ("B", 123, 23)
    assert effects["T3"] == ("F", 3, 3)
    assert traced(BY_PARENT + "TIE,L2,switch,yes,")[0]["L1"] == ("B", 123, 100)
    assets = register(BY_PARENT)
    network, _ = trace(assets)
    assert set(network.feeder) == {0}


def test_what_is_wrong_with_parents_is_named():
    effects, findings = traced(BY_PARENT + "X,gone,,,5\nY,X,,,\nP,Q,,,\nQ,P,,,\nT4,l3,,,1")
    assert effects["L3"] == ("F", 4, 4)
    assert np.isnan(effects["Y"][1])
    assert "1, such as X." in findings["unknown parents"]
    assert "2, such as P, Q." in findings["loops"]
    assert "4, such as X, Y, P." in findings["islands"]


def test_parents_that_name_no_asset_are_no_connectivity():
    assert trace(register("asset_id,parent_id,device\nA,north,breaker\nB,south,")) == (None, [])


@pytest.mark.parametrize(
    "text", [BY_PARENT.replace("breaker", ""), BY_NODES.replace("source", "").replace("breaker", "switch")]
)
def test_a_missing_source_is_named(text):
    network, (finding,) = trace(register(text))
    assert network is None and finding.subject == "no source"


NO_SOURCE = BY_NODES.replace("G,bus,,source,,\n", "")


@pytest.mark.parametrize(
    "text", [NO_SOURCE, NO_SOURCE.replace("bus,a", "own,a"), NO_SOURCE.replace("T1,b,", "T1,b,b")]
)
def test_with_no_source_supply_enters_at_the_breakers(text):
    effects, findings = traced(text)
    stated, _ = traced(BY_NODES)
    assert all(effects[name] == stated[name] for name in effects if name[0] != "B")
    assert effects["B1"] == ("B1", 120, 120) and not findings


def test_what_lies_above_such_breakers_is_named_as_not_reached():
    effects, findings = traced(NO_SOURCE + "IN,hv,bus,breaker,,\nSPARE,bus,x,breaker,,\nGRID,hv,grid,,,")
    assert effects["L2"] == ("B1", 120, 20)
    assert "3, such as IN, SPARE, GRID." in findings["islands"]


def test_no_source_is_guessed_where_a_switching_station_could_be_one():
    """From the nodes alone, supply may enter at `bus` or at `x`. The substation `hub` is not in doubt."""
    text = NO_SOURCE + "IN,d,x,breaker,,\nOUT,x,y,breaker,,\nT5,y,,,,7\nB9,hub,p,breaker,,\nT9,p,,,,9\n"
    effects, findings = traced(text)
    assert effects["T9"] == ("B9", 9, 9) and np.isnan(effects["T5"][1]) and "islands" in findings
    effects, findings = traced(text + "G,bus,,source,,")
    assert (effects["T9"], effects["L2"], findings) == (("B9", 9, 9), ("B1", 127, 27), {})


def test_devices_at_points_stand_between_their_lines():
    effects, findings = traced(
        """asset_id,from_node,to_node,device,normally_open,connected_customers,parent_id
        B1,a,,breaker,,,
        L1,a,b,,,100,
        S,b,,switch,,,
        L2,c,b,,,,
        T2,,,,,20,L2
        L3,c,d,,,,
        F,d,d,fuse,,,
        T3,d,,,,3,
        L4,c,e,,,,
        TIE,e,,switch,yes,,
        L5,e,f,,,1000,
        B2,f,,breaker,,,"""
    )
    assert not findings
    assert [effects[name] for name in ("L1", "L2", "T3", "L5")] == [
        ("B1", 123, 100),
        ("B1", 123, 23),
        ("F", 3, 3),
        ("B2", 1000, 1000),
    ]


def test_a_closed_loop_is_one_section():
    effects, findings = traced(BY_NODES + "S2,d,b,switch,,")
    assert effects["L2"] == effects["L1"] == ("B1", 120, 120)
    assert list(findings) == ["loops"]


def test_feeders_closed_onto_one_another_trip_together_and_spare_the_third():
    effects, findings = traced(BY_NODES + "S2,d,f,switch,,")
    assert {effects[name][1:] for name in ("L1", "L2", "L3")} == {(123, 123)}
    assert effects["T4"] == ("B3", 1000, 1000)
    assert list(findings) == ["loops"]


def test_two_sources_on_one_bus_are_no_loop():
    assert traced(BY_NODES + "G2,bus,,source,,")[1] == {}


def test_a_spare_line_that_is_open_at_both_ends_is_a_tie():
    effects, findings = traced(BY_NODES + "O1,d,x,switch,yes,\nSPARE,x,y,,,\nO2,y,f,switch,yes,")
    assert effects["L1"] == ("B1", 120, 100)
    assert "such as SPARE." in findings["islands"]
    assert traced(BY_NODES + "O1,d,x,switch,yes,")[0]["L1"] == ("B1", 120, 120)


def test_repeated_nodes_are_named():
    assert "1, such as F." in traced(BY_NODES + "F,b,b,fuse,,")[1]["repeated nodes"]
    one = register(BY_NODES)
    both = pd.concat(
        [one.assign(asset_id=name + one["asset_id"], feeder_id=name) for name in "xy"], ignore_index=True
    )
    effects, findings = traced(both)
    assert effects["yL2"] == ("yB1", 120, 20)
    assert list(findings) == ["repeated nodes"]


def test_a_retired_asset_hangs_where_it_stood_and_closes_no_loop():
    assets = register(BY_NODES + "OLD,c,d,,,\nT2,,,,,20\nGONE,p,q,,,")
    assets["retired_on"] = pd.to_datetime([None] * 12 + ["2020-01-01"] * 3)
    effects, findings = traced(assets)
    assert effects["OLD"] == effects["T2"] == ("B1", 120, 20)
    assert not findings


def test_the_network_of_mux_energia():
    branches, sources, transformers = (
        pd.read_csv(real_file(f"mux/{name}.csv"), dtype="str")
        for name in ("branches", "sources", "transformers")
    )
    kinds = branches["kind"].replace({"disconnector": "switch", "switch_57": "switch"})
    assets = pd.concat(
        [
            branches.rename(columns={"node_a": "from_node", "node_b": "to_node"}).assign(
                device=kinds, normally_open=branches["closed"] == "0"
            ),
            sources.assign(id=sources["feeder"], device="source"),
            transformers.assign(connected_customers=transformers["customers"].astype(float)),
        ],
        ignore_index=True,
    ).rename(columns={"id": "asset_id", "feeder": "feeder_id"})
    assets["from_node"] = assets["from_node"].fillna(assets["node"])
    network, findings = trace(assets)
    assert not findings and network.summary()["zones"] == 90
    below = dict(zip(assets["asset_id"], network.customers_below, strict=True))
    assert [below[name] for name in ("1DJ_15", "1DJ_16", "1RL_2000")] == [7380, 5113, 1714]
    km = assets["km"].astype(float).fillna(0) * (assets["kind"] == "line")
    assert (km * network.customers_off[INTERRUPTED]).sum() / 12_493 == pytest.approx(19.223, abs=5e-4)
