"""A simulated project that commit 6e19933 stored opens whole. figures.json is what that commit published."""

import json
import zipfile
from pathlib import Path

import gridage
from gridage.warehouse.publishing import open_warehouse

HERE = Path(__file__).parent


def test_a_stored_project_opens_whole_with_no_inbox_to_fall_back_on(tmp_path):
    zipfile.ZipFile(HERE / "project.zip").extractall(tmp_path)
    (tmp_path / "inbox").mkdir()
    result = gridage.run(tmp_path)
    assert result.held_back == {}
    with open_warehouse(result.output) as connection:
        for query, rows in json.loads((HERE / "figures.json").read_text()).items():
            assert [list(row) for row in connection.execute(query).fetchall()] == rows, query
