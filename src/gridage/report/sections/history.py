"""What has happened: the indices by cause, major event days, filed totals and the bridge."""

from __future__ import annotations

from gridage.report.blocks import Beside, Block, Cell, Figure, Fold, Grid, Lacking, ReportSection, Text
from gridage.report.charts.chart import AMBER, BLUE, GREY, RED, SKY, YEAR, Chart, Series
from gridage.report.charts.timeline import by_year, gaps, history_years, measured
from gridage.report.results import FAILURES, SAIDI, Results
from gridage.report.wording import GROUP_NAMES, counted, cut_note, day, years
from gridage.schemas.config.assessment import Assessment
from gridage.schemas.numbers import figure, percent, whole
from gridage.schemas.tables.key_figures import KeyFigure
from gridage.schemas.vocabulary import CAUSE_GROUPS

GROUP_STYLES = dict(zip(CAUSE_GROUPS, (BLUE, SKY, AMBER, GREY), strict=True))
MOST_DAYS = 8
_FIGURES = {
    "failures": "Failures",
    "saifi": "SAIFI",
    "saidi": "SAIDI",
    "saidi_without_major_events": "SAIDI without major events",
}


def history_section(results: Results) -> ReportSection | None:
    """What the exports and the filed totals show. A register alone has no history."""
    if not results.rows("reliability_indices"):
        return None
    if not results.has_exports:
        return ReportSection(
            "history", "History", "What has happened", [*filed_blocks(results), _indices(results)]
        )
    blocks: list[Block] = [_in_brief(results), *filed_blocks(results)]
    if results.adjustments:
        text = (
            f"This section shows the figures as recorded. The forecast rests on those {results.adjustments}."
        )
        blocks.append(Text(text))
    if results.metric is SAIDI:
        blocks.append(Beside([cause_figure(results), _major_events(results)]))
        blocks.append(Beside([_costliest_causes(results), _worst_days(results)]))
    else:
        blocks.append(Beside([cause_figure(results), _costliest_causes(results)]))
        blocks.append(
            Lacking(
                "SAIDI and major event days need each outage's customers and duration, and the customers "
                "served: set customers under [network] in gridage.toml, or put yearly counts in "
                "inbox/customers/."
            )
        )
    blocks.append(Fold("The indices year by year", [_indices(results)]))
    blocks.append(Fold("From the rows read to the reported figure", [_bridge(results)]))
    return ReportSection("history", "History", "What has happened", blocks)


def _in_brief(results: Results) -> Text:
    spans = results.rows("observed_spans")
    failures = results.total("indices_by_cause_group", "failures")
    text = (
        f"From {day(spans[0]['first_day'])} to {day(spans[-1]['last_day'])} the exports hold "
        f"{counted(failures, 'failure')}"
    )
    text += f", with {counted(len(spans) - 1, 'gap')} in the record. " if len(spans) > 1 else ". "
    text += (
        "A failure is an unplanned interruption of more than "
        f"{results.config.network.sustained_minutes:g} minutes, or of unknown length."
    )
    if (share := results.key_figure(KeyFigure.AGEING_SHARE)) is not None:
        what = "the minutes lost, with major events" if results.metric is SAIDI else "them"
        text += (
            f" Wear, weather and stress, which age can make worse, are the recorded cause of "
            f"{percent(share)} of {what}."
        )
    return Text(text)


def cause_figure(results: Results) -> Figure:
    """Each year of the history, by cause group."""
    metric = results.metric
    years = history_years(results)
    series = [
        Series(GROUP_NAMES[group], "bars", years, by_year(years, values), style=style)
        for group, style in GROUP_STYLES.items()
        if (
            values := {
                row["year"]: row[metric.column]
                for row in results.rows("indices_by_cause_group", cause_group=group)
            }
        )
    ]
    title = f"{metric.title} by cause, as recorded" + ", major events included" * (
        not results.counting.all_failures
    )
    return Figure(Chart("by-cause", title, YEAR, metric.axis, tuple(series), spans=gaps(results)))


def _major_events(results: Results) -> Figure:
    years = history_years(results)
    indices = results.rows("reliability_indices")
    total, ordinary = (
        by_year(years, {row["year"]: row[column] for row in indices})
        for column in ("saidi", "saidi_without_major_events")
    )
    excluded = results.total("reliability_indices", "saidi_excluded") > 0
    rest = "Major events" + " and excluded outages" * excluded
    series = (
        Series("Ordinary days", "bars", years, ordinary, style=BLUE),
        Series(rest, "bars", years, (total - ordinary).round(9), style=RED),
    )
    title = "SAIDI with and without major events, as recorded"
    return Figure(Chart("major-events", title, YEAR, SAIDI.axis, series, spans=gaps(results)))


def _costliest_causes(results: Results) -> Grid:
    column = "customer_minutes" if results.metric is SAIDI else "outages"
    causes = results.where("causes", planned=False).sort_by([(column, "descending"), ("cause", "ascending")])
    total = sum(filter(None, causes[column].to_pylist())) or 1
    top = causes[:MOST_DAYS].to_pylist()
    rows = [
        [
            row["cause"] or "None given",
            GROUP_NAMES.get(row["cause_group"]),
            whole(row["outages"]),
            Cell(percent((row[column] or 0) / total), bar=(row[column] or 0) / (top[0][column] or 1)),
        ]
        for row in top
    ]
    share = "Share of minutes" if results.metric is SAIDI else "Share"
    return Grid("The leading causes", ["Cause", "Group", "Failures", share], rows, (0, 1))


def _worst_days(results: Results) -> Block:
    days = sorted(results.rows("major_event_days"), key=lambda row: -row["saidi"])
    if not days:
        return Lacking("No day's SAIDI passed the threshold, so there is no major event day.")
    rows: list[list[str | Cell]] = [
        [
            Cell(day(row["day"]), order=row["day"].toordinal()),
            whole(row["failures"]),
            figure(row["threshold"]),
            Cell(figure(row["saidi"]), bar=row["saidi"] / days[0]["saidi"]),
        ]
        for row in days[:MOST_DAYS]
    ]
    whose = "a region's own" if results.rows("major_event_days_by_region") else "its"
    note = (
        f"A day is a major event when {whose} SAIDI passes the threshold. "
        f"{cut_note(len(rows), len(days), 'major_event_days')}"
    )
    return Grid(
        "The worst major event days", ["Day", "Failures", "Threshold, min", "SAIDI, min"], rows, note=note
    )


def _indices(results: Results) -> Grid:
    adjusted = (
        measured(results, results.metric) if results.adjustments and results.metric is not FAILURES else {}
    )
    assessed = results.config.assessment != Assessment()
    rows = [
        [
            Cell(
                str(row["year"]),
                "filed" if row["basis"] == "filed" else "part-year" * (not row["whole_year"]),
            ),
            whole(row["days_observed"] or None),
            whole(row["failures"]),
            whole(row["customer_minutes"]),
            *(figure(row[column], 4) for column in ("saifi", "saidi", "caidi", "saidi_without_major_events")),
            None if row["saidi"] is None else whole(row["major_event_days"]),
            figure(row["saidi_planned"]),
            figure(row["saidi_assessed"], 4) if assessed else None,
            figure(adjusted.get(row["year"]), 4),
        ]
        for row in results.rows("reliability_indices")
    ]
    headers: list[str | Cell] = [
        "Year",
        "Days observed",
        "Failures",
        "Customer minutes",
        Cell("SAIFI", "per customer"),
        *(Cell(name, "minutes") for name in ("SAIDI", "CAIDI", "SAIDI without major events")),
        "Major event days",
        Cell("Planned SAIDI", "minutes"),
        Cell("Assessed SAIDI", "minutes"),
        Cell(results.subject, results.adjustments),
    ]
    return Grid("", headers, rows)


def _bridge(results: Results) -> Grid:
    amounts = ("rows", "outages", "customer_minutes")
    steps = (
        results.tables["bridge"].group_by(["position", "step"]).aggregate([(name, "sum") for name in amounts])
    )
    rows = [
        [row["step"][0].upper() + row["step"][1:], *(whole(row[f"{name}_sum"]) for name in amounts)]
        for row in steps.sort_by("position").to_pylist()
        if row["rows_sum"] or row["customer_minutes_sum"]
    ]
    note = (
        f"Each of the {whole(results.total('bridge', 'rows'))} rows of the outage files stands on one line. "
        "“Reported” is the index without major events. The workbook has the same for each year."
    )
    return Grid("", ["What became of them", "Rows", "Outages", "Customer minutes"], rows, note=note)


def filed_blocks(results: Results) -> list[Block]:
    """What the history section says about the totals. It is empty where there are none."""
    blocks: list[Block] = []
    if filed := results.filed_years:
        text = f"Filed totals stand in for {counted(len(filed), 'year')} with no export"
        blocks.append(Text(f"{text} ({years(filed[0], filed[-1])}). They name no causes or single outages."))
    rows: list[list[str | Cell | None]] = [
        [
            str(row["year"]),
            row["region"],
            row["asset_class"],
            *(
                None
                if row[name] is None
                else Cell(figure(row[f"measured_{name}"], 4) or "", _filed(row[name]))
                for name in _FIGURES
            ),
        ]
        for row in results.rows("totals")
        if row["measured_failures"] is not None
    ]
    if rows:
        grid = Grid("", ["Year", "Region", "Class", *_FIGURES.values()], rows, (0, 1, 2))
        blocks.append(Fold("What the exports give, beside what was filed", [grid]))
    return blocks


def _filed(value: float) -> str:
    return f"filed {figure(value, 4)}"
