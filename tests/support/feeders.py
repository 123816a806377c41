"""Simulated failures by month and feeder, reviewed every month for feeders that have got worse."""

from itertools import pairwise

import numpy as np

from gridage.indices.review import worsened

PAST = 72


def monthly_failures(random, rates, *, clustered=False):
    """`rates[month, feeder]` are failures a year. All feeders share the seasons and the weather.

    Where failures are clustered, one in five brings a second on its feeder.
    """
    months = np.arange(len(rates))
    weather = (1 + 0.3 * np.sin(months * np.pi / 6)) * random.gamma(16, 1 / 16, len(months))
    first = random.poisson(rates / 12 * weather[:, None] / (1 + 0.2 * clustered))
    return (first + random.binomial(first, 0.2 * clustered)).astype(float)


def named_in(failures, month):
    """The feeders that are named in the review of the months before this one."""
    known = failures[: month - PAST].any(axis=0)
    return set(worsened(failures[month - PAST : month], np.full(PAST, 30.4), known).index)


def usual_rates(random, feeders, months):
    """Feeders differ widely: their failures a year follow a gamma law of mean 8 and shape 1.5."""
    return np.tile(random.gamma(1.5, 8 / 1.5, feeders), (months, 1))


def share_named(random, feeders, trials, **options):
    """How often a feeder with 20 failures a year, which triples for half a year, is named in that time."""
    named = 0
    for _ in range(trials):
        rates = usual_rates(random, feeders, PAST + 6)
        rates[:, 0] = [20] * PAST + [60] * 6
        failures = monthly_failures(random, rates, **options)
        named += any(0 in named_in(failures, PAST + month) for month in range(6, 0, -1))
    return named / trials


def false_alarms_a_year(random, feeders, years, **options):
    """How often a feeder that has not changed is named, when it was not named the month before."""
    failures = monthly_failures(random, usual_rates(random, feeders, PAST + 12 * years), **options)
    named = [named_in(failures, month) for month in range(PAST, len(failures) + 1)]
    return sum(len(now - before) for before, now in pairwise(named)) / years
