"""Which round of inspections keeps a pole fleet cheapest? The defect table and the costs are made up.

gridage simulate defect-table defects.csv
python examples/maintenance/pole_inspection_rounds.py defects.csv
"""

import sys
from pathlib import Path

from gridage.planning.condition_index import simulate_condition
from gridage.planning.defect_modes import read_defect_modes
from gridage.planning.defects import Practice

POLES, YEARS, INSPECTION_COST = 1000, 50, 60

_, modes = read_defect_modes(Path(sys.argv[1]), shape=3.5)
ways = {"Repair by deadline": ("deadline", Practice())}
for gap in (1, 2, 4, 8):
    ways[f"Inspect every {gap} years"] = ("condition_based", Practice(gap, INSPECTION_COST))

print("A pole in a mean year   index %  defects  cost")
for name, (policy, practice) in ways.items():
    years = simulate_condition(modes, policy, practice, POLES, YEARS, seed=0).by_year
    defects, cost = years["defects"].mean() / POLES, years["cost"].mean() / POLES
    print(f"{name:22} {years['index_mean'].mean():8.1f} {defects:8.2f} {cost:5.0f}")
