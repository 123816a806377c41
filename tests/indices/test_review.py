"""The monthly review. benchmarks/feeder_alerts.py measures the alerts on more simulated networks."""

import numpy as np
import pandas as pd
import pytest

from gridage.flows.artifacts import markdown
from gridage.report.sections.review import review_digests
from support.feeders import false_alarms_a_year, monthly_failures, named_in, share_named, usual_rates


def test_a_feeder_that_triples_is_named_nine_times_in_ten_and_false_alarms_stay_near_one_a_year():
    random = np.random.default_rng(0)
    assert share_named(random, 100, 60) >= 0.9
    assert 0.3 <= false_alarms_a_year(random, 100, 15) <= 1.7


def test_neither_a_stormy_half_year_nor_a_new_feeder_is_an_alarm():
    random = np.random.default_rng(0)
    rates = usual_rates(random, 100, 72)
    rates[-6:] *= 3
    rates[:, 0] = [0] * 52 + [30] * 14 + [90] * 6
    assert named_in(monthly_failures(random, rates), 72) == set()


def test_a_run_reviews_the_last_whole_month_and_tells_of_a_worse_feeder_once(project):
    days = pd.date_range("2022-01-01 09:00", "2025-04-10 09:00")
    usual = pd.DataFrame({"started_at": days, "feeder_id": [f"F{day % 20}" for day in range(len(days))]})
    worse = pd.DataFrame(
        {"started_at": pd.date_range("2025-01-01 15:00", periods=18, freq="5D"), "feeder_id": "F7"}
    )
    outages = pd.concat([usual, worse], ignore_index=True)
    outages = outages.assign(
        duration_minutes=60, customers=np.where(outages.index < len(usual), 10 + outages.index % 37, 1)
    )
    project.put("outages/a.csv", outages.to_csv(index=False))
    result = project.run()

    month = outages["started_at"].dt.strftime("%Y-%m")
    spans = [("2025-03", "2025-03"), ("2024-03", "2024-03"), ("2024-04", "2025-03"), ("2023-04", "2024-03")]
    for row, span in zip(result.tables["monthly_review"].to_pylist(), spans, strict=True):
        own = outages[month.between(*span)]
        assert (row["failures"], row["saidi"]) == (
            len(own),
            pytest.approx(60 * own["customers"].sum() / 1000),
        )
    (alert,) = result.tables["feeder_alerts"].to_pylist()
    struck = (outages["feeder_id"] == "F7") & month.between("2025-01", "2025-03")
    assert (alert["feeder_id"], alert["months"], alert["failures"]) == ("F7", 3, struck.sum())
    assert alert["expected"] == pytest.approx(90 / 20, rel=0.05)
    assert f"| F7 | 3 | {struck.sum()} | 4.5 |" in markdown(review_digests(result.tables)[2])
    assert "Feeders that have got worse" in (result.output / "report.html").read_text(encoding="utf-8")

    assert [found.subject for found in result.findings if found.code == "feeder_got_worse"] == ["F7"]
    assert "feeder_got_worse" not in [found.code for found in project.run().findings]
