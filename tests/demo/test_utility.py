"""The simulator against closed forms. Counts must fall within four standard deviations."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

from gridage.demo.causes import causes_in
from gridage.demo.truth import nearest_weibull
from gridage.demo.utility import simulate_utility
from gridage.schemas.errors import UsageError
from gridage.schemas.vocabulary import CAUSE_GROUPS, SYSTEM, SYSTEM_OFFSET

START = pd.Timestamp("2011-01-01")
END = pd.Timestamp("2026-01-01")
YEAR = pd.Timedelta(days=365.25)
CLASSES = ["overhead_line", "cable", "transformer", "switchgear"]


@pytest.fixture(scope="module")
def plain():
    return simulate_utility(100_000, 1, condition_effects=False, storms=False)


@pytest.fixture(scope="module")
def full():
    return simulate_utility(100_000, 2)


def failures(utility, group=None, asset_class=None):
    log = utility.outages
    log = log[~log["planned"] & (log["duration_minutes"] > 3)]
    log = log if group is None else log[log["cause"].isin(causes_in(group))]
    return log if asset_class is None else log[log["asset_class"] == asset_class]


def expected_failures(assets, asset_class, law, youngest=0, oldest=np.inf, start=START, end=END):
    lives = assets[assets["asset_class"] == asset_class]
    entry = ((start - lives["installed_on"]) / YEAR).clip(youngest, oldest)
    exit_ = ((lives["retired_on"].fillna(end).clip(start, end) - lives["installed_on"]) / YEAR).clip(
        youngest, oldest
    )
    return (
        lives["length_km"].fillna(1) * ((exit_ / law.scale) ** law.shape - (entry / law.scale) ** law.shape)
    ).sum()


def ages_at_failure(utility, log):
    lives = utility.assets[["asset_id", "installed_on"]].sort_values("installed_on")
    log = log.assign(day=log["started_at"].dt.normalize()).sort_values("day")
    joined = pd.merge_asof(
        log, lives, left_on="day", right_on="installed_on", by="asset_id", allow_exact_matches=False
    )
    return (joined["started_at"] - joined["installed_on"]) / YEAR


def assert_poisson(count, mean):
    assert abs(count - mean) < 4 * np.sqrt(mean) + 1


@pytest.mark.parametrize("asset_class", CLASSES)
@pytest.mark.parametrize("group", CAUSE_GROUPS)
def test_failures_by_age_band_follow_the_laws(plain, asset_class, group):
    ages = ages_at_failure(plain, failures(plain, group, asset_class))
    assert ages.notna().all()
    for young, old in ((0, 25), (25, 45), (45, 100)):
        mean = expected_failures(plain.assets, asset_class, plain.by_age(asset_class, group), young, old)
        assert_poisson(ages.between(young, old).sum(), mean)


@pytest.mark.parametrize("asset_class", CLASSES)
def test_the_by_age_curve_describes_the_mixture_over_states(full, asset_class):
    ages = ages_at_failure(full, failures(full, SYSTEM, asset_class))
    law = full.by_age(asset_class, SYSTEM)
    assert law.shape > full.laws[asset_class].hazards[SYSTEM].shape + 0.3
    for young, old in ((0, 40), (40, 100)):
        assert_poisson(
            ages.between(young, old).sum(), expected_failures(full.assets, asset_class, law, young, old)
        )


def test_the_nearest_weibull_to_a_weibull_is_itself(plain):
    lives = plain.fleet.lives()
    law = plain.laws["cable"]
    found = nearest_weibull(law, lives, np.ones(len(lives.site)), 15_000, 20_454)
    assert found == pytest.approx(law.hazards[SYSTEM], rel=1e-5)


def test_inspections_see_the_markov_chain(plain):
    cables = plain.conditions.merge(plain.assets[plain.assets["asset_class"] == "cable"], on="asset_id")
    first = cables.drop_duplicates("asset_id")
    rates = np.array([*plain.laws["cable"].worsening, 0])
    generator = np.diag(-rates) + np.diag(rates[:3], 1)
    ages = ((first["inspected_on"] - first["installed_on"]) / YEAR).to_numpy()
    means = expm(ages[:, None, None] * generator)[:, 0].sum(axis=0)
    for state, mean in enumerate(means, start=1):
        assert_poisson((first["state"] == state).sum(), mean)
    assert (cables.groupby("asset_id")["state"].diff().dropna() >= 0).all()


def test_a_unit_is_replaced_on_the_day_of_its_system_failure(plain):
    failed = failures(plain, SYSTEM).query("asset_class in ['transformer', 'switchgear']")
    retired = plain.assets.dropna(subset="retired_on")
    ends = sorted(zip(retired["asset_id"], retired["retired_on"], strict=True))
    assert ends == sorted(zip(failed["asset_id"], failed["started_at"].dt.normalize(), strict=True))
    assert set(ends) <= set(zip(plain.assets["asset_id"], plain.assets["installed_on"], strict=True))
    assert plain.assets["retired_on"].isna().sum() == 100_000


def test_it_looks_like_a_real_utility(full):
    log = failures(full)
    served = log["started_at"].dt.year.map(full.customers.set_index("year")["customers"])
    saidi = (log["customers"] * log["duration_minutes"] / served).groupby(log["started_at"].dt.year).sum()
    assert list(saidi.index) == list(range(2011, 2026))
    assert 70 < saidi.mean() < 120 and 0.7 < (log["customers"] / served).sum() / 15 < 1.3
    assert saidi.iloc[-5:].mean() > 1.1 * saidi.iloc[:5].mean()
    assert len(full.outages) == pytest.approx(0.375 * 100_000, rel=0.1)
    assert len(full.conditions) == pytest.approx(100_000, rel=0.15)


def test_storms_bunch_failures_and_keep_their_mean():
    ratios = []
    worst_days = []
    for seed in range(25):
        utility = simulate_utility(8000, seed, inspected_share=0)
        log = failures(utility, SYSTEM_OFFSET, "overhead_line")
        law = utility.by_age("overhead_line", SYSTEM_OFFSET)
        ratios.append(len(log) / expected_failures(utility.assets, "overhead_line", law))
        worst_days.append(log["started_at"].dt.normalize().value_counts().max())
    assert np.mean(ratios) == pytest.approx(1, abs=4 * np.std(ratios) / 5)
    assert np.median(worst_days) > 15


def test_cables_fail_most_in_summer(plain):
    by_month = failures(plain, SYSTEM, "cable")["started_at"].dt.month.value_counts()
    assert by_month[7] / by_month[1] == pytest.approx(1.4 / 0.6, rel=0.25)


def test_frailty_makes_failures_repeat():
    """Pairs of failures on one asset are 1 + v times as common as under Poisson."""
    pairs = []
    for variance in (0, 1):
        utility = simulate_utility(100_000, 3, ageing=False, frailty_variance=variance)
        counts = failures(utility, SYSTEM, "overhead_line")["asset_id"].value_counts()
        pairs.append((counts * (counts - 1)).sum())
    assert pairs[1] / pairs[0] == pytest.approx(2, rel=0.2)


def test_drift_and_blanks_only_thin_the_log():
    whole = simulate_utility(40_000, 4).outages
    log = simulate_utility(40_000, 4, reporting_drift=0.05, blank_id_share=0.9).outages
    assert log["outage_id"].isin(whole["outage_id"]).all() and log["feeder_id"].notna().all()
    kept = log["started_at"].dt.year.value_counts() / whole["started_at"].dt.year.value_counts()
    assert kept[2025] == 1 and kept[2011] == pytest.approx(1.05**-14, abs=0.06)
    assert log["asset_id"].isna().mean() == pytest.approx(0.9, abs=0.01)


def test_a_step_in_reporting_thins_the_years_before_it():
    whole, log = (simulate_utility(10_000, 4, reporting_step=step).outages for step in (1, 2))
    kept = whole["outage_id"].isin(log["outage_id"]).groupby(whole["started_at"].dt.year >= 2021).mean()
    assert kept.tolist() == [pytest.approx(0.5, abs=0.04), 1]


def test_a_wandering_level_spreads_the_futures_as_a_random_walk():
    """After four steps of 0.2, the logarithm of a large count has the standard deviation 0.4."""
    futures = simulate_utility(5000, years=2, storms=False, level_walk=0.2).futures(60, 4)
    assert np.log(futures.failures[:, -1]).std() == pytest.approx(0.4, rel=0.25)


def test_a_purged_register_holds_survivors_only():
    utility = simulate_utility(5000, purged_register=True)
    assert len(utility.assets) == 5000 and utility.assets["retired_on"].isna().all()
    seen = utility.conditions.merge(utility.assets, on="asset_id")
    assert (seen["inspected_on"] > seen["installed_on"]).all()


def test_retiring_the_worst_assets_lowers_failures():
    caring, careless = (simulate_utility(30_000, 5, retire_worst_share=share) for share in (0.02, 0))
    cables = caring.assets.query("asset_class == 'cable'")
    assert cables["retired_on"].notna().sum() / 15 == pytest.approx(
        0.02 * cables["asset_id"].nunique(), rel=0.08
    )
    assert len(failures(caring, SYSTEM)) < 0.7 * len(failures(careless, SYSTEM))


def test_futures_carry_the_laws_on():
    """With constant hazards a replacement changes nothing, so every year expects Σ weight × rate."""
    utility = simulate_utility(10_000, 6, ageing=False, storms=False)
    fleet = utility.assets[utility.assets["retired_on"].isna()]
    rate = fleet["asset_class"].map(
        {n: sum(1 / h.scale for h in law.hazards.values()) for n, law in utility.laws.items()}
    )
    expected = rate * fleet["length_km"].fillna(1)
    futures = utility.futures(40, 5)
    assert list(futures.years) == [2026, 2027, 2028, 2029, 2030]
    assert_poisson(futures.failures.sum(), 200 * expected.sum())
    saifi = (expected * (fleet["customers"] * 2 / 3 + 0.5)).sum() / utility.customers["customers"].iloc[-1]
    assert futures.saifi.mean() == pytest.approx(saifi, rel=0.03)


def test_a_plan_that_renews_everything_starts_the_curves_again():
    utility = simulate_utility(10_000, 7, condition_effects=False, storms=False)
    fleet = utility.assets[utility.assets["retired_on"].isna()]
    futures = utility.futures(40, 5, plan=fleet[["asset_id"]].assign(year=2026))
    by_class = {
        n: sum((5 / h.scale) ** h.shape for h in law.hazards.values()) for n, law in utility.laws.items()
    }
    assert_poisson(
        futures.failures.sum(), 40 * (fleet["asset_class"].map(by_class) * fleet["length_km"].fillna(1)).sum()
    )


def test_refurbishing_restores_the_state_and_not_the_age():
    utility = simulate_utility(10_000, 8, storms=False)
    fleet = utility.assets[utility.assets["retired_on"].isna()]
    futures = utility.futures(100, 1, plan=fleet[["asset_id"]].assign(year=2026), action="refurbish")
    in_state_1 = sum(
        expected_failures(fleet, name, hazard, start=END, end=END + YEAR)
        for name, law in utility.laws.items()
        for hazard in law.hazards.values()
    )
    assert futures.failures.mean() == pytest.approx(in_state_1, rel=0.035)
    assert utility.futures(20, 1).failures.mean() > 1.3 * in_state_1


def test_a_seed_settles_everything():
    first, again, other = (simulate_utility(500, seed) for seed in (1, 1, 2))
    for frame in ("outages", "assets", "conditions", "customers"):
        pd.testing.assert_frame_equal(getattr(first, frame), getattr(again, frame))
    assert np.array_equal(first.futures(3).saidi, first.futures(3).saidi)
    assert not first.assets.equals(other.assets)


def test_a_shorter_record_ends_in_the_same_year():
    utility = simulate_utility(3000, years=4)
    assert sorted(set(utility.outages["started_at"].dt.year)) == [2022, 2023, 2024, 2025]
    assert str(utility.config.network.observed_from) == "2022-01-01"


def test_impossible_requests_are_refused():
    with pytest.raises(UsageError, match="at least one asset"):
        simulate_utility(0)
    with pytest.raises(UsageError, match="X-1, which is no asset"):
        simulate_utility(50).futures(plan=pd.DataFrame({"year": [2026], "asset_id": ["X-1"]}))
