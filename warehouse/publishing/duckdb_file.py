"""The warehouse as one DuckDB file: writing it, and opening it to read."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa

from gridage.schemas.columns import Column, ColumnType, Table
from gridage.schemas.errors import GridageError
from gridage.schemas.tables import TABLES
from gridage.warehouse.publishing.output import WAREHOUSE
from gridage.warehouse.publishing.queries import MAIN, MART, Query, queries

#: The newest format that the DuckDB 1.x drivers in BI tools open.
STORAGE_VERSION = "v1.0.0"
#: DuckDB gives each batch to one thread, and stores rows in groups of this size.
ROW_GROUP = 122_880
SQL_TYPES: dict[ColumnType, str] = {
    "text": "VARCHAR",
    "integer": "BIGINT",
    "number": "DOUBLE",
    "boolean": "BOOLEAN",
    "date": "DATE",
    "timestamp": "TIMESTAMP",
}
OFFLINE: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}


@contextmanager
def adding_to_warehouse(
    folder: Path, tables: Mapping[str, pa.Table], kept: Mapping[str, int], made: Sequence[Query]
) -> Iterator[duckdb.DuckDBPyConnection]:
    """Put these tables and queries in the DuckDB file in `folder`, over older ones, and yield it, open.

    `kept` has the tables that are there with the same columns, and how many of their first rows are the same.
    """
    settings = OFFLINE | {"storage_compatibility_version": STORAGE_VERSION}
    try:
        with duckdb.connect(folder / WAREHOUSE, config=settings) as connection:
            connection.execute("SET enable_progress_bar = false")
            kept = _make_way(connection, {*tables, *(query.name for query in made)}, kept)
            _fill(connection, tables, kept, made)
            yield connection
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise OSError(f"The warehouse could not be written: {error}") from None


def empty_warehouse() -> duckdb.DuckDBPyConnection:
    """A warehouse in memory with no rows, from which the names, types and descriptions can be read."""
    connection = duckdb.connect(config=OFFLINE)
    tables = {name: table.arrow_schema.empty_table() for name, table in TABLES.items()}
    _fill(connection, tables, {}, queries().values())
    return connection


def read_rows(connection: duckdb.DuckDBPyConnection, name: str) -> pa.RecordBatchReader:
    """The rows of a table or a view, a batch at a time."""
    return connection.table(name).to_arrow_reader(ROW_GROUP)


def quoted(name: str) -> str:
    """A name as SQL writes it. Users name the columns of their attributes, so it may hold anything."""
    return '"' + name.replace('"', '""') + '"'


def _make_way(
    connection: duckdb.DuckDBPyConnection, names: Container[str], kept: Mapping[str, int]
) -> dict[str, int]:
    """Cut the tables in `kept` down to their first rows, and drop the others. Gives those that were cut."""
    found = connection.execute("""
        SELECT 'TABLE', schema_name, table_name FROM duckdb_tables()
        UNION ALL SELECT 'VIEW', schema_name, view_name FROM duckdb_views() WHERE NOT internal
    """).fetchall()
    cut, changes = {}, []
    for kind, schema, name in (each for each in found if each[2] in names):
        # A row's id is its place, unless rows that were deleted before it have left a gap.
        first_rows = f"SELECT count(*) FROM {quoted(name)} WHERE rowid < {kept.get(name)}"
        if name in kept and (not kept[name] or connection.execute(first_rows).fetchall() == [(kept[name],)]):
            cut[name] = kept[name]
            changes.append(f"DELETE FROM {quoted(name)} WHERE rowid >= {kept[name]};")
        else:
            changes.append(f"DROP {kind} {schema}.{quoted(name)};")
    if changes:
        # The checkpoint frees their space for the new rows.
        connection.execute(f"BEGIN; {' '.join(changes)} COMMIT; CHECKPOINT")
    return cut


def _fill(
    connection: duckdb.DuckDBPyConnection,
    tables: Mapping[str, pa.Table],
    kept: Mapping[str, int],
    made: Iterable[Query],
) -> None:
    connection.begin()
    for name, table in tables.items():
        if name not in kept:
            _create_table(connection, TABLES[name].including(table.schema))
        _insert(connection, name, table.slice(kept.get(name, 0)))
    # Rows that are not yet committed have no statistics, and the queries would be planned blindly.
    connection.execute(
        f"COMMIT; BEGIN; CREATE SCHEMA IF NOT EXISTS {MART}; SET search_path = '{MAIN},{MART}'"
    )
    for query in made:
        _add_query(connection, query)
    connection.execute("COMMIT; CHECKPOINT")


def _insert(connection: duckdb.DuckDBPyConnection, name: str, rows: pa.Table) -> None:
    if rows.num_rows:
        batches = pa.Table.from_batches(rows.to_batches(ROW_GROUP), rows.schema)
        connection.from_arrow(batches).insert_into(quoted(name))


def _create_table(connection: duckdb.DuckDBPyConnection, declared: Table) -> None:
    name = quoted(declared.name)
    connection.execute(f"CREATE TABLE {name} ({', '.join(map(_declaration, declared.columns))})")
    comments = {column.name: column.comment for column in declared.columns}
    _comment(connection, "TABLE", name, declared.description, comments)


def _add_query(connection: duckdb.DuckDBPyConnection, query: Query) -> None:
    kind, known = "TABLE" if query.stored else "VIEW", query.column_comments()
    connection.execute(f"CREATE {kind} {query.full_name} AS {query.sql}")
    comments = {column: known[column] for column in connection.table(query.full_name).columns}
    _comment(connection, kind, query.full_name, query.description, comments)


def _declaration(column: Column) -> str:
    """Left to itself, DuckDB tries both ways of compressing on all text, which is a fifth of its work."""
    declaration = f"{quoted(column.name)} {SQL_TYPES[column.type]}"
    if column.type != "text":
        return declaration
    return f"{declaration} USING COMPRESSION {'fsst' if column.seldom_repeats else 'dictionary'}"


def _comment(
    connection: duckdb.DuckDBPyConnection, kind: str, name: str, description: str, columns: Mapping[str, str]
) -> None:
    targets = {f"{kind} {name}": description}
    targets |= {f"COLUMN {name}.{quoted(column)}": text for column, text in columns.items()}
    escaped = {target: text.replace("'", "''") for target, text in targets.items()}
    connection.execute(";".join(f"COMMENT ON {target} IS '{text}'" for target, text in escaped.items()))


def published_run(output: Path) -> str | None:
    """The run whose warehouse is in `output`."""
    try:
        with open_warehouse(output) as connection:
            return str(connection.execute("SELECT run_id FROM runs WHERE is_current").fetchall()[0][0])
    except GridageError:
        return None


def open_warehouse(output: Path) -> duckdb.DuckDBPyConnection:
    """A read-only connection to the file as it is now, even if this process holds an older one open."""
    path = output / WAREHOUSE
    if not path.exists():
        raise GridageError(f"There is no warehouse at {path} yet. Make it with `gridage run`.")
    connection = duckdb.connect(config=OFFLINE)
    try:
        escaped = str(path).replace("'", "''")
        connection.execute(
            f"ATTACH '{escaped}' AS gridage (READ_ONLY); USE gridage; SET enable_progress_bar = false"
        )
    except duckdb.Error as error:
        connection.close()
        raise GridageError(
            f"{path} cannot be opened: {error}\nClose any program that has it open for writing, or make it "
            "anew with `gridage run`."
        ) from None
    return connection
