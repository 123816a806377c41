"""Personal data: what is published, and what `gridage purge` erases."""

import socket
import zipfile

import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

from gridage.cli.main import app
from gridage.schemas.errors import GridageError, UsageError
from gridage.store import purging
from gridage.store.store import Store
from support.commands import invoke
from support.nights import night

HEADER = "outage_id,started_at,duration_minutes,customers,cause,caller\n"


def rows(first, last, cause="tree"):
    return "".join(
        f"{n * 7919},2024-03-{n % 28 + 1:02d} 10:{n % 60:02d},{n + 5},{n},{cause},Name{n}\n"
        for n in range(first, last)
    )


def places_of(word, project, parts=("store", ".cache", "output")):
    """The files in which a word can be found, once they are unpacked."""
    store, found = Store(project.folder), []
    for path in (path for part in parts for path in (project.folder / part).rglob("*") if path.is_file()):
        content = path.read_bytes()
        if path.suffix == ".zst":
            content = store.blobs.get(path.name)
        elif path.suffix == ".parquet":
            content = repr(pq.read_table(path).to_pylist()).encode()
        elif zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                content = b"".join(map(archive.read, archive.namelist()))
        found += [path.name] * (word.encode() in content)
    return found


def test_unused_cells_are_never_published_and_a_purge_leaves_no_trace(project):
    faults = "x1,2024-03-05 10:00,-7,3,tree,Dialysis\nx2,soon,5,3,tree,Dialysis\nx3,Dialysis,,,,,,,Dialysis\n"
    project.put("outages/a.csv", HEADER + rows(0, 400) + rows(500, 501, "Secret") + faults)
    first = project.run()
    assert first.tables["rejected_rows"].num_rows == 3
    assert places_of("Dialysis", project, ["output"]) == []
    assert "outages.parquet" in places_of("Secret", project)

    project.put("outages/b.csv", HEADER + rows(0, 401))
    project.put("outages/c.csv", HEADER + rows(0, 402))
    project.put("outages/a.csv", HEADER + rows(0, 399) + rows(501, 502, "Secret"))
    night(project)
    store = Store(project.folder)
    assert [bool(store.blobs.base_of(one.digest)) for one in store.versions()] == [False, True, True, True]
    (project.folder / "output/as-of-2024-03-20").mkdir()
    (project.folder / "output/as-of-2024-03-20/report.html").write_text("Secret")
    (project.folder / "output/report.pdf").write_text("notes")

    written = {path.name for path in (project.folder / "output").iterdir()}
    assert {name for name in written if not purging._OUTPUTS.fullmatch(name)} == {"report.pdf"}

    with pytest.raises(UsageError, match="--yes"):
        invoke("purge", project.folder, "outages/a.csv")
    assert "The inbox still has" in invoke("purge", project.folder, "outages/a.csv", "--yes")
    assert places_of("Secret", project) == places_of("Dialysis", project) == []
    assert project.rows("SELECT count(*) FROM outages") == [(402,)]
    assert (project.folder / "output/report.pdf").exists()
    assert invoke("stored", project.folder, "outages/b.csv") == HEADER + rows(0, 401)
    assert invoke("stored", project.folder, "outages/c.csv") == HEADER + rows(0, 402)
    assert "The store is whole" in invoke("verify", project.folder, "--repair")
    assert places_of("Secret", project) == []
    with pytest.raises(GridageError, match="erased with `gridage purge`"):
        project.run(replay=first.run_id)


def test_a_purge_that_cannot_reach_postgresql_needs_attention(project):
    project.put("outages/a.csv", HEADER + rows(0, 30))
    project.put("outages/b.csv", HEADER + rows(30, 60))
    night(project)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"postgresql://writer@127.0.0.1:{closed.getsockname()[1]}/bi"
        (project.folder / "gridage.toml").write_text(f'[publish]\npostgres = "{url}"\n')
        for name, words in (("a", "holds the erased rows"), ("b", "PostgreSQL is as it was")):
            result = CliRunner().invoke(app, ["purge", str(project.folder), f"outages/{name}.csv", "--yes"])
            assert result.exit_code == 3 and words in result.stdout
