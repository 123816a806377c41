"""`gridage setup`, on a register of two classes and a year of outages."""

import tomllib

import pytest
from typer.testing import CliRunner

from gridage.cli.main import app
from gridage.schemas.errors import GridageError

REGISTER = """asset_id,asset_class,installed_on,length_km
C1,Oil cable,1970-03-04,1.5
C2,Oil cable,1980-05-06,2.5
P1,pole,1990-07-08,
"""
OUTAGES = "started_at,duration_minutes,customers,cause\n" + "".join(
    f'2024-{month:02}-15 10:00,60,10,"Gremlin $x ""7"""\n' for month in range(1, 13)
)


@pytest.fixture
def project(tmp_path):
    for kind, text in (("assets", REGISTER), ("outages", OUTAGES)):
        (tmp_path / "inbox" / kind).mkdir(parents=True)
        (tmp_path / "inbox" / kind / "export.csv").write_text(text)
    return tmp_path


def set_up(project, *answers):
    typed = "".join(f"{answer}\n" for answer in answers)
    CliRunner().invoke(app, ["setup", str(project)], input=typed, catch_exceptions=False)
    return tomllib.loads((project / "gridage.toml").read_text())


def test_a_bad_answer_is_asked_again_and_an_open_one_is_left_out(project):
    network = ["", "London", "Europe/London", "April", "", "5", "0", "1.2k", ""]
    assert set_up(project, *network, "age", "wear", "60,5", "60k", "", "", "", "2m") == {
        "network": {"timezone": "Europe/London", "sustained_minutes": 5, "customers": 1200},
        "causes": {"SYSTEM": ['Gremlin $x "7"']},
        "classes": {"Oil cable": {"renewal_cost": 60_000}},
        "scenarios": [
            {"name": "proposed", "policy": "highest_risk", "budget": 2_000_000},
            {"name": "oldest_first", "policy": "oldest_first", "budget": 2_000_000},
        ],
    }
    assert sorted(path.name for path in project.iterdir()) == ["gridage.toml", "inbox"]


def test_what_is_set_is_neither_asked_nor_changed(project):
    old = """# Ours
network = { timezone = "UTC", customers = 5 }
[causes]
SYSTEM = ["Worn"]  # so far
[classes."OIL CABLE"]
renewal_cost = 7
[[scenarios]]
share = 0.01
"""
    (project / "gridage.toml").write_text(old)
    assert set_up(project, "", "", "", "EUR", "wear", "0", "", "0.4") == {
        "network": {"timezone": "UTC", "customers": 5, "currency": "EUR"},
        "causes": {"SYSTEM": ["Worn", 'Gremlin $x "7"']},
        "classes": {"OIL CABLE": {"renewal_cost": 7, "failure_cost": 0}},
        "forecast": {"value_per_customer_minute": 0.4},
        "scenarios": [{"share": 0.01}],
    }
    assert (project / "gridage.toml").read_text().startswith("# Ours")


def test_an_interview_that_is_broken_off_changes_nothing(project):
    with pytest.raises(GridageError, match="nothing was changed"):
        set_up(project, "UTC")
    assert not (project / "gridage.toml").exists()
