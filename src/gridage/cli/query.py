"""`gridage query`."""

from __future__ import annotations

import csv
import sys
from typing import Annotated

import typer

from gridage.cli.terminal import JsonFlag, ProjectFolder, say, show_json, show_table
from gridage.schemas.errors import GridageError, UsageError
from gridage.schemas.text import inert, printable

#: Longer results are printed plainly, one tab-separated line a row, since laying them out is slow.
LONGEST_TABLE = 1000


def query(
    folder: ProjectFolder,
    sql: Annotated[str, typer.Argument(metavar="SQL", help='A query, such as "SELECT * FROM forecast".')],
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Query the warehouse. "SHOW TABLES" lists what it holds."""
    import duckdb

    from gridage.store.store import project_folder
    from gridage.warehouse.publishing import open_warehouse

    if as_csv and as_json:
        raise UsageError("Give one of --csv and --json.")
    with open_warehouse(project_folder(folder) / "output") as connection:
        try:
            result = connection.sql(sql)
            if result is None:
                return
            table = result.to_arrow_table()
            rows = list(zip(*(column.to_pylist() for column in table.columns), strict=True))
        except (duckdb.Error, OverflowError, ValueError) as error:
            raise GridageError(f"The query failed. {error}") from None
    names = table.column_names
    if as_json:
        show_json({"columns": names, "rows": rows})
    elif as_csv:
        if sys.platform == "win32" and sys.stdout.seekable() and not sys.stdout.isatty():
            sys.stdout.write("\ufeff")  # Without this mark, Excel reads the file in the local code page.
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows(
            [inert(printable(cell)) if isinstance(cell, str) else cell for cell in row]
            for row in [names, *rows]
        )
    elif len(rows) > LONGEST_TABLE:
        for row in [names, *rows]:
            print("\t".join(" ".join(printable(_cell(cell)).split()) for cell in row))
    else:
        show_table(names, ([_cell(cell) for cell in row] for row in rows), text_columns=len(names))
        say(f"{len(rows):,} row{'' if len(rows) == 1 else 's'}", "dim")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return "NULL" if value is None else str(value)
