"""The star and the views, on records as messy as real ones. The expected figures are worked out by hand."""

import pyarrow.parquet as pq
import pytest

from gridage.warehouse.queries import MART, queries
from support.messy import messy_project

DIMENSIONS = ("date", "asset", "feeder", "region", "class", "cause", "scenario")
FACTS = ("fact_outage", "fact_month", "fact_forecast", "fact_plan")


@pytest.fixture(scope="module")
def messy(tmp_path_factory):
    project = messy_project(tmp_path_factory.mktemp("messy"))
    project.run()
    return project


@pytest.mark.parametrize("name", DIMENSIONS)
def test_each_dimension_has_a_unique_key_and_one_unknown_member(messy, name):
    # Power BI compares text without case.
    keys = [str(key).lower() for key in messy.column(f"SELECT {name}_key FROM mart.dim_{name}")]
    assert len(keys) == len(set(keys)) > 1 and "none" not in keys
    assert keys.count("0" if name == "date" else "unknown") == 1


@pytest.mark.parametrize("fact", FACTS)
def test_joining_every_dimension_neither_loses_nor_doubles_a_row(messy, fact):
    columns = messy.column(f"DESCRIBE mart.{fact}")
    joins = [
        f"JOIN mart.dim_{name} ON dim_{name}.{name}_key = {fact}.{name}_key"
        for name in DIMENSIONS
        if f"{name}_key" in columns
    ]
    [rows] = messy.column(f"SELECT count(*) FROM mart.{fact}")
    assert rows > 0 and len(joins) >= 3
    assert messy.column(f"SELECT count(dim_date.date) FROM mart.{fact} {' '.join(joins)}") == [rows]


@pytest.mark.parametrize("fact", ["fact_outage", "fact_month"])
@pytest.mark.parametrize("index", ["saidi", "saifi", "saidi_without_major_events", "failures"])
def test_a_year_of_facts_adds_up_to_its_index(messy, fact, index):
    sums = (
        f"SELECT dim_date.year, sum({index}) FROM mart.{fact} JOIN mart.dim_date USING (date_key) GROUP BY 1"
    )
    indices = dict(messy.rows(f"SELECT year, {index} FROM reliability_indices"))
    assert {year: total for year, total in messy.rows(sums) if total} == pytest.approx(indices)


def test_every_outage_is_a_fact_and_only_failures_add_to_saidi(messy):
    assert messy.column("SELECT count(*) FROM mart.fact_outage") == messy.column(
        "SELECT count(*) FROM outages"
    )
    assert messy.rows(
        "SELECT date::TEXT, failures, saidi FROM mart.fact_outage WHERE date < '2021-05-01' ORDER BY 1"
    ) == [
        ("2019-01-01", 0, 0),  # Before the observed span.
        ("2021-04-06", 1, 10 * 60 / 1000),
        ("2021-04-07", 0, 0),  # Planned.
        ("2021-04-08", 0, 0),  # Momentary.
        ("2021-04-09", 1, None),  # It has no customers.
    ]


def test_spellings_of_a_cause_are_one_member(messy):
    assert messy.rows("SELECT cause, cause_group FROM mart.dim_cause ORDER BY 2, 1") == [
        ("Búrka", "PLANNED"),
        ("Corrosion", "SYSTEM"),
        ("Búrka", "SYSTEM_OFFSET"),
        ("Unknown", "UNKNOWN"),
    ]


def test_feeders_that_the_register_lacks_are_members_too(messy):
    assert messy.rows(
        "SELECT feeder_key, main_region, in_register FROM mart.dim_feeder WHERE feeder_key < 'U'"
    ) == [
        ("F1", "North", True),
        ("F2", "South", True),
        ("F9", "Unknown", False),
    ]


def test_quiet_months_are_zeros_and_missing_months_are_absent(messy):
    months = dict(messy.rows("SELECT date::TEXT, sum(saidi) FROM mart.fact_month GROUP BY 1"))
    assert months["2021-05-01"] == 0 and "2022-08-01" not in months
    # The year starts on 6 April, so April has a part in each year.
    assert messy.rows(
        "SELECT DISTINCT date::TEXT, year, days_observed FROM mart.fact_month "
        "WHERE date BETWEEN '2022-04-01' AND '2022-04-30' ORDER BY 1"
    ) == [("2022-04-01", 2021, 5), ("2022-04-06", 2022, 25)]
    assert messy.rows("SELECT year_name, month_of_year FROM mart.dim_date WHERE date_key = 20220331") == [
        ("2021/22", 12)
    ]


def test_forecast_and_plan_add_up_to_their_tables(messy):
    for fact, table, amount in (
        ("fact_forecast", "forecast", "saidi"),
        ("fact_plan", "renewal_plan", "cost"),
    ):
        star = messy.rows(f"SELECT (scenario_key, year), sum({amount}) FROM mart.{fact} GROUP BY 1")
        flat = messy.rows(f"SELECT (scenario, year), sum({amount}) FROM {table} GROUP BY 1")
        assert dict(star) == pytest.approx(dict(flat))


def test_the_timeline_leaves_major_events_out_of_history_when_the_forecast_does(messy):
    measured = dict(messy.rows("SELECT year, saidi FROM reliability_timeline WHERE series = 'measured'"))
    assert measured == pytest.approx(dict(messy.rows("SELECT year, measured_saidi FROM reconciliation")))
    ordinary = dict(messy.rows("SELECT year, saidi_without_major_events FROM reliability_indices"))
    assert measured == pytest.approx(ordinary, abs=1)  # Two failures have their size estimated.
    assert messy.column("SELECT DISTINCT major_events FROM reliability_timeline") == ["exclude"]


def test_each_view_and_table_of_the_star_has_a_parquet_copy(messy):
    [run_id] = messy.column("SELECT run_id FROM current_run")
    for name, query in queries().items():
        copy = pq.read_table(
            messy.folder / "output/parquet" / (MART * (query.schema == MART)) / f"{name}.parquet"
        )
        assert copy.schema.metadata[b"run_id"].decode() == run_id
        rows = sorted(repr(tuple(row.values())) for row in copy.to_pylist())
        assert rows == sorted(map(repr, messy.rows(f"FROM {query.full_name}")))


def test_no_view_selects_from_the_star():
    """DuckDB 1.1, which some BI drivers hold, looks for a view's tables in the main schema only."""
    star = {name for name, query in queries().items() if query.schema == MART}
    assert [name for name, query in queries().items() if not query.stored and star & {*query.sources}] == []
