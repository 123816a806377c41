"""A filed case, against the work that a simulated utility then did and the years that it lived."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from gridage.ageing.renewal_outcomes import renewal_outcomes
from gridage.demo.delivery import OVERRUN, deliver
from gridage.demo.programmes import avoided_by
from gridage.demo.project import write_project
from gridage.demo.utility import simulate_utility
from gridage.filing import file_baseline
from gridage.history.fleet_history import fleet_history
from gridage.history.renewals import work_done
from gridage.investment.delivery import FiledCase, delivery, delivery_by_class, filed_assets, filed_years
from gridage.schemas.inputs import COMPLETED
from support import plans
from support.forecasts import outages, register, simulated
from support.histories import history_from_frames
from support.projects import Project


def case_of(tried):
    runner, result = tried.runner, tried.result
    none = pd.DataFrame()
    kept = filed_years(result), filed_assets(runner.assets, result), tried("renewal_plan", "s")
    return FiledCase("filed", "s", *kept, tried("forecast"), none, none)


def history_of(utility, works):
    frames = (utility.outages, utility.assets, utility.conditions, utility.customers)
    return history_from_frames(*frames, utility.config, works=works.assign(status=COMPLETED))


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
    """A utility whose lines differ in frailty, and a plan that picks those that have failed."""
    utility, history, models = simulated(20_000, frailty_variance=0.5, storms=False)
    runner = plans.runner_for(history, models, utility.config)
    return utility, models, plans.Tried(runner, {"policy": "highest_risk", "budget": 8e6})


@cache
def lived(effective):
    utility, models, tried = filed()
    delivered = deliver(utility, tried("renewal_plan", "s"), 5, effective=effective)
    history = history_of(delivered.utility, delivered.works)
    work = work_done(history)
    ids = history.assets["id_number"].to_numpy()
    judged = work[work["in_works"] & ~work["forced"]]
    return delivered, history, work, renewal_outcomes(judged, ids, fleet_history(history), models)


def test_the_delivered_benefit_is_what_the_simulator_saw():
    utility, _, tried = filed()
    delivered, history, work, _ = lived(True)
    rows = delivery(case_of(tried), work, history)
    assert set(rows["status"]) == {"done", "outstanding", "not_due", "substituted"}
    jobs = delivered.intended.assign(action="renew", new_class=None, cost=0.0)
    seen = avoided_by(utility, jobs, jobs[:0], years=45, runs=2).loss @ 1.04 ** -(np.arange(45) + 0.5)
    assert rows["delivered_benefit"].sum() == pytest.approx(seen, rel=0.05)
    assert delivery_by_class(rows)["cost_over_price"].iloc[-1] == pytest.approx(OVERRUN - 1, abs=0.03)


def test_work_with_no_effect_gives_a_ratio_of_one():
    outcomes = lived(False)[-1]
    assert outcomes["failures_since"].sum() > 100
    assert ((outcomes["ratio_low"] < 1) & (outcomes["ratio_high"] > 1)).all()
    assert outcomes["failures_since"].sum() == pytest.approx(
        outcomes["expected_without_renewal"].sum(), rel=0.15
    )


def test_the_bounds_cover_the_true_ratio():
    """The same jobs with no effect show what the old assets would have done."""
    real, idle = (lived(effective)[-1].set_index("asset_class") for effective in (True, False))
    lines = real.loc[["cable", "overhead_line"]]
    truth = lines["failures_since"] / idle["failures_since"][lines.index]
    assert ((lines["ratio_low"] < truth) & (truth < lines["ratio_high"]) & (lines["ratio_high"] < 1)).all()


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
    assert "one year can prove neither" in page
    assert after.tables["renewal_outcomes"].num_rows > 0
