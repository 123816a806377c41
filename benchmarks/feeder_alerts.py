"""How often a feeder that triples its failures is named, and how many false alarms a year brings.

The networks are simulated, and reviewed every month. Run: python benchmarks/feeder_alerts.py
"""

import numpy as np
import pandas as pd
import shared  # noqa: F401
from scipy.stats import poisson

from gridage.indices.review import HIGHEST_CHANCE, LIMIT
from support.feeders import false_alarms_a_year, share_named


def best_case(feeders: int, clustered: bool) -> float:
    """The share that Poisson's test names, if it knows the rate, the weather and the first failures."""
    usual = 10 / (1 + 0.2 * clustered)
    return poisson.sf(poisson.isf(min(LIMIT / feeders, HIGHEST_CHANCE), usual), 3 * usual)


if __name__ == "__main__":
    rows = []
    for feeders in (10, 50, 200, 1000):
        for clustered in (False, True):
            random = np.random.default_rng([1, feeders, clustered])
            named = share_named(random, feeders, 200, clustered=clustered)
            alarms = false_alarms_a_year(random, feeders, 60, clustered=clustered)
            rows.append({"feeders": feeders, "clustered": clustered, "named": named, "false_alarms": alarms})
            rows[-1]["best_case"] = best_case(feeders, clustered)
    print(pd.DataFrame(rows).round(2).to_string(index=False))
