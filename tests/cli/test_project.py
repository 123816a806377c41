"""The commands of a project, as a user meets them."""

import json
import subprocess
import sys

from gridage.flows.artifacts import markdown
from gridage.report.digest import Digest
from support import gridage, in_process
from support.projects import Project

EXPORT = (
    "started_at,duration_minutes,customers,cause\n2024-03-01 10:00,60,10,=1+1\n2024-03-02"
    " 10:00,60,10,[red]x\x1b[2J\n"
)


def test_from_init_to_query(tmp_path):
    folder = tmp_path / "it's a network"
    assert in_process("run", folder).returncode == 2
    assert in_process("init", folder).returncode == 0
    project = Project(folder, None)
    empty = in_process("run", folder)
    assert (empty.returncode, "inbox/outages/" in empty.stderr) == (1, True)
    assert "gridage run" in in_process("query", folder, "SELECT 1").stderr

    project.put("outages/good.csv", EXPORT)
    project.put("outages/broken.xlsx", b"PK\x03\x04 cut short")
    project.put("stray.csv", EXPORT)
    held = gridage("run", folder)
    assert held.returncode == 3
    assert "outages/broken.xlsx is held back" in held.stdout
    assert "stray.csv is held back" in held.stdout
    assert "[red]x\\x1b[2J" in held.stdout

    statuses = json.loads(in_process("query", folder, "SELECT status FROM runs", "--json").stdout)
    assert statuses == {"columns": ["status"], "rows": [["failed"], ["completed"]]}
    assert (
        in_process("query", folder, "SELECT cause FROM outages LIMIT 1", "--csv").stdout == "cause\n'=1+1\n"
    )
    assert "[red]x\\x1b" in in_process("query", folder, "SELECT cause FROM outages").stdout
    for sql in ("SELEKT", "DROP TABLE outages"):
        assert in_process("query", folder, sql).returncode == 1

    project.configure("[network]\ncustomer = 5\n")
    assert "Kept" in in_process("init", folder).stdout
    wrong = in_process("run", folder)
    assert (wrong.returncode, "Did you mean customers?" in wrong.stderr) == (2, True)
    assert in_process("run", folder, "--as-of", "31/12/2024").returncode == 2


def test_the_demo_writes_over_nothing(tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    assert in_process("demo", tmp_path).returncode == 1
    assert [path.name for path in tmp_path.iterdir()] == ["mine.txt"]


def test_importing_gridage_loads_neither_prefect_nor_great_expectations():
    code = (
        "import sys, gridage; gridage.run, gridage.fit_weibull; print({'prefect', 'great_expectations'} &"
        " set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_users_text_stays_text_in_artifacts():
    row = markdown(Digest("Causes", ["Cause"], [["<img src=x> | ![a](b)\n# *c*"]])).splitlines()[-1]
    assert row == r"| \<img src=x\> \| !\[a\](b) \# \*c\* |"
