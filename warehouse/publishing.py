"""Build the warehouse and its Parquet copies aside, then swap them in whole."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from gridage.schemas.errors import GridageError
from gridage.schemas.tables import TABLES
from gridage.warehouse.atomic import exchange, flush

WAREHOUSE, PARQUET = "gridage.duckdb", "parquet"
#: The newest format that the DuckDB 1.x drivers in BI tools open.
STORAGE_VERSION = "v1.0.0"
#: DuckDB gives each batch to one thread, and stores rows in groups of this size.
ROW_GROUP = 122_880
_SELDOM_REPEATED = ("asset_id", "asset_key", "outage_id", "outage_key", "raw")
OFFLINE: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}


def views() -> dict[str, tuple[str, str]]:
    """Each view's description, which is its file's opening comment, and its query."""
    found = {}
    for file in sorted(files("gridage.warehouse").joinpath("sql").iterdir(), key=lambda file: file.name):
        query = file.read_text(encoding="utf-8")
        description = " ".join(line[3:] for line in query.splitlines() if line.startswith("-- "))
        found[file.name.removesuffix(".sql")] = description, query
    return found


@contextmanager
def staging(output: Path) -> Iterator[Path]:
    """An empty folder beside the results, on the same disk. What a killed run left there goes first."""
    folder = output / ".staging"
    shutil.rmtree(folder, ignore_errors=True)
    (folder / PARQUET).mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_parquet(tables: Mapping[str, pa.Table], run_id: str, folder: Path) -> None:
    for name, table in tables.items():
        stamped = table.replace_schema_metadata({"run_id": run_id})
        pq.write_table(stamped, folder / PARQUET / f"{name}.parquet")


def write_warehouse(tables: Mapping[str, pa.Table], folder: Path) -> None:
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
        columns = ", ".join(map(_declaration, table.column_names, map(str, types)))
        connection.execute(f'CREATE TABLE "{name}" ({columns}); INSERT INTO "{name}" FROM incoming')
        connection.unregister("incoming")
        comments = {column.name: column.comment for column in TABLES[name].columns}
        _comment(connection, "TABLE", name, TABLES[name].description, comments)
    for name, (description, query) in views().items():
        connection.execute(f'CREATE VIEW "{name}" AS {query}')
        _comment(connection, "VIEW", name, description, _view_comments(connection, name, query))
    connection.commit()
    connection.execute("CHECKPOINT")


def _declaration(name: str, sql_type: str) -> str:
    """Left to itself, DuckDB tries both ways of compressing on all text, which is a fifth of its work."""
    compression = "fsst" if name in _SELDOM_REPEATED else "dictionary"
    return f'"{name}" {sql_type}' + f" USING COMPRESSION {compression}" * (sql_type == "VARCHAR")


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


def swap_in(staged: Path, output: Path) -> list[str]:
    """Move everything staged into place, the warehouse last. Returns a notice for each file left beside.

    Readers that hold a file open keep the old one. Windows may refuse to replace such a file.
    """
    for path in staged.rglob("*"):
        flush(path)
    notices = []
    if not (output / PARQUET).exists():
        (staged / PARQUET).rename(output / PARQUET)
    elif not exchange(staged / PARQUET, output / PARQUET):
        for path in sorted((staged / PARQUET).iterdir()):
            notices += _replace(path, output / PARQUET / path.name)
    for path in sorted(staged.glob("*.*"), key=lambda path: path.name == WAREHOUSE):
        notices += _replace(path, output / path.name)
    flush(output)
    return notices


def _replace(new: Path, target: Path) -> list[str]:
    beside = target.with_suffix(f".new{target.suffix}")
    try:
        # DuckDB would replay another file's write-ahead log into this one.
        target.with_name(f"{target.name}.wal").unlink(missing_ok=True)
        new.replace(target)
    except PermissionError:
        new.replace(beside)
        cure = f"Connect BI tools to {PARQUET}/ instead, or close" if target.name == WAREHOUSE else "Close"
        return [
            f"{target} is open in another program, so it is out of date. The new one is {beside.name}. {cure}"
            " it before the next run."
        ]
    beside.unlink(missing_ok=True)
    return []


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
