"""Connectivity from the register to the published tables."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from gridage import Study
from gridage.demo.programmes import avoided_by
from gridage.demo.record_keeping import RecordKeeping, as_kept
from gridage.demo.utility import simulate_utility
from gridage.history.traced import traced_customers
from gridage.schemas.errors import ConfigError, UsageError
from support import real_file
from support.histories import history_from_frames
from support.networks import register
from support.projects import Project

#: Three lines of 1 km, each failing once a year, with 100 customers at the end of each.
FEEDER = """asset_id,asset_class,installed_on,length_km,parent_id,device,connected_customers,connected_kw
CB,breaker,,,,breaker,,
L1,line,1990,1,CB,,100,60
S,switch,,,L1,switch,,
L2,line,1990,1,S,,100,60
L3,line,1990,1,L2,,100,60
"""
LINE = {"on_failure": "repair", "shape": 1, "scale": 1, "repair_minutes": 300, "renewal_cost": 1e5}
RECLOSER = {"device": "recloser", "at": "L3"}


def study_of(assets=FEEDER, line=LINE, outages=None, sections=(), **network):
    config = {
        "network": {"observed_to": "2025-12-31"} | network,
        "classes": {"line": line},
        "forecast": {"years": 3, "value_per_customer_minute": 1.0, "discount_rate": 0},
        "appraisal": {"years": 10},
    }
    return Study.from_frames(outages, register(assets), config=config | dict(sections))


@pytest.fixture(scope="module")
def feeder():
    return study_of()


def test_a_feeder_worked_out_by_hand(feeder):
    """L1 takes all off for 300 minutes. After L2 or L3, the switch brings the first 100 back in 60."""
    today = feeder.forecast()
    assert today.table("forecast").loc[0, ["saifi", "saidi"]].tolist() == pytest.approx([3, 740])
    points = today.table("load_points").query("year == 2028")
    assert points["minutes"].tolist() == points["energy_kwh"].tolist() == pytest.approx([420, 900, 900])
    effects = feeder.table("assets").set_index("asset_id").loc["L3"]
    assert effects[["protected_by", "customers_interrupted", "customers_until_repair"]].tolist() == [
        "CB",
        300,
        200,
    ]
    assert not {"class_without_curve", "no_customer_count"} & set(feeder.table("warnings")["code"])


@pytest.mark.parametrize(
    ("device", "saifi", "saidi"),
    [
        ({"device": "recloser", "at": "L3"}, 7 / 3, 620),
        ({"device": "fuse", "at": "L3"}, 7 / 3, 620),
        ({"device": "switch", "at": "L3"}, 3, 660),
        ({"device": "switch", "remote": True, "at": "S"}, 7 / 3, 700),
        ({"device": "switch", "normally_open": True, "at": "L3"}, 3, 580),
        ({"device": "recloser", "count": 1}, 7 / 3, 620),
        ({"device": "recloser", "count": 1, "where": {"asset_class": "switch"}}, 7 / 3, 700),
    ],
)
def test_what_a_device_buys(feeder, device, saifi, saidi):
    result = feeder.forecast(devices=[device | {"cost": 1000, "yearly_cost": 10, "from_year": 2027}])
    forecast = result.table("forecast")
    assert forecast["saidi"].tolist() == pytest.approx([740, saidi, saidi])
    assert forecast["saifi"].tolist() == pytest.approx([3, saifi, saifi])
    assert forecast["measure_cost"].tolist() == [0, 1010, 10]
    value = [2 * (740 - saidi), 9 * 300 * (740 - saidi) - 1090]
    for table in ("device_plan", "options"):
        assert result.table(table).loc[0, ["saidi_avoided", "whole_life_npv"]].tolist() == pytest.approx(
            value
        )
    assert result.table("load_points").groupby("year")["minutes"].mean().tolist() == pytest.approx(
        [740, saidi]
    )


def test_with_no_count_all_that_pay_are_fitted(feeder):
    """Over ten years, a recloser at L3 gains 360,000, and then one at the switch 60,000."""
    fitted = [feeder.forecast(devices=[{"device": "recloser", "cost": cost}]) for cost in (59e3, 61e3, 361e3)]
    assert [len(each.table("device_plan")) for each in fitted] == [2, 1, 0]


def test_no_fuse_is_put_above_a_tie(feeder):
    tie = {"device": "switch", "normally_open": True, "at": "L2"}
    plan = feeder.forecast(devices=[tie, {"device": "fuse", "count": 3}]).table("device_plan")
    assert plan["asset_id"][plan["device"] == "fuse"].tolist() == ["L3"]


@pytest.mark.parametrize(
    ("device", "fault"),
    [
        ({"at": "L9"}, "no asset has it"),
        ({"at": "CB"}, "is a source"),
        ({"at": "L1", "from_year": 2029}, "after the last forecast year"),
        ({"at": "L1", "count": 2}, "count has no effect"),
        ({}, "would pay everywhere"),
        ({"device": "fuse", "remote": True, "count": 1}, "remote does not apply to a fuse"),
    ],
)
def test_devices_that_cannot_be_fitted_are_refused(feeder, device, fault):
    with pytest.raises((ConfigError, UsageError), match=fault):
        feeder.forecast(devices=[{"device": "recloser"} | device])


def test_remote_switching_that_is_slow_counts_as_sustained():
    result = study_of(remote_switching_minutes=10).forecast(
        devices=[{"device": "switch", "remote": True, "at": "S"}]
    )
    assert result.table("forecast").loc[0, ["saifi", "saidi"]].tolist() == pytest.approx([3, 700 + 20 / 3])


def test_with_no_repair_time_there_is_no_saidi():
    study = study_of(line=LINE | {"repair_minutes": None})
    result = study.forecast(devices=[{"device": "recloser", "count": 1}])
    first = result.table("forecast").loc[0]
    assert first["saifi"] == pytest.approx(7 / 3) and np.isnan(first["saidi"])
    assert result.table("load_points")["minutes"].isna().all()


@pytest.mark.parametrize("events", ["include", "exclude"])
def test_targets_and_regions_see_the_devices(events):
    """A recloser at L3 takes 120 minutes off the 220 that L3's failures cause."""
    target = {"values": {2026: 700, 2027: 700}, "rate": 1, "major_events": events}
    assets = register(FEEDER).assign(region=["A", "A", "A", "A", "B"]).to_csv(index=False)
    result = study_of(assets, sections={"targets": [target]}).forecast(
        devices=[RECLOSER | {"from_year": 2027}]
    )
    outlook = result.table("target_outlook")
    assert outlook["expected"].tolist() == pytest.approx([740, 620])
    assert outlook["expected_incentive"].tolist() == pytest.approx([-40, 80])
    assert outlook["chance_missed"][1] < outlook["chance_missed"][0]
    regions = result.table("forecast_by_region").query("year < 2028")
    assert regions["saidi_contribution"].tolist() == pytest.approx([520, 220, 520, 100])


@pytest.mark.parametrize(("target", "budget"), [(240, 0), (200, 1e5)])
def test_the_least_budget_counts_what_the_devices_avoid(target, budget):
    """In 2026 a line fails 73 / 200 times, or 1 / 200 if new. SAIDI is 270, or 226 with the recloser."""
    line = LINE | {"shape": 2, "scale": 200**0.5}
    study = study_of(FEEDER.replace("1990", "1990-01-01"), line, sections={"forecast": {"years": 1}})
    summary = study.forecast(target_saidi=target, devices=[RECLOSER]).table("scenario_summary").loc[0]
    assert summary["budget"] == budget
    renewed = 300 * 72 / 200 * bool(budget)
    assert summary["last_year_saidi"] == pytest.approx(620 * 73 / 200 - renewed, rel=1e-3)


def test_with_no_durations_no_device_can_be_shown_to_pay():
    outages = pd.DataFrame({"started_at": pd.date_range("2025-01-01", "2025-12-31", 9), "customers": 300})
    scenarios = [{"name": "s", "devices": [{"device": "recloser", "cost": 1}]}]
    study = study_of(line={}, outages=outages, sections={"scenarios": scenarios})
    warnings = study.table("warnings").set_index("code")["message"]
    assert "no outage has customer minutes" in warnings["scenario_not_run"]


def test_in_a_year_under_way_devices_start_with_the_next():
    outages = pd.DataFrame(
        {
            "started_at": pd.to_datetime(["2026-02-01", "2026-04-01", "2026-06-01"]),
            "asset_id": ["L1", "L2", "L3"],
            "cause": "corrosion",
            "customers": 300,
            "customer_minutes": [90_000, 66_000, 66_000],
            "duration_minutes": 300,
        }
    )
    study = study_of(outages=outages, observed_from="2026-01-01", observed_to="2026-06-30")
    result = study.forecast(devices=[RECLOSER | {"cost": 1000}])
    without, saidi = (each.table("forecast")["saidi"] for each in (study.forecast(), result))
    assert (saidi / without).tolist() == pytest.approx([1, 620 / 740, 620 / 740], rel=1e-3)
    assert result.table("forecast")["measure_cost"].tolist() == [0, 1000, 0]
    avoided = without[1] - saidi[1]
    for table in ("device_plan", "options"):
        value = result.table(table).loc[0, ["saidi_avoided", "whole_life_npv"]].tolist()
        assert value == pytest.approx([2 * avoided, 9 * 300 * avoided - 1000])


def test_a_price_for_switches_alone_draws_no_budget_curve():
    classes = {"line": LINE | {"renewal_cost": None}, "switch": {"renewal_cost": 5000}}
    assert study_of(sections={"classes": classes}).table("budget_curve").empty


def test_devices_need_connectivity():
    study = study_of("asset_id,asset_class,installed_on,length_km\nL1,line,1990,1")
    with pytest.raises(UsageError, match="devices need connectivity"):
        study.forecast(devices=[{"device": "recloser", "count": 1}])


def assert_right(case, forecast, points):
    right = pd.read_csv(real_file("rbts/right.csv"), index_col="case").loc[case]
    energy = points.query("scenario == 'no_renewal' and year == 2026")["energy_kwh"].sum()
    assert [*forecast.loc[0, ["saifi", "saidi"]], energy] == pytest.approx(right.tolist(), rel=1e-5)


@pytest.mark.parametrize("case", [f"bus{bus}-{letter}" for bus in (2, 4) for letter in "ABCDEF"])
def test_the_roy_billinton_test_system(case):
    config = tomllib.loads(
        real_file("rbts/gridage.toml").read_text().replace("12000", "600" if "E" in case else "12000")
    )
    assets = register(real_file(f"rbts/{case.replace('E', 'A')}.csv").read_text())
    today = Study.from_frames(assets=assets, config=config).forecast()
    assert_right(case, today.table("forecast"), today.table("load_points"))


def test_a_run_publishes_the_load_points_and_draws_the_feeder(tmp_path):
    project = Project.real(tmp_path, "rbts", assets="bus2-F.csv")
    with (tmp_path / "gridage.toml").open("a") as file:
        file.write(
            '[[scenarios]]\nname = "fuses"\n[[scenarios.devices]]\ndevice = "fuse"\nat = ["S2", "S3"]\n'
        )
    tables = project.run().tables
    assert_right("bus2-F", tables["forecast"].to_pandas(), tables["load_points"].to_pandas())
    assert "class_without_curve" not in tables["warnings"]["code"].to_pylist()
    page = (tmp_path / "output/report.html").read_text(encoding="utf-8")
    assert "The worst-served places" in page and "New fuse at S3, in 2026" in page


@pytest.fixture(scope="module")
def utility():
    return simulate_utility(12_000, seed=1, feeders=True, storms=False)


@pytest.fixture(scope="module")
def simulated(utility):
    frames = (utility.outages, utility.assets, utility.conditions, utility.customers)
    return Study.from_frames(*frames, config=tomllib.loads(utility.config_text))


def test_the_times_are_learned_from_the_outages(simulated):
    """The simulator's times are lognormal, and at least 6 minutes. A repair never beats the switching."""
    times = simulated.table("restoration_times").set_index("asset_class")
    assert times["switching_minutes"].tolist() == pytest.approx([5.5 + 40 * np.exp(0.08)] * 4, rel=0.2)
    true = [5.5 + 2 * median * np.exp(0.245) for median in (62, 72, 130)]
    assert times["repair_minutes"][["overhead_line", "cable", "transformer"]].tolist() == pytest.approx(
        true, rel=0.12
    )
    assert (simulated.table("traced_customers")["share_matching"] == 1).all()


def test_the_times_are_learned_from_outages_that_name_only_their_device():
    """A fault on a trunk is short because switching restores most customers, and not because of its class."""
    learned = []
    for seed in range(4):
        kept = as_kept(simulate_utility(8000, seed, feeders=True), RecordKeeping(unnamed_share=1))
        study = Study.from_frames(kept.outages, kept.assets, config=tomllib.loads(kept.config_text))
        learned.append(study.table("restoration_times").set_index("asset_class")["repair_minutes"])
    times = pd.concat(learned, axis=1).mean(axis=1)
    true = {name: 5.5 + 2 * kept.laws[name].median_minutes * np.exp(0.245) for name in times.index}
    assert times.to_dict() == pytest.approx(true, rel=0.2)


def test_a_wrong_open_point_shows_in_the_match():
    utility = simulate_utility(800, feeders=True)
    assets = utility.assets.copy()
    moved = (assets["device"] == "switch") & (assets["feeder_id"] == "F-002") & assets["normally_open"].isna()
    assets.loc[moved, "parent_id"] = "CB-001"
    history = history_from_frames(utility.outages, assets, None, utility.customers, utility.config)
    outcome = traced_customers(history, utility.config)
    match = outcome.tables["traced_customers"]
    assert match["breaker_id"][0] == "CB-001" and match["ratio"][0] < 0.8
    assert set(match["breaker_id"][match["share_matching"] < 1]) <= {"CB-001", "CB-002"}
    assert "network_mismatch" in [finding.code for finding in outcome.findings]


def test_a_plan_with_devices_and_renewals_delivers_what_it_promises(utility, simulated):
    devices = [
        {"device": "recloser", "cost": 25_000, "count": 150},
        {"device": "switch", "normally_open": True, "cost": 40_000, "count": 30, "from_year": 2029},
    ]
    result = simulated.forecast(policy="best_value", budget=2e6, devices=devices)
    plan, reserves, fitted, options = map(
        result.table, ("renewal_plan", "renewal_reserves", "device_plan", "options")
    )
    promised = result.table("scenario_summary").loc[0, "benefit"]
    assert options["kind"].tolist() == ["device", "device", "renewal"]
    assert options["benefit"].sum() == pytest.approx(promised)
    assert sum(each["benefit"].sum() for each in (plan, reserves, fitted)) == pytest.approx(
        promised, rel=1e-3
    )
    seen = avoided_by(utility, plan, reserves, devices=fitted, years=45, runs=1)
    assert seen.loss @ 1.04 ** -(np.arange(45) + 0.5) == pytest.approx(promised, rel=0.05)


def test_devices_combine_with_measures_and_growth(simulated):
    """No minute is counted twice, and the load points add up to the forecast."""
    result = simulated.forecast(
        policy="highest_risk",
        budget=1e6,
        growth=0.01,
        replace_with={"overhead_line": "cable"},
        devices=[{"device": "recloser", "count": 20, "from_year": 2028}],
        measures=[{"name": "crews", "minutes": 0.8, "where": {"region": "Coast"}}],
    )
    summary = result.table("scenario_summary").loc[0]
    options = result.table("options")
    assert options["kind"].tolist() == ["device", "replacement", "measure"]
    assert options["saidi_avoided"].sum() == pytest.approx(summary["saidi_avoided"])
    last = result.table("load_points").query("year == 2035")
    assert np.average(last["minutes"], weights=last["customers"]) == pytest.approx(summary["last_year_saidi"])
    parts = result.table("forecast_parts").query("part == 'devices'")
    assert -parts["saidi"].sum() == pytest.approx(options["saidi_avoided"][0])


def test_islands_and_planned_retirements_keep_the_network_whole():
    """L9 is not reached. Its failures have the class's mean size, and are spread over all load points."""
    text = """asset_id,asset_class,installed_on,retired_on,length_km,from_node,to_node,device,\
connected_customers
    G,busbar,,,,a,,source,
    L1,line,1990,2040-01-01,1,a,b,,100
    L2,line,1990,,1,b,c,,100
    L9,line,1990,,1,x,y,,
    """
    study = study_of(text)
    today = study.forecast()
    assert today.table("forecast").loc[0, "saifi"] == pytest.approx(3)
    assert today.table("load_points")["interruptions"].tolist() == pytest.approx([3] * 4)
    (message,) = study.table("warnings").query("code == 'network_not_reached'")["message"]
    assert "1, such as L9." in message
    assert study.table("assets")["feeder_id"].fillna("").tolist().count("G") == 2  # A source is no feeder's.
