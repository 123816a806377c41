from pathlib import Path

from gridage.warehouse import output as folder


def stage(output, text):
    with folder.staging(output) as staged:
        for name in ("gridage.duckdb", "parquet/outages.parquet"):
            (staged / name).write_text(text)
        return folder.swap_in(staged, output)


def test_a_file_that_cannot_be_replaced_is_kept_beside_it(tmp_path, monkeypatch):
    """As on Windows, where folders cannot be exchanged and an open file cannot be replaced."""
    stage(tmp_path, "old")
    replace = Path.replace

    def refusing(path, target):
        if target.name == "gridage.duckdb":
            raise PermissionError
        return replace(path, target)

    with monkeypatch.context() as windows:
        windows.setattr(folder, "exchange", lambda *_: False)
        windows.setattr(Path, "replace", refusing)
        (notice,) = stage(tmp_path, "new")
    assert "gridage.new.duckdb" in notice
    contents = {path.name: path.read_text() for path in tmp_path.rglob("*.*")}
    assert contents == {"gridage.duckdb": "old", "gridage.new.duckdb": "new", "outages.parquet": "new"}
    assert stage(tmp_path, "newer") == []
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["newer", "newer"]
