"""A year under way is what has happened plus what remains."""

import numpy as np
import pandas as pd
import pytest

from support.forecasts import configured, constant, forecast_of, model, outages, register

PRICES = {"cable": {"renewal_cost": 1000, "failure_cost": 50}}


@pytest.fixture(scope="module")
def result():
    """A stated rate of 365 failures a year, and a first quarter of 90 days with 180."""
    failures = pd.concat([outages(1825), outages(180, "2026-01-01", "2026-03-31")]).assign(
        asset_class="cable"
    )
    config = configured({"name": "plan", "share": 0.5}, last="2026-03-31", classes=PRICES)
    models = {"cable": model(SYSTEM=constant(365 / 2))}
    return forecast_of(config, failures, register([50, 60], length_km=1.0), models=models)


@pytest.mark.parametrize("scenario", ["no_renewal", "plan"])
def test_every_table_holds_what_has_happened(result, scenario):
    first, second = (result("forecast", scenario).iloc[year] for year in (0, 1))
    assert (first["year"], first["failures"], second["failures"]) == pytest.approx(
        (2026, 180 + 275, 365), rel=0.01
    )
    assert first["saidi"] == pytest.approx(0.6 * 455, rel=0.1)
    assert first["failure_cost"] == pytest.approx(50 * first["failures"])
    assert 180 < first["failures_p10"] < first["failures_p50"] < first["failures_p90"]
    for table in ("forecast_by_class", "forecast_parts"):
        rows = result(table, scenario).query("year == 2026")
        assert rows[["failures", "saidi"]].sum().tolist() == pytest.approx(
            [first["failures"], first["saidi"]]
        )
    parts = result("forecast_parts", scenario).query("part == 'year_so_far'")["failures"]
    assert parts.tolist() == pytest.approx([90] + [0] * 9, rel=0.03)


def test_the_outlook_is_that_year_of_the_forecast(result):
    (outlook,), first = result("year_outlook").to_dict("records"), result("forecast", "no_renewal").iloc[0]
    assert (outlook["days_observed"], outlook["failures_so_far"]) == (90, 180)
    for column in ("failures", "saidi", "saidi_p10", "saidi_p50", "saidi_p90"):
        assert outlook[column] == first[column]
    assert forecast_of(configured(), outages())("year_outlook").empty


def test_no_plan_acts_in_the_past(result):
    assert result("renewal_plan")["year"].min() == 2027
    assert result("forecast", "plan")["renewal_cost"][:2].tolist() == [0, 1000]


def test_the_interval_closes_as_the_year_goes_on():
    days = pd.Timestamp("2021-01-01") + pd.to_timedelta(np.random.default_rng(0).uniform(0, 2191, 2400), "D")
    failures = outages(2400).assign(started_at=days.floor("min"))
    rows = pd.concat(
        forecast_of(configured(last=last), failures)("year_outlook")
        for last in ("2026-01-31", "2026-06-30", "2026-11-30")
    )
    assert (np.diff(rows["saidi_p90"] - rows["saidi_p10"]) < 0).all()
    assert (rows["saidi_p10"] > rows["saidi_so_far"]).all()


def test_what_remains_follows_the_seasons():
    """Each December has as many failures as the rest of its year."""
    winters = [outages(200, f"{year}-12-01", f"{year}-12-31") for year in range(2021, 2026)]
    others = [outages(200, f"{year}-01-01", f"{year}-11-30") for year in range(2021, 2027)]
    first = forecast_of(configured(last="2026-11-30"), pd.concat(winters + others))("forecast").iloc[0]
    assert first["failures"] == pytest.approx(400, rel=0.03)


def test_a_storm_in_the_first_weeks_does_not_become_the_level():
    storm = outages(300, "2026-01-10 01:00", "2026-01-10 23:00", duration_minutes=600.0)
    failures = pd.concat([outages(1825), outages(31, "2026-01-01", "2026-01-31"), storm])
    rows = forecast_of(configured(last="2026-01-31"), failures)("forecast")
    assert rows["saidi"][0] > 1800 + 200
    # January ran at ten times the usual rate. The plain mean of all days, with the storm, is 424.
    assert rows["failures"][1] == pytest.approx(424, rel=0.15)
    assert rows["saidi_p50"][1] < 2 * 219
