"""Everything that commit 6e19933 released is still there. support/interface.py made both fixtures from it."""

import json
import zipfile
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import gridage
from gridage.schemas.warnings import CATALOGUE
from gridage.warehouse.publishing import open_warehouse
from support import interface

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "released.json").read_text())


def lost(released, present, path=""):
    """The paths to what `released` has, and `present` lacks or has changed."""
    if not isinstance(released, dict):
        return [] if released == present else [f"{path} was {released}, and is {present}"]
    return [
        fault
        for key, value in released.items()
        for fault in (lost(value, present[key], f"{path}/{key}") if key in present else [f"{path}/{key}"])
    ]


@pytest.fixture(scope="module")
def reopened(tmp_path_factory):
    """A run on the released store and cache, with no inbox to fall back on."""
    folder = tmp_path_factory.mktemp("released") / "project"
    zipfile.ZipFile(HERE / "project.zip").extractall(folder)
    (folder / "inbox").mkdir()
    return gridage.run(folder)


def test_a_loss_or_a_change_is_noticed():
    assert lost({"a": {"b": 1, "c": 2}, "d": {}}, {"a": {"b": 3}, "d": {}, "e": 0}) == [
        "/a/b was 1, and is 3",
        "/a/c",
    ]


@pytest.mark.parametrize(
    ("part", "present"),
    [
        ("commands", interface.commands),
        ("configuration", interface.configuration),
        ("inputs", interface.input_columns),
        ("python", interface.python_names),
    ],
)
def test_released_names_are_there(part, present):
    assert lost(RELEASED[part], present()) == []


def test_released_warning_codes_are_in_the_catalogue():
    assert set(RELEASED["warnings"]) - CATALOGUE.keys() == set()


def test_a_stored_project_opens_whole(reopened):
    with open_warehouse(reopened.output) as connection:
        assert lost(RELEASED["figures"], interface.stored_figures(connection)) == []
    assert reopened.held_back == {}


def test_tables_views_and_columns_keep_their_names_and_types(reopened):
    with open_warehouse(reopened.output) as connection:
        assert lost(RELEASED["warehouse"], interface.warehouse(connection)) == []
    for name in RELEASED["warehouse"].keys() & reopened.tables.keys():
        copy = pq.read_schema(reopened.output / "parquet" / f"{name}.parquet")
        assert set(RELEASED["warehouse"][name]) <= set(copy.names)


def test_json_keys_are_there(reopened):
    assert lost(RELEASED["json"], interface.json_keys(reopened.output.parents[1])) == []


def test_results_keep_the_attributes_that_the_manual_showed():
    fit = gridage.fit_weibull([12, 19, 23, 31, 38, 45], failed=[1, 1, 0, 1, 1, 0], weight=[1, 1, 1, 1, 1, 2])
    assert (fit.shape, fit.scale, *fit.shape_bounds) == pytest.approx((2.04, 43.1, 0.73, 4.21), rel=0.01)
    assert min(fit.shape_se, fit.scale_se, -fit.log_likelihood, *fit.scale_bounds) > 0
    assert (fit.coefficients, fit.effects) == ({}, {})
    assert len(fit.survival([20, 40])) == 3 and isinstance(fit.warnings, list)
    assert fit.diagnosis.grade and fit.diagnosis.aic
