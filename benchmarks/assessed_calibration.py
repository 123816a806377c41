"""Hold the assessed forecast's intervals against simulated utilities, beside those of the other figures.

    python benchmarks/assessed_calibration.py [--utilities 100] [--assets 4000] [--seed 0]

Each utility has fifteen years of records. gridage sees the first ten, and forecasts the other five. What they
came to is added up here. Planned work is made five times as large as the simulator's, so that it matters, and
its level wanders by 7 % a year.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from shared import history_from_frames

from gridage.ageing.fit import fit_models
from gridage.demo.network import LAST_YEAR
from gridage.demo.utility import simulate_utility
from gridage.forecast.backtest import past_forecasts
from gridage.history.fleet_history import fleet_history
from gridage.schemas.config import Config

ORIGIN = LAST_YEAR - 5
INDICES = ["saifi", "saidi"]
#: The daily cap is the day of this rank, from the top, in the ten years that are seen.
CAPPED_RANK = 23
PLANNED_WEIGHT = 0.5


def one_utility(seed: int, assets: int) -> Iterator[dict[str, Any]]:
    """A row for each rule and index: the share of the years that the 80 % interval held, and their sums."""
    utility = simulate_utility(assets, seed)
    outages = utility.outages
    walk = np.exp(np.random.default_rng([seed, 9]).normal(0, 0.07, 15).cumsum())
    factor = 5 * walk[outages["started_at"].dt.year - utility.first_year]
    outages = outages.assign(
        customers=outages["customers"].mask(outages["planned"], factor * outages["customers"])
    )
    frames = (outages, utility.assets, utility.conditions, utility.customers)
    history = history_from_frames(*frames, utility.config)
    models = fit_models(fleet_history(history).before(ORIGIN + 1), utility.config)

    rows = history.outages.query("sustained")
    served = rows["year"].map(history.customers)
    rows = rows.assign(saifi=rows["customers"] / served, saidi=rows["customer_minutes"] / served)
    failures = rows.query("not planned")
    days = failures.groupby(["year", failures["started_at"].dt.floor("D")])[INDICES].sum()
    caps = {index: float(days.loc[:ORIGIN, index].nlargest(CAPPED_RANK).iloc[-1]) for index in INDICES}
    ordinary = failures.query("not major_event_day").groupby("year")[INDICES].sum()
    planned = PLANNED_WEIGHT * rows.query("planned").groupby("year")[INDICES].sum()
    capped = days.clip(upper=pd.Series(caps), axis=1).groupby("year").sum()
    half = {"planned_weight": PLANNED_WEIGHT}
    rules = {
        "With major events": ("include", {}, days.groupby("year").sum()),
        "Without major events": ("exclude", {}, ordinary),
        "Assessed: half of planned work": ("assessed", half, ordinary.add(planned, fill_value=0)),
        "Assessed: that, and daily caps": (
            "assessed",
            half | {"daily_cap": caps},
            capped.add(planned, fill_value=0),
        ),
    }
    for name, (counting, rule, outcomes) in rules.items():
        keys = {"assessment": rule, "forecast": {"major_events": counting, "years": LAST_YEAR - ORIGIN}}
        config = Config(**dict(utility.config) | keys)
        fleet = fleet_history(history_from_frames(*frames, config))
        forecast = past_forecasts(fleet, [ORIGIN], config, lambda _: models)[0].years.set_index("year")
        for index in INDICES:
            actual = outcomes.loc[forecast.index, index]
            yield {
                "rule": name,
                "index": index,
                "held": actual.between(forecast[f"{index}_p10"], forecast[f"{index}_p90"]).mean(),
                "forecast": forecast[index].sum(),
                "actual": actual.sum(),
            }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--utilities", type=int, default=100)
    parser.add_argument("--assets", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=0, help="of the first utility")
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.utilities)
    scores = pd.DataFrame(row for seed in seeds for row in one_utility(seed, options.assets))
    print("| Figure | SAIFI held | SAIDI held | Bias of SAIDI |\n| --- | --- | --- | --- |")
    for rule, own in scores.groupby("rule", sort=False):
        held = own.groupby("index")["held"].agg(["mean", "sem"]).loc[INDICES] * 100
        saidi = own[own["index"] == "saidi"]
        error = 100 * (saidi["forecast"] - saidi["actual"]) / saidi["actual"].mean()
        cells = [f"{mean:.0f} ± {sem:.0f} %" for mean, sem in held.to_numpy()]
        print(f"| {rule} | {' | '.join(cells)} | {error.mean():+.1f} ± {error.sem():.1f} % |")


if __name__ == "__main__":
    main()
