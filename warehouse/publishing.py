"""The warehouse as files: writing one DuckDB file and its Parquet copies, and opening it to read."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from gridage.schemas.columns import Column, ColumnType, Table, plain_schema
from gridage.schemas.errors import GridageError
from gridage.schemas.offline import OFFLINE
from gridage.schemas.tables import TABLES, table_comment
from gridage.warehouse.output import PARQUET, WAREHOUSE
from gridage.warehouse.queries import MAIN, MART, Query, queries

#: The newest format that the DuckDB 1.x drivers in BI tools open.
STORAGE_VERSION = "v1.0.0"
#: DuckDB gives each batch to one thread, and stores rows in groups of this size.
ROW_GROUP = 122_880
#: DuckDB's memory while it writes. With no limit, it keeps a copy of all that it has written.
MEGABYTES_PER_CORE = 256
SQL_TYPES: dict[ColumnType, str] = {
    "text": "VARCHAR",
    "integer": "BIGINT",
    "number": "DOUBLE",
    "boolean": "BOOLEAN",
    "date": "DATE",
    "timestamp": "TIMESTAMP",
}
_SELDOM_REPEATED = {
    column.name for table in TABLES.values() for column in table.columns if column.seldom_repeats
}


def write_warehouse(folder: Path, tables: Mapping[str, pa.Table], run_id: str) -> None:
    """Write every table and query into a folder: the DuckDB file, and a Parquet copy of each."""
    tables = dict(tables)
    settings = OFFLINE | {
        "storage_compatibility_version": STORAGE_VERSION,
        "memory_limit": f"{MEGABYTES_PER_CORE * max(os.cpu_count() or 1, 2)}MB",
    }
    try:
        with ThreadPoolExecutor(1) as pool, duckdb.connect(folder / WAREHOUSE, config=settings) as warehouse:
            copies = [
                pool.submit(_write_parquet, folder, run_id, name, tables[name].to_reader(ROW_GROUP))
                for name in tables
            ]
            warehouse.execute("SET enable_progress_bar = false")
            _fill(warehouse, tables, queries().values())
            for query in queries().values():
                rows = warehouse.sql(f"FROM {query.full_name}").to_arrow_reader(ROW_GROUP)
                _write_parquet(folder, run_id, query.full_name, rows)
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise OSError(f"The warehouse could not be written: {error}") from None
    for copy in copies:
        copy.result()


def _write_parquet(folder: Path, run_id: str, name: str, rows: pa.RecordBatchReader) -> None:
    """One file, with the run's id in its metadata. "mart.NAME" goes in mart/."""
    path = folder / PARQUET / f"{name.replace('.', '/')}.parquet"
    path.parent.mkdir(exist_ok=True)
    repeating = [column for column in rows.schema.names if column not in _SELDOM_REPEATED]
    schema = plain_schema(rows.schema).with_metadata({"run_id": run_id})
    # The least and greatest text of each page help no query here, and take a fifth of the time.
    ranged = [field.name for field in schema if field.type not in (pa.string(), pa.large_string())]
    with pq.ParquetWriter(path, schema, use_dictionary=repeating, write_statistics=ranged) as writer:
        for batch in rows:
            writer.write_batch(batch.cast(schema))


def empty_warehouse() -> duckdb.DuckDBPyConnection:
    """A warehouse in memory with no rows, from which the names, types and descriptions can be read."""
    connection = duckdb.connect(config=OFFLINE)
    tables = {name: table.arrow_schema.empty_table() for name, table in TABLES.items()}
    _fill(connection, tables, queries().values())
    return connection


def quoted(name: str) -> str:
    """A name as SQL writes it. Users name the columns of their attributes, so it may hold anything."""
    return '"' + name.replace('"', '""') + '"'


def _fill(
    connection: duckdb.DuckDBPyConnection, tables: Mapping[str, pa.Table], made: Iterable[Query]
) -> None:
    connection.begin()
    for name, table in tables.items():
        _create_table(connection, TABLES[name].including(table.schema))
        _insert(connection, name, table)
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
    _comment(connection, "TABLE", name, table_comment(declared), comments)


def _add_query(connection: duckdb.DuckDBPyConnection, query: Query) -> None:
    kind = "TABLE" if query.stored else "VIEW"
    known = query.column_comments()
    connection.execute(f"CREATE {kind} {query.full_name} AS {query.sql}")
    comments = {column: known[column] for column in connection.sql(f"FROM {query.full_name}").columns}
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
