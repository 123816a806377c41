"""Publishing to a real PostgreSQL server."""

import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import duckdb
import pytest

from gridage.schemas.config import Config
from gridage.schemas.config.loading import parse_config
from gridage.schemas.errors import ConfigError
from gridage.tasks.deliver import deliver
from gridage.warehouse import postgres as target
from gridage.warehouse.publishing import WAREHOUSE, open_warehouse
from gridage.warehouse.queries import queries
from support.messy import CONFIG, messy_project


@pytest.fixture(scope="module")
def published(tmp_path_factory, postgres_server):
    """A project whose first run found its server down, and whose second run had nothing new."""
    project, database = messy_project(tmp_path_factory.mktemp("published")), postgres_server.new_database()
    project.configure(
        CONFIG + '[publish]\npostgres = "postgresql://tester:${SECRET}@127.0.0.1:${PORT}/${NAME}"'
    )
    with pytest.MonkeyPatch.context() as patch, database.unreachable() as down:
        patch.setenv("SECRET", database.password)
        patch.setenv("NAME", database.name)
        patch.setenv("PORT", str(down.port))
        first = project.run()
        patch.setenv("PORT", str(database.port))
        return project, database, first, project.run()


@pytest.fixture
def publish(published, postgres, tmp_path):
    """Publishes a copy of the warehouse, after some statements, as a new run of the same project."""
    (tmp_path / "real/output").mkdir(parents=True)
    shutil.copy(published[0].folder / "output" / WAREHOUSE, tmp_path / "real/output")

    def publish_again(changes="", database=postgres, folder="real", **keys):
        output = tmp_path / folder / "output"
        with duckdb.connect(output / WAREHOUSE) as warehouse:
            warehouse.execute(f"""
                UPDATE runs SET is_current = false;
                INSERT INTO runs (run_id, is_current) SELECT count(*)::TEXT, true FROM runs; {changes}""")
        return deliver(output, Config(publish={"postgres": database.url, **keys}))

    return publish_again


def test_a_server_that_is_down_needs_attention_and_the_next_run_publishes(published):
    project, database, first, second = published
    [problem] = first.needs_attention
    assert problem.code == "postgres_not_published" and "Connection refused" in problem.message
    assert project.column("SELECT run_id FROM current_run") == [first.run_id]
    assert second.same_as == first.run_id and not second.needs_attention
    assert database.execute("SELECT run_id FROM gridage.current_run") == [(first.run_id,)]
    for path in project.folder.rglob("*.*"):
        assert path.is_dir() or database.password.encode() not in path.read_bytes()


def test_the_server_has_the_same_rows_and_descriptions(published):
    _, database, first, _ = published
    names = {name: name for name in first.tables} | {name: each.full_name for name, each in queries().items()}
    described = "SELECT col_description(attrelid, attnum) FROM pg_attribute WHERE attnum > 0 AND attrelid = "
    with database.connect() as server, open_warehouse(first.output) as warehouse:
        for name, source in names.items():
            rows = warehouse.execute(f"FROM {source}").fetchall()
            theirs = server.execute(f"SELECT * FROM gridage.{name}").fetchall()
            assert sorted(map(_rounded, theirs)) == sorted(map(_rounded, rows)), name
            assert all(text for (text,) in server.execute(f"{described}'gridage.{name}'::regclass")), name


def _rounded(row):
    return repr([f"{cell:.10g}" if isinstance(cell, float) else cell for cell in row])


def test_readers_never_see_two_runs_mixed_or_an_error(publish, postgres):
    def stamp(number):
        new_column = f"ALTER TABLE outages ADD COLUMN added_{number} BIGINT" if number % 4 == 3 else ""
        return f"UPDATE outages SET line = {number}; UPDATE assets SET line = {number}; {new_column}"

    assert publish(stamp(0)) == []
    analyst, finished = postgres.new_user(), threading.Event()
    postgres.execute(f"""
        CREATE VIEW public.stamps AS
            SELECT line, (SELECT run_id FROM gridage.current_run) FROM gridage.assets
            UNION ALL SELECT line, (SELECT run_id FROM gridage.current_run) FROM gridage.outages;
        GRANT USAGE ON SCHEMA gridage TO {analyst.user};
        GRANT SELECT ON public.stamps, gridage.fact_outage TO {analyst.user}""")
    query = """SELECT line, run_id, count(*), (SELECT count(*) FROM gridage.fact_outage)
               FROM public.stamps GROUP BY 1, 2"""
    [(_, _, *counts)] = analyst.execute(query)

    def read():
        seen = set()
        with analyst.connect() as server:
            while not finished.wait(0.01):
                [(line, run_id, *now)] = server.execute(query).fetchall()
                assert now == counts
                seen.add((line, run_id))
        return seen

    with ThreadPoolExecutor() as pool:
        readers = [pool.submit(read) for _ in range(2)]
        try:
            assert [publish(stamp(number)) for number in range(1, 11)] == [[]] * 10
        finally:
            finished.set()
    seen = set.union(*(reader.result() for reader in readers))
    assert len(seen) > 5 and len({int(run_id) - line for line, run_id in seen}) == 1
    assert postgres.execute("SELECT count(added_7) FROM gridage.outages") == [(0,)]


def test_only_changed_or_damaged_tables_are_copied_again(publish, postgres):
    publish(schema="Grid age")
    written = 'SELECT max(xmin::TEXT) FROM "Grid age".assets'
    before = postgres.execute(written)
    postgres.execute('DELETE FROM "Grid age".causes; DROP TABLE "Grid age".bridge')
    awkward = 'a "b",\n\\.\nč'
    assert (
        publish(f"UPDATE outages SET outage_id = '', cause_rule = '{awkward}' || chr(0)", schema="Grid age")
        == []
    )
    assert postgres.execute(written) == before
    assert postgres.execute('SELECT DISTINCT outage_id, cause_rule FROM "Grid age".outages') == [
        ("", awkward + "\ufffd")
    ]
    assert postgres.execute('SELECT count(*) > 0 FROM "Grid age".causes, "Grid age".bridge') == [(True,)]


def test_a_failure_half_way_leaves_the_last_run_whole(publish, postgres, monkeypatch):
    publish()
    state = "SELECT max(line), (SELECT run_id FROM gridage.current_run) FROM gridage.assets"
    before = postgres.execute(state)
    postgres.execute("ALTER TABLE gridage.outages ADD CONSTRAINT analysts_rule CHECK (line > 0)")
    [problem] = publish("UPDATE assets SET line = 0; UPDATE outages SET line = 0")
    assert "analysts_rule" in problem.message and postgres.execute(state) == before

    monkeypatch.setattr(target, "LOCK_TRIES", 1)
    with postgres.connect() as analyst, analyst.transaction():
        analyst.execute("SELECT * FROM gridage.assets")
        [problem] = publish("ALTER TABLE assets ADD COLUMN added BIGINT")
    assert "End the open transactions" in problem.message and postgres.execute(state) == before


def test_what_is_not_this_projects_is_never_replaced_in_silence(publish, postgres):
    writer = postgres.new_user()
    [problem] = publish(database=writer)
    assert "permission denied" in problem.message and writer.password not in str(problem)
    postgres.execute(
        f"CREATE SCHEMA gridage AUTHORIZATION {writer.user}; CREATE TABLE gridage.assets AS SELECT 1"
    )
    [problem] = publish(database=writer)
    assert "already has assets" in problem.message and postgres.execute("TABLE gridage.assets") == [(1,)]
    postgres.execute("DROP TABLE gridage.assets")
    assert publish(database=writer) == []


def test_a_copy_of_the_folder_publishes_only_when_confirmed(publish, postgres, tmp_path):
    state = "SELECT max(line) FROM gridage.outages"
    assert publish("UPDATE outages SET line = 1") == []
    shutil.copytree(tmp_path / "real", tmp_path / "trial")
    [problem] = publish("UPDATE outages SET line = 2", folder="trial")
    assert problem.code == "postgres_shared" and postgres.execute(state) == [(1,)]
    (tmp_path / "real").rename(tmp_path / "moved")
    assert publish("UPDATE outages SET line = 3", folder="moved") == []
    assert (
        deliver(tmp_path / "trial/output", Config(publish={"postgres": postgres.url}), confirmed=True) == []
    )
    assert [problem.code for problem in publish(folder="moved")] == ["postgres_shared"]
    assert postgres.execute(state) == [(2,)]


def test_after_an_upgrade_the_folder_that_published_is_told_from_its_copy(published, postgres, tmp_path):
    project, config = published[0].folder, Config(publish={"postgres": postgres.url})
    assert deliver(project / "output", config) == []
    postgres.execute("ALTER TABLE gridage.gridage_inventory DROP COLUMN folder")
    shutil.copytree(project, tmp_path / "trial")
    assert [problem.code for problem in deliver(tmp_path / "trial/output", config)] == ["postgres_shared"]
    assert deliver(project / "output", config) == []


def test_attributes_of_any_name_and_type_in_a_win1250_database(publish, postgres):
    database, long = postgres.new_database("WIN1250"), "dĺžka_" * 11
    names = {"xmin": "1", f"{long}a": "2", f"{long}b": "3", "size": "4", "viewed": "5", "Ж": "'čЖ'"}
    added = "".join(
        f'ALTER TABLE assets ADD "{name}" {"TEXT" if name == "Ж" else "DOUBLE"};' for name in names
    )
    values = ", ".join(f'"{name}" = {value}' for name, value in names.items())
    assert publish(f"{added} UPDATE assets SET {values}", database) == []
    assert database.execute("TABLE gridage.assets")[0][-6:] == (1, 2, 3, 4, 5, "č\\u0416")
    database.execute("CREATE VIEW public.own AS SELECT viewed FROM gridage.assets")
    changes = "ALTER TABLE assets ALTER size TYPE TEXT; ALTER TABLE assets ALTER viewed TYPE TEXT;"
    assert publish(f"{changes} UPDATE assets SET size = 'large', viewed = 'often'", database) == []
    query = "SELECT DISTINCT xmin_, size, viewed, (SELECT count(*) > 0 FROM public.own) FROM gridage.assets"
    assert database.execute(query) == [(1, "large", "often", True)]


def test_a_mistyped_address_is_not_quoted_from_the_drivers_message(publish, postgres):
    [problem] = publish(database=replace(postgres, name="bi?s3cret=1"))
    assert problem.code == "postgres_not_published" and "s3cret" not in str(problem)
    [problem] = publish(database=replace(postgres, password="wrong"))
    assert "did not accept the user and password" in problem.message


@pytest.mark.parametrize("keys", ['postgres = "mysql://me:hunter2@host/bi"', 'schema = "bi"'])
def test_wrong_keys_are_refused_without_the_password(keys):
    with pytest.raises(ConfigError, match="publish") as refusal:
        parse_config(f"[publish]\n{keys}")
    assert "hunter2" not in str(refusal.value)
