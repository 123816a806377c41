"""Duda and Gacek's cable, simulated event by event, to test the closed forms and the estimates against."""

import numpy as np


def run_interval(rates, degraded, days, rng, size=1.0):
    """Live through `days`, with every failure renewing the cable.

    Gives who ends degraded, and the cable and time of each failure.
    """
    degraded, time = degraded.copy(), np.zeros(len(degraded))
    cables, times = [], []
    while (time < days).any():
        to_failure = rng.exponential(size=len(time)) / (size * np.where(degraded, rates[2], rates[1]))
        to_degrading = np.where(degraded, np.inf, rng.exponential(size=len(time)) / rates[0])
        time = time + np.minimum(to_failure, to_degrading)
        within = time < days
        degraded[within] = (to_degrading < to_failure)[within]
        cables.append(np.flatnonzero(within & ~degraded))
        times.append(time[cables[-1]])
    return degraded, np.concatenate(cables), np.concatenate(times)
