"""The forecast explained: why it moves, and how earlier ones would have done."""

from __future__ import annotations

import numpy as np

from gridage.report.blocks import Beside, Block, Cell, Figure, Fold, Grid, Lacking, ReportSection, Text
from gridage.report.charts.chart import BLUE, GREY, INK, YEAR, Chart, Series
from gridage.report.charts.timeline import by_year, gaps, measured_series, scenario_styles
from gridage.report.results import FAILURES, SAIDI, Metric, Results, Row
from gridage.report.sections.scenarios import MOST_SCENARIOS, RANGE, ranged_in_one_line
from gridage.report.wording import label
from gridage.schemas.config.planning import NO_RENEWAL
from gridage.schemas.numbers import figure, percent

TITLES = {
    "today": "Today's rate",
    "ageing": "Ageing",
    "trend": "Trend",
    "weather_growth": "Growth in weather",
    "growth": "Network growth",
    "devices": "New devices",
    "renewal": "Renewal",
    "measures": "Other measures",
    "planned_work": "Planned outages",
}


def parts_section(results: Results) -> ReportSection | None:
    """The parts of the last forecast year in a sentence, and those of every year in a chart."""
    metric = results.metric
    year = results.baseline[-1]["year"]
    last = _parts(results, NO_RENEWAL, year)
    if len(results.baseline) < 2 or last.get("today") is None:
        return None

    def moves(part: str) -> str:
        amount = last[part]
        return f"{'adds' if amount >= 0 else 'takes away'} {metric.amount(abs(amount))}"

    changes = [f"ageing {moves('ageing')}"] * results.has_register
    if results.config.forecast.trend == "follow":
        beyond = " that age does not explain" * results.has_register
        changes.append(f"the trend{beyond} {moves('trend')}")
    if "weather_growth" in last:
        changes.append(f"the growth in weather that you stated {moves('weather_growth')}")
    if not changes:
        return None
    text = f"Today's rate is {metric.amount(last['today'])} in an average year."
    text += f" By {year}, {', and '.join(changes)}."
    if last.get("planned_work"):
        text += f" Planned outages, at their weight, add {metric.amount(last['planned_work'])}."
    if not results.has_register:
        text += " With no register, ageing cannot be told from the trend."
    note = "The trend is the same in every scenario. It fades, because past trends have seldom lasted."
    blocks: list[Block] = [
        Text(text),
        Fold(
            "The parts, year by year and for each scenario",
            [Figure(_parts_chart(results), note), _parts_table(results, year)],
        ),
    ]
    return ReportSection("parts", "Ageing", "How much of the change is ageing", blocks)


def _parts(results: Results, scenario: str, year: int) -> dict[str, float]:
    rows = results.where("forecast_parts", scenario=scenario, year=year).to_pylist()
    return {row["part"]: row[results.metric.column] for row in rows}


def _parts_chart(results: Results) -> Chart:
    metric = results.metric
    lines = [
        (TITLES[part], NO_RENEWAL, part, style)
        for part, style in (("ageing", scenario_styles(results)[NO_RENEWAL]), ("trend", INK))
    ]
    lines.append((TITLES["weather_growth"], NO_RENEWAL, "weather_growth", GREY))
    for name, style in scenario_styles(results).items():
        for part in ("renewal", "devices", "measures"):
            lines.append((f"{TITLES[part]}: {label(name)}", name, part, style))
    series = []
    for title, scenario, part, style in lines:
        rows = results.columns("forecast_parts", scenario=scenario, part=part)
        if np.any(rows[metric.column]):
            series.append(Series(title, "line", rows["year"], rows[metric.column], style=style))
    axis = "Minutes added to today's SAIDI" if metric is SAIDI else "Failures added to today's rate"
    return Chart("parts", f"What moves {metric.name} away from today's rate", YEAR, axis, tuple(series))


def _parts_table(results: Results, year: int) -> Grid:
    titles = {part: title for part, title in TITLES.items() if results.rows("forecast_parts", part=part)}
    rows = []
    for row in results.where("forecast", year=year).to_pylist()[:MOST_SCENARIOS]:
        parts = _parts(results, row["scenario"], year)
        cells = (figure(parts[part]) if parts.get(part) else None for part in titles)
        rows.append([results.scenario_label(row["scenario"]), *cells, figure(row[results.metric.column])])
    headers = (Cell(title, results.metric.unit) for title in (*titles.values(), f"Forecast for {year}"))
    return Grid("", ["Scenario", *headers], rows)


def backtest_section(results: Results) -> ReportSection:
    """The verdict and a chart for each metric, with the scores folded away."""
    scores = {row["measure"]: row for row in results.rows("backtest_score")}
    metrics = [metric for metric in (SAIDI, FAILURES) if metric.column in scores]
    blocks: list[Block] = [
        Lacking(
            " ".join(row["message"] for row in results.findings.get("no_backtest", []))
            or "This needs more years of outages."
        )
    ]
    if metrics:
        origins = sorted({row["origin_year"] for row in results.rows("backtest")})
        method = (
            f"The forecast was made again at {len(origins)} past year-end{'s' * (len(origins) > 1)}, on "
            "what was known then, and held against what followed."
        )
        blocks = [
            Text(method),
            *[Text(scores[metrics[0].column]["verdict"])] * (metrics[0] is not results.metric),
            *_ranking(results, [scores[metric.column] for metric in metrics]),
            Beside([Figure(_backtest_chart(results, metric, origins[0])) for metric in metrics]),
            Fold(
                "The scores, and every past forecast",
                [_scores(results, metrics), _all_forecasts(results, metrics[0])],
            ),
        ]
    return ReportSection("backtest", "Backtest", "How earlier forecasts would have done", blocks)


def _ranking(results: Results, scores: list[Row]) -> list[Block]:
    """By customer minutes where they are known, since the report ranks by those."""
    score = next((row for row in scores if row["riskiest_tenth_share"] is not None), None)
    if score is None:
        return []
    what = "customer minutes" if score["measure"] == SAIDI.column else "failures"
    riskiest, oldest = (percent(score[f"{which}_tenth_share"]) for which in ("riskiest", "oldest"))
    ranked = next((row["ranked"] for row in results.rows("backtest_ranking")), "assets")
    text = (
        f"The {ranked} that were ranked riskiest, a tenth of the network, had {riskiest} of the {what} "
        f"that followed. The oldest tenth had {oldest}."
    )
    return [Text(text)]


def _backtest_chart(results: Results, metric: Metric, origin: int) -> Chart:
    """The earliest origin, which had the least data and looks the furthest ahead."""
    rows = results.rows("backtest", origin_year=origin)
    years = np.arange(rows[0]["year"], rows[-1]["year"] + 1)
    value, low, high, mean = (
        by_year(years, {row["year"]: row[column.format(metric.column)] for row in rows})
        for column in ("{}", "{}_p10", "{}_p90", "baseline_{}")
    )
    name = f"Forecast, {RANGE}"
    series = (
        *measured_series(results, metric),
        Series(name, "band", years, low, high, BLUE),
        Series(name, "line", years, value, style=BLUE),
        Series("Mean of the five years before", "guide", years, mean),
    )
    title = f"{metric.title} as forecast at the end of {origin}"
    return Chart(f"backtest-{metric.column}", title, YEAR, metric.axis, series, spans=gaps(results))


def _bias(share: float | None) -> str | None:
    return None if share is None else f"{percent(abs(share))} {'high' if share > 0 else 'low'}"


def _scores(results: Results, metrics: list[Metric]) -> Grid:
    rows = [
        [
            metric.title,
            *(figure(row[name]) for name in ("model_error", "median_error", "baseline_error")),
            *(_bias(row[name]) for name in ("model_bias", "baseline_bias")),
            f"{round(row['coverage'] * row['forecasts'])} of {row['forecasts']}",
            *(figure(row[name]) for name in ("interval_score", "baseline_interval_score")),
            *(
                None if row[name] is None else percent(row[name])
                for name in ("riskiest_tenth_share", "oldest_tenth_share")
            ),
        ]
        for metric in metrics
        for row in results.rows("backtest_score", measure=metric.column)
    ]
    headers: list[str | Cell] = [
        "Figure",
        *(Cell("Mean error", who) for who in ("forecast", "its median", "five-year mean")),
        *(Cell("Bias", who) for who in ("forecast", "five-year mean")),
        Cell("Outcomes", f"inside the {RANGE}"),
        *(Cell("Range score", who) for who in ("forecast", "five-year mean")),
        *(Cell("Later share", f"of the {which} tenth") for which in ("riskiest", "oldest")),
    ]
    return Grid(
        "",
        headers,
        rows,
        note="The range score is the width of the range plus ten times any miss, so lower is better. The "
        "forecasts share their years, so they are fewer tests than their number.",
    )


def _all_forecasts(results: Results, metric: Metric) -> Grid:
    rows = [
        [
            str(row["origin_year"]),
            str(row["year"]),
            ranged_in_one_line(row, metric.column),
            *(figure(row[f"{prefix}_{metric.column}"]) for prefix in ("baseline", "actual")),
        ]
        for row in results.rows("backtest")
    ]
    headers = [
        "Made at the end of",
        "For",
        f"Forecast ({RANGE})",
        "Five-year mean",
        results.measured_label(metric),
    ]
    return Grid(
        f"{metric.title}: {metric.axis[0].lower()}{metric.axis[1:]}" if metric is SAIDI else metric.axis,
        headers,
        rows,
        (0, 1),
    )
