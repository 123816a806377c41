"""What in the register, or in joining to it, could make a figure wrong while it looks right."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridage.schemas.config import Config
from gridage.schemas.history import History
from gridage.schemas.outcome import Finding

LOW_SHARE_JOINED = 0.8
DRIFT_IN_SHARE_JOINED = 0.15
#: One install date is frequent when it holds this share of a register, and five times a usual date's.
FREQUENT_DATE_SHARE = 0.05


def register_findings(history: History, join_shares: pd.DataFrame, config: Config) -> list[Finding]:
    return [*_joins(join_shares, history), *_register(history, config)]


def _joins(shares: pd.DataFrame, history: History) -> Iterator[Finding]:
    if not history.classes or shares.empty:
        return
    total = shares.sum()
    placed = shares["joined_to_asset"] + shares["joined_to_feeder"]
    if placed.sum() < LOW_SHARE_JOINED * total["failures"]:
        yield Finding(
            "low_join_share",
            "outages",
            f"Only {placed.sum() / total['failures']:.0%} of failures join an asset or a feeder's assets."
            f" {total['asset_not_found']:,.0f} name an asset that the register lacks or that was not in"
            f" service, {total['joined_to_class']:,.0f} give only a class, and"
            f" {total['nothing_to_join_by']:,.0f} nothing usable. The models see too little ageing. Add"
            " retired assets to the register, or asset_id and asset_installed_on to the exports.",
        )
    third = len(shares) // 3 or len(shares) // 2
    if third:
        ends = [slice(None, third), slice(-third, None)]
        counts = np.array([shares["failures"].iloc[end].sum() for end in ends])
        early, late = np.array([placed.iloc[end].sum() for end in ends]) / counts
        if abs(late - early) > max(DRIFT_IN_SHARE_JOINED, 1.5 * np.sqrt((1 / counts).sum())):
            yield Finding(
                "drifting_join_share",
                "outages",
                f"The share of failures joined moves from {early:.0%} in the first years to {late:.0%} in the"
                " last (see join_shares). A rise looks like ageing to the models, and a fall hides it. Add"
                " the missing assets, or set observed_from to when the records became steady.",
            )


def _register(history: History, config: Config) -> Iterator[Finding]:
    assets = history.assets
    if assets.empty:
        message = (
            "There is no asset register, so failures are forecast at a constant rate. With one in"
            " inbox/assets/, gridage fits ageing models and compares renewal scenarios."
        )
        yield Finding("no_register", "assets", message)
        return
    if history.inspections.empty:
        message = (
            "No inspections join the register. With some in inbox/conditions/, models and plans would use"
            " condition too."
        )
        yield Finding("no_inspections", "conditions", message)
    for name in sorted(config.classes.keys() - history.classes.keys()):
        message = (
            f"[classes.{name}] in gridage.toml names no class of the register, which has"
            f" {', '.join(history.classes)}."
        )
        yield Finding("unknown_class", name, message)
    if not (assets["retired_on"].notna() & ~assets["rebuilt"]).any():
        yield Finding(
            "survivors_only",
            "assets",
            "The register has no retired asset, so it seems to hold only survivors. The worst assets are then"
            " missing, and ageing is understated. Add the retired ones, with retired_on.",
        )
    by_length = assets["asset_class"].isin(
        [name for name, facts in history.classes.items() if facts.by_length]
    )
    kinds = {
        "placeholder_install_dates": (
            assets["install_imputed"],
            "with no install date, or a placeholder",
            "They share one guessed date in each class, and are flagged install_imputed. The forecast and "
            "the plans rest on that guess, so add even a rough year where you can.",
        ),
        "missing_lengths": (
            by_length & ~(assets["length_km"] > 0),
            "with no length, in a class measured by length",
            "They take their class's median length.",
        ),
        "retired_by_absence": (
            assets["retired_by_absence"],
            "that the newest register no longer lists",
            "They are retired as of the run that read it.",
        ),
        "lives_rebuilt": (
            assets["rebuilt"],
            "that the register lacks, rebuilt from asset_installed_on",
            "Those that left it without failing are still missing.",
        ),
    }
    for code, (chosen, what, advice) in kinds.items():
        if chosen.any():
            example = assets["asset_id"][chosen].min()
            yield Finding(
                code,
                "assets",
                f"Assets {what}: {chosen.sum():,} of {len(assets):,}, such as {example}. {advice}",
            )
    yield from _frequent_dates(assets["installed_on"][~assets["install_imputed"]].value_counts())


def _frequent_dates(counts: pd.Series) -> Iterator[Finding]:
    usual = counts.iloc[1:].median() if len(counts) > 1 else 0
    for day, count in (
        counts[counts >= max(FREQUENT_DATE_SHARE * counts.sum(), 5 * usual, 20)].sort_index().items()
    ):
        yield Finding(
            "frequent_install_date",
            f"{day:%Y-%m-%d}",
            f"{count:,} assets ({count / counts.sum():.0%}) share the install date {day:%Y-%m-%d}. It is"
            f" kept. If it stands for an unknown date, set placeholder_dates = [{day:%Y-%m-%d}] under"
            " [quality] in gridage.toml.",
        )
