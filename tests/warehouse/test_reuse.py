"""A publication that copies unchanged tables must equal one that is written afresh."""

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from gridage.schemas.tables import TABLES
from gridage.warehouse import publishing
from gridage.warehouse.publishing import duckdb_file


def publish(project, run_id, asset, outage, ahead=("outages", "assets")):
    rows = {
        "runs": [{"run_id": run_id, "is_current": True}],
        "assets": [{"asset_key": asset, "feeder_id": asset}],
        "outages": [{"outage_key": outage}],
    }
    tables = {
        name: pa.Table.from_pylist(rows.get(name, []), each.arrow_schema) for name, each in TABLES.items()
    }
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


def test_unchanged_tables_are_copied_and_changed_or_touched_ones_are_not(tmp_path, monkeypatch):
    encoded, add_table = [], duckdb_file._add_table
    publish(tmp_path / "nightly", "run-1", "A", "first")
    monkeypatch.setattr(
        duckdb_file, "_add_table", lambda *given: encoded.append(given[1].name) or add_table(*given)
    )

    output = publish(tmp_path / "nightly", "run-2", "A", "second")
    assert encoded == ["outages", "runs"]
    assert contents(output) == contents(publish(tmp_path / "fresh", "run-2", "A", "second", ahead=()))

    publish(tmp_path / "nightly", "run-3", "B", "second")
    assert pq.read_table(output / "parquet/mart/dim_feeder.parquet")["feeder_key"].to_pylist() == [
        "B",
        "Unknown",
    ]

    with duckdb.connect(output / publishing.WAREHOUSE) as analyst:
        analyst.execute("DELETE FROM assets")
    assert len(contents(publish(tmp_path / "nightly", "run-4", "B", "second"))[0]["assets"]) == 1
