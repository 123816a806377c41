"""A copy of the warehouse in PostgreSQL, replaced in one transaction.

Rows are replaced with DELETE and COPY, and no table is ever dropped, renamed or truncated. So a query sees
one whole run, and analysts' grants, indexes and views stay as they are.
"""

from __future__ import annotations

import io
import re
import time
from dataclasses import dataclass
from typing import Any

import duckdb
import psycopg
import pyarrow.csv
from psycopg import sql

from gridage.cache.cache import digest_of
from gridage.schemas.errors import GridageError
from gridage.warehouse.publishing import quoted
from gridage.warehouse.queries import queries

#: Lists what gridage made in the schema. Nothing else there is ever changed.
INVENTORY = "gridage_inventory"
BATCH_ROWS = 100_000
#: A change of columns needs a moment with no query running. Each try waits for less than the second after
#: which PostgreSQL looks for a deadlock, so that it is gridage that gives way, and never a reader.
LOCK_TRIES, LOCK_WAIT_MS = 40, 400
TYPES = {"VARCHAR": "text", "DOUBLE": "double precision"}


@dataclass(frozen=True)
class Relation:
    """A table or a view of the DuckDB file. `columns` holds each one's name, type and description."""

    name: str
    source: str
    description: str
    columns: tuple[tuple[str, str, str], ...]
    view_sql: str | None

    @property
    def kind(self) -> sql.SQL:
        """Its keyword in SQL."""
        return sql.SQL("VIEW" if self.view_sql else "TABLE")

    @property
    def layout(self) -> str:
        """Changes with anything but its rows."""
        return digest_of(self)


def connect(url: str) -> psycopg.Connection:
    """Connect by a URL, which may name a driver as SQLAlchemy's do. A silent server is given ten seconds."""
    options = psycopg.conninfo.conninfo_to_dict(re.sub(r"^(\w+)\+\w+://", r"\1://", url))
    defaults: dict[str, Any] = {"connect_timeout": 10, "application_name": "gridage"}
    settings = psycopg.conninfo.make_conninfo("", **defaults | options | {"client_encoding": "UTF8"})
    return psycopg.connect(settings, autocommit=True, prepare_threshold=None)


def run_on_server(server: psycopg.Connection, schema: str) -> str | None:
    """The run that the server holds, or None if it holds none, or if a part of it has been dropped."""
    if INVENTORY not in (present := _present(server, schema)):
        return None
    query = sql.SQL("SELECT name, run_id FROM {}").format(sql.Identifier(schema, INVENTORY))
    runs: dict[str, str] = dict(server.execute(query).fetchall())
    return max(runs.values(), default=None) if runs.keys() <= present else None


def replace_all(
    server: psycopg.Connection, schema: str, warehouse: duckdb.DuckDBPyConnection, run_id: str
) -> None:
    """Make the schema hold the warehouse's tables and views. A table whose rows are the same is left alone.

    Raises GridageError if a name is taken by something that gridage did not make.
    """
    relations = _relations(warehouse)
    with server.transaction():
        server.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [f"gridage {schema}"])
        present = _prepare(server, schema)
        inventory = server.execute(f"SELECT name, layout, content FROM {INVENTORY}").fetchall()
        layouts = {name: layout for name, layout, _ in inventory if name in present}
        contents = {name: content for name, _, content in inventory if name in present}
        if taken := sorted(present & {relation.name for relation in relations} - layouts.keys()):
            raise GridageError(
                f'The schema "{schema}" already has {", ".join(taken)}, which gridage did not make and will '
                "not replace. Give gridage a schema of its own, with the key schema under [publish]."
            )
        outdated = [relation for relation in relations if layouts.get(relation.name) != relation.layout]
        _lock(server, [relation.name for relation in outdated if relation.name in present])
        for relation in outdated:
            _define(server, relation)
            layouts[relation.name] = relation.layout
        for table in (relation for relation in relations if not relation.view_sql):
            content = _content(warehouse, table)
            if content != contents.get(table.name) or not _same_count(server, warehouse, table):
                _copy_rows(server, warehouse, table)
                contents[table.name] = content
        server.execute(f"DELETE FROM {INVENTORY}")
        server.cursor().executemany(
            f"INSERT INTO {INVENTORY} VALUES (%s, %s, %s, %s)",
            [(name, layout, contents.get(name), run_id) for name, layout in layouts.items()],
        )


def _relations(warehouse: duckdb.DuckDBPyConnection) -> list[Relation]:
    """The tables, then each view after those that it selects from."""
    rows = warehouse.execute("""
        SELECT table_name, schema_name || '."' || table_name || '"', relations.comment,
            list((column_name, data_type, columns.comment) ORDER BY column_index)
        FROM (
            SELECT database_name, schema_name, table_name, comment FROM duckdb_tables()
            UNION ALL SELECT database_name, schema_name, view_name, comment FROM duckdb_views()
        ) AS relations
        JOIN duckdb_columns() AS columns USING (database_name, schema_name, table_name)
        WHERE database_name = current_database() AND NOT internal
        GROUP BY ALL ORDER BY ALL
    """).fetchall()
    views = {name: query.sql for name, query in queries().items() if not query.stored}
    found = {
        name: Relation(name, source, text, tuple(columns), views.get(name))
        for name, source, text, columns in rows
    }
    return [found[name] for name in (*(name for name in found if name not in views), *views)]


def _present(server: psycopg.Connection, schema: str) -> set[str]:
    query = "SELECT relname FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = %s"
    return {name for (name,) in server.execute(query, [schema])}


def _prepare(server: psycopg.Connection, schema: str) -> set[str]:
    """Make the schema and its inventory if need be, and work in it. Returns the names that it had."""
    # CREATE SCHEMA IF NOT EXISTS needs a right over the whole database, even where the schema exists.
    if not server.execute("SELECT 1 FROM pg_namespace WHERE nspname = %s", [schema]).fetchone():
        server.execute(sql.SQL("CREATE SCHEMA {}").format(sql.Identifier(schema)))
    server.execute(sql.SQL("SET LOCAL search_path = {}").format(sql.Identifier(schema)))
    server.execute("SET LOCAL lock_timeout = '60s'; SET LOCAL statement_timeout = 0")
    if INVENTORY not in (present := _present(server, schema)):
        server.execute(
            f"CREATE TABLE {INVENTORY} (name text PRIMARY KEY, layout text, content text, run_id text);"
            f"COMMENT ON TABLE {INVENTORY} IS 'What gridage has published here. Do not change it.'"
        )
    return present


def _lock(server: psycopg.Connection, names: list[str]) -> None:
    """Take every lock that the changes need, all at once, before any of them is made."""
    if not names:
        return
    lock = sql.SQL("LOCK TABLE {}").format(sql.SQL(", ").join(map(sql.Identifier, names)))
    for _ in range(LOCK_TRIES):
        try:
            with server.transaction():
                server.execute(f"SET LOCAL statement_timeout = {LOCK_WAIT_MS}")
                server.execute(lock)
                server.execute("SET LOCAL statement_timeout = 0")
            return
        except psycopg.errors.QueryCanceled:
            time.sleep(LOCK_WAIT_MS / 1000)
    raise GridageError(
        "This version of gridage must change some tables, and other users keep them in use. End the open "
        "transactions on the server."
    )


def _define(server: psycopg.Connection, relation: Relation) -> None:
    """Create it, or bring it up to date. Columns are only ever added."""
    name = sql.Identifier(relation.name)
    if relation.view_sql:
        statements = [sql.SQL("CREATE OR REPLACE VIEW {} AS ").format(name) + sql.SQL(relation.view_sql)]
    else:
        additions = sql.SQL(", ").join(
            sql.SQL("ADD COLUMN IF NOT EXISTS {} {}").format(
                sql.Identifier(column), sql.SQL(TYPES.get(kind, kind))
            )
            for column, kind, _ in relation.columns
        )
        statements = [
            sql.SQL("CREATE TABLE IF NOT EXISTS {0} (); ALTER TABLE {0} {1}").format(name, additions)
        ]
    statements.append(sql.SQL("COMMENT ON {} {} IS {}").format(relation.kind, name, relation.description))
    statements += [
        sql.SQL("COMMENT ON COLUMN {} IS {}").format(sql.Identifier(relation.name, column), description)
        for column, _, description in relation.columns
    ]
    server.execute(sql.SQL("\n;").join(statements))


def _content(warehouse: duckdb.DuckDBPyConnection, relation: Relation) -> str:
    """Changes with the rows."""
    query = f"SELECT count(*), sum(hash(each_row)) FROM {relation.source} AS each_row"
    return digest_of(warehouse.execute(query).fetchall())


def _same_count(server: psycopg.Connection, warehouse: duckdb.DuckDBPyConnection, relation: Relation) -> bool:
    there = server.execute(sql.SQL("SELECT count(*) FROM {}").format(sql.Identifier(relation.name)))
    return there.fetchall() == warehouse.execute(f"SELECT count(*) FROM {relation.source}").fetchall()


def _copy_rows(server: psycopg.Connection, warehouse: duckdb.DuckDBPyConnection, relation: Relation) -> None:
    # PostgreSQL's text cannot hold the character NUL.
    cells = (
        f"replace({quoted(column)}, chr(0), chr(65533))" if kind == "VARCHAR" else quoted(column)
        for column, kind, _ in relation.columns
    )
    batches = warehouse.sql(f"SELECT {', '.join(cells)} FROM {relation.source}").to_arrow_reader(BATCH_ROWS)
    name, columns = sql.Identifier(relation.name), (sql.Identifier(column[0]) for column in relation.columns)
    server.execute(sql.SQL("DELETE FROM {}").format(name))
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT csv)").format(name, sql.SQL(", ").join(columns))
    with server.cursor().copy(statement) as copy:
        for batch in batches:
            text = io.BytesIO()
            pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
            copy.write(text.getbuffer())
    server.execute(sql.SQL("ANALYZE {}").format(name))
