"""The tables that name assets: their risk and the renewal plan, and both by feeder."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.losses import first_year
from gridage.forecast.measures import FAILURES, MINUTES
from gridage.investment.policies import Work
from gridage.investment.scenarios import ScenarioResult
from gridage.schemas.arrays import Integers


def asset_risk(assets: pd.DataFrame, network: ForecastBasis) -> pd.DataFrame:
    """Riskiest first."""
    if not network.fleets:
        return pd.DataFrame()

    def gathered(field: str) -> np.ndarray:
        return np.concatenate([getattr(stock, field) for stock in network.fleets])

    expected = np.concatenate([first_year(stock) for stock in network.fleets], axis=1)
    order = np.argsort(-expected[network.risk_measure], kind="stable")
    return _named(assets, gathered("rows")[order], gathered("state")[order]).assign(
        age=gathered("age")[order],
        past_failures=gathered("past_failures")[order],
        frailty=gathered("frailty")[order],
        expected_failures=expected[FAILURES, order],
        expected_customer_minutes=expected[MINUTES, order] if network.past.measured[MINUTES] else np.nan,
        rank=np.arange(1, len(order) + 1),
    )


def feeder_risk(risk: pd.DataFrame, by_minutes: bool) -> pd.DataFrame:
    if risk.empty:
        return pd.DataFrame()
    feeders = _summed(risk, ["feeder_id"], ["length_km", "expected_failures", "expected_customer_minutes"])
    measure = "expected_customer_minutes" if by_minutes else "expected_failures"
    feeders = feeders.sort_values(measure, ascending=False, kind="stable", ignore_index=True)
    return feeders.assign(rank=feeders.index + 1)


def renewal_plan(
    assets: pd.DataFrame, network: ForecastBasis, run: ScenarioResult, reserve: bool
) -> pd.DataFrame:
    """Each year's list, or its reserves, most urgent first."""
    policy, parts = run.policy, []
    for place, stock in enumerate(network.fleets):
        for year, chosen in zip(
            network.years[network.first_work_year :], run.work.get(stock.name, []), strict=False
        ):
            work = Work._make(column[chosen.reserve == reserve] for column in chosen)
            columns = {
                "year": np.full(len(work.asset), year),
                "list": np.full(len(work.asset), 0 if policy.share is None else place),
                "row": stock.rows[work.asset],
                "state": stock.state[work.asset],
                "cost": stock.weight[work.asset] * policy.prices[stock.name],
            }
            parts.append(columns | {"age": work.age, "chance_needed": work.needed, "score": work.score})
    if not parts:
        return pd.DataFrame()
    plan = pd.DataFrame({column: np.concatenate([part[column] for part in parts]) for column in parts[0]})
    plan = plan.take(np.lexsort((-plan["score"], plan["list"], plan["year"]))).reset_index(drop=True)
    return _named(assets, plan["row"].to_numpy(), plan["state"].to_numpy()).assign(
        scenario=run.name,
        action="refurbish" if policy.refurbish else "renew",
        priority=plan.groupby(["year", "list"]).cumcount() + 1,
        **plan[["year", "age", "cost", "chance_needed"]],
    )


def renewal_by_feeder(plan: pd.DataFrame) -> pd.DataFrame:
    return plan if plan.empty else _summed(plan, ["scenario", "year", "feeder_id"], ["length_km", "cost"])


def _named(assets: pd.DataFrame, rows: Integers, states: Integers) -> pd.DataFrame:
    columns = [
        "asset_key",
        "asset_id",
        "asset_class",
        "feeder_id",
        "length_km",
        "install_imputed",
        "retired_on",
    ]
    named = assets[columns].take(rows).reset_index(drop=True)
    return named.assign(condition_state=pd.arrays.IntegerArray(states, states == 0))


def _summed(frame: pd.DataFrame, keys: list[str], columns: list[str]) -> pd.DataFrame:
    groups = frame.groupby(keys, dropna=False)
    return groups[columns].sum(min_count=1).assign(assets=groups.size()).reset_index()
