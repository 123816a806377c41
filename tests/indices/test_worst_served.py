"""CEMI and CELID, worked out by hand, and by walking up the simulated network from each load point."""

import pandas as pd
import pytest

from gridage import Study
from gridage.demo.utility import simulate_utility


def customers_with(table, measure):
    rows = table[(table["measure"] == measure) & (table["customers"] > 0)]
    return dict(zip(rows["at_least"], rows["customers"], strict=True))


def test_load_points_with_no_register():
    rows = [
        (1, "T1", 40, 60, False),
        (1, "T2", 10, 180, False),
        (2, "t1", 39, 120, False),  # All of T1, although its count has drifted.
        (3, "T1", 1, 600, False),  # One house.
        (4, "T1", 40, 30, False),
        (4, "T2", 10, 2, False),  # Switched back at once.
        (5, "T2", 10, 300, True),
        (6, None, 60, 60, False),
    ]
    outages = pd.DataFrame(
        rows, columns=["outage_id", "load_point_id", "customers", "duration_minutes", "planned"]
    )
    outages["started_at"] = pd.Timestamp("2024-03-01") + pd.to_timedelta(outages["outage_id"], "D")
    table = Study.from_frames(outages, config={"network": {"customers": 200}}).table("worst_served")
    assert customers_with(table, "interruptions") == {1: 50, 2: 40, 3: 40, 4: 1}
    assert customers_with(table, "hours") == {1: 50, 2: 50, 3: 50} | dict.fromkeys(range(4, 14), 1)
    assert table["share"].tolist() == pytest.approx((table["customers"] / 200).tolist())
    assert table["located"].tolist() == pytest.approx([130 / 190] * len(table))
    assert not table["from_devices"].any()


def test_load_points_below_the_device_that_opened():
    utility = simulate_utility(assets=1500, years=2, feeders=True)
    study = Study.from_frames(utility.outages, utility.assets, customers=utility.customers)
    failures = study.table("outages").query("counted and year == 2025")
    hours = failures["customer_minutes"] / failures["customers"] / 60
    by_device = hours.groupby(failures["device_id"]).agg(["size", "sum"])
    register = utility.assets[utility.assets["retired_on"].isna()].set_index("asset_id")
    parents = register["parent_id"].dropna().to_dict()
    suffered = []
    for name, customers in register["connected_customers"].dropna().items():
        path = [name]
        while path[-1] in parents:
            path.append(parents[path[-1]])
        suffered.append((customers, *by_device.reindex(path).sum()))
    points = pd.DataFrame(suffered, columns=["customers", "interruptions", "hours"]).round(9)

    table = study.table("worst_served").query("year == 2025")
    expected = [points["customers"][points[row.measure] >= row.at_least].sum() for row in table.itertuples()]
    assert table["customers"].tolist() == expected
    assert len(set(expected)) > 5 and table["from_devices"].all()
