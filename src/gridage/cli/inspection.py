"""`gridage inspection`: how often to inspect, from three rates and three costs."""

from __future__ import annotations

from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridage.cli.planning_options import SMALLEST, CsvOption, PlotsOption, require, save_csv, save_plots
from gridage.cli.terminal import JsonFlag, say, show_json, show_table
from gridage.schemas.errors import UsageError
from gridage.schemas.numbers import figure

if TYPE_CHECKING:
    from gridage.planning.inspection import Rates

MOST_DATES = 12
LONGEST_LIFE = 1e9
LAST_DATE_DAYS = 365_000


def inspection(
    degrade: Annotated[float, typer.Option(help="The rate a day at which a good asset degrades.")],
    fail_good: Annotated[float, typer.Option(help="Failures a day of a good asset.")],
    fail_degraded: Annotated[float, typer.Option(help="Failures a day of a degraded asset.")],
    life: Annotated[float, typer.Option(help="The days in service to count over.")] = 10_950,
    interval: Annotated[
        float | None, typer.Option(help="Days between inspections. Default: the best interval.")
    ] = None,
    failure_cost: Annotated[float | None, typer.Option(help="The whole cost of one failure.")] = None,
    renewal_cost: Annotated[float | None, typer.Option(help="The cost of one preventive renewal.")] = None,
    inspection_cost: Annotated[float | None, typer.Option(help="The cost of one inspection.")] = None,
    seasons: Annotated[
        str | None,
        typer.Option(
            metavar="W1,…,W12",
            help="Failure rates of January to December, in any unit. Turns the interval into calendar dates.",
        ),
    ] = None,
    start: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="With --seasons: the last inspection. Default: today."),
    ] = None,
    csv: CsvOption = None,
    plots: PlotsOption = None,
    as_json: JsonFlag = False,
) -> None:
    """How often to inspect an asset that degrades before it fails, and whether that pays."""
    from gridage.planning.inspection import Costs, Rates, appraise, intervals_around, outcomes
    from gridage.report.charts import maintenance as charts

    rates = Rates(degrade, fail_good, fail_degraded)
    given = (failure_cost, renewal_cost, inspection_cost)
    priced = _check(rates, given, life, interval)
    costs = Costs(*(cost or 0.0 for cost in given))
    if start and seasons is None:
        raise UsageError("--start dates the inspections by season. Give --seasons too, or leave it out.")
    weights = None if seasons is None else _weights(seasons)

    answer = appraise(rates, costs if priced else None, life, interval)
    if weights:
        answer |= _by_season(weights, answer["interval"], life, start.date() if start else date.today())
    if as_json:
        show_json(answer)
    else:
        _show(answer, life, priced)

    intervals = intervals_around(answer["best_interval"] or interval or life / 8, life)
    curve = {"interval_days": intervals} | outcomes(rates, costs, intervals, life, life)
    period = f"over {life:,.0f} days"
    drawn = [charts.inspection_failures_chart(curve, period)]
    if priced:
        drawn.append(charts.inspection_cost_chart(curve, answer["best_interval"], period))
    if weights:
        drawn.append(
            charts.seasons_chart({"month": range(1, 13), "weight": [w / max(weights) for w in weights]})
        )
    save_csv(
        csv,
        [{key: column for key, column in curve.items() if priced or not key.startswith("cost")}],
        quietly=as_json,
    )
    save_plots(plots, drawn, quietly=as_json)


def _check(rates: Rates, costs: tuple[float | None, ...], life: float, interval: float | None) -> bool:
    """Whether there are costs."""
    for name, rate in rates._asdict().items():
        require(f"--{name.replace('_', '-')}", rate)
    flags = dict(zip(("--failure-cost", "--renewal-cost", "--inspection-cost"), costs, strict=True))
    for flag, cost in flags.items():
        require(flag, cost)
    require("--life", life, SMALLEST, LONGEST_LIFE)
    require("--interval", interval, SMALLEST)
    if interval is not None and interval > life:
        raise UsageError(
            f"--interval is {interval:g} and --life is {life:g}, so no inspection would fall in the life. "
            "Both are in days."
        )
    missing = [flag for flag, cost in flags.items() if cost is None]
    if 0 < len(missing) < len(flags):
        raise UsageError(f"The three costs go together. Add {' and '.join(missing)}.")
    if missing and interval is None:
        raise UsageError(f"Give --interval, or to find the best one give {', '.join(flags)}.")
    return not missing


def _weights(text: str) -> list[float]:
    try:
        weights = [float(part) for part in text.split(",")]
    except ValueError:
        weights = []
    if len(weights) != 12:
        raise UsageError(f'--seasons is "{text}". Give twelve numbers, January first, separated by commas.')
    for month, weight in enumerate(weights, start=1):
        require(f"Month {month} of --seasons", weight)
    if not any(weights):
        raise UsageError("--seasons is 0 in every month. At least one month must have failures.")
    return weights


def _by_season(weights: list[float], interval: float | None, life: float, start: date) -> dict[str, Any]:
    import numpy as np

    from gridage.planning import seasons

    by_month = np.array(weights)
    answer: dict[str, Any] = {"start": start, "reduced_interval": None, "dates": []}
    if interval:
        count = min(int(min(life, LAST_DATE_DAYS) / interval), MOST_DATES)
        answer["reduced_interval"] = seasons.reduced_interval(by_month, interval)
        answer["dates"] = seasons.inspection_dates(by_month, interval, np.datetime64(start), count).tolist()
    return answer | {"reduced_year": seasons.reduced_days(by_month).sum()}


def _show(answer: dict[str, Any], life: float, priced: bool) -> None:
    interval = answer["interval"]
    best = answer["best_interval"]
    rows = [
        ("Failures", answer["failures_without"], answer["failures"]),
        ("Failures, by the paper's count", answer["failures_without"], answer["failures_paper"]),
        ("Preventive renewals", 0, answer["preventive"]),
        ("Cost", answer["cost_without"], answer["cost"]),
    ]
    headers = [f"Over {life:,.0f} days", "No inspection"]
    if interval is not None:
        headers.append(f"Every {_days(interval)}" if interval else "Continuous")
    cells = [[name, *(figure(value, 5) for value in values)][: len(headers)] for name, *values in rows]
    show_table(headers, cells if priced else cells[:-1])
    if interval is not None:
        say(
            "The paper's count lets each preventive renewal avoid one failure. Costs use the exact count.",
            "dim",
        )
    if priced:
        say()
        if best is None:
            say("No interval pays: it is cheaper to renew only after a failure.", "bold")
        else:
            advice = (
                f"The best interval is {_days(best)}"
                if best
                else "Inspect as often as you can, since it is free"
            )
            costs = (figure(answer[key], 5) for key in ("best_cost", "cost_without"))
            say("{}. It costs {}, against {} with no inspection.".format(advice, *costs), "bold")
        if answer["break_even_failure_cost"] is None:
            say("At these rates, inspection avoids no failures, so it pays at no failure cost.")
        else:
            say(f"Inspection pays once a failure costs over {figure(answer['break_even_failure_cost'], 4)}.")
    if "dates" in answer:
        _show_seasons(answer)


def _show_seasons(answer: dict[str, Any]) -> None:
    say(f"\nAt the worst month's failure rate, a year's failures take {_days(answer['reduced_year'])}.")
    if answer["dates"]:
        say(f"On that clock the interval is {_days(answer['reduced_interval'])}.")
        say(f"After {answer['start']}, inspect on {', '.join(map(str, answer['dates']))}.")


def _days(days: float) -> str:
    return f"{figure(days, 4).removesuffix('.0')} days"
