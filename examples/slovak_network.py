"""The overhead network of a Slovak study of ageing and SAIDI, as a consistency check on its Table III.

    python examples/slovak_network.py FOLDER

The paper gives the network's length and customers, the size of a failure, and three rows of results. Its
age profile, coefficients and renewal rate cannot be read, so they are assumed below. The failure rate is
calibrated to the first two rows. This script writes records that follow it, and gridage fits them and
forecasts. Only the third row's SAIFI and SAIDI are then a check. The records are simulated.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import gridage

# From the paper.
KM = 5000
CUSTOMERS = 100_000
CUSTOMERS_PER_FAILURE = 300
MINUTES_PER_FAILURE = 90
TABLE_III = {
    "2010": (1.07, 97, 27.2),
    "2020, no renewal": (1.37, 123, 37.2),
    "2020, oldest first": (1.16, 104, 30.6),
}

# Assumed. The failure rate is a + b·age, the form of the paper's linear regression.
RENEWED_A_YEAR = 0.01
AGE_PROFILE_SHAPE = 1.68  # Of a Weibull curve, chosen so that this renewal gives the paper's mean age.
YEARS = range(2001, 2011)

CONFIG = f"""\
[network]
name = "Slovak overhead network (simulated)"
customers = {CUSTOMERS}
observed_from = {YEARS[0]}-01-01
observed_to = {YEARS[-1]}-12-31

[causes]
SYSTEM = ["Wear"]
OFFSET = ["Third party"]

[[scenarios]]
name = "oldest_first"
policy = "oldest_first"
share = {RENEWED_A_YEAR}
"""
END = pd.Timestamp(f"{YEARS[-1] + 1}-01-01")


def ages() -> np.ndarray:
    """The age of each 1 km section at the end of 2010."""
    quantiles = (-np.log1p(-(np.arange(KM) + 0.5) / KM)) ** (1 / AGE_PROFILE_SHAPE)
    return np.minimum(quantiles * TABLE_III["2010"][2] / quantiles.mean(), 100)


def calibrated_rate() -> tuple[float, float]:
    """a and b, in failures a km and year, from the SAIFI of 2010 and of 2020 with no renewal."""
    (saifi_then, _, mean_age), (saifi_later, _, _), _ = TABLE_III.values()
    then, later = np.array([saifi_then, saifi_later]) * CUSTOMERS / CUSTOMERS_PER_FAILURE / KM
    slope = (later - then) / 10
    return then - slope * (mean_age - 0.5), slope


def outages() -> pd.DataFrame:
    """Each year has its expected number of failures, spread evenly over the sections' hazard."""
    constant, slope = calibrated_rate()
    rng = np.random.default_rng(0)
    parts = []
    for year in YEARS:
        age = ages() - (YEARS[-1] - year) - 0.5
        for cause, hazard in (("Wear", slope * age), ("Third party", constant)):
            running = np.cumsum(np.where(age > 0, hazard, 0))
            section = np.searchsorted(running, np.arange(rng.random(), running[-1]))
            days = 365 * (1 - rng.random(len(section)) * np.minimum(age[section] + 0.49, 1))
            started = pd.Timestamp(f"{year}-01-01") + pd.to_timedelta(days, "D").floor("min")
            parts.append(pd.DataFrame({"started_at": started, "cause": cause, "asset_id": section}))
    sizes = {"customers": CUSTOMERS_PER_FAILURE, "duration_minutes": MINUTES_PER_FAILURE}
    return pd.concat(parts).sort_values("started_at").assign(**sizes)


def write_project(folder: Path) -> None:
    installed = (END - pd.to_timedelta(ages() * 365.25, "D")).date
    assets = pd.DataFrame({"asset_id": range(KM), "asset_class": "line", "installed_on": installed})
    for kind, frame in (("assets", assets.assign(length_km=1)), ("outages", outages())):
        (folder / "inbox" / kind).mkdir(parents=True, exist_ok=True)
        frame.to_csv(folder / "inbox" / kind / f"{kind}.csv", index=False)
    (folder / "gridage.toml").write_text(CONFIG)


def results(folder: Path) -> list[tuple[float, float, float]]:
    """SAIFI, SAIDI and mean age, for each row of the table."""
    tables = folder / "output" / "parquet"
    measured = pd.read_parquet(tables / "reliability_indices.parquet").set_index("year").loc[2010]
    lines = pd.read_parquet(tables / "forecast_by_class.parquet").query(
        "year == 2020 and asset_class == 'line'"
    )
    ahead = lines.set_index("scenario").loc[["no_renewal", "oldest_first"], ["saifi", "saidi", "mean_age"]]
    age = pd.read_parquet(tables / "asset_risk.parquet")["age"].mean()
    return [(measured["saifi"], measured["saidi"], age), *ahead.itertuples(index=False)]


def main(folder: Path) -> None:
    if folder.exists() and any(folder.iterdir()):
        sys.exit(f"{folder} is not empty. Name a new folder.")
    write_project(folder)
    gridage.run(folder)
    print("| | SAIFI: paper | gridage | SAIDI: paper | gridage | Mean age: paper | gridage |")
    print("| --- " * 7 + "|")
    for (label, paper), ours in zip(TABLE_III.items(), results(folder), strict=True):
        cells = (
            f"{theirs} | {own:.{digits}f}" for theirs, own, digits in zip(paper, ours, (3, 1, 1), strict=True)
        )
        print(f"| {label} | {' | '.join(cells)} |")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Usage: python examples/slovak_network.py FOLDER")
    main(Path(sys.argv[1]))
