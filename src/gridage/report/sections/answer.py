"""The answer in plain sentences: where the network is heading, what renewal buys, and how far to trust it."""

from __future__ import annotations

from typing import NamedTuple

from gridage.report.blocks import Text
from gridage.report.results import FAILURES, SAIDI, SAIFI, Results, Row, ranked_findings
from gridage.report.sections.scenarios import MOST_SCENARIOS, yearly_spending
from gridage.report.wording import counted, day, label, shortened, years
from gridage.schemas.config.planning import CURRENT_PRACTICE, NO_RENEWAL
from gridage.schemas.numbers import brief, figure, percent
from gridage.schemas.tables.key_figures import KeyFigure
from gridage.schemas.text import listed
from gridage.schemas.warnings.kind import Severity

#: A change of less than this share is called level.
LEVEL = 0.02
#: A scenario that moves the last year by less than this share makes no difference.
NO_EFFECT = 0.002
#: A backtest is remarked on when its intervals hold less than this share, or it is off by this share.
LOW_COVERAGE = 0.6
NOTABLE_BIAS = 0.1
MOST_CAVEATS = 3
MOST_QUOTED = 2
MOST_TITLES = 3


class Answer(NamedTuple):
    """`notice` is one line for the `alerts`, which go first. `parts` has the paragraphs of each title."""

    headline: str
    notice: str
    alerts: list[str]
    parts: dict[str, list[Text]]
    scenarios: list[Text]
    """Each scenario in words."""


def answer(results: Results) -> Answer:
    """The words of the report's first section."""
    if results.has_exports and not (results.total("reliability_indices", "failures") or results.filed_years):
        text = (
            "Each outage is planned, momentary or outside the observed span. The bridge under History says "
            "which."
        )
        headline = "The exports hold no failure, so there is nothing to forecast from"
        return Answer(headline, _notice(results), _alerts(results), {"Why": [Text(text)]}, [])
    parts = {"How far to trust it": _trust(results), "Where it is heading": [_heading(results)]}
    if renewal := _renewal(results):
        parts["What renewal buys"] = renewal
    scenarios = [
        Text(_buys(results, row), f"{label(row['scenario'])}:")
        for row in results.rows("scenario_summary")[:MOST_SCENARIOS]
        if row["scenario"] != NO_RENEWAL
    ]
    return Answer(_headline(results), _notice(results), _alerts(results), parts, scenarios)


def _change(results: Results) -> float:
    """From today to the last forecast year with no renewal, as a share."""
    return results.key_figure(KeyFigure.CHANGE_ON_TODAY, NO_RENEWAL) or 0.0


def _amount(results: Results, value: float) -> str:
    return f"{brief(value)} a year" if results.metric is FAILURES else results.metric.amount(value)


def _expected(results: Results) -> str:
    return f"{results.subject} {'are' if results.metric is FAILURES else 'is'} expected to"


def _lead_in(results: Results) -> str:
    return "With no renewal" if results.has_register else results.scenario_label(NO_RENEWAL)


def _against(change: float, what: str, level: float = LEVEL) -> str:
    if abs(change) < level:
        return f"about the same as {what}"
    return f"{percent(abs(change))} {'above' if change > 0 else 'below'} {what}"


def _against_today(results: Results, scenario: str) -> str:
    recent = results.key_row(KeyFigure.RECENT_MEAN)
    today = f"the forecast for {results.baseline[0]['year']}"
    if recent:
        span = years(recent["first_year"], recent["last_year"])
        today = span if recent["first_year"] == recent["last_year"] else f"the average of {span}"
    return _against(results.key_figure(KeyFigure.CHANGE_ON_TODAY, scenario) or 0.0, today)


def _headline(results: Results) -> str:
    last = results.baseline[-1]
    change = _change(results)
    amount = _amount(results, last[results.metric.column])
    year = last["year"]
    if results.has_exports and not results.whole_years:
        observed = counted(results.total("reliability_indices", "days_observed"), "day")
        return f"On only {observed} of data, a first guess at {results.subject} in {year} is {amount}"
    if abs(change) < LEVEL:
        course = f"be near {amount} in"
    else:
        course = f"{'rise' if change > 0 else 'fall'} to {amount} by"
    return f"{_lead_in(results)}, {_expected(results)} {course} {year}"


def _notice(results: Results) -> str:
    titles = [
        kind.title
        for kind, _ in ranked_findings(results.tables["warnings"])
        if kind.severity is Severity.HIGH
    ]
    more = [f"And {len(titles) - MOST_TITLES} more"] * (len(titles) > MOST_TITLES)
    faults = [f"Faults that change these figures: {'. '.join(titles[:MOST_TITLES] + more)}."] * bool(titles)
    return " ".join(_about_the_run(results) + faults)


def _alerts(results: Results) -> list[str]:
    alerts = []
    if names := results.where("source_files", status="held_back")["source_file"].to_pylist():
        lack = (
            "is held back, so these figures lack its"
            if len(names) == 1
            else "are held back, so these figures lack their"
        )
        alerts.append(f"{counted(len(names), 'file')} {lack} rows: {listed(names, 3)}.")
    return alerts + _data_faults(results)


def _about_the_run(results: Results) -> list[str]:
    alerts = []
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
    return [*quoted, f"{'. '.join(titles)}."]


def _heading(results: Results) -> Text:
    sentences = [_the_past(results), _the_future(results)]
    if not results.has_register:
        sentences.append("No asset in service is known, so this forecast cannot allow for ageing.")
    elif _change(results) <= -LEVEL:
        sentences.append("A fall is no proof that old assets improve.")
    sentences += _this_year(results)
    if results.metric is not SAIDI:
        sentences.append(_why_no_saidi(results))
    return Text(" ".join(filter(None, sentences)))


def _why_no_saidi(results: Results) -> str:
    if not results.has_exports and results.has_register:
        return "For SAIDI, set the network's customers, and each class's customers and minutes per failure."
    if not results.has_exports:
        return "There is no SAIDI, because the totals give none."
    if results.total("reliability_indices", "customer_minutes"):
        return "There is no SAIDI, because the number of customers is not known."
    return "There is no SAIDI, because no failure gives its customer minutes."


def _the_future(results: Results) -> str:
    column = results.metric.column
    last = results.baseline[-1]
    return (
        f"{_lead_in(results)}, {last['year']} is expected to be {_against_today(results, NO_RENEWAL)}. There "
        f"is an 80\xa0% chance that it lies between {brief(last[f'{column}_p10'])} and "
        f"{brief(last[f'{column}_p90'])}."
    )


def _this_year(results: Results) -> list[str]:
    metric = results.metric
    opening = "Counted in the same way," if results.adjustments and metric is not FAILURES else "So far"
    return [
        f"{opening} {row['year']} has had "
        f"{metric.amount(so_far) if metric is SAIDI else counted(so_far, 'failure')} in "
        f"{counted(row['days_observed'], 'observed day')}, and is heading for {brief(row[metric.column])}."
        for row in results.rows("year_outlook")
        if (so_far := row[f"{metric.column}_so_far"]) is not None
    ]


def _the_past(results: Results) -> str:
    """The mean of the last five whole years, so that no part-year drags it down."""
    if not (recent := results.key_row(KeyFigure.RECENT_MEAN)):
        if not results.rows("reliability_indices"):
            return "There is no record of past failures, so this forecast rests on the stated curves alone."
        return "" if results.whole_years else "No whole year has been observed yet."
    first = recent["first_year"]
    last = recent["last_year"]
    count = results.key_figure(KeyFigure.RECENT_YEARS) or 0
    when = f"In {first}" if first == last else f"From {first} to {last}"
    if last - first >= count:
        when = f"In the {count:.0f} whole years from {first} to {last}"
    what = ", ".join(filter(None, [results.subject, results.adjustments]))
    if results.metric is SAIDI:
        minutes = f"{brief(recent['value'])}\xa0minutes a year"
        return f"{when} the average customer was without supply for {minutes} ({what})."
    if results.metric is SAIFI:
        return f"{when} the average customer had {SAIFI.amount(recent['value'])} a year ({what})."
    return f"{when} there were {brief(recent['value'])} {results.subject} a year."


def _renewal(results: Results) -> list[Text]:
    if not results.has_register:
        return [Text("That cannot be said without a register of the assets in service, with install dates.")]
    none = Text("No renewal scenario was run. Add one under [[scenarios]] in gridage.toml.")
    return [none] * (len(results.rows("scenario_summary")) == 1) + _holding_level(results)


def _holding_level(results: Results) -> list[Text]:
    """The budget at which the last year is no worse than the first, read off the budget curve."""
    return [
        Text(
            f"To hold {results.subject} at today's rate ({_amount(results, row['level'])} in an "
            f"average year) until {results.baseline[-1]['year']} takes about "
            f"{results.money(row['budget'], 2)} a year, spent on the highest risk first."
        )
        for row in results.rows("holding_budget")
        if _change(results) >= LEVEL
    ]


def _buys(results: Results, scenario: Row) -> str:
    """Whole sentences that follow the scenario's name, and hold without it."""
    name = scenario["scenario"]
    year = results.baseline[-1]["year"]
    target = scenario["target_saidi"]
    if scenario["target_met"] is False and target is None:
        return scenario["description"]
    if scenario["target_met"] is False:
        return (
            f"No budget brings {results.subject} to {target:g} minutes in {year}. With unlimited money for "
            f"the priced classes in its scope, it would still be {figure(scenario['saidi_floor'], 4)}."
        )
    value = _amount(results, scenario[f"last_year_{results.metric.column}"])
    grows = any(each.growth for each in results.config.scenarios if each.name == name)
    idle = "no renewal" + " in the same growing network" * grows
    against = _against(results.key_figure(KeyFigure.CHANGE_ON_NO_RENEWAL, name) or 0.0, idle, NO_EFFECT)
    met = f" It meets the target of {target:g}." if scenario["target_met"] and target else ""
    if scenario["target_met"] and not target:
        met = " It is the least budget that meets its targets with the stated chance."
    worth = scenario["whole_life_npv"] if scenario["whole_life_cost"] else None
    net = "" if worth is None else f" Its net value is {results.money(worth)}."
    return (
        f"{scenario['description']} {_costs(results, name)}, {_expected(results)} be {value} in {year}. "
        f"That is {against}, and {_against_today(results, name)}.{met}{net}"
    )


def _costs(results: Results, scenario: str) -> str:
    unpriced = scenario in results.with_unpriced_work
    if not (spending := yearly_spending(results, scenario)):
        if unpriced:
            return "With work that has no price set"
        return "At a cost that is not on record" if scenario == CURRENT_PRACTICE else "With nothing spent"
    amount, span = spending
    when = f"in {span}" if span.isdecimal() else f"a year in {span}"
    return f"For {amount} {results.priced(when)}" + " plus work with no price" * unpriced


def _trust(results: Results) -> list[Text]:
    surer = " What a scenario avoids is surer, since the same storms strike with it and without it."
    texts = [Text(_backtest(results) + surer * bool(results.tables["scenario_differences"].num_rows))]
    if added := results.added_by_estimates:
        text = (
            "Failures with no customers or no duration get the usual size of like failures. That adds "
            f"{percent(added)} to the recorded figures."
        )
        texts.append(Text(text, "Blank sizes:"))
    kinds = [kind for kind, _ in ranked_findings(results.tables["warnings"])]
    if caveats := list(dict.fromkeys(kind.caveat for kind in kinds if kind.caveat)):
        more = " Data quality lists more." * (len(caveats) > MOST_CAVEATS)
        texts.append(Text(" ".join(caveats[:MOST_CAVEATS]) + more, "Take care:"))
    return texts


def _backtest(results: Results) -> str:
    scores = results.rows("backtest_score")
    for score in results.rows("backtest_score", measure=results.metric.column) or scores:
        text = score["verdict"].replace(" %", "\xa0%")
        bias = score["model_bias"] or 0
        if score["coverage"] < LOW_COVERAGE:
            text += " So the bands may be too narrow."
        if abs(bias) >= NOTABLE_BIAS:
            text += f" Overall it ran {percent(abs(bias))} too {'high' if bias > 0 else 'low'}."
        return str(text)
    if not results.rows("reliability_indices"):
        return "The stated curves have not been tested against failures, and the bands take them to be right."
    return "The forecast has not been tested against the past: there are too few whole years."
