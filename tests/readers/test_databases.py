"""Sources that are queries, on SQLite and on a real PostgreSQL server."""

import sqlite3
from contextlib import closing

import pytest

from gridage.schemas.config.loading import parse_config
from gridage.schemas.errors import ConfigError
from gridage.store.store import Store
from support.nights import night

ROWS = "('A', '2024-03-01 10:00:00', 1.5, 100), ('B', '2024-03-02 10:00:00', 0.125, 7)"
COLUMNS = "ref text, start timestamp, hours numeric, customers int"
TABLE = f"CREATE TABLE log ({COLUMNS}); INSERT INTO log VALUES {ROWS}"


def configure(project, url, query="SELECT * FROM log WHERE ref NOT LIKE '%:x'"):
    project.configure(
        f'[network]\ncustomers = 1000\n[sources.oms]\nkind = "outages"\ndatabase = "{url}"\nquery = "{query}"'
    )


def minutes(project):
    return night(project).records.outages["customer_minutes"].tolist()


def in_sqlite(project, statements):
    with closing(sqlite3.connect(project.folder / "oms.db")) as connection:
        connection.executescript(statements)


def test_each_new_result_is_a_version_that_corrects_the_last(project):
    configure(project, "sqlite:///oms.db")
    in_sqlite(project, TABLE)
    assert minutes(project) == [9000, 52.5]
    in_sqlite(
        project,
        "CREATE TABLE t AS SELECT * FROM log ORDER BY ref DESC; DROP TABLE log; ALTER TABLE t RENAME TO log",
    )
    assert minutes(project) == [9000, 52.5]
    in_sqlite(
        project,
        "UPDATE log SET customers = 'UNK' WHERE ref = 'B'; UPDATE log SET customers = 10 WHERE ref = 'A'",
    )
    assert minutes(project)[0] == 900
    assert [version.source_file for version in Store(project.folder).versions()] == [
        "outages/oms.database"
    ] * 2


@pytest.mark.parametrize(
    ("url", "query", "cause"),
    [
        ("sqlite:///gone.db", "SELECT 1", "unable to open"),
        ("sqlite:///oms.db", "SELECT * FROM lgo", "no such table"),
        ("sqlite:///oms.db", "DELETE FROM log", "readonly"),
        ("sqlite:///${NOT_SET_ANYWHERE}", "SELECT 1", "NOT_SET_ANYWHERE is not set"),
        ("writer:s3cret@host/bi", "SELECT 1", "URL"),
    ],
)
def test_a_source_that_fails_keeps_its_last_result(project, url, query, cause):
    configure(project, "sqlite:///oms.db")
    in_sqlite(project, TABLE)
    night(project)
    configure(project, url, query)
    tonight = night(project)
    assert cause in tonight.messages("source_unreachable")[0]
    assert "s3cret" not in tonight.messages("source_unreachable")[0]
    assert len(tonight.records.outages) == 2
    assert not (project.folder / "gone.db").exists()


def test_postgresql_with_a_password_that_is_never_kept(project, postgres, monkeypatch):
    postgres.execute(TABLE.replace("timestamp", "timestamptz").replace(":00'", ":00+02'"))
    monkeypatch.setenv("OMS_PASSWORD", postgres.password)
    configure(project, postgres.url.replace(postgres.password, "${OMS_PASSWORD}"))
    first = project.run()
    assert project.rows("SELECT hour(started_at), customer_minutes FROM outages") == [(8, 9000), (8, 52.5)]
    postgres.execute("UPDATE log SET customers = 1")
    assert minutes(project) == [90, 7.5]
    with postgres.unreachable() as down:
        configure(project, down.url)
        assert [found.code for found in project.run().needs_attention] == ["source_unreachable"]
        replayed = project.run(replay=first.run_id)
    assert replayed.tables["outages"]["customer_minutes"].to_pylist() == [9000, 52.5]
    kept = [path for path in project.folder.rglob("*") if path.is_file() and path.name != "gridage.toml"]
    assert not [path for path in kept if postgres.password.encode() in path.read_bytes()]


def test_a_query_cannot_change_postgresql(project, postgres):
    postgres.execute(TABLE)
    project.put("outages/a.csv", "start\n2024-01-01")
    configure(project, postgres.url, "WITH gone AS (DELETE FROM log RETURNING *) SELECT * FROM gone")
    assert night(project).messages("source_unreachable")
    assert postgres.execute("SELECT count(*) FROM log") == [(2,)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('database = "postgresql://me:s3cret@db/x"', "Add kind and query"),
        ('kind = "faults"\ndatabase = "x"\nquery = "y"', "not a kind"),
        ('kind = "assets"\ndatabase = "x"\nquery = "y"\ncolumns.cause = "z"', "assets have no column cause"),
        ('database = ["postgresql://me:s3cret@db/x"]', "database"),
    ],
)
def test_a_wrong_block_is_refused_without_its_password(keys, message):
    with pytest.raises(ConfigError, match=message) as error:
        parse_config(f"[sources.oms]\n{keys}")
    assert "s3cret" not in str(error.value)
