"""A publication that copies unchanged tables must equal one that is written afresh."""

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from gridage.schemas.tables import TABLES
from gridage.warehouse import publishing
from gridage.warehouse.publishing import duckdb_file


def publish(project, run_id, asset, outage, ahead=("outages", "assets"), lines=None):
    rows = {
        "runs": [{"run_id": run_id, "is_current": True}],
        "assets": [{"asset_key": asset, "feeder_id": asset}],
        "outages": [{"outage_key": outage}],
    }
    tables = {
        name: pa.Table.from_pylist(rows.get(name, []), each.arrow_schema) for name, each in TABLES.items()
    }
    if lines is not None:
        tables["outages"] = TABLES["outages"].conform(
            pd.DataFrame({"line": lines}).reindex(columns=tables["outages"].column_names)
        )
    output = project / "output"
    staged = publishing.StagedTables(run_id, project, output)
    staged.add({name: tables[name] for name in ahead})
    staged.add(tables)
    publishing.swap_in(staged.folder, output)
    staged.discard()
    return output


def contents(output):
    files = {path.stem: path for path in output.rglob("*.parquet")}
    with publishing.open_warehouse(output) as warehouse:
        names = warehouse.execute("SELECT schema, name FROM (SHOW ALL TABLES)").fetchall()
        return (
            {name: warehouse.execute(f"FROM {schema}.{name}").fetchall() for schema, name in names},
            warehouse.execute(
                "SELECT table_name, column_name, comment FROM duckdb_columns() ORDER BY ALL"
            ).fetchall(),
            {name: (pq.read_table(path), pq.read_metadata(path).metadata) for name, path in files.items()},
        )


def watch_encoding(monkeypatch):
    """A list that gains the name of each table that DuckDB is given rows of, and their number."""
    encoded, insert = [], duckdb_file._insert
    monkeypatch.setattr(
        duckdb_file, "_insert", lambda *given: encoded.append((given[1], len(given[2]))) or insert(*given)
    )
    return encoded


def test_a_table_that_grows_is_encoded_from_its_first_changed_rows_on(tmp_path, monkeypatch):
    group, random = duckdb_file.ROW_GROUP, np.random.default_rng(0)
    lines, encoded = np.arange(2 * group + 1000), watch_encoding(monkeypatch)
    # The row that is corrected and how many are added, and then how many groups of rows are the same.
    for night, (corrected, added, same) in enumerate(
        [(0, 0, 0), (-1, 50, 2), (-1, group, 2), (group + 5, 1, 1), (-1, -group, 2), (3, 10, 0), (-1, 7, 2)]
    ):
        lines = np.resize(lines, len(lines) + added)
        lines[corrected] = random.integers(10**9)
        encoded.clear()
        output = publish(tmp_path, f"run-{night}", "A", "first", lines=lines)
        assert ("outages", len(lines) - same * group) in encoded
        with publishing.open_warehouse(output) as warehouse:
            assert np.array_equal(warehouse.execute("SELECT line FROM outages").fetchnumpy()["line"], lines)


def test_unchanged_tables_are_copied_and_changed_or_touched_ones_are_not(tmp_path, monkeypatch):
    publish(tmp_path / "nightly", "run-1", "A", "first")
    encoded = watch_encoding(monkeypatch)

    output = publish(tmp_path / "nightly", "run-2", "A", "second")
    assert encoded == [("outages", 1), ("runs", 1)]
    assert contents(output) == contents(publish(tmp_path / "fresh", "run-2", "A", "second", ahead=()))

    publish(tmp_path / "nightly", "run-3", "B", "second")
    assert pq.read_table(output / "parquet/mart/dim_feeder.parquet")["feeder_key"].to_pylist() == [
        "B",
        "Unknown",
    ]

    with duckdb.connect(output / publishing.WAREHOUSE) as analyst:
        analyst.execute("DELETE FROM assets")
    assert len(contents(publish(tmp_path / "nightly", "run-4", "B", "second"))[0]["assets"]) == 1
