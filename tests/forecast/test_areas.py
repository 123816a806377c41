"""Forecasts by area, and targets."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from gridage import Study
from gridage.demo.utility import simulate_utility
from gridage.schemas.errors import ConfigError

TARGETS = [
    {"name": "whole", "values": {2026: 110, 2028: 100}, "rate": 1000},
    {"name": "coast", "region": "coast", "values": {2027: 120}},
    {"name": "calm", "major_events": "exclude", "measure": "saifi", "values": {2026: 1.0}},
    {"name": "calm coast", "major_events": "exclude", "region": "Coast", "values": {2026: 100}},
    {"name": "high", "voltage_level": "33 kV", "values": {2026: 30}},
]


@pytest.fixture(scope="module")
def utility():
    return simulate_utility(6000, years=10, regions_differ=True)


def study_of(utility, major_events="include", **frames):
    config = tomllib.loads(utility.config_text) | {"targets": TARGETS}
    config["forecast"] = {"years": 3, "major_events": major_events}
    given = {"outages": utility.outages, "assets": utility.assets, "customers": utility.regional_customers}
    return Study.from_frames(**given | frames, config=config)


@pytest.fixture(scope="module")
def study(utility):
    return study_of(utility)


def assert_adds_up(result):
    whole = result.table("forecast").set_index("year")
    for name in ("forecast_by_region", "forecast_by_voltage_level", "forecast_by_region_and_class"):
        sums = result.table(name).groupby("year").sum(numeric_only=True)
        assert sums["failures"].tolist() == pytest.approx(whole["failures"].tolist())
        assert sums["saidi_contribution"].tolist() == pytest.approx(whole["saidi"].tolist())
        assert (result.table(name)["failures"] >= 0).all()


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"share": 0.2},
        {"policy": "highest_risk", "budget": 2e6, "growth": 0.02},
        {
            "budget": 3e6,
            "replace_with": {"overhead_line": "cable"},
            "measures": [{"name": "trimming", "failures": 0.7, "where": {"region": ["West"]}}],
        },
    ],
)
def test_areas_add_up_to_the_network(study, keys):
    assert_adds_up(study.forecast(**keys))


def test_regions_follow_their_own_age_and_weather(utility, study):
    true = utility.futures(40, years=3, by_region=True).failures.mean(axis=(0, 1))
    forecast = study.forecast().table("forecast_by_region").groupby("region")["failures"].mean()
    forecast = forecast[["Coast", "West", "Central", "East", "Uplands"]].to_numpy()
    assert true.max() > 1.5 * true.min()
    assert forecast / forecast.sum() == pytest.approx(true / true.sum(), rel=0.2)


def test_a_plan_changes_only_the_areas_in_which_it_works(utility):
    on_the_coast = utility.assets["region"].eq("Coast") & utility.assets["asset_class"].eq("cable")
    assets = utility.assets.assign(asset_class=utility.assets["asset_class"].mask(on_the_coast, "sea_cable"))
    study = study_of(utility, assets=assets)
    before, after = (
        study.forecast(**keys).table("forecast_by_region").groupby("region")["failures"].sum()
        for keys in ({}, {"share": 0.3, "classes": ["sea_cable"]})
    )
    assert after["Coast"] < 0.95 * before["Coast"]
    assert after.drop("Coast").tolist() == pytest.approx(before.drop("Coast").tolist())


def test_targets_quote_the_forecast_on_their_own_basis(utility, study):
    plan, calm = {"share": 0.05}, study_of(utility, "exclude")
    result, without = study.forecast(**plan), calm.forecast(**plan)
    targets = result.table("target_outlook").set_index(["target", "year"])

    def figures(table, column, year, **area):
        rows = table[(table[["year", *area]] == [year, *area.values()]).all(axis=1)]
        return pytest.approx(rows[[column, f"{column}_p10", f"{column}_p90"]].iloc[0].tolist())

    quoted = targets[["expected", "expected_p10", "expected_p90"]].T.to_dict("list")
    assert quoted == {
        ("whole", 2026): figures(result.table("forecast"), "saidi", 2026),
        ("whole", 2028): figures(result.table("forecast"), "saidi", 2028),
        ("coast", 2027): figures(result.table("forecast_by_region"), "region_saidi", 2027, region="Coast"),
        ("calm", 2026): figures(without.table("forecast"), "saifi", 2026),
        ("calm coast", 2026): figures(
            without.table("forecast_by_region"), "region_saidi", 2026, region="Coast"
        ),
        ("high", 2026): figures(
            result.table("forecast_by_voltage_level"), "saidi_contribution", 2026, voltage_level="33 kV"
        ),
    }
    whole = targets.loc["whole"]
    assert whole["expected_incentive"].tolist() == pytest.approx(
        (1000 * (whole["target_value"] - whole["expected"])).tolist()
    )


def regular(targets, until="2025-12-31", regions=("North", "South"), **network):
    """Each region has an outage of 10 customers and an hour on every tenth day: 0.6 minutes of its SAIDI."""
    days = pd.date_range("2006-01-05 12:00", until, freq="10D")
    outages = pd.concat(
        pd.DataFrame({"started_at": days + pd.Timedelta(hours=hour), "region": name})
        for hour, name in enumerate(regions)
    ).assign(duration_minutes=60, customers=10)
    counts = pd.DataFrame(
        [(year, name, 1000) for year in range(2005, 2026) for name in ("North", "South")],
        columns=["year", "region", "customers"],
    )
    config = {"network": {"observed_to": until} | network, "targets": targets, "forecast": {"years": 2}}
    return Study.from_frames(outages, customers=counts, config=config)


def test_the_chance_and_the_capped_incentive_are_those_of_the_counts():
    """A steady record has next to no doubt but chance. So they are near those of a Poisson count."""
    targets = [
        {
            "name": str(count),
            "region": "North",
            "values": {2026: 0.6 * (count + 0.5)},
            "rate": 100,
            "cap": 300,
        }
        for count in (28, 36, 44)
    ]
    outlook, counts = regular(targets).forecast().table("target_outlook"), np.arange(200)
    for row in outlook.itertuples():
        assert row.chance_missed == pytest.approx(poisson.sf(int(row.target), 36.5), abs=0.05)
        money = np.clip(100 * (row.target_value - 0.6 * counts), -300, 300) @ poisson.pmf(counts, 36.5)
        assert row.expected_incentive == pytest.approx(money, abs=25)


def test_a_year_under_way_counts_what_has_happened():
    targets = [
        {"name": "lost", "region": "North", "values": {2024: 20, 2025: 10}},
        {"name": "safe", "values": {2025: 40}},
    ]
    study = regular(targets, until="2025-12-31", year_starts="04-01")
    assert study.forecast().table("target_outlook")["chance_missed"].tolist() == [1, 0]
    assert_adds_up_by_region(study.forecast())
    months = study.table("target_months").query("target == 'lost'").set_index(["year", "month"])
    measured = study.table("indices_by_region").query("region == 'North'").set_index("year")["region_saidi"]
    assert months.loc[2024].iloc[-1][["measured_to_date", "allowed_to_date"]].tolist() == pytest.approx(
        [measured[2024], 20]
    )
    now = months.loc[2025]
    assert [str(month)[:7] for month in now.index[[0, -1]]] == ["2025-04", "2026-03"]
    assert now["measured_to_date"].count() == 9 and now["measured_to_date"].max() == pytest.approx(
        measured[2025]
    )
    assert now["allowed_to_date"].iloc[8] == pytest.approx(10 * 275 / 365, rel=0.03)
    assert now["expected_to_date"].iloc[-1] == pytest.approx(measured[2025] + 0.6 * 9, rel=0.02)


def assert_adds_up_by_region(result):
    sums = result.table("forecast_by_region").groupby("year")["saidi_contribution"].sum()
    assert sums.tolist() == pytest.approx(result.table("forecast")["saidi"].tolist())


def warnings_of(study):
    return dict(study.table("warnings")[["code", "message"]].to_numpy())


def test_outages_with_no_region_keep_their_own_row_and_are_warned_of():
    study = regular([], regions=("North", "South", None))
    assert study.forecast().table("forecast_by_region")["failures"].tolist() == pytest.approx(
        [36.5] * 6, rel=0.03
    )
    assert "33" in warnings_of(study)["region_not_named"]


def test_a_target_that_cannot_be_judged_has_no_figure_and_says_why():
    study = regular(
        [
            {"region": "East", "values": {2026: 9}, "rate": 1, "cap": 1},
            {"voltage_level": "LV", "values": {2025: 9, 2026: 9}},
        ],
        regions=("North", "East"),
    )
    outlook = study.table("target_outlook")
    assert len(outlook) == 2 and outlook[["expected", "chance_missed", "expected_incentive"]].isna().all(
        axis=None
    )
    assert study.table("target_months")[["measured_to_date", "expected_to_date"]].isna().all(axis=None)
    east, level = study.table("warnings").query("code == 'target_not_judged'")["message"]
    assert "Add its customers" in east and "`voltage_level`" in level


def test_filed_totals_alone_give_each_region_its_forecast():
    rows = [
        (year, name, saidi * (1 + (-1) ** year / 20), served)
        for year in range(2014, 2026)
        for name, saidi, served in (("Town", 40, 9000), ("Hills", 300, 1000))
    ]
    totals = pd.DataFrame(rows, columns=["year", "region", "saidi", "customers"])
    result = Study.from_frames(totals=totals).forecast()
    first = result.table("forecast_by_region").query("year == 2026").set_index("region")
    assert first["region_saidi"].to_dict() == pytest.approx({"Town": 40, "Hills": 300}, rel=0.1)
    assert first[["region_saifi", "failures"]].isna().all(axis=None)
    assert_adds_up_by_region(result)


@pytest.mark.parametrize(
    ("targets", "words"),
    [
        ([{"region": "Nort", "values": {2026: 1}}], "Did you mean North"),
        ([{"region": "North", "voltage_level": "LV", "values": {2026: 1}}], "Keep one"),
        ([{"values": {2026: 1}, "cap": 5}], "without rate"),
        ([{"values": {2026: 1}}] * 2, "two targets"),
        ([{"values": {"next": 1}}], "values"),
        ([{"values": {2026: True}}], "values"),
        ([{}], "values is missing"),
    ],
)
def test_wrong_targets_are_refused(targets, words):
    with pytest.raises(ConfigError, match=words):
        regular(targets).forecast().table("target_outlook")


def test_the_least_budget_meets_a_path_of_targets_and_less_does_not(study):
    keys = {"where": {"region": ["Coast"]}, "policy": "highest_risk"}
    found = study.forecast(targets=["COAST"], chance=0.6, **keys)
    [budget] = found.table("scenario_summary")["budget"]
    enough, short = (
        each.table("target_outlook").query("target == 'coast'")["chance_missed"].max()
        for each in (found, study.forecast(budget=0.9 * budget, **keys))
    )
    assert budget > 0 and enough <= 0.4 < short

    hopeless = study.forecast(targets=["coast"], chance=0.99, classes=["switchgear"])
    assert hopeless.table("scenario_summary")["target_met"].tolist() == [False]
    assert (
        'No budget meets the target "coast" with a chance of 99'
        in hopeless.table("scenario_summary")["description"][0]
    )
    with pytest.raises(ConfigError, match='"cost", which is no target'):
        study.forecast(targets=["cost"])


def test_many_small_areas_each_keep_their_share():
    towns = [f"Town {number}" for number in range(22)]
    table = regular([], regions=towns).forecast().table("forecast_by_region").query("year == 2026")
    assert table["failures"].tolist() == pytest.approx([36.5] * 22, rel=0.03)
    assert table["failures_p90"].between(42, 48).all()
