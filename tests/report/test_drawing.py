"""Axes, marks and numbers."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridage.report.charts.axes import log_axis, tight_axis, value_axis
from gridage.report.charts.chart import Chart, Series
from gridage.report.charts.drawing import LABEL_GAP, draw
from gridage.report.wording import label
from gridage.schemas.numbers import figure, in_words, percent, rounded
from gridage.schemas.text import listed

positive = st.lists(st.floats(1e-9, 1e12), min_size=1, max_size=8).map(np.array)


def chart_of(*series):
    return Chart("name", "Title", "Year", "Minutes", series)


@settings(derandomize=True, deadline=None)
@given(positive)
def test_an_axis_holds_its_values_and_has_distinct_ticks(values):
    for axis in (value_axis(values, 6), tight_axis(values, 0, integers=False), log_axis(values)):
        places = axis.place([*values, *axis.ticks])
        assert (places > -1e-3).all() and (places < 100 + 1e-3).all()
        assert 2 <= len(axis.ticks) <= 9


def test_ticks_are_round():
    assert list(value_axis(np.array([163.3]), 6).ticks.values()) == ["0", "50", "100", "150", "200"]
    assert list(value_axis(np.array([2.4e6]), 3).ticks.values()) == ["0", "1 M", "2 M", "3 M"]
    assert list(tight_axis(np.array([2024.0, 2025]), 0.5, integers=True).ticks.values()) == ["2024", "2025"]
    assert list(log_axis(np.array([8.0, 60])).ticks.values()) == ["10", "20", "50"]


def test_a_line_breaks_at_a_missing_value_and_a_lone_value_still_shows():
    marks = draw(chart_of(Series("a", "line", [0.0, 1, 2, 3, 4], [0, 50, np.nan, np.nan, 100]))).marks
    assert re.findall(r'<path d="([^"]*)"', marks) == ["M0.00,100.00 25.00,50.00"]
    assert '<circle cx="100.00%" cy="0.00%"' in marks


def test_bars_stack():
    marks = draw(chart_of(Series("a", "bars", [1, 2], [20, 60]), Series("b", "bars", [2], [40]))).marks
    boxes = re.findall(r' y="([\d.]+)%" width="[\d.]+%" height="([\d.]+)%"', marks)
    assert boxes == [("80.00", "20.00"), ("40.00", "60.00"), ("0.00", "40.00")]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 100), min_size=1, max_size=6))
def test_labels_at_the_ends_of_lines_never_overlap(ends):
    series = [
        Series(str(number), kind, [1, 2], [50, end], [50, end] if kind == "band" else None)
        for number, end in enumerate(ends)
        for kind in ("band", "line")
    ]
    labels = draw(chart_of(*series), large=True).ends
    places = [each.text_at for each in labels]
    assert len(places) == len(ends)
    assert (np.diff(places) > LABEL_GAP - 1e-9).all()
    assert (np.diff([each.line_at for each in labels]) >= 0).all()
    assert places[0] >= 0 and places[-1] <= 100 + 1e-9


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (figure(99.96), "100"),
        (figure(0.012345), "0.0123"),
        (figure(float("nan")), "–"),
        (rounded(1_234_567), "1,230,000"),
        (in_words(999_999), "1 million"),
        (in_words(10_660_000), "10.7 million"),
        (percent(0.0004), "under 0.1 %"),
        (percent(0.9996), "over 99.9 %"),
        (percent(0.996), "99.6 %"),
        (percent(1), "100 %"),
        (label("overhead_line"), "Overhead line"),
        (label("lv_cable"), "lv cable"),
        (label("PVC_x"), "PVC_x"),
        (listed(list("abcdef")), "a, b, c and 3 more"),
    ],
)
def test_numbers_and_names_read_well(written, expected):
    assert written.replace("\xa0", " ") == expected
