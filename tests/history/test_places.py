"""Where an outage is placed, by what its record gives."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest

from gridage.history.fleet_history import fleet_history
from gridage.history.traced import failures_cut_off
from support.histories import history_from_frames

#: A breaker feeds a line, and through a fuse a cable and a transformer, which was replaced in 2021.
ASSETS = pd.read_csv(
    StringIO("""\
asset_id,asset_class,installed_on,retired_on,length_km,parent_id,device,feeder_id,voltage_level
CB,breaker,1990-01-01,,,,breaker,F1,11 kV
L1,line,1980-01-01,,2.0,CB,,F1,11 kV
FU,fuse,1990-01-01,,,L1,fuse,F1,11 kV
C1,cable,1970-01-01,,1.0,FU,,F1,11 kV
T1,transformer,1975-01-01,2021-03-04,,C1,,F1,11 kV
T1,transformer,2021-03-04,,,C1,,F1,11 kV
C2,cable,2000-01-01,,3.0,L1,,F1,11 kV
""")
)
UNCONNECTED = ASSETS.drop(columns=["parent_id", "device"])


def placed(assets=ASSETS, times=1, started_at="2020-06-01", **columns):
    """The first of some alike outages, the ids of its candidates, and the history."""
    starts = pd.Timestamp(started_at) + pd.to_timedelta(range(times), "h")
    history = history_from_frames(pd.DataFrame({"started_at": starts, **columns}), assets)
    rows = [
        row
        for each in fleet_history(history).classes
        for row in each.rows[each.candidates.asset[each.candidates.failure == 0]]
    ]
    return history.outages.iloc[0], set(history.assets["asset_id"][rows]), history


@pytest.mark.parametrize(
    ("record", "joined_by", "candidates"),
    [
        ({"device_id": "fu"}, "device", {"C1", "T1"}),
        ({"device_id": "CB"}, "device", {"L1", "C2"}),
        ({"device_id": "FU", "asset_class": "cable"}, "device", {"C1"}),
        ({"device_id": "FU", "asset_class": "line"}, "feeder", {"L1"}),
        ({"device_id": "FU", "asset_id": "gone"}, "device", {"C1", "T1"}),
        ({"device_id": "unlisted", "feeder_id": "F1"}, "feeder", {"L1", "C1", "C2", "T1"}),
        ({"asset_id": "FU", "asset_class": "cable"}, "device", {"C1"}),
        ({"asset_id": "FU"}, "asset", set()),
        ({"device_id": "C2"}, "asset", set()),
        ({"feeder_id": "F1", "asset_class": "cable", "voltage_level": "MV"}, "feeder", {"C1", "C2"}),
        ({"feeder_id": "F1", "asset_class": "cable", "voltage_level": "LV"}, "none", set()),
        ({"feeder_id": "F1", "voltage_level": "400 V"}, "none", set()),
        ({"feeder_id": "F1", "asset_class": "transformer", "asset_id": "deleted"}, "feeder", {"T1"}),
    ],
)
def test_the_candidates_of_an_outage(record, joined_by, candidates):
    outage, found, _ = placed(**record)
    assert (outage["joined_by"], found) == (joined_by, candidates)


def test_fuses_that_carry_most_failures_are_the_devices_that_opened():
    outage, found, _ = placed(UNCONNECTED, times=20, asset_id="FU", asset_class="fuse")
    assert (outage["joined_by"], outage["device_id"], found) == ("feeder", "FU", {"L1", "C1", "C2", "T1"})
    assert placed(UNCONNECTED.query("asset_id == 'FU'"), times=20, asset_id="FU")[0]["joined_by"] == "asset"


def test_a_unit_replaced_within_days_is_the_one_that_failed_and_its_successor_is_not():
    outage, _, history = placed(started_at="2021-03-01", device_id="FU")
    assert (outage["asset_key"], outage["asset_class"]) == ("T1@1975-01-01", "transformer")
    assert fleet_history(history).classes[-1].forced.tolist() == [True, False]
    assert pd.isna(placed(started_at="2021-03-01", device_id="CB")[0]["asset_key"])
    assert pd.isna(placed(started_at="2021-02-01", device_id="FU")[0]["asset_key"])


def test_an_overwritten_unit_is_found_by_its_successor_and_has_its_neighbours_age():
    neighbour = ASSETS.iloc[[4]].assign(
        asset_id="T2", installed_on="1960-01-01", retired_on=None, parent_id="C2"
    )
    assets = pd.concat([ASSETS.drop(index=4), neighbour])
    outage, found, history = placed(assets, started_at="2021-03-04", device_id="FU")
    lost = history.assets.iloc[outage["asset_row"]]
    assert (lost["asset_id"], lost["installed_on"].year, lost["rebuilt"]) == ("T1", 1960, True)
    assert found == {"T2"}


@pytest.mark.parametrize(
    ("new_rows", "same"),
    [
        ([("N1", "1965-03-07", 1.5)], True),
        ([("N1", "1965-03-07", 1.0), ("N2", "1965-03-07", 0.5)], True),
        ([("N1", "1965-03-07", 0.7)], False),
        ([("N1", "1965-03-07", 1.5), ("N2", "2020-09-01", 1.5)], False),
    ],
)
def test_a_retired_id_whose_install_date_lives_on_is_the_same_asset(new_rows, same):
    rows = pd.DataFrame(
        [("OLD", "1965-03-07", 1.5), *new_rows], columns=["asset_id", "installed_on", "length_km"]
    )
    rows.loc[0, "retired_on"] = pd.Timestamp("2020-09-01")
    outage, _, history = placed(rows.assign(asset_class="cable", feeder_id="F1"), asset_id="OLD")
    assert outage["asset_key"] == ("N1@1965-03-07" if same else "OLD@1965-03-07")
    assert history.assets["retired_on"].notna().any() != same


def test_an_inspection_of_a_vague_date_counts_from_the_end_of_its_period():
    conditions = pd.DataFrame(
        {"asset_id": ["C1", "T1"], "inspected_on": ["2020-07-01", "2021-07-01"], "state": 4}
    )
    outages = pd.DataFrame(
        {"started_at": ["2020-11-01", "2021-01-01", "2022-06-01"], "asset_id": ["C1", "C1", "T1"]}
    )
    history = history_from_frames(outages, ASSETS, conditions.assign(inspected_precision=12))
    assert history.outages["condition_state"].fillna(0).tolist() == [0, 4, 0]


def test_a_device_that_is_named_in_another_case_still_gives_the_customers_of_its_zone():
    assets = pd.DataFrame(
        {
            "asset_id": ["CB", "L1"],
            "asset_class": ["breaker", "line"],
            "installed_on": pd.Timestamp("1990-03-04"),
            "length_km": [None, 1],
            "parent_id": [None, "CB"],
            "device": ["breaker", None],
            "connected_customers": [None, 70],
        }
    )
    outages = pd.DataFrame({"started_at": pd.date_range("2024-03-01", periods=2), "device_id": ["CB", "cb"]})
    cut_off, _ = failures_cut_off(history_from_frames(outages, assets), np.arange(2))
    assert cut_off[0, 0] > 0 and cut_off[1].tolist() == cut_off[0].tolist()
