"""What the page shows of a try: its headline figures, its charts, and the pinned tries beside it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridage.investment.costs import measure_costs
from gridage.report.blocks import Beside, Block, Cell, Figure, Fold, Grid
from gridage.report.charts.chart import BLUE, GREY, INK, YEAR, Chart, Series
from gridage.report.charts.targets import target_chart
from gridage.report.charts.timeline import forecast_chart
from gridage.report.results import SAIDI, Results, Row
from gridage.report.sections.first_work import devices_grid
from gridage.report.sections.scenarios import RANGE, ranged
from gridage.report.wording import chance, label, years
from gridage.schemas.config.planning import NO_RENEWAL, Policy
from gridage.schemas.numbers import brief, figure, rounded
from gridage.schemas.tables.areas import LIKELY
from gridage.study import WhatIf, side_by_side

OPEN_TARGETS = 3
MOST_TARGETS = 11
MOST_DEVICES = 15
MOST_CLASSES = 6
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
        found.append(Tile("Net value", results.money(worth), detail, is_bad=worth < 0))
    for worst in _chances(tried)[:1]:
        share = worst["chance_missed"]
        detail = (
            f"The highest in the years of work: {results.target_label(worst['target'])}, in {worst['year']}."
        )
        found.append(Tile("Chance of missing a target", chance(share), detail, is_bad=share > LIKELY))
    return found


def _appraisal_end(tried: WhatIf) -> int:
    """The last year whose costs and benefits the whole-life value counts."""
    return int(tried.programme.basis.years[0] + tried.programme.economics.years - 1)


def _cost_detail(results: Results, tried: WhatIf) -> str:
    summary = _summary(tried)
    forecast = tried.programme.basis.years
    sentences = [f"In {years(tried.study.work_years[0], forecast[-1])}."]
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
            series += [Series(f"Target: {target.name}", kind, x, y, style=INK) for kind in ("guide", "rings")]
    note = "Lines are expected values. The band holds 80\xa0% of what a single year may bring."
    return Figure(replace(chart, series=tuple(series)), note)


def details(results: Results, tried: WhatIf) -> list[Block]:
    """The current try's work by year and class, the targets from the one most at risk, and its devices."""
    if _last(tried, "forecast") is None:
        return []
    work = _work_figure(results, tried)
    names = _targets_by_risk([tried])
    targets = [_target_figure(results, tried, name) for name in names[:MOST_TARGETS]]
    blocks: list[Block] = [Beside([*([work] if work else []), *targets[:OPEN_TARGETS]])]
    if targets[OPEN_TARGETS:]:
        title = f"The next {len(targets) - OPEN_TARGETS} targets, of {len(names):,}"
        blocks.append(Fold(title, [Beside(targets[OPEN_TARGETS:])]))
    return [*blocks, devices_grid(results, tried.tables["device_plan"], MOST_DEVICES)]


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
                figure(summary["benefit_cost_ratio"], 2),
            ]
        )
    discounted = results.priced(f"discounted, to {_appraisal_end(next(iter(tries.values())))}")
    headers: list[str | Cell] = [
        "Try",
        Cell(f"{metric.title} in {year}", RANGE),
        Cell(f"Avoided in {year}", "against no renewal"),
        Cell("Cost", results.priced(f"to {year}")),
        Cell("Whole-life cost", discounted),
        Cell("Net value", discounted),
        Cell("Benefit", "over cost"),
    ]
    return [Grid("The tries side by side", headers, rows), _targets_compared(results, tries)]


def _targets_compared(results: Results, tries: dict[str, WhatIf]) -> Grid:
    chances = [_chances(tried) for tried in tries.values()]
    rows = []
    for name in _targets_by_risk(list(tries.values())):
        worst = (next((row for row in own if row["target"] == name), None) for own in chances)
        cells = [Cell(chance(row["chance_missed"]), f"in {row['year']}") if row else None for row in worst]
        rows.append([results.target_label(name), *cells])
    note = "Each figure is the chance of missing the target, in the year of work in which that is highest."
    return Grid("The tries, target by target", ["Target", *tries], rows, note=note)


def _targets_by_risk(tries: list[WhatIf]) -> list[str]:
    rows = [row for tried in tries for row in _chances(tried)]
    return list(dict.fromkeys(row["target"] for row in sorted(rows, key=lambda row: -row["chance_missed"])))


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
    others = [by_class.pop(name) for name in largest[MOST_CLASSES:]]
    series = [Series(name, "bars", years, by_class[name]) for name in by_class]
    series += [Series("Other classes", "bars", years, np.sum(others, axis=0), style=GREY)] if others else []
    return Figure(Chart("work", "Planned work", YEAR, axis, tuple(series)))


def _target_figure(results: Results, tried: WhatIf, name: str) -> Figure:
    worst = next(row for row in _chances(tried) if row["target"] == name)
    highest = f"{worst['year']}: {chance(worst['chance_missed'])}"
    note = f"Under this plan, the chance of missing it is highest in {highest}."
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


def _chances(tried: WhatIf) -> list[Row]:
    """The rows of `target_outlook`, the likeliest miss first. No plan can change a year that is under way."""
    years = tried.study.work_years
    rows = tried.tables["target_outlook"].to_pylist()
    known = [row for row in rows if row["chance_missed"] is not None and row["year"] in years]
    return sorted(known, key=lambda row: -row["chance_missed"])
