"""What makes a class's assets fail, apart from age: a sentence and a chart of hazard ratios."""

from __future__ import annotations

import math
from itertools import groupby

from gridage.report.blocks import Block, Ratio, Ratios, Text
from gridage.report.results import Results, Row
from gridage.report.wording import GROUP_NAMES, label
from gridage.schemas.numbers import between, figure
from gridage.schemas.text import listed
from gridage.schemas.vocabulary import BLANK

#: Of one attribute, a chart shows the reference and at most so many other values: the clearest.
MOST_VALUES = 6
#: The main path of the report names what matters in at most so many classes.
MOST_SUMMARISED = 4


def what_matters(results: Results, names: list[str]) -> list[Block]:
    """For the main path: the strongest finding of each class, or one sentence if there is none."""
    if not results.tables["attribute_effects"].num_rows:
        return []
    tested = results.tables["attribute_effects"]["attribute"].unique().to_pylist()
    blocks: list[Block] = []
    for name in names:
        if used := [rows for rows in _effects(results, name) if rows[0]["used"]]:
            blocks.append(
                Text(_sentence(max(used, key=lambda rows: _clearness(_clearest(rows)[0]))), f"{label(name)}.")
            )
    nothing = f"At a given age and condition, no clear effect on failures was found for {listed(tested)}."
    return blocks[:MOST_SUMMARISED] or [Text(nothing)]


def attribute_blocks(results: Results, name: str) -> list[Block]:
    """For one class: every attribute that is used in words, and a chart for each cause group that has one."""
    effects = _effects(results, name)
    if not effects:
        return []
    used = [rows for rows in effects if rows[0]["used"]]
    matters = {rows[0]["attribute"] for rows in used}
    sentences = [_sentence(rows) for rows in used]
    if used:
        sentences.append("The forecast, the risk ranking and the plans allow for this.")
    if idle := list(
        dict.fromkeys(rows[0]["attribute"] for rows in effects if rows[0]["attribute"] not in matters)
    ):
        sentences.append(f"No clear effect was found for {listed(idle, 8)}.")
    groups = dict.fromkeys(rows[0]["cause_group"] for rows in used or effects[:1])
    charts = [_chart([rows for rows in effects if rows[0]["cause_group"] == group]) for group in groups]
    return [Text(" ".join(sentences), "What matters."), *charts]


def _effects(results: Results, name: str) -> list[list[Row]]:
    """The rows of each cause group and attribute."""
    rows = results.rows("attribute_effects", asset_class=name)
    return [list(own) for _, own in groupby(rows, lambda row: (row["cause_group"], row["attribute"]))]


def _clearness(row: Row) -> float:
    """How far a ratio lies from 1, against the width of its bounds."""
    low, ratio, high = (math.log(row[f"hazard_ratio{end}"]) for end in ("_low", "", "_high"))
    return abs(ratio) / (high - low) if high > low else 0.0


def _is_clear(row: Row) -> bool:
    return not row["hazard_ratio_low"] <= 1 <= row["hazard_ratio_high"]


def _clearest(rows: list[Row]) -> list[Row]:
    return sorted((row for row in rows if not row["is_reference"]), key=_clearness, reverse=True)


def _sentence(rows: list[Row]) -> str:
    row, reference = _clearest(rows)[0], next((row for row in rows if row["is_reference"]), None)
    bounds = between(row["hazard_ratio_low"], row["hazard_ratio_high"], 2)
    times = f"{figure(row['hazard_ratio'], 2)} times as frequent ({bounds})"
    subject = f"failures from {GROUP_NAMES[row['cause_group']].lower()}"
    if row["value"] is None:
        change = "twice as large" if row["per"] == "doubling" else "one unit larger"
        return f"At the same age, {subject} are {times} where {row['attribute']} is {change}."
    against = f"where it is {_value(reference)}" if reference else "where it has its typical value"
    return f"At the same age, {subject} are {times} where {row['attribute']} is {_value(row)} as {against}."


def _value(row: Row) -> str:
    return "blank" if row["value"] == BLANK else row["value"]


def _chart(effects: list[list[Row]]) -> Ratios:
    ratios, hidden = [], 0
    for rows in sorted(effects, key=lambda rows: not rows[0]["used"]):
        telling = [
            row for rank, row in enumerate(_clearest(rows)) if row["failures"] or not rank or _is_clear(row)
        ]
        shown = telling[: MOST_VALUES if rows[0]["used"] else 1]
        hidden += len(_clearest(rows)) - len(shown)
        reference = next(
            (f"against {_value(row)}" for row in rows if row["is_reference"]), "against its typical value"
        )
        for row in sorted(shown, key=lambda row: -row["hazard_ratio"]):
            name = f"{row['attribute']}: {_value(row)}" if row["value"] else row["attribute"]
            detail = reference if row["value"] else f"for a {row['per']}" + " more" * (row["per"] == "unit")
            ratio, low, high = (row[f"hazard_ratio{end}"] for end in ("", "_low", "_high"))
            ratios.append(
                Ratio(name, detail + ", not used" * (not row["used"]), ratio, low, high, row["used"])
            )
    note = "The lines are 95\xa0% bounds. Values with few failures are drawn toward the average."
    if hidden:
        note += f" The clearest values are shown, and {hidden:,} more are in the table attribute_effects."
    group = GROUP_NAMES[effects[0][0]["cause_group"]].lower()
    return Ratios(
        f"What matters: {group}", "Times as many failures, at the same age and condition", ratios, note
    )
