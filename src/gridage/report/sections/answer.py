"""The answer in plain sentences: where the network is heading, what renewal buys, and how far to trust it."""

from __future__ import annotations

from statistics import fmean
from typing import NamedTuple

from gridage.report.blocks import Text
from gridage.report.charts.timeline import measured, whole_only
from gridage.report.findings import ranked_findings
from gridage.report.results import SAIDI, Results, Row
from gridage.report.wording import counted, day, label, shortened
from gridage.schemas.config.planning import NO_RENEWAL
from gridage.schemas.numbers import brief, figure, percent
from gridage.schemas.text import listed
from gridage.schemas.warnings.kind import Severity

#: A change over the whole forecast of less than this share is called level.
LEVEL = 0.02
#: A scenario that moves the last year by less than this share makes no difference.
NO_EFFECT = 0.002
#: A backtest is remarked on when its intervals hold less than this share, or it is off by this share.
LOW_COVERAGE, NOTABLE_BIAS = 0.6, 0.1
MOST_SCENARIOS = 4
MOST_CAVEATS = 3
MOST_QUOTED = 2


class Answer(NamedTuple):
    """`alerts` go before everything else. `parts` holds the paragraphs under each title."""

    headline: str
    alerts: list[str]
    parts: dict[str, list[Text]]


def answer(results: Results) -> Answer:
    if not results.total("reliability_indices", "failures"):
        text = (
            "Each outage is planned, momentary or outside the observed span. The bridge under History says "
            "which."
        )
        headline = "The exports hold no failure, so there is nothing to forecast from"
        return Answer(headline, _alerts(results), {"Why": [Text(text)]})
    parts = {
        "Where it is heading": [_heading(results)],
        "What renewal buys": _renewal(results),
        "How far to trust it": _trust(results),
    }
    return Answer(_headline(results), _alerts(results), parts)


def _change(results: Results) -> float:
    """From the first forecast year to the last with no renewal, as a share."""
    first, last = (results.baseline[end][results.measure.column] for end in (0, -1))
    return last / first - 1 if first else 0.0


def _headline(results: Results) -> str:
    measure, last, change = results.measure, results.baseline[-1], _change(results)
    value, year = brief(last[measure.column]), last["year"]
    amount, verb = (f"{value}\xa0minutes", "is") if measure is SAIDI else (f"{value} a year", "are")
    subject = measure.name + " outside major events" * results.without_major_events
    if not results.whole_years:
        observed = counted(results.total("reliability_indices", "days_observed"), "day")
        return f"On only {observed} of data, a first guess at {subject} in {year} is {amount}"
    if not results.has_register:
        return f"At the recent rate, {subject} {verb} expected to average {amount}"
    if len(results.baseline) == 1:
        course = f"be {amount} in"
    elif abs(change) < LEVEL:
        course = f"stay near {amount} until"
    else:
        course = f"{'rise' if change > 0 else 'fall'} to {amount} by"
    return f"With no renewal, {subject} {verb} expected to {course} {year}"


def _alerts(results: Results) -> list[str]:
    alerts = []
    if names := results.where("source_files", status="held_back")["source_file"].to_pylist():
        lack = (
            "is held back, so these figures lack its"
            if len(names) == 1
            else "are held back, so these figures lack their"
        )
        alerts.append(f"{counted(len(names), 'file')} {lack} rows: {listed(names, 3)}.")
    alerts += _data_faults(results)
    if results.run["as_of"]:
        alerts.append(f"This is the report as of {day(results.run['as_of'])}. It uses nothing dated later.")
    if results.run["replay_of"]:
        alerts.append(
            f"This report is made again from the files and settings of run {results.run['replay_of']}."
        )
    return alerts


def _data_faults(results: Results) -> list[str]:
    """Every warning that changes the figures: by its title, or whole where the catalogue asks for that."""
    ranked = [
        each for each in ranked_findings(results.tables["warnings"]) if each.kind.code != "file_held_back"
    ]
    quoted = [
        shortened(row["message"], 500) for kind, rows in ranked if kind.in_full for row in rows[:MOST_QUOTED]
    ]
    titles = [kind.title for kind, _ in ranked if kind.severity is Severity.HIGH and not kind.in_full]
    if not titles:
        return quoted
    return [*quoted, f"Faults in the data change these figures. {'. '.join(titles)}. See Data quality."]


def _heading(results: Results) -> Text:
    sentences = [_the_past(results), _the_future(results)]
    if not results.has_register:
        sentences.append("It is level only because no asset in service is known.")
    elif _change(results) <= -LEVEL:
        sentences.append("The fall comes from the fitted rates, and is no proof that old assets improve.")
    sentences += _this_year(results)
    if results.measure is not SAIDI:
        sentences.append(_why_no_saidi(results))
    return Text(" ".join(filter(None, sentences)))


def _why_no_saidi(results: Results) -> str:
    if results.total("reliability_indices", "customer_minutes"):
        return "There is no SAIDI, because the number of customers is not known."
    return "There is no SAIDI, because no failure gives its customer minutes."


def _the_future(results: Results) -> str:
    column, first, last = results.measure.column, results.baseline[0], results.baseline[-1]
    chance = f"with an 80\xa0% chance of {brief(last[f'{column}_p10'])} to {brief(last[f'{column}_p90'])}"
    if abs(change := _change(results)) < LEVEL:
        return f"The forecast for {last['year']} is {brief(last[column])}, {chance}."
    return (
        f"With no renewal the forecast goes from {brief(first[column])} in {first['year']} to "
        f"{brief(last[column])} in {last['year']}, {'up' if change > 0 else 'down'} {percent(abs(change))}, "
        f"{chance}."
    )


def _this_year(results: Results) -> list[str]:
    measure = results.measure
    return [
        f"So far {row['year']} has had "
        f"{measure.amount(so_far) if measure is SAIDI else counted(so_far, 'failure')} in "
        f"{counted(row['days_observed'], 'observed day')}, and is heading for {brief(row[measure.column])}."
        for row in results.rows("year_outlook")
        if (so_far := row[f"{measure.column}_so_far"]) is not None
    ]


def _the_past(results: Results) -> str:
    """The mean of the last five whole years, so that no part-year drags it down."""
    known = whole_only(results, measured(results, results.measure))
    recent = sorted((year, value) for year, value in known.items() if value is not None)[-5:]
    if not recent:
        return "" if results.whole_years else "No whole year has been observed yet."
    first, last, mean = recent[0][0], recent[-1][0], brief(fmean(value for _, value in recent))
    when = f"In {first}" if first == last else f"From {first} to {last}"
    if last - first >= len(recent):
        when = f"In the {len(recent)} whole years from {first} to {last}"
    basis = ", leaving out major events" if results.without_major_events else ""
    if results.measure is SAIDI:
        return f"{when} the average customer was without supply for {mean}\xa0minutes a year (SAIDI){basis}."
    return f"{when} there were {mean} failures a year{basis}."


def _renewal(results: Results) -> list[Text]:
    others = [row for row in results.rows("scenario_summary") if row["scenario"] != NO_RENEWAL]
    if not results.has_register:
        return [Text("That cannot be said without a register of the assets in service, with install dates.")]
    shown = others if len(others) <= MOST_SCENARIOS else others[: MOST_SCENARIOS - 1]
    texts = [Text(_buys(results, row), label(row["scenario"])) for row in shown]
    if not others:
        texts.append(Text("No renewal scenario was run. Add one under [[scenarios]] in gridage.toml."))
    elif len(shown) < len(others):
        texts.append(Text(f"There are {len(others) - len(shown)} more scenarios."))
    return texts + _holding_level(results)


def _holding_level(results: Results) -> list[Text]:
    """The budget at which the last year is no worse than the first, read off the budget curve."""
    return [
        Text(
            f"Holding {results.measure.name} at {brief(row['level'])} takes about "
            f"{results.money(row['budget'], 2)} a year, spent on the highest risk first."
        )
        for row in results.rows("holding_budget")
        if _change(results) >= LEVEL
    ]


def _buys(results: Results, scenario: Row) -> str:
    """The rest of a sentence that starts with the scenario's name."""
    measure, year = results.measure, results.baseline[-1]["year"]
    if scenario["target_met"] is False:
        return (
            f"cannot be met: no budget brings SAIDI to {scenario['target_saidi']:g} in {year}. With "
            "unlimited money for the priced classes in its scope, it would still be "
            f"{figure(scenario['saidi_floor'], 4)}."
        )
    (gain,) = results.rows("scenario_differences", scenario=scenario["scenario"], year=year)
    value = scenario[f"last_year_{measure.column}"]
    without = value + gain[f"{measure.column}_avoided"]
    change = value / without - 1 if without else 0
    against = f"{percent(abs(change))} {'fewer' if change < 0 else 'more'}"
    if abs(change) < NO_EFFECT:
        against = "about the same as with no renewal"
    if scenario["target_met"]:
        against += f", which meets its target of {scenario['target_saidi']:g}"
    if any(each.growth for each in results.config.scenarios if each.name == scenario["scenario"]):
        against += ", both in a growing network"
    return f"{_costs(results, scenario)} gives {measure.amount(value)} in {year}, {against}."


def _costs(results: Results, scenario: Row) -> str:
    cost = scenario["renewal_cost"]
    if cost is None:
        return "has no price set, and"
    if not cost:
        return "renews nothing and"
    yearly = f"costs {results.money(cost / len(results.baseline))} a year"
    if scenario["scenario"] in results.with_unpriced_work:
        return f"{yearly}, plus work with no price, and"
    return f"{yearly} and"


def _trust(results: Results) -> list[Text]:
    texts = [Text(_backtest(results))]
    kinds = [kind for kind, _ in ranked_findings(results.tables["warnings"])]
    if caveats := list(dict.fromkeys(kind.caveat for kind in kinds if kind.caveat)):
        more = " Data quality lists more." * (len(caveats) > MOST_CAVEATS)
        texts.append(Text(" ".join(caveats[:MOST_CAVEATS]) + more, "Take care:"))
    return texts


def _backtest(results: Results) -> str:
    for score in results.rows("backtest_score", measure=results.measure.column):
        text, bias = score["verdict"].replace(" %", "\xa0%"), score["model_bias"] or 0
        if score["coverage"] < LOW_COVERAGE:
            text += " So the bands may be too narrow."
        if abs(bias) >= NOTABLE_BIAS:
            text += f" Overall it ran {percent(abs(bias))} too {'high' if bias > 0 else 'low'}."
        return str(text)
    return "The forecast has not been tested against the past: there are too few whole years."
