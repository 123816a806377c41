import numpy as np
import pandas as pd
import pytest

from gridage.ageing.fit import fit_models
from gridage.history.fleet_history import fleet_history
from gridage.tasks.backtest import backtest
from support.fits import history_before
from support.forecasts import Published, by_year, configured, forecast, simulated, with_scenarios
from support.histories import history_from_frames

COUNTS = dict(zip(range(2016, 2026), range(100, 200, 10), strict=True))


def backtest_of(failures, assets=None, **options):
    config = configured(**{"first": "2016-01-01"} | options)
    return Published(backtest(fleet_history(history_from_frames(failures, assets, config=config)), config))


def test_the_last_five_year_ends_are_scored_beside_the_five_year_mean():
    result = backtest_of(by_year(COUNTS))
    rows = result("backtest").set_index(["origin_year", "year"])
    assert rows.index.tolist() == [(o, year) for o in range(2020, 2025) for year in range(o + 1, 2026)]
    assert rows.loc[(2021, 2024), ["baseline_failures", "actual_failures"]].tolist() == [130, 180]
    margin = 1.2816 * np.std([110, 120, 130, 140, 150], ddof=1) * np.sqrt(1.2)
    ends = rows.loc[(2021, 2024), ["baseline_failures_p10", "baseline_failures_p90"]]
    assert ends.tolist() == pytest.approx([130 - margin, 130 + margin], rel=1e-4)
    assert rows.loc[(2021, 2024), ["baseline_saidi", "actual_saidi"]].tolist() == pytest.approx([78, 108])
    score = result("backtest_score").set_index("measure").loc["failures"]
    assert score["baseline_error"] == pytest.approx(np.average([30, 40, 50, 60, 70], weights=[5, 4, 3, 2, 1]))
    misses = np.array([30, 40, 50, 60, 70]) - margin
    expected = 2 * margin + 10 * np.average(misses, weights=[5, 4, 3, 2, 1])
    assert score["baseline_interval_score"] == pytest.approx(expected, rel=1e-3)
    assert score["median_error"] == pytest.approx(
        (rows["failures_p50"] - rows["actual_failures"]).abs().mean()
    )
    # A steady rise is followed, so the backtest can be won with no register.
    assert score["beats_baseline"] and score["interval_score"] < score["baseline_interval_score"]
    assert not result.findings


def test_backtest_origins_sets_how_many_year_ends_are_tested():
    for count, origins in ((2, range(2023, 2025)), (50, range(2018, 2025))):
        rows = backtest_of(by_year(COUNTS), forecast={"backtest_origins": count})("backtest")
        assert rows["origin_year"].unique().tolist() == list(origins)


def test_part_years_and_missing_years_are_not_scored():
    failures = by_year({year: count for year, count in COUNTS.items() if year != 2022})
    rows = backtest_of(failures, last="2025-06-30", network={"missing": [["2022-01-01", "2022-12-31"]]})(
        "backtest"
    )
    assert set(rows["year"]) == {2019, 2020, 2021, 2023, 2024}
    assert set(rows["origin_year"]) == {2018, 2019, 2020, 2021, 2023}
    assert rows["baseline_failures"].iloc[-1] == pytest.approx((130 + 140 + 150 + 170) / 4)


def test_a_short_history_is_said_to_be_untested():
    result = backtest_of(by_year({2023: 50, 2024: 50, 2025: 50}), first="2023-01-01")
    assert not result.tables
    assert "earlier outage exports" in result.messages("no_backtest")[0]


def test_excluded_outages_leave_the_forecast_the_actuals_and_the_baseline_alike():
    failures = pd.concat([by_year(dict.fromkeys(COUNTS, 100)), by_year(COUNTS, customers=1, excluded=True)])
    rows = backtest_of(failures, forecast={"major_events": "exclude"})("backtest")
    assert rows[["failures", "actual_failures", "baseline_failures"]].to_numpy() == pytest.approx(
        np.full((15, 3), 100), rel=0.005
    )


def test_a_model_that_loses_to_the_mean_says_so():
    rise_and_fall = dict(zip(COUNTS, [100, 100, 100, 130, 170, 220, 100, 100, 100, 100], strict=True))
    result = backtest_of(by_year(rise_and_fall), forecast={"backtest_origins": 6})
    assert "did not beat the mean" in result.messages("backtest_not_better")[0]


def test_ageing_beats_the_mean_on_an_ageing_utility():
    utility, history, _ = simulated(20_000)
    result = Published(backtest(fleet_history(history), utility.config))
    assert result("backtest_score").set_index("measure")["beats_baseline"]["failures"]
    assert set(result("backtest")["scenario"]) == {"no_renewal"}


def test_an_origin_equals_a_forecast_from_the_records_of_that_time():
    utility, history, _ = simulated(8000, retire_worst_share=0.01)
    config = with_scenarios(utility.config, {"name": "no_renewal"})
    rows = Published(backtest(fleet_history(history), config))("backtest", "current_practice").query(
        "origin_year == 2021"
    )
    then = history_before(history, np.datetime64("2022-01-01"))
    made = Published(forecast(then, fleet_history(then), fit_models(fleet_history(then), config), config))(
        "forecast", "current_practice"
    )
    for column in ("failures", "saidi", "saidi_p10", "saidi_p90"):
        assert rows[column].to_numpy() == pytest.approx(made[column][:4].to_numpy(), rel=1e-4)
