"""Forecasts from filed totals, alone and with exports, and from stated curves with no history."""

import numpy as np
import pandas as pd
import pytest

import gridage
from support.forecasts import by_year, register

YEARS = np.arange(2006, 2026)
NETWORK = {"customers": 10_000}


def study(**inputs):
    return gridage.Study.from_frames(**inputs)


def test_totals_alone_give_a_forecast_and_a_backtest_with_no_count_of_customers():
    saidi = 100 * 0.96 ** (YEARS - 2025.0) * np.random.default_rng(0).lognormal(0, 0.05, 20)
    found = study(totals=pd.DataFrame({"year": YEARS, "saidi": saidi}))
    rows = found.table("forecast")
    assert rows["year"].tolist() == list(range(2026, 2036))
    assert rows["saidi_p50"][0] == pytest.approx(96, rel=0.08)
    assert rows[["failures", "failures_p50", "saifi", "customer_minutes"]].isna().all(axis=None)
    assert found.table("backtest_score")[["measure", "beats_baseline"]].to_numpy().tolist() == [
        ["saidi", True]
    ]
    assert found.table("reconciliation")["measured_saidi"].to_numpy() == pytest.approx(saidi)


def test_a_network_with_no_register_is_forecast_much_as_its_totals_are():
    counts = np.random.default_rng(1).poisson(400 * 1.03 ** np.arange(10))
    outages = by_year(dict(zip(YEARS[10:], counts, strict=True)))
    totals = pd.DataFrame({"year": YEARS[10:], "failures": counts, "saidi": 0.6 * counts})
    exported, filed = (
        study(**inputs, config={"network": NETWORK}).table("forecast")[["failures_p50", "saidi_p50"]][:3]
        for inputs in ({"outages": outages}, {"totals": totals})
    )
    assert exported.to_numpy() == pytest.approx(filed.to_numpy(), rel=0.1)


@pytest.mark.parametrize("assets", [None, register([40, 50], length_km=1.0)], ids=["none", "register"])
def test_totals_lengthen_the_history_of_the_exports(assets):
    """Two bad years of exports are taken for the level, until eighteen filed years show how years vary."""
    outages = by_year({2024: 300, 2025: 300}, asset_class="cable", cause="digger")
    filed = np.tile([120, 300, 180, 140, 260, 200], 3)
    totals = pd.DataFrame({"year": YEARS[:18], "failures": filed, "saidi": 0.6 * filed})
    config = {"network": NETWORK, "causes": {"OFFSET": ["digger"]}}
    short, long = (
        study(outages=outages, assets=assets, totals=each, config=config) for each in (None, totals)
    )
    assert short.table("forecast")["failures"][0] == pytest.approx(300, rel=0.03)
    assert long.table("forecast")[["failures", "saidi"]].iloc[0].tolist() == pytest.approx(
        [230, 138], rel=0.15
    )
    assert short.table("backtest").empty
    assert long.table("backtest")["origin_year"].unique().tolist() == list(range(2020, 2025))


def test_stated_curves_with_no_history_have_a_level_of_exactly_one():
    cable = {"shape": 2, "scale": 10, "customers_per_failure": 300, "minutes_per_failure": 90}
    config = {"network": NETWORK | {"observed_to": "2025-12-31"}, "classes": {"cable": cable}}
    found = study(assets=register([30] * 50, length_km=1.0), config=config).forecast()
    rows = found.table("forecast")
    ages = rows["year"].to_numpy() - 2026 + 30
    failures = 50 * (2 * ages + 1) / 100
    assert rows["failures"].to_numpy() == pytest.approx(failures, rel=1e-3)
    assert rows["saidi"].to_numpy() == pytest.approx(failures * 300 * 90 / 10_000, rel=1e-3)
    assert (rows["saidi_p10"] < rows["saidi"]).all() and (rows["saidi"] < rows["saidi_p90"]).all()
    assert not found.table("forecast_parts").query("part == 'trend'")["saidi"].any()
