"""Forecasts and backtests on public files. The right values were computed separately."""

import pytest

from support.projects import Project


def test_massachusetts_backtest(tmp_path):
    project = Project.real(tmp_path, "massachusetts", outages="outages-2013-2018.csv.gz")
    project.run()
    saidi = {2013: 103.524, 2014: 85.484, 2015: 84.767, 2016: 127.831, 2017: 361.017, 2018: 168.608}
    # Four outages of 2015, of 186 customers in all, have no duration. The backtest gives them a usual one.
    (estimated,) = project.column("SELECT saidi_estimated FROM reliability_indices WHERE year = 2015")
    assert 30 < (estimated - saidi[2015]) * 29_000 / 186 < 180
    saidi[2015] = estimated
    assert project.rows("SELECT origin_year, year, actual_saidi, baseline_saidi FROM backtest") == [
        pytest.approx(
            (origin, year, saidi[year], sum(list(saidi.values())[: origin - 2012]) / (origin - 2012)),
            abs=1e-3,
        )
        for origin in (2015, 2016, 2017)
        for year in range(origin + 1, 2019)
    ]
    assert project.column("SELECT interval_score < baseline_interval_score FROM backtest_score") == [True] * 2


def test_kitchener_from_2013(tmp_path):
    """749 breaks followed in three classes. By age alone, cast iron's riskiest tenth catches 11 %."""
    project = Project.real(tmp_path, "kitchener", outages="breaks.csv", assets="mains.csv")
    project.configure((tmp_path / "gridage.toml").read_text().replace("2023-12-31", "2013-12-31"))
    project.run()
    (predicted,) = project.column(
        "SELECT sum(failures) FROM forecast_by_class "
        "WHERE scenario = 'no_renewal' AND asset_class IN ('CI', 'DI', 'PVC')"
    )
    assert predicted == pytest.approx(749, rel=0.05)
    (caught,) = project.column(
        """
        WITH ranked AS (
            SELECT asset_key,
                sum(length_km) OVER (ORDER BY expected_failures / length_km DESC)
                    / sum(length_km) OVER () AS place
            FROM asset_risk WHERE asset_class = 'CI'
        )
        SELECT avg((place <= 0.1)::INT) FROM outages JOIN ranked USING (asset_key)
        WHERE year BETWEEN 2014 AND 2023
        """
    )
    assert caught == pytest.approx(0.21, abs=0.02)
    assert any("CI" in message for message in project.warnings("no_ageing") if "renew" in message)
    assert project.column("SELECT DISTINCT origin_year FROM backtest ORDER BY 1") == list(range(2008, 2013))


def test_kitchener_with_fifteen_origins(tmp_path):
    """Separately computed: from 2008, 2013 and 2018, risk catches 47 % of the breaks, and age 27 %."""
    project = Project.real(tmp_path, "kitchener", outages="breaks.csv", assets="mains.csv")
    project.configure(
        (tmp_path / "gridage.toml").read_text() + "[forecast]\nyears = 5\nbacktest_origins = 15\n"
    )
    project.run()
    scores = "SELECT forecasts, beats_baseline, median_error < baseline_error FROM backtest_score"
    assert project.rows(scores) == [(65, True, True)]
    (shares,) = project.rows(
        "SELECT avg(riskiest_tenth_share), avg(oldest_tenth_share) FROM backtest_ranking "
        "WHERE origin_year IN (2008, 2013, 2018)"
    )
    assert shares[0] >= 0.465
    assert shares[1] == pytest.approx(0.27, abs=0.01)
