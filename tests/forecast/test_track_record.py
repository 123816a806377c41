"""The track record's benchmark, on a few simulated utilities, and its plain model on the public record."""

import importlib

import numpy as np
import pandas as pd
import pytest

from support import ROOT, real_file


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module


def test_a_study_of_totals_beats_the_five_year_mean_where_the_level_drifts(benchmark_module):
    track, years = benchmark_module("track_record"), np.arange(2012, 2021)
    counts = np.random.default_rng(0).poisson(2000 * np.outer([1, 1], 0.9 ** (years - 2012)))
    series = pd.DataFrame(counts, pd.Index(["a", "b"], name="utility"), pd.Index(years, name="year"), float)
    record = next(each for each in track.RECORDS if each.file == "water.csv")
    scores = track.compare(record, series, {"gridage": track.of_totals}, every=2).set_index("method")
    assert scores["forecasts"]["gridage"] == 2 * (4 + 2)
    assert scores["error"]["gridage"] < 0.5


def test_the_cases_and_the_plain_model_agree_with_a_separate_calculation(benchmark_module):
    track = benchmark_module("track_cases")
    record = next(each for each in track.RECORDS if each.file == "nz-electric.csv")
    series = track.series_of(real_file("track-record/nz-electric.csv").parent, record)
    cases = track.cases_of(series)
    scores = track.scores(cases, track.plain_local_level(series, cases, record))
    assert len(cases) == 553
    assert [scores[name] for name in ("error", "held", "interval score")] == pytest.approx(
        [0.95, 0.82, 0.92], abs=0.006
    )


def test_filed_forecasts_are_compared_on_what_was_known_before_the_filing(benchmark_module):
    """SAIDI doubles in the year of the filing, which the distributor foresaw, and no past year shows."""
    history = pd.DataFrame({"utility": "a", "year": range(2010, 2018), "saidi": [100] * 5 + [200] * 3})
    filed = pd.DataFrame({"utility": "a", "made": 2015, "year": [2016, 2017, 2018], "own_forecast": 200})
    errors = benchmark_module("track_record").against_filed(history, filed)
    assert errors.to_numpy() == pytest.approx(np.log([[2, 1, 2]] * 2), abs=0.05)
