"""Rows from a database. Each result becomes a Parquet file, which is stored and read like any other."""

from __future__ import annotations

import re
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from gridage.schemas.config.sources import Source
from gridage.schemas.database_url import connection_fault, expand, safe_address
from gridage.schemas.errors import GridageError
from gridage.schemas.text import decoded

if TYPE_CHECKING:
    import pyarrow as pa
    from sqlalchemy import Connection

#: A server that has not answered by then is taken to be down.
CONNECT_SECONDS = 20
#: A query that has not ended by then is given up.
QUERY_SECONDS = 1800.0
_BATCH_ROWS = 50_000
#: The drivers of the extras, for an address that names none.
_DRIVERS = {
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "mysql": "mysql+pymysql",
    "mariadb": "mariadb+pymysql",
}
_EXTRAS = {"psycopg": "postgres", "pymysql": "mysql"}
#: The codes of two types in MySQL's protocol.
_MYSQL_TIME = 11
_MYSQL_BIT = 16


class SourceUnreachable(GridageError):
    """A database gave no result. The message holds no password."""


def fetch(source: Source, project: Path) -> bytes:
    """The result of a source's query, as a Parquet file. The same rows give the same bytes.

    The query runs in a transaction that is never committed. The path of an SQLite file counts from `project`.
    """
    assert source.database and source.query
    result: Future[pa.Table] = Future()

    def work() -> None:
        try:
            result.set_result(_queried(source, project))
        except BaseException as error:
            result.set_exception(error)

    # Not every driver has a time limit, and none notices a network that has gone silent.
    threading.Thread(target=work, daemon=True).start()
    try:
        table = result.result(QUERY_SECONDS)
    except TimeoutError:
        raise SourceUnreachable(
            f"{safe_address(source.database)} could not be read: the query took over the time limit of "
            f"{QUERY_SECONDS / 60:.0f} minutes. Ask for fewer rows, or look for a lock on its tables."
        ) from None
    return _as_parquet(table, keep_order=bool(re.search(r"(?i)\border\s+by\b", source.query)))


def _queried(source: Source, project: Path) -> pa.Table:
    from sqlalchemy.exc import SQLAlchemyError

    assert source.database and source.query
    connection = None
    try:
        with _connected(expand(source.database), project) as connection:
            query = source.query.strip().rstrip(";")
            if connection.dialect.driver.startswith("psycopg") and _has_no_encoding(connection):
                return _result_of_bytes(connection, query, source.encoding)
            return _result(connection, query)
    except ImportError as error:
        extra = _EXTRAS.get(str(error.name))
        cure = (
            f'In the clone of gridage, run `pip install ".[{extra}]"`' if extra else f"Install {error.name}"
        )
        raise SourceUnreachable(f"The driver for its database is missing. {cure}.") from None
    except (SQLAlchemyError, GridageError, OSError, TypeError, ValueError) as error:
        cause = getattr(error, "orig", None) or error
        detail = " ".join(str(cause).split())[:300].rstrip(".") if connection else connection_fault(cause)
        raise SourceUnreachable(f"{safe_address(source.database)} could not be read: {detail}.") from None


@contextmanager
def _connected(address: str, project: Path) -> Iterator[Connection]:
    """Where the database allows it, the connection can only read, and ends a query that is given up."""
    from sqlalchemy import NullPool, create_engine, make_url

    url = make_url(address)
    url = url.set(drivername=_DRIVERS.get(url.drivername, url.drivername))
    backend = url.get_backend_name()
    options: dict[str, Any] = {}
    if backend == "sqlite" and url.database and "uri" not in url.query:
        path = quote((project / url.database).absolute().as_posix(), safe="/:")
        url = url.set(database=f"file:{path}").update_query_dict({"mode": "ro", "uri": "true"})
    if backend in ("postgresql", "mysql", "mariadb") and "connect_timeout" not in url.query:
        options["connect_timeout"] = CONNECT_SECONDS
    if url.get_driver_name().startswith("psycopg") and "client_encoding" not in url.query:
        options["client_encoding"] = "utf8"
    with create_engine(url, poolclass=NullPool, connect_args=options).connect() as connection:
        own: Any = connection.connection.driver_connection
        limit = QUERY_SECONDS + 1
        if backend == "postgresql":
            connection.exec_driver_sql("SET TRANSACTION READ ONLY")
            connection.exec_driver_sql(f"SET LOCAL statement_timeout = {limit * 1000:.0f}")
            if connection.dialect.driver == "psycopg":
                _load_infinity_as_empty(own)
        elif backend in ("mysql", "mariadb"):
            is_mariadb = getattr(connection.dialect, "is_mariadb", False)
            setting = (
                f"max_statement_time = {limit}" if is_mariadb else f"max_execution_time = {limit * 1000:.0f}"
            )
            connection.exec_driver_sql(f"SET SESSION {setting}")
            connection.exec_driver_sql("START TRANSACTION READ ONLY")
        elif backend == "sqlite":
            end = time.monotonic() + limit
            own.set_progress_handler(lambda: time.monotonic() > end, 100_000)
        yield connection


def _load_infinity_as_empty(connection: Any) -> None:
    """'infinity' is the usual end of what has not ended. Any other date that Python lacks stays text."""
    import psycopg

    def tolerant(oid: int) -> type[psycopg.adapt.Loader]:
        usual = connection.adapters.get_loader(oid, psycopg.pq.Format.TEXT)(oid, connection)

        class Loader(psycopg.adapt.Loader):
            def load(self, data: Any) -> Any:
                try:
                    return usual.load(data)
                except psycopg.DataError:
                    return None if b"infinity" in bytes(data) else bytes(data).decode()

        return Loader

    for name in ("date", "time", "timestamp", "timestamptz", "interval"):
        connection.adapters.register_loader(name, tolerant(connection.adapters.types[name].oid))


def _has_no_encoding(connection: Connection) -> bool:
    return connection.exec_driver_sql("SHOW server_encoding").scalar() == "SQL_ASCII"


def _result_of_bytes(connection: Connection, query: str, stated: str | None) -> pa.Table:
    """A PostgreSQL database in SQL_ASCII keeps text as the bytes that it was given, as a file does.

    They travel as Latin-1, which has a character for each byte.
    """
    import pyarrow as pa

    connection.exec_driver_sql("SET LOCAL client_encoding = 'LATIN1'")
    table = _result(connection, query.encode(stated or "utf-8").decode("latin-1"))
    texts = {
        at: column.combine_chunks().dictionary_encode()
        for at, column in enumerate(table.columns)
        if column.type == pa.string()
    }
    distinct = [text for column in texts.values() for text in column.dictionary.to_pylist()]
    encoding = decoded("\n".join([*table.column_names, *distinct]).encode("latin-1"), stated)[1]

    def recoded(values: list[str]) -> list[str]:
        return [value.encode("latin-1").decode(encoding) for value in values]

    columns = [
        pa.array(recoded(texts[at].dictionary.to_pylist()), pa.string()).take(texts[at].indices)
        if at in texts
        else column
        for at, column in enumerate(table.columns)
    ]
    return pa.table(columns, names=recoded(table.column_names))


def _result(connection: Connection, query: str) -> pa.Table:
    import pyarrow as pa

    from gridage.readers.formats.files import check_shape
    from gridage.readers.formats.grids import cell_text

    # With no parameters, % and : in the query mean what they do in the database's own tools.
    options = {"no_parameters": True, "stream_results": True}
    result = connection.exec_driver_sql(query, execution_options=options)
    names = list(result.keys())
    readers: dict[int, Callable[[Any], Any]] = {}
    if connection.dialect.name in ("mysql", "mariadb"):
        # BIT comes as bytes. TIME comes as a duration, but is as often a time of day: 08:30:00 can be either.
        by_type: dict[int, Callable[[Any], Any]] = {_MYSQL_BIT: int.from_bytes, _MYSQL_TIME: cell_text}
        types = [column[1] for column in result.cursor.description]
        readers = {at: by_type[kind] for at, kind in enumerate(types) if kind in by_type}
    pieces: list[list[pa.Array]] = [[] for _ in names]
    rows = 0
    for batch in result.partitions(_BATCH_ROWS):
        rows += len(batch)
        check_shape(rows, len(names))
        for at, values in enumerate(zip(*batch, strict=True)):
            if at in readers:
                values = tuple(
                    readers[at](one) if isinstance(one, bytes | timedelta) else one for one in values
                )
            pieces[at].append(_array(values))
    return pa.table([_joined(piece) for piece in pieces], names=names)


def _array(values: tuple[Any, ...]) -> pa.Array:
    """Values in their own type, or as text if they are mixed. Binary ones, such as shapes, are left out."""
    import pyarrow as pa

    kinds = set(map(type, values)) - {type(None)}
    if kinds & {bytes, memoryview}:
        return pa.nulls(len(values))
    if Decimal in kinds and all(
        value is None or not Decimal(value).is_finite() or abs(value) < 1e15 for value in values
    ):
        return pa.array([None if value is None else float(value) for value in values], pa.float64())
    try:
        array = pa.array(values)
        if pa.types.is_primitive(array.type) or pa.types.is_null(array.type) or kinds == {str}:
            return array
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        pass
    return pa.array([None if value is None else str(value) for value in values], pa.string())


def _joined(pieces: list[pa.Array]) -> pa.ChunkedArray:
    import pyarrow as pa

    kinds = {piece.type for piece in pieces} - {pa.null()}
    if kinds == {pa.int64(), pa.float64()}:
        kinds = {pa.float64()}
    kind = kinds.pop() if len(kinds) == 1 else pa.string()
    return pa.chunked_array([piece.cast(kind, safe=False) for piece in pieces], kind)


def _as_parquet(table: pa.Table, *, keep_order: bool) -> bytes:
    """A database gives its rows in any order unless asked, so they are sorted, lest each night look new."""
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet

    if not keep_order:
        numbered = table.rename_columns([str(place) for place in range(table.num_columns)])
        table = table.take(pc.sort_indices(numbered, [(name, "ascending") for name in numbered.column_names]))
    sink = pa.BufferOutputStream()
    # Left uncompressed, so that the store can keep each version as a small patch on the last.
    pyarrow.parquet.write_table(table.combine_chunks(), sink, compression="none", write_statistics=False)
    return bytes(sink.getvalue())
