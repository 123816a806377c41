"""The whole pipeline on a simulated utility."""

import os
import re

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest

from gridage.demo.utility import simulate_utility
from gridage.schemas.tables import TABLES
from support import gridage
from support.projects import Project, Steps, assert_same_figures


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project.simulated(tmp_path_factory.mktemp("simulated"), assets=3000, years=8)
    return project, project.run()


def test_the_indices_are_the_simulated_ones_despite_the_dirty_rows(finished):
    utility = simulate_utility(assets=3000, years=8)
    outages = utility.outages.query("not planned and duration_minutes > 3")
    minutes = (
        (outages["customers"] * outages["duration_minutes"]).groupby(outages["started_at"].dt.year).sum()
    )
    saidi = minutes / utility.customers.groupby("year")["customers"].sum()
    assert dict(finished[0].rows("SELECT year, saidi FROM reliability_indices")) == pytest.approx(
        saidi.to_dict()
    )
    assert finished[1].tables["rejected_rows"].num_rows > 0


def test_parts_add_up_to_their_totals(finished):
    project, result = finished
    totals = dict(project.rows("SELECT year, saidi FROM reliability_indices"))
    for table in (name for name in TABLES if name.startswith("indices_by_")):
        assert dict(project.rows(f"SELECT year, sum(saidi) FROM {table} GROUP BY year")) == pytest.approx(
            totals
        )
    reported = dict(project.rows("SELECT year, saidi FROM bridge WHERE step = 'reported'"))
    assert reported == pytest.approx(
        dict(project.rows("SELECT year, saidi_without_major_events FROM reliability_indices"))
    )
    assert project.rows("SELECT sum(rows) FROM bridge") == project.rows(
        "SELECT sum(rows_read) FROM source_files WHERE kind = 'outages'"
    )
    for table, key in (("outages", "outage_key"), ("assets", "asset_key")):
        assert result.tables[table][key].to_pandas().is_unique


def test_every_outage_points_to_its_line(finished):
    project, _ = finished
    lines = {
        path.name: path.read_text().splitlines() for path in (project.folder / "inbox/outages").iterdir()
    }
    for outage_id, file, line in project.rows("SELECT outage_id, source_file, line FROM outages"):
        assert outage_id in lines[file.removeprefix("outages/")][line - 1]


def test_a_second_analysis_changes_no_number_and_validates_nothing_again(finished, copy):
    steps, cached = Steps(), sorted((copy.folder / ".cache").rglob("*"))
    (copy.folder / ".cache/models.zip").unlink()
    assert_same_figures(finished[1], copy.run(progress=steps))
    assert "Fit cable" in steps.names
    assert [name for name in steps.names if name.startswith("Validate")] == []
    assert sorted((copy.folder / ".cache").rglob("*")) == cached


def test_the_store_alone_rebuilds_the_output_in_another_zone_and_locale(finished, copy):
    copy.clear("inbox", "output", ".cache")
    assert (
        gridage("run", copy.folder, env=os.environ | {"TZ": "Pacific/Auckland", "LC_ALL": "C"}).returncode
        == 0
    )
    for table in (
        "outages",
        "reliability_indices",
        "models",
        "forecast_by_class",
        "renewal_plan",
    ):
        assert copy.rows(f"FROM {table}") == finished[0].rows(f"FROM {table}")
    # Two processes need not round the sums of the draws alike in the last digit.
    figures = "SELECT * EXCLUDE (scenario) FROM backtest"
    assert copy.rows(figures) == [pytest.approx(row, rel=1e-12) for row in finished[0].rows(figures)]


def test_dask_gives_the_same_results(finished, copy):
    copy.clear(".cache")
    copy.configure((copy.folder / "gridage.toml").read_text() + '\n[engine]\ndask = "local"\n')
    assert_same_figures(finished[1], copy.run())


def test_as_of_equals_a_run_on_the_files_of_that_day(finished, copy, tmp_path):
    config = re.sub(r"(?m)^observed_to.*", "", (copy.folder / "gridage.toml").read_text())
    copy.configure(config)
    then = Project(tmp_path / "then", config)
    for path in (copy.folder / "inbox").rglob("*.csv"):
        rows = pd.read_csv(path, dtype=str)
        dated = next(name for name in ("started_at", "installed_on", "inspected_on", "year") if name in rows)
        rows = rows[rows[dated] < "2024"]
        if "retired_on" in rows:
            rows["retired_on"] = rows["retired_on"].where(rows["retired_on"] < "2024")
        then.put(f"{path.parent.name}/{path.name}", rows.to_csv(index=False))
    past, expected = copy.run(as_of="2023-12-31"), then.run()
    assert past.output == copy.folder / "output/as-of-2023-12-31"
    about_files = ("source_files", "rejected_rows", "bridge", "warnings", "assets", "outages")
    assert_same_figures(past, expected, but=about_files)
    assert copy.column("SELECT run_id FROM current_run") == [finished[1].run_id]


def test_every_table_and_column_has_a_comment(finished):
    for catalogue in ("duckdb_tables", "duckdb_views", "duckdb_columns"):
        comments = finished[0].column(
            f"SELECT comment FROM {catalogue}() WHERE database_name = 'gridage' AND NOT internal"
        )
        assert comments
        assert all(comments)
    (tags,) = finished[0].column("SELECT tags FROM duckdb_databases() WHERE database_name = 'gridage'")
    assert tags["storage_version"].startswith("v1.0.0")


def test_a_reader_keeps_its_warehouse_while_a_new_one_is_swapped_in(finished, copy):
    path = copy.folder / "output/gridage.duckdb"
    with duckdb.connect(path, read_only=True) as reader:
        path.with_suffix(".duckdb.wal").write_bytes(b"left by a writer that crashed")
        (copy.folder / "output/report.html").unlink()
        later = copy.run()
        assert reader.execute("SELECT run_id FROM current_run").fetchall() == [(finished[1].run_id,)]
    with duckdb.connect(path, read_only=True) as reader:
        assert reader.execute("SELECT run_id FROM current_run").fetchall() == [(later.run_id,)]


def test_long_tables_are_returned_and_published_in_their_declared_types(finished):
    result = finished[1]
    for name in ("assets", "asset_risk", "outages"):
        published = pq.read_table(result.output / f"parquet/{name}.parquet")
        assert result.tables[name].schema == TABLES[name].arrow_schema
        assert published.equals(result.tables[name])
