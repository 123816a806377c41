"""The assessed figure in the forecast, the targets and the least budget, on records whose future is plain."""

import pandas as pd
import pytest

from gridage import Study
from gridage.schemas.errors import GridageError
from support.forecasts import outages, register

#: Each year, failures add 5 × 100 × 60 / 10,000 minutes a week, and planned work 200 × 120 / 10,000.
FAILURES = 260 * 0.6
PLANNED = 52 * 2.4
TARGET = {"major_events": "assessed", "values": {2027: 200}}


def records(last="2025-12-31", failure_class=None):
    """Failures in two regions, and planned work in the South alone."""
    years = (pd.Timestamp(last) - pd.Timestamp("2021-01-01")).days / 365.25
    failures = outages(round(260 * years), last=last, asset_class=failure_class, planned=False)
    failures["region"] = (failures.index % 2).map({0: "North", 1: "South"})
    work = outages(round(52 * years), last=last, customers=200.0, duration_minutes=120.0, planned=True)
    return pd.concat([failures, work.assign(region="South", cause="Switching")])


def study_of(rows, assets=None, totals=None, counting="assessed", rule=None, **sections):
    config = {
        "network": {"customers": 10_000},
        "causes": {"SYSTEM": ["wear"]},
        "assessment": rule or {"planned_weight": 0.5},
        "forecast": {"major_events": counting, "years": 3, "backtest_origins": 1},
    }
    counts = pd.DataFrame({"year": 2025, "region": ["North", "South"], "customers": 5000})
    return Study.from_frames(rows, assets, customers=counts, totals=totals, config=config | sections)


def rows_of(study, table, scenario="no_renewal"):
    return study.table(table).query("scenario == @scenario")


def test_planned_work_is_in_every_table_and_no_measure_touches_it():
    trimming = {"name": "trimming", "policy": "none", "measures": [{"name": "halve", "failures": 0.5}]}
    study = study_of(records(), targets=[TARGET | {"region": "South"}], scenarios=[trimming])
    assessed = FAILURES + PLANNED / 2
    forecast = rows_of(study, "forecast")
    assert forecast["saidi"].tolist() == pytest.approx([assessed] * 3, rel=0.02)
    assert forecast["failures"].tolist() == pytest.approx([260] * 3, rel=0.02)
    assert forecast.eval("saidi_p10 < 0.98 * saidi and saidi_p90 > 1.02 * saidi").all()
    assert forecast["saidi_p50"].tolist() == pytest.approx([assessed] * 3, rel=0.03)
    assert rows_of(study, "forecast", "trimming")["saidi"].iloc[-1] == pytest.approx(
        (FAILURES + PLANNED) / 2, rel=0.02
    )
    parts = rows_of(study, "forecast_parts")
    assert parts.query("part == 'planned_work'")["saidi"].tolist() == pytest.approx(
        [PLANNED / 2] * 3, rel=0.02
    )
    for table in (parts, rows_of(study, "forecast_by_class")):
        assert table.groupby("year")["saidi"].sum().tolist() == pytest.approx(forecast["saidi"].tolist())
    regions = rows_of(study, "forecast_by_region").query("year == 2027").set_index("region")
    own = {"North": FAILURES, "South": FAILURES + PLANNED}
    for column in ("region_saidi", "region_saidi_p50"):
        assert regions[column].to_dict() == pytest.approx(own, rel=0.04)
    assert rows_of(study, "target_outlook")["chance_missed"].item() > 0.9

    measured = study.table("reliability_indices")["saidi_assessed"].tolist()
    assert study.table("reconciliation")["measured_saidi"].tolist() == pytest.approx(measured)
    assert study.table("reliability_timeline").query("series == 'measured'")["saidi"].tolist() == measured
    backtest = study.table("backtest")
    assert backtest["actual_saidi"].item() == pytest.approx(measured[-1])
    assert backtest["saidi"].item() == pytest.approx(assessed, rel=0.03)


def test_a_year_under_way_and_targets_that_count_in_three_ways():
    targets = [
        {"name": name, "major_events": name, "values": {2025: 200}}
        for name in ("include", "exclude", "assessed")
    ]
    study = study_of(records(last="2025-07-02"), counting="include", targets=targets)
    expected = rows_of(study, "target_outlook").set_index("target")["expected"].to_dict()
    wanted = {"include": FAILURES, "exclude": FAILURES, "assessed": FAILURES + PLANNED / 2}
    assert expected == pytest.approx(wanted, rel=0.02)
    months = study.table("target_months").query("target == 'assessed'")
    assert months["measured_to_date"].max() == pytest.approx(
        study.table("reliability_indices")["saidi_assessed"].iloc[-1]
    )
    timeline = study.table("target_timeline").query("target == 'assessed' and series == 'measured'")
    assert timeline["value"].mean() == pytest.approx(wanted["assessed"], rel=0.01)


def test_storms_are_forecast_at_the_cap_and_filed_totals_do_not_stand_in():
    storms = [
        outages(10, f"{year}-03-01 10:00", f"{year}-03-01 20:00", customers=1000.0)
        for year in range(2021, 2026)
    ]
    filed = pd.DataFrame({"year": [2019, 2020], "saidi": 900, "saidi_without_major_events": 500})
    study = study_of(pd.concat([outages(1300), *storms]), totals=filed, rule={"daily_cap": {"saidi": 20}})
    assert rows_of(study, "forecast")["saidi"].iloc[0] == pytest.approx(FAILURES + 20, rel=0.02)


def test_the_least_budget_makes_room_for_planned_work():
    assets = register([20 + number % 40 for number in range(400)], length_km=1.0)
    scenarios = [{"name": name, "targets": [name]} for name in ("exclude", "assessed")]
    study = study_of(
        records(failure_class="cable"),
        assets,
        counting="exclude",
        classes={"cable": {"renewal_cost": 1000, "shape": 3}},
        targets=[
            {"name": name, "major_events": name, "values": {2028: 200}} for name in ("exclude", "assessed")
        ],
        scenarios=scenarios,
    )
    budgets = study.table("scenario_summary").set_index("scenario")["budget"]
    assert budgets["assessed"] > 2 * budgets["exclude"]
    met = rows_of(study, "target_outlook", "assessed").query("target == 'assessed'")
    assert met["chance_missed"].item() == pytest.approx(0.2, abs=0.03)


def test_totals_alone_give_no_assessed_figure():
    filed = pd.DataFrame({"year": range(2019, 2026), "saidi": 900, "saidi_without_major_events": 500})
    with pytest.raises(GridageError, match="needs outage exports"):
        study_of(None, totals=filed).table("forecast")
    judged = study_of(None, totals=filed, counting="exclude", targets=[TARGET]).table("target_outlook")
    assert judged["chance_missed"].isna().all()
    same = study_of(None, totals=filed, rule={"threshold": {2025: 6}})
    assert rows_of(same, "forecast")["saidi"].iloc[0] == pytest.approx(500, rel=0.02)
