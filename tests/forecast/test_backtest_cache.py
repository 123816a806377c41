"""The past forecasts are kept from night to night, and are never used once they are out of date."""

import pandas as pd
import pytest

from gridage.demo.utility import simulate_utility
from gridage.history.fleet_history import fleet_history
from gridage.tasks import backtest as step
from support.histories import history_from_frames


@pytest.fixture(scope="module")
def utility():
    return simulate_utility(assets=1500, seed=3)


@pytest.fixture
def night(utility, tmp_path, monkeypatch):
    """Backtests with the cache, and checks that against a fresh one. Gives whether anything was fitted."""
    fits, fit_models = [], step.fit_models
    monkeypatch.setattr(
        step, "fit_models", lambda *given, **keys: fits.append(1) or fit_models(*given, **keys)
    )

    def run(outages, assets=utility.assets, **forecast):
        config = utility.config.model_copy(
            update={
                "network": utility.config.network.model_copy(update={"observed_to": None}),
                "forecast": utility.config.forecast.model_copy(update={"backtest_origins": 1} | forecast),
            }
        )
        fleet = fleet_history(
            history_from_frames(outages, assets, utility.conditions, utility.customers, config)
        )
        fresh = step.backtest(fleet, config)
        fits.clear()
        cached = step.backtest(fleet, config, tmp_path)
        assert cached.tables.keys() == {"backtest", "backtest_ranking", "backtest_score"}
        for name, table in cached.tables.items():
            pd.testing.assert_frame_equal(table, fresh.tables[name], check_exact=True)
        return bool(fits)

    return run


def test_the_days_of_a_year_under_way_need_no_fit(utility, night):
    days = pd.date_range("2025-06-01", periods=4, freq="37D")
    fitted = [night(utility.outages[utility.outages["started_at"] < day]) for day in days]
    assert fitted == [True] + [False] * 3


def test_whatever_changes_the_past_forecasts_has_them_made_again(utility, night, tmp_path):
    outages, assets = utility.outages.copy(), utility.assets.copy()
    assert night(outages)
    outages.loc[outages["started_at"].dt.year == 2015, "customers"] += 1
    assert night(outages)
    assets.loc[assets["length_km"].idxmax(), "length_km"] /= 2
    assert night(outages, assets)
    assert night(outages, assets, trend="hold")
    content = bytearray((path := tmp_path / "backtest.zip").read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    assert night(outages, assets, trend="hold")
    assert not night(outages, assets, trend="hold")
