import runpy

import pytest

from support import ROOT


def test_regions_intervals_and_the_chances_of_missing_targets_come_true():
    """A quick version of the benchmark, whose bounds allow for its few utilities."""
    benchmark = runpy.run_path(ROOT / "benchmarks/region_calibration.py")
    cases = benchmark["study_of"]("Fifteen years of records", utilities=2, assets=3000, futures=8)
    [figures] = benchmark["intervals"](cases, "kind").itertuples()
    assert 75 < figures.saidi < 92 and 75 < figures.saifi < 92 and abs(figures.saidi_bias) < 15
    for _, side in cases.dropna(subset="chance").groupby(cases["chance"] > 0.5):
        assert side["missed"].mean() == pytest.approx(side["chance"].mean(), abs=0.12)
