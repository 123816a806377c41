"""Forecast from registers that show no retired asset, and compare with the simulated truth.

    python benchmarks/small_registers.py [--utilities 100] [--sections 400]

A utility has cable sections that are repaired after a failure, and fifteen years of outages. One kind has
never renewed any, so its register is complete. The other renews its oldest, and deletes their rows.
"""

import argparse

import numpy as np
import pandas as pd
from shared import history_from_frames

from gridage.ageing.fit import fit_models
from gridage.forecast.assembly import assemble
from gridage.forecast.projection import project
from gridage.history.fleet_history import fleet_history
from gridage.schemas.config import Config

PAST, AHEAD = np.arange(2011, 2026), np.arange(2026, 2036)
#: A section's Weibull hazard, in years, and the standard deviation of the logarithm of a year's weather.
SHAPE, SCALE, WEATHER = 2.5, 45.0, 0.15
#: The share of the sections that each kind of utility renews in a year.
KINDS = {"complete": 0.0, "purged": 0.015}
CONFIG = Config(
    network={"customers": 10_000, "observed_from": "2011-01-01", "observed_to": "2025-12-31"},
    causes={"SYSTEM": ["wear"]},
)


def rates(installed, year):
    """Each section's expected failures in a year."""
    age = year - installed
    return ((age + 1) ** SHAPE - age**SHAPE) / SCALE**SHAPE


def renewed(installed, year, share):
    """The years of installation, after the oldest share has been renewed at the start of this year."""
    oldest = np.argsort(installed, kind="stable")[: round(share * len(installed))]
    return np.where(np.isin(np.arange(len(installed)), oldest), year, installed)


def one_utility(sections, share, seed):
    """The forecast over the truth, as [no renewal or carrying on as now, year]."""
    rng = np.random.default_rng(seed)
    installed = rng.integers(1965, PAST[0], sections)
    outages = []
    for year in PAST:
        installed = renewed(installed, year, share)
        weather = rng.lognormal(-(WEATHER**2) / 2, WEATHER)
        section = np.repeat(np.arange(sections), rng.poisson(rates(installed, year) * weather))
        started = pd.Timestamp(f"{year}-01-01") + pd.to_timedelta(
            rng.integers(525_600, size=len(section)), "min"
        )
        outages.append(pd.DataFrame({"started_at": started, "asset_id": section.astype(str)}))
    outages = pd.concat(outages).assign(
        asset_class="cable", cause="wear", customers=50.0, duration_minutes=60.0
    )
    register = pd.DataFrame(
        {"asset_id": np.arange(sections).astype(str), "installed_on": pd.to_datetime(installed.astype(str))}
    ).assign(asset_class="cable", length_km=1.0)
    history = fleet_history(history_from_frames(outages, register, None, None, CONFIG))
    basis = assemble(history, fit_models(history, CONFIG), CONFIG)
    forecasts = [project(each).indices[:, 0] for each in (basis, basis.carrying_on())]
    left_alone = [rates(installed, year).sum() for year in AHEAD]
    carried_on = [rates(installed := renewed(installed, year, share), year).sum() for year in AHEAD]
    return np.divide(forecasts, [left_alone, carried_on])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--utilities", type=int, default=100, help="of each kind and size")
    parser.add_argument("--sections", type=int, nargs="+", default=[400])
    options = parser.parse_args()
    print("| Register | Sections | No renewal: next year | In year ten | Carrying on: in year ten |")
    print("| --- " * 5 + "|")
    for kind, share in KINDS.items():
        for sections in options.sections:
            errors = np.array([one_utility(sections, share, seed) for seed in range(options.utilities)]) - 1
            cells = (
                f"{100 * own.mean():+.1f} ± {100 * own.std() / np.sqrt(len(own)):.1f} %".replace("-", "−")
                for own in (errors[:, 0, 0], errors[:, 0, -1], errors[:, 1, -1])
            )
            print(f"| {kind} | {sections:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
