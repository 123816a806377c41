"""The warehouse as one DuckDB file: writing it, and opening it to read."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import duckdb
import pyarrow as pa

from gridage.schemas.columns import Column, ColumnType
from gridage.schemas.errors import GridageError
from gridage.schemas.tables import TABLES
from gridage.warehouse.publishing.output import WAREHOUSE
from gridage.warehouse.publishing.parquet import write_copy
from gridage.warehouse.publishing.queries import MAIN, MART, queries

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


def write_warehouse(tables: Mapping[str, pa.Table], folder: Path) -> None:
    """Write the tables, the views and the star to a new DuckDB file in `folder`, with their descriptions.

    Only DuckDB can run the views and the star, so their Parquet copies are written here too.
    """
    settings = OFFLINE | {"storage_compatibility_version": STORAGE_VERSION}
    try:
        with duckdb.connect(folder / WAREHOUSE, config=settings) as connection:
            connection.execute("SET enable_progress_bar = false")
            _fill(connection, tables)
            run_id = _current_run(connection)
            for name in (query.full_name for query in queries().values()):
                write_copy(name, connection.table(name).to_arrow_reader(ROW_GROUP), run_id, folder)
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise OSError(f"The warehouse could not be written: {error}") from None


def empty_warehouse() -> duckdb.DuckDBPyConnection:
    """A warehouse in memory with no rows, from which the names, types and descriptions can be read."""
    connection = duckdb.connect(config=OFFLINE)
    _fill(connection, {name: table.arrow_schema.empty_table() for name, table in TABLES.items()})
    return connection


def _fill(connection: duckdb.DuckDBPyConnection, tables: Mapping[str, pa.Table]) -> None:
    connection.begin()
    for name, table in tables.items():
        declared = TABLES[name].including(table.schema)
        connection.execute(f'CREATE TABLE "{name}" ({", ".join(map(_declaration, declared.columns))})')
        if table.num_rows:
            rows = pa.Table.from_batches(table.to_batches(ROW_GROUP), table.schema)
            connection.from_arrow(rows).insert_into(f'"{name}"')
        comments = {column.name: column.comment for column in declared.columns}
        _comment(connection, "TABLE", f'"{name}"', declared.description, comments)
    # Rows that are not yet committed have no statistics, and the queries would be planned blindly.
    connection.execute(f"COMMIT; BEGIN; CREATE SCHEMA {MART}; SET search_path = '{MAIN},{MART}'")
    for query in queries().values():
        kind, known = "TABLE" if query.stored else "VIEW", query.column_comments()
        connection.execute(f"CREATE {kind} {query.full_name} AS {query.sql}")
        comments = {column: known[column] for column in connection.table(query.full_name).columns}
        _comment(connection, kind, query.full_name, query.description, comments)
    connection.execute("COMMIT; CHECKPOINT")


def _declaration(column: Column) -> str:
    """Left to itself, DuckDB tries both ways of compressing on all text, which is a fifth of its work."""
    compression = "fsst" if column.seldom_repeats else "dictionary"
    return f'"{column.name}" {SQL_TYPES[column.type]}' + f" USING COMPRESSION {compression}" * (
        column.type == "text"
    )


def _comment(
    connection: duckdb.DuckDBPyConnection, kind: str, name: str, description: str, columns: Mapping[str, str]
) -> None:
    targets = {f"{kind} {name}": description} | {f'COLUMN {name}."{c}"': text for c, text in columns.items()}
    quoted = {target: text.replace("'", "''") for target, text in targets.items()}
    connection.execute(";".join(f"COMMENT ON {target} IS '{text}'" for target, text in quoted.items()))


def _current_run(connection: duckdb.DuckDBPyConnection) -> str:
    return str(connection.execute("SELECT run_id FROM runs WHERE is_current").fetchall()[0][0])


def published_run(output: Path) -> str | None:
    """The run whose warehouse is in `output`."""
    try:
        with open_warehouse(output) as connection:
            return _current_run(connection)
    except GridageError:
        return None


def open_warehouse(output: Path) -> duckdb.DuckDBPyConnection:
    """A read-only connection to the file as it is now, even if this process holds an older one open."""
    path = output / WAREHOUSE
    if not path.exists():
        raise GridageError(f"There is no warehouse at {path} yet. Make it with `gridage run`.")
    connection = duckdb.connect(config=OFFLINE)
    try:
        quoted = str(path).replace("'", "''")
        connection.execute(
            f"ATTACH '{quoted}' AS gridage (READ_ONLY); USE gridage; SET enable_progress_bar = false"
        )
    except duckdb.Error as error:
        connection.close()
        raise GridageError(
            f"{path} cannot be opened: {error}\nClose any program that has it open for writing, or make it "
            "anew with `gridage run`."
        ) from None
    return connection
