"""The published tables and the warnings, as the page and the workbook read them."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date, timedelta
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridage.report.wording import counted, label
from gridage.schemas.columns import expanded
from gridage.schemas.config import Config
from gridage.schemas.config.planning import NO_RENEWAL
from gridage.schemas.counting import COUNTINGS, Counting
from gridage.schemas.numbers import brief, in_words
from gridage.schemas.tables.key_figures import KeyFigure
from gridage.schemas.warnings import CATALOGUE
from gridage.schemas.warnings.kind import WarningKind

Row = dict[str, Any]
#: A smaller share rounds to 0 %.
SLIGHT = 0.005


class Metric(NamedTuple):
    """What a forecast is told in. `column` is its name in the tables, and `name` its name in a sentence."""

    column: str
    name: str
    unit: str
    axis: str

    @property
    def title(self) -> str:
        """Its name at the start of a heading."""
        return self.name[0].upper() + self.name[1:]

    def amount(self, value: float) -> str:
        """A value with its unit, for a sentence."""
        return f"{brief(value)}\xa0{self.unit}"


SAIDI = Metric("saidi", "SAIDI", "minutes", "Minutes without supply, per customer and year")
SAIFI = Metric("saifi", "SAIFI", "interruptions", "Interruptions per customer and year")
FAILURES = Metric("failures", "failures", "failures", "Failures a year")


def leading_metric(forecast: Row) -> Metric:
    """SAIDI, or failures where a row of the forecast has no SAIDI, or SAIFI where totals give only that."""
    return next((each for each in (SAIDI, FAILURES, SAIFI) if forecast[each.column] is not None), FAILURES)


def first_of_each(table: pa.Table, column: str, most: int) -> pa.Table:
    """At most `most` rows, shared evenly among the values of a column so that none crowds the others out."""
    if table.num_rows <= most:
        return table
    group = table[column].combine_chunks().dictionary_encode(null_encoding="encode").indices.to_numpy()
    order = np.argsort(group, kind="stable")
    sizes = np.bincount(group)
    place = np.arange(len(order)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return table.take(order[np.sort(np.argsort(place, kind="stable")[:most])])


class Results:
    """One run's tables and settings. The longest tables may be compact, but `where` and `top` are not."""

    def __init__(self, tables: Mapping[str, pa.Table], config: Config) -> None:
        self.tables = tables
        self.config = config
        self.run: Row = tables["runs"][-1:].to_pylist()[0]
        self.currency: str = self.run["currency"] or ""
        self._rows: dict[str, list[Row]] = {}

    def rows(self, name: str, **equal: Any) -> list[Row]:
        """The rows of a short table that have the given values."""
        if name not in self._rows:
            self._rows[name] = self.tables[name].to_pylist()
        rows = self._rows[name]
        for column, value in equal.items():
            rows = [row for row in rows if row[column] == value]
        return rows

    def where(self, name: str, **equal: Any) -> pa.Table:
        """The rows of a table of any length that have the given values."""
        table = self.tables[name]
        for column, value in equal.items():
            table = table.filter(pc.equal(table[column], value))
        return expanded(table)

    def columns(self, name: str, **equal: Any) -> dict[str, np.ndarray]:
        """The same rows by column, with NaN for a null number."""
        table = self.where(name, **equal)
        return {column: table[column].to_numpy() for column in table.column_names}

    def top(self, name: str, most: int) -> pa.Table:
        """The first rows by rank, of a table that may have millions."""
        table = self.tables[name]
        return expanded(table.filter(pc.less_equal(table["rank"], most))).sort_by("rank")[:most]

    def total(self, name: str, column: str) -> float:
        """The sum of a column, or 0 where it has no value."""
        return pc.sum(self.tables[name][column]).as_py() or 0

    def key_row(self, figure: KeyFigure, subject: str | None = None) -> Row | None:
        """A row of `key_figures`, or None where the figure could not be worked out."""
        return next(iter(self.rows("key_figures", figure=figure, subject=subject)), None)

    def key_figure(self, figure: KeyFigure, subject: str | None = None) -> float | None:
        """The value in that row."""
        return row["value"] if (row := self.key_row(figure, subject)) else None

    def money(self, value: float, digits: int = 3) -> str:
        """A rounded sum with its currency, for a sentence."""
        return f"{'−' if value < 0 else ''}{in_words(abs(value), digits)} {self.currency}".strip()

    def scenario_label(self, name: str) -> str:
        """A scenario's name in words. With no register, past renewal cannot be told from none."""
        return label(name) if self.has_register or name != NO_RENEWAL else "Carrying on as now"

    def target_label(self, name: str) -> str:
        """A target's name, with as much of its area as the name does not give."""
        target = next(each for each in self.config.targets if each.name == name)
        area = [part for part in (target.region, target.voltage_level) if part and part not in name]
        return f"{name} ({', '.join(area)})" if area else name

    def priced(self, words: str) -> str:
        """A heading for money: "GBP a year" from "a year"."""
        return f"{self.currency} {words}".strip()

    @cached_property
    def baseline(self) -> list[Row]:
        """The forecast with no renewal, year by year."""
        return self.rows("forecast", scenario=NO_RENEWAL)

    @cached_property
    def metric(self) -> Metric:
        """What the page is told in."""
        return leading_metric(self.baseline[0])

    @cached_property
    def whole_years(self) -> set[int]:
        """The years that the exports cover whole, or that filed totals stand in for."""
        return {row["year"] for row in self.rows("reliability_indices", whole_year=True)}

    @cached_property
    def findings(self) -> dict[str, list[Row]]:
        """The warnings, by code."""
        return {kind.code: rows for kind, rows in ranked_findings(self.tables["warnings"])}

    @property
    def valued(self) -> list[Row]:
        """The summaries of the scenarios that have a whole-life value."""
        summaries = self.rows("scenario_summary")
        return [row for row in summaries if self.rows("cost_benefit", scenario=row["scenario"])]

    @cached_property
    def with_unpriced_work(self) -> set[str]:
        """The scenarios whose renewal cost leaves out some of their work."""
        table = self.tables["forecast_by_class"]
        unpriced = table.filter(pc.and_(table["renewal_cost"].is_null(), pc.greater(table["renewed"], 0)))
        return set(unpriced["scenario"].to_pylist())

    @property
    def subject(self) -> str:
        """The metric as a sentence names it, so that a quoted figure says whether major events are in it."""
        if not self.counting.all_failures:
            return f"{self.metric.name} {self.counting.words}"
        recorded = self.total("reliability_indices", self.metric.column) and self.metric is not FAILURES
        return self.metric.name + " with major events" * bool(recorded)

    @property
    def added_by_estimates(self) -> float:
        """The share that estimates for blank sizes add to the recorded SAIDI or SAIFI, unless slight."""
        added = self.key_figure(KeyFigure.ADDED_BY_ESTIMATES) or 0.0
        return added if added >= SLIGHT else 0.0

    @property
    def adjustments(self) -> str:
        """How the past that the forecast rests on differs from the recorded indices. Empty if it does not.

        Wherever the page shows that past, it says this, so that it is never taken for the recorded figure.
        """
        implausible = len(self.rows("implausible_outages", in_forecast=False))
        said = [f"without {counted(implausible, 'implausible outage')}"] * bool(implausible)
        return " and ".join(said + ["with blank sizes estimated"] * bool(self.added_by_estimates))

    def measured_label(self, metric: Metric) -> str:
        """The name of that past, in a legend or a heading."""
        return ", ".join(filter(None, ["Measured", self.adjustments * (metric is not FAILURES)]))

    @property
    def has_exports(self) -> bool:
        """Whether outage exports cover any day."""
        return bool(self.tables["observed_spans"].num_rows)

    @cached_property
    def filed_years(self) -> list[int]:
        """The years for which filed totals stand in."""
        return [row["year"] for row in self.rows("reliability_indices", basis="filed")]

    @property
    def last_day(self) -> date:
        """The last day that the exports or the totals cover. With neither, the day before the forecast."""
        days = [row["last_day"] for row in self.rows("observed_spans")]
        days += [row["period_end"] for row in self.rows("reliability_indices", basis="filed")]
        start = date.fromisoformat(f"{self.baseline[0]['year']:04}-{self.config.network.year_starts}")
        return max(days, default=start - timedelta(days=1))

    @property
    def has_register(self) -> bool:
        """Whether any asset is known to be in service."""
        return bool(self.tables["asset_risk"].num_rows)

    @property
    def counting(self) -> Counting:
        """Which outages the forecast counts."""
        return COUNTINGS[self.config.forecast.major_events]

    @property
    def appraisal_years(self) -> int:
        """The years over which benefits are counted."""
        return max(self.config.appraisal.years, len(self.baseline))


class Raised(NamedTuple):
    """The rows of `warnings` that are of one kind."""

    kind: WarningKind
    rows: list[dict[str, Any]]


def ranked_findings(warnings: pa.Table) -> list[Raised]:
    """The table `warnings` by kind, the gravest first."""
    by_code: dict[str, list[dict[str, Any]]] = {}
    for row in warnings.to_pylist():
        by_code.setdefault(row["code"], []).append(row)
    return [Raised(kind, by_code[code]) for code, kind in CATALOGUE.items() if code in by_code]


def warning_line(row: dict[str, Any]) -> str:
    """A row of `warnings` as the terminal and Prefect show it: its title, then its message."""
    return f"{row['title']}. {row['message']}"
