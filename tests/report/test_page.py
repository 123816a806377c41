"""What the page holds, read as HTML."""

import json
import re

import numpy as np
import pyarrow as pa
import pytest

from gridage.report.blocks import Cell
from gridage.report.charts.timeline import forecast_chart
from gridage.report.page import render_page
from gridage.report.results import SAIDI
from gridage.report.sections.budget import budget_figure
from gridage.report.sections.classes import classes_section
from gridage.report.sections.first_work import leading_plan
from gridage.report.sections.quality import quality_section
from gridage.report.sections.targets import targets_section

SECTIONS = [
    "answer",
    "history",
    "assets",
    "budget",
    "wave",
    "risk",
    "inspection",
    "backtest",
    "quality",
    "method",
]
RUNS = ["simulated", "awkward", "gappy_result", "tiny", "kitchener"]


@pytest.mark.parametrize("run", RUNS)
def test_every_section_is_there_and_no_placeholder_leaks(run, request, page_of):
    page = page_of(request.getfixturevalue(run))
    assert {attributes["id"] for tag, attributes in page.elements if tag == "section"} >= set(SECTIONS)
    assert all(len(page.text(section)) > 60 for section in SECTIONS)
    assert not re.search(r"\b(nan|inf|NaT|None(?! given|:))\b", page.text())
    values = [value for _, attributes in page.elements for value in attributes.values() if value]
    assert not [value for value in values if re.search(r"\b(nan|NaN|inf)\b", value)]


def test_each_class_has_its_seven_plots(simulated, page_of):
    names = [attributes["data-name"] for tag, attributes in page_of(simulated).elements if tag == "figure"]
    graded = [
        row
        for row in simulated.tables["models"].to_pylist()
        if row["grade"] and "SYSTEM" in row["cause_group"]
    ]
    assert len(graded) >= 4
    for plot in ("weibull_probability", "density", "distribution", "hazard", "p_p", "q_q", "assets_at_risk"):
        assert names.count(plot) == len(graded)
    assert names.count("age-profile") == 4


@pytest.mark.parametrize(
    ("section", "cure"),
    [
        ("history", "inbox/customers/"),
        ("assets", "inbox/assets/"),
        ("budget", "renewal_cost"),
        ("wave", "inbox/assets/"),
        ("risk", "feeder_id"),
        ("inspection", "inbox/conditions/"),
        ("backtest", "Add earlier outage exports"),
    ],
)
def test_an_empty_section_says_what_would_fill_it(tiny, page_of, section, cure):
    assert cure in page_of(tiny).text(section)


def test_a_gap_and_a_part_year_are_not_drawn_as_quiet_years(gappy_result, altered, page_of):
    chart = forecast_chart(altered(gappy_result), SAIDI)
    drawn = {series.kind: series for series in chart.series if series.label.startswith("Measured")}
    np.testing.assert_allclose(drawn["line"].y, [120, 120, np.nan, 120, 120, np.nan])
    np.testing.assert_allclose(drawn["rings"].y, [np.nan] * 5 + [30])
    assert {("missing", 2019.5, 2020.5), ("part", 2022.5, 2023.5)} <= set(chart.spans)
    plots = [each["data-readings"] for _, each in page_of(gappy_result).elements if "data-readings" in each]
    for plot in plots:
        titles = [title for _, title, _ in json.loads(plot)["stops"]]
        if titles[0] == "2023":  # The parts of the forecast have no past.
            continue
        assert "No data" in titles
        assert any(title.startswith("2023") and "not scaled up" in title for title in titles)


def test_the_gravest_finding_comes_first(awkward, page_of):
    text = page_of(awkward).text("quality")
    order = [
        text.index(words) for words in ("Fix first", "Files held back", "Rows set aside", "no rule matches")
    ]
    assert order == sorted(order)


def test_users_text_stays_text(awkward, page_of, hostile):
    page = page_of(awkward)
    for text in hostile.values():
        assert text in page.text()
    tags = [tag for tag, _ in page.elements]
    assert tags.count("script") == 1
    assert not {"img", "u"} & set(tags)
    assert not [name for _, attributes in page.elements for name in attributes if name.startswith("on")]
    assert all(each["href"].startswith(("#", "data:")) for _, each in page.elements if "href" in each)
    assert not re.search("[\x1b\u202e]", page.text())
    assert "x" * 1600 not in page.text()


def repeated(table, column, times):
    """The table over and over, with a number added to the names in `column`."""
    names = [
        name and f"{name}{number or ''}" for number in range(times) for name in table[column].to_pylist()
    ]
    whole = pa.concat_tables([table] * times)
    return whole.set_column(table.column_names.index(column), column, pa.array(names, pa.large_string()))


def test_the_page_stays_small_however_large_the_tables(simulated, altered, parse):
    tables = {
        name: repeated(table, "asset_class", 15)
        for name, table in simulated.tables.items()
        if "asset_class" in table.column_names and name not in ("outages", "assets", "renewal_plan")
    }
    for name in ("forecast", "scenario_summary", "scenario_differences", "target_summary", "target_outlook"):
        tables[name] = repeated(simulated.tables[name], "scenario", 40)
    for name in ("warnings", "rejected_rows", "source_files", "causes"):
        tables[name] = pa.concat_tables([simulated.tables[name]] * 1000)
    html = render_page(altered(simulated, **tables))
    assert len(html.encode()) < 4_000_000
    text = parse(html).text()
    assert "The first 10 of 200 scenarios are drawn" in text
    for name in ("warnings", "rejected_rows", "source_files", "forecast", "models"):
        assert f"All are in parquet/{name}.parquet" in text


def test_the_shares_and_factors_in_sentences_are_published(simulated, page_of):
    figures = {
        (row["figure"], row["subject"]): row["value"] for row in simulated.tables["key_figures"].to_pylist()
    }
    failures = [row for row in simulated.tables["outages"].to_pylist() if row["counted"]]
    joined = sum(row["joined_by"] == "asset" for row in failures)
    assert figures["joined_to_asset", None] == pytest.approx(joined / len(failures))
    models = simulated.tables["models"].to_pylist()
    rising = [row for row in models if row["basis"] == "fitted" and (row["forecast_shape_low"] or 0) > 1]
    assert rising
    for model in rising:
        factor = figures["rate_at_twice_the_age", f"{model['asset_class']} {model['cause_group']}"]
        assert factor == pytest.approx(2 ** (model["forecast_shape"] - 1))
        assert f"an asset has {factor:.1f} times as many" in page_of(simulated).text()


def test_the_targets_that_fail_come_first_with_their_region_and_a_total(crowded, altered):
    results = altered(crowded)
    table = targets_section(results).blocks[0]
    assert [row[0] for row in table.rows[:2]] == [Cell("T8", "SAIDI of West"), Cell("T9", "SAIDI of West")]
    money = sum(row["expected_incentive"] for row in results.rows("target_outlook", scenario="no_renewal"))
    failing = [
        row for row in results.rows("target_outlook", scenario="no_renewal") if row["target"] in ("T8", "T9")
    ]
    penalties = -sum(row["expected_incentive"] for row in failing)
    total = Cell(f"+{round(money, -3):,.0f}", f"penalties −{round(penalties, -2):,.0f}")
    assert table.total[:2] == ["All 10 targets", total]
    assert "The other targets are likely to be met" in table.note


def test_a_plan_that_is_not_in_projects_has_its_first_feeders(crowded, altered, page_of):
    name = leading_plan(altered(crowded))["scenario"]
    plan = crowded.tables["renewal_plan"].to_pandas().query("year == 2026")
    feeders = plan[plan["scenario"] == name].groupby("feeder_id")[["cost", "benefit"]].sum()
    best = feeders["benefit"].idxmax()
    cost = f"{float(f'{feeders.cost[best]:.3g}'):,.0f}"
    assert re.search(
        rf"The first feeders of 2026 .*? Why {best} \d+ {cost} \S+ [A-Z]", page_of(crowded).text("first")
    )


def test_the_verdict_on_each_fit_is_in_no_fold(simulated, altered):
    overview = classes_section(altered(simulated)).blocks[0]
    verdicts = {row[overview.headers.index("Does the curve fit?")] for row in overview.rows} - {None}
    assert verdicts and {cell.text for cell in verdicts} <= {"Yes", "Roughly", "No"}


def test_the_chart_of_joins_holds_the_failures_that_name_only_a_device(simulated, altered):
    row = {"year": 2025, "failures": 10, "joined_to_asset": 4, "joined_to_device": 6}
    schema = simulated.tables["join_shares"].schema
    shares = pa.Table.from_pylist([{name: 0 for name in schema.names if name != "run_id"} | row], schema)
    section = quality_section(altered(simulated, join_shares=shares))
    assert "40.0\xa0% of 10 failures join an asset, and 60.0\xa0% a device's zone" in section.blocks[0].text
    [fold] = (block for block in section.blocks if "join no asset" in getattr(block, "title", ""))
    assert [series.y[-1] for series in fold.blocks[0].blocks[-1].chart.series] == [40, 60]


def test_the_budget_curve_has_no_ring_for_a_plan_that_stops(crowded, altered):
    """Its two years of work would seem to buy far less than the same budget does on the curve."""
    rings = [
        series.label[-1] for series in budget_figure(altered(crowded)).chart.series if series.kind == "tag"
    ]
    assert rings == list("0123456")
