"""The work ahead: the replacement wave, the riskiest assets and feeders, and how often to inspect."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridage.report.blocks import Beside, Block, Cell, Figure, Grid, Lacking, Section, Text
from gridage.report.charts.chart import GREY, INK, Chart, Series
from gridage.report.charts.maintenance import inspection_cost_chart, replacement_wave_chart
from gridage.report.results import Results, Row
from gridage.report.wording import counted, cut_note, label, state_name, years
from gridage.schemas.numbers import figure, percent, rounded, whole
from gridage.schemas.text import listed
from gridage.schemas.vocabulary import DAYS_PER_YEAR

MOST_RANKED = 10
MOST_IN_WAVE = 6
MOST_CLASSES = 100
MOST_CURVES = 6
#: An interval of more days than this is told in years.
LONG_INTERVAL = 730


def wave_section(results: Results) -> Section:
    lives = results.rows("service_lives")
    known = [row for row in lives if row["mean_life"] is not None]
    if not results.tables["replacement_wave"].num_rows:
        text = (
            "This needs each class's service life: retired assets in the register, with retired_on, or a "
            "mean_life under [classes] in gridage.toml."
            if results.has_register
            else "This needs an asset register in inbox/assets/, with install dates."
        )
        return Section("wave", "Wave", "The replacement wave", [Lacking(text)])
    wave = results.columns("replacement_wave")
    text = "If every asset is replaced like for like when its life ends, this is when the work falls due."
    if not np.isnan(wave["cost"]).any():
        first = wave["year"].min()
        yearly = np.bincount(wave["year"] - first, wave["cost"])
        text += (
            f" It averages {results.money(yearly.mean())} a year over {len(yearly)} years, and is highest in "
            f"{first + yearly.argmax()}, at {results.money(yearly.max())}."
        )
    if lacking := [label(row["asset_class"]) for row in lives if row["mean_life"] is None]:
        text += f" It leaves out what has no known service life: {listed(lacking)}."
    rows: list[list[str | Cell]] = [
        [
            Cell(label(row["asset_class"]), row["note"] or ""),
            figure(row["mean_life"], 2),
            percent((row["past_mean_life"] or 0) / (row["in_service"] or 1)),
        ]
        for row in known[:MOST_CLASSES]
    ]
    headers: list[str | Cell] = ["Class", Cell("Mean life", "years"), "Already older"]
    table = Grid("Service lives", headers, rows, note=cut_note(len(rows), len(known), "service_lives"))
    return Section(
        "wave", "Wave", "The replacement wave", [Text(text), Beside([_wave(wave, results.currency), table])]
    )


def _wave(wave: dict[str, np.ndarray], currency: str) -> Figure:
    chart = replacement_wave_chart(wave, currency)
    series = sorted(chart.series, key=lambda each: -np.sum(each.y))
    shown, rest, note = (
        [replace(each, label=label(each.label)) for each in series[:MOST_IN_WAVE]],
        series[MOST_IN_WAVE:],
        "",
    )
    if rest and rest[0].kind == "bars":
        shown.append(
            Series("Other classes", "bars", rest[0].x, sum(np.asarray(each.y) for each in rest), style=GREY)
        )
    elif rest:
        note = cut_note(len(shown), len(series), "replacement_wave")
    return Figure(replace(chart, title="Replacements falling due", series=tuple(shown)), note)


def risk_section(results: Results) -> Section:
    blocks: list[Block] = []
    by_minutes = results.total("asset_risk", "expected_customer_minutes") > 0
    column = "expected_customer_minutes" if by_minutes else "expected_failures"
    if results.has_register:
        blocks += [_concentration(results, column), _riskiest_assets(results, column)]
    else:
        blocks.append(Lacking("Ranking single assets needs an asset register in inbox/assets/."))
    feeders = [grid for grid in (_riskiest_feeders(results, column), _worst_feeders(results)) if grid.rows]
    blocks.append(
        Beside(feeders)
        if feeders
        else Lacking("Ranking feeders needs a feeder_id in the outage exports or the register.")
    )
    return Section("risk", "Risk", "The riskiest assets and feeders", blocks)


def _concentration(results: Results, column: str) -> Text:
    risk = results.tables["asset_risk"]
    values, ranks = np.nan_to_num(risk[column].to_numpy()), risk["rank"].to_numpy()
    what = "customer minutes" if column == "expected_customer_minutes" else "failures"
    text = (
        f"Risk is the {what} that an asset is expected to cause in {results.baseline[0]['year']}, with no "
        "renewal."
    )
    if len(values) >= 100 and values.sum():
        tenth = len(values) // 10
        text += (
            f" The riskiest tenth of the {counted(len(values), 'asset')} in service carries "
            f"{percent(values[ranks <= tenth].sum() / values.sum())} of it."
        )
    return Text(text)


def _with_bar(rows: list[Row], row: Row, column: str, ranked_by: str) -> Cell:
    text = whole(row[column]) if isinstance(row[column], int) else rounded(row[column])
    return Cell(text, bar=(row[column] or 0) / (rows[0][column] or 1) if column == ranked_by else None)


def _riskiest_assets(results: Results, column: str) -> Grid:
    top = results.top("asset_risk", MOST_RANKED).to_pylist()
    rows = [
        [
            row["asset_id"],
            label(row["asset_class"]),
            row["feeder_id"],
            row["condition_state"] and state_name(row["condition_state"]),
            Cell(figure(row["age"], 2), "guessed" * bool(row["install_imputed"])),
            figure(row["length_km"]),
            whole(row["past_failures"]),
            *(
                _with_bar(top, row, name, column)
                for name in ("expected_failures", "expected_customer_minutes")
            ),
        ]
        for row in top
    ]
    headers: list[str | Cell] = [
        *("Asset", "Class", "Feeder", "Condition"),
        Cell("Age", "years"),
        Cell("Length", "km"),
        Cell("Failures", "so far"),
        Cell("Failures", "expected"),
        Cell("Customer minutes", "expected"),
    ]
    note = cut_note(len(rows), results.tables["asset_risk"].num_rows, "asset_risk")
    return Grid(
        "Assets",
        headers,
        rows,
        (0, 1, 2, 3),
        f"{note} The workbook has each scenario's plan, asset by asset.",
        cards=True,
    )


def _riskiest_feeders(results: Results, column: str) -> Grid:
    top = [row for row in results.top("feeder_risk", MOST_RANKED + 1).to_pylist() if row["feeder_id"]][
        :MOST_RANKED
    ]
    rows = [
        [
            row["feeder_id"],
            whole(row["assets"]),
            *(
                _with_bar(top, row, name, column)
                for name in ("expected_failures", "expected_customer_minutes")
            ),
        ]
        for row in top
    ]
    return Grid(
        f"Feeders: expected in {results.baseline[0]['year']}",
        ["Feeder", "Assets", "Failures", "Customer minutes"],
        rows,
    )


def _worst_feeders(results: Results) -> Grid:
    top = results.top("worst_feeders", MOST_RANKED).to_pylist()
    rows = [
        [
            row["feeder_id"],
            whole(row["failures"]),
            percent(row["share_of_customer_minutes"]),
            _with_bar(top, row, "customer_minutes", "customer_minutes") if row["customer_minutes"] else None,
        ]
        for row in top
    ]
    title = f"Feeders: the worst of {years(top[0]['first_year'], top[0]['last_year'])}" if top else ""
    return Grid(title, ["Feeder", "Failures", "Share of minutes", "Customer minutes"], rows)


def inspection_section(results: Results) -> Section:
    advice = [row for row in results.rows("inspection_advice") if row["status"] != "no_inspections"]
    blocks: list[Block] = []
    if advice:
        advice.sort(key=lambda row: -(row["saving"] or 0))
        rows = [
            [
                label(row["asset_class"]),
                row["advice"],
                _interval(row["interval_days"]),
                row["saving"]
                and Cell(rounded(row["saving"], 2), _saving_range(row["saving_low"], row["saving_high"])),
            ]
            for row in advice[:MOST_CLASSES]
        ]
        headers: list[str | Cell] = [
            "Class",
            "Advice",
            "Interval",
            Cell("Saving", results.priced("a year, 80\xa0% range")),
        ]
        note = cut_note(len(rows), len(advice), "inspection_advice")
        curves = [Figure(_cost_curve(results, row)) for row in advice if row["status"] == "advised"]
        blocks += [Grid("", headers, rows, (0, 1), note, cards=True), Beside(curves[:MOST_CURVES])]
    else:
        needs = (
            "repeated inspections in inbox/conditions/, and an inspection_cost under [classes] in "
            "gridage.toml."
        )
        blocks.append(Lacking(f"This needs {'' if results.has_register else 'an asset register, '}{needs}"))
    return Section("inspection", "Inspection", "How often to inspect", blocks)


def _interval(days: float | None) -> str | None:
    if days is None:
        return None
    return f"{figure(days / DAYS_PER_YEAR, 2)} years" if days > LONG_INTERVAL else counted(round(days), "day")


def _saving_range(low: float | None, high: float | None) -> str:
    return "" if low is None or high is None else f"{rounded(low, 2)} to {rounded(high, 2)}"


def _cost_curve(results: Results, advice: Row) -> Chart:
    """Very short intervals cost so much that they would flatten the rest, so they are left off."""
    curve = results.columns("inspection_curve", asset_class=advice["asset_class"])
    shown = curve["cost"] <= 2 * curve["cost_without"]
    curve = {name: values[shown] for name, values in curve.items()} if shown.sum() > 1 else curve
    chart = inspection_cost_chart(curve, advice["interval_days"], currency=results.currency)
    series = tuple(replace(each, style=INK) if each.kind == "points" else each for each in chart.series)
    if advice["interval_days"] > LONG_INTERVAL:
        series = tuple(replace(each, x=np.divide(each.x, DAYS_PER_YEAR)) for each in series)
        chart = replace(chart, x_label=chart.x_label.replace("days", "years"))
    return replace(chart, title=f"{label(advice['asset_class'])}: cost against the interval", series=series)
