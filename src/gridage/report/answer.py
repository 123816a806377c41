"""The answer in plain sentences: where the network is heading, what renewal buys, and how far to trust it."""

from __future__ import annotations

from statistics import fmean
from typing import NamedTuple

from gridage.report.blocks import Text
from gridage.report.numbers import between, figure, percent
from gridage.report.results import SAIDI, Results, Row
from gridage.report.timeline import measured, whole_only
from gridage.report.wording import counted, day, label, listed, years
from gridage.schemas.config.planning import NO_RENEWAL

#: A change over the whole forecast of less than this share is called level.
LEVEL = 0.02
MOST_SCENARIOS = 4
MOST_DOUBTS = 3
#: Findings that qualify the answer, the gravest first, each in a few words.
DOUBTS = {
    "mostly_momentary": "most outages are left out as momentary",
    "not_reconciled": "the models do not add up to the measured past",
    "no_ageing": "some classes show no ageing, so renewing them appears to buy nothing",
    "renewal_without_ageing": "some classes show no ageing, so renewing them appears to buy nothing",
    "survivors_only": "the register seems to hold only survivors, which understates ageing",
    "purged_register": "the register seems to hold only survivors, which understates ageing",
    "mostly_constant_rate": "many failures join no asset, which understates ageing",
    "low_join_share": "many failures join no asset, which understates ageing",
    "history_includes_renewal": "past renewal hides some ageing, so no renewal is a lower bound",
    "calendar_drift": "failure rates drift with the calendar, which can pass for ageing",
    "missing_span": "the exports have gaps, which are left out",
    "index_jump": "the history jumps from one year to the next",
    "no_shape": "some classes have too little data to show ageing",
    "shape_borrowed": "some classes borrow their pace of ageing",
}


class Answer(NamedTuple):
    """`alerts` go before everything else."""

    headline: str
    alerts: list[str]
    heading: Text
    renewal: list[Text]
    trust: Text


def answer(results: Results) -> Answer:
    return Answer(_headline(results), _alerts(results), _heading(results), _renewal(results), _trust(results))


def _change(results: Results) -> float:
    """From the first forecast year to the last with no renewal, as a share."""
    first, last = (results.baseline[end][results.measure.column] for end in (0, -1))
    return last / first - 1 if first else 0.0


def _headline(results: Results) -> str:
    measure, last, change = results.measure, results.baseline[-1], _change(results)
    value = figure(last[measure.column])
    amount = f"{value}\xa0minutes" if measure is SAIDI else f"{value} a year"
    subject = "SAIDI" if measure is SAIDI else "the number of failures"
    if results.without_major_events:
        subject += " outside major events"
    if not results.whole_years:
        observed = counted(results.total("reliability_indices", "days_observed"), "day")
        return f"On only {observed} of data, a first guess at {subject} in {last['year']} is {amount}"
    if not results.has_register:
        return f"At the recent rate, {subject} stays near {amount}"
    if len(results.baseline) == 1:
        return f"With no renewal, {subject} is expected to be {amount} in {last['year']}"
    if abs(change) < LEVEL:
        return f"With no renewal, {subject} is expected to stay near {amount} until {last['year']}"
    verb = "rise" if change > 0 else "fall"
    return f"With no renewal, {subject} is expected to {verb} to {amount} by {last['year']}"


def _alerts(results: Results) -> list[str]:
    alerts = []
    if names := results.where("source_files", status="held_back")["source_file"].to_pylist():
        lack = (
            "is held back, so these figures lack its"
            if len(names) == 1
            else "are held back, so these figures lack their"
        )
        alerts.append(f"{counted(len(names), 'file')} {lack} rows: {listed(names, 3)}.")
    if results.run["as_of"]:
        alerts.append(f"This is the report as of {day(results.run['as_of'])}. It uses nothing dated later.")
    if results.run["replay_of"]:
        alerts.append(
            f"This report is made again from the files and settings of run {results.run['replay_of']}."
        )
    return alerts


def _heading(results: Results) -> Text:
    measure, first, last = results.measure, results.baseline[0], results.baseline[-1]
    sentences = [_the_past(results)]
    spread = between(last[f"{measure.column}_p10"], last[f"{measure.column}_p90"])
    change = _change(results)
    if results.has_register and abs(change) >= LEVEL:
        sentences.append(
            f"With no renewal the forecast goes from {figure(first[measure.column])} in {first['year']} to "
            f"{figure(last[measure.column])} in {last['year']}, {'up' if change > 0 else 'down'} "
            f"{percent(abs(change))}, with an 80\xa0% chance of {spread}."
        )
    else:
        sentences.append(
            f"The forecast for {last['year']} is {figure(last[measure.column])}, with an 80\xa0% chance of {spread}."
        )
    if not results.has_register:
        sentences.append("It is level because no asset's age is known, not because nothing ages.")
    elif change <= -LEVEL:
        sentences.append("A fall comes from the fitted rates, and is no proof that old assets improve.")
    for row in results.rows("year_outlook"):
        if (so_far := row[f"{measure.column}_so_far"]) is not None:
            sentences.append(
                f"The {counted(row['days_observed'], 'observed day')} of {row['year']} had {_amount(results, so_far)}, "
                f"and the year is heading for {figure(row[measure.column])}."
            )
    if measure is not SAIDI:
        lacking = (
            "the outages give no customer minutes"
            if "no_customer_minutes" in results.findings
            else "the number of customers is not known"
        )
        sentences.append(f"There is no SAIDI, because {lacking}.")
    return Text(" ".join(filter(None, sentences)), "Where it is heading")


def _amount(results: Results, value: float) -> str:
    return results.measure.amount(value) if results.measure is SAIDI else counted(value, "failure")


def _the_past(results: Results) -> str:
    """The mean of the last five whole years, so that no part-year drags it down."""
    known = whole_only(results, measured(results, results.measure))
    recent = sorted((year, value) for year, value in known.items() if value is not None)[-5:]
    if not recent:
        return "" if results.whole_years else "No whole year has been observed yet."
    first, last, mean = recent[0][0], recent[-1][0], figure(fmean(value for _, value in recent))
    when = years(first, last)
    if last - first >= len(recent):
        when = f"the {len(recent)} whole years from {when}"
    basis = ", leaving out major events" if results.without_major_events else ""
    if results.measure is SAIDI:
        return (
            f"In {when} the average customer was without supply for {mean}\xa0minutes a year (SAIDI){basis}."
        )
    return f"In {when} there were {mean} failures a year{basis}."


def _renewal(results: Results) -> list[Text]:
    """An opening paragraph, and then one for each scenario."""
    lead = "What renewal buys"
    others = [row for row in results.rows("scenario_summary") if row["scenario"] != NO_RENEWAL]
    if not results.has_register:
        return [
            Text(
                "That cannot be said yet. It takes a register of the assets in service, with install dates.",
                lead,
            )
        ]
    if not others:
        return [Text("No renewal scenario was run. Add one under [[scenarios]] in gridage.toml.", lead)]
    shown = others if len(others) <= MOST_SCENARIOS else others[: MOST_SCENARIOS - 1]
    texts = [Text("", lead), *(Text(_buys(results, row), label(row["scenario"])) for row in shown)]
    if len(shown) < len(others):
        texts.append(Text(f"The table below has {len(others) - len(shown)} more scenarios."))
    return texts


def _buys(results: Results, scenario: Row) -> str:
    """The rest of a sentence that starts with the scenario's name."""
    measure, year = results.measure, results.baseline[-1]["year"]
    if scenario["target_met"] is False:
        return (
            f"cannot be met: no budget brings SAIDI to {scenario['target_saidi']:g} in {year}. With unlimited "
            f"money it would still be {figure(scenario['saidi_floor'], 4)}."
        )
    value, without = scenario[f"last_year_{measure.column}"], results.baseline[-1][measure.column]
    gap = figure(abs(without - value), 2)
    if abs(without - value) <= 0.002 * without:
        against = "about the same as with no renewal"
    else:
        against = f"{gap} {'fewer' if value < without else 'more'}"
    if scenario["target_met"]:
        against += f", which meets its target of {scenario['target_saidi']:g}"
    if any(each.growth for each in results.config.scenarios if each.name == scenario["scenario"]):
        against += ", in a growing network"
    return f"{_costs(results, scenario)} gives {measure.amount(value)} in {year}, {against}."


def _costs(results: Results, scenario: Row) -> str:
    cost = scenario["renewal_cost"]
    if cost is None:
        return "has no price set, and"
    if not cost:
        return "renews nothing and"
    yearly = f"{results.money(cost / len(results.baseline))} a year"
    unpriced = any(
        row["renewal_cost"] is None
        for row in results.rows("forecast_by_class", scenario=scenario["scenario"])
        if row["renewed"]
    )
    return f"costs {yearly}, plus work with no price, and" if unpriced else f"costs {yearly} and"


def _trust(results: Results) -> Text:
    scores = results.rows("backtest_score", measure=results.measure.column)
    untested = "The forecast has not been tested against the past: there are too few whole years."
    sentences = [scores[0]["verdict"].replace(" %", "\xa0%") if scores else untested]
    doubts = list(dict.fromkeys(words for code, words in DOUBTS.items() if code in results.findings))
    if doubts:
        more = "; and more, under Data quality" if len(doubts) > MOST_DOUBTS else ""
        sentences.append(f"Take care: {'; '.join(doubts[:MOST_DOUBTS])}{more}.")
    return Text(" ".join(sentences), "How far to trust it")
