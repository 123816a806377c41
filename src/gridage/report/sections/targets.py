"""The regions, and the targets: the chance of missing each, and what that is expected to cost."""

from __future__ import annotations

from gridage.report.blocks import Beside, Block, Cell, Figure, Fold, Grid, Lacking, ReportSection, Text
from gridage.report.charts.targets import month_chart, region_chart, target_chart
from gridage.report.charts.timeline import scenario_styles
from gridage.report.results import Results, Row
from gridage.report.sections.scenarios import RANGE, ranged
from gridage.report.wording import abridged, chance, cut_note, signed
from gridage.schemas.config.planning import NO_RENEWAL
from gridage.schemas.numbers import figure
from gridage.schemas.tables.key_figures import KeyFigure

#: The table has every target that is likely to be missed, up to the most, and others up to the least.
LEAST_TARGETS = 3
MOST_TARGETS = 6
MOST_CHARTS = 6
MOST_AREAS = 30
#: An area with less than this share of the highest one's figure is left off the list.
LEAST_SHARE = 0.001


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
    last = _last_year(results, "forecast_by_region", "region_saidi")
    if own := [row["region"] for row in last if row["region_saidi"] is not None]:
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
        money = "" if row["expected_incentive"] is None else signed(row["expected_incentive"])
        return Cell(
            f"{row['years_likely_missed']} of {row['years']}", money, order=row["years_likely_missed"]
        )

    scenarios = list(scenario_styles(results))
    at_risk = {row["target"] for row in results.rows("target_summary") if row["years_likely_missed"]}
    rows: list[list[str | Cell | None]] = [
        [
            _named(results, name),
            *(cell(results.rows("target_summary", target=name, scenario=each)[0]) for each in scenarios),
        ]
        for name in names[: min(max(len(at_risk), LEAST_TARGETS), MOST_TARGETS)]
    ]
    total = [f"All {len(names):,} targets", *(_total(results, each) for each in scenarios)]
    priced = any(row["expected_incentive"] is not None for row in results.rows("target_summary"))
    currency = f", in {results.currency}" * bool(results.currency)
    note = f"The small figure is the expected reward (+) or penalty (−) over those years{currency}. " * priced
    rest = cut_note(len(rows), len(names), "target_summary")
    if len(at_risk) <= len(rows) < len(names):
        rest = "The other targets are likely to be met in every year."
    return Grid(
        "Years in which a target is more likely missed than met, the worst first",
        ["Target", *(abridged(results.scenario_label(each), 30) for each in scenarios)],
        rows,
        note=note + rest,
        total=total if priced and len(names) > 1 else (),
    )


def _total(results: Results, scenario: str) -> Cell | None:
    """The penalties are given apart where rewards would hide them."""
    if (net := results.key_figure(KeyFigure.TOTAL_INCENTIVE, scenario)) is None:
        return None
    penalties = results.key_figure(KeyFigure.TOTAL_PENALTY, scenario)
    return Cell(signed(net), f"penalties {signed(penalties)}" if penalties and penalties < net else "")


def _years(results: Results, name: str) -> Grid:
    scenarios = list(scenario_styles(results))
    by_scenario = [results.rows("target_outlook", target=name, scenario=each) for each in scenarios]
    rows: list[list[str | Cell | None]] = [
        [
            str(year[0]["year"]),
            figure(year[0]["target_value"]),
            *(
                Cell(
                    chance(row["chance_missed"]),
                    f"{figure(row['expected'])} expected",
                    order=row["chance_missed"],
                )
                for row in year
            ),
        ]
        for year in zip(*by_scenario, strict=True)
    ]
    return Grid(
        f"{results.target_label(name)}: the chance of missing it",
        ["Year", "Target", *map(results.scenario_label, scenarios)],
        rows,
    )


def _last_year(results: Results, table: str, order: str, scenario: str = NO_RENEWAL) -> list[Row]:
    """The areas' rows, from the worst in the column `order`."""
    rows = results.rows(table, scenario=scenario, year=results.baseline[-1]["year"])
    return sorted(rows, key=lambda row: -(row[order] or 0))


def _areas(results: Results, column: str, title: str) -> Grid:
    table = f"forecast_by_{column}"
    scenarios = list(scenario_styles(results))
    choices = {
        "region_saidi": f"Each region's own {results.subject}",
        "saidi_contribution": f"Minutes that each adds to the network's {results.subject}",
        "failures": "Failures",
    }
    known = (each for each in choices if any(row.get(each) is not None for row in results.rows(table)))
    shown = next(known, "failures")
    last = _last_year(results, table, shown)
    by_scenario = [
        {row[column]: row for row in _last_year(results, table, shown, each)} for each in scenarios
    ]
    rows: list[list[str | Cell | None]] = [
        [area[column] or "Not named", *(ranged(own.get(area[column]), shown) for own in by_scenario)]
        for area in last[:MOST_AREAS]
        if (area[shown] or 0) >= LEAST_SHARE * (last[0][shown] or 0)
    ]
    note = f"Expected values, with the {RANGE} below. {cut_note(len(rows), len(last), table)}"
    heading = f"{choices[shown]} in {results.baseline[-1]['year']}, the highest first"
    return Grid(heading, [title, *map(results.scenario_label, scenarios)], rows, note=note)
