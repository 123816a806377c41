"""Customers served, where the counts have gaps or are by feeder."""

import pandas as pd
import pytest

from gridage import Study

YEARS = (2021, 2022, 2023)
#: One failure of 6,000 customer minutes in each year, on each feeder.
OUTAGES = pd.DataFrame(
    [
        (f"{year}-06-01", feeder, region)
        for year in YEARS
        for feeder, region in (("F1", "North"), ("F2", "South"))
    ],
    columns=["started_at", "feeder_id", "region"],
).assign(customers=100, duration_minutes=60)
REGISTER = pd.DataFrame(
    {
        "asset_id": ["T1", "T2", "T3", "T4"],
        "feeder_id": ["F1", "F1", "F2", "F2"],
        "region": ["North", "North", "South", "South"],
        "connected_customers": [150, 50, 300, 999],
        "retired_on": [None, None, None, "2020-01-01"],
    }
).assign(asset_class="transformer", installed_on="2000-01-01")


def served(counts=(), assets=None, **network):
    """The customers of the network, of North and of F1 in each year, as the three indices imply them."""
    rows = pd.DataFrame(counts, columns=["year", "region", "feeder_id", "customers"]) if counts else None
    study = Study.from_frames(OUTAGES, assets, customers=rows, config={"network": network})
    return [
        (minutes / index).fillna(0).round(6).tolist()
        for minutes, index in (
            (12_000, study.table("reliability_indices")["saidi"]),
            (6000, study.table("indices_by_region").query("region == 'North'")["region_saidi"]),
            (6000, study.table("indices_by_feeder").query("feeder_id == 'F1'")["feeder_saidi"]),
        )
    ]


def test_a_year_with_no_count_has_one_rule_in_the_network_its_regions_and_its_feeders():
    counts = [(2021, "North", "f1", 200), (2021, "South", "F2", 300), (2023, "North", "F1", 400)]
    assert served(counts) == [[500, 600, 700], [200, 300, 400], [200, 300, 400]]


def test_a_region_that_a_year_omits_still_counts_if_it_was_served():
    counts = [(2021, "North", None, 200), *((year, "South", None, 300) for year in YEARS)]
    assert served(counts)[:2] == [[500] * 3, [200] * 3]


def test_connected_customers_add_up_where_no_count_is_given():
    assert served(assets=REGISTER) == [[500] * 3, [200] * 3, [200] * 3]
    assert served([(2022, None, "F1", 250)], REGISTER)[::2] == [[550] * 3, [250] * 3]


@pytest.mark.parametrize(("counts", "network"), [([(2021, None, None, 900)], {}), ([], {"customers": 900})])
def test_some_feeders_never_stand_in_for_a_network_that_has_a_count(counts, network):
    assert served([*counts, (2022, None, "F1", 250)], **network)[::2] == [[900] * 3, [250] * 3]
