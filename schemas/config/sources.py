"""How files are read where their headers or formats are not recognised."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from datetime import date
from fnmatch import fnmatchcase
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gridage.schemas.config.section import Section, TimeZone
from gridage.schemas.text import fold
from gridage.schemas.written_inputs import WRITTEN_INPUTS as INPUTS

DATABASE_SUFFIX = ".database"
_COLUMNS = {column.name: column for declared in INPUTS.values() for column in declared.columns}


def _as_text(value: Any) -> Any:
    return str(value).lower() if isinstance(value, int | float | date) else value


#: TOML lets people leave the quotes off numbers, true and false.
CellText = Annotated[str, BeforeValidator(_as_text)]
CellTexts = Annotated[
    list[CellText], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` most resembles, if any does."""
    folded = {fold(other): other for other in known}
    matches = difflib.get_close_matches(fold(name), folded, n=1, cutoff=0.5)
    return folded[matches[0]] if matches else None


class Source(Section):
    """How some files are read, or the query that gives rows from a database."""

    files: str | list[str] | None = None
    """Patterns under inbox/, such as "outages/oms-*.csv". The first block that matches a file reads it."""
    kind: str | None = None
    """What the rows of a database are, such as "outages". With the next two keys, it stands for `files`."""
    database: str | None = Field(None, repr=False)
    """An SQLAlchemy URL, such as "postgresql://me:${PASSWORD}@host/oms". ${NAME} is from the environment."""
    query: str | None = None
    """The SELECT statement. Each run stores its result, if that has changed, as a version of a file."""
    mode: Literal["add", "replace"] | None = None
    """Under "replace", only the rows of the source's newest file count. Under "add", no row is dropped for
    being absent. Default: a register or a works file that is saved again replaces its own earlier version."""
    date_order: Literal["DMY", "MDY", "YMD"] | None = None
    """The order of day, month and year, where the file cannot settle it."""
    date_precision: Literal["day", "month", "year"] | None = None
    """How much of each install and retirement date is real, as where 2020-01-01 stands for 2020."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file cannot settle it."""
    duration_unit: Literal["seconds", "minutes", "hours", "days", "h.mm", "hhmm"] | None = None
    """The unit of durations, where the header does not give it. Under "h.mm", 1.30 is an hour and a half."""
    customer_time_unit: Literal["seconds", "minutes", "hours"] | None = None
    """The unit of customer minutes or of SAIDI, where the header does not give it. Default: minutes."""
    length_unit: Literal["km", "m", "mi", "ft"] | None = None
    """The unit of lengths, where the header does not give it."""
    energy_unit: Literal["kWh", "MWh"] | None = None
    """The unit of energy not supplied, where the header does not give it."""
    timezone: TimeZone | None = None
    """The zone of this source's times that have no offset. Default: the network's."""
    encoding: str | None = None
    """The encoding of text files with no byte-order mark, such as "cp1250". Default: detected."""
    separator: str | None = Field(None, min_length=1, max_length=1)
    """The character between the cells of a text file. Default: detected."""
    sheet: CellTexts | None = None
    """The sheets, or members of a zip file, to read: names or patterns. Default: all that hold the table."""
    header_row: int | None = Field(None, ge=1, le=100)
    """The line or row of the header. Default: detected."""
    repeated_ids: Literal["steps", "versions", "stages"] | None = None
    """Rows with one outage id are steps, which add up; versions, of which the last counts; or stages, which
    each give the customers who are still off. Default: by the file's evidence."""
    columns: dict[str, str | list[str]] = {}
    """For each of gridage's columns, your header. A list of headers joins text and times, or adds up
    numbers. With "", the column is not read."""
    constants: dict[str, CellText] = {}
    """For a column of gridage, the value that every row has, such as { asset_class = "pole" }."""
    keep: dict[str, CellTexts] = {}
    """The rows to read. For each of your headers, list the values to keep."""
    values: dict[str, dict[str, CellText]] = {}
    """For each of gridage's columns, what your values stand for, such as { UG = "cable" }."""

    @property
    def patterns(self) -> list[str]:
        """The patterns under `files`."""
        return [self.files] if isinstance(self.files, str) else self.files or []

    @field_validator("files")
    @classmethod
    def _all_under_the_inbox(cls, files: str | list[str] | None) -> str | list[str] | None:
        if isinstance(files, list):
            return [cls._under_the_inbox(pattern) for pattern in files]
        return files and cls._under_the_inbox(files)

    @staticmethod
    def _under_the_inbox(pattern: str) -> str:
        pattern = pattern.replace("\\", "/").removeprefix("./").removeprefix("inbox/")
        folder, slash, name = pattern.partition("/")
        if slash and not any(fnmatchcase(kind, folder.lower()) for kind in INPUTS):
            example = f"{nearest(folder, INPUTS) or 'outages'}/{name.rpartition('/')[2] or '*'}"
            raise ValueError(f'"{pattern}" is in none of the folders of inbox/. Did you mean "{example}"')
        return f"{pattern}*" if pattern.endswith("/") else pattern

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f'"{name}" is not an encoding. Use a name such as "cp1250"') from None
        return name

    @field_validator("separator")
    @classmethod
    def _usable_separator(cls, mark: str | None) -> str | None:
        if mark and (not mark.isascii() or mark in '"\r\n\0'):
            raise ValueError(f'{mark!r} cannot separate cells. Use a character such as ";" or "\\t"')
        return mark

    @field_validator("columns", "constants", "values")
    @classmethod
    def _our_names(cls, table: dict[str, Any]) -> dict[str, Any]:
        for name, theirs in table.items():
            if name not in _COLUMNS:
                close = nearest(name, _COLUMNS)
                cure = f"Did you mean {close}" if close else f"They are {', '.join(_COLUMNS)}"
                raise ValueError(f"{name} is not one of gridage's columns, which go on the left. {cure}")
            joinable = _COLUMNS[name].type in ("text", "date", "timestamp") or _COLUMNS[name].adds_up
            if isinstance(theirs, list) and len(theirs) > 1 and not joinable:
                raise ValueError(f"{name} takes one column. Only text, times and amounts can take several")
        return table

    @model_validator(mode="after")
    def _columns_fit_the_folder(self) -> Self:
        folders = [self.kind] if self.kind else [pattern.partition("/")[0] for pattern in self.patterns]
        for folder, name in product(folders, (*self.columns, *self.constants, *self.values)):
            declared = INPUTS.get(folder.lower())
            if declared and name not in declared.names:
                close = nearest(name, declared.names)
                cure = f"Did you mean {close}" if close else f"They have {', '.join(declared.names)}"
                raise ValueError(f"{declared.name} have no column {name}. {cure}")
        if both := [name for name in self.constants if self.columns.get(name)]:
            raise ValueError(f"{both[0]} is under both columns and constants. Remove one")
        return self

    @model_validator(mode="after")
    def _database_is_whole(self) -> Self:
        keys = {"kind": self.kind, "database": self.database, "query": self.query}
        if any(keys.values()) and (absent := [name for name, value in keys.items() if not value]):
            raise ValueError(f"a database needs kind, database and query. Add {' and '.join(absent)}")
        if self.kind and self.kind not in INPUTS:
            raise ValueError(f"its kind is not a kind of input. They are {', '.join(INPUTS)}")
        if self.database and self.files:
            raise ValueError("it has both files and a database. Give each a block of its own")
        return self


def database_file(name: str, source: Source) -> str:
    """The path under which the results of a database source are stored, as if they were in inbox/."""
    return f"{source.kind}/{name}{DATABASE_SUFFIX}"


def source_for(sources: dict[str, Source], source_file: str) -> tuple[str, Source]:
    """The name and settings of the block that reads a path under inbox/, or "" and the defaults.

    A block with no `files` takes what is left in the folder that it is named after, or else in every
    folder that has the columns it names.
    """
    path = fold(source_file)
    kind = path.partition("/")[0]
    for name, source in sources.items():
        if source.database and database_file(name, source) == source_file:
            return name, source
    for name, source in sources.items():
        for pattern in map(fold, source.patterns):
            subject = path if "/" in pattern else path.rpartition("/")[2]
            if subject == pattern or fnmatchcase(subject, pattern):
                return name, source
    for name, source in sources.items():
        fits = kind in INPUTS and {*source.columns, *source.constants, *source.values} <= set(
            INPUTS[kind].names
        )
        if not (source.files or source.database) and (name == kind if name in INPUTS else fits):
            return name, source
    return "", Source()
