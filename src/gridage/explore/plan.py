"""A try's plan as a table to sort, filter and download, and what is known of one asset."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from io import BytesIO
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gridage.report.blocks import Block, Grid, Text
from gridage.report.results import Results, Row
from gridage.report.wording import GROUP_NAMES, day, label, state_name
from gridage.schemas.errors import UsageError
from gridage.schemas.numbers import figure, rounded, whole
from gridage.schemas.text import FORMULA_STARTS

PAGE_ROWS = 15
MOST_FAILURES = 20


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
    "reason": PlanColumn("Why", str.capitalize, is_words=True),
}
_SEARCHED = ("asset_id", "asset_class", "feeder_id", "region", "project", "reason")


class View(NamedTuple):
    """Which rows are wanted. A row must have every word of `find`. `sort` is a column, after "-" to fall."""

    find: str = ""
    year: str = ""
    sort: str = ""
    page: str = ""

    def rows(self, plan: pa.Table) -> pa.Table:
        """The rows that pass the filters, in order."""
        if self.year:
            plan = plan.filter(pc.equal(pc.cast(plan["year"], pa.string()), self.year))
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


class Card(NamedTuple):
    """One asset: its name, facts by their label, and what follows them."""

    title: str
    facts: dict[str, str]
    blocks: list[Block]


def asset_card(results: Results, plan: pa.Table, key: str) -> Card:
    """The asset's age, condition and failures, and why the plan takes it when it does."""
    work = plan.filter(pc.equal(plan["asset_key"], key)).to_pylist()
    risk = next(iter(results.where("asset_risk", asset_key=key).to_pylist()), None)
    if risk is None:
        raise UsageError("That asset is not in service in this run.")
    year, ranked = results.baseline[0]["year"], results.tables["asset_risk"].num_rows
    facts = {
        "Feeder": risk["feeder_id"],
        f"Age in {year}": f"{whole(risk['age'])} years" + ", a guess" * bool(risk["install_imputed"]),
        "Condition": state_name(risk["condition_state"]),
        "Length": risk["length_km"] and f"{figure(risk['length_km'])} km",
        "Failures so far": whole(risk["past_failures"]),
        "Failures a year": risk["rank"] and figure(risk["expected_failures"], 2),
        "Customer minutes a year": risk["expected_customer_minutes"]
        and rounded(risk["expected_customer_minutes"]),
        "Risk a year": risk["monetised_risk"] and results.money(risk["monetised_risk"]),
        "Rank by risk": f"{risk['rank']:,} of {ranked:,}" if risk["rank"] else "Not assessed",
    }
    blocks: list[Block] = [_why(results, row) for row in work] or [Text("This plan has no work on it.")]
    blocks.insert(0, Text(f"The yearly figures are those expected in {year}, with no renewal."))
    title = f"{label(risk['asset_class'])} {risk['asset_id']}"
    return Card(
        title, {name: text for name, text in facts.items() if text}, [*blocks, _failures(results, key)]
    )


def _why(results: Results, row: Row) -> Text:
    sums = [
        f"a {name} of {results.money(row[name])}" for name in ("cost", "benefit") if row[name] is not None
    ]
    sentences = [
        "The work is committed in inbox/works/." * row["committed"],
        row["new_class"] and f"It is rebuilt as {label(row['new_class']).lower()}.",
        row["project"] and f"It is a part of the project {row['project']}.",
        row["reason"] and f"Reason: {row['reason']}.",
        f"The work has {' and '.join(sums)}." * bool(sums),
    ]
    lead = f"{row['action'].capitalize()} in {row['year']}, at rank {row['priority']:,} of that year."
    return Text(" ".join(filter(None, sentences)), lead)


def _failures(results: Results, key: str) -> Grid:
    failures = results.where("outages", asset_key=key, counted=True).sort_by([("started_at", "descending")])
    rows = [
        [
            day(row["started_at"]),
            row["cause"] or GROUP_NAMES[row["cause_group"]],
            whole(row["customers"]),
            whole(row["duration_minutes"]),
        ]
        for row in failures[:MOST_FAILURES].to_pylist()
    ]
    note = f"The latest {len(rows)} of {failures.num_rows:,} are shown." * (failures.num_rows > len(rows))
    return Grid("Its failures", ["Day", "Cause", "Customers", "Minutes"], rows, (0, 1), note)
