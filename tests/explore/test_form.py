"""From the form's entries to a scenario's keys, and into gridage.toml."""

import tomllib

import pytest

from gridage.explore.fields import form_groups
from gridage.explore.form import BadEntries, Form
from gridage.schemas.config import Config
from gridage.schemas.config.faults import ScenarioError
from gridage.schemas.config.loading import checked_scenario
from gridage.schemas.errors import ConfigError
from gridage.settings_file import save_settings

AREAS = {"region": ["North", "South, far"], "feeder_id": [f"F{n}" for n in range(50)]}
UNITS = {"cable": "km", "pole 0.4 kV": "units"}
FORM = Form(form_groups([2026, 2027, 2028, 2029], UNITS, AREAS, ["North"], "EUR", is_connected=True), 2026)
PROGRAMME = {
    "policy": "best_value",
    "budget": {"2026": 3e6, "2028": 4.5e6},
    "budget_by_class": {"pole 0.4 kV": 2e6},
    "max_per_year": {"cable": 40},
    "from_year": 2027,
    "where": {"region": ["South, far"], "feeder_id": ["F1", "F7"]},
    "replace_with": {"pole 0.4 kV": "cable"},
    "group_by": "feeder_id",
    "project_cost": 20000,
    "measures": [
        {
            "name": "trees",
            "causes": ["*tree*"],
            "failures": 0.7,
            "where": {"region": ["North"]},
            "to_year": 2028,
        }
    ],
    "devices": [{"device": "switch", "remote": True, "at": ["L1", "L2"]}, {"device": "recloser", "count": 3}],
}


def keys(**entries):
    return FORM.keys(
        {"policy": ["oldest_first"], "by": ["budget"]} | {key: [entries[key]] for key in entries}
    )


@pytest.mark.parametrize(
    "text", ["2500000", "2,500,000", "2 500 000", "2.5m", "2.5 Million", "2500k", "2.5e6"]
)
def test_money_is_read_as_people_write_it(text):
    assert keys(budget=text)["budget"] == 2_500_000


@pytest.mark.parametrize(
    "text", ["2,5m", "0,500", "1.000.000", "five", "m", "-1", "nan", "1e999", "5 %", " "]
)
def test_a_doubtful_number_is_refused_at_its_field(text):
    with pytest.raises(BadEntries) as refusal:
        keys(budget=text)
    assert list(refusal.value.messages) == ["budget"]


def test_an_empty_year_repeats_the_last_and_hidden_fields_do_not_count():
    assert keys(**{"budget": "1m", "budget.2028": "3m", "share": "junk"}) == {
        "policy": "oldest_first",
        "budget": {"2026": 1e6, "2028": 3e6},
    }
    assert keys(by="share", share="0.7", budget="junk")["share"] == 0.007


def test_budgets_keep_their_years_when_the_first_year_moves():
    typed = {"budget": "1m", "budget.2025": "2m", "budget.2028": "3m"}
    assert keys(**typed)["budget"] == {"2026": 2e6, "2028": 3e6}
    for saved in ([2e6, 2e6, 3e6], {"2024": 1e6, "2025": 2e6, "2028": 3e6}):
        entries = FORM.entries({"policy": "oldest_first", "budget": saved})
        assert (entries["budget"], entries["budget.2028"]) == (["2,000,000"], ["3,000,000"])


@pytest.mark.parametrize(
    ("typed", "field", "message"),
    [
        ({"by": "share", "share": "150"}, "share", "It should be at most 100 %."),
        ({"from_year": "2027.5"}, "from_year", "It should be a whole number."),
        ({"measures.2.name": "m", "measures.2.failures": "2000"}, "measures.2.failures", "at most 1000 %."),
        ({"measures.1.failures": "50"}, "measures.1.name", "Fill this in."),
        ({"measures.3.name": "m"}, "measures.3.failures", "Set “Failures left”, “Customers left”"),
        ({"measures.3.name": "$cost {x}"}, "measures.3.failures", 'measure "$cost {x}" has no effect'),
        ({"by": ""}, "policy", "“Oldest first” needs “Share a year”, “Budget a year” or “SAIDI in 2029”"),
        ({"policy": "age_limit"}, "max_age", "“All that reach an age” needs “At the age of”"),
        (
            {"classes": "cable", "max_per_year.pole 0.4 kV": "3"},
            "max_per_year.pole 0.4 kV",
            "“Only these classes”",
        ),
        ({"other": "growth = 2"}, "other", "growth is 2. It should be less than 1"),
        (
            {"policy": "age_limit", "max_age": "40", "min_age": "50"},
            "min_age",
            "“Least age” is above “At the age of”",
        ),
        (
            {"group_by": "region", "project_cost": "2m"},
            "project_cost",
            "“Cost of setting up” takes the whole",
        ),
        (
            {"devices.0.device": "fuse"},
            "devices.0.cost",
            "“Cost of each”, “How many” or “Just upstream of these assets”",
        ),
        ({"ramp": "5", "budget.2028": "2m"}, "ramp", "“Rise in the budget each year” needs one budget"),
        (
            {"devices.1.device": "fuse", "devices.1.normally_open": "true"},
            "devices.1.normally_open",
            "“A tie”",
        ),
    ],
)
def test_a_refusal_is_at_its_field_and_in_the_words_and_units_of_the_form(typed, field, message):
    typed = {"policy": "oldest_first", "by": "budget", "budget": "1m"} | typed
    entries = {name: [text] for name, text in typed.items()}
    with pytest.raises(ScenarioError) as refusal:
        checked_scenario(FORM.keys(entries), Config())
    [(at, words)] = FORM.placed(refusal.value, entries).items()
    assert at == field and message in words and "_" not in words


def test_an_address_that_does_not_fit_the_project_is_never_half_used():
    for entries in ({"max_per_year.mast": "4"}, {"where.region": "East"}, {"other": "budget = 2"}):
        with pytest.raises(BadEntries):
            keys(budget="1m", **entries)


@pytest.mark.parametrize(
    ("scenario", "in_toml"),
    [
        (PROGRAMME, set()),
        ({"policy": "highest_risk", "targets": ["North"], "chance": 0.9, "ramp": 0.05}, set()),
        ({"policy": "age_limit", "max_age": 55}, set()),
        ({"policy": "oldest_first", "share": [0.01, 0.02], "growth": 0.005}, {"share", "growth"}),
        (
            {"policy": "highest_risk", "budget": {"2026": 1, "2040": 2}, "classes": ["CABLE"]},
            {"budget", "classes"},
        ),
        ({"policy": "none", "measures": [{"name": "m", "where": {"region": ["East"]}}]}, {"measures"}),
    ],
)
def test_every_scenario_comes_back_from_the_form(scenario, in_toml):
    entries = FORM.entries(scenario)
    assert FORM.keys(entries) == scenario
    assert set(tomllib.loads(entries.get("other", [""])[0])) == in_toml


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("# Ours, in Trenčín\n[network]\ncustomers = 5  # as filed", "utf-8"),
        ('[[scenarios]]\r\nname = "old"\r\n\r\n# Nightly\r\n[schedule]\r\n', "utf-8-sig"),
        ("# Trenčín\n", "utf-16"),
        ('scenarios = [{ name = "old" }]  # Trenčín\n', "utf-8"),
    ],
)
def test_saving_keeps_what_the_user_wrote(tmp_path, text, encoding):
    path, new = tmp_path / "gridage.toml", {"name": 'A "plan"\\]', "share": 0.01, "classes": ["pole 0.4 kV"]}
    path.write_bytes(text.encode(encoding))
    path.chmod(0o600)
    save_settings(tmp_path, {}, [new])
    saved, old = path.read_bytes().decode(encoding), tomllib.loads(text)
    assert tomllib.loads(saved) == old | {"scenarios": [*old.get("scenarios", []), new]}
    assert saved.startswith(text) or "# Trenčín" in saved
    assert ("\r\n" in text) == ("\n" not in saved.replace("\r\n", ""))
    assert path.stat().st_mode & 0o777 == 0o600
    with pytest.raises(ConfigError, match="two scenarios"):
        save_settings(tmp_path, {}, [new])
    assert path.read_bytes().decode(encoding) == saved
