"""The rows of one view, or of one table of the star, without a warehouse."""

from __future__ import annotations

from collections.abc import Mapping

import duckdb
import pyarrow as pa

from gridage.warehouse.publishing.duckdb_file import OFFLINE, read_rows
from gridage.warehouse.publishing.queries import queries


def query_rows(name: str, tables: Mapping[str, pa.Table]) -> pa.Table:
    """Run one of `queries()`. Only the tables that it needs are asked for."""
    wanted = {name}
    for query in reversed(queries().values()):
        wanted.update(query.sources if query.name in wanted else ())
    with duckdb.connect(config=OFFLINE) as connection:
        for table in wanted.intersection(tables):
            connection.register(table, tables[table])
        for query in queries().values():
            if query.name in wanted:
                connection.execute(f"CREATE VIEW {query.name} AS {query.sql}")
        return read_rows(connection, name).read_all()
