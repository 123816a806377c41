import pandas as pd
import pytest

from gridage.schemas.columns import Column, Table
from gridage.schemas.tables import DIAGNOSTIC_TABLES, MAIN_TABLES, TABLES


def test_a_column_that_is_not_declared_is_an_error():
    table = Table("risks", "One row per asset.", (Column("risk", "number", "Its risk."),))
    assert table.conform(pd.DataFrame({"risk": [1]})).to_pylist() == [{"risk": 1.0}]
    with pytest.raises(KeyError, match="quantity"):
        table.conform(pd.DataFrame({"risk": [1], "quantity": [7]}))


def test_main_and_diagnostic_tables_are_declared_and_apart():
    assert {*MAIN_TABLES, *DIAGNOSTIC_TABLES} <= TABLES.keys()
    assert not set(MAIN_TABLES) & set(DIAGNOSTIC_TABLES)
