"""Sources that are queries, on SQLite and on real PostgreSQL and MariaDB servers."""

import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import pytest

from gridage.readers import databases
from gridage.schemas.config.loading import parse_config
from gridage.schemas.config.sources import Source
from gridage.schemas.errors import ConfigError
from gridage.store.store import Store
from support.exports import column, read
from support.mariadb import running_mariadb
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


def fetched(url, query="SELECT * FROM log", **keys):
    return read(databases.fetch(Source(kind="outages", database=url, query=query, **keys), Path()))


def assert_is_given_up(url, query, monkeypatch):
    """The database ends the query too, which ends the thread that waits for it."""
    monkeypatch.setattr(databases, "QUERY_SECONDS", 0.3)
    before = set(threading.enumerate())
    with pytest.raises(databases.SourceUnreachable, match="time limit"):
        fetched(url, query)
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
        assert not thread.is_alive()


def test_every_query_has_a_time_limit(postgres, monkeypatch):
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n"
    assert_is_given_up("sqlite://", endless, monkeypatch)
    assert_is_given_up(postgres.url, "SELECT pg_sleep(600)", monkeypatch)


def test_mariadb_with_bits_and_times(monkeypatch):
    table = (
        "CREATE TABLE log (start_date DATE, start_time TIME, duration TIME, planned BIT, "
        "customers INT, cause TEXT); INSERT INTO log VALUES "
        "('2024-03-01', '08:30', '26:15', 1, 5, 'Búrka'), "
        "('2024-03-02', '00:00', '00:00:30', 0, 7, 'Ľad')"
    )
    with running_mariadb(table) as url:
        export = fetched(url)
        assert column(export, "started_at") == ["2024-03-01 08:30:00", "2024-03-02"]
        assert column(export, "duration_minutes") == [26 * 60 + 15, 0.5]
        assert (column(export, "planned"), column(export, "cause")) == ([True, False], ["Búrka", "Ľad"])
        with pytest.raises(databases.SourceUnreachable, match="READ ONLY"):
            fetched(url, "DELETE FROM log RETURNING *")
        with pytest.raises(databases.SourceUnreachable, match="did not accept the user") as refusal:
            fetched(url.replace("tester:", "tester"))
        assert "tester" not in str(refusal.value)
        assert_is_given_up(url, "SELECT SLEEP(600)", monkeypatch)


def test_postgresql_with_infinity_and_with_no_encoding(postgres):
    database = postgres.new_database("SQL_ASCII")
    causes = ["Dožitie a opotrebovanie", "Pád stromu na vedenie, počasie"]
    first, second = (f"convert_from('\\x{cause.encode('cp1250').hex()}', 'SQL_ASCII')" for cause in causes)
    database.execute(
        "CREATE TABLE log (started_at timestamp, restored_at timestamptz, cause text); "
        "INSERT INTO log VALUES "
        f"('2024-03-01 10:00', '2024-03-01 11:00Z', {first}), ('2024-03-02 10:00', 'infinity', {second})"
    )
    export = fetched(database.url)
    assert (column(export, "cause"), column(export, "duration_minutes")) == (causes, [60, None])
    export = fetched(database.url, "SELECT * FROM log WHERE cause LIKE 'Dož%'", encoding="cp1250")
    assert column(export, "cause") == causes[:1]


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
