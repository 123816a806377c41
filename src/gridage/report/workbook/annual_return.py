"""The workbook's annual return: plain numbers, laid out to be copied into a regulator's form."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd
import pyarrow.compute as pc

from gridage.report.results import Results
from gridage.report.wording import counted
from gridage.report.workbook.cells import NAVY, SOFT, CaseSheet, Writer
from gridage.report.workbook.sheets import MOST_ROWS
from gridage.schemas.counting import COUNTINGS

#: Each figure's heading and number format, by its column.
FIGURES = {
    "outages": ("Outages", "#,##0"),
    "customers": ("Customers", "#,##0"),
    "customer_minutes": ("Customer minutes", "#,##0"),
    "saifi": ("SAIFI", "0.0000"),
    "saidi": ("SAIDI, minutes", "#,##0.00"),
    "caidi": ("CAIDI, minutes", "#,##0.0"),
    "maifi": ("MAIFI", "0.0000"),
}
SUMS = ["outages", "customers", "customer_minutes", "saifi", "saidi", "maifi"]
#: The slices of `annual_return` that stand side by side.
SLICES = {
    "Unplanned, with major events and excluded outages": "not planned",
    "Unplanned, without major events and excluded outages": "not (planned or major_event or excluded)",
    "Planned": "planned",
}
DESCRIPTION = "The indices of each year, and their parts by category of cause and by voltage level."


def annual_return_sheets(results: Results) -> list[CaseSheet]:
    """The sheet, where there are outage exports."""
    if not results.tables["annual_return"].num_rows:
        return []
    return [CaseSheet("Annual return", DESCRIPTION, lambda to: _write(to, results))]


def _write(to: Writer, results: Results) -> None:
    to.sheet.set_column(0, 0, 42)
    to.sheet.set_column(1, len(SLICES) * len(FIGURES), 12)
    to.sheet.freeze_panes(0, 1)
    to.sheet.set_landscape()
    to.sheet.fit_to_pages(1, 0)
    to.text(0, 0, "Annual return", to.formats(bold=True, font_color=NAVY, font_size=14))
    to.text(1, 0, f"{DESCRIPTION} The latest year is first.", to.formats(font_color=SOFT))

    indices = results.tables["reliability_indices"].to_pandas().query("basis == 'measured'")
    indices = indices.set_index("year").sort_index(ascending=False)
    names = {year.Index: _name_of(year) for year in indices.itertuples()}
    network = {}
    for counting in COUNTINGS.values():
        columns = {name + counting.suffix: name for name in ("saifi", "saidi", "caidi", "maifi")}
        own = indices.filter(items=list(columns)).rename(index=names, columns=columns)
        network[counting.words.capitalize()] = own
    line = _block(to, 3, "The whole network", network)

    rows = _rows(results, indices).fillna({"voltage_level": "Not known"})
    # The regulator's own categories come first and in their order, as on its form, even where one is empty.
    stated = {"category": list(results.config.categories), "voltage_level": []}
    labels = {name: own + sorted(set(rows[name].unique()) - set(own)) for name, own in stated.items()}
    parts = {"category": "category of cause"}
    if rows["voltage_level"].ne("Not known").any():
        parts["voltage_level"] = "voltage level"
    sums = {
        column: {
            title: _sums(rows.query(test), column, names, labels[column]) for title, test in SLICES.items()
        }
        for column in parts
    }
    for year, name in names.items():
        for column, words in parts.items():
            slices = {title: own.loc[year] for title, own in sums[column].items()}
            if line + len(labels[column]) > MOST_ROWS:
                to.text(line, 0, "The rest is too long for a sheet. It is in parquet/annual_return.parquet.")
                return
            line = _block(to, line, f"{name}, by {words}", slices)


def _name_of(year: Any) -> str:
    """A row of `reliability_indices` as "2025", or as "2025/26" if it does not begin in January."""
    name = f"{year.Index}" + f"/{year.period_end:%y}" * (year.period_end.year != year.Index)
    return name if year.whole_year else f"{name} ({counted(year.days_observed, 'day')} only)"


def _rows(results: Results, indices: pd.DataFrame) -> pd.DataFrame:
    """The rows of `annual_return`, and one with its share of MAIFI for each outage that has any."""
    sustained = results.tables["annual_return"].to_pandas()
    sustained["maifi"] = 0 * sustained["year"].map(indices["maifi"])  # It stays blank where MAIFI is unknown.
    labels = ["year", "category", "voltage_level", "planned", "major_event", "excluded"]
    outages = results.tables["outages"].select([*labels, "observed", "momentary_customers"])
    brief = outages.filter(pc.field("observed") & (pc.field("momentary_customers") > 0)).to_pandas()
    maifi = brief["momentary_customers"] / brief["year"].map(indices["customers_served"])
    brief = brief[labels].astype({"category": "str", "voltage_level": "str"})
    brief = brief.assign(outages=0, customers=0, customer_minutes=0, saifi=0 * maifi, saidi=0 * maifi)
    return pd.concat([sustained, brief.assign(maifi=maifi)], ignore_index=True)


def _sums(rows: pd.DataFrame, column: str, years: Collection[int], labels: Sequence[str]) -> pd.DataFrame:
    """By year, a line for each label, so that every year has the same lines, and then their total."""
    lines = pd.MultiIndex.from_product([list(years), labels])
    sums = rows.groupby(["year", column])[SUMS].sum(min_count=1).reindex(lines, fill_value=0)
    totals = rows.groupby("year")[SUMS].sum(min_count=1).reindex(list(years), fill_value=0)
    totals.index = pd.MultiIndex.from_product([list(years), ["Total"]])
    table = pd.concat([sums, totals]).sort_index(level=0, sort_remaining=False)
    table["caidi"] = table["customer_minutes"] / table["customers"].where(table["customers"] > 0)
    return table[list(FIGURES)]


def _block(to: Writer, top: int, title: str, groups: dict[str, pd.DataFrame]) -> int:
    """Frames that share their lines, side by side under their headings. Gives the next free row."""
    labels = next(iter(groups.values())).index
    to.sheet.merge_range(top, 0, top + 1, 0, "", to.header())
    to.text(top, 0, title, to.header())
    for row, label in enumerate(labels, top + 2):
        to.text(row, 0, label)
    left = 1
    for heading, frame in groups.items():
        to.sheet.merge_range(top, left, top, left + frame.shape[1] - 1, heading, to.header(align="center"))
        for place, (name, values) in enumerate(frame.items(), left):
            words, number_format = FIGURES[str(name)]
            to.text(top + 1, place, words, to.header(align="right"))
            look = to.formats(num_format=number_format, left=int(place == left))
            for row, value in enumerate(values, top + 2):
                if pd.notna(value):
                    to.sheet.write_number(row, place, value, look)
        left += frame.shape[1]
    to.sheet.set_row(top + 1, 32)
    return top + len(labels) + 3
