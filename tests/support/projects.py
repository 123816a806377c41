"""Project folders for tests."""

import shutil
from pathlib import Path
from textwrap import dedent

import pandas as pd

import gridage
from gridage.demo.project import write_project
from gridage.demo.utility import simulate_utility
from gridage.flows.runner import Progress
from gridage.schemas.warnings import warning_kind
from gridage.warehouse.publishing import open_warehouse
from support import real_file

#: Tables that say when and by which run they were made.
RECORDS_OF_RUNS = {"runs", "file_versions", "forecast_history"}


class Project:
    def __init__(self, folder, config="[network]\ncustomers = 1000\n"):
        self.folder = Path(folder)
        (self.folder / "inbox").mkdir(parents=True, exist_ok=True)
        if config is not None:
            self.configure(config)

    @classmethod
    def simulated(cls, folder, assets=1500, years=6):
        write_project(Path(folder), simulate_utility(assets=assets, years=years))
        return cls(folder, None)

    @classmethod
    def real(cls, folder, name, **files):
        project = cls(folder, real_file(f"{name}/gridage.toml").read_text())
        for kind, file in files.items():
            project.put(f"{kind}/{file}", real_file(f"{name}/{file}").read_bytes())
        return project

    def configure(self, text):
        (self.folder / "gridage.toml").write_text(dedent(text), encoding="utf-8")

    def put(self, name, content):
        path = self.folder / "inbox" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else dedent(content).lstrip().encode())
        return path

    def clear(self, *parts):
        for part in parts:
            shutil.rmtree(self.folder / part)

    def run(self, **options):
        return gridage.run(self.folder, **options)

    def rows(self, sql, output="output"):
        with open_warehouse(self.folder / output) as connection:
            return connection.execute(sql).fetchall()

    def column(self, sql):
        return [row[0] for row in self.rows(sql)]

    def warnings(self, code):
        return self.column(f"SELECT message FROM warnings WHERE code = '{warning_kind(code).code}'")


class Steps(Progress):
    def __init__(self):
        self.names = []

    def working(self, name):
        self.names.append(name)
        return super().working(name)


def contents(folder):
    """Every file under a folder, with its size and the time of its last change."""
    return {path: (path.stat().st_size, path.stat().st_mtime_ns) for path in folder.rglob("*")}


def assert_same_figures(one, other, but=()):
    for name in one.tables.keys() - RECORDS_OF_RUNS - set(but):
        left, right = (
            result.tables[name].to_pandas().drop(columns="run_id", errors="ignore") for result in (one, other)
        )
        pd.testing.assert_frame_equal(left, right, check_exact=True, obj=name)
