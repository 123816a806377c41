"""The built wheel, away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

from support import ROOT

FOLDERS = ("flows", "schemas", "tasks", "warehouse")


def test_the_wheel_holds_every_file_and_runs_the_demo(tmp_path):
    # A copy without the links, as a checkout on Windows is.
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT / "src/gridage", source / "src/gridage", ignore=shutil.ignore_patterns("__pycache__", *FOLDERS)
    )
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {
        path.relative_to(source).as_posix().removeprefix("src/gridage/")
        for path in source.rglob("*")
        if path.is_file()
    }
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert {
            name.removeprefix("gridage/") for name in wheel.namelist() if ".dist-info/" not in name
        } == expected
        wheel.extractall(site)

    demo = f"import gridage.cli.main as cli; assert cli.__file__.startswith({str(site)!r}); cli.main()"
    env = os.environ | {"PYTHONPATH": str(site)}
    done = subprocess.run(
        [sys.executable, "-c", demo, "demo", "--assets", "1000"],
        cwd=tmp_path,
        env=env,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "no_renewal" in done.stdout
    assert {path.name for path in (tmp_path / "gridage-demo/output").iterdir()} == {
        "gridage.duckdb",
        "parquet",
        "report.html",
        "report.xlsx",
    }
