"""The tutorial and the notebook, carried out as they are written."""

import re
import runpy
import shlex
import tomllib

import nbformat
import tomlkit
from nbclient import NotebookClient
from typer.testing import CliRunner

from gridage.cli.main import app
from support import ROOT
from support.projects import Project


def add_settings(path, text):
    """As the reader does: new keys go under their heading, and new blocks at the end."""
    settings = tomlkit.parse(path.read_text(encoding="utf-8"))
    for name, block in tomllib.loads(text).items():
        if name in settings:
            settings[name].update(block)
        else:
            settings[name] = block
    path.write_text(tomlkit.dumps(settings), encoding="utf-8")


def test_the_tutorial_ends_by_filing_a_plan_that_pays(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tutorial, printed = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), ""
    for language, block in re.findall(r"(?s)```(sh|toml|text)\n(.*?)```", tutorial):
        if language == "toml":
            add_settings(tmp_path / "study/gridage.toml", block)
        elif language == "text":
            assert all(" ".join(line.split()) in " ".join(printed.split()) for line in block.splitlines())
        for program, *arguments in map(shlex.split, block.splitlines() * (language == "sh")):
            if program == "python":
                runpy.run_path(ROOT / arguments[0])["main"](tmp_path / arguments[1])
            elif arguments[0] != "explore":  # It serves until it is stopped, and has tests of its own.
                done = CliRunner().invoke(app, arguments, input="\n" * 20, catch_exceptions=False)
                assert done.exit_code == 0, done.output
                printed += done.output
    assert "Winding failure" in printed
    assert "is kept as the baseline" in done.output
    study = Project(tmp_path / "study", None)
    values = dict(study.rows("SELECT scenario, whole_life_npv FROM scenario_summary"))
    assert values["proposed"] > max(values["oldest_first"], 0)
    assert study.column("SELECT count(*) FROM projects")[0] > 3
    assert study.column("SELECT code FROM warnings WHERE severity = 'high'") == []
    assert not study.warnings("unmatched_causes")


def test_the_notebook_runs_and_shows_its_plot(tmp_path):
    notebook = nbformat.read(ROOT / "examples/study.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in shown) == 1
    assert "best_value" in str(shown)
