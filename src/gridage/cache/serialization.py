"""Trees of gridage's own objects in a zip file, without pickle.

The file holds a JSON list of nodes, and one member for each array. Reading it runs no code from the file:
only gridage's dataclasses, named tuples, enums and settings can be named, and only their fields are set.
The zip format's CRC-32 covers every member.
"""

from __future__ import annotations

import hashlib
import json
import zipfile
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from datetime import date, datetime
from enum import Enum
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import BaseModel

NODES = "nodes.json"
_COLLECTIONS: dict[str, type] = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}
_DATES: dict[str, Any] = {kind.__name__: kind for kind in (date, datetime, pd.Timestamp)}
_ARROW = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)


def write_values(archive: zipfile.ZipFile, values: dict[str, Any]) -> None:
    """Write named values and all that they refer to. An object that is met twice is written once.

    Raises TypeError for a value that cannot be written, such as a function.
    """

    def store(content: memoryview, pack: bool) -> str:
        name = str(len(archive.filelist))
        with archive.open(name, "w", force_zip64=True) as member:
            member.write(memoryview(pa.compress(content, "lz4")) if pack else content)
        return name

    writer = _Writer(store)
    references = {name: writer.reference(value) for name, value in values.items()}
    archive.writestr(NODES, json.dumps([writer.nodes, references]))


def value_digest(value: object) -> str:
    """A digest of all that `write_values` would write of a value."""
    writer = _Writer(lambda content, _: hashlib.sha256(content).hexdigest())
    reference = writer.reference(value)
    return hashlib.sha256(json.dumps([writer.nodes, reference]).encode()).hexdigest()


def read_values(archive: zipfile.ZipFile, wanted: Callable[[str], bool]) -> dict[str, Any]:
    """Those of the values that `write_values` wrote whose names are wanted."""
    nodes, references = json.loads(archive.read(NODES))
    reader = _Reader(archive, nodes)
    return {name: reader.value(reference) for name, reference in references.items() if wanted(name)}


class _Writer:
    """A reference is a JSON scalar, or a list that holds the index of an earlier node.

    `store` takes an array's bytes, and whether they are still to be compressed. It gives a name for them.
    """

    def __init__(self, store: Callable[[memoryview, bool], str]) -> None:
        self.store = store
        self.nodes: list[list[Any]] = []
        # Each object is held too, so that its id is not given to another.
        self.seen: dict[int, tuple[int, object]] = {}

    def reference(self, value: object) -> Any:
        if value is None or type(value) in (bool, int, float, str):
            return value
        if id(value) not in self.seen:
            self.nodes.append(self._node(value))
            self.seen[id(value)] = len(self.nodes) - 1, value
        return [self.seen[id(value)][0]]

    def _node(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind.__module__.startswith("gridage."):
            parts = {name: self.reference(getattr(value, name)) for name in _field_names(kind)}
            return ["object", kind.__module__, kind.__qualname__, parts]
        if kind in _COLLECTIONS.values():
            return ["collection", kind.__name__, self._references(value)]
        if isinstance(value, dict):
            return ["dict", self._references(value), self._references(value.values())]
        if kind in _DATES.values():
            return ["date", kind.__name__, value.isoformat()]
        if kind in (range, slice):
            return [kind.__name__, *self._references((value.start, value.stop, value.step))]
        if isinstance(value, np.generic):
            return ["scalar", self.reference(np.asarray(value))]
        if kind is np.ndarray and value.dtype == object:
            return ["objects", value.shape, self._references(value.flat)]
        if kind is np.ndarray:
            member = self.store(value.ravel().view(np.uint8).data, True)
            return ["array", value.shape, value.strides, value.dtype.str, value.nbytes, member]
        if kind is pd.DataFrame:
            columns = {name: _values_of(column) for name, column in value.items()}
            return ["frame", self.reference(columns), self.reference(_values_of(value.index))]
        if kind is pd.Series:
            return ["series", *self._references((_values_of(value), _values_of(value.index), value.name))]
        if isinstance(value, pd.api.extensions.ExtensionArray):
            table = pa.Table.from_pandas(pd.DataFrame({"values": value}))
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, table.schema, options=_ARROW) as stream:
                stream.write_table(table)
            return ["column", self.store(memoryview(sink.getvalue()), False)]
        if value is pd.NA or value is pd.NaT:
            return ["missing", value is pd.NaT]
        raise TypeError(f"A {kind.__module__}.{kind.__qualname__} cannot be saved. Hold plain data instead.")

    def _references(self, values: Any) -> list[Any]:
        return [self.reference(value) for value in values]


class _Reader:
    def __init__(self, archive: zipfile.ZipFile, nodes: list[list[Any]]) -> None:
        self.archive = archive
        self.nodes = nodes
        self.made = dict[int, Any]()

    def value(self, reference: Any) -> Any:
        if not isinstance(reference, list):
            return reference
        if (index := reference[0]) not in self.made:
            self.made[index] = self.make(*self.nodes[index])
        return self.made[index]

    def make(self, *node: Any) -> Any:
        value = self.value
        match node:
            case "object", module, name, parts:
                return _instance(module, name, {field: value(part) for field, part in parts.items()})
            case "collection", kind, items:
                return _COLLECTIONS[kind](map(value, items))
            case "dict", keys, items:
                return dict(zip(map(value, keys), map(value, items), strict=True))
            case "date", kind, text:
                return _DATES[kind].fromisoformat(text)
            case ("range" | "slice") as kind, *bounds:
                return (range if kind == "range" else slice)(*map(value, bounds))
            case "scalar", array:
                return value(array)[()]
            case "objects", shape, items:
                return np.fromiter(map(value, items), object, len(items)).reshape(shape)
            case "array", shape, strides, dtype, size, member:
                unpacked = pa.decompress(self.archive.read(member), size, "lz4")
                return _laid_out(np.frombuffer(unpacked, dtype).reshape(shape), tuple(strides))
            case "frame", columns, index:
                own = {name: _series(column, value(index)) for name, column in value(columns).items()}
                return pd.DataFrame(own, value(index), copy=False)
            case "series", items, index, name:
                return _series(value(items), value(index)).rename(value(name))
            case "column", member:
                return pa.ipc.open_stream(self.archive.read(member)).read_pandas()["values"].array
            case "missing", is_time:
                return pd.NaT if is_time else pd.NA
        raise ValueError(f"A node of the kind {node[0]!r} is not known.")


def _laid_out(array: np.ndarray, strides: tuple[int, ...]) -> np.ndarray:
    """The array with the layout that it had in memory, which decides how sums and products are rounded."""
    if array.strides == strides or array.size < 2 or min(strides) < 0:
        return array
    extent = array.itemsize + int(np.subtract(array.shape, 1) @ strides)
    laid: np.ndarray = np.ndarray(array.shape, array.dtype, np.empty(extent, np.uint8), strides=strides)
    laid[...] = array
    return laid


def _values_of(values: pd.Series | pd.Index) -> Any:
    if isinstance(values, pd.RangeIndex):
        return range(values.start, values.stop, values.step)
    return values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array


def _series(values: Any, index: Any) -> pd.Series:
    return pd.Series(values, index, dtype=values.dtype, copy=False)


def _field_names(kind: Any) -> list[str]:
    if is_dataclass(kind):
        return [field.name for field in fields(kind)]
    if isinstance(kind, type) and issubclass(kind, Enum):
        return ["name"]
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return list(kind.model_fields)
    if isinstance(kind, type) and issubclass(kind, tuple) and hasattr(kind, "_fields"):
        return list(kind._fields)
    raise TypeError(f"A {kind!r} cannot be saved. Make it a dataclass.")


def _instance(module: str, name: str, parts: dict[str, Any]) -> Any:
    if not module.startswith("gridage.") or "__" in module:
        raise ValueError(f"{module} is not a part of gridage.")
    kind = getattr(import_module(module), name)
    if kind.__module__ != module or _field_names(kind) != list(parts):
        raise ValueError(f"{name} was saved with other fields.")
    if issubclass(kind, Enum):
        return kind[parts["name"]]
    if issubclass(kind, BaseModel):
        return kind.model_construct(**parts)
    if issubclass(kind, tuple):
        return tuple.__new__(kind, parts.values())
    instance = object.__new__(kind)
    for field, part in parts.items():
        object.__setattr__(instance, field, part)
    return instance
