"""The renewal waves of 10,000 poles with a mean life of 45 years, under Fazekas's kinds of build-out.

python examples/maintenance/staged_renewals.py
"""

import numpy as np

from gridage.planning.renewals import Life, expected_renewals, simulated_renewals

YEARS, POLES = 200, 10_000
LIFE = Life.with_mean(45, shape=3.5)
#: The first year, the last year and the share of the poles installed in them.
BUILD_OUTS = {
    "All at once": [(0, 0, 1.0)],
    "In three stages": [(0, 0, 0.5), (20, 20, 0.4), (50, 50, 0.1)],
    "Continuously": [(0, 0, 0.2), (1, 20, 0.35), (21, 30, 0.3), (31, 31, 0.15)],
}

print(f"In the long run, {POLES / LIFE.mean:.0f} poles are renewed a year.")
print("Build-out        peak year  expected  80 % of simulated fleets")
for name, stages in BUILD_OUTS.items():
    installed = np.zeros(YEARS)
    for first, last, share in stages:
        installed[first : last + 1] = share * POLES / (last - first + 1)
    expected = expected_renewals(LIFE, installed)
    peak = expected.argmax()
    runs = simulated_renewals(LIFE, installed, 100, np.random.default_rng(0))
    low, high = np.percentile(runs[:, peak], [10, 90])
    print(f"{name:16} {peak:9} {expected[peak]:9.0f}  {low:.0f} to {high:.0f}")
