"""`gridage fit`, as a user runs it."""

import json

import pytest

from support import in_process, real_file

KEYS = "shape scale shape_se scale_se shape_low shape_high scale_low scale_high log_likelihood failures"


def fitted(*arguments):
    done = in_process("fit", *arguments, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "lives.csv").write_text(text)
        return tmp_path / "lives.csv"

    return write


def test_ages_alone_are_enough(table):
    result = fitted(table("Age\n30\n30\n30\n32\n32\n41\n"))
    assert {*KEYS.split(), "grade", "aic", "coefficients", "warnings"} <= set(result)
    assert (result["shape"], result["scale"], result["failures"]) == pytest.approx((7.474976, 34.36678, 6))
    assert "no survivors" in result["warnings"][0]


@pytest.mark.parametrize(("name", "failures"), [("valve_seats", 48), ("turbine_cracks", 94)])
def test_repeated_failures_and_intervals(name, failures):
    reference = json.loads(real_file("lifetimes/references.json").read_text())[name]
    result = fitted(real_file(f"lifetimes/{name}.csv"))
    assert result["failures"] == failures
    for key in ("shape", "scale", "log_likelihood", "shape_se", "scale_se"):
        assert result[key] == pytest.approx(reference[key], rel=1e-4)


def test_covariates():
    reference = json.loads(real_file("lifetimes/references.json").read_text())["insulator_string"]
    result = fitted(real_file("lifetimes/insulator_string.csv"), "--covariates", "pHCl, pH2SO4,HNO3")
    assert result["coefficients"] == pytest.approx(reference["with_covariates"]["coefficients"], rel=1e-4)
    assert result["aic"]["weibull"] == pytest.approx(10 - 2 * reference["with_covariates"]["log_likelihood"])


def test_an_open_bound_is_null(table):
    result = fitted(table("age,failed,entry_age\n61,1,60\n62.5,1,60\n63,0,61\n64,1,62\n66,1,63\n"))
    assert result["shape_low"] is None
    assert result["shape_high"] > result["shape"]


def test_the_summary_and_the_seven_plots(table, tmp_path):
    path = table("age;failed;count\n12,5;1;1\n19;1;2\n23;0;4\n31;1;1\n38;1;3\n45;0;2\n")
    done = in_process("fit", path, "--plots", tmp_path / "plots")
    assert (done.returncode, done.stderr) == (0, "")
    assert "Weibull fit to 7 failures" in done.stdout
    pictures = [path.read_bytes() for path in (tmp_path / "plots").iterdir()]
    assert len(set(pictures)) == 7
    assert all(picture.startswith(b"\x89PNG") for picture in pictures)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("age,failed\n12,1\n\n0,1\n30,0\n", [], ["line 4", "age 0"]),
        ("age,failed,entry_age\n12,1,0\n20,1,20\n30,0,0\n", [], ["line 3", "no time at risk"]),
        ("age,failed\n12,1\n-4,1\n", [], ["line 3"]),
        ("age,failed\n12,0\n20,0\n", [], ["nothing failed"]),
        ("age\n12\n20\n", ["--covariates", "salt"], ["salt"]),
    ],
)
def test_refusals_name_the_file_and_the_cause(table, text, options, words):
    done = in_process("fit", table(text), *options, "--json")
    assert (done.returncode, done.stdout) == (1, "")
    assert all(word in done.stderr for word in ["lives.csv", *words]), done.stderr


def test_weight_is_the_count(table):
    rows = [(5, 1, 3), (6, 0, 50), (9, 1, 2), (12, 0, 9)]
    weighted = fitted(table("age,failed,weight\n" + "".join(f"{a},{f},{n}\n" for a, f, n in rows)))
    expanded = fitted(table("age,failed\n" + "".join(f"{a},{f}\n" * n for a, f, n in rows)))
    assert (weighted["failures"], weighted["scale"]) == (5, pytest.approx(expanded["scale"]))
    assert not any("not used" in warning for warning in weighted["warnings"])


def test_unused_columns_are_named_with_the_nearest_known_one(table):
    path = table("age,failed,entry_ag,n,weight\n5,1,1,3,7\n6,0,2,5,2\n9,1,0,2,1\n12,0,3,9,4\n8,1,3,9,3\n")
    result = fitted(path, "--covariates", "weight")
    typo, others = result["warnings"][:2]
    assert '"entry_ag"' in typo and "entry_age" in typo
    assert others.startswith('Columns not used: "n".') and "count" in others
    assert (result["failures"], list(result["coefficients"])) == (3, ["weight"])
    assert "entry_ag" in in_process("fit", path).stdout


def test_a_covariate_of_text_is_compared_with_its_commonest_value(table):
    rows = [(4 + row * 37 % 29, row % 3 > 0, "Acme" if row % 5 > 1 else "Bolt") for row in range(60)]
    text = "".join(f"{age},{failed:d},{make},{make == 'Bolt':d}\n" for age, failed, make in rows)
    path = table("age,failed,make,is_bolt\n" + text)
    words, numbers = fitted(path, "--covariates", "make"), fitted(path, "--covariates", "is_bolt")
    assert words["references"] == {"make": "Acme"}
    assert words["effects"]["make=Bolt"] == pytest.approx(numbers["effects"]["is_bolt"])
