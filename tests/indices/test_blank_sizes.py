"""Blank customers and durations, against the simulated records from which they were removed."""

import numpy as np
import pandas as pd
import pytest

from gridage import Study
from gridage.demo.utility import simulate_utility
from gridage.history.sizes import with_usual_sizes
from gridage.report.charts.targets import region_chart, target_chart
from gridage.report.results import Results
from gridage.report.sections.answer import answer
from gridage.schemas.config import Config
from support.histories import history_from_frames


@pytest.fixture(scope="module")
def utility():
    return simulate_utility(assets=6000, years=8, storms=False, feeders=True)


def with_blanks(outages, columns, chance=0.3):
    sustained = outages["duration_minutes"] > 3
    blank = sustained & (np.random.default_rng(1).random(len(outages)) < chance)
    return outages.assign(**{name: outages[name].mask(blank) for name in columns})


def total(history, size):
    return history.outages.loc[history.outages["counted"], size].sum()


@pytest.mark.parametrize("columns", [["customers"], ["duration_minutes"], ["customers", "duration_minutes"]])
@pytest.mark.parametrize("uneven", [False, True])
def test_three_blanks_in_ten_are_made_good(utility, columns, uneven):
    """Uneven: six in ten are blank on the feeders with the larger outages, and none on the others."""
    outages = utility.outages
    of_feeder = outages.groupby("feeder_id")["customers"].transform("mean")
    chance = 0.6 * (of_feeder > of_feeder.median()) if uneven else 0.3
    truth, recorded = (
        history_from_frames(each, utility.assets, config=utility.config)
        for each in (outages, with_blanks(outages, columns, chance))
    )
    estimated = with_usual_sizes(recorded, utility.config)
    assert total(recorded, "customer_minutes") < 0.8 * total(truth, "customer_minutes")
    for size in ("customers", "customer_minutes"):
        assert total(estimated, size) == pytest.approx(total(truth, size), rel=0.06)
        stated = recorded.outages[size].dropna()
        assert estimated.outages[size][stated.index].equals(stated)


def test_saidi_stays_as_recorded_and_the_forecast_continues_the_estimate():
    starts = pd.date_range("2021-01-01", "2025-12-31", 500).floor("min")
    outages = pd.DataFrame({"started_at": starts, "customers": 100.0, "duration_minutes": 60.0})
    outages.loc[outages.index % 10 < 3, "customers"] = np.nan
    study = Study.from_frames(outages, config={"network": {"customers": 1000}, "forecast": {"years": 1}})
    indices = study.table("reliability_indices")
    assert indices[["saidi", "saidi_estimated", "saifi", "saifi_estimated"]].mean().tolist() == pytest.approx(
        [420, 600, 7, 10]
    )
    assert study.forecast().table("forecast")["saidi"].item() == pytest.approx(600, rel=0.02)
    said = answer(Results(study.tables, study.config)).parts["How far to trust it"]
    assert any("adds 43\xa0% to the recorded" in each.text for each in said)


def test_a_class_that_states_no_size_takes_its_setting():
    outages = pd.DataFrame(
        {
            "started_at": pd.date_range("2024-01-01", periods=3),
            "asset_class": ["cable", "pole", "fuse"],
            "customers": [100, None, None],
            "duration_minutes": [60, None, None],
        }
    )
    config = Config(classes={"pole": {"customers_per_failure": 5, "minutes_per_failure": 200}})
    estimated = with_usual_sizes(history_from_frames(outages, config=config), config).outages
    assert estimated["customer_minutes"].tolist() == [6000, 1000, 6000]
    assert estimated["size_estimated"].tolist() == [False, True, True]


@pytest.mark.parametrize("major_events", ["include", "exclude"])
def test_every_timeline_and_chart_shows_the_past_that_the_forecast_continues(major_events):
    """Each year has 100 failures of 6,000 customer minutes. Three in ten are blank, and one is a slip."""
    years = range(2021, 2026)
    starts = [pd.Timestamp(year, 1, 1, 9) + pd.Timedelta(days=3.68 * n) for year in years for n in range(100)]
    outages = pd.DataFrame({"started_at": starts, "customers": 100.0, "duration_minutes": 60.0})
    outages = outages.assign(region=["North", "South"] * 250, voltage_level="11 kV")
    outages.loc[outages.index % 10 < 3, "customers"] = np.nan
    outages.loc[255, "duration_minutes"] = 600_000
    customers = pd.DataFrame({"year": 2021, "region": ["North", "South"], "customers": [750, 250]})
    areas = {"all": {}, "north": {"region": "North"}, "level": {"voltage_level": "11 kV"}}
    config = {
        "forecast": {"years": 1, "major_events": major_events},
        "targets": [{"name": name, "values": {2026: 500}} | area for name, area in areas.items()],
    }
    study = Study.from_frames(outages, customers=customers, config=config)
    results = Results(study.tables, study.config)

    def measured(view, column, test="year > 0"):
        return study.table(view).query(f"series == 'measured' and {test}")[column].tolist()

    assert measured("reliability_timeline", "saidi") == pytest.approx([600] * 5)
    assert study.table("reconciliation")["measured_saidi"].tolist() == pytest.approx([600] * 5)
    assert measured("region_timeline", "region_saidi", "region == 'South'") == pytest.approx([1200] * 5)
    assert region_chart(results, "South").series[0].y == pytest.approx([1200] * 5)
    for name, saidi in {"all": 600, "north": 400, "level": 600}.items():
        assert measured("target_timeline", "value", f"target == '{name}'") == pytest.approx([saidi] * 5)
        assert target_chart(results, name).series[0].y == pytest.approx([saidi] * 5)
