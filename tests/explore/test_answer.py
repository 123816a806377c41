"""What the page says of a try, on one feeder of twenty spans whose last year is under way."""

import pandas as pd
import pytest

from gridage import Study
from gridage.explore import answer, page
from gridage.explore.card import asset_card
from gridage.explore.form import BadEntries
from gridage.explore.page import State
from gridage.explore.session import MOST_PINS, Session
from gridage.report.results import Results
from gridage.report.sections.first_work import first_work_section, leading_plan
from gridage.report.sections.scenarios import scenario_table

RECLOSERS = [{"device": "recloser", "at": ["S10"], "cost": 500, "yearly_cost": 7}]
CONFIG = {
    "forecast": {"years": 4, "value_per_customer_minute": 1},
    "classes": {"span": {"renewal_cost": 100, "failure_cost": 1, "on_failure": "repair"}},
    "attributes": {"keep": ["soil"]},
    "targets": [{"name": "all", "values": {2024: 1, 2026: 100_000}}],
}


def study_with(config, works=None):
    spans = [f"S{number}" for number in range(20)]
    assets = pd.DataFrame({"asset_id": ["CB", *spans], "asset_class": ["breaker"] + ["span"] * 20})
    assets["device"] = ["breaker"] + [None] * 20
    assets["parent_id"] = assets["asset_id"].shift()
    assets["installed_on"] = pd.date_range("1950-03-04", periods=21, freq="400D")
    assets["connected_customers"] = [0] + [10] * 20
    assets["soil"] = ["sand"] + ["clay", "sand"] * 10
    starts = pd.date_range("2021-01-05 10:00", "2024-07-01", periods=60).floor("min")
    outages = pd.DataFrame(
        {"asset_id": spans * 3, "started_at": starts, "duration_minutes": 60, "customers": 200}
    )
    return Study.from_frames(outages, assets, works=works, config=CONFIG | config)


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    study = study_with({"scenarios": [{"name": "reclosers", "policy": "none", "devices": RECLOSERS}]})
    return Session(tmp_path_factory.mktemp("project"), study)


@pytest.mark.parametrize(
    ("asset", "keys", "words"),
    [
        ("S18", {"where": {"soil": ["clay"]}}, "does not come up"),
        ("S19", {"where": {"soil": ["clay"]}}, "outside the plan's area"),
        ("S19", {"min_age": 70}, "does not reach the age of 70"),
        ("CB", {}, "no renewal_cost"),
    ],
)
def test_a_card_gives_the_true_reason_for_no_work(session, asset, keys, words):
    tried = session.study.forecast(policy="oldest_first", budget=100, **keys)
    [key] = session.results.where("assets", asset_id=asset)["asset_key"].to_pylist()
    assert words in asset_card(session.results, tried, key).blocks[1].text


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ("devices.0.device=fuse&devices.0.at=S1&devices.2.device=fuse&devices.2.at=S77", "devices.2.at"),
        ("measures.1.name=m&measures.1.minutes=50&measures.1.to_year=2020", "measures.1.to_year"),
    ],
)
def test_what_the_register_refuses_stands_at_its_field(session, query, field):
    with pytest.raises(BadEntries) as refusal:
        session.what_if(State.of(f"policy=none&{query}").entries)
    assert list(refusal.value.messages) == [field]


def test_the_chance_of_a_miss_leaves_out_the_year_that_no_plan_can_change(session):
    tile = answer.tiles(session.results, session.study.forecast(policy="oldest_first", budget=100))[-1]
    assert tile.value == "under 1\xa0%" and "in 2026" in tile.detail


def test_a_change_forecasts_no_pin_again(session, monkeypatch):
    plan = "policy=oldest_first&by=budget&budget="
    pins = [f"{plan}{100 + number}" for number in range(MOST_PINS)]
    tried = session.study.forecast(policy="oldest_first", budget=100)
    budgets = []
    monkeypatch.setattr(session.study, "forecast", lambda **keys: budgets.append(keys.get("budget")) or tried)
    for budget in (200, 300):
        budgets.clear()
        state = State.of(f"{plan}{budget}")._replace(pins=pins)
        page.answer_part(session, state)
        page.plan_part(session, state)
    assert list(filter(None, budgets)) == [300]


def test_committed_work_makes_no_plan_of_renewal_of_a_scenario_of_devices():
    works = pd.DataFrame({"asset_id": ["S3"], "status": ["committed"], "year": [2026]})
    devices = {"name": "reclosers", "devices": [{"device": "recloser", "at": ["S10"], "cost": 5}]}
    study = study_with(
        {"scenarios": [devices, {"name": "dear", "policy": "oldest_first", "budget": 100}]}, works
    )
    results = Results(study.tables, study.config)
    values = {row["scenario"]: row["whole_life_npv"] for row in results.rows("scenario_summary")}
    assert values["reclosers"] > values["dear"]
    assert leading_plan(results)["scenario"] == "dear"


def test_a_cost_of_one_year_is_not_called_yearly():
    study = study_with({"scenarios": [{"devices": [{"device": "recloser", "at": ["S10"], "cost": 500}]}]})
    assert scenario_table(Results(study.tables, study.config)).rows[-1][1][:2] == ("500, once", "in 2025")


def test_the_report_leads_with_the_devices_and_tells_their_first_year_from_the_rest(session):
    results = Results(session.study.tables, session.study.config)
    table = scenario_table(results)
    assert table.rows[-1][1][:2] == ("510, then 7.00", "521 in 2025 to 2027")
    assert "running costs after 2027" in table.note
    assert first_work_section(results).blocks[1].rows[0][:3] == ["S10", "CB", "Remote recloser"]
