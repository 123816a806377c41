"""A filed case, against the work that a simulated utility then did and the years that it lived."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from gridage.ageing.renewal_outcomes import renewal_outcomes
from gridage.demo.delivery import OVERRUN, deliver
from gridage.demo.project import write_project
from gridage.demo.utility import simulate_utility
from gridage.filing import file_baseline
from gridage.history.fleet_history import fleet_history
from gridage.history.renewals import work_done
from gridage.investment.delivery import (
    assumed_refurbishments,
    delivery,
    delivery_by_class,
)
from gridage.schemas.inputs import COMPLETED
from support import plans
from support.deliveries import benefit_seen, case_of, file_a_plan, live_on, true_failures
from support.forecasts import constant, model, outages, register
from support.histories import history_from_frames
from support.projects import Project


def test_each_job_has_its_status_and_is_valued_by_the_filed_model():
    tried = plans.run({"share": 0.1}, forecast={"years": 4})
    works = pd.DataFrame(
        {
            "asset_id": ["cable-0", "cable-2", "cable-9"],
            "status": COMPLETED,
            "completed_on": pd.to_datetime(["2026-06-01", "2027-03-01", "2027-05-01"]),
            "cost": [1300.0, 1100.0, np.nan],
        }
    )
    config = plans.configured(last="2027-12-31", classes=plans.PRICES)
    # A fault that is repaired just before the work does not make that a forced replacement.
    failures = pd.concat(
        [outages(last="2027-12-31"), outages(1, "2026-05-20", "2026-05-20", asset_id="cable-0")]
    )
    later = history_from_frames(failures, plans.TEN, None, None, config, works=works)
    rows = delivery(case_of(tried), work_done(later), later).set_index("asset_id")
    assert rows["status"].to_dict() == {
        "cable-0": "done",
        "cable-1": "outstanding",
        "cable-2": "done",
        "cable-3": "not_due",
        "cable-9": "substituted",
    }

    def benefit(age, year):
        """Each year from `year` on avoids 2 · (its age then) / 100 failures, at 50 each."""
        return sum(1.04 ** -(each + 0.5) * 50 * 2 * (age + year) / 100 for each in range(year, 45))

    assert rows["delivered_benefit"].dropna().to_dict() == pytest.approx(
        {"cable-0": benefit(59, 0), "cable-2": benefit(57, 1), "cable-9": benefit(50, 1)}, rel=1e-3
    )
    assert rows.loc["cable-2", "planned_benefit"] == pytest.approx(benefit(57, 2), rel=1e-3)
    whole = delivery_by_class(rows.reset_index()).iloc[-1]
    assert whole[["jobs_due", "jobs_done", "jobs_substituted"]].tolist() == [3, 2, 1]
    assert whole["cost_over_price"] == pytest.approx(0.2)


def completed(*rows):
    works = pd.DataFrame(rows, columns=["asset_id", "completed_on", "action"])
    return works.assign(status=COMPLETED, completed_on=pd.to_datetime(works["completed_on"]))


@pytest.mark.parametrize(
    ("last", "second"), [("2027-03-31", "not_due"), ("2028-02-28", "not_due"), ("2028-03-31", "outstanding")]
)
def test_jobs_fall_due_and_are_done_by_reporting_year(last, second):
    april = {"network": {"year_starts": "04-01"}, "first": "2021-04-01"}
    failures = outages(first="2021-04-01", last="2026-03-31", asset_class="cable")
    tried = plans.run({"share": 0.1}, failures=failures, last="2026-03-31", forecast={"years": 4}, **april)
    # The register had not caught up with the job on cable-2 when the case was filed.
    works = completed(
        ("cable-0", "2027-03-31", None), ("cable-2", "2026-03-20", None), ("cable-9", "2026-03-20", None)
    )
    config = plans.configured(last=last, classes=plans.PRICES, **april)
    later = history_from_frames(outages(400, last=last), plans.TEN, None, None, config, works=works)
    rows = delivery(case_of(tried), work_done(later), later).set_index("asset_id")
    assert rows["status"].tolist() == ["done", second, "done", "not_due"]
    assert rows["done_year"].dropna().tolist() == [2026, 2025]
    assert rows.loc["cable-0", "delivered_benefit"] == pytest.approx(rows.loc["cable-0", "planned_benefit"])
    assert rows.loc["cable-0", "shortfall_2026"] > 0 == pytest.approx(rows.loc["cable-0", "shortfall_2027"])


def test_a_refurbishment_leaves_the_age_and_is_valued_as_one():
    worn = {"SYSTEM": replace(plans.LINEAR, ratios=np.array([1.0, 1, 1, 3, 3]))}
    found = plans.TEN[["asset_id"]].assign(inspected_on=pd.Timestamp("2025-06-01"), state=3)
    tried = plans.run({"share": 0.3, "action": "refurbish"}, plans.TEN, worn, found, forecast={"years": 1})
    day = "2026-05-01"
    works = completed(
        ("cable-0", day, "Refurbished"),
        ("cable-1", day, "renew"),
        ("cable-2", day, None),
        ("cable-9", day, "refurbish"),
    )
    config = plans.configured(last="2026-12-31", classes=plans.PRICES)
    later = history_from_frames(outages(last="2026-12-31"), plans.TEN, found, None, config, works=works)
    assert later.assets.query("retired_on.notna()")["asset_id"].tolist() == ["cable-1", "cable-2"]
    improved = later.inspections.query("state == 1")["asset_row"]
    assert sorted(later.assets["asset_id"].take(improved)) == ["cable-0", "cable-9"]

    rows = delivery(case_of(tried), work_done(later), later)
    assert rows["status"].tolist() == ["done", "substituted", "done", "substituted"]
    assert rows["filed_price"].tolist() == [100, 1000, 100, 100]
    # From state 3 to state 1, cable-9 is spared twice the failures of its age, at 50 each.
    spared = sum(1.04 ** -(year + 0.5) * 50 * 2 * (2 * (50 + year) + 1) / 100 for year in range(45))
    assert rows["delivered_benefit"].iloc[-1] == pytest.approx(spared, rel=1e-3)
    assert delivery_by_class(rows).iloc[-1][["jobs_due", "jobs_done", "jobs_substituted"]].tolist() == [
        3,
        2,
        2,
    ]
    (finding,) = assumed_refurbishments(rows)
    assert "no action: 1, such as cable-2" in finding.message


def test_a_replacement_that_a_failure_forced_is_no_delivered_work():
    classes = {"unit": {"renewal_cost": 10, "failure_cost": 5, "on_failure": "replace"}}
    assets = register([40, 39, 10], "unit")
    tried = plans.run({"max_age": 39}, assets, classes=classes, failures=outages(), forecast={"years": 2})
    day = pd.Timestamp("2026-04-01")
    lives = pd.concat([assets.assign(retired_on=day), assets.assign(installed_on=day)])
    failed = outages(2, "2026-04-01", "2026-04-01 12:00", asset_id=["unit-0", "unit-2"])
    config = plans.configured(last="2026-12-31", classes=classes)
    later = history_from_frames(pd.concat([outages(last="2026-12-31"), failed]), lives, None, None, config)
    rows = delivery(case_of(tried), work_done(later), later)
    assert rows[["asset_id", "status", "replaced_on_failure"]].to_numpy().tolist() == [
        ["unit-1", "done", False],
        ["unit-0", "outstanding", True],
    ]


@pytest.mark.parametrize(("vanished", "status"), [(True, "outstanding"), (False, "done")])
def test_an_asset_that_only_vanishes_from_the_register_is_no_delivered_work(vanished, status):
    tried = plans.run({"share": 0.1}, forecast={"years": 4})
    gone = plans.TEN["asset_id"] == "cable-0"
    retired_on = pd.Series(pd.Timestamp("2026-06-01"), gone.index).where(gone)
    lives = plans.TEN.assign(retired_on=retired_on, retired_by_absence=gone & vanished)
    config = plans.configured(last="2026-12-31", classes=plans.PRICES)
    later = history_from_frames(outages(last="2026-12-31"), lives, None, None, config)
    rows = delivery(case_of(tried), work_done(later), later).set_index("asset_id")
    assert rows.loc["cable-0", "status"] == status


@cache
def filed():
    return file_a_plan(20_000)


@cache
def lived(effective):
    return live_on(filed(), effective)


def test_the_delivered_benefit_is_what_the_simulator_saw():
    rows = lived(True).jobs
    assert set(rows["status"]) == {"done", "outstanding", "not_due", "substituted"}
    assert rows["delivered_benefit"].sum() == pytest.approx(benefit_seen(filed(), lived(True)), rel=0.05)
    assert delivery_by_class(rows)["cost_over_price"].iloc[-1] == pytest.approx(OVERRUN - 1, abs=0.03)


def test_work_with_no_effect_gives_a_ratio_of_one():
    outcomes = lived(False).outcomes
    assert outcomes["failures_since"].sum() > 100
    assert ((outcomes["ratio_low"] < 1) & (outcomes["ratio_high"] > 1)).all()
    assert outcomes["failures_since"].sum() == pytest.approx(
        outcomes["expected_without_renewal"].sum(), rel=0.15
    )


def test_the_bounds_cover_the_true_ratio():
    """The same jobs with no effect show what the old assets would have done."""
    lines = lived(True).outcomes.set_index("asset_class").loc[["cable", "overhead_line"]]
    truth = (true_failures(lived(True)) / true_failures(lived(False)))[lines.index]
    assert ((lines["ratio_low"] < truth) & (truth < lines["ratio_high"]) & (lines["ratio_high"] < 1)).all()


def test_assets_show_the_level_until_they_are_renewed():
    """Five of ten cables are renewed at mid-year. So three failures are those of 7.5 cable-years."""
    works = completed(*((f"cable-{number}", "2025-07-02", None) for number in range(5)))
    failed = outages(3, "2025-02-01", "2025-11-01", asset_id=["cable-7", "cable-8", "cable-9"])
    history = history_from_frames(failed, plans.TEN, None, None, plans.configured(), works=works)
    ids = history.assets["id_number"].to_numpy()
    models = {"cable": model(SYSTEM=constant(0.1))}
    outcomes = renewal_outcomes(work_done(history), ids, fleet_history(history), models)
    assert outcomes["expected_without_renewal"].item() == pytest.approx(2.5 * 3 / 7.5, rel=0.01)


def test_a_case_is_filed_and_followed_up_in_the_report(tmp_path):
    utility = simulate_utility(1500, years=6, last_year=2023)
    project = Project(tmp_path / "project", None)
    one_plan = (
        'backtest_origins = 1\n[[scenarios]]\nname = "budget_by_risk"\npolicy = "highest_risk"\nbudget = 4e5'
    )
    write_project(project.folder, utility)
    project.configure(utility.config_text.partition("[[scenarios]]")[0] + one_plan)
    before = project.run().tables
    file_baseline(project.folder, "Plan 2024", "budget_by_risk")
    plan = before["renewal_plan"].to_pandas().query("scenario == 'budget_by_risk'")
    delivered = deliver(utility, plan, 2)
    write_project(project.folder, delivered.utility, delivered.works, since=2024)
    project.configure(delivered.utility.config_text.partition("[[scenarios]]")[0] + one_plan)
    after = project.run()

    rows = after.tables["baseline_outturn"].to_pandas().query("measure == 'saidi'").set_index("year")
    promised = before["forecast"].to_pandas().query("scenario == 'budget_by_risk'").set_index("year")["saidi"]
    measured = after.tables["reliability_indices"].to_pandas().set_index("year")["saidi"]
    assert rows["filed"].tolist() == pytest.approx([*measured[:-2], *promised])
    assert rows["actual"].dropna().to_dict() == pytest.approx(measured.to_dict())
    passed = rows.loc[[2024, 2025]]
    parts = passed[["work_not_done", "major_events", "rest"]].sum(axis=1)
    assert parts.tolist() == pytest.approx((passed["actual"] - passed["filed"]).tolist())
    assert ((passed["work_not_done"] > 0) & (passed["work_not_done"] < passed["promised_reduction"])).all()

    jobs = after.tables["delivery"].to_pandas()
    assert set(jobs.query("status in ('done', 'substituted')")["asset_id"]) == set(
        delivered.works["asset_id"]
    )
    done = (jobs["status"] == "done").sum()
    page = (after.output / "report.html").read_text(encoding="utf-8")
    assert f"We did {done} of {done + (jobs['status'] == 'outstanding').sum()} jobs" in page
    assert "one year can prove neither" in page and set(rows["counting"]) == {"include"}
    assert after.tables["renewal_outcomes"].num_rows > 0
