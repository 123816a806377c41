"""A later file is believed, and the same rows are never news."""

import gzip
import io
import json
import shutil
import zipfile
from unittest.mock import Mock

import pandas as pd
import pytest

from gridage.history.causes import classify
from gridage.history.join import join_records
from gridage.history.merging import register
from gridage.history.register_index import index_register
from gridage.schemas.config import Config
from gridage.schemas.errors import GridageError
from gridage.store.store import Store
from support import real_file
from support.commands import invoke
from support.nights import export, night

OUTAGES = "outage_id,started_at,duration_minutes,customers,status\n"
ASSETS = "asset_id,asset_class,installed_on\n"


def assets(count):
    return ASSETS + "".join(f"T{number},transformer,1980-03-04\n" for number in range(count))


def in_service(found):
    return int(found.records.assets["retired_on"].isna().sum())


@pytest.fixture
def started(project):
    project.put("outages/other.csv", export(1, month="2023-01"))
    return project


def test_a_register_that_loses_much_waits_for_a_confirmation(started):
    for count, expected in ((100, 100), (96, 96), (70, 96)):
        started.put("assets/gis.csv", assets(count))
        found = night(started)
        assert in_service(found) == expected
    assert "drop 26 of the 96 rows of its earlier version" in found.messages("file_held_back")[0]
    invoke("confirm", started.folder, "assets/gis.csv")
    assert in_service(night(started)) == 70


@pytest.mark.parametrize("why", ["stated", "released"])
def test_adding_keeps_its_meaning_where_it_is_stated_or_was_stored_so(started, why):
    if why == "stated":
        started.configure('[sources.all]\nmode = "add"\n')
    for count, year in ((100, 2026), (70, 2029)):
        started.put("assets/gis.csv", assets(count))
        started.put("works/jobs.csv", f"asset_id,status,year\nT1,committed,{year}\n")
        night(started)
    if why == "released":
        store = Store(started.folder)
        store.ledger.write([{key: one[key] for key in one if key != "format"} for one in store.entries()])
    found = night(started)
    assert (in_service(found), len(found.records.works), found.messages("file_held_back")) == (100, 2, [])


def test_a_renewal_that_is_taken_back_never_happened(started):
    for installed in ("1980-03-04", "2026-03-04", "1980-03-04"):
        started.put("assets/gis.csv", f"{ASSETS}T,transformer,{installed}\n")
        lives = night(started, pd.Timestamp("2026-06-01 00:00Z").to_pydatetime()).records.assets
    assert lives["installed_on"].dt.year.tolist() == [1980]


def test_a_copy_that_is_edited_beside_its_original_is_a_file_of_its_own(started):
    for name, job in (("2030", "T1"), ("2031", "T1"), ("2031", "T2")):
        started.put(f"works/{name}.csv", f"asset_id,status\n{job},committed\n")
        found = night(started)
    assert found.records.works["asset_id"].tolist() == ["T1", "T2"]


def test_a_replacing_source_can_return_to_what_it_said_but_not_by_packing_it(started):
    started.configure('[sources.gis]\nfiles = "assets/*"\nmode = "replace"\n')
    for name, count, expected in (
        ("1.csv", 50, 50),
        ("2.csv", 49, 49),
        ("1.csv.gz", 50, 49),
        ("3.csv", 50, 50),
    ):
        data = assets(count).encode()
        started.put(f"assets/{name}", gzip.compress(data) if name.endswith("gz") else data)
        assert in_service(night(started)) == expected


def test_a_purge_names_a_packed_copy_which_then_undoes_no_correction(started, monkeypatch):
    for name, data in (
        ("a.csv", export(2, 3).encode()),
        ("b.csv", export(3).replace(",60,", ",90,").encode()),
        ("a.csv.gz", gzip.compress(export(2, 3).encode())),
    ):
        started.put(f"outages/{name}", data)
        night(started)
    monkeypatch.setattr("gridage.flows.launch.run", Mock(side_effect=GridageError("No run is needed here.")))
    assert "outages/a.csv.gz is stored" in invoke("purge", started.folder, "outages/a.csv", "--yes")
    assert night(started).records.outages["duration_minutes"].tolist() == [60, 60, 90]


@pytest.mark.parametrize("form", ["parquet", "xlsx"])
def test_an_old_export_in_another_format_undoes_no_correction(started, form):
    started.put("outages/a.csv", export(2, 3))
    night(started)
    started.put("outages/b.csv", export(3).replace(",60,", ",90,"))
    night(started)
    data = io.BytesIO()
    table = pd.read_csv(io.StringIO(export(2, 3)), parse_dates=["started_at"])
    (table.to_parquet if form == "parquet" else table.to_excel)(data, index=False)
    started.put(f"outages/archive.{form}", data.getvalue())
    assert night(started).records.outages["duration_minutes"].tolist() == [60, 60, 90]


STEPS = "7,2024-03-01 10:00,60,5,Closed\n7,2024-03-01 11:00,30,2,Closed\n"


@pytest.mark.parametrize(
    ("config", "later", "left"),
    [
        pytest.param("", "7,2024-03-01 10:00,,,Cancelled\n", [], id="a whole outage"),
        pytest.param("", "7,,,,Cancelled\n", [], id="by its id alone"),
        pytest.param("", "7,2025-03-01 10:00,60,5,Cancelled\n", [7], id="an id that is used again"),
        pytest.param("", STEPS.replace("2,Closed", "2,Void"), [5], id="one step"),
        pytest.param("", STEPS + "7,2024-03-01 10:00,60,5,Duplicate\n", [7], id="a duplicate of a row"),
        pytest.param('keep = { status = ["Closed"] }', "7,2024-03-01 10:00,60,5,X\n", [], id="under keep"),
    ],
)
def test_a_later_file_cancels(project, config, later, left):
    project.configure(f'[sources.oms]\nfiles = "outages/oms*"\nrepeated_ids = "steps"\n{config}')
    project.put("outages/other.csv", export(1, month="2023-01"))
    project.put("outages/oms-1.csv", OUTAGES + STEPS)
    project.put("outages/oms-2.csv", OUTAGES + later)
    found = night(project)
    assert found.records.outages["customers"].tolist()[1:] == left
    cancelled = found.tables["replaced_rows"].query("reason == 'cancelled'")
    assert cancelled["customers"].sum() == 7 - sum(left)


def test_a_row_with_no_id_is_cancelled_and_a_stale_export_does_not_bring_one_back(started):
    header = OUTAGES.replace("\n", ",updated_at\n")
    rows = ",2024-03-01 10:00,60,5,{0},\n8,2024-04-01 10:00,60,5,{0},2024-{1}-02 00:00\n"
    started.put("outages/a.csv", header + rows.format("Closed", "04"))
    started.put("outages/b.csv", header + rows.format("Cancelled", "05"))
    started.put("outages/c.csv", header + "8,2024-04-01 10:00,60,6,Closed,2024-04-03 00:00\n")
    assert len(night(started).records.outages) == 1


@pytest.mark.parametrize("name", ["oms-2.csv", "corrections.csv"])
def test_a_cancelled_row_needs_neither_its_size_nor_the_same_source(project, name):
    project.configure('[sources.oms]\nfiles = "outages/oms*"\n')
    first = [
        "1,2024-03-01 10:00,60,1",
        ",2024-03-02 10:00,60,2",
        "3,2024-03-03 10:00,60,3",
        ",2024-03-04 10:00,60,4",
        ",2024-03-04 10:00,60,5",
        ",2024-03-06 00:00,60,6",
        "7,2024-03-07 10:00,60,7",
    ]
    later = [row.rsplit(",", 2)[0].lstrip("3") + ",," for row in first[:6]] + [",2024-03-07 10:00,60,8"]
    for file, rows, status in (("oms-1.csv", first, "Closed"), (name, later, "Cancelled")):
        project.put(f"outages/{file}", OUTAGES + "".join(f"{row},{status}\n" for row in rows))
        found = night(project)
    # Two outages at one moment, a day with no time, and another size do not say which row is meant.
    assert sorted(found.records.outages["customers"]) == [4, 5, 6, 7]
    assert "a cancelled row fits them: 3," in found.messages("file_in_doubt")[0]


def test_a_cancelled_row_that_is_read_before_its_outage_is_reported_and_one_with_no_outage_is_not(started):
    row = "7,2024-03-01 10:00,60,5,{}\n"
    started.put("outages/cancelled.csv", OUTAGES + row.format("Cancelled"))
    assert not night(started).messages("conflicting_rows")
    started.put("outages/march.csv", OUTAGES + row.format("Closed"))
    assert "beside outages/cancelled.csv, line 2" in night(started).messages("conflicting_rows")[0]
    started.put("outages/march.csv", OUTAGES + row.format("Cancelled"))
    found = night(started)
    assert (len(found.records.outages), found.messages("conflicting_rows")) == (1, [])


@pytest.mark.parametrize(
    "changed",
    [
        lambda text: text.replace("10:00", "11:00"),
        lambda text: text.replace("\n2024", "\nN2024"),
        lambda text: text.replace("\n2024-03-2,", "\nN,").replace(",60,", ",70,"),
        lambda text: (
            text.replace("\n2024", "\nN2024").replace("02 10:00", "02 09:00").replace(",60,", ",70,")
        ),
        lambda text: text.replace("\n2024", "\nN2024").replace("10:00", "09:00"),
    ],
    ids=["times", "ids", "one id and its size", "all three", "ids and earlier times"],
)
def test_a_file_saved_again_with_other_times_or_ids_is_held_back_and_never_doubles(project, changed):
    first = export(1, 2, 3, 4)
    if changed(first).count("11:00"):
        first = "".join(line.partition(",")[2] for line in first.splitlines(keepends=True))
    for text in (first, changed(first)):
        project.put("outages/a.csv", text)
        found = night(project)
        assert found.records.outages["customers"].tolist() == [1, 2, 3, 4]
    assert "gridage forget DIR outages/a.csv --vanished" in found.messages("file_held_back")[0]
    invoke("forget", project.folder, "outages/a.csv", "--vanished")
    found = night(project)
    assert (found.records.outages["version"].tolist(), found.messages("file_held_back")) == ([2] * 4, [])


@pytest.mark.parametrize("cure", ["export", "forget"])
def test_a_day_that_was_held_back_and_saved_over_is_missed_until_it_is_made_good(project, cure):
    for text in (export(1, 2), export(3, 4, 5)[:-8], export(6, 7)):
        project.put("outages/today.csv", text)
        found = night(project)
    assert "lack its outages, which begin on 2024-03-03" in found.messages("file_in_doubt")[0]
    if cure == "export":
        project.put("outages/again.csv", export(3, 4, 5))
    else:
        invoke("forget", project.folder, "outages/today.csv", "--version", 2)
    assert not night(project).messages("file_in_doubt")


def test_an_archive_of_old_exports_undoes_no_correction(project, monkeypatch):
    exports = {"a.csv": export(1, 2), "b.csv": export(3), "c.csv": export(2).replace(",60,", ",90,")}
    for name, text in exports.items():
        project.put(f"outages/{name}", text)
        night(project)
    with zipfile.ZipFile(project.folder / "inbox/outages/old.zip", "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, exports[name])
    project.put("outages/joined.csv", export(1, 2, 3))
    assert night(project).records.outages["duration_minutes"].tolist() == [60, 90, 60]
    project.put("outages/taken-back.csv", export(2))
    assert night(project).records.outages["duration_minutes"].tolist() == [60, 60, 60]
    monkeypatch.setattr("gridage.flows.launch.run", Mock(side_effect=GridageError("No run is needed here.")))
    assert "outages/old.zip is stored" in invoke("purge", project.folder, "outages/a.csv", "--yes")


def test_a_withdrawn_file_stays_so_when_it_is_packed_and_a_copy_brings_it_back(started):
    started.put("outages/a.csv", export(2, 3))
    night(started)
    invoke("forget", started.folder, "outages/a.csv")
    for name, data, count in (
        ("a.csv.gz", gzip.compress(export(2, 3).encode()), 1),
        ("b.csv", export(2, 3), 3),
    ):
        started.put(f"outages/{name}", data)
        assert len(night(started).records.outages) == count


def test_nothing_vanishes_from_a_daily_export_whose_days_are_not_those_of_utc(project):
    project.configure('[network]\ncustomers = 1000\ntimezone = "America/Chicago"\n')
    for day in (1, 2):
        project.put("outages/today.csv", export(day) + f"late{day},2024-03-0{day} 21:00,30,5\n")
        found = night(project)
    assert (len(found.records.outages), found.findings) == (4, [])


def test_a_confirmation_of_vanished_rows_holds_for_later_versions(project):
    for days in ((1, 2, 3), (1, 3)):
        project.put("outages/a.csv", export(*days))
        found = night(project)
    assert found.messages("file_in_doubt")
    invoke("confirm", project.folder, "outages/a.csv")
    project.put("outages/a.csv", export(1, 3, 4))
    found = night(project)
    assert (len(found.records.outages), found.messages("file_in_doubt")) == (4, [])


@pytest.mark.parametrize(("twin_was_listed", "retired"), [(True, ["OLD"]), (False, [])])
def test_an_asset_that_leaves_the_register_is_renumbered_only_to_a_new_id(started, twin_was_listed, retired):
    others = "".join(f"T{number},transformer,{1950 + number},F1\n" for number in range(40))
    old = "OLD,transformer,1995,F1\n"
    twin = "TWIN,transformer,1995,F1\n"
    for rows in (old + twin * twin_was_listed, twin):
        started.put("assets/a.csv", f"asset_id,asset_class,installed_on,feeder_id\n{others}{rows}")
        records = night(started).records
    config = Config()
    records = records._replace(outages=classify(records.outages, config.causes))
    assets = join_records(records, index_register(records.assets, records.conditions, config), config)[
        0
    ].assets
    assert assets.loc[assets["retired_on"].notna(), "asset_id"].tolist() == retired


def test_dropped_duplicates_are_listed_with_their_minutes(started):
    unnamed = ",2024-03-01 10:00,60,5,Closed\n"
    step = "7,2025-03-01 10:00,30,2,Closed\n"
    for more in ("", "9,2025-04-01 10:00,30,2,Closed\n"):
        started.put("outages/a.csv", OUTAGES + 3 * unnamed + 2 * step + more)
        dropped = night(started).tables["replaced_rows"].query("reason == 'duplicate'").sort_values("line")
    assert dropped[["source_file", "line", "year", "customer_minutes"]].to_numpy().tolist() == [
        ["outages/a.csv", 3, 2024, 300],
        ["outages/a.csv", 4, 2024, 300],
        ["outages/a.csv", 6, 2025, 60],
    ]


def test_rows_of_a_line_with_one_id_are_its_parts(started):
    started.put(
        "assets/gis.csv",
        "asset_id,asset_class,installed_on,retired_on,length_km\n"
        "L,line,1980-01-01,,3\nL,line,2000-01-01,,1\nL,line,2000-01-01,,1\nL,cable,1990-01-01,,0.5\n"
        "M,line,1970-01-01,1999-01-01,2\nM,line,1999-01-01,,2\n",
    )
    found = night(started)
    serving = found.records.assets[found.records.assets["retired_on"].isna()].sort_values("asset_id")
    assert serving["asset_id"].tolist() == ["L", "L #2", "M"]
    assert serving["length_km"].tolist() == [4, 0.5, 2]
    assert serving["installed_on"].iloc[0] == pd.Timestamp("1984-12-31")
    assert found.tables["source_files"]["rows_skipped"].sum() == 1


def test_the_segments_of_a_register_keep_all_their_length(started):
    started.put("assets/gis.csv", real_file("records/segments/inbox/assets/register.csv").read_bytes())
    lives = night(started).records.assets
    assert lives["asset_id"].is_unique
    assert lives["length_km"].sum() == pytest.approx(1011.9, abs=0.05)


def test_a_file_that_raises_an_unexpected_error_is_held_back(started, monkeypatch):
    enter = register.enter
    monkeypatch.setattr(
        register, "enter", lambda rows, at: 1 / 0 if "bad" in set(rows["asset_id"]) else enter(rows, at)
    )
    geometry = {"type": "MultiLineString", "coordinates": [[[1, 2], [1, 2.1]], 1, 2.2]}
    feature = {"type": "Feature", "properties": {"asset_id": "a", "asset_class": "c"}, "geometry": geometry}
    started.put("assets/a.csv", assets(30))
    started.put("assets/b.csv", f"{ASSETS}bad,transformer,1980-03-04\n")
    started.put("assets/c.csv", f"{ASSETS}good,transformer,1980-03-04\n")
    started.put("assets/d.geojson", json.dumps({"type": "FeatureCollection", "features": [feature]}))
    for _ in range(2):
        found = night(started)
        assert found.records.assets["asset_id"].str.fullmatch(r"T\d+|good").sum() == 31
        assert "Merging it failed unexpectedly (ZeroDivisionError" in found.messages("file_held_back")[0]
        shutil.rmtree(started.folder / "inbox", ignore_errors=True)


def test_an_error_in_any_reader_holds_its_file_back(started, monkeypatch):
    night(started)
    monkeypatch.setattr("gridage.readers.export.open_tables", lambda *_: {}["a caller's name"])
    started.put("assets/a.csv", assets(3))
    (message,) = night(started).messages("file_held_back")
    assert "Reading it failed unexpectedly (KeyError" in message and "caller" not in message
