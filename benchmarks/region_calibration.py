"""Hold the regions' forecasts and the chances of missing targets against simulated futures.

    python benchmarks/region_calibration.py [--utilities 30] [--assets 10000] [--futures 20] [--seed 0]

Each utility has five regions that differ in age and weather, and gridage sees only its records. Each region
has targets for SAIDI and SAIFI, from 0.7 to 1.6 times its mean of the last five years. The simulator, which
shares no code with the forecast, then lives through the next ten years many times: with no renewal, and with
gridage's plan for the oldest 2 % a year.
"""

from __future__ import annotations

import argparse
import tomllib
from typing import Any

import numpy as np
import pandas as pd

from gridage import Study
from gridage.demo.network import LAST_YEAR, REGIONS
from gridage.demo.utility import Utility, simulate_utility

YEARS = list(range(LAST_YEAR + 1, LAST_YEAR + 11))
STRICTNESS = (0.7, 0.85, 1.0, 1.15, 1.35, 1.6)
COLUMNS = {"failures": "failures", "saifi": "region_saifi", "saidi": "region_saidi"}
CHANCES = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)

#: The simulator's options for each kind of utility, beside regions that differ.
UTILITIES: dict[str, dict[str, Any]] = {
    "Fifteen years of records": {},
    "Five years of records": {"years": 5},
    "A wandering level": {"level_walk": 0.07},
}


def targets_of(utility: Utility, rng: np.random.Generator) -> list[dict[str, Any]]:
    """Targets that are set from the records alone, as a regulator would."""
    outages = utility.outages.query(
        f"not planned and duration_minutes > 3 and started_at >= '{LAST_YEAR - 4}'"
    )
    served = utility.regional_customers.query(f"year == {LAST_YEAR}").set_index("region")["customers"]
    amounts = {"saifi": outages["customers"], "saidi": outages["customers"] * outages["duration_minutes"]}
    return [
        {
            "region": region,
            "measure": measure,
            "values": {year: float(mean * rng.choice(STRICTNESS)) for year in YEARS},
        }
        for measure, amount in amounts.items()
        for region, mean in (amount.groupby(outages["region"]).sum() / served / 5).dropna().items()
    ]


def cases(utility: Utility, futures: int) -> pd.DataFrame:
    """A row for each scenario, year, region and measure: what was forecast, and how the futures came out."""
    config = tomllib.loads(utility.config_text) | {
        "scenarios": [],
        "targets": targets_of(utility, np.random.default_rng(utility.seed)),
    }
    study = Study.from_frames(
        utility.outages, utility.assets, utility.conditions, utility.regional_customers, config=config
    )
    parts = []
    for scenario, keys in {"No renewal": {}, "The oldest 2 % a year": {"share": 0.02}}.items():
        result = study.forecast(**keys)
        plan = result.table("renewal_plan") if keys else None
        lived = utility.futures(futures, plan=plan, by_region=True, seed=len(parts))
        index = pd.MultiIndex.from_product([YEARS, REGIONS], names=["year", "region"])
        forecast = result.table("forecast_by_region").set_index(index.names).reindex(index)
        for measure, column in COLUMNS.items():
            outcomes = getattr(lived, measure).reshape(futures, -1)
            target = (
                result.table("target_outlook")
                .query("measure == @measure")
                .set_index(index.names)
                .reindex(index)
            )
            low, high, value = (
                each.to_numpy(float)
                for each in (forecast[f"{column}_p10"], forecast[f"{column}_p90"], target["target_value"])
            )
            figures = {
                "expected": forecast[column],
                "outcome": outcomes.mean(axis=0),
                "held": ((low <= outcomes) & (outcomes <= high)).mean(axis=0),
                "chance": target["chance_missed"],
                "missed": np.where(np.isnan(value), np.nan, (outcomes > value).mean(axis=0)),
            }
            parts.append(pd.DataFrame(figures).reset_index().assign(scenario=scenario, measure=measure))
    return pd.concat(parts)


def study_of(kind: str, utilities: int, assets: int, futures: int, seed: int = 0) -> pd.DataFrame:
    """The cases of several utilities of one kind."""
    simulated = (
        simulate_utility(assets, seed + each, regions_differ=True, **UTILITIES[kind])
        for each in range(utilities)
    )
    return pd.concat([cases(utility, futures).assign(kind=kind) for utility in simulated], ignore_index=True)


def intervals(found: pd.DataFrame, by: str) -> pd.DataFrame:
    """In percent: the outcomes inside the 80 % interval for each measure, and the bias of SAIDI."""
    table = found.pivot_table("held", by, "measure", sort=False)
    saidi = found.query("measure == 'saidi'").groupby(by)[["expected", "outcome"]].sum()
    return 100 * table.assign(saidi_bias=saidi["expected"] / saidi["outcome"] - 1)


def chances(found: pd.DataFrame) -> pd.DataFrame:
    """In percent: the mean stated chance of missing a target in each band, and how often it was missed."""
    bands = found.groupby(pd.cut(found["chance"], CHANCES, include_lowest=True), observed=True)
    return (100 * bands[["chance", "missed"]].mean()).assign(targets=bands.size())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name, default in (("utilities", 30), ("assets", 10_000), ("futures", 20), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = vars(parser.parse_args())
    everything = pd.concat([study_of(kind, **options) for kind in UTILITIES], ignore_index=True)
    for column in ("kind", "scenario", "region", "year"):
        print(intervals(everything, column).round(1).to_string(), end="\n\n")
    print(chances(everything).round(1).to_string())
