"""A copy of the warehouse in PostgreSQL, replaced in one transaction.

Rows are replaced with DELETE and COPY, and no table is ever dropped, renamed or truncated. So a query sees
one whole run, and analysts' grants, indexes and views stay as they are.
"""

from __future__ import annotations

import io
import re
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import duckdb
import psycopg
import pyarrow.csv
from psycopg import sql

from gridage.schemas.errors import GridageError
from gridage.store.digests import digest_of
from gridage.warehouse.publishing import quoted
from gridage.warehouse.queries import queries

#: Lists what gridage made in the schema. Nothing else there is ever changed.
INVENTORY = "gridage_inventory"
BATCH_ROWS = 100_000
#: A change of columns needs a moment with no query running. Each try waits for less than the second after
#: which PostgreSQL looks for a deadlock, so that it is gridage that gives way, and never a reader.
LOCK_TRIES = 40
LOCK_WAIT_MS = 400
TYPES = {"VARCHAR": "text", "DOUBLE": "double precision", "TIMESTAMP": "timestamp without time zone"}
NAME_BYTES = 63
#: PostgreSQL gives every table these columns itself.
SYSTEM_COLUMNS = ("tableoid", "xmin", "cmin", "xmax", "cmax", "ctid")


class Publication(NamedTuple):
    """What a schema holds: a run, and the marks of the folder that published it, if those were recorded."""

    run_id: str
    folder: list[str] | None
    is_whole: bool = True


class Field(NamedTuple):
    """A column: its name in the DuckDB file, and its name, type and description on the server."""

    source: str
    name: str
    type: str
    description: str


@dataclass(frozen=True)
class Relation:
    """A table or a view of the DuckDB file."""

    name: str
    source: str
    description: str
    columns: tuple[Field, ...]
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


@contextmanager
def sole_writer(server: psycopg.Connection, schema: str) -> Iterator[None]:
    """One transaction, during which no other gridage publishes to the schema."""
    with server.transaction():
        server.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [f"gridage {schema}"])
        yield


def last_publication(server: psycopg.Connection, schema: str) -> Publication | None:
    """None if gridage has never published there. It is not whole if a part of it has been dropped."""
    if INVENTORY not in (present := _present(server, schema)):
        return None
    query = sql.SQL("SELECT to_json(each_row) FROM {} AS each_row").format(sql.Identifier(schema, INVENTORY))
    if not (rows := [row for (row,) in server.execute(query)]):
        return None
    return Publication(rows[0]["run_id"], rows[0].get("folder"), all(row["name"] in present for row in rows))


def replace_all(
    server: psycopg.Connection, schema: str, warehouse: duckdb.DuckDBPyConnection, new: Publication
) -> None:
    """Make the schema hold the warehouse's tables and views. A table whose rows are the same is left alone.

    The caller is the `sole_writer`. Raises GridageError if a name is taken by what gridage did not make.
    """
    encoding = _encoding(server)
    relations = _relations(warehouse, encoding)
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
        contents[relation.name] = None
    for table in (relation for relation in relations if not relation.view_sql):
        content = _content(warehouse, table)
        if content != contents[table.name] or not _same_count(server, warehouse, table):
            _copy_rows(server, warehouse, table, encoding)
            contents[table.name] = content
    server.execute(f"DELETE FROM {INVENTORY}")
    server.cursor().executemany(
        f"INSERT INTO {INVENTORY} VALUES (%s, %s, %s, %s, %s)",
        [(name, layout, contents[name], new.run_id, new.folder) for name, layout in layouts.items()],
    )


def _encoding(server: psycopg.Connection) -> str:
    """Python's name for the database's encoding. One in SQL_ASCII takes any bytes, so it is given UTF-8."""
    own = server.info.parameter_status("server_encoding")
    if own in ("UTF8", "SQL_ASCII"):
        return "utf-8"
    server.execute("SELECT set_config('client_encoding', %s, false)", [own])
    encoding = server.info.encoding
    server.execute("SET client_encoding = 'UTF8'")
    return encoding


def _storable(text: str, encoding: str) -> str:
    r"""A character that the database's encoding lacks is written by its number, as \u0416."""
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _column_names(names: list[str], encoding: str) -> list[str]:
    """Users name their attributes. A name that PostgreSQL reserves gains a "_", and a long one is cut.

    Names that are then the same end in a digest of the whole name.
    """

    def cut(name: str, size: int) -> str:
        return _storable(name, encoding).encode(encoding)[:size].decode(encoding, "ignore")

    short = [f"{name}_" if name in SYSTEM_COLUMNS else cut(name, NAME_BYTES) for name in names]
    uses = Counter(short)
    return [
        own if uses[own] == 1 or own == name else f"{cut(name, NAME_BYTES - 9)}_{digest_of(name)[:8]}"
        for name, own in zip(names, short, strict=True)
    ]


def _relations(warehouse: duckdb.DuckDBPyConnection, encoding: str) -> list[Relation]:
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
    views = {name: _storable(query.sql, encoding) for name, query in queries().items() if not query.stored}
    found = {}
    for name, source, description, columns in rows:
        names = _column_names([column for column, _, _ in columns], encoding)
        fields = tuple(
            Field(column, own, TYPES.get(kind, kind.lower()), _storable(comment or "", encoding))
            for own, (column, kind, comment) in zip(names, columns, strict=True)
        )
        found[name] = Relation(name, source, _storable(description or "", encoding), fields, views.get(name))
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
    if "folder" not in _column_types(server, INVENTORY):
        server.execute(f"ALTER TABLE {INVENTORY} ADD COLUMN folder text[]")
    return present


def _column_types(server: psycopg.Connection, table: str) -> dict[str, str]:
    query = """SELECT attname, format_type(atttypid, NULL) FROM pg_attribute
               WHERE attrelid = to_regclass(quote_ident(%s)) AND attnum > 0 AND NOT attisdropped"""
    return dict(server.execute(query, [table]).fetchall())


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
        "The columns of some tables must change, and other users keep them in use. End the open transactions "
        "on the server."
    )


def _define(server: psycopg.Connection, relation: Relation) -> None:
    """Create it, or bring it up to date. No column is ever dropped."""
    name = sql.Identifier(relation.name)
    if relation.view_sql:
        statements = [sql.SQL("CREATE OR REPLACE VIEW {} AS ").format(name) + sql.SQL(relation.view_sql)]
    else:
        types = _column_types(server, relation.name)
        for column in relation.columns:
            if types.get(column.name, column.type) != column.type:
                _change_type(server, relation.name, column)
        additions = sql.SQL(", ").join(
            sql.SQL("ADD COLUMN IF NOT EXISTS {} {}").format(
                sql.Identifier(column.name), sql.SQL(column.type)
            )
            for column in relation.columns
        )
        statements = [
            sql.SQL("CREATE TABLE IF NOT EXISTS {0} (); ALTER TABLE {0} {1}").format(name, additions)
        ]
    statements.append(sql.SQL("COMMENT ON {} {} IS {}").format(relation.kind, name, relation.description))
    statements += [
        sql.SQL("COMMENT ON COLUMN {} IS {}").format(sql.Identifier(relation.name, one.name), one.description)
        for one in relation.columns
    ]
    server.execute(sql.SQL("\n;").join(statements))


def _change_type(server: psycopg.Connection, table: str, column: Field) -> None:
    """An attribute can turn from number to text, and back.

    PostgreSQL refuses the change while an analyst's view uses the column. A text column then stays, since it
    holds anything. Any other is renamed, to make way for a new one: the view still works, and finds it empty.
    """
    alter = sql.SQL("ALTER TABLE {} ").format(sql.Identifier(table))
    name = sql.Identifier(column.name)
    server.execute(sql.SQL("DELETE FROM {}").format(sql.Identifier(table)))
    try:
        with server.transaction():
            server.execute(alter + sql.SQL("ALTER {} TYPE {} USING NULL").format(name, sql.SQL(column.type)))
    except psycopg.errors.FeatureNotSupported:
        types = _column_types(server, table)
        if types[column.name] != "text":
            former = sql.Identifier(f"former_{len(types)}_{column.name}")
            server.execute(alter + sql.SQL("RENAME {} TO {}").format(name, former))


def _content(warehouse: duckdb.DuckDBPyConnection, relation: Relation) -> str:
    """Changes with the rows."""
    query = f"SELECT count(*), sum(hash(each_row)) FROM {relation.source} AS each_row"
    return digest_of(warehouse.execute(query).fetchall())


def _same_count(server: psycopg.Connection, warehouse: duckdb.DuckDBPyConnection, relation: Relation) -> bool:
    there = server.execute(sql.SQL("SELECT count(*) FROM {}").format(sql.Identifier(relation.name)))
    return there.fetchall() == warehouse.execute(f"SELECT count(*) FROM {relation.source}").fetchall()


def _copy_rows(
    server: psycopg.Connection, warehouse: duckdb.DuckDBPyConnection, relation: Relation, encoding: str
) -> None:
    # PostgreSQL's text cannot hold the character NUL.
    cells = (
        f"replace({quoted(one.source)}, chr(0), chr(65533))" if one.type == "text" else quoted(one.source)
        for one in relation.columns
    )
    batches = warehouse.sql(f"SELECT {', '.join(cells)} FROM {relation.source}").to_arrow_reader(BATCH_ROWS)
    name = sql.Identifier(relation.name)
    columns = (sql.Identifier(column.name) for column in relation.columns)
    server.execute(sql.SQL("DELETE FROM {}").format(name))
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT csv)").format(name, sql.SQL(", ").join(columns))
    with server.cursor().copy(statement) as copy:
        for batch in batches:
            text = io.BytesIO()
            pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
            data = text.getvalue()
            copy.write(data if encoding == "utf-8" else _storable(data.decode(), encoding))
    server.execute(sql.SQL("ANALYZE {}").format(name))
