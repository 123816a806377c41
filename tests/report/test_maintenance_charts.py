import numpy as np
import pandas as pd

from gridage.report.charts.maintenance import (
    inspection_cost_chart,
    inspection_failures_chart,
    replacement_wave_chart,
)

WAVE = pd.DataFrame(
    {
        "asset_class": ["cable", "cable", "pole"],
        "year": [2026, 2027, 2026],
        "share": [0.01, 0.02, 0.5],
        "cost": [5, 10, 7.0],
    }
)
CURVE = pd.DataFrame(
    {"interval_days": [100, 200, 400], "failures": [1, 2, 3], "failures_paper": [-1, 1, 2], "cost": [9, 7, 8]}
).assign(failures_without=4, cost_without=10)


def drawn(chart):
    return {series.label: (series.kind, list(series.y)) for series in chart.series}


def test_the_wave_stacks_costs_only_where_every_class_has_them():
    assert drawn(replacement_wave_chart(WAVE)) == {"cable": ("bars", [5, 10]), "pole": ("bars", [7])}
    unpriced = replacement_wave_chart(WAVE.assign(cost=[5, 10, np.nan]))
    assert drawn(unpriced) == {"cable": ("line", [1, 2]), "pole": ("line", [50])}


def test_the_best_interval_is_marked_where_there_is_one():
    assert drawn(inspection_cost_chart(CURVE, 200))["Best interval"] == ("points", [7])
    assert "Best interval" not in drawn(inspection_cost_chart(CURVE, np.nan))


def test_the_papers_count_is_not_drawn_below_zero():
    np.testing.assert_equal(drawn(inspection_failures_chart(CURVE))["The paper's count"][1], [np.nan, 1, 2])
