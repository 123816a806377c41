import numpy as np
import pytest
from scipy.optimize import minimize

from gridage.planning.inspection_rates import InspectionSpans, SpanEnding, estimate_rates
from support.cables import run_interval

TRUTH = (2e-4, 5e-5, 6e-4)


def simulated_spans(count, rates=TRUTH):
    rng = np.random.default_rng(0)
    degraded, days, size = (
        rng.random(count) < 0.2,
        rng.uniform(400, 2500, count),
        rng.lognormal(0, 0.5, count),
    )
    ends_degraded, cables, times = run_interval(rates, degraded, days, rng, size)
    ending = np.where(rng.random(count) < 0.3, SpanEnding.CUT_SHORT, ends_degraded.astype(int))
    ending[cables] = SpanEnding.FAILED
    np.minimum.at(days, cables, times)
    return InspectionSpans(degraded, days, ending, size)


def test_the_rates_are_recovered_where_a_plain_ratio_is_far_out():
    spans = simulated_spans(200_000)
    assert estimate_rates(spans) == pytest.approx(TRUTH, rel=0.04)
    plain = (
        spans.count_of(degraded=False, ending=SpanEnding.FAILED)
        / (spans.days * spans.size)[~spans.degraded].sum()
    )
    assert plain > 1.8 * TRUTH[1]


def test_the_estimate_is_the_maximum_of_the_papers_likelihood():
    spans = simulated_spans(5000)

    def loss(logs):
        degrade, good, bad = np.exp(logs[0]), np.exp(logs[1]) * spans.size, np.exp(logs[2]) * spans.size
        p0, stay = np.exp(-(degrade + good) * spans.days), np.exp(-bad * spans.days)
        p1 = degrade / (degrade + good - bad) * (stay - p0)
        from_good = np.choose(spans.ending, [p0, p1, good * p0 + bad * p1, p0 + p1])
        from_degraded = stay * np.where(spans.ending == SpanEnding.FAILED, bad, 1)
        return -np.log(np.where(spans.degraded, from_degraded, from_good)).sum()

    found = minimize(loss, np.log(TRUTH), method="Nelder-Mead", options={"xatol": 1e-6})
    assert estimate_rates(spans) == pytest.approx(np.exp(found.x), rel=0.003)


def test_good_assets_that_never_fail():
    rates = estimate_rates(simulated_spans(50_000, (2e-4, 1e-15, 6e-4)))
    assert rates.fail_good < 3e-6 and rates.fail_degraded == pytest.approx(6e-4, rel=0.05)
