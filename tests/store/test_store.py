import gzip
import hashlib
import io
import json
import shutil
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest

from gridage.demo.utility import simulate_utility
from gridage.schemas.errors import GridageError
from gridage.store.atomic import read_record, write_record
from gridage.store.baselines import all_baselines
from gridage.store.integrity import check_all
from gridage.store.ledger import Event
from gridage.store.migration import FORMAT_VERSION, format_of, migrate
from gridage.store.runs import all_runs, record_path
from gridage.store.store import Store
from support.nights import night
from support.projects import Project

EXPORT = "started_at,duration_minutes,customers\n2024-03-01 10:00,60,10\n"


def size_of(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def zipped(data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("register.csv", data)
    return packed.getvalue()


def content_of(data):
    if data.startswith(b"PK"):
        return zipfile.ZipFile(io.BytesIO(data)).read("register.csv")
    return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zipped])
def test_a_register_exported_every_night_is_not_kept_in_full_each_time(tmp_path, pack):
    store, assets, nights = Store(tmp_path), simulate_utility(assets=8000, years=2).assets, []
    for day in range(8):
        assets.loc[day * 1000 : day * 1000 + 5, "customers"] = day
        nights.append(assets.to_csv().encode())
        with store.locked(), store.adding(datetime.now(UTC)) as add:
            add(f"assets/register-{day}.csv", pack(nights[-1]), day)
        if day == 0:
            one_copy = size_of(store.folder)
    assert size_of(store.folder) < 1.2 * one_copy
    assert [content_of(store.blobs.get(version.digest)) for version in store.versions()] == nights


def test_the_cache_does_not_grow_with_nightly_registers(project):
    project.put("outages/a.csv", EXPORT)
    sizes = []
    for day in range(4):
        rows = "".join(f"T{number},transformer,{1950 + number % 60}-03-04,{day}\n" for number in range(5000))
        project.put(f"assets/{day}.csv", "asset_id,asset_class,installed_on,customers\n" + rows)
        assets = night(project).records.assets
        sizes.append(size_of(project.folder / ".cache"))
    assert sizes[-1] < 1.2 * sizes[0]
    assert assets["customers"].tolist() == [3] * 5000


def test_a_newer_format_is_refused_untouched(project):
    project.put("outages/a.csv", EXPORT)
    night(project)
    (project.folder / "store/format.json").write_text(f'{{"format_version": {FORMAT_VERSION + 1}}}')
    before = size_of(project.folder)
    with pytest.raises(GridageError, match="Upgrade gridage"):
        project.run()
    assert size_of(project.folder) == before


def test_a_damaged_cache_is_made_again_and_a_damaged_store_is_named(project):
    project.put("outages/a.csv", EXPORT)
    project.run()
    for path in (project.folder / ".cache").rglob("*.*"):
        path.write_bytes(path.read_bytes()[:9])
    assert project.run().tables["outages"]["customers"].to_pylist() == [10]
    project.clear(".cache", "inbox")
    (blob,) = (project.folder / "store/files").iterdir()
    blob.write_bytes(blob.read_bytes()[:-3])
    with pytest.raises(
        GridageError, match=rf"outages/a\.csv .* store/files/{blob.name} is missing or damaged"
    ):
        project.run()


def test_a_migration_that_is_stopped_goes_on(tmp_path, monkeypatch):
    fixture = Path(__file__).parent / "format-1"
    for writes in range(16):
        store, left = Store(shutil.copytree(fixture, tmp_path / str(writes))), iter(range(writes))

        def replace(path, target, left=left, replace=Path.replace):
            if next(left, None) is None:
                raise KeyboardInterrupt
            return replace(path, target)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Path, "replace", replace)
            migrate(store.folder)
        for version in store.versions():  # Reading is enough to finish it.
            content = store.blobs.get(version.digest)
            repacked = version.source_file.endswith(".gz")
            assert repacked or hashlib.sha256(content).hexdigest() == version.digest
            assert version.released
        assert check_all(store, repair=False) == []
        assert format_of(store.folder) == FORMAT_VERSION
        assert [(run.number, run.run_id[-4:]) for run in all_runs(store)] == [
            (-3, "4f4a"),
            (-2, "6457"),
            (-1, "6cac"),
        ]
        assert max(len(path.name) for path in store.blobs.folder.iterdir()) < 40


def test_a_migration_cleans_the_records_that_hold_a_password(tmp_path):
    store = Store(shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "old"))
    source = '[sources.oms]\nkind = "outages"\nquery = "x"\ndatabase = "writer:s3cret@host/bi"'
    leaks = [
        {"configuration": source},
        {
            "configuration": source,
            "error": "Nothing.\n[sources.oms]: writer:s3cret@host/bi could not be read.",
        },
        {"configuration": 'publish = "w:s3cret@host"', "error": "gridage.toml: publish is 'w:s3cret@host'."},
    ]
    for path, leak in zip(sorted(store.folder.glob("runs/*.json")), leaks, strict=True):
        path.write_text(json.dumps(json.loads(path.read_text()) | leak))
    migrate(store.folder)
    assert len(all_runs(store)) == 3
    assert not [path for path in store.folder.rglob("*.*") if b"s3cret" in path.read_bytes()]


def test_a_migration_cleans_passwords_and_records_the_published_history(tmp_path):
    store = Store(shutil.copytree(Path(__file__).parent / "format-2", tmp_path / "old"))
    run = all_runs(store)[-1]
    record = read_record(record_path(store, run.run_id))
    leak = {"configuration": '[publish]\npostgres = "writer:s3cret@host/bi"\n'}
    write_record(record_path(store, run.run_id), record | leak)
    output = store.project / "output/parquet"
    output.mkdir(parents=True)
    year = {"year": 2024, "whole_year": True, "period_end": "2024-12-31", "saidi": 70.2}
    pd.DataFrame({"run_id": [run.run_id]}).to_parquet(output / "runs.parquet")
    pd.DataFrame([year]).to_parquet(output / "reliability_indices.parquet")
    migrate(store.folder)
    assert all_runs(store)[-1].history == [year]
    assert "s3cret" not in record_path(store, run.run_id).read_text()


def test_a_project_saved_in_format_3_opens_whole(tmp_path):
    """The fixture's README says what its store holds."""
    project = Project(shutil.copytree(Path(__file__).parent / "format-3", tmp_path / "old"), None)
    store = Store(project.folder)
    assert check_all(store, repair=False) == []
    assert {found["event"] for found in store.entries()} == set(Event)
    records = night(project).records
    assert records.outages[["outage_id", "customers"]].to_numpy().tolist()[-2:] == [["long", 2], ["n1", 13]]
    assert records.works["year"].tolist() == [2031]
    (baseline,) = all_baselines(store)
    assert baseline.table("reliability_indices")["saidi"].tolist() == pytest.approx([128.16])
    assert baseline.run.history[0]["saidi"] == pytest.approx(128.16)


def test_a_project_saved_in_format_2_opens_whole(tmp_path):
    """The fixture's README says what its store holds."""
    project = Project(shutil.copytree(Path(__file__).parent / "format-2", tmp_path / "old"), None)
    store = Store(project.folder)
    assert check_all(store, repair=False) == []
    assert format_of(store.folder) == 2  # Reading it changes nothing.
    assert night(project).records.outages["outage_id"].tolist() == ["1", "2", "4", "5", "long"]
    assert max(len(str(path.relative_to(project.folder))) for path in project.folder.rglob("*")) < 70


def test_a_project_saved_in_format_1_opens_whole(tmp_path):
    """The fixture's README says what its store holds."""
    project = Project(shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "old"), None)
    result = project.run()
    assert project.rows("SELECT outage_id, customers, asset_key FROM outages WHERE customers <> 10") == [
        ("2", 25, "T2@1972-03-04")
    ]
    assert project.rows("SELECT count(*), sum(customer_minutes) FROM outages") == [(4, 3300)]
    assert project.rows("SELECT count(*), count(retired_on), sum(retired_by_absence::INT) FROM assets") == [
        (200, 50, 50)
    ]
    assert project.column("SELECT condition_state FROM outages WHERE outage_id = '2'") == [3]
    assert project.column("SELECT customers_served FROM reliability_indices") == [500]
    assert list(result.held_back) == ["outages/broken.csv"]
    first, *_ = runs = project.column(
        "SELECT run_id FROM runs WHERE status = 'completed' ORDER BY started_at"
    )
    assert (len(runs), project.column("SELECT count(DISTINCT run_id) FROM forecast_history")) == (4, [4])
    assert project.run(replay=first).tables["outages"]["customers"].to_pylist() == [10, 10, 10, 10, 999]
