"""A level that moves, against yearly counts whose future is known."""

import numpy as np
import pandas as pd
import pytest

from gridage import Study
from gridage.lifetimes.model import Hazard
from support.forecasts import by_year, configured, constant, fitted, forecast_of, model, register

YEARS = np.arange(2011, 2026)
CABLE = register([30], length_km=1.0)
#: A retired life shows that the register keeps its renewals on record.
WITH_RETIRED = register([30, 60], length_km=[1.0, 1e-6], retired_on=[None, "2011-06-01"])


def counted(counts, **columns):
    return by_year(dict(zip(YEARS, np.rint(np.broadcast_to(counts, 15)).astype(int), strict=True)), **columns)


def run(failures, assets=WITH_RETIRED, models=None, scenarios=(), **forecast):
    config = configured(*scenarios, first="2011-01-01", forecast=forecast)
    return forecast_of(config, failures, assets, models=models or {"cable": fitted(SYSTEM=constant(200))})


def failures_of(result, scenario="no_renewal"):
    return result("forecast", scenario)["failures"].to_numpy()


@pytest.mark.parametrize("step", [1.45, 3, 1 / 3])
@pytest.mark.parametrize("assets", [WITH_RETIRED, None], ids=["register", "none"])
def test_after_a_step_the_forecast_has_the_new_level_and_no_wider_interval(step, assets):
    stepped, steady = (
        run(counted(np.where(YEARS < 2021, 400 / each, 400), asset_class="cable"), assets)("forecast").iloc[0]
        for each in (step, 1)
    )
    assert (stepped["failures"], stepped["saidi"]) == pytest.approx((400, 240), rel=0.05)
    width, usual = (row["failures_p90"] - row["failures_p10"] for row in (stepped, steady))
    assert width < 2 * usual


@pytest.mark.parametrize("assets", [WITH_RETIRED, None], ids=["register", "none"])
@pytest.mark.parametrize("count", [3, 50])
def test_doubt_alone_does_not_raise_the_expectation(assets, count):
    rows = run(counted(count, asset_class="cable"), assets)("forecast", "no_renewal")
    assert rows[["failures", "saidi"]].to_numpy() / [1, 0.6] == pytest.approx(
        np.full((10, 2), count), rel=0.005
    )


def test_a_drift_is_followed_or_held():
    failures = counted(400 * 1.05 ** (YEARS - 2025.0), asset_class="cable")
    followed, held = (failures_of(run(failures, trend=trend)) for trend in ("follow", "hold"))
    assert followed[0] == pytest.approx(420, rel=0.03)
    assert 1.1 < followed[-1] / followed[0] < 1.05**9
    assert held == pytest.approx(np.full(10, 400), rel=0.03)


def test_a_rise_that_ageing_explains_is_no_trend():
    """With shape 2, a cable of 30 years has had a rate in proportion to 15.5, 16.5, … 29.5."""
    result = run(
        counted(20 * (YEARS - 1995.5), asset_class="cable"), models={"cable": fitted(SYSTEM=Hazard(2, 1))}
    )
    last = result("forecast_parts", "no_renewal").query("year == 2035").set_index("part")["failures"]
    assert last[["today", "ageing", "trend"]].tolist() == pytest.approx([610, 180, 0], abs=4)


def test_each_class_has_a_level_of_its_own():
    assets = pd.concat([WITH_RETIRED, register([30], "line", length_km=1.0)])
    failures = pd.concat(
        [counted(np.where(YEARS < 2019, 100, 300), asset_class="cable"), counted(200, asset_class="line")]
    )
    models = dict.fromkeys(("cable", "line"), fitted(SYSTEM=constant(200)))
    first = run(failures, assets, models)("forecast_by_class", "no_renewal").query("year == 2026")
    assert first["failures"].tolist() == pytest.approx([300, 200, 0], rel=0.05)


def test_a_stated_curve_keeps_its_level():
    result = run(counted(400, asset_class="cable"), models={"cable": model(SYSTEM=constant(200))})
    assert failures_of(result) == pytest.approx(np.full(10, 200))
    assert "too low" in result.messages("not_reconciled")[0]


def test_a_fall_in_a_register_of_survivors_belongs_to_current_practice_alone():
    failures = counted(400 * 0.95 ** (YEARS - 2025.0), asset_class="cable")
    plan = [{"name": "plan", "share": 0.5}]
    survivors, on_record = (run(failures, assets, scenarios=plan) for assets in (CABLE, WITH_RETIRED))
    for name in ("no_renewal", "plan"):
        assert failures_of(survivors, name) == pytest.approx(np.full(10, 400), rel=0.03)
    assert failures_of(survivors, "current_practice") == pytest.approx(
        failures_of(run(failures, None)), rel=1e-3
    )
    assert failures_of(on_record)[-1] < 340
    assert survivors.messages("trend_may_be_renewal")
    assert not on_record.messages("trend_may_be_renewal")
    lately = WITH_RETIRED.assign(retired_on=[None, "2025-06-01"])
    assert run(failures, lately).messages("trend_may_be_renewal")
    assert set(run(failures, None)("forecast")["scenario"]) == {"no_renewal"}
    assert failures_of(run(failures, None))[-1] < 340


@pytest.mark.parametrize("risen", [True, False])
def test_a_register_of_survivors_is_believed_if_failures_have_risen_with_its_ages(risen):
    """With shape 2 the rate is in proportion to age: 29.5 years in 2025, and 39.5 in 2035."""
    counts = 20 * (YEARS - 1995.5) if risen else 590
    result = run(counted(counts, asset_class="cable"), CABLE, {"cable": fitted(SYSTEM=Hazard(2, 1))})
    assert failures_of(result)[-1] == pytest.approx(790, rel=0.01)
    assert failures_of(result, "current_practice").tolist() == pytest.approx(
        [590] * 10 * (not risen), rel=0.01
    )


@pytest.mark.parametrize(("quantity", "youngest", "purged"), [(1, 5, False), (50, 20, False), (50, 5, True)])
def test_an_age_profile_with_new_assets_is_not_taken_for_one_that_was_never_renewed(
    quantity, youngest, purged
):
    """The failures rise half as fast as the model, and are too few to settle it."""
    assets = register([30, youngest], length_km=[1.0, 1e-6], quantity=quantity)
    failures = counted(0.2 * (YEARS - 1973.0), asset_class="cable")
    result = run(failures, assets, {"cable": fitted(SYSTEM=Hazard(2, 1))})
    unaged, carrying_on = failures_of(run(failures, None))[-1], failures_of(result, "current_practice")[-1]
    assert (carrying_on == pytest.approx(unaged, rel=0.05)) == purged


def test_a_small_register_with_no_retired_asset_is_judged_by_the_assets_that_its_failures_name():
    """The rate is 0.4 × age: 6 failures in 2011 and 12 in 2025. That is too few to prove a rise."""
    failures = counted(0.4 * (YEARS - 1995.5), asset_id="cable-0")
    models = {"cable": fitted(SYSTEM=Hazard(2, 1))}
    complete = run(failures, CABLE, models)
    assert failures_of(complete) == pytest.approx(0.4 * np.arange(30.5, 40), rel=0.02)
    assert not complete.messages("trend_may_be_renewal")

    failures["asset_id"] = np.resize(["cable-0", "cable-0", "deleted"], len(failures))
    purged = run(failures, CABLE, models)
    assert failures_of(purged, "current_practice") == pytest.approx(failures_of(run(failures, None)), rel=0.1)
    assert purged.messages("trend_may_be_renewal")


@pytest.mark.parametrize("assets", [WITH_RETIRED, None], ids=["register", "none"])
def test_weather_growth_raises_only_the_failures_by_weather(assets):
    failures = pd.concat([counted(200, asset_class="cable"), counted(100, asset_class="cable", cause="wind")])
    models = {"cable": fitted(SYSTEM=constant(200), SYSTEM_OFFSET=constant(100))}
    result = run(failures, assets, models, weather_growth=0.02)
    added = 100 * (1.02 ** np.arange(1, 11) - 1)
    assert failures_of(result) == pytest.approx(300 + added, rel=1e-3)
    parts = result("forecast_parts", "no_renewal").query("part == 'weather_growth'")
    assert parts["saidi"].to_numpy() == pytest.approx(0.6 * added, rel=0.02)
    assert not result.messages("setting_without_effect")
    assert run(counted(200, asset_class="cable"), assets, weather_growth=0.02).messages(
        "setting_without_effect"
    )


@pytest.mark.parametrize("ids_lately", [True, False])
def test_a_change_in_the_share_joined_neither_loses_nor_doubles_failures(ids_lately):
    failures = counted(100)
    failures["asset_class"] = np.where(
        (failures["started_at"].dt.year > 2020) == ids_lately, "cable", "other"
    )
    result = run(failures)
    assert failures_of(result) == pytest.approx(np.full(10, 100), rel=0.03)
    assert result("forecast")["saidi"][0] == pytest.approx(60, rel=0.03)
    assert result.messages("drifting_join_share")


def test_a_true_rise_in_failures_with_no_class_carries_on():
    result = run(pd.concat([counted(100, asset_class="cable"), counted(100 * (YEARS > 2020))]))
    assert failures_of(result)[0] == pytest.approx(200, rel=0.05)
    assert not result.messages("drifting_join_share")


def test_renewal_that_only_the_register_shows_is_carried_on():
    """Each km is renewed at 30 years, so the ages never change, and nor do the filed failures.

    With shape 2 the rate follows the mean age. Left alone, that goes from 15 years to 25.
    """
    built = np.arange(1970, 2026)
    assets = pd.DataFrame(
        {
            "asset_id": built.astype(str),
            "asset_class": "cable",
            "length_km": 1.0,
            "installed_on": [f"{year}-01-01" for year in built],
            "retired_on": [f"{year + 30}-01-01" if year + 30 < 2026 else None for year in built],
        }
    )
    totals = pd.DataFrame({"year": YEARS, "asset_class": "cable", "failures": 300})
    # Lives that are all 30 years long would otherwise be taken for book lives.
    sources = {"register": {"files": "assets/*", "columns": {"retired_on": "retired_on"}}}
    config = {"classes": {"cable": {"shape": 2}}, "sources": sources}
    study = Study.from_frames(assets=assets, totals=totals, config=config)
    last = study.table("forecast").query("year == 2035").set_index("scenario")["failures"]
    assert last[["current_practice", "no_renewal"]].tolist() == pytest.approx([300, 500], rel=0.02)
