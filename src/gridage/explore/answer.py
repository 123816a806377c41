"""What the page shows of a try: its headline figures, its charts, and the pinned tries beside it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridage.explore.map import device_name
from gridage.investment.costs import measure_costs
from gridage.report.blocks import Beside, Block, Cell, Figure, Grid, Text
from gridage.report.charts.chart import BLUE, GREY, INK, YEAR, Chart, Series
from gridage.report.charts.targets import target_chart
from gridage.report.charts.timeline import forecast_chart
from gridage.report.results import SAIDI, Results, Row
from gridage.report.sections.scenarios import RANGE, ranged
from gridage.report.wording import label, years
from gridage.schemas.config.planning import NO_RENEWAL, Policy
from gridage.schemas.numbers import brief, figure, percent, rounded
from gridage.schemas.tables.areas import LIKELY
from gridage.study import WhatIf, side_by_side

MOST_TARGETS = 11
MOST_DEVICES = 15
#: A target's chart is small, so it has only this much history, and no band.
RECENT_YEARS = 4


class Tile(NamedTuple):
    """One headline figure. `detail` says what it is compared with."""

    title: str
    value: str
    detail: str
    is_bad: bool = False


def tiles(results: Results, tried: WhatIf) -> list[Tile]:
    """The result, the cost, the value and the risk of missing a target."""
    metric = results.metric
    summary = _summary(tried)
    last = _last(tried, "forecast")
    if last is None:
        return [Tile("The goal", "Out of reach", "No budget meets it under this policy.", is_bad=True)]
    value, low, high = (last[metric.column + end] for end in ("", "_p10", "_p90"))
    idle = results.baseline[-1][metric.column]
    unit = "\xa0minutes" * (metric is SAIDI)
    detail = f"{RANGE}: {brief(low)} to {brief(high)}. With no renewal: {brief(idle)}."
    found = [Tile(f"{metric.title} in {last['year']}", brief(value) + unit, detail)]
    if cost := _cost(summary):
        found.append(Tile("Cost", results.money(cost), _cost_detail(results, tried)))
    elif summary["policy"] != Policy.NONE and not summary["costs_complete"]:
        found.append(Tile("Cost", "Not known", "Set renewal_cost under [classes] in gridage.toml."))
    if (worth := summary["whole_life_npv"]) is not None:
        detail = (
            f"A benefit of {results.money(summary['benefit'])} less a cost of "
            f"{results.money(summary['whole_life_cost'])}, both discounted, to {_appraisal_end(tried)}."
        )
        found.append(Tile("Whole-life value", results.money(worth), detail, is_bad=worth < 0))
    if worst := _most_at_risk(tried):
        detail = f"The highest: {worst['target']}, in {worst['year']}."
        found.append(
            Tile(
                "Chance of missing a target",
                percent(worst["chance_missed"]),
                detail,
                worst["chance_missed"] > LIKELY,
            )
        )
    return found


def _appraisal_end(tried: WhatIf) -> int:
    """The last year whose costs and benefits the whole-life value counts."""
    return int(tried.programme.basis.years[0] + tried.programme.economics.years - 1)


def _cost_detail(results: Results, tried: WhatIf) -> str:
    summary = _summary(tried)
    forecast = tried.programme.basis.years
    sentences = [f"In all, {years(tried.study.work_years[0], forecast[-1])}."]
    if summary["measure_cost"] and summary["renewal_cost"]:
        sentences.append(f"Of this, renewal takes {results.money(summary['renewal_cost'])}.")
    if len(later := np.trim_zeros(measure_costs(tried.programme)[len(forecast) :], "b")):
        cost = "up to " * bool(np.ptp(later)) + results.money(later.max())
        sentences.append(f"Then {cost} a year until {forecast[-1] + len(later)}.")
    return " ".join(sentences) + " Some costs are not set." * (not summary["costs_complete"])


def together(tries: dict[str, WhatIf]) -> Results:
    """The run's results as the report would have them, with no renewal and these tries as its scenarios."""
    study = next(iter(tries.values())).study
    return Results(side_by_side(study, tries), study.config)


def forecast_figure(results: Results, name: str) -> Figure:
    """The history, no renewal, each try, and the targets of that index. Only the try `name` has a band."""
    chart = forecast_chart(results, results.metric)
    config = results.config
    series = [each for each in chart.series if each.kind not in ("guide", "band")]
    future = results.columns("forecast", scenario=name)
    low, high = (future[results.metric.column + end] for end in ("_p10", "_p90"))
    if len(low):
        series.insert(0, Series(results.scenario_label(name), "band", future["year"], low, high, BLUE))
    basis = {"measure": results.metric.column, "major_events": config.forecast.major_events}
    for target in config.targets:
        area = {"region": None, "voltage_level": None}
        if rows := results.rows("target_outlook", scenario=NO_RENEWAL, target=target.name, **basis, **area):
            x, y = ([row[column] for row in rows] for column in ("year", "target_value"))
            series.append(Series(f"Target: {target.name}", "rings", x, y, style=INK))
    note = f"Lines are expected values. The band holds {percent(0.8)} of what a single year may bring."
    return Figure(replace(chart, series=tuple(series)), note)


def details(results: Results, tried: WhatIf) -> list[Block]:
    """The targets, from the one most at risk, the current try's work by year and class, and its devices."""
    if _last(tried, "forecast") is None:
        return []
    names = _targets_by_risk([tried])
    figures = [_target_figure(results, tried, name) for name in names[:MOST_TARGETS]]
    blocks: list[Block] = [Beside([figure for figure in (*figures, _work_figure(results, tried)) if figure])]
    if names[MOST_TARGETS:]:
        blocks.append(Text(f"The {MOST_TARGETS} targets most at risk are drawn, of {len(names)}."))
    return [*blocks, _devices(results, tried)]


def comparison(results: Results, tries: dict[str, WhatIf]) -> list[Block]:
    """The tries side by side, and then target by target. Nothing while there is only one."""
    if len(tries) < 2:
        return []
    metric = results.metric
    year = results.baseline[-1]["year"]
    rows: list[list[str | Cell | None]] = []
    for name, tried in tries.items():
        summary = _summary(tried)
        rows.append(
            [
                Cell(name, tried.description),
                ranged(_last(tried, "forecast"), metric.column),
                ranged(_last(tried, "scenario_differences"), f"{metric.column}_avoided"),
                rounded(_cost(summary) or None),
                rounded(summary["whole_life_cost"] or None),
                rounded(summary["whole_life_npv"]),
                figure(summary["benefit_cost_ratio"]),
            ]
        )
    discounted = results.priced(f"discounted, to {_appraisal_end(next(iter(tries.values())))}")
    headers: list[str | Cell] = [
        "Try",
        Cell(f"{metric.title} in {year}", RANGE),
        Cell(f"Avoided in {year}", "against no renewal"),
        Cell("Cost", results.priced(f"to {year}")),
        Cell("Whole-life cost", discounted),
        Cell("Whole-life value", discounted),
        Cell("Benefit", "over cost"),
    ]
    return [Grid("The tries side by side", headers, rows), _targets_compared(results, tries)]


def _targets_compared(results: Results, tries: dict[str, WhatIf]) -> Grid:
    areas = {
        target.name: ", ".join(filter(None, (target.region, target.voltage_level)))
        for target in results.config.targets
    }
    rows = []
    for name in _targets_by_risk(list(tries.values())):
        worst = (_most_at_risk(tried, name) for tried in tries.values())
        cells = [Cell(percent(row["chance_missed"]), f"in {row['year']}") if row else None for row in worst]
        rows.append([Cell(name, areas[name] * (areas[name] != name)), *cells])
    note = "Each figure is the chance of missing the target, in the year in which that is highest."
    return Grid("The tries, target by target", ["Target", *tries], rows, note=note)


def _targets_by_risk(tries: list[WhatIf]) -> list[str]:
    rows = [row for tried in tries for row in tried.tables["target_outlook"].to_pylist()]
    known = sorted(
        (row for row in rows if row["chance_missed"] is not None), key=lambda row: -row["chance_missed"]
    )
    return list(dict.fromkeys(row["target"] for row in known))


def _devices(results: Results, tried: WhatIf) -> Grid:
    devices = tried.tables["device_plan"]
    rows: list[list[str | Cell | None]] = [
        [
            Cell(row["asset_id"], row["feeder_id"] or ""),
            device_name(row),
            str(row["year"]),
            rounded(row["cost"]),
            figure(row["saidi_avoided"]),
            rounded(row["whole_life_npv"]),
        ]
        for row in devices.sort_by([("saidi_avoided", "descending")])[:MOST_DEVICES].to_pylist()
    ]
    headers: list[str | Cell] = [
        "At",
        "Device",
        "Year",
        Cell("Cost", results.currency),
        Cell("SAIDI avoided", "minutes, over the forecast"),
        Cell("Whole-life value", results.currency),
    ]
    note = f"The best {len(rows)} of {len(devices):,} are listed. " * (len(devices) > len(rows))
    return Grid("New devices", headers, rows, (0, 1), f"{note}Each is valued with no renewal.")


def _work_figure(results: Results, tried: WhatIf) -> Figure | None:
    """In money where the work has prices, and else in km or units if all of it is measured alike."""
    years = tried.study.work_years
    rows = [
        row
        for row in tried.tables["forecast_by_class"].to_pylist()
        if row["renewed"] and row["year"] in years
    ]
    units = {tried.study.units.get(row["asset_class"]) for row in rows}
    if any(row["renewal_cost"] for row in rows):
        column = "renewal_cost"
        axis = results.priced("a year")
    elif len(units) == 1:
        column = "renewed"
        axis = f"{units.pop()} a year"
    else:
        return None
    by_class: dict[str, np.ndarray] = {}
    for row in rows:
        by_class.setdefault(label(row["asset_class"]), np.zeros(len(years)))[years.index(row["year"])] += (
            row[column] or 0
        )
    largest = sorted(by_class, key=lambda name: -by_class[name].sum())
    others = [by_class.pop(name) for name in largest[INK:]]
    series = [Series(name, "bars", years, by_class[name]) for name in by_class]
    series += [Series("Other classes", "bars", years, np.sum(others, axis=0), style=GREY)] if others else []
    return Figure(Chart("work", "Planned work", YEAR, axis, tuple(series)))


def _target_figure(results: Results, tried: WhatIf, name: str) -> Figure | None:
    if not (worst := _most_at_risk(tried, name)):
        return None
    chance = percent(worst["chance_missed"])
    note = f"Under this plan, the chance of missing it is highest in {worst['year']}: {chance}."
    chart = target_chart(results, name)
    since = tried.study.work_years[0] - RECENT_YEARS
    recent = [
        replace(each, x=np.asarray(each.x)[kept], y=np.asarray(each.y)[kept])
        for each in chart.series
        if each.kind != "band" and (kept := np.asarray(each.x) >= since).any()
    ]
    return Figure(replace(chart, series=tuple(recent)), note)


def _summary(tried: WhatIf) -> Row:
    return tried.tables["scenario_summary"].to_pylist()[0]


def _cost(summary: Row) -> float:
    return (summary["renewal_cost"] or 0) + (summary["measure_cost"] or 0)


def _last(tried: WhatIf, table: str) -> Row | None:
    return next(iter(tried.tables[table][-1:].to_pylist()), None)


def _most_at_risk(tried: WhatIf, target: str | None = None) -> Row | None:
    rows = [row for row in tried.tables["target_outlook"].to_pylist() if target in (None, row["target"])]
    known = [row for row in rows if row["chance_missed"] is not None]
    return max(known, key=lambda row: row["chance_missed"], default=None)
