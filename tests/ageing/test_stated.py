"""Stated curves, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import gamma

from gridage.ageing.stated import StatedCurve, stated_curve, stated_findings
from gridage.history.fleet_history import fleet_history
from gridage.schemas.config.loading import parse_config
from gridage.schemas.errors import GridageError
from support.histories import history_from_frames

PROFILE = pd.DataFrame(
    {
        "asset_id": ["old", "new"],
        "asset_class": "pole",
        "installed_on": ["1970-01-01", "2000-01-01"],
        "quantity": [4000, 6000],
    }
)


def due(year, shape=3.0, scale=70.0):
    """The profile's failures in a year."""
    ages = year - np.array([1970, 2000])
    return float(PROFILE["quantity"] @ (((ages + 1) / scale) ** shape - (ages / scale) ** shape))


def curve(keys, failures=None):
    config = parse_config(f"[classes.pole]\n{keys}")
    years = np.arange(2020, 2025)
    totals = failures and pd.DataFrame(
        {"year": years, "asset_class": "Pole", "failures": map(failures, years)}
    )
    fleet = fleet_history(history_from_frames(None, PROFILE, config=config, totals=totals))
    return stated_curve(fleet, 0, config.classes["pole"])


def test_a_mean_life_gives_the_scale_and_a_scale_needs_a_shape():
    assert curve("shape = 3.5\nmean_life = 45").scale == pytest.approx(45 / gamma(1 + 1 / 3.5))
    assert curve("shape = 3.5\nmean_life = 45\nscale = 60").scale == 60
    assert curve("mean_life = 45", due) is None
    with pytest.raises(GridageError, match="without a shape"):
        curve("scale = 60")


def test_a_stated_shape_is_scaled_to_the_filed_failures():
    found = curve("shape = 3", due)
    assert found.from_totals
    assert found.scale == pytest.approx(70, rel=1e-3)


def test_a_stated_scale_is_tested_against_the_filed_failures():
    nothing = np.zeros(0)
    assert stated_findings("pole", curve("shape = 3\nscale = 70", due), nothing, nothing, None) == []
    (finding,) = stated_findings("pole", curve("shape = 3\nscale = 50", due), nothing, nothing, None)
    assert f"against {sum(map(due, range(2020, 2025))):,.0f} filed failures" in finding.message


@pytest.mark.parametrize("mean", [0.3, 3, 30])
def test_a_right_curve_is_seldom_doubted_and_a_wrong_one_is(mean):
    rng = np.random.default_rng(0)
    expected = np.full(10, mean)

    def doubted(factor):
        counts = rng.poisson(expected * factor * rng.gamma(25, 1 / 25, (300, 10)))
        return np.mean([bool(stated_findings("a", StatedCurve(3, 50), n, expected, None)) for n in counts])

    assert doubted(1) < 0.03
    assert doubted(5) > 0.9


def test_a_stated_shape_outside_the_own_bounds_is_doubted():
    counts = np.full(5, 100.0)
    assert stated_findings("a", StatedCurve(3, None), counts, counts, (2.8, 2.5, 3.1)) == []
    assert (
        "2.00, with 95 %"
        in stated_findings("a", StatedCurve(3, None), counts, counts, (2, 1.8, 2.2))[0].message
    )
