"""The views and the star, which are queries on the published tables. Each is a file in sql/.

`NAME.sql` is a view, in SQL that both DuckDB and PostgreSQL read. It costs nothing to publish, so the large
ones are views. `NAME.table.sql` is run once by DuckDB, and its rows are stored. Files in sql/mart/ go in the
schema `mart`. A file's opening comment describes it, and a comment at the end of a line describes a column.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from graphlib import TopologicalSorter
from importlib.resources import files
from itertools import takewhile

import duckdb
import pyarrow as pa

from gridage.schemas.offline import OFFLINE
from gridage.schemas.tables import TABLES

MAIN = "main"
MART = "mart"

#: Functions that the files may use. They are written out, so that each database reads them.
MACROS = {
    "key_of": r"(CASE WHEN lower(\1) <> 'unknown' THEN \1 ELSE 'Unknown' END)",
    "date_key_of": r"(extract(year FROM \1) * 10000 + extract(month FROM \1) * 100"
    r" + extract(day FROM \1))::INTEGER",
}


@dataclass(frozen=True)
class Query:
    """A view, or a table that is made from the others."""

    schema: str
    name: str
    stored: bool
    text: str

    @property
    def full_name(self) -> str:
        """Its name as a user writes it in DuckDB."""
        return self.name if self.schema == MAIN else f"{self.schema}.{self.name}"

    @property
    def description(self) -> str:
        """The file's opening comment."""
        opening = takewhile(lambda line: line.startswith("-- "), self.text.splitlines())
        return " ".join(line.removeprefix("-- ") for line in opening)

    @property
    def sql(self) -> str:
        """The query, with its macros written out."""
        sql = self.text
        for name, expression in MACROS.items():
            sql = re.sub(rf"\b{name}\(([\w.]+)\)", expression, sql)
        return sql

    @property
    def sources(self) -> list[str]:
        """The names that it selects from, in order."""
        return re.findall(r"\b(?:FROM|JOIN) (\w+)", self.text)

    def column_comments(self) -> dict[str, str]:
        """A column is described by the comment on its line, else as in a table that it selects from.

        A key of the star is described by its dimension.
        """
        keys = {name: text for query in queries().values() for name, text in query._own_comments.items()}
        inherited = {
            column.name: column.comment
            for source in reversed(self.sources)
            if source in TABLES
            for column in TABLES[source].columns
        }
        return keys | inherited | self._own_comments

    @cached_property
    def _own_comments(self) -> dict[str, str]:
        return dict(re.findall(r"(?m)(\w+),?  -- (.*)$", self.text))


@cache
def queries() -> dict[str, Query]:
    """Every query by its name, each after those that it selects from."""
    folder = files("gridage.warehouse") / "sql"
    found = {}
    for schema, place in ((MAIN, folder), (MART, folder / MART)):
        for file in sorted(place.iterdir(), key=lambda file: file.name):
            name, _, ending = file.name.partition(".")
            if name and ending in ("sql", "table.sql"):
                found[name] = Query(schema, name, ending == "table.sql", file.read_text(encoding="utf-8"))
    order = TopologicalSorter({name: query.sources for name, query in found.items()}).static_order()
    return {name: found[name] for name in order if name in found}


def query_rows(name: str, tables: Mapping[str, pa.Table]) -> pa.Table:
    """Run one of `queries()` without a warehouse. Only the tables that it needs are asked for."""
    wanted = {name}
    for query in reversed(queries().values()):
        wanted.update(query.sources if query.name in wanted else ())
    with duckdb.connect(config=OFFLINE) as connection:
        for table in wanted.intersection(tables):
            connection.register(table, tables[table])
        for query in queries().values():
            if query.name in wanted:
                connection.execute(f"CREATE VIEW {query.name} AS {query.sql}")
        return connection.table(name).to_arrow_table()
