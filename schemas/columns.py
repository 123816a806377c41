"""How a published table is declared. Its Arrow schema, comments and dictionary entry follow from this."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

ColumnType = Literal["text", "integer", "number", "boolean", "date", "timestamp"]

PER_CUSTOMER = "interruptions per customer"
MINUTES_PER_CUSTOMER = "minutes per customer"

ARROW_TYPES: dict[ColumnType, pa.DataType] = {
    "text": pa.large_string(),
    "integer": pa.int64(),
    "number": pa.float64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us"),
}


@dataclass(frozen=True)
class Column:
    """One column of a table, with its meaning and its unit."""

    name: str
    type: ColumnType
    description: str
    unit: str = ""
    seldom_repeats: bool = False
    """Most rows have a value of their own, as with an id. Such a column is stored without a dictionary."""

    @property
    def comment(self) -> str:
        """Its description and unit, as the warehouse shows them."""
        return f"{self.description} Unit: {self.unit}." if self.unit else self.description


@dataclass(frozen=True)
class Table:
    """A published table. Its description says what one row is."""

    name: str
    description: str
    columns: tuple[Column, ...]
    further: str = ""
    """In a table to which the user can add columns of text or numbers: the description of such a column."""

    def including(self, schema: pa.Schema) -> Table:
        """The declaration of a table with this schema: these columns, and then any that the user added."""
        declared = {column.name for column in self.columns}
        added = (
            Column(field.name, "number" if pa.types.is_floating(field.type) else "text", self.further)
            for field in schema
            if self.further and field.name not in declared
        )
        return replace(self, columns=(*self.columns, *added))

    @property
    def arrow_schema(self) -> pa.Schema:
        """Its columns with their Arrow types."""
        return pa.schema([(column.name, ARROW_TYPES[column.type]) for column in self.columns])

    def of_run(self, frame: pd.DataFrame, run_id: str) -> pd.DataFrame:
        """The frame with the run's id, if this table declares a column for it."""
        return frame.assign(run_id=run_id) if "run_id" in self.arrow_schema.names else frame

    def conform(self, frame: pd.DataFrame, *, compact: bool = False) -> pa.Table:
        """The declared columns of `frame`, in their declared types. NaN and infinity become null.

        A frame with no rows needs no columns. Raises KeyError for a column that is not declared, unless the
        table takes further ones: it would otherwise be lost without a word. With `compact`, text that the
        frame holds as categories stays a dictionary, until it is `expanded`.
        """
        whole = (
            self.including(pa.Schema.from_pandas(frame[:0], preserve_index=False)) if self.further else self
        )
        schema = whole.arrow_schema
        if frame.empty:
            return schema.empty_table()
        if undeclared := [name for name in frame if name not in schema.names]:
            raise KeyError(f"The table {self.name} does not declare the columns {undeclared}.")
        return pa.table({field.name: _array(frame[field.name], field.type, compact) for field in schema})


def plain_schema(schema: pa.Schema) -> pa.Schema:
    """The schema with text in place of each dictionary."""
    return pa.schema(
        field.with_type(ARROW_TYPES["text"]) if pa.types.is_dictionary(field.type) else field
        for field in schema
    )


def expanded(table: pa.Table) -> pa.Table:
    """A compact table in its declared types."""
    return table.cast(plain_schema(table.schema))


def nulls(length: int, arrow_type: pa.DataType) -> pa.Array:
    """A column with no value. Its buffers are zeros that are never written, and so take no memory."""
    zeros = pa.py_buffer(bytes(8 * (length + 1)))
    return pa.Array.from_buffers(arrow_type, length, [zeros] * arrow_type.num_buffers, null_count=length)


def _array(values: pd.Series, arrow_type: pa.DataType, compact: bool) -> pa.Array:
    array = pa.array(values, from_pandas=True)
    if array.null_count == len(array):
        return nulls(len(array), arrow_type)
    if compact and pa.types.is_dictionary(array.type) and arrow_type == ARROW_TYPES["text"]:
        return array.cast(pa.dictionary(array.type.index_type, arrow_type))
    array = array.cast(arrow_type)
    if pa.types.is_floating(arrow_type) and pc.any(infinite := pc.is_inf(array)).as_py():
        return pc.if_else(infinite, None, array)
    return array
