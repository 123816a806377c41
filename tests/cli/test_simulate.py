import json

import numpy as np
import pandas as pd
import pytest

from gridage.schemas.errors import GridageError, UnreadableFile, UsageError
from support import in_process
from support.commands import invoke

RENEWALS = ["simulate", "renewals", "--shape", 3.5, "--runs", 50]
POLE = [*RENEWALS, "--mean-life", 45]
HEADER = "measuring_point,point_weight,defect,defect_weight,mtbf_years,deadline_years,cost\n"
TWO_POINTS = HEADER + "Arm,3,Rust,1,10,1,100\narm,,Bent,4,20,0.5,300\nFoot,1,=Crack(),7,40,2,900\n"


def renewals(*arguments):
    return json.loads(invoke(*arguments, "--json"))


def condition(tmp_path, text, *arguments):
    (tmp_path / "modes.csv").write_text(text)
    return invoke("simulate", "condition", tmp_path / "modes.csv", "--poles", 300, "--years", 20, *arguments)


def test_one_off_installation(tmp_path):
    done = in_process(
        *POLE, "--years", 200, "--units", 1000, "--json", "--csv", "r.csv", "--plots", ".", cwd=tmp_path
    )
    answer = json.loads(done.stdout)
    for name, tolerance in (("expected", 0.5), ("simulated", 12)):
        assert np.cumsum(answer[name])[[24, 49, 99, 199]] == pytest.approx(
            [84.7, 654, 1768, 3994], abs=tolerance
        )
    assert pd.read_csv(tmp_path / "r.csv")["expected"].tolist() == pytest.approx(answer["expected"])
    assert (tmp_path / "renewals.png").read_bytes().startswith(b"\x89PNG")


def test_a_span_shares_its_units_with_both_ends_included():
    answer = renewals(
        *RENEWALS, "--shape", 1, "--scale", 10, "--years", 6, "--install", "0:100, 2-4:30,5-6:8"
    )
    assert answer["expected"] == pytest.approx([10, 10, 11, 12, 13, 13.4], rel=1e-4)
    assert "4.00 units are installed after" in answer["warnings"][0]


def test_a_schedule_in_calendar_years_with_costs():
    text = invoke(*POLE, "--install", "1970:1000", "--first-year", 1970, "--years", 50, "--renewal-cost", 2)
    assert (
        "2018–2019" in text and "654" in text and "settle at 22.2 a year" in text and "Expected cost" in text
    )


def test_an_exponentiated_weibull_life_by_its_mean():
    assert renewals(*RENEWALS, "--shape", 1, "--exponent", 2, "--mean-life", 15)["scale"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--shape", 0], "--shape is 0"),
        (["--mean-life", -45], "--mean-life is -45"),
        (["--mean-life", 1e-9], "renewed over"),
        (["--scale", 50], "either --mean-life or --scale"),
        (["--units", 0], "--units is 0"),
        (["--units", 1e7, "--runs", 1000], "Lower --runs"),
        (["--units", 5, "--install", "0:5"], "not both"),
        (["--install", "0:5,,"], "YEAR:UNITS"),
        (["--install", "0:many"], "YEAR:UNITS"),
        (["--install", "9-3:5"], "ends before it starts"),
        (["--install", "0:-5"], "is -5"),
        (["--install", "1970:5"], "--first-year"),
    ],
)
def test_impossible_renewals_are_named(arguments, words):
    with pytest.raises(UsageError, match=words):
        invoke(*POLE, *arguments)


def test_the_illustration_runs_and_says_what_it_is(tmp_path):
    table = tmp_path / "defects.csv"
    assert "illustration" in invoke("simulate", "defect-table", table)
    assert pd.read_csv(table)["note"].str.contains("illustration").sum() == 83
    with pytest.raises(GridageError, match="already exists"):
        invoke("simulate", "defect-table", table)
    answer = json.loads(invoke("simulate", "condition", table, "--poles", 200, "--json", "--plots", tmp_path))
    none, deadline, by_condition = (answer[name] for name in ("no_repair", "deadline", "condition_based"))
    assert answer["modes"] == 83 and len(none["year"]) == 50
    assert none["index_mean"][-1] < deadline["index_mean"][-1] < by_condition["index_mean"][-1]
    assert set(deadline["correlation"]) == {"mean", "p20", "p5", "p1", "poles"}
    assert len(list(tmp_path.glob("*.png"))) == 5


def test_weights_are_relative_within_and_between_points(tmp_path):
    answer = json.loads(condition(tmp_path, TWO_POINTS, "--shape", 1, "--poles", 50_000, "--json"))
    intact = np.exp(-20 / np.array([10, 20, 40]))
    assert answer["no_repair"]["index_mean"][-1] == pytest.approx(intact @ [15, 60, 25], abs=0.6)


def test_the_same_table_saved_otherwise_gives_the_same_numbers(tmp_path):
    other = (
        "Point;Point weight;Mode;Weight;MTBF;Deadline (months);Repair cost\n"
        "Foot;0,25;=Crack();1;40;24;900\nArm;0,75;Bent;0,8;20;6;300\nArm;0,75;Rust;0,2;10;12;100\n"
    )
    first, second = (
        json.loads(condition(tmp_path, text, "--json"))["deadline"] for text in (TWO_POINTS, other)
    )
    assert first["cost"] == second["cost"] and first["index_mean"] == pytest.approx(second["index_mean"])


def test_names_stay_text(tmp_path):
    text = condition(
        tmp_path,
        TWO_POINTS.replace("Rust", "[bold]Rust"),
        "--csv",
        tmp_path / "y.csv",
        "--modes-csv",
        tmp_path / "m.csv",
    )
    modes, years = pd.read_csv(tmp_path / "m.csv"), pd.read_csv(tmp_path / "y.csv")
    assert "[bold]Rust" in text and "'=Crack()" in set(modes["defect"])
    assert len(years) == 60 and years["cost"].sum() == modes["repair_cost"].sum()


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("Arm,1,Rust,1,0,1,100", "line 2.*mtbf_years"),
        ("Arm,1,Rust,1,10,1,-5", "line 2.*cost"),
        ("Arm,1,Rust,1,10,,100", "line 2: give the deadline"),
        ("Arm,,Rust,1,10,1,100", "line 2: this measuring point has no point_weight"),
        ("Arm,1,Rust,1,10,1,100\nArm,2,Bent,1,10,1,100", "line 3: point_weight differs"),
        ("Arm,0,Rust,1,10,1,100", "point_weight is 0 throughout"),
        ("Arm,1,Rust,0,10,1,100", "defect_weight is 0 on every row"),
        ("Arm,1,Rust,1,10,1,100\nARM,1,rust,1,10,1,100", "line 3: this defect is already listed"),
    ],
)
def test_an_impossible_mode_is_named_by_its_line(tmp_path, rows, words):
    with pytest.raises(UnreadableFile, match=words):
        condition(tmp_path, HEADER + rows + "\n")


def test_impossible_fleets_are_refused(tmp_path):
    for arguments, words in (
        (["--detection", 0], "--detection is 0"),
        (["--degraded-below", 150], "at most 100"),
        (["--poles", 10**9], "Simulate fewer poles"),
        (["--csv", tmp_path / "modes.csv"], "different files"),
    ):
        with pytest.raises(UsageError, match=words):
            condition(tmp_path, TWO_POINTS, *arguments)
    assert (tmp_path / "modes.csv").read_text() == TWO_POINTS
