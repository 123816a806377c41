import json

import pandas as pd
import pytest

from gridage.schemas.errors import UsageError
from support import in_process
from support.commands import invoke

CABLE = ["inspection", "--degrade", 0.0002, "--fail-good", 0.0005, "--fail-degraded", 0.002, "--life", 10950]
COSTS = ["--failure-cost", 10, "--renewal-cost", 1, "--inspection-cost", 0.1]


def test_the_papers_cable_as_json_csv_and_plots(tmp_path):
    done = in_process(
        *CABLE, *COSTS, "--interval", 730, "--json", "--csv", "out/curve.csv", "--plots", "out", cwd=tmp_path
    )
    answer = json.loads(done.stdout)
    expected = {
        "failures": 6.2250,
        "failures_paper": 5.8162,
        "failures_without": 6.9062,
        "preventive": 1.0900,
        "cost": 64.840,
        "cost_without": 69.062,
        "best_interval": 360.9,
    }
    assert {key: answer[key] for key in expected} == pytest.approx(expected, rel=1e-4)
    assert (done.returncode, done.stderr) == (0, "")
    assert pd.read_csv(tmp_path / "out/curve.csv")["cost"].min() == pytest.approx(63.922, abs=1e-3)
    assert sorted(path.name for path in tmp_path.glob("out/*.png")) == [
        "inspection-cost.png",
        "inspection-failures.png",
    ]


def test_the_advice_in_words():
    assert "The best interval is 360.9 days. It costs 63.922, against 69.062" in invoke(*CABLE, *COSTS)
    assert "No interval pays" in invoke(*CABLE, *COSTS, "--failure-cost", 1.55)
    assert "as often as you can" in invoke(*CABLE, *COSTS, "--inspection-cost", 0)
    assert "pays at no failure cost" in invoke(*CABLE, *COSTS, "--fail-degraded", 0.0005)


def test_what_does_not_exist_is_null():
    unpriced = json.loads(invoke(*CABLE, "--interval", 730, "--json"))
    assert unpriced["cost"] is None and unpriced["best_interval"] is None
    hopeless = json.loads(invoke(*CABLE, *COSTS, "--failure-cost", 1.45, "--json"))
    assert hopeless["best_interval"] is None and hopeless["cost"] == pytest.approx(1.45 * 6.9062, rel=1e-4)


def test_seasons_give_dates():
    only_july = "0,0,0,0,0,0,1,0,0,0,0,0"
    answer = json.loads(
        invoke(*CABLE, "--interval", 146.1, "--seasons", only_july, "--start", "2026-01-01", "--json")
    )
    assert answer["reduced_year"] == 31 and answer["reduced_interval"] == pytest.approx(12.4)
    assert answer["dates"][:3] == ["2026-07-14", "2026-07-26", "2027-07-08"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([*COSTS, "--degrade", -1], "--degrade is -1"),
        ([*COSTS, "--fail-good", "nan"], "--fail-good is nan"),
        ([*COSTS, "--failure-cost", "inf"], "--failure-cost is inf"),
        ([*COSTS, "--life", 0], "--life is 0. It must be a number above 0"),
        (["--interval", 0], "--interval is 0"),
        (["--interval", 20_000], "no inspection would fall in the life"),
        (["--failure-cost", 3], "Add --renewal-cost and --inspection-cost"),
        ([], "Give --interval"),
        ([*COSTS, "--seasons", "1,2,x"], "twelve numbers"),
        ([*COSTS, "--seasons", ",".join("0" * 12)], "0 in every month"),
        ([*COSTS, "--start", "2026-01-01"], "Give --seasons too"),
    ],
)
def test_impossible_parameters_are_named(arguments, words):
    with pytest.raises(UsageError, match=words):
        invoke(*CABLE, *arguments)
