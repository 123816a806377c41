import io
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridage.schemas.config.loading import parse_config
from support.histories import history_from_frames


def table(text):
    return pd.read_csv(io.StringIO(text))


ASSETS = table("""asset_id,asset_class,installed_on,retired_on,length_km,feeder_id,installed_precision
T1,transformer,1980-01-01,2020-05-05,,F1,0
T1,transformer,2020-05-05,,,F1,0
T2,transformer,2020-05-05,,,F1,0
T3,transformer,1980-01-01,,,F1,0
T3,transformer,2020-07-01,,,F1,12
T4,transformer,1990-01-01,2019-01-01,,F2,0
T5,transformer,1900-01-01,,,F1,0
C1,cable,2020-05-05,,2.0,F1,0
C2,cable,2000-01-01,,,F1,0
""")


def joined(started_at, conditions=None, config="", **columns):
    outages = pd.DataFrame({"started_at": [started_at], **{name: [value] for name, value in columns.items()}})
    history = history_from_frames(outages, ASSETS, conditions, config=parse_config(config))
    return history.outages.iloc[0], history


@pytest.mark.parametrize(
    ("asset", "when", "key"),
    [
        ("T1", "2020-05-05 23:00", "T1@1980-01-01"),
        ("T1", "2020-05-06 00:10", "T1@2020-05-05"),
        ("t1", "2019-05-06 00:10", "T1@1980-01-01"),
        ("T2", "2020-05-05 12:00", "T2@2020-05-05#predecessor"),
        ("T2", "2020-05-04 12:00", "T2@2020-05-05#predecessor"),
        ("C1", "2020-05-04 12:00", None),
        ("T3", "2020-02-01 12:00", "T3@1980-01-01"),
        ("T3", "2020-11-01 12:00", "T3@1980-01-01"),
        ("T3", "2021-01-01 12:00", "T3@2020-07-01"),
        ("T4", "2019-01-02 12:00", None),
        ("C1", "2020-05-05 12:00", "C1@2020-05-05"),
        ("gone", "2020-05-05 12:00", None),
    ],
)
def test_which_life_a_failure_belongs_to(asset, when, key):
    outage, _ = joined(when, asset_id=asset)
    assert (outage["joined_by"], outage["counted"]) == ("asset" if key else "none", True)
    assert outage["asset_key"] == key if key else pd.isna(outage["asset_key"])


def test_age_is_in_years_of_365_25_days():
    assert joined("2020-01-01 00:00", asset_id="T1")[0]["asset_age"] == 40


@pytest.mark.parametrize(
    ("day", "state"), [("2018-03-01", None), ("2018-03-02", 2), ("2020-05-05", 2), ("2020-05-07", None)]
)
def test_an_inspection_counts_from_the_next_day_and_for_its_own_life(day, state):
    conditions = table("asset_id,inspected_on,state\nT1,2018-03-01,2\nT1,2020-05-05,4\n")
    found = joined(f"{day} 18:00", conditions, asset_id="T1")[0]["condition_state"]
    assert found == state if state else np.isnan(found)


@pytest.mark.parametrize(
    ("labels", "level"),
    [
        ({"asset_class": "Transformer", "feeder_id": "f1"}, "feeder"),
        ({"asset_class": "transformer", "feeder_id": "F2"}, "class"),
        ({"asset_class": "cable"}, "class"),
        ({"asset_class": "pole", "feeder_id": "F1"}, "none"),
        ({"feeder_id": "F1"}, "feeder"),
        ({"feeder_id": "F9"}, "none"),
    ],
)
def test_failures_with_no_id(labels, level):
    assert joined("2021-01-01 12:00", **labels)[0]["joined_by"] == level


def test_a_purged_life_is_rebuilt_from_the_install_date_on_the_outage():
    outage, history = joined("2020-05-05 00:00", asset_id="T2", asset_installed_on="1980-05-05")
    life = history.assets.iloc[outage["asset_row"]]
    assert (outage["asset_age"], life["rebuilt"], life["retired_on"]) == (
        40,
        True,
        pd.Timestamp("2020-05-05"),
    )
    assert (
        joined("2020-05-05 09:00", asset_id="T2", asset_installed_on="2020-05-05")[0]["joined_by"] == "none"
    )
    assert (
        not joined("2020-01-01 00:00", asset_id="T4", asset_installed_on="1990-01-01")[1]
        .assets["rebuilt"]
        .any()
    )


def test_unknown_dates_and_lengths_take_the_class_median():
    _, history = joined("2021-01-01", config="[quality]\nplaceholder_dates = [1990-01-01]\n[classes.Cable]")
    assets = history.assets.set_index("asset_id")
    assert assets.index[assets["install_imputed"]].tolist() == ["T4", "T5"]
    assert assets.loc["T5", "installed_on"] == pd.Timestamp("2020-01-01")  # A year before the record.
    assert assets.loc["T4", "installed_on"] < assets.loc["T4", "retired_on"]
    assert (assets.loc["C2", "weight"], list(history.classes)) == (2, ["Cable", "transformer"])


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 30), min_size=2, max_size=6, unique=True), st.randoms(use_true_random=False))
def test_each_day_joins_the_life_that_a_plain_search_finds(days, random):
    def at(day):
        return pd.Timestamp("2020-01-01") + pd.Timedelta(days=day)

    days.sort()
    lives = [(begin, random.randint(begin + 1, end)) for begin, end in pairwise(days)]
    assets = pd.DataFrame(
        [(at(a), at(b)) for a, b in random.sample(lives, len(lives))], columns=["installed_on", "retired_on"]
    )
    outages = pd.DataFrame({"started_at": [at(day + 0.5) for day in range(32)], "asset_id": "T"})
    history = history_from_frames(outages, assets.assign(asset_id="T", asset_class="t"))
    expected = [next((day + 0.5 - a for a, b in lives if a < day <= b), np.nan) for day in range(32)]
    ages = history.outages["asset_age"] * 365.25
    np.testing.assert_allclose(ages[days[0] + 1 :], expected[days[0] + 1 :])
    assert history.outages["asset_key"][: days[0] + 1].str.endswith("#predecessor").all()
