"""The usual codings of censoring."""

import pytest

from gridage.readers.strict import read_table
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.inputs import LIFETIMES

FAILED_BY_5, BETWEEN, FAILED_AT_9, WORKING_AT_20 = [0, 5, True], [5, 8, True], [9, -1, True], [20, -1, False]


def lifetimes(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    rows = read_table(tmp_path / "a.csv", LIFETIMES)
    return rows[["age", "age_upper", "failed"]].fillna({"age_upper": -1}).values.tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("age,age_upper\n,5\n5,8\n20,", [FAILED_BY_5, BETWEEN, WORKING_AT_20]),
        ("lower,upper\n-Inf,5\n5,8\n20,Inf", [FAILED_BY_5, BETWEEN, WORKING_AT_20]),
        ("age,age_upper\n9,\n20,inf", [FAILED_AT_9, WORKING_AT_20]),
        ("age,censoring\n5,left\n9,exact\n20,right-censored", [FAILED_BY_5, FAILED_AT_9, WORKING_AT_20]),
        ("age,age_upper,status\n5,8,I\n9,,F\n20,,S", [BETWEEN, FAILED_AT_9, WORKING_AT_20]),
        ("age,failed\n9,T\n20,F", [FAILED_AT_9, WORKING_AT_20]),
        ("age,censored\n9,F\n20,T", [FAILED_AT_9, WORKING_AT_20]),
        ("age,censored\n9,0\n20,1", [FAILED_AT_9, WORKING_AT_20]),
    ],
)
def test_codings_that_have_one_meaning(tmp_path, text, expected):
    assert lifetimes(tmp_path, text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("age,censored\n5,-1\n9,0", "ambiguous"),
        ("age,status\n5,2\n9,1\n11,2", "ambiguous"),
        ("age,censoring\n5,1\n9,0", "ambiguous"),
        ("age,age_upper\n5,8\n20,", "line 3.*still working"),
        ("age,age_upper,failed\n5,inf,1", "line 2.*infinite"),
    ],
)
def test_codings_that_are_refused(tmp_path, text, cause):
    with pytest.raises(UnreadableFile, match=cause):
        lifetimes(tmp_path, text)
