"""Write the three files that the tutorial starts from, as a company's own systems would export them.

    python examples/tutorial_exports.py FOLDER

Every asset, outage and inspection is simulated.
"""

import sys
from pathlib import Path

from gridage.demo.record_keeping import USUAL_RECORDS, as_kept
from gridage.demo.utility import simulate_utility

FAULT_LOG = {
    "outage_id": "Incident No",
    "started_at": "Time Off",
    "duration_minutes": "Duration (min)",
    "customers": "Customers Off",
    "cause": "Cause",
    "device_id": "Protective device",
    "asset_id": "Plant No",
}
REGISTER = {
    "asset_id": "Plant No",
    "asset_class": "Type",
    "installed_on": "Commissioned",
    "retired_on": "Removed",
    "length_km": "Length (m)",
    "feeder_id": "Feeder",
    "parent_id": "Fed from",
    "device": "Device",
    "normally_open": "Normally open",
    "connected_customers": "Connected customers",
}
INSPECTIONS = {"asset_id": "Plant No", "inspected_on": "Inspected", "state": "Condition"}


def main(folder: Path) -> None:
    utility = as_kept(simulate_utility(assets=4000, years=10, feeders=True), USUAL_RECORDS)
    register = utility.assets.assign(length_km=(1000 * utility.assets["length_km"]).round())
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame, headers, dates in (
        ("register.csv", register, REGISTER, "%d/%m/%Y"),
        ("faults-2016-2025.csv", utility.outages, FAULT_LOG, "%d/%m/%Y %H:%M"),
        ("inspections.csv", utility.conditions, INSPECTIONS, "%d/%m/%Y"),
    ):
        export = frame[list(headers)].rename(columns=headers)
        export.to_csv(folder / name, sep=";", index=False, date_format=dates, float_format="%.0f")
    print(f"Three simulated exports are in {folder}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
