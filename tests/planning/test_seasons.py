import numpy as np
import pytest

from gridage.planning.seasons import (
    MONTH_DAYS,
    inspection_dates,
    monthly_weights,
    reduced_days,
    reduced_interval,
)

SUMMER = np.array([1, 1, 1, 1, 1, 4, 4, 4, 1, 1, 1, 1.0])
NEW_YEAR = np.datetime64("2026-01-01")


def test_quiet_months_are_shortened():
    assert reduced_days(SUMMER).sum() == pytest.approx(92 + 273.25 / 4)
    assert reduced_interval(SUMMER, 365.25) == pytest.approx(92 + 273.25 / 4)


def test_with_no_seasons_the_dates_are_evenly_spaced():
    assert inspection_dates(np.ones(12), 100, NEW_YEAR, 3).astype(str).tolist() == [
        "2026-04-11",
        "2026-07-20",
        "2026-10-28",
    ]


def test_as_many_simulated_failures_fall_between_any_two_inspections():
    rng = np.random.default_rng(0)
    days = NEW_YEAR + rng.integers(0, 730, 600_000)
    failures = days[rng.random(len(days)) < SUMMER[days.astype("datetime64[M]").astype(int) % 12] / 4]
    dates = inspection_dates(SUMMER, 365.25 / 4, NEW_YEAR, 7)
    assert np.bincount(np.searchsorted(dates, failures, side="right")) == pytest.approx(
        len(failures) / 8, rel=0.04
    )
    assert np.diff(dates).min() < np.timedelta64(45, "D")


def test_no_inspection_is_due_after_a_month_with_no_failures():
    months = inspection_dates(SUMMER - 1, 30, NEW_YEAR, 11).astype("datetime64[M]").astype(int) % 12 + 1
    assert set(months) == {6, 7, 8}


def test_seasons_are_used_only_where_chance_does_not_explain_them():
    rng, days = np.random.default_rng(0), 10 * MONTH_DAYS
    false_alarms = [np.ptp(monthly_weights(rng.poisson(days / 10), days)) > 0 for _ in range(1000)]
    assert np.mean(false_alarms) == pytest.approx(0.05, abs=0.025)
    assert monthly_weights(days * SUMMER, days) == pytest.approx(SUMMER / 4)
    assert monthly_weights(days * (SUMMER > 1), days * (SUMMER > 1)).tolist() == [1] * 12
