"""The regions, and the targets: the chance of missing each, and what that is expected to cost."""

from __future__ import annotations

import numpy as np

from gridage.report.blocks import Beside, Block, Cell, Figure, Fold, Grid, Lacking, ReportSection, Text
from gridage.report.charts.targets import month_chart, region_chart, target_chart
from gridage.report.charts.timeline import scenario_styles
from gridage.report.results import Results, Row
from gridage.report.sections.scenarios import RANGE, ranged
from gridage.report.wording import abridged, cut_note, label
from gridage.schemas.config.planning import NO_RENEWAL
from gridage.schemas.numbers import figure, in_words, percent
from gridage.schemas.tables.key_figures import KeyFigure

MOST_TARGETS = 6
MOST_CHARTS = 6
MOST_AREAS = 30


def targets_section(results: Results) -> ReportSection | None:
    """None where no target is set."""
    names = sorted((target.name for target in results.config.targets), key=lambda name: _risk(results, name))
    if not names:
        return None
    judged = [
        name for name in names if any(row["years"] for row in results.rows("target_summary", target=name))
    ]
    blocks: list[Block] = [
        Lacking(row["message"]) for row in results.findings.get("target_not_judged", [])[:MOST_TARGETS]
    ]
    if judged:
        charts = [Figure(target_chart(results, name)) for name in judged[:MOST_CHARTS]]
        blocks += [_summary(results, judged), *charts[:1]]
        by_year = [_years(results, name) for name in judged[:MOST_AREAS]]
        blocks.append(Fold("Each target year by year", [Beside(charts[1:]), *by_year]))
    if months := [Figure(chart) for name in names[:MOST_CHARTS] if (chart := month_chart(results, name))]:
        note = "The allowance spreads the year's target over the months in which outages usually fall."
        blocks.append(Fold("The latest year, month by month", [Text(note), Beside(months)]))
    return ReportSection(
        "targets",
        "Targets",
        "Whether the targets will be met",
        blocks or [Lacking("No target is set for a year that is observed or forecast.")],
    )


def regions_section(results: Results) -> ReportSection | None:
    """None where no record names a region or a voltage level."""
    blocks: list[Block] = []
    own = [
        row["region"] for row in _last_year(results, "forecast_by_region") if row["region_saidi"] is not None
    ]
    if own:
        blocks.append(Beside([Figure(region_chart(results, region)) for region in own[:MOST_CHARTS]]))
    for column, title in (("region", "Region"), ("voltage_level", "Voltage level")):
        if results.tables[f"forecast_by_{column}"].num_rows:
            blocks.append(_areas(results, column, title))
    return (
        ReportSection("regions", "Regions", "The forecast by region and voltage level", blocks)
        if blocks
        else None
    )


def _risk(results: Results, name: str) -> tuple[float, ...]:
    """A key that puts the worst first: those likely to be missed, by their penalty, years and chance."""
    rows = results.rows("target_summary", target=name)
    return (
        -any(row["years_likely_missed"] for row in rows),
        min((min(row["expected_incentive"] or 0, 0) for row in rows), default=0),
        -sum(row["years_likely_missed"] for row in rows),
        -max((row["highest_chance_missed"] or 0 for row in rows), default=0),
    )


def _named(results: Results, name: str) -> Cell:
    row = results.rows("target_outlook", target=name)[0]
    area = " ".join(filter(None, [row["region"], row["voltage_level"]])) or "the network"
    return Cell(name, f"{row['measure'].upper()} of {area}")


def _summary(results: Results, names: list[str]) -> Grid:
    def cell(row: Row) -> Cell:
        money = "" if row["expected_incentive"] is None else _signed(row["expected_incentive"])
        return Cell(
            f"{row['years_likely_missed']} of {row['years']}", money, order=row["years_likely_missed"]
        )

    scenarios = list(scenario_styles(results))
    rows: list[list[str | Cell | None]] = [
        [
            _named(results, name),
            *(cell(results.rows("target_summary", target=name, scenario=each)[0]) for each in scenarios),
        ]
        for name in names[:MOST_TARGETS]
    ]
    totals = [results.key_figure(KeyFigure.TOTAL_INCENTIVE, each) for each in scenarios]
    total = [f"All {len(names):,} targets", *(None if money is None else _signed(money) for money in totals)]
    priced = any(row["expected_incentive"] is not None for row in results.rows("target_summary"))
    currency = f", in {results.currency}" * bool(results.currency)
    note = f"The small figure is the expected reward (+) or penalty (−) over those years{currency}. " * priced
    return Grid(
        "Years in which a target is more likely missed than met, the worst first",
        ["Target", *(abridged(label(each), 30) for each in scenarios)],
        rows,
        note=note + cut_note(len(rows), len(names), "target_summary"),
        total=total if priced and len(names) > 1 else (),
    )


def _signed(money: float) -> str:
    return f"{'−' if money < 0 else '+'}{in_words(abs(money), 2)}"


def _years(results: Results, name: str) -> Grid:
    scenarios = list(scenario_styles(results))
    by_scenario = [results.rows("target_outlook", target=name, scenario=each) for each in scenarios]
    rows: list[list[str | Cell | None]] = [
        [
            str(year[0]["year"]),
            figure(year[0]["target_value"]),
            *(
                Cell(
                    _chance(row["chance_missed"]),
                    f"{figure(row['expected'])} expected",
                    order=row["chance_missed"],
                )
                for row in year
            ),
        ]
        for year in zip(*by_scenario, strict=True)
    ]
    return Grid(f"{name}: the chance of missing it", ["Year", "Target", *map(label, scenarios)], rows)


def _chance(chance: float) -> str:
    """No forecast is certain."""
    return "under 1\xa0%" if chance < 0.01 else "over 99\xa0%" if chance > 0.99 else percent(round(chance, 2))


def _last_year(results: Results, table: str, scenario: str = NO_RENEWAL) -> list[Row]:
    """The areas' rows, the largest share first."""
    rows = results.rows(table, scenario=scenario, year=results.baseline[-1]["year"])
    return sorted(rows, key=lambda row: -np.nan_to_num(row["saidi_contribution"] or row["failures"] or 0))


def _areas(results: Results, column: str, title: str) -> Grid:
    table = f"forecast_by_{column}"
    scenarios = list(scenario_styles(results))
    last = _last_year(results, table)
    shown, what = next(
        (
            (shown, what)
            for shown, what in (
                ("region_saidi", f"Each region's own {results.subject}"),
                ("saidi_contribution", f"Shares of the network's {results.subject}"),
            )
            if any(row.get(shown) is not None for row in last)
        ),
        ("failures", "Failures"),
    )
    by_scenario = [{row[column]: row for row in _last_year(results, table, each)} for each in scenarios]
    rows: list[list[str | Cell | None]] = [
        [
            area[column] or "Not named",
            *(ranged(own[area[column]], shown) if area[column] in own else None for own in by_scenario),
        ]
        for area in last[:MOST_AREAS]
    ]
    note = f"Expected values, with the {RANGE} below. {cut_note(len(rows), len(last), table)}"
    return Grid(f"{what} in {results.baseline[-1]['year']}", [title, *map(label, scenarios)], rows, note=note)
