"""Damaged files are read or held back. `benchmarks/fuzz.py` tries many more."""

import math

import pytest

from gridage.readers.parsing.numbers import duration_minutes
from support.exports import read
from support.fuzzing import TARGETS, read_damaged

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("target", TARGETS)
def test_seeded_damage(target):
    for number in range(1, 31):
        read_damaged(target, number)


@pytest.mark.parametrize(("target", "number"), [("durations", 1009100), ("text", 1007280), ("text", 1060211)])
def test_thousands_of_columns(target, number):
    """Each column, and each cell that might be a header, took calls of its own."""
    read_damaged(target, number)


def test_a_column_of_customer_numbers_over_no_whole_row():
    read_damaged("text", 1038330)


@pytest.mark.parametrize("number", [1172520, 5002740, 5005980])
def test_numbers_whose_product_overflows(number):
    read_damaged("json", number)


def test_a_long_run_of_digits_is_no_duration():
    """Searching it took time by the square of its length."""
    assert math.isnan(duration_minutes("9" * 100_000 + "x"))
    assert math.isnan(duration_minutes("1" * 101 + "min"))


def test_columns_of_customers_over_no_whole_row():
    export = read("Start|Customers||Cause\n|Town|Country|\n2024-01-01|1\n")
    assert "unexpected" not in (export.held_back or "")
