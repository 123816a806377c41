"""Covariates of text, and a fit's summary and plots."""

import numpy as np
import pandas as pd
import pytest

from gridage import fit_weibull


def lives(count=4000):
    rng = np.random.default_rng(0)
    make = rng.choice(["Acme", "Bolt", ""], count, p=[0.6, 0.3, 0.1])
    age = 40 * (rng.exponential(size=count) / np.where(make == "Bolt", 2.5, 1)) ** (1 / 3)
    return np.minimum(age, 35), age < 35, make


def test_each_value_gets_a_ratio_and_a_blank_is_a_value():
    age, failed, make = lives()
    written = pd.Series(make).replace("", None).mask((make == "Bolt") & (age < 20), "bolt ")
    fit = fit_weibull(age, failed, covariates={"make": written})
    assert list(fit.effects) == ["make=Bolt", "make=(blank)"]
    for effect, truth in zip(fit.effects.values(), (2.5, 1), strict=True):
        assert effect.low < np.log(truth) < effect.high < effect.low + 0.4
    assert (fit.shape, fit.scale) == pytest.approx((3, 40), rel=0.04)
    assert "Against make=Acme" in fit.summary()


def test_a_value_with_no_failure_is_drawn_toward_the_reference():
    age, failed, make = lives(300)
    make[np.flatnonzero(~failed)[:3]] = "Rare"
    fit = fit_weibull(age, failed, covariates={"make": make})
    assert -2 < fit.coefficients["make=Rare"] < 0 < fit.effects["make=Rare"].high
    assert any("make=Rare" in warning for warning in fit.warnings)


def test_a_stray_word_among_numbers_is_refused():
    with pytest.raises(ValueError, match="plain numbers"):
        fit_weibull([5, 6, 7, 9], covariates={"load": ["1", "2", "high", "4"]})


def test_the_summary_and_the_plots():
    fit = fit_weibull([30, 30, 30, 32, 32, 41])
    assert all(words in repr(fit.summary()) for words in ("7.475", "34.37", "\n", "no survivors"))
    assert len([axes for axes in fit.plot().axes if axes.has_data()]) == 7
    assert len(fit.plot("hazard").axes) == 1
    with pytest.raises(ValueError, match="hazard"):
        fit.plot("hasard")
