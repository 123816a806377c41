"""The warehouse as one DuckDB file: writing it, and opening it to read."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import duckdb
import pyarrow as pa

from gridage.schemas.columns import Column
from gridage.schemas.errors import GridageError
from gridage.schemas.tables import TABLES
from gridage.warehouse.publishing.output import WAREHOUSE
from gridage.warehouse.publishing.views import views

#: The newest format that the DuckDB 1.x drivers in BI tools open.
STORAGE_VERSION = "v1.0.0"
#: DuckDB gives each batch to one thread, and stores rows in groups of this size.
ROW_GROUP = 122_880
OFFLINE: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}


def write_warehouse(tables: Mapping[str, pa.Table], folder: Path) -> None:
    """Write the tables and the views, with their descriptions, to a new DuckDB file in `folder`."""
    settings = OFFLINE | {"storage_compatibility_version": STORAGE_VERSION}
    try:
        with duckdb.connect(folder / WAREHOUSE, config=settings) as connection:
            _fill(connection, tables)
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise OSError(f"The warehouse could not be written: {error}") from None


def _fill(connection: duckdb.DuckDBPyConnection, tables: Mapping[str, pa.Table]) -> None:
    connection.execute("SET enable_progress_bar = false")
    connection.begin()
    for name, table in tables.items():
        connection.register("incoming", pa.Table.from_batches(table.to_batches(ROW_GROUP), table.schema))
        types = connection.table("incoming").types
        columns = ", ".join(map(_declaration, TABLES[name].columns, map(str, types)))
        connection.execute(f'CREATE TABLE "{name}" ({columns}); INSERT INTO "{name}" FROM incoming')
        connection.unregister("incoming")
        comments = {column.name: column.comment for column in TABLES[name].columns}
        _comment(connection, "TABLE", name, TABLES[name].description, comments)
    for name, (description, query) in views().items():
        connection.execute(f'CREATE VIEW "{name}" AS {query}')
        _comment(connection, "VIEW", name, description, _view_comments(connection, name, query))
    connection.commit()
    connection.execute("CHECKPOINT")


def _declaration(column: Column, sql_type: str) -> str:
    """Left to itself, DuckDB tries both ways of compressing on all text, which is a fifth of its work."""
    compression = "fsst" if column.seldom_repeats else "dictionary"
    return f'"{column.name}" {sql_type}' + f" USING COMPRESSION {compression}" * (sql_type == "VARCHAR")


def _view_comments(connection: duckdb.DuckDBPyConnection, name: str, query: str) -> dict[str, str]:
    """A view's column is described by the comment that ends its line, else as in its own table."""
    known = {
        column.name: column.comment
        for table in reversed(TABLES.values())
        if table.name in query.split()
        for column in table.columns
    }
    for line in query.splitlines():
        code, _, comment = line.partition("  -- ")
        if comment:
            known[code.split()[-1].rstrip(",")] = comment
    return {column: known[column] for column in connection.table(name).columns}


def _comment(
    connection: duckdb.DuckDBPyConnection, what: str, name: str, description: str, columns: Mapping[str, str]
) -> None:
    targets = {f'{what} "{name}"': description} | {
        f'COLUMN "{name}"."{c}"': text for c, text in columns.items()
    }
    quoted = {target: text.replace("'", "''") for target, text in targets.items()}
    connection.execute(";".join(f"COMMENT ON {target} IS '{text}'" for target, text in quoted.items()))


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
