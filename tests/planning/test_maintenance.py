from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gridage.ageing.fit import fit_models
from gridage.demo.utility import simulate_utility
from gridage.history.fleet_history import fleet_history
from gridage.planning.inspection import Costs, Rates, best_interval, outcomes
from gridage.schemas.config.loading import parse_config
from gridage.schemas.tables import TABLES
from gridage.tasks.maintenance import plan_maintenance
from support.cables import run_interval
from support.histories import history_from_frames

START = pd.Timestamp("2011-01-01")
TRUTH = Rates(2e-4, 4e-5, 5e-4)
WINDOW = """
[network]
observed_from = 2011-01-01
observed_to = 2025-12-31
"""
CABLE = """
[causes]
SYSTEM = ["Worn"]
[classes.cable]
"""
COSTS = "renewal_cost = 2000\nfailure_cost = 10000\ninspection_cost = 200\n"


def plan(outages, assets=None, conditions=None, toml=WINDOW + CABLE + COSTS):
    config = parse_config(toml)
    history = history_from_frames(outages, assets, conditions, None, config)
    outcome = plan_maintenance(fleet_history(history), fit_models(fleet_history(history), config), config)
    for name, frame in outcome.tables.items():
        assert TABLES[name].conform(frame).num_rows == len(frame)
    return outcome


def plan_utility(utility, toml=None):
    return plan(utility.outages, utility.assets, utility.conditions, toml or utility.config_text)


def by_class(outcome, table):
    return outcome.tables[table].set_index("asset_class")


def codes(outcome):
    return {(finding.code, finding.subject) for finding in outcome.findings}


def papers_cables(count, renew_degraded=False):
    """Half-km cables that obey the inspection model, and are inspected every three years."""
    rng, ids = np.random.default_rng(0), np.array([f"C{number}" for number in range(count)])
    degraded, outages, conditions = rng.random(count) < 0.2, [], []
    for day in range(0, 5475, 1095):
        seen = START + pd.Timedelta(days=day - 1)
        conditions.append(pd.DataFrame({"asset_id": ids, "inspected_on": seen, "state": 2 + degraded}))
        degraded, cables, times = run_interval(TRUTH, degraded & (not renew_degraded), 1095, rng)
        started = START + pd.to_timedelta(day + times, unit="D").floor("min")
        outages.append(pd.DataFrame({"asset_id": ids[cables], "started_at": started}))
    assets = pd.DataFrame({"asset_id": ids, "asset_class": "cable", "length_km": 0.5})
    return (
        pd.concat(outages, ignore_index=True).assign(
            cause="Worn", asset_class="cable", customers=10, duration_minutes=100
        ),
        assets.assign(installed_on=START - pd.to_timedelta(rng.integers(100, 15_000, count), unit="D")),
        pd.concat(conditions, ignore_index=True),
    )


@pytest.fixture(scope="module")
def cables():
    return papers_cables(20_000)


def assert_true_rates(outcome):
    row = by_class(outcome, "inspection_advice").loc["cable"]
    assert row["degrade"] == pytest.approx(365.25 * TRUTH.degrade, rel=0.05)
    assert row["fail_degraded"] == pytest.approx(365.25 * TRUTH.fail_degraded, rel=0.05)
    assert row["fail_good"] == pytest.approx(365.25 * TRUTH.fail_good, rel=0.15)


def test_the_advice_is_that_of_the_true_rates(cables):
    outcome = plan(*cables)
    assert_true_rates(outcome)
    row, costs = by_class(outcome, "inspection_advice").loc["cable"], Costs(10_000, 1000, 100)
    best = best_interval(TRUTH, costs, np.inf)
    true = outcomes(TRUTH, costs, best, np.inf, 20_000 * 365.25)
    assert (row["status"], row["renewal_cost"], row["inspection_cost"]) == ("advised", 1000, 100)
    assert "Each repair is taken to restore" in row["advice"]
    assert row["interval_days"] == pytest.approx(best, rel=0.05)
    assert row["saving"] == pytest.approx(true["cost_without"] - true["cost"], rel=0.08)
    assert row["saving_low"] < row["saving"] < row["saving_high"]
    curve = outcome.tables["inspection_curve"]
    assert curve["interval_days"][curve["cost"].idxmin()] == pytest.approx(row["interval_days"])
    due = outcome.tables["inspection_dates"]["due_on"]
    assert (due.iloc[-1] - pd.Timestamp("2026-01-01")).days == pytest.approx(
        5 * row["interval_days"], rel=0.02
    )


def test_a_missing_export_is_no_exposure(cables):
    outages, *rest = cables
    gaps = ", ".join(f"[{year}-01-01, {year}-12-31]" for year in (2013, 2016))
    kept = outages[~outages["started_at"].dt.year.isin([2013, 2016])]
    assert_true_rates(plan(kept, *rest, toml=f"{WINDOW}missing = [{gaps}]\n{CABLE}{COSTS}"))


def test_customer_minutes_and_forced_replacements_are_part_of_a_failures_cost(cables):
    toml = f'{WINDOW}{CABLE}{COSTS}on_failure = "replace"\n[forecast]\nvalue_per_customer_minute = 0.5'
    assert (
        by_class(plan(*cables, toml=toml), "inspection_advice").loc["cable", "failure_cost"]
        == 10_000 + 1000 + 500
    )


def test_safety_and_environment_are_part_of_a_failures_cost(cables):
    advice = by_class(plan(*cables, toml=f"{WINDOW}{CABLE}{COSTS}other_cost = 300"), "inspection_advice")
    assert advice.loc["cable", "failure_cost"] == 10_000 + 300


def test_cheap_failures_do_not_pay_for_inspections(cables):
    outcome = plan(*cables, toml=WINDOW + CABLE + COSTS.replace("10000", "500"))
    row = by_class(outcome, "inspection_advice").loc["cable"]
    assert row["status"] == "does_not_pay" and np.isnan(row["interval_days"])
    assert row["break_even_failure_cost"] == pytest.approx((1000 + 100 * 3.5) * 7 / 4.6, rel=0.05)
    assert (outcome.tables["inspection_curve"].eval("cost - cost_without") > 0).all()


def test_unrecorded_repairs_are_reported():
    assert ("repairs_between_inspections", "cable") in codes(plan(*papers_cables(3000, renew_degraded=True)))


def test_what_is_missing_is_named():
    outages, assets, conditions = papers_cables(12)
    for outcome, status, words in (
        (plan(outages, assets, conditions), "too_thin", "at least 10 of each"),
        (plan(outages, assets), "no_inspections", "inbox/conditions/"),
        (
            plan(outages, assets, conditions, WINDOW + CABLE + "inspection_cost = 1"),
            "no_costs",
            "renewal_cost and failure_cost",
        ),
    ):
        row = by_class(outcome, "inspection_advice").loc["cable"]
        assert row["status"] == status and words in row["advice"]
        assert ("no_inspection_advice", "cable") in codes(outcome)
    assert plan(outages).tables == {}


@pytest.fixture(scope="module")
def utility():
    return simulate_utility(60_000, 1)


def test_seasons_come_from_the_outages(utility):
    weights = by_class(plan_utility(utility), "inspection_seasons")["weight"]
    summer = 1 - 0.4 * np.cos(2 * np.pi * np.arange(12) / 12)
    assert weights["cable"].to_numpy() == pytest.approx(summer / 1.4, abs=0.13)


def test_failures_with_no_asset_id_still_count(utility):
    blanked = simulate_utility(60_000, 1, blank_id_share=0.5)
    whole, half = (
        by_class(plan_utility(each), "inspection_advice")["fail_degraded"] for each in (utility, blanked)
    )
    assert half["overhead_line"] == pytest.approx(whole["overhead_line"], rel=0.15)


def test_the_wave_follows_each_classs_own_basis(utility):
    outcome = plan_utility(utility)
    lives, wave = by_class(outcome, "service_lives"), by_class(outcome, "replacement_wave")
    assert lives["basis"].to_dict() == {
        "cable": "configured",
        "overhead_line": "configured",
        "switchgear": "failures",
        "transformer": "failures",
    }
    assert lives.loc["transformer", "scale"] == pytest.approx(
        utility.by_age("transformer", "SYSTEM").scale, rel=0.05
    )
    assert wave.loc["cable", "year"].tolist() == list(range(2026, 2076))

    cables = utility.assets.query("asset_class == 'cable'")
    ages = (pd.Timestamp("2026-01-01") - cables["installed_on"]).dt.days / 365.25
    life = stats.weibull_min(3.5, scale=70 / stats.weibull_min(3.5).mean())
    first_year = (cables["length_km"] * (1 - life.sf(ages + 1) / life.sf(ages))).sum()
    assert wave.loc["cable", "renewed"].iloc[0] == pytest.approx(first_year, rel=1e-3)
    assert wave.loc["cable", "cost"].iloc[0] == pytest.approx(110_000 * first_year, rel=1e-3)


def test_a_lines_failure_rate_is_never_taken_for_a_life(utility):
    outcome = plan_utility(utility, utility.config_text.replace("mean_life = 70", ""))
    assert by_class(outcome, "service_lives").loc["cable", "basis"] == "none"
    assert "cable" not in by_class(outcome, "replacement_wave").index
    assert ("no_service_life", "cable") in codes(outcome)


def test_a_purged_register_gives_a_life_only_where_the_outages_show_the_lost_units():
    utility = simulate_utility(10_000, purged_register=True)
    life = by_class(plan_utility(utility), "service_lives").loc["transformer"]
    assert life["basis"] == "failures"
    assert life["scale"] == pytest.approx(utility.by_age("transformer", "SYSTEM").scale, rel=0.15)
    untraceable = replace(utility, outages=utility.outages.assign(asset_id=None, feeder_id=None))
    assert by_class(plan_utility(untraceable), "service_lives").loc["transformer", "basis"] == "none"


def test_a_life_is_fitted_to_the_retirements_that_a_register_remembers():
    rng, (outages, assets, _) = np.random.default_rng(1), papers_cables(8000)
    installed = START - pd.to_timedelta(rng.integers(0, 25_000, 8000), unit="D")
    retired = installed + pd.to_timedelta(np.ceil(365.25 * 55 * rng.weibull(4, 8000)), unit="D")
    assets = assets.assign(
        installed_on=installed, retired_on=retired.where(retired < pd.Timestamp("2026-01-01"))
    )
    outcome = plan(outages, assets[retired > pd.Timestamp("2008-01-01")], toml=WINDOW + CABLE)
    life = by_class(outcome, "service_lives").loc["cable"]
    assert life["basis"] == "retirements"
    assert life["shape"] == pytest.approx(4, rel=0.06) and life["scale"] == pytest.approx(55, rel=0.02)
    assert outcome.tables["replacement_wave"]["cost"].isna().all()
