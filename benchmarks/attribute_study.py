"""How well the effects of attributes are found, on simulated fleets whose truth is known.

    python benchmarks/attribute_study.py [--fleets 1000] [--peers]

In each fleet a make fails 2.5 times as often and is the commoner the older an asset is, and a crew with 200
values has no effect. `--peers` compares one fleet with statsmodels and lifelines, which must be installed.
"""

from __future__ import annotations

import argparse
from typing import NamedTuple

import numpy as np
import pandas as pd
from shared import history_from_frames

from gridage import fit_weibull
from gridage.ageing.fit import fit_class, pool_classes, split_classes
from gridage.ageing.tables import add_attribute_effects
from gridage.history.fleet_history import fleet_history
from gridage.schemas.config import Config
from gridage.schemas.rows import Rows
from gridage.schemas.tables.models import ATTRIBUTE_EFFECTS

RATIO = 2.5
SHAPE = 3.0
YEARS = 15
FIRST = pd.Timestamp("2011-01-01")


class Design(NamedTuple):
    assets: int
    scale: float
    frailty_variance: float = 0.0
    replaced: bool = False
    blank_ids: float = 0.0


DESIGNS = {
    "Repaired": Design(2000, 80),
    "Repaired, frailty of variance 1": Design(2000, 80, frailty_variance=1),
    "Replaced on failure": Design(2000, 80, replaced=True),
    "Half of the ids blank": Design(2000, 80, blank_ids=0.5),
}


def simulate(design: Design, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Outages and a register. An asset that is replaced on failure is followed to its first failure."""
    rng = np.random.default_rng(seed)
    count = design.assets
    entry = np.sort(rng.integers(0, 60 * 365, count)) / 365.25
    bolt = rng.random(count) < 0.05 + 0.55 * entry / 60
    rate = np.where(bolt, RATIO, 1.0) / design.scale**SHAPE
    if variance := design.frailty_variance:
        rate *= rng.gamma(1 / variance, variance, count)
    low = entry**SHAPE
    high = (entry + YEARS) ** SHAPE
    rows = np.repeat(np.arange(count), rng.poisson(rate * (high - low)))
    since = rng.uniform(low[rows], high[rows]) ** (1 / SHAPE) - entry[rows]
    assets = pd.DataFrame(
        {
            "asset_id": np.char.add("A", np.arange(count).astype(str)),
            "asset_class": "unit",
            "installed_on": FIRST - pd.to_timedelta(np.rint(entry * 365.25), "D"),
            "feeder_id": (np.arange(count) // 20).astype(str),
            "attribute:make": np.where(bolt, "Bolt", "Acme"),
            "attribute:crew": np.char.add("crew ", rng.integers(0, 200, count).astype(str)),
        }
    )
    outages = assets.loc[rows, ["asset_id", "asset_class", "feeder_id"]].assign(
        started_at=(FIRST + pd.to_timedelta(since * 365.25, "D")).floor("s"),
        cause="Worn",
        duration_minutes=60.0,
    )
    outages = outages.sort_values("started_at")
    if design.replaced:
        outages = outages[~outages.index.duplicated()]
        assets["retired_on"] = outages["started_at"].dt.floor("D")
    outages["asset_id"] = outages["asset_id"].mask(rng.random(len(outages)) < design.blank_ids)
    return outages, assets


def fit(design: Design, outages: pd.DataFrame, assets: pd.DataFrame) -> dict[str, float]:
    """The make's ratio with its bounds, whether each attribute is used, and the shape with its bounds."""
    config = Config.model_validate(
        {
            "network": {"observed_from": "2011-01-01", "observed_to": "2025-12-31"},
            "causes": {"SYSTEM": ["Worn"]},
            "classes": {"unit": {"on_failure": "replace" if design.replaced else "repair"}},
            "attributes": {"factors": ["make", "crew"]},
        }
    )
    (given,) = split_classes(fleet_history(history_from_frames(outages, assets, config=config)), config)
    (pooled,) = pool_classes([fit_class(given)])
    rows = Rows([ATTRIBUTE_EFFECTS])
    add_attribute_effects(rows, pooled.fit)
    effects = rows.frames()[ATTRIBUTE_EFFECTS.name].set_index("value")
    shape = pooled.shapes["SYSTEM"]
    return {
        "failures": len(outages),
        "ratio": effects.at["Bolt", "hazard_ratio"],
        "low": effects.at["Bolt", "hazard_ratio_low"],
        "high": effects.at["Bolt", "hazard_ratio_high"],
        "make_used": effects.at["Bolt", "used"],
        "crew_used": effects.query("attribute == 'crew'")["used"].any(),
        "plain_shape": pooled.fit.plain["SYSTEM"].shape,
        "shape": shape.shape.value,
        "shape_held": shape.low < SHAPE < shape.high,
    }


def study(design: Design, fleets: int) -> pd.Series:
    """The means over this many seeded fleets."""
    found = pd.DataFrame([fit(design, *simulate(design, seed)) for seed in range(fleets)])
    return found.assign(held=(found["low"] < RATIO) & (found["high"] > RATIO)).astype(float).mean()


def compare_with_peers() -> None:
    """One fleet that is replaced on failure, by gridage's two fits and by the peers' nearest models."""
    import statsmodels.api as sm
    from lifelines import WeibullAFTFitter

    design = Design(8000, 80, replaced=True)
    outages, assets = simulate(design, 0)
    ours = fit(design, outages, assets)
    ended = outages["started_at"].reindex(assets.index)
    year = pd.Timedelta(days=365.25)
    lives = pd.DataFrame(
        {
            "entry": (FIRST - assets["installed_on"]) / year,
            "age": (ended.fillna(pd.Timestamp("2026-01-01")) - assets["installed_on"]) / year,
            "failed": ended.notna(),
            "bolt": (assets["attribute:make"] == "Bolt") * 1.0,
        }
    )
    table = fit_weibull(
        lives["age"], lives["failed"], lives["entry"], covariates={"make": assets["attribute:make"]}
    )
    aft = WeibullAFTFitter().fit(lives, "age", "failed", entry_col="entry")
    shape = float(np.exp(aft.params_["rho_"].iloc[0]))

    # A Poisson regression on asset-years, with a level for each year and the logarithm of age.
    pieces = pd.concat([lives.assign(year=each) for each in range(YEARS)])
    start = pieces["entry"] + pieces["year"]
    end = np.minimum(start + 1, pieces["age"])
    pieces = pieces.assign(
        time=end - start, log_age=np.log(start + 0.5), failed=pieces["failed"] & (end == pieces["age"])
    )
    pieces = pieces[pieces["time"] > 0]
    columns = pd.concat([pieces[["bolt", "log_age"]], pd.get_dummies(pieces["year"], dtype=float)], axis=1)
    glm = sm.GLM(pieces["failed"] * 1.0, columns, sm.families.Poisson(), exposure=pieces["time"]).fit()

    effect = table.effects["make=Bolt"]
    print("\n| Fit | Ratio | 95 % bounds | Shape |\n| --- | --- | --- | --- |")
    for name, ratio, bounds, found in (
        ("A run", ours["ratio"], (ours["low"], ours["high"]), ours["shape"]),
        (
            "statsmodels, Poisson",
            np.exp(glm.params["bolt"]),
            np.exp(glm.conf_int().loc["bolt"]),
            glm.params["log_age"] + 1,
        ),
        ("`fit_weibull`", np.exp(effect.coefficient), np.exp([effect.low, effect.high]), table.shape),
        ("lifelines, Weibull", np.exp(-shape * aft.params_["lambda_"]["bolt"]), (), shape),
    ):
        print(f"| {name} | {ratio:.4f} | {' to '.join(f'{each:.3f}' for each in bounds)} | {found:.4f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=1000)
    parser.add_argument("--peers", action="store_true")
    arguments = parser.parse_args()
    print(
        "| Fleets | Failures | Ratio | Held | Make used | Crew used | Plain shape | Forecast shape | Held |"
    )
    print("| --- " * 9 + "|")
    for name, design in DESIGNS.items() if arguments.fleets else ():
        row = study(design, arguments.fleets)
        held, make, crew, shape_held = (
            f"{100 * row[each]:.1f} %" for each in ("held", "make_used", "crew_used", "shape_held")
        )
        print(
            f"| {name} | {row['failures']:.0f} | {row['ratio']:.2f} | {held} | {make} | {crew} "
            f"| {row['plain_shape']:.2f} | {row['shape']:.2f} | {shape_held} |",
            flush=True,
        )
    if arguments.peers:
        compare_with_peers()


if __name__ == "__main__":
    main()
