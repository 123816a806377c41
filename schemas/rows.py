"""Rows for published tables, checked against the tables' declarations as they are added."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gridage.schemas.columns import Table


class Rows:
    """The rows of some tables. A column that a table does not declare is an error, and never a null."""

    def __init__(self, tables: Iterable[Table]) -> None:
        self._rows: dict[Table, list[dict[str, Any]]] = {table: [] for table in tables}

    def add(self, table: Table, /, **columns: Any) -> None:
        """Add one row, or one for each entry of the columns that are arrays or lists."""
        if unknown := columns.keys() - {column.name for column in table.columns}:
            raise KeyError(f"The table {table.name} has no column {min(unknown)}.")
        lists = {name: np.asarray(each).tolist() for name, each in columns.items() if np.ndim(each)}
        entries = zip(*lists.values(), strict=True) if lists else [()]
        self._rows[table] += [columns | dict(zip(lists, entry, strict=True)) for entry in entries]

    def frames(self) -> dict[str, pd.DataFrame]:
        """Each table by its name. What a row leaves out is null, and so is a number that is not finite."""
        return {
            table.name: pd.DataFrame(rows, columns=table.arrow_schema.names).replace(
                [np.inf, -np.inf], np.nan
            )
            for table, rows in self._rows.items()
        }
