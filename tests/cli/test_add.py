import json

import pytest
from typer.testing import CliRunner

from gridage.cli.main import app
from gridage.schemas.config.loading import load_config
from gridage.schemas.errors import GridageError
from support import real_file
from support.nights import night

HEAD = "Inicio,Duración,Clientes afectados\n"
FIRST, SECOND = "03/04/2024 10:00,2,5\n", "05/04/2024 10:00,1,7\n"


def add(project, file, *options, content=None, answers=None):
    """`file` is a path, or the name of a file to write `content` to."""
    if content is not None:
        file = project.folder.parent / file
        file.write_text(content, encoding="utf-8")
    return CliRunner().invoke(app, ["add", str(project.folder), str(file), *options], input=answers)


def checked(project, name):
    arguments = ["check", str(project.folder / "inbox" / name), "--project", str(project.folder), "--json"]
    return json.loads(CliRunner().invoke(app, arguments).stdout)


def test_with_yes_nothing_is_guessed_and_nothing_is_written(project):
    before = (project.folder / "gridage.toml").read_text()
    done = add(project, "a.csv", "--yes", content=HEAD + FIRST)
    assert (done.exit_code, "date_order" in done.stderr, "duration_unit" in done.stderr) == (1, True, True)
    assert ((project.folder / "gridage.toml").read_text(), list(project.folder.rglob("*.csv"))) == (
        before,
        [],
    )


def test_answers_become_a_block_that_later_exports_share(project):
    project.configure("# Mine.\n[network]\ncustomers = 1000  # About.\n")
    done = add(project, "oms-2024-04.csv", content=HEAD + FIRST, answers="7\n1\nhours\n\n")
    assert done.exit_code == 0, done.output
    assert add(project, "again.csv", "--yes", content=HEAD + FIRST + SECOND).exit_code == 0
    project.put("outages/oms-2024-05.csv", HEAD + SECOND)
    assert night(project).records.outages["customer_minutes"].tolist() == [600, 420]
    assert load_config(project.folder).sources["oms"].files == ["outages/oms-*.csv", "outages/again.csv"]
    assert (
        (project.folder / "gridage.toml")
        .read_text()
        .startswith("# Mine.\n[network]\ncustomers = 1000  # About.")
    )


def test_a_file_that_needed_no_block_joins_the_block_of_its_successor(project):
    head = "start,minutes,customers\n"
    assert add(project, "a.csv", "--yes", content=head + FIRST + "13/04/2024 10:00,1,1").exit_code == 0
    assert not load_config(project.folder).sources
    assert add(project, "b.csv", content=head + FIRST, answers="1\n").exit_code == 0
    assert len(night(project).records.outages) == 2


def test_planned_work_lends_its_answer_to_no_other_file(project):
    head = "start,minutes,customers\n"
    assert add(project, "planned.csv", content=head + "2024-03-01 10:00,60,5", answers="\n\n").exit_code == 0
    assert add(project, "faults.csv", "--yes", content=head + "2024-03-02 10:00,60,7").exit_code == 0
    assert night(project).records.outages["planned"].fillna(False).tolist() == [True, False]


def test_a_block_for_other_files_is_left_as_it_is(project):
    project.configure(
        '[network]\ncustomers = 9\n\n# Old.\n[sources.old]\nfiles = "outages/*"\ncolumns.started_at = "X"\n'
    )
    project.put("outages/old.csv", "X\n2020-01-01")
    assert add(project, "new.csv", "--yes", content="Beginn,Dauer (min)\n2024-01-01,5").exit_code == 0
    assert list(load_config(project.folder).sources) == ["new", "old"]
    assert len(night(project).records.outages) == 2


def test_the_column_of_asset_ids_is_the_one_that_joins_the_register(project):
    register = "id,type,installed\n" + "".join(f"T-{n},pole,1980\n" for n in range(9))
    assert add(project, "poles.csv", "--yes", content=register).exit_code == 0
    outages = "start,minutes,customers,Foo,Bar\n2024-01-01,5,1,K-1,T-3\n2024-01-02,6,2,K-2,T-8\n"
    assert add(project, "log.csv", "--yes", content=outages).exit_code == 0
    assert checked(project, "outages/log.csv")["columns"]["asset_id"] == "Bar"


def test_a_file_that_no_run_has_stored_is_never_overwritten(project):
    project.put("outages/a.csv", "start\n2024-01-01")
    assert isinstance(add(project, "a.csv", "--yes", content="start\n2024-01-02").exception, GridageError)
    night(project)
    assert add(project, "a.csv", "--yes", content="start\n2024-01-02").exit_code == 0


def test_saying_no_or_nothing_changes_nothing(project):
    for content, answers in (("start\n2024-01-01", "n\n"), (HEAD + FIRST, "")):
        assert "othing was changed" in str(add(project, "a.csv", content=content, answers=answers).exception)
    assert not list(project.folder.rglob("*.csv"))


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("assets", "Pole No,Year installed\n1,1980\n2,1990"),
        ("conditions", "Asset ID,Date,Condition\n1,2020-01-13,2"),
        ("customers", "Year,Customers\n2020,500"),
        ("totals", "Year,SAIDI,Customers\n2020,90,500"),
        ("works", "Asset ID,Status,Year\n1,committed,2030"),
    ],
)
def test_the_kind_is_told_from_the_content(project, kind, content):
    assert add(project, "a.csv", "--yes", content=content).exit_code == 0
    assert (project.folder / "inbox" / kind / "a.csv").read_text() == content


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "california-shutoffs.xlsx",
            {"outages": 2460, "customers": 2_337_394, "first": "2013-10-05T06:02:00"},
        ),
        ("sce-2019.csv", {"outages": 235, "customers": 183_235, "customer_minutes": 326_029_557}),
        ("ssen-two-rows.csv", {"customers": 3, "customer_minutes": 15}),
        ("edeq-2023.csv.gz", {"accepted": 12_524, "planned": 2299}),
        ("bolivia.csv.gz", {"accepted": 4544, "first": "2005-08-27T07:51:00"}),
        ("doe-2000-2014.csv", {"rows": 1652, "rejected": 18}),
        (
            "transformer-register.csv",
            {"accepted": 452, "dated": 337, "first": "1946-07-01", "last": "2014-07-01"},
        ),
    ],
)
def test_public_files_need_no_answers(project, name, expected):
    assert add(project, real_file(f"more-exports/{name}"), "--yes").exit_code == 0
    summary = checked(project, f"{'assets' if 'register' in name else 'outages'}/{name}")
    assert {key: summary[key] for key in expected} == expected


def test_marylands_snapshots_are_refused(project):
    done = add(project, real_file("more-exports/maryland-snapshots.csv"), "--yes")
    assert (done.exit_code, "snapshots" in done.stderr) == (1, True)


def test_kitchener_comes_right_by_the_answers_that_are_offered_first(project):
    for name in ("mains.csv", "breaks.csv"):
        assert add(project, real_file(f"kitchener/{name}"), answers="\n" * 20).exit_code == 0
    mains, breaks = checked(project, "assets/mains.csv"), checked(project, "outages/breaks.csv")
    assert list(mains["columns"].values()) == ["WATMAINID", "MATERIAL", "INSTALLATION_DATE", "Shape__Length"]
    assert mains["formats"]["length_km"] == "m"
    expected = {"started_at": "Incident date", "outage_id": "Wat Break Incident ID"}
    expected |= {"cause": "Apparent cause of break", "asset_id": "Related Asset ID"}
    assert expected.items() <= breaks["columns"].items()


def test_adding_ends_with_figures_that_the_user_can_recognise(project):
    rows = "2023-05-13,10,5\n2024-05-13,30,2\n2024-06-13,50,1"
    shown = add(project, "a.csv", "--yes", content=f"start,minutes,customers\n{rows}").output.split()
    assert "2023 1 5 50 10 2024 2 3 110 40" in " ".join(shown)
    register = "id,type,installed,km\n1,cable,1980,1.5\n2,cable,1990,2"
    assert "cable 2 3.5 1985" in " ".join(add(project, "b.csv", "--yes", content=register).output.split())


def test_customers_by_region_and_by_feeder_are_shown_once(project):
    counts = "year,region,feeder_id,customers\n2024,N,,70\n2024,S,,30\n2024,N,F1,70\n2024,S,F2,20"
    assert "2024 100 " in " ".join(add(project, "c.csv", "--yes", content=counts).output.split())


def test_with_yes_neither_a_kind_nor_a_missing_duration_is_assumed(project):
    assert "--kind" in str(add(project, "a.csv", "--yes", content="x,y\n1,a\n2,b").exception)
    done = add(project, "a.csv", "--yes", content="start,customers,Weighted duration xy\n2024-01-13,5,70")
    assert (done.exit_code, "Weighted duration xy" in done.stderr) == (1, True)


def test_a_file_of_links_keeps_the_classes_of_the_register(project):
    register = "id,type,installed\nB,breaker,1990\nL,line,1980\nT,transformer,1985"
    assert add(project, "register.csv", "--yes", content=register).exit_code == 0
    done = add(project, "links.csv", "--yes", content="Asset ID,Fed from\nL,B\nT,L")
    assert "the sources reach 3 of 3 assets" in done.output
    project.put("outages/a.csv", "start\n2024-01-01")
    assert sorted(night(project).records.assets["asset_class"]) == ["breaker", "line", "transformer"]


def test_mux_energias_network_is_traced_from_its_raw_files(project):
    assert add(project, real_file("mux/branches.csv"), "--yes").exit_code == 0
    for name in ("transformers", "sources"):
        assert add(project, real_file(f"mux/{name}.csv"), "--yes").exit_code == 0
        network = checked(project, "assets/branches.csv")["network"]
        assert [network[key] for key in ("zones", "customers", "warnings")] == [90, 7380 + 5113, []]


LINES = "id,asset_class,from_node,to_node,installed_on\n" + "".join(
    f"{n},line,n{n},n{n + 1},199{n}\n" for n in range(1, 6)
)


def test_add_asks_where_supply_enters_if_no_breaker_shows_it(project):
    done = add(project, "lines.csv", content=LINES, answers="y\nn9\nn1\n")
    assert 'No asset has the node "n9"' in done.output
    network = checked(project, "assets/lines.csv")["network"]
    assert (network["assets"], network["first_sources"]) == (6, ["source n1"])


def test_a_layer_does_not_get_the_class_of_another_with_the_same_headers(project):
    for name, row in (("CircuitBreaker", "B,a,b"), ("Fuses", "F,b,c"), ("more fuses", "G,c,d")):
        content = f"id,from_node,to_node,installed_on\n{row},1990\n"
        assert add(project, f"{name}.csv", "--yes", content=content).exit_code == 0
    project.put("outages/o.csv", "started_at,duration_minutes,customers\n2024-03-01 10:00,60,5\n")
    assets = night(project).records.assets.sort_values("asset_id")
    assert assets["asset_class"].tolist() == ["circuit_breaker", "fuse", "fuse"]
    assert assets["device"].tolist() == ["breaker", "fuse", "fuse"]


def test_a_layer_that_numbers_its_own_ids_does_not_overwrite_another(project):
    layer = "id,node,installed_on\n1,n6,2001\n2,n5,2002\n3,n1,2003\n"
    project.put("assets/lines.csv", LINES)
    assert "asset_class (constant)" in add(project, "PoleTransformers.csv", "--yes", content=layer).output
    assert (
        load_config(project.folder).sources["poletransformers"].constants["asset_class"] == "pole_transformer"
    )
    (project.folder / "inbox/assets/PoleTransformers.csv").rename(project.folder / "inbox/assets/other.csv")
    project.put("outages/o.csv", "started_at,duration_minutes,customers\n2024-03-01 10:00,60,5\n")
    found = night(project)
    assert found.records.assets["from_node"].tolist() == ["n1", "n2", "n3", "n4", "n5"]
    assert any("assets at other nodes" in finding.message for finding in found.findings)


def test_a_code_page_is_shown_with_a_sample_and_written_into_the_block(project):
    file = project.folder.parent / "log.csv"
    file.write_bytes("started_at;cause\n2024-01-01;Dožitie a opotrebovanie\n".encode("cp1250"))
    assert "its accented text reads: Dožitie" in " ".join(add(project, file, "--yes").stdout.split())
    assert [source.encoding for source in load_config(project.folder).sources.values()] == ["cp1250"]


def test_a_question_that_is_skipped_stays_a_doubt(project):
    content = "start,minutes,CUST_AFF,Customers verified\n2024-01-13,5,7,9\n2024-01-14,6,8,3"
    assert "will hold it back" in add(project, "a.csv", content=content, answers="skip\ny\n").output
    assert "Customers verified" in checked(project, "outages/a.csv")["held_back"]


def test_a_company_s_own_words_are_explained_in_words(project):
    content = (
        "asset_id,asset_class,parent_id,NORMALPOSITION,length_km\n"
        "B,Feeder CB,,Closed,\nS,Solid Blade,B,Closed,\nL,line,S,,1\nT,Feeder CB,L,Open,"
    )
    done = add(project, "gis.csv", content=content, answers="5\nSwitch\n\nno\n\n\n")
    assert done.exit_code == 0, done.output
    assert "Type one of breaker, fuse, none, recloser, source, switch" in done.output
    assert load_config(project.folder).sources["gis"].values == {
        "device": {"Solid Blade": "switch", "Feeder CB": "breaker"},
        "normally_open": {"Closed": "false", "Open": "true"},
    }
