"""The tutorial, the guide to the annual return and the notebook, carried out as they are written."""

import re
import runpy
import shlex
import tomllib

import nbformat
import numpy as np
import openpyxl
import pytest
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


def carry_out(page, project):
    """Run a page's commands and add its settings, in its order. Returns what each command printed.

    `gridage setup` gets the answers of the page's console block, and must ask its questions.
    """
    printed = []
    text = (ROOT / page).read_text(encoding="utf-8")
    dialogue = "".join(re.findall(r"(?s)```console\n(.*?)```", text)).splitlines()
    answers = "".join(f"{line.rpartition(': ')[2]}\n" for line in dialogue)
    for language, block in re.findall(r"(?s)```(sh|toml|text)\n(.*?) *```", text):
        if language == "toml":
            add_settings(project / "gridage.toml", block)
        elif language == "text":
            shown = " ".join(" ".join(printed).split())
            assert all(" ".join(line.split()) in shown for line in block.splitlines())
        for program, *arguments in map(shlex.split, block.splitlines() * (language == "sh")):
            if program == "python":
                runpy.run_path(ROOT / arguments[0])["main"](project.parent / arguments[1])
            else:
                typed = answers if arguments[0] == "setup" else "\n" * 20
                done = CliRunner().invoke(app, arguments, input=typed, catch_exceptions=False)
                assert done.exit_code == 0, done.output
                printed.append(done.output)
    assert set(dialogue) <= set("".join(printed).splitlines())
    return printed


def test_the_tutorial_ends_by_filing_a_plan_that_pays(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    *_, filing = carry_out("docs/tutorial.md", tmp_path / "study")
    assert "is kept as the baseline" in filing
    study = Project(tmp_path / "study", None)
    values = dict(study.rows("SELECT scenario, whole_life_npv FROM scenario_summary"))
    assert min(values["proposed"], values["reclosers"]) > 0 > values["oldest_first"]
    assert study.column("SELECT code FROM warnings WHERE severity = 'high'") == []
    assert not study.warnings("unmatched_causes")


def test_the_annual_return_follows_the_regulator_s_rule(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    every_day = [f"{day} 12:00,10,10,Fallen tree" for day in np.arange("2025", "2026", dtype="datetime64[D]")]
    others = [
        "2025-02-10 20:00,60,500,Tree on line",  # 30 minutes of SAIDI, in the approved storm
        "2025-03-03 08:00,10,100,Street light fault",  # 1
        "2025-04-04 08:00,40,100,Intentional",  # 4, planned
        "2025-05-05 08:00,2,900,Bird",  # momentary
        "2025-06-06 08:00,50,200,Lightning",  # 10, which makes a major event day
    ]
    (tmp_path / "outages.csv").write_text("\n".join(["start,minutes,customers,cause", *every_day, *others]))
    (tmp_path / "customers.csv").write_text("year,customers\n2025,1000\n")
    *_, indices, bridge = carry_out("docs/guides/annual-return.md", tmp_path / "DIR")

    with_events = 36.5 + 30 + 1 + 10
    without_events = with_events - 30 - 10.1
    assert f"2025 True {with_events:g} {without_events:g} {without_events + 4 / 2:g}" in " ".join(
        indices.split()
    )
    assert "2025 in an approved event 1 30 " in " ".join(bridge.split())
    sheet = openpyxl.load_workbook(tmp_path / "DIR/output/report.xlsx")["Annual return"]
    rows = {row[0]: row[1:] for row in sheet.values}
    assert rows["2025"][1] == pytest.approx(with_events)
    assert [rows[category][0] for category in ("Vegetation", "Street light fault")] == [366, 1]


def test_the_notebook_runs_and_shows_its_plot(tmp_path):
    notebook = nbformat.read(ROOT / "examples/study.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in shown) == 1
    assert "best_value" in str(shown)
