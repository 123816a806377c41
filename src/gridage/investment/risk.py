"""The risk of each asset and feeder."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gridage.forecast.losses import first_year, left_alone
from gridage.history.arrays import extended
from gridage.investment.economic_age import economic_ages
from gridage.investment.economics import Economics
from gridage.investment.plan_tables import named, summed
from gridage.schemas.arrays import Floats, stable_order
from gridage.schemas.metrics import FAILURES, MINUTES
from gridage.schemas.outcome import Outcome


def risk_tables(assets: pd.DataFrame, economics: Economics) -> Outcome:
    """The risk of each asset and feeder, and each class's economic age. No scenario bears on them."""
    by_asset = asset_risk(assets, economics)
    by_feeder = feeder_risk(by_asset, by_minutes=economics.basis.risk_metric == MINUTES)
    return Outcome(
        {"economic_ages": economic_ages(economics), "asset_risk": by_asset, "feeder_risk": by_feeder}
    )


def asset_risk(assets: pd.DataFrame, economics: Economics) -> pd.DataFrame:
    """The table `asset_risk`, riskiest first. A class with no model is not assessed, and comes last."""
    basis = economics.basis
    if not basis.fleets:
        return pd.DataFrame()
    fleets = basis.fleets
    metrics = sorted({FAILURES, MINUTES, basis.risk_metric})
    expected = dict(zip(metrics, np.hstack([first_year(fleet, metrics) for fleet in fleets]), strict=True))
    assessed = np.repeat(
        [bool(fleet.model.hazards) for fleet in fleets], [len(fleet.rows) for fleet in fleets]
    )
    order = stable_order(np.where(assessed, -expected[basis.risk_metric], np.inf))
    expected = {metric: np.where(assessed, values, np.nan) for metric, values in expected.items()}

    def ranked(parts: Iterable[np.ndarray]) -> np.ndarray:
        return np.concatenate(list(parts))[order]

    def monetised(index: int) -> Floats:
        risk = left_alone(fleets[index], economics.loss_weights(index, forced=False)[:1])
        return risk if economics.values_failures(index) and fleets[index].model.hazards else risk * np.nan

    table = named(assets, ranked(f.rows for f in fleets), ranked(f.state for f in fleets), "retired_on")
    if any(fleet.quantity is not None for fleet in fleets):
        table["quantity"] = ranked(np.ones(len(f.rows)) if f.quantity is None else f.quantity for f in fleets)
        table["length_km"] *= table["quantity"]
    else:
        table["quantity"] = 1.0
    return extended(
        table,
        age=ranked(fleet.age for fleet in fleets),
        past_failures=ranked(fleet.past_failures for fleet in fleets),
        frailty=ranked(fleet.frailty for fleet in fleets),
        expected_failures=expected[FAILURES][order],
        expected_customer_minutes=expected[MINUTES][order] if basis.past.measured[MINUTES] else np.nan,
        monetised_risk=ranked(map(monetised, range(len(fleets)))),
        renewal_cost=ranked(map(economics.work_cost, range(len(fleets)))),
        rank=np.where(assessed[order], np.arange(1, len(order) + 1), np.nan),
    )


def feeder_risk(risk: pd.DataFrame, by_minutes: bool) -> pd.DataFrame:
    """The table `feeder_risk`, riskiest first."""
    if risk.empty:
        return pd.DataFrame()
    columns = ["length_km", "expected_failures", "expected_customer_minutes", "monetised_risk"]
    feeders = summed(risk, ["feeder_id"], columns)
    column = "expected_customer_minutes" if by_minutes else "expected_failures"
    feeders = feeders.sort_values(column, ascending=False, kind="stable", ignore_index=True)
    return feeders.assign(rank=np.where(feeders["expected_failures"].notna(), feeders.index + 1, np.nan))
