"""Whole runs on public files. The right values were computed separately, with pandas and scipy."""

import pytest

from support.projects import Project

MASSACHUSETTS = {"outages": "outages-2013-2018.csv.gz"}
# failures, customers, customer minutes, SAIDI, threshold, major event days, SAIDI without them
FITCHBURG = {
    2013: (414, 29_834, 3_002_197.2, 103.524, 9.782, 2, 68.510),
    2014: (407, 30_841, 2_479_036.8, 85.484, 9.782, 2, 56.258),
    2015: (392, 37_385, 2_458_230.0, 84.767, 9.865, 1, 71.149),
    2016: (492, 60_432, 3_707_085.0, 127.831, 9.612, 2, 95.215),
    2017: (528, 76_376, 10_469_491.8, 361.017, 10.691, 3, 79.614),
    2018: (504, 54_411, 4_889_623.8, 168.608, 11.412, 4, 106.156),
}


def test_massachusetts(tmp_path):
    project = Project.real(tmp_path, "massachusetts", **MASSACHUSETTS)
    project.run()
    measured = project.rows(
        "SELECT year, failures, customers_interrupted, customer_minutes, saidi, major_event_threshold, "
        "major_event_days, saidi_without_major_events FROM reliability_indices"
    )
    assert {row[0]: row[1:] for row in measured} == {
        year: pytest.approx(row, abs=6e-4) for year, row in FITCHBURG.items()
    }
    assert project.column("SELECT sum(rows) FROM bridge") == [138_148]
    assert not project.warnings("missing_span") + project.warnings("thin_span")
    recent = sum(FITCHBURG[year][3] for year in range(2014, 2019)) / 5
    forecast = project.rows("SELECT year, saidi, saidi_p10, saidi_p90 FROM forecast ORDER BY year")
    assert [row[0] for row in forecast] == list(range(2019, 2029))
    # The records rise, so next year lies a little above their mean, and far below the storm year of 2017.
    assert recent < forecast[0][1] < 1.2 * recent
    assert all(low < recent < high for _, _, low, high in forecast)


def test_the_year_that_one_company_did_not_file_is_missing(tmp_path):
    project = Project.real(tmp_path, "massachusetts", **MASSACHUSETTS)
    project.configure((tmp_path / "gridage.toml").read_text().replace("FG&E", "MEC"))
    project.run()
    assert project.column("SELECT subject FROM warnings WHERE code = 'missing_span'") == [
        "2014-01-01 to 2014-12-31"
    ]
    assert project.column("SELECT year FROM reliability_indices") == [2013, 2015, 2016, 2017, 2018]


def test_kitchener(tmp_path):
    project = Project.real(tmp_path, "kitchener", outages="breaks.csv", assets="mains.csv")
    project.run()
    assert project.rows("SELECT count(*), count(asset_key) FROM outages WHERE counted") == [(2718, 1979)]
    fits = project.rows("SELECT asset_class, failures, shape, scale FROM models WHERE cause_group = 'SYSTEM'")
    fits = {row[0]: row[1:] for row in fits}
    assert fits["CI"] == (1359, pytest.approx(0.400, abs=0.01), pytest.approx(0.0052, rel=0.2))
    assert fits["DI"] == pytest.approx((534, 2.79, 37.4), rel=0.005)
    assert fits["PVC"] == pytest.approx((58, 1.06, 87.9), rel=0.015)
    assert project.warnings("survivors_only")
    assert project.warnings("low_join_share")
    assert not project.warnings("missing_span")
    (recent,) = project.column("SELECT avg(failures) FROM reliability_indices WHERE year > 2013")
    assert project.rows(
        "SELECT failures, saidi FROM forecast WHERE scenario = 'no_renewal' AND year = 2024"
    ) == [(pytest.approx(recent, rel=0.25), None)]


def test_that_year_is_also_named_among_all_companies(tmp_path):
    project = Project.real(tmp_path, "massachusetts", **MASSACHUSETTS)
    project.configure((tmp_path / "gridage.toml").read_text().partition("[sources.dpu.keep]")[0])
    project.run()
    assert "Worcester (2014)" in " ".join(project.warnings("thin_span"))
