"""Outage sizes that change over the years. 300 failures a year end at a mean of 6,000 customer minutes."""

import numpy as np
import pandas as pd
import pytest

from support.forecasts import configured, constant, forecast_of, model, outages, register

YEARS = np.arange(2011, 2026)
GROWN = 1.03 ** (YEARS - 2025.0)


def run(customers=1.0, minutes=1.0, served=None, rate=300):
    """Each argument is a factor by year."""
    rng = np.random.default_rng(0)
    failures = outages(4500, "2011-01-01", asset_class="cable")
    year = failures["started_at"].dt.year.to_numpy() - 2011
    failures["customers"] = rng.uniform(20, 180, 4500) * np.broadcast_to(customers, 15)[year]
    failures["duration_minutes"] = rng.uniform(10, 110, 4500) * np.broadcast_to(minutes, 15)[year]
    counts = None if served is None else pd.DataFrame({"year": YEARS, "customers": 10_000 * served})
    models = {"cable": model(SYSTEM=constant(rate))}
    return forecast_of(
        configured(first="2011-01-01"), failures, register([30], length_km=1.0), None, models, counts
    )


@pytest.mark.parametrize(
    ("changes", "step"),
    [
        ({}, None),
        ({"served": GROWN}, None),
        ({"customers": GROWN, "served": GROWN}, None),
        ({"minutes": np.where(YEARS < 2019, np.nan, 1)}, 2019),
        ({"customers": np.where(YEARS < 2019, 2, 1)}, 2019),
        ({"minutes": np.where(YEARS < 2024, 0.7, 1)}, 2024),
    ],
)
def test_the_forecast_has_todays_sizes(changes, step):
    result = run(**changes)
    assert result("forecast")["saidi"][0] == pytest.approx(180, rel=0.08)
    assert [f"cable from {step}" in text for text in result.messages("outage_sizes_changed")] == [
        True
    ] * bool(step)
    past = result("reconciliation").fillna(0)
    assert past["modelled_saidi"].to_numpy() == pytest.approx(past["measured_saidi"].to_numpy(), rel=0.25)
    assert not result.messages("not_reconciled")


def test_a_steady_trend_is_followed():
    assert run(customers=1.05 ** (YEARS - 2025.0))("forecast")["saidi"][0] == pytest.approx(180, rel=0.05)


def test_a_model_that_misses_the_last_years_is_flagged():
    failures = pd.concat([outages(1500, "2011-01-01"), outages(150, "2023-01-01")]).assign(
        asset_class="cable"
    )
    models = {"cable": model(SYSTEM=constant(110))}
    result = forecast_of(
        configured(first="2011-01-01"), failures, register([30], length_km=1.0), None, models
    )
    (message,) = result.messages("not_reconciled")
    assert "2023 to 2025" in message
    assert "too low" in message
    assert "too high" in run(rate=400).messages("not_reconciled")[0]
