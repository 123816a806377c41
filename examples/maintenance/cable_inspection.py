"""How often to inspect Duda and Gacek's medium-voltage cable, over 30 years.

python examples/maintenance/cable_inspection.py
"""

import numpy as np

from gridage.planning.inspection import Costs, Rates, appraise
from gridage.planning.seasons import inspection_dates

LIFE = 10_950  # Days.
CABLE = Rates(degrade=0.0002, fail_good=0.0005, fail_degraded=0.002)
#: Made up: failures by month, with a summer peak.
SEASONS = np.array([2, 2, 2, 3, 4, 6, 8, 8, 5, 3, 2, 2.0])

print("Failures in 30 years")
print("fail_degraded  interval  no inspection  exact count  paper's count")
for fail_degraded, interval in ((0.001, 365), (0.002, 730), (0.005, 365), (0.01, 730)):
    found = appraise(CABLE._replace(fail_degraded=fail_degraded), None, LIFE, interval)
    print(
        f"{fail_degraded:13} {interval:9} {found['failures_without']:14.4f}"
        f" {found['failures']:12.4f} {found['failures_paper']:14.4f}"
    )

print("\nWhere a preventive renewal costs 1 and an inspection 0.1")
for failure_cost in (1.45, 1.55, 10, 100):
    found = appraise(CABLE, Costs(failure_cost, renewal=1, inspection=0.1), LIFE)
    if found["best_interval"] is None:
        verdict = f"no interval pays until it costs {found['break_even_failure_cost']:.2f}"
    else:
        verdict = (
            f"every {found['best_interval']:.1f} days costs {found['cost']:.3f},"
            f" against {found['cost_without']:.3f}"
        )
    print(f"A failure costs {failure_cost}: {verdict}")

dates = inspection_dates(SEASONS, found["best_interval"], np.datetime64("2026-01-01"), 6)
print("\nWith a summer peak, the last of these gives the dates", *dates)
