from datetime import date

import numpy as np
import pandas as pd
import pytest

from gridage.history import coverage
from gridage.quality.completeness import thin_spans
from gridage.schemas.config.network import Network
from gridage.schemas.errors import GridageError
from support import real_file
from support.histories import history_from_frames

DAYS = pd.date_range("2015-01-01", "2022-12-31")


def starts(a_year, seed=0, without=(), winter=1.0):
    rng = np.random.default_rng(seed)
    season = np.where(DAYS.month.isin([12, 1, 2]), winter, 1.0)
    times = pd.Series(DAYS.repeat(rng.poisson(a_year / 365 * season / season.mean())))
    for first, last in without:
        times = times[~times.between(first, last)]
    return times


def observed_calendar(times, network, planned=False):
    return coverage.observed_calendar(pd.DataFrame({"started_at": times, "planned": planned}), network)


def gaps(times, **network):
    return [finding.subject for finding in observed_calendar(times, Network(**network))[1]]


@pytest.mark.parametrize("a_year", [2, 12, 100, 3000])
@pytest.mark.parametrize("winter", [1, 10])
def test_a_complete_record_has_no_gap(a_year, winter):
    assert [gap for seed in range(15) for gap in gaps(starts(a_year, seed, winter=winter))] == []


@pytest.mark.parametrize("a_year", [15, 100, 3000])
def test_a_missing_year_is_found_and_is_no_exposure(a_year):
    calendar, findings = observed_calendar(starts(a_year, without=[("2018-01-01", "2018-12-31")]), Network())
    assert calendar.years == [2015, 2016, 2017, 2019, 2020, 2021, 2022]
    assert [finding.code for finding in findings] == ["missing_span"]


@pytest.mark.parametrize("day", [1, 2, 20])
def test_a_gap_that_no_export_borders_has_no_observed_edge(day):
    ends = {"observed_from": date(2013, 12, 32 - day), "observed_to": date(2024, 1, day)}
    calendar, _ = observed_calendar(starts(300), Network(**ends))
    assert calendar.years == list(range(2015, 2023))
    assert gaps(starts(300), **ends, missing=[(date(2023, 7, day + 1), date(2024, 1, day))])[1:] == [
        f"2023-01-01 to 2023-07-{day:02}"
    ]


def test_a_few_outages_far_apart_make_no_gap():
    assert gaps(pd.Series(pd.to_datetime(["2023-01-05", "2023-12-25"]))) == []


def test_planned_work_does_not_hide_a_missing_export_of_faults():
    times = starts(3000)
    _, (finding,) = observed_calendar(times, Network(), planned=times.between("2016-03-01", "2016-06-30"))
    assert finding.subject == "2016-03-01 to 2016-06-30"


def test_missing_months_and_weeks_and_a_mistyped_year():
    without = [("2016-03-01", "2016-03-31"), ("2019-05-06", "2019-05-19")]
    times = pd.concat([pd.Series([pd.Timestamp("1961-12-31")]), starts(3000, without=without)])
    assert gaps(times) == ["1962-01-01 to 2014-12-31", "2016-03-01 to 2016-03-31", "2019-05-06 to 2019-05-19"]


def test_the_configuration_declares_or_denies_a_gap():
    times, march = (
        starts(3000, without=[("2016-03-01", "2016-03-31")]),
        [(date(2016, 3, 1), date(2016, 3, 31))],
    )
    for network, days in ((Network(missing=march), 335), (Network(not_missing=march), 366)):
        calendar, findings = observed_calendar(times, network)
        assert (calendar.days_observed(2016), findings) == (days, [])
    assert gaps(times, not_missing=march, observed_to=date(2023, 6, 30)) == ["2023-01-01 to 2023-06-30"]


@pytest.mark.parametrize(
    ("year_starts", "last", "first_forecast"),
    [
        ("01-01", "2022-12-18", 2023),
        ("01-01", "2022-12-17", 2022),
        ("04-01", "2022-03-25", 2022),
        ("04-01", "2022-02-01", 2021),
    ],
)
def test_the_forecast_starts_after_the_last_year_observed_into_its_final_two_weeks(
    year_starts, last, first_forecast
):
    calendar, _ = observed_calendar(starts(3000), Network(year_starts=year_starts, observed_to=last))
    assert calendar.first_forecast_year == first_forecast


@pytest.mark.parametrize(
    ("a_year", "read_on", "whole"),
    [
        (40, "2023-01-05", [True, True]),  # 17 quiet days have a chance of exp(-40 · 17 / 365) = 0.16.
        (40, "2022-12-20", [True, False]),
        (400, "2023-01-05", [False, False]),
    ],
)
def test_a_quiet_start_or_end_is_observed_if_chance_explains_it(a_year, read_on, whole):
    times = starts(a_year, without=[("2015-01-01", "2015-01-17"), ("2022-12-15", "2022-12-31")])
    times = pd.concat([times, pd.Series(pd.to_datetime(["2015-01-18", "2022-12-14"]))])
    outages = pd.DataFrame({"started_at": times, "planned": False})
    calendar, _ = coverage.observed_calendar(outages, Network(), np.datetime64(read_on))
    assert [calendar.is_whole(2015), calendar.is_whole(2022)] == whole


def test_a_window_with_no_outage_is_refused():
    with pytest.raises(GridageError, match="observed_from"):
        observed_calendar(starts(100), Network(observed_from=date(2030, 1, 1)))


def test_a_quiet_time_is_no_gap_but_a_silence_in_the_busy_time_is():
    for seed in range(10):
        quiet, busy = starts(15, seed), starts(3000, seed, without=[("2020-03-01", "2020-03-31")])
        assert gaps(pd.concat([quiet[quiet < "2018"], busy[busy >= "2018"]])) == ["2020-03-01 to 2020-03-31"]


def test_the_young_fleet_of_titan_keeps_every_day():
    times = pd.to_datetime(pd.read_csv(real_file("titan/failures.csv.gz"))["started_at"])
    assert (
        gaps(times, observed_from=date(2014, 2, 1), observed_to=date(2019, 7, 31), year_starts="08-01") == []
    )


def test_dates_padded_to_the_first_are_reported_and_their_months_are_observed():
    times = starts(1000)
    padded = times.mask(times < "2018", times.dt.to_period("M").dt.start_time)
    calendar, findings = observed_calendar(padded, Network())
    assert [finding.code for finding in findings] == ["failure_dates_padded"]
    assert "2015, 2016 and 2017" in findings[0].message
    assert all(calendar.is_whole(year) for year in range(2015, 2023))
    storm = pd.concat([times, pd.Series(pd.Timestamp("2016-03-01"), range(5000))])
    assert gaps(storm) == []


def thin(times):
    outages = pd.DataFrame({"started_at": times, "customers": 1, "duration_minutes": 60})
    return [finding.subject for finding in thin_spans(history_from_frames(outages))]


def test_a_dip_is_reported_and_a_lasting_step_or_a_season_is_not():
    times = starts(1000, winter=5)
    dropped = np.random.default_rng(0).random(len(times)) < 0.8
    assert thin(times[~(dropped & times.between("2018-03-01", "2018-10-31"))]) == ["2018-03-01 to 2018-10-31"]
    assert thin(times) == thin(times[~(dropped & (times > "2018"))]) == []


def test_the_part_of_2016_that_eversource_lacks_is_reported():
    rows = pd.read_csv(
        real_file("massachusetts/outages-2013-2018.csv.gz"), usecols=["Company.Name", "Date.Out"]
    )
    times = pd.to_datetime(rows["Date.Out"], format="mixed")
    assert thin(times[rows["Company.Name"].isin(["NSTAR", "EMA"])]) == ["2016-03-01 to 2016-12-31"]
    assert thin(times[rows["Company.Name"] == "FG&E"]) == thin(times[rows["Company.Name"] == "MEC"]) == []
