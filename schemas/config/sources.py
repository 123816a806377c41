"""How files are read where their headers or formats are not recognised."""

from __future__ import annotations

from typing import Literal

from gridage.schemas.config.section import Section


class Source(Section):
    files: str | None = None
    """A pattern under inbox/, such as "outages/oms-*.csv"."""
    mode: Literal["add", "replace"] = "add"
    """Under "replace", the source's newest file is its whole truth."""
    date_order: Literal["DMY", "MDY", "YMD"] | None = None
    """The order of day, month and year, where the file cannot settle it."""
    duration_unit: Literal["seconds", "minutes", "hours"] | None = None
    """The unit of durations, where the header does not give it."""
    length_unit: Literal["km", "m", "mi", "ft"] | None = None
    """The unit of lengths, where the header does not give it."""
    columns: dict[str, str | list[str]] = {}
    """Our column → theirs. A list joins columns, and "" switches recognition off for one column."""
    keep: dict[str, list[str]] = {}
    """The rows to read: their column → the values to keep."""
    values: dict[str, dict[str, str]] = {}
    """For each of our columns, their value → ours."""


class Condition(Section):
    """How scores become condition states."""
