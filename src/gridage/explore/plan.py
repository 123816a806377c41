"""A try's plan as a table to sort, filter and download."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from io import BytesIO
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gridage.report.wording import label
from gridage.schemas.numbers import rounded, whole
from gridage.schemas.text import FORMULA_STARTS

PAGE_ROWS = 15


class PlanColumn(NamedTuple):
    """A column of `renewal_plan` on the page."""

    title: str
    show: Callable[[Any], str] = str
    is_words: bool = False
    is_money: bool = False


COLUMNS = {
    "asset_id": PlanColumn("Asset", is_words=True),
    "asset_class": PlanColumn("Class", label, is_words=True),
    "feeder_id": PlanColumn("Feeder", is_words=True),
    "year": PlanColumn("Year"),
    "priority": PlanColumn("Rank", whole),
    "age": PlanColumn("Age", whole),
    "condition_state": PlanColumn("Condition"),
    "quantity": PlanColumn("Units", whole),
    "length_km": PlanColumn("km", "{:,.3f}".format),
    "cost": PlanColumn("Cost", rounded, is_money=True),
    "benefit": PlanColumn("Benefit", rounded, is_money=True),
    "reason": PlanColumn("Risk raised by", str.capitalize, is_words=True),
}
_SEARCHED = ("asset_id", "asset_class", "feeder_id", "region", "project", "reason")


class View(NamedTuple):
    """Which rows are wanted. A row must have every word of `find`. `sort` is a column, after "-" to fall."""

    find: str = ""
    year: str = ""
    sort: str = ""
    page: str = ""
    feeder: str = ""

    def rows(self, plan: pa.Table) -> pa.Table:
        """The rows that pass the filters, in order."""
        if self.year:
            plan = plan.filter(pc.equal(pc.cast(plan["year"], pa.string()), self.year))
        if self.feeder:
            plan = plan.filter(pc.equal(plan["feeder_id"], self.feeder))
        for word in self.find.split():
            found = (pc.match_substring(plan[name], word, ignore_case=True) for name in _SEARCHED)
            plan = plan.filter(reduce(pc.or_kleene, found))
        if (column := self.sort.removeprefix("-")) in COLUMNS:
            plan = plan.sort_by([(column, "descending" if self.sort.startswith("-") else "ascending")])
        return plan

    def first_row(self, rows: int) -> int:
        """The place of the first row of the page, among so many."""
        page = int(self.page) - 1 if self.page.isdecimal() and len(self.page) < 10 else 0
        return max(min(page, (rows - 1) // PAGE_ROWS), 0) * PAGE_ROWS


def shown_columns(plan: pa.Table) -> dict[str, PlanColumn]:
    """Those in which the plan has any value, and the units only where a row stands for several."""
    idle = {name for name in COLUMNS if plan[name].null_count == plan.num_rows}
    idle.update(["quantity"] * ((pc.max(plan["quantity"]).as_py() or 1) == 1))
    return {name: column for name, column in COLUMNS.items() if name not in idle}


def as_csv(rows: pa.Table) -> bytes:
    """Every column, as UTF-8 that Excel opens. Text that it would run as a formula gets a leading quote."""
    starts = "|".join(f"\\x{ord(start):02x}" for start in FORMULA_STARTS)
    columns = [
        pc.replace_substring_regex(column, f"^({starts})", r"'\1")
        if pa.types.is_large_string(column.type)
        else column
        for column in rows.columns
    ]
    pyarrow.csv.write_csv(pa.table(columns, rows.column_names).drop_columns("scenario"), sink := BytesIO())
    return b"\xef\xbb\xbf" + sink.getvalue()
