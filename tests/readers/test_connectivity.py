"""Connectivity, devices, load points and customers by feeder, from the file to the joined history."""

import pytest

from gridage.history.causes import classify
from gridage.history.join import join_records
from gridage.history.register_index import index_register
from gridage.schemas.config import Config
from support.exports import codes, column, read
from support.nights import night

REGISTER = "asset_id,asset_class,installed_on\nB,breaker,\nL1,line,1990\nT1,transformer,1995\n"
OUTAGE = "started_at,duration_minutes,customers\n2024-03-01 10:00,60,5\n"


def test_a_gis_export_gives_nodes_devices_and_open_points():
    export = read(
        "id,FromBus,ToBus,kind,km,closed\n1,a,b,CB,0,1\n2,b,c,OH line,1.5,1\n3,c,d,Fuse switch,0,1\n"
        "4,c,e,Disconnector,0,0\n5,d,f,X7,0.2,1\n",
        "assets",
    )
    assert column(export, "device") == ["breaker", None, "fuse", "switch", None]
    assert column(export, "normally_open") == [False, False, False, True, False]
    assert column(export, "to_node") == list("bcdef")


def test_the_class_is_the_kind_that_every_asset_has():
    text = "id,from_node,to_node,DEVICE_TYPE,FEATURE_TYPE\n1,a,b,CB,Breaker\n2,b,c,,Line\n3,c,d,,Line\n"
    assert column(read(text, "assets"), "asset_class") == ["Breaker", "Line", "Line"]


def test_a_kind_that_may_be_a_device_is_asked_about():
    text = "id,from_node,to_node,asset_class,installed\n1,a,b,Q3,2000\n"
    (question,) = read(text, "assets").questions
    assert [(one.key, one.entry) for one in question.settings] == [("values.device", "Q3")]
    answered = read(text, "assets", 'values.device.Q3 = "recloser"')
    assert (column(answered, "device"), codes(answered)) == (["recloser"], [])


@pytest.mark.parametrize(
    ("header", "cells", "right"),
    [
        ("Normal state", ("NC", "NO"), [False, True]),
        ("Status", ("Closed", "Open"), [False, True]),
        ("NormalStatus", ("C", "O"), [False, True]),
    ],
)
def test_open_flags_in_words(header, cells, right):
    text = f"id,from_node,to_node,kind,{header}\n1,a,b,switch,{cells[0]}\n2,b,c,switch,{cells[1]}\n"
    assert column(read(text, "assets"), "normally_open") == right


def test_a_position_in_numbers_is_a_doubt_about_the_file():
    export = read("id,from_node,to_node,kind,Normal position\n1,a,b,switch,1\n2,b,c,switch,0\n", "assets")
    assert any("open or closed" in finding.message and finding.extent for finding in export.findings)


def test_a_class_names_no_device_where_there_is_no_connectivity():
    assert column(read(REGISTER, "assets"), "device") == [None] * 3


@pytest.mark.parametrize("name", ["a-links.csv", "z-links.csv"])
def test_a_file_with_no_class_adds_columns_whichever_is_read_first(project, name):
    project.put("outages/o.csv", OUTAGE)
    project.put("assets/register.csv", REGISTER)
    project.put(f"assets/{name}", "asset_id,parent_id,device\nL1,B,\nT1,F,\nF,L1,fuse\nB,,breaker\n")
    assets = night(project).records.assets.set_index("asset_id")
    assert assets["parent_id"].dropna().to_dict() == {"L1": "B", "T1": "F", "F": "L1"}
    assert assets["asset_class"].to_dict() == {"B": "breaker", "L1": "line", "T1": "transformer", "F": "fuse"}
    assert assets.loc["L1", "installed_on"].year == 1990
    project.put(f"assets/{name}", "asset_id,parent_id\nL1,B\n")
    assets = night(project).records.assets.set_index("asset_id")
    assert assets["parent_id"].dropna().to_dict() == {"L1": "B"}
    assert assets["device"].dropna().to_dict() == {"B": "breaker"}


def test_a_file_with_no_class_is_held_back_until_its_assets_are_known(project):
    project.put("outages/o.csv", OUTAGE)
    project.put("assets/links.csv", "asset_id,parent_id\nL1,B\nT1,L1\n")
    first = night(project)
    assert first.records.assets.empty
    assert "file_held_back" in [finding.code for finding in first.findings]
    project.put("assets/register.csv", REGISTER)
    second = night(project)
    assert second.records.assets["parent_id"].count() == 2
    assert second.tables["source_files"]["rows_accepted"].tolist() == [2, 3, 1]


def test_load_points_add_up_and_a_device_id_that_is_no_device_is_the_failed_asset(project):
    project.put(
        "assets/register.csv", "asset_id,asset_class,installed_on,device\nF,fuse,,fuse\nL,line,1990,\n"
    )
    project.put("customers/c.csv", "year,feeder,customers\n2024,A,300\n2024,B,100\n")
    project.put(
        "outages/o.csv",
        "outage_id,started_at,duration_minutes,customers,device_id,load_point_id\n"
        "2,2024-03-02 10:00,60,4,F,T1\n2,2024-03-02 10:00,60,4,F,T2\n2,2024-03-02 10:00,60,4,F,T2\n"
        "1,2024-03-01 10:00,30,7,L,T3\n",
    )
    records = night(project).records
    records = records._replace(outages=classify(records.outages, Config().causes))
    register = index_register(records.assets, records.conditions, Config())
    history, _ = join_records(records, register, Config())
    outages = history.outages
    assert outages["customers"].tolist() == [7, 8]
    assert outages["asset_id"].fillna("").tolist() == ["L", ""]
    places = history.load_point_rows.groupby("outage_key")["load_point_id"].agg(sorted)
    assert places[outages["outage_key"]].tolist() == [["T3"], ["T1", "T2"]]
    assert history.customers == {2024: 400}
    assert history.feeder_customers["customers"].tolist() == [300, 100]
