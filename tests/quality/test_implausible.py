"""One row must not become the forecast."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import gridage
from gridage.demo.utility import simulate_utility
from gridage.schemas.errors import GridageError
from gridage.schemas.tables import TABLES
from support.commands import invoke
from support.nights import HEADER, night

SETTINGS = {"network": {"customers": 50_000}}


def usual_outages():
    """Four years of a failure every three days: about 730,000 customer minutes a year."""
    starts = pd.date_range("2020-01-01 10:00", "2023-12-31 10:00", freq="3D")
    ids = [f"u{number}" for number in range(len(starts))]
    return pd.DataFrame(
        {"outage_id": ids, "started_at": starts, "duration_minutes": 60.0, "customers": 100.0}
    )


def with_rows(*rows, storm=0):
    day = pd.Timestamp("2022-06-06 08:00")
    gale = [(f"s{number}", 200, 100) for number in range(storm)]
    added = pd.DataFrame([*rows, *gale], columns=["outage_id", "duration_minutes", "customers"])
    return pd.concat([usual_outages(), added.assign(started_at=day + pd.to_timedelta(added.index, "min"))])


@pytest.mark.parametrize(
    ("minutes", "customers", "storm", "left_out"),
    [
        pytest.param(600, 1000, 0, False, id="large, but less than a year"),
        pytest.param(5, 50_000, 0, False, id="a short loss of supply to all"),
        pytest.param(600, 2000, 0, True, id="outweighs a year"),
        pytest.param(600, 2000, 20, False, id="the same in a storm"),
        pytest.param(20 * 1440, 1, 0, True, id="too long"),
        pytest.param(20 * 1440, 1, 20, False, id="as long, in a storm"),
        pytest.param(365 * 1440, 1, 20, True, id="a mistyped year, in a storm"),
        pytest.param(600, 40_000, 20, True, id="thirty years' worth, in a storm"),
        pytest.param(np.nan, 400_000, 0, True, id="too many customers, and no duration"),
    ],
)
def test_what_is_implausible(minutes, customers, storm, left_out):
    study = gridage.Study.from_frames(with_rows(("X", minutes, customers), storm=storm), config=SETTINGS)
    table = study.table("implausible_outages")
    assert table.loc[~table["in_forecast"].astype(bool), "outage_id"].tolist() == ["X"] * left_out


def test_a_mistyped_end_counts_in_the_history_and_waits_to_be_confirmed(project):
    def run(minutes):
        rows = with_rows(("X", 30, 40), ("X", minutes, 300))
        project.put("outages/a.csv", rows.to_csv(index=False))
        result = project.run()
        return result.tables["forecast"]["saidi"][0].as_py(), len(rows) + 1

    project.configure("[network]\ncustomers = 50000")
    usual = len(usual_outages()) * 6000 / 4 / 50_000
    forecast, line = run(365 * 1440)
    assert forecast == pytest.approx(usual, rel=0.03)
    assert project.column("SELECT saidi FROM reliability_indices WHERE year = 2022")[0] > 3000
    (message,) = project.warnings("implausible_outage")
    assert f"Outage X of 2022-06-06 (outages/a.csv, line {line}) lasts 525,600 minutes (365 days)" in message
    (key,) = project.column("SELECT outage_key FROM outages WHERE outage_id = 'X'")
    assert f"--outage {key}" in message

    with pytest.raises(GridageError, match="no implausible outage with the key or id u1"):
        invoke("confirm", project.folder, "--outage", "u1")
    invoke("confirm", project.folder, "--outage", key)
    assert run(365 * 1440)[0] > 5 * usual
    assert project.warnings("implausible_outage") == []
    assert run(730 * 1440)[0] == pytest.approx(usual, rel=0.03)


def test_a_telephone_number_as_customers_is_rejected_unless_the_count_is_what_is_wrong(project):
    rows = "".join(f"{day},2024-03-{day:02d} 10:00,60,200\n" for day in range(1, 21))
    project.put(
        "outages/a.csv", HEADER + rows + "a,2024-03-21 10:00,60,5551234\nb,2024-03-22 10:00,60,905123456\n"
    )
    found = night(project)
    assert found.tables["rejected_rows"]["line"].tolist() == [22, 23]
    assert "customers is 5,551,234, and the whole network serves 1,000" in found.messages("rows_rejected")[0]
    counts = found.tables["source_files"][["rows_read", "rows_accepted", "rows_rejected", "rows_skipped"]]
    assert counts.to_numpy().tolist() == [[22, 20, 2, 0]]
    project.configure("[network]\ncustomers = 15")
    assert len(night(project).records.outages) == 21


def test_a_length_of_almost_nothing_gives_no_crash_and_no_infinity():
    utility = simulate_utility(assets=800, years=5)
    assets = utility.assets.copy()
    failed = assets["asset_id"].isin(utility.outages["asset_id"]) & assets["length_km"].notna()
    assets.loc[assets.index[failed][:2], "length_km"] = 1e-320
    assets.loc[assets.index[-1], ["asset_class", "length_km"]] = "sliver", 1e-320
    study = gridage.Study.from_frames(utility.outages, assets, config=SETTINGS)
    assert np.isfinite(study.table("forecast")["saidi"]).all()
    risk = study.table("asset_risk")
    # The sliver's class has never failed, so it alone is not assessed.
    assert np.isfinite(risk["expected_failures"]).tolist() == (risk["asset_class"] != "sliver").tolist()


def test_no_infinity_is_published():
    declared = TABLES["replaced_rows"]
    frame = pd.DataFrame({"customers": [np.inf, 2, -np.inf]}).reindex(columns=declared.arrow_schema.names)
    assert declared.conform(frame)["customers"].combine_chunks() == pa.array([None, 2.0, None])
