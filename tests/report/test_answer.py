"""The opening sentences are true of each kind of project."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import gridage
from gridage.report.results import Results
from gridage.report.sections.answer import answer
from gridage.schemas.outcome import Finding, warning_rows
from gridage.schemas.tables import TABLES


def said(results):
    found = answer(results)
    parts = [
        f"{text.lead} {text.text}" for texts in (*found.parts.values(), found.scenarios) for text in texts
    ]
    return " ".join([found.headline, found.notice, *found.alerts, *parts]).replace("\xa0", " ")


def with_column(table, name, values):
    return table.set_column(table.column_names.index(name), name, pa.array(values, table[name].type))


def test_it_gives_the_forecast_and_each_scenario_s_cost(simulated, altered):
    text = said(altered(simulated))
    last = {row["scenario"]: row for row in simulated.tables["forecast"].to_pylist() if row["year"] == 2035}
    without, with_money = last["no_renewal"], last["oldest_2_percent"]
    today = np.mean(simulated.tables["reliability_indices"]["saidi"].to_pylist()[-5:])
    assert f"SAIDI with major events is expected to rise to {without['saidi']:.0f} minutes by 2035" in text
    assert f"{100 * (without['saidi'] / today - 1):.0f} % above the average of 2021 to 2025" in text
    assert f"it lies between {without['saidi_p10']:.0f} and {without['saidi_p90']:.0f}" in text
    assert f"in 2026 to 2035, SAIDI with major events is expected to be {with_money['saidi']:.0f} min" in text


def test_a_scenario_names_both_things_that_it_is_compared_with(simulated, altered):
    """120 is 14 % below the 140 of no renewal, and yet 8 % above the 111 of today."""
    changed = {
        name: with_column(table := simulated.tables[name], column, [value] * table.num_rows)
        for name, column, value in (
            ("reconciliation", "measured_saidi", 111.0),
            ("forecast", "saidi", 120.0),
            ("scenario_summary", "last_year_saidi", 120.0),
            ("scenario_differences", "saidi_avoided", 20.0),
        )
    }
    text = said(altered(simulated, **changed))
    assert "120 minutes in 2035. That is 14 % below no renewal, and 8.1 % above the average of 2021" in text


@pytest.mark.parametrize(
    ("last", "words"),
    [(150, "rise to 150 minutes by"), (101, "be near 101 minutes in"), (80, "fall to 80 minutes by")],
)
def test_the_headline_compares_the_forecast_with_what_was_measured(simulated, altered, last, words):
    forecast, past = simulated.tables["forecast"], simulated.tables["reconciliation"]
    forecast = with_column(forecast, "saidi", [last] * forecast.num_rows)
    past = with_column(past, "measured_saidi", [100] * past.num_rows)
    text = said(altered(simulated, forecast=forecast, reconciliation=past))
    assert words in text
    assert ("no proof that old assets improve" in text) == (last == 80)


def test_a_fault_that_changes_the_figures_comes_before_the_headline(simulated, altered):
    findings = [
        Finding("counted_twice", "outages", "Twice."),
        Finding("implausible_outage", "A7", "A7 is long."),
    ]
    findings.append(Finding("two_digit_years", "assets", "Two digits."))
    found = answer(altered(simulated, warnings=TABLES["warnings"].conform(warning_rows(findings))))
    assert found.alerts[0] == "A7 is long."
    assert "Outages that may count twice. Implausible outages" in found.notice
    assert "digit" not in " ".join([found.notice, *found.alerts])


def test_the_budget_that_holds_saidi_level_is_read_off_the_curve(simulated, altered):
    (held,), curve = simulated.tables["holding_budget"].to_pylist(), simulated.tables["budget_curve"]
    saidi = np.interp(held["budget"], curve["budget"].to_numpy(), curve["saidi"].to_numpy())
    assert saidi == pytest.approx(simulated.tables["forecast"]["saidi"][0].as_py())
    stated = pa.Table.from_pylist([held | {"level": 100.0, "budget": 2e6}])
    assert "(100 minutes in an average year) until 2035 takes about 2 million GBP a year" in said(
        altered(simulated, holding_budget=stated)
    )
    assert "To hold" not in said(altered(simulated, holding_budget=stated[:0]))


def test_a_part_year_and_a_gap_do_not_drag_the_past_down(gappy_result, altered):
    text = said(altered(gappy_result))
    assert (
        "In the 4 whole years from 2018 to 2022 the average customer was without supply for 120 minutes"
        in text
    )
    assert "2023 has had 30 minutes in 90 observed days" in text


def test_with_no_register_a_level_forecast_is_not_called_good_news(gappy_result, altered):
    text = said(altered(gappy_result))
    assert text.startswith("Carrying on as now, SAIDI with major events is expected to be near 120 minutes")
    assert "cannot allow for ageing" in text
    assert "cannot be said without a register" in text


def test_an_as_of_run_says_so(gappy):
    result = gappy.run(as_of=date(2019, 12, 31))
    assert "as of 31 Dec 2019" in said(Results(result.tables, result.config))
    assert (result.output / "report.html").exists()


def test_one_outage_is_a_first_guess(tiny, altered):
    text = said(altered(tiny))
    assert text.startswith("On only 1 day of data, a first guess at failures")
    assert "has not been tested" in text
    assert "There is no SAIDI" in text


def test_held_back_files_excluded_events_and_a_target_out_of_reach(awkward, altered, hostile):
    text = said(altered(awkward))
    assert f"1 file is held back, so these figures lack its rows: {hostile['file']}" in text
    assert "SAIDI without major events is expected" in text
    ordinary = awkward.tables["reliability_indices"]["saidi_without_major_events"].to_pylist()[-5:]
    assert f"for {sum(ordinary) / 5:.0f} minutes a year (SAIDI without major events)" in text
    assert "Perfect: No budget brings SAIDI without major events to 1 minutes in 2035" in text
    assert "plus work with no price" in text


@pytest.mark.parametrize(("good", "alerted"), [(20, True), (200, False)])
def test_rejected_rows_reach_the_first_screen_only_where_they_are_many(good, alerted):
    starts = pd.date_range("2024-01-01 10:00", periods=good + 1)
    outages = pd.DataFrame({"started_at": starts, "duration_minutes": 60, "customers": [-1] + [5] * good})
    with pytest.warns(UserWarning):
        warnings = gridage.Study.from_frames(outages, config={"network": {"customers": 100}}).table(
            "warnings"
        )
    severities = dict(zip(warnings["code"], warnings["severity"], strict=True))
    assert severities["rows_rejected"] == "medium"
    assert (severities.get("many_rows_rejected") == "high") == alerted


def test_kitchener_is_told_in_failures_with_its_doubts(kitchener, altered):
    text = said(altered(kitchener))
    assert text.startswith("With no renewal, failures are expected to")
    for words in ("There is no SAIDI", "has no price set", "did not beat", "no ageing", "only survivors"):
        assert words in text
    assert "nothing spent" not in text, "renewal that is not on record is not free"


def test_no_failure_at_all_is_no_forecast_of_none(project, altered):
    project.put("outages/a.csv", "started_at,duration_minutes,customers,planned\n2024-01-05 10:00,60,5,yes\n")
    assert said(altered(project.run())).startswith("The exports hold no failure")


def test_a_scenario_is_compared_with_no_renewal_in_the_same_network(simulated, altered):
    """Growth alone lowers SAIDI, and avoids nothing."""
    differences = simulated.tables["scenario_differences"]
    nothing = with_column(differences, "saidi_avoided", [0] * differences.num_rows)
    text = said(altered(simulated, scenario_differences=nothing))
    assert "about the same as no renewal" in text
    assert "below no renewal" not in text


def test_a_plan_that_stops_costs_what_it_spends_in_its_years_of_work(crowded, altered):
    last = crowded.tables["scenario_summary"]["scenario"][-1].as_py()
    spent = [row["renewal_cost"] for row in altered(crowded).rows("forecast", scenario=last)]
    assert spent[0] == sum(spent[3:]) == 0
    low, high = (f"{round(amount, -4):,.0f}" for amount in sorted(spent[1:3]))
    assert f"For {low} to {high} GBP a year in 2026 to 2027, SAIDI" in said(altered(crowded))
    assert altered(crowded).key_figure("yearly_cost", last) == pytest.approx(sum(spent) / 2)


def test_one_quantity_has_one_value(crowded, altered, page_of):
    """The year under way is never today's rate, and a past without its implausible outage says so."""
    page, (outlook,) = page_of(crowded), crowded.tables["year_outlook"].to_pylist()
    assert f"is heading for {outlook['saidi']:.0f}." in page.text("answer")
    assert not re.search("(forecast for|level of) 2025", page.text())
    assert "(SAIDI with major events, without 1 implausible outage)" in page.text("answer")
    assert "Measured, without 1 implausible outage" in page.text("answer")
    (recorded,) = altered(crowded).rows("reliability_indices", year=2023)
    assert recorded["saidi"] > 5000
    assert f"{recorded['saidi']:,.0f}" in page.text("history")
    assert f"{recorded['saidi']:,.0f}" not in page.text().replace(page.text("history"), "")
