"""Whatever happens to one file of the store or the cache, the next run is right or names the cure."""

import random
import shutil

import pandas as pd
import pytest

from gridage.schemas.errors import GridageError
from gridage.schemas.inputs import INPUTS
from gridage.store import integrity
from gridage.store.runs import all_runs
from gridage.store.store import Store
from support.commands import invoke
from support.nights import export, night
from support.projects import Project

REGISTER = "asset_id,asset_class,installed_on\n" + "".join(
    f"T{number * 7919},transformer,{1950 + number % 60}-03-04\n" for number in range(300)
)


@pytest.fixture(scope="module")
def two_nights(tmp_path_factory):
    """A project after its second run, and a copy of it after its first. The second register is a patch."""
    folder = tmp_path_factory.mktemp("integrity")
    project = Project(folder / "today")
    project.put("outages/a.csv", export(*range(1, 9)) + "bad,2024-03-09 10:00,-5,1\n")
    project.put("assets/gis.csv", REGISTER)
    project.run()
    shutil.copytree(project.folder, folder / "yesterday")
    project.put("outages/b.csv", export(11, 12))
    project.put("assets/gis.csv", REGISTER + "new,transformer,2020-01-01\n")
    project.run()
    return folder


@pytest.fixture
def used(two_nights, tmp_path):
    return Project(shutil.copytree(two_nights / "today", tmp_path / "copy"), None)


def stored_path(project, name, index=-1):
    store = Store(project.folder)
    return store.blobs.path([one for one in store.versions() if one.source_file == name][index].digest)


def frames_of(found):
    return [*(getattr(found.records, kind) for kind in INPUTS), *found.tables.values()]


def flip(path, chance):
    data = bytearray(path.read_bytes())
    data[chance.randrange(len(data))] ^= 1 << chance.randrange(8)
    path.write_bytes(data)


def test_any_one_damaged_file_gives_the_right_records_or_a_cure(two_nights, tmp_path):
    today, chance, refusals = two_nights / "today", random.Random(17), 0
    right = night(Project(shutil.copytree(today, tmp_path / "right"), None))
    names = sorted(
        path.relative_to(today)
        for part in ("store", ".cache")
        for path in (today / part).rglob("*.*")
        if path.is_file()
    )
    assert len(names) > 20
    for number, name in enumerate(names * 2):
        folder = shutil.copytree(today, tmp_path / str(number), ignore=shutil.ignore_patterns("output"))
        project, path, older = Project(folder, None), folder / name, two_nights / "yesterday" / name
        if number < len(names):
            flip(path, chance)
        elif older.exists() and older.read_bytes() != path.read_bytes():
            shutil.copy(older, path)
        else:
            chance.choice(
                [path.unlink, lambda path=path: path.write_bytes(path.read_bytes()[: chance.choice([0, 9])])]
            )()
        if name.parts[:2] == ("store", "files") or name.suffix == ".rows":
            shutil.rmtree(folder / ".cache" / "merged")  # Else nothing would need the damaged file.
        if name.parts[:2] == ("store", "files"):
            shutil.rmtree(folder / ".cache")
        try:
            found = night(project)
        except GridageError as error:
            assert name.parts[0] == "store" and ("backup" in str(error) or "--repair" in str(error)), name
            refusals += 1
            continue
        for ours, theirs in zip(frames_of(found), frames_of(right), strict=True):
            pd.testing.assert_frame_equal(ours, theirs, check_exact=True, obj=str(name))
    assert 0 < refusals <= 4  # The format file, and the first register, which the inbox no longer has.


def test_every_flipped_bit_of_the_store_is_seen(used):
    store, chance = Store(used.folder), random.Random(3)
    paths = [path for path in sorted(store.folder.rglob("*.*")) if path.name != "format.json"]
    for path in paths * 10:
        whole = path.read_bytes()
        flip(path, chance)
        assert integrity.check_all(store, repair=False), path
        path.write_bytes(whole)
    assert integrity.check_all(store, repair=False) == []


def test_verify_names_the_file_and_repairs_it_from_the_inbox(used):
    assert "The store is whole" in invoke("verify", used.folder)
    flip(stored_path(used, "outages/a.csv"), random.Random(1))
    found, *_ = integrity.check_all(Store(used.folder), repair=False)
    assert "outages/a.csv (version 2" in found.message and "still in the inbox" in found.message
    with pytest.raises(GridageError, match="not whole"):
        invoke("verify", used.folder)
    (used.folder / "inbox/outages/a.csv").rename(used.folder / "inbox/outages/renamed.csv")
    (used.folder / "store/format.json").write_text("{")
    assert "restored from the inbox" in invoke("verify", used.folder, "--repair")
    used.clear("inbox")
    assert invoke("stored", used.folder, "outages/a.csv").startswith(export(1, 2))


def test_each_run_checks_the_next_part_and_keeps_asking_about_damage(used, monkeypatch):
    monkeypatch.setattr(integrity, "NIGHTLY_FILES", 1)
    flip(stored_path(used, "outages/b.csv"), random.Random(1))
    used.clear("inbox")
    progress, seen = None, []
    for _ in range(6):
        findings, progress = integrity.check_part(Store(used.folder), progress)
        seen.append([found.subject for found in findings])
    assert seen[0] == [] and seen[3:] == [["outages/b.csv"]] * 3
    monkeypatch.undo()
    assert [found.code for found in used.run().needs_attention] == ["store_damaged"]
    invoke("forget", used.folder, "outages/b.csv", "--version", 4)
    assert night(used).messages("store_damaged") == []


def test_a_lost_base_leaves_the_latest_register_to_be_repaired(used):
    stored_path(used, "assets/gis.csv", 0).unlink()
    codes = [found.code for found in integrity.check_all(Store(used.folder), repair=True)]
    assert codes == ["store_damaged", "store_repaired"]
    invoke("forget", used.folder, "assets/gis.csv", "--version", 1)
    used.clear("inbox", ".cache")
    assert len(night(used).records.assets) == 301


def test_yesterdays_ledger_loses_no_row(used, two_nights):
    used.clear("inbox")
    shutil.copy(two_nights / "yesterday/store/ledger.json", used.folder / "store")
    found = night(used)
    assert (len(found.records.outages), len(found.messages("store_repaired"))) == (10, 1)
    for name in ("ledger.json", "ledger.copy.json"):
        shutil.copy(two_nights / "yesterday/store" / name, used.folder / "store")
    used.clear("output")
    with pytest.raises(GridageError, match="The store is an old one"):
        night(used)
    invoke("confirm", used.folder, "--store")
    assert len(night(used).records.outages) == 8


def test_a_store_from_an_older_backup_is_refused_until_it_is_confirmed(used, two_nights):
    used.clear("inbox", "store")
    shutil.copytree(two_nights / "yesterday/store", used.folder / "store")
    for _ in range(3):  # Decisions make the ledger as long as it was, and hide nothing.
        invoke("confirm", used.folder, "outages/a.csv")
    for repair in ([], ["--repair"]):
        with pytest.raises(GridageError, match="not whole"):
            invoke("verify", used.folder, *repair)
    with pytest.raises(GridageError, match=r"assets/gis.csv and outages/b.csv.*confirm DIR --store"):
        used.run()
    assert used.column("SELECT count(*) FROM outages") == [10]
    invoke("confirm", used.folder, "--store")
    assert "The store is whole" in invoke("verify", used.folder)
    assert len(night(used).records.outages) == 8


def test_an_empty_run_record_and_the_files_of_macos_block_nothing(used):
    first, second = sorted((used.folder / "store/runs").iterdir())
    first.write_bytes(b"")
    shutil.copy(second, second.with_name(f"{second.stem} (conflicted copy).json"))
    for path in [*(used.folder / "store").rglob("*.*"), *(used.folder / ".cache").rglob("*.*")]:
        path.with_name(f"._{path.name}").write_bytes(b"\x00\x05\x16\x07")
    result = used.run()
    assert result.needs_attention == []
    assert first.name in used.warnings("run_record_damaged")[0]
    assert [run.run_id for run in all_runs(Store(used.folder))] == [second.stem, result.run_id]
