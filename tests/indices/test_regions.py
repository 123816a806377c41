"""Regions' own indices, major event days and missing spans."""

import pandas as pd
import pytest

from gridage import Study
from gridage.schemas.errors import ConfigError
from support import real_file

DAYS = pd.date_range("2020-01-01 12:00", "2022-12-31 12:00", freq="2D")


def study(**config):
    """Two regions with an outage every other day. A storm in the small one is a usual day in the large."""
    sizes = pd.Series(1 + DAYS.day.to_numpy() % 3, DAYS)
    small = sizes.mask(DAYS == "2022-03-01 12:00", 90)
    outages = pd.concat(
        pd.DataFrame(
            {"started_at": DAYS, "duration_minutes": 60, "customers": counts.to_numpy(), "region": name}
        )
        for name, counts in (("Small", small), ("Large", 100 * sizes))
    )
    counts = [(year, *region) for year in (2020, 2021, 2022) for region in (("SMALL", 100), ("large", 9900))]
    customers = pd.DataFrame(counts, columns=["year", "region", "customers"])
    return Study.from_frames(outages, customers=customers, config=config)


def by_region(study):
    return study.table("indices_by_region").set_index(["region", "year"])


def test_a_storm_is_a_major_event_in_its_own_region_alone():
    together, apart = by_region(study()), study(network={"major_events_by": "region"})
    assert together["region_saidi"].equals(together["region_saidi_without_major_events"])
    [day] = apart.table("major_event_days_by_region").itertuples()
    assert (day.region, str(day.day)[:10], day.saidi) == ("Small", "2022-03-01", 90 * 60 / 100)
    left_out = by_region(apart).eval("region_saidi - region_saidi_without_major_events")
    assert left_out[left_out > 0].to_dict() == {("Small", 2022): pytest.approx(54)}
    network = apart.table("reliability_indices").set_index("year").loc[2022]
    assert network.saidi - network.saidi_without_major_events == pytest.approx(90 * 60 / 10_000)
    assert network.major_event_days == 1


def test_a_span_missing_in_one_region_leaves_the_others_their_own_indices():
    whole = by_region(study())
    gapped = study(regions={"small": {"missing": [["2021-01-01", "2022-01-31"]]}})
    table = by_region(gapped)
    assert table.loc["Large", "region_saidi"].equals(whole.loc["Large", "region_saidi"])
    assert table.loc["Small", "region_days_observed"].to_dict() == {2020: 366, 2022: 333}
    # The network is not known where a part is missing, and neither are its major event days.
    network = gapped.table("reliability_indices").set_index("year")
    assert network["days_observed"].to_dict() == {2020: 366, 2022: 333}
    assert table["saidi"].groupby("year").sum(min_count=1).dropna().to_dict() == pytest.approx(
        network["saidi"].to_dict()
    )
    assert table.loc["Large", "region_saidi_without_major_events"].isna().tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("regions", "words"),
    [
        ({"Smal": {}}, "Did you mean Small"),
        ({"Small": {"missing": [["2019-01-01", "2023-01-01"]]}}, "never observed whole"),
        ({"Small": {"missing": [["2021-01-01", "2020-01-01"]]}}, "ends before it starts"),
    ],
)
def test_wrong_regions_are_refused(regions, words):
    with pytest.raises(ConfigError, match=words):
        study(regions=regions).table("indices_by_region")


def test_a_company_of_a_group_has_the_figures_that_it_has_alone():
    """The values for FG&E were computed separately, with pandas. MEC filed nothing for 2014."""
    rows = pd.read_csv(real_file("massachusetts/outages-2013-2018.csv.gz")).drop_duplicates()
    rows = rows[~rows["Reason.For.Outage"].isin(["Scheduled, Planned Work", "Intentional"])]
    rows = rows[rows["Company.Name"].isin(["FG&E", "MEC"])]
    outages = pd.DataFrame(
        {
            "started_at": pd.to_datetime(
                rows["Date.Out"] + " " + rows["Time.Out"], format="%m/%d/%Y %H:%M:%S"
            ),
            "duration_minutes": rows["Actual.Duration"] * 60,
            "customers": rows["Original.Number.Customers.Affected"],
            "region": rows["Company.Name"],
            "outage_id": rows.index.astype(str),
        }
    )
    counts = [(year, *own) for year in range(2013, 2019) for own in (("FG&E", 29_000), ("MEC", 1_300_000))]
    config = {
        "network": {"sustained_minutes": 5, "major_events_by": "region"},
        "regions": {"MEC": {"missing": [["2014-01-01", "2014-12-31"]]}},
    }
    customers = pd.DataFrame(counts, columns=["year", "region", "customers"])
    own = by_region(Study.from_frames(outages, customers=customers, config=config)).loc["FG&E"]
    assert own["region_saidi"].tolist() == pytest.approx(
        [103.524, 85.484, 84.767, 127.831, 361.017, 168.608], abs=1e-3
    )
    assert own["region_saidi_without_major_events"].tolist() == pytest.approx(
        [68.510, 56.258, 71.149, 95.215, 79.614, 106.156], abs=1e-3
    )
