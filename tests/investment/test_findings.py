"""What a plan is warned of."""

from types import SimpleNamespace

import numpy as np

from gridage.investment.findings import _shows_ageing
from gridage.schemas.vocabulary import SYSTEM


def test_a_few_storms_in_the_year_under_way_do_not_hide_a_class_s_ageing():
    wear = SimpleNamespace(shape=3.6, covariance=SimpleNamespace(error=lambda _: 0.15))
    fleet = SimpleNamespace(model=SimpleNamespace(by_age={SYSTEM: wear}))
    wear_and_weather = np.array([[3, 6], [5, 2], [5, 2]])
    assert _shows_ageing(fleet, SimpleNamespace(expected=wear_and_weather[:, None, :]))
    assert not _shows_ageing(fleet, SimpleNamespace(expected=wear_and_weather[:, None, ::-1]))
