"""The latest filed case, held against the work that was done and the years that followed."""

from __future__ import annotations

from gridage.report.blocks import Block, Cell, Figure, Fold, Grid, ReportSection, Text
from gridage.report.charts.chart import BLUE, INK, YEAR, Chart, Series
from gridage.report.results import Results, Row
from gridage.report.wording import counted, cut_note, label
from gridage.schemas.counting import COUNTINGS
from gridage.schemas.metrics import BY_INDEX, Metric
from gridage.schemas.numbers import figure, percent

MOST_JOBS = 15
#: The years of history that the chart shows before the filed forecast.
PAST_YEARS = 8


def delivery_section(results: Results) -> ReportSection | None:
    """None where no case has been filed, and no completed work can be judged."""
    outturn = results.rows("baseline_outturn")
    blocks: list[Block] = []
    if outturn:
        names = list(dict.fromkeys(row["baseline"] for row in outturn))
        # The latest case with an outcome leads. A new one has nothing to show yet.
        judged = [row["baseline"] for row in outturn if row["is_forecast"] and row["actual"] is not None]
        leading = (judged or names)[-1]
        blocks += _case(results, leading)
        blocks += [Fold(f"The case {name}", _case(results, name)) for name in names if name != leading]
    if results.rows("renewal_outcomes"):
        blocks.append(Fold("Whether the renewals worked", [_outcomes(results)]))
    return ReportSection("delivery", "Delivery", "Promised against delivered", blocks) if blocks else None


def _case(results: Results, name: str) -> list[Block]:
    forecast = results.rows("baseline_outturn", baseline=name, is_forecast=True)
    has_saidi = any(row["measure"] == "saidi" and row["filed"] is not None for row in forecast)
    metric = BY_INDEX["saidi" if has_saidi else "failures"]
    rows = results.rows("baseline_outturn", baseline=name, measure=metric.index)
    passed = [row for row in rows if row["is_forecast"] and row["actual"] is not None]
    totals = results.rows("delivery_by_class", baseline=name)
    blocks: list[Block] = [Text(_headline(totals, passed, metric), f"{name}:")]
    if passed:
        blocks.append(Text(_verdict(passed, metric)))
    details: list[Block] = [Figure(_chart(rows, metric), "The band is the filed 80 % interval.")]
    if passed:
        details.append(_differences(passed, metric))
    if totals:
        details += [_by_class(results, totals), *_jobs(results, name)]
    return [*blocks, Fold("The years, the volumes and costs, and the jobs that slipped", details)]


def _headline(totals: list[Row], passed: list[Row], metric: Metric) -> str:
    whole = next((row for row in totals if row["asset_class"] is None), None)
    work = "No planned job is due yet"
    if whole and whole["jobs_due"]:
        work = f"We did {whole['jobs_done']:,} of {counted(whole['jobs_due'], 'job')}"
    if whole and whole["jobs_substituted"]:
        work += f"{' and' if whole['jobs_due'] else ', but we did'} {whole['jobs_substituted']:,} unplanned"
    if whole and (over := whole["cost_over_price"]) is not None:
        against = f"{percent(abs(over))} {'over' if over > 0 else 'under'}"
        work += f", at {against} the price" if abs(over) >= 0.005 else ", at the filed price"
    if not passed:
        return f"{work}, and no whole year has passed since the filing."
    last = passed[-1]
    verb = "was" if metric.divided_by else "were"
    counting = COUNTINGS[last["counting"]]
    name = metric.label if counting.all_failures else f"{metric.label} {counting.words}"
    return (
        f"{work}, and {name} in {last['year']} {verb} {figure(last['actual_estimated'])} against a "
        f"promised {figure(last['filed'])} ({figure(last['filed_p10'])} to {figure(last['filed_p90'])})."
    )


def _verdict(passed: list[Row], metric: Metric) -> str:
    """What the years that have passed can show."""
    last = passed[-1]
    outside = [row for row in passed if not row["filed_p10"] <= row["actual_estimated"] <= row["filed_p90"]]
    said = []
    if figure(last["actual_estimated"]) != figure(last["actual"]):
        said.append(
            f"Blank sizes are estimated, as in the promise. As recorded, it was {figure(last['actual'])}."
        )
    if outside:
        said.append(
            f"{len(outside)} of {counted(len(passed), 'year')} fell outside the filed interval. One year in "
            "five does so by chance."
        )
    else:
        said.append(f"{'Every year' if len(passed) > 1 else 'That year'} fell inside the filed interval.")
    promised = last["promised_reduction"]
    if promised is not None and 0 < promised < (last["filed_p90"] - last["filed_p10"]) / 2:
        said.append(
            f"The plan promised to take {figure(promised, 2)} off {metric.label} in {last['year']}, which is "
            "less than chance moves it. So one year can prove neither that the plan worked nor that it "
            "failed."
        )
    elif len(passed) == 1:
        said.append("One year is too few to judge a forecast.")
    return " ".join(said)


def _chart(rows: list[Row], metric: Metric) -> Chart:
    ahead = [row for row in rows if row["is_forecast"]]
    seen = [row for row in rows if row["actual"] is not None and row["year"] >= ahead[0]["year"] - PAST_YEARS]

    def of(own: list[Row], column: str) -> list[float]:
        return [row[column] for row in own]

    is_estimated = any(figure(row["actual_estimated"]) != figure(row["actual"]) for row in seen)
    measured = "Measured, with blank sizes estimated" if is_estimated else "Measured"
    series = (
        Series("As filed", "band", of(ahead, "year"), of(ahead, "filed_p10"), of(ahead, "filed_p90"), BLUE),
        Series("As filed", "line", of(ahead, "year"), of(ahead, "filed"), style=BLUE),
        Series(measured, "points", of(seen, "year"), of(seen, "actual_estimated"), style=INK),
    )
    axis = f"{metric.label} ({metric.unit})" if metric.unit else metric.label.capitalize()
    title = f"The filed forecast of {metric.label}, and the outcomes"
    return Chart("filed-case", title, YEAR, axis, series if seen else series[:2])


def _signed(value: float | None) -> str | None:
    return None if value is None else f"{value:+,.1f}".replace("-", "−")


def _differences(passed: list[Row], metric: Metric) -> Grid:
    headers = ["Year", "Promised", "Outcome", "Work not done", "Major events", "The rest"]
    rows = [
        [
            str(row["year"]),
            figure(row["filed"], 4),
            figure(row["actual_estimated"], 4),
            *(_signed(row[part]) for part in ("work_not_done", "major_events", "rest")),
        ]
        for row in passed
    ]
    note = (
        "The three parts add up to the outcome less the promise. Blank sizes are filled in. A plan's work"
        " counts from the start of its year, so work that was done later in that year is partly not done."
    )
    return Grid(f"Why {metric.label} differed from the promise", headers, rows, note=note)


def _by_class(results: Results, totals: list[Row]) -> Grid:
    money = {
        "planned_cost": "Cost due",
        "filed_price": "Price of the work done",
        "actual_cost": "Spent",
        "planned_benefit": "Benefit due",
        "delivered_benefit": "Benefit delivered",
    }
    rows = [
        [
            Cell(label(row["asset_class"]), row["unit"]) if row["asset_class"] else "All classes",
            *(f"{row[name]:,}" for name in ("jobs_due", "jobs_done", "jobs_substituted")),
            *(figure(row[name]) for name in ("quantity_due", "quantity_done", *money)),
        ]
        for row in totals
    ]
    headers: list[str | Cell] = ["Class", "Jobs due", "Done", "Substituted", "Volume due", "Volume done"]
    headers += [Cell(title, results.currency) for title in money.values()]
    note = "Benefits are present values over the whole appraisal, by the filed prices and models."
    return Grid("Work by class", headers, rows, note=note)


def _jobs(results: Results, name: str) -> list[Block]:
    """The jobs that slipped, and those that took their place. The greatest benefits come first."""
    blocks: list[Block] = []
    for status, title, year, cost, benefit in (
        ("outstanding", "Jobs that slipped", "planned_year", "planned_cost", "planned_benefit"),
        ("substituted", "Work that was not in the plan", "done_year", "filed_price", "delivered_benefit"),
    ):
        jobs = results.where("delivery", baseline=name, status=status).sort_by([(benefit, "descending")])
        rows: list[list[str | Cell]] = [
            [
                Cell(row["asset_id"], "replaced when it failed" * row["replaced_on_failure"]),
                label(row["asset_class"]),
                str(row[year]),
                figure(row[cost]),
                figure(row[benefit]),
            ]
            for row in jobs[:MOST_JOBS].to_pylist()
        ]
        headers: list[str | Cell] = [
            "Asset",
            "Class",
            "Year",
            Cell("Price", results.currency),
            Cell("Benefit", results.currency),
        ]
        if rows:
            blocks.append(
                Grid(title, headers, rows, words=(0, 1), note=cut_note(len(rows), len(jobs), "delivery"))
            )
    return blocks


def _effect(row: Row) -> str:
    if row["ratio"] is None or row["ratio_low"] <= 1 <= row["ratio_high"]:
        return "No effect is shown yet"
    return "Fewer failures" if row["ratio"] < 1 else "More failures"


def _outcomes(results: Results) -> Grid:
    rows = [
        [
            label(row["asset_class"]),
            f"{row['assets']:,}",
            f"{row['failures_since']:,}",
            figure(row["expected_without_renewal"]),
            None
            if row["ratio"] is None
            else Cell(f"{row['ratio']:.2f}", f"{row['ratio_low']:.2f} to {row['ratio_high']:.2f}"),
            _effect(row),
        ]
        for row in results.rows("renewal_outcomes")
    ]
    headers: list[str | Cell] = ["Class", "Renewed", "Failures since", "Expected with no renewal"]
    headers += [Cell("Ratio", "95 % bounds"), "Verdict"]
    note = (
        "A ratio of 1 is no effect. The expectation allows for the old assets' own bad records, and for"
        " how the other assets fared in the same years. Only failures that name their asset are counted."
    )
    return Grid("Failures of the renewed assets", headers, rows, words=(0, 5), note=note)
