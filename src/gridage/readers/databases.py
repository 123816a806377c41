"""Rows from a database. Each result becomes a Parquet file, which is stored and read like any other."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from gridage.schemas.config.sources import Source
from gridage.schemas.database_url import connection_fault, expand, safe_address
from gridage.schemas.errors import GridageError

if TYPE_CHECKING:
    import pyarrow as pa
    from sqlalchemy import Connection

#: A server that has not answered by then is taken to be down, and a query that has not ended is stopped.
CONNECT_SECONDS, QUERY_SECONDS = 20, 1800
_BATCH_ROWS = 50_000


class SourceUnreachable(GridageError):
    """A database gave no result. The message holds no password."""


def fetch(source: Source, project: Path) -> bytes:
    """The result of a source's query, as a Parquet file. The same rows give the same bytes.

    The query runs in a transaction that is never committed. The path of an SQLite file counts from `project`.
    """
    from sqlalchemy.exc import SQLAlchemyError

    assert source.database and source.query
    connection = None
    try:
        with _connected(expand(source.database), project) as connection:
            table = _result(connection, source.query)
    except ImportError as error:
        cure = (
            'In the clone of gridage, run `pip install ".[postgres]"`.'
            if "psycopg" in str(error)
            else f"Install the package that has {error.name}."
        )
        raise SourceUnreachable(f"The driver for its database is missing. {cure}") from None
    except (SQLAlchemyError, GridageError, OSError, ValueError) as error:
        cause = getattr(error, "orig", None) or error
        detail = " ".join(str(cause).split())[:300].rstrip(".") if connection else connection_fault(cause)
        raise SourceUnreachable(f"{safe_address(source.database)} could not be read: {detail}.") from None
    return _as_parquet(table, keep_order=bool(re.search(r"(?i)\border\s+by\b", source.query)))


@contextmanager
def _connected(address: str, project: Path) -> Iterator[Connection]:
    from sqlalchemy import NullPool, create_engine, make_url

    url, options = make_url(address), {}
    if url.drivername in ("postgres", "postgresql"):
        url = url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database and "uri" not in url.query:
        path = quote((project / url.database).absolute().as_posix(), safe="/:")
        url = url.set(database=f"file:{path}").update_query_dict({"mode": "ro", "uri": "true"})
    if url.get_backend_name() in ("postgresql", "mysql", "mariadb") and "connect_timeout" not in url.query:
        options["connect_timeout"] = CONNECT_SECONDS
    with create_engine(url, poolclass=NullPool, connect_args=options).connect() as connection:
        if url.get_backend_name() == "postgresql":
            connection.exec_driver_sql("SET TRANSACTION READ ONLY")
            connection.exec_driver_sql(f"SET LOCAL statement_timeout = {QUERY_SECONDS * 1000}")
        yield connection


def _result(connection: Connection, query: str) -> pa.Table:
    import pyarrow as pa

    from gridage.readers.formats.files import check_shape

    # With no parameters, % and : in the query mean what they do in the database's own tools.
    options = {"no_parameters": True, "stream_results": True}
    result = connection.exec_driver_sql(query.strip().rstrip(";"), execution_options=options)
    names = list(result.keys())
    pieces: list[list[pa.Array]] = [[] for _ in names]
    rows = 0
    for batch in result.partitions(_BATCH_ROWS):
        rows += len(batch)
        check_shape(rows, len(names))
        for piece, values in zip(pieces, zip(*batch, strict=True), strict=True):
            piece.append(_array(values))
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
    kind = (
        kinds.pop()
        if len(kinds) == 1
        else pa.float64()
        if kinds == {pa.int64(), pa.float64()}
        else pa.string()
    )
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
