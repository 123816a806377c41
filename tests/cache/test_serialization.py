"""Saved values come back as they were, or not at all."""

import json
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

from gridage.cache.saved_models import models_path, save_models, saved_models
from gridage.schemas.config.loading import parse_config
from gridage.schemas.outcome import Finding, Outcome
from gridage.schemas.warnings import Severity

FRAME = pd.DataFrame(
    {
        "text": pd.array(["č", None], "str"),
        "count": pd.array([1, None], "Int64"),
        "day": pd.to_datetime(["2024-01-01", None]),
        "mixed": [True, None],
        "kind": pd.Categorical(["a", "b"]),
    },
    index=[7, 3],
)


def test_every_kind_of_value_comes_back(tmp_path):
    shared = np.arange(24.0).reshape(2, 3, 4).transpose(1, 2, 0)[:, ::2]
    plain = {
        (1, "a"): [None, True, 1, float("inf"), {2}, date(2024, 2, 29), range(3), Severity.HIGH],
        "scalars": (np.float32(1.5), np.datetime64("2024-01-01")),
        "settings": parse_config("[classes.cable]\nrenewal_cost = 5"),
    }
    outcome = Outcome({"frame": FRAME}, [Finding("no_rows", "a", "b", [("file", 2)])])
    save_models(
        tmp_path, "key", {"plain": plain, "arrays": [shared, shared, np.zeros((0, 2))], "outcome": outcome}
    )
    back = saved_models(tmp_path, "key")
    assert repr(back["plain"]) == repr(plain)
    assert back["arrays"][0] is back["arrays"][1] and back["arrays"][2].shape == (0, 2)
    np.testing.assert_array_equal(back["arrays"][0], shared)
    assert back["arrays"][0].strides == shared.strides
    pd.testing.assert_frame_equal(back["outcome"].tables["frame"], FRAME)
    assert repr(back["outcome"].findings) == repr(outcome.findings)
    assert saved_models(tmp_path, "another key") == {}


def test_a_flipped_bit_is_never_read_as_another_value(tmp_path):
    values = {"numbers": np.arange(9.0), "words": ["cable", 2.5]}
    save_models(tmp_path, "key", values)
    path = models_path(tmp_path)
    whole = path.read_bytes()
    for place in range(len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1 << place % 8]) + whole[place + 1 :])
        assert repr(saved_models(tmp_path, "key")) in ("{}", repr(values))


@pytest.mark.parametrize(
    "node",
    [
        ["object", "pathlib", "Path", {}],
        ["object", "gridage.store.store", "Store", {}],
        ["object", "gridage.schemas.outcome", "Outcome", {"tables": None}],
    ],
)
def test_only_gridages_data_classes_with_their_own_fields_are_made(tmp_path, node):
    models_path(tmp_path).parent.mkdir()
    with zipfile.ZipFile(models_path(tmp_path), "w") as archive:
        archive.writestr("key", "key")
        archive.writestr("nodes.json", json.dumps([[node], {"made": [0]}]))
    assert saved_models(tmp_path, "key") == {}


def test_a_function_cannot_be_saved(tmp_path):
    with pytest.raises(TypeError, match="cannot be saved"):
        save_models(tmp_path, "key", {"rule": len})
