"""What the page shows of a try: its headline figures, its charts, and the pinned tries beside it."""

from __future__ import annotations

from collections import ChainMap
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from gridage.report.blocks import Beside, Block, Cell, Figure, Grid
from gridage.report.charts.chart import BLUE, COLOURS, INK, Chart, Series
from gridage.report.charts.timeline import forecast_chart
from gridage.report.results import SAIDI, Results, Row
from gridage.report.sections.scenarios import RANGE, ranged
from gridage.report.wording import label, years
from gridage.schemas.config.planning import NO_RENEWAL
from gridage.schemas.numbers import between, figure, percent, rounded
from gridage.study import WhatIf


class Tile(NamedTuple):
    """One headline figure. `detail` says what it is compared with."""

    title: str
    value: str
    detail: str
    is_bad: bool = False


def tiles(results: Results, tried: WhatIf) -> list[Tile]:
    """The result, the cost, the value and the risk of missing a target."""
    measure, summary, last = results.measure, _summary(tried), _last(tried, "forecast")
    if last is None:
        least = f"No budget brings it below {SAIDI.amount(summary['saidi_floor'])} under this policy."
        return [Tile("SAIDI", "Out of reach", least, is_bad=True)]
    value, idle = last[measure.column], results.baseline[-1][measure.column]
    span = between(*(last[f"{measure.column}_{end}"] for end in ("p10", "p90")))
    found = [
        Tile(
            f"{measure.title} in {last['year']}",
            measure.amount(value),
            f"{RANGE}: {span}. With no renewal: {figure(idle)}.",
        )
    ]
    horizon = years(tried.study.work_years[0], last["year"])
    if summary["renewal_cost"] is not None:
        unpriced = "" if summary["costs_complete"] else " Some costs are not set."
        found.append(
            Tile("Planned work", results.money(summary["renewal_cost"]), f"In all, {horizon}.{unpriced}")
        )
    if (worth := summary.get("whole_life_npv")) is not None:
        ratio = summary["benefit_cost_ratio"]
        detail = "Benefit less cost, against no renewal." + (
            f" Benefit is {ratio:.2f} times cost." if ratio else ""
        )
        found.append(Tile("Whole-life value", results.money(worth), detail, is_bad=worth < 0))
    if worst := _most_at_risk(tried):
        detail = f"The highest: {label(worst['target'])}, in {worst['year']}."
        found.append(
            Tile(
                "Chance of missing a target",
                percent(worst["chance_missed"]),
                detail,
                worst["chance_missed"] > 0.5,
            )
        )
    return found


def forecast_figure(results: Results, tries: dict[str, WhatIf]) -> Figure:
    """The history, no renewal and each try. Only the first try, which is the current one, has its band."""
    study = next(iter(tries.values())).study
    named = {NO_RENEWAL: study.forecast(), **tries}
    forecast = pa.concat_tables(_renamed(each.tables["forecast"], name) for name, each in named.items())
    chart = forecast_chart(
        Results(ChainMap({"forecast": forecast}, study.tables), study.config), results.measure
    )  # type: ignore[arg-type]
    series = [
        each for each in chart.series if each.kind != "guide" and (each.kind != "band" or each.style == BLUE)
    ]
    on_same_basis = [
        Series(
            f"Target: {label(target.name)}",
            "rings",
            list(target.values),
            list(target.values.values()),
            style=INK,
        )
        for target in getattr(study.config, "targets", ())
        if (target.measure, target.major_events)
        == (results.measure.column, study.config.forecast.major_events)
        and not (target.region or target.voltage_level)
    ]
    note = f"Lines are expected values. The band holds {percent(0.8)} of what a single year may bring."
    return Figure(replace(chart, series=(*series, *on_same_basis)), note)


def details(results: Results, tried: WhatIf) -> list[Block]:
    """The work by year and class, and each target."""
    if _last(tried, "forecast") is None:
        return []
    own = Results(ChainMap({"runs": results.tables["runs"]}, tried.tables), results.config)  # type: ignore[arg-type]
    targets = [_target_figure(own, tried, target) for target in getattr(results.config, "targets", ())]
    return [Beside([figure for figure in (_work_figure(own), *targets) if figure])]


def comparison(results: Results, tries: dict[str, WhatIf]) -> Grid:
    """The tries side by side."""
    measure, year, rows = results.measure, results.baseline[-1]["year"], []
    for name, tried in tries.items():
        summary, worst = _summary(tried), _most_at_risk(tried)
        rows.append(
            [
                Cell(name, tried.description),
                ranged(_last(tried, "forecast"), measure.column),
                ranged(_last(tried, "scenario_differences"), f"{measure.column}_avoided"),
                *(rounded(summary.get(column)) for column in ("renewal_cost", "whole_life_npv")),
                figure(summary.get("benefit_cost_ratio")),
                percent(worst["chance_missed"]) if worst else None,
            ]
        )
    headers: list[str | Cell] = [
        "Try",
        Cell(f"{measure.title} in {year}", RANGE),
        Cell(f"Avoided in {year}", "against no renewal"),
        Cell("Planned work", results.priced("in all")),
        Cell("Whole-life value", results.currency),
        Cell("Benefit", "over cost"),
        Cell("Missing a target", "highest chance"),
    ]
    return Grid("The tries side by side", headers, rows)


def _work_figure(own: Results) -> Figure | None:
    """In money where the work has prices. Otherwise km and units cannot be stacked, so there is no chart."""
    series = []
    for place, name in enumerate(dict.fromkeys(row["asset_class"] for row in own.rows("forecast_by_class"))):
        rows = own.rows("forecast_by_class", asset_class=name)
        if any(costs := [row["renewal_cost"] or 0 for row in rows]):
            series.append(
                Series(label(name), "bars", [row["year"] for row in rows], costs, style=place % len(COLOURS))
            )
    return (
        Figure(Chart("work", "Planned work", "Year", own.priced("a year"), tuple(series))) if series else None
    )


def _target_figure(own: Results, tried: WhatIf, target: object) -> Figure | None:
    return None


def _summary(tried: WhatIf) -> Row:
    return tried.tables["scenario_summary"].to_pylist()[0]


def _last(tried: WhatIf, table: str) -> Row | None:
    return next(iter(tried.tables[table][-1:].to_pylist()), None)


def _most_at_risk(tried: WhatIf) -> Row | None:
    if "target_outlook" not in list(tried.tables):
        return None
    rows = [row for row in tried.tables["target_outlook"].to_pylist() if row["chance_missed"] is not None]
    return max(rows, key=lambda row: row["chance_missed"], default=None)


def _renamed(forecast: pa.Table, name: str) -> pa.Table:
    names = pa.array([name] * forecast.num_rows, forecast["scenario"].type)
    return forecast.set_column(forecast.column_names.index("scenario"), "scenario", names)
